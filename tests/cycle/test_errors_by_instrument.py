"""Errors for u and v, for each cell, and of superobs. Answers are by hand."""

import netCDF4
import numpy as np
import pytest
from numpy.testing import assert_allclose

import assimprep
from assimprep.calibration.corrections import SpeedBias, Winds
from assimprep.config.loading import load_settings
from assimprep.retrieval.seawinds import rn_threshold
from assimprep.simulation import simulate

DATE = "2021061403"


def winds(u, v=0, spacing=2.0, **columns):
    places = np.arange(len(u)) * spacing
    given = {"u_background": 8, "v_background": 0, "satellite": "metop-b"} | columns
    return assimprep.WindCells.from_winds(
        "2021-06-14T03", 0 * places + 0.3, places + 0.1, u=u, v=v, **given
    )


def run(cells, output_dir=None, **groups):
    groups["instrument"] = {"name": "all", "speed_correction": 0} | groups.get("instrument", {})
    return assimprep.run(groups, cells, date=DATE, output_dir=output_dir).cells


def test_each_component_is_checked_and_written_with_its_own_error(tmp_path):
    keys = {"u_error": 0.5, "v_error": 2.0, "cell_factors": [1, 3]}
    cells = winds([14, 8, 8], [0, 6, 0], cell=[1, 1, 2])
    found = run(cells, tmp_path, instrument=keys, output={"formats": ["ioda", "dart", "csv"]})
    assert found.nis_level.tolist() == [3, 0, 0]  # 36 / 1.69 and 36 / 5.44
    with netCDF4.Dataset(next(tmp_path.glob("*ioda*"))) as file:
        errors = [file[f"ObsError/wind{each}ward"][:] for each in ("East", "North")]
    assert_allclose(errors, [[0.5, 1.5], [2, 6]])
    lines = next(tmp_path.glob("*obs_seq*")).read_text().split()
    assert {"0.25", "4.0", "2.25", "36.0"} <= set(lines)
    assert (tmp_path / f"scat_{DATE}.csv").read_text().endswith("1.5000,6.0000\n")


def test_preset_gives_the_guides_two_errors():
    found = run(winds([8]), instrument={"name": "metop-b", "error_preset": "ascat-b-25"})
    assert (found.u_error[0], found.v_error[0], found.obs_error[0]) == (0.83, 1.03, 0.94)


def test_cell_numbers_of_another_product_are_left_alone():
    keys = {"cell_size": 20, "cell_factors": [2], "exclude_cells": [2]}
    cells = winds([8] * 4, cell=[1, 2, 1, 2], cell_size=[20e3, 20e3, 10e3, 10e3], spacing=20)
    found = run(cells, instrument=keys)
    assert (found.obs_error.tolist(), (found.status != 0).tolist()) == (
        [3.4, 1.7, 1.7, 1.7],
        [False, True, False, False],
    )


@pytest.mark.parametrize(
    ("u", "scatter"), [([8] * 8, 0.5), (np.linspace(5, 11, 8), 0.5), ([5, 11, 11, 5] * 2, 2.6833)]
)
def test_superob_states_a_scatter_that_no_slope_explains(u, scatter):
    """About a plane, the last has 8 × 3² over 5 degrees of freedom and two components."""
    found = run(
        winds(u, spacing=0.08),
        instrument={"obs_error": 0.5},
        thinning={"method": "superob", "superob_correlation": 0},
    )
    assert found.obs_error[found.superob_count > 0] == pytest.approx([scatter / 8**0.5], abs=0.003)


def test_bias_with_sea_temperature_is_greatest_at_7_metres_a_second():
    speed = np.array([[2.0], [7.0], [20.0]])
    given = Winds(speed, speed, *np.zeros((2, 3)), np.zeros(3, int), np.full(3, 300.0))
    assert_allclose(
        speed - SpeedBias(sst_speed=0.5)(given).speed, [[0.102], [0.5], [0.003]], atol=1e-3
    )
    assert load_settings(
        {"adaptive.predictors": "sst_speed", "background.files": "m"}
    ).adaptive.needs_sst


def test_calibrate_finds_the_errors_that_were_put_in(cli):
    cells, random = (
        simulate(DATE, 1, satellites=["metop-b"], minutes=60).cells,
        np.random.default_rng(0),
    )
    noise = random.normal(size=(2, len(cells))) * [[0.4], [1.2]] * np.where(cells.cell == 20, 4, 1)
    u, v = np.array([cells.u, cells.v]) + noise
    noisy = cells.replace(
        speed_ambiguity=np.hypot(u, v)[:, None],
        direction_ambiguity=np.degrees(np.arctan2(-u, -v))[:, None] % 360,
        probability=None,
        selected=np.minimum(cells.selected, 0),
    )
    assimprep.run({"output.keep": "all"}, noisy, date=DATE, output_dir=".")
    cli("calibrate", "errors", f"scat_{DATE}.nc", "--output", "errors.nml")
    settings = load_settings("errors.nml")
    [own] = (each for each in settings.instrument if each.name == "metop-b")
    assert own.u_error < 0.85 * own.v_error
    assert (np.argmax(own.cell_factors), np.median(own.cell_factors), own.cell_size) == (19, 1, 25)
    assert settings.adaptive.obs_error == own.obs_error


@pytest.mark.parametrize("noise", [0.5, 1, 2])
def test_rn_keeps_its_false_alarms_when_it_learns(noise, caplog):
    random = np.random.default_rng(0)
    cells = winds(
        np.full(4000, 8.0),
        spacing=0.05,
        satellite="quikscat",
        cell=30,
        residual=random.exponential(noise, (4000, 1)),
    )
    for learn in False, True:
        found = run(
            cells, quality={"rn_check": True, "learn_rn": learn}, screening={"duplicates": False}
        )
    expected = np.exp(-rn_threshold(8.0))
    assert (found.status == assimprep.Status.LARGE_RESIDUAL).mean() == pytest.approx(
        expected, abs=0.012
    )
    assert caplog.text.count("cannot be trusted") == (noise != 1)
