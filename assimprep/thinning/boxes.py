"""Thin in boxes and time bins, as ECCC's MIDAS lays them out: keep the best cell, or average."""

from collections.abc import Iterable, Sequence
from itertools import chain
from typing import Literal, NamedTuple

import numpy as np

from assimprep.arrays import Array, Booleans, Criterion, Floats, Integers, Times, best_of_each
from assimprep.sphere import east_and_north, great_circle_distance, positions, unit_vectors

GridKind = Literal["reduced", "regular"]

_EQUATOR = 40_000_000.0  # metres, as MIDAS takes it
_ON_EDGE = 1e-9  # of a box: rounding must not move a position that lies on an edge
_FEWEST_FOR_A_PLANE = 6

Tiebreak = Literal["time", "instrument", "distance"]
Distance = Literal["great_circle", "midas"]


class Boxes:
    """Bands of latitude, each cut into boxes from Greenwich eastwards.

    A position on an edge belongs to the band south of it and to the box east of it.

    Parameters
    ----------
    resolution
        Size of a box, in metres.
    grid
        ``'reduced'`` keeps that size towards the poles; ``'regular'`` keeps the number of boxes.

    >>> len(Boxes(100_000, "reduced")), len(Boxes(100_000, "regular"))
    (51330, 80000)
    """

    def __init__(self, resolution: float, grid: GridKind = "reduced") -> None:
        self._bands = max(1, int(_EQUATOR / 2 / resolution + 0.5))
        edges = np.abs(np.linspace(-90.0, 90.0, self._bands + 1))
        nearer_equator = np.minimum(edges[:-1], edges[1:]) * (grid == "reduced")
        around = _EQUATOR * np.cos(np.radians(nearer_equator)) / resolution
        self._per_band = np.maximum(1, np.floor(around + 0.5)).astype(np.int64)
        self._first = np.cumsum(self._per_band) - self._per_band

    def __len__(self) -> int:
        return int(self._per_band.sum())

    def containing(self, latitude: Floats, longitude: Floats) -> Integers:
        """Number the box that holds each position."""
        bands_south = np.ceil((latitude + 90.0) * (self._bands / 180.0) - _ON_EDGE) - 1
        band = np.clip(bands_south, 0, self._bands - 1).astype(np.intp)
        count = self._per_band[band]
        along = np.floor(longitude * count / 360.0 + _ON_EDGE).astype(np.int64)
        return self._first[band] + along % count

    def distance_to_centre(self, box: Integers, latitude: Floats, longitude: Floats) -> Floats:
        """Return the great-circle distance from each position to the centre of its box."""
        centre_latitude, along, count = self._place(box)
        centre_longitude = (along + 0.5) * 360.0 / count
        return great_circle_distance(latitude, longitude, centre_latitude, centre_longitude)

    def midas_distance(self, box: Integers, latitude: Floats, longitude: Floats) -> Floats:
        """Return MIDAS's distance to the centre: Euclidean, in hundredths of a degree."""
        centre_latitude, along, count = self._place(box)
        east = np.rint(longitude * 100) % 36000 - (36000 * (along + 1) // count - 18000 // count)
        return np.hypot(np.rint(latitude * 100) - np.round(centre_latitude * 100, 6), east)

    def _place(self, box: Integers) -> tuple[Floats, Integers, Integers]:
        band = np.searchsorted(self._first, box, side="right") - 1
        centre_latitude = (band + 0.5) * 180.0 / self._bands - 90.0
        return centre_latitude, box - self._first[band], self._per_band[band]


def time_bins(time: Times, centre: np.datetime64, step: int) -> tuple[Integers, Integers]:
    """Number bins of ``step`` minutes centred on the analysis time. Seconds are dropped.

    Returns each time's bin, and its minutes from the middle of that bin.

    >>> times = np.array(["2015-07-02T12:07:59", "2015-07-02T12:08:00"], "M8[s]")
    >>> [part.tolist() for part in time_bins(times, np.datetime64("2015-07-02T12"), 15)]
    [[0, 1], [7, 7]]
    """
    minutes = (time - centre).astype("m8[s]", copy=False).view(np.int64) // 60
    number = (2 * minutes + step) // (2 * step)
    return number, np.abs(minutes - number * step)


class Selection(NamedTuple):
    """The cells that stay, and a number for each cell's box and time bin."""

    kept: Booleans
    group: Integers

    def leaders(self) -> Integers:
        """Give, for each cell, the one that stays in its group."""
        kept = np.flatnonzero(self.kept)
        kept = kept[np.argsort(self.group[kept])]
        return kept[np.searchsorted(self.group[kept], self.group)]


def select(
    time: Times,
    latitude: Floats,
    longitude: Floats,
    priority: Array,
    *,
    boxes: Boxes,
    centre: np.datetime64,
    step: int,
    order: Sequence[Tiebreak] = ("time", "instrument", "distance"),
    distance: Distance = "great_circle",
    tie_breakers: Iterable[Criterion] = (),
) -> Selection:
    """Mark the one cell that stays in each box and time bin.

    ``order`` lists what decides: nearness to the middle of the bin, the lower ``priority``
    number, and nearness to the centre of the box.
    """
    measure = boxes.distance_to_centre
    if distance == "midas":
        latitude, longitude = _hundredths(latitude), _hundredths(longitude)
        measure = boxes.midas_distance
    box = boxes.containing(latitude, longitude)
    time_bin, minutes_off = time_bins(time, centre, step)
    group = time_bin * len(boxes) + box
    criteria: dict[Tiebreak, Criterion] = {
        "time": minutes_off.take,
        "instrument": priority.take,
        "distance": lambda rows: measure(box[rows], latitude[rows], longitude[rows]),
    }
    kept = best_of_each(group, chain((criteria[name] for name in order), tie_breakers))
    return Selection(kept, group)


def _hundredths(degrees: Floats) -> Floats:
    """Round halves up, as Fortran's NINT does with MIDAS's positive coordinates."""
    return np.floor(degrees * 100 + 0.5 + 1e-7) / 100


class Averager:
    """Means over groups of cells, which ``group`` numbers from 0."""

    def __init__(self, group: Integers, latitude: Floats, longitude: Floats) -> None:
        self._group, self.count = group, np.bincount(group)
        self._axes = east_and_north(latitude, longitude)
        self._places = unit_vectors(latitude, longitude)
        self.centroid = positions(self._of_vectors(self._places))

    def of_scalar(self, values: Floats) -> Floats:
        """Return each group's mean."""
        return np.bincount(self._group, values) / self.count

    def of_time(self, time: Times) -> Times:
        """Return each group's mean time, to the second."""
        return np.rint(self.of_scalar(time.astype(np.int64) * 1.0)).astype(np.int64).view("M8[s]")

    def of_wind(self, u: Floats, v: Floats) -> tuple[Floats, Floats]:
        """Return each group's mean vector in its centroid's east and north, also near a pole."""
        mean = self._of_vectors(u[:, None] * self._axes[0] + v[:, None] * self._axes[1])
        east, north = east_and_north(*self.centroid)
        return (mean * east).sum(axis=1), (mean * north).sum(axis=1)

    def scatter_of_wind(self, u: Floats, v: Floats) -> Floats:
        """Return a component's standard deviation in each group, about a plane if it has enough.

        A steady change across a box, as in a storm, does not spoil its mean.
        """
        east, north = (axis[self._group] for axis in east_and_north(*self.centroid))
        vectors = u[:, None] * self._axes[0] + v[:, None] * self._axes[1]
        wind = (vectors * east).sum(axis=1) + 1j * (vectors * north).sum(axis=1)
        has_plane = self.count >= _FEWEST_FOR_A_PLANE
        x, y = (
            (self._places * axis).sum(axis=1) * has_plane[self._group] for axis in (east, north)
        )
        left = self._without(wind, np.ones(len(wind)))
        left = self._without(self._without(left, x), self._without(y, x).real)
        freedom = np.maximum(self.count - 1 - 2 * has_plane, 1)
        return np.sqrt(np.bincount(self._group, np.abs(left) ** 2) / freedom / 2).round(6)

    def _without(self, values: Array, pattern: Floats) -> Array:
        """Take away, in each group, the multiple of a pattern that fits best."""
        fitted = self.of_scalar(values.real * pattern) + 1j * self.of_scalar(values.imag * pattern)
        return values - (fitted / (self.of_scalar(pattern**2) + 1e-14))[self._group] * pattern

    def _of_vectors(self, vectors: Floats) -> Floats:
        return np.column_stack([self.of_scalar(component) for component in vectors.T])


def superob_error(error: Floats, count: Integers, correlation: float) -> Floats:
    """Return the error of a mean of cells whose errors all correlate alike: σ √(ρ + (1 - ρ)/n).

    >>> superob_error(np.array([2.0, 2.0]), np.array([1, 4]), 0.0).tolist()
    [2.0, 1.0]
    """
    return error * np.sqrt(correlation + (1 - correlation) / count)
