"""The grid of a GRIB message."""

from functools import partial
from typing import Any

import eccodes
import numpy as np

from assimprep.arrays import Floats
from assimprep.background.grids import Grid, RectangularGrid, ReducedGrid

_ROUNDING = 0.002  # degrees: GRIB 1 holds thousandths


def optional(handle: Any, key: str, default: Any) -> Any:
    """Give a key that not every message has."""
    return eccodes.codes_get(handle, key) if eccodes.codes_is_defined(handle, key) else default


def grid_of(handle: Any) -> Grid:
    """Build a message's grid. Raises ``ValueError`` for a kind that is not supported."""
    kind = eccodes.codes_get_string(handle, "gridType")
    if kind in ("regular_ll", "regular_gg", "rotated_ll", "rotated_gg"):
        crs = _rotated_pole(handle) if kind.startswith("rotated") else None
        return RectangularGrid(_longitudes(handle), _latitudes(handle, kind), crs)
    if kind in ("reduced_gg", "reduced_ll"):
        return _reduced(handle, kind)
    if kind in ("lambert", "lambert_lam", "polar_stereographic"):
        return _projected(handle)
    raise ValueError(
        f"its grid, {kind}, is not one of latitude-longitude, Gaussian, rotated, Lambert and "
        "polar stereographic"
    )


def in_grid_order(handle: Any, values: Floats) -> Floats:
    """Put values in rows that all run the same way."""
    by_column = optional(handle, "jPointsAreConsecutive", 0)
    alternating = optional(handle, "alternativeRowScanning", 0)
    if not by_column and not alternating:
        return values
    lines = values.reshape(-1, eccodes.codes_get_long(handle, "Nj" if by_column else "Ni"))
    if alternating:
        lines[1::2] = lines[1::2, ::-1].copy()
    return (lines.T if by_column else lines).ravel()


def _ends(handle: Any, coordinate: str) -> list[float]:
    keys = (f"{coordinate}Of{end}GridPointInDegrees" for end in ("First", "Last"))
    return [eccodes.codes_get_double(handle, key) for key in keys]


def _longitudes(handle: Any) -> Floats:
    first, last = _ends(handle, "longitude")
    count = eccodes.codes_get_long(handle, "Ni")
    sense = -1 if eccodes.codes_get_long(handle, "iScansNegatively") else 1
    span = sense * (last - first)
    span = span if span > 0 else span % 360 or 360
    if abs(span - 360 * (count - 1) / count) < _ROUNDING:
        span = 360 * (count - 1) / count
    return first + sense * np.linspace(0, span, count)


def _latitudes(handle: Any, kind: str) -> Floats:
    first, last = _ends(handle, "latitude")
    count = eccodes.codes_get_long(handle, "Nj")
    if bool(eccodes.codes_get_long(handle, "jScansPositively")) != (last > first):
        raise ValueError("its scanning mode contradicts its first and last latitudes")
    if kind.endswith("_ll"):
        return np.linspace(first, last, count)
    gaussian = np.array(list(eccodes.codes_get_gaussian_latitudes(eccodes.codes_get(handle, "N"))))
    start = np.abs(gaussian - first).argmin()
    return gaussian[start::-1][:count] if last > first else gaussian[start : start + count]


def _rotated_pole(handle: Any) -> str:
    get = partial(eccodes.codes_get_double, handle)
    if get("angleOfRotationInDegrees"):
        raise ValueError("its rotated grid has an angle of rotation, which is not supported")
    return (
        f"+proj=ob_tran +o_proj=longlat +o_lat_p={-get('latitudeOfSouthernPoleInDegrees')} "
        f"+o_lon_p=0 +lon_0={get('longitudeOfSouthernPoleInDegrees')} +R=6371000 +type=crs"
    )


def _reduced(handle: Any, kind: str) -> ReducedGrid:
    if eccodes.codes_get_long(handle, "iScansNegatively"):
        raise ValueError("its reduced rows run westwards, which is not supported")
    latitudes, counts = _latitudes(handle, kind), eccodes.codes_get_long_array(handle, "pl")
    west, east = _ends(handle, "longitude")
    round_the_world = east - west + 1.01 * 360 / counts.max() + _ROUNDING >= 360
    if round_the_world and counts.sum() == eccodes.codes_get_long(handle, "numberOfDataPoints"):
        return ReducedGrid(latitudes[counts > 0], counts[counts > 0], west)
    # Which points of each row lie in a sub-area is a convention best left to ecCodes.
    north, longitudes = (eccodes.codes_get_array(handle, k) for k in ("latitudes", "longitudes"))
    starts = np.flatnonzero(np.diff(north, prepend=np.inf))
    held = np.diff(starts, append=len(north))
    if kind != "reduced_gg":
        raise ValueError("it is a reduced latitude-longitude grid that does not circle the globe")
    rows = np.abs(latitudes[:, None] - north[starts]).argmin(axis=0)
    return ReducedGrid(north[starts], counts[rows], longitudes[starts], held)


def _projected(handle: Any) -> RectangularGrid:
    import pyproj

    get = partial(eccodes.codes_get_double, handle)
    crs = eccodes.codes_get_string(handle, "projString")
    x, y = pyproj.Proj(crs)(
        get("longitudeOfFirstGridPointInDegrees"), get("latitudeOfFirstGridPointInDegrees")
    )
    step_x = abs(get("DxInMetres")) * (-1 if get("iScansNegatively") else 1)
    step_y = abs(get("DyInMetres")) * (1 if get("jScansPositively") else -1)
    return RectangularGrid(
        x + step_x * np.arange(get("Nx")), y + step_y * np.arange(get("Ny")), crs
    )
