"""Packings, grids and statistics that few NetCDF files have."""

import numpy as np
import pytest
import xarray
from numpy.testing import assert_allclose

from assimprep import InputError
from tests.support.model import known_dataset, known_wind, sampler, wind_at

NOON = "2021-06-14T12"
ROWS, COUNTS = np.array([30.0, 10.0, -10.0]), np.array([8, 12, 16])
NORTH = np.repeat(ROWS, COUNTS)
EAST = np.concatenate([np.arange(count) * 360 / count for count in COUNTS])


def at_20n_5w(model, **options):
    """The known wind there is (7, -0.25)."""
    return wind_at(model, 20, -5, NOON, **options)[:, 0]


def both(model, **attributes):
    return model.assign({name: model[name].assign_attrs(attributes) for name in ("u10", "v10")})


def packed(values, kind, **attributes):
    """A u of these stored values at 20°W, 0° and 20°E, with 0.1 m/s to a count."""
    model = known_dataset()
    stored = np.broadcast_to(np.array(values).astype(kind), model.u10.shape)
    return model.assign(u10=(model.u10.dims, stored, {"scale_factor": 0.1} | attributes))


def u_beside_each_end(model):
    return wind_at(model, [15, 15], [-10, 10], NOON)[0]


def test_unsigned_bytes_and_their_signed_range():
    model = packed([200, 220, 251], "i1", _Unsigned="true", valid_range=np.int8([0, -6]))
    assert_allclose(u_beside_each_end(model), [21, np.nan])


def test_valid_range_in_words_rules_nothing_out():
    assert_allclose(u_beside_each_end(packed([10, 20, 30], "i2", valid_max="25")), [1.5, 2.5])


@pytest.mark.parametrize(
    "limits", [{"valid_range": np.int16([100, 300])}, {"valid_max": np.int16(300)}]
)
def test_packed_range_holds_after_xarray_has_unpacked_the_values(limits):
    model = xarray.decode_cf(packed([100, 300, 301], "i2", **limits))
    assert_allclose(u_beside_each_end(model), [20, np.nan])


def with_time_means(hours):
    model = both(known_dataset(), cell_methods="time: mean")
    bounds = model.time.values[:, None] + np.array([-30, 30]) * np.timedelta64(hours, "m")
    model.time.attrs["bounds"] = "time_bnds"
    return model.assign(time_bnds=(("time", "end"), bounds))


def test_mean_over_three_hours_stands_for_the_wind():
    assert_allclose(at_20n_5w(with_time_means(3)), [7, -0.25])


def test_mean_over_a_day_does_not():
    with pytest.raises(InputError, match="no 10 m u wind"):
        at_20n_5w(with_time_means(24))


@pytest.mark.parametrize("step", ["avg", "max"])
def test_cfgribs_statistic_over_time_is_not_the_wind(step):
    with pytest.raises(InputError, match="no 10 m u wind"):
        at_20n_5w(both(known_dataset(), GRIB_stepType=step))


def test_cfgribs_surface_level_overrules_a_merged_height():
    model = both(known_dataset(), GRIB_typeOfLevel="surface").rename(u10="u", v10="v")
    model = model.assign_coords(heightAboveGround=((), 2.0, {"units": "m"}))
    assert_allclose(at_20n_5w(model), [7, -0.25])


def test_cfgribs_level_is_the_coordinate_of_its_own_type():
    model = both(known_dataset(), GRIB_typeOfLevel="heightAboveGround").rename(u10="u", v10="v")
    levels = {"heightAboveGround": (10.0, "m"), "isobaricInhPa": (850.0, "hPa")}
    model = model.assign_coords({name: ((), x, {"units": y}) for name, (x, y) in levels.items()})
    assert_allclose(at_20n_5w(model), [7, -0.25])


def as_list(dimension, **attributes):
    """The known wind on rows of 8, 12 and 16 points."""
    u, v = known_wind(NORTH, EAST)
    winds = {"u10": (dimension, u, attributes), "v10": (dimension, v, attributes)}
    return xarray.Dataset(winds, {"time": np.datetime64(NOON, "s")})


def test_reduced_grid_as_cdo_writes_it():
    model = as_list("rgrid", CDI_grid_latitudes="lat", CDI_grid_reduced_points="reduced_points")
    model = model.assign_coords(lat=ROWS).assign(reduced_points=("lat", COUNTS))
    assert_allclose(at_20n_5w(model), [7, -0.25])


def test_reduced_grid_as_cfgrib_gives_it():
    model = as_list("values").assign_coords(latitude=("values", NORTH), longitude=("values", EAST))
    assert_allclose(at_20n_5w(model), [7, -0.25])


def test_positions_that_two_files_give_differently_are_refused(tmp_path):
    paths = [tmp_path / name for name in ("wind.nc", "a.nc", "b.nc")]
    as_list("cell").to_netcdf(paths[0])
    for path, north in zip(paths[1:], (NORTH, NORTH + 1), strict=True):
        xarray.Dataset({"lat": ("cell", north), "lon": ("cell", EAST)}).to_netcdf(path)
    assert_allclose(at_20n_5w(paths[:2]), [7, -0.25])
    with pytest.raises(InputError, match=r"different latitudes for its 36 points, in .*b\.nc"):
        at_20n_5w(paths)


def test_plain_list_of_points_has_no_axes_for_its_winds():
    north = NORTH + np.arange(36) / 10
    model = as_list("cell").assign_coords(lat=("cell", north), lon=("cell", EAST))
    with pytest.raises(InputError, match="no axes for its winds to follow"):
        at_20n_5w(model, axes="grid")


def on_a_map(mapping, y=(-1e6, 1e6), x=(-1e6, 1e6), units="m"):
    """A u that is 1 along the first row and 3 along the second."""
    attributes = {"units": "m/s", "grid_mapping": "crs"}
    wind = ("y", "x"), [[1.0, 1.0], [3.0, 3.0]], attributes
    axes = {"y": ("y", [*y], {"units": units}), "x": ("x", [*x], {"units": units})}
    variables = {"u10": wind, "v10": wind, "crs": ((), 0, mapping)}
    return xarray.Dataset(variables, axes | {"time": np.datetime64(NOON, "s")})


MERCATOR = {"grid_mapping_name": "mercator", "longitude_of_projection_origin": 0}
MERCATOR |= {"standard_parallel": 0}
ROTATED = {"grid_mapping_name": "rotated_latitude_longitude"}
ROTATED |= {"grid_north_pole_latitude": 40, "grid_north_pole_longitude": 180}


def test_earths_radius_in_kilometres():
    # On Mercator's map, 8.95°N is at 6371 ln tan 49.475° = 999.27 km.
    model = on_a_map(MERCATOR | {"earth_radius": 6371.0})
    assert wind_at(model, 8.95, 0, NOON, axes="earth")[0] == pytest.approx(2.99927, abs=1e-4)


def rotated(standard_name):
    model = on_a_map(ROTATED, (-10, 10), (-10, 10)).rename(y="lat", x="lon")
    model.lat.attrs = {"units": "degrees_north"} | standard_name
    model.lon.attrs = {"units": "degrees_east"}
    return model


def test_rotated_axes_that_are_called_lat_and_lon():
    # With the pole at 40°N 180°E, the origin is at 50°N 0°E.
    assert wind_at(rotated({}), 55, 0, NOON, axes="earth")[0] == pytest.approx(2.5)


def with_lead(units):
    model = known_dataset().rename(time="step")
    start = np.datetime64("2021-06-14T09", "s")
    return model.assign_coords(step=("step", [0, 6], {"units": units}), reftime=start)


@pytest.mark.parametrize(
    ("model", "cause"),
    [
        (lambda: known_dataset(latitude=(0, 50, 100)), "go beyond the poles"),
        (lambda: rotated({"standard_name": "latitude"}), "its axes are true latitudes"),
        (lambda: on_a_map(MERCATOR, units="K"), "is in 'K', which does not fit it"),
        (lambda: with_lead("m"), "its lead time, step, is in 'm'"),
        (lambda: with_lead("hours").drop_vars("reftime"), "no valid time"),
        (lambda: known_dataset(latitude=[0], longitude=[0]), "it holds no field on latitudes"),
    ],
)
def test_model_that_cannot_be_placed_is_refused(model, cause):
    with pytest.raises(InputError, match=cause):
        at_20n_5w(model(), axes="earth")


def test_wrfs_seaice_is_taken_before_its_xice():
    model = known_dataset().assign_attrs(MAP_PROJ=6)
    ice = {"XICE": 0.9, "SEAICE": 0.25}
    model = model.assign({name: (model.u10.dims, np.full((2, 3, 3), x)) for name, x in ice.items()})
    with sampler(model, 20, -5, NOON) as found:
        assert found.scalar("ice") == pytest.approx([0.25])


def test_direction_from_magnetic_north_is_refused():
    model = known_dataset().rename(u10="si10", v10="wdir10")
    model.wdir10.attrs = {"units": "degree", "long_name": "direction (magnetic)"}
    with pytest.raises(InputError, match="from magnetic north"):
        at_20n_5w(model)


def test_valid_time_that_lacks_the_leads_dimension_is_another_variables():
    model = with_lead("hours").assign_coords(valid_time=np.datetime64("2021-06-14T09", "s"))
    assert_allclose(at_20n_5w(model), [7, -0.25])


def test_long_list_of_members_is_abridged():
    with pytest.raises(InputError, match=r"the members 1, 2, 3, 4, 5 \.\.\. 50: set"):
        at_20n_5w(known_dataset().expand_dims(number=np.arange(1, 51)))


def test_grid_over_the_limit_is_refused(monkeypatch):
    monkeypatch.setattr("assimprep.runtime.limits.GRID_POINTS", 8)
    with pytest.raises(InputError, match="over the limit of 8 points"):
        at_20n_5w(known_dataset())


def test_damaged_values_name_their_variable(tmp_path):
    model, path = known_dataset(), tmp_path / "model.nc"
    model.to_netcdf(path, encoding={"u10": {"fletcher32": True}})
    path.write_bytes(path.read_bytes().replace(model.u10.values.tobytes()[:16], bytes(16)))
    with pytest.raises(InputError, match="variable u10: it is damaged"):
        at_20n_5w(path)


def test_classic_file_cut_in_its_header_is_refused(tmp_path):
    (path := tmp_path / "model.nc").write_bytes(b"CDF\x01" + bytes(6))
    with pytest.raises(InputError, match="header is truncated or damaged"):
        at_20n_5w(path)


def test_scalar_is_not_turned_with_the_winds_of_its_grid():
    model = rotated({}).assign(
        sst=lambda model: (280 + 0 * model.u10).assign_attrs(model.u10.attrs)
    )
    model.sst.attrs["units"] = "K"
    with sampler(model, 50, 10, NOON, axes="grid") as found:
        u, v = found.vector("u", "v")
        assert u[0] - v[0] > 0.1  # they are equal along the grid
        assert found.scalar("sst") == pytest.approx([280])
