"""A model's fields: how to find a quantity among them, and decode it to SI units."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Literal

import numpy as np

from assimprep.arrays import Floats, Integers
from assimprep.background.grids import Grid
from assimprep.background.quantities import QUANTITIES, SPREAD, Quantity
from assimprep.conventions.directions import Sense, blowing_from
from assimprep.errors import InputError, abridged
from assimprep.wind import wind_components

HEIGHT = "m"
"""The ``level_unit`` of a height above the surface."""
SURFACE = "surface"
"""The ``level_unit`` of the surface itself, whose level is any number."""
TIME_MEAN = "time_mean"
"""The ``statistic`` of a mean over many hours. It will do for what changes slowly."""

Member = int | Literal["mean"] | None
Window = tuple[np.datetime64, np.datetime64]

_USUAL_NAMES = {
    name for each in QUANTITIES.values() for choice in each.names for name in choice.split()
}


@dataclass(frozen=True)
class Field:
    """One level of one quantity at one time, from one member of one forecast."""

    file: str
    names: tuple[str, ...]
    """What it goes by, in lower case, its own name first."""
    level: float | None
    level_unit: str
    time: np.datetime64 | None
    """When it is valid."""
    units: str
    grid_relative: bool | None
    """Whether a vector component is along the grid's axes; None if the file does not say."""
    grid: Callable[[], Grid]
    """Gives the same object for all fields on one grid."""
    values: Callable[[Integers | None], Floats]
    """Decodes these points of the flattened grid, or all of them, with NaN for missing."""
    start: np.datetime64 | None = None
    member: Member = None
    may_be_control: bool = False
    """Whether it is member 0 of an ensemble that has no other with that number."""
    statistic: str = ""
    """What it is if not the quantity itself, such as its spread or a percentile."""
    why_timeless: str = ""
    """What is wrong with the time that the file gives."""
    sense: Callable[[], Sense | None] = lambda: "from"
    """Of a direction. Raises ``ValueError`` if the file is at odds with itself."""

    @property
    def label(self) -> str:
        """Its name as a namelist would give it."""
        return self.names[0] + ("" if self.level is None else f":{self.level:g}")


def fields_named(fields: Sequence[Field], name: str, quantity: Quantity) -> list[Field]:
    """Find ``name`` or ``name:level`` as a user gives it. The level may be of any kind."""
    found = [each for each in fields if _is(each, name.lower(), any_kind=True)]
    if not found and name[:1].isdigit():  # the number in GRIB 1, where ecCodes' is another
        return fields_named(fields, f"var{name}", quantity)
    own_name = name.lower().partition(":")[0]
    return [each for each in found if _is_sort_of(each, quantity)] or [
        each
        for each in found
        if quantity.statistic == SPREAD
        or own_name == each.names[0]
        or own_name.startswith(f"{each.statistic}_")
    ]


def fields_of(fields: Sequence[Field], quantity: Quantity) -> list[Field]:
    """Find a quantity by its usual names."""
    for choice in quantity.names:
        names = choice.split()
        bare = {name.partition(":")[0] for name in names}
        found = [
            each
            for each in fields
            if not bare.isdisjoint(each.names)
            and _is_sort_of(each, quantity)
            and any(_is(each, name) for name in names)
        ]
        if found:
            return found
    return []


def may_be_needed(field: Field, own_names: Iterable[str]) -> bool:
    """Return whether a field has a usual name, or one of the user's own."""
    return any(_is(field, name) for name in _USUAL_NAMES) or any(
        _is(field, name.lower(), any_kind=True) for name in own_names
    )


def _is_sort_of(field: Field, quantity: Quantity) -> bool:
    slow_mean = field.statistic == TIME_MEAN and quantity.timescale != "weather"
    return field.statistic == quantity.statistic or slow_mean


def _is(field: Field, name: str, any_kind: bool = False) -> bool:
    name, _, level = name.partition(":")
    if name not in field.names:
        return False
    if not level or (field.level_unit == SURFACE and level in (SURFACE, "0")):
        return True
    if level == SURFACE or field.level is None or not (any_kind or field.level_unit == HEIGHT):
        return False
    return abs(field.level - float(level)) < 1e-3


def refusal(cause: str, fields: Sequence[Field]) -> InputError:
    """Make an error that names the files of these fields."""
    return InputError(f"{abridged(dict.fromkeys(each.file for each in fields), 5)}: {cause}")


def decoded(copies: Sequence[Field], quantity: str, points: Integers | None = None) -> Floats:
    """Decode the fields that stand for one time. They must agree, but may fill each other's gaps.

    ERA5's two ``expver`` do so.
    """
    first, *others = copies
    if not others:
        return _in_si(first, quantity, points)
    values = _in_si(first, quantity, None)
    for other in others:
        more = _in_si(other, quantity, None)
        if other.grid() is first.grid():
            values = np.where(np.isnan(values), more, values)
            more = np.where(np.isnan(more), values, more)
        if not np.array_equal(values, more, equal_nan=True):
            advice = (
                "give one domain, level and member, or set &background member, for which "
                "NetCDF needs a coordinate `realization`"
            )
            if len({each.start for each in copies} - {None}) > 1:
                advice = "choose one of these forecasts with &background forecast_age"
            such = (
                f", such as {first.label} and {other.label}" if first.label != other.label else ""
            )
            raise refusal(
                f"there are {len(copies)} different fields for the "
                f"{QUANTITIES[quantity].description} at {first.time}{such}: {advice}",
                copies,
            )
    return values if points is None else values[points]


def components(speeds: Sequence[Field], directions: Sequence[Field], which: str) -> list[Field]:
    """Return the fields of ``u`` or ``v``. It is they that are interpolated, never a direction."""
    by_forecast: dict[object, list[Field]] = {}
    for each in directions:
        by_forecast.setdefault((each.time, each.start, each.member), []).append(each)
    return [
        replace(
            speed,
            units="m/s",
            # A grid's flag is about components, and models differ on whether directions obey it.
            grid_relative=None if direction[0].grid_relative is not False else False,
            values=partial(_component, speed, direction, "uv".index(which)),
        )
        for speed in speeds
        if (direction := by_forecast.get((speed.time, speed.start, speed.member)))
    ]


def _component(speed: Field, copies: list[Field], which: int, points: Integers | None) -> Floats:
    if speed.grid() is not copies[0].grid():
        raise refusal(f"{speed.label} and {copies[0].label} are not on one grid", [speed, *copies])
    size, direction = _in_si(speed, "speed", points), decoded(copies, "direction", points)
    try:
        parts = wind_components(size, blowing_from(direction, copies[0].sense()))
    except ValueError as error:
        raise refusal(f"{copies[0].label}: {error}", copies) from error
    return np.where(size == 0, 0, parts[which])


def _in_si(field: Field, quantity: str, points: Integers | None) -> Floats:
    """Decode a field. An impossible value is an undeclared mark for missing."""
    wanted = QUANTITIES[quantity]
    values = wanted.units.converted(field.values(points), field.units)
    if values is None:
        unit = f"'{field.units}', which is no known unit for the {wanted.description}"
        raise refusal(f"{field.label} is in {unit}", [field])
    possible = (values >= wanted.least) & (values <= wanted.most)
    if possible.all():
        return values
    if not possible.any() and not np.isnan(values).all():
        if points is not None:
            return _in_si(field, quantity, None)[points]
        raise refusal(
            f"no value of {field.label} is possible for the {wanted.description}: are its "
            f"units, '{field.units}', right?",
            [field],
        )
    return np.where(possible, values, np.nan)
