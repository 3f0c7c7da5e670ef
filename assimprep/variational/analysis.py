"""A variational analysis, J = Jb + Jo. Of the wind alone with the ambiguous cost, it is 2D-Var."""

from __future__ import annotations

from collections.abc import Callable
from itertools import islice
from typing import TYPE_CHECKING, Any, NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike

from assimprep.arrays import Floats
from assimprep.variational.minimiser import Point, descend, step_down
from assimprep.variational.posterior import Posterior
from assimprep.variational.problem import Problem
from assimprep.variational.protocols import SquareRoot, Term

if TYPE_CHECKING:
    from xarray import Dataset

_TIGHTEST = 1e-12  # rounding hides any smaller fall in the cost
_RIDGE = "converged, after leaving a ridge on one side: the other side may be as low"


class History(NamedTuple):
    """Values at the start, and after each iteration. Neither cost has a factor ½."""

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
    """The analysed state, how the minimisation went, and what the analysis learnt.

    It is a named tuple of the first six, where ``u`` and ``v`` are the state's first two fields as
    plain arrays. They are empty if it has no two fields along its first axis.

    The methods take the cost for quadratic about the minimum that was found. Where it has several
    valleys, they describe this one, and say nothing of the chance that another is right. They need
    a converged analysis, and the terms that made it, which a pickle leaves behind.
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
    state: Any = None
    """The whole result, with the background's shape and labels."""
    increment: Any = None
    """The state minus the background, likewise."""
    _posterior: Posterior | None = None

    def posterior_error(
        self, *, samples: int | None = None, seed: int = 0, return_uncertainty: bool = False
    ) -> Any:
        """Return the standard deviation of the analysis's error, in the state's shape and units.

        Parameters
        ----------
        samples, seed
            Estimate from this many random samples, each of which takes a linear solve. By default
            the result is exact if the state or the control vector has at most 3,000 elements, and
            otherwise 50 are drawn, which leaves it uncertain by a tenth.
        return_uncertainty
            Also return the standard error of the estimate, which is zero if it is exact.

        Examples
        --------
        >>> from assimprep.variational import pressure_term
        >>> errors = np.diag([2.0, 2.0, 400.0]) ** 2
        >>> result = analyse([[0], [0], [1e5]], pressure_term([1e5], 300.0), errors)
        >>> result.posterior_error().round(3).tolist(), round(result.degrees_of_freedom(), 3)
        ([[2.0], [2.0], [240.0]], 0.64)
        """
        posterior = self._at_minimum()
        found = [posterior.labelled(each.copy()) for each in posterior.learnt(samples, seed).error]
        return tuple(found) if return_uncertainty else found[0]

    def degrees_of_freedom(
        self, *, samples: int | None = None, seed: int = 0, return_uncertainty: bool = False
    ) -> Any:
        """Return the degrees of freedom for signal: how many numbers the observations determined.

        That is the trace of HK. The arguments are those of ``posterior_error``, whose work is
        shared. An observation that lies high on a valley's side, where its cost curves down,
        counts against the others.
        """
        found = self._at_minimum().learnt(samples, seed).degrees_of_freedom
        return found if return_uncertainty else found[0]

    def impact(self, quantity: Any) -> list[Floats]:
        """Return how far each observation moved a quantity from its value in the background.

        A share is the departure times the quantity's sensitivity to it, and the shares add up to
        the whole change. They take one linear solve and no samples. A share is not what leaving an
        observation out would change, since its neighbours would take over, and it gives no credit
        for choosing a valley.

        Parameters
        ----------
        quantity
            Weights with the state's shape, for the weighted sum. Or a function from a state to a
            value and its gradient, such as the squared error against a truth.

        Returns
        -------
        list of numpy.ndarray
            An array for each term that was added into Jo, in their order. Its sum is that group's
            impact. Our terms have a value for each observation, and a function of your own has one
            for each element of its argument.

        Examples
        --------
        >>> from assimprep.variational import buoy_term, pressure_term
        >>> terms = buoy_term([6.0], [0.0], 10.0, sigma=1.0) + pressure_term([1e5], 100.0)
        >>> result = analyse([[4.0], [0.0], [1e5]], terms, np.diag([1.0, 1.0, 1e4]))
        >>> [round(float(each.sum()), 3) for each in result.impact([[1], [0], [0]])]
        [1.0, 0.0]
        """
        return self._at_minimum().impact(quantity)

    def _at_minimum(self) -> Posterior:
        if self._posterior is None:
            raise ValueError("this analysis has no terms: only the result of analyse itself has")
        if not self.converged:
            raise ValueError(f"this needs an analysis that has converged, but {self.message}")
        return self._posterior

    def _replace(self, **fields: Any) -> Self:
        changed = super()._replace(**fields)
        vars(changed).update(vars(self))
        return changed

    __replace__ = _replace

    def __repr__(self) -> str:
        return f"{super().__repr__()[:-1]}, message={self.message!r})"


def analyse(
    background: ArrayLike | Dataset,
    observations: Term,
    covariance: SquareRoot | ArrayLike,
    *,
    tolerance: float = 1e-6,
    max_iterations: int = 500,
    start: ArrayLike | Dataset | None = None,
    callback: Callable[[Floats], object] | None = None,
) -> Analysis:
    """Return the state that minimises δᵀB⁻¹δ + Jo(background + δ), found with L-BFGS.

    Jb has no factor ½, like ``ambiguous_cost``. A term that has one, like ``quadratic_cost``,
    counts twice. A term of your own is taken to have no ½, unless you give ``halved=True`` to
    ``CostTerm`` or ``wind_term``.

    The result has ``converged`` only if the cost has stopped falling, the gradient has become
    small, that gradient fits the cost, and no way down from a ridge is found. If not, its
    ``message`` says why.

    Parameters
    ----------
    background
        A state of any shape. For our covariances it is u, v and any pressure, at their places. It
        may be a ``DataArray``, a list of them, or a ``Dataset`` with the fields in that order.
    observations
        Jo, as a term of such a state. It is given a plain array.
    covariance
        B: one of ours, a matrix over ``background.ravel()``, or any ``SquareRoot``.
    tolerance
        Stop when an iteration lowers the cost by less than this fraction, if the gradient is small.
    start
        A state to start from, in place of the background, which stays the centre of Jb. The start
        is the nearest to it that B allows.
    callback
        Is called with the state as a plain array, at the start and after each iteration.

    Examples
    --------
    >>> from assimprep.variational import WindCovariance, ambiguous_cost, wind_term
    >>> one_wind = wind_term(ambiguous_cost, [[6.0]], [[0.0]], sigma=2.0)
    >>> result = analyse([[4.0], [0.0]], one_wind, WindCovariance([50.0], [0.0], sigma=2.0))
    >>> round(float(result.u[0]), 2)
    5.0
    """
    from threadpoolctl import threadpool_limits

    problem = Problem(background, observations, covariance)
    # Threads slow these short vectors down, and would make the sums depend on the machine's cores.
    with threadpool_limits(1):
        first = problem.first_point(start)
        end, history, failure, left_ridge = _minimise(
            problem, first, tolerance, max_iterations, callback
        )
        state = problem.state_of(end.control)
        origin = "background" if start is None else "start"
        ends = {origin: problem.state_of(first.control), "analysis": state}
        failure = problem.flaw(ends) or failure
    problem.warn_of_impossible(state)
    u, v = state[:2] if state.ndim > 1 and len(state) > 1 else np.zeros((2, 0))
    result = Analysis(u, v, first.cost, end.cost, len(history.jb) - 1, not failure)
    result.history, result.message = history, failure or (_RIDGE if left_ridge else "converged")
    result.state = problem.layout.labelled(state, is_state=True)
    result.increment = problem.layout.labelled(state - problem.background)
    result._posterior = Posterior(problem, end)
    return result


def _minimise(
    problem: Problem,
    start: Point,
    tolerance: float,
    max_iterations: int,
    callback: Callable[[Floats], object] | None,
) -> tuple[Point, History, str, bool]:
    """Return the last point, the history, why that is no minimum, and whether a ridge was left."""
    rows: list[tuple[float, float, float]] = []
    met_nan, steepest = False, float(start.gradient @ start.gradient) / 4

    def watched(control: Floats) -> Point:
        nonlocal met_nan
        trial = problem.evaluate(control)
        met_nan |= not np.isfinite(trial.cost + trial.gradient.sum())
        return trial

    def record(point: Point) -> bool:
        """Return whether the gradient is small, beside the first and beside the cost."""
        jb, norm = float(point.control @ point.control), float(np.linalg.norm(point.gradient))
        rows.append((jb, point.cost - jb, norm))
        if callback:
            callback(problem.state_of(point.control))
        # Jb alone curves enough that the bottom of this valley is at most norm² / 4 lower.
        left, allowed = norm**2 / 4, 1000 * max(tolerance, _TIGHTEST)
        return left <= allowed * min(max(jb, 1.0), max(steepest, 1e-6))

    def off_the_ridge(point: Point) -> Point | None:
        way = problem.way_down(point, len(rows) - 1)
        return None if way is None else step_down(watched, point, way)

    def is_slight(fall: float, point: Point) -> bool:
        # A constant added to the cost must not stop it early, so Jb bounds the cost's size.
        return fall <= tolerance * max(min(abs(point.cost), 100 * rows[-1][0]), 1.0)

    end, flat, left_ridge, failure = start, record(start), False, ""
    while True:
        settled = False
        for point in islice(descend(watched, end), max_iterations + 1 - len(rows)):
            flat, fall, end = record(point), end.cost - point.cost, point
            if settled := flat and is_slight(fall, point):
                break
        spent = len(rows) > max_iterations
        if spent and not settled and rows[-1][2] > 1e-9:
            failure = f"the cost was still falling at the limit of {max_iterations} iterations"
        elif not flat:
            cause = "is NaN or infinite nearby" if met_nan else "may have a kink, or be too coarse"
            failure = f"no step lowers the cost, but the gradient is not small: the term {cause}"
        elif lower := off_the_ridge(end):
            if not spent:
                flat, end, left_ridge = record(lower), lower, True
                steepest = max(steepest, rows[-1][2] ** 2 / 4)
                continue
            failure = f"the state was on a ridge at the limit of {max_iterations} iterations"
        return end, History(*np.array(rows).T), failure, left_ridge
