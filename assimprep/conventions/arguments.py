"""Check the arrays that a caller gives. A refusal is a ``ValueError`` that names the argument."""

import re
from collections.abc import Mapping
from contextlib import suppress
from datetime import UTC, date, datetime
from itertools import combinations
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from assimprep.arrays import Array, Booleans, Floats, Integers, Times, floats
from assimprep.errors import suggestion
from assimprep.sphere import wrap_longitude

_UNIT = "M8[s]"
_DAY = re.compile(r"\d{4}-?\d\d-?\d\d")
_METRES_A_SECOND = re.compile(r"m(et(er|re)s?)?(p|per)?s(ec(ond)?)?1?")

Date = str | int | datetime | np.datetime64

_PLACES = 9  # of a degree: finer than any position, coarser than the rounding of 359.1 - 360


def as_floats(values: ArrayLike, name: str) -> Floats:
    """Give floats, with NaN for what a masked array hides."""
    try:
        if np.asarray(values).dtype.kind not in "mMc":
            return floats(values)
    except (TypeError, ValueError):
        pass
    raise ValueError(f"{name} must be numbers, in rows of equal length")


def require_convention(values: object, name: str) -> None:
    """Refuse a wind that says it is not in m/s or degrees "from", as a ``DataArray`` can."""
    units = str(getattr(values, "units", ""))
    letters = re.sub(r"[\W_]", "", units.lower())
    if name.startswith("direction"):
        if letters.startswith("rad") or "_to_" in str(getattr(values, "standard_name", "")):
            raise ValueError(f"{name} says that it is not in degrees that the wind blows from")
    elif name.split("_")[0] in ("u", "v", "speed") and not _METRES_A_SECOND.fullmatch(
        letters or "ms"
    ):
        raise ValueError(f"{name} has the units '{units}': convert it to m/s")


def require_aligned(arguments: Mapping[str, Any]) -> None:
    """Refuse arrays of xarray or pandas whose labels say that they do not pair up by position."""
    dimensions = {name: getattr(values, "dims", ()) for name, values in arguments.items()}
    north, east = (set(dimensions.get(name, ())) for name in ("latitude", "longitude"))
    for one, other in combinations(arguments, 2):
        first, second = dimensions[one], dimensions[other]
        moved = any(first.index(each) != second.index(each) for each in {*first} & {*second})
        gridded = {one, other} == {"latitude", "longitude"} and north and east and north != east
        if moved or gridded:
            raise ValueError(
                f"{other} has the dimensions {second}, but {one} has {first}: give them the "
                "same ones in the same order, as xarray.broadcast does"
            )
        if any(map(_reordered, _labels(arguments[one]), _labels(arguments[other]))):
            raise ValueError(
                f"{other} has the labels of {one} in another order: sort them alike, or give "
                "NumPy arrays to pair them by position"
            )


def _labels(values: Any) -> list[Any]:
    """Give the pandas index of each axis, or None."""
    if hasattr(values, "dims"):
        return [getattr(values, "indexes", {}).get(each) for each in values.dims]
    return list(getattr(values, "axes", []))


def _reordered(first: Any, second: Any) -> bool:
    if first is None or second is None or first.equals(second):
        return False
    return len(first) == len(second) and set(first) == set(second)


def as_times(values: Any, name: str = "time") -> Times:
    """Give UTC times to the second, from NumPy's, pandas's, Python's or ISO 8601 text.

    >>> print(as_times(["2021-06-14T05:00+02:00", None]).astype(str))
    ['2021-06-14T03:00:00' 'NaT']
    """
    given = np.asarray(values)
    if given.dtype.kind == "M":
        times = given.astype(_UNIT)
    elif given.dtype.kind in "OUS" or not given.size:
        items = given.ravel().tolist()
        parsed = {item: _one_time(item, name) for item in set(items)}
        times = np.array([parsed[item] for item in items], _UNIT).reshape(given.shape)
    else:
        raise _undated(name, given.flat[0])
    if isinstance(values, np.ma.MaskedArray):
        times[np.ma.getmaskarray(values)] = "NaT"
    return times


def of_shape(values: Array, shape: tuple[int, ...], name: str) -> Array:
    """Give a value for each point, from that or from one for all or one for each row."""
    by_row = len(shape) == 2 and values.shape in (shape[:1], (shape[0], 1))
    if values.ndim and values.shape != shape and not by_row:
        raise ValueError(f"{name} has the shape {values.shape}, but the positions have {shape}")
    return np.broadcast_to(values.reshape(-1, 1) if by_row else values, shape)


def as_codes(values: Any, codes: Mapping[str, int], name: str) -> Floats:
    """Give numbers, from numbers or from the names in ``codes``."""
    given = np.asarray(values)
    if given.dtype.kind not in "OUS":
        return as_floats(values, name)
    words, places = np.unique(given.astype(str), return_inverse=True)
    for word in set(words.tolist()) - codes.keys():
        raise ValueError(f"{name} '{word}' is unknown; {suggestion(word, codes)}")
    return floats([codes[word] for word in words])[places].reshape(given.shape)


def _one_time(item: object, name: str) -> np.datetime64:
    if isinstance(item, bytes):
        item = item.decode(errors="replace")
    if item is None or item != item or str(item) in ("", "NaT"):
        return np.datetime64("NaT", "s")
    if isinstance(item, str) and _DAY.match(item.strip()):
        spelt = re.sub(r"^(\d{8})(\d+)$", r"\1T\2", item.strip())
        with suppress(ValueError):
            item = datetime.fromisoformat(spelt)
    if isinstance(item, datetime) and item.tzinfo:
        item = item.astimezone(UTC).replace(tzinfo=None)
    if not isinstance(item, date | np.datetime64):
        raise _undated(name, item)
    return np.datetime64(item).astype(_UNIT)


def _undated(name: str, example: object) -> ValueError:
    return ValueError(
        f"{name} must hold dates with times, as datetime64, datetime or ISO 8601 text such as "
        f"'2021-06-14T03:00', not {example}"
    )


class Points(NamedTuple):
    """The observations that have a time and a place, as flat arrays."""

    latitude: Floats
    longitude: Floats
    time: Times
    """Whole seconds."""
    exact_time: Times
    """With any fractions of a second, to break ties."""
    rows: Integers
    """Where they are in the flattened input."""
    shape: tuple[int, ...]
    """Of the input."""

    def numbers(self, name: str, values: ArrayLike) -> Floats:
        """Give another argument's value at each point."""
        return of_shape(as_floats(values, name), self.shape, name).ravel()[self.rows]

    def only(self, these: Booleans) -> "Points":
        """Leave out the other points."""
        return Points._make([*(column[these] for column in self[:-1]), self.shape])

    def answer(self, values: Array, otherwise: float) -> Array:
        """Put a value for each point back in the shape and order of the input."""
        whole = np.full(self.shape, otherwise, values.dtype)
        whole.put(self.rows, values)
        return whole


def points(
    latitude: ArrayLike, longitude: ArrayLike, time: ArrayLike, **others: ArrayLike
) -> Points:
    """Check positions and times, and leave out those that are missing.

    ``others`` are the arguments that ``numbers`` will be given.
    """
    require_aligned({"latitude": latitude, "longitude": longitude, "time": time} | others)
    north, east, seconds = positions_and_times(latitude, longitude, time)
    exact = np.asarray(time) if np.asarray(time).dtype.kind == "M" else seconds
    east = wrap_longitude(wrap_longitude(east).round(_PLACES))
    rows = np.flatnonzero(~(np.isnan(north + east) | np.isnat(seconds)))
    columns = north, east, seconds, of_shape(exact, north.shape, "time")
    return Points._make([*(column.ravel()[rows] for column in columns), rows, north.shape])


def positions_and_times(
    latitude: ArrayLike, longitude: ArrayLike, time: ArrayLike
) -> tuple[Floats, Floats, Times]:
    """Give three arrays of one shape. One value may stand for all."""
    north, east = as_floats(latitude, "latitude"), as_floats(longitude, "longitude")
    for name, degrees, most in (("latitude", north, 90), ("longitude", east, 720)):
        if (beyond := np.abs(degrees) > most).any():
            raise ValueError(
                f"{name} holds {degrees[beyond][0]:g}, which is not from -{most} to {most} "
                "degrees. Latitude comes first, and a missing value is NaN"
            )
    if north.shape and east.shape and north.shape != east.shape:
        raise ValueError(f"longitude has the shape {east.shape}, but latitude has {north.shape}")
    seconds = as_times(time)
    shape = north.shape or east.shape or seconds.shape
    north, east = (np.broadcast_to(degrees, shape) for degrees in (north, east))
    return north, east, of_shape(seconds, shape, "time")


def within(name: str, value: Any, least: float, most: float, unit: str = "") -> float:
    """Require one number in a range."""
    if not isinstance(value, int | float | np.integer | np.floating) or not least <= value <= most:
        allowed = f"from {least:g} to {most:g} {unit}".rstrip()
        raise ValueError(f"{name} must be a number {allowed}, not {value!r}")
    return float(value)


def one_time(name: str, value: Date) -> np.datetime64:
    """Give an analysis time to the second. It may also be written YYYYMMDDHH."""
    given = as_times(str(value) if isinstance(value, int | np.integer) else value, name)
    if given.shape or np.isnat(given):
        raise ValueError(f"{name} must be one date and time, such as '2021061403'")
    return given.flat[0]
