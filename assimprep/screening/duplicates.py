"""Measurements that were delivered more than once.

One ranking decides: the latest update, then a usable copy, then the user's preference, then the
data. ``duplicates`` applies it to copies of one cell, and ``copies`` to products on other grids.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from functools import partial
from typing import Literal, NamedTuple

import numpy as np

from assimprep.arrays import (
    MISSING,
    Array,
    Booleans,
    Criterion,
    Integers,
    Times,
    best_of_each,
    in_blocks,
)
from assimprep.cells import WindCells, in_play, neighbours_of, tie_breakers
from assimprep.instruments import UNNUMBERED

Preference = Literal["operational", "test", "coarse", "fine", "global", "regional"]
OPPOSITES: Sequence[tuple[Preference, Preference]] = (
    ("operational", "test"),
    ("coarse", "fine"),
    ("global", "regional"),
)

_POSITION_STEPS = 100_000  # per degree: the precision of the products
_ROUNDING = 0.0099  # degrees: a relay may keep two decimals
_MIXER = np.int64(0x2545F4914F6CDD1D)

_USUAL_SIZE = 25_000.0  # only to search with, where neither product tells its own
_SAME_PASS = 600  # s: producers date a cell differently, but no satellite returns this soon
_ROW_SECONDS = 10  # consecutive messages of one product share no more than a row's time
_INSIDE = 0.75  # cell sizes: no place in a swath is further than this from a cell's centre
_BESIDE = 1.5
_COAST = 3  # how much nearer to land a finer product can come


def duplicates(cells: WindCells, among: Booleans) -> Booleans:
    """Return a mask of all copies of a cell but the best.

    Copies share satellite, stream, cell size, orbit, row and cell; or, without one of those
    numbers, satellite, stream, time, cell and position.
    """
    rows = np.flatnonzero(among)
    timed = cells.replace(time=_times_to_match(cells))
    rows = rows[_repeated(in_blocks(partial(_digest, timed), rows))]
    criteria: list[Criterion] = [
        lambda members: -cells.update_number[rows[members]],
        lambda members: ~in_play(cells)[rows[members]],
        lambda members: np.isnan(cells.model_speed[rows[members]]),
        lambda members: -cells.time_to_edge[rows[members]],
        lambda members: -cells.measurement_count[rows[members]],
        lambda members: np.isnan(cells.speed_ambiguity[rows[members]]).sum(axis=1),
        lambda members: cells.time[rows[members]].view(np.int64) % 60 == 0,
        *tie_breakers(cells, rows),
    ]
    repeated = np.zeros(len(cells), dtype=bool)
    repeated[rows] = ~best_of_each(_numbered(timed, rows), criteria)
    return repeated


def _times_to_match(cells: WindCells) -> Times:
    """Return the times, without seconds in the minutes for which a message has left them out."""
    seconds = cells.time.view(np.int64)
    on_the_minute = np.flatnonzero((seconds % 60 == 0) & (cells.row == MISSING) & (cells.cell > 0))
    sources = np.bincount(cells._source[on_the_minute], minlength=cells._source.max(initial=0) + 1)
    lacking = on_the_minute[
        (sources == np.bincount(cells._source, minlength=1))[cells._source[on_the_minute]]
    ]
    if not len(lacking):
        return cells.time
    minute = seconds - seconds % 60
    return np.where(np.isin(minute, seconds[lacking]) & (cells.cell > 0), minute, seconds).view(
        "M8[s]"
    )


def _identity(cells: WindCells, rows: Integers) -> list[Integers]:
    """Return what the copies of a cell have exactly in common."""
    cell, has_row = cells.cell[rows], _has_row(cells, rows)
    other = np.where(has_row, cells.row[rows], 0).astype(np.int64)
    unnumbered = rows[cell == UNNUMBERED]
    north, east = (
        np.rint(x[unnumbered] * _POSITION_STEPS) for x in (cells.latitude, cells.longitude)
    )
    other[cell == UNNUMBERED] = north * 360 * _POSITION_STEPS + east
    return [
        cells.satellite[rows],
        cells.instrument[rows] * np.int64(4) + cells.test_stream[rows] * 2 + has_row,
        np.where(has_row, np.nan_to_num(cells.cell_size[rows]), 0).astype(np.int64),
        cell,
        np.where(has_row, cells.orbit[rows], cells.time[rows].view(np.int64)),
        other,
    ]


def _has_row(cells: WindCells, rows: Integers) -> Booleans:
    has_orbit_and_row = (cells.row[rows] != MISSING) & (cells.orbit[rows] != MISSING)
    return has_orbit_and_row & (cells.cell[rows] != UNNUMBERED)


def _digest(cells: WindCells, rows: Integers) -> Integers:
    digest = np.zeros(len(rows), dtype=np.int64)
    for part in _identity(cells, rows):
        digest += part
        digest *= _MIXER
    return digest


def _repeated(digest: Integers) -> Booleans:
    """Narrow the search with one quick sort, where few cells or none repeat."""
    ordered = np.sort(digest)
    return np.isin(digest, ordered[1:][ordered[1:] == ordered[:-1]])


def _numbered(cells: WindCells, rows: Integers) -> Integers:
    """Give the copies of each cell one number."""
    number = np.zeros(len(rows), dtype=np.int64)
    by_place = ~_has_row(cells, rows)
    east = (cells.longitude[rows] + 180 + _ROUNDING / 2) % 360  # 179.999 is rounded to -180
    steps: list[tuple[list[Array], float]] = [(_identity(cells, rows), 0.0)]
    steps += [([degrees * by_place], _ROUNDING) for degrees in (cells.latitude[rows], east)]
    for keys, tolerance in steps:
        order = np.lexsort([*keys, number])
        apart = [np.abs(np.diff(key[order])) > tolerance for key in (*keys, number)]
        number[order] = np.cumsum(np.append(False, np.any(apart, axis=0))[: len(rows)])
    return number


class Kind(NamedTuple):
    """What tells one product from another."""

    satellite: int
    is_test: bool
    cell_size: float | None
    update_number: int


class Product(NamedTuple):
    """Cells of one kind that follow each other in time, from any files or messages."""

    kind: Kind
    start: int
    end: int
    rows: Integers


class Copy(NamedTuple):
    """Rows of one product whose measurements a preferred one holds too."""

    rows: Integers
    of: Product
    preferred: Product


def products(cells: WindCells, among: Booleans) -> list[Product]:
    """Sort cells into products: a message goes on from the one that ended last before it."""
    tracks: defaultdict[Kind, list[list[Product]]] = defaultdict(list)
    for piece in sorted(_pieces(cells, among), key=partial(_by_data, cells)):
        own = tracks[piece.kind]
        if ended := [track for track in own if 0 <= piece.start - track[-1].end <= _SAME_PASS]:
            max(ended, key=lambda track: track[-1].end).append(piece)
        else:
            own.append([piece])
    return [
        Product(kind, track[0].start, track[-1].end, np.hstack([each.rows for each in track]))
        for kind, own in tracks.items()
        for track in own
    ]


def _pieces(cells: WindCells, among: Booleans) -> Iterator[Product]:
    """Yield the cells of one kind in each file or message."""

    def code_of(rows: Integers) -> Integers:
        size = np.nan_to_num(cells.cell_size[rows] / 10).clip(0, 2**15 - 1).round()
        code = (cells._source[rows].astype(np.int64) << 16) + cells.satellite[rows]
        code = (code * 256 + cells.update_number[rows]) * 2 + cells.test_stream[rows]
        return (code << 15) + size.astype(np.int64)

    rows = np.flatnonzero(among)
    code = in_blocks(code_of, rows)
    if (code[1:] < code[:-1]).any():
        rows, code = rows[order := np.argsort(code, kind="stable")], code[order]
    starts = np.flatnonzero(np.append(True, code[1:] != code[:-1]))[: len(rows)]
    first, seconds = cells[rows[starts]], cells.time[rows].view(np.int64)
    size = [round(each) if each > 0 else None for each in first.cell_size.tolist()]
    is_test, update_number = (first.test_stream > 0).tolist(), first.update_number.tolist()
    kinds = map(Kind, first.satellite.tolist(), is_test, size, update_number)
    ends = (extreme.reduceat(seconds, starts).tolist() for extreme in (np.minimum, np.maximum))
    return map(Product, kinds, *ends, np.split(rows, starts[1:]))


def _by_data(cells: WindCells, product: Product) -> tuple[float, ...]:
    """Leave no tie to the order of the input."""
    first = product.rows[0]
    return (
        product.start,
        product.end,
        -len(product.rows),
        cells.latitude[first],
        max(0.0, cells.speed[first]),  # 0 for NaN
    )


def copies(
    cells: WindCells, found: Sequence[Product], usable: Booleans, preferences: Sequence[Preference]
) -> Iterator[Copy]:
    """Find the winds in play that another product holds better. Where it has none, they stay."""
    playing, usable = in_play(cells), usable.copy()

    def displace(product: Product, which: Booleans, other: Product, by: Booleans) -> Iterator[Copy]:
        if len(
            rows := _covered(
                cells, _during(cells, product, other, which), _during(cells, other, product, by)
            )
        ):
            playing[rows] = usable[rows] = False
            yield Copy(rows, product, other)

    ranked = sorted(found, key=lambda each: _rank(cells, each, preferences))
    pairs = [
        (x, better)
        for at, x in enumerate(ranked)
        for better in ranked[:at]
        if _may_repeat(x, better)
    ]
    everywhere = np.broadcast_to(True, len(cells))
    for product, better in pairs:
        # A correction's flags hold against its original, and the operational ones against a test.
        overrules = better.kind.update_number > product.kind.update_number
        overrules |= product.kind.is_test and not better.kind.is_test
        yield from displace(product, playing, better, everywhere if overrules else usable)
    if (useless := playing & ~usable).any():
        for product, better in pairs:
            yield from displace(better, useless & playing, product, usable)


def _rank(cells: WindCells, product: Product, preferences: Sequence[Preference]) -> list[float]:
    _, is_test, size, update_number = product.kind
    cost = float(is_test), -(size or _USUAL_SIZE), product.start - product.end
    costs = {
        word: sign * each
        for pair, each in zip(OPPOSITES, cost, strict=True)
        for word, sign in zip(pair, (1, -1), strict=True)
    }
    return [
        -update_number,
        *(costs[word] for word in preferences),
        *cost,
        *_by_data(cells, product),
    ]


def _may_repeat(one: Product, other: Product) -> bool:
    shared = min(one.end, other.end) - max(one.start, other.start)
    if one.kind.satellite != other.kind.satellite or shared < -_SAME_PASS:
        return False
    return _differ(one.kind, other.kind) or shared > _ROW_SECONDS


def _differ(one: Kind, other: Kind) -> bool:
    return one.is_test != other.is_test or len({one.cell_size, other.cell_size} - {None}) > 1


def _during(cells: WindCells, product: Product, other: Product, among: Booleans) -> Product:
    """Return the part of a product that may be of the same pass as another."""
    rows = product.rows[among[product.rows]]
    seconds = cells.time[rows].view(np.int64)
    near = (seconds >= other.start - _SAME_PASS) & (seconds <= other.end + _SAME_PASS)
    return product._replace(rows=rows[near])


def _covered(cells: WindCells, product: Product, other: Product) -> Integers:
    """Return the rows of a product that lie in another's swath."""
    orbits = [{*np.unique(cells.orbit[x.rows[_has_row(cells, x.rows)]])} for x in (product, other)]
    is_judged = product.kind == other.kind and orbits[0] & orbits[1]  # by ``duplicates``
    if is_judged or not len(product.rows) or not len(other.rows):
        return product.rows[:0]
    size = max(filter(None, (product.kind.cell_size, other.kind.cell_size)), default=_USUAL_SIZE)
    own, theirs = (neighbours_of(cells, x.rows, size, _SAME_PASS) for x in (product, other))
    if _differ(product.kind, other.kind):
        return product.rows[theirs.distance_from(own, _COAST) <= _COAST]
    distance = theirs.distance_from(own, _BESIDE)
    inside = distance <= _INSIDE
    # Pieces of one product lie beside each other, and only the odd cell at a coast comes nearer.
    return product.rows[inside & (inside.sum() >= (distance <= _BESIDE).sum() / 2)]
