"""Does a term's gradient fit its cost?"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
from numpy.typing import ArrayLike

from assimprep.arrays import Booleans, Floats
from assimprep.variational.checks.diagnosis import SINGLE, STALE, searched
from assimprep.variational.checks.differences import (
    Method,
    attempt,
    derivative,
    is_single,
    isolated,
    nearby,
    scales,
    scattered,
    steady,
)
from assimprep.variational.checks.results import FlawError, GradientCheck
from assimprep.variational.protocols import Term, unpacked

_TABLE = 10.0 ** -np.arange(1, 10)

_STEPS = 1e-5, 1e-3, 1e-2, 1e-1  # of the scale. The longer are for terms in single precision.
_WITHIN = 0.02


def check_gradient(
    term: Term,
    x: ArrayLike,
    direction: ArrayLike | None = None,
    *,
    tolerance: float = 1e-6,
    seed: int = 0,
) -> GradientCheck:
    """Run the Taylor test, (J(x + αh) - J(x - αh)) / (2α ∇J·h) → 1.

    Unless it is given one direction h, it tries several random ones, at ``x`` and at a state
    nearby. The table of ratios is for the first, which leans along the gradient. A failure's
    ``diagnosis`` says which elements of the gradient are wrong, and what the error looks like.
    """
    x, random = np.array(x, dtype=float), np.random.default_rng(seed)
    cost = isolated("The term", lambda state: np.sum(unpacked(term(state))[0]))
    gradient = isolated("The term", lambda state: unpacked(term(state))[1])
    ratios = np.full(len(_TABLE), np.nan)
    try:
        with np.errstate(all="ignore"):
            steady("The cost", cost, x)
            slope = steady("The gradient", gradient, x)
            if slope.shape != x.shape:
                raise ValueError(f"the gradient has the shape {slope.shape}, not {x.shape}")
            if direction is None:
                trials = list(_trials(cost, x, slope, random))
            else:
                trials = [(x, np.broadcast_to(np.asarray(direction, dtype=float), x.shape))]
            h = trials[0][1]
            changes = [attempt(cost, x + a * h) - attempt(cost, x - a * h) for a in _TABLE]
            ratios = np.array(changes) / (2 * _TABLE * np.vdot(slope, h))
            error = _error(cost, gradient, trials, tolerance, single=is_single(cost, x, random))
    except FlawError as flaw:
        return GradientCheck(_TABLE.copy(), ratios, flaw.error, passed=False, diagnosis=str(flaw))
    return GradientCheck(_TABLE.copy(), ratios, error, passed=True)


def _trials(
    cost: Method, x: Floats, slope: Floats, random: np.random.Generator
) -> Iterator[tuple[Floats, Floats]]:
    """With random signs the right elements mostly cancel, so that one wrong one stands out."""
    own, common = scales(x)
    yield x, np.copysign(scattered(common, random), slope)
    yield x, scattered(common, random)
    yield x, scattered(own, random)
    if slope.any():
        gentle = np.quantile(np.abs(slope[slope != 0]), 0.1)
        yield x, scattered(common * gentle / np.maximum(np.abs(slope), gentle), random)
    yield nearby(cost, x, random), scattered(own, random)


def _error(
    cost: Method,
    gradient: Method,
    trials: list[tuple[Floats, Floats]],
    tolerance: float,
    *,
    single: bool,
) -> float:
    x, worst, measured = trials[0][0], 0.0, False
    for state, h in trials:
        slope = steady("The gradient", gradient, state)
        found = derivative(cost, state, h, single=single)
        size = float(np.linalg.norm(slope * h))
        [error] = found.errors(np.array(np.sum(slope * h)), tolerance, size)
        worst = max(worst, float(error))
        measured |= bool(found.resolved().any()) or not np.sum(slope * h)
        if error > tolerance:
            hint = "" if state is x else f"It is right at x, but not at a state nearby. {STALE}"
            where = _located(cost, state, slope, found.step[0] * h, tolerance, hint, single=single)
            raise FlawError(f"The gradient {where}", worst)
    if single and tolerance < 1e-5:
        raise FlawError(f"The cost is too coarse to check to {tolerance:g}. {SINGLE}")
    if not measured:
        raise FlawError("The cost changes too little, or too roughly, to be differentiated.")
    return worst


def _located(
    cost: Method,
    x: Floats,
    slope: Floats,
    step: Floats,
    tolerance: float,
    hint: str,
    *,
    single: bool,
) -> str:
    def residual(mask: Booleans) -> float:
        part = step * mask.reshape(x.shape)
        return float((attempt(cost, x + part) - attempt(cost, x - part)) / 2 - np.sum(slope * part))

    def right_value(element: int) -> float | None:
        for scale in reversed(scales(x)):
            h = np.zeros(x.shape)
            h.flat[element] = size = scale.flat[element]
            found = derivative(cost, x, h, single=single)
            if found.errors(np.array(slope.flat[element] * size), tolerance)[0] > tolerance:
                return float(found.value[0] / size)
            if found.resolved()[0]:
                break
        return None

    return searched(slope, residual, right_value, hint)


def gradient_fits(term: Term, x: Floats, scale: Floats) -> bool:
    """Compare the gradient with differences of the cost, along it and in a random direction.

    ``scale`` is the size of a usual change in each element, so that units do not matter.
    """
    cost, gradient = term(x.copy())
    random = scattered(scale, np.random.default_rng(0))
    return all(_fits(term, x, cost, gradient, h) for h in (np.copysign(random, gradient), random))


def _fits(term: Term, state: Floats, cost: float, gradient: Floats, direction: Floats) -> bool:
    claimed = float(np.vdot(gradient, direction))
    allowed = _WITHIN * max(abs(claimed), float(np.linalg.norm(gradient * direction)))
    for step in _STEPS:
        ahead, behind = (
            attempt(lambda x: np.array(term(x)[0]), state + each * direction) - cost
            for each in (step, -step)
        )
        # At a kink or a minimum, any slope between the two one-sided ones will do.
        kink = abs(ahead + behind) if step == _STEPS[0] else 0.0
        if not (ahead or behind) and step != _STEPS[-1]:
            continue
        rounding = 4 * np.finfo(float).eps * abs(cost)
        if abs(ahead - behind - 2 * step * claimed) <= 2 * step * allowed + kink + rounding:
            return True
    return False
