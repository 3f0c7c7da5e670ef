"""Derivatives by finite differences, each with its own step and its own uncertainty.

A derivative is called wrong only where the differences can show it. So strong curvature, a kink or
a large constant makes a check less sharp, but does not make it fail.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from assimprep.arrays import Booleans, Floats, Integers
from assimprep.variational.checks.diagnosis import STALE, listed
from assimprep.variational.checks.results import FlawError

Function = Callable[[Floats], Floats]

_RATIO = 2.2 * np.pi  # irrational, so that neither rounding nor a wave repeats from step to step
_STEPS = 0.1 / _RATIO ** np.arange(12)
_STEPS_IN_SINGLE = 9
_NOISY_STEPS = 4  # the shortest ones, where all that varies is rounding
_SAFETY = 4.0

Method = Callable[..., Floats]


class Derivative(NamedTuple):
    """The derivative of each element of a function, in one direction. Arrays are flat."""

    value: Floats
    uncertainty: Floats
    step: Floats
    trials: Floats
    """The central difference at every step; NaN where the function did not move."""

    def errors(self, claimed: Floats, tolerance: float, size: float = 0.0) -> Floats:
        """Return the relative error of a claimed derivative; 0 where it may be the differences'."""
        claimed = claimed.ravel()
        still = np.isnan(self.trials).all(axis=0)
        scale = np.maximum(np.maximum(np.abs(claimed), np.abs(self.value)), size + 1e-300)
        off = np.abs(claimed - self.value)
        error = np.fmin(off, np.fmin.reduce(np.abs(self.trials - claimed))) / scale
        underflow = still * 1e-13 * np.abs(claimed).max(initial=0)
        shown = (self.resolved() | still) & (off > _SAFETY * self.uncertainty + underflow)
        return np.where(shown | (error <= tolerance), error, 0.0)

    def resolved(self) -> Booleans:
        """Return a mask of the elements whose derivative stands clear of its uncertainty."""
        return self.uncertainty < 0.1 * np.abs(self.value)


def derivative(function: Function, x: Floats, direction: Floats, *, single: bool) -> Derivative:
    """Differentiate, taking for each element the step at which it is least uncertain."""
    steps = _STEPS[: _STEPS_IN_SINGLE if single else None, None]
    here = function(x).ravel()
    central, bend = np.empty((2, len(steps), here.size))
    for at, step in enumerate(steps[:, 0]):
        ahead, behind = (attempt(function, x + s * direction).ravel() - here for s in (step, -step))
        central[at], bend[at] = (ahead - behind) / (2 * step), (ahead + behind) / (2 * step)
    moved = (central != 0) | (bend != 0)
    # Curvature bends in proportion to the step. What is left is a kink, or noise.
    change = np.abs(np.diff(central, axis=0)) + np.abs(bend[1:] - bend[:-1] / _RATIO)
    noise = np.fmax.reduce((change * steps[1:])[-_NOISY_STEPS:])
    noise = np.fmax(noise, np.finfo(np.float32 if single else float).eps * np.abs(here))
    # An element that stands still at a short step cannot show less than its last movement.
    last = moved[:-1] & ~moved[1:]
    noise = np.fmax(noise, np.fmax.reduce(np.abs(central[:-1]) * steps[:-1] * last))
    doubt = np.maximum(np.vstack([change[:1], change]), np.vstack([change, change[-1:]]))
    doubt += noise / steps
    doubt[np.isnan(doubt) | (~moved & moved.any(axis=0))] = np.inf
    best = doubt.argmin(axis=0), np.arange(here.size)
    value = np.nan_to_num(central[best])
    return Derivative(value, doubt[best], steps[best[0], 0], np.where(moved, central, np.nan))


def attempt(function: Function, x: Floats) -> Floats:
    """Return the function's value, or NaN where we have stepped outside its domain."""
    try:
        value = function(x)
    except (ValueError, ArithmeticError, AssertionError):
        return np.array(np.nan)
    return np.where(np.isfinite(value), value, np.nan)


def scales(x: Floats) -> tuple[Floats, Floats]:
    """Return two sizes for a step in each element: its own size, and one size for all.

    The first suits a state of mixed units, and the second an element that is small by chance.
    """
    typical = float(np.median(np.abs(x[x != 0]))) if x.any() else 1.0
    common = np.clip(typical, 1, max(100, 1e-6 * typical))
    return np.where(x == 0, typical, np.abs(x)), np.full(x.shape, common)


def scattered(scale: Floats, random: np.random.Generator) -> Floats:
    """Return a random direction in which no element is small."""
    return scale * random.uniform(0.5, 1, scale.shape) * random.choice([-1, 1], scale.shape)


def nearby(function: Function, x: Floats, random: np.random.Generator) -> Floats:
    """Return another state at which the function is defined, or failing that the same."""
    inwards = -np.copysign(scales(x)[0], x - (x == 0)) * random.uniform(0.5, 1, x.shape)
    states = (x + share * inwards for share in (3e-2, 1e-3, 1e-5))
    return next((each for each in states if np.isfinite(attempt(function, each)).all()), x)


def is_single(function: Function, x: Floats, random: np.random.Generator) -> bool:
    """Return whether a function rounds its argument or its result to single precision."""
    state = nearby(function, x, random)
    rounded = state.astype(np.float32).astype(float)
    here, there, beside = (attempt(function, each) for each in (x, state, rounded))
    # Beside a large constant, a small change is lost in any precision.
    moved = np.abs(there - here) > 1e-5 * np.abs(here)
    if not there.shape == beside.shape == here.shape:
        return False
    short = there == there.astype(np.float32)
    stepped = attempt(function, rounded * (1 + 1e-8)) == beside
    flat = attempt(function, state * (1 + 1e-4)) == there  # as where a value is clipped
    moved &= ~flat
    return bool(moved.any() and (short[moved].all() or (stepped & (there == beside))[moved].all()))


def isolated(name: str, method: Callable[..., Any]) -> Method:
    """Return the method copies of its arguments, and copy its result: it may reuse a buffer."""

    def call(x: Floats, *others: Floats) -> Floats:
        state = np.array(x)
        if (result := method(state, *map(np.array, others))) is None:
            raise FlawError(f"{name} returns None. It must return its result, not store it.")
        if not np.array_equal(state, x, equal_nan=True):
            raise FlawError(f"{name} overwrites the state x that it is given.")
        return np.array(result, dtype=float)

    return call


def steady(name: str, method: Method, *arguments: Floats) -> Floats:
    """Return the method's result, having seen that it is finite and comes twice alike."""
    first = method(*arguments)
    if (bad := ~np.isfinite(first)).any():
        what = "NaN" if np.isnan(first).any() else "infinite"
        where = f" at {listed(np.flatnonzero(bad), first.shape)}" if first.ndim else ""
        raise FlawError(f"{name} is {what}{where}.")
    if len(changed := _differences(first, method(*arguments))):
        raise FlawError(
            f"{name} gives another result when it is called again, at "
            f"{listed(changed, first.shape)}. Is an output buffer not cleared?"
        )
    return first


def linear_part(
    name: str, method: Method, forward: Method, x: Floats, elsewhere: Floats, vector: Floats
) -> Floats:
    """Return a tangent-linear's or adjoint's result, having seen that it has no memory."""
    forward(x)
    result = steady(name, method, x, vector)
    if len(left := _differences(result, result + method(x, 0 * vector))):
        raise FlawError(
            f"{name} does not give zero for zero, at {listed(left, result.shape)}. "
            "Is an output buffer not cleared, or a constant added?"
        )
    forward(elsewhere)
    method(elsewhere, vector)
    if len(changed := _differences(result, method(x, vector))):
        raise FlawError(
            f"{name} changes after a call at another state, at "
            f"{listed(changed, result.shape)}. {STALE}"
        )
    forward(x)
    return result


def _differences(first: Floats, second: Floats) -> Integers:
    """Sums on several threads need not repeat to the last digit."""
    eps = 1e-5 if np.array_equal(first, first.astype(np.float32)) else 1e-13
    close = np.isclose(first, second, rtol=1e-9, atol=eps * np.abs(first).max(initial=0))
    return np.flatnonzero(~close)
