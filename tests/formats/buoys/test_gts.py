"""Marine reports in BUFR. The real files' answers are those of shared/data/README.md."""

import netCDF4
import numpy as np
import pytest

import assimprep
from assimprep.formats.stored import collocations
from tests.support import bufr

NOON = {key: value for key, value in bufr.NOON.items() if key != "second"}


def buoy(speed=8, heights=(2, 4, 1), number=6100001, **header):
    report = {"latitude": 10, "longitude": -30, "windSpeed": speed, "windDirection": 270}
    report |= {
        "marineObservingPlatformIdentifier": number,
        "heightOfSensorAboveWaterSurface": heights,
    }
    descriptors = [1087, 301011, 301012, 301021, 7033, 12101, 7033, 11001, 11002, 7033]
    return bufr.message(
        descriptors,
        [NOON | report],
        compressed=False,
        dataCategory=1,
        masterTablesVersionNumber=30,
        **header,
    )


def test_real_buoys(data):
    path = data / "buoys/gts_buoy_315008.bufr"
    with pytest.raises(assimprep.InputError, match="no height for 6100001, 6101031"):
        assimprep.read_buoys(path)
    found = assimprep.read_buoys(path, height=4)
    np.testing.assert_allclose([found.speed, found.direction], [[1.6, 1.6], [250, 330]])
    assert (found.latitude[0], found.longitude[0], str(found.time[0])) == (
        43.38,
        7.83,
        "2023-08-23T00:00:00",
    )


def test_real_ships_only_on_request(data):
    path = data / "buoys/gts_ship_308009.bufr"
    assert set(assimprep.read_buoys(path, height=20).station) == {"61001"}
    found = assimprep.read_buoys([path, path.parent / "gts_ship*"], height=20, ships=True)
    assert (len(found), round(found.speed.mean(), 4)) == (46, 3.3043)


def test_height_is_the_last_before_the_wind(tmp_path):
    paths = [
        bufr.saved(tmp_path / "a", buoy(heights=(2, None, 1), number=6100002)),
        bufr.saved(tmp_path / "b", buoy()),
    ]
    assert assimprep.read_buoys(paths).height.tolist() == [4]


def test_report_counts_once_and_its_correction_wins(tmp_path):
    first = bufr.saved(tmp_path / "a", buoy(), buoy(), buoy(5, number=6100002), b"BUFR\0\1\0\4 cut")
    second = bufr.saved(tmp_path / "b", buoy(9, updateSequenceNumber=1), buoy())
    assert sorted(assimprep.read_buoys([first, second]).speed) == [5, 9]


def test_collocate_takes_the_correction_and_ships(cli, tmp_path):
    assimprep.run(
        {"output.keep": "all"},
        bufr.saved(tmp_path / "in", bufr.ascat()),
        date=bufr.DATE,
        output_dir=tmp_path,
    )
    files = (
        bufr.saved(tmp_path / f"{n}", buoy(7 + n, [10] * 3, updateSequenceNumber=n)) for n in (0, 1)
    )
    cli("calibrate", "collocate", *files, f"scat_{bufr.DATE}.nc", "--ships", "--output", "pairs")
    systems, _ = collocations.read(tmp_path / "pairs", None)
    assert next(iter(systems["u"].values())) == pytest.approx([8], abs=0.05)


def test_other_bufr_is_refused(tmp_path):
    with pytest.raises(assimprep.InputError, match="not of buoys"):
        assimprep.read_buoys(bufr.saved(tmp_path / "a", bufr.ascat()))


def test_copernicus_sensor_depth(data, tmp_path):
    (path := tmp_path / "a.nc").write_bytes(next((data / "buoys").glob("cmems*")).read_bytes())
    with netCDF4.Dataset(path, "a") as dataset:
        dataset["DEPH"][:] = 0
        dataset["WSPD"][:, 0] = np.ma.masked
        dataset["WSPD"].sensor_depth = dataset["WDIR"].sensor_depth = np.float32(-4.5)
    assert set(assimprep.read_buoys(path).height) == {4.5}


def test_correction_in_another_file_withdraws_a_wind(tmp_path):
    first = bufr.saved(tmp_path / "a", buoy(), buoy(5, number=6100002))
    second = bufr.saved(tmp_path / "b", buoy(None, updateSequenceNumber=1))
    assert assimprep.read_buoys([first, second]).speed.tolist() == [5]


def test_drifter_has_the_time_of_its_report_and_a_number_in_parts(tmp_path):
    descriptors = [
        1003,
        1020,
        1005,
        8021,
        301011,
        301012,
        301021,
        8021,
        301011,
        301012,
        11001,
        11002,
    ]
    report = {key: [x, x] for key, x in NOON.items()} | {
        "hour": [10, 12],
        "timeSignificance": [26, 25],
    }
    report |= {"regionNumber": 6, "wmoRegionSubArea": 2, "buoyOrPlatformIdentifier": 1}
    report |= {"latitude": 10, "longitude": -30, "windSpeed": 8, "windDirection": 270}
    found = assimprep.read_buoys(
        bufr.saved(tmp_path / "a", bufr.message(descriptors, [report], dataCategory=1)), height=4
    )
    assert (found.station[0], str(found.time[0])) == ("62001", "2020-01-01T12:00:00")
