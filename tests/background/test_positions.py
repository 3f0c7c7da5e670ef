"""Grids that are given by their positions: curvilinear ones and meshes."""

import numpy as np
import pyproj
import pytest
from scipy.spatial import ConvexHull, Delaunay

from assimprep.background.curvilinear import CurvilinearGrid
from assimprep.background.grids import axis_direction
from assimprep.background.mesh import MeshGrid, enclosing_triangle
from assimprep.sphere import east_and_north, great_circle_distance, positions, unit_vectors
from assimprep.variational import GridToCells

LAMBERT = pyproj.Proj(proj="lcc", lat_1=-30, lat_2=-60, lat_0=-45, lon_0=175, R=6371e3)
ARCTIC = pyproj.Proj(proj="stere", lat_0=90, lon_0=-40, R=6371e3)
BOTH = pytest.mark.parametrize("kind", [CurvilinearGrid, MeshGrid])


def projected(projection, x, y):
    """Positions at coordinates in units of 50 km."""
    return projection(5e4 * np.asarray(x), 5e4 * np.asarray(y), inverse=True)[::-1]


def square(projection):
    return projected(projection, *np.meshgrid(np.arange(-20.0, 21), np.arange(-20.0, 21)))


def regular(latitudes, longitudes):
    return np.meshgrid(latitudes, longitudes, indexing="ij")


def scattered(count, seed=0):
    return positions(np.random.default_rng(seed).normal(size=(count, 3)))


def icosahedral(halvings):
    """The corners of the triangles, as MPAS has its cells, and their centres, as ICON has."""
    ring = np.degrees(np.arctan(0.5))
    points = unit_vectors([90, -90, *[ring, -ring] * 5], [0, 0, *range(0, 360, 36)])
    for _ in range(halvings):
        sides = ConvexHull(points).simplices[:, [[0, 1], [1, 2], [2, 0]]].reshape(-1, 2)
        middles = points[np.unique(np.sort(sides), axis=0)].sum(axis=1)
        points = np.concatenate([points, unit_vectors(*positions(middles))])
    return positions(points), positions(points[ConvexHull(points).simplices].sum(axis=1))


def nested():
    """A patch that is eight times as fine as the globe round it."""
    north, east = icosahedral(4)[0]
    fine = regular(np.arange(-20, 20.1, 0.5), np.arange(-20, 20.1, 0.5))
    outer = np.maximum(np.abs(north), np.abs(east)) > 20.2
    return np.append(north[outer], fine[0]), np.append(east[outer], fine[1])


def rotation(latitude, longitude):
    """A solid rotation that blows across both poles at 10 m/s."""
    velocity = np.cross([6.0, 8.0, 0.0], unit_vectors(latitude, longitude))
    return np.array([(velocity * axis).sum(-1) for axis in east_and_north(latitude, longitude)])


def linear(latitude, longitude):
    return 5 + 0.1 * latitude + 0.05 * (longitude % 360)


GLOBES = {
    "MPAS": lambda: MeshGrid(*icosahedral(4)[0]),
    "ICON": lambda: MeshGrid(*icosahedral(4)[1]),
    "random": lambda: MeshGrid(*scattered(10_000, seed=1)),
    "nested": lambda: MeshGrid(*nested()),
    "flattened": lambda: MeshGrid(*regular(np.arange(-90, 91, 3), np.arange(0, 361, 3))),
    "with poles": lambda: CurvilinearGrid(*regular(np.arange(90, -91, -3), np.arange(0, 360, 3))),
    "with caps": lambda: CurvilinearGrid(*regular(np.arange(-88, 89, 4), np.arange(-180, 181, 3))),
    "transposed": lambda: CurvilinearGrid(
        *(each.T for each in regular(np.arange(-88, 89, 4), np.arange(0, 360, 3)))
    ),
}


@pytest.mark.parametrize("name", GLOBES)
def test_global_grid_gives_the_wind_everywhere(name):
    grid = GLOBES[name]()
    polar = regular([-90, -89.9, -88.5, -81, 0, 79, 87, 89.5, 90], np.arange(-180, 181, 22.5))
    places = [np.append(*each) for each in zip(scattered(3000), polar, strict=True)]
    wind = grid.interpolation(*places).of_wind(*rotation(*grid.coordinates()))
    np.testing.assert_allclose(wind, rotation(*places), atol=0.2)
    assert np.std(wind - rotation(*places)) < 0.02


@BOTH
def test_linear_field_is_exact_across_the_date_line(kind):
    grid = kind(*square(LAMBERT))
    places = projected(LAMBERT, *np.random.default_rng(0).uniform(-19.9, 19.9, (2, 2000)))
    field = linear(*grid.coordinates())
    u, v = grid.interpolation(*places).of_wind(field, -field)
    np.testing.assert_allclose([u, -v], [linear(*places)] * 2, atol=1e-9)


@BOTH
@pytest.mark.parametrize("projection", [LAMBERT, ARCTIC])
def test_grid_ends_at_its_outermost_points(kind, projection):
    points = square(projection)
    grid = kind(*np.float32(points))
    field = np.random.default_rng(0).normal(size=grid.size)
    own = grid.interpolation(*(each.ravel() for each in points)).of_scalar(field)
    np.testing.assert_allclose(own, field, atol=5e-3)
    along, out = np.linspace(-25, 25, 101), np.full(101, 20.03)
    x, y = np.r_[along, along, out, -out], np.r_[out, -out, along, along]
    assert not grid.interpolation(*projected(projection, x, y)).inside.any()
    far = -points[0][0], points[1][0] + 180
    assert not grid.interpolation(*far).inside.any()


@BOTH
@pytest.mark.parametrize("missing", [np.nan, -999.0, 9.97e36])
def test_holes_and_bays_are_outside(kind, missing):
    north, east = square(LAMBERT)
    north[10:13, 10:13] = north[25:, 20:24] = missing
    x, y = np.random.default_rng(0).uniform(0.1, 39.9, (2, 5000))
    inside = kind(north, east).interpolation(*projected(LAMBERT, x - 20, y - 20)).inside
    depth = np.maximum(
        2 - np.maximum(np.abs(x - 11), np.abs(y - 11)), np.minimum(2.5 - np.abs(x - 21.5), y - 24)
    )
    assert inside[depth < -0.01].all()
    assert not inside[depth > (0.01 if kind is CurvilinearGrid else 0.7)].any()


@pytest.mark.parametrize("which", [0, 1])
def test_hole_in_an_icosahedral_mesh_is_outside(which):
    north, east = icosahedral(4)[which]
    kept = great_circle_distance(north, east, 50, 180) > 1.2e6
    places = scattered(20_000)
    inside = MeshGrid(north[kept], east[kept]).interpolation(*places).inside
    distance = great_circle_distance(*places, 50, 180)
    assert inside[distance > 1.6e6].all()
    assert not inside[distance < 1.0e6].any()


@pytest.mark.parametrize("which", [0, 1])
def test_strait_of_three_spacings_is_outside(which):
    north, east = icosahedral(4)[which]
    spacing = np.degrees(np.sqrt(4 * np.pi / len(north)))
    kept = np.abs(north - 7) > 1.5 * spacing
    along = np.full(720, 7), np.arange(720) / 2
    assert not MeshGrid(north[kept], east[kept]).interpolation(*along).inside.any()


@BOTH
def test_cut_across_greenwich_is_joined_there_and_open_behind(kind):
    grid = kind(*regular(np.arange(-60, 61, 5), np.r_[0:101:5, 260:360:5]))
    inside = grid.interpolation([2, 2, 2, 2, 61, 90], [-2, 99, 101, 180, 0, 0]).inside
    assert inside.tolist() == [True, True, False, False, False, False]


@BOTH
def test_belt_round_the_globe_has_no_caps(kind):
    grid = kind(*regular(np.arange(-80, 81, 4), np.arange(0, 360, 4)))
    assert grid.interpolation([79, 82, 90, -85], [358] * 4).inside.tolist() == [True] + [False] * 3


def test_stray_point_is_not_joined_to_a_mesh():
    north, east = regular(np.arange(10, 20, 0.25), np.arange(-20, 20, 0.25))
    grid = MeshGrid(np.append(north, 0), np.append(east, 0))
    assert grid.interpolation([1, 5, 9, 11], [0.01] * 4).inside.tolist() == [False] * 3 + [True]


def test_sheared_cells_are_found():
    row, column = np.mgrid[:20, :200]
    grid = CurvilinearGrid(row * 1.0, 0.05 * column + 0.8 * row)
    y, x = np.random.default_rng(0).uniform(0, [[19], [199]], (2, 2000))
    found = grid.interpolation(y, 0.05 * x + 0.8 * y).of_scalar(column * row * 1.0)
    np.testing.assert_allclose(found, x * y, atol=1e-6)


@pytest.mark.parametrize("projection", [LAMBERT, ARCTIC])
@pytest.mark.parametrize("rows", [slice(None), slice(None, None, -1)])
def test_axes_are_the_projections(projection, rows):
    grid = CurvilinearGrid(*(each[rows] for each in square(projection)))
    north, east = projected(projection, *np.random.default_rng(0).uniform(-19.9, 19.9, (2, 2000)))
    expected = -projection.get_factors(east, north).meridian_convergence
    difference = (axis_direction(grid, north, east) - expected + 180) % 360 - 180
    assert np.abs(difference).max() < 0.02


def test_axes_from_the_file_are_used():
    grid = CurvilinearGrid(*regular([0, 1], [0, 1]), x_axis=np.full((2, 2), 30.0))
    wind = grid.interpolation([0.5], [0.5], True).of_wind(np.full(4, 2.0), np.zeros(4))
    np.testing.assert_allclose(wind, [[3**0.5], [1]])


@BOTH
def test_adjoint(kind):
    random = np.random.default_rng(0)
    grid = kind(*square(ARCTIC))
    places = projected(ARCTIC, *random.uniform(-19, 19, (2, 200)))
    operator = GridToCells(grid.interpolation(*places, kind is CurvilinearGrid))
    x, y = random.normal(size=(2, grid.size)), random.normal(size=(2, 200))
    assert np.vdot(operator.forward(x), y) == pytest.approx(np.vdot(x, operator.adjoint(x, y)))


@BOTH
def test_place_without_a_position_is_outside_and_none_is_no_error(kind):
    grid = kind(*regular([0, 1], [0, 1]))
    assert grid.interpolation([np.nan, 0.5], [0, 0.5]).inside.tolist() == [False, True]
    assert grid.interpolation([], []).scalar.shape == (0, 4)


@BOTH
def test_place_on_a_point_needs_no_neighbour(kind):
    field = np.full((3, 3), np.nan)
    field[1, 1] = 7
    grid = kind(*regular([10, 11, 12], [20, 21, 22]))
    assert grid.interpolation([11], [21]).of_scalar(field).tolist() == [7]


@BOTH
def test_positions_that_make_no_grid_are_refused(kind):
    with pytest.raises(ValueError, match="shape"):
        kind(np.zeros((3, 3)), np.zeros((3, 4)))
    with pytest.raises(ValueError, match="position"):
        kind(np.full((3, 3), np.nan), np.zeros((3, 3)))
    with pytest.raises(ValueError, match="position"):
        kind(np.zeros((3, 3)), np.zeros((3, 3)))


def test_mesh_has_no_axes():
    with pytest.raises(ValueError, match="no axes"):
        MeshGrid([0, 0, 1], [0, 1, 0]).interpolation([0.2], [0.2], grid_relative=True)


def test_triangles_are_those_of_qhull():
    random = np.random.default_rng(0)
    points, places = random.uniform(-1, 1, (60, 2)), random.uniform(-1.1, 1.1, (500, 2))
    chosen, radius = enclosing_triangle((points - places[:, None]) @ [1, 1j])
    qhull = Delaunay(points)
    triangle, found = qhull.find_simplex(places), np.isfinite(radius)
    assert not found[triangle < 0].any()
    assert found[triangle >= 0].mean() > 0.99
    np.testing.assert_array_equal(np.sort(chosen[found]), np.sort(qhull.simplices[triangle[found]]))
