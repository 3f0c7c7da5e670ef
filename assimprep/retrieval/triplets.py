"""ERS nodes that came from more than one ground station (KNMI 2007, section 4.1)."""

import numpy as np

from assimprep.arrays import Booleans, Floats, Integers, best_of_each
from assimprep.cells import WindCells, neighbours_of
from assimprep.radar import Radar

_HALF_A_CELL = 12_500.0
_ONE_PASS = 600  # seconds
_BEAMS = 3


def complete_triplets(cells: WindCells, radar: Radar) -> tuple[Radar, Booleans]:
    """Fill absent beams from the nearest node within half a cell, and mark the repeated nodes.

    Of two whole nodes that near, the one with more beams of its own stays, and then the earlier in
    the table. KNMI goes by the time of arrival, which would make the result depend on it.
    """
    first, second, distance = _neighbours(cells)
    node, other, distance = np.append(first, second), np.append(second, first), np.tile(distance, 2)
    own = np.isfinite(radar.sigma0[:, :_BEAMS])
    source = np.repeat(np.arange(len(cells))[:, None], radar.sigma0.shape[1], axis=1)
    for beam, has in enumerate(own.T):
        offers = np.flatnonzero(~has[node] & has[other])
        best = offers[best_of_each(node[offers], [distance[offers].take, other[offers].take])]
        source[node[best], beam] = other[best]
    radar = Radar(**{name: np.take_along_axis(x, source, 0) for name, x in vars(radar).items()})
    worth = np.isfinite(radar.sigma0).sum(axis=1) * (_BEAMS + 1) + own.sum(axis=1)
    repeated = np.zeros(len(cells), dtype=bool)
    repeated[np.where(worth[first] >= worth[second], second, first)] = True
    return radar, repeated


def _neighbours(cells: WindCells) -> tuple[Integers, Integers, Floats]:
    nodes = neighbours_of(cells, np.arange(len(cells)), _HALF_A_CELL, _ONE_PASS)
    first, second, distance = nodes.pairs(nodes)
    together = (first < second) & (cells.satellite[first] == cells.satellite[second])
    return first[together], second[together], distance[together]
