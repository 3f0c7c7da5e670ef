"""What a cost term, an operator and a covariance must offer, and how operators combine."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Protocol, cast

import numpy as np

from assimprep.arrays import Floats


class Term(Protocol):
    """Any function from a state to its total cost and the gradient, as SciPy's ``jac=True``."""

    def __call__(self, x: Floats, /) -> tuple[float, Floats]:
        """Return the cost, and a gradient with the shape of ``x``."""


def unpacked(result: Any) -> tuple[float, Floats]:
    """Return the cost and the gradient that a user's term has returned."""
    try:
        cost, gradient = result
    except (TypeError, ValueError):
        raise ValueError(
            "a term must return its total cost and the gradient. wind_term makes one from a "
            "function that returns each cell's cost, the gradient by u and the gradient by v"
        ) from None
    return cost, unmasked(gradient)


def unmasked(gradient: Any) -> Any:
    """What is masked adds nothing to a sum of costs, so its gradient is zero."""
    return gradient.filled(0) if np.ma.isMaskedArray(gradient) else gradient


class Operator(Protocol):
    """Any object with these three methods. A linear one ignores ``x`` in the last two."""

    def forward(self, x: Floats, /) -> Floats:
        """Return H(x)."""

    def tangent_linear(self, x: Floats, dx: Floats, /) -> Floats:
        """Return H'(x) dx."""

    def adjoint(self, x: Floats, dy: Floats, /) -> Floats:
        """Return H'(x)ᵀ dy."""


class SquareRoot(Protocol):
    """Any object that applies a square root U of the background errors, B = U Uᵀ.

    U is linear, and need not be square. ``check_covariance`` tests one.
    """

    @property
    def control_shape(self) -> tuple[int, ...]:
        """The shape of the control vector that U acts on."""

    def forward(self, x: Floats, /) -> Floats:
        """Return the increment U x, with the shape of the state."""

    def adjoint(self, x: Floats, dy: Floats, /) -> Floats:
        """Return Uᵀ dy, with the shape of the control vector. ``x`` is ignored."""


def compose(*operators: Operator) -> Operator:
    """Return the operator that applies these in turn, the first first."""
    return _Composed(operators)


def first_of(operator: Operator) -> Operator:
    """Return the operator that a composed one applies first."""
    is_composed = isinstance(operator, _Composed) and operator.operators
    return first_of(cast(_Composed, operator).operators[0]) if is_composed else operator


@dataclass(frozen=True)
class _Composed:
    operators: Sequence[Operator]

    def forward(self, x: Floats) -> Floats:
        for operator in self.operators:
            x = operator.forward(x)
        return x

    def tangent_linear(self, x: Floats, dx: Floats) -> Floats:
        for operator, state in self._trajectory(x):
            dx = operator.tangent_linear(state, dx)
        return dx

    def adjoint(self, x: Floats, dy: Floats) -> Floats:
        for operator, state in reversed(self._trajectory(x)):
            dy = operator.adjoint(state, dy)
        return dy

    def _trajectory(self, x: Floats) -> list[tuple[Operator, Floats]]:
        states = [x]
        for operator in self.operators[:-1]:
            states.append(operator.forward(states[-1]))
        return list(zip(self.operators, states, strict=False))
