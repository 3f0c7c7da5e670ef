"""Wind products as KNMI would deliver them, from weather that is known."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from assimprep.arrays import MISSING, Booleans, Floats
from assimprep.cells import WindCells, is_ku_band
from assimprep.flags import Flag
from assimprep.radar import Radar
from assimprep.retrieval.model_functions import ModelFunction, cmod5n
from assimprep.simulation.orbits import Swath
from assimprep.simulation.weather import Weather, is_ice, made_up_land, random_field
from assimprep.sphere import EARTH_RADIUS, unit_vectors
from assimprep.variational.solutions import nearest_solution
from assimprep.wind import wind_direction

_GROSS_SHARE, _GROSS_SIZE = 0.002, (5.0, 15.0)
_LONE_WRONG_CHOICES = 0.001
# Patches are where a random field of this wavelength exceeds so many standard deviations.
_WRONG_PATCH = 400e3, 2.9
_RAIN_PATCH = 300e3, 1.75

_ALTITUDE = 820e3
_FAN_ANGLES = np.array([45.0, 90.0, 135.0])
# Inner and outer beam, looking forward and then aft.
_SCAN_RADII = np.array([700e3, 900e3, 700e3, 900e3])
_PENCIL_INCIDENCES = np.array([46.0, 54.0, 46.0, 54.0])
_PENCIL_VERTICAL = np.array([0.0, 1.0, 0.0, 1.0])
_LOOKS_AFT = np.array([False, False, True, True])


class Simulated(NamedTuple):
    """Cells, and the wind that they measured."""

    cells: WindCells
    u_true: Floats
    v_true: Floats


def observe(
    swath: Swath,
    truth: Weather,
    forecast: Weather,
    random: np.random.Generator,
    noise: float = 0.7,
    wrong_choices: float = 0.003,
    land: Callable[[Floats, Floats], Floats] = made_up_land,
) -> Simulated:
    """Fill a swath with ambiguous, noisy winds, and flag them.

    A fan beam has two solutions and reads 0.2 m/s high, as a neutral wind does. A pencil beam
    has up to four, and loses some cells to rain.
    """
    cells, pencil_beam = swath.cells, swath.platform.pencil_beam
    count = len(cells)
    u_true, v_true = truth.wind(cells.latitude, cells.longitude, cells.time)
    u, v = np.array([u_true, v_true]) + random.normal(0, noise, (2, count))
    speed = np.hypot(u, v) + (0.0 if pencil_beam else 0.2)
    speeds, directions, probability = _ambiguities(speed, wind_direction(u, v), pencil_beam, random)
    rank = np.argsort(-np.nan_to_num(probability), axis=1)
    chosen = random.random(count) < wrong_choices  # solution 0 is the true one, 1 its opposite

    fraction, ice = land(cells.latitude, cells.longitude), is_ice(cells.latitude)
    no_wind = (fraction > 0.5) | ice | np.isnan(speed)
    flags = {
        Flag.LAND: fraction > 0,
        Flag.ICE: ice & (fraction <= 0.5),
        Flag.LOW_WIND: ~no_wind & (speed <= 3),
        Flag.HIGH_WIND: ~no_wind & (speed > 30),
        Flag.KNMI_QC: ~no_wind & (random.random(count) < (0.05 if pencil_beam else 0.005)),
    }

    def ranked(values: Floats) -> Floats:
        return np.where(no_wind[:, None], np.nan, np.take_along_axis(values, rank, axis=1))

    u_model, v_model = forecast.wind(cells.latitude, cells.longitude, cells.time)
    cells = cells.replace(
        speed_ambiguity=ranked(speeds),
        direction_ambiguity=ranked(directions),
        probability=ranked(probability),
        selected=np.where(no_wind, MISSING, (rank == chosen[:, None]).argmax(axis=1)),
        quality_flag=np.sum([int(flag) * where for flag, where in flags.items()], axis=0),
        model_speed=np.hypot(u_model, v_model),
        model_direction=wind_direction(u_model, v_model),
    )
    return Simulated(cells, u_true, v_true)


def _ambiguities(
    speed: Floats, direction: Floats, pencil_beam: bool, random: np.random.Generator
) -> tuple[Floats, Floats, Floats]:
    turns = np.array([0.0, 180.0, 90.0, 270.0] if pencil_beam else [0.0, 180.0])
    shape = len(speed), len(turns)
    false = turns > 0
    absent = np.arange(len(turns)) >= random.integers(2, len(turns) + 1, len(speed))[:, None]
    # The usual log-likelihood ratio of two noisy hypotheses, so that probabilities are honest.
    handicap = np.array([0.0, 0.5, 2.0, 2.0])[: len(turns)]
    weight = np.exp(random.normal(-handicap, np.sqrt(2 * handicap), shape))
    weight[absent] = np.nan
    speeds = speed[:, None] * (1 + false * random.normal(0, 0.04, shape))
    directions = (direction[:, None] + turns + false * random.normal(0, 8, shape)) % 360
    speeds[absent] = directions[absent] = np.nan
    return speeds, directions, weight / np.nansum(weight, axis=1, keepdims=True)


def overlapping_passes(
    cells: WindCells, random: np.random.Generator, overlap: float = 600.0
) -> list[WindCells]:
    """Cut a swath into two deliveries that share ``overlap`` seconds.

    Near the edge of its pass a cell has fewer measurements and a noisier speed.
    """
    seconds = (cells.time - cells.time[0]) / np.timedelta64(1, "s")
    middle = seconds[-1] / 2
    passes = []
    for start, end in ((0, middle + overlap / 2), (middle - overlap / 2, seconds[-1])):
        inside = (seconds >= start) & (seconds <= end)
        part = cells[inside]
        to_edge = np.minimum(seconds[inside] - start, end - seconds[inside]).round()
        incomplete = to_edge < overlap / 4
        spoilt = 1 + incomplete * random.normal(0, 0.1, len(part))
        passes.append(
            part.replace(
                time_to_edge=to_edge,
                measurement_count=np.where(incomplete, 6, 12),
                speed_ambiguity=part.speed_ambiguity * spoilt[:, None],
            )
        )
    return passes


def with_rain(
    cells: WindCells, in_storm: Booleans, random: np.random.Generator
) -> tuple[WindCells, Booleans]:
    """Let showers add an echo that Ku band reads as wind. The product flags most heavy ones."""
    wavelength, threshold = _RAIN_PATCH
    field = random_field(unit_vectors(cells.latitude, cells.longitude), wavelength, random)
    heaviness = field + in_storm - threshold
    rain = (heaviness > 0) & is_ku_band(cells) & np.isfinite(cells.speed)
    echo = rain * np.minimum(6 + 8 * heaviness, 18)
    noticed = rain & (random.random(len(cells)) < np.minimum(0.4 + heaviness / 2, 0.9))
    return cells.replace(
        speed_ambiguity=np.hypot(cells.speed_ambiguity, echo[:, None]),
        quality_flag=cells.quality_flag | int(Flag.KNMI_QC) * noticed,
    ), rain


def with_gross_errors(cells: WindCells, random: np.random.Generator) -> tuple[WindCells, Booleans]:
    """Add a large error to a few lone cells, which the product does not flag."""
    count = len(cells)
    gross = (random.random(count) < _GROSS_SHARE) & (cells.speed > 0)
    size, angle = random.uniform(*_GROSS_SIZE, count), random.uniform(0, 2 * np.pi, count)
    u, v = cells.u + size * np.cos(angle), cells.v + size * np.sin(angle)
    faster = np.where(gross, np.hypot(u, v) - cells.speed, 0)[:, None]
    turn = np.where(gross, wind_direction(u, v) - cells.direction, 0)[:, None]
    return cells.replace(
        speed_ambiguity=np.abs(cells.speed_ambiguity + faster),
        direction_ambiguity=(cells.direction_ambiguity + turn) % 360,
    ), gross


def with_wrong_choices(cells: WindCells, random: np.random.Generator) -> tuple[WindCells, Booleans]:
    """Select the opposite solution in some lone cells, and in some patches."""
    wavelength, threshold = _WRONG_PATCH
    field = random_field(unit_vectors(cells.latitude, cells.longitude), wavelength, random)
    wrong = (field > threshold) | (random.random(len(cells)) < _LONE_WRONG_CHOICES)
    wrong &= np.isfinite(cells.speed)
    opposite = nearest_solution(-cells.u, -cells.v, cells.u_ambiguity, cells.v_ambiguity)
    return cells.replace(selected=np.where(wrong, opposite, cells.selected)), wrong


def fan_beams(
    swath: Swath,
    speed: Floats,
    direction: Floats,
    random: np.random.Generator,
    noise: float = 0.05,
    model: ModelFunction = cmod5n,
) -> Radar:
    """Return fore, mid and aft measurements, each with this relative noise."""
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
    """Return up to four measurements, from ``models`` for VV and HH, through ``rain`` in mm/h."""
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
