"""Adaptive correction on simulated cycles, and its state from one cycle to the next."""

import json
from pathlib import Path

import numpy as np
import pytest

from assimprep.calibration.adaptive import State, blank_map, updated
from assimprep.calibration.corrections import Memory, SpeedBias, corrected
from assimprep.calibration.fitting import Errors, Sample
from assimprep.cells import WindCells
from assimprep.config.loading import settings_for_call
from assimprep.cycle import processing, writing
from assimprep.formats.stored import calibration_file
from assimprep.formats.winds.records import Inputs
from assimprep.wind import wind_components, wind_direction
from tests.support import bufr
from tests.support.model import grib, wind

ADAPTIVE = "instrument.ascat.speed_correction=0", "instrument.ascat.calibration=adaptive"
COUNT = 30_000
START = np.datetime64("2024-01-01T00:00:00")


def simulated(time, random, biased):
    """Give cells with a true error of 0.7 m/s in O and B, and what O would be without bias."""
    north, east = random.uniform(-40, 40, COUNT), random.uniform(-60, 60, COUNT)
    cell = random.integers(1, 43, COUNT)
    truth = random.normal(0, 6, (2, COUNT)) + np.array([[3], [0]])
    unbiased, model = truth + random.normal(0, 0.7, (2, 2, COUNT))
    region = np.exp(-((north - 10) ** 2 + (east - 20) ** 2) / 20**2)
    u, v = unbiased + biased * region * np.array([[0.6], [-0.4]])
    speed = np.hypot(u, v)
    speed += biased * (0.3 + 0.03 * (speed - 10) + 0.3 * (np.abs(cell - 21.5) / 10 - 1))
    cells = WindCells(
        time=np.full(COUNT, time),
        latitude=north,
        longitude=east,
        satellite=3,
        cell=cell,
        speed_ambiguity=speed.clip(0)[:, None],
        direction_ambiguity=wind_direction(u, v)[:, None],
        selected=0,
        model_speed=np.hypot(*model),
        model_direction=wind_direction(*model),
    )
    return cells, unbiased


@pytest.mark.parametrize("biased", [1, pytest.param(0, marks=pytest.mark.slow)])
def test_bias_falls_below_five_centimetres_a_second(biased):
    random, state = np.random.default_rng(0), State(SpeedBias(), blank_map(5), Memory())
    keys = {"predictors": ("constant", "speed", "cell"), "inertia": 5, "map_memory": 120}
    worst = []
    for cycle in range(40):
        cells, unbiased = simulated(START, random, biased)
        u, v = wind_components(cells.model_speed, cells.model_direction)
        sample = Sample.of(cells.replace(u_background=u, v_background=v))
        if cycle % 13 == 0:
            after = corrected(sample.winds, state[:2])
            speed = np.hypot(*unbiased)
            left = np.array([after.speed[:, 0] - speed, *(after.components()[..., 0] - unbiased)])
            core = np.hypot(cells.latitude - 10, cells.longitude - 20) < 12
            groups = [core, speed < 8, speed > 15, *(cells.cell == n for n in range(1, 43))]
            worst.append(
                max(abs(left[:, each & (speed > 5)].mean(axis=1)).max() for each in groups)
            )
        fast = sample.part(cells.speed > 4)._replace(slowest=4.0)
        state = updated(state, fast, settling=16, errors=Errors(), **keys)
    assert worst[0] > 0.5 if biased else max(worst) < 0.07
    assert worst[-1] < 0.05


def test_winds_without_a_cell_number_teach_no_offset():
    cells, (u, v) = simulated(START, np.random.default_rng(0), biased=1)
    sample = Sample.of(cells.replace(u_background=u, v_background=v, cell=0))
    keys = {"inertia": 0, "settling": 1, "map_memory": 1, "errors": Errors()}
    state = updated(State(SpeedBias(), None, Memory()), sample, predictors=["cell"], **keys)
    assert state.speed_bias == SpeedBias()


def after_cycle(number):
    """Run a biased cycle through the chain, and give the state that it leaves."""
    time = START + np.timedelta64(6 * number, "h")
    cells, _ = simulated(time, np.random.default_rng(number), biased=1)
    settings = settings_for_call("msc", [*ADAPTIVE, "thinning.resolution=2000"], date=time)
    writing.write(processing.process(Inputs(cells, []), settings))
    return calibration_file.read(max(Path("bias").iterdir()))


def test_evidence_is_carried_from_cycle_to_cycle(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    first, second = after_cycle(0), after_cycle(1)
    assert (first.memory.cycles, second.memory.cycles) == (1, 2)
    assert not np.any(first.corrections[1].u)  # one pass cannot tell a bias from the weather
    assert second.memory.u[20][4] == pytest.approx(0.6, abs=0.25)  # at 10 N, 20 E
    assert second.corrections[0].constant == pytest.approx(0.3 * (1 - (5 / 6) ** 2), abs=0.025)


def test_state_of_the_first_release_goes_on_learning(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    stored = json.loads((Path(__file__).parents[1] / "released/v1/calibration.json").read_text())
    speed_bias, bias_map = stored["corrections"][1::2]
    bias_map["passes"] = np.full((3, 4), 100.0).tolist()
    Path("bias").mkdir()
    Path("bias/bias_metop-b_2023123118.json").write_text(
        json.dumps(stored | {"corrections": [speed_bias, bias_map]})
    )
    speed_bias, bias_map = after_cycle(0).corrections
    assert 0 < abs(speed_bias.constant - 0.1) < 0.03
    np.testing.assert_allclose(bias_map.u, 1, atol=0.03)


def feed(hour):
    cells = [bufr.ascat_cell(9, 270, (8, 270), hour=hour, latitude=n / 10) for n in range(20)]
    slow = bufr.ascat_cell(4.5, 270, hour=hour)
    return bufr.saved(Path(f"{hour:02}.bufr"), bufr.ascat(slow, *cells))


def states():
    return {path.name: path.read_text() for path in Path("bias").iterdir()}


@pytest.mark.slow
def test_rerun_counts_nothing_twice_and_cycles_run_in_order(cli):
    options = [word for each in ADAPTIVE for word in ("--set", each)]
    for hour in (0, 6, 12, 6, 12):
        assert (
            cli("run", "msc", feed(hour), "--date", f"20200101{hour:02}", *options).exit_code == 0
        )
    one_by_one = states()
    Path("bias").rename("before")
    call = "cycles", "msc", "%H.bufr", "--start", "2020010100", "--end", "2020010112", *options
    assert "3 done" in cli(*call, "--workers", 3).stdout
    assert states() == one_by_one
    assert len(set(one_by_one.values())) == 3
    assert "3 up to date" in cli(*call).stdout
    bufr.saved(Path("06.bufr"), bufr.ascat(bufr.ascat_cell(hour=6)))
    assert "2 done, 0 empty, 1 up to date" in cli(*call).stdout
    Path("bias/bias_metop-b_2020010106.json").unlink()
    assert "which is gone" in cli(*call, "--start", "2020010112").stdout


def test_sst_is_a_predictor_where_it_is_given(cli):
    bufr.saved(Path("model"), wind(hour=12), wind(hour=18), grib("sst", 300))
    options = [*ADAPTIVE, "adaptive.predictors=sst", "adaptive.inertia=0", "adaptive.map=F"]
    call = ["run", "msc", *(word for each in options for word in ("--set", each))]
    assert cli(*call, feed(12), "--date", "2020010112").exit_code == 2
    for hour in (12, 18):
        said = cli(
            *call, feed(hour), "--date", f"20200101{hour}", "--set", "background.files=model"
        )
        assert said.exit_code == 0
    assert '"sst": 0.99' in states()["bias_metop-b_2020010118.json"]
