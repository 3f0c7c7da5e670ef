"""The whole chain on a window of MSC's size, beside scripts that only decode it.

The window is seven copies of the two transcoded ASCAT orbits in ../shared/data, moved in time and
given to three satellites. With --pdbufr, that library reads one of the files too.
"""

import sys
import tempfile
from functools import partial
from pathlib import Path

import eccodes
import numpy as np
from timing import cpu_clock, peak_megabytes, python, side_by_side

import assimprep
from assimprep.thinning.boxes import Boxes, select

HERE = Path(__file__).resolve().parent
ORBITS = sorted(HERE.parents[1].glob("shared/data/bufr-transcoded/ascat_*.bufr"))
COPIES = [(0, 3, 0), (1, 3, 0), (0, 4, 3), (1, 4, 3), (0, 5, 1), (1, 5, 1), (1, 3, 2)]
DATE = "2015070212"


def write_copy(target, orbit, satellite, hours_later):
    with ORBITS[orbit].open("rb") as source, target.open("wb") as file:
        while (handle := eccodes.codes_bufr_new_from_file(source)) is not None:
            eccodes.codes_set(handle, "unpack", 1)
            eccodes.codes_set(handle, "#1#satelliteIdentifier", satellite)
            hours = eccodes.codes_get_array(handle, "#1#hour") + hours_later
            eccodes.codes_set_array(handle, "#1#hour", hours)
            eccodes.codes_set(handle, "pack", 1)
            eccodes.codes_write(handle, file)
            eccodes.codes_release(handle)
    return target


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


def main():
    with tempfile.TemporaryDirectory() as scratch:
        files = [write_copy(Path(scratch, f"{n}.bufr"), *copy) for n, copy in enumerate(COPIES)]
        run = "-m", "assimprep", "run", "msc", "--date", DATE, "--output-dir", scratch
        baseline = partial(python, HERE / "baselines.py")
        print(f"{len(assimprep.read(files)):,} cells in {len(files)} files, as whole processes")
        side_by_side(
            {
                "ecCodes: unpack and get 32 arrays": lambda: baseline("decode", *files),
                "the same with skipExtraKeyAttributes": lambda: baseline("tuned", *files),
                "ecCodes: unpack only": lambda: baseline("unpack", *files),
                "assimprep run": lambda: python(*run, *files),
                "assimprep run --workers 1": lambda: python(*run, *files, "--workers", 1),
            },
            rounds=9,
        )
        print("More output, in CPU time")
        keys = "report=F", "keep=all", "report=T"
        outputs = {key: partial(python, *run, *files, "--set", f"output.{key}") for key in keys}
        side_by_side(outputs, clock=cpu_clock)
        print("One window, and ten (the same files named ten times)")
        side_by_side({f"{n}": lambda n=n: python(*run, *files * n) for n in (1, 10)}, rounds=3)
        print("  peak MB:", *(round(peak_megabytes(*run, *files * n)) for n in (1, 10)))
        thinning(files)
        if "--pdbufr" in sys.argv:
            print("One file")
            ways = {way: partial(baseline, way, files[0]) for way in ("decode", "pdbufr")}
            side_by_side(ways, rounds=1)


if __name__ == "__main__":
    main()
