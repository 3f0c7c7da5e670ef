"""What the checks say of mistakes that have no simple pattern."""

from types import SimpleNamespace

import numpy as np
import pytest

from assimprep.variational import check_adjoint, check_gradient, check_tangent_linear

STATE = np.random.default_rng(0).normal(0, 7, (2, 6))


def identity(**wrong):
    right = {"tangent_linear": lambda x, dx: dx, "adjoint": lambda x, dy: dy}
    return SimpleNamespace(forward=lambda x: x, **right | wrong)


@pytest.mark.parametrize(
    ("check", "subject"),
    [
        (check_adjoint, identity(adjoint=lambda x, dy: dy.ravel())),
        (check_tangent_linear, identity(tangent_linear=lambda x, dx: dx.ravel())),
        (check_gradient, lambda x: (np.sum(x**2), 2 * x.ravel())),
    ],
    ids=["adjoint", "tangent linear", "gradient"],
)
def test_wrong_shape_is_named(check, subject):
    with pytest.raises(ValueError, match=r"the shape \(12,\)"):
        check(subject, STATE)


@pytest.mark.parametrize(
    ("term", "cause"),
    [
        (lambda x: (np.sum(x[0] ** 2), 2 * x), "It should be zero there."),
        (lambda x: (np.sum(x**2 + x**3), 2 * x), "Is a term missing"),
    ],
)
def test_wrong_gradient_is_diagnosed(term, cause):
    found = check_gradient(term, STATE)
    assert not found.passed
    assert cause in str(found)
