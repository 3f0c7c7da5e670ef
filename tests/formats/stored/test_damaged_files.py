"""Our own files, after another tool or a person has changed them."""

import json
import shutil

import netCDF4
import pytest

import assimprep
from assimprep import InputError, UsageError, WindCells

DATE = "2020010112"
CELL = WindCells.from_winds("2020-01-01T12", [0], [0], u=8, v=0, satellite="hy-2b")
BLANK = [[0, 0], [0, 0]]


@pytest.fixture(scope="module")
def original(tmp_path_factory):
    result = assimprep.run({"output": {"keep": "all"}}, CELL, date=DATE)
    return assimprep.write(result, tmp_path_factory.mktemp("stored") / "result.nc")


@pytest.fixture
def copy(original, tmp_path):
    return shutil.copy(original, tmp_path)


def test_result_without_its_statuses_is_refused(copy):
    with netCDF4.Dataset(copy, "a") as dataset:
        dataset.renameVariable("status", "other")
    with pytest.raises(InputError, match="without the variable status"):
        assimprep.read(copy)


def test_unknown_status_is_not_guessed_at(copy):
    with netCDF4.Dataset(copy, "a") as dataset:
        dataset["status"][0] = 99
    with pytest.raises(InputError, match="statuses that this assimprep does not know"):
        assimprep.read(copy)


def test_report_names_lost_statistics(copy, cli):
    with netCDF4.Dataset(copy, "a") as dataset:
        dataset.statistics = "{"
    said = cli("report", copy, "--output", "page.html")
    assert (said.exit_code, "'statistics' is lost or damaged" in said.stderr) == (1, True)


def test_result_is_not_read_as_a_buoy(original):
    with pytest.raises(InputError, match="a result of assimprep, not a buoy's file"):
        assimprep.read_buoys(original)


def calibration(*corrections, **keys):
    content = {"format_version": 1, "satellites": ["HY-2B"], "origin": "made up"}
    return content | {"corrections": corrections} | keys


@pytest.mark.parametrize(
    ("content", "error", "cause"),
    [
        ([1], InputError, "it is not a calibration"),
        (
            calibration({"kind": "speed_curve", "speed": [9, 5], "added": [0, 1]}),
            InputError,
            "speed must rise",
        ),
        (
            calibration({"kind": "bias_map", "u": BLANK, "v": BLANK, "passes": BLANK}),
            InputError,
            "a map needs n",
        ),
        (calibration(memory={"u": BLANK}), InputError, "u, v and noise of one shape"),
        (calibration({"kind": "speed_bias", "sst": 0.1}), UsageError, "set files in &background"),
    ],
)
def test_calibration_that_cannot_be_applied_is_refused(content, error, cause, tmp_path):
    (path := tmp_path / "cal.json").write_text(json.dumps(content))
    with pytest.raises(error, match=cause):
        assimprep.run({"instrument": {"name": "hy-2b", "calibration": path}}, CELL, date=DATE)


def test_winds_of_a_second_product_are_left_out_of_a_calibration_by_cell(tmp_path):
    curve = {"kind": "speed_curve", "speed": [8], "added": [1], "cell": 1}
    (path := tmp_path / "cal.json").write_text(json.dumps(calibration(curve, cell_size=25_000)))
    columns = {"satellite": "hy-2b", "cell": 1, "cell_size": [25_000, 50_000]}
    cells = WindCells.from_winds("2020-01-01T12", [0, 40], 0, u=8, v=0, **columns)
    namelist = {"instrument": {"name": "hy-2b", "calibration": path}}
    cells, statistics = assimprep.run(namelist, cells, date=DATE)
    assert (cells.speed.tolist(), cells.status[1]) == ([9, 8], assimprep.Status.EXCLUDED_CELL)
    assert "uncalibrated_winds" in [each["kind"] for each in statistics["faults"]]
