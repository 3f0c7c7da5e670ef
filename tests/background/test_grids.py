import numpy as np
import pytest
from scipy.interpolate import RegularGridInterpolator

from assimprep.background import RectangularGrid, ReducedGrid
from assimprep.background.land import land_fraction

ROTATED = "+proj=ob_tran +o_proj=longlat +o_lat_p=30 +lon_0=170 +R=6371000 +type=crs"
LAMBERT = "+proj=lcc +lon_0=180 +lat_0=60 +lat_1=60 +R=6371000"
POLAR = "+proj=stere +lat_0=-90 +lat_ts=-60 +R=6371000"


def gaussian(rows):
    return np.degrees(np.arcsin(np.polynomial.legendre.leggauss(rows)[0]))[::-1]


def octahedral(n):
    half = 20 + 4 * np.arange(n)
    return ReducedGrid(gaussian(2 * n), np.concatenate([half, half[::-1]]))


def square(half_width, crs):
    return lambda n: RectangularGrid(*[np.linspace(-half_width, half_width, n)] * 2, crs)


GRIDS = {
    "regular": lambda n: RectangularGrid(
        np.arange(4 * n) * 90 / n, np.linspace(90, -90, 2 * n + 1)
    ),
    "gaussian": lambda n: RectangularGrid(np.arange(4 * n) * 90 / n - 180, gaussian(2 * n)),
    "octahedral": octahedral,
    "rotated": square(15, ROTATED),
    "lambert": square(1500e3, LAMBERT),
    "stereographic": square(3000e3, POLAR),
}


def flow(latitude, longitude):
    """Solid rotation about an axis through the equator: 10 m/s straight over the poles."""
    north, east = np.radians(latitude), np.radians(longitude)
    return 10 * np.sin(north) * np.cos(east), -10 * np.sin(east)


def error(grid, latitude, longitude):
    u, v = grid.interpolation(latitude, longitude).of_wind(*flow(*grid.coordinates()))
    true_u, true_v = flow(latitude, longitude)
    return np.hypot(u - true_u, v - true_v)


@pytest.mark.parametrize("kind", GRIDS)
def test_convergence_is_second_order(kind):
    random = np.random.default_rng(0)
    places = np.degrees(np.arcsin(random.uniform(-1, 1, 50_000))), random.uniform(-180, 180, 50_000)
    coarse, fine = (np.nanmedian(error(GRIDS[kind](n), *places)) for n in (40, 80))
    assert np.log2(coarse / fine) == pytest.approx(2, abs=0.2)


@pytest.mark.parametrize("kind", ["regular", "gaussian", "octahedral", "stereographic"])
def test_poles_and_date_line(kind):
    latitude, longitude = np.meshgrid([-90, -89.9, -89, -87, -70], [-180, -179.9, -0.1, 33, 179.9])
    grid = GRIDS[kind](80)
    assert error(grid, latitude.ravel(), longitude.ravel()).max() < 0.02
    if kind != "stereographic":
        assert error(grid, -latitude.ravel(), longitude.ravel()).max() < 0.02


def test_agrees_with_scipy_and_ends_at_its_edge():
    random = np.random.default_rng(1)
    x, y, field = np.linspace(170, 200, 7), np.array([50, 44, 41, 30.0]), random.random((4, 7))
    north, east = random.uniform(25, 55, 500), random.uniform(165, 205, 500)
    theirs = RegularGridInterpolator((y, x), field, bounds_error=False)((north, east))
    ours = RectangularGrid(x, y).interpolation(north, (east + 180) % 360 - 180).of_scalar(field)
    clear = np.abs([east - 170, east - 200, north - 30, north - 50]).min(axis=0) > 0.02
    np.testing.assert_allclose(ours[clear], theirs[clear], atol=1e-12)


def test_missing_value_spoils_only_the_places_beside_it():
    operator = RectangularGrid([0, 1, 2], [0, 1]).interpolation([0.5, 0.5, 1], [0.5, 1.5, 1])
    np.testing.assert_array_equal(operator.of_scalar([1, 1, np.nan] * 2), [1, np.nan, 1])


def test_land_is_weighted_by_inverse_square_distance():
    # Within 80 km of 0.15°E lie the points at -0.5, 0 and 0.5°E on the equator.
    grid = RectangularGrid([-1, -0.5, 0, 0.5, 1], [-1, 0, 1])
    mask = np.tile([0.0, 0, 0, 1, 1], 3)
    fraction = land_fraction(grid, mask, np.zeros(3), np.array([0.15, -0.6, 5]), 80e3)
    expected = 0.35**-2 / (0.35**-2 + 0.15**-2 + 0.65**-2)
    np.testing.assert_allclose(fraction, [expected, 0, np.nan], rtol=1e-4)
