"""A surface-wind analysis, J = Jb + Jo. With the ambiguous cost it is KNMI's 2D-Var."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from itertools import islice
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike

from assimprep.arrays import Floats
from assimprep.conventions.arguments import as_floats
from assimprep.variational.checks.diagnosis import listed
from assimprep.variational.checks.gradient import gradient_fits
from assimprep.variational.covariance import WindCovariance
from assimprep.variational.minimiser import Point, descend
from assimprep.variational.protocols import Term
from assimprep.variational.terms import without_half

_TIGHTEST = 1e-12  # rounding hides any smaller fall in the cost
_UNFIT = "the gradient does not fit the cost at the {}: check_gradient will say where"


class History(NamedTuple):
    """Values at the background, and after each iteration. Neither cost has a factor ½."""

    jb: Floats
    jo: Floats
    gradient_norm: Floats
    """Of the whole cost, by the control vector."""


class _Fields(NamedTuple):
    u: Floats
    v: Floats
    initial_cost: float
    final_cost: float
    iterations: int
    converged: bool


class Analysis(_Fields):
    """The analysed wind, and how the minimisation went.

    It is a named tuple of the first six. ``history`` and ``message`` are attributes beside them.
    """

    u: Floats
    v: Floats
    initial_cost: float
    final_cost: float
    iterations: int
    converged: bool
    history: History = History(np.zeros(0), np.zeros(0), np.zeros(0))
    """``jb``, ``jo`` and ``gradient_norm``, which ``monitoring.plot_convergence`` draws."""
    message: str = ""
    """Why the minimisation stopped."""

    def _replace(self, **fields: Any) -> Self:
        changed = super()._replace(**fields)
        vars(changed).update(vars(self))
        return changed

    __replace__ = _replace

    def __repr__(self) -> str:
        return f"{super().__repr__()[:-1]}, message={self.message!r})"


def analyse(
    background: ArrayLike,
    observations: Term,
    covariance: WindCovariance,
    *,
    tolerance: float = 1e-6,
    max_iterations: int = 500,
) -> Analysis:
    """Minimise δᵀB⁻¹δ + Jo(background + δ) with L-BFGS, starting from the background.

    Jb has no factor ½, like ``ambiguous_cost``. A term that has one, like ``quadratic_cost``,
    counts twice. A term of your own is taken to have no ½, unless you give ``halved=True`` to
    ``CostTerm`` or ``wind_term``.

    The result has ``converged`` only if the cost has stopped falling, the gradient has become
    small, and that gradient fits the cost. If not, its ``message`` says why.

    Parameters
    ----------
    background
        u and v at the covariance's places, with the shape ``(2, n)``.
    observations
        Jo, as a term of such a wind.
    tolerance
        Stop when an iteration lowers the cost by less than this fraction, if the gradient is small.

    >>> from assimprep.variational import ambiguous_cost, wind_term
    >>> one_wind = wind_term(ambiguous_cost, [[6.0]], [[0.0]], sigma=2.0)
    >>> result = analyse([[4.0], [0.0]], one_wind, WindCovariance([50.0], [0.0], sigma=2.0))
    >>> round(float(result.u[0]), 2)
    5.0
    """
    from threadpoolctl import threadpool_limits

    first_guess = as_floats(background, "background")
    if len(bad := np.flatnonzero(~np.isfinite(first_guess))):
        where = listed(bad, first_guess.shape)
        raise ValueError(f"the background must be finite everywhere, but is not at {where}")
    shape = covariance.control_shape
    if first_guess.shape != (wanted := covariance.forward(np.zeros(shape)).shape):
        raise ValueError(f"the background has the shape {first_guess.shape}, not {wanted}")
    jo = partial(_weighed, observations)
    _require_finite(*jo(first_guess.copy()))

    def wind_of(control: Floats) -> Floats:
        return first_guess + covariance.forward(control.reshape(shape))

    def evaluate(control: Floats) -> Point:
        cost, by_wind = jo(wind_of(control))
        gradient = covariance.adjoint(control.reshape(shape), by_wind).ravel() + 2 * control
        return Point(control, cost + float(control @ control), gradient)

    # Threads slow these short vectors down, and would make the sums depend on the machine's cores.
    with threadpool_limits(1):
        start = evaluate(np.zeros(shape).ravel())
        end, history, failure = _minimise(evaluate, start, tolerance, max_iterations)
        wind = wind_of(end.control)
        states = {"background": first_guess, "analysis": wind}
        unfit = (_UNFIT.format(name) for name, x in states.items() if not gradient_fits(jo, x))
        failure = next(unfit, failure)
    result = Analysis(wind[0], wind[1], start.cost, end.cost, len(history.jb) - 1, not failure)
    result.history, result.message = history, failure or "converged"
    return result


def _weighed(term: Term, wind: Floats) -> tuple[float, Floats]:
    cost, gradient = without_half(term, wind)
    if gradient.shape != wind.shape:
        raise ValueError(f"the gradient has the shape {gradient.shape}, not {wind.shape}")
    return cost, gradient


def _require_finite(cost: float, gradient: Floats) -> None:
    if not np.isfinite(cost):
        raise ValueError("the cost is not finite at the background")
    if len(bad := np.flatnonzero(~np.isfinite(gradient))):
        where = listed(bad, gradient.shape)
        raise ValueError(
            f"the gradient is not finite at the background: NaN or infinite at {where}"
        )


def _minimise(
    evaluate: Callable[[Floats], Point], start: Point, tolerance: float, max_iterations: int
) -> tuple[Point, History, str]:
    """Return the last point, the history, and why that is no minimum if it is not."""
    rows: list[tuple[float, float, float]] = []
    met_nan = False

    def watched(control: Floats) -> Point:
        nonlocal met_nan
        trial = evaluate(control)
        met_nan |= not np.isfinite(trial.cost + trial.gradient.sum())
        return trial

    def record(point: Point) -> bool:
        """Return whether the gradient is small, beside the first and beside the cost."""
        jb, norm = float(point.control @ point.control), float(np.linalg.norm(point.gradient))
        rows.append((jb, point.cost - jb, norm))
        # Jb alone curves enough that the bottom of this valley is at most norm² / 4 lower.
        left, allowed = norm**2 / 4, 1000 * max(tolerance, _TIGHTEST)
        return left <= allowed * min(max(jb, 1.0), max(rows[0][2] ** 2 / 4, 1e-6))

    end, flat, settled = start, record(start), False
    for point in islice(descend(watched, start), max_iterations):
        flat, fall, end = record(point), end.cost - point.cost, point
        # A constant added to the cost must not stop it early, so Jb bounds the cost's size.
        if settled := flat and fall <= tolerance * max(
            min(abs(point.cost), 100 * rows[-1][0]), 1.0
        ):
            break
    failure = ""
    if len(rows) > max_iterations and not settled and rows[-1][2] > 1e-9:
        failure = f"the cost was still falling at the limit of {max_iterations} iterations"
    elif not flat:
        cause = "is NaN or infinite nearby" if met_nan else "may have a kink, or be too coarse"
        failure = f"no step lowers the cost, but the gradient is not small: the term {cause}"
    return end, History(*np.array(rows).T), failure
