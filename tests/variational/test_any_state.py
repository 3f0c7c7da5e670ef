from types import SimpleNamespace

import numpy as np
import pytest
import scipy.sparse
import xarray
from scipy.optimize import minimize_scalar

from assimprep.background import RectangularGrid
from assimprep.variational import (
    BalancedCovariance,
    GridToCells,
    LogProfile,
    NeutralWind,
    WindCovariance,
    ambiguous_cost,
    analyse,
    check_adjoint,
    check_covariance,
    check_tangent_linear,
    huber_cost,
    nearest_solution,
    quadratic_cost,
    wind_term,
)

RANDOM = np.random.default_rng(0)
UNITS = np.logspace(-6, 3, 12)  # from vorticity to pressure
ROOT = RANDOM.normal(size=(12, 7)) * UNITS[:, None]
H = RANDOM.normal(size=(5, 12)) / UNITS
BACKGROUND, SEEN = RANDOM.normal(size=12) * UNITS, RANDOM.normal(size=5)


def linear(x):
    departure = H @ x.ravel() - SEEN
    return departure @ departure, (2 * departure @ H).reshape(x.shape)


def own(**changes):
    right = {"forward": lambda x: ROOT @ x, "adjoint": lambda x, dy: ROOT.T @ dy}
    return SimpleNamespace(control_shape=(7,), **right | changes)


@pytest.mark.parametrize("shape", [(12,), (1, 12), (3, 2, 2)])
@pytest.mark.parametrize("given", [np.array, scipy.sparse.csr_array, lambda matrix: own()])
def test_any_state_and_any_covariance_give_the_best_linear_estimate(shape, given):
    matrix = ROOT @ ROOT.T
    gain = matrix @ H.T @ np.linalg.inv(H @ matrix @ H.T + np.eye(5))
    result = analyse(BACKGROUND.reshape(shape), linear, given(matrix), tolerance=1e-12)
    assert (result.converged, result.state.shape) == (True, shape)
    expected = gain @ (SEEN - H @ BACKGROUND)
    np.testing.assert_allclose(result.increment.ravel() / UNITS, expected / UNITS, atol=1e-5)
    u, v, *_ = result
    np.testing.assert_array_equal([u, v], result.state[:2] if len(shape) == 3 else [[], []])


@pytest.mark.parametrize(
    ("covariance", "cause"),
    [
        (np.tril(np.ones((12, 12))), "not symmetric"),
        (2 * np.eye(12) - 1, "not positive semi-definite"),
        (-np.eye(12), "no negative variance"),
        (np.ones(12), "square matrix"),
        (np.eye(11), r"shape \(12,\), not \(11,\)"),
        (SimpleNamespace(forward=abs), "has no control_shape and no adjoint"),
        (own(adjoint=lambda x, dy: dy), "adjoint gives the shape"),
        (own(forward=lambda x: ROOT @ x * np.nan), "covariance is not finite"),
    ],
)
def test_what_is_no_covariance_is_refused(covariance, cause):
    with pytest.raises(ValueError, match=cause):
        analyse(BACKGROUND, linear, covariance)


@pytest.mark.parametrize(
    ("root", "cause"),
    [
        (own(adjoint=lambda x, dy: 2 * ROOT.T @ dy), "too large by a factor of 2"),
        (own(adjoint=lambda x, dy: ROOT[1:].T @ dy[1:]), "adjoint is wrong"),
        (own(forward=lambda x: ROOT @ x + BACKGROUND), "not linear"),
    ],
)
def test_a_wrong_square_root_fails_its_check_and_never_converges(root, cause):
    assert check_covariance(own())
    assert cause in check_covariance(root).diagnosis
    assert "check_covariance" in analyse(BACKGROUND, linear, root).message


def pair_cost(u, background=0.0):
    one, other = (u - 5) ** 2 / 4, (u + 5) ** 2 / 4
    return (u - background) ** 2 / 4 + one * other / (one**4 + other**4) ** 0.25


PAIR = wind_term(ambiguous_cost, [[5.0, -5.0]], [[0.0, 0.0]])


def test_the_start_chooses_the_valley_but_not_the_centre_of_jb():
    path = []
    result = analyse([[0.5], [0]], PAIR, 4 * np.eye(2), start=[[-4], [0]], callback=path.append)
    best = minimize_scalar(pair_cost, bounds=(-5, -1), args=(0.5,))
    assert (result.u[0], result.final_cost) == pytest.approx((best.x, best.fun), abs=1e-3)
    assert result.initial_cost == pytest.approx(pair_cost(-4, 0.5))
    assert len(path) == result.iterations + 1
    np.testing.assert_allclose([path[0], path[-1]], [[[-4], [0]], result.state], atol=1e-9)


@pytest.mark.parametrize("count", [1, 300])
def test_every_cell_leaves_its_ridge(count):
    angle = np.linspace(1, 3, count)[:, None]
    term = wind_term(ambiguous_cost, np.cos(angle) * [5, -5], np.sin(angle) * [5, -5])
    apart = SimpleNamespace(
        control_shape=(2, count), forward=lambda x: 2 * x, adjoint=lambda x, dy: 2 * dy
    )
    result = analyse(np.zeros((2, count)), term, apart)
    assert (result.converged, "after leaving a ridge" in result.message) == (True, True)
    best = minimize_scalar(pair_cost, bounds=(1, 5))
    np.testing.assert_allclose(np.hypot(result.u, result.v), best.x, atol=0.02)


def test_a_ridge_that_cannot_be_left_is_named_and_one_that_jb_fills_is_none():
    stuck = analyse([[0], [0]], PAIR, 4 * np.eye(2), max_iterations=0)
    assert (stuck.converged, "on a ridge" in stuck.message) == (False, True)
    # Jo curves by -3.8 on the ridge, and Jb by 2 / 0.5².
    assert analyse([[0], [0]], PAIR, 0.25 * np.eye(2)).message == "converged"


def test_operators_take_further_fields_and_levels():
    grid = RectangularGrid(*[np.linspace(-2e6, 2e6, 4)] * 2, "+proj=stere +lat_0=90 +R=6371000")
    weights = grid.interpolation([80, 85], [30, 100], grid_relative=True)
    to_cells, state = GridToCells(weights), RANDOM.normal(size=(4, 3, 4, 4))
    u, v, *scalars = state[:, 1]
    expected = [*weights.of_wind(u, v), *map(weights.of_scalar, scalars)]
    np.testing.assert_allclose(to_cells.forward(state)[:, 1], expected)
    np.testing.assert_allclose(to_cells.forward(scalars[0]), expected[2])
    np.testing.assert_allclose(to_cells.forward(state[:, 1:2]), expected)
    assert check_adjoint(to_cells, state)
    with pytest.raises(ValueError, match="does not end in the grid's 16 points"):
        to_cells.forward(np.moveaxis(state, 1, -1))
    at_cells = np.array([[3.0, 6], [4, 8], [1e5, 99_000]])
    for operator in LogProfile([5, 10]), NeutralWind(285.0, 288.0, 0.007):
        expected = [*operator.forward(at_cells[:2]), at_cells[2]]
        np.testing.assert_array_equal(operator.forward(at_cells), expected)
        assert check_tangent_linear(operator, at_cells)
        assert check_adjoint(operator, at_cells)


def test_costs_take_rows_and_columns():
    wind, pairs = RANDOM.normal(0, 6, (2, 3, 4)), RANDOM.normal(0, 6, (2, 3, 4, 2))
    sigma = RANDOM.uniform(1, 2, (3, 4))
    single = ((pairs - wind[..., None]) ** 2).sum(axis=0) / sigma[..., None] ** 2
    found = ambiguous_cost(*wind, *pairs, (sigma, sigma))[0]
    np.testing.assert_allclose(found, (single**-4).sum(axis=-1) ** -0.25)
    np.testing.assert_array_equal(nearest_solution(*wind, *pairs), single.argmin(axis=-1))
    with pytest.raises(ValueError, match=r"u_obs has the shape \(4, 3\), but u has \(3, 4\)"):
        huber_cost(*wind, *pairs[..., 0].transpose(0, 2, 1))


AXES = {"lat": [52.0, 51, 50], "lon": [-30.0, -29, -28]}
FIELDS = xarray.Dataset(
    {
        name: (list(AXES), RANDOM.normal(mean, 3, (3, 3)), {"units": units, "long_name": name})
        for name, mean, units in [("u10", 5, "m s-1"), ("v10", 0, "m s-1"), ("msl", 1e5, "Pa")]
    },
    AXES,
)
WINDS = RANDOM.normal(3, 3, (2, 3, 3))
TERM, ERRORS = wind_term(quadratic_cost, *WINDS), BalancedCovariance(FIELDS.lat, FIELDS.lon)


def test_labels_go_in_and_come_out():
    flat = analyse(
        FIELDS.to_dataarray().values.reshape(3, 9),
        wind_term(quadratic_cost, *WINDS.reshape(2, 9)),
        BalancedCovariance(np.repeat(AXES["lat"], 3), np.tile(AXES["lon"], 3)),
    )
    expected = FIELDS.copy(data=dict(zip(FIELDS, flat.state.reshape(3, 3, 3), strict=True)))
    result = analyse(FIELDS, TERM, ERRORS)
    xarray.testing.assert_identical(result.state, expected)
    assert result.posterior_error().msl.attrs == {"units": "Pa"}
    stacked = analyse(FIELDS.to_dataarray(), TERM, ERRORS).state
    xarray.testing.assert_equal(stacked, expected.to_dataarray())
    listed = analyse(list(FIELDS.values()), TERM, ERRORS).state
    xarray.testing.assert_identical(listed[2], expected.msl)
    again = analyse(FIELDS, TERM, ERRORS, start=expected[["msl", "v10", "u10"]])
    assert again.initial_cost == pytest.approx(result.final_cost, rel=1e-3)


@pytest.mark.parametrize(
    ("background", "cause"),
    [
        (FIELDS[["v10", "u10", "msl"]], "'v10' where u belongs"),
        (FIELDS[["u10", "msl", "v10"]].to_dataarray(), "'msl' where v belongs"),
        (FIELDS.transpose(), "same order"),
        (FIELDS.sortby("lat"), "another order"),
        (FIELDS.assign_coords(lon=[1, 2, 3]), "not the places"),
        (FIELDS.assign(msl=FIELDS.msl.T), "have the dimensions"),
        (FIELDS.assign(msl=FIELDS.msl.assign_attrs(units="kPa")), "convert it to Pa"),
        (FIELDS.assign(v10=FIELDS.v10.assign_attrs(units="knots")), "convert it to m/s"),
        (FIELDS.to_dataarray().values / 100, "looks like hPa"),
    ],
)
def test_labels_that_deny_the_covariance_are_refused(background, cause):
    with pytest.raises(ValueError, match=cause):
        analyse(background, TERM, ERRORS)


def test_a_third_field_or_a_start_that_does_not_fit_is_refused():
    with pytest.raises(ValueError, match=r"\(3, 3, 3\), not \(2, 3, 3\)"):
        analyse(FIELDS, TERM, WindCovariance(FIELDS.lat, FIELDS.lon))
    for start in FIELDS.transpose(), FIELDS[["u10"]], WINDS, FIELDS * np.nan:
        with pytest.raises(ValueError, match="the start"):
            analyse(FIELDS, TERM, ERRORS, start=start)
