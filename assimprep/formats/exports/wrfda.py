"""WRFDA's ob.ascii, which is what its obsproc writes."""

from pathlib import Path

import numpy as np

from assimprep.formats.exports.delivery import (
    WRFDA_PLATFORMS,
    Delivery,
    north_as_360,
    records,
    required_errors,
    satellite_text,
)
from assimprep.instruments import satellite_name

# The formats are obsproc's own, so that the reports can follow its header as well as ours.
_HEADER = """\
Scatterometer winds from assimprep
EACH  = pressure, speed, direction, height, temperature, dew point, humidity
INFO_FMT = (A12,1X,A19,1X,A40,1X,I6,3(F12.3,11X),6X,A40)
SRFC_FMT = (F12.3,I4,F7.2,F12.3,I4,F7.3)
EACH_FMT = (3(F12.3,I4,F7.2),11X,3(F12.3,I4,F7.2),11X,3(F12.3,I4,F7.2))
#------------------------------------------------------------------------------#
"""
_GAP = " " * 11
_ABSENT = f"{-888888:12.3f}{-88:4}{1:7.2f}"  # a value, its mark, and an error that is not used
_REPORT = "\n".join(
    [
        "{platform:12} {time:%Y-%m-%d_%H:%M:%S} {station:40.40}      1"
        f"{{latitude:12.3f}}{_GAP}{{longitude:12.3f}}{_GAP}{{height:12.3f}}{_GAP}"
        "      {station:40.40}",
        _ABSENT * 2,
        f"{_ABSENT}{{speed:12.3f}}   0{{error:7.2f}}"
        f"{{direction:12.3f}}   0{{direction_error:7.2f}}{_GAP}"
        f"{{height:12.3f}}   0   1.00{_ABSENT * 2}{_GAP}{_ABSENT}\n",
    ]
)


def write(delivery: Delivery, path: Path) -> None:
    """Write a header, and a report of three lines for each selected cell."""
    cells = delivery.selected
    platform, height = WRFDA_PLATFORMS[delivery.options.wrfda_platform or "buoy"]
    error = required_errors(cells, "WRFDA").clip(0.01, 9999)  # what F7.2 holds
    reports = records(
        _REPORT,
        platform=platform,
        height=height,
        time=cells.time,
        station=satellite_text(cells, lambda each: satellite_name(each).upper()),
        latitude=cells.latitude,
        longitude=(cells.longitude + 180) % 360 - 180,
        speed=cells.speed,
        direction=north_as_360(cells.direction, decimals=3),
        error=error,
        # The speed's error serves u and v. Under wind_sd this one counts too, in degrees.
        direction_error=np.degrees(np.arctan2(error, cells.speed)).clip(0.01),
    )
    with path.open("w", encoding="ascii", errors="replace") as file:
        file.write(_HEADER)
        file.writelines(reports)
