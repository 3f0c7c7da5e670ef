"""A smooth global wind field with cyclones, and a made-up world under it."""

from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np

from assimprep.arrays import Booleans, Floats, Times
from assimprep.sphere import EARTH_RADIUS, east_and_north, unit_vectors

_DRIFT = 0.3  # degrees of longitude an hour, eastwards
_WAVES = 24
# Latitude, longitude and radius in degrees.
_CONTINENTS = [
    (48, 85, 34),
    (5, 20, 26),
    (45, -100, 24),
    (-15, -60, 19),
    (-25, 135, 15),
    (-90, 0, 20),
]


class Cyclone(NamedTuple):
    """A vortex whose wind peaks at ``speed``, ``radius`` metres from its centre."""

    latitude: float
    longitude: float
    speed: float = 18.0
    radius: float = 350e3


class Eddies(NamedTuple):
    """Random winds without divergence: ``speed`` is each component's standard deviation."""

    speed: float
    wavelength: float
    seed: int


@dataclass(frozen=True)
class Weather:
    """Trade winds and westerlies, with eddies and cyclones that drift east from ``time``."""

    time: np.datetime64
    cyclones: tuple[Cyclone, ...] = ()
    eddies: tuple[Eddies, ...] = ()

    @classmethod
    def typical(cls, time: np.datetime64, seed: int = 0) -> Self:
        """Give a world with a belt of storms in each hemisphere."""
        places = [(50, -35), (44, 170), (52, -150), (-50, -110), (-52, -15), (-48, 70), (-54, 160)]
        return cls(time, tuple(Cyclone(*place) for place in places), (Eddies(3.5, 5000e3, seed),))

    def as_forecast(self, misplaced_by: float = 120e3, error: float = 1.0, seed: int = 1) -> Self:
        """Give this weather as a model might have it: cyclones too far north, and smooth errors."""
        shift = np.degrees(misplaced_by / EARTH_RADIUS)
        moved = tuple(each._replace(latitude=each.latitude + shift) for each in self.cyclones)
        return replace(self, cyclones=moved, eddies=(*self.eddies, Eddies(error, 1500e3, seed)))

    def wind(self, latitude: Floats, longitude: Floats, time: Times) -> tuple[Floats, Floats]:
        """Give the eastward and northward wind."""
        longitude = longitude - _DRIFT * ((time - self.time) / np.timedelta64(1, "h"))
        place = unit_vectors(latitude, longitude)
        flow = np.zeros_like(place)
        for cyclone in self.cyclones:
            flow += _vortex(place, cyclone)
        for eddies in self.eddies:
            flow += _eddy_flow(place, eddies)
        east, north = east_and_north(latitude, longitude)
        belts = -8.0 * np.cos(np.radians(3.6 * latitude)) * np.cos(np.radians(latitude)) ** 0.5
        return belts + (flow * east).sum(-1), (flow * north).sum(-1)


def _vortex(place: Floats, cyclone: Cyclone) -> Floats:
    centre = unit_vectors(cyclone.latitude, cyclone.longitude)
    radii = EARTH_RADIUS / cyclone.radius
    profile = np.exp(0.5 - (1 - place @ centre) * radii**2)
    turning = np.copysign(cyclone.speed * radii, cyclone.latitude)
    return turning * profile[..., None] * np.cross(centre, place)


def _eddy_flow(place: Floats, eddies: Eddies) -> Floats:
    """The stream function is a sum of plane waves through the globe."""
    random = np.random.default_rng(eddies.seed)
    heading = random.normal(size=(_WAVES, 3))
    heading /= np.linalg.norm(heading, axis=1, keepdims=True)
    wavenumber = 2 * np.pi * EARTH_RADIUS / eddies.wavelength * random.uniform(0.6, 1.4, _WAVES)
    slope = np.cos(place @ heading.T * wavenumber + random.uniform(0, 2 * np.pi, _WAVES))
    return eddies.speed * np.sqrt(6 / _WAVES) * np.cross(place, slope @ heading)


def made_up_land(latitude: Floats, longitude: Floats) -> Floats:
    """Give the fraction of land, which goes from 0 to 1 over a degree of coast."""
    place = unit_vectors(latitude, longitude)
    bays = 3 * np.sin(place @ [9.0, 4.0, 7.0]) + 2 * np.sin(place @ [-6.0, 15.0, 11.0])
    inland = [
        radius - np.degrees(np.arccos(np.clip(place @ unit_vectors(north, east), -1, 1)))
        for north, east, radius in _CONTINENTS
    ]
    return np.clip(np.max(inland, axis=0) + bays + 0.5, 0, 1)


def is_ice(latitude: Floats) -> Booleans:
    """Mark the polar seas."""
    return (latitude > 75) | (latitude < -66)
