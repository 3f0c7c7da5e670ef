"""CDF matching, and the equal errors that it needs: Stoffelen and Vogelzang (2018), section 3.4."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from assimprep.arrays import Floats
from assimprep.calibration.regression import paired

_TAIL = 50  # values beyond the outermost knots, so that those are not noise
_STREAM = 2018  # so that the noise is not the very numbers that a user's simulation drew


def equalised_speeds(
    observed: ArrayLike,
    background: ArrayLike,
    obs_error: float,
    background_error: float,
    seed: int = 0,
) -> tuple[Floats, Floats]:
    """Return the speeds of two sets of winds, each ``(u, v)``, with their errors made equal.

    Errors in the components raise the mean speed. Gaussian noise on the better set raises its mean
    as much, so that this pseudo-bias is not taken for a real one.
    """
    winds = np.array([observed, background], dtype=float)
    if excess := obs_error**2 - background_error**2:
        noise = np.random.default_rng([seed, _STREAM]).normal(
            0, abs(excess) ** 0.5, winds.shape[1:]
        )
        winds[int(excess > 0)] += noise
    speed, background_speed = np.hypot(winds[:, 0], winds[:, 1])
    return speed, background_speed


def cdf_matching(
    observed: ArrayLike, background: ArrayLike, step: float = 1.0
) -> tuple[Floats, Floats]:
    """Return observed values ``step`` apart, and the background's values of the same ranks."""
    observed, background = map(np.sort, paired(observed, background))
    if len(observed) < 4 * _TAIL:
        raise ValueError(f"{len(observed)} pairs are too few to match distributions")
    knots = step * np.arange(observed[_TAIL] // step + 1, observed[-_TAIL] // step + 1)
    # Products round their speeds, so a knot takes the middle rank of its ties.
    rank = (
        np.searchsorted(observed, knots, "left") + np.searchsorted(observed, knots, "right")
    ) / 2
    return knots, np.interp(rank - 0.5, np.arange(len(background)), background)
