import json
import subprocess
import sys
from pathlib import Path

import netCDF4
import numpy as np
import pytest
import xarray

import assimprep
from tests.support.bufr import DATE, ascat, ascat_cell, ku, ku_cell
from tests.support.cells import assert_same_cells, run_messages

NAME = f"scat_{DATE}.nc"


@pytest.fixture
def written(tmp_path):
    messages = ascat(ascat_cell(), ascat_cell(day=None)), ku(ku_cell(direction=(0, 9), latitude=20))
    return run_messages(tmp_path, *messages, overrides="output.keep=all", output_dir=tmp_path)


def test_xarray_sees_the_fixed_names_and_the_winds(written, tmp_path):
    with xarray.open_dataset(tmp_path / NAME) as dataset:
        names = """time latitude longitude satellite orbit row cell quality_flag status u v
            u_ambiguity v_ambiguity probability u_background v_background nis_level obs_error"""
        assert set(names.split()) <= set(dataset.variables)
        assert dataset.u_ambiguity.dims == ("obs", "ambiguity")
        kept = dataset.isel(obs=dataset.status.values == 0)
        np.testing.assert_allclose([kept.u, kept.v], [[7.8, 0], [0, -8]], atol=1e-9)
        np.testing.assert_allclose(kept.speed_correction, [-0.2, 0])
        assert (kept.time == np.datetime64("2020-01-01T12")).all()
        assert dataset.format_version == 1
        assert "min_speed = 4.0" in dataset.settings


def test_nothing_is_lost_on_reading_back(written, tmp_path):
    assert_same_cells(assimprep.read(tmp_path / NAME), written.cells)


@pytest.mark.slow
def test_cf_checker_passes(written, tmp_path):
    checker = Path(sys.executable).with_name("compliance-checker")
    command = [checker, "--test=cf:1.8", "--criteria=strict", tmp_path / NAME]
    done = subprocess.run(command, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout


def test_statistics_file_is_what_run_returns(written, tmp_path):
    stored = json.loads((tmp_path / f"scat_{DATE}.stats.json").read_text())
    assert [*stored.pop("provenance")["winds"]] == [str(tmp_path / "winds.bufr")]
    assert stored == written.statistics | {"outputs": [NAME]}
    assert (stored["format_version"], stored["cells"]) == (1, 3)
    assert stored["satellites"]["Metop-B"]["status"]["bad_cell"] == 1


def test_newer_format_is_refused(written, tmp_path):
    with netCDF4.Dataset(tmp_path / NAME, "a") as dataset:
        dataset.format_version = 99
    with pytest.raises(assimprep.InputError, match=r"format version 99.*upgrade"):
        assimprep.read(tmp_path / NAME)
