"""Values that several systems want in the same form."""

from collections.abc import Mapping

import numpy as np

from assimprep.arrays import Floats, Integers, Times
from assimprep.cells import WindCells, is_ku_band
from assimprep.flags import ASCAT_FLAGS, KU_FLAGS, to_product
from assimprep.formats.border import calendar_fields
from assimprep.instruments import Instrument

HEIGHT = 10.0


def date_and_time(time: Times) -> tuple[Integers, Integers]:
    """Give YYYYMMDD and HHMMSS as numbers."""
    year, month, day, hour, minute, second = calendar_fields(time)
    return (year * 100 + month) * 100 + day, (hour * 100 + minute) * 100 + second


def product_flags(cells: WindCells) -> Floats:
    """Give the flag word as KNMI's BUFR for that band has it; NaN for missing."""
    words = (to_product(cells.quality_flag, table) for table in (KU_FLAGS, ASCAT_FLAGS))
    return np.where(is_ku_band(cells), *words)


def by_instrument(cells: WindCells, codes: Mapping[Instrument, int]) -> Floats:
    """Look up a system's code for each cell's instrument; NaN where it has none."""
    table = np.full(max(Instrument) + 1, np.nan)
    table[list(codes)] = list(codes.values())
    return table[cells.instrument]
