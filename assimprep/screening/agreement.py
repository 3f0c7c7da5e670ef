"""Tell whether two sets of winds can be honest accounts of the same weather.

Forecasts differ by 2 m/s or so in each component, by more in a storm, and alike over hundreds of
kilometres. So the measures are medians, differences count against the speed, and every limit
widens as the number of separate regions falls.
"""

from collections.abc import Iterator
from copy import copy
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from assimprep.arrays import Array, Booleans, Floats, Integers, Times
from assimprep.sphere import EARTH_RADIUS, unit_vectors

_FEWEST_CELLS = 50
_WIDER_THAN_A_STORM = 400  # cells
_ERROR_LENGTH = 600_000.0  # m
_USUAL_DIFFERENCE = 2.8  # m/s, of the vector: 2 in each component
_SHARE_OF_A_GALE = 0.3
_FIT = 0.35  # of the speed
_LIGHT_WIND = 4.0  # m/s: below it, direction and ratio say little

# For the turn in degrees, the logarithm of the speeds' ratio, and the median and upper quartile
# of the difference over the usual one: the limit for a whole orbit, and what one region may add.
_LIMITS = np.array([12, 0.22, 1.1, 1.7])
_CHANCE = np.array([95, 0.8, 2.3, 3.2])

_STRETCHES = 3, 10, 30  # minutes: a short one shows a gross fault, and a long one a slight one
_ODD_DIFFERENCE = 1.5, 0.3  # m/s, and share of the speed: one wind in five is beyond both
_ODD_SHARE = 0.4  # of winds: a stretch with fewer odd ones is not looked at
_CLEAR_SHARE = 0.3  # and a minute with fewer is no part of a bad one
_BYSTANDER = 0.25  # of the worst run's excess: a run with less only lies beside a bad one
_MOST_CELLS = 4000  # more would only take longer


@dataclass(frozen=True)
class Disagreement:
    """How some winds differ from their reference."""

    cells: int
    difference: float
    """The median length of the vector difference, in m/s."""
    turn: float | None
    """Degrees clockwise, if the winds are turned by one angle."""
    scale: float | None
    """The ratio of the speeds, if it is far from 1."""
    speeds_agree: bool
    is_plain: bool
    """Whether the winds are far apart, or fit once the turn and the scale are undone. A forecast
    that has missed some weather can seem turned or scaled over a small area, but does not fit."""


def disagreement(
    wind: tuple[Floats, Floats],
    reference: tuple[Floats, Floats],
    latitude: Floats,
    longitude: Floats,
) -> Disagreement | None:
    """Compare eastward and northward components. Give None if they are alike, or too few."""
    one, other = (u + 1j * v for u, v in (wind, reference))
    known = np.isfinite(one + other)
    if known.sum() < _FEWEST_CELLS:
        return None
    one, other = one[known], other[known]
    speed, other_speed, difference = np.abs(one), np.abs(other), np.abs(one - other)
    usual = np.maximum(_USUAL_DIFFERENCE, _SHARE_OF_A_GALE * (speed + other_speed) / 2)
    strong = speed + other_speed > 2 * _LIGHT_WIND
    turn, scale = 0.0, 1.0
    if strong.sum() >= max(_FEWEST_CELLS, len(strong) / 4):
        turn, scale = _turn_and_scale(one[strong], other[strong])
    measures = np.abs([turn, np.log(max(scale, 0.01)), *_quantiles(difference / usual, 0.5, 0.75)])
    if not (measures > _LIMITS).any():
        return None
    chance = _CHANCE / np.sqrt(_regions(latitude[known], longitude[known]) - 0.5)
    beyond = measures > np.hypot(_LIMITS, chance)
    if not beyond.any():
        return None
    undone = one * np.exp(1j * np.radians(turn)) / max(scale, 0.01)
    brisk = np.abs(undone) + other_speed > 2 * _LIGHT_WIND
    fits = np.abs(undone - other) < _FIT * np.abs(other)
    is_far = beyond[2:].any() and len(one) >= _WIDER_THAN_A_STORM
    return Disagreement(
        is_plain=bool(is_far or (brisk & fits).sum() > max(brisk.sum(), len(one) / 3) / 2),
        cells=len(one),
        difference=float(np.median(difference)),
        turn=turn if beyond[0] else None,
        scale=scale if beyond[1] else None,
        speeds_agree=bool(2 * np.var(speed - other_speed) <= np.var(other_speed)),
    )


def _quantiles(values: Floats, *shares: float) -> Floats:
    """As ``np.quantile``, which takes several times as long over so few values."""
    last = len(values) - 1
    return np.interp(np.multiply(shares, last), np.arange(last + 1), np.sort(values))


def _turn_and_scale(one: Array, other: Array) -> tuple[float, float]:
    turns = other * one.conj()
    mean = (turns / np.maximum(np.abs(turns), 1e-9)).mean()
    [scale] = _quantiles(np.abs(one) / np.maximum(np.abs(other), 0.01), 0.5)
    return float(np.angle(mean, deg=True)) if abs(mean) > 0.75 else 0.0, float(scale)


def _regions(latitude: Floats, longitude: Floats) -> float:
    """Count the independent errors among the points: one over their mean correlation."""
    place = unit_vectors(latitude, longitude) * EARTH_RADIUS / _ERROR_LENGTH
    cubes = place.round()
    _, first, counts = np.unique(cubes @ [1, 100, 10_000], return_index=True, return_counts=True)
    cubes = cubes[first]
    squares = (cubes**2).sum(axis=1)
    correlation = np.exp(cubes @ cubes.T - (squares[:, None] + squares) / 2)
    return float(counts.sum() ** 2 / (counts @ correlation @ counts))


class Stretch(NamedTuple):
    """Some minutes in which two sets of winds disagree."""

    start: np.datetime64
    end: np.datetime64
    """The second after the last."""
    found: Disagreement

    def holds(self, time: Times) -> Booleans:
        """Return a mask of the times in it."""
        return (time >= self.start) & (time < self.end)


class Comparison:
    """Two sets of winds, as u + iv, along one satellite's track or in one cycle."""

    def __init__(
        self, wind: Array, reference: Array, latitude: Floats, longitude: Floats, time: Times
    ) -> None:
        known = np.flatnonzero(np.isfinite(wind + reference))
        known = known[np.lexsort([longitude[known], latitude[known], time[known]])]
        self._order = known
        self._lengths: tuple[int, ...] = _STRETCHES
        self._wind, self._reference = wind[known], reference[known]
        self._latitude, self._longitude = latitude[known], longitude[known]
        self._minute = time[known].view(np.int64) // 60

    def side(self, these: Booleans) -> "Comparison":
        """Return the comparison of one side of a swath, which a storm can fill for some minutes."""
        side, rows = copy(self), these[self._order]
        for name in "_order", "_wind", "_reference", "_latitude", "_longitude", "_minute":
            setattr(side, name, getattr(self, name)[rows])
        side._lengths = _STRETCHES[1:]
        return side

    def whole(self) -> Stretch | None:
        """Judge all the winds together."""
        return self._judged(*self._minute[[0, -1]] + [0, 1]) if len(self._minute) else None

    def unlike(self) -> list[Stretch]:
        """Return the bad stretches, or all the winds as one if they are bad for the most part."""
        stretches, whole = [*self.stretches()], self.whole()
        if not whole:
            return stretches
        is_rest = np.ones(len(self._minute), dtype=bool)
        for each in stretches:
            is_rest[slice(*np.searchsorted(self._minute, _minutes(each)))] = False
        # A slight fault shows only in the whole, and one that is nearly everywhere is one fault.
        is_partly_sound = 0.2 < is_rest.mean() < 0.8 and not self._shares(whole.found, is_rest)
        return stretches if is_partly_sound else [whole]

    def _shares(self, found: Disagreement, these: Booleans) -> bool:
        """Return whether some winds are nearer their reference with a turn and scale undone."""
        wind, reference = self._wind[these], self._reference[these]
        undone = wind * np.exp(1j * np.radians(found.turn or 0)) / max(found.scale or 1, 0.01)
        return bool(np.median(np.abs(undone - reference)) < np.median(np.abs(wind - reference)))

    def agrees(self, stretch: Stretch) -> bool:
        """Return whether there are enough winds in a stretch, and they agree."""
        start, end = _minutes(stretch)
        return len(self._rows(start, end)) >= _FEWEST_CELLS and not self._judged(start, end)

    def stretches(self) -> Iterator[Stretch]:
        """Yield each run of minutes in which the winds disagree."""
        if not len(self._minute):
            return
        first, speed = self._minute[0], (np.abs(self._wind) + np.abs(self._reference)) / 2
        least = np.maximum(_ODD_DIFFERENCE[0], _ODD_DIFFERENCE[1] * speed)
        odd = np.bincount(self._minute - first, np.abs(self._wind - self._reference) > least)
        count = np.bincount(self._minute - first)
        is_clear = (count >= _FEWEST_CELLS / 2) & (odd < _CLEAR_SHARE * count)
        verdicts = self._verdicts(first, odd - _ODD_SHARE * count, is_clear)
        # A fault goes on, through calms and over land, until a minute is clearly sound.
        doubtful = np.flatnonzero(~is_clear & (count > 0))
        breaks = np.diff(np.cumsum(is_clear)[doubtful]) + (np.diff(doubtful) > _STRETCHES[1])
        for run in np.split(doubtful, np.flatnonzero(breaks) + 1) if verdicts else ():
            if bad := [minute for minute in run.tolist() if minute in verdicts]:
                near = run[(run >= bad[0] - _STRETCHES[0]) & (run <= bad[-1] + _STRETCHES[0])]
                margin = len(bad) // 4  # its ends may be partly sound
                core = self._judged(first + bad[margin], first + bad[-1 - margin] + 1)
                found = core.found if core else verdicts[bad[len(bad) // 2]]
                yield Stretch(_time(first + near[0]), _time(first + near[-1] + 1), found)

    def _verdicts(self, first: int, excess: Floats, is_clear: Booleans) -> dict[int, Disagreement]:
        """Judge the overlapping stretches that have an excess of odd winds, the shortest first."""
        verdicts: dict[int, Disagreement] = {}
        for length in self._lengths:
            known, sums = set(verdicts), np.convolve(excess, np.ones(length))
            for last in np.flatnonzero(sums > 0)[:: length // 3].tolist():
                minutes = range(max(last + 1 - length, 0), min(last + 1, len(excess)))
                ends = first + minutes.start, first + minutes.stop
                stretch = self._judged(*ends) if known.isdisjoint(minutes) else None
                if stretch and stretch.found.is_plain:
                    verdicts |= dict.fromkeys(_to_blame(minutes, excess, is_clear), stretch.found)
        return verdicts

    def _rows(self, start: int, end: int) -> Integers:
        rows = np.arange(*np.searchsorted(self._minute, [start, end]))
        return rows[:: len(rows) // _MOST_CELLS + 1]

    def _judged(self, start: int, end: int) -> Stretch | None:
        rows = self._rows(start, end)
        wind, reference = ((x[rows].real, x[rows].imag) for x in (self._wind, self._reference))
        found = disagreement(wind, reference, self._latitude[rows], self._longitude[rows])
        return Stretch(_time(start), _time(end), found) if found else None


def _to_blame(minutes: range, excess: Floats, is_clear: Booleans) -> list[int]:
    """Return the minutes that make a stretch bad, of the runs between its clear ones."""
    doubtful = np.array(minutes)[~is_clear[minutes]]
    run = np.cumsum(is_clear)[doubtful]
    sums = np.bincount(run, excess[doubtful])
    return list(doubtful[sums[run] >= _BYSTANDER * sums.max(initial=0)].tolist())


def _time(minute: int) -> np.datetime64:
    return np.datetime64(60 * int(minute), "s")


def _minutes(stretch: Stretch) -> list[int]:
    return [int(each.astype(np.int64)) // 60 for each in (stretch.start, stretch.end)]
