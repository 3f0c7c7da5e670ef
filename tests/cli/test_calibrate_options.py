"""The options of ``assimprep calibrate``, on made data whose answers are known."""

import csv
import json
import re
import shutil
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.linalg import hadamard

import assimprep
from assimprep import WindCells

NOON = np.datetime64("2020-01-01T12:00:00")
RESULT = "scat_2020010112.nc"


def result(
    north, east, observed, model, *overrides, satellite="metop-b", cell=1, at=".", **columns
):
    winds = dict(zip(["u", "v", "u_background", "v_background"], [*observed, *model], strict=True))
    cells = WindCells.from_winds(
        NOON, north, east, **winds, satellite=satellite, cell=cell, **columns
    )
    overrides = "output.keep=all", *overrides
    assimprep.run("msc", cells, date="2020010112", overrides=overrides, output_dir=at)
    return Path(at, RESULT)


@pytest.fixture(scope="module")
def one_cell(tmp_path_factory):
    return result(
        [0], [0], (8, 0), (8, 0), "output.formats=ioda", at=tmp_path_factory.mktemp("one")
    )


@pytest.fixture(scope="module")
def two_satellites(tmp_path_factory):
    where = tmp_path_factory.mktemp("two")
    return result([0, 0.1], [0, 0], ([8, 9], 0), (8, 0), satellite=[3, 5], at=where)


def row(said, title):
    """Give the numbers of the first printed row with this title."""
    line = re.search(rf"(?m)^ *{title}  +(.*)", said.stdout)[1]
    return [float(each) for each in line.replace(",", "").split() if each != "to"]


def buoy(north=0, time="12:00"):
    Path("b.csv").write_text(f"time,lat,lon,u,v,height\n2020-01-01 {time},{north},0,8,0,10\n")


def first_pair(column):
    return float(next(csv.DictReader(Path("pairs.csv").read_text().splitlines()[1:]))[column])


def collocate(cli, *arguments):
    return cli("calibrate", "collocate", *arguments, "--output", "pairs.csv")


@pytest.mark.parametrize(("distance", "pairs"), [(55, 0), (56, 1)])
def test_collocate_pairs_within_distance(distance, pairs, cli, one_cell):
    buoy(north=0.5)  # 55.6 km
    assert (
        f"{pairs} of 1 reports" in collocate(cli, "b.csv", one_cell, "--distance", distance).stdout
    )


@pytest.mark.parametrize(("minutes", "pairs"), [(44, 0), (45, 1)])
def test_collocate_pairs_within_minutes(minutes, pairs, cli, one_cell):
    buoy(time="11:15")
    assert f"{pairs} of 1 reports" in collocate(cli, "b.csv", one_cell, "--minutes", minutes).stdout


def test_collocate_takes_the_named_satellite_though_another_is_nearer(cli, two_satellites):
    buoy()
    said = collocate(cli, "b.csv", two_satellites, "--satellite", "metop-c")
    assert "1 of 1 reports have a cell of Metop-C" in said.stdout
    assert first_pair("scatterometer_u") == 9


def test_collocate_reads_a_table_as_its_options_say(cli, one_cell):
    Path("sites.csv").write_text("station,latitude,longitude,height\nA,0,0,10\n")
    rows = "A,2020-01-01 12:10,7,90,3\nA,2020-01-01 12:00,9,90,1\n"
    Path("b.csv").write_text(f"station,time,speed,direction,quality\n{rows}")
    how = "--stations", "sites.csv", "--directions", "towards", "--good-quality", 3
    said = collocate(cli, "b.csv", one_cell, *how)
    assert first_pair("buoy_u") == pytest.approx(7)
    assert "warning: b.csv: " in said.stderr


def test_collocate_passes_over_an_ioda_file_that_a_pattern_catches(cli, one_cell):
    buoy()
    assert "1 of 1 reports" in collocate(cli, "b.csv", one_cell.with_name("*.nc")).stdout


@pytest.mark.parametrize(
    ("files", "cause"),
    [
        (["b.csv"], "none of the files is a result"),
        ([RESULT], "all of the files are results"),
        (["b.csv", RESULT], "hold Metop-B and Metop-C: give --satellite"),
        (["b.csv", RESULT, "--position", "10N,20E"], "not numbers with commas between them"),
        (["b.csv", RESULT, "--distance", 501], "'501' is not a number from 0 to 500"),
    ],
)
def test_collocate_refuses_a_wrong_call(files, cause, cli, two_satellites):
    shutil.copy(two_satellites, RESULT)
    buoy()
    said = collocate(cli, *files)
    assert (said.exit_code, cause in said.stderr) == (2, True), said.stderr


def systems(shared=0.0, rows=256):
    """A signal of 6 m/s and errors of 1, 0.5 and 1.5 m/s, all exactly uncorrelated.

    The first two have a small scale in common too, with the variance ``shared``.
    """
    truth, small, *errors = hadamard(rows)[[1, 2, 4, 8, 16]]
    values = 6 * truth + np.array([[1], [0.5], [1.5]]) * errors
    return values + np.outer([1, 1, 0], shared**0.5 * small)


def triple(cli, values, *arguments, heading=""):
    np.savetxt("table", np.transpose(values), "%.6f", header=heading)
    return cli("calibrate", "triple", "table", *arguments)


def test_representativeness_keeps_a_shared_small_scale_out_of_the_scaling(cli):
    # Left in, it raises the covariance of the first two from 36 to 40.
    assert row(triple(cli, systems(4)), "a") == pytest.approx([1, 1, 36 / 40])
    said = triple(cli, systems(4), "--representativeness", 4)
    assert row(said, "a") == pytest.approx([1, 1, 1])
    assert row(said, "error std") == pytest.approx(np.sqrt([1 + 4, 0.25 + 4, 2.25]))


@pytest.mark.parametrize(("limit", "accepted"), [(5.8, 256), (6.1, 257), (0, 257)])
def test_sigma_limit_drops_a_row_that_differs_by_more(limit, accepted, cli):
    # The first two differ by 7.2 there, and by √((256 × 1.25 + 7.2²) / 257) = 1.203 as an RMS.
    values = np.column_stack([systems(), [3.6, -3.6, 0]])
    assert f"{accepted} of 257 rows" in triple(cli, values, "--sigma-limit", limit).stdout


def test_bootstrap_gives_the_interval_of_a_mean(cli):
    assert "interval" not in triple(cli, systems()).stdout
    said = triple(cli, systems(), "--bootstrap", 150)
    limits = re.findall(r"(\S+) to (\S+)", said.stdout.partition("\nb ")[2].splitlines()[1])
    # An offset is the mean of 256 differences, whose variances are 1 + 0.25 and 1 + 2.25.
    half = 1.96 * np.sqrt(np.array([0, 1.25, 3.25]) / 256)
    assert_allclose(np.array(limits, float), np.column_stack([-half, half]), rtol=0.2)


def test_negative_variance_is_named_and_no_calibration_is_written(cli):
    first, second, _ = systems()
    values = [first, second, 2 * second - first]  # the third's error opposes the first's
    said = triple(cli, values, "--satellite", "metop-b", "--output", "cal.json")
    assert "the error variance of system 2 is negative" in said.stderr
    assert (said.exit_code, Path("cal.json").exists()) == (1, False)


def test_unknown_headings_are_taken_in_order_with_a_warning(cli):
    said = triple(cli, systems(), heading="one two three")
    assert row(said, "error std") == pytest.approx([1, 0.5, 1.5])
    assert "one, two, three are taken for buoy, scatterometer and model" in said.stderr


@pytest.mark.parametrize(
    ("text", "arguments", "status", "cause"),
    [
        ("1 2 3\n", ["--output", "cal.json"], 2, "--output needs --satellite"),
        ("1 2 3 4\n", [], 2, "give --columns"),
        ("1 2 3\n", ["--columns", "1,2,2"], 2, "give --columns"),
        ("# assimprep collocations, format_version 99\n1 2 3\n", [], 1, "upgrade assimprep"),
        ("1 2 300\n", [], 1, "is not a possible wind"),
        ("buoy_u scat_u model_u satellite\n1 2 3 3\n1 2 3 5\n", [], 1, "it mixes satellites"),
    ],
)
def test_triple_refuses_a_table_that_leaves_doubt(text, arguments, status, cause, cli):
    Path("table").write_text(text)
    said = cli("calibrate", "triple", "table", *arguments)
    assert (said.exit_code, cause in said.stderr) == (status, True), said.stderr


@pytest.fixture(scope="module")
def worse_background(tmp_path_factory):
    """The errors are 1 and 3 m/s, and each component of the truth varies by 6 m/s."""
    random = np.random.default_rng(0)
    truth = random.normal(0, 6, (2, 10_000))
    winds = (truth + random.normal(0, error, truth.shape) for error in (1, 3))
    places, where = np.mgrid[-50:50, 0:100].reshape(2, -1), tmp_path_factory.mktemp("worse")
    return result(*places, *winds, "screening.min_speed=-1", at=where)


# A Rayleigh distribution's mean is σ √(π/2), so equal errors see 1.2533 (√37 - √45) = -0.78 m/s.
@pytest.mark.parametrize(("error", "bias"), [(1, -0.78), (3, 0)])
def test_score_with_the_true_background_error_sees_no_bias(error, bias, cli, worse_background):
    said = cli("calibrate", "score", "ascat-b-25", worse_background, "--background-error", error)
    assert row(said, "uncorrected")[1] == pytest.approx(bias, abs=0.08)


def test_ratio_fit_with_the_true_background_error_scales_by_one(cli, worse_background):
    # With equal errors the line is the long axis of variances 37 and 45, and the scale 1.12.
    how = "--method", "ratio", "--background-error", 3, "--output", "cal.json"
    cli("calibrate", "fit", worse_background, *how)
    [found] = json.loads(Path("cal.json").read_text())["corrections"]
    assert (found["u_scale"], found["v_scale"]) == pytest.approx((1, 1), abs=0.02)


@pytest.mark.parametrize(
    ("arguments", "status", "cause"),
    [
        (["fit", RESULT], 1, "usable winds are too few"),
        (["fit", RESULT, "--per-cell", "--method", "ratio"], 2, "not for ratio"),
        (["fit", "other*.nc"], 1, "other*.nc: no file matches it"),
        (["score", "ascat-b-25", RESULT], 1, "there are no usable winds"),
        (["errors", RESULT, "--satellite", "metop-c"], 2, "hold Metop-B, not metop-c"),
        (["surface", RESULT], 1, "it holds no MLE"),
    ],
)
def test_estimate_that_the_results_do_not_allow_is_refused(arguments, status, cause, cli, one_cell):
    shutil.copy(one_cell, RESULT)
    said = cli("calibrate", *arguments)
    assert (said.exit_code, cause in said.stderr) == (status, True), said.stderr


def test_score_of_a_calibration_by_sst_needs_the_sst(cli, one_cell):
    content = {"format_version": 1, "satellites": ["Metop-B"], "origin": "made up"}
    content["corrections"] = [{"kind": "speed_bias", "sst": 0.1}]
    Path("cal.json").write_text(json.dumps(content))
    said = cli("calibrate", "score", "cal.json", one_cell)
    assert (said.exit_code, "depends on the SST" in said.stderr) == (2, True)


def test_damaged_result_is_not_skipped(cli, one_cell):
    Path("cut.nc").write_bytes(one_cell.read_bytes()[:-1000])
    said = cli("calibrate", "fit", "cut.nc", one_cell)
    assert (said.exit_code, "error: cut.nc" in said.stderr) == (1, True)


def swath(departure):
    """Cells 25 km apart, whose O - B has the shape (2, rows, columns)."""
    north, east = 0.225 * np.indices(departure.shape[1:]).reshape(2, -1)
    result(north - north.mean(), east, departure.reshape(2, -1) + np.array([[12], [0]]), (12, 0))


def test_nearest_keeps_errors_that_neighbours_share_with_the_observation(cli):
    # The background is perfect. Blocks of 100 km share an error of 0.8 m/s, beside their own 0.6.
    random = np.random.default_rng(0)
    shared = np.kron(random.normal(0, 0.8, (2, 20, 10)), np.ones((4, 4)))
    swath(shared + random.normal(0, 0.6, shared.shape))
    near, far = (
        row(cli("calibrate", "errors", RESULT, "--scales", 1, "--nearest", km), "Holl.*: obs\\w+")
        for km in (10, 110)
    )
    assert (near[0] < 0.75, far[0]) == (True, pytest.approx(1, abs=0.05))


def test_errors_need_departures(cli):
    swath(np.zeros((2, 60, 40)))
    said = cli("calibrate", "errors", RESULT)
    assert (said.exit_code, "do not differ from the background" in said.stderr) == (1, True)


def test_errors_need_whole_swaths(cli):
    north, east = np.mgrid[-50:50:4, 0:360:4].reshape(2, -1)
    result(north, east, np.random.default_rng(0).normal(8, 1, (2, len(north))), (8, 8))
    assert "it takes whole swaths" in cli("calibrate", "errors", RESULT).stderr


def test_errors_are_not_written_into_a_namelist_with_a_preset(cli):
    Path("own.nml").write_text("&instrument name = 'metop-b', error_preset = 'ascat-b-25' /")
    said = cli("calibrate", "errors", RESULT, "--namelist", "own.nml")
    assert (said.exit_code, "would replace the estimate" in said.stderr) == (2, True)


@pytest.mark.parametrize(("factor", "expected"), [(3.5, 0.2), (3.7, 0.28)])
def test_factor_drops_mles_that_many_times_their_bins_mean(factor, expected, cli):
    # Each bin has nine values of 0.2 and one of 1, which is 3.57 times their mean of 0.28.
    speed, node, mle = (
        each.ravel() for each in np.meshgrid(np.arange(5.5, 15), range(15, 65, 4), [0.2] * 9 + [1])
    )
    north = np.linspace(-60, 60, len(speed))
    result(north, 0, (speed, 0), (speed, 0), satellite=281, cell=node, mle=mle[:, None])
    printed = cli("calibrate", "surface", RESULT, "--factor", factor).stdout
    a = np.array(re.findall(r"\S+e[+-]\d+", printed), float).reshape(6, 3) @ [1, 30, 30**2]
    at_10_metres_a_second = a[0] * np.exp(-(((10 - a[1]) / a[2]) ** 2) / 2) + a[3:] @ [1, 10, 100]
    assert at_10_metres_a_second == pytest.approx(expected, abs=1e-4)


def test_presets_are_listed(cli):
    said = cli("calibrate", "presets")
    assert re.search(r"(?m)^ascat-b-25 +Metop-B +0\.987 ", said.stdout)


def test_fit_by_cell_number_refuses_two_products(cli):
    result([0, 40], [0, 0], (8, 0), (8, 0), cell_size=[12_500, 25_000])
    said = cli("calibrate", "fit", RESULT, "--per-cell")
    assert (said.exit_code, "not 12.5 and 25 km together" in said.stderr) == (2, True)
