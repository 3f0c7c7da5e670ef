"""Each fault is named in the statistics, and costs no sound data."""

import gzip
import json
import os
import signal
import time
from pathlib import Path

import netCDF4
import pytest

import assimprep
from assimprep.formats.winds.bufr import reader
from tests.support import bufr, programs
from tests.support.cells import assert_same_cells

FIRST, SECOND, THIRD = map(bufr.ascat, bufr.apart(*[bufr.ascat_cell()] * 3))


def patched(message, at, *values):
    return message[:at] + bytes(values) + message[at + len(values) :]


def run(cli, *options):
    said = cli("run", "msc", "*.bufr", "--date", bufr.DATE, "--output-dir", "out", *options)
    return said, json.loads(Path(f"out/scat_{bufr.DATE}.stats.json").read_text())


def causes(statistics):
    return [skip["cause"] for each in statistics["inputs"] for skip in each["skipped"]]


@pytest.mark.parametrize(
    ("damaged", "cause"),
    [
        (SECOND[:100], "cut short"),
        (SECOND[:-2], "cut short"),
        (SECOND[:5], "corrupted"),
        (SECOND[3:] * 2, "not a BUFR message"),
        (patched(SECOND, 8, 0, 255, 0), "do not fit together"),
        (patched(SECOND, 34, 200, 0, 0x80), "corrupted"),
        (patched(SECOND, 37, 0xFF, 0xFF), "not all in ecCodes' tables"),
        (patched(SECOND, 21, 99), "version 99 of the BUFR tables, and ecCodes 2."),
        (bufr.message([1001, 12101], [{}], dataCategory=0), "another kind of observation"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
@pytest.mark.parametrize("last", [False, True])
def test_damaged_message(damaged, cause, last, cli):
    bufr.saved(Path("in.bufr"), FIRST, *([THIRD, damaged] if last else [damaged, THIRD]))
    said, statistics = run(cli)
    assert (said.exit_code, statistics["status"]["selected"]) == (0, 2)
    [found] = causes(statistics)
    assert cause in found or (last and "cut short" in found)
    assert "in.bufr: message at byte" in said.stderr


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "empty"),
        (b"<!DOCTYPE html><title>No such BUFR file</title>", "HTML"),
        (gzip.compress(SECOND)[:-9], "broken gzip"),
        (b"BUFR\0\0\x12\0" + bytes(60) + b"7777", "edition 0"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_damaged_file(content, cause, cli):
    bufr.saved(Path("bad.bufr"), content)
    bufr.saved(Path("good.bufr"), FIRST)
    said, statistics = run(cli, "--strict")
    assert (said.exit_code, statistics["status"]["selected"]) == (1, 1)
    assert cause in causes(statistics)[0]
    assert run(cli)[0].exit_code == 0


@pytest.mark.parametrize("kept", [0.001, 0.5, 0.9999])
def test_truncated_classic_netcdf(kept, netcdf_orbits, tmp_path):
    classic = tmp_path / "classic.nc"
    with (
        netCDF4.Dataset(netcdf_orbits[0]) as source,
        netCDF4.Dataset(classic, "w", format="NETCDF3_CLASSIC") as copy,
    ):
        copy.setncatts(source.__dict__)
        for name, dimension in source.dimensions.items():
            copy.createDimension(name, len(dimension))
        for name, variable in source.variables.items():
            copy.createVariable(name, "f8", variable.dimensions)[:] = variable[:]
        copy["time"].units = source["time"].units
    assert len(assimprep.read(classic, strict=True)) == 68_544
    os.truncate(classic, int(kept * classic.stat().st_size))
    with pytest.raises(assimprep.InputError, match="truncated"):
        assimprep.read(classic)


@pytest.mark.parametrize(
    ("accident", "cause"),
    [(lambda: os.kill(os.getpid(), signal.SIGKILL), "crashed"), (lambda: time.sleep(60), "hung")],
)
def test_decoder_accident_costs_one_message(accident, cause, cli, monkeypatch):
    unpack = reader._unpack_one

    def unlucky(message, *more):
        return accident() if message.content == SECOND else unpack(message, *more)

    monkeypatch.setattr(reader, "_unpack_one", unlucky)
    monkeypatch.setattr("threading.active_count", lambda: 1)  # a forked decoder has the patch
    bufr.saved(Path("in.bufr"), FIRST, SECOND, THIRD)
    said, statistics = run(cli, "--set", "input.timeout=2", "--set", "input.bufr_decoder=eccodes")
    assert (said.exit_code, statistics["status"]["selected"]) == (0, 2)
    assert cause in causes(statistics)[0]


def test_dead_feed(cli):
    bufr.saved(Path("in.bufr"), FIRST, SECOND)
    said, statistics = run(
        cli, "--set", "instrument.metop-c.min_winds=1", "--set", "instrument.c-band.min_winds=2"
    )
    assert statistics["shortfalls"] == [{"name": "metop-c", "winds": 0, "min_winds": 1}]
    assert (said.exit_code, "metop-c has 0 screened winds" in said.stderr) == (1, True)
    assert (
        "'c-band', min_winds = 2"
        in cli("check", "msc", "--set", "instrument.c-band.min_winds=2").stdout
    )


def test_any_number_of_workers_gives_the_same_cells(transcoded_orbits):
    alone = assimprep.read(transcoded_orbits[0], workers=1)
    assert_same_cells(assimprep.read(transcoded_orbits[0], workers=3), alone)


CAPPED = "import resource; resource.setrlimit(resource.RLIMIT_DATA, (2**29, 2**29))"


@pytest.mark.slow
def test_input_past_the_limits_is_refused_under_a_cap_on_memory(tmp_path):
    bufr.saved(tmp_path / "bomb", gzip.compress(bytes(2**24), 1) * 65)
    bufr.saved(tmp_path / "cells", patched(FIRST, 34, 255, 255) * 400)
    with (tmp_path / "large").open("wb") as file:
        file.truncate(2**31)
    with netCDF4.Dataset(tmp_path / "netcdf", "w") as dataset:
        dataset.createDimension("many", 10**9)
        for name in ("time", "lat", "lon", "wind_speed", "wind_dir", "wvc_quality_flag"):
            dataset.createVariable(name, "f4", "many", compression="zlib")
    said = programs.finished("inspect", *tmp_path.iterdir(), prelude=CAPPED)
    assert (said.returncode, said.stdout.count("over the limit")) == (1, 4)
    said = programs.finished("check", tmp_path / "large", prelude=CAPPED)
    assert (said.returncode, "limit of 256 KiB" in said.stderr) == (2, True)


def test_too_many_ambiguities(tmp_path):
    cell = bufr.ascat_cell([8] * 145, [90] * 145)
    with pytest.raises(assimprep.InputError, match="145 ambiguities"):
        assimprep.read(bufr.saved(tmp_path / "in", bufr.ascat(cell, slots=145)))
