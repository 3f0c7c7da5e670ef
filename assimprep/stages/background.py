"""Stage 8: compare with the background."""

import numpy as np

from assimprep.arrays import MISSING
from assimprep.cells import WindCells, in_play, reject
from assimprep.screening.innovation import nis_level, normalised_innovation
from assimprep.stages.context import Context
from assimprep.status import Status
from assimprep.wind import wind_components


def attach_background(cells: WindCells, context: Context) -> WindCells:
    """Take the model wind inside the product."""
    u, v = wind_components(cells.model_speed, cells.model_direction)
    error = context.settings.background.error
    return cells.replace(u_background=u, v_background=v, background_error=error)


def require_background(cells: WindCells, context: Context) -> WindCells:
    """A cell without a background cannot be checked."""
    absent = np.isnan(cells.u_background + cells.v_background + cells.background_error)
    return reject(cells, absent, Status.NO_BACKGROUND)


def check_background(cells: WindCells, context: Context) -> WindCells:
    """Grade each departure, and reject the large ones."""
    settings = context.settings.background
    innovation = normalised_innovation(
        cells.u - cells.u_background,
        cells.v - cells.v_background,
        cells.obs_error,
        cells.background_error,
    )
    level = np.where(in_play(cells), nis_level(innovation, settings.nis_levels), MISSING)
    cells = cells.replace(nis_level=level)
    return reject(cells, level >= settings.reject_level, Status.BACKGROUND_CHECK)
