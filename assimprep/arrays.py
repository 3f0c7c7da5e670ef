"""The array types used throughout, what stands for missing in them, and how to rank their rows."""

from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

Array = NDArray[Any]
Floats = NDArray[np.floating[Any]]
Integers = NDArray[np.integer[Any]]
Booleans = NDArray[np.bool_]
Times = NDArray[np.datetime64]
Criterion = Callable[[Integers], Array]
"""Gives a score, lower being better, for the members with these indices."""

MISSING = -1
"""What an integer column holds where a float column would hold NaN."""


def floats(values: ArrayLike) -> Floats:
    """Return an array of floats. What a masked array hides becomes NaN.

    >>> floats([np.ma.masked_equal([1, -999], -999)])
    array([[ 1., nan]])
    """
    if isinstance(values, np.ma.MaskedArray):
        return np.ma.filled(values.astype(float), np.nan)
    if isinstance(values, list | tuple) and any(map(np.ma.isMaskedArray, values)):
        values = [floats(row) for row in values]
    return np.asarray(values, dtype=float)


def best_of_each(groups: Integers, criteria: Iterable[Criterion]) -> Booleans:
    """Return a mask of one member of each group: the best by the first criterion, then by the next.

    A criterion is only asked about members that are still tied, so the late ones cost almost
    nothing. NaN ranks last.

    >>> scores = np.array([3, 1, 2])
    >>> best_of_each(np.array([7, 7, 9]), [scores.take]).tolist()
    [False, True, True]
    """
    best = np.zeros(len(groups), dtype=bool)
    tied = np.argsort(groups)
    group = groups[tied]
    for criterion in criteria:
        if not len(tied):
            return best
        starts, sizes = _runs(group)
        score = criterion(tied)
        if score.dtype.kind == "f":
            score = np.where(np.isnan(score), np.inf, score)
        leading = score == np.repeat(np.minimum.reduceat(score, starts), sizes)
        tied, group = tied[leading], group[leading]
        _, sizes = _runs(group)
        alone = np.repeat(sizes == 1, sizes)
        best[tied[alone]] = True
        tied, group = tied[~alone], group[~alone]
    if len(tied):
        best[tied[_runs(group)[0]]] = True
    return best


def _runs(ordered: Integers) -> tuple[Integers, Integers]:
    starts = np.flatnonzero(np.concatenate([[True], ordered[1:] != ordered[:-1]]))
    return starts, np.diff(starts, append=len(ordered))
