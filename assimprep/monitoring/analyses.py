"""What an analysis did: to one cell's wind, and to the whole field."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from assimprep.arrays import Booleans, Floats
from assimprep.conventions.arguments import as_floats, of_one_shape
from assimprep.monitoring import style
from assimprep.monitoring.maps import Region, world

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from assimprep.variational import Analysis

_POINTS_ACROSS = 151
_ARROWS_ACROSS = 36


def plot_cost(
    u_obs: ArrayLike,
    v_obs: ArrayLike,
    path: ArrayLike | None = None,
    ax: Axes | None = None,
    *,
    cost: Callable[..., tuple[Floats, Floats, Floats]] | None = None,
    **options: Any,
) -> Axes:
    """Return axes with one cell's cost over the (u, v) plane, its solutions and a minimiser's path.

    The path need not end in a valley, since the background and the neighbours pull too.

    Parameters
    ----------
    u_obs, v_obs
        The cell's solutions in m/s, or one number each for a cost about one wind.
    path
        The cell's u and v at each iteration, with the shape ``(iterations, 2)``. The ``callback``
        of ``analyse`` can collect them.
    cost, options
        A cost function, by default ``ambiguous_cost``, and its further arguments for this cell.

    Examples
    --------
    >>> from matplotlib.figure import Figure
    >>> plot_cost([5, -5], [2, -2], [[1, 3], [4, 2]], Figure().subplots(), p=4).get_xlabel()
    'u (m/s)'
    """
    from assimprep.variational import ambiguous_cost

    solutions = np.array(of_one_shape(u_obs=u_obs, v_obs=v_obs))
    if solutions.ndim > 2 or not np.isfinite(solutions.sum(axis=0)).any():
        raise ValueError("u_obs and v_obs must be the solutions of one cell that has some")
    steps = np.zeros((0, 2)) if path is None else as_floats(path, "path")
    if steps.shape[1:] != (2,):
        raise ValueError(f"path needs the shape (iterations, 2), not {steps.shape}")
    reach = 1.4 * np.nanmax(np.abs([*solutions.ravel(), *steps.ravel(), 2]))
    u, v = np.meshgrid(*[np.linspace(-reach, reach, _POINTS_ACROSS)] * 2)

    def everywhere(values: ArrayLike) -> Floats:
        return np.broadcast_to(values, (u.size, *np.shape(values)))

    if options.get("probability") is not None:
        options["probability"] = everywhere(options["probability"])
    cost = cost or ambiguous_cost
    costs = cost(
        u.ravel(), v.ravel(), everywhere(solutions[0]), everywhere(solutions[1]), **options
    )[0]
    ax = style.axes_for(ax, (5.4, 4.6))
    # Levels that are even in the root of the cost are evenly spaced in a quadratic valley.
    levels = np.interp(np.linspace(0, 1, 13) ** 2, [0, 1], [costs.min(), costs.max()])
    filled = ax.contourf(u, v, costs.reshape(u.shape), levels, cmap="Blues", alpha=0.8)
    ax.contour(filled, colors="white", linewidths=0.5)
    ax.figure.colorbar(filled, ax=ax, label="the cell's cost", format="%.1f")
    ax.plot(*solutions, "*", color=style.VERMILION, markersize=12, label="solutions")
    if len(steps):
        ax.plot(*steps.T, ".-", color=style.BLACK, linewidth=1, markersize=4, label="path")
        ax.plot(*steps[0], "s", color=style.BLACK, markerfacecolor="white", label="start")
        ax.plot(*steps[-1], "o", color=style.BLACK, markerfacecolor=style.YELLOW, label="end")
    ax.set(xlabel="u (m/s)", ylabel="v (m/s)", aspect=1)
    return style.finish(ax)


def plot_increments(
    analysis: Analysis,
    latitude: ArrayLike,
    longitude: ArrayLike,
    region: Region | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Return a map of an analysis minus its background: arrows of wind, and any pressure in colour.

    Parameters
    ----------
    analysis
        Of u and v in m/s, and perhaps pressure in Pa.
    latitude, longitude
        The state's places in degrees, as its covariance was given them.
    region
        West, east, south and north. By default it holds all the places.

    Examples
    --------
    >>> from matplotlib.figure import Figure
    >>> from assimprep.variational import BalancedCovariance, analyse, pressure_term
    >>> places = [50, 52], [-30, -30]
    >>> report = pressure_term([99_900, np.nan], sigma=50)
    >>> result = analyse([[0, 0], [0, 0], [1e5, 1e5]], report, BalancedCovariance(*places))
    >>> ax = plot_increments(result, *places, ax=Figure().subplots())
    >>> ax.figure.axes[1].get_ylabel()
    'pressure increment (hPa)'
    """
    from assimprep.variational.states import Layout, places

    if getattr(analysis, "increment", None) is None:
        raise ValueError(
            "this analysis has no increment: only the result of analyse itself has one"
        )
    layout, given = Layout(analysis.increment, "increment"), places(latitude, longitude)
    north, east = given[:2]
    if layout.values.shape not in ((2, *north.shape), (3, *north.shape)):
        raise ValueError(
            f"the state has the shape {layout.values.shape}, which is not u, v and any pressure "
            f"at places of the shape {north.shape}"
        )
    layout.require_places(given)
    ax = world(ax, region or _around(north, east), size=(8, 5))
    (left, right), (bottom, top) = ax.get_xlim(), ax.get_ylim()
    x, stretch = left + (east - left) % 360, float(ax.get_aspect())
    inside = (x <= right) & (north >= bottom) & (north <= top)
    if not inside.any():
        return style.finish(ax, lack="no places")
    if len(layout.values) > 2:
        _draw_pressure(ax, x, north, layout.values[2] / 100, inside)
    x, y, (u, v) = x[inside], north[inside], layout.values[:2, inside]
    spacing = max(right - left, (top - bottom) * stretch) / _ARROWS_ACROSS
    some = np.unique(x // spacing * 1e6 + y * stretch // spacing, return_index=True)[1]
    usual = float(f"{np.percentile(np.hypot(u, v)[some], 98):.1g}") or 1.0
    arrows = ax.quiver(
        x[some],
        y[some],
        u[some],
        v[some],
        scale=usual / spacing / 1.2,
        scale_units="x",
        width=0.002,
    )
    ax.quiverkey(arrows, 0.94, 1.03, usual, f"{usual:g} m/s", labelpos="W")
    ax.set_title(" ")  # the layout leaves no room for a key
    return ax


def _draw_pressure(ax: Axes, x: Floats, y: Floats, hectopascals: Floats, inside: Booleans) -> None:
    limit = float(np.abs(hectopascals[inside]).max()) or 1.0
    colours: dict[str, Any] = {"cmap": "RdBu_r", "vmin": -limit, "vmax": limit}
    # A mesh that the map's edge cuts in two would be drawn right across it.
    if (
        x.ndim == 2
        and min(x.shape) > 1
        and all(abs(np.diff(x, axis=a)).max() < 180 for a in (0, 1))
    ):
        drawn: Any = ax.pcolormesh(x, y, hectopascals, shading="gouraud", **colours)
    else:
        size = float(np.clip(1e5 / inside.sum(), 2, 60))
        drawn = ax.scatter(
            x[inside], y[inside], size, hectopascals[inside], linewidths=0, **colours
        )
    ax.figure.colorbar(drawn, ax=ax, shrink=0.6, pad=0.02, label="pressure increment (hPa)")


def _around(latitude: Floats, longitude: Floats) -> Region:
    """Return the region that leaves out the widest gap in longitude, with a margin of a degree."""
    east = np.unique(longitude % 360)
    gaps = np.diff(east, append=east[0] + 360)
    at = int(gaps.argmax())
    left, right = (east[(at + 1) % len(east)] - 1, east[at] + 1) if gaps[at] > 10 else (-180, 180)
    return left, right, max(latitude.min() - 1, -90), min(latitude.max() + 1, 90)
