"""Corrections that learn from each cycle for the next."""

from collections.abc import Collection

import numpy as np
from msgspec.structs import replace

from assimprep.arrays import Floats
from assimprep.calibration.corrections import BiasMap, Correction, SpeedBias, corrected
from assimprep.calibration.sample import Errors, Sample

_USUAL_COUNT = 2000  # a cycle with fewer winds moves the coefficients less
_USUAL_IN_CELL = 50
_RIDGE = 0.05  # keeps a predictor that hardly varies from being fitted
_HALF_A_PASS = 20.0  # cells near a point of the map
_GROSS = 8.0  # m/s: a longer departure is probably the wrong solution, and says nothing of bias


def blank_map(resolution: float) -> BiasMap:
    """Give a map without evidence, with points about this many degrees apart."""
    bands = max(2, round(180 / resolution))
    return BiasMap(*np.zeros((3, bands + 1, 2 * bands)).tolist())


def updated(
    speed_bias: SpeedBias,
    bias_map: BiasMap | None,
    sample: Sample,
    *,
    predictors: Collection[str],
    inertia: float,
    map_memory: float,
    errors: Errors,
) -> tuple[SpeedBias, BiasMap | None]:
    """Learn from one cycle's winds, which are given uncorrected."""
    in_force: list[Correction] = [speed_bias] if bias_map is None else [speed_bias, bias_map]
    residual = sample._replace(winds=corrected(sample.winds, in_force))
    change = _speed_change(residual, predictors, inertia, errors)
    if bias_map is not None:
        # What the speed's predictors can explain is theirs, even before they have caught up.
        all_of_it = _speed_change(residual, predictors, 0.0, errors)
        winds = corrected(sample.winds, [_sum(speed_bias, all_of_it)])
        bias_map = _updated_map(bias_map, sample._replace(winds=winds), map_memory)
    return _sum(speed_bias, change), bias_map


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
    cell = sample.winds.cell[fair] - 1
    counts, left = np.bincount(cell), np.bincount(cell, departure - fitted @ design)
    weights = counts + inertia * np.maximum(counts, _USUAL_IN_CELL)
    return replace(change, cell=(left / np.maximum(weights, 1)).tolist())


def _sum(first: SpeedBias, second: SpeedBias) -> SpeedBias:
    cell = np.zeros(max(len(first.cell), len(second.cell)))
    for each in (first, second):
        cell[: len(each.cell)] += each.cell
    names = "constant", "speed", "sst"
    sums = {name: round(getattr(first, name) + getattr(second, name), 5) for name in names}
    return SpeedBias(**sums, cell=cell.round(5).tolist())


def _updated_map(bias_map: BiasMap, sample: Sample, memory: float) -> BiasMap:
    """Keep a running mean at each point. A pass counts once, since its errors go together."""
    departure = sample.winds.components()[..., 0] - sample.background
    sound = np.hypot(*departure) < _GROSS
    places = sample.winds.latitude[sound], sample.winds.longitude[sound]
    spread = bias_map.grid().interpolation(*places).scalar
    cells = spread.T @ np.ones(sound.sum())
    passes = np.ravel(bias_map.passes) * (1 - 1 / memory) + cells / (cells + _HALF_A_PASS)
    gain = 1 / ((cells + _HALF_A_PASS) * np.maximum(passes, 1e-9))

    def learnt(mean: list[list[float]], seen: Floats) -> Floats:
        return np.ravel(mean) + gain * (spread.T @ (seen[sound] - spread @ np.ravel(mean)))

    parts = [learnt(bias_map.u, departure[0]), learnt(bias_map.v, departure[1]), passes]
    return BiasMap(*(np.reshape(parts, (3, len(bias_map.u), -1)).round(4) + 0.0).tolist())
