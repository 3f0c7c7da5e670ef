import numpy as np
import pytest
from scipy.interpolate import RegularGridInterpolator

from assimprep.background import RectangularGrid
from assimprep.background.sampling import land_fraction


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


@pytest.mark.parametrize(
    ("x", "inside", "outside"),
    [
        ([0, 10, 20, 340, 350], [-20, -15, -5, 15, 20], [21, 180, -21]),
        ([0, 10, 20, -20, -10], [-15, -5, 15], [21, 180, -21]),
        ([-180, -170, -160, 160, 170], [165, 175, -175, -160], [0, 159, -159]),
        ([170, 160, -160, -170, -180], [165, 175, -175], [0, 159, -159]),
        ([0, 10, 20, 40, 50, 60], [15, 20, 40, 45], [30, 61]),
        ([0, 1, 2, 3, 4, 5.2, 6.6, 8.3, 10.4], [4.5, 7, 10], [11]),
    ],
)
def test_longitudes_that_are_cut_or_stretched(x, inside, outside):
    places = np.array([*inside, *outside], float)
    field = np.tile(np.sin(np.radians(x)), 2)
    found = RectangularGrid(x, [0, 1]).interpolation(places * 0, places).of_scalar(field)
    expected = [*np.sin(np.radians(inside)), *[np.nan] * len(outside)]
    np.testing.assert_allclose(found, expected, atol=0.004)
