"""Fit corrections to a sample, and score them on orbits that the fit has not seen."""

from collections.abc import Callable, Sequence
from typing import Literal, NamedTuple

import numpy as np

from assimprep.arrays import Booleans, Floats, Integers
from assimprep.calibration.corrections import Components, Correction, SpeedCurve, Winds, corrected
from assimprep.calibration.matching import cdf_matching, equalised_speeds
from assimprep.calibration.regression import (
    binned_regression,
    midpoint_regression,
    ratio_regression,
)
from assimprep.cells import WindCells, data_order, reached, uncorrected
from assimprep.errors import UsageError
from assimprep.status import Status

_MARGIN = 2.0  # m/s of (O + B)/2: past it, only a departure of 4 m/s meets the speed check

Method = Literal["linear", "binned", "ratio", "cdf"]

_FEWEST = 500
_FOLDS = 5


class Errors(NamedTuple):
    """The true error of a component, in m/s, not what an analysis assumes."""

    observed: float = 1.0
    background: float = 1.0


class Sample(NamedTuple):
    """Selected winds before correction, and their background as (u, v)."""

    winds: Winds
    background: Floats
    orbit: Integers
    slowest: float
    """Where the speed check has cut the observations off."""

    @classmethod
    def of(cls, cells: WindCells) -> "Sample":
        """Take these cells in their own order."""
        raw = uncorrected(cells)
        speed, direction = raw.speed[:, None], raw.direction[:, None]
        winds = Winds(speed, direction, raw.latitude, raw.longitude, raw.cell, raw.sst)
        background = np.array([raw.u_background, raw.v_background])
        return cls(winds, background, raw.orbit, float(speed.min(initial=100)))

    def part(self, rows: Booleans | Integers) -> "Sample":
        """Return some of the rows."""
        winds = Winds._make(each[rows] for each in self.winds)
        return Sample(winds, self.background[:, rows], self.orbit[rows], self.slowest)

    def well_above_cut(self, errors: Errors) -> Booleans:
        """Return a mask of the fast winds, by an estimate that O - B does not affect."""
        share = errors.background**2 / (errors.observed**2 + errors.background**2)
        best = share * self.winds.components()[..., 0] + (1 - share) * self.background
        return np.hypot(*best) >= self.slowest + _MARGIN

    def speeds(self, errors: Errors) -> tuple[Floats, Floats, Booleans]:
        """Return O and B with equal errors, and mark the pairs that are fair to compare.

        The speed check has taken the slow O and left the slow B, which looks like a bias. A cut in
        (O + B)/2 above it treats both alike.
        """
        observed = self.winds.components()[..., 0]
        speed, background = equalised_speeds(observed, self.background, *errors)
        return speed, background, (speed + background) / 2 >= self.slowest + _MARGIN


def screened(cells: WindCells) -> WindCells:
    """Return the cells that reached the checks on the wind, in an order that is the data's own.

    Winds that came already corrected, or were judged wrong, say nothing of the product's bias.
    """
    cells = cells[reached(cells, Status.FAR_FROM_ANALYSIS) & (cells.superob_count < 0)]
    cells = cells[
        np.isfinite(cells.u_background) & (cells.judged == 0) & (uncorrected(cells).corrected == 0)
    ]
    return cells[data_order(cells)]


def cell_size_of(cells: WindCells) -> float | None:
    """Return the spacing of the one product whose cell numbers a calibration can go by."""
    sizes = np.unique(cells.cell_size[np.isfinite(cells.cell_size)])
    if len(sizes) > 1:
        listed = " and ".join(f"{size / 1000:g}" for size in sizes)
        raise UsageError(f"a correction by cell number needs one product, not {listed} km together")
    return float(sizes[0]) if len(sizes) else None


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
    """Return O - B after these corrections."""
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
