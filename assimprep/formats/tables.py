"""Read text and its tables as people and spreadsheets save them. What is ambiguous is refused."""

import csv
import logging
import re
import unicodedata
import warnings
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import UTC, datetime
from functools import cached_property, partial
from itertools import islice
from pathlib import Path
from statistics import mode
from typing import Literal

import numpy as np
from dateutil import parser

from assimprep.arrays import Booleans, Floats, Times
from assimprep.conventions.times import parse_time
from assimprep.conventions.units import SPEED
from assimprep.errors import InputError

_DIGITS = r"(\d+([.,]\d*)?|[.,]\d+)(e[+-]?\d+)?"
# Accountants' formats put a negative number in brackets, or its sign last.
NUMBER = re.compile(rf"[+-]?{_DIGITS}|\({_DIGITS}\)|{_DIGITS}-", re.IGNORECASE | re.ASCII)
MISSING = re.compile(
    r"|nan?|n/a|null|none|mm|-+|-9{3,}([.,]0*)?|#(n/a|div/0!|value!|ref!|num!|name\?)",
    re.IGNORECASE,
)

_NINES = [9.9, 9.99, 9.999, 99, 99.9, 99.99, 99.999, 999, 999.9, 999.99, 9999, 9999.9, 99999]

_SEPARATORS = ("\t", ";", "|", ",", " ")
_LINES_TO_JUDGE_BY = 200
_LINES_IN_A_FIELD = 10
_SUMMARY = re.compile(r"((grand )?totals?|sum|mean|average):?", re.IGNORECASE)
_STATIONS = re.compile(
    r"#? ?(station|buoy|platform|site|wmo)?[ _]?(id|name|number)?(?<=\w)", re.IGNORECASE
)
_WITH_UNIT = re.compile(r"([-+.,\d]*\d) ?([^\d\s.,:+-]\D*(-1)?)")

log = logging.getLogger(__name__)

Row = list[str]

DateOrder = Literal["dmy", "mdy"]

_DAY_AND_MONTH = re.compile(r"(\d\d?)([./-])(\d\d?)\2(\d{4}|\d\d)\b")
_COMPACT = re.compile(r"(\d\d){5,7}")
_ISO_UTC = re.compile(r"(\d{4}-\d\d-\d\d[T ]\d\d:\d\d(:\d\d)?Z?)?", re.ASCII)
_SERIAL = re.compile(r"\d{5}([.,]\d*)?")
_HOUR = re.compile(r"\d:\d\d|T\d\d|\d ?[ap]m|\d{8} \d{4}", re.IGNORECASE)


def number(text: str) -> float:
    """Return the value of a text that ``NUMBER`` matches.

    >>> [number(each) for each in ("1,5", "(2.5)", "3-", "1e-2")]
    [1.5, -2.5, -3.0, 0.01]
    """
    negative = text.endswith((")", "-"))
    return float(("-" + text.strip("()-") if negative else text).replace(",", "."))


def is_filler(values: Floats) -> Booleans:
    """Return a mask of the numbers that files use for missing.

    Some, such as 99, can also be real.
    """
    size = np.abs(values)
    return np.isin(size.round(3), _NINES) | (size >= 1e20)


def split_heading(heading: str) -> tuple[str, str]:
    """Return a heading's title, and in lower case what it has in brackets.

    >>> split_heading("Wind Speed [m/s]")
    ('Wind Speed', 'm/s')
    """
    title, _, unit = heading.replace("[", "(").partition("(")
    return title.strip(), " ".join(re.sub(r"[\]()]", " ", unit).lower().split())


def plain(text: str) -> str:
    """Return the letters and digits alone, in lower case."""
    return re.sub(r"[\W_]", "", text.lower())


@dataclass(frozen=True)
class Table:
    """Rows of text under a heading, which is blank if the file has none."""

    path: Path
    heading: Row
    rows: list[Row]
    lines: list[int]
    notes: str
    """The text above and below the rows, other than the heading."""

    def text(self, column: int) -> list[str]:
        """Return a column, with an empty string for each way of saying missing."""
        texts = [row[column] for row in self.rows]
        missing = set(filter(MISSING.fullmatch, set(texts)))
        return ["" if text in missing else text for text in texts]

    def has_numbers(self, column: int) -> bool:
        """Return whether a column holds any number."""
        return any(NUMBER.fullmatch(row[column]) for row in self.rows)

    def numbers(self, column: int) -> Floats:
        """Return a column of numbers, NaN where missing."""
        texts = self.text(column)
        values = {"": np.nan}
        for text in filter(None, dict.fromkeys(texts)):
            if not NUMBER.fullmatch(text):
                raise self.refusal(texts.index(text), column, "is not a number")
            if re.fullmatch(r"[+-]?[1-9]\d{0,2},\d{3}", text) and self._has_both_marks:
                cause = "may be thousands or decimals: use one decimal mark"
                raise self.refusal(texts.index(text), column, cause)
            values[text] = number(text)
        return np.array([values[text] for text in texts])

    def refusal(self, at: int, column: int, cause: str) -> InputError:
        """Make an error about one field."""
        name = self.heading[column] or column + 1
        place = f"{self.path}, line {self.lines[at]}, column {name}"
        return InputError(f"{place}: '{self.rows[at][column]}' {cause}")

    @cached_property
    def _has_both_marks(self) -> bool:
        return any("." in each and NUMBER.fullmatch(each) for row in self.rows for each in row)


def parse_table(text: str, path: Path, least_numbers: int = 2) -> Table:
    """Find the separator, the heading and the rows, past titles, comments and blank lines."""
    is_data = partial(_is_data, least_numbers=least_numbers)
    # Text that is pasted or typed has other forms of spaces, digits and the minus sign.
    text = unicodedata.normalize("NFKC", text).replace("−", "-").replace("\0", "")
    try:
        separator = _separator(
            [line for _, line in islice(_lines(text), _LINES_TO_JUDGE_BY)], is_data
        )
        rows = {at: _fields(line, separator) for at, line in _lines(text)}
    except csv.Error as error:
        raise InputError(f"{path}: it is not a table ({error})") from error
    _keep_names_with_hash(rows, path)
    data = list(islice((at for at, row in rows.items() if is_data(row)), _LINES_TO_JUDGE_BY))
    if not data:
        raise InputError(f"{path}: there are no rows of numbers in it")
    widths = sorted(len(_trimmed(rows[at])) for at in data)
    first = next(at for at in data if 2 * len(_trimmed(rows[at])) > mode(widths))
    last = next(at for at in reversed(rows) if is_data(rows[at]))
    above = [row for at, row in rows.items() if at < first]
    heading, top, notes = _heading(above, mode(widths))
    width = max(mode(widths), len(heading))
    # A first row with too few numbers to be recognised is a row all the same.
    first = list(rows)[top] if heading else first
    kept = {}
    for at, row in rows.items():
        if at < first or row in above[:top]:
            continue
        if _is_comment(row) or _is_summary(row) or (at > last and len(_trimmed(row)) < width):
            notes.append(row)
        elif len(row) < width or any(row[width:]):
            raise InputError(f"{path}, line {at}: it has {len(row)} fields, and the others {width}")
        else:
            kept[at] = row
    if not kept:
        raise InputError(f"{path}: there are no rows of numbers in it")
    heading = _with_units_of_fields(heading, list(kept.values())) or [""] * width
    return Table(path, heading, list(kept.values()), list(kept), "\n".join(map(" ".join, notes)))


def _lines(text: str) -> Iterator[tuple[int, str]]:
    """Yield the lines that are not blank, with their numbers. A quoted field may span several."""
    lines = text.split("\n")
    for at, line in enumerate(lines):
        if '"' in line and line.count('"') % 2 and re.search(r'(^|[,;\t|])"[^"]*$', line):
            with suppress(StopIteration):
                following = enumerate(lines[at + 1 : at + _LINES_IN_A_FIELD], at + 2)
                end = next(end for end, each in following if each.count('"') % 2)
                line, lines[at:end] = " ".join(lines[at:end]), [""] * (end - at)
        if line.strip(" \t;,|\"'"):
            yield at + 1, line


def _separator(lines: Sequence[str], is_data: Callable[[Row], bool]) -> str:
    """Take the one that gives the most rows of data with one width; on a tie, the rarer mark."""

    def regular_rows(separator: str) -> int:
        rows = (_fields(re.sub(r"^#(?=\w)", "", line), separator) for line in lines)
        widths = Counter(len(row) for row in rows if len(row) > 1 and is_data(row))
        return max(widths.values(), default=0)

    return max(_SEPARATORS, key=regular_rows)


def _fields(line: str, separator: str) -> Row:
    if separator == " ":
        line = line.replace("\t", " ").strip()
    if '"' in line:
        [row] = csv.reader([line], delimiter=separator, skipinitialspace=True)
    else:
        row = line.split(None if separator == " " else separator) or [""]
    return [field.strip() for field in row]


def _trimmed(row: Row) -> Row:
    return row[: max((at + 1 for at, field in enumerate(row) if field), default=0)]


def _is_comment(row: Row) -> bool:
    return row[0].startswith("#") and not (MISSING.fullmatch(row[0]) or type(row[0]) is _Name)


class _Name(str):
    """A field that starts with # and is no comment."""


def _keep_names_with_hash(rows: dict[int, Row], path: Path) -> None:
    """In a first column of stations, #7 is a name, unless the other names are like 7."""
    top = next((at for at, row in rows.items() if _STATIONS.fullmatch(row[0]) and row[1:]), None)
    if top is None:
        return
    below = [row for at, row in rows.items() if at > top and len(row) == len(rows[top])]
    names = {row[0] for row in below if row[0][:1] == "#" and any(map(NUMBER.fullmatch, row[1:]))}
    others = {row[0] for row in below} - names
    shapes = {re.sub(r"\d", "0", name) for name in others}
    for name in sorted(names):
        if name[1:].strip() in others or not re.match(r"#\w", name):
            names.remove(name)
        elif re.sub(r"\d", "0", name[1:]) in shapes:
            log.warning("%s: the rows of '%s' are taken for comments", path, name)
            names.remove(name)
    for row in (row for row in below if row[0] in names):
        row[0] = _Name(row[0])


def _is_summary(row: Row) -> bool:
    return bool(_SUMMARY.fullmatch(next(filter(None, row), "")))


def _is_data(row: Row, least_numbers: int) -> bool:
    numbers = sum(bool(NUMBER.fullmatch(field)) for field in row)
    return (
        numbers >= least_numbers
        and 6 * numbers >= least_numbers * len(_trimmed(row))
        and not _is_comment(row)
    )


def _heading(above: Sequence[Row], width: int) -> tuple[Row, int, list[Row]]:
    """Take the last row that is wide enough, with the units from any row under it.

    Also give the number of rows that are not data, and those of them that are notes.
    """
    top = len(above)
    while top > 1 and _is_sparse_data(above[top - 1], width):
        top -= 1
    above = above[:top]
    wide = [at for at, row in enumerate(above) if sum(map(bool, row)) >= max(width - 1, 2)]
    wide = [at for at in wide if len(_trimmed(above[at])) >= width]
    if not wide:
        return [], top, [*above]
    at = wide[-1]
    if at - 1 in wide and any(map(_is_unit, above[at])):
        at -= 1
    names = _uncommented(_trimmed(above[at]), width)
    for units in (row for row in above[at + 1 :] if len(row) > 1):
        stated = (_uncommented(units, len(names)) + [""] * len(names))[: len(names)]
        names = [
            f"{name} ({unit})" if unit.strip("-") else name
            for name, unit in zip(names, stated, strict=True)
        ]
    return names, top, [*above[:at], *(row for row in above[at + 1 :] if len(row) == 1)]


def _is_unit(field: str) -> bool:
    bare = field.strip("#()[] ")
    is_speed = bare.lower() != "ms" and SPEED.usual_conversion(bare)
    return bool(is_speed or re.fullmatch(r"(?i)deg\w*|utc|-", bare))


def _is_sparse_data(row: Row, width: int) -> bool:
    digits = any(re.match(r"[+-]?\d[-\d.,:/]", field) for field in row)
    return (
        digits and len(row) >= width and not _is_comment(row) and any(map(MISSING.fullmatch, row))
    )


def _uncommented(row: Row, width: int) -> Row:
    return row[1:] if row[0] == "#" and len(row) > width else [row[0].lstrip("# "), *row[1:]]


def _with_units_of_fields(heading: Row, rows: list[Row]) -> Row:
    """Move a unit that follows every number of a column, as in 7.5 kt, to its heading."""
    for column, name in enumerate(heading):
        filled = (row for row in rows if not MISSING.fullmatch(row[column]))
        first = _WITH_UNIT.fullmatch(next(filled, [""] * len(heading))[column])
        if first and not re.search(r"[NSEW]$", unit := first[2]):
            texts = [row[column] for row in rows]
            if all(text.endswith(unit) or MISSING.fullmatch(text) for text in texts):
                heading[column] = name if f"({unit})" in name else f"{name} ({unit})"
                for row in rows:
                    row[column] = row[column].removesuffix(unit).strip()
    return heading


def parse_times(
    texts: Sequence[str], order: DateOrder | None, refusal: Callable[[int, str], InputError]
) -> Times:
    """Return the times; NaT for an empty text. ``refusal`` makes an error about one of them."""
    if all(map(_ISO_UTC.fullmatch, texts)):
        with suppress(ValueError):  # the slow way names the line
            return np.array([text.removesuffix("Z") for text in texts], "M8[s]")
    day_first = _day_first(texts, order, refusal)
    times = np.full(len(texts), np.datetime64("NaT", "s"))
    for at, text in enumerate(texts):
        try:
            if text:
                times[at] = _parsed(text, day_first)
        except parser.UnknownTimezoneWarning as error:
            raise refusal(at, "names a time zone: write its offset, as in 12:00+10:00") from error
        except (ValueError, OverflowError) as error:
            cause = f"is not a date and time such as 2024-01-15 12:00 ({error})"
            raise refusal(at, cause) from error
    return times


def parse_dates(
    texts: Sequence[str], order: DateOrder | None, refusal: Callable[[int, str], InputError]
) -> Times:
    """Do as ``parse_times``, but take a day, a month or a year for its first moment."""

    def in_full(text: str) -> str:
        if not text or any((_HOUR.search(text), _COMPACT.fullmatch(text), _SERIAL.fullmatch(text))):
            return text
        return (f"{text}-01-01"[:10] if re.fullmatch(r"\d{4}(-\d\d)?", text) else text) + " 00:00"

    return parse_times([in_full(text) for text in texts], order, refusal)


def _day_first(
    texts: Sequence[str], order: DateOrder | None, refusal: Callable[[int, str], InputError]
) -> bool:
    found = {at: match for at, text in enumerate(texts) if (match := _DAY_AND_MONTH.match(text))}
    if order:
        return order == "dmy"
    month_first = any(int(each[3]) > 12 for each in found.values())
    for at in (at for at, each in found.items() if len(each[4]) == 2 and not month_first):
        raise refusal(at, "may have the year first: write it in full, or give --date-order")
    if any(int(each[1]) > 12 or each[2] == "." for each in found.values()):
        return True
    if not month_first:
        for at in (at for at, each in found.items() if int(each[1]) != int(each[3])):
            raise refusal(at, "may have the day or the month first: give --date-order")
    return False


def _parsed(text: str, day_first: bool) -> datetime:
    if _SERIAL.fullmatch(text):
        raise ValueError("spreadsheets count days from 1900 or from 1904: save it as a date")
    if not (_HOUR.search(text) or _COMPACT.fullmatch(text)):
        raise ValueError("it has no time of day")
    if match := _DAY_AND_MONTH.match(text):
        day, month = map(int, match.group(1, 3) if day_first else match.group(3, 1))
        year = datetime.strptime(match[4], "%Y" if len(match[4]) == 4 else "%y").year
        text = f"{datetime(year, month, day):%Y-%m-%d}{text[match.end() :]}"
    try:
        return parse_time(text)
    except ValueError:
        if _COMPACT.fullmatch(text):
            raise
        with warnings.catch_warnings(action="error"):
            # People mean by "UTC+2" what dateutil, like POSIX, takes for the opposite.
            time = parser.parse(re.sub(r"(UTC|GMT)(?=[+-])", "", text), default=datetime(1, 1, 1))
        if time.year == 1:
            raise ValueError("it has no date") from None
    return time.astimezone(UTC).replace(tzinfo=None) if time.tzinfo else time
