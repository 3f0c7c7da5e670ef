"""The simulated errors are sums of random plane waves, which share no code with the estimate."""

from pathlib import Path

import numpy as np
import pytest

import assimprep
from assimprep import WindCells
from assimprep.calibration.error_model import hollingsworth_lonnberg, innovations
from assimprep.config.loading import load_settings
from assimprep.instruments import Instrument
from assimprep.sphere import east_and_north, unit_vectors
from assimprep.wind import wind_direction

NOON = np.datetime64("2020-01-01T12:00:00")


def swath(east=0.0, rows=320):
    """From 70 S to 70 N and 30 degrees wide, at 7 km/s."""
    north, east = np.meshgrid(np.linspace(-70, 70, rows), east + np.linspace(0, 30, 45))
    return north.ravel(), east.ravel(), NOON + (16 * north.ravel()).astype("m8[s]")


def waves(random, north, east, length, count=400):
    """Give phases and wave vectors whose sum correlates as exp(-r²/length²), with length in km."""
    vectors = random.normal(0, 2**0.5 * 6371 / length, (count, 3))
    phases = unit_vectors(north, east) @ vectors.T + random.uniform(0, 2 * np.pi, count)
    return np.cos(phases.astype(np.float32)) * (2 / count) ** 0.5, vectors


def flow(random, north, east, sigma, length, divergent):
    def gradient():
        values, vectors = waves(random, north, east, length)
        slope = values @ vectors * length / (2**0.5 * 6371)
        return [np.sum(slope * axis, axis=1) for axis in east_and_north(north, east)]

    (chi_x, chi_y), (psi_x, psi_y) = gradient(), gradient()
    parts = np.array([chi_x, chi_y]), np.array([-psi_y, psi_x])
    return sigma * (divergent**0.5 * parts[0] + (1 - divergent) ** 0.5 * parts[1])


def estimate(background, obs_error, passes=3, gross=0.0, seed=0):
    random, sums = np.random.default_rng(seed), []
    for east in range(passes):
        *place, time = swath(100.0 * east)
        departure = random.normal(0.3, obs_error, (2, len(time))) - background(random, *place)
        departure[0] += 13 * (random.random(len(time)) < gross)
        sums.append(innovations(*place, time, departure, np.nan * departure))
    return hollingsworth_lonnberg(sum(sums[1:], sums[0]), 50e3, None)


@pytest.mark.slow
def test_one_scale_among_gross_errors():
    found = estimate(lambda *at: flow(*at, 1.5, 300, 0.2), 0.7, gross=0.01)
    assert (found.obs_error, found.background_error) == pytest.approx((0.7, 1.5), rel=0.1)
    assert found.scale_lengths == pytest.approx([300e3], rel=0.1)
    assert found.divergent_fraction == pytest.approx(0.2, abs=0.1)


@pytest.mark.slow
def test_two_scales():
    found = estimate(lambda *at: flow(*at, 1.0, 150, 0.5) + flow(*at, 1.2, 700, 0.5), 0.6, passes=6)
    assert [found.obs_error, *found.scale_errors] == pytest.approx([0.6, 1.0, 1.2], rel=0.1)
    assert found.scale_lengths == pytest.approx([150e3, 700e3], rel=0.1)


@pytest.mark.slow
def test_errors_of_another_shape_than_the_fitted_one():
    def gaussian(*at):
        return 1.2 * np.array([waves(*at, 350)[0].sum(axis=1) for _ in "uv"])

    found = estimate(gaussian, 1.0, passes=6)
    assert (found.obs_error, found.background_error, found.length) == pytest.approx(
        (1.0, 1.2, 350e3), rel=0.1
    )


@pytest.mark.slow
def test_from_results_to_a_namelist_that_runs(cli):
    random, parts = np.random.default_rng(0), []
    for satellite, east, obs_error in (("metop-b", 0, 0.6), ("metop-c", 170, 1.2)):
        north, east, time = swath(east, rows=200)
        truth = flow(random, north, east, 5, 2000, 0)
        u, v = truth + random.normal(0, obs_error, truth.shape)
        model = truth + flow(random, north, east, 1.3, 300, 0.2)
        cells = WindCells.from_winds(time, north, east, u=u, v=v, satellite=satellite)
        parts.append(
            cells.replace(
                cell=1, model_speed=np.hypot(*model), model_direction=wind_direction(*model)
            )
        )
    assimprep.run("msc", parts, date="2020010112", overrides="output.keep=all", output_dir=".")
    more = "--namelist", "midas", "--output", "mine.nml", "--plot", "errors.svg"
    assert cli("calibrate", "errors", "*.nc", *more).exit_code == 0
    assert "Metop-C: observation" in Path("errors.svg").read_text()
    cells = assimprep.run("mine.nml", parts, date="2020010112").cells
    found = [*cells.obs_error[np.unique(cells.satellite, return_index=True)[1]]]
    assert [*found, cells.background_error[0]] == pytest.approx([0.6, 1.2, 1.3], rel=0.1)
    assert load_settings("mine.nml").background.nis_levels == (10, 20, 30)

    cli(
        "calibrate",
        "errors",
        "*.nc",
        "--satellite",
        "metop-b",
        "--scales",
        1,
        "--output",
        "own.nml",
    )
    assert load_settings("own.nml").analysis.length == pytest.approx(300, rel=0.1)


@pytest.mark.slow
def test_desroziers_confirms_an_analysis_with_the_true_errors(cli):
    random = np.random.default_rng(0)
    north, east, time = swath(rows=200)
    truth = flow(random, north, east, 6, 2000, 0)
    u, v = truth + random.normal(0, 0.8, truth.shape)
    model = truth + flow(random, north, east, 1.3, 300, 0.2)
    cells = WindCells.from_winds(time, north, east, u=u, v=v, satellite="metop-b")
    cells = cells.replace(
        cell=1, model_speed=np.hypot(*model), model_direction=wind_direction(*model)
    )
    analysis = {"enabled": True, "obs_error": 0.8, "background_error": 1.3, "tropical_length": 300}
    namelist = {
        "analysis": analysis | {"tropical_divergent_fraction": 0.2},
        "output": {"keep": "all"},
    }
    assimprep.run(namelist, cells, date="2020010112", output_dir=".")
    lines = cli("calibrate", "errors", "*.nc").stdout.partition("Desroziers")[2].splitlines()
    assert [float(line.split()[-1]) for line in lines[:2]] == pytest.approx([0.8, 1.3], rel=0.1)


@pytest.mark.slow
def test_real_orbits_agree_with_a_separate_estimate(cli, netcdf_orbits):
    cli("run", "msc", *netcdf_orbits, "--date", "2015070212", "--set", "output.keep=all")
    cli("calibrate", "errors", "*.nc", "--output", "errors.nml")
    found = load_settings("errors.nml").analysis
    # Other code found 0.55 m/s, and scales of 0.74, 0.83 and 0.79 m/s, which make 1.36.
    assert (found.obs_error, found.background_error) == pytest.approx((0.55, 1.36), rel=0.1)


def test_too_few_winds(cli, asel):
    cli("run", "msc", asel, "--date", "2012110200", "--set", "output.keep=all")
    said = cli("calibrate", "errors", "*.nc")
    assert (said.exit_code, "15 winds are too few" in said.stderr) == (1, True)


@pytest.mark.parametrize("command", ["errors", "fit"])
def test_bands_of_one_satellite_are_not_pooled(command, cli):
    winds = {"u": 8, "v": 0, "u_background": 7, "v_background": 0, "satellite": "fy-3e"}
    cells = WindCells.from_winds("2022-12-12T06", [10, 20], [0, 0], **winds)
    for band in (Instrument.WINDRAD, Instrument.WINDRAD_KU):
        own = cells.replace(instrument=band, cell=1)
        assimprep.run({"output": {"keep": "all"}}, own, date="2022121206", output_dir=band.label)
    said = cli("calibrate", command, "windrad*/*.nc")
    assert (said.exit_code, "windrad_ku's in windrad_ku/" in said.stderr) == (2, True)
