"""Cost terms that add and scale, and that know whether they have the factor ½."""

from __future__ import annotations

import warnings
from collections.abc import Callable, Sequence
from contextvars import ContextVar
from functools import partial
from inspect import signature
from numbers import Real
from typing import Any, NamedTuple, TypeVar, cast

import numpy as np

from assimprep.arrays import Floats
from assimprep.variational.protocols import Operator, Term, compose, first_of, unmasked, unpacked

Result = TypeVar("Result", bound=tuple[Any, ...])

_Cost = tuple[float, bool]
"""A total cost, and whether it has the factor ½."""

_costs_met: ContextVar[list[_Cost] | None] = ContextVar("costs_met", default=None)
"""While a term is evaluated: the costs of known convention that its function has asked for."""


class _Halved(tuple[Any, ...]):
    """Marks a result, for when it reaches a term from another thread or from a cache."""


def declared(result: Result, *, halved: bool) -> Result:
    """Return a cost with its gradient, and tell the term that is being evaluated its convention."""
    if (met := _costs_met.get()) is not None:
        met.append((float(np.sum(result[0])), halved))
    return cast(Result, _Halved(result)) if halved else result


def without_half(term: Term, x: Floats) -> tuple[float, Floats]:
    """Return a term's cost and gradient as ``analyse`` takes them: (d/σ)² for a departure."""
    result, halved = _evaluated(term, x)
    return _times(2.0 if halved else 1.0, result)


class ByPlace(partial[tuple[float, Floats]]):
    """Marks a term whose state has fields along its first axis, and one observation a place."""


class CostTerm:
    """A term that can be added to another, and multiplied or divided by a number.

    A sum has the factor ½ if all its parts have. Otherwise those that have it count twice, so that
    equal errors always get equal weight.

    Parameters
    ----------
    function
        Any function from a state to its total cost and the gradient.
    halved
        True if a departure d costs ½ (d/σ)², and False if it costs (d/σ)². It changes no value, but
        tells ``analyse`` and sums how to weigh the term. Left out, a term that returns the cost of
        one of our functions keeps its convention, one that reworks a cost with the ½ gets a
        warning, and any other is taken to have no ½. State it for every cost of your own.

    >>> own = CostTerm(lambda x: (0.5 * float(np.sum(x**2)), x), halved=True)
    >>> (own + 3 * own)(np.array([2.0]))
    (8.0, array([8.]))
    """

    __array_ufunc__ = None  # so that a NumPy number leaves the product to us

    def __init__(self, function: Term, *, halved: bool | None = None) -> None:
        self._function, self._halved = function, halved

    def __call__(self, x: Floats, /) -> tuple[float, Floats]:
        """Return the cost, and a gradient with the shape of ``x``."""
        result, halved = _evaluated(self._function, x, self._halved)
        return declared(result, halved=halved)

    def __repr__(self) -> str:
        return f"<CostTerm, halved={self._halved}>"

    def __add__(self, other: Term | int) -> CostTerm:
        if callable(other):
            return CostTerm(partial(_weighted_sum, [(1.0, self), (1.0, other)]))
        return self if isinstance(other, int) and other == 0 else NotImplemented  # for sum()

    def __radd__(self, other: Term | int) -> CostTerm:
        return CostTerm(other) + self if callable(other) else self.__add__(other)

    def __mul__(self, factor: float) -> CostTerm:
        if not isinstance(factor, Real):
            return NotImplemented
        if not 0 <= float(factor) < np.inf:
            raise ValueError(f"a term's weight must be finite and not negative, not {factor}")
        return CostTerm(partial(_weighted_sum, [(float(factor), self)]))

    __rmul__ = __mul__

    def __truediv__(self, divisor: float) -> CostTerm:
        return self * (1 / divisor)


def wind_term(
    cost: Callable[..., tuple[Floats, Floats, Floats]],
    *arguments: Any,
    **options: Any,
) -> CostTerm:
    """Make a term of a cost function such as ``ambiguous_cost``, and its arguments after u and v.

    The term takes u and v from a state's first axis, and its gradient by any further field is zero.
    For a function of your own, also give ``halved=True`` or ``halved=False``, as for ``CostTerm``.

    >>> from assimprep.variational import quadratic_cost
    >>> wind_term(quadratic_cost, [5.0], [0.0], sigma=2.0)(np.array([[7.0], [0.0]]))[0]
    0.5
    """
    is_ours = "halved" in options and "halved" not in signature(cost).parameters
    halved = options.pop("halved") if is_ours else None
    return CostTerm(ByPlace(_of_wind, cost, arguments, options), halved=halved)


def through(operator: Operator, term: Term) -> CostTerm:
    """Return the term ``term(operator.forward(x))``, whose gradient comes by the adjoint."""
    if not hasattr(operator, "forward"):
        raise ValueError("through takes an operator, such as GridToCells, and then a term")
    return CostTerm(partial(_observed, operator, term))


class Group(NamedTuple):
    """One of the terms that were added up: its function, and what stands in front of that."""

    function: Term
    operators: tuple[Operator, ...]
    weight: float

    def slopes(self, x: Floats, dx: Floats) -> Floats:
        """Return each observation's share of the cost's derivative in the direction ``dx``."""
        operator = compose(*self.operators)
        seen = operator.forward(x)
        shares = unpacked(self.function(seen))[1] * operator.tangent_linear(x, dx) * self.weight
        by_place = isinstance(self.function, ByPlace)
        return np.sum(shares, axis=0) if by_place else np.asarray(shares)


def groups(term: Term, x: Floats) -> list[Group]:
    """Return the terms of a sum in their order, each weighted as ``without_half`` weighs it."""
    return _groups(Group(term, (), 2.0 if _evaluated(term, x)[1] else 1.0), x)


def _groups(group: Group, x: Floats) -> list[Group]:
    term: Any = group.function
    if type(term) is CostTerm:
        return _groups(group._replace(function=term._function), x)
    if _made_by(term) is _observed:
        operator, inner = term.args
        return _groups(
            Group(inner, (*group.operators, operator), group.weight), operator.forward(x)
        )
    if _made_by(term) is _weighted_sum:
        [parts] = term.args
        weights = _weights(parts, [_evaluated(inner, x)[1] for _, inner in parts])
        return [
            each
            for weight, (_, inner) in zip(weights, parts, strict=True)
            for each in _groups(Group(inner, group.operators, group.weight * weight), x)
        ]
    return [group]


def first_operators(term: Any) -> list[Operator]:
    """Return the operators that are handed a term's own state."""
    if type(term) is CostTerm:
        return first_operators(term._function)
    if _made_by(term) is _weighted_sum:
        return [each for _, inner in term.args[0] for each in first_operators(inner)]
    return [first_of(term.args[0])] if _made_by(term) is _observed else []


def _made_by(term: Term) -> object:
    return term.func if isinstance(term, partial) else None


def _evaluated(
    function: Term, x: Floats, halved: bool | None = None
) -> tuple[tuple[float, Floats], bool]:
    """Return a function's result, and whether it has the factor ½ if that is not given."""
    token = _costs_met.set(met := list[_Cost]())
    try:
        result = unpacked(given := function(x))
    finally:
        _costs_met.reset(token)
    if halved is None and isinstance(given, _Halved):
        return result, True
    if halved is not None or not any(is_halved for _, is_halved in met):
        return result, bool(halved)
    total, in_full = np.sum(result[0]), sum(cost * (1 + is_halved) for cost, is_halved in met)
    if all(is_halved for _, is_halved in met) and _same(2 * total, in_full):
        return result, True
    if not _same(total, in_full):
        warnings.warn(
            "this term reworks a cost that has the factor ½, and is taken to have none: give "
            "halved=True or halved=False to its CostTerm or wind_term",
            stacklevel=3,
        )
    return result, False


def _same(cost: float, other: float) -> bool:
    return bool(np.isclose(cost, other, rtol=1e-6, atol=0, equal_nan=True))


def _of_wind(
    cost: Callable[..., tuple[Floats, Floats, Floats]],
    arguments: tuple[Any, ...],
    options: dict[str, Any],
    state: Floats,
) -> tuple[float, Floats]:
    each, by_u, by_v = given = cost(state[0], state[1], *arguments, **options)
    gradient = np.array([unmasked(by_u), unmasked(by_v), *np.zeros(np.shape(state[2:]))])
    return _like(given, float(np.sum(each)), gradient)


def _observed(operator: Operator, term: Term, x: Floats) -> tuple[float, Floats]:
    cost, gradient = unpacked(given := term(operator.forward(x)))
    return _like(given, cost, operator.adjoint(x, gradient))


def _like(given: object, cost: float, gradient: Floats) -> tuple[float, Floats]:
    return _Halved((cost, gradient)) if isinstance(given, _Halved) else (cost, gradient)


def _weighted_sum(parts: list[tuple[float, Term]], x: Floats) -> tuple[float, Floats]:
    results, halved = zip(*(_evaluated(term, x) for _, term in parts), strict=True)
    costs, gradients = zip(*map(_times, _weights(parts, halved), results), strict=True)
    return declared((sum(costs), np.sum(gradients, axis=0)), halved=all(halved))


def _weights(parts: list[tuple[float, Term]], halved: Sequence[bool]) -> list[float]:
    mixed = not all(halved)
    return [w * (2 if half and mixed else 1) for (w, _), half in zip(parts, halved, strict=True)]


def _times(factor: float, result: tuple[float, Floats]) -> tuple[float, Floats]:
    cost, gradient = result
    return factor * float(np.sum(cost)), factor * np.asarray(gradient, dtype=float)
