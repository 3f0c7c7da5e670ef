"""The grid of a CF NetCDF variable."""

import re
from collections.abc import Iterator
from contextlib import suppress
from typing import Any

import netCDF4
import numpy as np

from assimprep.arrays import Floats, floats
from assimprep.background.grids import RectangularGrid
from assimprep.formats.netcdf import attribute
from assimprep.sphere import great_circle_distance

_GEOGRAPHIC = {
    "X": r"lon(gitude)?(_?\d)?|degrees?_?e(ast)?",
    "Y": r"lat(itude)?(_?\d)?|degrees?_?n(orth)?",
}
_PROJECTED = {
    "X": r"x|rlon|grid_longitude|projection_x_coordinate",
    "Y": r"y|rlat|grid_latitude|projection_y_coordinate",
}
_CONFORMAL = "rotated_latitude_longitude|lambert_conformal_conic|.*stereographic|.*mercator"
_MODEL_EARTHS = (6_371_000.0, 6_371_229.0, 6_370_000.0, 6_367_470.0)
_MISPLACED = 0.1  # of a cell


def horizontal_dimensions(dataset: netCDF4.Dataset, variable: Any) -> tuple[str, str] | None:
    """Name a variable's y and x dimensions, if it is a field on a grid."""
    if any(_is(variable, pattern) for pattern in _GEOGRAPHIC.values()):
        return None
    found = {
        axis: name
        for name in variable.dimensions
        for axis in "XY"
        if (
            _is(dataset[name], f"{_GEOGRAPHIC[axis]}|{_PROJECTED[axis]}")
            if name in dataset.variables
            else re.fullmatch(_PROJECTED[axis], name)
        )
    }
    return (found["Y"], found["X"]) if len(found) == 2 else None


def grid_of(dataset: netCDF4.Dataset, variable: Any) -> RectangularGrid:
    """Build a variable's grid. Raises ``ValueError`` if the file does not place it."""
    dimensions = horizontal_dimensions(dataset, variable) or ()
    if not set(dimensions) <= dataset.variables.keys():
        raise ValueError(f"its dimensions {' and '.join(dimensions)} have no coordinate variables")
    y, x = (dataset[name] for name in dimensions)
    named = str(attribute(variable, "grid_mapping")).partition(":")[0]
    mapping = vars(dataset[named]) if named in dataset.variables else {}
    kind = mapping.get("grid_mapping_name", "latitude_longitude")
    if kind == "latitude_longitude":
        if not _is(y, _GEOGRAPHIC["Y"]) or _is(y, "rlat|grid_latitude"):
            raise ValueError("it is on a projected or rotated grid, and has no grid_mapping")
        return RectangularGrid(_axis(x), _axis(y))
    if not re.fullmatch(_CONFORMAL, kind):
        raise ValueError(f"its projection, {kind}, is not a conformal one that assimprep knows")
    grids = [RectangularGrid(_axis(x), _axis(y), crs) for crs in _readings(mapping)]
    if not grids:
        raise ValueError(f"its grid mapping, {named}, is incomplete")
    return _best_placed(grids, dataset, dimensions)


def _is(variable: Any, pattern: str) -> bool:
    marks = [variable.name, *(attribute(variable, name) for name in ("standard_name", "units"))]
    marks += [attribute(variable, "axis")] * (variable.ndim == 1)
    return any(re.fullmatch(pattern, str(mark), re.IGNORECASE) for mark in marks)


def _axis(variable: Any) -> Floats:
    kilometres = re.fullmatch(r"km|kilomet(er|re)s?", str(attribute(variable, "units")))
    return floats(variable[...]) * (1000 if kilometres else 1)


def _readings(mapping: dict[str, Any]) -> Iterator[Any]:
    """Give what the mapping may mean, likeliest first. Many omit the earth's size."""
    import pyproj

    shaped = not mapping.keys().isdisjoint(["earth_radius", "semi_major_axis", "crs_wkt"])
    # Naming the meridian spares pyproj a slow search of its database.
    plain = {"longitude_of_prime_meridian": 0.0} | mapping
    spheres = [] if shaped else [plain | {"earth_radius": radius} for radius in _MODEL_EARTHS]
    strings = [mapping[key] for key in ("proj4", "proj4_string") if key in mapping]
    for reading in [plain, *strings] if shaped else [*strings, *spheres, plain]:
        with suppress(pyproj.exceptions.CRSError, KeyError):
            yield pyproj.CRS(reading) if isinstance(reading, str) else pyproj.CRS.from_cf(reading)


def _best_placed(
    grids: list[RectangularGrid], dataset: netCDF4.Dataset, dimensions: tuple[str, ...]
) -> RectangularGrid:
    """Hold each reading against the file's own latitudes and longitudes, where it has them."""
    own = {
        axis: each
        for each in dataset.variables.values()
        for axis, pattern in _GEOGRAPHIC.items()
        if each.dimensions == dimensions and _is(each, pattern)
    }
    if len(own) < 2:
        return grids[0]
    near_corners = np.ix_([0, 1, -1], [0, 1, -1])
    north, east = (floats(own[axis][...])[near_corners].ravel() for axis in "YX")

    def misplacement(grid: RectangularGrid) -> float:
        x, y = (axis[[0, 1, -1] if len(axis) > 2 else [0, 1, 1]] for axis in (grid.x, grid.y))
        placed = grid.unprojected(*(each.ravel() for each in np.meshgrid(x, y)))
        return float(np.nan_to_num(great_circle_distance(north, east, *placed)).max())

    best = min(grids, key=misplacement)
    if misplacement(best) > _MISPLACED * great_circle_distance(
        north[0], east[0], north[3], east[3]
    ):
        raise ValueError(
            f"its grid mapping puts points {misplacement(best) / 1000:.1f} km from where its own "
            "latitudes and longitudes do"
        )
    return best
