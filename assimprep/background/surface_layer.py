"""The wind that a scatterometer feels: Stoffelen and Vogelzang (2018), equations 2 to 5."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from assimprep.arrays import Floats
from assimprep.conventions.units import FREEZING

KARMAN = 0.41
GRAVITY = 9.8
VISCOSITY = 1.5e-5
CHARNOCK = 0.018
REFERENCE_DENSITY = 1.225  # Stoffelen and Vogelzang misprint it as 0.1225

_DRY_GAS_CONSTANT = 287.05
_DRY_LAPSE_RATE = 0.0098
_VAPOUR_BUOYANCY = 0.61
_SALT = 0.98  # of the saturation humidity over fresh water
_CALM = 0.1  # m/s: similarity theory has no answer at rest
_ITERATIONS = 12


def neutral_speed(
    speed: ArrayLike,
    air_temperature: ArrayLike,
    sea_temperature: ArrayLike,
    humidity: ArrayLike,
    pressure: ArrayLike = 101325.0,
    *,
    wind_height: ArrayLike = 10.0,
    air_height: ArrayLike = 2.0,
) -> Floats:
    """Return the 10 m wind that would exert the same friction velocity in neutral air.

    Parameters
    ----------
    speed
        The real wind at ``wind_height`` metres, relative to the water, in m/s.
    air_temperature, humidity
        In K and kg/kg, at ``air_height`` metres.
    sea_temperature, pressure
        In K and Pa.

    >>> neutral_speed(7.0, [285.0, 291.0], 288.0, 0.008).round(2).tolist()
    [7.34, 6.33]
    """
    wind = np.maximum(speed, _CALM)
    air, sea, vapour = (np.asarray(each) for each in (air_temperature, sea_temperature, humidity))
    at_wind, at_air = np.asarray(wind_height), np.asarray(air_height)
    warmer = air + _DRY_LAPSE_RATE * at_air - sea
    moister = vapour - _SALT * saturation_humidity(sea, pressure)
    friction, inverse_length = 0.035 * wind, np.zeros(())
    for _ in range(_ITERATIONS):
        profile = np.log(at_wind / roughness(friction)) - _momentum_psi(at_wind * inverse_length)
        friction = KARMAN * wind / profile
        # The roughness lengths for heat and moisture are those of ECMWF's model.
        scalar = np.log(at_air * friction / VISCOSITY) - _heat_psi(at_air * inverse_length)
        heat, moisture = warmer / (scalar - np.log(0.40)), moister / (scalar - np.log(0.62))
        buoyancy = heat / air + _VAPOUR_BUOYANCY * moisture / (1 + _VAPOUR_BUOYANCY * vapour)
        inverse_length = np.clip(KARMAN**2 * GRAVITY * buoyancy / friction**2, -2.0, 1.0)
    return friction / KARMAN * np.log(10 / roughness(friction)) * np.divide(speed, wind)


def stress_equivalent_speed(neutral: ArrayLike, density: ArrayLike) -> Floats:
    """Return the neutral wind that would exert the same stress in air of 1.225 kg/m³."""
    return np.multiply(neutral, np.sqrt(np.divide(density, REFERENCE_DENSITY)))


def air_density(temperature: ArrayLike, humidity: ArrayLike, pressure: ArrayLike) -> Floats:
    """Return the density of moist air in kg/m³, from K, kg/kg and Pa.

    >>> round(float(air_density(288.15, 0.0, 101325.0)), 3)
    1.225
    """
    virtual = np.multiply(temperature, 1 + np.multiply(_VAPOUR_BUOYANCY, humidity))
    return np.divide(pressure, _DRY_GAS_CONSTANT * virtual)


def roughness(friction_velocity: Floats) -> Floats:
    """Return the sea's roughness length in metres: smooth flow plus Charnock's waves."""
    return 0.11 * VISCOSITY / friction_velocity + CHARNOCK * friction_velocity**2 / GRAVITY


def neutral_roughness(speed: ArrayLike, height: ArrayLike = 10.0) -> Floats:
    """Return the roughness length under a neutral wind at this height."""
    wind = np.maximum(speed, _CALM)
    length = np.full(np.shape(wind), 1e-4)
    for _ in range(2 * _ITERATIONS):
        length = np.minimum(roughness(KARMAN * wind / np.log(np.divide(height, length))), 0.1)
    return length


def saturation_humidity(temperature: ArrayLike, pressure: ArrayLike) -> Floats:
    """Return the specific humidity at saturation, with Buck's (1981) vapour pressure."""
    celsius = np.subtract(temperature, FREEZING)
    vapour = 611.21 * np.exp(17.502 * celsius / (240.97 + celsius))
    return 0.622 * vapour / np.subtract(pressure, 0.378 * vapour)


def _momentum_psi(stability: Floats) -> Floats:
    """Dyer and Hicks where unstable, Beljaars and Holtslag where stable. One part is always 0."""
    x, stable = np.sqrt(np.sqrt(1 - 16 * np.minimum(stability, 0))), np.maximum(stability, 0)
    unstable = np.log((1 + x) ** 2 * (1 + x**2) / 8) - 2 * np.arctan(x) + np.pi / 2
    return unstable - stable - _stable_tail(stable)


def _heat_psi(stability: Floats) -> Floats:
    y, stable = np.sqrt(1 - 16 * np.minimum(stability, 0)), np.maximum(stability, 0)
    return 2 * np.log((1 + y) / 2) + 1 - (1 + 2 * stable / 3) ** 1.5 - _stable_tail(stable)


def _stable_tail(stable: Floats) -> Floats:
    return 2 / 3 * ((stable - 5 / 0.35) * np.exp(-0.35 * stable) + 5 / 0.35)
