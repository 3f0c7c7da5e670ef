"""The effect of single keys on a cycle, on each side of their limits."""

import json

import numpy as np
import pytest

import assimprep
from assimprep import UsageError, WindCells
from tests.support import bufr
from tests.support.cells import run_messages, selected, statuses

NOON = np.datetime64("2020-01-01T12:00:00")
UNCORRECTED = "instrument.ascat.speed_correction=0"


def westerlies(u, background, minutes=0, north=None, satellite="hy-2b", **columns):
    """Cells on a meridian, 11 km apart unless placed. A run gives them by time, then latitude."""
    north = 40 + np.arange(len(u)) / 10 if north is None else north
    time = NOON + np.asarray(minutes) * np.timedelta64(60, "s")
    u = np.array(u, float)
    winds = {"u": u, "v": 0 * u, "u_background": background, "v_background": 0}
    return WindCells.from_winds(time, north, 0.2, **winds, satellite=satellite, **columns)


def run(namelist, cells):
    return assimprep.run(namelist, cells, date=bufr.DATE).cells


def jpl_cells(*mles):
    quikscat = {"satelliteIdentifier": 281, "crossTrackCellNumber": 25}
    cells = [
        bufr.ku_cell(likelihoodComputedForSolution=[-mle, -2], alongTrackRowNumber=row, **quikscat)
        for row, mle in enumerate(mles)
    ]
    return bufr.ku(*bufr.apart(*cells), bufrHeaderCentre=160)


@pytest.mark.parametrize(("surface", "limit"), [("bufr", 0.7155), ("hdf", 1.2396)])
def test_mle_surface_sets_the_greatest_mle(surface, limit, tmp_path):
    # Portabella and Stoffelen's threshold is 3.82 at 8 m/s. At node 25 their appendix B expects
    # 0.1873, and appendix A (0.06415 + 0.31881 - 0.03394 + 0.00446) × 0.91798 = 0.3245.
    overrides = "quality.rn_check=T", f"quality.mle_surface={surface}"
    cells, _ = run_messages(tmp_path, jpl_cells(limit - 0.003, limit + 0.003), overrides=overrides)
    assert statuses(cells) == ["selected", "large_residual"]


def test_few_cells_without_a_residual_are_a_warning_and_no_fault(tmp_path, caplog):
    cells = [bufr.ku_cell(formalUncertaintyInWindDirection=[1, 2])] * 10 + [bufr.ku_cell()]
    cells = [cell | {"alongTrackRowNumber": row} for row, cell in enumerate(bufr.apart(*cells))]
    _, statistics = run_messages(tmp_path, bufr.ku(*cells), overrides="quality.rn_check=T")
    assert statistics["faults"] == []
    assert "rn_check passes 1 cells of ISS unseen" in caplog.text


def test_max_background_speed_judges_the_background_and_not_the_wind():
    cells = westerlies([13, 11], [12, 12.01], north=[10, 20])
    found = run({"quality": {"max_background_speed": 12}}, cells)
    assert statuses(found) == ["selected", "high_background"]


@pytest.mark.parametrize(("reject", "status"), [(False, "selected"), (True, "opposite_nearer")])
def test_reject_opposite_takes_winds_over_90_degrees_from_the_background(reject, status):
    winds = {"speed": 4.5, "direction": [181, 179], "u_background": 1, "v_background": 0}
    cells = WindCells.from_winds(NOON, [10, 20], 0, **winds, satellite="hy-2b")
    found = run({"background": {"reject_opposite": reject}}, cells)
    assert statuses(found) == ["selected", status]


@pytest.mark.parametrize(("interval", "error"), [(9, 1.7), (11, (1.7**2 + 2) ** 0.5)])
def test_variability_comes_from_neighbours_within_its_interval(interval, error):
    # The others' u has a variance of 4 and their v none, so that of a component is 2.
    cells = westerlies([8, 6, 8, 10], 8, minutes=[0, 10, 10, 10])
    found = run({"variability": {"enabled": True, "interval": interval}}, cells)
    assert found.obs_error[0] == pytest.approx(error)


@pytest.mark.parametrize(("interval", "status"), [(9, "background_check"), (11, "selected")])
def test_buddies_vouch_only_within_their_interval(interval, status):
    cells = westerlies([20] * 4, 8, minutes=[0, 10, 10, 10])
    assert (
        statuses(run({"buddy": {"enabled": True, "interval": interval, "deviations": 6}}, cells))[0]
        == status
    )


@pytest.mark.parametrize(("limit", "status"), [(1.95, "rain_check"), (2.05, "selected")])
def test_max_excess_is_how_far_a_wind_may_exceed_the_analysis(limit, status):
    # Jo has no factor ½ and nor has Jb, so equal errors put the analysis halfway, at 9 m/s.
    analysis = {"enabled": True, "obs_error": 2, "background_error": 2}
    namelist = {"analysis": analysis, "rain": {"enabled": True, "max_excess": limit}}
    assert statuses(run(namelist, westerlies([11], 7))) == [status]


@pytest.mark.parametrize(("weigh", "u"), [(True, -5), (False, 5)])
def test_use_probability_lets_the_likelier_solution_beat_the_nearer(weigh, u):
    # From 0.2 m/s, the costs are 4.8²/1.8² = 7.1 and 5.2²/1.8² = 8.3. -2 ln P adds 4.5 and 0.2.
    cells = westerlies([[5, -5]], 0.2, probability=[[0.1, 0.9]], selected=0)
    found = run({"analysis": {"enabled": True, "use_probability": weigh}}, cells)
    assert found.u[0] == pytest.approx(u)


@pytest.mark.parametrize(("correlation", "error"), [(0, 0.85), (0.2, 1.7 * 0.4**0.5), (1, 1.7)])
def test_superob_correlation_sets_what_averaging_gains(correlation, error):
    # The variance of a mean of four is σ² (4 + 12 ρ) / 16.
    cells = westerlies([8] * 4, 8, north=[0.3, 0.31, 0.32, 0.33])
    found = run({"thinning": {"method": "superob", "superob_correlation": correlation}}, cells)
    assert selected(found).obs_error == pytest.approx([error])


def test_blacklist_entry_for_another_period_is_not_recorded():
    entry = {"satellite": "hy-2b", "start": "2019010100", "end": "2019010200"}
    cells, statistics = assimprep.run({"blacklist": entry}, westerlies([8], 8), date=bufr.DATE)
    assert (statuses(cells), "blacklist" in statistics) == (["selected"], False)


@pytest.mark.parametrize(
    ("setting", "cause"),
    [
        ("error_preset=ascat-a-25", "is for Metop-A, not Metop-B"),
        ("calibration=ascat-b-26", "neither a file nor a preset; did you mean 'ascat-b-25'"),
    ],
)
def test_preset_that_does_not_fit_is_refused(setting, cause):
    cells, overrides = westerlies([8], 8, satellite=3), [UNCORRECTED, f"instrument.ascat.{setting}"]
    with pytest.raises(UsageError, match=cause):
        assimprep.run("msc", cells, date=bufr.DATE, overrides=overrides)


@pytest.mark.parametrize(("tolerance", "status"), [(2.9, "buddy_check"), (3.1, "selected")])
def test_departure_may_differ_from_the_buddies_by_the_tolerance(tolerance, status):
    cells = westerlies([11, 8, 8, 8], 8, minutes=[0, 20, 20, 20])
    assert statuses(run({"buddy": {"enabled": True, "tolerance": tolerance}}, cells))[0] == status


@pytest.mark.parametrize(("spread", "status"), [(2.4, "buddy_check"), (2.6, "selected")])
def test_departure_may_differ_by_a_multiple_of_the_buddies_spread(spread, status):
    # The others depart by -2, 0 and 2 m/s: their median is 0, and their median distance from it 2.
    cells = westerlies([13, 6, 8, 10], 8, minutes=[0, 20, 20, 20])
    assert statuses(run({"buddy": {"enabled": True, "spread": spread}}, cells))[0] == status


@pytest.mark.parametrize(
    ("errors", "told", "bias"),
    [((1, 3), {}, -0.78), ((1, 3), {"background_error": 3}, 0), ((3, 1), {"obs_error": 3}, 0)],
)
def test_adaptive_correction_learns_a_pseudo_bias_unless_told(errors, told, bias, tmp_path):
    # Unequal errors part the mean speeds by √(π/2) (√(36 + 9) - √(36 + 1)) = 0.78 m/s.
    random = np.random.default_rng(0)
    truth = random.normal(0, 6, (2, 4000))
    observed, model = (truth + random.normal(0, error, truth.shape) for error in errors)
    winds = dict(zip(["u", "v", "u_background", "v_background"], [*observed, *model], strict=True))
    cells = WindCells.from_winds(NOON, np.linspace(-60, 60, 4000), 0, **winds, satellite="hy-2b")
    adaptive = {"directory": tmp_path, "predictors": "constant", "inertia": 0, "map": False}
    namelist = {
        "adaptive": adaptive | told,
        "instrument": {"name": "hy-2b", "calibration": "adaptive"},
    }
    assimprep.run(namelist, cells, date=bufr.DATE, output_dir=tmp_path)
    state = json.loads((tmp_path / f"bias_hy-2b_{bufr.DATE}.json").read_text())
    assert state["corrections"][0]["constant"] == pytest.approx(bias, abs=0.2)
