"""Whatever is read is read packed too. The answers are those of shared/data/README.md."""

import bz2
import gzip
import lzma
import shutil
import subprocess
import sys
import tarfile

import numpy as np
import pytest

import assimprep
from assimprep.config.loading import load_settings
from assimprep.formats.stored import collocations


def background_error(data, background):
    cells, statistics = assimprep.run(
        "msc", data / "feeds/base.bufr", date=2021061412, background=background
    )
    assert statistics["faults"] == []
    hours = (cells.time - np.datetime64("2021-06-14T12")) / np.timedelta64(1, "h")
    return np.abs(cells.u_background - (5 + 0.1 * cells.latitude + 0.05 * hours)).max()


@pytest.mark.parametrize("name", ["icon_bz2/*", "era5_download.nc"])
def test_background_as_it_is_served(data, name):
    assert background_error(data, data / "feeds/backgrounds" / name) < 0.01


def test_archive_of_packed_fields_with_a_manual(data, tmp_path):
    (tmp_path / "README").write_text("The GRIB files of one run")
    with tarfile.open(tmp_path / "run.tar.xz", "w:xz") as archive:
        for path in [tmp_path / "README", *(data / "feeds/backgrounds/icon_bz2").iterdir()]:
            archive.add(path, path.name)
    assert background_error(data, tmp_path / "run.tar.xz") < 0.01


def test_zipped_zarr(data, tmp_path):
    code = "import sys, xarray; xarray.load_dataset(sys.argv[1], decode_times=False).to_zarr('a')"
    source = data / "made/epoch_hour_only.nc"
    subprocess.run([sys.executable, "-c", code, source], cwd=tmp_path, check=True)
    assert background_error(data, shutil.make_archive(tmp_path / "b", "zip", tmp_path, "a")) < 0.01


@pytest.mark.parametrize("packer", [gzip, bz2, lzma])
def test_tables_and_namelists(packer, data, tmp_path):
    def packed(content):
        (tmp_path / "packed").write_bytes(packer.compress(content))
        return tmp_path / "packed"

    assert load_settings(packed(b"&thinning resolution = 50 /")).thinning.resolution == 50
    table = packed((data / "collocations/knmi_buoy_ascat_ecmwf_u.txt").read_bytes())
    assert [len(each) for each in collocations.read(table, None)[0][""].values()] == [3382] * 3


def test_broken_background_is_named(data, tmp_path):
    content = bz2.compress((data / "feeds/backgrounds/plain.grib2").read_bytes())
    (tmp_path / "cut.bz2").write_bytes(content[:-50])
    with pytest.raises(assimprep.InputError, match=r"cut\.bz2: it is a broken bzip2 file"):
        background_error(data, tmp_path / "cut.bz2")
