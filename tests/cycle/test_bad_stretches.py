"""Faults put into the real 2021 orbit, whose model wind is the forecast."""

from pathlib import Path

import numpy as np
import pytest
import xarray
from matplotlib.figure import Figure

import assimprep
from assimprep import Flag, Status
from assimprep.cells import concatenate, reached
from assimprep.config.loading import load_settings
from assimprep.monitoring import plot_coverage
from assimprep.monitoring.history import Entry, find_alarms
from assimprep.simulation.faults import FAULTS

DATE = "2021070501"
ADAPTIVE = {
    "instrument": {"name": "ascat", "speed_correction": 0, "calibration": "adaptive"},
    "adaptive.first_cycle": DATE,
}


@pytest.fixture(scope="module")
def orbit(data):
    cells = assimprep.read(data.glob("netcdf/ascat_20210705_*.nc"))
    cells = cells[np.isfinite(cells.speed + cells.model_speed)]
    return cells.replace(time_to_edge=np.arange(len(cells)))  # to know each cell again


def with_fault(orbit, kind, namelist="recommended", seed=3, overrides=()):
    cells, spoilt = FAULTS[kind](orbit, np.random.default_rng(seed))
    found, statistics = assimprep.run(namelist, cells, date=DATE, overrides=overrides)
    found = found[found.superob_count < 0]
    return found[np.argsort(found.time_to_edge)], spoilt, statistics["faults"]


def departure(cells):
    return np.hypot(cells.u - cells.u_background, cells.v - cells.v_background)


@pytest.mark.parametrize("kind", ["turned_pass", "scaled_pass", "turned_patches", "ice_edges"])
def test_at_most_a_tenth_of_the_far_winds_pass(orbit, kind):
    passed = []
    for seed in range(4):
        cells, spoilt, _ = with_fault(orbit, kind, seed=seed)
        passed += [*reached(cells, Status.MONITORED)[spoilt & (departure(cells) > 8)]]
    assert len(passed) > 400
    assert np.mean(passed) <= 0.1


@pytest.mark.parametrize(
    ("kind", "cause"), [("turned_pass", "degrees clockwise"), ("scaled_pass", "times the speed")]
)
def test_bad_pass_is_a_fault_under_msc_and_rejected_under_recommended(orbit, kind, cause):
    cells, spoilt, [fault] = with_fault(orbit, kind, "msc")
    assert (fault["kind"], cause in fault["message"]) == ("unlike_own_model", True)
    assert f"from {str(orbit.time[spoilt].min())[:15]}" in fault["message"]
    assert Status.BAD_STRETCH not in cells.status
    cells = with_fault(orbit, kind)[0]
    assert reached(cells, Status.MONITORED)[spoilt].mean() < 0.02
    assert (cells.status == Status.BAD_STRETCH)[~spoilt].sum() < 0.3 * spoilt.sum()


def test_one_side_of_the_swath_is_judged_apart(orbit):
    turn = 45 * (orbit.cell > 21)[:, None]
    cells = orbit.replace(direction_ambiguity=(orbit.direction_ambiguity + turn) % 360)
    found, statistics = assimprep.run("recommended", cells, date=DATE)
    assert "higher cell numbers" in statistics["faults"][-1]["message"]
    assert reached(found, Status.MONITORED)[found.cell > 21].mean() < 0.1
    assert reached(found, Status.MONITORED)[found.cell <= 21].mean() > 0.5


def test_map_outlines_a_bad_pass_that_is_not_rejected(orbit):
    cells, spoilt, [fault] = with_fault(orbit, "turned_pass", "msc")
    assert "set &quality reject_stretches" in fault["message"]
    [outline] = [x for x in plot_coverage(cells, ax=Figure().gca()).lines if "bad" in x.get_label()]
    reach = np.quantile(outline.get_ydata(), [0, 1])
    assert reach == pytest.approx(np.quantile(cells.latitude[spoilt], [0, 1]), abs=7)


@pytest.mark.parametrize(
    "pattern", ["netcdf/ascat_2015*", "other-products/[oFCQ]*[cFz]", "bufr-transcoded/q*"]
)
def test_no_real_orbit_is_judged_wrong(data, pattern):
    for path in data.glob(pattern):
        cells = assimprep.read(path)
        date = np.sort(cells.time[np.isfinite(cells.speed)])[999].astype("M8[h]")
        found = assimprep.run({"screening.reject_flags": "none"}, cells, date=date).statistics
        assert found["faults"] == []


def test_far_rain_passes_at_most_twice_as_often_as_under_msc(data):
    cells, passed = assimprep.read(data.glob("other-products/QS_*")), []
    for namelist in "msc", "recommended":
        found = assimprep.run(
            namelist, cells, date=2007110112, overrides="screening.reject_flags=none"
        ).cells
        far = (
            (found.quality_flag & Flag.RAIN != 0)
            & (departure(found) > 8)
            & (found.superob_count < 0)
        )
        passed.append(reached(found, Status.MONITORED)[far].sum())
    assert 0 < passed[1] <= 2 * passed[0]


def test_keys_take_the_safeguards_off_one_by_one(orbit):
    passed, keys = [], []
    for key in "quality.reject_stretches=F", "buddy.structure=10", "buddy.deviations=20":
        cells, spoilt, faults = with_fault(orbit, "turned_pass", overrides=(keys := [*keys, key]))
        assert (len(faults), Status.BAD_STRETCH in cells.status) == (1, False)
        passed.append(reached(cells, Status.MONITORED)[spoilt & (departure(cells) > 8)].mean())
    assert passed[0] < 0.5 < passed[1] < passed[2]


def steady(spoil=1.0, hours=range(7)):
    """Three hours of simulated winds, and their forecast with the field for 03 UTC spoilt."""
    time = np.datetime64("2021-07-05T01:30") + np.arange(0, 180 * 60, 2).astype("m8[s]")
    seconds = np.arange(len(time))
    north, east = 50 * np.sin(seconds / 480), (seconds * 0.12 + seconds % 21 * 0.6) % 360
    winds = {"u": 8, "v": north / 10, "u_background": 8, "v_background": north / 10}
    cells = assimprep.WindCells.from_winds(time, north, east, satellite="metop-b", cell=1, **winds)
    axes = {"time": np.datetime64("2021-07-05T00", "ns") + np.array(hours, "m8[h]")}
    axes |= {"latitude": np.arange(-90.0, 91, 5), "longitude": np.arange(0.0, 360, 5)}
    one = xarray.DataArray(1.0, axes, list(axes)) * xarray.DataArray(
        np.where(np.equal(hours, 3), spoil, 1), dims="time"
    )
    return cells, xarray.Dataset({"u10": 8 * one, "v10": one.latitude / 10 * one})


@pytest.mark.parametrize("spoil", [0, 1.944, -1])
def test_one_bad_field_is_named_and_teaches_nothing(spoil, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    cells, model = steady(spoil)
    found = assimprep.run(
        ADAPTIVE | {"adaptive.first_cycle": 2021070503},
        cells,
        date=2021070503,
        background=model,
        output_dir=".",
    )
    [fault] = found.statistics["faults"]
    assert (fault["kind"], "for 2021-07-05T03:00" in fault["message"]) == (
        "unlike_background",
        True,
    )
    assert not list(Path().glob("bias/*"))


def test_wrong_model_inside_a_product_costs_no_wind():
    cells, model = steady()
    cells = cells.replace(model_direction=(cells.model_direction + 90) % 360)
    statistics = assimprep.run("recommended", cells, date=2021070503, background=model).statistics
    assert "unlike_background" not in [each["kind"] for each in statistics["faults"]]
    assert statistics["status"]["bad_stretch"] == 0


def test_wrong_background_does_not_clear_a_pass_that_is_wrong_alike():
    cells, model = steady(spoil=2)
    fast = np.abs(cells.time - np.datetime64("2021-07-05T03")) < np.timedelta64(5, "m")
    cells = cells.replace(speed_ambiguity=cells.speed_ambiguity * (1 + fast[:, None]))
    statistics = assimprep.run("recommended", cells, date=2021070503, background=model).statistics
    assert statistics["status"]["bad_stretch"] >= fast.sum()


def test_pass_without_a_model_wind_is_held_against_the_background():
    cells, model = steady()
    turn = 90 * (np.abs(cells.time - cells.time[2000]) < np.timedelta64(10, "m"))
    cells = cells.replace(
        direction_ambiguity=(cells.direction_ambiguity + turn[:, None]) % 360, model_speed=None
    )
    status = assimprep.run("recommended", cells, date=2021070503, background=model).statistics[
        "status"
    ]
    assert 0.95 < status["bad_stretch"] / np.count_nonzero(turn) < 1.2


def test_calibrate_leaves_a_bad_pass_out(orbit, cli):
    estimates = []
    for cells in orbit, FAULTS["scaled_pass"](orbit, np.random.default_rng(3))[0]:
        assimprep.run({"output.keep": "all"}, cells, date=DATE, output_dir=".", force=True)
        said = cli("calibrate", "errors", f"scat_{DATE}.nc", "--output", "errors.nml")
        estimates.append(load_settings("errors.nml").adaptive.background_error)
    assert "cells are left out, for unlike_own_model" in said.stderr
    assert estimates[1] == pytest.approx(estimates[0], rel=0.1)


def test_alarms_do_not_get_used_to_wrong_cycles():
    entries = [Entry(f"{n:010}", "A", checked=900, bias=0.0 if n < 10 else 2.0) for n in range(40)]
    assert (
        len(find_alarms(entries)) < 30 == len(find_alarms(entries, {x.date for x in entries[10:]}))
    )


def test_withdrawn_pass_is_no_fault(orbit):
    cells, spoilt = FAULTS["turned_pass"](orbit, np.random.default_rng(0))
    withdrawal = cells[spoilt].replace(selected=-1, update_number=1)
    assert (
        assimprep.run("msc", concatenate([cells, withdrawal]), date=DATE).statistics["faults"] == []
    )
