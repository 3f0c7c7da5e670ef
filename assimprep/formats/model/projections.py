"""Map projections as CF and WRF describe them, and grids on them."""

import re
from collections.abc import Iterator, Mapping
from contextlib import suppress
from typing import Any

import numpy as np

from assimprep.arrays import Floats
from assimprep.background.grids import RectangularGrid, is_monotonic
from assimprep.sphere import great_circle_distance

CONFORMAL = "rotated_latitude_longitude|lambert_conformal_conic|.*stereographic|.*mercator"
_MODEL_EARTHS = (6_371_000.0, 6_371_229.0, 6_370_000.0, 6_367_470.0)
_SHAPES = ("earth_radius", "semi_major_axis", "reference_ellipsoid_name", "crs_wkt", "spatial_ref")
_MERIDIANS = (
    "longitude_of_central_meridian",
    "longitude_of_projection_origin",
    "straight_vertical_longitude_from_pole",
)
_WRF_EARTH = 6_370_000
MISPLACED = 0.1  # of a cell


def projected_grid(x: Floats, y: Floats, crs: Any) -> RectangularGrid:
    """Build a grid. One on Mercator's map is on latitudes and longitudes, which have no seam."""
    import pyproj

    grid = RectangularGrid(x, y, crs)
    method = pyproj.CRS(crs).coordinate_operation
    if method is None or not method.method_name.startswith("Mercator"):
        return grid
    longitudes = grid.unprojected(x, np.full(len(x), y[0]))[1]
    return RectangularGrid(longitudes, grid.unprojected(np.full(len(y), x[0]), y)[0])


def readings(mapping: Mapping[str, Any], metres: float) -> Iterator[Any]:
    """Yield what a CF grid mapping may mean, likeliest first. Many omit the earth's size.

    ``metres`` is the length of the axes' unit, which is that of the false origin too.
    """
    import pyproj

    plain = _spelt_out(mapping, metres)
    shaped = not mapping.keys().isdisjoint(_SHAPES)
    spheres = [] if shaped else [plain | {"earth_radius": radius} for radius in _MODEL_EARTHS]
    strings = [mapping[key] for key in ("proj4", "proj4_string") if key in mapping]
    for reading in [plain, *strings] if shaped else [*strings, *spheres, plain]:
        with suppress(pyproj.exceptions.CRSError, KeyError):
            if isinstance(reading, str):
                yield pyproj.CRS(reading)
            elif _is_complete(reading):
                yield pyproj.CRS.from_cf(reading)


def metres_in_unit(crs: Any) -> float:
    """Return the length of a projection's own unit, which a PROJ string may make a kilometre."""
    return 1.0 if crs.is_geographic else float(crs.axis_info[0].unit_conversion_factor)


def misplacement(grid: RectangularGrid, latitude: Floats, longitude: Floats) -> float:
    """Return how far a grid is from these positions, in cells, at its edges and its middle."""
    rows, columns = (np.unique([0, 1, size // 2, size - 1]) for size in latitude.shape)
    north, east = (each[np.ix_(rows, columns)] for each in (latitude, longitude))
    placed = grid.unprojected(*np.meshgrid(grid.x[columns], grid.y[rows]))
    cell = great_circle_distance(placed[0][0, 0], placed[1][0, 0], placed[0][1, 1], placed[1][1, 1])
    known = np.abs(north) <= 90
    with np.errstate(invalid="ignore"):
        apart = great_circle_distance(north, east, *placed)[known] * np.sqrt(2) / cell
    return float(np.nan_to_num(apart, nan=np.inf).max(initial=0))


def wrf_grid(
    attributes: Mapping[str, Any], latitude: Floats, longitude: Floats
) -> RectangularGrid | None:
    """Lay WRF's positions on its Lambert or polar map, if they fit.

    The axes come from the positions, since the attributes do not follow a crop or a moving nest.
    """
    if not (project := wrf_projection(attributes)):
        return None
    x, y = project(longitude[0], latitude[0])[0], project(longitude[:, 0], latitude[:, 0])[1]
    if not (np.isfinite([*x, *y]).all() and is_monotonic(x) and is_monotonic(y)):
        return None
    grid = RectangularGrid(x, y, project.srs)
    return grid if misplacement(grid, latitude, longitude) < MISPLACED else None


def wrf_projection(attributes: Mapping[str, Any]) -> Any:
    """Return the Lambert or polar map that WRF's attributes describe, or None."""
    if not attributes.keys() >= {"MAP_PROJ", "TRUELAT1", "STAND_LON"}:
        return None
    import pyproj

    with suppress(KeyError, ValueError, pyproj.exceptions.ProjError):
        first = float(attributes["TRUELAT1"])
        second = float(attributes.get("TRUELAT2", first))
        shape = {
            1: f"lcc +lat_0={first} +lat_1={first} +lat_2={second if abs(second) < 90 else first}",
            2: f"stere +lat_0={np.copysign(90, first)} +lat_ts={first}",
        }[int(attributes["MAP_PROJ"])]
        return pyproj.Proj(f"+proj={shape} +lon_0={attributes['STAND_LON']} +R={_WRF_EARTH}")
    return None


def _spelt_out(mapping: Mapping[str, Any], metres: float) -> dict[str, Any]:
    """Put a mapping in the words that pyproj reads rightly."""
    # Naming the prime meridian spares pyproj a slow search of its database.
    plain = {"longitude_of_prime_meridian": 0.0, **mapping}
    for key in plain.keys() & {"false_easting", "false_northing"}:
        plain[key] = float(plain[key]) * metres
    if meridians := [plain[key] for key in _MERIDIANS if key in plain]:
        plain = dict.fromkeys(_MERIDIANS, meridians[0]) | plain
    parallels = np.ravel(plain.get("standard_parallel", [])).astype(float)
    if plain.get("grid_mapping_name") == "lambert_conformal_conic" and len(parallels) == 1:
        # Given one parallel, pyproj puts the origin on it, wherever the file has it.
        plain["standard_parallel"] = [parallels[0]] * 2
        plain.setdefault("latitude_of_projection_origin", parallels[0])
    if plain.get("grid_mapping_name") == "polar_stereographic" and len(parallels):
        # pyproj tells the pole by the parallel's sign alone.
        pole = plain.setdefault("latitude_of_projection_origin", np.copysign(90, parallels[0]))
        plain["standard_parallel"] = np.copysign(parallels[0], float(pole))
    if (
        plain.keys().isdisjoint(["semi_minor_axis", "inverse_flattening"])
        and "semi_major_axis" in plain
    ):
        plain["earth_radius"] = plain.pop("semi_major_axis")
    if "earth_radius" in plain and float(plain["earth_radius"]) < 7000:  # THREDDS once wrote km
        plain["earth_radius"] = float(plain["earth_radius"]) * 1000
    return plain


def _is_complete(mapping: Mapping[str, Any]) -> bool:
    """pyproj takes 0 for an origin that is left out, and 1 for a scale."""
    kind, keys = str(mapping.get("grid_mapping_name")), " ".join(mapping)
    if re.search("crs_wkt|spatial_ref", keys) or kind == "rotated_latitude_longitude":
        return True
    needs = [_MERIDIANS[0]]
    if kind not in ("mercator", "sinusoidal"):
        needs.append("latitude_of_projection_origin")
    if re.fullmatch(CONFORMAL, kind):
        needs.append("standard_parallel|scale_factor")
    return all(re.search(each, keys) for each in needs)
