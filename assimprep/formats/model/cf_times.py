"""When each field of a CF variable is valid, and when its forecast started."""

import re
import warnings
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from assimprep.arrays import Array, Floats, Times
from assimprep.conventions.units import DURATION
from assimprep.formats.model.source import Source, Variable

_START = r".*(ref|init|start|base|issu|analysis|run|cycle).*"
_LEAD = (
    r"forecast_(period|hours?|time\d*|offset)|steps?|(prediction_)?timedelta|lead(_?times?)?"
    r"|f(cst_?)?h(ou)?r|time_?offset\d*"
)
_EPOCH = re.compile(
    r"(?P<unit>\S+)\s+(?:since|after|from)\s+(?P<date>[+-]?\d{1,4}-\d\d?(-\d\d?)?|\d{8})"
    r"(?:(?:[T_]|\s+)(?P<hour>\d\d?)(?::?(?P<minute>\d\d?)(?::?(?P<second>\d\d?(\.\d*)?))?)?)?"
    r"\s*(?:Z|UTC|GMT)?\s*(?:(?P<sign>[+ -])(?P<zone>\d\d?)(?::?(?P<zone_minute>\d\d))?)?",
    re.IGNORECASE,
)
_DIGITS = "day as %Y%m%d.%f"  # what ICON and CDO write
_REAL_CALENDARS = ("standard", "gregorian", "proleptic_gregorian")
_CALENDARS = {"": "standard", "utc": "standard", "iso8601": "proleptic_gregorian"}
_LONGEST = 1e12  # seconds: beyond any epoch, and so a mark for missing


class Timing(NamedTuple):
    """Times along some of a variable's dimensions. Each array has all of those."""

    dimensions: tuple[str, ...]
    valid: Times
    start: Times
    span: float
    """The seconds that a field stands for, where the time has bounds."""


def time_coordinates(
    source: Source, variable: Variable, others: Sequence[str]
) -> tuple[Variable, ...]:
    """Give the clocks and lead times that fit ``others``, a variable's dimensions off its grid."""
    usual = rf"(valid_?|date|init_|x)?time|forecast_reference_time|{_LEAD}"
    unlisted = [each for each in source.variables.values() if each.goes_by(usual)]
    return tuple(
        each
        for each in dict.fromkeys([*source.listed(variable), *unlisted])
        if set(each.sizes) <= set(others) and (_is_clock(each) or _is_lead(each))
    )


def timing(source: Source, coordinates: Sequence[Variable]) -> Timing | None:
    """Work out the times. Raises ``ValueError`` if there is a clock, and no sure valid time."""
    clocks = [each for each in coordinates if _is_clock(each)]
    clocks.sort(key=lambda each: (-len(each.sizes), each.name != "valid_time"))
    leads = [each for each in coordinates if each not in clocks]
    lead = max(leads, key=lambda each: len(each.sizes), default=None)
    if not clocks:
        return None
    starts = [each for each in clocks if _is_start(each, lead, clocks)]
    start, clock = next(iter(starts), None), next((x for x in clocks if x not in starts), None)
    needed = {
        name for each in (start, lead) if each for name, size in each.sizes.items() if size > 1
    }
    if start and lead and clock and not needed <= clock.sizes.keys():
        clock = None  # it is another variable's
    used = [each for each in (clock, start, lead) if each]
    sizes = {name: size for each in used for name, size in each.sizes.items()}
    started = _spread(instants(start), start, sizes) if start else np.datetime64("NaT", "s")
    if clock:
        valid = _spread(instants(clock), clock, sizes)
    elif lead:
        valid = started + _spread(_durations(lead), lead, sizes)
    else:
        raise ValueError(
            f"{starts[0].name} is a forecast's start, and there is no lead time. If these are "
            "analyses, rename it to valid_time"
        )
    valid, started = np.broadcast_arrays(valid, started)
    return Timing(tuple(sizes), valid, started, _span(source, clock))


def instants(clock: Variable) -> Times:
    """Read a time coordinate in any calendar, to the nearest second."""
    if clock.kind in "MOU":
        dates = np.asarray(clock.read({}))
        return _rounded(dates) if dates.dtype.kind == "M" else _of_dates(dates)
    units, values = clock.text("units"), clock.numbers()
    try:
        if units == _DIGITS:
            days = [f"{each:08.0f}" for each in np.floor(values).ravel()]
            dates = np.array([f"{x[:4]}-{x[4:6]}-{x[6:]}" for x in days], "M8[s]")
            return dates.reshape(values.shape) + _seconds(values % 1 * 86400)
        calendar = clock.text("calendar").lower()
        return _since_epoch(values, units, _CALENDARS.get(calendar, calendar))
    except (ValueError, OverflowError) as error:
        raise ValueError(f"{clock.name} has the time units '{units}' ({error})") from error


def _since_epoch(values: Floats, units: str, calendar: str) -> Times:
    import cftime

    match = _EPOCH.fullmatch(units)
    if not match or re.match("mon|y", match["unit"], re.IGNORECASE):
        raise ValueError("they are not CF's, or have no fixed length")
    # cftime passes over what it cannot parse, such as an hour with no minutes.
    part = {
        key: float(match[key] or 0) for key in ("hour", "minute", "second", "zone", "zone_minute")
    }
    zone = (part["zone"] * 3600 + part["zone_minute"] * 60) * (-1 if match["sign"] == "-" else 1)
    elapsed = values * _unit_seconds(match["unit"]) - zone
    elapsed = np.rint(elapsed + part["hour"] * 3600 + part["minute"] * 60 + part["second"])
    date = re.sub(r"^(\d{4})(\d\d)(\d\d)$", r"\1-\2-\3", match["date"])
    epoch = f"seconds since {date}" + "-01" * (date.count("-") == 1)
    known = np.abs(elapsed) < _LONGEST
    with warnings.catch_warnings(action="ignore"):  # of years before 1
        if calendar in _REAL_CALENDARS:
            unix = cftime.datetime(1970, 1, 1, calendar=calendar)
            since = elapsed - cftime.date2num(unix, epoch, calendar)
            return np.datetime64(0, "s") + _seconds(since)
        dates = cftime.num2date(np.where(known, elapsed, 0).astype(np.int64), epoch, calendar)
    return np.where(known, _of_dates(np.asarray(dates)), np.datetime64("NaT", "s"))


def _of_dates(dates: Array) -> Times:
    """A model's calendar names the days as ours does. A day that ours lacks has no time."""

    def civil(date: object) -> np.datetime64:
        try:
            return np.datetime64(str(date).replace(" ", "T").removesuffix("Z"), "us")
        except ValueError:
            return np.datetime64("NaT", "us")

    return _rounded(
        np.array([civil(each) for each in dates.ravel()], "M8[us]").reshape(dates.shape)
    )


def _rounded(times: Times) -> Times:
    return np.asarray(times + np.timedelta64(500, "ms")).astype("M8[s]")


def _durations(lead: Variable) -> Array:
    if lead.kind == "m":
        return _seconds(np.asarray(lead.read({})) / np.timedelta64(1, "s"))
    units = lead.text("units") or "hours" * bool(re.search("h(ou)?r", lead.name))
    try:
        return _seconds(lead.numbers() * _unit_seconds(units))
    except ValueError as error:
        raise ValueError(f"its lead time, {lead.name}, is in '{units}' ({error})") from error


def _unit_seconds(unit: str) -> float:
    conversion = DURATION.conversion(unit) if unit else None
    if conversion is None:
        raise ValueError("that is no unit of time")
    return conversion[0]


def _seconds(seconds: Floats) -> Array:
    return np.where(np.abs(seconds) < _LONGEST, np.rint(seconds), np.nan).astype("m8[s]")


def _spread(values: Array, variable: Variable, sizes: Mapping[str, int]) -> Array:
    """Lay a coordinate's values along all the dimensions."""
    own = list(variable.sizes)
    ordered = np.transpose(values, [own.index(name) for name in sizes if name in own])
    shape = [size if name in own else 1 for name, size in sizes.items()]
    return np.broadcast_to(ordered.reshape(shape), tuple(sizes.values()))


def _span(source: Source, clock: Variable | None) -> float:
    bounds = source.variables.get(clock.text("bounds")) if clock else None
    if not clock or not bounds or not all(bounds.sizes.values()):
        return 0
    first = np.ma.getdata(bounds.read(dict.fromkeys(clock.sizes, 0)))
    ends = Variable(bounds.name, {}, clock.attributes, bounds.kind, lambda _: first)
    return float(np.ptp(instants(ends).astype(np.int64)))


def _is_clock(variable: Variable) -> bool:
    if variable.kind in "OU":
        return variable.goes_by(".*time.*")
    units = variable.text("units")
    counted = re.search(r"\s(since|after|from)\s", units, re.IGNORECASE) or units == _DIGITS
    return variable.kind == "M" or (bool(counted) and variable.kind in "iuf")


def _is_lead(variable: Variable) -> bool:
    if variable.kind == "m" or (variable.goes_by(_LEAD) and variable.kind in "iuf"):
        return True
    return variable.name in variable.sizes and bool(
        DURATION.usual_conversion(variable.text("units"))
    )


def _is_start(clock: Variable, lead: Variable | None, clocks: Sequence[Variable]) -> bool:
    """A clock that is not marked is a start, unless the lead time changes with it."""
    if clock.name == "valid_time":
        return False
    if re.fullmatch(r"init(ial)?_?time|(forecast_)?ref(erence)?_?time\d*", clock.name):
        return True
    in_words = re.search("initial|forecast.(reference|start)", clock.text("long_name").lower())
    if (clock.goes_by(_START) or in_words) and clock.text("standard_name") != "time":
        return True
    if lead is None or any(other.goes_by(_START) for other in clocks if other is not clock):
        return False
    if lead.name == "prediction_timedelta" or not lead.sizes.keys() <= clock.sizes.keys():
        return True
    one_lead = len(np.unique(lead.read({}))) == 1
    return one_lead and clock.text("standard_name") != "time"
