"""Check the arrays that a caller gives. A refusal is a ``ValueError`` that names the argument."""

from collections.abc import Mapping
from datetime import datetime
from itertools import combinations
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from assimprep.arrays import Array, Booleans, Floats, Integers, Times, floats
from assimprep.conventions.directions import sense_of
from assimprep.conventions.times import as_times
from assimprep.conventions.units import DIRECTION, LATITUDE, LONGITUDE, SPEED
from assimprep.errors import suggestion
from assimprep.sphere import wrap_longitude

Date = str | int | datetime | np.datetime64

_UNITS = {
    **dict.fromkeys(["u", "v", "speed"], (SPEED, "m/s")),
    "direction": (DIRECTION, "degrees that the wind blows from"),
    "latitude": (LATITUDE, "degrees north"),
    "longitude": (LONGITUDE, "degrees east"),
}
_PLACES = 9  # of a degree: finer than any position, coarser than the rounding of 359.1 - 360


def as_floats(values: ArrayLike, name: str) -> Floats:
    """Return an argument as floats, with NaN for what a masked array hides.

    A wind or a position, which is known by the argument's name, must not say that it is in other
    units than ours, as a ``DataArray`` can.
    """
    if hasattr(values, "attrs") or hasattr(values, "units"):
        require_convention(values, name)
    try:
        if np.asarray(values).dtype.kind not in "mMc":
            return floats(values)
    except (TypeError, ValueError):
        pass
    raise ValueError(f"{name} must be numbers, in rows of equal length")


def each_as_floats(**arguments: ArrayLike) -> list[Floats]:
    """Return arguments that are paired by position, each as ``as_floats`` does."""
    require_aligned(arguments)
    return [as_floats(values, name) for name, values in arguments.items()]


def of_one_shape(**arguments: ArrayLike) -> list[Floats]:
    """Return the arguments as floats of one shape. A single number may stand for all."""
    given = dict(zip(arguments, each_as_floats(**arguments), strict=True))
    shapes = [(name, values.shape) for name, values in given.items() if values.shape]
    for name, shape in shapes:
        if shape != shapes[0][1]:
            raise ValueError(f"{name} has the shape {shape}, but {shapes[0][0]} has {shapes[0][1]}")
    return list(np.broadcast_arrays(*given.values()))


def require_convention(values: object, name: str) -> None:
    """Refuse a wind or position whose labels say that it is not in m/s, or degrees "from".

    It is not converted, since arithmetic can leave the old labels on a converted array.
    """
    attributes = getattr(values, "attrs", {})
    units = str(attributes.get("units") or getattr(values, "units", ""))
    quantity = name.removeprefix("model_").partition("_")[0]
    if quantity in _UNITS and _UNITS[quantity][0].conversion(units) != (1, 0):
        raise ValueError(f"{name} has the units '{units}': convert it to {_UNITS[quantity][1]}")
    if quantity == "direction" and sense_of("", attributes, "from") != "from":
        raise ValueError(f"{name} says that it is not in degrees that the wind blows from")


def require_aligned(arguments: Mapping[str, Any]) -> None:
    """Refuse arrays of xarray or pandas whose labels say that they do not pair up by position."""
    arguments = {name: x for name, x in arguments.items() if _labels(x)}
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
    """Return the pandas index of each axis, or None."""
    if hasattr(values, "dims"):
        return [getattr(values, "indexes", {}).get(each) for each in values.dims]
    return list(getattr(values, "axes", []))


def _reordered(first: Any, second: Any) -> bool:
    if first is None or second is None or first.equals(second):
        return False
    return len(first) == len(second) and set(first) == set(second)


def of_shape(values: Array, shape: tuple[int, ...], name: str) -> Array:
    """Return a value for each point, from that or from one for all or one for each row."""
    by_row = len(shape) == 2 and values.shape in (shape[:1], (shape[0], 1))
    if values.ndim and values.shape != shape and not by_row:
        raise ValueError(f"{name} has the shape {values.shape}, but the positions have {shape}")
    return np.broadcast_to(values.reshape(-1, 1) if by_row else values, shape)


def as_codes(values: Any, codes: Mapping[str, int], name: str) -> Floats:
    """Return numbers, from numbers or from the names in ``codes``."""
    given = np.asarray(values)
    if given.dtype.kind not in "OUS":
        return as_floats(values, name)
    words, places = np.unique(given.astype(str), return_inverse=True)
    for word in set(words.tolist()) - codes.keys():
        raise ValueError(f"{name} '{word}' is unknown; {suggestion(word, codes)}")
    return floats([codes[word] for word in words])[places].reshape(given.shape)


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
        """Return another argument's value at each point."""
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
    """Return three arrays of one shape. One value may stand for all."""
    north, east = of_one_shape(latitude=latitude, longitude=longitude)
    for name, degrees, most in (("latitude", north, 90), ("longitude", east, 720)):
        if (beyond := np.abs(degrees) > most).any():
            raise ValueError(
                f"{name} holds {degrees[beyond][0]:g}, which is not from -{most} to {most} "
                "degrees. Latitude comes first, and a missing value is NaN"
            )
    seconds = as_times(time)
    shape = north.shape or seconds.shape
    north, east = (np.broadcast_to(degrees, shape) for degrees in (north, east))
    return north, east, of_shape(seconds, shape, "time")


def within(name: str, value: Any, least: float, most: float, unit: str = "") -> float:
    """Require one number in a range."""
    if not isinstance(value, int | float | np.integer | np.floating) or not least <= value <= most:
        allowed = f"from {least:g} to {most:g} {unit}".rstrip()
        raise ValueError(f"{name} must be a number {allowed}, not {value!r}")
    return float(value)


def one_time(name: str, value: Date) -> np.datetime64:
    """Return an analysis time to the second. It may also be written YYYYMMDDHH."""
    given = as_times(str(value) if isinstance(value, int | np.integer) else value, name)
    if given.shape or np.isnat(given):
        raise ValueError(f"{name} must be one date and time, such as '2021061403'")
    return given.flat[0]
