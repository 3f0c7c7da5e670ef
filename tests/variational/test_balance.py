import numpy as np
import pytest

from assimprep.simulation import Cyclone, Eddies, Weather
from assimprep.simulation.pressure import sea_level_pressure
from assimprep.variational import (
    BalancedCovariance,
    Structure,
    WindCovariance,
    analyse,
    buoy_term,
    check_covariance,
    check_gradient,
    pressure_term,
)

DEGREE = 111_195.0
ROTATING = Structure(300e3, 0.0)
NOON, HOUR = np.datetime64("2024-01-15T12"), np.timedelta64(1, "h")
RANDOM = np.random.default_rng(0)
PLACES = RANDOM.uniform(-30, 30, 40), RANDOM.uniform(-40, -30, 40)


def rho_f(latitude):
    return 1.225 * 2 * 7.292e-5 * np.sin(np.radians(latitude))


def matrix(covariance, shape):
    units = np.eye(np.prod(shape))
    return np.array([covariance.apply(each.reshape(shape)).ravel() for each in units])


def around_a_low(latitude, **options):
    """The wind 2° north, south, east and west of a report that is 2 hPa below the background."""
    step = 2 / np.cos(np.radians(latitude))
    places = latitude + np.array([0, 2, -2, 0, 0]), np.array([0, 0, 0, step, -step])
    errors = BalancedCovariance(*places, 2.0, ROTATING, None, **options)
    report = pressure_term([99_800, *[np.nan] * 4], sigma=50)
    return analyse([[0] * 5, [0] * 5, [1e5] * 5], report, errors).increment[:2, 1:]


def test_a_low_turns_anticlockwise_in_the_north_and_clockwise_in_the_south():
    for latitude, signs in (50, [-1, 1, 1, -1]), (-50, [1, -1, -1, 1]):
        u, v = around_a_low(latitude)
        assert np.sign([*u[:2], *v[2:]]).tolist() == signs


@pytest.mark.parametrize("latitude", [50, -50])
def test_friction_turns_the_wind_into_the_low(latitude):
    u, v = around_a_low(latitude, friction_angle=25)
    inwards = np.array([-v[0], v[1], -u[2], u[3]])
    np.testing.assert_allclose(np.degrees(np.arcsin(inwards / np.hypot(u, v))), 25, atol=2)


@pytest.mark.parametrize(("interpolate", "within"), [(False, 0.006), (True, 0.03)])
@pytest.mark.parametrize("latitude", [45, -60])
def test_covariances_are_daleys(latitude, interpolate, within):
    """Along a meridian, with ψ correlated as exp(-y²/L²), u = -∂ψ/∂y and p = ρfψ."""
    y, length = np.arange(-6, 7) * 100e3, 300e3
    north = latitude + y / DEGREE
    errors = BalancedCovariance(north, -30, unbalanced=40, interpolate=interpolate)
    with_pressure = matrix(errors, (3, 13))[2 * 13 + 6].reshape(3, 13)
    shape, stream = np.exp(-((y / length) ** 2)), 0.8 * 2**2 * length**2 / 2
    pressure = (rho_f(latitude) * rho_f(north) * stream + 40**2) * shape
    u = rho_f(latitude) * stream * 2 * y / length**2 * shape
    np.testing.assert_allclose(with_pressure[2], pressure, atol=within * pressure.max())
    np.testing.assert_allclose(with_pressure[:2], [u, 0 * u], atol=2 * within * abs(u).max())


def test_balance_fades_to_the_equator_and_friction_steepens_it():
    def error(**options):
        errors = BalancedCovariance([0, 10, -10, 30], 0, 2.0, ROTATING, None, **options)
        return np.sqrt(np.diag(matrix(errors, (3, 4)))[8:])

    geostrophic = rho_f(np.array([0, 10, 10, 30])) * 2 * 300e3 / 2**0.5
    np.testing.assert_allclose(error(unbalanced=0), geostrophic * [0, 0.5, 0.5, 1], rtol=1e-4)
    assert error(unbalanced=0, friction_angle=60)[3] == pytest.approx(2 * geostrophic[3], 1e-4)
    assert error(unbalanced=70)[0] == pytest.approx(70)


def test_its_wind_is_the_wind_covariances_and_both_scale_and_add():
    wind, both = WindCovariance(*PLACES), BalancedCovariance(*PLACES)
    whole, padded = matrix(both, (3, 40)), np.pad(matrix(wind, (2, 40)), (0, 40))
    np.testing.assert_allclose(whole[:80, :80], padded[:80, :80], atol=1e-12)
    for mixed in wind + 3 * both, sum([both * 6, wind, wind]) / 2:
        assert isinstance(mixed, BalancedCovariance)
        np.testing.assert_allclose(matrix(mixed, (3, 40)), padded + 3 * whole, atol=1e-9)


def test_pressure_decorrelates_in_time_and_needs_no_error_of_the_wind():
    hours = np.arange(5)
    errors = BalancedCovariance([50] * 5, 0, 0.0, time=NOON + hours * HOUR, time_scale=2 * HOUR)
    found = matrix(errors, (3, 5))[10, 10:] / 50**2
    np.testing.assert_allclose(found, np.exp(-((hours / 2) ** 2)), atol=0.006)


def test_adjoint_with_every_option():
    when = {"time": NOON + RANDOM.integers(6, size=40) * HOUR, "time_scale": 3 * HOUR}
    sigma = RANDOM.integers(3, size=40)
    errors = BalancedCovariance(*PLACES, sigma, friction_angle=20, interpolate=True, **when)
    assert check_covariance(errors + WindCovariance(*PLACES))


def test_reports_by_hand():
    # Under 10.166 m/s at 10 m, z0 = 2.98e-4 m, and ln(4/z0) / ln(10/z0) = 0.91207.
    buoy = buoy_term([0, np.nan], [-10.166 * 0.91207, 1], [4, np.nan], sigma=2)
    ship = pressure_term([np.nan, 99_000], [np.nan, 200])
    state = np.array([[0, 3], [-8.166, 3], [1e5, 99_600]])
    assert (buoy(state)[0], ship(state)[0]) == pytest.approx((0.5, 4.5), abs=1e-3)
    assert check_gradient(buoy + ship, state)


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: pressure_term([1013.0], 1.0), "looks like hPa"),
        (lambda: pressure_term([1e5], 0), "sigma must be above 0"),
        (lambda: pressure_term([1e5], 50)(np.zeros((2, 1))), "need u, v and pressure"),
        (lambda: buoy_term([5], [5], np.nan, 1), "height must be known"),
        (lambda: BalancedCovariance([50], [0], friction_angle=-20), "friction_angle must be"),
        (lambda: BalancedCovariance([50], [0], unbalanced=-1), "unbalanced must not be negative"),
        (lambda: WindCovariance([50], [0]).apply(np.ones((3, 1))), r"\(3, 1\), not \(2, 1\)"),
        (
            lambda: sea_level_pressure(Weather(NOON, eddies=[Eddies(1, 1e6, 0)]), 0, 0, NOON),
            "eddies and fronts is not simulated",
        ),
    ],
)
def test_wrong_arguments_are_named(call, cause):
    with pytest.raises(ValueError, match=cause):
        call()


@pytest.mark.parametrize("side", [1, -1])
def test_simulated_pressure_balances_the_simulated_wind(side):
    """300 km poleward of a low: -∂p/∂y / ρ = f u, less the vortex's centrifugal force."""
    later, north = NOON + 10 * HOUR, side * (45 + 300e3 / DEGREE)
    weather = Weather(NOON, [Cyclone(side * 45, -30, speed=20, radius=300e3)])
    below, above = sea_level_pressure(weather, [north - 0.1, north + 0.1], -27, later)
    belt = Weather(NOON).wind(north, -27, later)[0]
    expected = -rho_f(north) * belt + side * (rho_f(45) * 20 + 1.225 * 20**2 / 300e3)
    assert (above - below) / (0.2 * DEGREE) == pytest.approx(expected, rel=5e-3)
