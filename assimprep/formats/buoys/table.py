"""Tables of buoy reports and of stations that someone has put together, read by their headings."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np

from assimprep.arrays import Array, Booleans, Floats, Times
from assimprep.conventions.directions import Sense, require_uncontradicted, stated_sense
from assimprep.conventions.times import calendar_times
from assimprep.conventions.units import DIRECTION, speed_units_in
from assimprep.errors import InputError
from assimprep.formats.buoys import pmel, quality
from assimprep.formats.buoys.ndbc import full_years
from assimprep.formats.buoys.reports import (
    MEASURANDS,
    WEATHER,
    WIND_DEPTHS,
    WINDS,
    BuoyOptions,
    Measured,
    impossible,
    in_si,
    variable_named,
)
from assimprep.formats.tables import (
    NUMBER,
    DateOrder,
    Table,
    parse_dates,
    parse_table,
    parse_times,
    plain,
    split_heading,
)
from assimprep.formats.text import read_text

_TIMES = {
    "time": "time|datetime|timestamp|(time|datetime)utc|hhmm",
    "date": "date|yyyymmdd",
    "year": "year|yr|yy|yyyy",
    "month": "month|mo",
    "day": "day|dy",
    "hour": "hour|hr|hh",
    "minute": "minute|mn",
    "second": "second",
}
_OTHERS = {
    "station": "(station|stn|buoy|platform)(id|name|code)?|id|name|site|wmo(id)?",
    "depth": "depth|deph",
    "wind_depth": WIND_DEPTHS,
    "start": "start|since|from|validfrom",
    "pressure": "pres",
}
_MAY_REPEAT = "station", "depth", "wind_depth", "start", *WEATHER[2:]
# A unit that is not listed might mean local time.
_CLOCK = r"(utc|gmt|z|y{2,4}|mm|dd|hh|ss|t(?=hh)|yr|mo|day?|dy|hr|mn|min)*"
_HEMISPHERES = {"latitude": "NS", "longitude": "EW"}

_CONVENTION = r"(wind)?((w?dir(ection)?)?(conv(ention)?|sense)|w?dir(ection)?(type|ref))"

_UNIT_OF_THE_WIND = r"\b(?:speeds?|winds?|wspd|units?)(?:\W+(?:is|are|given|in))*\W+([^\n(;,]+)"
_OF_SOMETHING_ELSE = r"(current|wave|ship|drift|gust)((?!wind)[^\n.;,])*"
_LOCAL_TIME = (
    r"local (standard |daylight )?time|times?\W+((is|are|in) )*local|\blst\b"
    r"|(utc|gmt) ?[+-] ?0?[1-9]"
    r"|(time ?zone|\btz)[ :=]+(is )?(?!utc|gmt|coord|univ|z\b|is |[+-]?0+\b)[\w+-]+"
)
_WESTWARDS = r"positive (\w+ ){0,2}west|west\w* (is |are )?positive"
_ZONED = re.compile(r"(z|utc|gmt|:\d\d(\.\d+)? ?(utc|gmt)?[+-][\d:]+)$", re.IGNORECASE)

FACTS = "latitude", "longitude", "height"


class Columns:
    """The columns that are known, by name, and their units."""

    def __init__(self, table: Table) -> None:
        self.table = table
        self.at: dict[str, int] = {}
        self.units: dict[str, str] = {}
        for column, heading in enumerate(table.heading):
            name, unit = self._meaning(*split_heading(heading))
            if name in self.at and name not in _MAY_REPEAT:
                raise InputError(f"{table.path}: two columns give the {name}")
            if name and name not in self.at:
                self.at[name], self.units[name] = column, unit
        for name in self.at.keys() & _TIMES.keys():
            if not re.fullmatch(_CLOCK, re.sub(r"[^a-z]", "", self.units[name])):
                raise self._unknown_unit(name)

    def column(self, name: str) -> int:
        """Return the place of a column that must be there."""
        if name not in self.at:
            has = ", ".join(filter(None, self.table.heading)) or "none"
            raise InputError(f"{self.table.path}: no column is headed {name}; its headings: {has}")
        return self.at[name]

    def numbers(self, name: str) -> Floats:
        """Return one of the measured variables in SI units."""
        column = self.column(name)
        values = in_si(name, self._signed(name).numbers(column), self.units[name])
        if values is None:
            raise self._unknown_unit(name)
        for at in np.flatnonzero(impossible(name, values))[:1]:
            raise self.table.refusal(at, column, f"is not a possible {name.replace('_', ' ')}")
        return values

    def names(self) -> Array:
        """Return the stations' names. A spreadsheet may have made 44013 into 44013.0."""
        column = self.column("station")
        texts = [row[column] for row in self.table.rows]
        names = {text: re.sub(r"^(\d+)[.,]0+$", r"\1", text) for text in set(texts)}
        return np.array([names[text] for text in texts], dtype=object)

    def _meaning(self, title: str, unit: str) -> tuple[str | None, str]:
        if plain(title) == "mm":  # NDBC's heading has it twice
            return "minute" if "hour" in self.at else "month", unit
        if plain(title) == "dd" and "year" in self.at and "day" not in self.at:
            return "day", unit
        for known, pattern in (_TIMES | _OTHERS).items():
            if re.fullmatch(pattern, plain(title)):
                return known, unit
        if name := variable_named(title):
            return name, unit
        for gap in re.finditer(r"[ _,]+", title):  # a unit may end the title, as in speed_kmh
            name, end = variable_named(title[: gap.start()]), title[gap.end() :]
            if name and MEASURANDS[name].units.usual_conversion(end):
                return name, end.lower()
        return None, unit

    def _signed(self, name: str) -> Table:
        """Return the table with a position such as 70.651 W written as a number."""
        letters, column = _HEMISPHERES.get(name), self.at[name]
        if not letters or not any(row[column].endswith((*letters,)) for row in self.table.rows):
            return self.table
        rows = [list(row) for row in self.table.rows]
        for row in rows:
            if match := re.fullmatch(rf"([\d.,]+)[ °]*([{letters}])", row[column]):
                row[column] = f"-{match[1]}" if match[2] in "SW" else match[1]
        return replace(self.table, rows=rows)

    def _unknown_unit(self, name: str) -> InputError:
        return InputError(
            f"{self.table.path}: its {name} is in '{self.units[name]}', which is not known. Use "
            "UTC, degrees north and east, degrees from true north, and m/s or knots"
        )


def read(table: Table, given: BuoyOptions) -> Measured:
    """Read a table. A value that is impossible is an error, since a person can put it right."""
    columns = Columns(table)
    if not {"u", "v"} <= columns.at.keys():
        alone = columns.at.keys() & {"u", "v"} and "speed" not in columns.at
        for name in ("u", "v") if alone else ("speed", "direction"):
            columns.column(name)
    _check_notes(columns)
    found = Measured(_times(columns, given.date_order), {})
    for name in (name for name in MEASURANDS if name in columns.at):
        try:
            found.values[name] = columns.numbers(name)
        except InputError as error:
            if name not in ("pressure", "dew_point", "relative_humidity"):
                raise
            found.notes.append(f"its {name.replace('_', ' ')} is not used ({error})")
    level = columns.at.get("wind_depth", columns.at.get("depth"))
    if "height" not in columns.at and level is not None:
        depth = table.numbers(level)
        found.values["height"] = np.where(depth < 0, -depth, np.nan)
    if "station" in columns.at:
        found.station = columns.names()
    if "direction" in columns.at:
        found.directions = _directions(table, columns.at["direction"], given)
    _honour_quality(table, found, given)
    if any(map(pmel.NAMES.match, table.heading)):
        found.notes += pmel.notes_on_means(found.time)
    return found


def _times(columns: Columns, order: DateOrder | None) -> Times:
    table = columns.table
    if "year" in columns.at:
        year, *rest = (table.numbers(columns.column(x)) for x in ("year", "month", "day", "hour"))
        rest += [
            table.numbers(columns.at[name]) if name in columns.at else 0 * year
            for name in ("minute", "second")
        ]
        return calendar_times(full_years(year), *rest)
    parts = [columns.at[name] for name in ("date", "time") if name in columns.at]
    parts = parts or [columns.column("time")]
    spelt = re.match(r"dd|mm", columns.units.get("date", columns.units.get("time", "")))
    if spelt and not order:
        order = "dmy" if spelt[0] == "dd" else "mdy"
    fields = zip(*map(table.text, parts), strict=True)
    texts = [" ".join(each) if all(each) else "" for each in fields]
    return parse_times(texts, order, lambda at, cause: table.refusal(at, parts[0], cause))


def _directions(table: Table, column: int, given: BuoyOptions) -> Sense:
    """The heading decides, then the user or a column. A plain direction is "from"."""
    try:
        stated = stated_sense(table.heading[column]) or given.directions or _by_column(table)
        if not stated:
            require_uncontradicted("from", table.notes)
    except ValueError as error:
        raise InputError(f"{table.path}: {error}: give --directions") from None
    return stated or "from"


def _by_column(table: Table) -> Sense | None:
    senses = set(map(stated_sense, _texts_under(table, _CONVENTION))) - {None}
    if len(senses) > 1:
        raise InputError(
            f'{table.path}: some rows give directions "from" and some "towards": '
            "put each kind in a file of its own"
        )
    return next(iter(senses), None)


def _honour_quality(table: Table, found: Measured, given: BuoyOptions) -> None:
    has_wind = np.any([~np.isnan(found.values[x]) for x in WINDS if x in found.values], axis=0)
    for column, heading in enumerate(table.heading):
        of = quality.judged_by(split_heading(heading)[0])
        if of in WEATHER and of in found.values:
            codes = _codes(table, column)
            if np.nanmax(codes, initial=0) > 1:  # with 0 and 1 alone, either may be the good one
                found.values[of][_doubtful(table, column, codes, None)] = np.nan
        elif of in ("latitude", "longitude"):
            found.doubtful |= np.isin(_codes(table, column), quality.OCEANSITES_BAD)
        elif of in (*WINDS, quality.WHOLE_REPORT):
            codes = np.where(has_wind, _codes(table, column), np.nan)
            if given.good_quality is None and quality.zero_is_unclear(codes):
                raise table.refusal(int(np.argmax(codes == 0)), column, quality.UNCLEAR)
            found.doubtful |= _doubtful(table, column, codes, given)


def _codes(table: Table, column: int) -> Floats:
    """Return the codes. Among words, 1 stands for a good one, and 4 for any other."""
    texts = table.text(column)
    if all(map(NUMBER.fullmatch, set(texts) - {""})):
        return table.numbers(column)
    good = {text: 1 if quality.GOOD_WORD.fullmatch(text) else 4 for text in set(texts) - {""}}
    return np.array([good.get(text, np.nan) for text in texts])


def _doubtful(table: Table, column: int, codes: Floats, given: BuoyOptions | None) -> Booleans:
    if given and given.good_quality is not None:
        return quality.not_among(codes, given.good_quality)
    if plain(split_heading(table.heading[column])[0]) in quality.PMEL_CODES:
        return quality.not_among(codes, quality.PMEL_GOOD)
    return quality.unusual(codes)


def _check_notes(columns: Columns) -> None:
    """Take the speeds' unit from a column of units. Refuse what a note puts in doubt."""
    table = columns.table
    for name in ("speed", "u", "v"):
        if columns.units.get(name) == "":
            columns.units[name] = _speed_unit(table)
    zones = (f"time zone is {zone}" for zone in _texts_under(table, r"timezone|tz(cd)?"))
    said = "\n".join([table.notes, *zones]).lower()
    if (local := re.search(_LOCAL_TIME, said)) and not _says_its_zone(columns):
        raise InputError(
            f"{table.path}: it says '{local[0]}', so its times may not be UTC: end each with its "
            "offset, as in 12:00+10:00, or put (UTC) in their heading"
        )
    if (west := re.search(_WESTWARDS, said)) and columns.units.get("longitude") == "":
        raise InputError(
            f"{table.path}: it says '{west[0]}': give longitudes in degrees east, and put "
            "(degrees east) in their heading"
        )


def _texts_under(table: Table, heading: str) -> list[str]:
    columns = (at for at, each in enumerate(table.heading) if re.fullmatch(heading, plain(each)))
    return sorted({text for column in columns for text in table.text(column)} - {""})


def _speed_unit(table: Table) -> str:
    column = "\n".join(_texts_under(table, r"(wind)?(speed|wspd)?units?")).strip()
    stated = speed_units_in(column)
    if column and not stated and not DIRECTION.conversion(column):
        return column.splitlines()[0]  # for UDUNITS, or for a refusal
    if len(set(stated.values())) == 1:
        return next(iter(stated))
    notes = re.sub(_OF_SOMETHING_ELSE, "", table.notes.lower())
    mentioned = stated or speed_units_in(notes)
    # A note such as "speeds in m/s (1 knot is 0.514)" leaves no doubt.
    of_wind = speed_units_in(" ; ".join(re.findall(_UNIT_OF_THE_WIND, notes))) if not stated else {}
    if set((of_wind or mentioned).values()) <= {(1, 0)}:
        return ""
    raise InputError(
        f"{table.path}: it speaks of {' and '.join(sorted(mentioned, reverse=True))}: put the "
        "wind's unit in its heading, as in speed (m/s)"
    )


def _says_its_zone(columns: Columns) -> bool:
    table = columns.table
    clock = [columns.at[name] for name in ("time", "date", "hour") if name in columns.at]
    return any(
        re.search("utc|gmt", table.heading[column].lower())
        or all(map(_ZONED.search, filter(None, table.text(column))))
        for column in clock
    )


class Stations:
    """The rows of a table of stations. A row with a ``start`` holds from that date."""

    def __init__(self, path: Path, date_order: DateOrder | None = None) -> None:
        columns = Columns(parse_table(read_text(path), path, least_numbers=1))
        names, table = columns.names(), columns.table
        if not columns.at.keys() & set(FACTS):
            columns.column("latitude")
        self._facts = {name: columns.numbers(name) for name in FACTS if name in columns.at}
        self._starts = np.full(len(names), np.datetime64("0001", "s"))
        if (column := columns.at.get("start")) is not None:
            starts = parse_dates(
                table.text(column), date_order, lambda at, cause: table.refusal(at, column, cause)
            )
            self._starts = np.where(np.isnat(starts), self._starts, starts)
        self._rows: dict[str, list[int]] = {}
        for at in np.argsort(self._starts, kind="stable").tolist():
            rows = self._rows.setdefault(names[at].upper(), [])
            if rows and self._starts[rows[-1]] == self._starts[at]:
                raise InputError(
                    f"{path}, line {table.lines[at]}: station {names[at]} is listed twice. If it "
                    "has changed, give each row its first day in a column headed start"
                )
            rows.append(at)

    def named_in(self, file_name: str) -> str | None:
        """Return the longest name of a station that stands as a word in a file's name."""
        for name in sorted(self._rows, key=len, reverse=True):
            word = rf"(?<![A-Z0-9]){re.escape(name)}([HC]\d{{4}})?(?![A-Z0-9])"
            if name and name in file_name.upper() and re.search(word, file_name.upper()):
                return name
        return None

    def fact(self, name: str, station: str, time: Times) -> Floats:
        """Return a station's latitude, longitude or height at these times; NaN if unlisted."""
        rows = self._rows.get(station.upper(), []) if name in self._facts else []
        values = np.array([np.nan, *(self._facts[name][row] for row in rows)])
        return values[np.searchsorted(self._starts[rows], time, "right")]
