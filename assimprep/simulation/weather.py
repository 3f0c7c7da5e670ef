"""A global wind field with cyclones and fronts, and a made-up world under it."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from assimprep.arrays import Array, Booleans, Floats
from assimprep.background.grids import Grid
from assimprep.conventions.arguments import one_time, positions_and_times, within
from assimprep.sphere import EARTH_RADIUS, east_and_north, unit_vectors

_DRIFT = 0.3  # degrees of longitude an hour, eastwards
_WAVES = 24
_FRONT_REACH = 400e3  # metres to either side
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
    """A vortex whose wind peaks at ``speed`` m/s, ``radius`` metres from its centre."""

    latitude: float
    longitude: float
    speed: float = 18.0
    radius: float = 350e3
    inflow: float = 0.0
    """Degrees by which the wind turns towards the centre."""


class Front(NamedTuple):
    """A line across which the wind changes by ``jump`` m/s, in shear and convergence alike."""

    latitude: float
    longitude: float
    bearing: float
    """Of the line, in degrees clockwise from north."""
    jump: float = 8.0
    width: float = 40e3
    """Metres to either side of the line, within which most of the change lies."""
    length: float = 800e3
    """Metres along the line, each way, over which it fades."""


class Eddies(NamedTuple):
    """Random waves of about one ``wavelength``, in metres, that follow from a ``seed``."""

    speed: float
    """Each component's standard deviation."""
    wavelength: float
    seed: int
    inflow: float = 0.0
    """Degrees by which the wind crosses the contours. With 0 it has no divergence."""


@dataclass(frozen=True)
class Weather:
    """Trade winds and westerlies, with cyclones, eddies and fronts that drift east.

    Parameters
    ----------
    time
        When all is where it is said to be. A date as text, such as ``'2021061403'``, will do.
    cyclones, eddies, fronts
        Their winds add up.

    Examples
    --------
    A degree south of a northern cyclone's centre, its wind adds to the westerlies.

    >>> weather = Weather("2021061403", cyclones=[Cyclone(50, -30, speed=20, radius=111e3)])
    >>> u, v = weather.wind([49, 50], [-30, -30], "2021-06-14T03:00")
    >>> u.round().tolist()
    [26.0, 6.0]
    """

    time: np.datetime64
    cyclones: tuple[Cyclone, ...] = ()
    eddies: tuple[Eddies, ...] = ()
    fronts: tuple[Front, ...] = ()

    def __post_init__(self) -> None:
        object.__setattr__(self, "time", one_time("time", self.time))
        for name, kind in (("cyclones", Cyclone), ("eddies", Eddies), ("fronts", Front)):
            object.__setattr__(self, name, parts := tuple(getattr(self, name)))
            if not all(isinstance(part, kind) for part in parts):
                raise ValueError(f"{name} must be a list of {kind.__name__}")
            for part in parts:
                for size in {"radius", "wavelength", "width", "length"} & set(kind._fields):
                    within(f"{name}: {size}", getattr(part, size), 1e3, 4e7, "metres")

    def wind(
        self, latitude: ArrayLike, longitude: ArrayLike, time: ArrayLike
    ) -> tuple[Floats, Floats]:
        """Return the eastward and northward wind in m/s, at positions of any one shape."""
        latitude, longitude, time = positions_and_times(latitude, longitude, time)
        u, v = self._prevailing(latitude, longitude)
        longitude = longitude - drift(time - self.time)
        place = unit_vectors(latitude, longitude)
        flow = np.zeros_like(place)
        for cyclone in self.cyclones:
            flow += _vortex(place, cyclone)
        for eddies in self.eddies:
            flow += _eddy_flow(place, eddies)
        for front in self.fronts:
            flow += _frontal_flow(place, front)
        east, north = east_and_north(latitude, longitude)
        return u + (flow * east).sum(-1), v + (flow * north).sum(-1)

    def _prevailing(self, latitude: Floats, longitude: Floats) -> tuple[Floats, Floats]:
        belts = -8.0 * np.cos(np.radians(3.6 * latitude)) * np.cos(np.radians(latitude)) ** 0.5
        return belts, np.zeros_like(belts)


@dataclass(frozen=True, eq=False, kw_only=True)
class ModelWeather(Weather):
    """One field of a model's wind, which stands still, in place of the trades and westerlies."""

    grid: Grid
    u: Floats
    v: Floats
    grid_relative: bool

    def _prevailing(self, latitude: Floats, longitude: Floats) -> tuple[Floats, Floats]:
        weights = self.grid.interpolation(latitude.ravel(), longitude.ravel(), self.grid_relative)
        u, v = weights.of_wind(self.u, self.v)
        return u.reshape(latitude.shape), v.reshape(latitude.shape)


def typical_weather(time: np.datetime64, seed: int = 0) -> Weather:
    """Return a world with a belt of storms in each hemisphere."""
    places = [(50, -35), (44, 170), (52, -150), (-50, -110), (-52, -15), (-48, 70), (-54, 160)]
    return Weather(time, tuple(Cyclone(*place) for place in places), (Eddies(3.5, 5000e3, seed),))


def as_forecast(
    weather: Weather, misplaced_by: float = 120e3, error: float = 1.0, seed: int = 1
) -> Weather:
    """Return the weather as a model might have it: cyclones too far north, and smooth errors."""
    shift = np.degrees(misplaced_by / EARTH_RADIUS)
    moved = tuple(each._replace(latitude=each.latitude + shift) for each in weather.cyclones)
    return replace(weather, cyclones=moved, eddies=(*weather.eddies, Eddies(error, 1500e3, seed)))


def drift(elapsed: Array) -> Floats:
    """Return the degrees of longitude that the weather moves east in this time."""
    return _DRIFT * (elapsed / np.timedelta64(1, "h"))


def _vortex(place: Floats, cyclone: Cyclone) -> Floats:
    centre = unit_vectors(cyclone.latitude, cyclone.longitude)
    radii = EARTH_RADIUS / cyclone.radius
    profile = np.exp(0.5 - (1 - place @ centre) * radii**2)
    turning = np.copysign(cyclone.speed * radii, cyclone.latitude)
    flow = turning * profile[..., None] * np.cross(centre, place)
    return _turned(flow, place, np.copysign(cyclone.inflow, cyclone.latitude))


def _eddy_flow(place: Floats, eddies: Eddies) -> Floats:
    """The stream function is a sum of plane waves through the globe."""
    slope, heading = _waves(place, eddies.wavelength, np.random.default_rng(eddies.seed))
    flow = eddies.speed * np.sqrt(6 / _WAVES) * np.cross(place, slope @ heading)
    return _turned(flow, place, eddies.inflow)


def _frontal_flow(place: Floats, front: Front) -> Floats:
    centre = unit_vectors(front.latitude, front.longitude)
    east, north = east_and_north(front.latitude, front.longitude)
    along = east * np.sin(np.radians(front.bearing)) + north * np.cos(np.radians(front.bearing))
    right = np.cross(along, centre)
    across = place @ right * EARTH_RADIUS
    squared_distance = 2 * (1 - place @ centre) * EARTH_RADIUS**2
    fading = np.exp(-squared_distance / front.length**2 - (across / _FRONT_REACH) ** 2)
    change = (np.copysign(1, front.latitude) * along - right) * front.jump / np.sqrt(2)
    return (np.tanh(across / front.width) / 2 * fading)[..., None] * change


def _turned(flow: Floats, place: Floats, degrees_left: float) -> Floats:
    if not degrees_left:
        return flow
    angle = np.radians(degrees_left)
    return np.cos(angle) * flow + np.sin(angle) * np.cross(place, flow)


def _waves(place: Floats, wavelength: float, random: np.random.Generator) -> tuple[Floats, Floats]:
    heading = random.normal(size=(_WAVES, 3))
    heading /= np.linalg.norm(heading, axis=1, keepdims=True)
    wavenumber = 2 * np.pi * EARTH_RADIUS / wavelength * random.uniform(0.6, 1.4, _WAVES)
    return np.cos(place @ heading.T * wavenumber + random.uniform(0, 2 * np.pi, _WAVES)), heading


def random_field(place: Floats, wavelength: float, random: np.random.Generator) -> Floats:
    """Return a smooth field with a mean of 0 and a variance of 1, at these unit vectors."""
    return _waves(place, wavelength, random)[0].sum(axis=-1) * np.sqrt(2 / _WAVES)


def made_up_land(latitude: Floats, longitude: Floats) -> Floats:
    """Return the fraction of land, which goes from 0 to 1 over a degree of coast."""
    place = unit_vectors(latitude, longitude)
    bays = 3 * np.sin(place @ [9.0, 4.0, 7.0]) + 2 * np.sin(place @ [-6.0, 15.0, 11.0])
    inland = [
        radius - np.degrees(np.arccos(np.clip(place @ unit_vectors(north, east), -1, 1)))
        for north, east, radius in _CONTINENTS
    ]
    return np.clip(np.max(inland, axis=0) + bays + 0.5, 0, 1)


def is_ice(latitude: Floats) -> Booleans:
    """Return a mask of the polar seas."""
    return (latitude > 75) | (latitude < -66)
