"""Choose among the solutions of a cell. Indices count from 0, and -1 stands for none."""

from __future__ import annotations

from collections.abc import Callable
from functools import wraps
from inspect import signature
from typing import Any, TypeVar, cast

import numpy as np
from numpy.typing import ArrayLike

from assimprep.arrays import MISSING, Floats, Integers
from assimprep.cells import of_selected
from assimprep.conventions.arguments import (
    as_floats,
    each_as_floats,
    of_one_shape,
    require_aligned,
)
from assimprep.wind import direction_difference, wind_direction

Sigma = ArrayLike | tuple[ArrayLike, ArrayLike]
Function = TypeVar("Function", bound=Callable[..., Any])


def on_any_shape(function: Function) -> Function:
    """Return a function of u and v at a list of cells, widened to cells in rows and columns."""
    bind = signature(function).bind

    @wraps(function)
    def widened(u: Any, *arguments: Any, **options: Any) -> Any:
        if len(shape := np.shape(u)) < 2:
            return function(u, *arguments, **options)

        def flat(values: Any, name: str) -> Any:
            if name == "sigma" and isinstance(values, tuple) and len(values) == 2:
                return tuple(flat(each, name) for each in values)
            if np.shape(values)[: len(shape)] == shape:
                values = as_floats(values, name)
                return values.reshape(np.size(u), *values.shape[len(shape) :])
            if np.ndim(values):
                raise ValueError(f"{name} has the shape {np.shape(values)}, but u has {shape}")
            return values

        require_aligned(given := bind(u, *arguments, **options).arguments)
        result = function(**{name: flat(values, name) for name, values in given.items()})
        if isinstance(result, tuple):
            return type(result)(each.reshape(shape) for each in result)
        return result.reshape(shape)

    return cast(Function, widened)


@on_any_shape
def nearest_solution(u: ArrayLike, v: ArrayLike, u_obs: ArrayLike, v_obs: ArrayLike) -> Integers:
    """De-alias: give the solution nearest a wind, such as an analysis.

    >>> nearest_solution([-1.0], [0.0], [[5.0, -5.0]], [[0.0, 0.0]]).tolist()
    [1]
    """
    u, v, u_obs, v_obs = winds_and_solutions(u, v, u_obs, v_obs)
    return least_of(np.hypot(u_obs - u[:, None], v_obs - v[:, None]))


def choose_pair(
    u_obs: ArrayLike, v_obs: ArrayLike, residual: ArrayLike, ratio: float = 3.0
) -> Integers:
    """Return PRESCAT's two solutions of each cell, shape ``(n, 2)`` (Gaffard and Roquet, 2.2.1).

    The first has the least residual. The second is the most nearly opposite to it, of those whose
    residual is below ``ratio`` times the first's. A residual's sign is ignored.
    """
    direction = wind_direction(*of_one_shape(u_obs=u_obs, v_obs=v_obs))
    misfit = np.where(np.isnan(direction), np.nan, np.abs(as_floats(residual, "residual")))
    first = least_of(misfit)
    eligible = misfit < ratio * of_selected(misfit, first)[:, None]
    eligible &= np.arange(misfit.shape[1]) != first[:, None]
    turn = np.abs(direction_difference(direction, of_selected(direction, first)[:, None]))
    return np.column_stack([first, least_of(np.where(eligible, -turn, np.nan))])


def least_of(scores: Floats) -> Integers:
    """Return the column of each row's least finite score."""
    known = np.isfinite(scores)
    return np.where(known.any(axis=1), np.where(known, scores, np.inf).argmin(axis=1), MISSING)


def winds_and_solutions(
    u: ArrayLike, v: ArrayLike, u_obs: ArrayLike, v_obs: ArrayLike
) -> tuple[Floats, Floats, Floats, Floats]:
    """Return arrays of the shapes (n,), (n,), (n, k) and (n, k)."""
    u, v, u_obs, v_obs = each_as_floats(u=u, v=v, u_obs=u_obs, v_obs=v_obs)
    cells_agree = u.shape == v.shape == u_obs.shape[:1] and u_obs.shape == v_obs.shape
    if not cells_agree or u_obs.ndim != 2 or not u_obs.shape[1]:
        raise ValueError(
            "u and v need the shape (n,), and u_obs and v_obs (n, k); they have "
            f"{u.shape}, {v.shape}, {u_obs.shape} and {v_obs.shape}"
        )
    return u, v, u_obs, v_obs


def precisions(sigma: Sigma, count: int) -> tuple[Floats, Floats]:
    """Return 1/σ² of u and of v, for each cell."""
    if isinstance(sigma, tuple | list) and len(sigma) == 2:
        parts = [as_floats(part, "sigma") for part in sigma]
        if isinstance(sigma, list) and count == 2 and np.ptp(np.hstack(parts)) > 0:
            raise ValueError(
                "with two cells, a list of two for sigma could mean the cells or the components: "
                "give a NumPy array for the cells, or a tuple (σu, σv)"
            )
    else:
        given = as_floats(sigma, "sigma")
        by_component = given.shape in ((count, 2), (1, 2)) or (given.shape == (2,) and count != 2)
        parts = list(given.T) if by_component else [given] * 2
    if any(part.shape not in ((), (1,), (count,), (count, 1)) for part in parts):
        raise ValueError(
            f"sigma must be a number, one for each of the {count} cells, or a pair (σu, σv)"
        )
    if not all((part > 0).all() for part in parts):
        raise ValueError("sigma must be above 0")
    of_u, of_v = (np.broadcast_to(1 / np.square(part).ravel(), count) for part in parts)
    return of_u, of_v


def penalties(probability: ArrayLike | None, u_obs: Floats) -> Floats | None:
    """Return -2 ln P. A cell that lacks the probability of any solution gets none."""
    if probability is None:
        return None
    chance = as_floats(probability, "probability")
    if chance.shape != u_obs.shape:
        raise ValueError(f"probability has the shape {chance.shape}, not {u_obs.shape}")
    if ((chance < 0) | (chance > 1)).any():
        raise ValueError("probability must be from 0 to 1")
    with np.errstate(divide="ignore"):
        penalty = -2 * np.log(chance)
    if (unknown := np.isnan(chance) & ~np.isnan(u_obs)).any():
        penalty[unknown.any(axis=1)] = 0
    return penalty
