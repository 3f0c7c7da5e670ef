"""Find the points on the earth that are near each other, in space and perhaps in time."""

from collections.abc import Iterator
from copy import copy
from typing import TYPE_CHECKING, NamedTuple, Self

import numpy as np

from assimprep.arrays import Array, Booleans, Floats, Integers, Times
from assimprep.sphere import EARTH_RADIUS, chord, unit_vectors

if TYPE_CHECKING:
    from scipy.spatial import KDTree

_BLOCK = 2**15
_SAME = 1 - 1e-9  # distances in this ratio count as equal


def search_tree(points: Floats) -> "KDTree":
    """Return a k-d tree of points, built in the quickest way."""
    from scipy.spatial import KDTree

    return KDTree(points, 32, balanced_tree=False, compact_nodes=False)


class Pairs(NamedTuple):
    """Rows of two sets of points, and how far apart they are."""

    own: Integers
    other: Integers
    distance: Floats
    """In metres, along a straight line."""


class Neighbours:
    """Points that count as near within ``radius`` metres and, if given, ``interval`` seconds.

    Points that are compared with these must have the same radius and interval.

    >>> points = Neighbours(np.zeros(3), np.array([179.9, -179.9, 0]), radius=25e3)
    >>> points[:1].pairs(points[1:]).distance.round(-3).tolist()
    [22000.0]
    """

    def __init__(
        self,
        latitude: Floats,
        longitude: Floats,
        time: Times | None = None,
        *,
        radius: float,
        interval: float | None = None,
    ) -> None:
        self._chord = chord(radius)
        self._points = unit_vectors(latitude, longitude) / self._chord
        if time is not None and interval is not None:
            self._points = np.column_stack([self._points, time.view(np.int64) / interval])
        self._built: KDTree | None = None

    def __len__(self) -> int:
        return len(self._points)

    def __getitem__(self, rows: slice | Booleans | Integers) -> Self:
        part = copy(self)
        part._points, part._built = self._points[rows], None
        return part

    def distance_from(self, others: Self, limit: float = 1.0) -> Floats:
        """Return √((d/radius)² + (Δt/interval)²) from each of the others to the nearest of these.

        It is infinite beyond the ``limit``.
        """
        return self._tree.query(others._points, distance_upper_bound=limit)[0]

    def pairs(self, others: Self) -> Pairs:
        """Return every pair within both the radius and the interval, their ends included."""
        found = self._tree.sparse_distance_matrix(
            others._tree, 1 + 1e-7, p=np.inf, output_type="ndarray"
        )
        apart = self._points[found["i"], :3] - others._points[found["j"], :3]
        distance = np.sqrt(np.einsum("ij,ij->i", apart, apart))
        near = distance * _SAME <= 1
        metres = distance[near] * self._chord * EARTH_RADIUS
        return Pairs(found["i"][near], found["j"][near], metres)

    def around(self, rows: Integers, values: Array, most: int) -> Iterator[tuple[Integers, Array]]:
        """Yield these rows block by block, each with its neighbours' values, padded with NaN.

        A neighbour is one of the ``most`` nearest that have (d/radius)² + (Δt/interval)² < 1.
        Points that tie for the last place are all left out, so that the order of the input has no
        say in who is a neighbour.
        """
        padded = np.append(values, values[:1] * np.nan)
        for start in range(0, len(rows), _BLOCK):
            block = rows[start : start + _BLOCK]
            distance, found = self._tree.query(
                self._points[block], most + 2, distance_upper_bound=1
            )
            counts = (distance < distance[:, -1:] * _SAME) & (found != block[:, None])
            yield block, padded[np.where(counts, found, len(values))]

    @property
    def _tree(self) -> "KDTree":
        if self._built is None:
            self._built = search_tree(self._points)
        return self._built
