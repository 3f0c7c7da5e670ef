"""Each kind of stored file, as a release wrote it from made-up winds. Never rewrite one.

``v1_extended`` (release 0.2.0) and ``v1_provenance`` (0.3.0) are still format version 1, with the
keys and columns that were added to it.
"""

import json
import shutil
from pathlib import Path

import netCDF4
import numpy as np
import pytest

import assimprep
from assimprep.config.loading import parse_settings
from assimprep.formats.stored import calibration_file, collocations
from tests.support import bufr

HERE = Path(__file__).parent
STATE = "bias_metop-b_2020010112.json"


@pytest.fixture(params=["v1", "v1_extended", "v1_provenance"])
def stored(request):
    return HERE / request.param


def test_result_opens_whole_and_its_statistics_and_alarms_keep_their_keys(stored, cli):
    path = stored / "scat_2020010112.nc"
    cells = assimprep.read(path, strict=True)
    with netCDF4.Dataset(path) as file:
        file.set_auto_mask(False)
        for name in file.variables.keys() - {"time", "speed_correction"}:
            np.testing.assert_allclose(getattr(cells, name), file[name][:], atol=1e-9)
        assert parse_settings(file.settings, "stored").output.keep == "all"
    assert cli("report", path, "--output", "page.html").exit_code == 0
    assert cli("run", "msc", path, "--date", bufr.DATE).exit_code == 0
    for name in ("page.alarms.json", "scat_2020010112.stats.json"):
        then, now = (json.loads((folder / name).read_text()) for folder in (stored, Path()))
        assert then.keys() - {"adaptive_states"} <= now.keys()


def test_adaptive_state_is_applied_and_carried_on(stored, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("bias").mkdir()
    state = json.loads(Path(shutil.copy(stored / STATE, "bias")).read_text())
    winds = bufr.saved(Path("a.bufr"), bufr.ascat(bufr.ascat_cell(hour=18)))
    settings = {"instrument": {"name": "ascat", "speed_correction": 0, "calibration": "adaptive"}}
    _, statistics = assimprep.run(settings, winds, date=2020010118, output_dir=".", strict=True)
    assert state["origin"] in statistics["corrections"][0]
    assert Path("bias/bias_metop-b_2020010118.json").exists()


def test_collocations_give_their_winds(stored):
    systems, _ = collocations.read(stored / "pairs.txt", None)
    np.testing.assert_array_equal(
        [*systems["u"].values()], [[8, 8.5, 9], [8, 8.5, 9], [7.5, 8, 8.5]]
    )


def test_verdicts_and_the_bias_of_warm_water_are_kept():
    cells = assimprep.read(HERE / "v1_provenance" / "bad_stretch.nc", strict=True)
    assert (len(cells), {*cells.status}, {*cells.judged}) == (500, {31}, {1})
    [bias] = calibration_file.read(HERE / "v1_provenance" / "calibration.json").corrections
    assert bias.sst_speed == 0.3
