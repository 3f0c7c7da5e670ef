"""Turn winds as a user holds them into the columns of the table."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from assimprep.arrays import MISSING, Array, Floats
from assimprep.cells.columns import Column
from assimprep.conventions.arguments import (
    as_codes,
    as_floats,
    of_shape,
    require_aligned,
)
from assimprep.conventions.times import as_times
from assimprep.errors import suggestion
from assimprep.instruments import SATELLITES, UNNAMED, Instrument, instruments_on, satellite_number
from assimprep.sphere import wrap_longitude
from assimprep.wind import FASTEST_WIND, wind_direction

_UNNUMBERED = 0
_MADE_HERE = {"speed_ambiguity", "direction_ambiguity"}


def columns_of(given: Mapping[str, Any], declared: Mapping[str, Column]) -> dict[str, Array]:
    """Return the columns for the arguments of ``WindCells.from_winds``."""
    given = {name: values for name, values in given.items() if values is not None}
    require_aligned(given)
    latitude, longitude = (as_floats(given.pop(x, None), x) for x in ("latitude", "longitude"))
    shape = latitude.shape or longitude.shape or np.shape(given.get("time", ()))
    speed, direction = _solutions(given, shape)

    def per_cell(values: Array, name: str) -> Array:
        return of_shape(values, shape, name).flatten()

    columns: dict[str, Array] = {
        "time": per_cell(as_times(given.pop("time", None)), "time"),
        "latitude": per_cell(latitude, "latitude"),
        "longitude": wrap_longitude(per_cell(longitude, "longitude")),
        "speed_ambiguity": speed,
        "direction_ambiguity": direction,
    }
    if background := _pair(given, "u_background", "v_background"):
        u, v = (per_cell(values, name) for name, values in background.items())
        columns |= {"model_speed": np.hypot(u, v), "model_direction": wind_direction(u, v)}
    given["satellite"] = _satellites(given.get("satellite", MISSING))
    for name, values in ({"cell": _UNNUMBERED} | given).items():
        if name not in declared.keys() - _MADE_HERE:
            raise TypeError(f"there is no column '{name}'; {suggestion(name, declared)}")
        column = declared[name]
        numbers = as_codes(values, column.codes.meanings if column.codes else {}, name)
        if column.per_ambiguity:
            columns[name] = _per_solution(numbers, shape, name, slots=speed.shape[1])
        else:
            columns[name] = column.filled(per_cell(numbers, name), name)
    columns.setdefault("instrument", instruments_on(columns["satellite"], Instrument.OTHER_KU))
    columns["selected"] = _selected(columns)
    return columns


def _pair(given: dict[str, Any], *names: str) -> dict[str, Floats]:
    found = {name: as_floats(given.pop(name), name) for name in names if name in given}
    if len(found) == 1:
        raise ValueError(f"give both {' and '.join(names)}, not {next(iter(found))} alone")
    return found


def _solutions(given: dict[str, Any], shape: tuple[int, ...]) -> tuple[Floats, Floats]:
    components, polar = _pair(given, "u", "v"), _pair(given, "speed", "direction")
    if bool(components) == bool(polar):
        raise ValueError("give the wind either as u and v, or as speed and direction")
    (name, first), (other_name, second) = (components or polar).items()
    first = _per_solution(first, shape, name)
    second = _per_solution(second, shape, other_name, slots=first.shape[1])
    if components:
        first, second = np.hypot(first, second), wind_direction(first, second)
    for wrong in first[(first < 0) | (first > FASTEST_WIND)][:1]:
        named = "u and v give a speed of" if components else "speed holds"
        raise ValueError(f"{named} {wrong:g}: winds are in m/s, with NaN for missing")
    for wrong in second[np.abs(second) > 360][:1]:
        raise ValueError(f"direction holds {wrong:g}: it is in degrees, with NaN for missing")
    absent = np.isnan(first + second)
    return np.where(absent, np.nan, first), np.where(absent, np.nan, second % 360)


def _per_solution(
    values: Floats, shape: tuple[int, ...], name: str, slots: int | None = None
) -> Floats:
    if values.ndim == 0 or values.shape == shape:
        values = np.broadcast_to(values, shape)[..., None]
    if values.shape[:-1] != shape or values.shape[-1] != (slots or max(values.shape[-1], 1)):
        counts = [1, "k"] if slots is None else [slots]
        shapes = (str(shape if k == 1 else (*shape, k)) for k in counts)
        expected = " or ".join(shapes).replace("'", "")
        found = values.shape[:-1] if values.shape[-1] == 1 and values.ndim > 1 else values.shape
        raise ValueError(f"{name} has the shape {found}, where {expected} is needed")
    return values.reshape(-1, values.shape[-1]).copy()


def _satellites(values: ArrayLike) -> Floats:
    given = np.asarray(values)
    words = np.unique(given.astype(str)).tolist() if given.dtype.kind in "OUS" else []
    codes = {row.name.lower(): number for number, row in SATELLITES.items()} | {UNNAMED: MISSING}
    codes |= {word: number for word in words if (number := satellite_number(word)) != MISSING}
    return as_codes(values, codes, "satellite")


def _selected(columns: Mapping[str, Array]) -> Array:
    present = ~np.isnan(columns["speed_ambiguity"])
    if "selected" in columns:
        if (columns["selected"] >= present.shape[1]).any():
            raise ValueError(f"selected counts from 0, so it must be below {present.shape[1]}")
        return columns["selected"]
    likelihood = np.nan_to_num(columns.get("probability", 0.0))
    return np.where(present.any(axis=1), np.where(present, likelihood, -1).argmax(axis=1), MISSING)
