"""What the chain does with tables of cells: mark, reject, join and order them."""

from collections.abc import Iterable, Iterator

import numpy as np

from assimprep.arrays import (
    MISSING,
    Array,
    Booleans,
    Criterion,
    Floats,
    Integers,
    release_freed_memory,
)
from assimprep.cells.table import CHOICES, COLUMNS, Corrected, WindCells
from assimprep.instruments import Instrument
from assimprep.neighbours import Neighbours
from assimprep.status import Status


def with_solutions(cells: WindCells, slots: Integers) -> WindCells:
    """Keep these slots of each cell, in this order. -1 leaves a slot empty."""
    changed: dict[str, Array] = {
        name: np.where(slots < 0, np.nan, np.take_along_axis(values, slots, axis=1))
        for name, values in cells.columns().items()
        if values.ndim == 2
    }
    for name in cells.columns().keys() & CHOICES:
        moved = (slots == getattr(cells, name)[:, None]) & (slots >= 0)
        changed[name] = np.where(moved.any(axis=1), moved.argmax(axis=1), MISSING)
    return cells.replace(**changed)


def uncorrected(cells: WindCells) -> WindCells:
    """Return the winds as the product had them, wherever they were kept."""
    if "uncorrected_speed" not in cells.columns():
        return cells
    kept = np.isfinite(cells.uncorrected_speed).sum(axis=1) > 0
    unturned = np.isnan(cells.uncorrected_direction)
    return cells.replace(
        speed_ambiguity=np.where(kept[:, None], cells.uncorrected_speed, cells.speed_ambiguity),
        direction_ambiguity=np.where(
            unturned, cells.direction_ambiguity, cells.uncorrected_direction
        ),
        corrected=np.where(kept | np.isnan(cells.speed), Corrected.NOT_YET, cells.corrected),
        uncorrected_speed=None,
        uncorrected_direction=None,
    )


def component_errors(cells: WindCells) -> tuple[Floats, Floats]:
    """Return the observation errors of u and of v. Whoever changes ``obs_error`` changes both."""
    if "u_error" not in cells.columns():
        return cells.obs_error, cells.obs_error
    both = _both(cells.u_error, cells.v_error)
    scale = np.where(np.isclose(cells.obs_error, both), 1, cells.obs_error / both)
    u, v = (
        np.where(np.isnan(both), cells.obs_error, x * scale) for x in (cells.u_error, cells.v_error)
    )
    return u, v


def _both(u_error: Floats, v_error: Floats) -> Floats:
    rms = np.sqrt((u_error**2 + v_error**2) / 2).round(2).clip(0.01)
    return np.where(u_error == v_error, u_error, rms)


def with_errors(cells: WindCells, u_error: Floats, v_error: Floats) -> WindCells:
    """Return the cells with these observation errors. ``obs_error`` is their RMS."""
    if u_error is v_error or np.array_equal(u_error, v_error, equal_nan=True):
        return cells.replace(obs_error=u_error, u_error=None, v_error=None)
    return cells.replace(obs_error=_both(u_error, v_error), u_error=u_error, v_error=v_error)


def is_ku_band(cells: WindCells) -> Booleans:
    """Return a mask of the cells of Ku-band instruments."""
    return np.isin(cells.instrument, [each for each in Instrument if each.band == "ku-band"])


def in_play(cells: WindCells) -> Booleans:
    """Return a mask of the cells that nothing has rejected."""
    return cells.status == int(Status.SELECTED)


def reached(cells: WindCells, stage: Status) -> Booleans:
    """Return a mask of the cells that were in play when the stage that gives this status began."""
    later = np.zeros(256, dtype=bool)
    later[stage.and_later()] = True
    return later[cells.status]


def reject(cells: WindCells, failing: Booleans, status: Status) -> WindCells:
    """Give a status to the failing cells that are still in play."""
    return cells.replace(status=np.where(failing & in_play(cells), np.int8(status), cells.status))


def concatenate(tables: Iterable[WindCells]) -> WindCells:
    """Join tables end to end, padding their ambiguities to the widest.

    Tables that nothing else holds are let go column by column, which halves the peak of memory.
    """
    parts = [table.replace().columns() for table in tables]
    ends = np.cumsum([0, *(len(part["time"]) for part in parts)])
    widths = (values.shape[1] for part in parts for values in part.values() if values.ndim == 2)
    slots = max(widths, default=1)
    joined = {}
    for name in {name for part in parts for name in part}:
        column = COLUMNS[name]
        values = np.empty((ends[-1], slots) if column.per_ambiguity else ends[-1], column.dtype)
        for part, start, end in zip(parts, ends, ends[1:], strict=False):
            given = part.pop(name, column.blank)
            if np.ndim(given) == 2 and given.shape[1] < slots:
                values[start:end] = np.nan
                values[start:end, : given.shape[1]] = given
            else:
                values[start:end] = given
        joined[name] = values
        release_freed_memory(len(values))
    return WindCells(**joined)


def _scalar_columns(cells: WindCells) -> Iterator[Array]:
    """Yield everything known of the cells as one-dimensional numbers, time first."""
    for name, values in cells.columns().items():
        if name == "time":
            yield values.view(np.int64)
        elif values.ndim == 2:
            yield from values.T
        elif name != "_source":
            yield values


def tie_breakers(cells: WindCells, rows: Integers) -> Iterator[Criterion]:
    """Rank these rows by their data, so that no tie is left to the order of the input."""

    def criterion(values: Array) -> Criterion:
        return lambda members: values[rows[members]]

    return map(criterion, _scalar_columns(cells))


def data_order(cells: WindCells) -> Integers:
    """Return the order, by time and then position, that depends on the data alone."""
    leading = [
        cells.time.view(np.int64),
        *np.nan_to_num([cells.latitude, cells.longitude], nan=999),
    ]
    order = np.lexsort(leading[::-1])
    as_next = np.all([np.diff(key[order]) == 0 for key in leading], axis=0)
    tied = np.flatnonzero(np.append(as_next, False) | np.append(False, as_next))
    if len(tied):
        rows = order[tied]
        keys = [key[rows] for key in (*leading, *_scalar_columns(cells))]
        order[tied] = rows[np.lexsort(keys[::-1])]
    return order


def neighbours_of(cells: WindCells, rows: Integers, radius: float, interval: float) -> Neighbours:
    """Return some cells as points that are near within so many metres and seconds."""
    place = cells.latitude[rows], cells.longitude[rows], cells.time[rows]
    return Neighbours(*place, radius=radius, interval=interval)
