import numpy as np
import pytest
from numpy.testing import assert_allclose

import assimprep
from assimprep import WindCells
from assimprep.config.groups import Quality
from assimprep.config.loading import parse_settings
from assimprep.formats.exports.delivery import Delivery
from assimprep.formats.stored import result
from assimprep.retrieval import (
    BUFR_SURFACE,
    HDF_SURFACE,
    Radar,
    cmod4,
    cmod5,
    cmod5n,
    invert,
    rn_threshold,
)
from assimprep.simulation.orbits import METOP_B, QUIKSCAT, swath
from assimprep.simulation.products import fan_beams, pencil_beams
from assimprep.wind import direction_difference

START = np.datetime64("2024-01-15T12:00:00")


@pytest.fixture(scope="module")
def tables(data):
    names = {"cmod7": "cmod7_vv*", "vv": "nscat4ds*vv*", "hh": "nscat4ds*hh*"}
    return {
        name: assimprep.read_model_function(next((data / "gmf").glob(pattern)))
        for name, pattern in names.items()
    }


def scene(platform, minutes, slowest=3, fastest=25):
    random, track = np.random.default_rng(0), swath(platform, START, minutes)
    count = len(track.cells)
    return track, random.uniform(slowest, fastest, count), random.uniform(0, 360, count), random


def errors(found, speed, direction):
    """Of the solution nearest the truth."""
    turn = np.abs(direction_difference(found.direction, direction[:, None]))
    nearest = np.arange(len(speed)), np.nan_to_num(turn, nan=999).argmin(axis=1)
    return found.speed[nearest] - speed, turn[nearest]


def test_reference_values_of_cmod5():
    theta, speed, phi = [25, 30, 40, 50, 55], [3, 5, 10, 20, 35], [0, 45, 90, 135, 0]
    real = [8.85877114e-02, 4.87230136e-02, 1.76405681e-02, 5.84093423e-02, 9.83794428e-02]
    neutral = [6.99810305e-02, 4.05510871e-02, 1.60263845e-02, 5.51047521e-02, 9.77161545e-02]
    assert_allclose(cmod5(speed, phi, theta), real, rtol=1e-8)
    assert_allclose(cmod5n(speed, phi, theta), neutral, rtol=1e-8)


def test_cmod4_by_hand():
    # At 40° and 10 m/s: α = -2.682128, γ = 1.3035285, f₁ = 0.949666, b₁ = 0.096037, b₂ = 1.04167
    # and b₃ = 0.42. So σ₀ = 0.998 × 0.0359576 × (1 + 0.096037 + 0.42 × 0.778547)^1.6.
    assert cmod4(10, 0, 40) == pytest.approx(0.06310, rel=1e-3)


def test_knmis_tables(tables, data):
    decibels = [10 * np.log10(table(10, 0, 40)) for table in tables.values()]
    assert_allclose(decibels, [-12.861, -11.917, -14.194], atol=5e-4)
    assert tables["vv"](7.1, -30, 41.5) == tables["vv"](7.1, 390, 41.5)
    assert np.isnan(tables["vv"]([51, 5, np.nan], 0, [40, 70, 40])).all()
    with pytest.raises(assimprep.InputError, match="not one of KNMI's tables"):
        assimprep.read_model_function(data / "README.md")


@pytest.mark.parametrize("name", ["cmod4", "cmod5", "cmod5n", "cmod7"])
def test_noise_free_fan_beams_give_the_truth_first(name, request):
    formulas = {"cmod4": cmod4, "cmod5": cmod5, "cmod5n": cmod5n}
    model = formulas.get(name) or request.getfixturevalue("tables")[name]
    track, speed, direction, random = scene(METOP_B, 6)
    found = invert(fan_beams(track, speed, direction, random, noise=0, model=model), model)
    off, turn = errors(found, speed, direction)
    assert np.abs(off).max() < 0.05
    assert turn.max() < 1
    assert np.mean(np.abs(direction_difference(found.direction[:, 0], direction)) < 1) > 0.99
    assert_allclose(np.nansum(found.probability, axis=1), 1)


def test_noise_free_pencil_beams_give_the_truth(tables):
    track, speed, direction, random = scene(QUIKSCAT, 2)
    models = tables["vv"], tables["hh"]
    radar = pencil_beams(track, speed, direction, random, models, noise=0)
    off, turn = errors(invert(radar, *models, beams="pencil"), speed, direction)
    sweet = (np.abs(track.across) > 250e3) & (np.abs(track.across) < 675e3)
    assert np.abs(off[sweet]).max() < 0.05
    assert turn[sweet].max() < 1


def brute_force(radar, cell, models, weighted):
    """Give the directions and speeds of all minima, best first."""
    speeds, directions = np.geomspace(1, 35, 500), np.arange(0, 360, 0.5)[:, None]
    total = 0
    for beam in np.flatnonzero(np.isfinite(radar.sigma0[cell])):
        at = cell, beam
        model = models[int(1 - radar.vertical[at])]
        value = model(speeds, directions - radar.azimuth[at], radar.incidence[at])
        seen = radar.sigma0[at]
        total += ((seen - value) / value) ** 2 if weighted else (seen**0.625 - value**0.625) ** 2
    at = total.argmin(axis=1).clip(1, len(speeds) - 2)
    a, b, c = (total[np.arange(720), at + step] for step in (-1, 0, 1))
    least = b - (c - a) ** 2 / (8 * (a - 2 * b + c))
    near = np.array([np.roll(least, shift) for shift in range(-12, 13)])
    minima = np.flatnonzero(least == near.min(axis=0))
    minima = minima[np.argsort(least[minima])]
    return directions[minima, 0], speeds[at[minima]]


@pytest.mark.parametrize("beams", ["fan", "pencil"])
def test_solutions_agree_with_a_brute_force_search(beams, request):
    track, *wind = scene(METOP_B if beams == "fan" else QUIKSCAT, 1)
    if beams == "fan":
        models, radar = [cmod5n], fan_beams(track, *wind)[:42:6]
    else:
        models = list(request.getfixturevalue("tables").values())[1:]
        radar = pencil_beams(track, *wind, models)[12:28:6]
    found = invert(radar, *models, beams=beams)
    for cell in range(len(radar)):
        directions, speeds = (each[:4] for each in brute_force(radar, cell, models, beams != "fan"))
        ours = np.isfinite(found.speed[cell])
        assert_allclose(direction_difference(found.direction[cell, ours], directions), 0, atol=2)
        assert_allclose(found.speed[cell, ours], speeds, rtol=0.01)


def test_multiple_solutions_pass_through_the_ranked_ones():
    radar = fan_beams(*scene(METOP_B, 1))
    ranked, multiple = invert(radar), invert(radar, multiple=True)
    assert_allclose(np.sort(multiple.direction), np.tile(2.5 * np.arange(144), (len(radar), 1)))
    off, turn = errors(multiple, ranked.speed[:, 0], ranked.direction[:, 0])
    assert (np.percentile(np.abs(off), 95) < 0.1, turn.max() <= 1.25) == (True, True)


def test_too_few_beams_and_extreme_values():
    sigma0 = [[0.02, np.nan, 0.02], [0, 0, 0], [100, 100, 100], [-1, 1e-9, 5]]
    found = invert(Radar(sigma0, [45, 35, 45], [45, 90, 135]))
    assert np.isnan(found.speed[0]).all()
    assert ((found.speed[1:, 0] >= 0.2) & (found.speed[1:, 0] <= 50)).all()


def test_pencil_beam_is_worse_at_nadir_and_at_the_edges(tables):
    track, speed, direction, random = scene(QUIKSCAT, 3, 5, 15)
    models = tables["vv"], tables["hh"]
    found = invert(pencil_beams(track, speed, direction, random, models), *models, beams="pencil")
    turn = errors(found, speed, direction)[1]
    nadir, sweet, edge = (
        np.sqrt(np.nanmean(turn[(np.abs(track.across) > near) & (np.abs(track.across) < far)] ** 2))
        for near, far in ((0, 150e3), (250e3, 675e3), (700e3, 900e3))
    )
    assert min(nadir, edge) > 1.3 * sweet


def test_published_surfaces_by_hand():
    # f(10) = 0.78519 × 0.0139071 + 0.283347 and f'(25) = 0.917981.
    assert HDF_SURFACE(10, 25) == pytest.approx(0.27013, abs=1e-5)
    # 0.55 × 0.0084225 + 0.168725 - 0.0221 + 0.004025
    assert BUFR_SURFACE(10, 25) == pytest.approx(0.15528, abs=1e-5)


def test_default_rn_finds_simulated_rain_and_spares_clear_cells(tables):
    track, _, direction, random = scene(QUIKSCAT, 4)  # not the cells that the default is from
    speed = 0.5 + 8 * random.weibull(2.2, len(direction))
    rain = np.where(random.random(len(speed)) < 0.3, random.exponential(8, len(speed)), 0)
    models, node = (tables["vv"], tables["hh"]), track.cells.cell
    sweet = (np.abs(node - 38.5) > 10) & (np.abs(node - 38.5) < 27)
    radar = pencil_beams(track, speed, direction, random, models, rain=rain)[sweet]
    found = invert(radar, *models, beams="pencil")
    mle, retrieved = found.residual[:, 0], found.speed[:, 0]
    rejected = mle / Quality().retrieval_surface(retrieved, node[sweet]) > rn_threshold(retrieved)
    assert rejected[rain[sweet] == 0].mean() < 0.047  # the report's figure for real BUFR
    assert rejected[rain[sweet] > 6].mean() > 0.6


def test_fitted_surface_recovers_a_known_one_under_outliers(cli, tmp_path):
    random = np.random.default_rng(0)
    speed, node = random.uniform(0.5, 22, 40_000), random.integers(1, 77, 40_000)
    mle = BUFR_SURFACE(speed, node) * random.uniform(0.5, 1.5, 40_000)
    mle[::30] *= 20
    solution = {"speed_ambiguity": speed[:, None], "mle": mle[:, None], "selected": 0}
    result.write(Delivery(WindCells(cell=node, **solution), START.item()), tmp_path / "in.nc")
    fitted = parse_settings(cli("calibrate", "surface", "in.nc").stdout, "printed").quality.surface
    at = np.meshgrid([1.5, 4, 8, 15], [15, 38, 60])
    assert_allclose(fitted(*at), BUFR_SURFACE(*at), rtol=0.06)
