"""Hundreds of simulated cycles of trade winds, with errors that are correlated as real ones are."""

import numpy as np
import pytest
from scipy import fft
from scipy.ndimage import gaussian_filter

from assimprep.calibration.adaptive import State, blank_map, updated
from assimprep.calibration.corrections import Memory, SpeedBias, Winds, corrected
from assimprep.calibration.fitting import Errors, Sample
from assimprep.config.groups import Adaptive
from assimprep.wind import wind_direction

NORTH, EAST = np.meshgrid(np.arange(-29.5, 30), np.arange(0.5, 360), indexing="ij")
TRADES = np.array([np.full(NORTH.shape, -6.0), -2 * np.tanh(NORTH / 5)])
SCALES = {100: 0.74, 300: 0.83, 1200: 0.79}  # km and m/s, as fitted to real ASCAT O-B
REGION = np.exp(-((NORTH - 10) ** 2 + (EAST - 180) ** 2) / 20**2)


def error_spectrum():
    """Of O's error or B's, each with half of the variance, on a grid that wraps both ways."""
    pulse = np.zeros((80, 360))
    pulse[0, 0] = 1
    kernels = [gaussian_filter(pulse, km / 111 / 2**0.5, mode="wrap") for km in SCALES]
    powers = [np.abs(fft.rfft2(each)) ** 2 / (each**2).sum() for each in kernels]
    return np.sqrt(
        (np.tensordot(np.square([*SCALES.values()]), powers, 1) + 0.55**2) / 2, dtype="f4"
    )


def states(cycles, speed_bias=0.0, regional=(0.0, 0.0), seed=0):
    """Learn with the default settings, from seven swaths a cycle that cover a third of the belt."""
    random, spectrum, settings = np.random.default_rng(seed), error_spectrum(), Adaptive()
    keys = {key: getattr(settings, key) for key in ("inertia", "settling", "map_memory")}
    state = State(SpeedBias(), blank_map(settings.map_resolution), Memory())
    for _ in range(cycles):
        across = (EAST + 0.2 * NORTH + random.uniform(0, 360)) % (360 / 7)
        seen = across < 17
        white = fft.rfft2(random.standard_normal((3, 2, 80, 360), dtype=np.float32))
        weather, *errors = fft.irfft2(white * spectrum)[..., :60, :][..., seen]
        truth = TRADES[:, seen] + 2 * weather
        u, v = truth + errors[0] + np.outer(regional, REGION[seen])
        speed, cell = np.hypot(u, v) + speed_bias, 1 + (across[seen] * 42 / 17).astype(int)
        place = NORTH[seen], EAST[seen], cell, np.full(len(u), np.nan)
        winds = Winds(speed[:, None], wind_direction(u, v)[:, None], *place)
        sample = Sample(winds, truth + errors[1], np.zeros(len(u), int), 4.0).part(speed > 4)
        state = updated(state, sample, predictors=settings.predictors, errors=Errors(), **keys)
        yield state


def taken_off(*corrections):
    """What corrections take from the mean wind at each place, as (u, v)."""
    u, v = TRADES.reshape(2, -1, 1)
    cell = 1 + np.arange(len(u)) % 42
    winds = Winds(np.hypot(u, v), wind_direction(u, v), NORTH.ravel(), EAST.ravel(), cell, 0 * cell)
    return TRADES - corrected(winds, corrections).components().reshape(TRADES.shape)


def length(vectors):
    """The RMS length of vectors."""
    return np.sqrt((vectors**2).sum(axis=0).mean())


@pytest.mark.parametrize("cycles", [60, pytest.param(500, marks=pytest.mark.slow)])
def test_no_bias_is_invented(cycles):
    history = list(states(cycles))
    assert max(length(taken_off(each.bias_map)) for each in history[::10]) < 0.1
    constants = np.array([each.speed_bias.constant for each in history])
    assert abs(constants[20:].mean()) < 0.05
    assert np.abs(constants[300:]).max(initial=0) < 0.05


def test_no_bias_is_invented_where_few_winds_are_well_above_the_cut():
    random, state = np.random.default_rng(0), State(SpeedBias(), blank_map(30), Memory())
    keys = {"predictors": Adaptive().predictors, "inertia": 5, "settling": 16, "map_memory": 120}
    place = np.zeros(3000), np.zeros(3000), 1 + np.arange(3000) % 42, np.full(3000, np.nan)
    for _ in range(80):
        (u, v), model = random.normal([[-4.5], [1]], 1, (2, 3000)) + random.normal(
            size=(2, 2, 3000)
        )
        winds = Winds(np.hypot(u, v)[:, None], wind_direction(u, v)[:, None], *place)
        sample = Sample(winds, model, np.zeros(3000, int), 4.0).part(np.hypot(u, v) > 4)
        state = updated(state, sample, errors=Errors(), **keys)
    assert abs(state.speed_bias.constant) < 0.05
    assert np.hypot(state.bias_map.u, state.bias_map.v).max() < 0.1


@pytest.mark.slow
def test_real_bias_is_found_under_correlated_errors():
    *_, state = states(300, speed_bias=0.3, regional=(0.6, -0.8))
    true = 0.3 * TRADES / np.hypot(*TRADES) + np.multiply.outer([0.6, -0.8], REGION)
    left = taken_off(state.speed_bias, state.bias_map) - true
    assert length(left) < 0.12
    assert length(left[:, REGION > 0.5]) < 0.25 * length(true[:, REGION > 0.5])
