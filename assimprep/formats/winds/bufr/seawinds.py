"""The SeaWinds layout of Ku band: 3-12-028, CFOSAT's 3-12-034, NESDIS's 3-12-029."""

import numpy as np

from assimprep.arrays import Booleans, Floats, Integers
from assimprep.cells import WindCells
from assimprep.flags import KU_FLAGS, Flag, from_product, to_product
from assimprep.formats.winds.bufr.producers import BY_WMO_RULE, KNMI
from assimprep.formats.winds.bufr.product import (
    SHARED_ELEMENTS,
    Elements,
    Product,
    probabilities,
    shared_columns,
    shared_elements,
)
from assimprep.formats.winds.bufr.subsets import Subsets
from assimprep.formats.winds.columns import from_decibels, missing_as_nan, product_cells
from assimprep.instruments import Instrument
from assimprep.radar import Radar

SEQUENCE = 312028
NESDIS_SEQUENCE = 312029
CFOSAT_SEQUENCE = 312034
SLOTS = 4

_BEAMS = 4
_TIME_TO_EDGE = 5  # in code table 0-08-025
_FIRST_BIT = 1 << 16
_UNUSABLE, _NEGATIVE = 1 << 16, 1 << 14  # in flag table 0-21-115
_LAND, _ICE = 1 << 16, 1 << 15  # in 0-08-018
_OF_JPL = [121, 281, 801]  # ADEOS-II, QuikSCAT and RapidScat
_NESDIS_WORD = "windVectorQualityFlag"
# Flag table 0-33-055, by bit. Bits 21 and 22 only say that something was tried.
_NESDIS_FLAGS = {
    Flag.NOT_ENOUGH_SIGMA0: [11],
    Flag.NO_MODEL_WIND: [12],
    Flag.LAND: [13, 15, 16],
    Flag.ICE: [14, 17],
    Flag.POOR_AZIMUTH: [18],
    Flag.INVERSION_FAILED: [19],
    Flag.KNMI_QC: [20],
    Flag.RAIN: [23],
}
_NESDIS_TRIED = 0b1100
_ROUNDING = 0.02  # of a sum of probabilities


def decode(subsets: Subsets) -> WindCells:
    """Return the cells."""
    columns = shared_columns(subsets)
    count = len(subsets.message)
    rotating_fan = subsets.names.count("latitude") > 1 + _BEAMS
    knmi_residual = subsets.every("formalUncertaintyInWindDirection")
    probability, mle, is_knmi = _likelihoods(subsets, columns["speed_ambiguity"])
    if not np.isnan(mle).all():
        columns["mle"] = mle
    sequence = CFOSAT_SEQUENCE if rotating_fan else SEQUENCE
    flags = from_product(subsets.get("seawindsWindVectorCellQuality"), KU_FLAGS)
    if _NESDIS_WORD in subsets.names:
        sequence, flags = NESDIS_SEQUENCE, _nesdis_flags(subsets.get(_NESDIS_WORD))
    return product_cells(
        Instrument.OTHER_KU,
        **columns,
        sequence=np.full(count, sequence),
        row=subsets.get("alongTrackRowNumber"),
        cell_size=subsets.get("crossTrackResolution"),
        quality_flag=flags,
        time_to_edge=subsets.get("second", rank=2),
        measurement_count=subsets.get("totalNumberOfSigma0Measurements"),
        probability=probability,
        residual=np.where(is_knmi[:, None], knmi_residual, np.nan),
    )


def _nesdis_flags(words: Floats) -> Integers:
    table = {flag: sum(1 << 24 - bit for bit in bits) for flag, bits in _NESDIS_FLAGS.items()}
    return from_product(words - (np.nan_to_num(words).astype(int) & _NESDIS_TRIED), table)


def _likelihoods(subsets: Subsets, speed: Floats) -> tuple[Floats, Floats, Booleans]:
    """Return 0-21-104 as KNMI's probability or as JPL's MLE, and a mask of KNMI's cells.

    An archive puts its own centre in the header, so the content decides too, a message at a time.
    KNMI's probabilities may sum to less than one, since four solutions stand for 144.
    """
    probability = np.where(np.isnan(speed), np.nan, probabilities(subsets)[:, : speed.shape[1]])
    total = np.nansum(probability, axis=1)
    too_much = _in_message(subsets, total > 1 + _ROUNDING)
    too_little = _in_message(subsets, (total > 0) & (total < 1 - _ROUNDING))
    # Where JPL states two uncertainties, KNMI has only a residual.
    of_speed, of_direction = (
        _in_message(subsets, ~np.isnan(subsets.get(f"formalUncertaintyInWind{each}")))
        for each in ("Speed", "Direction")
    )
    may_be_jpl = np.isin(subsets.get("satelliteIdentifier"), _OF_JPL) & (of_speed | ~of_direction)
    is_other = np.isin(subsets.producer, BY_WMO_RULE) | may_be_jpl | too_much
    is_knmi = ((subsets.producer == KNMI) | ~is_other) & (_NESDIS_WORD not in subsets.names)
    is_mle = (~is_knmi & (too_much | too_little))[:, None]
    mle = -subsets.every("likelihoodComputedForSolution")[:, : speed.shape[1]]
    doubted = is_mle | too_much[:, None]
    return np.where(doubted, np.nan, probability), np.where(is_mle, mle, np.nan), is_knmi


def _in_message(subsets: Subsets, mask: Booleans) -> Booleans:
    """Spread a mask to all the subsets of its messages."""
    return np.bincount(subsets.message, mask)[subsets.message] > 0


def decode_radar(subsets: Subsets) -> Radar:
    """Return each beam's measurement, as it would be without the atmosphere."""
    incidence = subsets.every("radarIncidenceAngle")

    def beams(name: str) -> Floats:
        return subsets.every(name)[:, -incidence.shape[1] :]

    def bits(name: str) -> Integers:
        return np.nan_to_num(beams(name)).astype(int)

    lost = np.nan_to_num(beams("attenuationCorrectionOnSigma0")) / np.cos(np.radians(incidence))
    sigma0 = from_decibels(beams("seawindsNormalizedRadarCrossSection") + lost.clip(-30, 30))
    words = np.array([bits("seawindsSigma0Quality"), bits("seawindsLandOrIceSurfaceType")])
    # The beams' words follow their producer's rule, but only WMO's has the highest bit.
    by_wmo = np.isin(subsets.producer, BY_WMO_RULE) | _in_message(
        subsets, words.max(axis=(0, 2)) >= _FIRST_BIT
    )
    quality, surface = np.where(by_wmo[:, None], words, words << 1)
    sigma0 = np.where(quality & _NEGATIVE, -sigma0, sigma0)
    alpha = beams("kpVarianceCoefficientAlpha")
    return Radar(
        np.where((quality & _UNUSABLE) | (surface & _ICE), np.nan, sigma0),
        incidence,
        beams("radarLookAngle"),
        vertical=beams("antennaPolarization"),
        kp=np.sqrt(alpha - (alpha >= 1)),  # JPL's α is 1 + Kp²
        kp_beta=np.nan_to_num(beams("kpVarianceCoefficientBeta")),
        kp_gamma=np.nan_to_num(from_decibels(beams("kpVarianceCoefficientGamma"))),
        land_fraction=surface & _LAND != 0,
    )


def encode(cells: WindCells) -> Elements:
    """Return the elements of a message."""
    elements = shared_elements(cells)
    return elements | {
        "crossTrackResolution": cells.cell_size,
        "alongTrackResolution": cells.cell_size,
        "timeDifferenceQualifier": np.full(len(cells), _TIME_TO_EDGE),
        "second": np.column_stack([elements["second"], cells.time_to_edge]),
        "alongTrackRowNumber": missing_as_nan(cells.row),
        "seawindsWindVectorCellQuality": to_product(cells.quality_flag, KU_FLAGS),
        "totalNumberOfSigma0Measurements": missing_as_nan(cells.measurement_count),
        "formalUncertaintyInWindDirection": cells.residual,
    }


PRODUCT = Product(
    "SeaWinds-layout BUFR",
    signature=frozenset(["seawindsWindVectorCellQuality"]),
    elements=SHARED_ELEMENTS
    | {
        "alongTrackRowNumber",
        "crossTrackResolution",
        "seawindsWindVectorCellQuality",
        "totalNumberOfSigma0Measurements",
        "formalUncertaintyInWindSpeed",
        "formalUncertaintyInWindDirection",
    },
    decode=decode,
    decode_radar=decode_radar,
)


NESDIS_PRODUCT = PRODUCT._replace(
    name="NESDIS's Ku-band BUFR",
    signature=frozenset([_NESDIS_WORD]),
    elements=PRODUCT.elements | {_NESDIS_WORD},
    has_knmi_flags=False,
)
