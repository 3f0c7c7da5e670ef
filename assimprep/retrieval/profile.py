"""The best speed, and its misfit, at every wind direction: the fast part of the inversion.

A model function is a short cosine series in direction. Its coefficients are tabulated once, and
for each direction a few Gauss-Newton steps along that table find the speed.
"""

import numpy as np

from assimprep.arrays import Floats, Integers
from assimprep.retrieval.misfit import INCIDENCES, Misfit

SLOWEST, FASTEST = 0.2, 50.0

_SPEEDS = 280  # evenly spaced in the logarithm, 2 % apart
_LOG_STEP = np.log(FASTEST / SLOWEST) / (_SPEEDS - 1)
_SAMPLED_EVERY = 0.5  # degrees of incidence
_FINER = 10
_SAMPLED_DIRECTIONS = 12
_LONGEST_STEP = 30  # along the table
_FIRST_GUESSES = np.arange(4, _SPEEDS - 20, 12)


class HarmonicTable:
    """A misfit's model functions, as cosine coefficients by polarisation, incidence and speed."""

    def __init__(self, like: Misfit) -> None:
        self._orders = np.arange(5 if like.weighted else 3)
        directions = (np.arange(_SAMPLED_DIRECTIONS) + 0.5) * 180 / _SAMPLED_DIRECTIONS
        incidences = np.arange(INCIDENCES[0], INCIDENCES[1] + 0.1, _SAMPLED_EVERY)
        grid = speed_at(np.arange(_SPEEDS))[:, None], directions, incidences[:, None, None]
        sampled = like.transformed(np.array([model(*grid) for model in like.models]))
        basis = np.cos(np.radians(directions)[:, None] * self._orders)
        coarse = np.moveaxis(sampled @ np.linalg.pinv(basis).T, -1, 0).astype(np.float32)
        share = np.arange(_FINER, dtype=np.float32)[:, None] / _FINER
        fine = coarse[:, :, :-1, None] * (1 - share) + coarse[:, :, 1:, None] * share
        self._incidences = fine.shape[2] * _FINER
        self._values = fine.reshape(len(self._orders), -1)
        if not np.isfinite(self._values).all():
            raise ValueError("a model function must be finite from 0.2 to 50 m/s and 16° to 66°")

    def profile(self, misfit: Misfit, directions: Floats, steps: int) -> tuple[Floats, Floats]:
        """Give the speed and the sum of squared residuals, with the shape (direction, cell)."""
        level = np.rint((misfit.incidence - INCIDENCES[0]) * _FINER / _SAMPLED_EVERY).astype(int)
        level = misfit.model_index * self._incidences + np.minimum(level, self._incidences - 1)
        start = (level * _SPEEDS)[:, None]
        angle = np.radians(directions[:, None] - misfit.azimuth[:, None], dtype=np.float32)
        cosines = [np.cos(int(order) * angle) for order in self._orders[1:]]

        def residuals(index: Integers) -> Floats:
            modelled = self._values[0].take(index) + self._values[1].take(index) * cosines[0]
            for values, cosine in zip(self._values[2:], cosines[1:], strict=True):
                modelled += values.take(index) * cosine
            return misfit.residuals(modelled)

        isotropic = misfit.residuals(self._values[0].take(start + _FIRST_GUESSES[:, None]))
        position = _FIRST_GUESSES[(isotropic**2).sum(axis=0).argmin(axis=0)][None]
        for _ in range(steps):
            node = np.minimum(position.astype(np.intp), _SPEEDS - 2)
            index = start + node
            residual = residuals(index)
            slope = residuals(index + 1) - residual
            step = best_step(residual, slope).clip(-_LONGEST_STEP, _LONGEST_STEP)
            position = np.clip(node.astype(np.float32) + step, 0, _SPEEDS - 1)
        residual += slope * (position - node).astype(np.float32)
        return speed_at(position), np.einsum("b...,b...->...", residual, residual)


def best_step(residual: Floats, slope: Floats) -> Floats:
    """Give the t that minimises the sum over beams of (residual + t slope)²."""
    along, length = (np.einsum("b...,b...->...", each, slope) for each in (residual, slope))
    return -along / (length + 1e-30)


def speed_at(position: Floats | Integers) -> Floats:
    """Give the speed at a position along the table."""
    return np.minimum(SLOWEST * np.exp(position * _LOG_STEP), FASTEST)
