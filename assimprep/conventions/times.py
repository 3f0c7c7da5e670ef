"""Times, however they are spelt or counted. Inside they are UTC, to the second."""

import re
import warnings
from contextlib import suppress
from datetime import UTC, date, datetime, timedelta
from typing import Any

import numpy as np

from assimprep.arrays import Array, Floats, Integers, Times
from assimprep.conventions.units import DURATION

NO_TIME = np.datetime64("NaT", "s")

_CLOCK = (
    r"(?P<hour>\d\d|\d(?!\d))(?:[:.]?(?P<minute>\d\d|(?<=:)\d)"
    r"(?:[:.]?(?P<second>(?:\d\d|(?<=:)\d)(?:[.,]\d*)?))?)?"
)
_ZONE = r"\s*(?:Z|UTC|GMT)?\s*(?:(?P<sign>[+ -])(?P<zone>\d\d?)(?::?(?P<zone_minute>\d\d))?)?"
_SPELLING = re.compile(
    r"(?P<year>\d{4})(?:-?(?P<month>\d\d)-?(?P<day>\d\d)|-(?P<day_of_year>\d{3}))"
    rf"(?:[T _]?(?=\d\d|\d:){_CLOCK})?{_ZONE.replace('[+ -]', '[+-]')}",
    re.IGNORECASE | re.ASCII,
)
_EPOCH = re.compile(
    r"(?P<unit>\S+)\s+(?:since|after|from)\s+(?P<date>[+-]?\d{1,4}-\d\d?(-\d\d?)?|\d{8})"
    rf"(?:(?:[T_]|\s+){_CLOCK})?{_ZONE}",
    re.IGNORECASE | re.ASCII,
)
_REAL_CALENDARS = ("standard", "gregorian", "proleptic_gregorian")
_CALENDARS = {"": "standard", "utc": "standard", "iso8601": "proleptic_gregorian"}
_LONGEST = 1e12  # seconds: beyond any epoch, and so a mark for missing
_MINUTES_IN = {"m": 1, "min": 1, "": 60, "h": 60, "d": 1440}


def parse_time(text: str, needs_hour: bool = False) -> datetime:
    """Return the time in UTC that ISO 8601 text gives, with or without its punctuation.

    Raises ``ValueError`` for other text. WRF's underscore and JPL's day of the year are taken too.

    >>> texts = "2015070212", "2015-07-02_12:00:00", "2015-183T12:00", "2015-07-02T14:00+02:00"
    >>> {parse_time(text) for text in texts}
    {datetime.datetime(2015, 7, 2, 12, 0)}
    """
    match = _SPELLING.fullmatch(text.strip("\0 \t\n"))
    # After an underscore, as in a file's name, a hyphen may start the minutes and not a zone.
    if not match or (needs_hour and not match["hour"]) or ("_" in text and match["sign"] == "-"):
        raise ValueError("write YYYYMMDDHH, or YYYYMMDDHHMM off the hour")
    part = {name: int(match[name] or 0) for name in ("year", "month", "day", "hour", "minute")}
    if match["day_of_year"]:
        day = datetime.strptime(match["year"] + match["day_of_year"], "%Y%j")
        part |= {"month": day.month, "day": day.day}
    if _field(match, "second") >= 61:
        raise ValueError("second must be in 0..60")
    start = datetime(*part.values())  # type: ignore[arg-type]
    return start + timedelta(seconds=_field(match, "second") - _zone_seconds(match))


def parse_date(given: object) -> datetime:
    """Return an analysis time: a whole minute in UTC, from text, a number or a date-time object.

    >>> parse_date(201507021230) == parse_date("2015-07-02T14:30+02:00")
    True
    """
    try:
        time = parse_time(re.sub(r"\.0+$", "", str(given).strip()), needs_hour=True)
    except ValueError as error:
        raise ValueError(f"'{given}' is not a date and time: {error}") from None
    if time.second or time.microsecond:
        raise ValueError(f"'{given}' is not a date and time on a whole minute")
    if not 1970 <= time.year < 2200:
        raise ValueError(f"'{given}' is not between 1970 and 2199")
    return time


def parse_step(step: object) -> timedelta:
    """Return the time between cycles, from whole minutes, hours or days.

    >>> parse_step("24") == parse_step("24h") == parse_step("1d") == parse_step("1440min")
    True
    """
    match = re.fullmatch(r"0*([1-9]\d{0,4}) ?(min|[mhd]?)", str(step).strip().lower(), re.ASCII)
    if not match:
        raise ValueError(f"'{step}' is not whole minutes, hours or days, such as 30min, 6h or 1d")
    return timedelta(minutes=int(match[1]) * _MINUTES_IN[match[2]])


def cycle_name(date: datetime) -> str:
    """Name a cycle. The minutes show only off the hour, and names sort as their times do.

    >>> cycle_name(datetime(2015, 7, 2, 12)), cycle_name(datetime(2015, 7, 2, 12, 30))
    ('2015070212', '201507021230')
    """
    return f"{date:%Y%m%d%H%M}" if date.minute else f"{date:%Y%m%d%H}"


def as_times(values: Any, name: str = "time") -> Times:
    """Return a caller's times, from NumPy's, pandas's, Python's or ISO 8601 text.

    >>> print(as_times(["2021-06-14T05:00+02:00", None]).astype(str))
    ['2021-06-14T03:00:00' 'NaT']
    """
    given = np.asarray(values)
    if given.dtype.kind == "M":
        times = given.astype("M8[s]")
    else:
        items = given.ravel().tolist()
        parsed = {item: _callers_time(item, name) for item in dict.fromkeys(items)}
        times = np.array([parsed[item] for item in items], "M8[s]").reshape(given.shape)
    if isinstance(values, np.ma.MaskedArray):
        times[np.ma.getmaskarray(values)] = NO_TIME
    return times


def times_of_texts(texts: Array) -> Times:
    """Return the times that a file spells out, without fractions; NaT for what is no time.

    A model's calendar names the days as ours does, so a day that ours lacks has no time.
    """

    def time_of(text: object) -> np.datetime64:
        with suppress(ValueError, OverflowError):
            spelt = text.decode("latin-1") if isinstance(text, bytes) else str(text)
            return np.datetime64(parse_time(spelt), "s")
        return NO_TIME

    return np.array([time_of(each) for each in texts.flat], "M8[s]").reshape(texts.shape)


def times_since(counts: Floats, units: str, calendar: str = "") -> Times:
    """Return the times that CF counts from an epoch, in any calendar, to the nearest second."""
    import cftime

    match = _EPOCH.fullmatch(units)
    if not match or re.match("mon|y", match["unit"], re.IGNORECASE):
        raise ValueError("they are not CF's, or have no fixed length")
    # cftime passes over what it cannot parse, such as an hour with no minutes.
    clock = _field(match, "hour") * 3600 + _field(match, "minute") * 60 + _field(match, "second")
    elapsed = np.rint(counts * seconds_in(match["unit"]) - _zone_seconds(match) + clock)
    day = re.sub(r"^(\d{4})(\d\d)(\d\d)$", r"\1-\2-\3", match["date"])
    epoch = f"seconds since {day}-01" if day.count("-") == 1 else f"seconds since {day}"
    calendar = _CALENDARS.get(calendar.lower(), calendar.lower())
    known = np.abs(elapsed) < _LONGEST
    with warnings.catch_warnings(action="ignore"):  # of years before 1
        if calendar in _REAL_CALENDARS:
            unix = cftime.date2num(cftime.datetime(1970, 1, 1, calendar=calendar), epoch, calendar)
            return np.datetime64(0, "s") + durations(elapsed - unix)
        dates = cftime.num2date(np.where(known, elapsed, 0).astype(np.int64), epoch, calendar)
    return np.where(known, times_of_texts(np.asarray(dates)), NO_TIME)


def seconds_in(unit: str) -> float:
    """Return the length of a unit of time. Raises ``ValueError`` for any other."""
    if not unit or (conversion := DURATION.conversion(unit)) is None:
        raise ValueError("that is no unit of time")
    return conversion[0]


def durations(seconds: Floats) -> Array:
    """Return whole seconds as ``timedelta64``; NaT for NaN or a mark for missing."""
    return np.where(np.abs(seconds) < _LONGEST, np.rint(seconds), np.nan).astype("m8[s]")


def calendar_times(
    year: Floats, month: Floats, day: Floats, hour: Floats, minute: Floats, second: Floats
) -> Times:
    """Join calendar fields; NaT where one is missing or there is no such date.

    >>> fields = np.array([[2015, 2, 28, 1, 2, 3], [2015, 2, 29, 1, 2, 3]])
    >>> print(calendar_times(*fields.T).astype(str))
    ['2015-02-28T01:02:03' 'NaT']
    """
    valid = (year >= 1970) & (year < 2200) & (month >= 1) & (month <= 12) & (day >= 1)
    valid &= (hour < 24) & (minute < 60) & (second < 61)
    month_starts = np.arange("1970-01", "2200-02", dtype="M8[M]").astype("M8[s]").view(np.int64)
    months = np.where(valid, (year - 1970) * 12 + month - 1, 0).astype(np.intp)
    midnight = month_starts[months] + (day - 1) * 86400
    valid &= midnight < month_starts[months + 1]
    return epoch_times(np.where(valid, midnight + hour * 3600 + minute * 60 + second, np.nan))


def calendar_fields(time: Times) -> list[Integers]:
    """Split times into year, month, day, hour, minute and second."""
    year, month, day = (time.astype(f"M8[{unit}]") for unit in "YMD")
    second = (time - day).astype(int)
    date = [year.astype(int) + 1970, (month - year).astype(int) + 1, (day - month).astype(int) + 1]
    return [*date, second // 3600, second // 60 % 60, second % 60]


def epoch_times(seconds: Floats) -> Times:
    """Turn seconds since 1970 into times; NaN into NaT."""
    valid = np.abs(seconds) < 1e11
    whole = np.floor(np.where(valid, seconds, 0)).astype(np.int64)
    return np.where(valid, whole.view("M8[s]"), np.datetime64("NaT", "s"))


def epoch_seconds(time: Times) -> Floats:
    """Turn times into seconds since 1970; NaT into NaN."""
    return (time - np.datetime64(0, "s")) / np.timedelta64(1, "s")


def _field(match: re.Match[str], name: str) -> float:
    return float((match[name] or "0").replace(",", "."))


def _zone_seconds(match: re.Match[str]) -> float:
    seconds = _field(match, "zone") * 3600 + _field(match, "zone_minute") * 60
    if seconds > 14 * 3600 or _field(match, "zone_minute") >= 60:
        raise ValueError("no time zone is that far from UTC")
    return -seconds if match["sign"] == "-" else seconds


def _callers_time(item: object, name: str) -> np.datetime64:
    if isinstance(item, bytes):
        item = item.decode(errors="replace")
    if item is None or item != item or str(item) in ("", "NaT"):
        return NO_TIME
    if isinstance(item, str):
        with suppress(ValueError):
            item = parse_time(item)
    if isinstance(item, datetime) and item.tzinfo:
        item = item.astimezone(UTC).replace(tzinfo=None)
    if not isinstance(item, date | np.datetime64):
        raise ValueError(
            f"{name} must hold dates with times, as datetime64, datetime or ISO 8601 text such as "
            f"'2021-06-14T03:00', not {item}"
        )
    return np.datetime64(item).astype("M8[s]")
