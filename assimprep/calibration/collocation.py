"""Pair buoy reports with cells, and make a buoy's wind comparable with a scatterometer's."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from assimprep.arrays import Booleans, Floats, Integers, Times, best_of_each
from assimprep.background import surface_layer
from assimprep.sphere import chord, great_circle_distance, unit_vectors

Places = tuple[Floats, Floats, Times]

_RELATIVE_HUMIDITY = 0.8  # usual over the sea
_PRESSURE = 101325.0
_REPORTS_AT_ONCE = 2048
_METRES_IN_A_DEGREE = 111e3  # a little less than there are
_SITE_DEGREES = 0.1
_LEAST_SPEED = 3.0  # m/s: the direction of a slower wind says little
_FEWEST_PAIRS = 3


def collocate(
    reports: Places, cells: Places, max_distance: float = 25e3, max_time: float = 1800.0
) -> tuple[Integers, Integers]:
    """Give the indices of matching reports and cells. Each is ``(latitude, longitude, time)``.

    A report takes its nearest cell within ``max_distance`` metres and ``max_time`` seconds. Of
    reports that take one cell, the nearest in time stays, so that a pass counts once.
    """
    from scipy.spatial import KDTree

    one, other = _Points(reports), _Points(cells)
    rows = np.flatnonzero(one.whole)
    reach = max_distance / _METRES_IN_A_DEGREE
    candidates = np.flatnonzero(
        other.whole
        & _within(other.north, one.north[rows], reach)
        & _within(other.seconds, one.seconds[rows], max_time)
    )
    ordered = np.sort(other.seconds[candidates])
    rows = rows[
        np.searchsorted(ordered, one.seconds[rows] - max_time, "left")
        < np.searchsorted(ordered, one.seconds[rows] + max_time, "right")
    ]
    if not len(rows):
        return rows, rows
    # With time as a fourth axis, a report meets the cells of its own pass and not of every pass.
    scale = np.array([*[chord(max_distance) + 1e-9] * 3, max_time + 0.5])
    tree = KDTree(other.in_space_and_time(candidates) / scale)
    taken = []
    for some in np.array_split(rows, len(rows) // _REPORTS_AT_ONCE + 1):
        own = KDTree(one.in_space_and_time(some) / scale)
        near = own.sparse_distance_matrix(tree, 1.0, p=np.inf, output_type="ndarray")
        report, cell = some[near["i"]], candidates[near["j"]]
        distance, lag = one.separation(report, other, cell)
        pairs = np.flatnonzero((distance <= max_distance) & (lag <= max_time))
        ranks = [each[pairs].take for each in (distance, lag, cell)]
        taken.append(np.array([report, cell])[:, pairs[best_of_each(report[pairs], ranks)]])
    report, cell = np.hstack(taken)
    distance, lag = one.separation(report, other, cell)
    kept = np.flatnonzero(best_of_each(cell, [lag.take, distance.take, report.take]))
    kept = kept[np.argsort(report[kept])]
    return report[kept], cell[kept]


def sites_of(latitude: Floats, longitude: Floats) -> Floats:
    """Give a few positions, of shape (n, 2), that stand for all of these."""
    rounded = np.rint(latitude / _SITE_DEGREES) + 1j * np.rint(longitude / _SITE_DEGREES)
    sites = np.unique(rounded[np.diff(rounded, prepend=np.inf) != 0]) * _SITE_DEGREES
    return np.column_stack([sites.real, sites.imag])


def near_sites(sites: Floats, max_distance: float) -> Callable[[Floats, Floats], Booleans]:
    """Give a function that marks the positions that may be within reach of a report."""
    from scipy.spatial import KDTree

    tree = KDTree(unit_vectors(*sites.T))
    reach = chord(max_distance + _SITE_DEGREES * _METRES_IN_A_DEGREE)
    return lambda *place: tree.query(unit_vectors(*place), distance_upper_bound=reach)[0] < np.inf


def buoy_wind(
    speed: Floats,
    height: Floats,
    air_temperature: Floats,
    sea_temperature: Floats,
    pressure: Floats | float = np.nan,
    relative_humidity: Floats | float = np.nan,
) -> tuple[Floats, Floats]:
    """Give the neutral and the stress-equivalent speed at 10 m: the guide's equations 2 to 5.

    Where a temperature is NaN the air is taken as neutral, and as warm as the other. Where both
    are, it has the reference density. Pressure and humidity have their usual values where NaN.
    """
    pressure = np.broadcast_to(np.nan_to_num(pressure, nan=_PRESSURE), speed.shape)
    air = np.where(np.isnan(air_temperature), sea_temperature, air_temperature)
    humidity = np.nan_to_num(relative_humidity, nan=_RELATIVE_HUMIDITY)
    humidity = humidity * surface_layer.saturation_humidity(air, pressure)
    roughness = surface_layer.neutral_roughness(speed, height)
    neutral = speed * np.log(10 / roughness) / np.log(height / roughness)
    known = np.isfinite(air_temperature + sea_temperature)
    neutral[known] = surface_layer.neutral_speed(
        *(each[known] for each in (speed, air, sea_temperature, humidity, pressure)),
        wind_height=height[known],
        air_height=height[known],
    )
    density = surface_layer.air_density(air, humidity, pressure)
    density = np.nan_to_num(density, nan=surface_layer.REFERENCE_DENSITY)
    return neutral, surface_layer.stress_equivalent_speed(neutral, density)


def opposed(group: Integers, buoy: Floats, scatterometer: Floats) -> Booleans:
    """Mark the groups, numbered from 0, in which most pairs of winds (u, v) point apart."""
    clear = np.minimum(np.hypot(*buoy), np.hypot(*scatterometer)) >= _LEAST_SPEED
    apart = clear & (np.sum(buoy * scatterometer, axis=0) < 0)
    pairs = np.bincount(group, clear)
    return (pairs >= _FEWEST_PAIRS) & (2 * np.bincount(group, apart) > pairs)


class _Points:
    def __init__(self, places: Places) -> None:
        self.north, self.east = np.asarray(places[0], float), np.asarray(places[1], float)
        time = np.asarray(places[2], "M8[s]")
        self.seconds = time.view(np.int64)
        self.whole = np.isfinite(self.north + self.east) & ~np.isnat(time)

    def in_space_and_time(self, rows: Integers) -> Floats:
        return np.column_stack(
            [unit_vectors(self.north[rows], self.east[rows]), self.seconds[rows]]
        )

    def separation(
        self, rows: Integers, other: _Points, its_rows: Integers
    ) -> tuple[Floats, Integers]:
        ends = self.north[rows], self.east[rows], other.north[its_rows], other.east[its_rows]
        return great_circle_distance(*ends), np.abs(self.seconds[rows] - other.seconds[its_rows])


def _within(values: Floats | Integers, span: Floats | Integers, margin: float) -> Booleans:
    if not len(span):
        return np.zeros(len(values), bool)
    return (values >= span.min() - margin) & (values <= span.max() + margin)
