"""A window of simulated winds, with the truth behind them."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from assimprep.arrays import Booleans, Floats
from assimprep.cells import WindCells, concatenate
from assimprep.conventions.arguments import Date, one_time, within
from assimprep.errors import suggestion
from assimprep.simulation.orbits import HY_2B, METOP_B, METOP_C, QUIKSCAT, Swath, swath
from assimprep.simulation.products import observe, with_gross_errors, with_rain, with_wrong_choices
from assimprep.simulation.weather import (
    Cyclone,
    Eddies,
    Front,
    ModelWeather,
    Weather,
    drift,
    made_up_land,
)
from assimprep.sphere import EARTH_RADIUS, great_circle_distance

STORM_RADIUS = 300e3

_PLATFORMS = {"metop-b": METOP_B, "metop-c": METOP_C, "hy-2b": HY_2B, "quikscat": QUIKSCAT}
_SPAN = 180  # minutes, about the analysis time, within which short passes are flown
# A component's error in m/s: each cell's own, and what cells share over about 50 km.
_FAN_ERRORS, _PENCIL_ERRORS = (0.4, 0.4), (0.6, 0.5)
_SHARED_WAVELENGTH, _WIDER_WAVELENGTH = 250e3, 1000e3
_GALE = 17.0  # m/s

# Each component's standard deviation in m/s, and the wavelength in metres.
_FORESEEN = [(3.5, 5000e3), (1.5, 1500e3)]
_TOO_SMALL_FOR_THE_MODEL = [(0.45, 450e3), (0.3, 220e3), (0.2, 110e3)]
_IMAGINED_BY_THE_MODEL = [(0.65, 4500e3), (0.65, 1500e3), (0.5, 750e3)]
# Degrees from the equator, the core's speed in m/s and its radius in metres: least and most.
_TROPICAL = (10, 28), (18, 28), (60e3, 120e3)
_EXTRATROPICAL = (35, 60), (12, 20), (120e3, 250e3)
_STORMS = [_TROPICAL, _EXTRATROPICAL, _EXTRATROPICAL, _EXTRATROPICAL]
_MISPLACED = 50e3, 150e3
_FORECAST_STRENGTH = 0.75, 1.0


class Scene(NamedTuple):
    """Simulated cells, and for each what a real product cannot tell."""

    cells: WindCells
    """As a product has them, with the forecast as their model wind."""
    u_true: Floats
    v_true: Floats
    in_storm: Booleans
    """Within 300 km of a true cyclone's centre, or in a gale of a model's field."""
    rain: Booleans
    """Spoilt by rain, whether the product has flagged that or not."""
    gross_error: Booleans
    """Has a lone large error, or the wrong solution selected."""
    truth: Weather
    forecast: Weather


def simulate(
    date: Date,
    seed: int = 0,
    *,
    satellites: Sequence[str] = ("metop-b", "metop-c", "hy-2b"),
    minutes: float = 50.0,
    truth: Weather | None = None,
    forecast: Weather | None = None,
    correlated_noise: float = 0.0,
) -> Scene:
    """Fly scatterometers over known weather, and give the winds that they would deliver.

    The winds have noise, ambiguities, flags, gross errors and wrong choices of solution, and in
    Ku band rain. ASCAT reads 0.2 m/s high, as a neutral wind does. The continents are made up.

    Parameters
    ----------
    date
        The analysis time, such as ``'2021061403'``.
    seed
        The same seed gives the same scene.
    satellites
        Any of ``'metop-b'``, ``'metop-c'``, ``'hy-2b'`` and ``'quikscat'``.
    minutes
        How long each flies. An orbit takes about 100. Up to 180, each starts at a random time
        that keeps it within 90 minutes of ``date``. Longer flights are centred on ``date``.
    truth, forecast
        Give both or neither. By default up to four storms lie under the swaths, and the forecast
        misplaces them by 50 to 150 km.
    correlated_noise
        A further error of each component in m/s, which cells share over some 200 km. They always
        share about half of their error over 50 km.

    Returns
    -------
    Scene

    Examples
    --------
    >>> scene = simulate("2021061403", seed=1, satellites=["metop-b"], minutes=10)
    >>> error = (scene.cells.u - scene.u_true)[~scene.gross_error]
    >>> len(scene.cells), round(float(np.nanstd(error)), 1)
    (6636, 0.6)
    """
    time = one_time("date", date)
    if not isinstance(seed, int | np.integer) or seed < 0:
        raise ValueError(f"seed must be a whole number, 0 or more, not {seed!r}")
    random = np.random.default_rng(seed)
    swaths = _swaths(satellites, time, within("minutes", minutes, 1, 1440), random)
    if truth is None and forecast is None:
        places = concatenate(each.cells for each in swaths)[::7]
        places = places[made_up_land(places.latitude, places.longitude) == 0]
        truth, forecast = stormy_weather(time, places.latitude, places.longitude, random)
    if not (isinstance(truth, Weather) and isinstance(forecast, Weather)):
        raise ValueError("truth and forecast must both be a Weather, or both be left out")
    noise = within("correlated_noise", correlated_noise, 0, 10, "m/s")
    cells = concatenate(_measured(each, truth, forecast, random, noise) for each in swaths)
    in_storm = np.zeros(len(cells), dtype=bool)
    for north, east in {(each.latitude, each.longitude) for each in truth.cyclones}:
        drifted = east + drift(cells.time - truth.time)
        in_storm |= (
            great_circle_distance(cells.latitude, cells.longitude, north, drifted) < STORM_RADIUS
        )
    u, v = truth.wind(cells.latitude, cells.longitude, cells.time)
    if isinstance(truth, ModelWeather):
        in_storm = np.hypot(u, v) >= _GALE
    cells, rain = with_rain(cells, in_storm, random)
    cells, gross = with_gross_errors(cells, random)
    cells, wrong = with_wrong_choices(cells, random)
    return Scene(cells, u, v, in_storm, rain, gross | wrong, truth, forecast)


def _swaths(
    satellites: Sequence[str], time: np.datetime64, minutes: float, random: np.random.Generator
) -> list[Swath]:
    names = [satellites] if isinstance(satellites, str) else list(satellites)
    swaths = []
    for name in dict.fromkeys(str(each).lower() for each in names or [""]):
        if name not in _PLATFORMS:
            raise ValueError(
                f"satellites: '{name}' is not simulated; {suggestion(name, _PLATFORMS)}"
            )
        start = random.uniform(-0.5, 0.5) * max(_SPAN - minutes, 0) - minutes / 2
        swaths.append(swath(_PLATFORMS[name], time + np.timedelta64(int(start * 60), "s"), minutes))
    return swaths


def _measured(
    track: Swath, truth: Weather, forecast: Weather, random: np.random.Generator, noise: float
) -> WindCells:
    own, shared = _PENCIL_ERRORS if track.platform.pencil_beam else _FAN_ERRORS
    error = Eddies(shared, _SHARED_WAVELENGTH, int(random.integers(2**32)), inflow=45.0)
    wider = [error._replace(speed=noise, wavelength=_WIDER_WAVELENGTH)] if noise else []
    seen = replace(truth, eddies=(*truth.eddies, error, *wider))
    return observe(track, seen, forecast, random, noise=own, wrong_choices=0).cells


# The eddies' sizes make O-B vary and correlate about as it does on real ASCAT orbits. No covariance
# matrix is drawn from: the errors are waves, misplaced storms and misplaced fronts.


def stormy_weather(
    time: np.datetime64, latitude: Floats, longitude: Floats, random: np.random.Generator
) -> tuple[Weather, Weather]:
    """Return a truth whose storms are centred on some of these places, and its forecast."""
    true: list[Cyclone | Front] = []
    foreseen: list[Cyclone | Front] = []
    for (nearest, furthest), speeds, radii in _STORMS:
        sites = np.flatnonzero((np.abs(latitude) > nearest) & (np.abs(latitude) < furthest))
        if not len(sites):
            continue
        site = random.choice(sites)
        core = Cyclone(
            latitude[site], longitude[site], random.uniform(*speeds), random.uniform(*radii), 20.0
        )
        storm: list[Cyclone | Front] = [core, core._replace(speed=8.0, radius=2.5 * core.radius)]
        if nearest >= _EXTRATROPICAL[0][0]:
            storm.append(_trailing_front(core, random))
        true += storm
        foreseen += _as_forecast(storm, random)
    shared = _eddies(_FORESEEN, random)
    return (
        _weather(time, true, shared + _eddies(_TOO_SMALL_FOR_THE_MODEL, random)),
        _weather(time, foreseen, shared + _eddies(_IMAGINED_BY_THE_MODEL, random)),
    )


def _trailing_front(core: Cyclone, random: np.random.Generator) -> Front:
    """A cold front trails to the west and towards the equator."""
    angle = random.uniform(10, 50)
    bearing = 180 + angle if core.latitude > 0 else 360 - angle
    return Front(*_moved(core, 700e3, bearing), bearing, jump=random.uniform(6, 12))


def _as_forecast(
    storm: list[Cyclone | Front], random: np.random.Generator
) -> list[Cyclone | Front]:
    """Misplace and weaken a storm, and blur its front."""
    shift = random.uniform(*_MISPLACED), random.uniform(0, 360)
    strength = random.uniform(*_FORECAST_STRENGTH)
    return [
        Front(*_moved(part, *shift), part.bearing, part.jump, 2 * part.width)
        if isinstance(part, Front)
        else Cyclone(*_moved(part, *shift), part.speed * strength, part.radius, part.inflow)
        for part in storm
    ]


def _moved(part: Cyclone | Front, metres: float, bearing: float) -> tuple[float, float]:
    degrees, angle = np.degrees(metres / EARTH_RADIUS), np.radians(bearing)
    east = degrees * np.sin(angle) / np.cos(np.radians(part.latitude))
    return part.latitude + degrees * np.cos(angle), part.longitude + east


def _eddies(sizes: list[tuple[float, float]], random: np.random.Generator) -> list[Eddies]:
    return [Eddies(*size, int(random.integers(2**32)), random.uniform(-45, 45)) for size in sizes]


def _weather(time: np.datetime64, parts: list[Cyclone | Front], eddies: list[Eddies]) -> Weather:
    cyclones = tuple(part for part in parts if isinstance(part, Cyclone))
    return Weather(time, cyclones, tuple(eddies), tuple(x for x in parts if isinstance(x, Front)))
