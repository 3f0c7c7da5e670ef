"""Whatever stops a run, no partial file appears, and a rerun is clean."""

import itertools
import subprocess
import sys
from contextlib import ExitStack
from pathlib import Path

import pytest

import assimprep
from tests.support import bufr, programs

CALL = "run", "msc", "in", "--date", bufr.DATE, "--output-dir", "out"
CALL += "--set", "output.formats=csv"
WHOLE = [f"scat_{bufr.DATE}{suffix}" for suffix in (".csv", ".nc", ".stats.json")]

SIGNAL_AT = """
import os, signal
calls, original = [], os.{function}
def interrupted(*arguments):
    calls.append(1)
    if len(calls) == {call}:
        os.kill(os.getpid(), signal.{name})
    return original(*arguments)
os.{function} = interrupted
"""


@pytest.fixture(autouse=True)
def feed(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    bufr.saved(Path("in"), bufr.ascat())


def written():
    return sorted(path.name for path in Path("out").glob("*")) if Path("out").exists() else []


@pytest.mark.parametrize("name", ["SIGTERM", "SIGKILL"])
@pytest.mark.parametrize(("function", "call"), [("waitpid", 1), ("fsync", 2), ("replace", 2)])
@pytest.mark.slow
def test_signal(name, function, call, cli):
    prelude = SIGNAL_AT.format(function=function, call=call, name=name)
    assert programs.finished(*CALL, prelude=prelude).returncode in (143, -9)
    hidden = [each for each in written() if each.startswith(".")]
    assert name == "SIGKILL" or not hidden
    if (name, function) == ("SIGTERM", "replace"):
        assert written() == WHOLE
    else:
        for visible in set(written()) - set(hidden):
            assert len(assimprep.read(Path("out", visible), strict=True)) == 1
    assert cli(*CALL).exit_code == 0
    assert written() == WHOLE


def test_disk_that_takes_no_more():
    full = "import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (5000, 5000))"
    said = programs.finished(*CALL, prelude=full)
    assert (said.returncode, "cannot write out/scat_" in said.stderr, written()) == (1, True, [])


def test_directory_that_cannot_be_made(cli):
    Path("out").touch()
    said = cli(*CALL)
    assert (said.exit_code, "cannot write out" in said.stderr) == (1, True)


@pytest.mark.slow
def test_runs_at_once_leave_one_whole_set():
    with ExitStack() as stack:
        runs = [
            stack.enter_context(programs.started(*CALL, "--set", f"instrument.obs_error={error}"))
            for error in (1, 2, 3)
        ]
        ends = [(each.communicate()[1], each.returncode) for each in runs]
    assert [
        (said.count("other settings"), said.count("\n"), status) for said, status in sorted(ends)
    ] == [(0, 0, 0), (1, 1, 0), (1, 1, 0)]
    assert written() == WHOLE
    error = assimprep.read(Path("out", WHOLE[1])).obs_error[0]
    assert f",{error:.4f}," in Path("out", WHOLE[0]).read_text().replace(",0.0000,", ",")


LIBRARIES = "eccodes", "pyproj", "netCDF4", "pyodc"


@pytest.mark.parametrize("order", list(itertools.permutations(LIBRARIES))[::4], ids="-".join)
@pytest.mark.slow
def test_libraries_load_in_any_order(order):
    program = f"import {', '.join(order)}; pyproj.CRS('EPSG:4326')"
    done = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (0, "")
