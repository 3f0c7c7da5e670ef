"""A model's fields before they are decoded, and how to find a quantity among them."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from assimprep.arrays import Floats
from assimprep.background.grids import Grid
from assimprep.background.quantities import Quantity
from assimprep.errors import InputError

HEIGHT = "m"
"""The ``level_unit`` of a height above the surface. The surface itself is at 0."""

_LISTED = 40


@dataclass(frozen=True)
class Field:
    """One level of one quantity at one time."""

    file: str
    names: tuple[str, ...]
    """What it goes by, in lower case, the usual name first."""
    level: float | None
    level_unit: str
    time: np.datetime64 | None
    units: str
    grid_relative: bool | None
    """Whether a vector component is along the grid's axes; None if the file does not say."""
    grid: Callable[[], Grid]
    """Gives the same object for all fields on one grid."""
    values: Callable[[], Floats]
    """Decodes it, flattened as its grid expects, with NaN for missing."""

    @property
    def label(self) -> str:
        """Its name as a namelist would give it."""
        return self.names[0] + ("" if self.level is None else f":{self.level:g}")


def fields_named(fields: Sequence[Field], name: str) -> list[Field]:
    """Find ``name`` or ``name:level`` as a user gives it. The level may be of any kind."""
    return [each for each in fields if _is(each, name.lower(), any_kind=True)]


def fields_of(fields: Sequence[Field], quantity: Quantity) -> list[Field]:
    """Find a quantity by its usual names."""
    for choice in quantity.names:
        found = [each for each in fields if any(_is(each, name) for name in choice.split())]
        if found:
            return found
    return []


def _is(field: Field, name: str, any_kind: bool = False) -> bool:
    name, _, level = name.partition(":")
    if name not in field.names:
        return False
    if not level:
        return True
    right_kind = any_kind or field.level_unit == HEIGHT
    return right_kind and field.level is not None and abs(field.level - float(level)) < 1e-3


def refusal(cause: str, fields: Sequence[Field]) -> InputError:
    """Make an error that says what the files do hold."""
    levels: dict[str, dict[str, None]] = {}
    for field in fields:
        level = "" if field.level is None else f"{field.level:g} {field.level_unit}"
        levels.setdefault(field.names[0], {})[level] = None
    held = [
        name + (f" ({_some(at, 3)})" if any(at) else "")
        for name, at in sorted(levels.items(), key=lambda each: not _is_wind(each[0]))
    ]
    times = sorted({str(each.time)[:16] for each in fields if each.time is not None})
    files = _some(dict.fromkeys(each.file for each in fields), 5)
    valid = f", valid at {_some(times, 8)}" if times else ""
    return InputError(f"{files}: {cause}. It holds {_some(held, _LISTED)}{valid}")


def _is_wind(name: str) -> bool:
    return name.strip("10m") in ("u", "v") or "wind" in name


def _some(items: Iterable[str], most: int) -> str:
    listed = list(items)
    if len(listed) <= most:
        return ", ".join(listed)
    return f"{', '.join(listed[: most - 1])} ... {listed[-1]}"
