"""Counts and departures, all derived from the cells' columns."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from assimprep.arrays import Booleans, Floats, Integers
from assimprep.cells import WindCells, in_play
from assimprep.flags import FLAGS
from assimprep.instruments import satellite_name
from assimprep.status import Status
from assimprep.wind import direction_difference, wind_direction

# Sums of multiples of a power of two are exact, and so the same in any order.
_QUANTUM = 2.0**-20

DIRECTED_SPEED = 4.0  # m/s: a slower wind has little direction


def count_cells(
    cells: WindCells, early_rejects: Mapping[tuple[int, int], int] | None = None
) -> dict[str, Any]:
    """Return the statistics of all cells, and of each satellite's.

    ``early_rejects`` counts further cells, which are not in the table, by satellite and status.
    """
    early_rejects = early_rejects or {}
    held = np.flatnonzero(np.bincount(cells.satellite + np.intp(1))) - 1
    satellites = sorted({*held.tolist(), *(satellite for satellite, _ in early_rejects)})
    tally = _Tally(cells, early_rejects)
    return {
        **tally.of(satellites),
        "satellites": {
            satellite_name(number): {"wmo_id": number, **tally.of([number])}
            for number in satellites
        },
    }


def direction_departures(cells: WindCells, rows: Integers) -> Floats:
    """Return the turn from the background to the observation, clockwise, in [-180, 180) degrees.

    It is NaN unless both are faster than ``DIRECTED_SPEED``.
    """
    u, v = cells.u_background[rows], cells.v_background[rows]
    brisk = (cells.speed[rows] > DIRECTED_SPEED) & (u * u + v * v > DIRECTED_SPEED**2)
    return np.where(
        brisk, direction_difference(cells.direction[rows], wind_direction(u, v)), np.nan
    )


def departures(cells: WindCells, rows: Integers) -> dict[str, Floats]:
    """Return observation minus background for u, v and speed."""
    u, v = cells.u_background[rows], cells.v_background[rows]
    return {
        "u": cells.u[rows] - u,
        "v": cells.v[rows] - v,
        "speed": cells.speed[rows] - np.sqrt(u * u + v * v),
    }


class _Tally:
    def __init__(self, cells: WindCells, early_rejects: Mapping[tuple[int, int], int]) -> None:
        self._cells, self._early_rejects = cells, early_rejects
        self._flagged = cells.status == int(Status.FLAGGED)
        self._compared = np.flatnonzero((cells.nis_level >= 0) | (cells.superob_count > 0))
        self._selected = in_play(cells)[self._compared]
        self._levels = cells.nis_level[self._compared]
        self._departures = departures(cells, self._compared)
        self._turns = direction_departures(cells, self._compared)

    def of(self, satellites: list[int]) -> dict[str, Any]:
        these = np.isin(self._cells.satellite, satellites)
        status = np.bincount(self._cells.status[these], minlength=max(Status) + 1).tolist()
        for (satellite, why), count in self._early_rejects.items():
            if satellite in satellites:
                status[why] += count
        words, repeats = np.unique(
            self._cells.quality_flag[these & self._flagged], return_counts=True
        )
        compared = these[self._compared]
        checked = compared & (self._levels >= 0)
        return {
            "cells": sum(status),
            "superobs": int((compared & ~checked).sum()),
            "status": {each.label: status[each] for each in Status},
            "nis_levels": np.bincount(self._levels[checked], minlength=4).tolist(),
            "flags": {name: int(repeats[words & flag != 0].sum()) for name, flag in FLAGS.items()},
            "o_minus_b": {
                "checked": self._moments(checked),
                "selected": self._moments(compared & self._selected),
            },
        }

    def _moments(self, these: Booleans) -> dict[str, Any]:
        these = these & ~np.isnan(self._departures["u"])  # BURP has levels, and no background
        turns = self._turns[these & ~np.isnan(self._turns)]
        return {
            "count": int(these.sum()),
            **{name: _mean_and_std(values[these]) for name, values in self._departures.items()},
            "direction": {"count": len(turns), **_mean_and_std(turns)},
        }


def _mean_and_std(values: Floats) -> dict[str, float | None]:
    if not len(values):
        return {"mean": None, "std": None}
    mean = _mean(values)
    deviation = max(_mean(values**2) - mean**2, 0.0) ** 0.5
    return {"mean": round(mean, 4), "std": round(deviation, 4)}


def _mean(values: Floats) -> float:
    return float(np.rint(values * (1 / _QUANTUM)).sum()) * _QUANTUM / len(values)
