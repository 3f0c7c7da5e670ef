"""Is an operator's adjoint the transpose of its tangent-linear?"""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial
from types import SimpleNamespace
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from assimprep.arrays import Booleans, Floats
from assimprep.variational.checks.diagnosis import SINGLE, STALE, listed, searched
from assimprep.variational.checks.differences import (
    Function,
    Method,
    attempt,
    isolated,
    linear_part,
    nearby,
    scattered,
    steady,
)
from assimprep.variational.checks.results import AdjointCheck, FlawError
from assimprep.variational.protocols import Operator, SquareRoot
from assimprep.variational.roots import as_square_root

_BALANCED_TOLERANCE = 1e-9  # weights that even out the elements also magnify their rounding


class _Trial(NamedTuple):
    state: Floats
    dx: Floats
    weights: Floats
    """The sizes of dy."""
    tolerance: float


def check_adjoint(
    operator: Operator, x: ArrayLike, *, tolerance: float = 1e-12, seed: int = 0
) -> AdjointCheck:
    """Run the dot-product test, ⟨H dx, dy⟩ = ⟨dx, Hᵀ dy⟩, with random dx and dy.

    It does so at ``x``, at a state nearby, and with weights that let small elements count as much
    as large ones. A failure's ``diagnosis`` says which elements of the adjoint's result are wrong,
    and what the error looks like. It takes the tangent-linear for right: test that first, with
    ``check_tangent_linear``.
    """
    x, random = np.array(x, dtype=float), np.random.default_rng(seed)
    forward = isolated("forward", getattr(operator, "forward", np.zeros_like))
    tangent = isolated("tangent_linear", operator.tangent_linear)
    adjoint = isolated("adjoint", operator.adjoint)
    try:
        with np.errstate(all="ignore"):
            trials = _trials(forward, tangent, adjoint, x, tolerance, random)
            checks = (_dot_products(tangent, adjoint, each, x, random) for each in trials)
            first = next(checks)
            return first and next((check for check in checks if not check), first)
    except FlawError as flaw:
        return AdjointCheck(np.nan, np.nan, flaw.error, passed=False, diagnosis=str(flaw))


def check_covariance(
    covariance: SquareRoot | ArrayLike, *, tolerance: float = 1e-12, seed: int = 0
) -> AdjointCheck:
    """Return whether a square root's ``forward`` is linear, and its ``adjoint`` the transpose.

    That is all that U needs for U Uᵀ to be a covariance. A matrix that is none raises
    ``ValueError``, as it does in ``analyse``.

    >>> class Doubling:
    ...     control_shape = (3,)
    ...     def forward(self, x): return 2 * x
    ...     def adjoint(self, x, dy): return dy
    >>> check_covariance(Doubling()).diagnosis.split(". ")[-1]
    'It is too small by a factor of 2.'
    """
    root, random = as_square_root(covariance), np.random.default_rng(seed)
    one, other = (random.normal(size=root.control_shape) for _ in range(2))
    first, second, mixed = (np.array(root.forward(x.copy())) for x in (one, other, one - 3 * other))
    off = np.abs(first - 3 * second - mixed)
    allowed = max(tolerance, 1e-6) * (np.abs(first) + 3 * np.abs(second))
    if len(bent := np.flatnonzero(off > allowed + tolerance * np.abs(first).max(initial=0))):
        diagnosis = (
            f"forward is not linear at {listed(bent, first.shape)}. Is the background added, "
            "an output buffer not cleared, or the precision single?"
        )
        return AdjointCheck(np.nan, np.nan, np.inf, passed=False, diagnosis=diagnosis)
    linear = SimpleNamespace(
        forward=lambda x: root.forward(x.copy()),
        tangent_linear=lambda x, dx: root.forward(dx),
        adjoint=root.adjoint,
    )
    return check_adjoint(linear, one, tolerance=tolerance, seed=seed)


def _trials(
    forward: Method,
    tangent: Method,
    adjoint: Method,
    x: Floats,
    tolerance: float,
    random: np.random.Generator,
) -> Iterator[_Trial]:
    """Yield each trial with the operator's last ``forward`` at its state."""
    here, dx = forward(x), scattered(np.ones(x.shape), random)
    elsewhere = nearby(forward, x, random)
    image = linear_part("tangent_linear", tangent, forward, x, elsewhere, dx)
    even = np.ones(image.shape)
    back = linear_part("adjoint", adjoint, forward, x, elsewhere, scattered(even, random))
    if back.shape != x.shape:
        raise ValueError(f"the adjoint gives the shape {back.shape}, not {x.shape}")
    if not image.any():
        flat = np.array_equal(attempt(forward, elsewhere), here)
        if back.any() or not (flat or tangent(elsewhere, dx).any()):
            raise FlawError("tangent_linear gives zero at every element.", 1.0)
        forward(x)
    yield _Trial(x, dx, even, tolerance)
    loose = max(tolerance, _BALANCED_TOLERANCE)
    yield _Trial(x, dx, _balance(partial(tangent, x), x.shape, random), loose)
    yield _Trial(x, dx * _balance(partial(adjoint, x), image.shape, random), even, loose)
    forward(elsewhere)
    yield _Trial(elsewhere, dx, even, loose)


def _balance(linear: Function, shape: tuple[int, ...], random: np.random.Generator) -> Floats:
    """Return weights that bring each element of a result to about 1, unless it is mere rounding."""
    vectors = [scattered(np.ones(shape), random) for _ in range(3)]
    results = np.array([linear(each) for each in vectors])
    noise = np.abs(results - [linear(each * np.e) / np.e for each in vectors])
    size = (np.abs(results) + 1e14 * noise).max(axis=0)
    return 1 / np.where(size > 1e-150, size, size.max(initial=0) or 1.0)


def _dot_products(
    tangent: Method, adjoint: Method, trial: _Trial, x: Floats, random: np.random.Generator
) -> AdjointCheck:
    state, dx, weights, tolerance = trial
    image = steady("tangent_linear", tangent, state, dx)
    # With the signs of H dx, the product is a sum without cancellation.
    dy = np.copysign(scattered(weights, random), image)
    back = steady("adjoint", adjoint, state, dy)
    left, right = float(np.sum(image * dy)), float(np.sum(dx * back))
    size = max(abs(left), float(np.sum(np.abs(dx * back))))
    error = 0.0 if left == right else abs(left - right) / size
    if error <= tolerance:
        return AdjointCheck(left, right, error, passed=True)

    def residual(mask: Booleans) -> float:
        part = dx * mask.reshape(dx.shape)
        return float(np.sum(tangent(state, part) * dy) - np.sum(part * back))

    def right_value(element: int) -> float | None:
        unit = np.zeros(dx.shape)
        unit.flat[element] = 1
        terms = tangent(state, unit) * dy
        off = abs(terms.sum() - back.flat[element])
        return float(terms.sum()) if off > tolerance * np.abs(terms).sum() else None

    hint = ""
    if state is not x:
        hint = f"The two fit at x, but not at a state nearby. {STALE}"
    elif error < 1e-6 and any(np.array_equal(r, r.astype(np.float32)) for r in (image, back)):
        hint = SINGLE
    elif (
        error > 1e-6 and image.shape == dx.shape and np.allclose(back, tangent(state, dy), 1e-9, 0)
    ):
        hint = "It repeats the tangent-linear, where it should apply its transpose."
    diagnosis = f"adjoint {searched(back, residual, right_value, hint)}"
    return AdjointCheck(left, right, error, passed=False, diagnosis=diagnosis)
