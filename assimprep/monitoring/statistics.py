"""Counts and departures, all derived from the cells' columns."""

from collections import Counter
from collections.abc import Mapping
from itertools import product
from typing import Any

import numpy as np

from assimprep.arrays import Booleans, Floats, Integers
from assimprep.cells import WindCells, of_selected
from assimprep.flags import FLAGS
from assimprep.instruments import satellite_name
from assimprep.status import Status
from assimprep.wind import direction_difference, wind_direction

_BLOCK = 2**16
# Sums of multiples of a power of two are exact, and so the same in any order.
_QUANTUM = 2.0**-20

DIRECTED_SPEED = 4.0  # m/s: a slower wind has little direction

Tally = Counter[tuple[object, ...]]
"""Whole numbers that add up over any parts of the cells."""


def count_cells(
    cells: WindCells, early_rejects: Mapping[tuple[int, int], int] | None = None
) -> dict[str, Any]:
    """Return the statistics of all cells, and of each satellite's.

    ``early_rejects`` counts further cells, which are not in the table, by satellite and status.
    """
    early_rejects = early_rejects or {}
    held = np.flatnonzero(np.bincount(cells.satellite + np.intp(1))) - 1
    satellites = sorted({*held.tolist(), *(satellite for satellite, _ in early_rejects)})
    tallies = {number: _tally(cells, cells.satellite == number) for number in satellites}
    for (satellite, why), count in early_rejects.items():
        tallies[satellite]["status", why] += count
    total = Tally()
    for tally in tallies.values():
        total.update(tally)
    return {
        **_statistics(total),
        "satellites": {
            satellite_name(number): {"wmo_id": number, **_statistics(tally)}
            for number, tally in tallies.items()
        },
    }


def direction_departures(cells: WindCells, rows: Integers) -> Floats:
    """Return the turn from the background to the observation, clockwise, in [-180, 180) degrees.

    It is NaN unless both are faster than ``DIRECTED_SPEED``.
    """
    u, v = cells.u_background[rows], cells.v_background[rows]
    direction = of_selected(cells.direction_ambiguity[rows], cells.selected[rows])
    brisk = (cells.speed[rows] > DIRECTED_SPEED) & (u * u + v * v > DIRECTED_SPEED**2)
    return np.where(brisk, direction_difference(direction, wind_direction(u, v)), np.nan)


def departures(cells: WindCells, rows: Integers) -> dict[str, Floats]:
    """Return observation minus background for u, v and speed."""
    u, v = cells.u_background[rows], cells.v_background[rows]
    return {
        "u": cells.u[rows] - u,
        "v": cells.v[rows] - v,
        "speed": cells.speed[rows] - np.sqrt(u * u + v * v),
    }


def _tally(cells: WindCells, these: Booleans) -> Tally:
    tally = Tally()
    flagged = cells.quality_flag[these & (cells.status == int(Status.FLAGGED))]
    for name, flag in FLAGS.items():
        tally["flags", name] = int(np.count_nonzero(flagged & int(flag)))
    for name, codes in ("status", cells.status[these]), ("level", cells.nis_level[these] + 1):
        tally.update({(name, code): int(n) for code, n in enumerate(np.bincount(codes))})
    compared = np.flatnonzero(these & ((cells.nis_level >= 0) | (cells.superob_count > 0)))
    tally["superobs",] = int(np.count_nonzero(cells.nis_level[compared] < 0))
    for start in range(0, len(compared), _BLOCK):
        rows = compared[start : start + _BLOCK]
        kinds = {
            "checked": cells.nis_level[rows] >= 0,
            "selected": cells.status[rows] == int(Status.SELECTED),
        }
        found = departures(cells, rows) | {"direction": direction_departures(cells, rows)}
        for (kind, among), (name, values) in product(kinds.items(), found.items()):
            values = values[among & ~np.isnan(values)]  # BURP has levels, and no background
            tally[kind, name, 0] += len(values)
            tally[kind, name, 1] += int(np.rint(values / _QUANTUM).sum())
            tally[kind, name, 2] += int(np.rint(values**2 / _QUANTUM).sum())
    return tally


def _statistics(tally: Tally) -> dict[str, Any]:
    status = {each.label: tally["status", each] for each in Status}
    return {
        "cells": sum(status.values()),
        "superobs": tally["superobs",],
        "status": status,
        "nis_levels": [tally["level", level + 1] for level in range(4)],
        "flags": {name: tally["flags", name] for name in FLAGS},
        "o_minus_b": {kind: _moments(tally, kind) for kind in ("checked", "selected")},
    }


def _moments(tally: Tally, kind: str) -> dict[str, Any]:
    def mean_and_std(name: str) -> dict[str, float | None]:
        if not (count := tally[kind, name, 0]):
            return {"mean": None, "std": None}
        mean, square = (tally[kind, name, power] * _QUANTUM / count for power in (1, 2))
        return {"mean": round(mean, 4), "std": round(max(square - mean**2, 0.0) ** 0.5, 4)}

    return {
        "count": tally[kind, "u", 0],
        **{name: mean_and_std(name) for name in ("u", "v", "speed")},
        "direction": {"count": tally[kind, "direction", 0], **mean_and_std("direction")},
    }
