"""NDBC's text: the real-time and yearly files of a station, and the latest observations of all."""

import re
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from assimprep.arrays import Floats
from assimprep.conventions.times import calendar_times
from assimprep.errors import InputError
from assimprep.formats.buoys.reports import Measured, in_si, variable_named

_HEADING = re.compile(r"\W*(STN +LAT +LON +)?(YY|YYYY) +MM +DD +hh(mm)? [^\n]*SPD\b")
_UNITS = {"speed": "m/s", "pressure": "hPa"} | dict.fromkeys(
    ["air_temperature", "sea_temperature", "dew_point"], "degC"
)
_CLOCK = {"YY": "year", "YYYY": "year", "MM": "month", "DD": "day", "hh": "hour", "mm": "minute"}
_CLOCK["hhmm"] = "hhmm"  # of drifting buoys
# Five characters, then h or c and the year in an archive, or the month and the year.
_FILE_NAME = re.compile(
    r"(?<![a-z0-9])(\d{5}|[a-z]{3}[a-z0-9]\d|\d\d[a-z]\d\d)(\w\d{4})?(?![a-z0-9])"
)


def recognises(text: str) -> bool:
    """Return whether text is laid out as NDBC's, with speeds in m/s."""
    start = text[:1000].replace("\t", " ").lstrip().split("\n")[:2]
    other_units = start[-1].startswith("#") and "m/s" not in start[-1]
    return bool(_HEADING.match(start[0])) and not other_units


def read(text: str, path: Path) -> Iterator[Measured]:
    """Read the rows under each heading: years that are joined in one file differ in layout."""
    lines = text.replace("MM", "nan").split("\n")
    starts = [at for at, line in enumerate(lines) if "YY" in line and "DD" in line.split()]
    for start, end in zip(starts, [*starts[1:], len(lines)], strict=True):
        titles = lines[start].replace("nan", "MM").lstrip("# ").split()
        if "WTIME" in titles:
            raise InputError(f"{path}: it holds each hour's strongest wind, not the mean wind")
        rows = [line for line in lines[start + 1 : end] if line.strip()[:1] not in "#`"]
        names = [_CLOCK.get(x) or variable_named(x.replace("PRES", "BAR")) for x in titles]
        used = {name: at for at, name in enumerate(names) if name}
        # One column more than is needed shows that the last one was not cut short.
        wanted = [*used.values(), min(max(used.values()) + 1, len(titles) - 1)]
        if not rows:
            continue
        try:
            numbers = np.loadtxt(rows, usecols=wanted, ndmin=2).T
        except ValueError:
            raise _refusal(path, lines, next(x for x in rows if not _sound(x, wanted))) from None
        found = _measured(dict(zip(used, numbers, strict=False)))
        if titles[0] == "STN":
            found.station = np.array([row.split()[0].replace("nan", "MM") for row in rows], object)
        yield found


def station_in(file_name: str) -> str | None:
    """Return the station that a file is named after.

    >>> [station_in(x) for x in ("44013h2019.txt.gz", "ndbc_44013.txt", "burl1.txt", "2019.txt")]
    ['44013', '44013', 'BURL1', None]
    """
    match = _FILE_NAME.search(file_name.lower())
    return match[1].upper() if match else None


def full_years(year: Floats) -> Floats:
    """Return the century to years of two digits. NDBC's archive begins in 1970."""
    return year + np.select([year < 70, year < 100], [2000, 1900])


def _measured(columns: dict[str, Floats]) -> Measured:
    year = full_years(columns.pop("year"))
    if "hhmm" in columns:
        columns["hour"], columns["minute"] = np.divmod(columns.pop("hhmm"), 100)
    clock = [columns.pop(name, 0 * year) for name in ("month", "day", "hour", "minute", "second")]
    converted = {name: in_si(name, x, _UNITS.get(name, "")) for name, x in columns.items()}
    values = {name: each for name, each in converted.items() if each is not None}
    return Measured(calendar_times(year, *clock), values, "from")


def _sound(row: str, columns: list[int]) -> bool:
    try:
        np.loadtxt([row], usecols=columns)
    except ValueError:
        return False
    return True


def _refusal(path: Path, lines: list[str], row: str) -> InputError:
    place = f"{path}, line {lines.index(row) + 1}"
    return InputError(f"{place}: '{row.replace('nan', 'MM')[:100]}' is not a whole row of numbers")
