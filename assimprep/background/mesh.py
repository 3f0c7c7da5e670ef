"""An unstructured mesh, and linear interpolation in its triangles."""

from __future__ import annotations

from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from assimprep.arrays import Booleans, Floats, Integers
from assimprep.background.interpolation import Interpolation
from assimprep.background.local_maps import (
    ON_EDGE,
    SAME_POINT,
    Corners,
    LocalMaps,
    Plane,
    batches,
    cross,
    known_positions,
    neighbours_together,
)
from assimprep.neighbours import search_tree
from assimprep.sphere import unit_vectors

if TYPE_CHECKING:
    from scipy.spatial import KDTree

# Where a mesh is drawn out one way, or changes its resolution at a stroke, a triangle's far corner
# is not among the nearest few points.
_NEAREST = 8
_WIDER = (24, 128, 512, 2048, 8192)
_REACH = 12  # spacings of the nearest point, beyond which the search is not widened
_WIDEST_CIRCLE = 1.2  # spacings, on a regular mesh: a square has 0.71 and ICON's hexagons 1
_EVEN = 1.7  # the widest circle of a mesh that was made to be even
_JUTTING = 1.4  # times as far as the nearest neighbour: on ICON's edge the second is √3 away
_ACROSS = np.cos(np.radians(35))
_SAMPLE = 2000

_SCAFFOLD = 100 * np.exp(1j * (0.1 + 2 * np.pi / 3 * np.arange(3)))
_ROUNDING = 1e-9
_MOST_SWAPS = 60


class MeshGrid:
    """Points in any order, such as the cells of MPAS or ICON, on the globe or part of it.

    Fields are flat, and winds are to the east and north. A place gets its value from the Delaunay
    triangle round it. A triangle whose circumcircle is wide for the spacing of the points at its
    corners spans a hole or a bay, and places in it are outside. On a regular mesh, wide is a
    radius above 1.2 spacings, so a point or two left out make no hole. The more unevenly the
    points lie, the wider a hole must be to be told from an ordinary gap.

    Parameters
    ----------
    latitude, longitude
        Of each point, in degrees. A point whose position is masked or impossible is left out.

    >>> grid = MeshGrid(latitude=[0, 0, 2], longitude=[179, -179, 180])
    >>> grid.interpolation([1, 3], [180, 180]).of_scalar([2.0, 4.0, 7.0]).round(9).tolist()
    [5.0, nan]
    """

    def __init__(self, latitude: ArrayLike, longitude: ArrayLike) -> None:
        north, east = known_positions(latitude, longitude)
        self._latitude, self._longitude, self.size = north.ravel(), east.ravel(), north.size
        self._known = np.flatnonzero(~np.isnan(self._latitude))
        if len(self._known) < 3 or (
            np.nanmin(north) == np.nanmax(north) and np.nanmin(east) == np.nanmax(east)
        ):
            raise ValueError("a mesh must have three or more different positions")
        self._spacings = np.full(len(self._known), np.nan)
        self._anchors = np.arange(len(self._known))

    def coordinates(self) -> tuple[Floats, Floats]:
        """Return the latitude and longitude of every point; NaN where it has none."""
        return self._latitude, self._longitude

    def interpolation(
        self, latitude: ArrayLike, longitude: ArrayLike, grid_relative: bool = False
    ) -> Interpolation:
        """Interpolate to these places. A mesh has no axes, so ``grid_relative`` is refused."""
        if grid_relative:
            raise ValueError("its points are a plain list, with no axes for its winds to follow")
        return self._corners(*known_positions(latitude, longitude)).interpolation(self.size)

    def _corners(self, latitude: Floats, longitude: Floats) -> Corners:
        """Find the triangle round each place."""
        found = Corners.outside(len(latitude))
        for rows in batches(neighbours_together(latitude, longitude), _NEAREST):
            self._search(found, rows, latitude[rows], longitude[rows])
        return found

    def _search(self, found: Corners, rows: Integers, latitude: Floats, longitude: Floats) -> None:
        places = unit_vectors(latitude, longitude)
        distance, near = self._nearest(places, _NEAREST, self._furthest)
        left = np.flatnonzero(np.isfinite(distance[:, 0]))
        near = np.where(np.isfinite(distance), near, near[:, :1])
        maps = LocalMaps.around(latitude, longitude, distance[:, 2].clip(max=2))
        reach = np.zeros(len(rows))
        reach[left] = np.maximum(_REACH * self._spacing(near[left, 0]), 2 * self._coarsest)
        left = left[distance[left, 0] < reach[left]]
        left = left[~self._enclose(found, rows[left], maps[left], near[left], 0)]
        for count in _WIDER:
            again = [left[:0]]
            for part in batches(left, count):
                distance, near = self._nearest(places[part], count)
                further = distance[:, -1] < reach[part]
                for inwards in (0, ON_EDGE):
                    missed = ~self._enclose(found, rows[part], maps[part], near, inwards)
                    part, near, further = part[missed], near[missed], further[missed]
                again.append(part[further & (count < len(self._known))])
            left = np.concatenate(again)

    def _enclose(
        self, found: Corners, rows: Integers, maps: LocalMaps, near: Integers, inwards: float
    ) -> Booleans:
        """Look for each place's triangle among these points, and tell where there is one.

        To take in the mesh's very edge, a place can first be moved ``inwards``, in spacings.
        """
        points = self._known[near]
        plotted = maps.plot(self._latitude[points], self._longitude[points])
        spacing = self._spacing(near[:, 0])
        step = 0.0
        if inwards:
            towards = np.exp(1j * np.angle(plotted[:, :_NEAREST].mean(axis=1)))
            step = (inwards * spacing * towards)[:, None]
        chosen, radius = enclosing_triangle(plotted - step)
        corners = np.take_along_axis(near, chosen, axis=1)
        triangle = np.take_along_axis(plotted, chosen, axis=1)
        shortest = np.abs(triangle - np.roll(triangle, 1, axis=1)).min(axis=1)
        wide = radius > self._widest_circle * np.minimum(spacing, _REACH * shortest)
        doubtful = wide & np.isfinite(radius)
        # The coarsest corner counts, unless it is so much coarser that it is a stray point.
        each = self._spacing(corners[doubtful])
        spacing[doubtful] = np.minimum(
            each.max(axis=1), np.maximum(_REACH * each.min(axis=1), self._coarsest)
        )
        inside: Booleans = radius <= self._widest_circle * spacing
        points = self._known[corners[inside]]
        weights = barycentric(triangle[inside])
        turn = maps[np.flatnonzero(inside)].turn(self._longitude[points])
        found.put(rows[inside], points, weights, turn)
        return inside

    def _spacing(self, points: Integers) -> Floats:
        """Return the spacing at points. One that juts out from an edge takes its neighbour's."""
        own = self._own_spacing(points)
        if self._widest_circle > _EVEN:
            return own
        other = self._own_spacing(self._anchors[points])
        return np.where(other > own / 2, np.minimum(own, other), own)

    def _own_spacing(self, points: Integers) -> Floats:
        """Return the distance from points to their nearest neighbour in a second direction.

        The nearest of all would do for an even mesh, but not for rows of close points far apart.
        """
        left = np.unique(points[np.isnan(self._spacings[points])])
        for count in (5, *_WIDER):
            for part in batches(left, count):
                own = self._tree.data[part]
                distance, near = self._nearest(own, count)
                steps, apart = self._tree.data[near] - own[:, None], distance > SAME_POINT
                first = np.arange(len(part)), apart.argmax(axis=1)
                along = np.abs(np.einsum("pnk,pk->pn", steps, steps[first]))
                across = apart & (along < _ACROSS * distance * distance[first][:, None])
                self._spacings[part] = np.where(across, distance, np.inf).min(axis=1)
                juts = self._spacings[part] > _JUTTING * distance[first]
                self._anchors[part] = np.where(juts, near[first], part)
            left = left[np.isinf(self._spacings[left])]
        self._spacings[left] = 0  # the points lie on one line
        return self._spacings[points]

    def _nearest(
        self, vectors: Floats, count: int, within: float = np.inf
    ) -> tuple[Floats, Integers]:
        count = min(count, len(self._known))
        distance, points = self._tree.query(vectors, count, distance_upper_bound=within)
        return distance, points

    @cached_property
    def _tree(self) -> KDTree:
        return search_tree(unit_vectors(self._latitude[self._known], self._longitude[self._known]))

    @cached_property
    def _sample(self) -> Integers:
        count = len(self._known)
        return np.random.default_rng(0).choice(count, min(count, _SAMPLE), replace=False)

    @cached_property
    def _coarsest(self) -> float:
        """The spacing of the mesh's coarse part, which has more than a stray point or two."""
        return float(np.quantile(self._spacing(self._sample), 0.99, method="lower"))

    @cached_property
    def _furthest(self) -> float:
        """A distance from every point at which a place is surely outside, to cut searches short."""
        return 4 * _REACH * float(self._spacing(self._sample).max())

    @cached_property
    def _widest_circle(self) -> float:
        """The radius, in spacings, above which a circle with no point in it is a hole.

        On a lattice a point's two nearest neighbours are equally far. Among random points, one in
        four has the first at half the distance of the second, and gaps are four times as wide.
        """
        distance, _ = self._nearest(self._tree.data[self._sample], 3)
        first, second = distance[distance[:, 1] > SAME_POINT, 1:].T
        evenness = np.quantile(first / second, 0.25) if len(first) else 1.0
        return _WIDEST_CIRCLE / max(float(evenness), 0.5) ** 2


def enclosing_triangle(points: Plane) -> tuple[Integers, Floats]:
    """Find the triangle round the origin in each row of points, and its circumcircle's radius.

    The radius is infinite where the points do not surround the origin. The search starts from a
    triangle far outside them. While a point lies inside the circumcircle, it replaces the corner
    without which the origin stays enclosed: the simplex method, on the points' squared distances.

    SciPy's ``Delaunay`` finds the same triangles, but also all those that hold no place. On the
    mesh of ``benchmarks/meshes.py`` it takes 5.4 times a k-d tree's time, and this 2.2 times.
    """
    corners = np.abs(points).max(axis=1, keepdims=True) * _SCAFFOLD
    chosen, radius = np.full(corners.shape, -1), np.full(len(points), np.inf)
    rows = np.arange(len(points))
    x, y = points.real.copy(), points.imag.copy()
    with np.errstate(divide="ignore", invalid="ignore"):
        for _ in range(_MOST_SWAPS):
            centre = _circumcentre(corners)
            size = np.abs(corners[:, 0] - centre)
            squares = (x[rows] - centre.real[:, None]) ** 2 + (y[rows] - centre.imag[:, None]) ** 2
            nearest = squares.argmin(axis=1)
            entering = points[rows, nearest]
            within = np.abs(entering - centre) < size * (1 - _ROUNDING)
            radius[rows[~within]] = size[~within]
            rows, corners, entering = rows[within], corners[within], entering[within]
            if not len(rows):
                break
            shares = barycentric(corners - entering[:, None])
            room = np.where(shares > _ROUNDING, barycentric(corners) / shares, np.inf)
            leaving = room.argmin(axis=1)
            corners[np.arange(len(rows)), leaving] = entering
            chosen[rows, leaving] = nearest[within]
    return chosen, np.where((chosen >= 0).all(axis=1), radius, np.inf)


def barycentric(corners: Plane) -> Floats:
    """Return the weights of each triangle's corners at the origin."""
    a, b, c = corners.T
    areas = np.array([cross(b, c), cross(c, a), cross(a, b)])
    return np.transpose(areas / areas.sum(axis=0))


def _circumcentre(corners: Plane) -> Plane:
    a = corners[:, 0]
    b, c = corners[:, 1] - a, corners[:, 2] - a
    centre: Plane = a + b * c * np.conj(c - b) * (0.5j / cross(b, c))
    return centre
