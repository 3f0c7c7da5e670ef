from pathlib import Path

import numpy as np
import pytest

import assimprep
from assimprep import Flag, Status
from assimprep.config.loading import settings_for_call
from assimprep.cycle import chain
from assimprep.cycle.context import Context
from assimprep.cycle.reading import read_inputs
from assimprep.retrieval import cmod4, cmod5n
from assimprep.wind import direction_difference
from tests.support import bufr, ers
from tests.support.cells import assert_same_cells, counts, run_messages, selected, statuses
from tests.support.model import wind

RETRIEVE = "retrieval.enabled=T"


def test_real_backscatter_gives_knmis_solutions(cli, asel):
    assert cli("retrieve", "msc", asel, "--date", "2012110200").exit_code == 0
    ours, theirs = assimprep.read("scat_2012110200.nc"), assimprep.read(asel)
    theirs = theirs[np.isfinite(theirs.speed)]
    assert len(ours) == len(theirs) == 15
    for cell in range(15):
        own = ours[(ours.latitude == theirs.latitude[cell])]
        turn = direction_difference(own.direction_ambiguity.T, theirs.direction_ambiguity[cell])
        nearest = np.nanargmin(np.abs(turn), axis=0)
        assert np.nanmin(np.abs(turn), axis=0).max() < 6
        assert own.speed_ambiguity[0, nearest] == pytest.approx(
            theirs.speed_ambiguity[cell], abs=0.35
        )
        assert abs(direction_difference(own.direction[0], theirs.direction[cell])) < 6


def test_level_1_file_and_a_background_make_a_whole_cycle(cli, data):
    level_1, date = data / "bufr" / "asca_139.bufr", ("--date", "2012103100")
    assert "2,016 cells have no background" in cli("retrieve", "msc", level_1, *date).stderr
    ranked = assimprep.read("scat_2012103100.nc")
    assert (len(ranked), set(ranked.selected)) == (2016, {0})
    assert (ranked.quality_flag & Flag.NO_MODEL_WIND).all()

    model = bufr.saved(Path("model"), wind(6, 0, hour=0, dataDate=20121031))
    overrides = [RETRIEVE, f"background.files={model}", "background.reject_level=4"]
    cells, statistics = assimprep.run("msc", level_1, date=date[1], overrides=overrides)
    assert statistics["status"]["selected"] > 80
    rows = np.lexsort([cells.time, cells.cell])
    u, v = (
        np.where(cells.nis_level >= 0, c, np.nan)[rows].reshape(42, 48) for c in (cells.u, cells.v)
    )
    assert np.nanpercentile(np.hypot(np.diff(u), np.diff(v)), 98) < 2.5


def test_analysis_takes_the_multiple_solutions_and_bufr_keeps_four(asel, tmp_path):
    overrides = [RETRIEVE, "retrieval.solutions=multiple", "output.formats=bufr"]
    cells, _ = assimprep.run("msc", asel, date=2012110200, overrides=overrides, output_dir=tmp_path)
    cells, written = selected(cells), assimprep.read(tmp_path / "*.bufr")
    assert (cells.speed_ambiguity.shape[1], written.speed_ambiguity.shape[1]) == (144, 4)
    assert np.abs(direction_difference(cells.direction, 95)).max() < 15
    assert written.direction.tolist() == cells.direction.tolist()


def test_input_without_backscatter(cli, netcdf_orbits):
    said = cli("retrieve", "msc", netcdf_orbits[0], "--date", "2015070212")
    assert (said.exit_code, "no backscatter" in said.stderr) == (1, True)


def test_cell_keeps_its_file_after_retrieval_has_reordered_the_cells(asel, tmp_path):
    plain = bufr.saved(
        tmp_path / "a", bufr.ascat(bufr.ascat_cell(year=2012, month=11, day=2, hour=0))
    )
    settings = settings_for_call("msc", [RETRIEVE], [str(plain), str(asel)], 2012110200)
    inputs = read_inputs(settings)
    cells, context = inputs.cells, Context(settings, radar=inputs.radar)
    for stage in chain.RETRIEVE:
        cells = stage(cells, context)
    assert [inputs.sources[at] for at in cells._source[cells.latitude == 10]] == [str(plain)]


def ers_row(row=0, speed=8, model=cmod4, **changes):
    """Nineteen nodes of a westerly. ``n7={...}`` changes the seventh."""
    return [
        ers.measured(model, speed, 270, n, latitude=10 + row / 4, longitude=-30 + n / 4)
        | changes.get(f"n{n}", {})
        for n in range(1, 20)
    ]


def test_prescat(tmp_path):
    faults = {
        "n4": {"confidence": 32},
        "n5": {"confidence": 256},
        "n6": {"mid_noise": 10.1},
        "n7": {"aft_packets": 11},
        "n8": {"fore_sigma0": -25},
        "n9": ers.measured(cmod4, 21, 270, 9, longitude=-27.75),
        "n10": {"mid_noise": 10, "aft_packets": 10},
    }
    cells, _ = run_messages(tmp_path, ers.message(ers_row(**faults)), namelist="prescat")
    found = [each.replace("thinned", "selected") for each in statuses(cells)]
    assert found[:4] == ["excluded_cell", "excluded_cell", "selected", "no_solution"]
    assert found[4:] == [*["flagged"] * 4, "high_speed", *["selected"] * 10]
    kept = selected(cells)
    assert kept.speed_ambiguity.shape[1] == 2
    assert kept.u == pytest.approx(8 + 0.8668, abs=0.05)  # the cubic at 8 m/s


def test_prescat_rejects_where_the_background_is_above_20_metres_a_second(tmp_path):
    for speed, status in ((19.9, "selected"), (20.1, "high_background")):
        model = bufr.saved(tmp_path / "model", wind(speed, 0, hour=12))
        message, overrides = ers.message(ers_row(speed=15)), f"background.files={model}"
        cells, _ = run_messages(tmp_path, message, namelist="prescat", overrides=overrides)
        assert set(statuses(cells)) - {"excluded_cell", "thinned"} == {status}


@pytest.mark.parametrize(("offset", "status"), [(0, "selected"), (1.8, "suspect_product")])
def test_one_bad_node_rejects_the_window(offset, status, tmp_path):
    rows = [ers_row(row) for row in range(57)]
    for row in rows:
        row[14]["fore_sigma0"] += offset
        row[14]["aft_sigma0"] += offset
    cells, statistics = run_messages(tmp_path, *map(ers.message, rows), namelist="prescat")
    assert status in statuses(cells)
    assert (statistics["monitoring"]["ERS-2"]["node_distance"] > 1.7) == bool(offset)
    assert bool(statistics["status"]["selected"]) != bool(offset)


@pytest.mark.parametrize(
    ("limit", "fault"),
    [
        ("max_speed_bias=1", {"model": (10, 270)}),
        ("max_rejection_rate=0.2", {"windVectorCellQuality": int(Flag.KNMI_QC)}),
        ("max_mean_residual=2", {"backscatterDistance": [6, 7]}),
    ],
)
def test_knmis_monitoring_needs_enough_data(limit, fault, tmp_path, caplog):
    sound = bufr.ascat_cell(backscatterDistance=[0.5, 1])
    message = bufr.ascat(*bufr.apart(sound, *[bufr.ascat_cell(**fault)] * 3))
    for least, status in ((4, "suspect_product"), (5, "selected")):
        overrides = [f"quality.{limit}", f"quality.min_cells={least}"]
        cells, statistics = run_messages(tmp_path, message, overrides=overrides)
        assert statuses(cells)[0] == status
        assert (idle(statistics), "min_cells is 5" in caplog.text) == ([], least == 5)


def idle(statistics):
    return [each["message"] for each in statistics["faults"] if each["kind"] == "idle_check"]


@pytest.mark.parametrize(
    ("key", "cause"),
    [
        ("rn_check=T", "1 cells of ISS unseen: they have no residual"),
        ("max_mean_residual=2", "max_mean_residual cannot judge ISS: that needs residuals"),
        ("max_node_distance=2", "max_node_distance cannot judge ISS: that needs residuals"),
    ],
)
def test_check_that_cannot_act_is_a_fault(key, cause, tmp_path):
    overrides = f"quality.{key}", "quality.min_cells=1"
    cells, statistics = run_messages(tmp_path, bufr.ku(), overrides=overrides)
    assert statuses(cells) == ["selected"]
    assert [cause in each for each in idle(statistics)] == [True]


def test_rn_check_has_nothing_to_say_of_c_band(tmp_path):
    message = bufr.ascat(bufr.ascat_cell(backscatterDistance=[9, 9]))
    cells, statistics = run_messages(tmp_path, message, overrides="quality.rn_check=T")
    assert (statuses(cells), idle(statistics)) == (["selected"], [])


def test_quikscats_threshold_is_not_applied_to_oceansat_3(data):
    orbit = data / "other-products" / "oscat_*.nc"
    _, statistics = assimprep.run("msc", orbit, date="2025110109", overrides="quality.rn_check=T")
    assert "large_residual" not in counts(statistics)
    assert ["Oceansat-3" in each and "another scale" in each for each in idle(statistics)] == [True]


@pytest.mark.parametrize(("own", "status"), [(False, "selected"), (True, "large_residual")])
def test_another_instruments_mle_needs_its_own_surface(own, status, tmp_path):
    cell = bufr.ku_cell(likelihoodComputedForSolution=[-4, -5], satelliteIdentifier=503)
    level = ["quality.mle_coefficients=0,0,0, 1,0,0, 1,0,0, 1,0,0, 0,0,0, 0,0,0"] * own
    message, overrides = bufr.ku(cell, bufrHeaderCentre=160), ["quality.rn_check=T", *level]
    cells, statistics = run_messages(tmp_path, message, overrides=overrides)
    assert (statuses(cells), bool(idle(statistics))) == ([status], not own)


def test_triplets_are_completed_from_another_station_in_any_order(tmp_path):
    first = ers_row(n5={"confidence": 1024}, n6={"confidence": 1024})
    second = ers_row(row=0.3, n5={"confidence": 4096}, n6={"confidence": 1024})
    stations = [ers.message(first), ers.message(second)]
    cells, statistics = run_messages(tmp_path, *stations, namelist="prescat")
    assert (counts(statistics)["duplicate"], counts(statistics)["no_solution"]) == (19, 1)
    assert np.nanmax(cells.u[cells.cell == 5]) == pytest.approx(8.87, abs=0.05)
    assert_same_cells(run_messages(tmp_path, *stations[::-1], namelist="prescat").cells, cells)


def test_rn_from_knmi_and_from_jpls_mle_joins_the_rain_flag(tmp_path):
    # At 8 m/s the threshold is 3.82, and the expected MLE at node 25 is 0.1873.
    quikscat = {"satelliteIdentifier": 281, "crossTrackCellNumber": 25}
    knmi = [bufr.ku_cell(formalUncertaintyInWindDirection=[rn, 0]) for rn in (3.8, 3.9)]
    jpl = [bufr.ku_cell(likelihoodComputedForSolution=[-m, -2], **quikscat) for m in (0.7, 0.73)]
    cells = bufr.apart(*knmi, *jpl, bufr.ku_cell(seawindsWindVectorCellQuality=4))
    cells = [cell | {"alongTrackRowNumber": row} for row, cell in enumerate(cells)]
    files = bufr.ku(*cells[:2], cells[4]), bufr.ku(*cells[2:4], bufrHeaderCentre=160)
    overrides = "quality.rn_check=T", "screening.reject_flags=rain"
    found = statuses(run_messages(tmp_path, *files, overrides=overrides).cells)
    assert found == ["selected", "large_residual", "selected", "large_residual", "flagged"]


def test_single_pass_rule_keeps_a_copy_with_four_beams(tmp_path):
    copies = [bufr.ku_cell(totalNumberOfSigma0Measurements=n, second=[0, 9 - n]) for n in (3, 4)]
    cells, _ = run_messages(tmp_path, bufr.ku(*copies), overrides="screening.four_beams=T")
    assert dict(zip(cells.measurement_count, cells.status, strict=True)) == {
        3: Status.INCOMPLETE,
        4: 0,
    }


def test_ku_band_retrieval(cli, data):
    paths = [next(data.glob(f"gmf/nscat*{each}*")) for each in ("vv", "hh")]
    vv, hh = map(assimprep.read_model_function, paths)
    looks, incidences = np.array([40, 30, 140, 150]), np.array([46, 54] * 2)
    sigma0 = np.where([0, 1] * 2, *(each(9, 250 - looks, incidences) for each in (vv, hh)))
    cell = bufr.ku_cell(
        antennaPolarization=[0, 1] * 3,
        radarLookAngle=looks,
        radarIncidenceAngle=incidences,
        seawindsNormalizedRadarCrossSection=10 * np.log10(sigma0),
        kpVarianceCoefficientAlpha=[1.01] * 4,
    )
    call = "retrieve", "msc", bufr.saved(Path("in"), bufr.ku(cell)), "--date", bufr.DATE
    assert "needs KNMI's tables" in cli(*call).stderr
    cli(
        *call,
        "--set",
        f"retrieval.ku_vv_model={paths[0]}",
        "--set",
        f"retrieval.ku_hh_model={paths[1]}",
    )
    cells = assimprep.read("*.nc")
    assert (cells.speed[0], cells.direction[0]) == pytest.approx((9, 250), rel=0.005)
    assert cells.residual[0, :2] == pytest.approx(cells.mle[0, :2] / 0.43)
    assert "too few" in cli("calibrate", "surface", "*.nc").stderr


def measured_cell(row, turned=0, **keys):
    looks, incidences = np.array([45, 90, 135]), np.array([45, 35, 45])
    return (
        bufr.ascat_cell(
            (8, 8),
            ((20 * row + turned) % 360, 0),
            radarIncidenceAngle=incidences,
            antennaBeamAzimuth=looks + 180,
            backscatter=10 * np.log10(cmod5n(8, 20 * row - looks, incidences)),
        )
        | keys
    )


@pytest.mark.parametrize(
    ("fault", "finding"),
    [
        (lambda row: {}, None),
        (lambda row: {"turned": 180}, "fit the backscatter better when turned round: a conv"),
        (lambda row: {"modelWindDirectionAt10M": (20 * row + 180) % 360}, "180° wrong"),
        (
            lambda row: {"antennaBeamAzimuth": [225, 270, 270]} if row < 3 else {},
            "erratic in cell 5",
        ),
        (lambda row: {"windDirectionAt10M": [400]} if row < 2 else {}, "2 of windDirectionAt10M"),
    ],
)
def test_deep_inspection(fault, finding, cli):
    path = bufr.saved(Path("in"), bufr.ascat(*(measured_cell(n, **fault(n)) for n in range(18))))
    assert cli("inspect", path).exit_code == 0
    said = cli("inspect", "--deep", path)
    assert said.exit_code == bool(finding)
    assert (finding or "sound      yes") in said.stdout


def test_real_files_pass_the_deep_inspection(cli, data, quikscat):
    assert (
        cli("inspect", "--deep", *data.glob("bufr/*"), *data.glob("netcdf/*"), *quikscat).exit_code
        == 0
    )


def test_later_steps_know_that_retrieved_winds_are_unresolved(cli, asel):
    call, result = ("msc", asel, "--date", "2012110200", "--set", RETRIEVE), "scat_2012110200.nc"
    cli("run", *call, "--output-dir", "run")
    cli("derive", *call)
    assert cli("thin", "msc", result).exit_code == 2
    assert cli("bgcheck", "msc", result).exit_code == cli("thin", "msc", result).exit_code == 0
    assert_same_cells(assimprep.read(result), assimprep.read(f"run/{result}"))


def test_pair_keeps_the_true_wind_when_both_fit_well(asel):
    overrides = "thinning.resolution=10"
    cells = selected(assimprep.run("prescat", asel, date=2012110200, overrides=overrides).cells)
    assert (len(cells), np.abs(direction_difference(cells.direction, 95)).max() < 15) == (15, True)


def test_cells_without_backscatter_keep_their_winds(tmp_path, caplog):
    both = bufr.apart(measured_cell(0, windSpeedAt10M=[20, 20]), bufr.ascat_cell())
    cells, _ = run_messages(tmp_path, *map(bufr.ascat, both), overrides=RETRIEVE)
    assert cells.speed == pytest.approx([7.8, 7.8], abs=0.02)
    assert "1 cells have no backscatter" in caplog.text
