"""The checks for callers with arrays of their own."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from assimprep.arrays import MISSING, Array, Floats, Integers
from assimprep.conventions.arguments import (
    Points,
    as_floats,
    of_one_shape,
    points,
    within,
)
from assimprep.neighbours import Neighbours
from assimprep.screening import criteria
from assimprep.screening.buddies import Verdict, judge, scatter_around


def nis_level(
    u: ArrayLike,
    v: ArrayLike,
    u_background: ArrayLike,
    v_background: ArrayLike,
    *,
    obs_error: ArrayLike = 1.7,
    background_error: ArrayLike = 1.2,
    levels: Sequence[float] = (8.0, 14.0, 20.0),
) -> Integers:
    """Grade winds by MSC's background check (St-James 2016), which rejects levels 2 and 3.

    The normalised innovation squared, (O-B)² / (σₒ² + σ_b²), is taken for u and for v. The level
    is the number of ``levels`` that the greater has reached.

    Parameters
    ----------
    u, v, u_background, v_background
        The observed wind and the model's, to the east and north.
    obs_error, background_error
        The error of a component: one number, or one for each wind.
    levels
        Rising thresholds.

    Returns
    -------
    numpy.ndarray
        The level of each wind, or -1 where anything is missing.

    Examples
    --------
    >>> nis_level([6.0, 13.0, float("nan")], [0.0, 0.0, 0.0], 5.0, 0.0).tolist()
    [0, 2, -1]
    """
    winds = {"u": u, "v": v, "u_background": u_background, "v_background": v_background}
    given = of_one_shape(**winds, obs_error=obs_error, background_error=background_error)
    if (given[4] <= 0).any() or (given[5] < 0).any():
        raise ValueError("obs_error must be above 0, and background_error not below it")
    steps = as_floats(levels, "levels")
    if steps.ndim != 1 or not len(steps) or not (np.diff(steps, prepend=0) > 0).all():
        raise ValueError(f"levels must be rising numbers above 0, not {levels!r}")
    nis = criteria.normalised_innovation(*given[:5], *given[4:])
    return np.where(np.isnan(nis), MISSING, criteria.nis_level(nis, steps.tolist()))


def buddy_check(
    latitude: ArrayLike,
    longitude: ArrayLike,
    time: ArrayLike,
    u: ArrayLike,
    v: ArrayLike,
    u_background: ArrayLike,
    v_background: ArrayLike,
    *,
    radius: float = 150.0,
    interval: float = 30.0,
    tolerance: float = 4.0,
    spread: float = 2.5,
) -> Verdict:
    """Tell a bad wind from a bad forecast, by whether its neighbours depart in the same way.

    A wind further than ``tolerance`` from the background is a suspect. Its departure is compared
    with the median of those of its 20 nearest neighbours, of which it needs three. A wind that is
    almost exactly the background's opposite is never confirmed: that is the look of a wrong choice
    of solution, which neighbours often share.

    Parameters
    ----------
    latitude, longitude, time
        As for ``assimprep.thinning.thin``.
    u, v, u_background, v_background
        The observed wind and the model's, to the east and north.
    radius, interval
        Neighbours have (distance / radius)² + (time apart / interval)² below 1, in km and minutes.
    tolerance, spread
        A departure may differ from the median by ``tolerance`` m/s, or if that is more, by
        ``spread`` times as much as the neighbours' own do in the median.

    Returns
    -------
    Verdict
        The masks ``rejected`` and ``confirmed``.

    Examples
    --------
    >>> east, north, now = [0.0, 0.2, 0.4, 0.6, 0.8], [50.0] * 5, "2021-06-14T03:00"
    >>> buddy_check(north, east, now, [5, 5, 18, 5, 5], 0, 5, 0).rejected.tolist()
    [False, False, True, False, False]
    >>> buddy_check(north, east, now, [17, 19, 18, 18, 17], 0, 5, 0).confirmed.tolist()
    [True, True, True, True, True]
    """
    winds = {"u": u, "v": v, "u_background": u_background, "v_background": v_background}
    given, (wind, background) = _with_winds(latitude, longitude, time, **winds)
    tolerance = within("tolerance", tolerance, 0.1, 100, "m/s")
    (rejected, confirmed), _ = judge(
        _neighbours(given, radius, interval),
        wind,
        background,
        np.abs(wind - background) > tolerance,
        tolerance=tolerance,
        spread=within("spread", spread, 0, 100),
    )
    return Verdict(given.answer(rejected, False), given.answer(confirmed, False))


def variability(
    latitude: ArrayLike,
    longitude: ArrayLike,
    time: ArrayLike,
    u: ArrayLike,
    v: ArrayLike,
    *,
    radius: float = 100.0,
    interval: float = 30.0,
) -> Floats:
    """Return the standard deviation of a wind component among each wind's eight nearest neighbours.

    Where it is large, a cell says less about the wind that a model can resolve. A wind and its
    opposite count as the same, so that a wrong choice of solution is not taken for weather.

    Parameters
    ----------
    latitude, longitude, time, u, v, radius, interval
        As for ``buddy_check``.

    Returns
    -------
    numpy.ndarray
        In m/s. NaN for a wind that is missing, or has fewer than three neighbours.

    Examples
    --------
    >>> east, north, now = [0.0, 0.2, 0.4, 0.6], [50.0] * 4, "2021-06-14T03:00"
    >>> variability(north, east, now, [5, 5, 5, 8], 0).round(2).tolist()
    [1.22, 1.22, 1.22, 0.0]
    """
    given, [wind] = _with_winds(latitude, longitude, time, u=u, v=v)
    cells = _neighbours(given, radius, interval)
    return given.answer(scatter_around(cells, wind), np.nan)


def _with_winds(
    latitude: ArrayLike, longitude: ArrayLike, time: ArrayLike, **components: ArrayLike
) -> tuple[Points, list[Array]]:
    """Leave out the points that lack a component, and give each pair of them as u + iv."""
    given = points(latitude, longitude, time, **components)
    values = np.array([given.numbers(name, each) for name, each in components.items()])
    whole = np.isfinite(values).all(axis=0)
    u, v = values[::2, whole], values[1::2, whole]
    return given.only(whole), list(u + 1j * v)


def _neighbours(given: Points, radius: float, interval: float) -> Neighbours:
    metres = within("radius", radius, 1, 2000, "km") * 1000
    seconds = within("interval", interval, 1, 1440, "minutes") * 60
    return Neighbours(given.latitude, given.longitude, given.time, radius=metres, interval=seconds)
