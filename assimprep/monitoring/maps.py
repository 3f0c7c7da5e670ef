"""Maps, in plain latitude and longitude."""

from typing import TYPE_CHECKING, Any

import numpy as np

from assimprep.arrays import Booleans, Floats
from assimprep.cells import WindCells, in_play, reached
from assimprep.monitoring import style
from assimprep.monitoring.coastlines import land_polygons
from assimprep.status import Status

if TYPE_CHECKING:
    from matplotlib.axes import Axes

Region = tuple[float, float, float, float]
"""West, east, south and north, in degrees. From 170 to -170 crosses the date line."""

GLOBE: Region = (-180, 180, -90, 90)

_MAP_SIZE = 10, 5.2
_ARROWS_ACROSS = 90
# Later ones are drawn on top. Each takes the statuses from its first to the next one's.
_FATES = {
    Status.OUTSIDE_WINDOW: "#E3E3E3",
    Status.NO_SOLUTION: "#BBBBBB",
    Status.FLAGGED: style.ORANGE,
    Status.LOW_SPEED: style.YELLOW,
    Status.INCOMPLETE: style.PURPLE,
    Status.NEAR_LAND: style.GREEN,
    Status.FAR_FROM_ANALYSIS: style.BLACK,
    Status.MONITORED: style.SKY,
    Status.SELECTED: style.BLUE,
}


def plot_coverage(cells: WindCells, region: Region = GLOBE, ax: "Axes | None" = None) -> "Axes":
    """Map what became of each cell. ``region`` is (west, east, south, north)."""
    ax = world(ax, region)
    later = [*(reached(cells, status) for status in list(_FATES)[1:]), np.zeros(len(cells), bool)]
    for (first, colour), beyond in zip(_FATES.items(), later, strict=True):
        these = reached(cells, first) & ~beyond & _inside(cells, region)
        if these.any():
            label = ", ".join(Status(each).label for each in np.unique(cells.status[these]))
            ax.plot(
                _eastwards(cells.longitude[these], region),
                cells.latitude[these],
                "s",
                color=colour,
                markersize=min(8, 400 / _width(region)) * (1.6 if colour == style.BLACK else 1),
                markeredgewidth=0,
                label=f"{label} ({these.sum():,})",
                zorder=1.9 if colour == style.BLACK else 1,
                rasterized=True,
            )
    for handle in getattr(style.finish(ax).get_legend(), "legend_handles", []):
        handle.set_markersize(8)
    return ax


def plot_winds(cells: WindCells, region: Region = GLOBE, ax: "Axes | None" = None) -> "Axes":
    """Map the selected winds: each one's speed in colour, and arrows for some."""
    ax = world(ax, region)
    cells = cells[in_play(cells) & np.isfinite(cells.speed) & _inside(cells, region)]
    if not len(cells):
        return style.finish(ax)
    x, y = _eastwards(cells.longitude, region), cells.latitude
    size = min(40, (900 / _width(region)) ** 2)
    dots = ax.scatter(x, y, size, cells.speed, cmap="viridis_r", vmin=0, vmax=25, linewidths=0)
    _colour_bar(ax, dots, "wind speed (m/s)", extend="max")
    spacing = _width(region) / _ARROWS_ACROSS
    some = np.unique(x // spacing * 1e6 + y // spacing, return_index=True)[1]
    heading = np.array([cells.u[some], cells.v[some]]) / np.maximum(cells.speed[some], 0.01)
    ax.quiver(x[some], y[some], *heading, scale=_ARROWS_ACROSS * 1.1, width=0.0012, pivot="mid")
    return ax


def plot_swath(cells: WindCells, region: Region, ax: "Axes | None" = None) -> "Axes":
    """Draw a region's chosen winds, their other solutions and the background, to one scale.

    ``region`` is (west, east, south, north). About ten degrees each way reads well.
    """
    ax = world(ax, region, size=(8, 7))
    cells = cells[np.isfinite(cells.speed) & _inside(cells, region)]
    if not len(cells):
        return style.finish(ax)
    x, y = _eastwards(cells.longitude, region), cells.latitude
    usual = max(1, round(float(np.median(cells.speed))))
    scale: dict[str, Any] = {"scale": 1.3 * usual * max(12, np.sqrt(len(cells))), "headwidth": 3.5}
    slots = min(4, cells.speed_ambiguity.shape[1])
    others = np.arange(slots) != cells.selected[:, None]
    solutions = cells.u_ambiguity[:, :slots], cells.v_ambiguity[:, :slots]
    places = np.broadcast_arrays(x[:, None], y[:, None], *solutions)
    for label, colour, width, arrows in [
        ("other solutions", style.GREY, 0.0012, [each[others] for each in places]),
        ("background", style.ORANGE, 0.0022, [x, y, cells.u_background, cells.v_background]),
        ("chosen", style.BLUE, 0.0022, [x, y, cells.u, cells.v]),
    ]:
        if np.isfinite(arrows[2]).any():
            drawn = ax.quiver(*arrows, color=colour, width=width, label=label, **scale)
    ax.quiverkey(drawn, 0.94, 1.025, usual, f"{usual} m/s", labelpos="W", color=style.BLACK)
    return style.finish(ax)


def plot_mean_departure(departure: Floats, ax: "Axes | None" = None) -> "Axes":
    """Map mean speed O-B, given in rows of boxes from the south pole and the date line."""
    ax = world(ax, GLOBE)
    if np.isnan(departure).all():
        return style.finish(ax)
    limit = max(0.5, float(np.nanpercentile(np.abs(departure), 98).round(1)))
    image = ax.imshow(departure, "RdBu_r", origin="lower", extent=GLOBE, vmin=-limit, vmax=limit)
    ax.set_facecolor("#DDDDDD")
    _colour_bar(ax, image, "mean speed O-B (m/s)", extend="both")
    return ax


def world(ax: "Axes | None", region: Region, size: tuple[float, float] = _MAP_SIZE) -> "Axes":
    """Draw the coastlines and the frame."""
    ax = style.axes_for(ax, size)
    from matplotlib.collections import LineCollection, PolyCollection

    west, _, south, north = region
    if not -90 <= south < north <= 90:
        raise ValueError("a region is (west, east, south, north)")
    polygons = land_polygons(detailed=_width(region) < 90)
    west = _eastwards(np.array(west, float), region).item()
    turns = [0, 360] if west + _width(region) > 180 else [0]
    outlines = [polygon + np.array([turn, 0]) for turn in turns for polygon in polygons]
    ax.add_collection(PolyCollection(outlines, facecolor="#F4F1EA", linewidth=0, zorder=0))
    # Antarctica's outline is closed through the pole, which is no coast.
    coasts = [np.where(each[:, 1:] > -90, each, np.nan) for each in outlines]
    ax.add_collection(LineCollection(coasts, color="#555555", linewidth=0.4, zorder=2))
    ax.set(xlim=(west, west + _width(region)), ylim=(south, north))
    ax.set_aspect(1 / max(np.cos(np.radians((south + north) / 2)), 0.2))
    if region == GLOBE:
        ax.set(xticks=range(-180, 181, 60), yticks=range(-90, 91, 30))
    ax.xaxis.set_major_formatter(lambda x, _: _degrees((x + 180) % 360 - 180, "W", "E"))
    ax.yaxis.set_major_formatter(lambda y, _: _degrees(y, "S", "N"))
    return ax


def _width(region: Region) -> float:
    return (region[1] - region[0]) % 360 or 360


def _eastwards(longitude: Floats, region: Region) -> Floats:
    west = (region[0] + 180) % 360 - 180
    return west + (longitude - west) % 360


def _inside(cells: WindCells, region: Region) -> Booleans:
    across = (cells.longitude - region[0]) % 360 <= _width(region)
    return across & (cells.latitude >= region[2]) & (cells.latitude <= region[3])


def _degrees(value: float, negative: str, positive: str) -> str:
    side = "" if value % 180 == 0 else negative if value < 0 else positive
    return f"{abs(value):g}°{side}"


def _colour_bar(ax: "Axes", drawn: Any, label: str, extend: str) -> None:
    ax.figure.colorbar(drawn, ax=ax, label=label, extend=extend, shrink=0.7, pad=0.015, aspect=30)
