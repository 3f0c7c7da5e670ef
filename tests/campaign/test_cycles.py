import hashlib
import json
import os
import signal
import subprocess
import sys
from contextlib import contextmanager, suppress
from pathlib import Path

import netCDF4
import psutil
import pytest

import assimprep.cycle.writing
from tests.support import bufr, programs

HOURS = ("00", "06", "12", "18")
CALL = "cycles", "msc", "in/%H.bufr", "--start", "2020010100", "--end", "2020010118"


@pytest.fixture
def feed(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("in").mkdir()
    for hour in HOURS:
        bufr.saved(Path(f"in/{hour}.bufr"), bufr.ascat(bufr.ascat_cell(hour=int(hour))))


def tally(said):
    return said.stdout.splitlines()[0].removeprefix("4 cycles: ")


@pytest.mark.slow
def test_only_what_changed_is_redone(cli, feed):
    assert tally(cli(*CALL)) == "4 done, 0 empty, 0 up to date, 0 failed"
    assert tally(cli(*CALL)) == "0 done, 0 empty, 4 up to date, 0 failed"
    bufr.saved(Path("in/00.bufr"), bufr.ascat(bufr.ascat_cell(9, 270, hour=0)))
    Path("scat_2020010106.nc").unlink()
    cli("run", "midas", "in/12.bufr", "--date", "2020010112")
    assert tally(cli(*CALL)) == "3 done, 0 empty, 1 up to date, 0 failed"
    assert assimprep.read("scat_2020010100.nc").speed.tolist() == [8.8]
    assert tally(cli(*CALL, "--force")).startswith("4 done")
    assert tally(cli(*CALL, "--set", "screening.min_speed=8.5")).startswith("1 done, 3 empty")


@pytest.mark.parametrize("pattern", ["in/%H.bufr", "in/%H*"])
@pytest.mark.slow
def test_archived_input_costs_no_result(pattern, cli, feed):
    call = *CALL[:2], pattern, *CALL[3:]
    cli(*call)
    Path("in/06.bufr").unlink()
    said = cli(*call)
    assert (said.exit_code, tally(said)) == (0, "0 done, 0 empty, 3 up to date, 1 kept, 0 failed")
    assert (
        tally(cli(*call, "--set", "thinning.step=30")) == "3 done, 0 empty, 0 up to date, 1 failed"
    )
    assert len(assimprep.read("scat_2020010106.nc")) == 1


@pytest.mark.slow
def test_input_that_was_damaged_since_costs_no_result_unless_forced(cli, feed):
    path, first = Path("in/06.bufr"), Path("in/06.bufr").read_bytes()
    bufr.saved(path, first, bufr.ascat(bufr.ascat_cell(hour=7)))
    cli(*CALL)
    os.truncate(path, len(first) + 50)
    assert "it rests on 2 winds of Metop-B, and without all of" in cli(*CALL).stdout
    assert len(assimprep.read("scat_2020010106.nc")) == 2
    cli(*CALL, "--force")
    assert len(assimprep.read("scat_2020010106.nc")) == 1


@pytest.mark.slow
def test_cycle_with_a_fault_is_listed_each_time_and_redone_if_it_skipped_input(cli, feed):
    bufr.saved(Path("in/06.bufr"), Path("in/06.bufr").read_bytes(), b"BUFR\0\1\0\4 cut")
    bufr.saved(Path("in/12.bufr"), bufr.ascat(bufr.ascat_cell(hour=10)))
    call = *CALL, "--set", "instrument.all.max_age=200"
    listed = "2 cycles with faults:\n  2020010106: skipped_input\n  2020010112: stale_feed\n"
    assert cli(*call).stdout.endswith(listed)
    said = cli(*call)
    assert said.stdout.endswith(listed)
    assert (said.exit_code, tally(said)) == (0, "1 done, 0 empty, 3 up to date, 0 failed")
    assert tally(cli(*call, "--strict")) == "0 done, 0 empty, 2 up to date, 2 failed"


@pytest.mark.parametrize("version", [1, 2])
def test_cycles_that_earlier_releases_did_are_not_redone(version, cli, feed):
    """The receipts are made here by that release's recipe, as they hold files' times."""
    call = "cycles", "ncep", "in/%H*", *CALL[3:]
    cli(*call)
    for hour in HOURS:
        result = Path(f"scat_20200101{hour}.nc")
        with netCDF4.Dataset(result, "a") as dataset:
            lines = dataset.settings.splitlines(keepends=True)
            text = "".join(x for x in lines if "windrad" not in x and "settling" not in x)
            dataset.settings = text
        statistics = json.loads((beside := result.with_suffix(".stats.json")).read_text())
        del statistics["provenance"]
        beside.write_text(json.dumps(statistics | {"assimprep_version": "0.1.0"}))
        causes = ["0.1.0", text, False, _stamp(Path(f"in/{hour}.bufr")), []]
        fingerprint = hashlib.sha256(json.dumps(causes).encode()).hexdigest()
        receipt = {"format_version": 1, "fingerprint": fingerprint, "calibrations": []}
        if version == 2:
            receipt |= {"format_version": 2, "inputs": causes[3], "version": "0.1.0", "faults": []}
        Path(f".{result.stem}.done").write_text(json.dumps(receipt | {"outputs": _stamp(result)}))
    assert "the window" in cli(*call, "--dry-run", "--set", "thinning.resolution=50").stdout
    Path("in/06.bufr").unlink()
    bufr.saved(Path("in/12.bufr"), bufr.ascat(bufr.ascat_cell(9, 270, hour=12)))
    said = cli(*call)
    assert (said.exit_code, tally(said)) == (0, "1 done, 0 empty, 2 up to date, 1 kept, 0 failed")
    assert "an earlier release made 3 of these" in said.stderr


def _stamp(path):
    return {str(path): [path.stat().st_size, path.stat().st_mtime_ns]}


def test_new_fault_that_costs_no_wind_stops_no_other_settings(cli, feed):
    call = *CALL, "--end", "2020010100"
    cli(*call)
    assert cli(*call, "late/*.bufr", "--set", "screening.min_speed=20").exit_code == 0


def test_dry_run_says_what_would_be_done(cli, feed):
    cli(*CALL, "--end", "2020010100")
    Path("in/18.bufr").unlink()
    said = cli(*CALL, "--dry-run").stdout
    assert "Cycle 2020010100: up to date\nCycle 2020010106: the window" in said
    assert "Cycle 2020010118 would fail: in/18.bufr: no such file" in said
    assert len(list(Path().glob("*.nc"))) == 1


def test_failed_cycles_do_not_stop_the_rest(cli, feed):
    Path("in/00.bufr").write_text("<html>")
    Path("in/12.bufr").unlink()
    said = cli(*CALL, "--output-dir", "out/%H")
    assert (said.exit_code, tally(said)) == (1, "2 done, 0 empty, 0 up to date, 2 failed")
    assert "2020010112 failed: in/12.bufr: no such file" in said.stdout
    assert sorted(path.name for path in Path("out").iterdir()) == ["06", "18"]


def test_killed_process_costs_its_cycle(cli, feed, monkeypatch):
    write = assimprep.cycle.writing.write

    def fatal_at_six(outcome, **options):
        if outcome.statistics["date"].endswith("06"):
            os.kill(os.getpid(), signal.SIGKILL)
        return write(outcome)

    monkeypatch.setattr("threading.active_count", lambda: 1)
    monkeypatch.setattr("assimprep.cycle.writing.write", fatal_at_six)
    assert tally(cli(*CALL)) == "3 done, 0 empty, 0 up to date, 1 failed"


@pytest.mark.slow
def test_windows_that_share_observations(cli, feed):
    assert "edge will be in two cycles" in cli(*CALL).stderr
    assert "windows overlap" in cli(*CALL, "--set", "cycle.half_window=181").stderr
    assert "two cycles" not in cli(*CALL, "--set", "cycle.edges=start").stderr


@pytest.mark.parametrize("wrong", [["--step", "90s"], ["--step", "0h"], ["--end", "2019010100"]])
def test_wrong_calls(wrong, cli):
    assert cli(*CALL, *wrong).exit_code == 2


@pytest.mark.slow
@pytest.mark.skipif(not Path("/proc").is_dir(), reason="it looks for the busy worker in /proc")
def test_dask_cluster_that_loses_a_worker(feed, tmp_path):
    """The first cycle reads a pipe, which holds its worker until that has been killed."""
    held = Path("in/00.bufr")
    content = held.read_bytes()
    held.unlink()
    os.mkfifo(held)
    with (
        _cluster() as (address, workers),
        programs.started(*CALL, "--scheduler", address) as running,
    ):
        pipe = programs.until(lambda: _opened(held))
        bufr.saved(tmp_path / "new", content).replace(held)
        victim = programs.until(lambda: _parent_of_reader(workers, held))
        for process in (*victim.children(recursive=True), victim):
            process.kill()
        os.close(pipe)
        stdout, stderr = running.communicate(timeout=120)
    assert stdout.startswith("4 cycles: 4 done"), stderr
    assert len(assimprep.read("scat_*.nc")) == 4


@contextmanager
def _cluster():
    """Start Dask's own programs. In this process its threads would outlive the test."""
    shared = "--scheduler-file=dask.json", "--host=127.0.0.1", "--dashboard-address=127.0.0.1:0"
    worker = "worker", "--nthreads=1", "--no-nanny", "--local-directory=dask"
    started = [
        subprocess.Popen([sys.executable, "-m", "dask", *each, *shared], stderr=subprocess.DEVNULL)
        for each in (("scheduler", "--port=0"), worker, worker)
    ]
    try:
        yield programs.until(_address), started[1:]
    finally:
        for process in started:
            process.kill()
            process.wait()


def _address():
    with suppress(OSError, ValueError):
        return json.loads(Path("dask.json").read_text())["address"]


def _opened(pipe):
    try:
        return os.open(pipe, os.O_WRONLY | os.O_NONBLOCK)
    except OSError:
        return None


def _parent_of_reader(workers, pipe):
    for worker in (psutil.Process(each.pid) for each in workers):
        for child in worker.children():
            try:
                links = [str(each.readlink()) for each in Path(f"/proc/{child.pid}/fd").iterdir()]
            except OSError:
                continue
            if any(str(pipe) in link for link in links):
                return worker
    return None
