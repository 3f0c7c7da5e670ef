"""Stage 7: correct the bias of the winds, and give them their error."""

import numpy as np

from assimprep.cells import Corrected, WindCells
from assimprep.stages.context import Context


def correct_bias(cells: WindCells, context: Context) -> WindCells:
    """Correct every ambiguity of the cells that have not been corrected before."""
    fresh = cells.corrected == 0
    added = context.per_cell(cells, lambda each: each.speed_correction) * fresh
    speed = cells.speed_ambiguity
    return cells.replace(
        speed_ambiguity=np.maximum(speed + added[:, None], 0.0),
        uncorrected_speed=speed if fresh.all() else np.where(fresh[:, None], speed, np.nan),
        corrected=np.where(
            fresh, np.where(added < 0, Corrected.LOWERED, Corrected.YES), cells.corrected
        ),
    )


def assign_errors(cells: WindCells, context: Context) -> WindCells:
    """Each satellite has its observation error."""
    return cells.replace(obs_error=context.per_cell(cells, lambda each: each.obs_error))
