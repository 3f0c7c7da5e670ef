"""Judge each wind by its departure from the background, alone and among its neighbours."""

import numpy as np

from assimprep.arrays import MISSING, Booleans, in_blocks
from assimprep.cells import (
    WindCells,
    component_errors,
    in_play,
    neighbours_of,
    reached,
    reject,
)
from assimprep.cycle.context import Context
from assimprep.screening.buddies import FEWEST_BUDDIES, background_structure, have_buddies, judge
from assimprep.screening.criteria import (
    large_departure,
    nis_level,
    normalised_innovation,
    opposite_is_nearer,
)
from assimprep.status import Status


def grade_departures(cells: WindCells, context: Context) -> WindCells:
    """Give each departure its NIS level."""
    thresholds = context.findings.nis_thresholds = list(context.settings.background.nis_levels)
    winds = cells.u, cells.v, cells.u_background, cells.v_background
    innovation = in_blocks(
        normalised_innovation, *winds, *component_errors(cells), cells.background_error
    )
    level = nis_level(innovation, thresholds)
    return cells.replace(nis_level=np.where(in_play(cells), level, np.int8(MISSING)))


def reject_departures(cells: WindCells, context: Context) -> WindCells:
    """The wind must not be too far from the background."""
    settings = context.settings.background
    winds = cells.u, cells.v, cells.u_background, cells.v_background
    cells = reject(cells, cells.nis_level >= settings.reject_level, Status.BACKGROUND_CHECK)
    if settings.max_departure is not None:
        large = large_departure(*winds, settings.max_departure)
        cells = reject(cells, large, Status.LARGE_DEPARTURE)
    if settings.reject_opposite:
        cells = reject(cells, opposite_is_nearer(*winds), Status.OPPOSITE_NEARER)
    return cells


def check_buddies(cells: WindCells, context: Context) -> WindCells:
    """Keep a large departure that its satellite's neighbouring cells share. Reject a lone one."""
    settings = context.settings.buddy
    if not settings.enabled:
        return cells
    compared = reached(cells, Status.BACKGROUND_CHECK)
    far = cells.status == Status.BACKGROUND_CHECK
    rejected, confirmed = np.zeros((2, len(cells)), dtype=bool)
    able = not compared.any()
    for source in context.by_satellite(cells):
        rows = np.flatnonzero(source.cells & compared)
        wind = cells.u[rows] + 1j * cells.v[rows]
        background = cells.u_background[rows] + 1j * cells.v_background[rows]
        near = neighbours_of(cells, rows, settings.radius * 1000, settings.interval * 60)
        suspect = far[rows] | (np.abs(wind - background) > settings.tolerance)
        (rejected[rows], confirmed[rows]), heard = judge(
            near, wind, background, suspect, tolerance=settings.tolerance, spread=settings.spread
        )
        able = able or bool(heard.any()) or have_buddies(near)
    if not able:
        context.fault(
            "idle_check",
            f"the buddy check cannot act: no cell has {FEWEST_BUDDIES} neighbours within "
            f"{settings.radius:g} km and {settings.interval:g} minutes. Is the input thinned?",
        )
    rejected |= _beyond_the_background(cells, confirmed, context)
    cells = _without_nis_check(cells, far & (rejected | confirmed), context)
    return reject(cells, rejected, Status.BUDDY_CHECK)


def _beyond_the_background(cells: WindCells, shared: Booleans, context: Context) -> Booleans:
    """Return a mask of the shared departures that no error of this background would explain."""
    settings, beyond = context.settings.buddy, np.zeros(len(cells), dtype=bool)
    length = np.hypot(cells.u - cells.u_background, cells.v - cells.v_background)
    usual = settings.deviations * np.hypot(cells.obs_error, cells.background_error)
    doubtful = shared & (length > usual)
    for source in context.by_satellite(cells):
        if (source.cells & doubtful).any():
            rows = np.flatnonzero(
                source.cells & reached(cells, Status.FLAGGED) & ~np.isnan(cells.u_background)
            )
            background = cells.u_background[rows] + 1j * cells.v_background[rows]
            places = cells.latitude[rows], cells.longitude[rows], cells.time[rows]
            own = doubtful[rows]
            structure = background_structure(*places, background, np.flatnonzero(own))
            most = np.hypot(usual[rows[own]], settings.structure * structure)
            beyond[rows[own]] = length[rows[own]] > most
    return beyond


def _without_nis_check(cells: WindCells, these: Booleans, context: Context) -> WindCells:
    """Take back the NIS check's verdict on these cells. Any other limits on departures hold."""
    status = np.where(these, Status.SELECTED, cells.status)
    ungraded = cells.replace(status=status, nis_level=None)
    return cells.replace(status=reject_departures(ungraded, context).status)
