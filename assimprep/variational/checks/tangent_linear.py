"""Does an operator's tangent-linear fit its forward?"""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from assimprep.arrays import Floats
from assimprep.variational.checks.diagnosis import SINGLE, STALE, compared, listed
from assimprep.variational.checks.differences import (
    Method,
    derivative,
    is_single,
    isolated,
    linear_part,
    nearby,
    scales,
    scattered,
    steady,
)
from assimprep.variational.checks.results import FlawError, TangentLinearCheck
from assimprep.variational.protocols import Operator


def check_tangent_linear(
    operator: Operator, x: ArrayLike, *, tolerance: float = 1e-6, seed: int = 0
) -> TangentLinearCheck:
    """Compare ``tangent_linear`` with differences of ``forward``, element by element.

    It does so at ``x`` and at a state nearby. A failure's ``diagnosis`` says which elements of the
    result are wrong, and what the error looks like.

    >>> class Square:
    ...     def forward(self, x): return x**2
    ...     def tangent_linear(self, x, dx): return x * dx
    >>> check_tangent_linear(Square(), [1.0, 2.0, 3.0]).diagnosis.split(". ")[-1]
    'It is too small by a factor of 2.'
    """
    forward = isolated("forward", operator.forward)
    tangent = isolated("tangent_linear", operator.tangent_linear)
    try:
        with np.errstate(all="ignore"):
            error = _error(forward, tangent, np.array(x, dtype=float), tolerance, seed)
    except FlawError as flaw:
        return TangentLinearCheck(flaw.error, passed=False, diagnosis=str(flaw))
    return TangentLinearCheck(error, passed=True)


def _error(forward: Method, tangent: Method, x: Floats, tolerance: float, seed: int) -> float:
    random = np.random.default_rng(seed)
    shape = steady("forward", forward, x).shape
    elsewhere, single = nearby(forward, x, random), is_single(forward, x, random)
    own, common = (scattered(scale, random) for scale in scales(x))
    image = linear_part("tangent_linear", tangent, forward, x, elsewhere, own)
    if image.shape != shape:
        raise ValueError(f"tangent_linear gives the shape {image.shape}, but forward {shape}")

    def hint(state: Floats, dx: Floats, got: Floats, expected: Floats) -> str:
        other = x if state is elsewhere else elsewhere
        if np.array_equal(got, tangent(other, dx)):
            there = derivative(forward, other, dx, single=single)
            if (there.errors(expected, 1e-4) > 1e-4).any():
                return f"It does not change with x, though forward is not linear. {STALE}"
        if shape == x.shape:
            dy = scattered(np.ones(shape), random)
            turned = np.vdot(dx, derivative(forward, state, dy, single=single).value)
            symmetric = np.isclose(np.vdot(dy, expected), turned, rtol=1e-3, atol=0)
            if abs(np.vdot(got, dy) - turned) < 1e-5 * abs(turned) and not symmetric:
                return "It applies the transpose of the Jacobian."
        return ""

    worst, measured = 0.0, False
    for state, dx in (x, common), (x, own), (elsewhere, own):
        found = derivative(forward, state, dx, single=single)
        forward(state)
        got = steady("tangent_linear", tangent, state, dx)
        errors = found.errors(got, tolerance)
        worst = max(worst, float(errors.max(initial=0)))
        measured |= bool(found.resolved().any())
        if len(wrong := np.flatnonzero(errors > tolerance)):
            cause = hint(state, dx, got, found.value) if got.any() else ""
            raise FlawError(
                f"tangent_linear is wrong at {listed(wrong, shape)}"
                f"{'' if state is x else ', at a state near x'}. "
                + compared(got, wrong, found.value[wrong], cause),
                worst,
            )
    if single and tolerance < 1e-5:
        raise FlawError(f"forward is too coarse to check to {tolerance:g}. {SINGLE}")
    if image.any() and not measured:
        raise FlawError("forward changes too little, or too roughly, to be differentiated.")
    return worst
