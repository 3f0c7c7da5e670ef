"""Read any buoy file, and make whole reports of what it and the user say."""

import logging
import re
from collections import Counter
from collections.abc import Collection, Iterable, Iterator, Sequence
from functools import partial
from pathlib import Path
from typing import NamedTuple, get_args

import numpy as np

from assimprep.arrays import Array, Booleans, Floats, Integers, best_of_each
from assimprep.background.surface_layer import saturation_humidity
from assimprep.conventions.directions import Sense
from assimprep.errors import InputError, UsageError, abridged, counted
from assimprep.formats.buoys import ndbc, netcdf, pmel, table
from assimprep.formats.buoys.reports import (
    BuoyOptions,
    Buoys,
    Measured,
    concatenate,
    impossible,
    no_reports,
)
from assimprep.formats.buoys.table import FACTS, Stations
from assimprep.formats.files import (
    head_of,
    is_netcdf,
    naming,
    unreadable_as_error,
    whole,
)
from assimprep.formats.netcdf import open_dataset
from assimprep.formats.packing import files_in
from assimprep.formats.stored import result
from assimprep.formats.tables import DateOrder, parse_table
from assimprep.formats.text import as_text
from assimprep.formats.winds.bufr.messages import START_OF_BUFR
from assimprep.runtime import limits
from assimprep.runtime.console import progress_bar
from assimprep.runtime.paths import find_files
from assimprep.sphere import wrap_longitude
from assimprep.wind import wind_components

log = logging.getLogger(__name__)


_STANDARD_PRESSURE = 101325.0
_ANONYMOUS = ["SHIP", "MASKSTID", "unnamed"]
_OPTIONS = {"latitude": "position", "longitude": "position", "height": "height"}


class FileOfReports(NamedTuple):
    """The whole reports of a file, and what became of its other rows."""

    reports: Buoys
    left_out: Counter[str]
    """The number of rows, by the reason."""
    notes: list[str]
    placed: set[str]
    """The stations that took the one position that the user gave."""
    corrections: Buoys
    """Its corrected reports, which replace those of other files even if they are left out."""


def checked(
    position: Sequence[float] | None,
    height: float | None,
    stations: Path | None,
    directions: Sense | None,
    good_quality: Collection[float] | None,
    date_order: DateOrder | None,
    ships: bool = False,
) -> BuoyOptions:
    """Check what the user says of the files, and read the table of stations."""
    place = None
    if position is not None:
        if len(position) != 2 or not (abs(position[0]) <= 90 and -180 <= position[1] <= 360):
            raise UsageError(
                f"the position {position} is not a latitude and a longitude in degrees"
            )
        place = float(position[0]), float(position[1])
    if height is not None and not 0.5 <= height <= 200:
        raise UsageError(f"the height {height} is not from 0.5 to 200 m above the sea")
    for value, kind in ((directions, Sense), (date_order, DateOrder)):
        if value not in (None, *get_args(kind)):
            raise UsageError(f"'{value}' is not {' or '.join(map(repr, get_args(kind)))}")
    listed = Stations(stations, date_order) if stations else None
    return BuoyOptions(place, height, listed, directions, good_quality, date_order, ships)


def existing(patterns: Iterable[str]) -> list[Path]:
    """Return the files that names and patterns stand for, each once."""
    paths, unmatched = find_files(patterns, None)
    for pattern in unmatched:
        raise InputError(f"{pattern}: no file matches it")
    return list(dict.fromkeys(paths))


def read_buoys(patterns: Iterable[str], given: BuoyOptions) -> Buoys:
    """Read files into one table, and warn of the rows that are left out."""
    paths, corrections = existing(patterns), []

    def each_file() -> Iterator[Buoys]:
        yield no_reports()
        with progress_bar("reading buoys", len(paths), "file") as advance:
            for path, found in zip(paths, read_files(paths, given), strict=True):
                left_out = (left_out_message(n, x) for x, n in found.left_out.items())
                for note in (*found.notes, *left_out):
                    log.warning("%s: %s", path, note)
                corrections.append(found.corrections)
                yield found.reports
                advance(1)

    return without_copies(concatenate(each_file()), corrections)


def _repeated(reports: Buoys) -> Booleans:
    """Return a mask of the reports from the GTS that came twice, or that a correction replaces."""
    repeated, rows = np.zeros(len(reports), bool), np.flatnonzero(reports.update_number >= 0)
    own = reports[rows]
    names, number = np.unique(own.station.astype(str), return_inverse=True)
    place = np.nan_to_num([own.latitude, own.longitude]) * np.isin(names, _ANONYMOUS)[number]
    _, report = np.unique([number, own.time.view(np.int64), *place], axis=1, return_inverse=True)
    ranks = -own.update_number, np.isnan(own.u + own.height), own.u, own.v
    repeated[rows] = ~best_of_each(report.ravel(), [each.take for each in ranks])
    return repeated


def without_copies(reports: Buoys, corrections: Iterable[Buoys]) -> Buoys:
    """Return each report once, and none that is replaced by a correction, usable or not."""
    if (reports.update_number < 0).all():
        return reports
    return reports[~_repeated(concatenate([reports, *corrections]))[: len(reports)]]


def left_out_message(count: int, reason: str) -> str:
    """Return words for how many rows a reason has cost."""
    return f"left out {counted(count, 'report')} with {reason}"


def read_file(path: Path, given: BuoyOptions) -> FileOfReports:
    """Read one file. Each station's reports come together, in order of time."""
    left_out: Counter[str] = Counter()
    notes: list[str] = []
    placed: set[str] = set()
    parts, corrections, is_from_gts = [], [no_reports()], False
    for name, content in _contents(path):
        for found in _measured(name, content, given):
            every, usable = _reports(found, name, given, left_out, placed)
            parts.append(every[usable])
            corrections.append(every[every.update_number > 0])
            is_from_gts |= np.ndim(found.update_number) > 0
            notes += [note for note in found.notes if note not in notes]
    reports = concatenate(parts or [no_reports()])
    if not len(reports) and not is_from_gts:
        _require_facts(path, left_out)
    order = np.lexsort([reports.time, numbered(reports.station)[1]])
    return FileOfReports(reports[order], +left_out, notes, placed, concatenate(corrections))


def read_files(paths: Iterable[Path], given: BuoyOptions) -> Iterator[FileOfReports]:
    """Read files one at a time. One position cannot be that of several stations."""
    placed: set[str] = set()
    unread: dict[Path, Counter[str]] | None = {}
    for path in paths:
        found = read_file(path, given)
        unread = None if len(found.reports) or unread is None else unread | {path: found.left_out}
        placed |= found.placed
        if len(placed) > 1:
            raise UsageError(
                f"{path}: one position was given for the stations {' and '.join(sorted(placed))}: "
                "list them in a table, and give that as --stations"
            )
        yield found
    for path, left_out in (unread or {}).items():  # one bulletin of many may well be of no use
        _require_facts(path, left_out)


def _require_facts(path: Path, left_out: Counter[str]) -> None:
    for reason in filter(partial(re.match, "no (position|height) "), +left_out):
        raise InputError(f"{path}: it has reports with {reason}")


def _contents(path: Path) -> Iterator[tuple[Path, bytes | Path]]:
    """Yield a file's name and content, or those of each file in an archive."""
    with files_in(path) as found:
        if not (
            wanted := {name: x for name, x in found.items() if name == path or name.name[0] != "."}
        ):
            raise InputError(f"{path}: there is no buoy's file in it")
        yield from wanted.items()


def _measured(path: Path, content: bytes | Path, given: BuoyOptions) -> Iterable[Measured]:
    with naming(path), unreadable_as_error():
        if is_netcdf(head_of(content)):
            return [_from_netcdf(content, given)]
        if re.search(START_OF_BUFR, head_of(content)):
            from assimprep.formats.buoys import gts

            return [gts.read(whole(content), given.good_quality)]
        text = as_text(whole(content, limits.TEXT_BYTES))
    if ndbc.recognises(text):
        return ndbc.read(text, path)
    if pmel.recognises(text):
        return pmel.read(text, path, given)
    return [table.read(parse_table(text, path), given)]


def _from_netcdf(content: bytes | Path, given: BuoyOptions) -> Measured:
    try:
        with open_dataset(content) as dataset:
            if result.recognises(dataset):
                raise InputError("it is a result of assimprep, not a buoy's file")
            return netcdf.read(dataset, given)
    except InputError:
        raise
    except (ValueError, IndexError, KeyError, TypeError) as error:
        raise InputError(f"its time series are not laid out as CF's ({error})") from error


def _reports(
    found: Measured, path: Path, given: BuoyOptions, left_out: Counter[str], placed: set[str]
) -> tuple[Buoys, Booleans]:
    """Return the reports and a mask of the usable. Count the others in ``left_out``, by reason.

    ``placed`` gains the stations that take the one position that the user gave.
    """
    count = len(found.time)
    values = {name: np.where(impossible(name, x), np.nan, x) for name, x in found.values.items()}
    absent = np.full(count, np.nan)
    half_a_place = np.isnan(values.get("latitude", absent) + values.get("longitude", absent))
    for name in ("latitude", "longitude"):
        values[name] = np.where(half_a_place, np.nan, values.get(name, absent))
    u, v = _components(values, found, path, absent)
    named = _station_of_file(path, given) if found.station is None else found.station
    station = np.broadcast_to(np.asarray(_stem(path) if named is None else named, object), count)
    usable = np.ones(count, bool)

    def leave_out(rows: Booleans | bool, reason: str) -> None:
        left_out[reason] += int((usable & rows).sum())
        usable[usable & rows] = False

    leave_out(not given.ships and found.is_ship, "a ship's call sign (see --ships)")
    leave_out(np.isnan(u + v) | np.isnat(found.time), "no wind or no time")
    leave_out(found.doubtful, "a quality code that is not a good one (see --good-quality)")
    options = dict(zip(FACTS, [*(given.position or [None, None]), given.height], strict=True))
    for name, option in options.items():
        known = values[name] = _from_stations(name, values.get(name, absent), station, found, given)
        lacking = np.isnan(known) & usable
        names = sorted(set(station[lacking]))
        if option is not None:
            values[name] = np.where(lacking, option, known)
            placed.update(names if name != "height" and named is not None else [])
        elif names:
            listed = abridged(names, 6)
            what = _OPTIONS[name]
            leave_out(lacking, f"no {what} for {listed}: give --{what} or --stations")
    air = values.get("air_temperature", absent)
    dew, saturated = (
        saturation_humidity(x, _STANDARD_PRESSURE) for x in (values.get("dew_point", absent), air)
    )
    humidity = values.get("relative_humidity", absent)
    reports = Buoys(
        found.time,
        values["latitude"],
        wrap_longitude(values["longitude"]).round(6),
        u,
        v,
        values["height"],
        station,
        air,
        values.get("sea_temperature", absent),
        values.get("pressure", absent),
        np.minimum(np.where(np.isnan(humidity), dew / saturated, humidity), 1),
        np.broadcast_to(found.update_number, count),
    )
    leave_out(_repeated(reports), "another copy")
    return reports, usable


def _components(
    values: dict[str, Floats], found: Measured, path: Path, absent: Floats
) -> tuple[Floats, Floats]:
    """Prefer u and v, which have one convention. They also show the direction's."""
    u, v, speed, direction = (values.get(x, absent) for x in ("u", "v", "speed", "direction"))
    polar = np.array(wind_components(speed, np.where(speed == 0, 0, direction)))
    needed = np.isnan(u + v) & (speed > 0) & ~np.isnan(direction)
    if agreement := np.nansum(np.sign(polar[0] * u + polar[1] * v)):
        polar *= np.sign(agreement)
    elif found.directions == "towards":
        polar *= -1
    elif found.directions is None and needed.any():
        raise InputError(
            f'{path}: it does not say whether its directions are "from" or "towards": '
            "give --directions"
        )
    u, v = np.where(np.isnan(u + v), polar, [u, v]) + 0.0
    return u, v


def _from_stations(
    name: str, own: Floats, station: Array, found: Measured, given: BuoyOptions
) -> Floats:
    """Fill what the file does not say from the table of stations."""
    if given.stations is None or not np.isnan(own).any():
        return own
    names, number = numbered(station)
    listed = own.copy()
    for at, each in enumerate(names):
        rows = np.flatnonzero((number == at) & np.isnan(own))
        listed[rows] = given.stations.fact(name, each, found.time[rows])
    return listed


def numbered(station: Array) -> tuple[list[str], Integers]:
    """Return the names in the order in which they first come, and each report's place in it."""
    starts = np.flatnonzero(np.append(len(station) > 0, station[1:] != station[:-1]))
    names = {name: at for at, name in enumerate(dict.fromkeys(station[starts]))}
    numbers = np.array([names[name] for name in station[starts]], int)
    return list(names), np.repeat(numbers, np.diff(starts, append=len(station)))


def _station_of_file(path: Path, given: BuoyOptions) -> str | None:
    listed = given.stations.named_in(path.name) if given.stations else None
    return listed or ndbc.station_in(path.name)


def _stem(path: Path) -> str:
    return re.sub(r"(\.[A-Za-z]\w*)+$", "", path.name)
