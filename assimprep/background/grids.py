"""Model grids, and bilinear interpolation on them."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple, Protocol

import numpy as np
from numpy.typing import ArrayLike

from assimprep.arrays import Booleans, Floats, Integers
from assimprep.background.interpolation import Interpolation, from_corners
from assimprep.conventions.arguments import each_as_floats

_POLAR = 80.0  # degrees: beyond this a reduced row is so short that its "east" swings round
_STEP = 1e-4  # degrees, to find where north lies in a projection

ON_EDGE = 1e-3  # of a cell: coordinates are rounded, and the outermost points must still count
ON_POINT = 1e-9


class Grid(Protocol):
    """The points that a field is given at. All that a kind of grid must do is give weights."""

    size: int

    def coordinates(self) -> tuple[Floats, Floats]:
        """Return the latitude and longitude of every point, flattened."""

    def interpolation(
        self, latitude: ArrayLike, longitude: ArrayLike, grid_relative: bool = False
    ) -> Interpolation:
        """Interpolate to these places. Winds are along the grid's axes if ``grid_relative``."""


@dataclass(frozen=True)
class OnAxes(Interpolation):
    """Knows its grid, whose two axes a caller could flip or swap."""

    grid: RectangularGrid


class RectangularGrid:
    """Points on two axes: latitude-longitude, Gaussian, rotated or projected.

    Fields have the shape ``(y, x)``. The axes may rise or fall, and need not be even. A gap
    in an axis that is otherwise even is a hole, and nothing is interpolated across it.

    Parameters
    ----------
    x, y
        Longitudes and latitudes in degrees, or with ``crs`` its coordinates.
    crs
        A conformal projection or a rotated pole, as anything that ``pyproj.CRS`` takes.

    >>> grid = RectangularGrid(x=[0, 90, 180, 270], y=[10, 0])
    >>> grid.interpolation([5.0], [-45.0]).of_scalar(np.arange(8.0)).tolist()
    [3.5]
    """

    def __init__(self, x: ArrayLike, y: ArrayLike, crs: Any = None) -> None:
        self.x, self.y, self.crs = np.asarray(x, float), np.asarray(y, float), crs
        self._angular = crs is None or self._transformer.target_crs.is_geographic
        if self._angular:
            self.x = unwrapped(self.x)
        for axis in (self.x, self.y):
            if not is_monotonic(axis):
                raise ValueError("a grid's axis must have two or more points, rising or falling")
        self.size = len(self.x) * len(self.y)

    def coordinates(self) -> tuple[Floats, Floats]:
        """Return the latitude and longitude of every point, flattened."""
        return self.unprojected(*(axis.ravel() for axis in np.meshgrid(self.x, self.y)))

    def unprojected(self, x: Floats, y: Floats) -> tuple[Floats, Floats]:
        """Return the latitude and longitude at these coordinates of the grid."""
        if self.crs is not None:
            x, y = self._transformer.transform(x, y, direction="INVERSE")
        return y, x

    def interpolation(
        self, latitude: ArrayLike, longitude: ArrayLike, grid_relative: bool = False
    ) -> Interpolation:
        """Interpolate to these places. Winds are along the grid's axes if ``grid_relative``."""
        latitude, longitude = np.atleast_1d(*each_as_floats(latitude=latitude, longitude=longitude))
        x, y = self._projected(latitude, longitude)
        column = along_circle(self.x, x) if self._angular else along(self.x, x)
        rows, over_pole = between_rows(
            self.y, y, polar_caps=self._angular and is_whole_circle(self.x)
        )
        points, weights = _corners(rows, len(self.x), column, column)
        turned = np.flatnonzero(over_pole)
        turn: Floats = np.zeros((0, 4))
        if len(turned):
            near = along_circle(self.x, x[turned])
            far = along_circle(self.x, x[turned] + 180)
            in_cap = Between._make(part[turned] for part in rows)
            points[turned], weights[turned] = _corners(in_cap, len(self.x), near, far)
            turn = _polar_turn(self.x[points[turned] % len(self.x)], x[turned], y[turned])
        if self.crs is not None:
            everywhere: Floats = np.zeros(points.shape)
            if grid_relative:
                everywhere[turned] = turn
                everywhere += self._north_angle(latitude, longitude, x, y)[:, None]
            else:
                everywhere = self._corner_turn(points, latitude, longitude, x, y)
            turned, turn = np.arange(len(x)), np.nan_to_num(everywhere)
        inside = rows.inside & column.inside
        return OnAxes(
            **vars(from_corners(points, weights, self.size, inside, turned, turn)), grid=self
        )

    def _projected(self, latitude: Floats, longitude: Floats) -> tuple[Floats, Floats]:
        if self.crs is None:
            return longitude, latitude
        # Two rows, because pyproj takes an array of one element for a scalar.
        twice = np.stack([longitude] * 2), np.stack([latitude] * 2)
        given = twice if len(latitude) == 1 else (longitude, latitude)
        x, y = (np.ravel(part)[: len(latitude)] for part in self._transformer.transform(*given))
        placed = np.isfinite(x) & np.isfinite(y)
        return np.where(placed, x, np.nan), np.where(placed, y, np.nan)

    def _north_angle(self, latitude: Floats, longitude: Floats, x: Floats, y: Floats) -> Floats:
        """Return the angle from the grid's y axis clockwise to north."""
        step = np.where(latitude > 0, -_STEP, _STEP)
        next_x, next_y = self._projected(latitude + step, longitude)
        along_x = next_x - x
        if self._angular:
            along_x = ((along_x + 180) % 360 - 180) * np.cos(np.radians(y))
        return np.arctan2(along_x / step, (next_y - y) / step)

    def _corner_turn(
        self, points: Integers, latitude: Floats, longitude: Floats, x: Floats, y: Floats
    ) -> Floats:
        """Near a pole inside the grid, each corner's north is not the place's own."""
        turn = np.zeros(points.shape)
        polar = np.flatnonzero((np.abs(latitude) > _POLAR) & np.isfinite(x + y))
        row, column = np.divmod(points[polar], len(self.x))
        _, east = self.unprojected(self.x[column], self.y[row])
        turn[polar] = _polar_turn(east, longitude[polar], latitude[polar])
        return turn

    @cached_property
    def _transformer(self) -> Any:
        import pyproj

        crs = pyproj.CRS(self.crs)
        earth = crs.source_crs if crs.is_derived and crs.is_geographic else crs.geodetic_crs
        return pyproj.Transformer.from_crs(earth, crs, always_xy=True)


class ReducedGrid:
    """Rows of latitude with fewer points towards the poles, such as an octahedral grid.

    Fields are flat, row after row, each running east.

    Parameters
    ----------
    latitudes, counts
        Each row's latitude, and the number of points that would go round it.
    first, held
        For part of the globe: each row's first longitude, and the points that it holds.
    """

    def __init__(
        self,
        latitudes: ArrayLike,
        counts: ArrayLike,
        first: ArrayLike = 0.0,
        held: ArrayLike | None = None,
    ) -> None:
        self.latitudes, self.counts = np.asarray(latitudes, float), np.asarray(counts, np.int32)
        self._first = np.broadcast_to(np.asarray(first, float), self.counts.shape)
        self._held = self.counts if held is None else np.asarray(held, np.int32)
        self._starts = (np.cumsum(self._held) - self._held).astype(np.int32)
        self.size = int(self._held.sum())

    def coordinates(self) -> tuple[Floats, Floats]:
        """Return the latitude and longitude of every point."""
        return np.repeat(self.latitudes, self._held), self._longitudes(
            np.repeat(np.arange(len(self.counts)), self._held), np.arange(self.size)
        )

    def interpolation(
        self, latitude: ArrayLike, longitude: ArrayLike, grid_relative: bool = False
    ) -> Interpolation:
        """Interpolate to these places: along the two nearest rows, then between them."""
        latitude, longitude = np.atleast_1d(*each_as_floats(latitude=latitude, longitude=longitude))
        whole = bool((self._held == self.counts).all())
        rows, over_pole = between_rows(self.latitudes, latitude, polar_caps=whole)
        first = self._in_row(rows.first, longitude)
        second = self._in_row(rows.second, longitude + 180.0 * over_pole)
        points, weights = _corners(rows, 0, first, second)
        turned = np.flatnonzero(over_pole | (np.abs(latitude) > _POLAR))
        row = np.repeat([rows.first[turned], rows.second[turned]], 2, axis=0).T
        east = self._longitudes(row, points[turned])
        turn = np.nan_to_num(_polar_turn(east, longitude[turned], latitude[turned]))
        inside = rows.inside & (first.inside | (rows.weight == 1))
        inside &= second.inside | (rows.weight == 0)
        return from_corners(points, weights, self.size, inside, turned, turn)

    def _longitudes(self, row: Integers, point: Integers) -> Floats:
        return self._first[row] + (point - self._starts[row]) * 360.0 / self.counts[row]

    def _in_row(self, row: Integers, longitude: Floats) -> Between:
        count, held, start = self.counts[row], self._held[row], self._starts[row]
        turns = (longitude - self._first[row]) * (1 / 360) + ON_POINT / count
        position = (turns - np.floor(turns)) * count - ON_POINT
        inside = (position <= held - 1 + ON_EDGE) | ((held == count) & ~np.isnan(position))
        position[~inside] = 0
        west = np.minimum(position.astype(np.int32), held - 1)
        east = np.where(west + 1 < held, west + 1, np.where(held == count, 0, west))
        return Between(start + west, start + east, snapped(position - west), inside)


def follows_meridians(grid: Grid) -> bool:
    """Return whether a grid's axes are east and north, so that its winds need no turning."""
    if tiles := getattr(grid, "grids", None):
        return all(map(follows_meridians, tiles))
    return isinstance(grid, ReducedGrid) or (isinstance(grid, RectangularGrid) and grid.crs is None)


def axis_direction(grid: Grid, latitude: ArrayLike, longitude: ArrayLike) -> Floats:
    """Return the degrees from east anticlockwise to a grid-relative u at places; NaN outside."""
    operator = grid.interpolation(latitude, longitude, grid_relative=True)
    east, north = operator.of_wind(np.ones(grid.size), np.zeros(grid.size))
    return np.degrees(np.arctan2(north, east))


def _corners(rows: Between, width: int, first: Between, second: Between) -> tuple[Integers, Floats]:
    points, weights = np.empty((len(rows.first), 4), np.int32), np.empty((len(rows.first), 4))
    for at, row, share, within in (
        (0, rows.first, 1 - rows.weight, first),
        (2, rows.second, rows.weight, second),
    ):
        points[:, at], points[:, at + 1] = row * width + within.first, row * width + within.second
        weights[:, at + 1] = eastern = share * within.weight
        weights[:, at] = share - eastern
    return points, weights


def _polar_turn(corner_longitude: Floats, longitude: Floats, latitude: Floats) -> Floats:
    """Seen from above a pole, east turns by the difference in longitude."""
    return np.radians(corner_longitude - longitude[:, None]) * np.sign(latitude)[:, None]


class Between(NamedTuple):
    """Two neighbours along an axis, and the weight of the second."""

    first: Integers
    second: Integers
    weight: Floats
    inside: Booleans


def is_monotonic(axis: Floats) -> bool:
    """Return whether an axis has two or more points, and rises or falls throughout."""
    return axis.ndim == 1 and len(axis) > 1 and abs(np.sign(np.diff(axis)).sum()) == len(axis) - 1


def unwrapped(longitudes: Floats) -> Floats:
    """Make longitudes run one way, wherever they wrap and however wide a hole they have.

    >>> unwrapped(np.array([0.0, 10, 20, -20, -10])).tolist()
    [0.0, 10.0, 20.0, 340.0, 350.0]
    """
    shortest = np.unwrap(longitudes, period=360)
    if is_monotonic(shortest) or shortest.ndim != 1 or len(shortest) < 3:
        return shortest
    steps = np.diff(shortest, prepend=shortest[0])
    ways = (shortest + 360 * sense * np.cumsum(sense * steps < 0) for sense in (1, -1))
    return next((each for each in ways if np.ptp(each) <= 360), shortest)


def along(axis: Floats, position: Floats) -> Between:
    """Find each position's neighbours. One beyond an end or in a hole is not inside."""
    falling, last = axis[0] > axis[-1], len(axis) - 1
    rising = axis[::-1] if falling else axis
    steps = np.diff(rising)
    holes = _holes(steps)
    near = ON_EDGE * np.where(holes, steps.min(), steps)
    index = np.interp(position, rising, np.arange(last + 1.0))
    inside = (position >= rising[0] - near[0]) & (position <= rising[-1] + near[-1])
    for hole in np.flatnonzero(holes):
        inside &= (position <= rising[hole] + near[hole]) | (
            position >= rising[hole + 1] - near[hole]
        )
        within = (index > hole) & (index < hole + 1)
        index[within] = np.rint(index[within])
    index[~inside] = 0
    if falling:
        index = last - index
    first = np.minimum(index.astype(np.int32), last - 1)
    return Between(first, first + 1, snapped(index - first), inside)


def along_circle(axis: Floats, longitude: Floats) -> Between:
    """Do as ``along`` does, on an axis of longitudes."""
    count, ring = len(axis), _closed(axis)
    west = axis.min() - ON_EDGE * np.abs(np.diff(axis)).min() if ring is None else ring.min()
    longitude = longitude - 360 * np.floor((longitude - west) * (1 / 360))
    between = along(axis if ring is None else ring, longitude)
    between.second[between.second == count] = 0
    return between


def between_rows(axis: Floats, position: Floats, polar_caps: bool) -> tuple[Between, Booleans]:
    """Find the two rows. Beyond a global grid's last row, the second is that row's far side."""
    rows, over_pole = along(axis, position), np.zeros(len(position), dtype=bool)
    for row, neighbour in ((0, 1), (len(axis) - 1, len(axis) - 2)) if polar_caps else ():
        edge, spacing = axis[row], axis[row] - axis[neighbour]
        gap = abs(np.copysign(90, spacing) - edge)
        if 0 < gap <= 1.01 * abs(spacing):
            cap = np.flatnonzero((position - edge) * spacing > 0)
            rows.first[cap] = rows.second[cap] = row
            rows.weight[cap] = np.abs(position[cap] - edge) / (2 * gap)
            rows.inside[cap] = over_pole[cap] = True
    return rows, over_pole


def is_whole_circle(longitudes: Floats) -> bool:
    """Return whether longitudes go round the globe with no hole."""
    ring = _closed(longitudes)
    return ring is not None and not _holes(np.abs(np.diff(ring))).any()


def snapped(weight: Floats) -> Floats:
    """Return a place on a grid point no weight at all from its neighbour, which may be missing."""
    weight[weight < ON_POINT] = 0
    weight[weight > 1 - ON_POINT] = 1
    return weight


def _closed(axis: Floats) -> Floats | None:
    """Return an axis whose last point is its first again, if its ends are neighbours."""
    if np.ptp(axis) >= 360:
        return axis
    ring = np.append(axis, axis[0] + np.copysign(360, axis[1] - axis[0]))
    steps = np.abs(np.diff(ring))
    return ring if steps[-1] <= 1.01 * steps[:-1][~_holes(steps)[:-1]].max() else None


def _holes(steps: Floats) -> Booleans:
    """Return a mask of the wide steps that break a run of even ones.

    A stretched axis widens gradually.
    """
    usual = np.median(steps)
    widest_beside = np.maximum(np.append(steps[1:], 0), np.append(0, steps[:-1]))
    sudden = (steps > 5 * widest_beside) & (widest_beside > 0)
    even = np.abs(steps - usual) < 0.05 * usual
    if even.sum() < max(2, len(steps) / 2):
        return sudden
    beside = np.pad(even, 1, constant_values=True)
    before, after = beside[:-2], beside[2:]
    return (steps > 1.5 * usual) & before & after | (steps > 5 * usual) & (before | after)
