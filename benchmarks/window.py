"""The whole chain on transcoded windows, beside scripts that only decode them.

Usage: window.py [FOLDER]. The windows take a minute to write, and FOLDER keeps them.
"""

import sys
import tempfile
from functools import partial
from pathlib import Path

import numpy as np
from timing import cpu_clock, peak_megabytes, python, side_by_side
from windows import DATA, DATE, files_of

import assimprep
from assimprep.thinning.boxes import Boxes, select

baseline = partial(python, Path(__file__).with_name("baselines.py"))


def thinning(files):
    cells = assimprep.read(files)
    cells = cells[cells.speed > 0][:200_000]
    columns = cells.time, cells.latitude, cells.longitude, cells.satellite
    options = {"boxes": Boxes(100e3), "centre": np.datetime64("2015-07-02T12:00:00"), "step": 15}
    print(f"Thinning {len(cells):,} cells")
    side_by_side(
        {
            "a lexsort by time, place and satellite": lambda: np.lexsort(columns),
            "thinning": lambda: select(*columns, **options),
        }
    )


def main(folder, output):
    run = "-m", "assimprep", "run", "msc", "--output-dir", output, "--force", "--date"
    msc, today = files_of("msc", folder), files_of("today", folder)
    for name, files, rounds in ("MSC's", msc, 7), ("Today's", today, 3):
        print(f"{name} window, as whole processes")
        ours = partial(python, *run, DATE, *files)
        alternatives = {
            "ecCodes: unpack and get 32 arrays": partial(baseline, "decode", *files),
            "the same with skipExtraKeyAttributes": partial(baseline, "tuned", *files),
            "assimprep run --workers 1": partial(ours, "--workers", 1),
            "assimprep run --workers 2": partial(ours, "--workers", 2),
            "the same with bufr_decoder = 'eccodes'": partial(
                ours, "--workers", 2, "--set", "input.bufr_decoder=eccodes"
            ),
        }
        side_by_side(alternatives, rounds)
        print(f"  peak memory: {peak_megabytes(*run, DATE, *files):.0f} MB")
    print("One message")
    alternatives = {
        "import numpy, eccodes, netCDF4": partial(python, "-c", "import numpy, eccodes, netCDF4"),
        "assimprep run": partial(python, *run, 2012110200, DATA / "bufr/asel_139.bufr"),
    }
    side_by_side(alternatives, rounds=15)
    print("Two products of each satellite: once, and ten times (the same files named again)")
    both = files_of("both", folder)
    side_by_side({f"{n}": partial(python, *run, DATE, *both * n) for n in (1, 10)}, rounds=3)
    print("More output, in CPU time")
    keys = "report=F", "keep=all", "report=T"
    outputs = {key: partial(python, *run, DATE, *msc, "--set", f"output.{key}") for key in keys}
    side_by_side(outputs, clock=cpu_clock)
    thinning(msc)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(sys.argv[1] if sys.argv[1:] else scratch), scratch)
