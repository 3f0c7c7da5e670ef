import re
from functools import cache, partial
from pathlib import Path

import numpy as np
import pytest

import assimprep
from assimprep import Flag, TwinResult, UsageError, variational
from assimprep.campaign import twin as experiment
from assimprep.config.loading import load_settings, shipped_namelists
from assimprep.simulation import simulate
from assimprep.variational import WindCovariance, ambiguous_cost, wind_term
from tests.support import bufr
from tests.support.model import wind


@cache
def short(seed):
    return simulate("2021061403", seed, satellites=["metop-b"], minutes=4)


def one_scale(latitude, longitude, time):
    return WindCovariance(latitude, longitude, 1.4)


def quick(setups, **options):
    return assimprep.twin(
        setups, **{"seeds": [4], "scene": short, "covariance": one_scale} | options
    )


def test_own_terms_are_scored_beside_namelists():
    def by_hand(cells):
        observed = np.array([cells.u, cells.v])
        return lambda wind: (
            ((wind - observed) ** 2).sum() / 1.7**2,
            2 * (wind - observed) / 1.7**2,
        )

    def ambiguous(cells):
        return wind_term(ambiguous_cost, cells.u_ambiguity, cells.v_ambiguity)

    nothing = {"screening": {"min_speed": 50}}
    result = quick({"msc": "msc", "hand": by_hand, "both": ("ncep", ambiguous), "none": nothing})
    overall = {name: errors["overall"][0] for name, errors in result.errors.items()}
    assert overall["hand"] == pytest.approx(overall["msc"], rel=1e-3)
    assert max(overall["msc"], overall["both"]) < overall["none"] == overall["background"]
    assert result.winds["both"] > result.winds["hand"] == result.winds["msc"] > 0


def test_the_error_is_that_of_a_component_over_all_sea_cells():
    scene = short(4)
    angle = np.radians(scene.cells.model_direction)
    forecast = -scene.cells.model_speed * [np.sin(angle), np.cos(angle)]
    squares = ((forecast - [scene.u_true, scene.v_true]) ** 2).mean(axis=0)
    sea, found = np.isfinite(scene.cells.speed), quick("msc").errors["background"]
    assert found["overall"] == pytest.approx(squares[sea].mean() ** 0.5)
    assert found["storms"] == pytest.approx(squares[sea & scene.in_storm].mean() ** 0.5)


@pytest.mark.slow
def test_every_shipped_namelist_can_be_scored(caplog):
    assert all(quick(shipped_namelists().values()).winds[name] > 0 for name in shipped_namelists())
    assert "regional: the twin experiment does without the model's files" in caplog.text


def test_intervals_are_students_over_paired_seeds():
    errors = {"background": [3, 3, 3], "old": [1, 2, 4], "new": [0.9, 1.6, 2.8]}
    regions = "overall", "storms", "elsewhere"
    result = TwinResult(
        [0, 1, 2],
        {name: dict.fromkeys(regions, np.array(each, float)) for name, each in errors.items()},
        {name: np.full(3, 10) for name in errors},
    )
    # -10, -20 and -30 % have a deviation of 10, and t is 4.303 with two degrees of freedom.
    assert result.change("new") == pytest.approx((-20, 4.303 * 10 / 3**0.5), rel=1e-3)
    assert "-20.0 ± 24.8 %" in str(result)


@pytest.mark.parametrize(
    ("setups", "options", "named"),
    [
        ([], {}, "setups"),
        ({"mine": 3}, {}, "'mine' must be"),
        ([print], {}, "in a dict"),
        (["nsc"], {}, "no such namelist"),
        ("msc", {"seeds": 0}, "seeds"),
        ("msc", {"seeds": [1, 1]}, "seeds"),
    ],
)
def test_a_wrong_call_is_refused(setups, options, named):
    with pytest.raises(UsageError, match=named):
        quick(setups, **options)


def test_the_command_prints_and_plots(cli, monkeypatch):
    monkeypatch.setattr(experiment, "simulate", lambda date, seed, **_: short(seed))
    monkeypatch.setattr(experiment, "three_scales", one_scale)
    said = cli("twin", "--seeds", 2, "--first-seed", 4, "--plot", "out/twin.png")
    assert "Simulated winds, mean of 2 seeds" in said.stdout
    assert said.stdout.count("recommended") == 2
    assert Path("out/twin.png").read_bytes().startswith(b"\x89PNG")
    assert cli("twin", "--plot", "twin.txt").exit_code == 2


def test_recommended_lets_no_flag_through_but_those_of_speed():
    rejected = load_settings("recommended").screening.rejected_flags
    assert set(Flag) - set(rejected) == {Flag.LOW_WIND, Flag.HIGH_WIND}


@pytest.mark.slow
def test_recommended_meets_its_goals_on_seeds_that_it_was_not_tuned_on():
    result = assimprep.twin(seeds=3)
    assert result.change("recommended", "storms")[0] < -20
    assert result.change("recommended", "overall")[0] < -10
    assert result.change("recommended", "elsewhere")[0] < -10
    assert (result.winds["recommended"] <= 1.5 * result.winds["msc"]).all()


@pytest.mark.parametrize(
    ("setups", "options", "message"),
    [
        (lambda cells: None, {}, "Give others labels, in a dict"),
        ({"mine": wind_term(ambiguous_cost, [[1]], [[1]])}, {}, "a function from cells to a term"),
        ({"mine": lambda cells: (0, 0)}, {}, "mine, seed 4: the function must return a term"),
        ("msc", {"scene": "stormy"}, "scene must be a function"),
        ("msc", {"covariance": WindCovariance([0], [0])}, "covariance must be a function"),
    ],
)
def test_thing_given_in_place_of_its_maker_is_named(setups, options, message):
    with pytest.raises(UsageError, match=message):
        quick(setups, **options)


def test_analysis_that_fails_is_named_with_its_seed(caplog):
    quick({"mine": lambda cells: lambda wind: (np.sum(wind**2), 0 * wind)})
    assert "mine, seed 4: the analysis has not converged" in caplog.text


def test_faults_are_scored_apart():
    found = assimprep.twin(
        ["msc", "recommended"], seeds=[4], scene=short, covariance=one_scale, faults="scaled_pass"
    )
    assert found.errors["recommended"]["spoilt"] < found.errors["msc"]["spoilt"]
    assert "where spoilt" in str(found)


def test_truth_and_background_from_model_files(cli, monkeypatch):
    brief = partial(simulate, satellites=["metop-b"], minutes=4)
    monkeypatch.setattr(experiment, "simulate", brief)
    monkeypatch.setattr(experiment, "three_scales", one_scale)
    bufr.saved(Path("true"), wind(8, 0)), bufr.saved(Path("forecast"), wind(7, 1, hour=15))
    files = "--truth", "true", "--background", "forecast"
    said = cli(
        "twin", "msc", "--seeds", 1, *files, "--fault", "wide_rain", "--correlated-noise", 0.3
    )
    assert re.search(r"background +0 +1\.00 +- +1\.00 +1\.00", said.stdout)
    assert cli("twin", "--truth", "true").exit_code == 2


def test_term_for_ambiguities_is_warned_of_superobs(caplog):
    def ambiguous(winds):
        return variational.wind_term(
            variational.ambiguous_cost, winds.u_ambiguity, winds.v_ambiguity
        )

    setups = {
        "a": ("recommended", ambiguous),
        "b": ("recommended", lambda x: experiment.quadratic(x)),
        "c": ambiguous,
    }
    quick(setups)
    assert re.findall(r"(\w): its term is for ambiguities", caplog.text) == ["a"]
