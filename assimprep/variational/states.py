"""A caller's state as one plain array, and results with the caller's labels put back."""

from __future__ import annotations

import re
from typing import Any, NamedTuple

import numpy as np

from assimprep.arrays import Floats
from assimprep.conventions.arguments import (
    as_floats,
    each_as_floats,
    require_aligned,
    require_convention,
)
from assimprep.conventions.units import PRESSURE
from assimprep.sphere import great_circle_distance
from assimprep.variational.checks.diagnosis import listed

_NAMES = {
    "u": r"(10)?u(?![a-z])|u(grd|wnd|wind|as)|eastward|x_wind",
    "v": r"(10)?v(?![a-z])|v(grd|wnd|wind|as)|northward|y_wind",
    "pressure": r".*(pres|slp|msl)|s?p(?![a-z])",
}
_HECTOPASCALS = 850, 1100
_ROUNDED_PLACE = 2e3  # metres


class Places(NamedTuple):
    """Where a state's fields are given, in degrees and in one shape."""

    latitude: Floats
    longitude: Floats
    labels: Any
    """The latitude as the caller gave it."""


def places(latitude: Any, longitude: Any) -> Places:
    """Return checked positions, from arrays of one shape or from the two axes of an xarray grid."""
    axes = [getattr(each, "dims", ()) for each in (latitude, longitude)]
    if len(axes[0]) == len(axes[1]) == 1 and axes[0] != axes[1]:
        import xarray

        latitude, longitude = xarray.broadcast(latitude, longitude)
    north, east = each_as_floats(latitude=latitude, longitude=longitude)
    if not north.ndim or east.shape not in ((), (1,), north.shape):
        raise ValueError(
            "latitude and longitude must be arrays of one shape, but have the shapes "
            f"{north.shape} and {east.shape}. For a grid, use np.meshgrid(..., indexing='ij')"
        )
    if not ((np.abs(north) <= 90) & np.isfinite(east)).all():
        raise ValueError("latitude and longitude must be lists of possible positions")
    return Places(north, np.broadcast_to(east, north.shape), latitude)


class Layout:
    """How a caller holds a state: as an array, a ``DataArray``, a list of them or a ``Dataset``."""

    def __init__(self, state: Any, name: str) -> None:
        self._given, self.fields = state, _labelled_fields(state)
        if len(dimensions := {field.dims for field in self.fields}) > 1:
            raise ValueError(
                f"the fields of the {name} have the dimensions {sorted(dimensions, key=str)}: "
                "select fields that have the same ones, in the same order"
            )
        require_aligned({f"field {at} of the {name}": x for at, x in enumerate(self.fields)})
        plain = self.fields if hasattr(state, "data_vars") else state
        self.values = np.array(as_floats(plain, name))
        if len(bad := np.flatnonzero(~np.isfinite(self.values))):
            where = listed(bad, self.values.shape)
            raise ValueError(f"the {name} must be finite everywhere, but is not at {where}")

    def alike(self, state: Any, name: str) -> Floats:
        """Return the values of another state, which must be laid out as the background is."""
        if hasattr(state, "data_vars") and hasattr(self._given, "data_vars"):
            if set(state.data_vars) != set(names := list(self._given.data_vars)):
                raise ValueError(f"the {name} must have the background's variables, {names}")
            state = state[names]
        other = Layout(state, name)
        if other.values.shape != self.values.shape:
            raise ValueError(
                f"the {name} has the shape {other.values.shape}, not {self.values.shape}"
            )
        if _is_array(self._given) and _is_array(state):
            require_aligned({"the background": self._given, f"the {name}": state})
        elif self.fields and other.fields:
            require_aligned({"the background": self.fields[0], f"the {name}": other.fields[0]})
        return other.values

    def labelled(self, values: Floats, *, is_state: bool = False) -> Any:
        """Return values as the caller holds a state. An error or increment keeps only the units."""
        if _is_array(self._given):
            return _like(self._given, values, is_state)
        if not self.fields:
            return values
        fields = [_like(*pair, is_state) for pair in zip(self.fields, values, strict=True)]
        if hasattr(self._given, "data_vars"):
            return self._given.assign({field.name: field for field in fields})
        return fields

    def require_wind_and_pressure(self) -> None:
        """Refuse labels or values that deny that this is u, v and any pressure."""
        for field, expected in zip(self.fields, _NAMES, strict=False):
            name = str(field.attrs.get("standard_name") if field.name is None else field.name)
            said = (each for each, known in _NAMES.items() if re.match(known, name.lower()))
            if next(said, expected) != expected:
                raise ValueError(
                    f"the background has '{name}' where {expected} belongs: "
                    "give u, v and any pressure, in that order"
                )
            if expected != "pressure":
                require_convention(field, expected)
            elif not _is_array(self._given):  # fields in one array cannot have units of their own
                as_pascals(field, "the background's pressure")
        if len(self.values) > 2:
            as_pascals(self.values[2], "the background's pressure")

    def require_places(self, given: Places) -> None:
        """Refuse labels that say that the fields are at other places, or in another order."""
        for field in self.fields[:1]:
            require_aligned({"latitude": given.labels, "the state": field})
            if (own := own_places(field)) and not same_places(*own, *given[:2]):
                raise ValueError(
                    "the state's own latitude and longitude are not the places that were given, "
                    "in the same order"
                )


def own_places(field: Any) -> list[Floats]:
    """Return the latitude and longitude of each value of a ``DataArray``, if it has them."""
    for names in ("latitude", "longitude"), ("lat", "lon"):
        if set(names) <= set(field.coords):
            return [field[x].broadcast_like(field).transpose(*field.dims).values for x in names]
    return []


def same_places(*positions: Floats, within: float = _ROUNDED_PLACE) -> bool:
    """Return whether two pairs of latitudes and longitudes differ by at most some metres."""
    return not (great_circle_distance(*positions) > within).any()


def as_pascals(pressure: Any, name: str) -> Floats:
    """Return a pressure as floats, unless its units or its size say that it is not in Pa."""
    units = str(getattr(pressure, "attrs", {}).get("units") or getattr(pressure, "units", ""))
    if PRESSURE.conversion(units) != (1, 0):
        raise ValueError(f"{name} has the units '{units}': convert it to Pa")
    values = as_floats(pressure, name)
    known = values[~np.isnan(values)]
    if known.size and _HECTOPASCALS[0] < known.min() and known.max() < _HECTOPASCALS[1]:
        raise ValueError(f"{name} is about {known.mean():.0f}, which looks like hPa: give it in Pa")
    return values


def _is_array(thing: Any) -> bool:
    return hasattr(thing, "dims") and not hasattr(thing, "data_vars")


def _labelled_fields(state: Any) -> list[Any]:
    """Return the fields that have labels. Of one array, u, v and pressure are all that matter."""
    if hasattr(state, "data_vars"):
        return list(state.data_vars.values())
    if _is_array(state) and state.ndim > 1:
        names = state.indexes.get(state.dims[0], range(len(state)))
        return [field.rename(name) for field, name in zip(state[:3], names, strict=False)]
    is_list = isinstance(state, list | tuple) and all(map(_is_array, state))
    return list(state) if is_list else []


def _like(array: Any, values: Floats, is_state: bool) -> Any:
    """A copy would keep the packing of the caller's file, which may not hold the new values."""
    kept = {key: value for key, value in array.attrs.items() if is_state or key == "units"}
    return type(array)(values, array.coords, array.dims, array.name, kept)
