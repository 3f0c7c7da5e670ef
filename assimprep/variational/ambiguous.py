"""The cost of a wind that has several solutions: Gaffard and Roquet (1995), section 2.3."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from assimprep.arrays import Floats, Integers, floats
from assimprep.variational.protocols import Term
from assimprep.variational.solutions import (
    Sigma,
    on_any_shape,
    penalties,
    precisions,
    winds_and_solutions,
)
from assimprep.variational.terms import declared

_BLOCK = 2**14  # solutions at a time, so that the working arrays stay in the processor's cache
_TINY = 1e-300  # lost in any other Jᵢ, and makes 0/0 on a solution into 1


class _Solutions(NamedTuple):
    """Some cells' solutions, with the shape (solution, cell)."""

    cells: slice
    u: Floats
    v: Floats
    precision: tuple[Floats, Floats]
    floor: Floats | float
    """-2 ln Pᵢ, and infinite where there is no solution."""
    empty: Integers | None
    """The cells that have none."""


class _Block(NamedTuple):
    """Some cells' costs and their parts. Parts have the shape (solution, cell)."""

    cells: slice
    precision: tuple[Floats, Floats]
    cost: Floats
    departure: tuple[Floats, Floats]
    single: Floats
    """Jᵢ."""
    weight: Floats
    """The derivative of the cost by Jᵢ."""


@on_any_shape
def ambiguous_cost(
    u: ArrayLike,
    v: ArrayLike,
    u_obs: ArrayLike,
    v_obs: ArrayLike,
    sigma: Sigma = 2.0,
    p: float = 4,
    probability: ArrayLike | None = None,
) -> tuple[Floats, Floats, Floats]:
    """Return each cell's cost, (Σ Jᵢ⁻ᵖ)^(-1/p), and its gradient by u and by v.

    Jᵢ = ((uᵢ - u)² + (vᵢ - v)²) / σ² - 2 ln Pᵢ. There is no factor ½.

    Parameters
    ----------
    u, v
        The wind to judge, in m/s, with the shape ``(n,)``. Rows and columns may stand for n, here
        and in the other arguments.
    u_obs, v_obs
        The solutions, ``(n, k)``, NaN where a cell has fewer. A cell with none costs nothing.
    sigma
        The error of a component, in m/s: a number, one for each cell, or a tuple
        ``(sigma_u, sigma_v)`` of either. With two cells, a list of two is refused as unclear.
    p
        Any number above 0. The greater it is, the more quadratic each valley.
    probability
        Of each solution, ``(n, k)``. It is not used in a cell where a solution lacks one.

    >>> cost, by_u, by_v = ambiguous_cost([3.0], [0.0], [[5.0, -5.0]], [[0.0, 0.0]], p=1)
    >>> round(float(cost[0]), 6) == round(1 * 16 / (1 + 16), 6)
    True
    """
    u, v, u_obs, v_obs = winds_and_solutions(u, v, u_obs, v_obs)
    cost, gradient = _cost_and_gradient(u, v, _laid_out(u_obs, v_obs, sigma, probability), p)
    return declared((cost, gradient[0], gradient[1]), halved=False)


def ambiguous_term(
    u_obs: Floats, v_obs: Floats, sigma: Sigma, p: float, probability: ArrayLike | None
) -> Term:
    """Return ``wind_term(ambiguous_cost, ...)``, but lay out the solutions once for all calls."""
    solutions = list(_laid_out(u_obs, v_obs, sigma, probability))

    def term(wind: Floats) -> tuple[float, Floats]:
        cost, gradient = _cost_and_gradient(wind[0], wind[1], solutions, p)
        return float(cost.sum()), gradient

    return term


@on_any_shape
def ambiguous_hessian_product(
    u: ArrayLike,
    v: ArrayLike,
    u_obs: ArrayLike,
    v_obs: ArrayLike,
    du: ArrayLike,
    dv: ArrayLike,
    sigma: Sigma = 2.0,
    p: float = 4,
    probability: ArrayLike | None = None,
) -> tuple[Floats, Floats]:
    """Multiply each cell's Hessian of ``ambiguous_cost`` by ``(du, dv)``.

    On the ridge between two solutions the Hessian is not positive. ``nearest_quadratic`` is.
    """
    u, v, u_obs, v_obs = winds_and_solutions(u, v, u_obs, v_obs)
    step = np.array([np.broadcast_to(floats(part), u.shape) for part in (du, dv)])
    product = np.empty(step.shape)
    sharpness = p + 1 if np.isfinite(p) else 0
    for block in _blocks(u, v, _laid_out(u_obs, v_obs, sigma, probability), p):
        precision = np.array(block.precision)
        slope = 2 * precision[:, None] * np.array(block.departure)
        change = (slope * step[:, None, block.cells]).sum(axis=0)
        of_cost = (block.weight * change).sum(axis=0) / (block.cost + _TINY)
        reweighting = sharpness * block.weight * (of_cost - change / block.single)
        curvature = 2 * precision * block.weight.sum(axis=0) * step[:, block.cells]
        product[:, block.cells] = curvature + (reweighting * slope).sum(axis=1)
    return product[0], product[1]


def _laid_out(
    u_obs: Floats, v_obs: Floats, sigma: Sigma, probability: ArrayLike | None
) -> Iterator[_Solutions]:
    of_u, of_v = precisions(sigma, len(u_obs))
    penalty = penalties(probability, u_obs)
    size = max(_BLOCK // u_obs.shape[1], 256)
    for cells in (slice(start, start + size) for start in range(0, len(u_obs), size)):
        u, v = u_obs[cells].T.copy(), v_obs[cells].T.copy()
        floor = _TINY if penalty is None else np.add(penalty[cells].T, _TINY, order="C")
        empty = None
        if (absent := np.isnan(u + v) | np.isinf(floor)).any():
            u[absent], v[absent], empty = 0, 0, np.flatnonzero(absent.all(axis=0))
            floor = np.where(absent, np.inf, floor)
        yield _Solutions(cells, u, v, (of_u[cells], of_v[cells]), floor, empty)


def _cost_and_gradient(
    u: Floats, v: Floats, solutions: Iterable[_Solutions], p: float
) -> tuple[Floats, Floats]:
    cost, gradient = np.empty(len(u)), np.empty((2, len(u)))
    for block in _blocks(u, v, solutions, p):
        cost[block.cells] = block.cost
        for whole, departure, precision in zip(
            gradient, block.departure, block.precision, strict=True
        ):
            part = np.einsum("ij,ij->j", block.weight, departure, out=whole[block.cells])
            part *= precision
            part *= 2
    return cost, gradient


def _blocks(u: Floats, v: Floats, solutions: Iterable[_Solutions], p: float) -> Iterator[_Block]:
    """Work with the ratios of the least Jᵢ to each, which neither overflow nor divide by zero."""
    if not p > 0:
        raise ValueError(f"p must be above 0, not {p}")
    for cells, u_obs, v_obs, (of_u, of_v), floor, empty in solutions:
        du, dv = u[cells] - u_obs, v[cells] - v_obs
        if empty is not None:
            du[:, empty] = dv[:, empty] = 0
        single, work = du * du, dv * dv
        single *= of_u
        work *= of_v
        single += work
        single += floor
        if empty is not None:
            single[0, empty] = _TINY
        least = single.min(axis=0)
        ratio = np.divide(least, single, out=work)
        weight = _power(ratio, p)
        total = weight.sum(axis=0)
        softening = 1 / _root(total, p)
        weight *= ratio
        weight *= softening / total
        if empty is not None:
            weight[:, empty] = 0
        cost = (least - _TINY) * softening
        yield _Block(cells, (of_u, of_v), cost, (du, dv), single, weight)


def _power(base: Floats, p: float) -> Floats:
    if p not in (2, 4, 8):
        return base**p
    result = base * base
    for _ in range(int(p) // 4):
        result *= result
    return result


def _root(base: Floats, p: float) -> Floats:
    if p not in (2, 4, 8):
        return base ** (1 / p)
    return np.sqrt(base) if p == 2 else _root(np.sqrt(base), p // 2)
