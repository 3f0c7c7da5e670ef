"""Thinning for callers with arrays of their own."""

from __future__ import annotations

from collections.abc import Sequence
from typing import get_args

import numpy as np
from numpy.typing import ArrayLike

from assimprep.arrays import Booleans, Floats
from assimprep.conventions.arguments import Date, Points, one_time, points, within
from assimprep.thinning.boxes import Boxes, GridKind, Tiebreak, select
from assimprep.thinning.spacing import space_out


def thin(
    latitude: ArrayLike,
    longitude: ArrayLike,
    time: ArrayLike,
    *,
    date: Date,
    resolution: float = 100.0,
    step: int = 15,
    priority: ArrayLike = 0,
    grid: GridKind = "reduced",
    order: Sequence[Tiebreak] = ("time", "instrument", "distance"),
) -> Booleans:
    """Keep one observation in each box and time bin, as MSC does (St-James 2016).

    The choice does not depend on the order of the input. Only of observations with the very same
    time, place and priority can any one stay.

    Parameters
    ----------
    latitude, longitude
        In degrees, of any one shape. Longitudes may run from -180 or from 0.
    time
        ``datetime64`` of any unit, ``datetime`` objects or ISO 8601 text, in UTC unless they name
        a zone. There is no window: every time falls in some bin.
    date
        The analysis time, on which the bins are centred, such as ``'2021061403'``.
    resolution
        The size of a box, in km.
    step
        The length of a time bin, in whole minutes.
    priority
        A number for each observation. The lower wins.
    grid
        ``'reduced'`` keeps the boxes' size towards the poles, ``'regular'`` their number.
    order
        What decides within a box, first to last: nearness to the middle of the bin, ``priority``
        (as ``'instrument'``), and nearness to the centre of the box.

    Returns
    -------
    numpy.ndarray
        True for those that stay. One whose time or place is missing never does.

    Examples
    --------
    The first two share a box, and the second is nearer its centre.

    >>> thin([10.0, 10.3, 40.0], [0.1, 0.4, 350.0], "2021-06-14T03:05", date="2021061403").tolist()
    [False, True, True]
    """
    if within("step", step, 1, 28800, "minutes") % 1:
        raise ValueError(f"step must be whole minutes, not {step}")
    if grid not in get_args(GridKind):
        raise ValueError(f"grid must be 'reduced' or 'regular', not {grid!r}")
    order = [order] if isinstance(order, str) else list(order)  # type: ignore[list-item]
    if not set(order) <= set(get_args(Tiebreak)):
        raise ValueError(f"order must list some of {get_args(Tiebreak)}, not {order}")
    given = points(latitude, longitude, time, priority=priority)
    rank = _ranks(given, priority)
    data = given.time, given.latitude, given.longitude, rank, given.exact_time
    selection = select(
        given.time,
        given.latitude,
        given.longitude,
        rank,
        boxes=Boxes(within("resolution", resolution, 1, 20000, "km") * 1000, grid),
        centre=one_time("date", date),
        step=int(step),
        order=order,
        tie_breakers=[column.take for column in data],
    )
    return given.answer(selection.kept, False)


def thin_by_distance(
    latitude: ArrayLike,
    longitude: ArrayLike,
    time: ArrayLike,
    *,
    distance: float = 100.0,
    min_interval: float | None = None,
    priority: ArrayLike = 0,
) -> Booleans:
    """Keep observations so that no two are closer than a distance, and no more would fit.

    Boxes leave close pairs on either side of their edges. This leaves none. The choice does not
    depend on the order of the input.

    Parameters
    ----------
    latitude, longitude, time
        As for ``thin``.
    distance
        The least distance along a great circle, in km.
    min_interval
        Observations this many minutes apart may both stay, however close. By default none may.
    priority
        A number for each observation. One never gives way to another with a higher number.

    Returns
    -------
    numpy.ndarray
        True for those that stay. One whose time or place is missing never does.

    Examples
    --------
    These are 56 km apart along the equator, across the date line.

    >>> east = [179.5, 180.0, -179.5]
    >>> thin_by_distance([0, 0, 0], east, "2021-06-14T03:05", priority=[1, 2, 3]).tolist()
    [True, False, True]
    """
    given = points(latitude, longitude, time, priority=priority)
    if min_interval is not None:
        min_interval = within("min_interval", min_interval, 1, 28800, "minutes") * 60
    kept = space_out(
        given.time,
        given.latitude,
        given.longitude,
        [_ranks(given, priority)],
        distance=within("distance", distance, 0.001, 20000, "km") * 1000,
        interval=min_interval,
        tie_breakers=[given.exact_time.take],
    )
    return given.answer(kept, False)


def _ranks(given: Points, priority: ArrayLike) -> Floats:
    return np.nan_to_num(given.numbers("priority", priority), nan=np.inf)
