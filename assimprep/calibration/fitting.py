"""Fit corrections to a sample, and score them on orbits that the fit has not seen."""

from collections.abc import Callable, Sequence
from typing import Literal, NamedTuple

import numpy as np

from assimprep.arrays import Floats
from assimprep.calibration.corrections import Components, Correction, SpeedCurve, corrected
from assimprep.calibration.matching import cdf_matching
from assimprep.calibration.regression import (
    binned_regression,
    midpoint_regression,
    ratio_regression,
)
from assimprep.calibration.sample import Errors, Sample

Method = Literal["linear", "binned", "ratio", "cdf"]

_FEWEST = 500
_FOLDS = 5


class Score(NamedTuple):
    """O - B of the pairs that are fair to compare, in m/s."""

    pairs: int
    speed_mean: float
    speed_std: float
    u_mean: float
    v_mean: float
    vector_rms: float


def fit(sample: Sample, method: Method, errors: Errors, per_cell: bool = False) -> list[Correction]:
    """Fit the observations to the background's climate. A cell with few winds takes the swath's."""
    speed, background, fair = sample.speeds(errors)
    if fair.sum() < _FEWEST:
        raise ValueError(f"{fair.sum()} usable winds are too few: it takes {_FEWEST} or more")
    if method == "ratio":
        return [_components(sample.part(sample.well_above_cut(errors)), errors)]
    whole = _curve(speed[fair], background[fair], method)
    if not per_cell:
        return [SpeedCurve(*whole)]
    curves: list[Correction] = []
    for cell in range(1, sample.winds.cell.max() + 1):
        own = fair & (sample.winds.cell == cell)
        knots = _curve(speed[own], background[own], method) if own.sum() >= _FEWEST else whole
        curves.append(SpeedCurve(*knots, cell))
    return curves


def score(sample: Sample, corrections: Sequence[Correction], errors: Errors) -> Score:
    """Give O - B after these corrections."""
    return _score(_departures(sample, corrections, errors))


def held_out_score(
    sample: Sample, fitted: Callable[[Sample], list[Correction]], errors: Errors
) -> Score:
    """Score each orbit with a fit to the others. Neighbouring cells are too alike to test on."""
    from sklearn.model_selection import GroupKFold

    if (orbits := len(np.unique(sample.orbit))) < 2:
        raise ValueError("it takes two orbits or more")
    folds = GroupKFold(min(orbits, _FOLDS)).split(sample.orbit, groups=sample.orbit)
    parts = [
        _departures(sample.part(test), fitted(sample.part(train)), errors) for train, test in folds
    ]
    return _score(np.hstack(parts))


def _curve(speed: Floats, background: Floats, method: Method) -> tuple[list[float], list[float]]:
    from sklearn.isotonic import isotonic_regression

    if method == "cdf":
        knots, matched = cdf_matching(speed, background)
    else:
        if method == "binned":
            middle, bias, _ = binned_regression(speed, background, min_count=50)
        else:
            slope, intercept = midpoint_regression(speed, background)
            middle = np.percentile((speed + background) / 2, [0, 99.9])
            bias = slope * middle + intercept
        # A faster wind must stay the faster.
        knots, first = np.unique((middle + bias / 2).round(3), return_index=True)
        matched = isotonic_regression((middle - bias / 2)[first])
    return knots.tolist(), (matched - knots).round(3).tolist()


def _components(sample: Sample, errors: Errors) -> Components:
    values = []
    for observed, background in zip(sample.winds.components(), sample.background, strict=True):
        line = ratio_regression(observed, background, errors.observed / errors.background)
        values += [round(1 / line.slope, 5), round(-line.intercept / line.slope, 4)]
    return Components(*values)


def _departures(sample: Sample, corrections: Sequence[Correction], errors: Errors) -> Floats:
    """Corrections do not move the cut, so that before and after rest on the same cells."""
    fair = sample.speeds(errors)[2]
    after = sample._replace(winds=corrected(sample.winds, corrections))
    speed, background, _ = after.speeds(errors)
    vector = after.winds.components()[..., 0] - sample.background
    return np.vstack([speed - background, vector])[:, fair]


def _score(departures: Floats) -> Score:
    speed, u, v = departures
    if not len(speed):
        raise ValueError("there are no usable winds")
    rms = np.mean(u**2 + v**2) ** 0.5
    return Score(len(speed), speed.mean(), speed.std(), u.mean(), v.mean(), rms)
