"""Each way in which a cycle can be short shows in ``faults``."""

import json
import shutil
from pathlib import Path

import netCDF4
import pytest

import assimprep
from assimprep.monitoring.history import series
from tests.support import bufr
from tests.support.bufr import DATE, apart, ascat, ascat_cell
from tests.support.cells import run_messages

RESULT = f"scat_{DATE}.nc"
ADAPTIVE = "--set", "instrument.ascat.speed_correction=0"
ADAPTIVE += "--set", "instrument.ascat.calibration=adaptive"


@pytest.fixture(autouse=True)
def winds(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    cells = apart(ascat_cell(), ascat_cell(3), ascat_cell(windVectorCellQuality=32768))
    bufr.saved(Path("a.bufr"), ascat(*cells))


def statistics(directory=".", date=DATE):
    return json.loads(Path(directory, f"scat_{date}.stats.json").read_text())


def kinds(found):
    return [each["kind"] for each in found["faults"]]


@pytest.mark.parametrize("date", [DATE, "2021010112"], ids=["sound", "merely empty"])
def test_no_fault(date, cli):
    assert cli("run", "msc", "a.bufr", "--date", date, "--strict").exit_code == 0
    assert (statistics(date=date)["faults"], statistics(date=date)["complete"]) == ([], True)


def test_faults_are_told_everywhere_and_carried_through_the_steps(cli):
    Path("b.bufr").write_text("<html>")
    calls = [("derive", "*.bufr", "*.nc4", "--date", DATE), ("bgcheck", RESULT), ("thin", RESULT)]
    for step, *arguments in calls:
        said = cli(step, "msc", *arguments)
        assert (said.exit_code, kinds(statistics())) == (0, ["skipped_input", "missing_input"])
        assert "warning: skipped_input: b.bufr" in said.stderr
        assert "FAULT missing_input: *.nc4" in said.stdout
        assert statistics()["complete"] == (step == "thin") == ("not complete" not in said.stdout)
        assert cli(step, "msc", *arguments, "--strict").exit_code == 1
    assert statistics()["steps"] == ["derive", "bgcheck", "thin"]


def test_copy_in_the_result_keeps_the_fault_and_names_no_file(cli):
    copies = set()
    for damaged in (["b"], ["c", "d"]):
        for name in damaged:
            Path(name).touch()
        cli("derive", "msc", "a.bufr", *damaged, "--date", DATE)
        with netCDF4.Dataset(RESULT) as result:
            copies.add(result.statistics)
    Path(f"scat_{DATE}.stats.json").unlink()
    assert cli("bgcheck", "msc", RESULT, "--strict").exit_code == 1
    assert (len(copies), kinds(statistics())) == (1, ["skipped_input"])


@pytest.mark.parametrize("duplicates", ["T", "F"])
def test_repeated_file_hides_no_dead_feed(duplicates, cli):
    shutil.copy("a.bufr", "b.bufr")
    how = "--set", "instrument.ascat.min_winds=2", "--set", f"screening.duplicates={duplicates}"
    said = cli("run", "msc", "*.bufr", "--date", DATE, *how)
    assert (said.exit_code, "few_winds: ascat has 1 screened winds" in said.stderr) == (1, True)
    [entry] = series([statistics()])
    assert (entry.winds, entry.rejection_rate) == (3, 0.5)


def test_feeds_derived_apart_are_counted_together(cli):
    bufr.saved(Path("c.bufr"), ascat(ascat_cell(satelliteIdentifier=5)))
    demand = "--set", "instrument.ascat.min_winds=2"
    for name in "ac":
        call = "msc", f"{name}.bufr", "--date", DATE, "--output-dir", name, *demand
        assert cli("derive", *call).exit_code == 1
    assert cli("bgcheck", "msc", "?/*.nc", *demand, "--strict").exit_code == 0


def test_least_number_of_selected_winds(cli):
    bufr.saved(Path("a.bufr"), ascat(ascat_cell(), ascat_cell(latitude=10.01)))
    call = "run", "msc", "a.bufr", "--date", DATE, "--set", "instrument.all.min_winds=2", "--set"
    assert cli(*call, "instrument.all.min_selected=1").exit_code == 0
    said = cli(*call, "instrument.all.min_selected=2")
    assert (said.exit_code, kinds(statistics())) == (1, ["few_selected"])


def test_stale_feed(tmp_path):
    def found(name, minutes):
        overrides = f"instrument.{name}.max_age={minutes}"
        return run_messages(tmp_path, ascat(ascat_cell(minute=30)), overrides=overrides).statistics

    assert found("metop-b", 150)["feeds"]["Metop-B"]["newest"] == "2020-01-01T12:30:00Z"
    assert kinds(found("metop-b", 150)) == []
    assert kinds(found("metop-b", 149)) == kinds(found("metop-c", 360)) == ["stale_feed"]


def test_cold_start_is_a_fault_unless_it_is_the_first_cycle(cli):
    call = "run", "msc", "a.bufr", "--date", DATE, "--strict", *ADAPTIVE
    assert (cli(*call).exit_code, kinds(statistics())) == (1, ["cold_start"])
    assert cli(*call, "--set", f"adaptive.first_cycle={DATE}").exit_code == 0
    assert cli(*call, "--date", "202001011230").exit_code == 0
    shutil.rmtree("bias")
    assert cli(*call, "--set", "adaptive.first_cycle=2020010106").exit_code == 1


def test_direction_departures_go_the_short_way_round_and_leave_out_light_winds(tmp_path):
    cells = ascat_cell(8, 5, (8, 355)), ascat_cell(8, 340, (8, 10)), ascat_cell(5, 90, (3, 0))
    found = run_messages(tmp_path, ascat(*apart(*cells))).statistics["o_minus_b"]["checked"]
    assert (found["count"], found["direction"]) == (3, {"count": 2, "mean": -10, "std": 20})


def test_fault_that_two_steps_meet_is_listed_once(data, caplog):
    background = [data / "feeds/backgrounds/plain.grib2", "absent/*.grib2"]
    _, statistics = assimprep.run(
        "recommended", data / "feeds/base.bufr", date=2021061412, background=background
    )
    assert [fault["kind"] for fault in statistics["faults"]].count("missing_background") == 1
    assert caplog.text.count("missing_background") == 1
