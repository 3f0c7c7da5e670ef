"""Regressions with errors in both observation and background (Stoffelen and Vogelzang 2018)."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from assimprep.arrays import Floats, Integers
from assimprep.conventions.arguments import each_as_floats


class Line(NamedTuple):
    """y = slope · x + intercept."""

    slope: float
    intercept: float


def midpoint_regression(observed: ArrayLike, background: ArrayLike) -> Line:
    """Fit O - B against (O + B)/2. With equal errors that has no false slope, as B alone has."""
    from sklearn.linear_model import LinearRegression

    observed, background = paired(observed, background)
    fit = LinearRegression().fit((observed + background)[:, None] / 2, observed - background)
    return Line(float(fit.coef_[0]), float(fit.intercept_))


def binned_regression(
    observed: ArrayLike, background: ArrayLike, width: float = 1.0, min_count: int = 100
) -> tuple[Floats, Floats, Integers]:
    """Return the mean (O + B)/2, mean O - B and count of each bin of (O + B)/2 that has enough."""
    observed, background = paired(observed, background)
    middle = (observed + background) / 2
    _, which, count = np.unique(middle // width, return_inverse=True, return_counts=True)
    centre, bias = (np.bincount(which, x) / count for x in (middle, observed - background))
    enough = count >= min_count
    return centre[enough], bias[enough], count[enough]


def ratio_regression(observed: ArrayLike, background: ArrayLike, error_ratio: float = 1.0) -> Line:
    """Fit O against B, given O's error standard deviation over B's: Deming's regression.

    >>> [round(each, 6) for each in ratio_regression([1, 3, 5], [0, 1, 2], error_ratio=0.5)]
    [2.0, 1.0]
    """
    observed, background = paired(observed, background)
    (of_observed, common), (_, of_background) = np.cov(observed, background)
    if not error_ratio > 0 or common == 0:
        raise ValueError("error_ratio must be above 0, and the two must have a signal in common")
    excess = of_observed - error_ratio**2 * of_background
    slope = (excess + np.hypot(excess, 2 * error_ratio * common)) / (2 * common)
    return Line(float(slope), float(observed.mean() - slope * background.mean()))


def paired(observed: ArrayLike, background: ArrayLike) -> tuple[Floats, Floats]:
    """Return the pairs that are whole."""
    both = np.array([*map(np.ravel, each_as_floats(observed=observed, background=background))])
    both = both[:, np.isfinite(both).all(axis=0)]
    if both.shape[1] < 3:
        raise ValueError(f"{both.shape[1]} pairs are too few")
    return both[0], both[1]
