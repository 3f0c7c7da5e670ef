"""What a reprocessing costs, in CPU time, so that other work on the node matters less.

The small cycles are simulated. The full window is that of window.py.
"""

import tempfile
from datetime import datetime, timedelta
from pathlib import Path

import numpy as np
import windows
from timing import cpu_clock, python

from assimprep.formats.winds.bufr.writer import messages
from assimprep.simulation.orbits import METOP_B, swath
from assimprep.simulation.products import observe
from assimprep.simulation.weather import as_forecast, typical_weather

SMALL, FULL, A_YEAR = 300, 8, 1460
START = datetime(2024, 1, 1)


def cpu_seconds(*arguments):
    before = cpu_clock()
    python("-m", "assimprep", *arguments)
    return cpu_clock() - before


def show_rate(what, count, seconds):
    print(
        f"  {what:<44}{seconds / count:7.3f} s a cycle{3600 * count / seconds:10,.0f} an hour for "
        f"each core; a year in {A_YEAR * seconds / count / 60:.1f} min"
    )


def small_cycles(scratch):
    first = np.datetime64(START, "s")
    truth = typical_weather(first)
    track = swath(METOP_B, first, minutes=10)
    cells = observe(track, truth, as_forecast(truth), np.random.default_rng(0)).cells
    for number in range(SMALL):
        date = START + timedelta(hours=6 * number)
        moved = cells.replace(time=cells.time + np.timedelta64(6 * number, "h"))
        (scratch / f"{date:%Y%m%d%H}.bufr").write_bytes(b"".join(messages(moved, size=4200)))
    call = "cycles", "msc", scratch / "%Y%m%d%H.bufr", "--output-dir", scratch / "%Y%m"
    call += "--start", f"{START:%Y%m%d%H}", "--end", f"{date:%Y%m%d%H}"
    show_rate(f"{SMALL} cycles of {len(cells):,} cells", SMALL, cpu_seconds(*call))
    show_rate("the same, up to date", SMALL, cpu_seconds(*call))


def full_windows(scratch):
    files = windows.files_of("msc", scratch)
    # A minute apart, so that the same files fill each window.
    dates = "--start", windows.DATE, "--end", f"{windows.DATE}{FULL - 1:02}", "--step", "1min"
    seconds = cpu_seconds("cycles", "msc", *files, *dates, "--output-dir", scratch)
    show_rate(f"{FULL} full windows", FULL, seconds)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as directory:
        small_cycles(Path(directory))
        full_windows(Path(directory))
