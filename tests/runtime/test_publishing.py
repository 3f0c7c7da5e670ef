"""Writing where something is in the way."""

import errno
import fcntl
import os
import shutil
from types import SimpleNamespace

import pytest

import assimprep
from assimprep import OutputError, WindCells

CELL = WindCells.from_winds("2020-01-01T12", [0], [0], u=8, v=0)


def failing(number):
    def call(*arguments):
        raise OSError(number, os.strerror(number))

    return call


def test_directory_of_the_files_name_is_left_alone(tmp_path):
    (tmp_path / "out.csv").mkdir()
    with pytest.raises(OutputError, match="a directory has that name"):
        assimprep.write(CELL, tmp_path / "out.csv")


def test_file_system_without_locks_is_written_to(tmp_path, monkeypatch):
    monkeypatch.setattr(fcntl, "flock", failing(errno.ENOLCK))
    assimprep.write(CELL, tmp_path / "out.csv")
    assert [each.name for each in tmp_path.iterdir()] == ["out.csv"]


def test_writer_waits_for_the_run_that_holds_the_lock(tmp_path, monkeypatch):
    seen = []
    with (tmp_path / ".out.csv.lock").open("w") as other:
        fcntl.flock(other, fcntl.LOCK_EX)

        def finish_meanwhile(seconds):
            seen.append((tmp_path / "out.csv").exists())
            other.close()

        monkeypatch.setattr("time.sleep", finish_meanwhile)
        assert assimprep.write(CELL, tmp_path / "out.csv").exists()
    assert seen == [False]


def test_full_disk_is_named_whatever_the_library_says(tmp_path, monkeypatch):
    monkeypatch.setattr(os, "fsync", failing(errno.EIO))
    monkeypatch.setattr(shutil, "disk_usage", lambda path: SimpleNamespace(free=0))
    with pytest.raises(OutputError, match="the disk is full"):
        assimprep.write(CELL, tmp_path / "out.csv")
    assert list(tmp_path.iterdir()) == []


def test_no_cells_need_no_date(tmp_path):
    [heading] = assimprep.write(WindCells(), tmp_path / "out.csv").read_text().splitlines()
    assert "latitude" in heading.split(",")
