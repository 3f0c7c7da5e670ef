"""Keep cells that are a least distance apart."""

from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING

import numpy as np

from assimprep.arrays import Array, Booleans, Criterion, Floats, Integers, Times, best_of_each
from assimprep.sphere import chord, unit_vectors

if TYPE_CHECKING:
    from scipy.spatial import KDTree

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
    crowd = _Crowd(unit_vectors(latitude, longitude), seconds, chord(distance), interval)
    kept[crowd.survivors(order)] = True
    return kept


def _scrambled(latitude: Floats, longitude: Floats) -> Integers:
    """Give each place a number that says nothing of its neighbours'."""
    digest = np.zeros(len(latitude), dtype=np.int64)
    for degrees in (latitude, longitude, latitude):
        digest = (digest + np.rint(degrees * 1e5).astype(np.int64)) * _MIXER
        digest ^= digest >> 29
    return digest


class _Crowd:
    def __init__(self, place: Floats, seconds: Integers, reach: float, interval: float | None):
        self._place, self._seconds, self._reach, self._interval = place, seconds, reach, interval
        self._searched = place
        if interval is not None:
            self._searched = np.column_stack([place, (seconds - seconds.min()) * reach / interval])

    def survivors(self, rows: Integers) -> Integers:
        """Settle the best few first: they rule out most of the rest, whose pairs are never seen."""
        if len(rows) <= _FEW:
            return self._survivors_of_few(rows)
        best, rest = np.split(rows, [len(rows) // 4])
        kept = self.survivors(best)
        rest = np.delete(rest, self._too_close(kept, rest)[1])
        return np.concatenate([kept, self.survivors(rest)])

    def _survivors_of_few(self, rows: Integers) -> Integers:
        pairs = np.array(self._too_close(rows, rows))
        better, worse = pairs[:, pairs[0] < pairs[1]]
        out = np.zeros(len(rows), dtype=bool)
        while len(better):
            threatened = np.bincount(worse, minlength=len(rows)) > 0
            out[worse[~threatened[better]]] = True
            open_pairs = ~(out[better] | out[worse])
            better, worse = better[open_pairs], worse[open_pairs]
        return rows[~out]

    def _too_close(self, these: Integers, those: Integers) -> tuple[Integers, Integers]:
        in_cube = self._tree(these).sparse_distance_matrix(
            self._tree(those), self._reach, p=np.inf, output_type="ndarray"
        )
        one, other = these[in_cube["i"]], those[in_cube["j"]]
        apart = self._place[one] - self._place[other]
        close = np.einsum("ij,ij->i", apart, apart) < self._reach**2
        if self._interval is not None:
            close &= np.abs(self._seconds[one] - self._seconds[other]) < self._interval
        return in_cube["i"][close], in_cube["j"][close]

    def _tree(self, rows: Integers) -> "KDTree":
        from scipy.spatial import KDTree

        return KDTree(self._searched[rows], balanced_tree=False)
