"""Checks of the observed wind against the background."""

from collections.abc import Sequence

import numpy as np

from assimprep.arrays import Booleans, Floats, Integers


def normalised_innovation(
    u: Floats, v: Floats, u_model: Floats, v_model: Floats, obs_error: Floats, model_error: Floats
) -> Floats:
    """Give the normalised innovation squared, d² / (σₒ² + σ_b²), of the worse component."""
    return np.maximum((u - u_model) ** 2, (v - v_model) ** 2) / (obs_error**2 + model_error**2)


def nis_level(innovation: Floats, thresholds: Sequence[float]) -> Integers:
    """Count the thresholds that each normalised innovation has reached (St-James 2016).

    >>> nis_level(np.array([7.9, 8.0, 20.0]), [8, 14, 20]).tolist()
    [0, 1, 3]
    """
    return np.sum([innovation >= threshold for threshold in thresholds], axis=0, dtype=np.int8)


def large_departure(
    u: Floats, v: Floats, u_model: Floats, v_model: Floats, most: float
) -> Booleans:
    """Mark winds with a component further than this from the model's, as NCEP does."""
    return np.maximum(np.abs(u - u_model), np.abs(v - v_model)) > most + 1e-9


def opposite_is_nearer(u: Floats, v: Floats, u_model: Floats, v_model: Floats) -> Booleans:
    """Mark winds that would be nearer the model's if turned round: probably the wrong solution."""
    return u * u_model + v * v_model < -1e-9
