"""Measurements that were delivered more than once, in one product or in two."""

from collections.abc import Iterator, Sequence
from typing import Literal, NamedTuple

import numpy as np

from assimprep.arrays import MISSING, Booleans, Criterion, Floats, Integers, best_of_each
from assimprep.cells import WindCells, is_ku_band, neighbours_of, tie_breakers
from assimprep.flags import Flag
from assimprep.instruments import UNNUMBERED

_POSITION_STEPS = 100_000  # per degree: the precision of the products
_MIXER = np.int64(0x2545F4914F6CDD1D)

Preference = Literal["operational", "test", "coarse", "fine", "global", "regional"]
OPPOSITES: Sequence[tuple[Preference, Preference]] = (
    ("operational", "test"),
    ("coarse", "fine"),
    ("global", "regional"),
)

_USUAL_SIZE = 25_000.0  # only to search with, where neither product tells its own
_SAME_PASS = 600  # s: producers date a cell differently, but no satellite returns this soon
_ROW_SECONDS = 10  # consecutive files of one product share no more than a row's time
_INSIDE = 0.75  # cell sizes: no place in a swath is further than this from a cell's centre
_BESIDE = 1.5
_ROUNDED = 0.1  # a cell that is this near another is that cell, stored less precisely
_COAST = 3  # how much nearer to land a finer product can come


def duplicates(cells: WindCells, among: Booleans) -> Booleans:
    """Return a mask of all copies of a cell but the best.

    Copies share satellite, cell size, orbit, row and cell; or, without one of those numbers,
    satellite, time, cell and position. The best has the greatest time to edge, then the most
    backscatter measurements, then the most ambiguities.
    """
    candidates = np.flatnonzero(among)
    identity = _identity(cells, candidates)
    suspects = _probably_repeated(identity)
    rows = candidates[suspects]
    criteria: list[Criterion] = [
        lambda members: -cells.time_to_edge[rows[members]],
        lambda members: -cells.measurement_count[rows[members]],
        lambda members: np.isnan(cells.speed_ambiguity[rows[members]]).sum(axis=1),
        *tie_breakers(cells, rows),
    ]
    repeated = np.zeros(len(cells), dtype=bool)
    repeated[rows] = ~best_of_each(_numbered([part[suspects] for part in identity]), criteria)
    return repeated


def lacks_a_beam(cells: WindCells) -> Booleans:
    """Return a mask of Ku-band cells without four σ₀ (Portabella and Stoffelen 2000, 4.2.1).

    Copies that have all four give almost the same wind, so any one of them may stay.
    """
    few = (cells.measurement_count != MISSING) & (cells.measurement_count < 4)
    return is_ku_band(cells) & (few | (cells.quality_flag & int(Flag.BEAM_MISSING) != 0))


def _identity(cells: WindCells, rows: Integers) -> list[Integers]:
    row, orbit = cells.row[rows], cells.orbit[rows]
    numbered = (row != MISSING) & (orbit != MISSING) & (cells.cell[rows] != UNNUMBERED)
    north = np.rint(cells.latitude[rows] * _POSITION_STEPS).astype(np.int64)
    east = np.rint(cells.longitude[rows] * _POSITION_STEPS).astype(np.int64)
    return [
        cells.satellite[rows],
        cells.instrument[rows] * 2 + numbered,
        np.where(numbered, np.nan_to_num(cells.cell_size[rows]), 0).astype(np.int64),
        cells.cell[rows],
        np.where(numbered, orbit, cells.time[rows].view(np.int64)),
        np.where(numbered, row, north * 360 * _POSITION_STEPS + east),
    ]


def _probably_repeated(identity: list[Integers]) -> Integers:
    """Narrow the search with a hash: one quick sort, where few cells or none repeat."""
    digest = np.zeros(len(identity[0]), dtype=np.int64)
    for part in identity:
        digest += part
        digest *= _MIXER
    ordered = np.sort(digest)
    return np.flatnonzero(np.isin(digest, ordered[1:][ordered[1:] == ordered[:-1]]))


def _numbered(identity: list[Integers]) -> Integers:
    order = np.lexsort(identity)
    differs = np.any([np.diff(part[order]) != 0 for part in identity], axis=0)
    number = np.zeros(len(order), dtype=np.intp)
    number[order[1:]] = np.cumsum(differs)
    return number


# Another cell size, a test stream or a regional copy has other numbers and other positions, so
# ``duplicates`` cannot match its cells.


class Product(NamedTuple):
    """The cells of one satellite, stream and cell size in one input."""

    source: int
    satellite: int
    is_test: bool
    cell_size: float | None
    rows: Integers
    start: int
    end: int


class Copy(NamedTuple):
    """Rows of one product whose measurements a preferred one holds too."""

    rows: Integers
    of: Product
    preferred: Product


def products(cells: WindCells, among: Booleans) -> Iterator[Product]:
    """Sort cells into products."""
    rows, source = np.flatnonzero(among), cells._source
    size = np.nan_to_num(cells.cell_size[rows]).round().astype(np.int64)
    code = (source[rows].astype(np.int64) << 16) + cells.satellite[rows] + 1
    code = (code * 2 + cells.test_stream[rows] << 24) + np.clip(size, 0, 2**24 - 1)
    order = np.argsort(code, kind="stable")
    for own in np.split(rows[order], np.flatnonzero(np.diff(code[order])) + 1) if len(rows) else []:
        first, seconds = own[0], cells.time[own].view(np.int64)
        yield Product(
            int(source[first]),
            int(cells.satellite[first]),
            bool(cells.test_stream[first]),
            float(cells.cell_size[first].round()) if cells.cell_size[first] > 0 else None,
            own,
            int(seconds.min()),
            int(seconds.max()),
        )


def copies(
    cells: WindCells, found: Sequence[Product], preferences: Sequence[Preference]
) -> Iterator[Copy]:
    """Find what each product repeats of a preferred one. Where it alone has looked, it stays."""
    ranked = sorted(found, key=lambda each: _rank(cells, each, preferences))
    repeated = np.zeros(len(cells), dtype=bool)
    distinct: dict[object, Product] = {}  # or a file that came n times would cost n² comparisons
    for product in ranked:
        twin = distinct.setdefault(_footprint(cells, product), product)
        for preferred in distinct.values():
            if preferred is twin:
                break
            if _may_repeat(product, preferred):
                rows = _repeats(cells, product, preferred, ~repeated)
                repeated[rows] = True
                if len(rows):
                    yield Copy(rows, product, preferred)


def _footprint(cells: WindCells, product: Product) -> object:
    columns = cells.time, cells.latitude, cells.longitude, cells.orbit, cells.row, cells.cell
    places = (hash(column[product.rows].tobytes()) for column in columns)
    return product.satellite, product.is_test, product.cell_size, *places


def _rank(cells: WindCells, product: Product, preferences: Sequence[Preference]) -> list[float]:
    cost = float(product.is_test), -(product.cell_size or _USUAL_SIZE), product.start - product.end
    costs = {
        word: sign * each
        for pair, each in zip(OPPOSITES, cost, strict=True)
        for word, sign in zip(pair, (1, -1), strict=True)
    }
    speeds = float(np.nansum(np.sort(cells.speed[product.rows])))  # leaves no tie to order
    return [
        *(costs[word] for word in preferences),
        *cost,
        -len(product.rows),
        product.start,
        speeds,
    ]


def _may_repeat(one: Product, other: Product) -> bool:
    shared = min(one.end, other.end) - max(one.start, other.start)
    if one.satellite != other.satellite or shared < -_SAME_PASS:
        return False
    return _differ_in_kind(one, other) or shared > _ROW_SECONDS


def _differ_in_kind(one: Product, other: Product) -> bool:
    return one.is_test != other.is_test or len({one.cell_size, other.cell_size} - {None}) > 1


def _repeats(cells: WindCells, product: Product, preferred: Product, live: Booleans) -> Integers:
    rows = product.rows[live[product.rows]]
    if _differ_in_kind(product, preferred):
        return rows[_distance(cells, product, preferred, live) <= _COAST]
    # Overlapping files of one product are left to ``duplicates``, which picks cell by cell.
    matched = _matched_share(cells, product, preferred)
    if matched >= 1:
        return rows[:0]
    distance = _distance(cells, product, preferred, live)
    if matched:
        return rows[(distance > 0) & (distance <= _ROUNDED)]
    inside = distance <= _INSIDE
    # Pieces of one product lie beside each other, and only the odd cell at a coast comes nearer.
    return rows[inside & (inside.sum() >= (distance <= _BESIDE).sum() / 2)]


def _matched_share(cells: WindCells, *pair: Product) -> float:
    """Return the share of the cells in their common time that ``duplicates`` can match."""
    numbered = (x.rows[(cells.row[x.rows] != MISSING) & (cells.cell[x.rows] > 0)] for x in pair)
    orbits = [set(np.unique(cells.orbit[rows])) for rows in numbered]
    if orbits[0] & orbits[1] - {MISSING}:
        return 1
    start, end = max(each.start for each in pair), min(each.end for each in pair)
    masks = np.zeros((2, len(cells)), dtype=bool)
    for mask, each in zip(masks, pair, strict=True):
        seconds = cells.time[each.rows].view(np.int64)
        mask[each.rows] = (seconds >= start) & (seconds <= end)
        mask &= ~duplicates(cells, mask)
    return float(duplicates(cells, masks[0] | masks[1]).sum() / max(masks.sum(axis=1).min(), 1))


def _distance(cells: WindCells, product: Product, preferred: Product, live: Booleans) -> Floats:
    """Measure from each live cell to the preferred product's nearest, in cell sizes."""
    size = max(filter(None, (product.cell_size, preferred.cell_size)), default=_USUAL_SIZE)
    own, other = (
        neighbours_of(cells, x.rows[live[x.rows]], size, _SAME_PASS) for x in (product, preferred)
    )
    return other.distance_from(own, _COAST)
