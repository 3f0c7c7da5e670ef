"""The ASCAT layout, WMO sequence 3-12-061, and Metop-SG's 3-12-072, which adds rows and beams."""

import numpy as np

from assimprep.arrays import MISSING, Floats
from assimprep.cells import WindCells
from assimprep.flags import ASCAT_FLAGS, from_product, to_product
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
from assimprep.instruments import UNNUMBERED, Instrument
from assimprep.radar import Radar

SEQUENCE = 312061

_UNUSABLE = 2
_AVERAGED = "totalNumberWithRespectToAccumulationOrAverage"  # in NCEP's superobs

SCA_SEQUENCE = 312072


def decode(subsets: Subsets) -> WindCells:
    """Return the cells. Level-1 and soil-moisture files have the same layout, and no winds."""
    cells = cells_of(subsets, Instrument.ASCAT, SEQUENCE)
    is_superob = (subsets.get(_AVERAGED) > 1) & (cells.cell == MISSING)
    return cells.replace(cell=np.where(is_superob, UNNUMBERED, cells.cell))


def decode_radar(subsets: Subsets) -> Radar:
    """Return the fore, mid and aft measurements."""
    return beams_of(subsets, subsets.every("landFraction"))


def beams_of(subsets: Subsets, land_fraction: Floats) -> Radar:
    """Decode beams whose azimuths point at the satellite. Soil moisture's σ₀ follow theirs."""
    incidence = subsets.every("radarIncidenceAngle")
    sigma0 = from_decibels(subsets.every("backscatter")[:, : incidence.shape[1]])
    return Radar(
        np.where(subsets.every("ascatSigma0Usability") == _UNUSABLE, np.nan, sigma0),
        incidence,
        (subsets.every("antennaBeamAzimuth") + 180) % 360,
        kp=subsets.every("radiometricResolutionNoiseValue") / 100,
        land_fraction=land_fraction,
    )


def cells_of(subsets: Subsets, instrument: Instrument, sequence: int, **more: Floats) -> WindCells:
    """Decode the wind section."""
    return product_cells(
        instrument,
        **more,
        **shared_columns(subsets),
        sequence=np.full(len(subsets.message), sequence),
        cell_size=subsets.get("pixelSizeOnHorizontal1"),
        quality_flag=from_product(subsets.get("windVectorCellQuality"), ASCAT_FLAGS),
        probability=probabilities(subsets),
        residual=subsets.every("backscatterDistance"),
    )


def encode(cells: WindCells) -> Elements:
    """Return the elements of a message."""
    return shared_elements(cells) | {
        "pixelSizeOnHorizontal1": cells.cell_size,
        "windVectorCellQuality": to_product(cells.quality_flag, ASCAT_FLAGS),
        "backscatterDistance": cells.residual,
    }


PRODUCT = Product(
    "ASCAT BUFR",
    signature=frozenset(["windVectorCellQuality", "beamCollocation"]),
    elements=SHARED_ELEMENTS
    | {"pixelSizeOnHorizontal1", "windVectorCellQuality", "backscatterDistance", _AVERAGED},
    decode=decode,
    decode_radar=decode_radar,
)


def decode_sca(subsets: Subsets) -> WindCells:
    """Return the cells."""
    row = subsets.get("alongTrackRowNumber")
    return cells_of(subsets, Instrument.SCA, SCA_SEQUENCE, row=row)


def decode_sca_radar(subsets: Subsets) -> Radar:
    """Return the measurements. Those of mixed polarisation are left out."""
    polarisation = subsets.every("antennaPolarization")
    sent, received = polarisation[:, 0::2], polarisation[:, 1::2]
    vertical = np.where(sent == received, sent, np.nan)
    return beams_of(subsets, subsets.every("landContributionRatio")).replace(vertical=vertical)


def encode_sca(cells: WindCells) -> Elements:
    """Return the elements of a message. The first speed is the cross-polarisation one."""
    return encode(cells) | {
        "alongTrackRowNumber": missing_as_nan(cells.row),
        "windSpeedAt10M": np.insert(cells.speed_ambiguity, 0, np.nan, axis=1),
    }


SCA_PRODUCT = Product(
    "SCA BUFR",
    signature=frozenset(["landContributionRatio"]),
    elements=PRODUCT.elements | {"alongTrackRowNumber"},
    decode=decode_sca,
    decode_radar=decode_sca_radar,
)
