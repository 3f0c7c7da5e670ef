"""Limited-memory BFGS (Nocedal and Wright, algorithm 7.5), as a sequence of ever lower points.

SciPy's takes as many iterations, but importing it costs more than minimising an orbit. In
``benchmarks/minimiser.py`` it makes `assimprep analyse` of one orbit a fifth slower.
"""

from collections import deque
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from assimprep.arrays import Floats

_MEMORY = 10
_DECREASE, _CURVATURE = 1e-4, 0.9  # Wolfe's conditions
_TRIALS = 30


class Point(NamedTuple):
    """A control vector, with the cost and the gradient there."""

    control: Floats
    cost: float
    gradient: Floats


def descend(evaluate: Callable[[Floats], Point], point: Point) -> Iterator[Point]:
    """Yield the point of each iteration, until no step lowers the cost."""
    memory: deque[tuple[Floats, Floats, float]] = deque(maxlen=_MEMORY)
    while point.gradient.any():
        lower = _line_search(evaluate, point, _direction(point.gradient, memory))
        if lower is None:
            if not memory:
                return
            memory.clear()
            continue
        step, change = lower.control - point.control, lower.gradient - point.gradient
        if (curvature := float(step @ change)) > 0:
            memory.append((step, change, curvature))
        yield (point := lower)


def step_down(evaluate: Callable[[Floats], Point], point: Point, direction: Floats) -> Point | None:
    """Return a lower point along a line on which the cost curves down, if there is one."""
    return _line_search(
        evaluate, point, -direction if point.gradient @ direction > 0 else direction
    )


def _direction(gradient: Floats, memory: deque[tuple[Floats, Floats, float]]) -> Floats:
    if not memory:
        return -gradient / max(float(np.linalg.norm(gradient)), 2.0)  # 2 is the curvature of Jb
    direction, shares = -gradient, []
    for step, change, curvature in reversed(memory):
        shares.append(step @ direction / curvature)
        direction -= shares[-1] * change
    _, change, curvature = memory[-1]
    direction *= curvature / (change @ change)
    for step, change, curvature in memory:
        direction += (shares.pop() - change @ direction / curvature) * step
    return direction


def _line_search(
    evaluate: Callable[[Floats], Point], start: Point, direction: Floats
) -> Point | None:
    """Lengthen the step while the cost still falls steeply, and shorten it if it does not fall."""
    slope = float(start.gradient @ direction)
    short, length, long, best = 0.0, 1.0, np.inf, None
    for _ in range(_TRIALS):
        trial = evaluate(start.control + length * direction)
        rise, new_slope = trial.cost - start.cost, float(trial.gradient @ direction)
        finite = np.isfinite(rise + new_slope)
        if finite and rise < min(_DECREASE * length * slope, 0):
            if new_slope >= _CURVATURE * slope:
                return trial
            short, best = length, trial
        else:
            long = length
        if long == np.inf:
            length *= 4
        elif finite and not short and rise > length * slope:
            length *= max(0.1, length * slope / (2 * (length * slope - rise)))  # a parabola's foot
        else:
            length = (short + long) / 2
    return best
