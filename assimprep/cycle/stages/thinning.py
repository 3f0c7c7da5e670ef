"""Thinning: one wind for each box and time bin, or winds a least distance apart."""

import logging

import numpy as np

from assimprep.arrays import Booleans, Floats, Integers, in_blocks
from assimprep.cells import (
    WindCells,
    component_errors,
    concatenate,
    data_order,
    in_play,
    reject,
    tie_breakers,
    with_errors,
)
from assimprep.cycle.context import Context
from assimprep.cycle.stages.background import background_wind
from assimprep.errors import UsageError
from assimprep.status import Status
from assimprep.thinning.boxes import Averager, Boxes, select, superob_error, time_bins
from assimprep.thinning.spacing import space_out
from assimprep.wind import wind_components, wind_direction

log = logging.getLogger(__name__)

_SAME_WIND = 0.001  # m/s
_SHAPE = 0.3  # of the departure
_OF_LEADER = ("satellite", "instrument", "sequence", "orbit", "row", "cell", "corrected")


def set_aside_monitored(cells: WindCells, context: Context) -> WindCells:
    """A monitored satellite has had every check, and takes no box from the others."""
    return reject(cells, context.per_cell(cells, lambda each: each.monitor), Status.MONITORED)


def thin(cells: WindCells, context: Context) -> WindCells:
    """Keep the best cell of each box and time bin, or average them, or space the cells out."""
    settings = context.settings.thinning
    centre = np.datetime64(context.settings.date, "s")
    bins, minutes_off = in_blocks(
        lambda x: np.array(time_bins(x, centre, settings.step), np.int32), cells.time
    )
    usable = in_play(cells) & (minutes_off <= settings.deltmax)
    priority = context.per_cell(cells, lambda each: np.int32(each.priority))
    if settings.method == "distance":
        rows = np.flatnonzero(usable)
        return _keep_only(cells, rows[_spaced_out(cells, rows, priority[rows], context)])
    boxes, chosen = Boxes(settings.resolution * 1000, settings.grid), np.zeros(len(cells), np.int32)
    for number in np.unique(bins[usable]):  # one at a time, which is quicker and takes less memory
        rows = np.flatnonzero(usable & (bins == number))
        chosen[rows] = rows[
            select(
                cells.time[rows],
                cells.latitude[rows],
                cells.longitude[rows],
                priority[rows],
                boxes=boxes,
                centre=centre,
                step=settings.step,
                order=settings.order,
                distance=settings.distance,
                tie_breakers=tie_breakers(cells, rows),
            ).leaders()
        ]
    if settings.method == "superob":
        return average_boxes(cells, np.flatnonzero(usable), chosen[usable], context)
    return _keep_only(cells, chosen[usable])


def _spaced_out(cells: WindCells, rows: Integers, priority: Integers, context: Context) -> Booleans:
    """With no boxes, 'time' prefers the bin nearest the analysis time, and 'distance' nothing."""
    settings = context.settings.thinning
    bins = time_bins(cells.time[rows], np.datetime64(context.settings.date, "s"), settings.step)[0]
    ranks = {"time": np.abs(bins), "instrument": priority}
    return space_out(
        cells.time[rows],
        cells.latitude[rows],
        cells.longitude[rows],
        [ranks[name] for name in settings.order if name in ranks],
        distance=settings.resolution * 1000,
        interval=settings.min_interval and settings.min_interval * 60,
        tie_breakers=tie_breakers(cells, rows),
    )


def _keep_only(cells: WindCells, rows: Integers) -> WindCells:
    thinned = np.ones(len(cells), dtype=bool)
    thinned[rows] = False
    return reject(cells, thinned, Status.THINNED)


def average_boxes(
    cells: WindCells, rows: Integers, leaders: Integers, context: Context
) -> WindCells:
    """Add a superob for each leader, from those of the ``rows`` that share its box and satellite.

    A leader is the cell that selection would keep; ``leaders`` names that of each row.
    """
    settings = context.settings.thinning
    if np.isnan(cells.u_background[rows]).any():
        raise UsageError("superobs need a background: run bgcheck before thin")
    alike = cells.satellite[rows] == cells.satellite[leaders]
    alike &= np.bincount(leaders, alike)[leaders] >= settings.superob_min_count
    order = data_order(cells[rows[alike]])  # so that sums do not depend on the order of the input
    rows, leaders = rows[alike][order], leaders[alike][order]
    cells = reject(cells, np.bincount(rows, minlength=len(cells)) == 0, Status.THINNED)
    cells = reject(cells, in_play(cells), Status.SUPEROBBED)
    if not len(rows):
        return cells
    leading, group = np.unique(leaders, return_inverse=True)
    return concatenate([cells, _superobs(cells[rows], group, cells[leading], context)])


def _superobs(
    members: WindCells, group: Integers, leaders: WindCells, context: Context
) -> WindCells:
    mean = Averager(group, members.latitude, members.longitude)
    flags = np.zeros(len(leaders), dtype=np.int32)
    np.bitwise_or.at(flags, group, members.quality_flag)
    superobs = WindCells(
        **{name: getattr(leaders, name) for name in _OF_LEADER},
        time=mean.of_time(members.time),
        latitude=mean.centroid[0],
        longitude=mean.centroid[1],
        quality_flag=flags,
        superob_count=mean.count,
        background_error=mean.of_scalar(members.background_error),
    )
    # Without a field to ask: a plane fitted to the members takes their mean at the centroid.
    background = np.array(mean.of_wind(members.u_background, members.v_background))
    at_centroid = _model_at(superobs, leaders, context)
    if at_centroid is not None:
        background = np.where(np.isnan(at_centroid).any(axis=0), background, at_centroid)
    departures = members.u - members.u_background, members.v - members.v_background
    departure, scatter = mean.of_wind(*departures), mean.scatter_of_wind(*departures)
    # Where a whole box is far from the background, some scatter is the storm's own shape.
    scatter = np.sqrt((scatter**2 - (_SHAPE * np.hypot(*departure)) ** 2).clip(0)).round(6)
    errors = [
        # Written about the leader's, so that equal errors give just that error.
        np.maximum(
            first + mean.of_scalar(own - first[group]),
            scatter,
        )
        for own, first in zip(component_errors(members), component_errors(leaders), strict=True)
    ]
    correlation = context.settings.thinning.superob_correlation
    superobs = with_errors(superobs, *(superob_error(x, mean.count, correlation) for x in errors))
    u, v = background + departure
    model = mean.of_wind(*wind_components(members.model_speed, members.model_direction))
    return superobs.replace(
        model_speed=np.hypot(*model),
        model_direction=wind_direction(*model),
        speed_ambiguity=np.hypot(u, v)[:, None],
        direction_ambiguity=wind_direction(u, v)[:, None],
        selected=0,
        u_background=background[0],
        v_background=background[1],
    )


def _model_at(superobs: WindCells, leaders: WindCells, context: Context) -> Floats | None:
    """Return the model's (u, v) at the superobs, if it is the one that the departures are from.

    ``thin`` has settings of its own. Another model's wind would go into the observation.
    """
    kind, files = context.findings.background_wind, context.settings.background.files
    if kind == "product" or not (kind or files):
        return None
    if files:
        wind = np.array(background_wind(concatenate([superobs, leaders]), context))
        at_centroid, at_leader = np.hsplit(wind, 2)
        checked = [leaders.u_background, leaders.v_background]
        if np.allclose(at_leader, checked, rtol=0, atol=_SAME_WIND):
            return at_centroid
    log.warning(
        "thin has %s, so each superob is the plain mean of its cells: for the superobs of `run`, "
        "give thin the same &background as bgcheck",
        "another background than bgcheck had" if files else "no background files",
    )
    return None
