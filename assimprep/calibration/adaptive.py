"""Corrections that learn from each cycle for the next."""

from collections.abc import Collection
from typing import NamedTuple

import numpy as np
from msgspec.structs import replace

from assimprep.arrays import Floats
from assimprep.calibration.corrections import BiasMap, Memory, SpeedBias, corrected
from assimprep.calibration.fitting import Errors, Sample

_USUAL_COUNT = 2000  # a cycle with fewer winds moves the coefficients less
_USUAL_IN_CELL = 50
_RIDGE = 0.05  # keeps a predictor that hardly varies from being fitted
_SPIN_UP = 20  # cycles, after which the inertia grows in proportion
# Where the wind is steady, a constant and a map along the wind can cancel, and would wander off
# together. Showing the speed's fit only this much of the map draws what they share to the speed.
_MAP_SHOWN = 0.8

_HALF_A_PASS = 20.0  # cells near a point of the map
_GROSS = 8.0  # m/s: a longer departure is probably the wrong solution, and says nothing of bias
_PASS_ERROR = 1.0  # m/s, for a map that was stored without its noise
_STANDS_OUT = 2.0  # times the noise's variance


class State(NamedTuple):
    """The corrections in force, and the evidence behind them."""

    speed_bias: SpeedBias
    bias_map: BiasMap | None
    memory: Memory


def updated(
    state: State,
    sample: Sample,
    *,
    predictors: Collection[str],
    inertia: float,
    settling: float,
    map_memory: float,
    errors: Errors,
) -> State:
    """Learn from one cycle's winds, which are given uncorrected."""
    speed_bias, bias_map, memory = state
    winds = speed_bias(sample.winds)
    if bias_map is not None:
        mapped = _MAP_SHOWN * bias_map(winds).components() + (1 - _MAP_SHOWN) * winds.components()
        winds = winds.with_components(*mapped)
    residual = sample._replace(winds=winds)
    inertia *= min(max(memory.cycles / _SPIN_UP, 1), settling)
    change = _speed_change(residual, predictors, inertia, errors)
    cycles = round(memory.cycles + min(len(sample.orbit) / _USUAL_COUNT, 1), 3)
    if bias_map is None:
        return State(_sum(speed_bias, change), None, Memory(cycles))
    # What the speed's predictors can explain is theirs, even before they have caught up.
    all_of_it = _speed_change(residual, predictors, 0.0, errors)
    left = sample._replace(winds=corrected(sample.winds, [_sum(speed_bias, all_of_it)]))
    # Chosen before correction, or the cut would favour winds that this cycle's noisy fit raised.
    fair = left.part(sample.well_above_cut(errors))
    bias_map, memory = updated_map(bias_map, memory, fair, map_memory)
    return State(_sum(speed_bias, change), bias_map, replace(memory, cycles=cycles))


def _speed_change(
    sample: Sample, predictors: Collection[str], inertia: float, errors: Errors
) -> SpeedBias:
    """Minimise |d - P δ|² + δᵀ W δ, where W holds ``inertia`` cycles' worth of winds."""
    speed, background, fair = sample.speeds(errors)
    if not (count := int(fair.sum())):
        return SpeedBias()
    departure = (speed - background)[fair]
    # At (O + B)/2 the speed predictor is free of the errors that make the departure.
    every = SpeedBias.predictors((speed + background)[fair] / 2, sample.winds.sst[fair])
    names = [name for name in every if name in predictors]
    design = np.reshape([every[name] for name in names], (len(names), count))
    moments = np.einsum("in,jn->ij", design, design) / count + _RIDGE * np.eye(len(names))
    fitted = np.linalg.solve(moments, np.einsum("in,n->i", design, departure) / count)
    gain = count / (count + inertia * max(count, _USUAL_COUNT))
    change = replace(SpeedBias(), **dict(zip(names, (gain * fitted).tolist(), strict=True)))
    if "cell" not in predictors:
        return change
    cell = sample.winds.cell[fair]  # from 1; a wind without a number has 0, and no offset
    counts, left = np.bincount(cell)[1:], np.bincount(cell, departure - fitted @ design)[1:]
    weights = counts + inertia * np.maximum(counts, _USUAL_IN_CELL)
    return replace(change, cell=(left / np.maximum(weights, 1)).tolist())


def _sum(first: SpeedBias, second: SpeedBias) -> SpeedBias:
    cell = np.zeros(max(len(first.cell), len(second.cell)))
    for each in (first, second):
        cell[: len(each.cell)] += each.cell
    names = SpeedBias.TERMS
    sums = {name: round(getattr(first, name) + getattr(second, name), 5) for name in names}
    return SpeedBias(**sums, cell=cell.round(5).tolist())


def blank_map(resolution: float) -> BiasMap:
    """Return a map without evidence, with points about this many degrees apart."""
    bands = max(2, round(180 / resolution))
    return BiasMap(*np.zeros((3, bands + 1, 2 * bands)).tolist())


def updated_map(
    bias_map: BiasMap, memory: Memory, sample: Sample, fading: float
) -> tuple[BiasMap, Memory]:
    """Keep a running mean at each point. A pass counts once, since its errors go together.

    The mean's noise comes from the steps that it takes, so it holds for errors of any size and
    any correlation in space.
    """
    mean, variance = _remembered(bias_map, memory)
    departure = sample.winds.components()[..., 0] - sample.background
    sound = np.hypot(*departure) < _GROSS
    places = sample.winds.latitude[sound], sample.winds.longitude[sound]
    spread = bias_map.grid().interpolation(*places).scalar
    cells = (spread.T @ np.ones(sound.sum())).reshape(variance.shape)
    passes = np.multiply(bias_map.passes, 1 - 1 / fading) + cells / (cells + _HALF_A_PASS)
    gain = 1 / ((cells + _HALF_A_PASS) * np.maximum(passes, 1e-9))
    step = gain * ((spread.T @ departure[:, sound].T).T.reshape(mean.shape) - cells * mean)
    mean, variance = mean + step, (1 - gain * cells) ** 2 * variance + (step**2).mean(axis=0)
    applied = mean * _share_that_is_bias(mean, variance, passes)
    u, v, noise = _stored(*mean, np.sqrt(variance))
    return BiasMap(*_stored(*applied, passes)), replace(memory, u=u, v=v, noise=noise)


def _remembered(bias_map: BiasMap, memory: Memory) -> tuple[Floats, Floats]:
    if np.shape(memory.u) == np.shape(bias_map.u):
        return np.array([memory.u, memory.v]), np.square(memory.noise)
    return np.array([bias_map.u, bias_map.v]), _PASS_ERROR**2 / np.maximum(bias_map.passes, 1)


def _share_that_is_bias(mean: Floats, variance: Floats, passes: Floats) -> Floats:
    """Return 0 where the means round a point could be chance, rising quickly to 1 beyond that."""
    from scipy.ndimage import uniform_filter

    signal, noise = (
        uniform_filter(passes * each, 3, mode=("nearest", "wrap"))
        for each in ((mean**2).mean(axis=0), variance)
    )
    return np.clip(1 - (_STANDS_OUT * noise / np.maximum(signal, 1e-9)) ** 2, 0, 1)


def _stored(*maps: Floats) -> list[list[list[float]]]:
    return [(each.round(4) + 0.0).tolist() for each in maps]
