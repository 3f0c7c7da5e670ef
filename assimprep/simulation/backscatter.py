"""What the radar would measure of a known wind."""

import numpy as np

from assimprep.arrays import Floats
from assimprep.radar import Radar
from assimprep.retrieval.model_functions import ModelFunction, cmod5n
from assimprep.simulation.orbits import Swath
from assimprep.sphere import EARTH_RADIUS

_ALTITUDE = 820e3
_FAN_ANGLES = np.array([45.0, 90.0, 135.0])
# Inner and outer beam, looking forward and then aft.
_SCAN_RADII = np.array([700e3, 900e3, 700e3, 900e3])
_PENCIL_INCIDENCES = np.array([46.0, 54.0, 46.0, 54.0])
_PENCIL_VERTICAL = np.array([0.0, 1.0, 0.0, 1.0])
_LOOKS_AFT = np.array([False, False, True, True])


def fan_beams(
    swath: Swath,
    speed: Floats,
    direction: Floats,
    random: np.random.Generator,
    noise: float = 0.05,
    model: ModelFunction = cmod5n,
) -> Radar:
    """Give fore, mid and aft measurements, each with this relative noise."""
    across = swath.across[:, None]
    azimuth = (swath.heading[:, None] + np.sign(across) * _FAN_ANGLES) % 360
    angle = np.abs(across) / np.sin(np.radians(_FAN_ANGLES)) / EARTH_RADIUS
    lowered = np.cos(angle) - EARTH_RADIUS / (EARTH_RADIUS + _ALTITUDE)
    incidence = np.degrees(np.arctan2(np.sin(angle), lowered))
    sigma0 = model(speed[:, None], direction[:, None] - azimuth, incidence)
    return Radar(sigma0 * random.normal(1, noise, sigma0.shape), incidence, azimuth, kp=noise)


def pencil_beams(
    swath: Swath,
    speed: Floats,
    direction: Floats,
    random: np.random.Generator,
    models: tuple[ModelFunction, ModelFunction],
    noise: float = 0.1,
    rain: Floats | None = None,
) -> Radar:
    """Give up to four measurements, from ``models`` for VV and HH, through ``rain`` in mm/h."""
    reach = swath.across[:, None] / _SCAN_RADII
    forward = np.degrees(np.arcsin(np.where(np.abs(reach) < 1, reach, np.nan)))
    azimuth = (swath.heading[:, None] + np.where(_LOOKS_AFT, 180 - forward, forward)) % 360
    wind = speed[:, None], direction[:, None] - azimuth, _PENCIL_INCIDENCES
    sigma0 = np.where(_PENCIL_VERTICAL, models[0](*wind), models[1](*wind))
    if rain is not None:
        sigma0 = _through_rain(sigma0, rain[:, None] * random.lognormal(0, 0.3, sigma0.shape))
    measured = sigma0 * random.normal(1, noise, sigma0.shape)
    return Radar(measured, _PENCIL_INCIDENCES, azimuth, vertical=_PENCIL_VERTICAL, kp=noise or 0.1)


def _through_rain(sigma0: Floats, rate: Floats) -> Floats:
    """Rain hides the sea and adds an echo of its own, which has no direction and favours HH.

    The numbers are only plausible: heavy rain looks like 15 to 20 m/s, as observed.
    """
    passing = np.exp(-0.06 * rate)
    return sigma0 * passing + np.where(_PENCIL_VERTICAL, 0.035, 0.05) * (1 - passing)
