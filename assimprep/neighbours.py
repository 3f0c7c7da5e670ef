"""Find the cells that are near a cell in both space and time."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from assimprep.arrays import Array, Floats, Integers, Times
from assimprep.sphere import chord, unit_vectors

_BLOCK = 2**15
_SAME = 1 - 1e-9  # distances in this ratio count as equal


class Reach(NamedTuple):
    """A neighbour is one of the ``most`` nearest that have (d/radius)² + (Δt/interval)² < 1."""

    radius: float
    """Metres."""
    interval: float
    """Seconds."""
    most: int


class Neighbourhood:
    """Cells among which neighbours are sought."""

    def __init__(self, latitude: Floats, longitude: Floats, time: Times, reach: Reach) -> None:
        from scipy.spatial import KDTree

        place = unit_vectors(latitude, longitude) / chord(reach.radius)
        self._points = np.column_stack([place, time.view(np.int64) / reach.interval])
        self._tree = KDTree(self._points, 32, balanced_tree=False, compact_nodes=False)
        self._most = reach.most

    def around(self, rows: Integers, values: Array) -> Iterator[tuple[Integers, Array]]:
        """Give these rows block by block, each with its neighbours' values, padded with NaN.

        Cells that tie for the last place are all left out, so that the order of the input has no
        say in who is a neighbour.
        """
        padded = np.append(values, values[:1] * np.nan)
        for start in range(0, len(rows), _BLOCK):
            block = rows[start : start + _BLOCK]
            distance, found = self._tree.query(
                self._points[block], self._most + 2, distance_upper_bound=1
            )
            counts = (distance < distance[:, -1:] * _SAME) & (found != block[:, None])
            yield block, padded[np.where(counts, found, len(values))]
