"""The tests that a cell or a product must pass, each of which needs no neighbour."""

from collections.abc import Collection, Sequence
from functools import reduce
from operator import or_
from typing import Literal, NamedTuple

import numpy as np

from assimprep.arrays import MISSING, Booleans, Floats, Integers, Times
from assimprep.cells import WindCells, is_ku_band
from assimprep.flags import Flag
from assimprep.instruments import UNNUMBERED

_MOST_CELLS = 999  # the widest product has 162

Edges = Literal["both", "start", "end"]

_FEWEST_AT_NODE = 30


def impossible(cells: WindCells) -> Booleans:
    """Return a mask of cells whose time, position or cell number is missing or impossible.

    Winds that come with no cell numbers at all have lost none, and are sound.
    """
    return reduce(or_, lacks(cells).values())


def lacks(cells: WindCells) -> dict[str, Booleans]:
    """Return a mask for each of the things that make a cell impossible."""
    return {
        "time": np.isnat(cells.time),
        "position": ~((np.abs(cells.latitude) <= 90) & np.isfinite(cells.longitude)),
        "cell number": (cells.cell < UNNUMBERED) | (cells.cell > _MOST_CELLS),
    }


def has_time_and_place(cells: WindCells) -> Booleans:
    """Return a mask of cells with a time and a possible position."""
    lacking = lacks(cells)
    return ~(lacking["time"] | lacking["position"])


class Area(NamedTuple):
    """Latitudes, and longitudes that run eastwards, also across the date line. Edges are inside."""

    south: float = -90.0
    north: float = 90.0
    west: float | None = None
    east: float | None = None

    def holds(self, cells: WindCells) -> Booleans:
        """Return a mask of the cells in it."""
        inside = (cells.latitude >= self.south) & (cells.latitude <= self.north)
        if self.west is None or self.east is None or self.east - self.west >= 360:
            return inside
        return inside & ((cells.longitude - self.west) % 360 <= (self.east - self.west) % 360)


EVERYWHERE = Area()


def outside_window(time: Times, start: np.datetime64, end: np.datetime64, edges: Edges) -> Booleans:
    """Return a mask of times outside a window. ``edges`` names the ends that belong to it."""
    early = time <= start if edges == "end" else time < start
    late = time >= end if edges == "start" else time > end
    return early | late


def flagged(quality_flag: Integers, rejected: Collection[Flag]) -> Booleans:
    """Return a mask of cells with one of these flags, or whose missing flag word may hide one."""
    mask = sum(map(int, {*rejected, Flag.MISSING})) if rejected else 0
    if Flag.UNASSIGNED in rejected:  # cells made in Python may hold bits that have no name
        mask |= ~sum(map(int, Flag))
    return quality_flag & mask != 0


def normalised_innovation(
    u: Floats,
    v: Floats,
    u_model: Floats,
    v_model: Floats,
    u_error: Floats,
    v_error: Floats,
    model_error: Floats,
) -> Floats:
    """Return the normalised innovation squared, d² / (σₒ² + σ_b²), of the worse component."""
    of_u = (u - u_model) ** 2 / (u_error**2 + model_error**2)
    return np.maximum(of_u, (v - v_model) ** 2 / (v_error**2 + model_error**2))


def nis_level(innovation: Floats, thresholds: Sequence[float]) -> Integers:
    """Count the thresholds that each normalised innovation has reached (St-James 2016).

    >>> nis_level(np.array([7.9, 8.0, 20.0]), [8, 14, 20]).tolist()
    [0, 1, 3]
    """
    return np.sum([innovation >= threshold for threshold in thresholds], axis=0, dtype=np.int8)


def large_departure(
    u: Floats, v: Floats, u_model: Floats, v_model: Floats, most: float
) -> Booleans:
    """Return a mask of winds with a component further than this from the model's, as NCEP does."""
    return np.maximum(np.abs(u - u_model), np.abs(v - v_model)) > most + 1e-9


def opposite_is_nearer(u: Floats, v: Floats, u_model: Floats, v_model: Floats) -> Booleans:
    """Return a mask of winds that would be nearer the model's if they were turned round."""
    return u * u_model + v * v_model < -1e-9


def product_measures(
    node: Integers, residual: Floats, speed_departure: Floats, rejected: Booleans
) -> dict[str, float | None]:
    """Measure the sea cells, of which some are ``rejected`` for their residual. None is unknown."""
    known = np.isfinite(residual)
    counts = np.bincount(node[known])
    distances = np.bincount(node[known], np.sqrt(residual[known])) / counts.clip(1)
    worst = np.sort(distances[1:][counts[1:] >= _FEWEST_AT_NODE])[-1:]
    return {
        "node_distance": _mean(worst),
        "rejection_rate": _mean(rejected * 1.0),
        "mean_residual": _mean(residual[~rejected]),
        "speed_bias": _mean(speed_departure[~rejected]),
    }


def _mean(values: Floats) -> float | None:
    known = values[np.isfinite(values)]
    return round(float(known.mean()), 4) if len(known) else None


def lacks_a_beam(cells: WindCells) -> Booleans:
    """Return a mask of Ku-band cells without four σ₀ (Portabella and Stoffelen 2000, 4.2.1).

    Copies that have all four give almost the same wind, so any one of them may stay.
    """
    few = (cells.measurement_count != MISSING) & (cells.measurement_count < 4)
    return is_ku_band(cells) & (few | (cells.quality_flag & int(Flag.BEAM_MISSING) != 0))
