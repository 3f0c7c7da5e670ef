"""Choose among a model's fields: by quantity, by forecast, by member and by time."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from difflib import SequenceMatcher
from itertools import pairwise, product

import numpy as np

from assimprep.background.fields import (
    HEIGHT,
    SURFACE,
    Field,
    Member,
    Window,
    components,
    fields_named,
    fields_of,
    refusal,
)
from assimprep.background.mosaic import Mosaic, joined
from assimprep.background.quantities import QUANTITIES
from assimprep.conventions.units import SPEED
from assimprep.errors import InputError, abridged

Series = dict[np.datetime64 | None, list[Field]]
"""The fields for each valid time, in order."""

REACH = {"weather": np.timedelta64(24, "h"), "daily": np.timedelta64(72, "h")}
"""A field further than this from the window is for another date."""

_ONE_FIELD_SERVES = np.timedelta64(90, "m")
_NO_NUMBER: dict[Member, str] = {"mean": "the mean", None: "a run of its own"}
_LONGEST_STEP = np.timedelta64(12, "h")

_NEAREST = 3
_PARTNERS = {
    ("u", "v"): [("east", "north"), ("zonal", "meridional"), ("u", "v"), ("x", "y")],
    ("speed", "direction"): [
        *(("speed", each) for each in ("from_direction", "to_direction", "direction", "dir")),
        *(("ws", each) for each in ("wdir", "wd")),
        ("spd", "dir"),
    ],
}


@dataclass(frozen=True)
class FieldRequest:
    """What a run asks of the model's files. Without a window, it asks about all their times."""

    window: Window | None = None
    names: Mapping[str, str] = field(default_factory=dict)
    """The user's own names for quantities."""
    member: Member = None
    start: np.datetime64 | None = None


class Catalogue:
    """The fields that answer a request."""

    def __init__(self, fields: Sequence[Field], request: FieldRequest) -> None:
        self.fields, self.request = fields, request
        self._found: dict[str, list[Field]] = {}
        self._mosaics: dict[object, Mosaic] = {}
        self.lacks_something = False
        self.used: set[Field] = set()
        """The fields that have been asked for."""

    @property
    def wind_times(self) -> set[np.datetime64]:
        """The valid times of the winds that have been asked for."""
        used = self.used.intersection(self._found.get("u", ()))
        return {each.time for each in used if each.time is not None}

    def has(self, quantity: str) -> bool:
        """Return whether the user named this quantity, or it can be found."""
        has = quantity in self.request.names or bool(fields_of(self.fields, QUANTITIES[quantity]))
        self.lacks_something |= not has
        return has

    @property
    def wind_parts(self) -> tuple[str, str]:
        """The two quantities that the wind is made of."""
        only_polar = not (self.has("u") or self.has("v")) and self.has("speed")
        if "speed" in self.request.names or (only_polar and self.has("direction")):
            return "speed", "direction"
        return "u", "v"

    def found(self, quantity: str) -> list[Field]:
        """Return a quantity's fields from the chosen forecast, for all its members and times."""
        if quantity not in self._found:
            found = self._of_forecast(quantity, self._by_name(quantity))
            if (numbers := {x.member for x in found} - {None, "mean"}) and 0 not in numbers:
                found = [replace(x, member=0) if x.may_be_control else x for x in found]
            self._found[quantity] = found
        return self._found[quantity]

    def members(self, quantity: str) -> list[int]:
        """List the members that have a quantity."""
        return sorted({x.member for x in self.found(quantity) if isinstance(x.member, int)})

    def chosen_members(self, quantity: str) -> Sequence[Member]:
        """Return the one member that stands for a quantity, or all those whose mean does."""
        found, wanted, choice = self.found(quantity), QUANTITIES[quantity], self.request.member
        held, numbers = {each.member for each in found}, self.members(quantity)
        if choice == "mean" and len(numbers) > 1 and wanted.timescale != "fixed":
            return numbers
        if choice is not None and choice in held:
            return [choice]
        # ECMWF gives a single forecast the number 0 in some files, and none in others.
        single = len({each or 0 for each in held}) == 1
        shared = wanted.timescale != "weather" or bool(wanted.statistic)
        shared = shared or (held == {None} and quantity not in ("u", "v"))
        if single and (choice is None or shared or (held == {None} and choice in (0, "mean"))):
            return [None]
        if wanted.timescale == "fixed" and numbers:
            return numbers[:1]
        others = [words for each, words in _NO_NUMBER.items() if each in held]
        listed = abridged([*numbers, *others], 6)
        members = "the members " if len(numbers) > 1 else "the member " if numbers else ""
        holds = f"the {wanted.description} comes from {members}{listed}"
        if choice is None:
            raise refusal(f"{holds}: set &background member to a number or 'mean'", found)
        raise refusal(f"&background member is {choice}, but {holds}", found)

    def series(self, quantity: str, member: Member) -> Series:
        """Group the fields that bear on the window by valid time."""
        series = self._in_window(quantity, member)
        self.used.update(*series.values())
        return {time: joined(each, quantity, self._mosaics) for time, each in series.items()}

    def _in_window(self, quantity: str, member: Member) -> Series:
        wanted = QUANTITIES[quantity]
        found = [each for each in self.found(quantity) if member in (None, each.member)]
        if wanted.timescale != "fixed":
            for each in found:
                if each.why_timeless:
                    raise refusal(f"{each.label} has no valid time: {each.why_timeless}", [each])
        series: Series = {}
        for each in found:
            series.setdefault(each.time, []).append(each)
        if None in series and quantity not in ("u", "v"):
            return {None: series[None]}
        times = np.sort(np.array([each for each in series if each is not None], "M8[s]"))
        start, end = self.request.window or times[[0, -1]]
        if wanted.timescale != "fixed":
            reach = REACH[wanted.timescale]
            times = times[(times >= start - reach) & (times <= end + reach)]
            if not len(times) or (
                wanted.timescale == "weather" and (times[0] > end or times[-1] < start)
            ):
                cause = f"its {wanted.description} is not for the window from {start} to {end}"
                raise refusal(f"{cause}: it has {valid_times(found)}", found)
        first = max(int(np.searchsorted(times, start, side="right")) - 1, 0)
        last = min(int(np.searchsorted(times, end, side="left")), len(times) - 1)
        if first == last and len(times) > 1 and wanted.timescale == "weather" and start < end:
            # They only touch the window, so their one time there must not serve all of it.
            first, last = (first - 1, last) if first else (first, last + 1)
        return {time: series[time] for time in times[first : last + 1]}

    def _by_name(self, quantity: str) -> list[Field]:
        wanted, name = QUANTITIES[quantity], self.request.names.get(quantity)
        if quantity in ("u", "v") and self.wind_parts != ("u", "v"):
            found = components(self.found("speed"), self.found("direction"), quantity)
            if not found:
                cause = "the wind's speed and direction are not for the same times and members"
                raise refusal(cause, self.found("speed") + self.found("direction"))
            return found
        found = fields_named(self.fields, name, wanted) if name else fields_of(self.fields, wanted)
        if not found:
            raise not_found(quantity, name, self.fields)
        return found

    def _of_forecast(self, quantity: str, found: list[Field]) -> list[Field]:
        start = self.request.start
        if start is None:
            return found
        chosen = [each for each in found if each.start == start]
        if chosen or quantity not in ("u", "v"):
            return chosen or found
        starts = sorted({str(each.start)[:16] for each in found if each.start is not None})
        held = f"the forecasts start at {abridged(starts, 4)}" if starts else "no start is given"
        raise refusal(f"&background forecast_age asks for a start at {start}, but {held}", found)


def shortfall(series: Series, window: Window) -> str | None:
    """Return words for how these times fall short of the window, if they do."""
    times = [each for each in series if each is not None]
    if not times:
        return None
    (start, end), first, last = window, times[0], times[-1]
    whole = f"the window from {start} to {end}"
    if len(times) == 1:
        near = max(first - start, end - first) <= _ONE_FIELD_SERVES
        return None if near else f"has one field, at {first}, for all of {whole}"
    if first > start or last < end:
        return f"covers only {max(first, start)} to {min(last, end)} of {whole}"
    for before, after in pairwise(times):
        if after - before > _LONGEST_STEP:
            return f"has no field between {before} and {after}, for {whole}"
    return None


def check_same_members(catalogue: Catalogue, first: str, second: str) -> None:
    """Refuse components whose members differ, unless one member is chosen."""
    found = [catalogue.found(each) for each in (first, second)]
    if catalogue.request.member in (None, "mean"):
        held = [sorted({str(each.member or 0) for each in fields}) for fields in found]
        if held[0] != held[1]:
            listed = f"{first} from {abridged(held[0], 6)} but {second} from {abridged(held[1], 6)}"
            raise refusal(f"the components are not from the same members: {listed}", found[0])


def check_same_times(members: list[list[Series]]) -> None:
    """Check each member's components. The members of a lagged ensemble may start apart."""
    first = members[0][0]
    for member in members:
        for other in member:
            if other.keys() != first.keys():
                raise _mismatch("at the same times", first, other)
        if not all(_same_forecast(member[0][time], member[-1][time]) for time in first):
            raise _mismatch("from the same forecast", member[0], member[-1])


def _same_forecast(first: list[Field], second: list[Field]) -> bool:
    ours, theirs = ({each.start for each in copies} for copies in (first, second))
    return None in ours | theirs or not ours.isdisjoint(theirs)


def _mismatch(cause: str, first: Series, second: Series) -> InputError:
    fields = [copies[0] for each in (first, second) for copies in each.values()]
    held = f"{_described(first)} but {_described(second)}"
    return refusal(f"fields that belong together are not {cause}: {held}", fields)


def _described(series: Series) -> str:
    field = next(iter(series.values()))[0]
    member = "" if field.member is None else f" of member {field.member}"
    start = "" if field.start is None else f" from {str(field.start)[:16]}"
    return f"{field.label}{member}{start} at {abridged((str(time)[:16] for time in series), 8)}"


def not_found(quantity: str, own_name: str | None, fields: Sequence[Field]) -> InputError:
    """Make the error for a quantity that is absent, with the line that would take the nearest."""
    wanted = QUANTITIES[quantity]
    cause = f"no {wanted.description} was found"
    if own_name:
        cause = f"there is no field '{own_name}', which &fields {quantity} names"
    distinct = list({(each.label, each.level_unit): each for each in fields}.values())
    is_wind = quantity in ("u", "v", "speed", "direction")
    choices = sorted(_winds(distinct), key=_from_10_m)[:_NEAREST] if is_wind else []
    if choices:
        nearest = [field for choice in choices for field in choice.values()]
        line = ", ".join(f"{key} = '{field.label}'" for key, field in choices[0].items())
        advice = f"If the first two will do for the 10 m wind, write &fields {line} /"
    else:
        nearest = sorted(distinct, key=lambda each: _unlikeness(each, quantity, own_name))
        nearest = nearest[:_NEAREST]
        advice = f"&fields {quantity} = 'name:level' takes a field by any name"
    labels = {each.label for each in nearest}
    valid = valid_times([each for each in fields if each.label in labels])
    held = ", ".join(map(described, nearest))
    return refusal(f"{cause}. The nearest fields are {held}, with {valid}. {advice}", fields)


def described(field: Field) -> str:
    """Return a field's name, with its level and statistic."""
    level = "" if field.level is None else f"{field.level:g} {field.level_unit}".strip()
    facts = SURFACE if field.level_unit == SURFACE else level, field.statistic.replace("_", " ")
    return field.names[0] + (f" ({', '.join(filter(None, facts))})" if any(facts) else "")


def valid_times(fields: Sequence[Field]) -> str:
    """Return words for when these fields are valid."""
    times = sorted({str(each.time)[:16] for each in fields if each.time is not None})
    if len(times) > 1:
        return f"valid times from {times[0]} to {times[-1]}"
    return f"the valid time {times[0]}" if times else "no valid time"


def _winds(fields: Sequence[Field]) -> Iterator[dict[str, Field]]:
    """Pair each field that may be a wind's first part with its second."""
    plain = [each for each in fields if not each.statistic]
    by_name = {(name, x.level, x.level_unit): x for x in plain for name in x.names}
    for first in plain:
        pairs = (
            {keys[0]: first, keys[1]: second}
            for keys, name in _partner_names(first)
            if (second := by_name.get((name, first.level, first.level_unit)))
        )
        if (pair := next(pairs, None)) and SPEED.conversion(first.units):
            yield pair


def _partner_names(field: Field) -> Iterator[tuple[tuple[str, str], str]]:
    for keys, words in _PARTNERS.items():
        for (word, other), name in product(words, field.names):
            for at in re.finditer(word, name):
                yield keys, name[: at.start()] + other + name[at.end() :]


def _from_10_m(pair: dict[str, Field]) -> tuple[bool, int, float]:
    field = next(iter(pair.values()))
    is_current = bool(re.search("water|curr|storm|stm", " ".join(field.names)))
    if field.level is None or field.level_unit == SURFACE:
        return is_current, 0, 0
    if field.level_unit == HEIGHT:
        return is_current, 1, abs(field.level - 10)
    return is_current, 2 if re.match("h?Pa|millibar", field.level_unit) else 3, -field.level


def _unlikeness(field: Field, quantity: str, own_name: str | None) -> tuple[bool, float]:
    wanted = QUANTITIES[quantity]
    names = [own_name.lower()] if own_name else " ".join(wanted.names).split()[:4]
    likeness = max(
        SequenceMatcher(None, ours, theirs).ratio() for ours in names for theirs in field.names
    )
    return not wanted.units.usual_conversion(field.units), -likeness
