"""Pair buoy reports with cells, and make a buoy's wind comparable with a scatterometer's."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from assimprep.arrays import Array, Booleans, Floats, Integers, Times, best_of_each
from assimprep.background import surface_layer
from assimprep.conventions.arguments import points
from assimprep.neighbours import Neighbours
from assimprep.sphere import great_circle_distance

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
    """Return the indices of matching reports and cells. Each is ``(latitude, longitude, time)``.

    A report takes its nearest cell within ``max_distance`` metres and ``max_time`` seconds. Of
    reports that take one cell, the nearest in time stays, so that a pass counts once.
    """
    one, other = points(*reports), points(*cells)
    if len(one.rows):  # most of an archive is far away, or from other times
        reach = max_distance / _METRES_IN_A_DEGREE
        south, north = one.latitude.min() - reach, one.latitude.max() + reach
        other = other.only((other.latitude >= south) & (other.latitude <= north))
        other = other.only(_has_within(other.time, one.time, max_time))
    one = one.only(_has_within(one.time, other.time, max_time))
    near_reports, near_cells = (
        Neighbours(*each[:3], radius=max_distance + 0.01, interval=max_time + 0.5)
        for each in (one, other)
    )

    def separation(report: Integers, cell: Integers) -> tuple[Floats, Integers]:
        ends = (
            one.latitude[report],
            one.longitude[report],
            other.latitude[cell],
            other.longitude[cell],
        )
        return great_circle_distance(*ends), np.abs(one.time[report] - other.time[cell]).astype(int)

    taken = []
    for batch in np.array_split(np.arange(len(one.rows)), len(one.rows) // _REPORTS_AT_ONCE + 1):
        report, cell, _ = near_reports[batch].pairs(near_cells)
        report = batch[report]
        distance, lag = separation(report, cell)
        pairs = np.flatnonzero((distance <= max_distance) & (lag <= max_time))
        ranks = [each[pairs].take for each in (distance, lag, cell)]
        taken.append(np.array([report, cell])[:, pairs[best_of_each(report[pairs], ranks)]])
    report, cell = np.hstack(taken)
    distance, lag = separation(report, cell)
    kept = np.flatnonzero(best_of_each(cell, [lag.take, distance.take, report.take]))
    kept = kept[np.argsort(report[kept])]
    return one.rows[report[kept]], other.rows[cell[kept]]


def _has_within(times: Times, others: Times, seconds: float) -> Booleans:
    own, ordered = times.view(np.int64), np.sort(others.view(np.int64))
    return np.searchsorted(ordered, own - seconds) < np.searchsorted(
        ordered, own + seconds, "right"
    )


def sites_of(latitude: Floats, longitude: Floats) -> Floats:
    """Return a few positions, of shape (n, 2), that stand for all of these."""
    rounded = np.rint(latitude / _SITE_DEGREES) + 1j * np.rint(longitude / _SITE_DEGREES)
    sites = np.unique(rounded[np.diff(rounded, prepend=np.inf) != 0]) * _SITE_DEGREES
    return np.column_stack([sites.real, sites.imag])


def near_sites(sites: Floats, max_distance: float) -> Callable[[Floats, Floats], Booleans]:
    """Return a function that marks the positions that may be within reach of a report."""
    radius = max_distance + _SITE_DEGREES * _METRES_IN_A_DEGREE
    buoys = Neighbours(*sites.T, radius=radius)
    return lambda *place: np.isfinite(buoys.distance_from(Neighbours(*place, radius=radius)))


def buoy_wind(
    speed: Floats,
    height: Floats,
    air_temperature: Floats,
    sea_temperature: Floats,
    pressure: Floats | float = np.nan,
    relative_humidity: Floats | float = np.nan,
) -> tuple[Floats, Floats]:
    """Return the neutral and the stress-equivalent speed at 10 m (Stoffelen and Vogelzang 2018).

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


def opposed_stations(
    station: Array, latitude: Floats, longitude: Floats, buoy: Floats, scatterometer: Floats
) -> list[str]:
    """Return the stations where most pairs of winds (u, v) point apart.

    Each degree's square is judged too, since a table may not tell its stations apart.
    """
    clear = np.minimum(np.hypot(*buoy), np.hypot(*scatterometer)) >= _LEAST_SPEED
    apart = clear & (np.sum(buoy * scatterometer, axis=0) < 0)

    def opposed(group: Integers) -> Booleans:
        pairs = np.bincount(group, clear)
        return (pairs >= _FEWEST_PAIRS) & (2 * np.bincount(group, apart) > pairs)

    names, number = np.unique(station.astype(str), return_inverse=True)
    places = np.column_stack([number, latitude.round(), longitude.round()]).astype(int)
    squares, square = np.unique(places, axis=0, return_inverse=True)
    whole = opposed(number)
    parts = squares[opposed(square.ravel()) & ~whole[squares[:, 0]]]
    return [*names[whole], *(f"{names[at]} near {y}° N, {x}° E" for at, y, x in parts)]
