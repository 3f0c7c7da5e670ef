"""What all formats share, ours and plug-ins alike."""

import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from assimprep import OutputError, UsageError, read
from assimprep.formats.exports.delivery import Delivery
from assimprep.formats.exports.registry import FORMATS, write_file
from assimprep.runtime import plugins
from tests.support import bufr
from tests.support.exports import DATE, plain, require_format, written

SOUND = """
suffix = ".speeds.txt"
def write(delivery, path):
    cells = delivery.selected
    cells = delivery.leave_out(cells, cells.speed > 20, "too fast")
    path.write_text(f"{delivery.window[1]} {cells.speed.tolist()}")
"""
RUN = "run", "msc", "in.bufr", "--date", bufr.DATE


@pytest.fixture
def install(tmp_path, monkeypatch):
    """Lay out the package `centre` as pip would, with the format `Speeds`."""

    def with_source(source):
        site = tmp_path / "site"
        (info := site / "centre-1.dist-info").mkdir(parents=True)
        (info / "METADATA").write_text("Name: centre\nVersion: 1\n")
        (info / "entry_points.txt").write_text("[assimprep.writers]\nSpeeds = centre_speeds\n")
        (site / "centre_speeds.py").write_text(source)
        monkeypatch.syspath_prepend(site)
        plugins._installed.cache_clear()
        bufr.saved(tmp_path / "in.bufr", bufr.ascat())

    yield with_source
    plugins._installed.cache_clear()
    sys.modules.pop("centre_speeds", None)


def test_plugin_works_in_a_run_in_convert_and_alone(install, cli, tmp_path):
    install(SOUND)
    name = f"scat_{bufr.DATE}"
    cli(*RUN, "--set", "output.formats=speeds", "--set", "cycle.half_window=60")
    cli("convert", f"{name}.nc", "--to", "speeds", "--output-dir", "later")
    for directory in (tmp_path, tmp_path / "later"):
        assert (directory / f"{name}.speeds.txt").read_text() == "2020-01-01T13:00:00 [7.8]"
    assert write_file(Delivery(plain([5, 25]), DATE), "own", "speeds") == {"too fast": 1}
    assert Path("own").read_text() == "2020-01-01T03:00:00 [5.0]"


@pytest.mark.parametrize(
    ("source", "status", "cause"),
    [
        ("import absent_library", 2, "absent_library"),
        ("suffix = '.a'", 2, "has no write"),
        (SOUND + "suffix = '/a'", 2, "has the suffix '/a'"),
        (SOUND + "suffix = '.stats.json'", 2, "one of assimprep's files"),
        (SOUND + "    raise SystemExit(0)", 1, "SystemExit"),
        (SOUND + "    path.unlink()", 1, "wrote no file"),
    ],
)
def test_broken_plugin_is_named_and_harms_no_other_cycle(install, cli, source, status, cause):
    install(source)
    said = cli(*RUN, "--set", "output.formats=speeds")
    assert (said.exit_code, cause in said.stderr, "from centre" in said.stderr) == (status, 1, 1)
    assert not list(Path().glob("*scat_*"))
    assert cli(*RUN, "--set", "output.formats=csv").exit_code == 0


def test_plugins_are_not_looked_for_when_the_format_is_ours(tmp_path, monkeypatch):
    monkeypatch.delattr(plugins, "_installed")
    assert written(tmp_path, "csv", plain()).exists()


@pytest.mark.parametrize(("format", "package"), [("odb", "pyodc"), ("burp", "rpnpy")])
def test_format_without_its_package_is_refused_before_the_run(format, package, cli, monkeypatch):
    for name in ("pyodc", "rpnpy", "fstd2nc_deps"):
        monkeypatch.setitem(sys.modules, name, None)
    said = cli(*RUN, "--set", f"output.formats={format}")
    assert (said.exit_code, f"'{format}' needs {package}" in said.stderr) == (2, True)


@pytest.mark.parametrize(("format", "package"), [("odb", "codc"), ("burp", "rpnpy")])
def test_format_whose_library_does_not_load_is_refused_before_the_run(format, package, tmp_path):
    (tmp_path / f"{package}.py").write_text("raise OSError('no such shared library')")
    command = [sys.executable, "-m", "assimprep", *RUN, "--set", f"output.formats={format}"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert (done.returncode, f"'{format}' needs a working" in done.stderr) == (2, True)
    assert "no such shared library" in done.stderr


def test_unknown_format_gets_a_suggestion(tmp_path):
    with pytest.raises(UsageError, match="did you mean 'ioda'"):
        written(tmp_path, "iodaa", plain())


@pytest.mark.parametrize("format", sorted(FORMATS.keys() - {"netcdf", "csv"}))
def test_cells_without_a_wind_or_a_place_are_left_out_aloud(format, tmp_path, caplog):
    require_format(format)
    cells = plain([8, np.nan, 1e9, 8], latitude=[0, 0, 0, np.nan], obs_error=1.5)
    left_out = write_file(Delivery(cells, DATE), tmp_path / "file", format)
    assert left_out == {"no possible time, position or wind": 3}
    assert caplog.messages == ["file lacks 3 cells: no possible time, position or wind"]


def test_dart_refuses_winds_without_errors_and_keeps_the_earlier_file(tmp_path):
    path = written(tmp_path, "dart", plain(obs_error=1.5))
    before = path.read_text()
    with pytest.raises(OutputError, match=r"winds\.dart: .*obs_error is missing or 0 in 1 of 2"):
        written(tmp_path, "dart", plain(obs_error=[1.5, np.nan]))
    assert (path.read_text(), [*tmp_path.iterdir()]) == (before, [path])


def test_convert_takes_only_the_keys_that_act(cli):
    bufr.saved(Path("in.bufr"), bufr.ascat())
    cli(*RUN)
    call = "convert", f"scat_{bufr.DATE}.nc", "--to", "dart", "--set"
    assert cli(*call, "thinning.resolution=50").exit_code == 2
    assert cli(*call, "output.dart_vertical=height").exit_code == 0
    assert " 10.0 3\n" in Path(f"scat_{bufr.DATE}.obs_seq").read_text()


def test_convert_writes_the_ioda_file_of_each_satellite(cli):
    bufr.saved(Path("in.bufr"), bufr.ascat())
    cli(*RUN, "--set", "output.ioda_satellites=metop-b")
    call = "convert", f"scat_{bufr.DATE}.nc", "--to", "ioda", "--output-dir"
    cli(*call, "stored")
    cli(*call, "given", "--set", "output.ioda_satellites=metop-c")
    names = [path.name.split(".")[1] for path in sorted(Path().glob("*/*.metop-?.ioda.nc"))]
    assert names == ["metop-c", "metop-b"]


def test_bufr_file_for_each_satellite_comes_with_the_finished_cycle_only(cli):
    def own_files(directory):
        paths = sorted(Path(directory).glob("scat_*.*.bufr"))
        return {path.suffixes[0]: path.stat().st_size > 0 for path in paths}

    other = bufr.ku(bufr.ku_cell(satelliteIdentifier=503, latitude=-30))
    bufr.saved(Path("in.bufr"), bufr.ascat(), other)
    key = "--set", "output.bufr_satellites=metop-b,503,metop-c"
    cli(*RUN, *key)
    cli("derive", *RUN[1:], *key, "--output-dir", "derived")
    for format in ("bufr", "csv"):
        cli("convert", f"scat_{bufr.DATE}.nc", "--to", format, "--output-dir", format)
    expected = {".hy-2b": True, ".metop-b": True, ".metop-c": False}
    assert [*map(own_files, [".", "bufr", "csv", "derived"])] == [expected, expected, {}, {}]
    assert read(f"scat_{bufr.DATE}.hy-2b.bufr").satellite.tolist() == [503]
    said = cli(*RUN, "--set", "output.bufr_satellites=metop-x")
    assert (said.exit_code, "bufr_satellites: 'metop-x' is no known" in said.stderr) == (2, True)
