"""Keep cells that are a least distance apart."""

from collections.abc import Iterable, Sequence

import numpy as np

from assimprep.arrays import Array, Booleans, Criterion, Floats, Integers, Times, best_of_each
from assimprep.neighbours import Neighbours

_FEW = 512  # among so few, every close pair can be listed
_MIXER = np.int64(0x2545F4914F6CDD1D)


def space_out(
    time: Times,
    latitude: Floats,
    longitude: Floats,
    ranks: Sequence[Array],
    *,
    distance: float,
    interval: float | None = None,
    tie_breakers: Iterable[Criterion] = (),
) -> Booleans:
    """Visit the cells from best to worst, and keep each that has no kept one too close.

    Too close is within ``distance`` metres and, if it is given, ``interval`` seconds. The best has
    the lowest of the first ``ranks``, then of the next. Equals are shuffled by their own data.
    """
    kept = np.zeros(len(time), dtype=bool)
    if not len(time):
        return kept
    seconds = time.view(np.int64)
    keys = [longitude, latitude, seconds, _scrambled(latitude, longitude), *ranks[::-1]]
    order = np.lexsort(keys)
    differs = np.any([key[order[1:]] != key[order[:-1]] for key in keys], axis=0)
    copies = np.empty(len(order), dtype=np.intp)
    copies[order] = np.cumsum(np.append(False, differs))
    order = order[best_of_each(copies, tie_breakers)[order]]
    # Cells that are exactly so far apart may both stay.
    radius, interval = distance * (1 - 1e-8), interval and np.ceil(interval) - 0.5
    points = Neighbours(latitude, longitude, time, radius=radius, interval=interval)
    kept[_survivors(points, order)] = True
    return kept


def _scrambled(latitude: Floats, longitude: Floats) -> Integers:
    """Give each place a number that says nothing of its neighbours'."""
    digest = np.zeros(len(latitude), dtype=np.int64)
    for degrees in (latitude, longitude, latitude):
        digest = (digest + np.rint(degrees * 1e5).astype(np.int64)) * _MIXER
        digest ^= digest >> 29
    return digest


def _survivors(points: Neighbours, rows: Integers) -> Integers:
    """Settle the best few first: they rule out most of the rest, whose pairs are never seen."""
    if len(rows) <= _FEW:
        return rows[~_ruled_out(points[rows])]
    best, rest = np.split(rows, [len(rows) // 4])
    kept = _survivors(points, best)
    rest = np.delete(rest, points[kept].pairs(points[rest]).other)
    return np.concatenate([kept, _survivors(points, rest)])


def _ruled_out(points: Neighbours) -> Booleans:
    pairs = np.array(points.pairs(points)[:2])
    better, worse = pairs[:, pairs[0] < pairs[1]]
    out = np.zeros(len(points), dtype=bool)
    while len(better):
        threatened = np.bincount(worse, minlength=len(points)) > 0
        out[worse[~threatened[better]]] = True
        open_pairs = ~(out[better] | out[worse])
        better, worse = better[open_pairs], worse[open_pairs]
    return out
