"""How far measurements lie from a model function's values, in the two usual measures."""

from collections.abc import Sequence

import numpy as np

from assimprep.arrays import Booleans, Floats
from assimprep.radar import Radar
from assimprep.retrieval.model_functions import ModelFunction

Z_POWER = 0.625
INCIDENCES = 16.0, 66.0

_INSTRUMENT_NOISE = 0.05
_FAINTEST = 1e-12


class Misfit:
    """Holds the measurements of some cells. Arrays have the shape (beam, ..., cell).

    Fan beams are compared as z = σ₀^0.625, in which the model function is a plain cone. Pencil
    beams are compared as σ₀, each over its expected noise. ``models`` is for VV, then HH.
    """

    def __init__(self, radar: Radar, models: Sequence[ModelFunction], weighted: bool) -> None:
        self.models, self.weighted = models, weighted
        self.used = usable_beams(radar, len(models), weighted).T

        def filled(values: Floats, otherwise: float) -> Floats:
            return np.ascontiguousarray(np.where(self.used, values.T, otherwise))

        self.incidence, self.azimuth = filled(radar.incidence, 40), filled(radar.azimuth, 0)
        self.model_index = filled(1 - radar.vertical, 0).astype(np.intp)
        self.measured = self.transformed(filled(radar.sigma0, 0))
        self._noise = filled(radar.kp**2, 1), filled(radar.kp_beta, 0), filled(radar.kp_gamma, 0)

    def transformed(self, sigma0: Floats) -> Floats:
        """Give what is compared."""
        return sigma0 if self.weighted else np.maximum(sigma0, 0) ** Z_POWER

    def residuals(self, modelled: Floats) -> Floats:
        """Give each beam's residual from transformed model values; 0 for an unused beam."""

        def spread(values: Floats) -> Floats:
            between = tuple(range(1, modelled.ndim - 1))
            return np.expand_dims(values.astype(modelled.dtype), between)

        residual = spread(self.measured) - modelled
        if self.weighted:
            alpha, beta, gamma = map(spread, self._noise)
            modelled = np.maximum(modelled, _FAINTEST)
            residual /= np.sqrt((alpha * modelled + beta) * modelled + gamma)
        return residual if self.used.all() else residual * spread(self.used * 1.0)

    def at(self, speed: Floats, direction: Floats) -> Floats:
        """Give the residuals of winds with the shape (..., cell), from the model itself."""
        between = tuple(range(1, speed.ndim))
        relative = direction - np.expand_dims(self.azimuth, between)
        incidence = np.expand_dims(self.incidence, between)
        sigma0 = self.models[0](speed, relative, incidence)
        if self.model_index.any():
            horizontal = np.expand_dims(self.model_index == 1, between)
            sigma0 = np.where(horizontal, self.models[1](speed, relative, incidence), sigma0)
        return self.residuals(self.transformed(sigma0))

    def expected(self, speed: Floats) -> Floats:
        """Give the variance of one beam's residual in each cell."""
        if self.weighted:
            return np.ones(len(speed))
        scatter = Z_POWER * expected_scatter(speed, self.incidence) * self.measured
        return np.maximum((scatter**2).sum(axis=0) / self.used.sum(axis=0), _FAINTEST**2)


def usable_beams(radar: Radar, models: int, weighted: bool) -> Booleans:
    """Mark the measurements that are whole, and that there is a model function for."""
    usable = np.isfinite(radar.sigma0 + radar.azimuth) & np.isin(radar.vertical, [1, 0][:models])
    usable &= (radar.incidence >= INCIDENCES[0]) & (radar.incidence <= INCIDENCES[1])
    return usable & (radar.kp + radar.kp_beta + radar.kp_gamma > 0) if weighted else usable


def expected_scatter(speed: Floats, incidence: Floats) -> Floats:
    """Give the relative scatter of C-band σ₀ about the cone.

    Gaffard and Roquet describe it as 5 % from the instrument, and a geophysical part that falls
    with speed and incidence from a total of 15 %. The formula that does so is ours.
    """
    geophysical = 0.14 * np.exp(-np.maximum(speed - 2, 0) / 8) * (1 - (incidence - 18) / 80)
    return np.hypot(_INSTRUMENT_NOISE, geophysical)
