"""Costs about one solution."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from assimprep.arrays import MISSING, Floats, Integers, floats
from assimprep.cells import of_selected
from assimprep.conventions.arguments import each_as_floats
from assimprep.variational.solutions import (
    Sigma,
    least_of,
    on_any_shape,
    penalties,
    precisions,
    winds_and_solutions,
)
from assimprep.variational.terms import declared


@on_any_shape
def quadratic_cost(
    u: ArrayLike, v: ArrayLike, u_obs: ArrayLike, v_obs: ArrayLike, sigma: Sigma = 1.7
) -> tuple[Floats, Floats, Floats]:
    """Return MSC's cost of one selected wind, ½ Σ (d/σ)², and its gradient by u and by v.

    All arrays have one shape, and a NaN observation costs nothing. Unlike ``ambiguous_cost``
    this has the factor ½, which ``analyse`` allows for.

    >>> [part.tolist() for part in quadratic_cost([7.0], [0.0], [5.0], [0.0], sigma=2.0)]
    [[0.5], [0.5], [0.0]]
    """
    return _halved(*_quadratic(u, v, u_obs, v_obs, sigma))


@on_any_shape
def variational_qc_cost(
    u: ArrayLike,
    v: ArrayLike,
    u_obs: ArrayLike,
    v_obs: ArrayLike,
    sigma: Sigma = 1.7,
    *,
    prior: float = 0.02,
    width: float = 5.0,
) -> tuple[Floats, Floats, Floats]:
    """Return ``quadratic_cost`` flattened for gross errors, as in MIDAS: -ln((γ + e⁻ᴶ) / (γ + 1)).

    A component has a gross error with the probability ``prior``, spread evenly over ``width``
    standard deviations each way.
    """
    cost, by_u, by_v = _quadratic(u, v, u_obs, v_obs, sigma)
    gamma = _gamma(prior, width)
    trust = np.exp(-cost) / (gamma + np.exp(-cost))
    flattened = -np.log1p(np.expm1(-cost) / (gamma + 1))
    return _halved(flattened, trust * by_u, trust * by_v)


@on_any_shape
def huber_cost(
    u: ArrayLike,
    v: ArrayLike,
    u_obs: ArrayLike,
    v_obs: ArrayLike,
    sigma: Sigma = 1.7,
    *,
    threshold: float = 2.0,
) -> tuple[Floats, Floats, Floats]:
    """Return ``quadratic_cost`` near the observation, and a cost that grows linearly far from it.

    With r the length of the vector departure in standard deviations, it is ½ r² up to the
    ``threshold`` c, and c r - ½ c² beyond. A far wind keeps a bounded pull, and the cost is convex.

    >>> [part.tolist() for part in huber_cost([4.0], [0.0], [0.0], [0.0], sigma=1.0)]
    [[6.0], [2.0], [0.0]]
    """
    if not threshold > 0:
        raise ValueError(f"threshold must be above 0, not {threshold}")
    cost, by_u, by_v = _quadratic(u, v, u_obs, v_obs, sigma)
    trust = 1 / np.maximum(np.sqrt(2 * cost) / threshold, 1)
    return _halved(cost * trust * (2 - trust), trust * by_u, trust * by_v)


def gross_error_probability(cost: ArrayLike, *, prior: float = 0.02, width: float = 5.0) -> Floats:
    """Return γ / (γ + e⁻ᴶ) for a ``quadratic_cost`` J. MIDAS rejects a wind above 0.75."""
    gamma = _gamma(prior, width)
    return gamma / (gamma + np.exp(-floats(cost)))


def _quadratic(
    u: ArrayLike, v: ArrayLike, u_obs: ArrayLike, v_obs: ArrayLike, sigma: Sigma
) -> tuple[Floats, Floats, Floats]:
    u, v, u_obs, v_obs = each_as_floats(u=u, v=v, u_obs=u_obs, v_obs=v_obs)
    if not u.shape == v.shape == u_obs.shape == v_obs.shape == (u.size,):
        raise ValueError("u, v, u_obs and v_obs all need the shape (n,)")
    of_u, of_v = precisions(sigma, len(u))
    du, dv = np.where(np.isnan(u_obs + v_obs), 0.0, [u - u_obs, v - v_obs])
    return (du**2 * of_u + dv**2 * of_v) / 2, du * of_u, dv * of_v


def _halved(cost: Floats, by_u: Floats, by_v: Floats) -> tuple[Floats, Floats, Floats]:
    return declared((cost, by_u, by_v), halved=True)


def _gamma(prior: float, width: float) -> float:
    if not (0 < prior < 1 and width > 0):
        raise ValueError("prior must be between 0 and 1, and width above 0")
    both_sound = (1 - prior) ** 2
    return 2 * np.pi * (1 - both_sound) / (both_sound * (2 * width) ** 2)


class Quadratic(NamedTuple):
    """One valley of the ambiguous cost, as a function of the increment. Call it with that."""

    solution: Integers
    """Each cell's valley; -1 if it has none."""
    u_departure: Floats
    """That solution minus the wind at which the form was taken."""
    v_departure: Floats
    sigma: tuple[Floats, Floats]
    floor: Floats
    """-2 ln P."""

    def __call__(self, du: ArrayLike, dv: ArrayLike) -> tuple[Floats, Floats, Floats]:
        """Return the cost and its gradient, like ``ambiguous_cost`` without a factor ½."""
        cost, by_u, by_v = _quadratic(du, dv, self.u_departure, self.v_departure, self.sigma)
        return 2 * cost + self.floor, 2 * by_u, 2 * by_v


def nearest_quadratic(
    u: ArrayLike,
    v: ArrayLike,
    u_obs: ArrayLike,
    v_obs: ArrayLike,
    sigma: Sigma = 2.0,
    probability: ArrayLike | None = None,
) -> Quadratic:
    """Return the least Jᵢ at this wind as a quadratic form, for an incremental inner loop.

    >>> form = nearest_quadratic([3.0], [0.0], [[-5.0, 5.0]], [[0.0, 0.0]])
    >>> form.solution.tolist(), form([2.0], [0.0])[0].tolist()
    ([1], [0.0])
    """
    u, v, u_obs, v_obs = winds_and_solutions(u, v, u_obs, v_obs)
    of_u, of_v = precisions(sigma, len(u))
    penalty = penalties(probability, u_obs)
    if penalty is None:
        penalty = np.zeros(u_obs.shape)
    du, dv = u_obs - u[:, None], v_obs - v[:, None]
    solution = least_of(du**2 * of_u[:, None] + dv**2 * of_v[:, None] + penalty)
    floor = np.where(solution == MISSING, 0.0, of_selected(penalty, solution))
    errors = of_u**-0.5, of_v**-0.5
    return Quadratic(solution, of_selected(du, solution), of_selected(dv, solution), errors, floor)
