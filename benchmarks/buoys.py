"""The memory and CPU time of ``calibrate collocate`` on ten years of ten-minute reports.

The reports are simulated, in NDBC's yearly files. Every station has links to the same ten files,
so the disk holds 50 MB. Each buoy gets two passes a day, of four cells. The arguments are the
numbers of buoys to measure: by default 1 and 3, and 100 takes about ten minutes.
"""

import sys
import tempfile
from datetime import datetime
from pathlib import Path

import numpy as np
from timing import cpu_clock, peak_megabytes

from assimprep import WindCells
from assimprep.conventions.times import calendar_fields
from assimprep.formats.exports.delivery import Delivery
from assimprep.formats.stored import result

YEARS = range(2011, 2021)
HEADING = """\
#YY  MM DD hh mm WDIR WSPD GST  WVHT   DPD   APD MWD   PRES  ATMP  WTMP  DEWP  VIS  TIDE
#yr  mo dy hr mn degT m/s  m/s     m   sec   sec degT   hPa  degC  degC  degC  nmi    ft"""
ROW = "%d %02d %02d %02d %02d %3d %4.1f 99.0 99.00 99.00 99.00 999 1015.2  14.1  15.3  10.2 99.0 99"


def times(year, minutes):
    return np.arange(f"{year}", f"{year + 1}", np.timedelta64(minutes, "m"), "M8[s]")


def write_year(path, year):
    time, random = times(year, 10), np.random.default_rng(year)
    wind = random.integers(240, 300, len(time)), random.uniform(5, 9, len(time))
    rows = np.column_stack([*calendar_fields(time)[:5], *wind])
    np.savetxt(path, rows, ROW, header=HEADING, comments="")
    return len(time)


def write_passes(directory, year, north, east):
    for month, time in enumerate(np.array_split(times(year, 720), 12), 1):
        when, buoy, cell = (x.ravel() for x in np.meshgrid(time, range(len(north)), range(4)))
        cells = WindCells.from_winds(
            when,
            north[buoy] + 0.1 * (cell // 2),
            east[buoy] + 0.1 * (cell % 2),
            u=7.0,
            v=0.0,
            satellite="metop-b",
        ).replace(cell=cell + 1, u_background=7.0, v_background=0.0, background_error=1.2)
        attributes = {
            "kept": "all",
            "background_wind": "product",
            "settings": "&cycle date = 2011010100 /",
        }
        delivery = Delivery(cells, datetime(year, month, 1), attributes)
        result.write(delivery, directory / f"scat_{year}{month:02}.nc")


def measure(directory, buoys, reports):
    north, east = np.linspace(-50, 50, buoys), np.linspace(-170, 170, buoys)
    rows = [f"{41000 + at},{north[at]:.3f},{east[at]:.3f},4.1" for at in range(buoys)]
    (directory / "stations.csv").write_text("\n".join(["station,lat,lon,height", *rows]))
    for year in YEARS:
        write_passes(directory, year, north, east)
        for at in range(buoys):
            (directory / f"{41000 + at}h{year}.txt").hardlink_to(directory.parent / str(year))
    before = cpu_clock()
    peak = peak_megabytes(
        *("-m", "assimprep", "calibrate", "collocate", directory / "*.txt", directory / "*.nc"),
        *("--stations", directory / "stations.csv", "--output", directory / "pairs.csv"),
    )
    seconds = cpu_clock() - before
    with (directory / "pairs.csv").open() as file:
        pairs = sum(1 for _ in file) - 2
    count = buoys * reports
    print(
        f"{buoys:>6}{count:>12,}{pairs:>11,}{peak:>9.0f}{peak * 1e6 / count:>14.0f}{seconds:>8.0f}"
    )


def main():
    with tempfile.TemporaryDirectory() as scratch:
        reports = sum(write_year(Path(scratch, str(year)), year) for year in YEARS)
        print(" buoys     reports      pairs  peak MB  bytes/report   CPU s")
        for buoys in map(int, sys.argv[1:] or [1, 3]):
            measure(Path(tempfile.mkdtemp(dir=scratch)), buoys, reports)


if __name__ == "__main__":
    main()
