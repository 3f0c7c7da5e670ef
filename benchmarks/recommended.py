"""What recommended.nml gains over msc.nml: the figures of docs/concepts/recommended.md.

    python benchmarks/recommended.py [gain] [parts] [checks] [orbits] [time]

The namelist was tuned on the seeds 100 to 105 and on the 2015 orbits, whose row says so. All else
here is new to it. `gain` also draws the page's picture. Together they take about five CPU minutes.
"""

import sys
import tempfile
from functools import cache, partial
from pathlib import Path
from statistics import median

import numpy as np
import windows
from matplotlib import pyplot
from timing import cpu_clock, python

import assimprep
from assimprep import Flag, Status
from assimprep.campaign.twin import DATE, analysed
from assimprep.cells import data_order, in_play, is_ku_band, reached
from assimprep.config.loading import load_settings
from assimprep.config.rendering import as_namelist
from assimprep.conventions.times import parse_date
from assimprep.simulation import simulate
from assimprep.thinning.boxes import Boxes
from assimprep.variational import WindCovariance
from assimprep.wind import wind_components

ROOT = Path(__file__).resolve().parents[1]
DATA = ROOT.parent / "shared" / "data"
SEEDS = range(10)
ORBITS = {
    "Metop-A, 2015 (tuned on)": ("netcdf/ascat_20150702_*", "2015070212"),
    "Metop-C, 2021": ("netcdf/ascat_20210705_*", "2021070501"),
    "Oceansat-3, 2025": ("other-products/oscat_*", "2025110109"),
    "CFOSAT, 2021": ("other-products/CFO_*", "2021080104"),
    "QuikSCAT, 2007 (transcoded)": ("bufr-transcoded/quikscat_*_a.bufr", "2007110112"),
}
VARIANTS = {
    "no buddy check": ["buddy.enabled=.false."],
    "MSC's flags and least speed": ["screening.reject_flags=any", "screening.min_speed=4"],
    "MSC's errors": ["instrument.all.obs_error=1.7"],
    "MSC's -0.2 m/s": ["instrument.c-band.speed_correction=-0.2"],
    "one cell of each box": ["thinning.method=select"],
    "a least distance of 66 km": ["thinning.method=distance", "thinning.resolution=66"],
    "errors from variability": ["variability.enabled=.true."],
    "2D-Var": ["analysis.enabled=.true."],
    "2D-Var and the rain check": ["analysis.enabled=.true.", "rain.enabled=.true."],
}

scene = cache(partial(simulate, DATE))


def gain():
    result = assimprep.twin(seeds=SEEDS, scene=scene)
    print(result)
    print("Most winds in a seed:", max(result.winds["recommended"] / result.winds["msc"]).round(2))
    result.plot().figure.savefig(ROOT / "docs" / "concepts" / "recommended.png", dpi=100)
    pyplot.close()
    print("\nWith KNMI's background errors in the analysis")
    print(assimprep.twin(seeds=SEEDS, scene=scene, covariance=lambda *at: WindCovariance(*at[:2])))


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


def orbits():
    print("RMS departure of a component at withheld cells: background, msc, recommended; winds")
    for name, (pattern, date) in ORBITS.items():
        cells = assimprep.read(str(DATA / pattern), workers=1)
        cells = cells[np.isfinite(cells.speed + cells.model_speed + cells.latitude)]
        u, v = wind_components(cells.model_speed, cells.model_direction)
        sound = cells.quality_flag & ~int(Flag.LOW_WIND | Flag.HIGH_WIND) == 0
        sound &= np.abs(cells.time - np.datetime64(parse_date(date))) < np.timedelta64(3, "h")
        random, boxes = np.random.default_rng(0), Boxes(130e3)
        patches = (random.random(len(boxes)) < 0.15)[
            boxes.containing(cells.latitude, cells.longitude)
        ]
        for how, withheld in (("cells", random.random(len(cells)) < 0.1), ("patches", patches)):
            places = cells.replace(u_background=u, v_background=v)[withheld & sound]
            estimates, counts = [np.array([places.u_background, places.v_background])], []
            for namelist in ("msc", "recommended"):
                result = assimprep.run(namelist, cells[~withheld], date=date).cells
                estimates.append(analysed(result[in_play(result)], places))
                counts.append(in_play(result).sum())
            squares = (np.array(estimates) - [places.u, places.v]) ** 2
            windy = squares[..., places.speed > 4].mean(axis=(1, 2)) ** 0.5
            everywhere = squares.mean(axis=(1, 2)) ** 0.5
            print(
                f"  {name:<28}{how:<8}{everywhere.round(2)}  above 4 m/s {windy.round(2)}"
                f"  {counts[1] / counts[0]:.2f} x"
            )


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
    sections = {each.__name__: each for each in (gain, parts, checks, orbits, time)}
    for asked in sys.argv[1:] or sections:
        sections[asked]()
