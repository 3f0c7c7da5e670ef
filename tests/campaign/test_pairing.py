"""From simulated buoys and cells with a known truth, through ``collocate`` and ``triple``."""

import csv
import json
import tracemalloc
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose

import assimprep
from assimprep import Flag, WindCells
from assimprep.calibration import collocate
from assimprep.campaign import pairing
from assimprep.wind import wind_direction

NOON = np.datetime64("2020-01-01T12:00:00")
KNMI = "collocations/knmi_buoy_ascat_ecmwf_u.txt"


def result(north, east, observed, model, *overrides, **columns):
    """Write a result of cells that are flagged as slow where KNMI would."""
    cells = WindCells.from_winds(
        NOON, north, east, u=observed[0], v=observed[1], satellite="metop-b"
    )
    cells = cells.replace(
        cell=1,
        model_speed=np.hypot(*model),
        model_direction=wind_direction(*model),
        quality_flag=np.where(cells.speed <= 3, int(Flag.LOW_WIND), 0),
    ).replace(**columns)
    overrides = ["output.keep=all", *overrides]
    assimprep.run("msc", cells, date="2020010112", overrides=overrides, output_dir=".")


def buoys(name, heading, *columns):
    rows = (",".join(map(str, [NOON, *row])) for row in zip(*columns, strict=True))
    Path(name).write_text("\n".join([f"time,{heading}", *rows]))


def pairs():
    return list(csv.DictReader(Path("pairs.csv").read_text().splitlines()[1:]))


def test_a_true_scaling_of_one_comes_out_as_one(cli):
    random = np.random.default_rng(0)
    truth = random.normal(0, 4.5, (2, 10_000))
    buoy, scat, model = (truth + random.normal(0, x, truth.shape) for x in (1.1, 1.0, 1.4))
    north, east = np.mgrid[-50:50, 0:100].reshape(2, -1)
    result(north, east, scat, model, "instrument.max_speed=11")
    buoys("buoys.csv", "lat,lon,u,v", north, east, *buoy)
    said = cli(
        "calibrate", "collocate", "buoys.csv", "*.nc", "--height", 10, "--output", "pairs.csv"
    )
    assert "10,000 of 10,000" in said.stdout
    lines = cli("calibrate", "triple", "pairs.csv").stdout.splitlines()
    scalings = [line.split()[1:] for line in lines if line.startswith("a ")]
    assert_allclose(np.array(scalings, float), 1, atol=0.012)


def test_fit_is_not_misled_by_a_greatest_speed(cli):
    random = np.random.default_rng(0)
    truth = random.normal(0, 7, (2, 10_000))
    scat, model = (truth + random.normal(0, 1.5, truth.shape) for _ in range(2))
    result(*np.mgrid[-50:50, 0:100].reshape(2, -1), scat, model, "instrument.max_speed=10")
    cli("calibrate", "fit", "*.nc", "--output", "cal.json")
    [curve] = json.loads(Path("cal.json").read_text())["corrections"]
    assert np.interp(10, curve["speed"], curve["added"]) == pytest.approx(0, abs=0.08)


def test_slow_cells_meet_the_checks_that_they_had_not_reached(cli):
    north, east, slow = np.arange(4.0), np.zeros(4), np.full((2, 4), 1.0)
    flags = [Flag.LOW_WIND, Flag.LOW_WIND | Flag.RAIN, 0, 0]
    columns = {"quality_flag": flags, "cell": [1, 1, 2, 1], "model_speed": [1, 1, 1, np.nan]}
    result(north, east, slow, slow, "instrument.exclude_cells=2", **columns)
    buoys("buoys.csv", "lat,lon,u,v", north, east, *slow)
    cli("calibrate", "collocate", "buoys.csv", "*.nc", "--height", 10, "--output", "pairs.csv")
    assert [row["latitude"] for row in pairs()] == ["0.0"]


@pytest.mark.parametrize("held", [0, 100])
def test_many_files_and_a_station_that_is_reversed(cli, monkeypatch, held):
    monkeypatch.setattr(pairing, "_MOST_HELD", held)
    north, east, wind = np.arange(6.0), np.zeros(6), np.array([[8.0] * 6, [0.0] * 6])
    result(north, east, wind, wind)
    buoys("a.csv", "station,lat,lon,u,v", ["=A"] * 3, north[:3], east[:3], *wind[:, :3])
    buoys("b.csv", "lat,lon,u,v", north[3:], east[3:], *-wind[:, 3:])
    buoys("copy.csv", "lat,lon,u,v", north[:1] + 0.01, east[:1], *wind[:, :1])
    said = cli("calibrate", "collocate", "*.nc", "*.csv", "--height", 10, "--output", "pairs.csv")
    assert "6 of 7 reports" in said.stdout
    assert [row["station"] for row in pairs()] == ["'=A"] * 3 + ["b"] * 3
    assert (said.stderr.count("oppose"), "station b oppose" in said.stderr) == (1, True)


def test_buoy_wind_is_stress_equivalent_unless_asked(cli):
    wind = np.array([[10.0], [0.0]])
    result([0.0], [0.0], wind, wind)
    buoys(
        "b.csv",
        "lat,lon,u,v,height,air_temp,pressure,rh",
        [0],
        [0],
        *wind,
        [10],
        [30],
        [1000],
        [50],
    )
    found = []
    for more in ([], ["--wind", "neutral"]):
        cli("calibrate", "collocate", "b.csv", "*.nc", "--output", "pairs.csv", *more)
        found.append(float(pairs()[0]["buoy_u"]))
    # Half of 4246 Pa is vapour: (100000 - 0.378 × 2123) / (287.05 × 303.15) = 1.1400 kg/m³.
    assert found == pytest.approx([10 * (1.14 / 1.225) ** 0.5, 10], abs=0.003)


def test_no_pairs_and_wrong_files(cli, asel):
    wind = np.array([[10.0], [0.0]])
    result([0.0], [0.0], wind, wind)
    buoys("b.csv", "lat,lon,u,v,height", [50], [0], *wind, [10])
    said = cli("calibrate", "collocate", "b.csv", "*.nc", "--output", "p")
    assert ("0 of 1" in said.stdout, "within 25 km and 30 minutes" in said.stderr) == (True, True)
    said = cli("calibrate", "collocate", "b.csv", asel, "--output", "p")
    assert (said.exit_code, "not a result file" in said.stderr) == (2, True)


def test_memory_does_not_grow_with_reports_times_passes():
    time = NOON + np.arange(50_000) * np.timedelta64(600, "s")
    passes = time[::72]
    collocate(([0], [0], time[:1]), ([0], [0], time[:1]))  # so that imports are not counted
    tracemalloc.start()
    found = collocate((*np.zeros((2, len(time))), time), (*np.zeros((2, len(passes))), passes))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert found[0].tolist() == list(range(0, 50_000, 72))
    assert peak < 100 * len(time)


@pytest.mark.parametrize(
    ("heading", "order"),
    [
        ("model scatterometer buoy", [2, 1, 0]),
        ("u_ASCAT u_buoy u_ECMWF", [1, 0, 2]),
        ("Background Mine Mooring", [2, 1, 0]),
        ("buoy_lat ubuoy uscat umodel", [1, 0, 1, 2]),
    ],
)
def test_triple_goes_by_the_headings(cli, data, heading, order):
    np.savetxt("table", np.loadtxt(data / KNMI)[:, order], "%.3f", header=heading)
    assert "the second by 0.96726" in cli("calibrate", "triple", "table").stdout


def test_triple_asks_where_the_headings_leave_doubt(cli, data):
    np.savetxt("table", np.loadtxt(data / KNMI), "%.3f", header="model x y")
    said = cli("calibrate", "triple", "table")
    assert (said.exit_code, "give --columns" in said.stderr) == (2, True)


def test_triple_writes_the_offsets(cli):
    truth = np.random.default_rng(0).normal(0, 6, (2, 5000))
    noise = np.random.default_rng(1).normal(0, 0.3, (3, 2, 5000))
    systems = np.array([truth, 1.25 * truth + [[1], [-2]], truth + 0.5]) + noise
    heading = "buoy_u buoy_v scat_u scat_v model_u model_v"
    np.savetxt("table", systems.reshape(6, -1).T, "%.3f", header=heading)
    arguments = "calibrate", "triple", "table", "--satellite", "metop-b", "--output", "cal.json"

    def written():
        [found] = json.loads(Path("cal.json").read_text())["corrections"]
        return [found[f"{c}_{name}"] for c in "uv" for name in ("scale", "offset")]

    cli(*arguments)
    assert_allclose(written(), [0.8, -0.3, 0.8, 2.1], atol=0.02)
    said = cli(*arguments, "--columns", "buoy_v,scat_v,model_v")
    assert_allclose(written(), [0.8, 0, 0.8, 2.1], atol=0.02)
    assert "written for v alone" in said.stderr
