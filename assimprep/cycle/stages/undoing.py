"""Cells from a result file have been through the chain before. Take back what will be redone."""

import numpy as np

from assimprep.arrays import MISSING
from assimprep.cells import Judged, WindCells, reached, uncorrected
from assimprep.cycle.context import Context
from assimprep.errors import UsageError
from assimprep.status import Status

_FROM_BACKGROUND = [
    *("u_background", "v_background", "background_error", "nis_level"),
    *("land_fraction", "orography", "ice_fraction", "sst"),
    *("u_analysis", "v_analysis", "analysis_cost", "original_choice"),
]


def start_afresh(cells: WindCells, context: Context) -> WindCells:
    """Give every cell a new chance, with the winds as the product had them."""
    return uncorrected(undo_background(cells, context)).replace(status=None, judged=None)


def undo_background(cells: WindCells, context: Context) -> WindCells:
    """Go back to before the comparison with the background."""
    cells = _reopened(undo_thinning(cells, context), Status.NEAR_LAND)
    if "original_choice" in cells.columns():
        analysed = cells.original_choice != MISSING
        cells = cells.replace(selected=np.where(analysed, cells.original_choice, cells.selected))
    if "judged" in cells.columns():
        cells = cells.replace(judged=np.where(cells.judged == Judged.WRONG_WINDS, cells.judged, 0))
    return cells.replace(**dict.fromkeys(_FROM_BACKGROUND))


def undo_thinning(cells: WindCells, context: Context) -> WindCells:
    """Go back to before thinning."""
    if "superob_count" in cells.columns():
        superob = cells.superob_count > 0
        if cells.superob_count[superob].sum() != (cells.status == Status.SUPEROBBED).sum():
            raise UsageError(
                "the input holds superobs without their cells, which cannot be processed again: "
                "start from the product, or from a result written with keep = 'all'"
            )
        cells = cells[~superob].replace(superob_count=None)
    return _reopened(cells, Status.MONITORED)


def _reopened(cells: WindCells, stage: Status) -> WindCells:
    if "status" not in cells.columns():
        return cells
    return cells.replace(status=np.where(reached(cells, stage), Status.SELECTED, cells.status))
