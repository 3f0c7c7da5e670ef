"""What a rerun or a trial may replace."""

import json
import shutil
import time
from pathlib import Path

import pytest

import assimprep
from assimprep.cycle import writing
from assimprep.errors import OutputError
from tests.support import bufr
from tests.support.bufr import DATE, apart, ascat, ascat_cell
from tests.support.model import wind

RESULT = f"scat_{DATE}.nc"
ADAPTIVE = {"instrument": {"name": "ascat", "speed_correction": 0, "calibration": "adaptive"}}


@pytest.fixture(autouse=True)
def winds(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    bufr.saved(Path("a.bufr"), ascat(*apart(ascat_cell(), ascat_cell(9))))
    bufr.saved(Path("one.dat"), ascat(ascat_cell(10, latitude=-40)))


def selected(files, output_dir=".", **more):
    assimprep.run("msc", files, date=DATE, output_dir=output_dir, **more)
    return len(assimprep.read(Path(output_dir, RESULT)))


def test_rerun_without_its_input_replaces_nothing(cli):
    call = "run", "msc", "*.bufr", "--date", DATE
    cli(*call)
    Path("a.bufr").rename("b.bufr")
    assert cli(*call).exit_code == 0
    Path("b.bufr").unlink()
    said = cli(*call)
    assert (said.exit_code, "b.bufr there are 0" in said.stderr) == (1, True)
    assert len(assimprep.read(RESULT)) == 2
    assert (cli(*call, "--force").exit_code, len(assimprep.read(RESULT))) == (0, 0)


def test_rerun_on_a_file_that_has_become_a_stub_replaces_nothing():
    files = ["a.bufr", "one.dat"]
    assert selected(files) == 3
    Path("a.bufr").write_bytes(b"")
    with pytest.raises(OutputError, match=r"without all of \S*a\.bufr there are 1"):
        selected(files)
    assert (len(assimprep.read(RESULT)), selected(files, force=True)) == (3, 1)


def test_pattern_that_finds_less_needs_force_but_other_files_by_name_do_not():
    assert selected("*.bufr") == selected("*.bufr", "named") == 2
    Path("a.bufr").unlink()
    Path("one.dat").rename("late.bufr")
    with pytest.raises(OutputError, match="rests on 2 winds"):
        selected("*.bufr")
    assert selected("*.bufr", force=True) == selected("late.bufr", "named") == 1


def test_what_can_be_made_again_is_replaced(monkeypatch):
    assert (selected(assimprep.read("a.bufr")), selected("none*")) == (2, 0)
    assert selected("a.bufr") == 2
    Path("elsewhere").mkdir()
    monkeypatch.chdir("elsewhere")
    assert selected("none*", "..") == 0


def test_steps_in_one_directory_remember_their_input(cli):
    call = "derive", "msc", "*.bufr", "--date", DATE
    cli(*call)
    Path("a.bufr").unlink()
    assert [cli(step, "msc", RESULT).exit_code for step in ("bgcheck", "thin")] == [0, 0]
    assert (cli(*call).exit_code, len(assimprep.read(RESULT))) == (1, 2)


def state_after(speed, directory, hour=12):
    date = f"20200101{hour:02}"
    cells = [ascat_cell(speed, 270, (8, 270), latitude=n / 10, hour=hour) for n in range(20)]
    bufr.saved(Path("a.bufr"), ascat(ascat_cell(4.5, 270, hour=hour), *cells))
    assimprep.run(ADAPTIVE, "a.bufr", date=date, output_dir=directory.format(date))
    return json.loads(Path(f"bias/bias_metop-b_{date}.json").read_text())


def test_trial_leaves_the_operational_state_and_a_rerun_renews_it(caplog):
    operational = state_after(9, "operations")
    assert state_after(10, "trial") == state_after(10, "trial") == operational
    assert "stays as it is" in caplog.text
    assert state_after(10, "operations") != operational


@pytest.mark.parametrize("operations", ["exp1", "exp1/{}"])
@pytest.mark.slow
def test_operations_replace_the_states_of_a_trial_that_ran_ahead(operations):
    undisturbed = [state_after(9, operations, hour) for hour in (6, 12, 18)]
    shutil.rmtree("bias")
    shutil.rmtree("exp1")
    state_after(9, operations, 6)
    trial = operations.replace("1", "2")
    assert state_after(11, trial, 12) != undisturbed[1]
    state_after(11, trial, 18)
    assert [state_after(9, operations, hour) for hour in (12, 18)] == undisturbed[1:]
    assert state_after(11, trial, 18) == undisturbed[2]


def test_damaged_state_of_the_same_cycle_is_learnt_again():
    learnt = state_after(9, "first")
    Path(f"bias/bias_metop-b_{DATE}.json").write_text("{")
    assert state_after(9, "second") == learnt


def test_job_that_was_overtaken_replaces_nothing(monkeypatch, cli):
    write = writing.write

    def after_the_late_job(outcome, **options):
        monkeypatch.setattr(writing, "write", write)
        time.sleep(0.02)  # files' times are coarse
        assert selected(["a.bufr", "one.dat"]) == 3
        return write(outcome, **options)

    monkeypatch.setattr(writing, "write", after_the_late_job)
    said = cli("run", "msc", "a.bufr", "--date", DATE)
    assert (said.exit_code, "after this run began" in said.stderr) == (1, True)
    assert len(assimprep.read(RESULT)) == 3


def test_input_cut_between_messages_replaces_nothing():
    first = Path("a.bufr").read_bytes()
    bufr.saved(Path("a.bufr"), first, Path("one.dat").read_bytes())
    assert selected("a.bufr") == 3
    Path("a.bufr").write_bytes(first)
    with pytest.raises(OutputError, match="rests on 3 winds"):
        selected("a.bufr")


def test_another_satellite_does_not_make_up_for_one_that_has_gone():
    selected("*.bufr")
    Path("a.bufr").unlink()
    bufr.saved(Path("b.bufr"), bufr.ku(*apart(*[bufr.ku_cell()] * 5)))
    with pytest.raises(OutputError, match="2 winds of Metop-B"):
        selected("*.bufr")


def test_archived_background_replaces_nothing():
    for hour in 9, 12, 15:
        bufr.saved(Path(f"model{hour:02}"), wind(hour=hour))
    selected("a.bufr", background="model*")
    Path("model12").unlink()
    with pytest.raises(OutputError, match=r"6 model fields, and without \S*model12 there are 4"):
        selected("a.bufr", background="model*")


def test_other_settings_are_named(caplog):
    selected("a.bufr")
    assimprep.run({"thinning.resolution": 50}, "a.bufr", date=DATE, output_dir=".")
    assert "made with other settings: resolution = 100" in caplog.text


def test_narrower_window_does_not_miss_a_file_outside_it():
    bufr.saved(Path("early.bufr"), ascat(ascat_cell(hour=9, minute=30)))
    assert selected("*.bufr") == 3
    Path("early.bufr").unlink()
    assimprep.run({"cycle.half_window": 60}, "*.bufr", date=DATE, output_dir=".")
    assert len(assimprep.read(RESULT)) == 2


def test_correction_that_has_gone_replaces_nothing():
    flagged = apart(*[ascat_cell(windVectorCellQuality=1 << 17)] * 2)
    bufr.saved(Path("b.bufr"), ascat(*flagged, updateSequenceNumber=1))
    assert selected("*.bufr") == 0
    Path("b.bufr").unlink()
    with pytest.raises(OutputError, match="2 corrected cells"):
        selected("*.bufr")


def test_older_forecast_replaces_nothing():
    bufr.saved(Path("model0"), wind(hour=9), wind(hour=15))
    selected("a.bufr", background="model*")
    Path("model0").unlink()
    bufr.saved(Path("model1"), *(wind(hour=x, dataDate=20191231) for x in (33, 39)))
    with pytest.raises(OutputError, match="the older one of 2019-12-31"):
        selected("a.bufr", background="model*")


def test_smaller_region_does_not_miss_a_file_outside_it():
    assert selected(["*.bufr", "*.dat"]) == 3
    Path("one.dat").unlink()
    assert selected("*.bufr", overrides="region.south=0") == 2


def test_warning_names_only_the_key_that_changed(cli, asel):
    call = "run", "msc", asel, "--date", "2012110200"
    cli(*call)
    assert cli(*call, "--set", "cycle.before=120").stderr.endswith("settings: no before = 120\n")
    assert cli(*call).stderr.endswith("other settings: before = 120\n")


def test_correction_that_overwrites_its_original_is_not_a_cut_file(cli):
    call = "run", "msc", "a.bufr", "--date", DATE
    cli(*call)
    withdrawn = ascat_cell(9, indexOfSelectedWindVector=None)
    bufr.saved(Path("a.bufr"), ascat(*apart(ascat_cell(), withdrawn), updateSequenceNumber=1))
    said = cli(*call)
    assert (said.exit_code, len(assimprep.read(RESULT))) == (0, 1)
    assert "2 cells came in corrections" in said.stdout
    assert "2 cells, up to update 1" in cli("inspect", "a.bufr").stdout


def test_withdrawal_is_taken_though_a_bad_pass_comes_with_it():
    turned = (
        ascat_cell(model=(8, 90), latitude=-50 + n / 5, satelliteIdentifier=5) for n in range(500)
    )
    assimprep.run("recommended", "*.bufr", date=DATE, output_dir=".")
    withdrawn = ascat_cell(indexOfSelectedWindVector=None)
    bufr.saved(Path("b.bufr"), ascat(*turned), ascat(withdrawn, updateSequenceNumber=1))
    faults = assimprep.run("recommended", "*.bufr", date=DATE, output_dir=".").statistics["faults"]
    assert "unlike_own_model" in [each["kind"] for each in faults]
    assert len(assimprep.read(RESULT)) == 1
