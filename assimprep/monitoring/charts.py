"""Charts of a cycle's departures from the background."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from functools import reduce
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from assimprep.arrays import Booleans, Floats
from assimprep.calibration.error_model import Covariances, ErrorModel
from assimprep.cells import WindCells, component_errors
from assimprep.instruments import satellite_name
from assimprep.monitoring import style
from assimprep.monitoring.statistics import direction_departures
from assimprep.screening.criteria import normalised_innovation
from assimprep.wind import wind_components

if TYPE_CHECKING:
    from matplotlib.axes import Axes

FEWEST_IN_BIN = 10

_UNITS = {"speed": "m/s", "direction": "°"}


def compared(cells: WindCells) -> WindCells:
    """Return the cells that were checked against the background, or failing those the superobs."""
    if (checked := cells.nis_level >= 0).all():
        return cells
    return cells[checked if checked.any() else cells.superob_count > 0]


def plot_departures(
    cells: WindCells,
    against: str = "speed",
    ax: Axes | None = None,
    *,
    quantity: str = "speed",
) -> Axes:
    """Draw each satellite's mean O-B, and dashed, its standard deviation.

    It rests on the cells that were checked against the background, in bins of ten or more.
    ``against`` is ``'cell'``, ``'latitude'`` or ``'speed'``.
    The speed is (O + B)/2, since against either alone their errors would give a false slope.
    ``quantity`` is ``'speed'``, or ``'direction'``, which leaves out winds of 4 m/s or less.
    """
    cells = compared(cells)
    background = np.sqrt(cells.u_background**2 + cells.v_background**2)
    axes = {
        "speed": ((cells.speed + background) / 2, 1, "mean of O and B speed (m/s)"),
        "cell": (cells.cell * 1.0, 1, "cell across the swath"),
        "latitude": (cells.latitude, 5, "latitude (°N)"),
    }
    if against not in axes:
        raise ValueError(f"against is one of {', '.join(axes)}, not {against!r}")
    if quantity not in _UNITS:
        raise ValueError(f"quantity is one of {', '.join(_UNITS)}, not {quantity!r}")
    x, width, label = axes[against]
    y = cells.speed - background
    if quantity == "direction":
        y = direction_departures(cells, np.arange(len(cells)))
    ax = style.axes_for(ax)
    ax.axhline(0, color=style.GREY, linewidth=0.8)
    satellites = dict(_satellites(cells))
    for name, look in style.line_styles(satellites).items():
        own = satellites[name] & ~np.isnan(y)
        at, mean, deviation = _binned(x[own], y[own], width)
        if np.isfinite(mean).any():
            ax.plot(at, mean, label=name, **look)
            look.update(linestyle="--", markersize=2, linewidth=0.8)
            ax.plot(at, deviation, **look)
    if against == quantity == "speed" and len(cells):
        _shade_slow_end(ax, float(cells.speed.min()))
    ax.set(xlabel=label, ylabel=f"{quantity} O-B ({_UNITS[quantity]})\nsolid: mean, dashed: std")
    return style.finish(ax, lack="too few cells" if len(cells) else "no cells")


def _shade_slow_end(ax: Axes, slowest: float) -> None:
    """A speed check takes the slow O and leaves the slow B, which looks like a large bias."""
    if slowest > 1:
        ax.axvspan(0, slowest + 2, color=style.GREY, alpha=0.2, linewidth=0)
        ax.set_xlim(left=slowest)
        shown = [np.array(line.get_xydata()) for line in ax.lines[1:]]
        values = np.concatenate([[0], *(points[points[:, 0] > slowest, 1] for points in shown)])
        ax.set_ylim(values.min() - 0.2, values.max() + 0.2)


def plot_nis(
    cells: WindCells, levels: Sequence[float] = (8, 14, 20), ax: Axes | None = None
) -> Axes:
    """Count the checked cells by their worse component's normalised innovation squared."""
    ax, cells = style.axes_for(ax), compared(cells)
    winds = cells.u, cells.v, cells.u_background, cells.v_background
    innovation = normalised_innovation(*winds, *component_errors(cells), cells.background_error)
    end = min(1.5 * max(levels, default=20), 150)
    edges = np.linspace(0, end, 31)
    satellites = dict(_satellites(cells))
    for name, look in style.line_styles(satellites).items():
        counts = np.histogram(innovation[satellites[name]].clip(0, end), edges)[0]
        middles = (edges[:-1] + edges[1:]) / 2
        ax.plot(middles, np.where(counts, counts, np.nan), label=name, **look)
    for number, level in enumerate(levels, start=1):
        if level < end:
            ax.axvline(level, color=style.GREY, linewidth=0.8)
            ax.text(level, 0.96, f" level {number}", transform=ax.get_xaxis_transform(), va="top")
    ax.set(xlabel="NIS (the last bin holds all beyond)", ylabel="cells", xlim=(0, end))
    ax.set_yscale("log" if satellites else "linear")
    ax.yaxis.set_major_formatter("{x:,g}")  # powers of ten would start the slow formula typesetter
    ax.minorticks_off()
    return style.finish(ax)


def ambiguous(cells: WindCells) -> WindCells:
    """Return the compared cells that had a choice of solutions."""
    cells = compared(cells)
    has_choice = np.isfinite(cells.speed_ambiguity).sum(axis=1) > 1
    return cells if has_choice.all() else cells[has_choice]


def plot_agreement(cells: WindCells, ax: Axes | None = None) -> Axes:
    """Draw how often the chosen solution is also what another rule would choose, by speed."""
    from assimprep.variational.solutions import nearest_solution

    ax, cells = style.axes_for(ax), ambiguous(cells)
    background = cells.u_background, cells.v_background
    solutions = wind_components(cells.speed_ambiguity, cells.direction_ambiguity)
    likeliest = np.nan_to_num(cells.probability).argmax(axis=1)
    telling = reduce(np.fmax, cells.probability.T) > reduce(np.fmin, cells.probability.T)
    rules = {
        "nearest the background": nearest_solution(*background, *solutions),
        "the product's choice": cells.original_choice,
        "the most probable": np.where(telling, likeliest, -1),
    }
    for name, look in style.line_styles(rules).items():
        known = rules[name] >= 0
        at, share, _ = _binned(
            cells.speed[known], 100.0 * (rules[name] == cells.selected)[known], 2
        )
        if np.isfinite(share).any():
            ax.plot(at, share, label=name, **look)
    ax.set(xlabel="wind speed (m/s)", ylabel="cells that agree (%)")
    return style.finish(ax, columns=2)


def _satellites(cells: WindCells) -> Iterator[tuple[str, Booleans]]:
    for number in (np.flatnonzero(np.bincount(cells.satellite + 1)) - 1).tolist():
        yield satellite_name(number), cells.satellite == number


def _binned(x: Floats, y: Floats, width: float) -> tuple[Floats, Floats, Floats]:
    """Return each bin's mean x, mean y and deviation of y. NaN breaks the line at a thin bin."""
    if not len(x):
        return x, y, y
    which = np.floor(x / width).astype(int)
    which -= which.min()
    count = np.bincount(which)
    at, mean, square = (
        np.bincount(which, each) / np.where(count >= FEWEST_IN_BIN, count, np.nan)
        for each in (x, y, y * y)
    )
    return at, mean, np.sqrt(np.maximum(square - mean**2, 0))


def save_plot(
    fits: Mapping[str, tuple[Covariances, ErrorModel]], nearest: float, path: Path
) -> None:
    """Write a figure with a panel for each satellite. The name's ending gives the format."""
    from matplotlib.figure import Figure

    figure = Figure(figsize=(7, 3.4 * len(fits)), layout="constrained")
    panels = figure.subplots(len(fits), squeeze=False)[:, 0]
    for ax, (name, (seen, model)) in zip(panels, fits.items(), strict=True):
        style.axes_for(ax)
        distance = np.geomspace(10e3, 2500e3, 200)
        ax.axvspan(10, max(nearest / 1000, 10), color="0.93", label="not fitted")
        ax.axhline(0, color=style.GREY, linewidth=0.8)
        ax.axhline(seen.variance, color=style.BLACK, linewidth=1, linestyle=":", label="variance")
        for label, values, share, colour, marker in (
            ("along the line", seen.along, model.divergent_fraction, style.BLUE, "o"),
            ("across it", seen.across, 1 - model.divergent_fraction, style.VERMILION, "s"),
        ):
            ax.plot(seen.distance / 1000, values, marker, color=colour, markersize=3.5, label=label)
            ax.plot(distance / 1000, model.covariance(distance, share), color=colour, linewidth=1.2)
        ticks = [10, 25, 50, 100, 250, 500, 1000, 2500]
        ax.set(xscale="log", xlim=(10, 2500), xlabel="distance between two winds (km)")
        ax.set_xticks(ticks, map(str, ticks))
        ax.set_ylabel("covariance of O-B (m²/s²)")
        errors = (
            f"observation {model.obs_error:.2f} m/s, background {model.background_error:.2f} m/s"
        )
        ax.set_title(f"{name}: {errors}", loc="left", pad=24)
        style.finish(ax)
    figure.savefig(path, dpi=110)
