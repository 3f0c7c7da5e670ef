"""A grid of rows and columns that is given by its positions, and bilinear interpolation on it."""

from __future__ import annotations

from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from assimprep.arrays import Booleans, Floats, Integers, floats
from assimprep.background.interpolation import Interpolation
from assimprep.background.local_maps import (
    ON_EDGE,
    ON_POINT,
    SAME_POINT,
    Corners,
    LocalMaps,
    Plane,
    batches,
    cross,
    known_positions,
    neighbours_together,
)
from assimprep.background.mesh import MeshGrid
from assimprep.neighbours import search_tree
from assimprep.sphere import east_and_north, unit_vectors

if TYPE_CHECKING:
    from scipy.spatial import KDTree

_STARTS = 12  # the nearest cells, from each of which a place is looked for before it is outside
_MOST_MOVES = 6
_NEWTON_STEPS = 12

_JUMP = 1.5  # times the steps beside it; a column left out makes 2


class CurvilinearGrid:
    """Rows and columns of points, each with its own latitude and longitude, as WRF has them.

    Fields have the shape ``(y, x)``. A place is inside if the four points round it have positions.
    A step half as long again as those before and after it is a hole. Rows or columns that go
    round the globe are joined, and the cap that they leave at a pole is filled.

    Grid-relative winds have u along the rows, towards the next column, and v at a right angle to
    the left of u, whichever way the rows are ordered.

    Parameters
    ----------
    latitude, longitude
        In degrees, of the shape ``(y, x)``. A masked or impossible position is missing.
    x_axis
        At each point, the degrees from east anticlockwise to the direction of a grid-relative u,
        if the file gives them. Otherwise they follow from the positions.

    >>> grid = CurvilinearGrid(latitude=[[0, 1], [1, 2]], longitude=[[0, 1], [-1, 0]])
    >>> grid.interpolation([1, 0], [0, 1]).of_scalar([[0.0, 1.0], [2.0, 3.0]]).round(9).tolist()
    [1.5, nan]
    """

    def __init__(
        self, latitude: ArrayLike, longitude: ArrayLike, x_axis: ArrayLike | None = None
    ) -> None:
        north, east = known_positions(latitude, longitude)
        if north.ndim != 2 or min(north.shape) < 2:
            raise ValueError("a curvilinear grid must have two or more rows and columns")
        self._cells = Connectivity(north, east)
        if not self._cells.sizes.any():
            raise ValueError("no cell of the grid has a size, and positions at all four corners")
        if x_axis is not None and np.shape(x_axis) != north.shape:
            raise ValueError(f"x_axis has the shape {np.shape(x_axis)}, not {north.shape}")
        self.shape, self.size = north.shape, north.size
        self._latitude, self._longitude = north.ravel(), east.ravel()
        self._x_axis = None if x_axis is None else np.radians(floats(x_axis)).ravel()

    def coordinates(self) -> tuple[Floats, Floats]:
        """Return the latitude and longitude of every point, flattened; NaN where it has none."""
        return self._latitude, self._longitude

    def interpolation(
        self, latitude: ArrayLike, longitude: ArrayLike, grid_relative: bool = False
    ) -> Interpolation:
        """Interpolate to these places. Winds are along the grid's axes if ``grid_relative``."""
        latitude, longitude = known_positions(latitude, longitude)
        found = Corners.outside(len(latitude))
        for rows in batches(neighbours_together(latitude, longitude), 4):
            self._search(found, rows, latitude[rows], longitude[rows])
        for points, cap in self._caps:
            left = np.flatnonzero(~found.inside)
            over = cap._corners(latitude[left], longitude[left])
            at = over.inside
            found.put(left[at], points[over.points[at]], over.weights[at], over.turn[at])
        if grid_relative:
            used = found.weights > 0
            found.turn[used] += self._axis_at(found.points[used])
        return found.interpolation(self.size)

    def _axis_at(self, points: Integers) -> Floats:
        if self._x_axis is not None:
            return self._x_axis[points]
        needed, angle = np.zeros(self.size, bool), np.zeros(self.size)
        needed[points] = True
        for part in batches(np.flatnonzero(needed), 4):
            angle[part] = self._cells.row_direction(part)
        return angle[points]

    def _search(self, found: Corners, rows: Integers, latitude: Floats, longitude: Floats) -> None:
        cells, tree = self._index
        places, sizes = unit_vectors(latitude, longitude), self._cells.sizes
        distance, nearest = tree.query(places, distance_upper_bound=self._largest_cell)
        near = np.isfinite(distance)
        rows, places, start = rows[near], places[near], cells[nearest[near]]
        maps = LocalMaps.around(latitude[near], longitude[near], sizes[start])
        cell, position, beyond = self._walk(maps, start)
        # A walk ends at a hole or a fold, and the place may lie on its other side.
        lost = np.flatnonzero((beyond > ON_EDGE) & (distance[near] < 3 * sizes[start]))
        _, others = tree.query(places[lost], range(1, min(_STARTS, len(cells)) + 1))
        tries = self._walk(maps[np.repeat(lost, others.shape[1])], cells[others.ravel()])
        best = tries[2].reshape(others.shape).argmin(axis=1)
        best += others.shape[1] * np.arange(len(lost))
        cell[lost], position[lost], beyond[lost] = (each[best] for each in tries)
        inside = np.flatnonzero(beyond <= ON_EDGE)
        x, y = position[inside].real.clip(0, 1), position[inside].imag.clip(0, 1)
        weights = np.stack([(1 - x) * (1 - y), x * (1 - y), (1 - x) * y, x * y], axis=1)
        points = self._cells.corners(cell[inside])
        found.put(rows[inside], points, weights, maps[inside].turn(self._longitude[points]))

    def _walk(self, maps: LocalMaps, cell: Integers) -> tuple[Integers, Plane, Floats]:
        """Move from cell to cell towards each place.

        Gives the best cell, the place's position in it, and how far that lies beyond its edge.
        """
        best, position = cell.copy(), np.zeros(len(cell), complex)
        least, rows = np.full(len(cell), np.inf), np.arange(len(cell))
        for _ in range(_MOST_MOVES):
            points = self._cells.corners(cell)
            plotted = maps[rows].plot(self._latitude[points], self._longitude[points])
            x, y, solved = _position_in_cell(plotted)
            beyond = np.where(solved, np.maximum(np.abs(x - 0.5), np.abs(y - 0.5)) - 0.5, np.inf)
            better = beyond < least[rows]
            at = rows[better]
            best[at], position[at], least[at] = cell[better], (x + 1j * y)[better], beyond[better]
            on = beyond > ON_POINT
            moved = self._cells.moved(cell[on], _whole_cells(x[on]), _whole_cells(y[on]))
            rows, cell = rows[on][moved != cell[on]], moved[moved != cell[on]]
            if not len(rows):
                break
        return best, position, least

    @cached_property
    def _index(self) -> tuple[Integers, KDTree]:
        cells = np.flatnonzero(self._cells.sizes > 0)
        return cells, search_tree(self._cells.centres(cells))

    @cached_property
    def _largest_cell(self) -> float:
        return 1.5 * float(self._cells.sizes.max())

    @cached_property
    def _caps(self) -> list[tuple[Integers, MeshGrid]]:
        """The last two rings at each end of a global grid, as a mesh that may cover a pole."""
        rims = self._cells.rims()
        return [(rim, MeshGrid(self._latitude[rim], self._longitude[rim])) for rim in rims]


def _position_in_cell(corners: Plane) -> tuple[Floats, Floats, Booleans]:
    """Invert each cell's bilinear map at the origin, by Newton's method. Inside is from 0 to 1."""
    first, right, above, opposite = corners.T
    along, up, twist = right - first, above - first, opposite - right - above + first
    tolerance = 1e-11 * (np.abs(along) + np.abs(up)) + 1e-15
    x, y = np.full((2, len(first)), 0.5)
    for _ in range(_NEWTON_STEPS):
        by_x, by_y = along + twist * y, up + twist * x
        miss = first + along * x + by_y * y
        solved = np.abs(miss) <= tolerance
        if solved.all():
            break
        area = cross(by_x, by_y)
        area[solved | (area == 0)] = np.inf
        x, y = (
            np.clip(start - step / area, -1e3, 1e3)
            for start, step in ((x, cross(miss, by_y)), (y, cross(by_x, miss)))
        )
    return x, y, solved


def _whole_cells(position: Floats) -> Integers:
    return np.where(np.abs(position - 0.5) > 0.5 + ON_POINT, np.floor(position), 0).astype(int)


class Connectivity:
    """Points in rows and columns. A cell has the flat index of its first corner.

    The last column's cells reach round to the first column, and the last row's to the first row.
    ``sizes`` holds each cell's longest side in earth radii, and 0 where there is no such cell.
    """

    def __init__(self, latitude: Floats, longitude: Floats) -> None:
        self._latitude, self._longitude = latitude.ravel(), longitude.ravel()
        self._height, self._width = latitude.shape
        # Single precision is quick, and serves to find cells. No weight comes from it.
        self._vectors = unit_vectors(latitude.astype(np.float32), longitude.astype(np.float32))
        self._along = _steps(self._vectors)
        up = _steps(self._vectors.swapaxes(0, 1)).T
        sides = np.maximum(self._along, np.roll(self._along, -1, axis=0))
        sides = np.maximum(sides, np.maximum(up, np.roll(up, -1, axis=1)))
        self.sizes = np.where(sides > 0, sides, 0).ravel()

    def corners(self, cells: Integers) -> Integers:
        """Return cells' points: the first, the next in its row, and the two in the next row."""
        right = np.where((cells + 1) % self._width, cells + 1, cells + 1 - self._width)
        points = np.stack([cells, right, cells + self._width, right + self._width], axis=1)
        return points % len(self.sizes)

    def centres(self, cells: Integers) -> Floats:
        """Return the middle of cells, as unit vectors."""
        total = self._vectors + np.roll(self._vectors, -1, axis=1)
        total += np.roll(total, -1, axis=0)
        total = total.reshape(-1, 3).take(cells, axis=0)
        centres: Floats = total / _length(total)[:, None]
        return centres

    def moved(self, cells: Integers, columns: Integers, rows: Integers) -> Integers:
        """Move by so many columns and rows; failing a cell there, by one of either, or stay."""
        row, column = np.divmod(cells, self._width)
        for right, up in ((np.sign(columns), 0), (0, np.sign(rows)), (columns, rows)):
            target = (row + up) % self._height * self._width + (column + right) % self._width
            own = row * self._width + column
            cells = np.where((self.sizes[target] > 0) & (target != own), target, cells)
        return cells

    def rims(self) -> list[Integers]:
        """Return the two outermost rings of points at each end, if rows or columns are rings."""
        cells = self.sizes.reshape(self._height, self._width) > 0
        rows, columns = np.arange(self._height) * self._width, np.arange(self._width)
        return [
            np.add.outer(starts[end:][:2], ring).ravel()
            for whole, starts, ring in ((cells, rows, columns), (cells.T, columns, rows))
            for end in (0, -2)
            if whole[end, :-1].all() and (whole[end, -1] or self._meet(starts[end] + ring))
        ]

    def row_direction(self, points: Integers) -> Floats:
        """Return the radians from east anticlockwise to the row at points, to second order."""
        here = self._position(points)
        before, after = self._next(points, -1), self._next(points, 1)
        tangent = self._position(after) - self._position(before)
        for end, inner, way in ((before, after, 1), (after, before, -1)):
            at = np.flatnonzero(end == points)
            beyond = self._next(inner[at], way)
            at, beyond = at[beyond != inner[at]], beyond[beyond != inner[at]]
            near, far = self._position(inner[at]) - here[at], self._position(beyond) - here[at]
            ratio = _length(near) / np.maximum(_length(far), SAME_POINT)
            tangent[at] = way * (near - far * ratio[:, None] ** 2)
        east, north = east_and_north(self._latitude[points], self._longitude[points])
        angle = np.arctan2((tangent * north).sum(axis=1), (tangent * east).sum(axis=1))
        return np.where(_length(tangent) > 1e-12, angle, 0)  # a row at a pole is one point

    def _next(self, points: Integers, way: int) -> Integers:
        """Return the neighbour in the row, or the point itself at an edge."""
        column = points % self._width
        other = points - column + (column + way) % self._width
        joined = ~np.isnan(self._along.ravel()[points if way > 0 else other])
        return np.where(joined, other, points)

    def _meet(self, line: Integers) -> bool:
        """Return whether a line of points comes back to its first, as when 360° repeats 0°."""
        return bool(
            (_length(self._position(line[-2:]) - self._position(line[:1])) < SAME_POINT).any()
        )

    def _position(self, points: Integers) -> Floats:
        return unit_vectors(self._latitude[points], self._longitude[points])


def _steps(vectors: Floats) -> Floats:
    """Return the distance from each point to the next in its row; NaN where they are not joined."""
    steps = np.roll(vectors, -1, axis=1) - vectors
    length = _length(steps)
    onwards = (steps[:, -1] * steps[:, -2]).sum(axis=1) > 0
    length[~onwards & (length[:, -2] > SAME_POINT) | np.isnan(length[:, -2]), -1] = np.nan
    beside = np.fmax(np.roll(length, 1, axis=1), np.roll(length, -1, axis=1))
    length[length > _JUMP * beside + SAME_POINT] = np.nan
    return length


def _length(vectors: Floats) -> Floats:
    return np.sqrt(np.einsum("...k,...k->...", vectors, vectors))
