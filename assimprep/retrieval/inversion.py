"""Find the winds that explain a cell's measurements."""

from __future__ import annotations

from collections.abc import Sequence
from copy import copy
from typing import Literal, NamedTuple

import numpy as np

from assimprep.arrays import Array, Booleans, Floats, Integers
from assimprep.radar import Radar
from assimprep.retrieval.model_functions import Z_POWER, ModelFunction, cmod5n, z_of
from assimprep.wind import direction_difference

INCIDENCES = 16.0, 66.0

_INSTRUMENT_NOISE = 0.05
_FAINTEST = 1e-12

_RANKED, _MULTIPLE = 4, 144
_SEARCHED = 72
_BLOCK = 2048
_TURN = 1.0  # degrees each way, to find the bottom of a valley
_SETTLED = 0.25  # degrees
_MOST_POLISHES = 4
_NUDGE = 0.005  # of the speed

SLOWEST, FASTEST = 0.2, 50.0

_SPEEDS = 280  # evenly spaced in the logarithm, 2 % apart
_LOG_STEP = np.log(FASTEST / SLOWEST) / (_SPEEDS - 1)
_SAMPLED_EVERY = 0.5  # degrees of incidence
_FINER = 10
_SAMPLED_DIRECTIONS = 12
_LONGEST_STEP = 30  # along the table
_CACHED = 256  # cells at a time, so that the search stays in the processor's cache
_FIRST_GUESSES = np.arange(4, _SPEEDS - 20, 12)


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
        sigma0 = filled(radar.sigma0, 0)
        self.measured = sigma0 if weighted else np.maximum(sigma0, 0) ** Z_POWER
        noise = (radar.kp**2, 1), (radar.kp_beta, 0), (radar.kp_gamma, 0)
        self._noise = np.array([filled(*each) for each in noise if weighted])

    def __getitem__(self, cells: slice | Integers) -> Misfit:
        part = copy(self)
        for name, values in vars(self).items():
            if isinstance(values, np.ndarray) and values.size:
                chosen = values[..., cells] if isinstance(cells, slice) else values.take(cells, -1)
                setattr(part, name, chosen)
        return part

    def modelled(self, model: ModelFunction, *wind_and_beam: Floats) -> Floats:
        """Return a model's value of what is compared."""
        return model(*wind_and_beam) if self.weighted else z_of(model, *wind_and_beam)

    def residuals(self, modelled: Floats) -> Floats:
        """Return each beam's residual from modelled values; 0 for an unused beam."""

        def spread(values: Floats) -> Floats:
            return _against(values.astype(modelled.dtype, copy=False), modelled.ndim)

        residual = spread(self.measured) - modelled
        if self.weighted:
            alpha, beta, gamma = map(spread, self._noise)
            modelled = np.maximum(modelled, _FAINTEST)
            residual /= np.sqrt((alpha * modelled + beta) * modelled + gamma)
        return residual if self.used.all() else residual * spread(self.used * 1.0)

    def at(self, speed: Floats, direction: Floats) -> Floats:
        """Return the residuals of winds with the shape (..., cell), from the model itself."""
        relative = direction - _against(self.azimuth, speed.ndim + 1)
        incidence = _against(self.incidence, speed.ndim + 1)
        values = self.modelled(self.models[0], speed, relative, incidence)
        if self.model_index.any():
            horizontal = _against(self.model_index == 1, speed.ndim + 1)
            other = self.modelled(self.models[1], speed, relative, incidence)
            values = np.where(horizontal, other, values)
        return self.residuals(values)

    def expected(self, speed: Floats) -> Floats:
        """Return the variance of one beam's residual in each cell."""
        if self.weighted:
            return np.ones(len(speed))
        scatter = Z_POWER * expected_scatter(speed, self.incidence) * self.measured
        return np.maximum((scatter**2).sum(axis=0) / self.used.sum(axis=0), _FAINTEST**2)


def _against(values: Array, dimensions: int) -> Array:
    """Shape (beam, cell) to broadcast against (beam, ..., cell)."""
    return values.reshape(len(values), *[1] * (dimensions - 2), -1)


def usable_beams(radar: Radar, models: int, weighted: bool) -> Booleans:
    """Return a mask of the measurements that are whole, and that there is a model function for."""
    usable = np.isfinite(radar.sigma0 + radar.azimuth)
    usable &= (radar.vertical == 1) | ((radar.vertical == 0) & (models > 1))
    usable &= (radar.incidence >= INCIDENCES[0]) & (radar.incidence <= INCIDENCES[1])
    return usable & (radar.kp + radar.kp_beta + radar.kp_gamma > 0) if weighted else usable


def expected_scatter(speed: Floats, incidence: Floats) -> Floats:
    """Return the relative scatter of C-band σ₀ about the cone.

    Gaffard and Roquet describe it as 5 % from the instrument, and a geophysical part that falls
    with speed and incidence from a total of 15 %. The formula that does so is ours.
    """
    geophysical = 0.14 * np.exp(-np.maximum(speed - 2, 0) / 8) * (1 - (incidence - 18) / 80)
    return np.hypot(_INSTRUMENT_NOISE, geophysical)


class Solutions(NamedTuple):
    """Arrays of the shape ``(cell, solution)``, the least residual first, padded with NaN."""

    speed: Floats
    direction: Floats
    """That the wind blows from."""
    residual: Floats
    """For fan beams, the squared distance to the cone over its expected value. For pencil beams,
    the MLE: the mean of (measured - modelled)² / variance."""
    probability: Floats
    """In proportion to exp(-χ²/2)."""


def invert(
    radar: Radar,
    model: ModelFunction = cmod5n,
    model_hh: ModelFunction | None = None,
    *,
    beams: Literal["fan", "pencil"] = "fan",
    multiple: bool = False,
) -> Solutions:
    """Return up to four minima of each cell's misfit, between 0.2 and 50 m/s.

    Parameters
    ----------
    model, model_hh
        Any function of ``(speed, relative_direction, incidence)`` that broadcasts, for VV and for
        HH. Without the second, HH beams are left out.
    beams
        Fan beams are fitted in z = σ₀^0.625 and need three measurements. Pencil beams are weighted
        by their noise and need two.
    multiple
        Give the best speed at each of 144 directions instead: the multiple solution scheme.

    >>> incidence, azimuth = np.array([[45, 35, 45]]), np.array([[45, 90, 135]])
    >>> found = invert(Radar(cmod5n(9.0, 200 - azimuth, incidence), incidence, azimuth))
    >>> round(float(found.speed[0, 0]), 1), round(float(found.direction[0, 0]))
    (9.0, 200)
    """
    if beams not in ("fan", "pencil"):
        raise ValueError(f"beams is 'fan' or 'pencil', not {beams!r}")
    models, weighted = [model] if model_hh is None else [model, model_hh], beams == "pencil"
    enough = usable_beams(radar, len(models), weighted).sum(axis=1) >= (2 if weighted else 3)
    rows = np.flatnonzero(enough)
    found = np.full((4, len(radar), _MULTIPLE if multiple else _RANKED), np.nan)
    if not len(rows):
        return Solutions(*found)
    table = HarmonicTable(Misfit(radar[rows[:1]], models, weighted))
    for block in np.split(rows, range(_BLOCK, len(rows), _BLOCK)):
        found[:, block] = _solutions(Misfit(radar[block], models, weighted), table, multiple)
    return Solutions(*found)


def _solutions(misfit: Misfit, table: HarmonicTable, multiple: bool) -> Floats:
    count = _MULTIPLE if multiple else _SEARCHED
    directions = np.arange(count) * 360 / count
    position, squares = table.profile(misfit, directions)
    if multiple:
        every = np.broadcast_to(directions[:, None], squares.shape)
        winds = np.array([speed_at(position), every, squares])
        speed, direction, squares = np.take_along_axis(winds, winds[2:].argsort(axis=1), axis=1)
    else:
        speed, direction, squares = _minima(misfit, position, squares)
    chi_square = squares / misfit.expected(speed[0])
    likelihood = np.exp((chi_square[0] - chi_square) / 2)
    residual = chi_square / (misfit.used.sum(axis=0) - (0 if misfit.weighted else 2))
    probability = likelihood / np.nansum(likelihood, axis=0)
    return np.array([speed.T, direction.T, residual.T, probability.T])


def _minima(misfit: Misfit, position: Floats, squares: Floats) -> Floats:
    """Return speed, direction and squares of the deepest valleys, each as (solution, cell)."""
    falling = squares < np.roll(squares, 1, axis=0)
    valley = falling & ~np.roll(falling, -1, axis=0)
    valley[0, ~valley.any(axis=0)] = True  # all directions fit alike
    cell, at = np.divmod(np.flatnonzero(valley.T), _SEARCHED)
    shift = _vertex(*squares[np.add.outer([-1, 0, 1], at) % _SEARCHED, cell].astype(float))
    winds = np.array([speed_at(position[at, cell]), (at + shift) * 360 / _SEARCHED])
    valleys, moving = misfit[cell], np.arange(len(cell))
    for _ in range(_MOST_POLISHES):
        start = winds.take(moving, axis=1)
        winds[:, moving] = _polished(valleys[moving], start[0], start[1])
        moving = moving[np.abs(direction_difference(winds[1, moving], start[1])) > _SETTLED]
        if not len(moving):
            break
    depth = (valleys.at(winds[0], winds[1]) ** 2).sum(axis=0)
    slot = np.arange(len(cell)) - np.searchsorted(cell, cell)
    minima = np.full((3, squares.shape[1], max(slot.max() + 1, _RANKED)), np.nan)
    minima[:, cell, slot] = *winds, depth
    deepest = minima[2:].argsort(axis=2, kind="stable")[..., :_RANKED]
    return np.take_along_axis(minima, deepest, axis=2).swapaxes(1, 2)


def _polished(misfit: Misfit, speed: Floats, direction: Floats) -> tuple[Floats, Floats]:
    """Move to the bottom of a valley by the model function itself, not its table."""
    speed = np.minimum(speed, FASTEST / (1 + _NUDGE))
    speeds = speed * np.array([1, 1 + _NUDGE])[:, None, None]
    residuals = misfit.at(speeds, direction + np.array([-_TURN, 0, _TURN])[:, None])
    residual, slope = residuals[:, 0], residuals[:, 1] - residuals[:, 0]
    step = best_step(residual, slope).clip(-20, 20)
    before, middle, after = ((residual + step * slope) ** 2).sum(axis=0)
    shift = _vertex(before, middle, after, most=2.5)
    step = step[1] + shift * (step[2] - step[0]) / 2
    return np.clip(speed * (1 + _NUDGE * step), SLOWEST, FASTEST), (direction + shift * _TURN) % 360


def _vertex(before: Floats, middle: Floats, after: Floats, most: float = 0.5) -> Floats:
    """Return where the parabola through three evenly spaced values is least."""
    curvature = np.maximum(before - 2 * middle + after, 1e-300)
    return np.clip(before - after, -2 * most * curvature, 2 * most * curvature) / (2 * curvature)


# The best speed at every direction is the slow part.
# A model function is a short cosine series in direction. Its coefficients are tabulated once, and
# for each direction a few Gauss-Newton steps along that table find the speed.


class HarmonicTable:
    """A misfit's model functions, as cosine coefficients by polarisation, incidence and speed."""

    def __init__(self, like: Misfit) -> None:
        self._orders = np.arange(5 if like.weighted else 3)
        directions = (np.arange(_SAMPLED_DIRECTIONS) + 0.5) * 180 / _SAMPLED_DIRECTIONS
        incidences = np.arange(INCIDENCES[0], INCIDENCES[1] + 0.1, _SAMPLED_EVERY)
        grid = speed_at(np.arange(_SPEEDS))[:, None], directions, incidences[:, None, None]
        sampled = np.array([like.modelled(model, *grid) for model in like.models])
        basis = np.cos(np.radians(directions)[:, None] * self._orders)
        coarse = np.moveaxis(sampled @ np.linalg.pinv(basis).T, -1, 0).astype(np.float32)
        share = np.arange(_FINER, dtype=np.float32)[:, None] / _FINER
        fine = coarse[:, :, :-1, None] * (1 - share) + coarse[:, :, 1:, None] * share
        self._incidences = fine.shape[2] * _FINER
        self._values = np.ascontiguousarray(fine).reshape(len(self._orders), -1)
        if not np.isfinite(self._values).all():
            raise ValueError("a model function must be finite from 0.2 to 50 m/s and 16° to 66°")

    def profile(self, misfit: Misfit, directions: Floats) -> tuple[Floats, Floats]:
        """Return the best position along the table and its sum of squares, as (direction, cell)."""
        level = np.rint((misfit.incidence - INCIDENCES[0]) * _FINER / _SAMPLED_EVERY).astype(int)
        level = misfit.model_index * self._incidences + np.minimum(level, self._incidences - 1)
        start = (level * _SPEEDS)[:, None]
        isotropic = misfit.residuals(self._values[0].take(start + _FIRST_GUESSES[:, None]))
        guess = _FIRST_GUESSES[_summed(isotropic, isotropic).argmin(axis=0)][None]
        position, squares = np.empty((2, len(directions), guess.size), np.float32)
        for at in range(0, guess.size, _CACHED):
            part = slice(at, at + _CACHED)
            found = self._search(misfit[part], directions, start[..., part], guess[:, part])
            position[:, part], squares[:, part] = found
        return position, squares

    def _search(
        self, misfit: Misfit, directions: Floats, start: Integers, guess: Integers
    ) -> tuple[Floats, Floats]:
        angle = np.radians(directions, dtype=np.float32)[:, None]
        angle = angle - np.radians(misfit.azimuth, dtype=np.float32)[:, None]
        cosines = [np.cos(angle)]
        twice = 2 * cosines[0]
        for order in self._orders[2:]:
            cosines.append(twice * cosines[-1] - (cosines[-2] if order > 2 else 1))

        def residuals(table: Floats, index: Integers) -> Floats:
            modelled = table[1].take(index, mode="wrap") * cosines[0]
            modelled += table[0].take(index, mode="wrap")
            for values, cosine in zip(table[2:], cosines[1:], strict=True):
                modelled += values.take(index, mode="wrap") * cosine
            return misfit.residuals(modelled)

        position = guess.astype(np.float32)
        for _ in range(5 if misfit.weighted else 2):
            node = np.minimum(np.floor(position), _SPEEDS - 2)
            index = start + node.astype(np.intp)
            residual = residuals(self._values, index)
            slope = residuals(self._values[:, 1:], index)
            slope -= residual
            step = best_step(residual, slope).clip(-_LONGEST_STEP, _LONGEST_STEP)
            position = np.clip(node + step, 0, _SPEEDS - 1)
        residual += slope * (position - node)
        return position, _summed(residual, residual)


def best_step(residual: Floats, slope: Floats) -> Floats:
    """Return the t that minimises the sum over beams of (residual + t slope)²."""
    return _summed(residual, slope) / (-1e-30 - _summed(slope, slope))


def speed_at(position: Floats | Integers) -> Floats:
    """Return the speed at a position along the table."""
    return np.minimum(SLOWEST * np.exp(position * _LOG_STEP), FASTEST)


def _summed(first: Floats, second: Floats) -> Floats:
    products: Floats = np.einsum("b...,b...->...", first, second)
    return products
