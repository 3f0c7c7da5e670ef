"""What an analysis learnt, from the curvature of the cost at its minimum.

With A half the Hessian by the control vector, the analysis's errors have the covariance U A⁻¹ Uᵀ,
and the degrees of freedom for signal are the trace of I - A⁻¹. A term gives only its gradient, so
its curvature comes from central differences, which are exact for a quadratic one.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property
from typing import Any, NamedTuple, Self

import numpy as np

from assimprep.arrays import Floats
from assimprep.variational.checks.gradient import gradient_fits
from assimprep.variational.lanczos import Projection, project
from assimprep.variational.minimiser import Point
from assimprep.variational.problem import Problem
from assimprep.variational.protocols import unpacked
from assimprep.variational.terms import groups

_MOST_EXACT = 3000
_SAMPLES = 50
_SAMPLE_TOLERANCE, _SOLVE_TOLERANCE, _MOST_STEPS = 1e-2, 1e-8, 1000
_STEPS = 1e-3, 1e-2, 1e-1, 1.0, 1e-4, 1e-5  # of the background's error, the likeliest first
_NO_MINIMUM = (
    "the cost does not curve up in every direction here: analyse with a smaller tolerance, "
    "or from another start"
)


class Learnt(NamedTuple):
    """Each with the standard error of its estimate."""

    error: tuple[Floats, Floats]
    degrees_of_freedom: tuple[float, float]


class Posterior:
    """A problem and its minimum. Nothing is computed until it is asked for."""

    def __init__(self, problem: Problem, minimum: Point) -> None:
        self._problem, self._minimum = problem, minimum
        self._learnt: dict[tuple[int | None, int], Learnt] = {}
        self.labelled = problem.layout.labelled

    def __reduce__(self) -> tuple[Any, ...]:
        return type(None), ()  # a result must pickle, though its terms may not

    def __deepcopy__(self, memo: object) -> Self:
        return self

    def learnt(self, samples: int | None, seed: int) -> Learnt:
        """Return the error and the degrees of freedom, exact if that is cheap and not declined."""
        if samples is not None and not (isinstance(samples, int | np.integer) and samples > 1):
            raise ValueError(f"samples must be a whole number, 2 or more, not {samples!r}")
        if (samples, seed) not in self._learnt:
            self._require_unchanged()
            small = min(self._problem.size, self._state.size) <= _MOST_EXACT
            exact = small and samples is None
            found = self._exact() if exact else self._sampled(samples or _SAMPLES, seed)
            self._learnt[samples, seed] = found
        return self._learnt[samples, seed]

    def impact(self, quantity: Any) -> list[Floats]:
        """Return each observation's share of the change in a quantity, group by group.

        The increment is -½ U A⁻¹ Uᵀ times the gradient that Jo would have at the background, if it
        were as quadratic all the way as it is here. That gradient is a sum over observations.
        """
        self._require_unchanged()
        problem, state = self._problem, self._state
        increment = state - problem.background
        by_control = problem.adjoint(self._mean_gradient(quantity, increment))
        response = problem.forward(self._projected(by_control, _SOLVE_TOLERANCE).power(-1))
        step = self._step / (float(np.linalg.norm(self._minimum.control)) or 1.0)
        impacts: list[Floats] = []
        for group in groups(problem.observations, state.copy()):
            here, ahead, behind = (
                group.slopes(state + each * increment, response.copy()) for each in (0, step, -step)
            )
            impacts.append(((ahead - behind) / (2 * step) - here) / 2)
        return impacts

    @cached_property
    def _state(self) -> Floats:
        return self._problem.state_of(self._minimum.control)

    def _require_unchanged(self) -> None:
        now, then = self._problem.evaluate(self._minimum.control).cost, self._minimum.cost
        if not np.isclose(now, then, rtol=1e-6, atol=1e-9):
            raise ValueError(
                f"the cost was {then:.6g} and is now {now:.6g}: the observations or the "
                "covariance have changed since the analysis"
            )

    def _curved(self, direction: Floats, step: float | None = None) -> Floats:
        step = step or self._step
        ahead, behind = (self._problem.jo(self._state + s * direction)[1] for s in (step, -step))
        return (ahead - behind) / (2 * step)

    @cached_property
    def _step(self) -> float:
        """A step that is short beside the cost's bends, and long beside its rounding."""
        problem = self._problem
        control = np.random.default_rng(0).normal(size=problem.size)
        direction = problem.forward(control / np.linalg.norm(control))
        for step in _STEPS:
            one, other = (problem.adjoint(self._curved(direction, s)) for s in (step, 3 * step))
            if np.linalg.norm(one - other) <= 1e-3 * (np.linalg.norm(one) + 1e-3):
                return step
        raise ValueError("the cost has no curvature here: a term has a kink, or is too coarse")

    def _projected(self, vector: Floats, tolerance: float) -> Projection:
        found = project(self._problem.hessian(self._curved), vector, tolerance, _MOST_STEPS)
        if not found.values[0] > 0:
            raise ValueError(_NO_MINIMUM)
        if not found.converged:
            raise ValueError(f"the cost is too ill-conditioned to solve in {_MOST_STEPS} steps")
        return found

    def _exact(self) -> Learnt:
        problem, shape = self._problem, self._state.shape
        if self._state.size < problem.size:  # then B has a narrower square root than this one
            matrix = _matrix(lambda x: problem.forward(problem.adjoint(x)), self._state.size)
            problem = Problem(problem.background, problem.observations, (matrix + matrix.T) / 2)
        half = _matrix(
            lambda c: problem.adjoint(self._curved(problem.forward(c))) / 2, problem.size
        )
        signal, modes = np.linalg.eigh((half + half.T) / 2)
        if not (signal > -1).all():
            raise ValueError(_NO_MINIMUM)
        variance = np.zeros(shape)
        for mode in (modes / np.sqrt(1 + signal)).T:
            variance += problem.forward(mode) ** 2
        freedom = float(np.sum(signal / (1 + signal)))
        return Learnt((np.sqrt(variance), np.zeros(shape)), (freedom, 0.0))

    def _sampled(self, samples: int, seed: int) -> Learnt:
        """U A^(-½) turns white noise into an error that the analysis might have."""
        random, variance, traces = np.random.default_rng(seed), np.zeros(self._state.shape), []
        for _ in range(samples):
            noise = random.normal(size=self._problem.size)
            control = self._projected(noise, _SAMPLE_TOLERANCE).power(-0.5)
            variance += self._problem.forward(control) ** 2 / samples
            traces.append(noise @ noise - control @ control)
        error = np.sqrt(variance)
        freedom = float(np.mean(traces)), float(np.std(traces, ddof=1) / np.sqrt(samples))
        return Learnt((error, error / np.sqrt(2 * samples)), freedom)

    def _mean_gradient(self, quantity: Any, increment: Floats) -> Floats:
        """Return the gradient's mean along the increment, whose product with that is the change."""
        layout, background = self._problem.layout, self._problem.background
        if not callable(quantity):
            return layout.alike(quantity, "quantity")
        nodes, weights = np.polynomial.legendre.leggauss(8)
        states = (background + increment * (1 + node) / 2 for node in nodes)
        gradients = (layout.alike(unpacked(quantity(x))[1], "quantity's gradient") for x in states)
        mean = np.average(list(gradients), axis=0, weights=weights)
        if not gradient_fits(lambda x: unpacked(quantity(x)), self._state, self._problem.scale):
            raise ValueError("the quantity's gradient does not fit: check_gradient will say where")
        return mean


def _matrix(product: Callable[[Floats], Floats], size: int) -> Floats:
    return np.reshape([product(unit) for unit in np.eye(size)], (size, size))
