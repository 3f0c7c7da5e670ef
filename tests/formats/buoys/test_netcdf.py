"""But for the RAMA mooring, the files are made here, after each format's description."""

import netCDF4
import numpy as np
import pytest
from numpy.testing import assert_allclose

from assimprep import InputError, read_buoys

HOURS = {"units": "hours since 2024-01-15 00:00:00", "standard_name": "time"}
SPEED = {"standard_name": "wind_speed", "units": "m s-1"}
FROM = {"standard_name": "wind_from_direction", "units": "degree"}
NORTH = {"standard_name": "latitude", "units": "degrees_north"}
EAST = {"standard_name": "longitude", "units": "degrees_east"}
NAN = np.nan


@pytest.fixture
def read(tmp_path):
    def saved_and_read(variables, attributes=(), **options):
        """Each variable is its dimensions, its values and its attributes."""
        with netCDF4.Dataset(tmp_path / "buoy.nc", "w") as dataset:
            dataset.setncatts(dict(attributes))
            for name, (dimensions, values, own) in variables.items():
                values = np.asarray(values)
                for dimension, size in zip(dimensions.split(), values.shape, strict=True):
                    if dimension not in dataset.dimensions:
                        dataset.createDimension(dimension, size)
                stored = dataset.createVariable(name, values.dtype, dimensions.split())
                stored.setncatts(own)
                stored[...] = values
        return read_buoys(tmp_path / "buoy.nc", **options)

    return saved_and_read


def one_station(**changed):
    return {
        "time": ("time", [0, 1], HOURS),
        "lat": ("", -40.0, NORTH),
        "lon": ("", 200.0, EAST),
        "z": ("", 4.0, {"standard_name": "height", "units": "m"}),
        "a": ("time", [5.0, 6.0], SPEED),
        "b": ("time", [270.0, 270.0], FROM),
    } | changed


def test_real_rama_mooring(data):
    reports = read_buoys(data / "buoys/rama_met12n90e_hr.cdf")
    noon = reports[reports.time == np.datetime64("2025-04-20T12:00")]
    assert (len(reports), set(reports.height)) == (1264, {4})
    assert_allclose([noon.u, noon.v, noon.latitude, noon.longitude], [[0.5], [1.5], [12], [90]])
    assert 300 < noon.air_temperature[0] < noon.sea_temperature[0] < 305


def test_pmel_without_its_dimensions_keeps_the_anemometers_height(data, tmp_path):
    xarray = pytest.importorskip("xarray")
    with xarray.open_dataset(data / "buoys/rama_met12n90e_hr.cdf") as dataset:
        flat = dataset.squeeze().drop_encoding()
        flat.to_netcdf(tmp_path / "flat.nc")
        flat.to_dataframe().to_csv(tmp_path / "flat.csv")
    for name in ("flat.nc", "flat.csv"):
        assert set(read_buoys(tmp_path / name).height) == {4}  # the hygrometer is at 3 m


def test_pmel_with_no_components_and_its_older_clock(read):
    def series(*values, units=" "):
        return "time depth lat lon", np.reshape(values, (4, 1, 1, 1)), {"units": units}

    reports = read(
        {
            "time": ("time", [2451545] * 4, {"units": "True Julian Day"}),
            "time2": ("time", np.arange(4) * 3_600_000, {"units": "msec since 0:00 GMT"}),
            "depth": ("depth", [-4.0], {"units": "m"}),
            "lat": ("lat", [0.0], {"units": "degree_north"}),
            "lon": ("lon", [250.0], {"units": "degree_east"}),
            "WS_401": series(1e35, 5, 6, 7, units="m s-1"),
            "WD_410": series(1e35, 90, 90, 90, units="degrees"),
            "QWS_5401": series(0, 3, 2, 5),
            "QWD_5410": series(0, 1, 4, 2),
        }
    )
    assert reports.time.astype(str).tolist() == ["2000-01-01T01:00:00"]
    assert_allclose([reports.u, reports.longitude, reports.height], [[5], [-110], [4]])


def test_ndbc(read):
    def series(values, **attributes):
        return "time latitude longitude", np.reshape(values, (3, 1, 1)), attributes

    variables = {
        "time": ("time", [0, 600, 1200], {"units": "seconds since 1970-01-01 00:00:00 UTC"}),
        "latitude": ("latitude", np.float32([42.346]), NORTH),
        "longitude": ("longitude", np.float32([-70.651]), EAST),
        "wind_dir": series([99, 999, 180], units="degrees_true"),
        "wind_spd": series([4.0, 4.0, 99.0], units="meters/second"),
        "gust": series([9.0] * 3, **SPEED),
        "wave_height": series([2.0] * 3, units="meters"),
        "air_pressure": series([1000.0] * 3, units="hPa"),
        "air_temperature": series([10.0] * 3, units="degree_Celsius"),
    }
    with pytest.raises(InputError, match="no height for 44013"):
        read(variables, {"station": "44013"})
    reports = read(variables, height=4.1)
    found = reports.speed, reports.direction, reports.latitude, reports.pressure
    assert_allclose([*found, reports.air_temperature], [[4], [99], [42.346], [1e5], [283.15]])


@pytest.mark.parametrize("positions", [1, 4])
def test_copernicus(read, positions):
    def at_level(level, values, attributes):
        full = np.full((4, 3), NAN)
        full[:, level] = values
        return "TIME DEPTH", full, attributes

    down = {"standard_name": "depth", "positive": "down", "units": "m"}
    reports = read(
        {
            "TIME": (
                "TIME",
                [27042.5, 27043, 27044, 27045],
                {"units": "days since 1950-01-01T00:00:00Z"},
            ),
            "LATITUDE": ("LATITUDE", [43.5] * positions, NORTH),
            "LONGITUDE": ("LONGITUDE", [-3.0] * positions, EAST),
            "POSITION_QC": ("POSITION", [7, 1, 1, 4][:positions], {}),
            "DEPH": ("TIME DEPTH", [[-3.0, 0.5, 50]] * 4, down),
            "WSPD": at_level(0, [5, 6, 7, NAN if positions == 1 else 8], SPEED),
            "WSPD_QC": at_level(0, [1, 4, 1, 1], {}),
            "WDIR": at_level(0, 180, FROM),
            "WDIR_QC": at_level(0, [1, 1, 3, 1], {}),
            "TEMP": (
                "TIME DEPTH",
                [[NAN, 15, 9]] * 4,
                {"standard_name": "sea_water_temperature", "units": "degrees_C"},
            ),
            "PRES": at_level(2, 50, {"standard_name": "sea_water_pressure", "units": "dbar"}),
        },
        {"platform_code": "6200024"},
    )
    assert (reports.time.astype(str).tolist(), *reports.station) == (
        ["2024-01-15T12:00:00"],
        "6200024",
    )
    assert_allclose([reports.v, reports.height, reports.sea_temperature], [[5], [3], [288.15]])


@pytest.mark.parametrize(
    "form", ["orthogonal", "transposed", "incomplete", "contiguous", "indexed"]
)
def test_cf_forms_of_several_stations(read, form):
    dimensions, speed, time, extra = {
        "orthogonal": ("station t", [[1, 2], [NAN, 3]], ("t", [0, 1]), {}),
        "transposed": ("t station", [[1, NAN], [2, 3]], ("t", [0, 1]), {}),
        "incomplete": ("station t", [[1, 2], [3, NAN]], ("station t", [[0, 1], [1, NAN]]), {}),
        "contiguous": (
            *("t", [1, 2, 3], ("t", [0, 1, 1])),
            {"n": ("station", [2, 1], {"sample_dimension": "t"})},
        ),
        "indexed": (
            *("t", [2, 3, 1], ("t", [1, 1, 0])),
            {"i": ("t", [0, 1, 0], {"instance_dimension": "station"})},
        ),
    }[form]
    variables = {
        "name": ("station letter", [[b"A", b""], [b"B", b"2"]], {"cf_role": "timeseries_id"}),
        "when": (*time, HOURS),
        "y": ("station", [10.0, -20.0], NORTH),
        "x": ("station", [30.0, 350.0], EAST),
        "alt": ("station", [4.0, 5.0], {"standard_name": "height", "units": "m"}),
        "a": (dimensions, speed, SPEED),
        "b": (
            dimensions,
            np.full(np.shape(speed), 90),
            FROM | {"standard_name": "wind_to_direction"},
        ),
    }
    reports = read(variables | extra, {"featureType": "timeSeries"})
    assert reports.station.tolist() == ["A", "A", "B2"]
    assert reports.time.astype("M8[h]").astype(int).tolist() == [473688, 473689, 473689]
    assert_allclose(
        [reports.u, reports.longitude, reports.height], [[1, 2, 3], [30, 30, -10], [4, 4, 5]]
    )


def test_knots_and_flags_that_explain_themselves(read):
    flags = {"flag_values": [0, 1], "flag_meanings": "good bad"}
    speed = "time", [36.0, 6.0], SPEED | {"units": "knots", "ancillary_variables": "check"}
    reports = read(one_station(a=speed, check=("time", [0, 1], flags)))
    assert_allclose([reports.u, reports.longitude], [[18.52], [-160]])


def test_position_and_height_in_global_attributes(read):
    series = {name: one_station()[name] for name in ("time", "a", "b")}
    stated = {
        f"geospatial_{x}_{end}": at for x, at in (("lat", 1), ("lon", 2)) for end in ("min", "max")
    }
    reports = read(series, stated | {"anemometer_height": "4.1 m"})
    assert (reports.latitude[0], reports.longitude[0], reports.height[0]) == (1, 2, 4.1)
    with pytest.raises(InputError, match="no position"):
        read(series, stated | {"geospatial_lat_max": 5}, height=4)


def test_stations_without_positions_are_not_taken_for_levels(read):
    variables = {
        "time": ("time", [0], HOURS),
        "station": ("station", [41001, 41002], {}),
        "a": ("station time", [[5], [6]], SPEED),
        "b": ("station time", [[90], [90]], FROM),
    }
    with pytest.raises(InputError, match="no position for 41001, 41002"):
        read(variables, height=4)


def test_pmel_components_go_by_the_quality_of_the_speed(read):
    wind = "time", [1.0, 2.0], {"units": "m s-1"}
    variables = one_station(WU_422=wind, WV_423=wind, QWS_5401=("time", [5, 2], {}))
    assert read(
        {name: x for name, x in variables.items() if len(name) > 1}, height=4
    ).u.tolist() == [2]


def test_the_anemometer_nearest_ten_metres(read):
    levels = {
        "z": ("z", [4.0, 12.0], {"standard_name": "height", "units": "m"}),
        "a": ("time z", [[5, 6], [7, NAN]], SPEED),
        "b": ("time z", [[270, 270], [270, NAN]], FROM),
    }
    reports = read(one_station(**levels))
    assert_allclose([reports.u, reports.height], [[6, 7], [12, 4]])


@pytest.mark.parametrize(
    ("name", "codes", "said"),
    [
        ("a_qc", [0, 1], {"quality_good": 0, "quality_bad": 1}),
        ("a_qc_agg", [1, 4], {"flag_values": [1, 4], "flag_meanings": "PASS FAIL"}),
        ("a_quality_control", [1, 4], {}),
        ("qc_a", [2, 3], {}),
        ("check", [0, 2], {"flag_masks": [1, 2], "flag_meanings": "sensor_failed spike"}),
    ],
)
def test_quality_codes_however_they_are_declared(read, name, codes, said):
    speed = "time", [5.0, 6.0], SPEED | {"ancillary_variables": "check"}
    assert read(one_station(a=speed, **{name: ("time", codes, said)})).speed.tolist() == [5]


@pytest.mark.parametrize(
    ("name", "said"),
    [
        ("height", {"long_name": "Significant wave height"}),
        ("mixing_height", {}),
        ("HEIGHT_AIRT", {"standard_name": "height"}),
        ("alt", {"standard_name": "altitude"}),
        ("z", {"long_name": "Site elevation"}),
    ],
)
def test_the_height_of_something_else_is_not_the_anemometers(read, name, said):
    variables = {x: each for x, each in one_station().items() if x != "z"}
    assert read(variables | {name: ("", 2.0, said | {"units": "m"})}, height=4).height[0] == 4


@pytest.mark.parametrize(
    "link",
    [
        ("station", [1, 1], {"sample_dimension": "time"}),
        ("time", [0, 1, -9], {"instance_dimension": "station", "missing_value": -9}),
    ],
)
def test_ragged_arrays_with_room_to_spare(read, link):
    variables = one_station(
        time=("time", [0, 0, 0], HOURS),
        lat=("station", [1.0, 2.0], NORTH),
        a=("time", [5, 6, 7], SPEED),
        b=("time", [270] * 3, FROM),
        link=link,
    )
    reports = read(variables)
    assert_allclose([reports.u, reports.latitude], [[5, 6], [1, 2]])


def test_a_bare_name_yields_to_what_is_said_of_the_directions(read):
    def eastward(said, **options):
        return read(one_station(b=("", 0, {}), WDIR=("time", [90, 90], said)), **options).u[0]

    assert [eastward({}), eastward({}, directions="towards")] == [-5, 5]
    assert eastward({"long_name": "Wind direction (blowing towards)"}) == 5
    with pytest.raises(InputError, match=r"a comment suggests.*give --directions"):
        eastward({"comment": "Oceanographic"})
    assert eastward({"comment": "Oceanographic"}, directions="towards") == 5


@pytest.mark.parametrize("format", ["NETCDF3_CLASSIC", "NETCDF4"])
def test_only_a_variable_that_is_read_can_end_in_too_many_zeros(format, tmp_path):
    random, count = np.random.default_rng(0), 2000
    series = {
        "time": (np.arange(count), HOURS),
        "direction": (random.uniform(1, 359, count), FROM),
        "speed": (random.uniform(1, 20, count), SPEED),
        "sunshine": (random.uniform(1, 900, count) * (np.arange(count) < 1500), {}),
    }
    with netCDF4.Dataset(path := tmp_path / "buoy.nc", "w", format=format) as dataset:
        dataset.createDimension("time", count)
        for name, (values, attributes) in series.items():
            dataset.createVariable(name, "f8", "time").setncatts(attributes)
            dataset[name][:] = values
    assert_allclose(read_buoys(path, (0, 0), 4).speed, series["speed"][0], atol=1e-4)
    if format == "NETCDF3_CLASSIC":
        path.write_bytes(path.read_bytes()[: -8 * 2500] + bytes(8 * 2500))
        with pytest.raises(InputError, match="20,000 bytes are zeros"):
            read_buoys(path, (0, 0), 4)


def test_a_level_with_half_a_wind_is_passed_over(read):
    levels = {
        "z": ("z", [4.0, 10.0], {"standard_name": "height", "units": "m"}),
        "a": ("time z", [[5, 6]] * 2, SPEED),
        "b": ("time z", [[270, NAN]] * 2, FROM),
    }
    assert read(one_station(**levels)).height.tolist() == [4, 4]


@pytest.mark.parametrize(
    ("changed", "cause"),
    [
        ({"t": ("time", [9.0, 9.0], {"coordinates": "z"})}, "no height"),
        ({"z": ("", 0.0, {"standard_name": "depth", "units": "m"})}, "no height"),
        ({"b": ("time", [1, 2], {}), "wind_direction": ("time", [1, 2], {})}, "give --directions"),
        ({"a": ("time", [5, 6], SPEED | {"units": "Bft"})}, "'Bft', which is not known"),
        ({"c": ("time", [5, 6], SPEED)}, "both a and c"),
        ({"a": ("time", [5, 6], {})}, "it has no eastward_wind"),
        ({"a_qc": ("time", [0, 1], {})}, "the 0 in a_qc may be a good code or a bad one"),
        ({"b": ("time", [1, 2], FROM | {"long_name": "Wind (magnetic)"})}, "magnetic north"),
    ],
    ids=range(8),
)
def test_refusals(read, changed, cause):
    with pytest.raises(InputError, match=f"buoy.nc: .*{cause}"):
        read(one_station(**changed))


@pytest.mark.parametrize("name", ["netcdf/ascat_20210705_*.nc", "background/hourly_latlon.nc"])
def test_other_winds_do_not_pass_for_buoys(data, name):
    with pytest.raises(InputError, match=r"a grid or a swath|no eastward_wind"):
        read_buoys(data / name, height=10)
