"""Against the textbook's closed forms, with the gain matrix K = B Hᵀ (H B Hᵀ + R)⁻¹."""

import copy
import pickle

import numpy as np
import pytest

from assimprep.background import RectangularGrid
from assimprep.variational import (
    BalancedCovariance,
    CostTerm,
    GridToCells,
    ambiguous_cost,
    analyse,
    posterior,
    pressure_term,
    quadratic_cost,
    through,
    wind_term,
)

RANDOM = np.random.default_rng(0)
GRID = RectangularGrid(np.arange(-30.0, -22, 2), np.arange(45.0, 53, 2))
ERRORS = BalancedCovariance(*GRID.coordinates(), friction_angle=20)
B = np.array([ERRORS.apply(unit.reshape(3, 16)).ravel() for unit in np.eye(48)])
WEIGHTS = GRID.interpolation(RANDOM.uniform(45, 51, 6), RANDOM.uniform(-30, -24, 6))
H = np.kron(np.eye(3), WEIGHTS.scalar.toarray())
BACKGROUND = RANDOM.normal([[5], [0], [1e5]], 3, (3, 16))
DEPARTURE = RANDOM.normal(0, [[3], [3], [100]], (3, 6))
SEEN = (H @ BACKGROUND.ravel()).reshape(3, 6) + DEPARTURE
K = B @ H.T @ np.linalg.inv(H @ B @ H.T + np.diag(np.repeat([2.0, 2, 40], 6) ** 2))
ERROR = np.sqrt(np.diag(B - K @ H @ B)).reshape(3, 16)
# One term has the factor ½ and one has not, and a quarter of the weight doubles an error.
WINDS = wind_term(ambiguous_cost, *SEEN[:2, :, None], 2.0)
TERM = through(GridToCells(WEIGHTS), WINDS + pressure_term(SEEN[2], 20.0) / 4)
RESULT = analyse(BACKGROUND, TERM, ERRORS, tolerance=1e-12)


@pytest.mark.parametrize("covariance", [ERRORS, B], ids=["ours", "matrix"])
def test_small_problems_are_exact(covariance):
    result = analyse(BACKGROUND, TERM, covariance)
    error, doubt = result.posterior_error(return_uncertainty=True)
    np.testing.assert_allclose(error, ERROR, rtol=1e-6)
    assert not doubt.any()
    assert result.degrees_of_freedom() == pytest.approx(np.trace(H @ K))


def test_large_problems_are_estimated_as_well_as_is_stated(monkeypatch):
    monkeypatch.setattr(posterior, "_MOST_EXACT", 10)
    result = analyse(BACKGROUND, TERM, ERRORS)
    error, doubt = result.posterior_error(return_uncertainty=True)
    np.testing.assert_allclose(doubt, 0.1 * error)
    assert 0.5 < np.sqrt(np.mean(((error - ERROR) / doubt) ** 2)) < 1.5
    signal, doubt = result.degrees_of_freedom(return_uncertainty=True)
    # For normal z, zᵀMz has the variance 2 tr(M²).
    assert doubt == pytest.approx(np.sqrt(2 * np.trace(H @ K @ H @ K) / 50), rel=0.35)
    assert abs(signal - np.trace(H @ K)) < 3 * doubt


def test_impact_of_each_observation():
    quantity = RANDOM.normal(size=(3, 16))
    expected = (quantity.ravel() @ K).reshape(3, 6) * DEPARTURE
    winds, ships = RESULT.impact(quantity)
    np.testing.assert_allclose([winds, ships], [expected[:2].sum(axis=0), expected[2]], atol=1e-3)


def test_impacts_on_a_squared_error_add_up_in_a_nonlinear_analysis():
    def squared(x):
        return np.sum((x[:2] - 4) ** 2), 2 * (x - 4) * [[1], [1], [0]]

    def speeds(x):
        speed = np.hypot(*x[:2])
        return np.sum((speed - 8) ** 2) / 2, (speed - 8) / speed * x * [[1], [1], [0]]

    pairs = wind_term(ambiguous_cost, *(SEEN[:2, :, None] * [1, -1]))
    term = squared + through(GridToCells(WEIGHTS), pairs) + CostTerm(speeds, halved=True)
    result = analyse(BACKGROUND, term, ERRORS, tolerance=1e-12)
    impacts = result.impact(squared)
    assert [each.shape for each in impacts] == [(3, 16), (6,), (3, 16)]
    change = squared(result.state)[0] - squared(BACKGROUND)[0]
    assert sum(map(np.sum, impacts)) == pytest.approx(change, rel=1e-4)
    with pytest.raises(ValueError, match="quantity's gradient does not fit"):
        result.impact(lambda x: (squared(x)[0], squared(x)[1] / 2))


def test_with_two_valleys_the_error_is_that_of_the_one_found():
    pair = wind_term(ambiguous_cost, [[10.0, -10.0]], [[0.0, 0.0]], sigma=2.0)
    result = analyse([[8.0], [0.0]], pair, 4 * np.eye(2))
    np.testing.assert_allclose(result.posterior_error(), 2**0.5, rtol=1e-4)


def test_a_term_in_single_precision_gets_a_longer_step():
    winds = wind_term(quadratic_cost, *np.ones((2, 16)), 3.0)
    result = analyse(BACKGROUND, lambda x: winds(np.float32(x).astype(float)), ERRORS)
    expected = np.linalg.inv(np.linalg.inv(B) + np.diag(np.repeat([1 / 9, 1 / 9, 0], 16)))
    np.testing.assert_allclose(result.posterior_error().ravel() ** 2, np.diag(expected), rtol=5e-3)


def test_no_answer_without_a_minimum_or_its_terms():
    with pytest.raises(ValueError, match="has converged, but the cost was still falling"):
        analyse(BACKGROUND, TERM, ERRORS, max_iterations=1).posterior_error()
    with pytest.raises(ValueError, match="samples must be"):
        RESULT.posterior_error(samples=1)
    seen = SEEN[:2].copy()
    term = through(GridToCells(WEIGHTS), wind_term(quadratic_cost, *seen))
    result = analyse(BACKGROUND, lambda x: term(x), ERRORS)
    again = pickle.loads(pickle.dumps(result))
    np.testing.assert_array_equal(again.state, result.state)
    with pytest.raises(ValueError, match="has no terms"):
        again.degrees_of_freedom()
    seen += 1
    with pytest.raises(ValueError, match="have changed since the analysis"):
        copy.deepcopy(result).degrees_of_freedom()
