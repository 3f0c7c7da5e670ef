"""The made files follow NDBC's headings of each era, and the layout of PMEL's own reader."""

import bz2
import gzip
import lzma
import shutil

import numpy as np
import pytest
from numpy.testing import assert_allclose

from assimprep import InputError, UsageError, read_buoys

HERE = {"position": (42.346, -70.651), "height": 4.1}
NDBC_1998 = """\
YY MM DD hh WD   WSPD GST  WVHT  DPD   APD  MWD  BAR    ATMP  WTMP  DEWP  VIS
98 12 31 22 999 99.0 99.0 99.00 99.00 99.00 999 9999.0 999.0 999.0 999.0 99.0
98 12 31 23 099 10.0 11.0 99.00 99.00 99.00 999  999.0  20.0 999.0  10.0 99.0
"""
NDBC_2007 = """\
#YY  MM DD hh mm WDIR WSPD GST  WVHT   DPD   APD MWD   PRES  ATMP  WTMP  DEWP  VIS  TIDE
#yr  mo dy hr mn degT m/s  m/s     m   sec   sec degT   hPa  degC  degC  degC  nmi    ft
2007 01 01 00 50 360  5.0  6.0 99.00 99.00 99.00 999 1020.0 999.0   8.0 999.0 99.0 99.00
2007 01 01 01 50 999  5.0  6.0 99.00 99.00 99.00 999 1020.0 999.0   8.0 999.0 99.0 99.00
"""
LATEST = """\
#STN     LAT      LON  YYYY MM DD hh mm WDIR WSPD   GST WVHT  DPD APD MWD   PRES  PTDY  ATMP  WTMP
#text    deg      deg   yr mo day hr mn degT  m/s   m/s   m   sec sec degT   hPa   hPa  degC  degC
41001  34.700  -72.700 2024 06 15 14 50 270   8.0  10.3  1.5    7 5.2 200 1015.2  -1.2  22.3  24.1
MMIF1 -10.000  -99.900 2024 06 15 14 00 180   2.0    MM   MM   MM  MM  MM     MM    MM    MM    MM
44099  36.915  -75.720 2024 06 15 14 56  MM    MM    MM  1.0   10 5.5 100     MM    MM    MM  19.5
"""
PMEL = """\
 Location:  2S 110W  1 Jan 2020 to  2 Jan 2020 (     5 times,  2 blocks) Gen. Date Jun  6 2025
 Units: Winds (M/S), W. Dir (deg), -99.9 = missing, (1,1) is NE at sqrt(2) m/s
 Time: 0000  1 Jan 2020 to 0030  1 Jan 2020 (index       1 to       4,       4 times)
 Depth (M):       -4    -4    -4    -4    -3     1    -3 QUALITY SOURCE
 YYYYMMDD HHMM  UWND  VWND  WSPD  WDIR  AIRT   SST    RH SDATH SDATH
 20200101 0000  -3.0   4.0   5.0 323.1 25.00 26.00  80.0 23242 55555
 20200101 0010 -99.9 -99.9 -99.9 -99.9 25.00 26.00  80.0 00222 00555
 20200101 0020  -3.0   4.0   5.0 323.1 25.00 26.00  80.0 24222 55555
 20200101 0030 -99.9 -99.9   2.0  90.0 -9.99 26.00 -9.99 11020 55050
 Time: 1200  2 Jan 2020 to 1200  2 Jan 2020 (index       5 to       5,       1 times)
 Depth (M):     -3.5  -3.5  -3.5  -3.5 QUALITY
 YYYYMMDD HHMM  UWND  VWND  WSPD  WDIR SD
 20200102 1200   1.0   1.0   1.4  45.0 22
"""


@pytest.fixture
def read(tmp_path):
    def saved_and_read(text, name="buoy.txt", **options):
        content = text.encode()
        (tmp_path / name).write_bytes(gzip.compress(content) if name.endswith("gz") else content)
        return read_buoys(tmp_path / name, **options)

    return saved_and_read


def table(heading, *rows):
    lines = [f"2024-01-15 12:{at:02},10,20,4,{row}" for at, row in enumerate(rows)]
    return "\n".join([f"time,lat,lon,height,{heading}", *lines])


def test_real_ndbc_file(data):
    reports = read_buoys(data / "buoys/ndbc_44013.txt", **HERE)
    blowing = reports[reports.speed > 0]
    assert len(reports) == 6408 + 85
    assert reports.speed.sum() / 6408 == pytest.approx(4.8758, abs=5e-5)
    # Its first line, which is the newest: 3 m/s from 280°.
    assert (str(blowing.time[-1]), blowing.station[-1]) == ("2022-06-05T13:00:00", "44013")
    assert (blowing["u"][-1], blowing.v[-1]) == pytest.approx((2.954, -0.521), abs=1e-3)
    assert (blowing.longitude[0], blowing.height[0]) == (-70.651, 4.1)


@pytest.mark.parametrize("separator", [" ", ","])
def test_ndbc_before_minutes_and_centuries(read, separator):
    text = "\n".join(separator.join(line.split()) for line in NDBC_1998.splitlines())
    reports = read(text, "44013h1998.txt.gz", **HERE)
    assert reports.time.astype(str).tolist() == ["1998-12-31T23:00:00"]
    assert_allclose([reports.direction, reports.speed, reports.pressure], [[99], [10], [99900]])
    # The vapour pressures at 10 and 20 °C are 1228 and 2339 Pa.
    assert reports.relative_humidity[0] == pytest.approx(0.525, abs=0.005)
    assert np.isnan(reports.sea_temperature[0])


def test_ndbc_years_joined_in_one_file(read):
    reports = read(NDBC_1998 + NDBC_2007, **HERE)
    assert (len(reports), str(reports.time[1]), reports.v[1]) == (2, "2007-01-01T00:50:00", -5)


def test_ndbc_file_that_is_cut_short(read):
    with pytest.raises(InputError, match=r"line 4: '2007 01 01 01 50 999  5\.' is not a whole row"):
        read(NDBC_2007[: NDBC_2007.index("999  5.0") + 7], **HERE)


def test_latest_observations_keep_their_own_positions(read):
    reports = read(LATEST, **HERE)
    assert reports.station.tolist() == ["41001", "MMIF1"]
    assert_allclose([reports.longitude, reports.u], [[-72.7, -99.9], [8, 0]], atol=1e-9)


def test_pmel_text(read):
    reports = read(PMEL)
    assert reports.time.astype(str).tolist()[1:] == ["2020-01-01T00:30:00", "2020-01-02T12:00:00"]
    found = reports.u, reports.v, reports.height, reports.air_temperature, reports.sea_temperature
    expected = (
        [-3, 2, 1],
        [4, 0, 1],
        [4, 4, 3.5],
        [298.15, np.nan, np.nan],
        [np.nan, 299.15, np.nan],
    )
    assert_allclose(found, expected, atol=1e-9)
    assert (reports.latitude[2], reports.longitude[2], reports.station[2]) == (-2, -110, "2s110w")


def test_pmel_daily_means_are_warned_of(read, caplog):
    read(PMEL)
    assert "means over" not in caplog.text
    assert len(read(PMEL + " 20200103 1200   1.0   1.0   1.4  45.0 22\n")) == 4
    assert "means over a day or more" in caplog.text


def test_ndbc_drifters_and_hourly_extremes(read):
    reports = read("#YY MM DD hhmm LAT LON WDIR WSPD\n2024 01 15 1630 1 2 270 5\n", height=4)
    assert (str(reports.time[0]), reports.u[0]) == ("2024-01-15T16:30:00", 5)
    with pytest.raises(InputError, match="strongest wind"):
        read("#YY MM DD hh mm WSPD WDIR WTIME\n2024 01 15 16 50 7 120 1603\n", **HERE)
    assert read(LATEST.replace("MMIF1", "YYIF1"), height=4).station[1] == "YYIF1"


@pytest.mark.parametrize("module", [bz2, lzma])
def test_compressed_files(tmp_path, module):
    (path := tmp_path / "44013.txt.z").write_bytes(packed := module.compress(NDBC_2007.encode()))
    assert read_buoys(path, **HERE).v.tolist() == [-5]
    path.write_bytes(packed[:-20])
    with pytest.raises(InputError, match=r"44013\.txt\.z: it is a broken"):
        read_buoys(path, **HERE)


@pytest.mark.parametrize("kind", ["zip", "gztar"])
def test_archives(tmp_path, kind):
    (folder := tmp_path / "data").mkdir()
    (folder / "w2s110w.ascii.gz").write_bytes(gzip.compress(PMEL.encode()))
    (folder / "44013h2007.txt").write_text(NDBC_2007)
    (folder / "README_w.txt").write_text("Please acknowledge us.")
    reports = read_buoys(shutil.make_archive(folder, kind, folder), **HERE)
    assert sorted(reports.station) == ["2s110w"] * 3 + ["44013"]
    (folder / "41001.txt").write_text("<html>")
    with pytest.raises(InputError, match=r"data\.\S+/41001\.txt: it is HTML"):
        read_buoys(shutil.make_archive(folder, kind, folder), **HERE)


def test_position_and_height_are_never_guessed(read):
    with pytest.raises(InputError, match="no position for 44013: give --position or --stations"):
        read(NDBC_2007, "44013.txt", height=4)
    with pytest.raises(InputError, match="no height for 41001, MMIF1"):
        read(LATEST)
    with pytest.raises(UsageError, match="not a latitude"):
        read(NDBC_2007, position=(-122, 37), height=4)


def test_half_a_position_is_none(read):
    reports = read(table("u,v", "1,1").replace(",10,", ",,"), **HERE)
    assert (reports.latitude[0], reports.longitude[0]) == HERE["position"]


def test_one_position_is_not_for_two_stations(read, tmp_path):
    read(NDBC_2007, "44013h2007.txt", **HERE)
    read(NDBC_1998, "44013h1998.txt", **HERE)
    assert len(read_buoys(tmp_path / "*.txt", **HERE)) == 2
    read(NDBC_1998, "41001h1998.txt", **HERE)
    with pytest.raises(UsageError, match="41001 and 44013"):
        read_buoys(tmp_path / "*.txt", **HERE)


def test_table_of_stations(read, tmp_path, caplog):
    stations = tmp_path / "stations"
    stations.write_text(
        "station;lat;lon;height (m);start\n44013;42,3;-70,7;4,1;2005-06-01\n44013;42,3;-70,7;5;\n"
        "mmif1;0;0;12;\n"
    )
    reports = read(NDBC_1998 + NDBC_2007, "44013.txt", stations=stations, height=9)
    assert_allclose([reports.height, reports.latitude], [[5, 4.1], [42.3, 42.3]])
    reports = read(LATEST, stations=stations)
    assert (reports.height.tolist(), reports.latitude.tolist()) == ([12], [-10])
    assert "no height for 41001" in caplog.text
    stations.write_text("station,height\nMMIF1,3\nMMIF1,4\n")
    with pytest.raises(InputError, match="line 3: station MMIF1 is listed twice"):
        read(LATEST, stations=stations)


@pytest.mark.parametrize(
    ("text", "options"),
    [
        (table("speed,direction", "5,270"), {}),
        (table("speed,direction (towards)", "5,90"), {}),
        (table("speed,wind_to_direction", "5,90"), {}),
        (table("speed,dir (oceanographic)", "5,90"), {}),
        (table("WS_401,WD_410", "5,90"), {}),
        (table("speed,direction", "5,90"), {"directions": "towards"}),
        (table("speed,wind_from_direction", "5,270"), {"directions": "towards"}),
        ("# Directions are towards\n" + table("speed,dir", "5,90"), {"directions": "towards"}),
        (table("u,v,speed,direction", "5,0,4,90"), {}),
        (table("u,v,speed,direction", "5,0,5,90", "-99.9,-99.9,5,90"), {}),
        (table("wind_speed_kmh,direction", "18,270"), {}),
        ("# The current's direction is towards\n" + table("speed,dir", "5,270"), {}),
        (
            "# Directorate of Fisheries, contribution towards GOOS\n" + table("speed,dir", "5,270"),
            {},
        ),
        ("# Wind directions are from, not towards\n" + table("speed,dir", "5,270"), {}),
        (table("speed,dir,unit", "18,270,km/h"), {}),
        (table("speed,dir,convention", "5,90,towards"), {}),
        (table("speed,dir,direction_convention", "5,270,meteorological"), {}),
        (table("speed,dir,current_convention", "5,270,towards"), {}),
        ("# Wind speed in knots\n" + table("speed (m/s),dir", "5,270"), {}),
        ("# Currents in cm/s, gusts in knots\n" + table("speed,dir", "5,270"), {}),
        ("# Speeds in m/s (1 knot is 0.514)\n" + table("speed,dir", "5,270"), {}),
        ("# Time zone: UTC+0\n" + table("speed,dir,tz", "5,270,GMT"), {}),
        (table("speed (kt),u,v,local time", "9.7,5,0,22:00"), {}),
    ],
    ids=range(23),
)
def test_a_westerly_however_a_table_puts_it(read, text, options):
    reports = read(text, **options)
    assert_allclose([reports.u[-1], reports.v[-1]], [5, 0], atol=1e-9)


@pytest.mark.parametrize(
    ("heading", "codes", "kept"),
    [
        ("quality", "1 2 3 4 0", [0, 1]),
        ("QWS_5401", "1 2 3 4 0", [0, 1, 2]),
        ("WSPD_QC", "4 1 1 9 NA", [1, 2, 4]),
        ("qc flag", "good bad OK suspect good", [0, 2, 4]),
        ("wind_speed_qartod", "1 2 3 4", [0, 1]),
        ("QF", "4 1", [1]),
        ("flag", "0 0 0", [0, 1, 2]),
        ("wave_qc", "4 4", [0, 1]),
    ],
)
def test_quality_columns(read, heading, codes, kept):
    rows = (f"{at},0,{code}" for at, code in enumerate(codes.split()))
    assert read(table(f"u,v,{heading}", *rows)).u.tolist() == kept


def test_rows_that_differ_in_convention_are_refused(read):
    with pytest.raises(InputError, match="some rows give directions"):
        read(table("speed,dir,convention", "5,90,to", "5,270,from"))


def test_a_code_of_zero_is_asked_about(read):
    text = table("u,v,flag", "1,0,0", "2,0,0", "3,0,1")
    with pytest.raises(InputError, match=r"line 2, column flag.*--good-quality"):
        read(text)
    assert read(text, good_quality=[0]).u.tolist() == [1, 2]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("# Converted from knots\n" + table("u,v", "5,0"), "speaks of knots: put"),
        (table("u,v,units", "5,0,m/s", "5,0,kt"), "speaks of m/s and kt"),
        ("Wind speed: km/h\n" + table("speed,dir", "18,270"), "speaks of km/h: put"),
        ("# Units are cm/s\n" + table("u,v", "500,0"), "speaks of cm/s: put"),
        (
            "# Directions are those towards which it blows\n" + table("speed,dir", "5,90"),
            "give --d",
        ),
        ("# Times are local\n" + table("u,v", "5,0"), "may not be UTC"),
        ("Recorded at UTC+10\n" + table("u,v", "5,0"), "may not be UTC"),
        (table("u,v,timezone", "5,0,EST"), "time zone is est"),
        (table("u,v", "5,0").replace(":00", ":00 AEST"), "line 2.*write its offset"),
        ("# Longitude is positive to the west\n" + table("u,v", "5,0"), "degrees east"),
    ],
    ids=range(10),
)
def test_what_a_table_says_against_the_usual_units_is_not_passed_over(read, text, cause):
    with pytest.raises(InputError, match=cause):
        read(text)


@pytest.mark.parametrize(("plain", "zoned"), [("time,", "time (UTC),"), ("12:00", "22:00+10:00")])
def test_times_that_state_their_zone_need_no_note(read, plain, zoned):
    text = "# Local time is UTC+10\n" + table("u,v", "5,0").replace(plain, zoned)
    assert read(text).time.astype(str).tolist() == ["2024-01-15T12:00:00"]


@pytest.mark.parametrize(
    "start", ["2005", "2005-06", "2005/06/15", "15.06.2005", "6/15/2005", "15 Jun 2005", "20050615"]
)
def test_a_stations_first_day_as_spreadsheets_write_it(read, tmp_path, start):
    stations = tmp_path / "stations"
    stations.write_text(f"station,lat,lon,height,start\n44013,42,-70,4,{start}\n44013,42,-70,5,\n")
    assert read(NDBC_1998 + NDBC_2007, "44013.txt", stations=stations).height.tolist() == [5, 4]
