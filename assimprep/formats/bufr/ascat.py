"""The ASCAT layout, WMO sequence 3-12-061."""

import numpy as np

from assimprep.cells import WindCells
from assimprep.flags import ASCAT_FLAGS, from_product, to_product
from assimprep.formats.border import product_cells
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

SEQUENCE = 312061

_ASCAT = 190  # in WMO common code table C-8


def decode(subsets: Subsets) -> WindCells:
    """Give the cells. Level-1 and soil-moisture files have the same layout, and no winds."""
    return product_cells(
        Instrument.ASCAT,
        **shared_columns(subsets),
        sequence=np.full(len(subsets.message), SEQUENCE),
        cell_size=subsets.get("pixelSizeOnHorizontal1"),
        quality_flag=from_product(subsets.get("windVectorCellQuality"), ASCAT_FLAGS),
        probability=probabilities(subsets),
        residual=subsets.every("backscatterDistance"),
    )


def encode(cells: WindCells) -> Elements:
    """Give the elements of a message."""
    return shared_elements(cells) | {
        "satelliteInstruments": np.where(cells.instrument == Instrument.ASCAT, _ASCAT, np.nan),
        "pixelSizeOnHorizontal1": cells.cell_size,
        "windVectorCellQuality": to_product(cells.quality_flag, ASCAT_FLAGS),
        "backscatterDistance": cells.residual,
    }


PRODUCT = Product(
    "ASCAT BUFR",
    signature=frozenset(["windVectorCellQuality", "beamCollocation"]),
    elements=SHARED_ELEMENTS
    | {"pixelSizeOnHorizontal1", "windVectorCellQuality", "backscatterDistance"},
    decode=decode,
)
