"""File systems without locks, schedulers' quotas, and workers whose parent ends."""

import errno
import fcntl
import os
import signal
import subprocess
import sys
import time

import pytest

import assimprep
from assimprep.runtime import workers
from assimprep.runtime.publishing import publish
from tests.support import bufr


def test_file_that_another_process_has_locked(tmp_path, monkeypatch):
    monkeypatch.delenv("HDF5_USE_FILE_LOCKING", raising=False)
    assimprep.run(
        "msc", bufr.saved(tmp_path / "in", bufr.ascat()), date=bufr.DATE, output_dir=tmp_path
    )
    with (result := tmp_path / f"scat_{bufr.DATE}.nc").open("rb") as file:
        fcntl.flock(file, fcntl.LOCK_EX)
        assert len(assimprep.read(result)) == 1


def test_libraries_write_elsewhere_where_there_are_no_locks(tmp_path, monkeypatch):
    def refuse(*_):
        raise OSError(errno.ENOLCK, "No locks available")

    monkeypatch.setattr(fcntl, "flock", refuse)
    given = []
    [path] = publish(tmp_path, {"a": lambda path: given.append(path) or path.write_text("whole")})
    assert (path.read_text(), given[0].is_relative_to(tmp_path)) == ("whole", False)


@pytest.mark.parametrize(
    ("line", "files"),
    [
        ("0::/job/step", {"job/cpu.max": "250000 100000", "job/step/cpu.max": "max 100000"}),
        (
            "3:cpu,cpuacct:/job",
            {
                "cpu,cpuacct/job/cpu.cfs_quota_us": "300000",
                "cpu,cpuacct/job/cpu.cfs_period_us": "100000",
            },
        ),
    ],
)
def test_quota_of_a_control_group(tmp_path, line, files):
    named = {f"sys/fs/cgroup/{name}": text for name, text in files.items()}
    for name, text in (named | {"proc/self/cgroup": line}).items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(f"{text}\n")
    assert list(workers._cgroup_quotas(tmp_path)) == [3]


def test_slurm_gives_fewer_cores_than_the_node_has(monkeypatch):
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(128), raising=False)
    monkeypatch.setattr(workers, "_cgroup_quotas", list)
    monkeypatch.setenv("SLURM_CPUS_PER_TASK", "4")
    assert workers.allowed_cores() == 4


ORPHAN = """
import os, sys, time
from assimprep.runtime.workers import call_apart
def work(path):
    os.kill(os.getppid(), 9)
    time.sleep(0.3)
    open(path, "w").close()
call_apart("process", work, sys.argv[1])
"""


@pytest.mark.skipif(sys.platform != "linux", reason="it needs prctl")
def test_worker_ends_with_its_parent(tmp_path):
    done = subprocess.run([sys.executable, "-c", ORPHAN, tmp_path / "late"])
    time.sleep(0.6)
    assert (done.returncode, (tmp_path / "late").exists()) == (-signal.SIGKILL, False)


STOPPED = """
import os, sys, time
from pathlib import Path
from assimprep.runtime.publishing import publish
from assimprep.runtime.termination import ending_on_sigterm
from assimprep.runtime.workers import call_apart
def work(folder):
    replace = Path.replace
    Path.replace = lambda *x: [replace(*x), os.kill(os.getppid(), 15), time.sleep(0.05)]
    with ending_on_sigterm():
        publish(Path(folder), dict.fromkeys("abc", Path.touch))
with ending_on_sigterm():
    call_apart("process", work, sys.argv[1])
"""


def test_sigterm_lets_a_worker_put_all_its_files_in_place(tmp_path):
    done = subprocess.run([sys.executable, "-c", STOPPED, tmp_path])
    assert (done.returncode, sorted(each.name for each in tmp_path.iterdir())) == (143, [*"abc"])


def test_definitions_of_another_eccodes_are_named(tmp_path, monkeypatch):
    (tmp_path / "boot.def").write_text("constant old = 1;\n")
    monkeypatch.setenv("ECCODES_DEFINITION_PATH", str(tmp_path))
    done = subprocess.run(
        [sys.executable, "-m", "assimprep", "demo", tmp_path / "demo"],
        capture_output=True,
        text=True,
    )
    assert (done.returncode, "Traceback" in done.stderr) == (1, False)
    assert "Unset ECCODES_DEFINITION_PATH" in done.stderr
