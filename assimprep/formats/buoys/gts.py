"""Buoys, platforms and ships in the BUFR of the GTS: 3-15-008, 3-08-009 and their like."""

import re
from collections.abc import Collection, Iterator
from dataclasses import dataclass
from typing import Any

import eccodes
import numpy as np

from assimprep.arrays import Array, Floats, Times
from assimprep.conventions.times import calendar_times
from assimprep.errors import InputError
from assimprep.formats.buoys.reports import Measured
from assimprep.formats.files import Skip
from assimprep.formats.winds.bufr import library
from assimprep.formats.winds.bufr.messages import Message, find_messages
from assimprep.formats.winds.bufr.subsets import Layout, layout_of
from assimprep.formats.winds.records import TIMEOUT, merged
from assimprep.runtime.workers import Failure, run_guarded

_SEA_SURFACE = 1  # BUFR's data category
_MESSAGES_AT_ONCE = 500

_MEASURANDS = {
    "latitude": [5001, 5002],
    "longitude": [6001, 6002],
    "direction": [11001, 11011],
    "speed": [11002, 11012],  # older forms call any wind that of 10 m, so that tells no height
    "air_temperature": [12101, 12001, 12004, 12104],
    "sea_temperature": [22049, 22043, 22042, 22041],
    "pressure": [10051, 10004],
    "dew_point": [12103, 12003, 12006, 12106],
    "relative_humidity": [13003],
}
_CALENDAR = range(4001, 4006)
_HEIGHT = 7033  # of a sensor above the water
_NUMBERS = [1087, 1005]  # WMO's, which only buoys and platforms have
_NOT_OF_SHIPS = {2149, 2008}  # the kind of buoy, or of offshore platform
_CALL_SIGN = "shipOrMobileLandStationIdentifier"
_ASSOCIATED, _SIGNIFICANCE = 999999, 31021
_BAD_QUALITY = {
    1: [1],
    2: [2, 3],
    5: [1, 3],
    6: [3, 4],
    8: [1],
}  # by the significance of an associated field
_AREA = 1003, 1020  # the first two digits of a number that comes in parts
_OF_TIME, _LAST_FIX = 8021, 26
_MODIFIED_HEIGHT = 8082
_VARIABLE_UP_TO = 1.6  # m/s
_WANTED = {*_CALENDAR, *_NUMBERS, *_AREA, _HEIGHT, _MODIFIED_HEIGHT, _OF_TIME}
_WANTED = _WANTED.union([_ASSOCIATED, _SIGNIFICANCE], *_MEASURANDS.values())

Columns = list[tuple[int, Floats]]


def read(content: bytes, good_quality: Collection[float] | None) -> Measured:
    """Return the marine reports in a file. A damaged message is left out with a note."""
    messages, skipped = find_messages(content)
    marine = [each for each in messages if each.category == _SEA_SURFACE and each.subsets]
    starts = range(0, len(marine), _MESSAGES_AT_ONCE)
    tasks = [_Reports(marine[start : start + _MESSAGES_AT_ONCE], good_quality) for start in starts]
    parts: list[dict[str, Array]] = []
    for task, outcome in run_guarded(tasks, 1, TIMEOUT):
        if isinstance(outcome, Failure):
            skipped.append(Skip(outcome.cause, task.messages[0].place))
        else:
            parts += outcome
    notes = [*map(str, merged(skipped))]
    if not parts:
        raise InputError("; ".join(notes) or "it is BUFR, but not of buoys, platforms or ships")
    values = {name: np.concatenate([each[name] for each in parts]) for name in parts[0]}
    facts = {name: values.pop(name) for name in ("station", "doubtful", "is_ship", "update_number")}
    return Measured(values.pop("time"), values, "from", notes=notes, **facts)


@dataclass(frozen=True, eq=False)
class _Reports:
    """Decode some messages, in a worker."""

    messages: list[Message]
    good_quality: Collection[float] | None

    @property
    def size(self) -> int:
        return 100 * sum(len(each.content) for each in self.messages)  # small ones take longest

    def __call__(self) -> list[dict[str, Array]]:
        return list(_decoded(self.messages, self.good_quality))

    def split(self) -> list["_Reports"]:
        return [
            _Reports([each], self.good_quality) for each in self.messages if len(self.messages) > 1
        ]


def _decoded(messages: list[Message], good: Collection[float] | None) -> Iterator[dict[str, Array]]:
    known: dict[bytes, tuple[Layout, bool]] = {}
    for message in messages:
        with library.opened(message.content) as handle:
            if message.layout_key not in known:
                expanded = library.expanded_descriptors(handle, message)
                may_be_ship = _NOT_OF_SHIPS.isdisjoint(each.code for each in expanded)
                known[message.layout_key] = layout_of(expanded), may_be_ship
            layout, may_be_ship = known[message.layout_key]
            columns = library.columns_of(handle, message, layout, _WANTED)
            station = _stations(handle, _numbers(columns, message.subsets))
        is_ship = [may_be_ship and not re.fullmatch(r"\d{5}(\d\d)?", each) for each in station]
        yield _measured(columns, message.subsets, good) | {
            "station": np.array(station, object),
            "is_ship": np.array(is_ship),
            "update_number": np.full(message.subsets, message.update_number),
        }


def _measured(columns: Columns, count: int, good: Collection[float] | None) -> dict[str, Array]:
    found = {name: _first(columns, codes, count) for name, codes in _MEASURANDS.items()}
    found["relative_humidity"] /= 100
    # WMO keeps 0 for a light and variable wind. A stronger one may or may not be from north.
    found["direction"][(found["direction"] == 0) & (found["speed"] > _VARIABLE_UP_TO)] = np.nan
    codes = [code for code, _ in columns]
    wind = [at for at, code in enumerate(codes) if code in (11001, 11002, 11011, 11012)][:2]
    doubtful = np.zeros(count, bool)
    for at in (at for at in wind if codes[at - 1] == _ASSOCIATED):
        significance, quality = _first(columns[at::-1], [_SIGNIFICANCE], count), columns[at - 1][1]
        for meaning, bad in _BAD_QUALITY.items():
            is_bad = np.isin(quality, bad) if good is None else ~np.isin(quality, [*good])
            doubtful |= (significance == meaning) & is_bad
    height = _height(columns[: wind[0]][::-1] if wind else [], count)
    return found | {"time": _times(columns, count), "height": height, "doubtful": doubtful}


def _times(columns: Columns, count: int) -> Times:
    """A drifter first gives the time of its last position, and then that of its report."""
    starts = [at for at, (code, _) in enumerate(columns) if code == _CALENDAR[0]] or [0]
    first, second = (
        np.array([_first(columns[at:], [code], count) for code in _CALENDAR])
        for at in (starts[0], starts[:2][-1])
    )
    is_fix = _first(columns[: starts[0]][::-1], [_OF_TIME], count) == _LAST_FIX
    year, month, day, hour, minute = np.where(is_fix, second, first)
    return calendar_times(year, month, day, hour, np.nan_to_num(minute), np.zeros(count))


def _height(backwards: Columns, count: int) -> Floats:
    """Return the last height before the wind. One that a wind was modified to may be left out."""
    codes = [code for code, _ in backwards if code in (_HEIGHT, _MODIFIED_HEIGHT)]
    heights = [values for code, values in backwards if code == _HEIGHT] or [np.full(count, np.nan)]
    if codes[:3] == [_HEIGHT, _MODIFIED_HEIGHT, _HEIGHT]:
        return np.where(np.isnan(heights[0]), heights[1], heights[0])
    return heights[0]


def _numbers(columns: Columns, count: int) -> Floats:
    number, region, area = (_first(columns, x, count) for x in (_NUMBERS, [_AREA[0]], [_AREA[1]]))
    return number + np.nan_to_num(region * 10_000 + area * 1000) * (number < 1000)


def _first(columns: Columns, codes: list[int], count: int) -> Floats:
    """Return the first occurrence of the first of these descriptors that has a value there."""
    values = np.full(count, np.nan)
    for code in codes:
        own = next((column for each, column in columns if each == code), np.nan)
        values = np.where(np.isnan(values), own, values)
    return values


def _stations(handle: Any, numbers: Floats) -> list[str]:
    signs = [""] * len(numbers)
    if eccodes.codes_is_defined(handle, _CALL_SIGN):
        given = eccodes.codes_get_string_array(handle, _CALL_SIGN)
        signs = given * len(numbers) if len(given) == 1 else given[:: len(given) // len(numbers)]
    return [
        sign.strip(" \0\xff") or "unnamed" if np.isnan(number) else f"{number:05.0f}"
        for number, sign in zip(numbers, signs, strict=True)
    ]
