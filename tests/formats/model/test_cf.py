"""CF's times, levels and grids. Each case is tried as a dataset and as a NetCDF file."""

import json
from datetime import timedelta, timezone

import numpy as np
import pyproj
import pytest
import xarray

from assimprep import InputError
from assimprep.conventions.units import SPEED
from tests.support.bufr import ascat
from tests.support.cells import run_messages
from tests.support.model import along_grid, known_dataset, known_wind, wind_at

NOON = "2021-06-14T12"
SCALE = "scale_factor_at_projection_origin"
HOUR = np.timedelta64(3600, "s")
EASTWARD, NORTHWARD = {"standard_name": "eastward_wind"}, {"standard_name": "northward_wind"}


@pytest.fixture
def check(tmp_path):
    def both_ways(dataset, place=(20, -5), refused=None, **options):
        dataset.to_netcdf(tmp_path / "model.nc")
        for model in (dataset, tmp_path / "model.nc"):
            if refused:
                with pytest.raises(InputError, match=refused):
                    wind_at(model, *place, NOON, **options)
            else:
                found = wind_at(model, *place, NOON, **options)
                np.testing.assert_allclose(found.ravel(), known_wind(*place), atol=2e-3)

    return both_ways


@pytest.mark.parametrize(
    ("units", "calendar", "values"),
    [
        ("hours since 2021-06-14 09", "standard", [0, 6]),
        ("Hour since 2021-06-14T06Z", "GREGORIAN", [3, 9]),
        ("minutes since 2021-6-14 14:30:00 +05:30", "standard", [0, 360]),
        ("hours since 2021-06-14 03:00 -6", "standard", [0, 6]),
        ("days since 1-1-1 00:00:0.0", "standard", [737956.375, 737956.625]),
        ("days since 0001-01-01", "proleptic_gregorian", [737954.375, 737954.625]),
        ("days since 2020-01-01", "360_day", [523.375, 523.625]),
        ("days since 2020-01-01", "noleap", [529.375, 529.625]),
        ("days since 2021-01-01", "all_leap", [165.375, 165.625]),
        ("hours since 2021-06-14 00:00:00", "JULIAN", [9, 15]),
        ("hours since 2021-06-14 00:00:00", "utc", [9, 15]),
        ("day as %Y%m%d.%f", "proleptic_gregorian", [20210614.375, 20210614.625]),
    ],
)
def test_epochs_and_calendars(units, calendar, values, check):
    check(
        known_dataset().assign_coords(time=("time", values, {"units": units, "calendar": calendar}))
    )


@pytest.mark.parametrize(
    "units", ["months since 2021-01-01", "hours since noon", "h since 2021-06-14 9 CET"]
)
def test_time_that_is_not_sure_is_refused(units, check):
    check(
        known_dataset().assign_coords(time=("time", [0, 6], {"units": units})), refused="time units"
    )


def forecast(start="time", lead="prediction_timedelta", began=-12):
    """The forecast that began so many hours from noon, with both as dimensions."""
    dataset, first = known_dataset(), np.datetime64(NOON, "s") + began * HOUR
    dataset = dataset.assign_coords(time=dataset.time.values - first).rename(time=lead)
    return dataset.expand_dims({start: [first]})


@pytest.mark.parametrize(
    ("start", "lead"),
    [
        ("time", "prediction_timedelta"),
        ("time", "step"),
        ("init_time", "lead_time"),
        ("forecast_reference_time", "time"),
    ],
)
def test_start_and_lead(start, lead, check):
    check(forecast(start, lead))
    check(forecast(start, lead).squeeze(start))


def test_start_alone_is_no_valid_time(check):
    check(known_dataset().rename(time="init_time"), refused="init_time is a forecast's start")


def test_one_of_several_forecasts(check):
    both = xarray.concat([forecast(began=-24) + 1, forecast()], "time", join="outer")
    check(both, refused="different fields.*forecast_age")
    check(both, start=np.datetime64(NOON, "s") - 12 * HOUR)


def test_era5_with_two_versions(check):
    wind = known_dataset().rename(time="valid_time").assign_coords(number=0)
    halves = [wind.isel(valid_time=[n]).expand_dims(expver=[x]) for n, x in enumerate([1, 5])]
    check(xarray.concat(halves, "expver", join="outer"))


def by_standard_names(**more):
    wind = known_dataset().rename(u10="a", v10="b")
    return wind.assign(
        a=wind.a.assign_attrs(EASTWARD | more), b=wind.b.assign_attrs(NORTHWARD | more)
    )


def test_scalar_height_counts_only_for_its_own_variable(check):
    height = {"height": ((), 10, {"units": "m", "positive": "up"})}
    check(by_standard_names().assign_coords(height))
    unknown = r"no 10 m u wind.*&fields u = 'a(:\d+)?', v = 'b(:\d+)?'"
    check(by_standard_names(long_name="100 metre wind").assign_coords(height), refused=unknown)
    check(
        by_standard_names().assign_coords(height | {"plev": ((), 850, {"units": "hPa"})}),
        refused=unknown,
    )
    merged = (2 * by_standard_names()).assign_coords(height)
    merged = merged.assign(a=merged.a.assign_attrs(EASTWARD), b=merged.b.assign_attrs(NORTHWARD))
    check(merged.assign(gust_10m=merged.a.drop_attrs(deep=False)), refused=unknown)
    check(merged.merge(known_dataset()))


@pytest.mark.parametrize(
    "attributes",
    [
        {"cell_methods": "realization: standard_deviation"},
        {"cell_methods": "time: maximum"},
        {"long_name": "90th percentile of the wind"},
        {"standard_name": "eastward_wind standard_error"},
        {"GRIB_dataType": "es"},
    ],
)
def test_statistic_is_not_the_wind(attributes, check):
    wind = known_dataset()
    check(wind.assign(u10=wind.u10.assign_attrs(attributes)), refused="no 10 m u wind")


def test_members_without_numbers_and_quantiles(check):
    ensemble = xarray.concat([known_dataset() + each for each in (-1, 0, 1)], "sample")
    check(ensemble, refused="&background member")
    check(ensemble, member=1)
    check(ensemble, member="mean")
    check(ensemble.quantile(0.9, "sample"), refused="no 10 m u wind.*percentile")


def test_members_by_their_labels_or_on_a_dimension_of_any_name(check):
    ensemble = xarray.concat([known_dataset() + each for each in (0, -1, 1)], "record")
    check(ensemble, refused="&background member")
    check(ensemble, member="mean")
    check(ensemble.rename(record="level"), member="mean", refused="3 different fields")
    for labels, first in ((["mem001", "mem002", "mem003"], 1), (["a", "b", "c"], 0)):
        marked = "record", labels, {"standard_name": "realization"}
        check(ensemble.assign_coords(record=marked), member=first)


def test_spread_that_only_the_history_tells_of(check):
    check(known_dataset().assign_attrs(history="cdo -O ensstd a.nc b.nc c.nc"), refused="spread")
    check(known_dataset().assign_attrs(history="cdo -O ensmean a.nc b.nc c.nc"))


@pytest.mark.parametrize("operator", ["timstd", "-daystd1", "runvar,3", "ymonpctl,90"])
def test_statistic_over_time_that_only_the_history_tells_of(operator, check):
    check(known_dataset().assign_attrs(history=f"cdo {operator} a.nc b.nc"), refused="derived")
    check(known_dataset().assign_attrs(history="cdo copy yearvars.nc b.nc"))


def test_grib_1_that_cdo_names_by_number(check):
    def numbered(table, u, v):
        wind = known_dataset().rename(u10=u, v10=v)
        return wind.assign(
            {x: wind[x].drop_attrs(deep=False).assign_attrs(table=table) for x in (u, v)}
        )

    check(numbered(128, "var165", "var166"))
    check(numbered(140, "var165", "var166"), refused="no 10 m u wind")
    height = "height", [10.0], {"units": "m", "positive": "up"}
    check(numbered(2, "var33", "var34").expand_dims("height").assign_coords(height=height))
    check(numbered(2, "var33", "var34"), refused="&fields u = 'var33', v = 'var34'")


def test_era5_as_ncar_names_it(check):
    check(known_dataset().rename(u10="VAR_10U", v10="VAR_10V"))


def test_axes_that_only_the_mapping_calls_degrees(check):
    wind = known_dataset().rename(latitude="y", longitude="x").drop_attrs()
    wind = wind.assign({name: x.assign_attrs(grid_mapping="crs") for name, x in wind.items()})
    check(wind.assign(crs=((), 0, pyproj.CRS(4326).to_cf())))


@pytest.mark.parametrize(
    ("attributes", "turn"),
    [
        ({"long_name": "Direction towards which the wind blows"}, 0),
        ({"long_name": "wind direction (blowing to)"}, 0),
        ({"long_name": "wind direction, oceanographic convention"}, 0),
        ({"long_name": "wind direction relative to north"}, 180),
        ({"long_name": "wind direction, from north towards east"}, 180),
        ({"long_name": "not oceanographic", "standard_name": "wind_from_direction"}, 180),
    ],
)
def test_direction_whose_sense_is_in_words(attributes, turn, check):
    wind = known_dataset().drop_attrs()
    direction = (np.degrees(np.arctan2(wind.u10, wind.v10)) + turn) % 360
    polar = {"si10": np.hypot(wind.u10, wind.v10), "wdir10": direction.assign_attrs(attributes)}
    check(xarray.Dataset(polar))


def test_starts_that_share_one_lead_time(check):
    starts = known_dataset().time.values - 6 * HOUR
    check(known_dataset().assign_coords(time=starts, step=("time", [6 * HOUR] * 2)))
    named = "time", starts, {"standard_name": "time"}
    check(known_dataset().assign_coords(time=named, prediction_timedelta=6 * HOUR))
    check(known_dataset().assign_coords(step=("time", [3 * HOUR, 9 * HOUR])))


def test_cut_of_three_columns_across_greenwich(check):
    cut = known_dataset(longitude=(0, 10, 350))
    check(cut)
    assert np.isnan(wind_at(cut, 20, 100, NOON)).all()


def test_rows_in_a_flat_list_follow_the_meridians(check):
    check(known_dataset().stack(values=["latitude", "longitude"]).reset_index("values"))


def test_grids_that_converters_misplace_are_refused(check):
    westwards = known_dataset()
    westwards.u10.attrs["GRIB_iScansNegatively"] = 1
    check(westwards, refused="cfgrib misplaces")
    # What CDO 2.1.1 made of a GRIB grid with the parallels -30 and -60.
    mapping = {
        "grid_mapping_name": "lambert_conformal_conic",
        "standard_parallel": [30.0, 60.0],
        "longitude_of_central_meridian": 170.0,
        "latitude_of_projection_origin": 60.0,
        "false_northing": 21640127.0,
        "latitudeOfFirstGridPointInDegrees": -55.0,
    }
    southern = known_dataset().rename(latitude="y", longitude="x").assign(map=((), 0, mapping))
    southern.x.attrs["units"] = southern.y.attrs["units"] = "km"
    southern.u10.attrs["grid_mapping"] = southern.v10.attrs["grid_mapping"] = "map"
    check(southern, axes="earth", refused="wrong hemisphere")


def test_speed_and_the_direction_that_it_blows_to(check):
    wind = known_dataset()
    towards = np.arctan2(wind.u10, wind.v10) % (2 * np.pi)
    polar = {
        "ff": (np.hypot(wind.u10, wind.v10) * 3.6).assign_attrs(
            units="kilometre hour^-1", standard_name="wind_speed"
        ),
        "dd": towards.assign_attrs(units="rad", standard_name="wind_to_direction"),
    }
    check(xarray.Dataset(polar), refused="&fields speed = 'ff', direction = 'dd'")
    check(xarray.Dataset(polar), speed="ff", direction="dd")


@pytest.mark.parametrize(
    ("spelling", "factor"),
    [
        ("ms-1", 1),
        ("meter.second-1", 1),
        ("m s^{-1}", 1),
        ("mile/hour", 0.44704),
        ("0.1 m/s", 0.1),
        ("s/m", None),
        ("K", None),
        ("fast", None),
    ],
)
def test_units_of_speed(spelling, factor):
    assert SPEED.conversion(spelling) == (factor and pytest.approx((factor, 0)))


def test_cut_across_greenwich(check):
    check(known_dataset(longitude=[0, 10, 20, 340, 350]))


def projected(proj, mapping, units="m", place=(20, -5)):
    """The known wind round a place, on a map that PROJ draws from its own parameters."""
    project, metres = pyproj.Proj(proj + " +R=6371000 +over"), {"m": 1, "km": 1000}[units]
    x, y = (each + np.arange(-3, 4) * 5e4 + 1e4 for each in project(place[1], place[0]))
    east, north = project(*np.meshgrid(x, y), inverse=True)
    fields = {
        name: (("y", "x"), values, standard | {"grid_mapping": "crs"})
        for name, values, standard in zip(
            ("u10", "v10"), known_wind(north, east), (EASTWARD, NORTHWARD), strict=True
        )
    }
    axes = {
        name: (name, each / metres, {"units": units}) for name, each in {"x": x, "y": y}.items()
    }
    crs = {"crs": ((), 0, mapping | {"earth_radius": 6371000.0})}
    return xarray.Dataset(fields | crs, axes | {"time": np.datetime64(NOON, "s")}), north, east


LAMBERT = (
    "+proj=lcc +lat_1=35 +lat_0=10 +lon_0=15 +x_0=400000 +y_0=-90000",
    {
        "grid_mapping_name": "lambert_conformal_conic",
        "standard_parallel": 35.0,
        "latitude_of_projection_origin": 10.0,
        "longitude_of_central_meridian": 15.0,
        "false_easting": 400.0,
        "false_northing": -90.0,
    },
    "km",
)


def test_lambert_with_one_parallel_and_a_false_origin_in_kilometres(check):
    check(projected(*LAMBERT)[0])


def test_south_polar_map_whose_parallel_has_no_sign(check):
    mapping = {
        "grid_mapping_name": "polar_stereographic",
        "standard_parallel": 71.0,
        "latitude_of_projection_origin": -90.0,
        "straight_vertical_longitude_from_pole": 40.0,
    }
    check(
        projected("+proj=stere +lat_0=-90 +lat_ts=-71 +lon_0=40", mapping, place=(-60, 9))[0],
        (-60, 9),
    )


@pytest.mark.parametrize(
    ("proj", "kind", "origin", "scale"),
    [
        ("stere +lat_0=90 +lat_ts=60", "polar_stereographic", 90.0, {"standard_parallel": 60.0}),
        ("stere +lat_0=90 +k=0.9", "polar_stereographic", 90.0, {SCALE: 0.9}),
        ("merc +k=0.9", "mercator", 0.0, {SCALE: 0.9}),
        ("lcc +lat_0=9 +lat_1=30", "lambert_conformal_conic", 9.0, {"standard_parallel": 30.0}),
        ("laea +lat_0=50", "lambert_azimuthal_equal_area", 50.0, {}),
    ],
)
def test_map_needs_its_scale_and_any_name_for_its_meridian(proj, kind, origin, scale, check):
    mapping = {
        "grid_mapping_name": kind,
        "longitude_of_projection_origin": 15.0,
        "latitude_of_projection_origin": origin,
    }
    check(projected(f"+proj={proj} +lon_0=15", mapping | scale)[0])
    if scale:
        check(projected(f"+proj={proj} +lon_0=15", mapping)[0], refused="incomplete")


def test_earth_with_one_axis_is_a_sphere():
    dataset = projected(*LAMBERT)[0]
    expected = wind_at(dataset, 20, -5, NOON)
    dataset.crs.attrs["semi_major_axis"] = dataset.crs.attrs.pop("earth_radius")
    np.testing.assert_allclose(wind_at(dataset, 20, -5, NOON), expected, atol=1e-9)


def test_positions_overrule_a_map_that_is_a_little_out_or_has_no_units(check):
    dataset, north, east = projected(*LAMBERT)
    positions = {"lat": (("y", "x"), north), "lon": (("y", "x"), east)}
    dataset.crs.attrs["false_northing"] += 25
    check(dataset.assign_coords(positions))
    dataset.x.attrs = dataset.y.attrs = {}
    check(dataset.assign_coords(positions))
    check(dataset, refused="x has no units")


def test_mercator_beyond_the_date_line(check):
    mapping = {
        "grid_mapping_name": "mercator",
        "standard_parallel": 20.0,
        "longitude_of_projection_origin": 0.0,
    }
    check(projected("+proj=merc +lat_ts=20", mapping, place=(-30, 190))[0], (-30, -170))


def test_mapping_must_be_whole_and_agree_with_the_positions(check):
    dataset, north, east = projected(*LAMBERT)
    check(
        dataset.assign_coords(lat=(("y", "x"), north + 1), lon=(("y", "x"), east)),
        refused="cells from where",
    )
    del dataset.crs.attrs["longitude_of_central_meridian"]
    check(dataset, refused="incomplete")
    check(
        dataset.assign_coords(lat=(("y", "x"), north), lon=(("y", "x"), east)).transpose("x", "y")
    )


def test_eastward_is_not_believed_of_a_converted_grib(check):
    dataset = projected(*LAMBERT)[0].assign_attrs(
        CDO="2.1.1", history="cdo -f nc copy fc.grb fc.nc"
    )
    check(dataset, refused="wind_axes")
    check(dataset, axes="earth")


def test_fv3_whose_axes_only_count_its_points(check):
    _, north, east = projected(*LAMBERT)
    across, count = ("grid_yt", "grid_xt"), np.arange(1.0, 8)
    u, v = known_wind(north, east)
    dataset = xarray.Dataset(
        {
            "ugrd10m": (across, u),
            "vgrd10m": (across, v),
            "lat": (across, north),
            "lon": (across, east % 360),
        },
        {
            "grid_yt": ("grid_yt", count, {"units": "degrees_N"}),
            "grid_xt": ("grid_xt", count, {"units": "degrees_E"}),
            "time": np.datetime64(NOON, "s"),
        },
    )
    check(dataset, refused="wind_axes")
    check(dataset, axes="earth")
    check(dataset.drop_vars(["lat", "lon"]), refused="no latitudes for its 7 by 7 points")


def test_zarr_is_read_only_where_it_is_needed(tmp_path):
    """The store is written by hand, and every chunk but those at the cell is damaged."""
    pytest.importorskip("zarr")

    store = tmp_path / "era5.zarr"
    arrays = {
        "time": (np.arange(0.0, 48, 3), {"units": "hours since 2020-01-01"}),
        "lat": (np.arange(0.0, 40, 5), {}),
        "lon": (np.arange(-40.0, 0, 5), {}),
        "10m_u_component_of_wind": (np.full((16, 8, 8), 7.0), {}),
        "10m_v_component_of_wind": (np.full((16, 8, 8), 1.0), {}),
    }
    for name, (values, attributes) in arrays.items():
        is_field, folder = values.ndim == 3, store / name
        folder.mkdir(parents=True)
        layout = {"shape": values.shape, "chunks": [1, 4, 4] if is_field else values.shape}
        plain = {"dtype": "<f8", "compressor": None, "filters": None, "fill_value": "NaN"}
        (folder / ".zarray").write_text(
            json.dumps(layout | plain | {"order": "C", "zarr_format": 2})
        )
        dimensions = {"_ARRAY_DIMENSIONS": ["time", "lat", "lon"] if is_field else [name]}
        (folder / ".zattrs").write_text(json.dumps(attributes | dimensions))
        for chunk in np.ndindex((16, 2, 2) if is_field else 1):
            content = values[0, :4, :4].tobytes() if chunk == (4, 0, 0) else b"damaged"
            (folder / ".".join(map(str, chunk))).write_bytes(
                content if is_field else values.tobytes()
            )
    (store / ".zgroup").write_text('{"zarr_format": 2}')
    cells, _ = run_messages(tmp_path, ascat(), overrides=[f"background.files={store}"])
    assert (cells.u_background[0], cells.v_background[0]) == (7, 1)


@pytest.mark.parametrize("way", [1, -1])
def test_winds_along_a_grid_that_is_given_by_positions(way, check):
    dataset, north, east = projected(*LAMBERT)
    u, v = known_wind(north, east)
    wind, across = along_grid(u + 1j * v, north, east), ("y", "x")
    dataset = dataset.drop_vars(["u10", "v10", "crs"]).assign(
        x_wind_10m=(across, wind.real),
        y_wind_10m=(across, wind.imag),
        lat=(across, north),
        lon=(across, east),
    )
    check(dataset.isel(x=slice(None, None, way), y=slice(None, None, -1)))


def test_reference_time_of_an_analysis_is_its_valid_time(check):
    dataset = known_dataset()
    dataset.time.attrs = {"standard_name": "time", "long_name": "reference time of the field"}
    check(dataset)


def test_times_with_a_zone():
    dataset = known_dataset()
    local = dataset.indexes["time"].tz_localize("UTC").tz_convert(timezone(timedelta(hours=2)))
    np.testing.assert_allclose(
        wind_at(dataset.assign_coords(time=local), 20, -5, NOON), [[7], [-0.25]]
    )
