"""Files that a transfer has not filled, and things among the inputs that are no plain files."""

import gzip
import os
import shutil

import netCDF4
import numpy as np
import pytest
import xarray

import assimprep
from assimprep.formats import files
from assimprep.formats.netcdf import open_dataset
from assimprep.formats.winds.reading import read_files
from assimprep.formats.winds.records import ReadOptions
from tests.support import bufr
from tests.support.products import copied, with_zero_tail

ROWS = {"NUMROWS": slice(100, 400)}


def causes(*paths, **options):
    return [
        skip.cause
        for each in read_files(paths, ReadOptions(**options)).records
        for skip in each.skipped
    ]


@pytest.mark.parametrize("format", ["NETCDF3_CLASSIC", "NETCDF4"])
@pytest.mark.parametrize("zeros", [3000, 40_000, 200_000])
def test_unfilled_netcdf(format, zeros, netcdf_orbits, tmp_path):
    sound = copied(netcdf_orbits[0], tmp_path / "sound", cut=ROWS, format=format)
    [cause] = causes(sound, with_zero_tail(sound, tmp_path / "unfilled", zeros))
    assert "truncated" in cause


def test_flags_at_the_end_may_be_zeros_unless_winds_are_missing(netcdf_orbits, tmp_path):
    path = tmp_path / "sorted"
    copied(netcdf_orbits[0], path, cut=ROWS, format="NETCDF3_CLASSIC", order=sorted)
    assert "zeros" in causes(with_zero_tail(path, tmp_path / "unfilled", 45_000))[0]
    with netCDF4.Dataset(path, "a") as dataset:
        dataset["wind_speed"][-20:], dataset["wvc_quality_flag"][-20:] = 7, 0
    assert (files.zeros_at_end(path) > 3000, causes(path)) == (True, [])


@pytest.mark.parametrize("start", ["CFO", "FY3E", "oscat", "QS"])
def test_unfilled_real_products(start, data, tmp_path):
    [path] = data.glob(f"other-products/{start}*")
    if start == "QS":
        pytest.importorskip("pyhdf")
        path = bufr.saved(tmp_path / "plain", gzip.decompress(path.read_bytes()))
    assert "truncated" in causes(with_zero_tail(path, tmp_path / "unfilled", 20_000))[0]


def test_unfilled_choice_of_ambiguity(data, tmp_path):
    [path] = data.glob("other-products/CFO*")
    cut = {"numrows": slice(400, 500)}
    path = copied(path, tmp_path / "sorted", cut=cut, format="NETCDF3_CLASSIC", order=sorted)
    assert "zeros" in causes(with_zero_tail(path, tmp_path / "unfilled", 4000))[0]


def last_field(path):
    with open_dataset(path) as dataset:
        return dataset.variables["v10"].numbers({"time": -1})


@pytest.mark.parametrize("format", ["NETCDF3_64BIT", "NETCDF4"])
def test_unfilled_background_differs_from_one_that_ends_calm(format, data, tmp_path):
    model = xarray.load_dataset(data / "background" / "hourly_latlon.nc").drop_encoding()
    model = xarray.Dataset(coords=model.coords).assign(v10=model["v10"])
    model.to_netcdf(tmp_path / "sound", format=format)
    with pytest.raises(assimprep.InputError, match="zeros"):
        last_field(with_zero_tail(tmp_path / "sound", tmp_path / "unfilled", 30_001))
    for calm in model["v10"] * 0, model["v10"].where(model["time"] < model["time"][-1], 0):
        model.assign(v10=np.abs(calm)).to_netcdf(tmp_path / "calm", format=format)
        assert not last_field(tmp_path / "calm").any()
        assert files.zeros_at_end(tmp_path / "calm") > 1000


def test_unfilled_bufr_differs_from_padded(tmp_path):
    message = bufr.ascat()
    assert causes(bufr.saved(tmp_path / "padded", message.ljust(4096, b"\0"))) == []
    cells, [record], _, _ = read_files([bufr.saved(tmp_path / "unfilled", message, bytes(1001))])
    assert (len(cells), "1,001 bytes are zeros" in record.skipped[0].cause) == (1, True)


def test_things_that_are_no_files_cost_only_themselves(tmp_path, monkeypatch):
    monkeypatch.setattr(files, "_WAIT_FOR_WRITER", 0.01)
    os.mkfifo(tmp_path / "pipe")
    (tmp_path / "loop").symlink_to(tmp_path / "loop")
    (tmp_path / "sub").mkdir()
    bufr.saved(tmp_path / "winds", bufr.ascat())
    loop, pipe, folder = causes(*sorted(tmp_path.iterdir()))
    assert "cannot be read" in loop
    assert "nothing writes" in pipe
    assert "not a file" in folder


@pytest.mark.parametrize("finishes", [True, False])
def test_pipe_is_read_unless_its_writer_stalls(finishes, tmp_path):
    reading, writing = os.pipe()
    with os.fdopen(reading), os.fdopen(writing, "wb", buffering=0) as writer:
        writer.write(gzip.compress(bufr.ascat()))
        if finishes:
            writer.close()
        (link := tmp_path / "pipe").symlink_to(f"/dev/fd/{reading}")
        found = causes(link, timeout=20 if finishes else 0.05)
    assert found == ([] if finishes else ["it is a pipe whose writer sent nothing for 0.05 s"])


def test_name_in_latin_1(data, tmp_path):
    path = tmp_path / os.fsdecode(b"m\xe9t\xe9o.nc")
    shutil.copyfile(data / "other-products" / "ascat_20211220_some_variables.nc4", path)
    assert len(assimprep.read(path, strict=True)) == 406 * 42
    with open_dataset(path) as dataset:
        assert dataset.attribute("orbit_number") == 48037


def test_zeros_that_start_among_fill_values(data, tmp_path):
    whole = next((data / "netcdf").glob("ascat_20130719_*.nc")).read_bytes()
    (path := tmp_path / "cut.nc").write_bytes(whole[:-70_000] + bytes(70_000))
    with pytest.raises(assimprep.InputError, match="truncated"):
        assimprep.read(path)
