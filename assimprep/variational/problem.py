"""The cost of an analysis as a function of the control vector c, where δ = U c and Jb = cᵀc."""

from __future__ import annotations

import warnings
from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np

from assimprep.arrays import Floats
from assimprep.variational.checks.diagnosis import listed
from assimprep.variational.checks.differences import attempt, scattered
from assimprep.variational.checks.gradient import gradient_fits
from assimprep.variational.covariance import WindCovariance, require_suited
from assimprep.variational.lanczos import project
from assimprep.variational.minimiser import Point
from assimprep.variational.operators import grid_points, require_same_points
from assimprep.variational.protocols import Term
from assimprep.variational.roots import as_square_root
from assimprep.variational.states import Layout, same_places
from assimprep.variational.terms import first_operators, without_half
from assimprep.wind import FASTEST_WIND

_STEP = 1e-3  # of the background's error, to differentiate a gradient
_PROBES = 8  # each finds a cell whose cost curves down with a chance of at least a half
_CONCAVE = 1e-4  # beside Jb's curvature of 2
_RIDGE_TOLERANCE = 1e-2
_RIDGE_STEPS = 20  # to find one cell on a ridge, among a real orbit's, took up to 19
_START_ITERATIONS = 100  # more would fit a rough start better, at an ever higher Jb


class Problem:
    """A background, Jo and a square root of B, checked against each other."""

    def __init__(self, background: Any, observations: Term, covariance: Any) -> None:
        if not callable(observations):
            raise ValueError("the observations must be one term: add several with +")
        self.layout, self.observations = Layout(background, "background"), observations
        self.background, self.root = self.layout.values, as_square_root(covariance)
        zero = np.zeros(self.root.control_shape)
        self.size, self._control_shape = zero.size, zero.shape
        self._image_shape = np.shape(self.root.forward(zero))
        if self._image_shape not in (shape := self.background.shape, (self.background.size,)):
            raise ValueError(
                f"the background has the shape {shape}, not {self._image_shape} as the covariance"
            )
        self._places = None
        if isinstance(covariance, WindCovariance):
            require_suited(covariance, self.layout)
            self._places = [each.ravel() for each in covariance._places[:2]]
        for points in filter(None, map(grid_points, first_operators(observations))):
            self._compare_with_grid(points)

    def _compare_with_grid(self, points: tuple[Floats, Floats]) -> None:
        for field in self.layout.fields[:1]:
            require_same_points(field, points)
        own = self._places
        if own and own[0].shape == points[0].shape and not same_places(*own, *points):
            warnings.warn(
                "the covariance's places are not the points of the grid in GridToCells, in the "
                "same order. A covariance takes the latitude first",
                stacklevel=4,
            )

    def warn_of_impossible(self, state: Floats) -> None:
        """Warn if the state is known to hold a wind, and the analysis has made that absurd."""
        if self._places and np.abs(state - self.background)[:2].max(initial=0) > FASTEST_WIND:
            warnings.warn(
                f"the analysis changes the wind by over {FASTEST_WIND:g} m/s: an observation may "
                "be a fill value, which must be NaN, or not be u and v",
                stacklevel=3,
            )

    def forward(self, control: Floats) -> Floats:
        """Return U c, in the state's shape."""
        image = self.root.forward(control.reshape(self._control_shape).copy())
        return np.array(image, dtype=float).reshape(self.background.shape)

    def adjoint(self, by_state: Floats) -> Floats:
        """Return Uᵀ times a gradient by the state, flat."""
        shape = self._control_shape
        back = self.root.adjoint(np.zeros(shape), by_state.reshape(self._image_shape).copy())
        if np.shape(back) != shape:
            raise ValueError(
                f"the covariance's adjoint gives the shape {np.shape(back)}, not {shape}"
            )
        return np.array(back, dtype=float).ravel()

    def state_of(self, control: Floats) -> Floats:
        """Return the background plus the increment."""
        return self.background + self.forward(control)

    def jo(self, state: Floats) -> tuple[float, Floats]:
        """Return the observations' cost without a factor ½, and its gradient by the state."""
        cost, gradient = without_half(self.observations, state)
        if gradient.shape != state.shape:
            raise ValueError(f"the gradient has the shape {gradient.shape}, not {state.shape}")
        return cost, gradient

    def evaluate(self, control: Floats) -> Point:
        """Return the whole cost and its gradient."""
        cost, by_state = self.jo(self.state_of(control))
        return Point(control, cost + float(control @ control), self.adjoint(by_state) + 2 * control)

    @cached_property
    def _samples(self) -> list[tuple[Floats, Floats]]:
        controls = np.random.default_rng(0).normal(size=(3, self.size))
        return [(control, self.forward(control)) for control in controls]

    @cached_property
    def scale(self) -> Floats:
        """The rough size of each element's background error, since a state may mix its units."""
        scale = np.sqrt(np.mean([increment**2 for _, increment in self._samples], axis=0))
        if len(bad := np.flatnonzero(~np.isfinite(scale))):
            raise ValueError(f"the covariance is not finite at {listed(bad, scale.shape)}")
        return scale

    @cached_property
    def _weights(self) -> Floats:
        return 1 / np.where(self.scale > 0, self.scale, np.inf)

    def first_point(self, start: Any) -> Point:
        """Return the point to minimise from, having seen that the cost is finite there."""
        control, name = np.zeros(self.size), "background"
        weights = self._weights.ravel()
        if start is not None:
            from scipy.sparse.linalg import LinearOperator, lsqr

            wanted, name = self.layout.alike(start, "start") - self.background, "start"
            weighted = LinearOperator(
                (len(weights), self.size),
                lambda control: weights * self.forward(control).ravel(),
                lambda misfit: self.adjoint(weights * misfit),
                dtype=float,
            )
            control = lsqr(weighted, weights * wanted.ravel(), iter_lim=_START_ITERATIONS)[0]
        cost, gradient = self.jo(self.state_of(control))
        if not np.isfinite(cost):
            raise ValueError(f"the cost is not finite at the {name}")
        if len(bad := np.flatnonzero(~np.isfinite(gradient))):
            where = listed(bad, gradient.shape)
            raise ValueError(
                f"the gradient is not finite at the {name}: NaN or infinite at {where}"
            )
        return self.evaluate(control)

    def flaw(self, states: dict[str, Floats]) -> str:
        """Return what a quick test finds wrong with U's adjoint or Jo's gradient, if anything."""
        weights = scattered(self._weights, np.random.default_rng(1))
        back = self.adjoint(weights)
        for control, increment in self._samples:
            terms = weights * increment
            if not abs(terms.sum() - back @ control) <= 1e-3 * np.linalg.norm(terms):
                return "the covariance's adjoint does not fit: check_covariance will say where"
        for where, state in states.items():
            if not gradient_fits(self.jo, state, self.scale):
                return (
                    f"the gradient does not fit the cost at the {where}: "
                    "check_gradient will say where"
                )
        return ""

    def way_down(self, point: Point, iterations: int) -> Floats | None:
        """Return a direction in which the cost curves down, as on a ridge, if one is found.

        Jb curves up, so the search starts from the elements where Jo does not. What makes a
        minimisation take many ``iterations`` slows the search too, which is then given longer.
        """
        state, random = self.state_of(point.control), np.random.default_rng(0)
        here = self.jo(state.copy())[1]

        def curved(step: Floats) -> Floats:
            ahead = attempt(lambda x: self.jo(x)[1], state + _STEP * step)
            return np.nan_to_num(ahead - here) / _STEP

        concave = np.zeros(state.shape)
        for _ in range(_PROBES):
            change = curved(probe := self.scale * random.normal(size=state.shape))
            concave += np.where(probe * change < -_CONCAVE, change, 0)
        if not concave.any():
            return None
        steps = max(_RIDGE_STEPS, iterations // 3)
        found = project(self.hessian(curved), self.adjoint(concave), _RIDGE_TOLERANCE, steps)
        return found.lowest() if found.values[0] < 0 else None

    def hessian(self, curved: Callable[[Floats], Floats]) -> Callable[[Floats], Floats]:
        """Return the product with half the cost's Hessian by c, given that with Jo's."""
        return lambda control: control + self.adjoint(curved(self.forward(control))) / 2
