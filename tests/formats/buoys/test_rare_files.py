"""Layouts and damage that few buoy files have."""

import gzip
import zipfile

import numpy as np
import pytest
import xarray
from numpy.testing import assert_allclose

from assimprep import InputError, read_buoys

HERE = {"position": (10, 20), "height": 4}
SPEED = {"standard_name": "wind_speed", "units": "m s-1"}
HOURS = {"units": "hours since 2024-01-15 00:00:00"}
PMEL = " Depth (M):  -4  -4  -4  -4 QUALITY\n YYYYMMDD HHMM  UWND  VWND  WSPD  WDIR\n"
NDBC = "#YY  MM DD hh mm WDIR WSPD GST\n"
TABLE = "time,speed,direction"


@pytest.fixture
def text(tmp_path):
    def saved_and_read(content, **options):
        (tmp_path / "buoy.txt").write_text(content)
        return read_buoys(tmp_path / "buoy.txt", **HERE | options)

    return saved_and_read


@pytest.fixture
def netcdf(tmp_path):
    def saved_and_read(**changed):
        variables = {
            "time": ("time", [0, 1], HOURS),
            "a": ("time", [5.0, 6.0], SPEED),
            "b": ("time", [270, 270], {"standard_name": "wind_from_direction", "units": "degree"}),
        }
        kept = {name: each for name, each in (variables | changed).items() if each}
        xarray.Dataset(kept).to_netcdf(tmp_path / "buoy.nc")
        return read_buoys(tmp_path / "buoy.nc", **HERE)

    return saved_and_read


def test_pmel_quality_that_is_headed_a_line_above(text):
    rows = " 20200101 0000 -3.0 4.0 5.0 323.1 22\n 20200101 0010 3.0 4.0 5.0 36.9 52\n"
    assert_allclose(text(PMEL + rows).u, [-3])


@pytest.mark.parametrize(
    ("heading", "row"),
    [(PMEL, " 20200101 0000 5.0 0.0 5.0 90.0 22\n"), (NDBC, "2020 01 01 00 00 270 5.0 6.0\n")],
    ids=["PMEL", "NDBC"],
)
def test_heading_without_rows_is_passed_over(heading, row, text):
    assert_allclose(text(heading + row + heading).u, [5])


def test_pressure_in_an_unknown_unit_costs_no_wind(text, caplog):
    reports = text(f"{TABLE},pressure (K)\n2024-01-15 12:00,5,270,1000\n")
    assert_allclose([reports.u, reports.pressure], [[5], [np.nan]])
    assert "its pressure is not used" in caplog.text


def test_row_with_a_bad_position_is_left_out(text):
    rows = "2024-01-15 12:00,5,270,10,20,1\n2024-01-15 13:00,6,270,10,20,4\n"
    assert_allclose(text(f"{TABLE},lat,lon,latitude_qc\n{rows}", position=None).u, [5])


def test_reports_tell_their_columns_and_their_number(text):
    reports = text(f"{TABLE}\n2024-01-15 12:00,5,270\n")
    assert ("height" in reports, "gust" in reports) == (True, False)
    assert repr(reports) == "<Buoys: 1 reports of 1 stations>"


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (PMEL + " 20200101 0000 -3.0 4.0 5.0 22\n", "line 3: it has 6 fields, and its heading 7"),
        (PMEL + " 20200101 0000 -3.0 4.0 5.0 323.1 222\n", "do not have a digit for each"),
        (f"{TABLE},wspd\n2024-01-15 12:00,5,270,6\n", "two columns give the speed"),
        (f"{TABLE}\n202413151200,5,270\n", "202413151200"),
        (f"{TABLE}\n12:00 pm,5,270\n", "12:00 pm"),
        (f'{TABLE}\n2024-01-15 12:00,5,"{"7" * 200_000}"\n', "it is not a table"),
        (f"{TABLE}\nmean,5,270\n", "there are no rows of numbers"),
    ],
    ids=["short row", "codes", "two speeds", "month 13", "no date", "endless field", "summary"],
)
def test_text_that_leaves_doubt_is_refused(content, cause, text):
    with pytest.raises(InputError, match=cause):
        text(content)


@pytest.mark.parametrize(
    ("listed", "cause"),
    [("station,depth,year\nA,4,2020\n", "latitude"), ("station,height\nA,4\n", "no height for")],
)
def test_station_table_that_does_not_help_is_named(listed, cause, text, tmp_path):
    (path := tmp_path / "stations.csv").write_text(listed)
    with pytest.raises(InputError, match=cause):
        text(f"{TABLE}\n2024-01-15 12:00,5,270\n", height=None, stations=path)


@pytest.mark.parametrize(
    ("member", "cause"),
    [(".hidden", "no buoy's file in it"), ("[Content_Types].xml", "save a spreadsheet as CSV")],
)
def test_archive_without_reports_is_named(member, cause, tmp_path):
    with zipfile.ZipFile(tmp_path / "buoy", "w") as archive:
        archive.writestr(member, "<xml/>")
    with pytest.raises(InputError, match=cause):
        read_buoys(tmp_path / "buoy")


def test_pattern_that_matches_nothing_is_an_error(tmp_path):
    with pytest.raises(InputError, match="no file matches it"):
        read_buoys(tmp_path / "*.txt")


def test_current_called_u_and_v_is_not_the_wind(netcdf):
    current = "time", [0.5, 0.5], {"units": "m s-1"}
    assert_allclose(netcdf(u=current, v=current).u, [5, 6])


def test_quality_codes_as_characters_with_their_values_in_words(netcdf):
    meanings = {"flag_values": "2, 7", "flag_meanings": "bad_data good_data"}
    assert_allclose(netcdf(a_qc=("time", np.array(["2", "7"], object), meanings)).u, [6])


def test_compressed_classic_netcdf(netcdf, tmp_path):
    netcdf()
    stored = xarray.load_dataset(tmp_path / "buoy.nc", decode_times=False)
    stored.to_netcdf(tmp_path / "classic.nc", format="NETCDF3_CLASSIC")
    (tmp_path / "buoy.gz").write_bytes(gzip.compress((tmp_path / "classic.nc").read_bytes()))
    assert_allclose(read_buoys(tmp_path / "buoy.gz", **HERE).u, [5, 6])


def test_temperature_in_an_unknown_unit_costs_no_wind(netcdf, caplog):
    reports = netcdf(c=("time", [9, 9], {"standard_name": "air_temperature", "units": "m"}))
    assert_allclose([reports.u, reports.air_temperature], [[5, 6], [np.nan] * 2])
    assert "so it is not used" in caplog.text


TWO_SPEEDS = ("time", "sensor"), [[5.0, 6.0]] * 2, SPEED
TWO_DIRECTIONS = *TWO_SPEEDS[:2], {"standard_name": "wind_from_direction", "units": "degree"}


@pytest.mark.parametrize(
    ("changed", "cause"),
    [
        ({"time": None}, "no variable gives the times of a"),
        ({"time": ("time", [0, 1], {"units": "hours since launch"})}, "has the time units"),
        ({"a": ("time", [5, 6], {"standard_name": "wind_speed"})}, "a has no units"),
        ({"a": TWO_SPEEDS}, "a and b differ in their levels"),
        ({"a": TWO_SPEEDS, "b": TWO_DIRECTIONS}, "several values at one time, and no heights"),
    ],
)
def test_netcdf_that_leaves_doubt_is_refused(changed, cause, netcdf):
    with pytest.raises(InputError, match=cause):
        netcdf(**changed)
