"""The scores of a twin experiment, as numbers, a table and a figure."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from assimprep.arrays import Floats, Integers
from assimprep.errors import UsageError, suggestion
from assimprep.monitoring import style

if TYPE_CHECKING:
    from matplotlib.axes import Axes

BACKGROUND = "background"
_LABELS = {"storms": "in storms", "spoilt": "where spoilt"}


@dataclass(frozen=True, repr=False, eq=False)
class TwinResult:
    """What ``twin`` gives. It prints as a table."""

    seeds: list[int]
    errors: dict[str, dict[str, Floats]]
    """For ``'background'`` and each set-up, then ``'overall'``, ``'storms'`` and ``'elsewhere'``:
    each seed's RMS error of a wind component in m/s. NaN where a seed has no such cells. With
    faults there is ``'spoilt'`` too."""
    winds: dict[str, Integers]
    """How many winds each set-up selected, for each seed."""

    def change(self, name: str, region: str = "overall") -> tuple[float, float]:
        """Return a set-up's error against the first set-up's, in per cent. Below 0 is better.

        The second number is half the width of the 95 % interval, from the seeds in pairs.
        """
        for word, known in ((name, self.errors), (region, self._regions)):
            if word not in known:
                raise UsageError(f"there is no '{word}'; {suggestion(word, known)}")
        return _interval(100 * (self.errors[name][region] / self._first[region] - 1))

    def plot(self, ax: Axes | None = None) -> Axes:
        """Draw the mean errors as bars, with their intervals and a dot for each seed."""
        ax = style.axes_for(ax, (7.5, 4))
        colours = [each["color"] for each in style.line_styles(list(self.errors)[1:]).values()]
        width = 0.84 / len(self.errors)
        for at, (name, errors) in enumerate(self.errors.items()):
            places = np.arange(len(self._regions)) + (at + 0.5) * width - 0.42
            means, halves = np.transpose([_interval(errors[region]) for region in self._regions])
            label = name.replace("$", r"\$").lstrip("_")
            colour = [style.GREY, *colours][at]
            ax.bar(places, means, 0.92 * width, yerr=halves, color=colour, label=label, capsize=2)
            for place, region in zip(places, self._regions, strict=True):
                beside = np.full(len(self.seeds), place - width / 4)
                ax.plot(beside, errors[region], "o", ms=2.5, mfc="white", mec="black", mew=0.4)
                if at > 1 and np.isfinite(change := self.change(name, region)[0]):
                    top = np.nanmax([*errors[region], sum(_interval(errors[region]))])
                    text = f"{change:+.0f} %"
                    ax.annotate(text, (place, top), (0, 5), textcoords="offset points", ha="center")
        ax.set_xticks(range(len(self._regions)), self._regions.values())
        ax.set_ylabel("RMS error of a wind component (m/s)")
        ax.set_xlabel(f"Simulated winds, {self._how_many()}")
        ax.set_ylim(bottom=0)
        return style.finish(ax)

    def __repr__(self) -> str:
        rows = [["", "winds", *self._regions.values()]]
        for name, errors in self.errors.items():
            winds = f"{self.winds[name].mean():,.0f}"
            rows.append([name, winds, *(_text(_interval(errors[x]), 2) for x in self._regions)])
        first, *others = list(self.errors)[1:]
        if others:
            rows += [[""] * len(rows[0]), [f"against {first}", *[""] * (len(rows[0]) - 1)]]
        for name in others:
            usual = self.winds[first].sum()
            ratio = f"{self.winds[name].sum() / usual:.2f} x" if usual else "-"
            changes = (_text(self.change(name, x), 1, "+", " %") for x in self._regions)
            rows.append([name, ratio, *changes])
        widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
        lines = (
            "   ".join([row[0].ljust(widths[0]), *map(str.rjust, row[1:], widths[1:])]).rstrip()
            for row in rows
        )
        title = f"RMS error of a wind component in m/s. Simulated winds, {self._how_many()}."
        return "\n".join([title, "", *lines])

    @property
    def _regions(self) -> dict[str, str]:
        return {name: _LABELS.get(name, name) for name in self.errors[BACKGROUND]}

    @property
    def _first(self) -> dict[str, Floats]:
        return list(self.errors.values())[1]

    def _how_many(self) -> str:
        count = len(self.seeds)
        return "one seed" if count == 1 else f"mean of {count} seeds with its 95 % interval"


def _interval(values: Floats) -> tuple[float, float]:
    """Return the mean, and half the width of Student's 95 % interval."""
    from scipy.special import stdtrit

    known = values[np.isfinite(values)]
    if len(known) < 2:
        return float(known[0]) if len(known) else np.nan, np.nan
    error = known.std(ddof=1) / np.sqrt(len(known))
    return float(known.mean()), float(stdtrit(len(known) - 1, 0.975) * error)


def _text(interval: tuple[float, float], places: int, sign: str = "", unit: str = "") -> str:
    mean, half = interval
    if np.isnan(mean):
        return "-"
    return f"{mean:{sign}.{places}f}" + ("" if np.isnan(half) else f" ± {half:.{places}f}") + unit
