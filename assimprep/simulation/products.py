"""Wind products as KNMI would deliver them, from weather that is known."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from assimprep.arrays import MISSING, Floats
from assimprep.cells import WindCells
from assimprep.flags import Flag
from assimprep.simulation.orbits import Swath
from assimprep.simulation.weather import Weather, is_ice, made_up_land
from assimprep.wind import wind_direction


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
    no_wind = (fraction > 0.5) | ice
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
