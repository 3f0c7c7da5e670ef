"""Checks of the observed wind against the background."""

from collections.abc import Sequence

import numpy as np

from assimprep.arrays import Floats, Integers


def normalised_innovation(
    u_departure: Floats, v_departure: Floats, obs_error: Floats, background_error: Floats
) -> Floats:
    """Give the normalised innovation squared, d² / (σₒ² + σ_b²), of the worse component."""
    return np.maximum(u_departure**2, v_departure**2) / (obs_error**2 + background_error**2)


def nis_level(innovation: Floats, thresholds: Sequence[float]) -> Integers:
    """Count the thresholds that each normalised innovation has reached (St-James 2016).

    >>> nis_level(np.array([7.9, 8.0, 20.0]), [8, 14, 20]).tolist()
    [0, 1, 3]
    """
    return np.sum([innovation >= threshold for threshold in thresholds], axis=0, dtype=np.int8)
