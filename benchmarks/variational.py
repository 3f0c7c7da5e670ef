"""The ambiguous cost beside its formula, wind and pressure beside wind, and 2D-Var beside `run`.

Give the directory of another version's source to compare the time and the choices of its
`assimprep analyse` too. The orbits are the transcoded ones in ../shared/data.
`--grid` measures the simulated grids alone.
"""

import json
import os
import subprocess
import sys
import tempfile
import time
import tracemalloc
from pathlib import Path
from statistics import median

import numpy as np
from timing import cpu_clock, side_by_side
from windows import ASCAT, DATE, QUIKSCAT, files_of

from assimprep import variational
from assimprep.background import RectangularGrid
from assimprep.simulation import Eddies, Weather
from assimprep.variational import BalancedCovariance, WindCovariance, ambiguous_cost

ROOT = Path(__file__).resolve().parents[1]
ROUNDS = 5


def direct(u, v, u_obs, v_obs, sigma=2.0, p=4):
    du, dv = u[:, None] - u_obs, v[:, None] - v_obs
    single = (du**2 + dv**2) / sigma**2
    cost = (single**-p).sum(axis=1) ** (-1 / p)
    weight = (cost[:, None] / single) ** (p + 1) * 2 / sigma**2
    return cost, (weight * du).sum(axis=1), (weight * dv).sum(axis=1)


def cost_of_a_million():
    random = np.random.default_rng(0)
    winds = *random.normal(0, 7, (2, 10**6)), *random.normal(0, 7, (2, 10**6, 2))
    np.testing.assert_allclose(ambiguous_cost(*winds), direct(*winds), atol=1e-9)
    print("Cost and gradient of a million pairs")
    side_by_side(
        {"the formula": lambda: direct(*winds), "ours": lambda: ambiguous_cost(*winds)}, 15
    )


def on_a_grid(kind, widths=1, reports=0):
    """Return a function that analyses simulated winds, from making B onwards.

    Each width has 300 × 300 points 0.1° apart, and 20,000 winds. The background lacks some eddies.
    """
    random, count = np.random.default_rng(0), 20_000 * widths
    axes = 0.1 * np.arange(300 * widths), 30 + 0.1 * np.arange(300)
    east, north = np.meshgrid(*axes)
    cells = [random.uniform(axis[0], axis[-1], count) for axis in axes[::-1]]
    eddies = Eddies(5, 3000e3, seed=0), Eddies(2, 1000e3, seed=1)
    seen = Weather(DATE, eddies=eddies).wind(*cells, DATE) + random.normal(0, 2, (2, count))
    state = [*Weather(DATE, eddies=eddies[:1]).wind(north, east, DATE), np.full(east.shape, 1e5)]
    term = variational.wind_term(ambiguous_cost, *(seen[..., None] * [1, -1]))
    if reports:
        pressure = np.where(np.arange(count) < reports, random.normal(1e5, 100, count), np.nan)
        term += variational.pressure_term(pressure, 100)

    def work():
        to_cells = variational.GridToCells(RectangularGrid(*axes).interpolation(*cells))
        errors = kind(north, east)
        fields = state[: errors.control_shape[0]]
        result = variational.analyse(fields, variational.through(to_cells, term), errors)
        assert result.converged, result.message
        return result.iterations

    return work


def wind_and_pressure():
    ways = {
        "wind": on_a_grid(WindCovariance),
        "wind and pressure": on_a_grid(BalancedCovariance),
        "the same, with 100 pressure reports": on_a_grid(BalancedCovariance, reports=100),
        "ten times the area and winds": on_a_grid(BalancedCovariance, widths=10),
    }
    print("A grid of 300 × 300 with 20,000 simulated ambiguous winds, CPU time")
    side_by_side(ways, 3, time.process_time)
    print("Peak of allocated memory")
    for name, work in ways.items():
        tracemalloc.start()
        iterations = work()
        megabytes = tracemalloc.get_traced_memory()[1] / 1e6
        print(f"  {name:<44}{megabytes:9.0f} MB{iterations:5} iterations")
        tracemalloc.stop()


def cycle(source, command, files, date):
    """Run one whole process from this source. Give its CPU time, and what its analysis found."""
    environment = os.environ | {"PYTHONPATH": str(source), "PYTHONDONTWRITEBYTECODE": ""}
    call = sys.executable, "-m", "assimprep", command, "msc", *files, "--date", date, "--workers=1"
    with tempfile.TemporaryDirectory() as scratch:
        before = cpu_clock()
        subprocess.run(call, check=True, capture_output=True, cwd=scratch, env=environment)
        seconds = cpu_clock() - before
        statistics = json.loads(Path(scratch, f"scat_{date}.stats.json").read_text())
    return seconds, statistics.get("analysis")


def compare(title, files, date, others):
    alternatives = {f"analyse, {other.name}": (other, "analyse") for other in others}
    alternatives |= {"analyse": (ROOT, "analyse"), "run": (ROOT, "run")}
    rounds = [[cycle(*each, files, date) for each in alternatives.values()] for _ in range(ROUNDS)]
    print(f"{title}, CPU time of whole processes")
    for at, name in enumerate(alternatives):
        seconds = median(each[at][0] for each in rounds)
        ratio = median(each[at][0] / each[0][0] for each in rounds)
        line = f"  {name:<24}{seconds:7.2f} s{ratio:6.2f} x"
        if found := rounds[0][at][1]:
            line += (
                f"{found['iterations']:5} iterations, cost {found['final_cost']:,.0f}, "
                f"{found['ambiguous'] - found['agree']:,} of {found['ambiguous']:,} choices differ"
            )
        print(line, flush=True)


def main():
    wind_and_pressure()
    if sys.argv[1:] == ["--grid"]:
        return
    others = [Path(each).resolve() for each in sys.argv[1:]]
    cost_of_a_million()
    compare("One ASCAT orbit", ASCAT[1:], DATE, others)
    compare("One QuikSCAT orbit", QUIKSCAT, "2007110112", others)
    with tempfile.TemporaryDirectory() as scratch:
        files = files_of("msc", Path(scratch))
        compare("A window of seven ASCAT orbits", files, DATE, others)


if __name__ == "__main__":
    main()
