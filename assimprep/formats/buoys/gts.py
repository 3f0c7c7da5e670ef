"""Buoys, platforms and ships in the BUFR of the GTS: 3-15-008, 3-08-009 and their like."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import eccodes
import numpy as np

from assimprep.arrays import Array, Floats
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
_BAD_QUALITY = {1: [1], 2: [2, 3], 6: [3, 4]}  # by the significance of an associated field
_WANTED = {*_CALENDAR, _HEIGHT, *_NUMBERS, _ASSOCIATED, _SIGNIFICANCE}.union(*_MEASURANDS.values())


def read(content: bytes, timeout: float = TIMEOUT) -> Measured:
    """Return the marine reports in a file. A damaged message is left out with a note."""
    messages, skipped = find_messages(content)
    marine = [each for each in messages if each.category == _SEA_SURFACE and each.subsets]
    starts = range(0, len(marine), _MESSAGES_AT_ONCE)
    tasks = [_Reports(marine[start : start + _MESSAGES_AT_ONCE]) for start in starts]
    parts: list[dict[str, Array]] = []
    for task, outcome in run_guarded(tasks, 1, timeout):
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

    @property
    def size(self) -> int:
        return 100 * sum(len(each.content) for each in self.messages)  # small ones take longest

    def __call__(self) -> list[dict[str, Array]]:
        return list(_decoded(self.messages))

    def split(self) -> list["_Reports"]:
        return [_Reports([each]) for each in self.messages if len(self.messages) > 1]


def _decoded(messages: list[Message]) -> Iterator[dict[str, Array]]:
    known: dict[bytes, tuple[Layout, bool]] = {}
    for message in messages:
        with library.opened(message.content) as handle:
            if message.layout_key not in known:
                expanded = library.expanded_descriptors(handle, message)
                may_be_ship = _NOT_OF_SHIPS.isdisjoint(each.code for each in expanded)
                known[message.layout_key] = layout_of(expanded), may_be_ship
            layout, may_be_ship = known[message.layout_key]
            columns = library.columns_of(handle, message, layout, _WANTED)
            station = _stations(handle, _first(columns, _NUMBERS, message.subsets))
        is_ship = [may_be_ship and not re.fullmatch(r"\d{5}(\d\d)?", each) for each in station]
        yield _measured(columns, message.subsets) | {
            "station": np.array(station, object),
            "is_ship": np.array(is_ship),
            "update_number": np.full(message.subsets, message.update_number),
        }


def _measured(columns: list[tuple[int, Floats]], count: int) -> dict[str, Array]:
    found = {name: _first(columns, codes, count) for name, codes in _MEASURANDS.items()}
    found["relative_humidity"] /= 100
    year, month, day, hour, minute = (_first(columns, [code], count) for code in _CALENDAR)
    codes = [code for code, _ in columns]
    wind = [at for at, code in enumerate(codes) if code in (11001, 11002, 11011, 11012)][:2]
    # A height holds for what follows it, and so the wind's is the last before the wind.
    before = columns[: wind[0]][::-1] if wind else []
    significance, doubtful = _first(before, [_SIGNIFICANCE], count), np.zeros(count, bool)
    for at in (at for at in wind if codes[at - 1] == _ASSOCIATED):
        for meaning, bad in _BAD_QUALITY.items():
            doubtful |= (significance == meaning) & np.isin(columns[at - 1][1], bad)
    return found | {
        "time": calendar_times(year, month, day, hour, np.nan_to_num(minute), np.zeros(count)),
        "height": _first(before, [_HEIGHT], count),
        "doubtful": doubtful,
    }


def _first(columns: list[tuple[int, Floats]], codes: list[int], count: int) -> Floats:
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
