"""What a cell's neighbours say of it: the buddy check, and the wind's variability."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from assimprep.arrays import Array, Booleans, Floats, Integers, Times
from assimprep.neighbours import Neighbours
from assimprep.thinning.boxes import Averager, Boxes

_BUDDIES = 20
FEWEST_BUDDIES = 3  # the fewest whose median one bad cell cannot move far
_MIRRORED = 5.0

_STRUCTURE_RADIUS = 250e3
_SAME_PASS = 900  # s
_BOXES = Boxes(50e3)  # whose means stand for the cells, however dense those are
_AT_ONCE = 20_000

_NEIGHBOURS = 8
_FEWEST = 3


class Verdict(NamedTuple):
    """What the neighbours say of each wind. Where neither mask is set, they say nothing."""

    rejected: Booleans
    """Its departure from the background is not shared."""
    confirmed: Booleans
    """Its departure is shared, and deserves to stay whatever a background check says."""


def judge(
    cells: Neighbours,
    wind: Array,
    background: Array,
    suspect: Booleans,
    *,
    tolerance: float,
    spread: float,
) -> tuple[Verdict, Booleans]:
    """Compare each suspect's departure with its neighbours' median. Winds are u + iv.

    Also marks the suspects that had enough neighbours.
    """
    departure = wind - background
    lone, heard = np.zeros((2, len(wind)), dtype=bool)
    for rows, theirs in cells.around(np.flatnonzero(suspect), departure, _BUDDIES):
        shared = _median(theirs.real) + 1j * _median(theirs.imag)
        scatter = _median(np.abs(theirs - shared[:, None]))
        heard[rows] = np.isfinite(theirs).sum(axis=1) >= FEWEST_BUDDIES
        lone[rows] = np.abs(departure[rows] - shared) > np.maximum(tolerance, spread * scatter)
    # Wrong choices of solution come in patches, which would vouch for themselves.
    backwards = _MIRRORED * np.abs(wind + background) < np.abs(departure)
    return Verdict(heard & lone, heard & ~lone & ~backwards), heard


def have_buddies(cells: Neighbours) -> bool:
    """Return whether any of the cells has enough neighbours to be judged."""
    blocks = cells.around(np.arange(len(cells)), np.zeros(len(cells)), _BUDDIES)
    return any((np.isfinite(theirs).sum(axis=1) >= FEWEST_BUDDIES).any() for _, theirs in blocks)


def _median(values: Floats) -> Floats:
    """Of each row, without its NaN. Unlike ``nanmedian`` this is quick, and silent if all are."""
    ordered, count = np.sort(values, axis=1), np.isfinite(values).sum(axis=1)
    middle = np.column_stack([(count - 1) // 2, count // 2])
    return np.take_along_axis(ordered, middle, axis=1).mean(axis=1)


def scatter_around(cells: Neighbours, wind: Array) -> Floats:
    """Return a component's standard deviation among each cell's neighbours. Winds are u + iv.

    The cell itself is left out, so that a bad wind does not excuse itself. A wind and its opposite
    count as the same, so that a wrong choice of solution is not taken for weather.
    """
    scatter = np.full(len(wind), np.nan)
    for rows, theirs in cells.around(np.arange(len(wind)), wind, _NEIGHBOURS):
        count = np.isfinite(theirs).sum(axis=1)
        enough = count >= _FEWEST
        # Sorted, so that sums do not depend on the order of the input.
        theirs, count = np.sort(theirs[enough], axis=1), count[enough]
        axis = np.sqrt(np.nansum(theirs**2, axis=1, keepdims=True))
        theirs = np.where((theirs * axis.conj()).real < 0, -theirs, theirs)
        mean = np.nansum(theirs, axis=1) / count
        squares = np.nansum(np.abs(theirs - mean[:, None]) ** 2, axis=1)
        scatter[rows[enough]] = np.sqrt(squares / (2 * (count - 1)))
    return scatter


def background_structure(
    latitude: Floats, longitude: Floats, time: Times, background: Array, rows: Integers
) -> Floats:
    """Return the RMS difference of the background round some cells from that at each.

    A misplaced storm or front shows in the background itself, and a bad patch of winds does not.
    """
    key = time.view(np.int64) // _SAME_PASS * len(_BOXES) + _BOXES.containing(latitude, longitude)
    group = np.unique(key, return_inverse=True)[1]
    boxes = Averager(group, latitude, longitude)
    mean, when = (
        boxes.of_scalar(background.real) + 1j * boxes.of_scalar(background.imag),
        boxes.of_time(time),
    )
    reach = {"radius": _STRUCTURE_RADIUS, "interval": _SAME_PASS}
    round_about = Neighbours(boxes.centroid[0], boxes.centroid[1], when, **reach)
    structure = np.zeros(len(rows))
    for start in range(0, len(rows), _AT_ONCE):
        own = rows[start : start + _AT_ONCE]
        cell, box, _ = Neighbours(latitude[own], longitude[own], time[own], **reach).pairs(
            round_about
        )
        squares = np.bincount(cell, np.abs(mean[box] - background[own][cell]) ** 2, len(own))
        count = np.bincount(cell, minlength=len(own))
        structure[start : start + _AT_ONCE] = squares / count.clip(1)
    return np.sqrt(structure).round(6)
