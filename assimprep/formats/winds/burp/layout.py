"""The blocks and elements of MSC's scatterometer reports: St-James (2016), appendices A and C."""

from functools import cache

import eccodes
import numpy as np

from assimprep.arrays import Array, Floats, Integers
from assimprep.cells import Corrected
from assimprep.formats.winds.bufr.library import released

DATE, TIME, REPORT_FLAGS, DELAY, TIME_TO_EDGE = 4208, 4197, 55200, 4195, 4210  # MSC's own
LATITUDE, LONGITUDE, SECOND, SATELLITE = 5002, 6002, 4006, 1007
SPEED, DIRECTION, SOLUTIONS, SELECTED = 11012, 11011, 21101, 21102
ASCAT_FLAG_WORD, KU_FLAG_WORD = 21155, 21109
KU_CELL_SIZE = 2026
"""In WMO's unit this would not fit the blocks of St-James. MSC's is unknown, so it is unused."""
MARKER = 200_000
"""Added to an element's descriptor, it gives that of the element's flag word."""

POSITION = (DATE, TIME, REPORT_FLAGS, LATITUDE, LONGITUDE, DELAY)
ASCAT_INFO = (
    *(1033, 1034, 25060, 1007, 2019, 1012, 4006, 5033, 5040, 6034, 10095, 21157, 21150, 1032),
    *(11082, 11081, 20095, 20096, 21155, 21101, 21102, 31001),
)
KU_INFO = (
    *(1007, 1012, 2048, 21119, 25060, 2026, 2027, 5040, 4006, 8025, 4210, 5034, 6034, 21109),
    *(11081, 11082, 21101, 21102, 21103, 21120, 21121, 13055, 21122),
)
ASCAT_WIND = (SPEED, DIRECTION, 21156, 21104)
KU_WIND = (SPEED, 11052, DIRECTION, 11053, 21104)

POSITION_BLOCK, INFO_BLOCK, DERIVED_WIND_BLOCK, DERIVED_FLAG_BLOCK = 5120, 3072, 1057, 7201

RESUME = ">>"
"""Starts the name of the record that gives a file's date, and how far it has come."""

# What a derivate cannot otherwise say goes into the header's word `oars`, which MSC leaves at 0.
OUR_MARK = 0xA500
CHECKED = OUR_MARK + 0x10
"""In the resume record: the flags are those of a background check."""


def usual_correction(ku_band: bool) -> Corrected:
    """Say what MSC has done to a derivate's speeds. Anything else is added to ``OUR_MARK``."""
    return Corrected.NOT_YET if ku_band else Corrected.LOWERED


def stored(element: int, values: Array) -> Integers:
    """Return the whole numbers that stand for values; -1 for what is missing or too small.

    BURP's widths grow with the values, so WMO's do not limit them.
    """
    scale, reference = _table_row(element)
    steps = np.rint(values * 10.0**scale) - reference
    return np.where((steps >= 0) & (steps < 2**31 - 1), steps, -1).astype(np.int32)


def physical(element: int, whole: Integers) -> Floats:
    """Return the values that whole numbers stand for. Those below the range step over -1."""
    scale, reference = _table_row(element)
    return np.where(whole == -1, np.nan, (whole + (whole < 0) + float(reference)) / 10.0**scale)


@cache
def _table_row(element: int) -> tuple[int, int]:
    """Return scale and reference: WMO's, or for MSC's own elements, plain whole numbers."""
    if element in (DATE, TIME, REPORT_FLAGS, DELAY, TIME_TO_EDGE):
        return 0, 0
    with released(eccodes.codes_bufr_new_from_samples("BUFR4")) as handle:
        eccodes.codes_set_array(handle, "unexpandedDescriptors", [element])
        scale, reference = (
            int(eccodes.codes_get_array(handle, f"expandedOriginal{name}")[0])
            for name in ("Scales", "References")
        )
    return scale, reference
