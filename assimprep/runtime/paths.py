"""Fill in the dates and variables of file names, and find the files that they stand for."""

import glob
import os
import re
import stat
from collections.abc import Iterable, Iterator
from datetime import date as Day
from datetime import datetime, time, timedelta
from os.path import expanduser, isdir, lexists
from pathlib import Path
from typing import NamedTuple

from assimprep.errors import UsageError, cause_of

WINDOW = "{window}"
ZARR_MARKS = "zarr.json", ".zgroup", ".zmetadata"

_DATE_FIELD = re.compile(r"%[YymdHMj%]|\{([+-]\d{1,4})h\}|\{window\}")
_VARIABLE = re.compile(r"\$(?:([A-Za-z_]\w*)|\{([A-Za-z_]\w*)\})", re.ASCII)

_WILDCARD = re.compile(r"[*?[]")


class Span(NamedTuple):
    """An analysis time, and the first and last second of its window."""

    date: datetime
    first: datetime
    last: datetime


def with_date(template: str, date: datetime | None, in_window: datetime | None = None) -> str:
    """Fill in date fields. A mark such as ``{-6h}`` shifts the date for the fields after it.

    After ``{window}`` the fields, and any shift, go by ``in_window``.

    >>> with_date("%Y%m%d/{-6h}fc_%d%H", datetime(2015, 7, 2, 0))
    '20150702/fc_0118'
    """
    if date is None:
        return template
    unshifted = shown = date

    def filled(match: re.Match[str]) -> str:
        nonlocal unshifted, shown
        if match[0] == WINDOW:
            if in_window is None:
                raise UsageError(f"{template}: {WINDOW} stands for many names, and one is needed")
            unshifted = shown = in_window
        elif match[1]:
            shown = unshifted + timedelta(hours=int(match[1]))
        else:
            return shown.strftime(match[0])
        return ""

    return _DATE_FIELD.sub(filled, template)


def names_by_day(template: str, span: Span) -> dict[Day, list[str]]:
    """Return the names that ``{window}`` stands for, on each day that the window touches.

    >>> span = Span(datetime(2015, 7, 2), datetime(2015, 7, 1, 22, 30), datetime(2015, 7, 2, 1, 30))
    >>> list(names_by_day("{window}%d_%H", span).values())
    [['01_22', '01_23'], ['02_00', '02_01']]
    """
    by_minute = "%M" in template.partition(WINDOW)[2]
    step = timedelta(minutes=1 if by_minute else 60)
    first = span.first.replace(minute=span.first.minute if by_minute else 0, second=0)
    days: dict[Day, dict[str, None]] = {}
    for number in range((span.last - first) // step + 1):
        moment = first + number * step
        days.setdefault(moment.date(), {})[with_date(template, span.date, moment)] = None
    return {day: list(names) for day, names in days.items()}


def with_variables(template: str, date: datetime | None) -> str:
    """Fill in ``$NAME``, ``${NAME}`` and a leading ``~``. A name that exists with its $ stays."""

    def value(match: re.Match[str]) -> str:
        if (name := match[1] or match[2]) not in os.environ:
            raise UsageError(f"{template}: the environment variable {name} is not set")
        return os.environ[name]

    def exists(parts: list[str]) -> bool:
        name = expanduser(with_date("/".join(parts), date, date))  # noqa: PTH111
        return lexists(name) or bool(glob.glob(name))  # noqa: PTH207

    done: list[str] = []
    for part in template.split("/"):
        as_written = "$" not in part or exists([*done, part])
        done.append(part if as_written else _VARIABLE.sub(value, part))
    return expanduser("/".join(done))  # noqa: PTH111


def variables_in(text: str) -> dict[str, str]:
    """Return the environment variables that a text names, as far as they are set."""
    names = {match[1] or match[2] for match in _VARIABLE.finditer(text)}
    return {name: os.environ[name] for name in names & os.environ.keys()}


def path_for(template: str, date: datetime | None) -> Path:
    """Return one path, with environment variables, date fields and a leading ``~`` filled in."""
    return Path(with_date(with_variables(template, date), date))


def find_files(
    patterns: Iterable[str], date: Span | datetime | None
) -> tuple[list[Path], list[str]]:
    """Return the files that names and patterns stand for, and the patterns that match none.

    ``{window}`` needs a ``Span``. A folder that may hold matches but cannot be searched is given
    among the files, so that reading it fails in plain sight.
    """
    span, date = (date, date.date) if isinstance(date, Span) else (None, date)
    named: list[Path] = []
    matched: set[Path] = set()
    unmatched: list[str] = []
    for pattern in patterns:
        if lexists(pattern):
            named.append(_named_file(pattern))
        elif span and WINDOW in (template := with_variables(pattern, date)):
            empty, anything = list[str](), False
            for day, names in names_by_day(template, span).items():
                matched.update(found := [path for name in names for path in _matches(name)])
                if found:
                    unmatched, empty, anything = unmatched + empty, [], True
                elif datetime.combine(day, time()) != span.last:
                    empty.append(" to ".join(dict.fromkeys([names[0], names[-1]])))
            if not anything:  # at an early cut-off, the last day may have no files yet
                unmatched += empty
        elif lexists(name := str(path_for(pattern, date))):
            named.append(_named_file(name))
        elif found := _matches(name):
            matched.update(found)
        elif _WILDCARD.search(name):
            unmatched.append(name)
        else:
            advice = ". If a cycle may lack it, end its name with *" if "%" in pattern else ""
            raise UsageError(f"{name}: no such file{advice}")
    return sorted([*named, *matched.difference(named)]), list(dict.fromkeys(unmatched))


def why_out_of_reach(path: Path) -> str | None:
    """Return why something that ``find_files`` gave cannot be opened, if a folder is the cause."""
    try:
        is_folder = stat.S_ISDIR(path.stat().st_mode)
    except OSError as error:
        return f"it cannot be read ({cause_of(error)})"
    return "it is a folder that cannot be searched (Permission denied)" if is_folder else None


def _is_folder(name: str) -> bool:
    """A Zarr store is a folder that stands for one file."""
    return isdir(name) and not any(lexists(Path(name, mark)) for mark in ZARR_MARKS)  # noqa: PTH112


def _named_file(name: str) -> Path:
    if _is_folder(name):
        raise UsageError(f"{name} is a directory; for its files give '{Path(name) / '*'}'")
    return Path(name)


def _matches(pattern: str) -> list[Path]:
    names = [pattern] if lexists(pattern) else glob.glob(pattern, recursive=True)  # noqa: PTH207
    return [*(Path(name) for name in names if not _is_folder(name)), *_closed_folders(pattern)]


def _closed_folders(pattern: str) -> Iterator[Path]:
    """``glob`` passes over these without a word."""
    parts = Path(pattern).parts
    for depth, part in enumerate(parts):
        needed = os.X_OK | (os.R_OK if _WILDCARD.search(part) else 0)
        above = Path(*parts[: depth + (part == "**")])
        for folder in glob.glob(f"{above}/", recursive=True):  # noqa: PTH207
            if not os.access(folder, needed, effective_ids=True):
                yield Path(folder)


def escaped(text: str) -> str:
    r"""Spell out the bytes of a file name that are not UTF-8, so that any file can hold it.

    >>> print(escaped(b"m\xe9t\xe9o.bufr".decode(errors="surrogateescape")), escaped("météo"))
    m\xe9t\xe9o.bufr météo
    """
    return text.encode(errors="surrogateescape").decode(errors="backslashreplace")


def unescaped(text: str) -> str:
    """Give back the file name that ``escaped`` spelt out."""
    return re.sub(r"\\x([89a-f][0-9a-f])", lambda byte: chr(0xDC00 + int(byte[1], 16)), text)
