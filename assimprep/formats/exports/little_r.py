"""LITTLE_R, the fixed-width text that WRFDA's obsproc and MET's ascii2nc read."""

from pathlib import Path

import numpy as np

from assimprep.formats.exports.delivery import (
    WRFDA_PLATFORMS,
    Delivery,
    date_and_time,
    north_as_360,
    records,
    satellite_text,
)
from assimprep.instruments import satellite_name

_MISSING, _END = -888888, -777777
_LEVELS = 1  # ascii2nc takes the header's "valid fields" for the number of data records


def _pairs(*values: float | str) -> str:
    """Write each value, or a place for one, as F13.5, and a good quality mark as I7."""
    return "".join(
        (f"{{{each}:13.5f}}" if isinstance(each, str) else f"{each:13.5f}") + f"{0:7}"
        for each in values
    )


_HEADER = "".join(
    [
        "{latitude:20.5f}{longitude:20.5f}{station:40.40}{station:40.40}",
        f"{{platform:40}}{'assimprep':40}{{height:20.5f}}",
        f"{_LEVELS:10}{0:10}{0:10}{{number:10}}{0:10}",  # then errors, warnings, duplicates
        f"{'F':>10}" * 3,  # not a sounding, not bogus, not to be discarded
        f"{_MISSING:10}" * 2,
        "      {date:08}{time:06}",
        _pairs(*[_MISSING] * 13),
    ]
)
_REPORT = "\n".join(
    [
        _HEADER,
        f"{_MISSING:13.5f}{{pressure_mark:7}}"
        + _pairs("height", *[_MISSING] * 2, "speed", "direction", "u", "v", *[_MISSING] * 2),
        _pairs(_END, _END, _LEVELS, *[_MISSING] * 7),
        f"{_LEVELS:7}{0:7}{0:7}\n",
    ]
)


def write(delivery: Delivery, path: Path) -> None:
    """Write a report for each selected cell. With none the file has no bytes."""
    cells = delivery.selected
    kind = delivery.options.wrfda_platform or "qscat"
    platform, height = WRFDA_PLATFORMS[kind]
    date, time = date_and_time(cells.time)
    reports = records(
        _REPORT,
        **{name: getattr(cells, name) for name in ("latitude", "longitude", "speed", "u", "v")},
        platform=platform,
        height=height,
        station=satellite_text(cells, lambda each: satellite_name(each).upper()),
        number=np.arange(1, len(cells) + 1),
        date=date,
        time=time,
        direction=north_as_360(cells.direction, decimals=5),
        # obsproc discards a buoy whose pressure is missing, unless its mark says so too.
        pressure_mark=-88 if kind == "buoy" else 0,
    )
    with path.open("w", encoding="ascii", errors="replace") as file:
        file.writelines(reports)
