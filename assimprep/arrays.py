"""The array types used throughout, what stands for missing in them, and how to rank their rows."""

import ctypes
from collections.abc import Callable, Iterable
from contextlib import suppress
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

_BLOCK = 2**15
_MANY_ROWS = 10**6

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


def in_blocks(function: Callable[..., ArrayLike], *columns: Array) -> Array:
    """Return what a function makes of each row, along its last axis, a block of rows at a time.

    Its temporary arrays then stay in the cache, and add nothing to the peak of memory.

    >>> in_blocks(np.add, np.arange(3), np.arange(3)).tolist()
    [0, 2, 4]
    """
    first = np.asarray(function(*(column[:_BLOCK] for column in columns)))
    result = np.empty((*first.shape[:-1], len(columns[0])), first.dtype)
    result[..., :_BLOCK] = first
    for start in range(_BLOCK, len(columns[0]), _BLOCK):
        rows = slice(start, start + _BLOCK)
        result[..., rows] = function(*(column[rows] for column in columns))
    return result


def best_of_each(groups: Integers, criteria: Iterable[Criterion]) -> Booleans:
    """Return a mask of one member of each group: the best by the first criterion, then by the next.

    A criterion is only asked about members that are still tied, so the late ones cost almost
    nothing. NaN ranks last.

    >>> scores = np.array([3, 1, 2])
    >>> best_of_each(np.array([7, 7, 9]), [scores.take]).tolist()
    [False, True, True]
    """
    best = np.zeros(len(groups), dtype=bool)
    tied = np.argsort(groups, kind="stable")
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


def release_freed_memory(rows: int) -> None:
    """After work on many rows, give the kernel the room that glibc would keep for the process."""
    if rows > _MANY_ROWS:
        with suppress(OSError, AttributeError):
            ctypes.CDLL(None).malloc_trim(0)
