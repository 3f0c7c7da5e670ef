"""Each satellite's series over many cycles, its alarms, and the mean O-B by place."""

from collections.abc import Container, Iterator, Mapping, Sequence
from statistics import median
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from assimprep.arrays import Floats
from assimprep.cells import WindCells
from assimprep.conventions.times import parse_date
from assimprep.instruments import satellite_name
from assimprep.monitoring import style
from assimprep.monitoring.charts import FEWEST_IN_BIN, compared
from assimprep.monitoring.statistics import departures
from assimprep.status import Status

if TYPE_CHECKING:
    from matplotlib.axes import Axes

RECENT = 28
FEWEST_CYCLES = 8

_FEWEST_CELLS = 100  # for a rate or a bias to mean anything
_SPREADS = 5
_MAD_TO_SIGMA = 1.4826
_LEAST_MARGINS = {"rejection_rate": 0.05, "bias": 0.2, "age": 60}
_COUNT_MARGINS = 0.3, 0.5  # the least and the greatest, as shares of the usual count

BOX = 5  # degrees


class Entry(NamedTuple):
    """One satellite in one cycle. O-B is of the speed in m/s, over the cells that were checked."""

    date: str
    satellite: str
    winds: int = 0
    """Cells in the window that came with a wind. Copies count once."""
    checked: int = 0
    selected: int = 0
    rejection_rate: float | None = None
    """The share that a check rejected. Slow winds are left out, since they follow the weather."""
    bias: float | None = None
    spread: float | None = None
    direction_bias: float | None = None
    direction_spread: float | None = None
    age: int | None = None
    """Minutes from the newest wind to the end of the window."""


def series(cycles: Sequence[Mapping[str, Any]]) -> list[Entry]:
    """List the entries of these statistics. A satellite once seen has one in each later cycle."""
    entries = []
    seen: set[int] = set()
    for statistics in sorted(cycles, key=lambda each: each["date"]):
        own = {each["wmo_id"]: name for name, each in statistics["satellites"].items()}
        seen |= own.keys()
        for number in sorted(seen):
            blank = Entry(statistics["date"], satellite_name(number))
            entries.append(_filled(blank, statistics, own[number]) if number in own else blank)
    return entries


def winds_received(statistics: Mapping[str, Any]) -> int:
    """Count a cycle's cells that lay in the window and came with a wind."""
    return sum(_feed(statistics, name)["winds"] for name in statistics["satellites"])


def _filled(blank: Entry, statistics: Mapping[str, Any], name: str) -> Entry:
    counts, feed = statistics["satellites"][name], _feed(statistics, name)
    screened = _total(counts, Status.NEAR_LAND)
    # To lie outside a regional model's domain says nothing against a wind.
    not_rejected = _total(counts, Status.MONITORED) + counts["status"]["no_background"]
    lost_later = 1 - not_rejected / screened if screened else 0
    rejected, brisk = feed["rejected"] + lost_later * feed["screened"], feed["winds"] - feed["slow"]
    checked = counts["o_minus_b"]["checked"]
    return blank._replace(
        winds=feed["winds"],
        checked=checked["count"],
        selected=counts["status"]["selected"],
        rejection_rate=round(rejected / brisk, 4) if brisk > 0 else None,
        bias=checked["speed"]["mean"],
        spread=checked["speed"]["std"],
        direction_bias=checked.get("direction", {}).get("mean"),
        direction_spread=checked.get("direction", {}).get("std"),
        age=feed.get("age"),
    )


def _feed(statistics: Mapping[str, Any], name: str) -> Mapping[str, Any]:
    """Where the feeds were not recorded, the statuses give all but the copies of rejected cells."""
    if name in statistics.get("feeds", {}):
        return statistics["feeds"][name]
    counts = statistics["satellites"][name]
    winds = _total(counts, Status.FLAGGED) - counts["status"]["duplicate"]
    slow = counts["status"]["low_speed"] + counts["flags"]["low_wind"]
    screened = _total(counts, Status.NEAR_LAND)
    rejected = winds - slow - screened - counts["status"].get("incomplete", 0)
    return {"winds": winds, "slow": slow, "screened": screened, "rejected": rejected}


def _total(counts: Mapping[str, Any], reached: Status) -> int:
    later = sum(counts["status"].get(each.label, 0) for each in reached.and_later())
    return later - counts["superobs"]


def plot_series(
    entries: Sequence[Entry],
    measure: str,
    label: str,
    alarming: Sequence[tuple[str, str]] = (),
    ax: "Axes | None" = None,
) -> "Axes":
    """Draw one measure for each satellite, with a ring at each alarming (date, satellite)."""
    ax = style.axes_for(ax)
    from matplotlib.dates import AutoDateLocator, ConciseDateFormatter

    def points(these: Sequence[Entry]) -> tuple[Any, Floats]:
        times = [parse_date(each.date) for each in these]
        return times, np.array([getattr(each, measure) for each in these], dtype=float)

    for name, look in style.line_styles(dict.fromkeys(e.satellite for e in entries)).items():
        ax.plot(*points([each for each in entries if each.satellite == name]), label=name, **look)
    if ringed := [each for each in entries if each[:2] in alarming]:
        ring: dict[str, Any] = {"color": "black", "fillstyle": "none", "clip_on": False}
        ax.plot(*points(ringed), "o", markersize=11, label="alarm", **ring)
    if len(times := sorted(set(points(entries)[0]))) > 1:  # also where values are missing
        margin = (times[-1] - times[0]) / 25
        ax.set_xlim(times[0] - margin, times[-1] + margin)
    locator = AutoDateLocator(minticks=2, maxticks=7)
    ax.xaxis.set(major_locator=locator, major_formatter=ConciseDateFormatter(locator))
    ax.set(ylabel=label, xlabel="cycle (UTC)")
    if not measure.endswith("bias"):
        ax.set_ylim(0, 1.05 * ax.get_ylim()[1])
    return style.finish(ax)


class Alarm(NamedTuple):
    """A value outside the range that the cycles before it set."""

    date: str
    satellite: str
    measure: str
    value: float
    low: float
    high: float

    def __str__(self) -> str:
        if self.measure == "age":
            return (
                f"{self.date} {self.satellite}: stale, its newest wind is from {self.value:,.0f} "
                f"minutes before the window's end, where up to {self.high:,.0f} is usual"
            )
        value, low, high = (
            f"{each:,.0f}" if self.measure == "winds" else f"{each:.2f}" for each in self[3:]
        )
        measure, unit = self.measure.replace("_", " "), " m/s" if self.measure == "bias" else ""
        return f"{self.date} {self.satellite}: {measure} {value}{unit}, outside {low} to {high}"


def find_alarms(entries: Sequence[Entry], judged_wrong: Container[str] = ()) -> list[Alarm]:
    """Hold each entry against the median and robust spread of that satellite's recent ones.

    The cycles of the dates in ``judged_wrong`` do not count among those.
    """
    names = dict.fromkeys(each.satellite for each in entries)
    return sorted(
        alarm
        for name in names
        for measure in ("winds", "rejection_rate", "bias", "age")
        for alarm in _alarms(
            [each for each in entries if each.satellite == name], measure, judged_wrong
        )
    )


def _alarms(
    entries: Sequence[Entry], measure: str, judged_wrong: Container[str]
) -> Iterator[Alarm]:
    entries = [each for each in entries if getattr(each, measure) is not None]
    if measure in ("rejection_rate", "bias"):
        basis = "checked" if measure == "bias" else "winds"
        entries = [each for each in entries if getattr(each, basis) >= _FEWEST_CELLS]
    values = [getattr(each, measure) for each in entries]
    history: list[float] = []
    for at, entry in enumerate(entries):
        recent = history[-RECENT:]
        if entry.date not in judged_wrong:
            history.append(values[at])
        if len(recent) < FEWEST_CYCLES:
            continue
        usual = median(recent)
        margin = _SPREADS * _MAD_TO_SIGMA * median(abs(each - usual) for each in recent)
        if measure == "winds":
            margin = min(max(margin, _COUNT_MARGINS[0] * usual), _COUNT_MARGINS[1] * usual)
        else:
            margin = max(margin, _LEAST_MARGINS[measure])
        low = 0 if measure == "age" else usual - margin
        if not low <= values[at] <= usual + margin:
            limits = round(low, 4), round(usual + margin, 4)
            yield Alarm(entries[at].date, entries[at].satellite, measure, values[at], *limits)


class MeanMap:
    """Sums of O-B in boxes of latitude and longitude."""

    def __init__(self) -> None:
        self._sums = np.zeros((4, 180 // BOX, 360 // BOX))

    def add(self, cells: WindCells) -> None:
        """Take in a cycle's compared cells."""
        cells = compared(cells[cells.judged == 0])
        row = np.minimum((cells.latitude + 90) // BOX, 180 // BOX - 1).astype(int)
        column = ((cells.longitude + 180) // BOX).astype(int)
        found = departures(cells, np.arange(len(cells)))
        counted = [np.ones(len(cells)), found["speed"], found["u"], found["v"]]
        for sums, values in zip(self._sums, counted, strict=True):
            np.add.at(sums, (row, column), values)

    @property
    def count(self) -> int:
        """The cells that it rests on."""
        return int(self._sums[0].sum())

    @property
    def means(self) -> Floats:
        """Of speed, u and v; NaN in a box with few cells."""
        return self._sums[1:] / np.where(self._sums[0] >= FEWEST_IN_BIN, self._sums[0], np.nan)

    def rows(self) -> Iterator[list[Any]]:
        """Yield a table of the boxes that are drawn, by their centres."""
        yield ["latitude", "longitude", "cells", "speed_bias", "u_bias", "v_bias"]
        means = self.means.round(4)
        for row, column in np.argwhere(np.isfinite(means[0])).tolist():
            centre = [(row + 0.5) * BOX - 90, (column + 0.5) * BOX - 180]
            yield [*centre, int(self._sums[0, row, column]), *means[:, row, column].tolist()]
