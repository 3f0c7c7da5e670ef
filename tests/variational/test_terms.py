import pickle
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import numpy as np
import pytest
from scipy.special import huber

from assimprep.variational import (
    CostTerm,
    WindCovariance,
    ambiguous_cost,
    analyse,
    check_gradient,
    compose,
    huber_cost,
    nearest_quadratic,
    quadratic_cost,
    through,
    variational_qc_cost,
    wind_term,
)
from assimprep.variational.operators import LogProfile
from assimprep.variational.terms import without_half

UNCHANGED = LogProfile([6.0], height=10.0)
SIX = np.array([[6.0], [0.0]])
AMBIGUOUS = wind_term(ambiguous_cost, [[6.0]], [[0.0]], 2.0)
QUADRATIC = wind_term(quadratic_cost, [6.0], [0.0], 2.0)


def textbook(wind):
    return np.sum((wind - SIX) ** 2) / 8, (wind - SIX) / 4


def summed(cost, by_u, by_v):
    return cost.sum(), np.array([by_u, by_v])


TERMS = {
    "ambiguous": AMBIGUOUS,
    "quadratic": QUADRATIC,
    "variational qc": wind_term(variational_qc_cost, [6.0], [0.0], 2.0),
    "huber": wind_term(huber_cost, [6.0], [0.0], 2.0),
    "valley": wind_term(nearest_quadratic([0.0], [0.0], [[6.0]], [[0.0]], 2.0)),
    "partial": wind_term(partial(quadratic_cost, sigma=2.0), [6.0], [0.0]),
    "lambda": wind_term(lambda u, v: quadratic_cost(u, v, [6.0], [0.0], 2.0)),
    "unpacked": wind_term(lambda u, v: [*quadratic_cost(u, v, [6.0], [0.0], 2.0)]),
    "summed": CostTerm(lambda wind: summed(*quadratic_cost(*wind, [6.0], [0.0], 2.0))),
    "doubled": wind_term(lambda u, v: 2 * np.array(quadratic_cost(u, v, [6.0], [0.0], 2.0))),
    "declared": wind_term(
        lambda u, v: ((u - 6) ** 2 / 8 + v**2 / 8, (u - 6) / 4, v / 4), halved=True
    ),
    "own with a half": CostTerm(textbook, halved=True),
    "own without": CostTerm(lambda wind: tuple(2 * part for part in textbook(wind))),
}
WAYS = {
    "alone": lambda term: term,
    "through": lambda term: through(compose(UNCHANGED, UNCHANGED), term),
    "partial": partial,
    "sum": lambda term: sum([term / 4, np.float64(0.75) * term]),
    "with a half": lambda term: through(UNCHANGED, term + QUADRATIC) * 0.5,
    "with none": lambda term: 0.5 * (partial(AMBIGUOUS) + term),
}


@pytest.mark.parametrize("way", WAYS)
@pytest.mark.parametrize("name", TERMS)
def test_equal_errors_meet_halfway(name, way):
    result = analyse([[4.0], [0.0]], WAYS[way](TERMS[name]), WindCovariance([50.0], [0.0], 2.0))
    assert result.u[0] == pytest.approx(5, abs=0.003)
    assert result.converged


def test_a_sum_keeps_the_half_only_if_all_its_parts_have_it():
    four = np.array([[4.0], [0.0]])
    assert (QUADRATIC(four)[0], AMBIGUOUS(four)[0]) == (0.5, 1)
    assert (QUADRATIC + 3 * QUADRATIC)(four)[0] == 2
    assert pickle.loads(pickle.dumps(QUADRATIC + AMBIGUOUS))(four)[0] == 2


def test_senseless_arithmetic_is_refused():
    with pytest.raises(ValueError, match="not negative"):
        _ = -1 * QUADRATIC
    for other in (QUADRATIC, np.ones(2)):
        with pytest.raises(TypeError):
            _ = other * QUADRATIC


def test_huber_cost_against_scipy():
    wind = np.random.default_rng(0).normal(0, 4, (2, 50))
    wind[:, 0] = 0
    arguments = np.zeros(50), np.zeros(50), (1.0, 2.0)
    cost = huber_cost(*wind, *arguments, threshold=1.5)[0]
    np.testing.assert_allclose(cost, huber(1.5, np.hypot(wind[0], wind[1] / 2)))
    assert check_gradient(wind_term(huber_cost, *arguments), wind)


@pytest.mark.parametrize("wrong", [lambda x: 1.0, lambda x: quadratic_cost(*x, [6.0], [0.0])])
def test_what_is_no_term_is_told_what_one_returns(wrong):
    wind = [[4.0], [0.0]]
    with pytest.raises(ValueError, match="must return its total cost and the gradient"):
        analyse(wind, wrong, WindCovariance([50], [0]))
    with pytest.raises(ValueError, match="must return its total cost and the gradient"):
        check_gradient(wrong, wind)


def test_a_reworked_cost_with_a_half_must_state_its_convention():
    def weighted(u, v):
        return 3 * np.array(quadratic_cost(u, v, [6.0], [0.0], 2.0))

    errors = WindCovariance([50.0], [0.0], 2.0)
    with pytest.warns(UserWarning, match="give halved=True or halved=False"):
        analyse([[4.0], [0.0]], wind_term(weighted), errors)
    result = analyse([[4.0], [0.0]], wind_term(weighted, halved=True), errors)
    assert result.u[0] == pytest.approx(5.5, abs=0.003)  # weights of 1 and 3
    assert result._replace(iterations=0).message == "converged"


def test_the_factor_half_survives_another_thread():
    term = wind_term(quadratic_cost, [6.0], [0.0], sigma=2.0)
    with ThreadPoolExecutor() as pool:
        cost, _ = without_half(lambda x: pool.submit(term, x).result(), np.array([[4.0], [0.0]]))
    assert cost == 1.0


def test_a_function_keeps_its_own_argument_called_halved():
    term = wind_term(lambda u, v, halved: (u * halved, u, v), halved=3)
    assert term(np.array([[4.0], [0.0]]))[0] == 12
