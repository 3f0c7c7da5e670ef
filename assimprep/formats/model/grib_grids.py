"""The grid of a GRIB message."""

from functools import partial
from typing import Any

import eccodes
import numpy as np

from assimprep.arrays import Floats
from assimprep.background.grids import Grid, RectangularGrid, ReducedGrid
from assimprep.formats.model.grib_keys import optional, real, text, whole
from assimprep.formats.model.positions import GridCache, MeshName, fingerprint, grid_at
from assimprep.formats.model.projections import projected_grid

_ROUNDING = 0.002  # degrees: GRIB 1 holds thousandths
_STAGGERED = 0b1110  # flag table 3.4
_SOUTH_POLE, _BIPOLAR = 128, 64  # flag table 3.5


def grid_of(handle: Any, grids: GridCache) -> Grid:
    """Build a message's grid. Raises ``ValueError`` for a kind that is not supported."""
    grid = _of_kind(handle, text(handle, "gridType"), grids)
    if grid.size != whole(handle, "numberOfDataPoints"):
        raise ValueError("it does not have the size of its grid")
    return grid


def mesh_name(handle: Any) -> MeshName:
    """Return the name of ICON's mesh, where the message has it."""
    return MeshName.of(optional(handle, "numberOfGridUsed") or "", text(handle, "uuidOfHGrid"))


def _of_kind(handle: Any, kind: str, grids: GridCache) -> Grid:
    if kind == "unstructured_grid":
        positions = grids.positions_from_other_files(
            (whole(handle, "numberOfDataPoints"),), mesh_name(handle)
        )
        return grids.shared(fingerprint(*positions), lambda: grid_at(*positions))
    if whole(handle, "edition") == 2 and (optional(handle, "scanningMode") or 0) & _STAGGERED:
        raise ValueError(
            "its scanning mode says that it is staggered, with points offset by half a step, "
            "which is not supported: give the wind on an unstaggered grid"
        )
    if kind in ("regular_ll", "regular_gg", "rotated_ll", "rotated_gg"):
        crs = _rotated_pole(handle) if kind.startswith("rotated") else None
        return RectangularGrid(_longitudes(handle), _latitudes(handle, kind), crs)
    if kind in ("reduced_gg", "reduced_ll"):
        return _reduced(handle, kind)
    if kind in ("lambert", "lambert_lam", "polar_stereographic", "mercator"):
        return _projected(handle, kind)
    raise ValueError(
        f"its grid, {kind}, is not one of latitude-longitude, Gaussian, rotated, Lambert, "
        "polar stereographic, Mercator and unstructured"
    )


def _ends(handle: Any, coordinate: str) -> list[float]:
    keys = (f"{coordinate}Of{end}GridPointInDegrees" for end in ("First", "Last"))
    return [real(handle, key) for key in keys]


def _longitudes(handle: Any) -> Floats:
    first, last = _ends(handle, "longitude")
    count = whole(handle, "Ni")
    sense = -1 if whole(handle, "iScansNegatively") else 1
    span = sense * (last - first)
    span = span if span > 0 else span % 360 or 360
    if abs(span - 360 * (count - 1) / count) < _ROUNDING:
        span = 360 * (count - 1) / count
    return first + sense * np.linspace(0, span, count)


def _latitudes(handle: Any, kind: str) -> Floats:
    first, last = _ends(handle, "latitude")
    count = whole(handle, "Nj")
    if bool(whole(handle, "jScansPositively")) != (last > first):
        raise ValueError("its scanning mode contradicts its first and last latitudes")
    if kind.endswith("_ll"):
        return np.linspace(first, last, count)
    gaussian = np.array(list(eccodes.codes_get_gaussian_latitudes(whole(handle, "N"))))
    start = np.abs(gaussian - first).argmin()
    return gaussian[start::-1][:count] if last > first else gaussian[start : start + count]


def _rotated_pole(handle: Any) -> str:
    get = partial(real, handle)
    if get("angleOfRotationInDegrees"):
        raise ValueError("its rotated grid has an angle of rotation, which is not supported")
    return (
        f"+proj=ob_tran +o_proj=longlat +o_lat_p={-get('latitudeOfSouthernPoleInDegrees')} "
        f"+o_lon_p=0 +lon_0={get('longitudeOfSouthernPoleInDegrees')} +R=6371000 +type=crs"
    )


def _reduced(handle: Any, kind: str) -> ReducedGrid:
    if whole(handle, "iScansNegatively"):
        raise ValueError("its reduced rows run westwards, which is not supported")
    latitudes, counts = _latitudes(handle, kind), eccodes.codes_get_long_array(handle, "pl")
    west, east = _ends(handle, "longitude")
    round_the_world = east - west + 1.01 * 360 / counts.max() + _ROUNDING >= 360
    if round_the_world and counts.sum() == whole(handle, "numberOfDataPoints"):
        return ReducedGrid(latitudes[counts > 0], counts[counts > 0], west)
    # Which points of each row lie in a sub-area is a convention best left to ecCodes.
    north, longitudes = (eccodes.codes_get_array(handle, k) for k in ("latitudes", "longitudes"))
    starts = np.flatnonzero(np.diff(north, prepend=np.inf))
    held = np.diff(starts, append=len(north))
    if kind != "reduced_gg":
        raise ValueError("it is a reduced latitude-longitude grid that does not circle the globe")
    rows = np.abs(latitudes[:, None] - north[starts]).argmin(axis=0)
    return ReducedGrid(north[starts], counts[rows], longitudes[starts], held)


def _projected(handle: Any, kind: str) -> RectangularGrid:
    import pyproj

    get = partial(real, handle)
    north, east = (get(f"{each}OfFirstGridPointInDegrees") for each in ("latitude", "longitude"))
    crs = f"{_projection(handle, kind, east)} {_earth(handle)}"
    x, y = pyproj.Proj(crs)(east, north)
    step_x, step_y = (
        abs(get(f"D{axis}InMetres")) for axis in ("ij" if kind == "mercator" else "xy")
    )
    step_x *= -1 if get("iScansNegatively") else 1
    step_y *= 1 if get("jScansPositively") else -1
    grid = projected_grid(x + step_x * np.arange(get("Ni")), y + step_y * np.arange(get("Nj")), crs)
    # Some centres put a meridian in Mercator's orientation. Its last point shows if it is turned.
    if kind == "mercator" and optional(handle, "orientationOfTheGrid"):
        last = _ends(handle, "latitude")[1]
        if abs(grid.y[-1] - last) > abs(grid.y[-1] - grid.y[-2]):
            raise ValueError("its Mercator grid is turned from the equator, which is not supported")
    return grid


def _projection(handle: Any, kind: str, first_longitude: float) -> str:
    """ecCodes's own ``projString`` puts a south polar grid whose LaD is positive in the north."""
    get = partial(real, handle)
    if kind == "mercator":
        return f"+proj=merc +lat_ts={get('LaDInDegrees')} +lon_0={first_longitude}"
    centre = whole(handle, "projectionCentreFlag")
    if centre & _BIPOLAR:
        raise ValueError("its projection is bipolar, which is not supported")
    if kind == "polar_stereographic":
        pole = -1 if centre & _SOUTH_POLE or get("LaDInDegrees") < 0 else 1
        return (
            f"+proj=stere +lat_0={90 * pole} +lat_ts={abs(get('LaDInDegrees')) * pole} "
            f"+lon_0={get('orientationOfTheGridInDegrees')}"
        )
    # WMO's template has Lambert's steps true at LaD. But ecCodes and NCEP's ip library take them
    # as true at the standard parallels, and files are made to be read by those.
    first, second = get("Latin1InDegrees"), get("Latin2InDegrees")
    if centre & _SOUTH_POLE and first + second > 0:
        raise ValueError("its Lambert projection is about the south pole, but cuts the north")
    return f"+proj=lcc +lat_0={first} +lat_1={first} +lat_2={second} +lon_0={get('LoVInDegrees')}"


def _earth(handle: Any) -> str:
    oblate = whole(handle, "earthIsOblate")
    keys = ["earthMajorAxisInMetres", "earthMinorAxisInMetres"] if oblate else ["radius"] * 2
    try:
        major, minor = (real(handle, key) for key in keys)
    except ValueError as error:
        raise ValueError("it gives no size for the earth: set its shapeOfTheEarth") from error
    if not 6.3e6 < minor <= major < 6.4e6:
        raise ValueError(f"its earth has a radius of {minor:,.0f} m: set its shapeOfTheEarth")
    return f"+a={major} +b={minor}"
