"""Cells whose time, position or number cannot be right."""

import numpy as np

from assimprep.arrays import Booleans
from assimprep.cells import WindCells
from assimprep.instruments import SATELLITES


def impossible(cells: WindCells) -> Booleans:
    """Mark cells whose time, position or cell number is missing or impossible."""
    sound = has_time_and_place(cells) & (cells.cell >= 1)
    for row in SATELLITES.values():
        if row.cells is not None:
            sound &= (cells.satellite != row.wmo_id) | (cells.cell <= row.cells)
    return ~sound


def has_time_and_place(cells: WindCells) -> Booleans:
    """Mark cells with a time and a possible position."""
    return ~np.isnat(cells.time) & (np.abs(cells.latitude) <= 90) & np.isfinite(cells.longitude)
