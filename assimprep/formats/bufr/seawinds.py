"""The SeaWinds layout of the Ku-band instruments: 3-12-028, and CFOSAT's 3-12-034."""

import numpy as np

from assimprep.arrays import Floats
from assimprep.cells import WindCells
from assimprep.flags import KU_FLAGS, from_product, to_product
from assimprep.formats.border import missing_as_nan, product_cells
from assimprep.formats.bufr.product import (
    SHARED_ELEMENTS,
    Elements,
    Product,
    probabilities,
    shared_columns,
    shared_elements,
)
from assimprep.formats.bufr.subsets import Subsets
from assimprep.instruments import Instrument

SEQUENCE = 312028
CFOSAT_SEQUENCE = 312034
SLOTS = 4
KNMI = 99

_BEAMS = 4
_TIME_TO_EDGE = 5  # in code table 0-08-025
_ROUNDING = 0.02  # of a sum of probabilities


def decode(subsets: Subsets) -> WindCells:
    """Give the cells."""
    columns = shared_columns(subsets)
    count = len(subsets.message)
    rotating_fan = subsets.names.count("latitude") > 1 + _BEAMS
    knmi_residual = subsets.every("formalUncertaintyInWindDirection")
    return product_cells(
        Instrument.OTHER_KU,
        **columns,
        sequence=np.full(count, CFOSAT_SEQUENCE if rotating_fan else SEQUENCE),
        row=subsets.get("alongTrackRowNumber"),
        cell_size=subsets.get("crossTrackResolution"),
        quality_flag=from_product(subsets.get("seawindsWindVectorCellQuality"), KU_FLAGS),
        time_to_edge=subsets.get("second", rank=2),
        measurement_count=subsets.get("totalNumberOfSigma0Measurements"),
        probability=_true_probabilities(subsets, columns["speed_ambiguity"]),
        residual=np.where(subsets.centre == KNMI, knmi_residual, np.nan),
    )


def _true_probabilities(subsets: Subsets, speed: Floats) -> Floats:
    """Keep 0-21-104 where a whole message bears it out: JPL puts a negative MLE there.

    KNMI's may sum to less than one, since four solutions stand for 144.
    """
    probability = np.where(np.isnan(speed), np.nan, probabilities(subsets)[:, : speed.shape[1]])
    total = np.nansum(probability, axis=1)
    least = 0 if subsets.centre == KNMI else 1 - _ROUNDING
    implausible = (total > 0) & ((total < least) | (total > 1 + _ROUNDING))
    doubted = np.isin(subsets.message, subsets.message[implausible])
    return np.where(doubted[:, None], np.nan, probability)


def encode(cells: WindCells) -> Elements:
    """Give the elements of a message."""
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
        "formalUncertaintyInWindDirection",
    },
    decode=decode,
)
