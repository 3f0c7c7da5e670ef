"""PMEL's text files of one TAO, TRITON, PIRATA or RAMA site: wind, or surface meteorology."""

import re
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from assimprep.arrays import Floats, Times
from assimprep.conventions.times import calendar_times
from assimprep.errors import InputError
from assimprep.formats.buoys import quality
from assimprep.formats.buoys.reports import WINDS, BuoyOptions, Measured, in_si, variable_named

NAMES = re.compile(r"WU_422|WS_401")
"""Those of the wind in PMEL's NetCDF, and in tables that are made of it."""

_HEADING = re.compile(r"^ *YYYYMMDD +HHMM(SS)? +[^\n]*(UWND|WSPD)", re.MULTILINE)
_LOCATION = re.compile(r"Location: *([\d.]+) *([NS])[ ,]*([\d.]+) *([EW])", re.IGNORECASE)
_LEVELS = re.compile(r" *(Depth|Height) *\(M\w*\) *:?(.*)", re.IGNORECASE)
_CODES = re.compile(r"(SD|UV|Q)[A-Z]*", re.IGNORECASE)
_MISSING = -9.99, -9.999


def recognises(text: str) -> bool:
    """Return whether text is laid out as PMEL's. A bare table with its headings may be anyone's."""
    start = text[:2000]
    marks = _LOCATION, _LEVELS, re.compile(r"WDIR.* (SD|UV)")
    return bool(_HEADING.search(start)) and any(mark.search(start) for mark in marks)


def read(text: str, path: Path, given: BuoyOptions) -> Iterator[Measured]:
    """Read each block. A block is a deployment or more, with its own heights."""
    lines = text.split("\n")
    starts = [at for at, line in enumerate(lines) if "YYYY" in line and _HEADING.match(line)]
    site = None
    for last, start, end in zip([0, *starts], starts, [*starts[1:], len(lines)], strict=False):
        sites = (_LOCATION.search(line) for line in lines[last:start] if ":" in line)
        site = next(filter(None, sites), site)
        rows = {at: lines[at].split() for at in range(start + 1, end) if _is_row(lines[at])}
        if not rows:
            continue
        titles = lines[start].split()
        if "QUALITY" in lines[start - 1].upper() and not any(map(_CODES.fullmatch, titles)):
            # These columns are headed a line above.
            titles += ["SD", "SD"] if "SOURCE" in lines[start - 1].upper() else ["SD"]
        for at in (at for at, row in rows.items() if len(row) != len(titles)):
            cause = f"it has {len(rows[at])} fields, and its heading {len(titles)}"
            raise InputError(f"{path}, line {at + 1}: {cause}")
        try:
            found = _block(titles, lines[start - 1], [*zip(*rows.values(), strict=True)], given)
        except ValueError as error:
            raise InputError(f"{path}, the block from line {start + 1}: {error}") from None
        if site:
            north, east = (float(site[at]) * (-1 if site[at + 1] in "SWsw" else 1) for at in (1, 3))
            found.values["latitude"] = np.full(len(rows), north)
            found.values["longitude"] = np.full(len(rows), east)
            found.station = "".join(site.groups()).lower()
        found.notes += notes_on_means(found.time)
        yield found


def notes_on_means(time: Times) -> list[str]:
    """PMEL's means over a day or more are laid out as its reports are. Only the times tell."""
    steps = np.diff(np.unique(time[~np.isnat(time)]))
    if not len(steps) or steps.min() < np.timedelta64(1, "D"):
        return []
    return [
        "it holds means over a day or more, which are not the wind at the time of a pass: "
        "take PMEL's hourly or ten-minute file"
    ]


def _is_row(line: str) -> bool:
    return line.lstrip()[:1].isdigit()


def _block(
    titles: list[str], above: str, columns: list[tuple[str, ...]], given: BuoyOptions
) -> Measured:
    levels = _LEVELS.match(above)
    depths = re.findall(r"-?[\d.]+", levels[2]) if levels else []
    # The quality codes, then the source codes, follow the values: a digit for each of some.
    coded = [at for at, x in enumerate(titles) if _CODES.fullmatch(x)]
    names = [variable_named(title) for title in titles[2 : min(coded, default=len(titles))]]
    date, clock = np.array(columns[:2], float)
    clock *= 100 if titles[1] == "HHMM" else 1
    found = Measured(calendar_times(*_pairs(date), *_pairs(clock)), {}, "towards")
    for name, texts in zip(names, columns[2:], strict=False):
        values = np.array(texts, float)
        if name and (converted := in_si(name, values, "")) is not None:
            found.values[name] = np.where(np.isin(values, _MISSING), np.nan, converted)
    heights = [abs(float(x)) for name, x in zip(names, depths, strict=False) if name in WINDS]
    if heights:
        found.values["height"] = np.full(len(date), heights[0])
    for at in (at for at in coded if at == coded[0] or titles[at].startswith("Q")):
        _honour_quality(found, names, titles[at], columns[at], given)
    return found


def _pairs(number: Floats) -> tuple[Floats, Floats, Floats]:
    return number // 10_000, number // 100 % 100, number % 100


def _honour_quality(
    found: Measured, names: list[str | None], title: str, words: tuple[str, ...], given: BuoyOptions
) -> None:
    """The digits are for the values in turn, but for only one of the two forms of the wind."""
    width = len(words[0])
    uncoded = ("speed", "direction") if title.startswith("UV") else ("u", "v")
    judged = names if width == len(names) else [name for name in names if name not in uncoded]
    judged = ["speed"] if width == 1 else judged
    if {len(word) for word in words} != {len(judged)}:
        raise ValueError(f"its quality codes do not have a digit for each of {len(judged)} values")
    digits = np.array(words, "S").view(np.uint8).reshape(-1, width).T - float(ord("0"))
    for name, codes in zip(judged, digits, strict=True):
        if name in WINDS:
            found.doubtful |= quality.not_among(codes, given.good_quality or quality.PMEL_GOOD)
        elif name in found.values:
            found.values[name][quality.not_among(codes, quality.PMEL_GOOD)] = np.nan
