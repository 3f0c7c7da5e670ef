"""What recommended.nml gains over msc.nml: the figures of docs/concepts/recommended.md.

    python benchmarks/recommended.py [orbits] [faults] [gain] [parts] [checks] [time]

The namelist was tuned on the seeds 100 to 105 and on the 2015 orbits, and so is its rival: msc's
winds with a better observation error. `gain` also draws the page's picture. Together they take
about half an hour.
"""

import logging
import sys
import tempfile
from functools import cache, partial
from itertools import product
from pathlib import Path
from statistics import median

import numpy as np
import windows
from matplotlib import pyplot
from timing import cpu_clock, python

import assimprep
from assimprep import Flag, Status
from assimprep.campaign.twin import DATE, analysed, quadratic
from assimprep.cells import data_order, in_play, is_ku_band, reached
from assimprep.config.loading import load_settings
from assimprep.config.rendering import as_namelist
from assimprep.simulation import simulate
from assimprep.simulation.faults import FAULTS
from assimprep.simulation.weather import random_field
from assimprep.sphere import unit_vectors
from assimprep.thinning.boxes import Boxes
from assimprep.wind import wind_components, wind_direction

ROOT = Path(__file__).resolve().parents[1]
DATA = ROOT.parent / "shared" / "data"
SEEDS = range(10)
TUNING_ORBIT = "netcdf/ascat_20150702_10*"
ORBITS = {
    "Metop-C, 2021": "netcdf/ascat_20210705_*",
    "Oceansat-3, 2025": "other-products/oscat_*",
    "CFOSAT, 2021": "other-products/CFO_*",
    "QuikSCAT, 2007": "other-products/QS_*",
}
ERRORS = 0.2, 0.3, 0.4, 0.55, 0.7, 0.9, 1.2, 1.7  # m/s: those that msc's winds may be given
VARIANTS = {
    "no buddy check": ["buddy.enabled=.false."],
    "MSC's flags and least speed": ["screening.reject_flags=any", "screening.min_speed=4"],
    "MSC's errors": ["instrument.all.obs_error=1.7"],
    "MSC's -0.2 m/s": ["instrument.c-band.speed_correction=-0.2"],
    "one cell of each box": ["thinning.method=select"],
    "a least distance of 66 km": ["thinning.method=distance", "thinning.resolution=66"],
    "errors from variability": ["variability.enabled=.true."],
    "2D-Var and the rain check": ["analysis.enabled=.true.", "rain.enabled=.true."],
}

scene = cache(partial(simulate, DATE))


def with_error(error):
    return lambda winds: quadratic(winds.replace(obs_error=error))


def gain():
    tuning = assimprep.twin({each: with_error(each) for each in ERRORS}, seeds=range(100, 103))
    best = min(ERRORS, key=lambda each: tuning.errors[str(each)]["overall"].mean())
    setups = {"msc, tuned": with_error(best), "msc": "msc", "recommended": "recommended"}
    print(f"The tuned error is {best} m/s")
    print(result := assimprep.twin(setups, seeds=SEEDS, scene=scene))
    result.plot().figure.savefig(ROOT / "docs" / "concepts" / "recommended.png", dpi=100)
    pyplot.close()
    print("\nWith a real field as the truth, one three hours off as its forecast, and shared noise")
    forecast, truth = sorted(DATA.glob("truth/*.grib2"))
    print(
        assimprep.twin(setups, seeds=SEEDS, truth=truth, background=forecast, correlated_noise=0.45)
    )


def parts():
    with tempfile.TemporaryDirectory() as scratch:
        setups = {"recommended": "recommended"}
        for number, (name, changes) in enumerate(VARIANTS.items()):
            setups[name] = Path(scratch, f"{number}.nml")
            setups[name].write_text(as_namelist(load_settings("recommended", changes)))
        print(assimprep.twin(setups, seeds=SEEDS, scene=scene))


def checks():
    rain = "analysis.enabled=.true.", "rain.enabled=.true."
    for namelist, changes in (("msc", ()), ("recommended", ()), ("recommended", rain)):
        counts = 0
        for simulated in map(scene, SEEDS):
            order = data_order(simulated.cells)  # which is the result's
            cells = assimprep.run(namelist, simulated.cells, date=DATE, overrides=changes).cells
            cells = cells[cells.superob_count < 0]
            storm, wet = simulated.in_storm[order], simulated.rain[order]
            gross = simulated.gross_error[order]
            good = ~wet & ~gross
            kinds = {
                "good winds in storms": good & storm,
                "good winds elsewhere": good & ~storm,
                "gross errors and wrong choices": gross,
                "unflagged rain": wet,
                "good Ku-band winds": good & is_ku_band(cells),
                "good Ku-band winds in storms": good & is_ku_band(cells) & storm,
            }
            checked = reached(cells, Status.BACKGROUND_CHECK)
            lost = checked & ~reached(cells, Status.MONITORED)
            counts += np.array([[(lost & x).sum(), (checked & x).sum()] for x in kinds.values()])
        print(namelist, *changes)
        for kind, (rejected, total) in zip(kinds, counts, strict=True):
            print(f"  rejects {rejected / total:6.1%} of {total:7,} {kind}")


@cache
def orbit(pattern):
    """Return a real orbit's unflagged winds, with its model wind as the background."""
    cells = assimprep.read(DATA.glob(pattern), workers=1)
    sound = cells.quality_flag & ~int(Flag.LOW_WIND | Flag.HIGH_WIND) == 0
    return cells[sound & np.isfinite(cells.speed + cells.model_speed + cells.latitude)]


def noisy(cells, random, white=0.6, shared=0.0):
    """Take the real winds for the truth, and measure them with simulated noise."""
    places = unit_vectors(cells.latitude, cells.longitude)
    u, v = (
        each + random.normal(0, white, len(cells)) + shared * random_field(places, 400e3, random)
        for each in (cells.u, cells.v)
    )
    return cells.replace(
        speed_ambiguity=np.hypot(u, v)[:, None],
        direction_ambiguity=wind_direction(u, v)[:, None],
        selected=0,
        probability=None,
        residual=None,
    )


def scores(given, truth, errors):
    """Return the mean square errors of the background, of msc with each error, and recommended."""
    u, v = wind_components(truth.model_speed, truth.model_direction)
    truth = truth.replace(u_background=u, v_background=v)
    date = np.sort(given.time)[len(given) // 2].astype("M8[h]")
    msc, ours = (assimprep.run(each, given, date=date).cells for each in ("msc", "recommended"))
    estimates = [analysed(msc[in_play(msc)], truth, term=with_error(each)) for each in errors]
    estimates = [(u, v), *estimates, analysed(ours[in_play(ours)], truth)]
    return ((np.array(estimates) - [truth.u, truth.v]) ** 2).mean(axis=(1, 2))


def withheld_patches(cells, random):
    boxes = Boxes(130e3)
    held = (random.random(len(boxes)) < 0.15)[boxes.containing(cells.latitude, cells.longitude)]
    return cells[~held], cells[held]


def orbits():
    def with_noise(cells, random, **noise):
        return noisy(cells, random, **noise), cells[random.permutation(len(cells))[:6000]]

    print("RMS error of a component: background, msc, tuned msc, recommended")
    for how, experiment in {
        "white noise": with_noise,
        "partly shared noise": partial(with_noise, white=0.45, shared=0.45),
        "withheld patches": withheld_patches,
    }.items():
        tuning = scores(*experiment(orbit(TUNING_ORBIT), np.random.default_rng(100)), ERRORS)
        best = ERRORS[tuning[1:-1].argmin()]
        print(f"{how}: the tuned error is {best} m/s")
        for name, pattern in ORBITS.items():
            rms = scores(*experiment(orbit(pattern), np.random.default_rng(0)), (1.7, best)) ** 0.5
            print(f"  {name:<20}{rms.round(2)}{rms[3] / rms[2] - 1:+6.0%}", flush=True)


def faults():
    print("RMS error where the winds are spoilt: background, msc, recommended")
    for kind, fault in FAULTS.items():
        squares = []
        for cells, seed in product(map(orbit, [*ORBITS.values()][:2]), range(3)):
            random = np.random.default_rng(seed)
            given, spoilt = fault(noisy(cells, random), random)
            scored = random.permutation(np.flatnonzero(spoilt))[:1500]
            squares.append(scores(given, cells[scored], [1.7]))
        worse = sum(each[2] > each[1] for each in squares)
        rms = np.mean(squares, axis=0) ** 0.5
        print(f"  {kind:<20}{rms.round(2)}  worse in {worse} of {len(squares)}", flush=True)


def time():
    def seconds(*arguments):
        before = cpu_clock()
        python("-m", "assimprep", "run", *arguments)
        return cpu_clock() - before

    with tempfile.TemporaryDirectory() as scratch:
        inputs = {
            "a window of MSC's size": windows.files_of("msc", Path(scratch)),
            "two orbits in NetCDF": sorted(DATA.glob("netcdf/ascat_20150702_*")),
        }
        for name, files in inputs.items():
            call = *files, "--date", windows.DATE, "--output-dir", scratch
            rounds = [(seconds("msc", *call), seconds("recommended", *call)) for _ in range(5)]
            msc, ours = map(median, zip(*rounds, strict=True))
            print(f"  {name:<28}{msc:5.2f} and {ours:5.2f} CPU seconds: {ours / msc:.2f} x")


if __name__ == "__main__":
    logging.getLogger("assimprep").setLevel(logging.ERROR)  # each fault would warn
    sections = {each.__name__: each for each in (orbits, faults, gain, parts, checks, time)}
    for asked in sys.argv[1:] or sections:
        sections[asked]()
