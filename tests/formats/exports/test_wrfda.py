"""WRFDA's two text formats, read by Fortran."""

from pathlib import Path

import numpy as np
import pytest

from assimprep import OutputError
from assimprep.formats.exports.delivery import Options
from tests.support import bufr
from tests.support.exports import output_of, plain, written

NAME = f"scat_{bufr.DATE}"


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    program = tmp_path_factory.mktemp("fortran") / "reader"
    output_of("gfortran", Path(__file__).with_name("read_ob_ascii.f90"), "-o", program)

    def rows(text):
        listed = [line.split() for line in output_of(program, input=text).splitlines()]
        return [[*row[:3], *map(float, row[3:])] for row in listed]

    return rows


@pytest.mark.parametrize(
    ("platform", "code", "height"), [(None, "18", 0), ("buoy", "18", 0), ("qscat", "281", 10)]
)
def test_ob_ascii_keeps_the_wind_and_its_error(platform, code, height, read, tmp_path):
    place = {"satellite": [3, -1], "longitude": [-179.999, 5]}
    cells = plain([2, 150], [270, 0.0004], [-1, 3661], obs_error=[2, 0.6], **place)
    path = written(tmp_path, "wrfda", cells, options=Options(wrfda_platform=platform))
    # An error as large as the wind turns it by 45°, and 0.6 in 150 by 0.004 radians.
    assert read(path.read_text()) == [
        [code, "2019-12-31_23:59:59", "METOP-B", -40.5, -179.999, height, 2, 270, height, 2, 45],
        [code, "2020-01-01_01:01:01", "UNKNOWN", -40.5, 5, height, 150, 360, height, 0.6, 0.23],
    ]


def test_errors_that_ob_ascii_cannot_hold_break_no_record(read, tmp_path):
    path = written(tmp_path, "wrfda", plain(obs_error=[1e-4, 1e6]))
    assert [row[-2] for row in read(path.read_text())] == [0.01, 9999]


def test_ob_ascii_refuses_winds_without_errors(tmp_path):
    with pytest.raises(OutputError, match=r"WRFDA needs the error .* in 2 of 3 cells"):
        written(tmp_path, "wrfda", plain(obs_error=[1.5, np.nan, 0]))
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("speeds", [[], [6, 7]])
def test_reports_join_another_file_as_the_manual_says(speeds, read, tmp_path):
    other = written(tmp_path, "wrfda", plain(5, obs_error=1)).read_text()
    ours = written(tmp_path, "wrfda", plain(speeds, obs_error=1))
    assert [row[6] for row in read(ours.read_text())] == speeds
    assert [row[6] for row in read(other + output_of("sed", "1,/^#/d", ours))] == [5, *speeds]


def test_little_r_buoy_is_at_sea_level_with_its_pressure_marked_missing(tmp_path):
    path = written(tmp_path, "little_r", plain(), options=Options(wrfda_platform="buoy"))
    header, level, *_ = path.read_text().splitlines()
    assert (header[120:160].strip(), float(header[200:220])) == ("FM-18 BUOY", 0)
    assert level[:40] == "-888888.00000    -88      0.00000      0"


def test_platform_reaches_both_formats_in_a_run_and_in_convert(cli):
    def platforms(directory):
        texts = (Path(directory, NAME + end).read_text() for end in (".ob.ascii", ".little_r"))
        return [text[text.index("FM-") :].split()[0] for text in texts]

    bufr.saved(Path("in.bufr"), bufr.ascat())
    run = "run", "msc", "in.bufr", "--date", bufr.DATE, "--set", "output.formats=wrfda,little_r"
    cli(*run, "--output-dir", "usual")
    cli(*run, "--set", "output.wrfda_platform=buoy")
    convert = "convert", f"{NAME}.nc", "--to", "wrfda,little_r", "--output-dir"
    cli(*convert, "stored")
    cli(*convert, "given", "--set", "output.wrfda_platform=qscat")
    assert platforms("usual") == ["FM-18", "FM-281"]
    assert platforms(".") == platforms("stored") == ["FM-18", "FM-18"]
    assert platforms("given") == ["FM-281", "FM-281"]
