"""The sea-level pressure that goes with simulated weather."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from assimprep.arrays import Floats
from assimprep.background.surface_layer import REFERENCE_DENSITY
from assimprep.conventions.arguments import positions_and_times
from assimprep.simulation.weather import Weather, drift
from assimprep.sphere import EARTH_RADIUS, great_circle_distance
from assimprep.variational.balance import coriolis

__all__ = ["sea_level_pressure"]

_AT_EQUATOR = 101_000.0


def sea_level_pressure(
    weather: Weather, latitude: ArrayLike, longitude: ArrayLike, time: ArrayLike
) -> Floats:
    """Return the pressure in Pa under weather that has cyclones, but no eddies or fronts.

    The wind belts are geostrophic. Each cyclone is by itself in gradient balance, with a linear
    drag for its inflow, so its low is deeper than ``BalancedCovariance`` takes it to be.

    >>> from assimprep.simulation import Cyclone
    >>> weather = Weather("2021061403", [Cyclone(50, -30, speed=20, radius=300e3)])
    >>> (sea_level_pressure(weather, 50, [-30, 0], "2021-06-14T03:00") / 100).round().tolist()
    [980.0, 1000.0]
    """
    if weather.eddies or weather.fronts:
        raise ValueError("the pressure of eddies and fronts is not simulated: give cyclones alone")
    latitude, longitude, time = positions_and_times(latitude, longitude, time)
    rows = np.linspace(0, 90, 1801)
    slope = -coriolis(rows) * Weather(weather.time).wind(rows, 0, weather.time)[0]
    rises = (slope[1:] + slope[:-1]) / 2 * np.radians(np.diff(rows)) * EARTH_RADIUS
    per_density = np.interp(np.abs(latitude), rows, np.append(0, np.cumsum(rises)))
    for low in weather.cyclones:
        east = low.longitude + drift(time - weather.time)
        radii = great_circle_distance(latitude, longitude, low.latitude, east) / low.radius
        speed = low.speed * np.exp(
            (1 - radii**2) / 2
        )  # the wind's, for each radius from the centre
        turning = np.abs(coriolis(low.latitude)) / np.cos(np.radians(low.inflow))
        per_density = per_density - turning * low.radius * speed - speed**2 / 2
    return _AT_EQUATOR + REFERENCE_DENSITY * per_density
