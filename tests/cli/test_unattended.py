"""What a scheduler, a shared disk and an archive do to a run."""

import fcntl
import json
import os
import re
import signal
import subprocess
import sys
from pathlib import Path

import netCDF4
import pytest

from assimprep.formats.winds.bufr import library
from tests.support import bufr, programs
from tests.support.model import wind

CALL = "run", "msc", "--date", bufr.DATE, "--output-dir", "out"
STATISTICS = Path(f"out/scat_{bufr.DATE}.stats.json")


@pytest.fixture(autouse=True)
def feed(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("obs/20200101").mkdir(parents=True)
    return bufr.saved(Path("obs/20200101/a.bufr"), bufr.ascat())


def outcome():
    statistics = json.loads(STATISTICS.read_text())
    return statistics["status"]["selected"], [each["message"] for each in statistics["faults"]]


def test_default_pattern_reads_both_days_of_a_midnight_window(cli):
    Path("obs/20200102").mkdir()
    bufr.saved(Path("obs/20200101/a.bufr"), bufr.ascat(bufr.ascat_cell(hour=22)))
    bufr.saved(Path("obs/20200102/a.bufr"), bufr.ascat(bufr.ascat_cell(day=2, hour=1)))
    assert "2 winds selected" in cli("run", "msc", "--date", "2020010200", "--strict").stdout


def test_dry_run_lists_and_writes_nothing(cli):
    said = cli("run", "msc", "--date", "2020010200", "--output-dir", "out/%H", "--dry-run")
    assert (said.exit_code, Path("out").exists()) == (0, False)
    assert "2020-01-01T21:00:00 to 2020-01-02T03:00:00" in said.stdout
    assert "Winds:\n  obs/20200101/a.bufr\nBackground" in said.stdout
    assert "out/00/scat_2020010200" in said.stdout


def test_dry_run_gives_the_backgrounds_times(cli):
    bufr.saved(Path("model"), *(wind(hour=hour) for hour in (3, 6, 12)))
    said = cli(*CALL, "--set", "background.files=model", "--dry-run")
    assert re.findall(r"T(\d\d):00:00 from model", said.stdout) == ["06", "12"]
    assert "short_background" in said.stderr


@pytest.mark.parametrize("edges", ["start", "end"])
def test_background_by_the_hour_has_both_ends_of_the_window(edges, cli, feed):
    for hour in (9, 12, 15):
        bufr.saved(Path(f"model_{hour:02}"), wind(hour=hour))
    Path("model_18").write_bytes(wind(hour=18)[:-40])  # the model is still writing it
    keys = "--set", "background.files=model_{window}%H", "--set", f"cycle.edges={edges}"
    assert cli(*CALL, feed, *keys, "--strict").exit_code == 0


def test_time_stamps_only_when_asked(cli, feed):
    stamp = r"\d{4}-\d\d-\d\dT\d\d:\d\d:\d\dZ "
    lines = cli(*CALL, feed, "none*", "--strict", "--timestamps").output.splitlines()
    assert all(re.match(stamp, line) for line in lines)
    assert {"warning:", "Wrote", "error:"} <= {word for line in lines for word in line.split()}
    assert not re.search(stamp, cli(*CALL).output)


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="it needs /dev/full")
def test_log_on_a_full_disk_costs_no_cycle_but_a_lost_namelist_is_an_error(feed):
    with Path("/dev/full").open("w") as full:
        program = [sys.executable, "-m", "assimprep"]
        assert subprocess.call([*program, *CALL, feed, "none*"], stdout=full, stderr=full) == 0
        said = subprocess.run([*program, "check", "msc"], stdout=full, stderr=subprocess.PIPE)
    assert (said.returncode, said.stderr) == (1, b"error: No space left on device\n")
    assert outcome()[0] == 1


def test_caller_may_hold_a_lock_on_the_output_directory(cli):
    Path("out").mkdir()
    held = os.open("out", os.O_RDONLY)
    fcntl.flock(held, fcntl.LOCK_EX)
    assert programs.finished(*CALL).returncode == 0
    os.close(held)


# Root may read anything, so the program gives up the two capabilities that let it.
WITHOUT_PRIVILEGE = """
import ctypes, os
if os.geteuid() == 0:
    header, sets = (ctypes.c_uint32 * 2)(0x20080522, 0), (ctypes.c_uint32 * 6)()
    assert ctypes.CDLL(None).capset(header, sets) == 0
"""


def test_unreadable_folders_are_faults(feed):
    for name, mode in (("closed", 0), ("listed", 0o444)):
        Path("obs", name).mkdir()
        bufr.saved(Path("obs", name, "b.bufr"), bufr.ascat())
        Path("obs", name).chmod(mode)
    said = programs.finished(*CALL, "obs/*/*.bufr", prelude=WITHOUT_PRIVILEGE)
    for name in ("closed", "listed"):
        Path("obs", name).chmod(0o700)
    selected, faults = outcome()
    assert (said.returncode, selected) == (0, 1)
    assert {each.split("/")[1].split(":")[0] for each in faults} == {"closed", "listed"}
    assert all("Permission denied" in each for each in faults)


def test_names_in_latin_1(cli, feed):
    name = os.fsdecode(b"m\xe9t\xe9o")
    Path(f"{name}.txt").touch()
    call = "run", "msc", feed.rename(f"{name}.bufr"), f"{name}.txt", "--date", bufr.DATE
    how = "--set", f"output.directory={name}", "--set", "output.formats=ioda,midas,csv,bufr"
    said = cli(*call, *how)
    assert (said.exit_code, r"Wrote m\xe9t\xe9o/scat" in said.stdout) == (0, True)
    assert cli("thin", "msc", f"{name}/scat_{bufr.DATE}.nc", "--output-dir", "out").exit_code == 0
    assert outcome()[1][0].startswith(r"m\xe9t\xe9o.txt")
    assert "udce9" not in STATISTICS.read_text()
    with netCDF4.Dataset(f"out/scat_{bufr.DATE}.nc") as result:
        assert r"'m\xe9t\xe9o.bufr'" in result.settings_of_derive


SWALLOWING = """
import os, signal, tempfile
from assimprep.cycle import chain
from assimprep.runtime.termination import SCRATCH_PREFIX
def stage(cells, context):
    tempfile.tempdir = os.getcwd()
    tempfile.mkdtemp(prefix=SCRATCH_PREFIX)
    try:
        os.kill(os.getpid(), signal.SIGTERM)
    except BaseException:
        pass
    return cells
chain.RUN.insert(0, stage)
"""


def test_sigterm_cannot_be_swallowed():
    assert programs.finished(*CALL, prelude=SWALLOWING).returncode == 143
    assert list(Path().iterdir()) == [Path("obs")]


SUSPENDING = """
import os, signal
os.setpgid(0, 0)
from assimprep.formats.winds.bufr import library
read = library.confirmed_layout
def suspended(*arguments):
    os.killpg(0, signal.SIGSTOP)
    return read(*arguments)
library.confirmed_layout = suspended
"""


@pytest.mark.slow
def test_suspension_is_no_hang():
    with programs.started(*CALL, "--set", "input.timeout=1", prelude=SUSPENDING) as job:
        os.waitpid(job.pid, os.WUNTRACED)
        with pytest.raises(subprocess.TimeoutExpired):
            job.wait(1.3)
        os.killpg(job.pid, signal.SIGCONT)
        assert job.communicate(timeout=60)[1] == ""
    assert outcome() == (1, [])


def test_broken_installation_is_not_blamed_on_the_input(cli, monkeypatch):
    monkeypatch.setattr(library, "confirmed_layout", lambda *_: __import__("no_such_library"))
    monkeypatch.setattr("threading.active_count", lambda: 1)  # a forked decoder has the patch
    said = cli(*CALL)
    assert (said.exit_code, "skipped" in said.stderr) == (1, False)
    assert re.search("the installation is at fault.*no_such_library", said.stderr)
