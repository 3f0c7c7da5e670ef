"""What each analysis system asks of its file, with its own reader where a package has that."""

import json
import re
import sqlite3
from contextlib import closing
from pathlib import Path

import eccodes
import netCDF4
import numpy as np
import pytest
from pydartdiags.obs_sequence.obs_sequence import ObsSequence

import assimprep
from assimprep import UsageError
from assimprep.cells import concatenate, is_ku_band
from assimprep.conventions.times import parse_date
from assimprep.formats.exports.delivery import Delivery, Options
from assimprep.formats.exports.registry import FORMATS, write_file
from assimprep.formats.winds.bufr.library import released
from assimprep.instruments import SATELLITES, Instrument
from tests.support import bufr
from tests.support.cells import run_messages
from tests.support.exports import output_of, plain, require, written

HERE = Path(__file__).parent
HOURS = 3600
FY_3E = 524


def query(path, statement):
    with closing(sqlite3.connect(path)) as database:
        return [row[0] for row in database.execute(statement)]


def test_midas_gets_north_as_360(tmp_path):
    path = written(tmp_path, "midas", plain(direction=[0, 1e-9, 0.1, 359.9, 360]))
    directions = query(path, "select obsvalue from data where varno = 11011")
    assert directions == [360, 360, 0.1, 359.9, 360]


def test_midas_gets_the_start_of_its_window_and_nothing_from_its_end_on(tmp_path):
    seconds = [-3 * HOURS - 1, -3 * HOURS, 3 * HOURS - 1, 3 * HOURS, 3 * HOURS + 1]
    path = written(tmp_path, "midas", plain(seconds=seconds))
    assert query(path, "select date * 1000000 + time from header") == [
        20191231210000,
        20200101025959,
    ]


@pytest.mark.parametrize(
    ("time", "half_window", "warned"),
    [("03", 90, 0), ("12", 360, 0), ("06", 60, 0), ("03", 180, 1), ("06", 240, 1), ("0030", 30, 1)],
)
def test_cycle_that_midas_cannot_have_is_warned_of(time, half_window, warned, tmp_path, caplog):
    delivery = Delivery(plain()[:0], parse_date(f"20200101{time}"), half_window=half_window)
    write_file(delivery, tmp_path / "obssc", "midas")
    assert caplog.text.count("no window of MIDAS") == warned


def test_wind_that_midas_lacks_is_warned_of_and_counted(tmp_path, caplog):
    message = bufr.ascat(*bufr.apart(bufr.ascat_cell(), bufr.ascat_cell(hour=15)))
    options = {"namelist": "midas", "overrides": "output.formats=midas,csv", "output_dir": tmp_path}
    run_messages(tmp_path, message, **options)
    stem, why = f"scat_{bufr.DATE}", "at the window's end, which stops MIDAS"
    statistics = json.loads((tmp_path / f"{stem}.stats.json").read_text())
    assert statistics["left_out"] == {f"{stem}.sqlite": {why: 1}}
    assert statistics["status"]["selected"] == 2
    assert f"{stem}.sqlite lacks 1 cell: {why}" in caplog.messages


@pytest.mark.parametrize("vertical", ["surface", "height"])
def test_dart_is_in_order_of_time_with_the_vertical_asked_for(vertical, tmp_path):
    cells = plain([5, 6], seconds=[60, 0], obs_error=2)
    path = written(tmp_path, "dart", cells, options=Options(dart_vertical=vertical))
    table = ObsSequence(str(path)).df
    assert table["observation"].round(6).tolist() == [6, 0, 5, 0]
    assert set(table["vert_unit"]) == {f"{vertical} (m)"}


def odc_rows(path, statement):
    text = output_of("odc", "sql", "-T", "-N", "-i", path, statement)
    return [[each.strip(" '") for each in line.split("\t")] for line in text.splitlines()]


def test_odc_selects_as_ecmwfs_users_do(tmp_path):
    cells = plain([5, 6, 7, 8], satellite=[4, 3, 5, 503], instrument=[1, 1, 1, Instrument.HSCAT])
    path = written(tmp_path, "odb", cells)
    columns = "reportype, statid, sensor, subtype, vertco_type, vertco_reference_1, obsvalue"
    active = "varno in (41, 125) and datum_status.active@body = 1 and report_status.active@hdr = 1"
    rows = odc_rows(path, f"select {columns} where {active} and reportype is not null")
    assert [row[1] for row in rows] == ["00004", "00003", "00005"]
    assert np.array(rows, dtype=float).tolist() == [
        [9005, 4, 190, 139, 4, 1, 5],
        [9007, 3, 190, 139, 4, 1, 6],
        [9011, 5, 190, 139, 4, 1, 7],
    ]


def test_odb_numbers_ambiguities_and_places_flags_as_ecmwfs_converter_does(tmp_path):
    kinds = {"satellite": [423, 3], "instrument": [Instrument.OSCAT, Instrument.ASCAT]}
    cells = plain(**kinds, quality_flag=int(assimprep.Flag.LAND)).replace(
        speed_ambiguity=[[5, 6]] * 2, direction_ambiguity=[[90, 270]] * 2, selected=[1, 0]
    )
    path = written(tmp_path, "odb", cells)
    columns = "varno, vertco_reference_1, obsvalue, prodflag, wvc_qf, satellite_instrument"
    rows = odc_rows(path, f"select {columns} where varno in (41, 125) and statid = '00423'")
    assert np.array(rows, dtype=float).tolist() == [
        [41, 2, 6, 256, 256, 288],
        [125, 1, -5, 256, 256, 288],
        [125, 2, 6, 256, 256, 288],
    ]
    rows = odc_rows(path, "select prodflag, wvc_qf where varno = 41 and statid = '00003'")
    assert rows == [["0", "32768"]]


def identification(path, *keys):
    with released(eccodes.codes_new_from_message(path.read_bytes())) as handle:
        eccodes.codes_set(handle, "unpack", 1)
        return [eccodes.codes_get_array(handle, key)[0] for key in keys]


def test_ascat_bufr_is_identified_as_in_ecmwfs_archive(data, tmp_path):
    real = data / "bufr" / "alws_139.bufr"
    ours = written(tmp_path, "bufr", plain(satellite=4, instrument=Instrument.ASCAT))
    keys = "dataCategory", "dataSubCategory", "#1#centre", "#1#subCentre", "satelliteInstruments"
    assert identification(ours, *keys) == identification(real, *keys)


@pytest.mark.parametrize(
    ("instrument", "expected"),
    [("ASCAT", [139, 7]), ("SEAWINDS", [137, 5]), ("HSCAT", [138, 255]), ("ERS", [255, 255])],
)
def test_bufr_subcategories_go_by_instrument(instrument, expected, tmp_path):
    path = written(tmp_path, "bufr", plain(instrument=Instrument[instrument]))
    assert identification(path, "dataSubCategory", "internationalDataSubCategory") == expected


@pytest.mark.parametrize("errors", [[np.nan] * 3, [1, np.nan, 1], [1, np.nan, 2]])
def test_odc_sees_missing_values_as_missing(errors, tmp_path):
    path = written(tmp_path, "odb", plain(obs_error=errors))
    output_of("odc", "compare", path, path)
    absent = "obs_error is null and likelihood is null and cellno is null and fg_depar is null"
    rows = odc_rows(path, f"select seqno where varno = 41 and {absent}")
    assert [int(row[0]) - 1 for row in rows] == np.flatnonzero(np.isnan(errors)).tolist()


@pytest.mark.parametrize(
    ("entries", "expected"),
    [
        ((), [290, 291]),
        (("windrad=292",), [292, 292]),
        (("windrad_ku=293",), [290, 293]),
        (("windrad_ku=293", "windrad=292"), [292, 293]),
    ],
)
def test_ioda_type_of_windrad_is_for_both_bands(tmp_path, entries, expected):
    cells = plain(satellite=[524, 524], instrument=[Instrument.WINDRAD, Instrument.WINDRAD_KU])
    path = written(tmp_path, "ioda", cells, options=Options(ioda_obs_types=entries))
    with netCDF4.Dataset(path) as dataset:
        assert dataset["ObsType/windEastward"][:].tolist() == expected


def test_ioda_types_go_by_satellite_then_instrument_then_band(tmp_path):
    kinds = [Instrument.HSCAT] * 2 + [Instrument.OTHER_KU, Instrument.SCA, Instrument.ERS]
    cells = plain(satellite=[503, 504, 999, 24, 2], instrument=kinds)
    options = Options(ioda_obs_types=("HY-2B=292", "hscat = 293"))
    with netCDF4.Dataset(written(tmp_path, "ioda", cells, options=options)) as dataset:
        assert dataset["ObsType/windNorthward"][:].tolist() == [292, 293, 291, 290, 286]
        assert dataset["MetaData/surfaceQualifier"][:].tolist() == [1] * 5
        assert dataset["ObsError/windEastward"][:].mask.all()


@pytest.mark.parametrize(("entry", "cause"), [("hy-2b", "a name and a number"), ("hy=1", "no ins")])
def test_wrong_obs_type_is_refused_before_the_run(entry, cause):
    with pytest.raises(UsageError, match=f"ioda_obs_types: .*{cause}"):
        assimprep.run("msc", "none*", date=bufr.DATE, overrides=f"output.ioda_obs_types={entry}")


def test_ioda_attributes_are_arrays_of_one(tmp_path):
    listing = output_of("h5dump", "-A", written(tmp_path, "ioda", plain()))
    for name in ("_ioda_layout", "_ioda_layout_version", "source", "datetimeReference"):
        space = re.search(rf'(?s)ATTRIBUTE "{name}".*?DATASPACE +(.*?)\n', listing)[1]
        assert space == "SIMPLE { ( 1 ) / ( 1 ) }"


def test_cell_numbers_that_a_format_lacks_are_missing(tmp_path, caplog):
    cells = plain(cell=[0, 126, 162], seconds=[0, 1, 2])
    numbers = query(written(tmp_path, "midas", cells), "select track_cell_no from header")
    assert (numbers, caplog.messages) == ([None, 126, 162], [])
    message = written(tmp_path, "bufr", cells).read_bytes()
    with released(eccodes.codes_new_from_message(message)) as handle:
        eccodes.codes_set(handle, "unpack", 1)
        numbers = eccodes.codes_get_array(handle, "crossTrackCellNumber").tolist()
    assert numbers == [eccodes.CODES_MISSING_LONG, 126, eccodes.CODES_MISSING_LONG]
    assert "2 cells have no number from 1 to 126" in caplog.text


def test_fortran_reads_little_r(tmp_path):
    output_of("gfortran", HERE / "read_little_r.f90", "-o", tmp_path / "reader")
    cells = plain([8, 100], [270, 0], [-1, 3661], satellite=[3, -1], longitude=[-179.99999, 5])
    text = written(tmp_path, "little_r", cells).read_text()
    assert [len(line) for line in text.splitlines()] == [600, 200, 200, 21] * 2
    rows = [line.split() for line in output_of(tmp_path / "reader", input=text).splitlines()]
    assert [row[:3] for row in rows] == [
        ["METOP-B", "20191231235959", "281"],
        ["UNKNOWN", "20200101010101", "281"],
    ]
    none = -888888
    assert [[float(each) for each in row[3:]] for row in rows] == [
        [-40.5, -179.99999, 10, none, 10, none, none, 8, 270, 8, 0, none, none],
        [-40.5, 5, 10, none, 10, none, none, 100, 360, 0, -100, none, none],
    ]


@pytest.mark.slow
def test_wreport_reads_bufr_with_north_as_360(tmp_path):
    require(Path("/usr/include/wreport").is_dir(), "libwreport-dev")
    output_of("g++", HERE / "read_bufr.cpp", "-lwreport", "-o", tmp_path / "reader")
    north = {"direction": [0, 0.001, 90], "model_speed": 5, "model_direction": 0}
    cells = concatenate(plain(**north, instrument=x) for x in (Instrument.ASCAT, Instrument.OSCAT))
    listing = output_of(tmp_path / "reader", written(tmp_path, "bufr", cells))
    _, descriptor, value = np.loadtxt(listing.splitlines()).T
    assert value[descriptor == 11011].tolist() == [360, 360, 90] * 2
    assert value[descriptor == 11081].tolist() == [360] * 6
    assert value[descriptor == 11012].tolist() == [8] * 6
    assert value[np.isin(descriptor, [6001, 6002])].tolist() == [-120.25] * 6


@pytest.mark.parametrize("format", sorted(FORMATS))
def test_every_satellite_and_instrument_is_written(format, tmp_path, caplog):
    listed = [(row.wmo_id, row.instrument) for row in SATELLITES.values()]
    listed.append((FY_3E, Instrument.WINDRAD_KU))
    satellite, instrument = zip(
        *listed, *((x, y) for x in (-1, 999) for y in Instrument), strict=True
    )
    cells = plain(satellite=satellite, instrument=instrument, obs_error=1.5)
    path = written(tmp_path, format, cells)
    assert (path.stat().st_size > 0, caplog.messages) == (True, [])
    if format in ("bufr", "burp"):
        back = assimprep.read(path)
        assert sorted(back.satellite) == sorted(satellite)
        assert sorted(is_ku_band(back[back.satellite == FY_3E])) == [False, True]
