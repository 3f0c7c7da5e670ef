"""A table of collocated buoy, scatterometer and model winds."""

import csv
import logging
import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from assimprep.arrays import MISSING, Array, Floats
from assimprep.cells import WindCells
from assimprep.conventions.units import SPEED
from assimprep.errors import InputError, UsageError
from assimprep.formats.tables import Table, is_filler, parse_table, plain, split_heading
from assimprep.formats.text import read_text
from assimprep.instruments import satellite_number

log = logging.getLogger(__name__)

FORMAT_VERSION = 1

_FIRST_LINE = "# assimprep collocations, format_version "
_SYSTEMS = {
    "buoy": "buoys?|moor(ing|ed)?|(in)?situ|ndbc|tao|rama|pirata|ref(erence)?",
    "scatterometer": r"\w*scat\w*|sat(ellite)?|metop\w?|seawinds|ers|hy|cfosat|windrad|oceansat",
    "model": "mod(el)?|nwp|back(ground)?|bg|fg|guess|forecast|ecmwf|ifs|era|gfs|ncep|gdps|icon",
}
_ANY_SYSTEM = "|".join(_SYSTEMS.values())
_COMPONENTS = {
    "u": f"u|uwnd|zonal|eastward|u({_ANY_SYSTEM})|({_ANY_SYSTEM})u",
    "v": f"v|vwnd|meridional|northward|v({_ANY_SYSTEM})|({_ANY_SYSTEM})v",
}
_NO_COMPONENT = "id|name|number|time|date|lat(itude)?|lon(gitude)?|height|dir(ection)?|flag|qc|cell"
_MOST_WIND = 90.0

Systems = dict[str, Floats]


def write(buoy: tuple[Floats, Floats], stations: Array, cells: WindCells, path: Path) -> None:
    """Write the buoys' (u, v) beside their cells."""
    winds = zip(
        _SYSTEMS, [buoy, (cells.u, cells.v), (cells.u_background, cells.v_background)], strict=True
    )
    columns = {
        "time": np.datetime_as_string(cells.time, timezone="UTC"),
        **{name: getattr(cells, name) for name in ("latitude", "longitude", "satellite", "cell")},
        **{f"{name}_{c}": wind[at].round(3) for name, wind in winds for at, c in enumerate("uv")},
        # A spreadsheet would run a name that starts as a formula does.
        "station": np.array([re.sub(r"^(?=[=+@-])", "'", each) for each in stations]),
    }
    with path.open("w", newline="", encoding="utf-8") as file:
        file.write(f"{_FIRST_LINE}{FORMAT_VERSION}\n")
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(columns)
        writer.writerows(zip(*(each.tolist() for each in columns.values()), strict=True))


def read(path: Path, columns: str | None) -> tuple[dict[str, Systems], int]:
    """Return buoy, scatterometer and model for each component, and the satellite if it is named.

    The components are "u" and "v", or "" where the table does not say which it holds.
    """
    text = read_text(path)
    stated = re.search(rf"{_FIRST_LINE}(\d+)", text[:200])
    if stated and int(stated[1]) > FORMAT_VERSION:
        raise InputError(f"{path}: it has format version {stated[1]}: upgrade assimprep")
    table = parse_table(text, path)
    if columns:
        chosen = _named(table, columns)
        by_component = {_component(table, chosen): chosen}
    else:
        by_component = _by_headings(table) or _by_order(table)
    found = {component: _systems(table, chosen) for component, chosen in by_component.items()}
    return found, _satellite(table, next(iter(by_component.values())))


def _words(heading: str) -> list[str]:
    return re.findall(r"[a-z]+", split_heading(heading)[0].lower())


def _system(heading: str) -> str | None:
    """Return the system whose wind a heading names, if it names one."""
    words = _words(heading)
    if any(re.fullmatch(_NO_COMPONENT, word) for word in words):
        return None
    named = [
        system
        for system, pattern in _SYSTEMS.items()
        if any(re.fullmatch(f"[uv]?({pattern})[uv]?", word) for word in words)
    ]
    return named[-1] if named else None  # ascat_model_u is the model's wind in that product


def _component(table: Table, columns: Sequence[int]) -> str:
    """Return the one component that these headings name, if there is one."""
    words = {word for column in columns for word in _words(table.heading[column])}
    named = [
        c for c, pattern in _COMPONENTS.items() if any(re.fullmatch(pattern, w) for w in words)
    ]
    return named[0] if len(named) == 1 else ""


def _by_headings(table: Table) -> dict[str, list[int]]:
    found: dict[tuple[str, str], list[int]] = {}
    for column, heading in enumerate(table.heading):
        if (system := _system(heading)) and table.has_numbers(column):
            found.setdefault((_component(table, [column]), system), []).append(column)
    chosen: dict[str, list[int]] = {}
    for component in ("u", "v", ""):
        columns = [found.get((component, system), []) for system in _SYSTEMS]
        if all(len(each) == 1 for each in columns) and (component or not chosen):
            chosen[component] = [column for [column] in columns]
    return chosen


def _by_order(table: Table) -> dict[str, list[int]]:
    """Of three columns, two that are named settle the third. With fewer, the order must do."""
    columns = [at for at in range(len(table.heading)) if table.has_numbers(at)]
    named = {_system(table.heading[column]): column for column in columns}
    known = sum(_system(table.heading[column]) is not None for column in columns)
    if len(columns) != 3 or known != len(named.keys() - {None}):
        raise _asking(table)
    if known >= 2:
        columns = [named[system if system in named else None] for system in _SYSTEMS]
    elif any(named.get(system, at) != at for system, at in zip(_SYSTEMS, columns, strict=True)):
        raise _asking(table)
    elif any(table.heading):
        order = ", ".join(table.heading[column] for column in columns)
        log.warning("%s: %s are taken for buoy, scatterometer and model", table.path, order)
    return {_component(table, columns): columns}


def _named(table: Table, columns: str) -> list[int]:
    known = {str(at + 1): at for at in range(len(table.heading))}
    for at, heading in enumerate(table.heading):
        known |= {plain(split_heading(heading)[0]): at, plain(heading): at} if heading else {}
    chosen = [known.get(plain(each), -1) for each in columns.split(",")]
    if len(chosen) != 3 or len(set(chosen) - {-1}) != 3:
        raise _asking(table)
    return chosen


def _asking(table: Table) -> UsageError:
    has = ", ".join(name or str(at + 1) for at, name in enumerate(table.heading))
    return UsageError(
        f"{table.path}: give --columns with three of its columns, for buoy, scatterometer and "
        f"model: {has}"
    )


def _satellite(table: Table, winds: Sequence[int]) -> int:
    names = [plain(split_heading(heading)[0]) for heading in table.heading]
    if "satellite" not in names or (column := names.index("satellite")) in winds:
        return MISSING
    named = set(table.text(column)) - {""}
    numbers = {satellite_number(re.sub(r"[.,]0*(e\+?0+)?$", "", each.lower())) for each in named}
    if len(numbers) > 1:
        raise InputError(f"{table.path}: it mixes satellites, whose biases differ")
    return next(iter(numbers), MISSING)


def _systems(table: Table, columns: Sequence[int]) -> Systems:
    systems = {}
    for column in columns:
        values = table.numbers(column)
        values[is_filler(values) & (np.abs(values) > _MOST_WIND)] = np.nan
        for at in np.flatnonzero(np.abs(values) > _MOST_WIND)[:1]:
            raise table.refusal(at, column, "is not a possible wind")
        # What is in other brackets than a unit of speed says whose wind it is.
        to_si = SPEED.conversion(split_heading(table.heading[column])[1]) or (1, 0)
        systems[f"{column + 1} {table.heading[column]}".strip()] = values * to_si[0]
    return systems
