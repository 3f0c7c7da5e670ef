"""Tests to point at a cost term or an operator."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from assimprep.arrays import Floats
from assimprep.variational.protocols import Operator, Term

_STEPS = 10.0 ** -np.arange(1, 10)


@dataclass(frozen=True)
class GradientCheck:
    """What ``check_gradient`` found. It is true if the test passed, and prints as a table."""

    steps: Floats
    ratios: Floats
    """The change in cost over the change that the gradient predicts. They should approach 1."""
    error: float
    """How near they come, at two steps in a row."""
    passed: bool

    def __bool__(self) -> bool:
        return self.passed

    def __str__(self) -> str:
        rows = [f"{s:7.0e}  {r:.12f}" for s, r in zip(self.steps, self.ratios, strict=True)]
        return "\n".join(["   step  ratio", *rows, _verdict("gradient", self.passed, self.error)])


@dataclass(frozen=True)
class AdjointCheck:
    """What ``check_adjoint`` found. It is true if the test passed."""

    forward_product: float
    """⟨H dx, dy⟩."""
    adjoint_product: float
    """⟨dx, Hᵀ dy⟩."""
    error: float
    """Their relative difference."""
    passed: bool

    def __bool__(self) -> bool:
        return self.passed

    def __str__(self) -> str:
        return _verdict("adjoint", self.passed, self.error)


def check_gradient(
    term: Term,
    x: ArrayLike,
    direction: ArrayLike | None = None,
    *,
    tolerance: float = 1e-6,
    seed: int = 0,
) -> GradientCheck:
    """Run the Taylor test, (J(x + αh) - J(x - αh)) / (2α ∇J·h) → 1, away from a minimum.

    By default the direction h is random, so that an error in any element shows, and leans along
    the gradient, so that ∇J·h is never small by chance.
    """
    x = np.array(x, dtype=float)
    gradient = np.array(term(x.copy())[1], dtype=float)
    if gradient.shape != x.shape:
        raise ValueError(f"the gradient has the shape {gradient.shape}, not {x.shape}")
    if direction is None:
        sizes = np.random.default_rng(seed).uniform(0.1, 1.0, x.shape)
        direction = np.copysign(sizes, gradient) * max(1.0, float(np.abs(x).mean()))
    steps = _STEPS.reshape(-1, *[1] * x.ndim) * np.asarray(direction, dtype=float)
    changes = np.array([np.sum(term(x + step)[0] - term(x - step)[0]) for step in steps])
    with np.errstate(divide="ignore", invalid="ignore"):
        ratios = changes / (2 * _STEPS * np.vdot(gradient, direction))
    off = np.nan_to_num(np.abs(ratios - 1), nan=np.inf, posinf=np.inf)
    error = float(np.maximum(off[:-1], off[1:]).min())
    return GradientCheck(_STEPS.copy(), ratios, error, error <= tolerance)


def check_adjoint(
    operator: Operator, x: ArrayLike, *, tolerance: float = 1e-12, seed: int = 0
) -> AdjointCheck:
    """Run the dot-product test, ⟨H dx, dy⟩ = ⟨dx, Hᵀ dy⟩, about ``x`` with random dx and dy.

    It shows that the adjoint fits the tangent-linear. That both fit ``forward`` is shown by
    ``check_gradient`` on a term ``through`` the operator.
    """
    x, random = np.array(x, dtype=float), np.random.default_rng(seed)
    dx = random.normal(size=x.shape)
    image = np.array(operator.tangent_linear(x.copy(), dx.copy()))
    # With the signs of H dx, the product is a sum without cancellation.
    dy = np.copysign(random.uniform(0.1, 1.0, image.shape), image)
    back = np.asarray(operator.adjoint(x.copy(), dy.copy()))
    if back.shape != x.shape:
        raise ValueError(f"the adjoint gives the shape {back.shape}, not {x.shape}")
    left, right = float(np.sum(image * dy)), float(np.sum(dx * back))
    error = 0.0 if left == right else abs(left - right) / max(abs(left), abs(right))
    return AdjointCheck(left, right, error, error <= tolerance)


def _verdict(what: str, passed: bool, error: float) -> str:
    return f"{what} test {'passed' if passed else 'FAILED'}: relative error {error:.1e}"
