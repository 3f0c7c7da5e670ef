"""The report's figures, each with words that say how to read it and what it rests on."""

import base64
import io
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from assimprep.cells import WindCells, data_order, in_play
from assimprep.errors import counted
from assimprep.monitoring import charts, maps
from assimprep.monitoring.history import BOX, Alarm, Entry, MeanMap, plot_series
from assimprep.monitoring.statistics import DIRECTED_SPEED

# The axes' sizes and margins, in inches. A layout engine would draw each figure three times.
_WIDE, _HALF, _SQUARE = (9.2, 4.6), (4.3, 2.6), (4.3, 3.7)
_LEFT, _RIGHT, _BOTTOM, _TOP, _COLOUR_BAR = 0.9, 0.3, 0.55, 0.15, 0.65
_DPI = 120

_CHECKED = "Over the cells that reached the background check."
_SERIES = {
    "winds": ("winds", "Winds received", "Cells in the window with a wind. Copies count once."),
    "age": ("minutes", "Age of the newest wind", "The time from it to the end of the window."),
    "rejection_rate": (
        "share rejected",
        "Rejection rate",
        "The share that any check rejected. Slow winds and those with no background do not count.",
    ),
    "bias": ("mean speed O-B (m/s)", "Speed bias", _CHECKED),
    "spread": ("std of speed O-B (m/s)", "Speed spread", _CHECKED),
    "direction_bias": ("mean direction O-B (°)", "Direction bias", _CHECKED),
    "direction_spread": ("std of direction O-B (°)", "Direction spread", _CHECKED),
}


class Picture(NamedTuple):
    """A figure as PNG in base 64, and its caption."""

    title: str
    caption: str
    png: str
    wide: bool


def of_cycle(cells: WindCells, statistics: Mapping[str, Any]) -> Iterator[Picture]:
    """Draw one cycle's maps and charts."""
    if not len(cells):
        return
    unplaced = sum(statistics["status"][name] for name in ("bad_cell", "outside_window"))
    whole = len(cells) >= statistics["cells"] - unplaced
    caption = (
        "Every cell of the window, coloured by what became of it."
        if whole
        else "The result holds only the selected cells. With keep = 'all' the rest show too."
    )
    yield _picture("Coverage", caption, partial(maps.plot_coverage, cells), _WIDE)
    compared = charts.compared(cells)
    region = _around_all(compared) if statistics["status"]["no_background"] else maps.GLOBE
    if whole and region != maps.GLOBE:
        caption = "The same, around the winds that have a background. The counts are of this map."
        draw = partial(maps.plot_coverage, cells, region)
        yield _picture("Coverage in the model's domain", caption, draw, _WIDE)
    if len(selected := cells[in_play(cells)]):
        caption = (
            f"The {counted(len(selected), 'wind')} that the analysis gets. Some have an arrow, "
            "which points downwind."
        )
        draw = partial(maps.plot_winds, selected[data_order(selected)], region)
        yield _picture("Selected winds", caption, draw, _WIDE)
    if len(compared):
        yield from _of_departures(compared, whole, statistics.get("nis_thresholds", ()))
        region, near = _around_the_worst(cells, compared)
        caption = (
            "One pass around the cell that differs most from the background. Arrows that differ "
            "together suggest a misplaced weather system, and a lone one a bad wind."
        )
        yield _picture("A closer look", caption, partial(maps.plot_swath, near, region), _SQUARE)


def of_history(
    entries: Sequence[Entry], alarms: Sequence[Alarm], mean_map: MeanMap
) -> Iterator[Picture]:
    """Draw the series of many cycles, and their mean map."""
    for measure, (label, title, caption) in _SERIES.items():
        if any(getattr(each, measure) is not None for each in entries):
            alarming = [each[:2] for each in alarms if each.measure == measure]
            yield _picture(title, caption, partial(plot_series, entries, measure, label, alarming))
    caption = (
        f"All satellites and cycles: the {counted(mean_map.count, 'cell')} in the result files "
        f"that were compared with the background. Grey boxes of {BOX}° have fewer than "
        f"{charts.FEWEST_IN_BIN}."
    )
    yield _picture("Mean O-B", caption, partial(maps.plot_mean_departure, mean_map.means[0]), _WIDE)


def _of_departures(cells: WindCells, whole: bool, levels: Sequence[float]) -> Iterator[Picture]:
    basis = (
        f"The {counted(len(cells), 'cell')} that reached the background check, rejected ones too."
        if whole
        else f"The {counted(len(cells), 'selected cell')}. Large departures have been taken out."
    )
    slow = "In the grey band the mean is false: slow winds were rejected, slow backgrounds not."
    swath = "A step or a spike points at the instrument or its calibration."
    turn = f"Positive is clockwise. Of those cells, where O and B exceed {DIRECTED_SPEED:g} m/s."
    for quantity, against, title, caption in (
        ("speed", "speed", "Speed O-B by speed", f"{basis} {slow}"),
        ("speed", "cell", "Speed O-B across the swath", f"The same cells. {swath}"),
        ("speed", "latitude", "Speed O-B by latitude", "The same cells, in bands of 5°."),
        ("direction", "cell", "Direction O-B across the swath", turn),
    ):
        draw = partial(charts.plot_departures, cells, against, quantity=quantity)
        yield _picture(title, caption, draw)
    caption = "How far the same cells are from the background, for the errors that are assumed."
    yield _picture("The background check", caption, partial(charts.plot_nis, cells, levels))
    if choices := len(ambiguous := charts.ambiguous(cells)):
        caption = (
            f"In {counted(choices, 'cell')} the radar's signal fits more than one wind. This is "
            "how often another rule would choose the same one."
        )
        yield _picture("Ambiguity agreement", caption, partial(charts.plot_agreement, ambiguous))


def _around_all(cells: WindCells) -> maps.Region:
    """Return a region of the wide maps' shape that holds the cells; the globe if it is large."""
    if not len(cells):
        return maps.GLOBE
    east = np.unique(cells.longitude % 360)
    gaps = np.diff(east, append=east[0] + 360)
    width = 360 - gaps.max()
    middle = east[gaps.argmax()] - width / 2
    south, north = cells.latitude.min(), cells.latitude.max()
    shape = _WIDE[0] / _WIDE[1] / max(np.cos(np.radians((south + north) / 2)), 0.2)
    half = max(north - south, width / shape) / 2 + 2
    if half > 45:
        return maps.GLOBE
    across, centre = min(half * shape, 179), (south + north) / 2
    return middle - across, middle + across, max(centre - half, -90), min(centre + half, 90)


def _around_the_worst(cells: WindCells, compared: WindCells) -> tuple[maps.Region, WindCells]:
    departure = (compared.u - compared.u_background) ** 2 + (
        compared.v - compared.v_background
    ) ** 2
    worst = compared[departure == np.nanmax(departure)]
    worst = worst[data_order(worst)]
    north, east = float(np.clip(worst.latitude[0], -80, 80)), float(worst.longitude[0])
    across = 3.5 / np.cos(np.radians(north))
    one_pass = np.abs(cells.time - worst.time[0]) < np.timedelta64(10, "m")
    nearby = np.abs(cells.latitude - north) <= 3
    near = cells[one_pass & nearby & (cells.satellite == worst.satellite[0])]
    return (east - across, east + across, north - 3, north + 3), near[data_order(near)]


def _picture(
    title: str, caption: str, draw: Callable[..., object], size: tuple[float, float] = _HALF
) -> Picture:
    from matplotlib.backends.backend_agg import FigureCanvasAgg
    from matplotlib.figure import Figure
    from PIL import Image

    figure = Figure(dpi=_DPI)
    canvas, ax = FigureCanvasAgg(figure), figure.add_axes((0, 0, 1, 1))
    ax.locator_params(nbins=6, steps=[1, 2, 5, 10])  # making ticks is most of a chart's time
    draw(ax=ax)
    legend = ax.get_legend()
    across, above = np.divide(legend.get_window_extent().size if legend else (0, 0), _DPI)
    width = _LEFT + max(size[0] + (_COLOUR_BAR if ax.child_axes else 0), across) + _RIGHT
    height = _BOTTOM + size[1] + above + _TOP
    figure.set_size_inches(width, height)
    ax.set_position((_LEFT / width, _BOTTOM / height, size[0] / width, size[1] / height))
    ax.set_title("", y=1)  # left to place these three, Matplotlib measures every tick for each
    ax.xaxis.set_label_coords(0.5, -0.3 / size[1])
    ax.yaxis.set_label_coords((0.05 - _LEFT) / size[0], 0.5)
    ax.yaxis.label.set_verticalalignment("top")
    canvas.draw()
    png = io.BytesIO()
    image = Image.fromarray(np.asarray(canvas.buffer_rgba())).convert("RGB")
    image.save(png, "png", compress_level=2)
    return Picture(title, caption, base64.b64encode(png.getvalue()).decode(), size == _WIDE)
