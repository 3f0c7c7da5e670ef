"""Cells from a result file have been through the chain before. Take back what will be redone."""

import numpy as np

from assimprep.arrays import MISSING
from assimprep.cells import WindCells, reached
from assimprep.stages.context import Context
from assimprep.status import Status

_FROM_BACKGROUND = [
    *("u_background", "v_background", "background_error", "nis_level"),
    *("land_fraction", "orography", "ice_fraction", "sst"),
    *("u_analysis", "v_analysis", "analysis_cost", "original_choice"),
]


def start_afresh(cells: WindCells, context: Context) -> WindCells:
    """Give every cell a new chance, with the winds as the product had them."""
    if cells.corrected.any():
        restorable = (cells.corrected != 0) & ~np.isnan(cells.uncorrected_speed).all(axis=1)
        cells = cells.replace(
            speed_ambiguity=np.where(
                restorable[:, None], cells.uncorrected_speed, cells.speed_ambiguity
            ),
            corrected=np.where(restorable, 0, cells.corrected),
        )
    return _without_background(cells).replace(status=None, uncorrected_speed=None)


def _without_background(cells: WindCells) -> WindCells:
    if "original_choice" in cells.columns():
        analysed = cells.original_choice != MISSING
        cells = cells.replace(selected=np.where(analysed, cells.original_choice, cells.selected))
    return cells.replace(**dict.fromkeys(_FROM_BACKGROUND))


def reopened(cells: WindCells, stage: Status) -> WindCells:
    """Put back in play the cells that this stage or a later one rejected."""
    return cells.replace(status=np.where(reached(cells, stage), Status.SELECTED, cells.status))
