"""The grid of a CF variable: its horizontal dimensions, and the variables that place them."""

import re
from collections.abc import Iterable, Iterator, Mapping
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from assimprep.arrays import Floats
from assimprep.background.curvilinear import CurvilinearGrid
from assimprep.background.grids import Grid, RectangularGrid, axis_direction
from assimprep.conventions.units import ANGLE, LENGTH, Units
from assimprep.formats.model import dialects, projections
from assimprep.formats.model.dialects import wrf_x_axis
from assimprep.formats.model.positions import (
    Coordinate,
    GridCache,
    MeshName,
    Positions,
    fingerprint,
    grid_at,
)
from assimprep.formats.netcdf import Dataset, Index, Variable

_NAMES = {
    "latitude": r"lat(itude)?s?(_?\d|_rho)?|xlat(_m)?|latcell|[ct]lat"
    r"|(nav_|geo|grid)lat(_\d+)?|grid_latt",
    "longitude": r"lon(gitude)?s?(_?\d|_rho)?|xlong(_m)?|loncell|[ct]lon"
    r"|(nav_|geo|grid)lon(_\d+)?|grid_lont",
}
_UNITS = {"latitude": r"degrees?[_ ]?n(orth)?", "longitude": r"degrees?[_ ]?e(ast)?"}
_ROTATED = r"r(lat|lon)(_?\d)?|grid_(latitude|longitude)"
_AXES = (
    r"y(_?\d|c)?|rlat(_?\d)?|grid_latitude|projection_y_coordinate|south_north|grid_yt|ny|j",
    r"x(_?\d|c)?|rlon(_?\d)?|grid_longitude|projection_x_coordinate|west_east|grid_xt|nx|i",
)
_MESH = r"n?_?cells?(_\d)?|values|rgrid"

Pair = tuple[Variable, Variable]

_SURELY_METRES = 250  # a step that is too long for kilometres


class Georeference(NamedTuple):
    """How a variable lies on the earth."""

    dimensions: tuple[str, ...]
    """Its y and x dimensions, or the one of a mesh."""
    axes: Pair | None
    """A coordinate for y and one for x."""
    positions: Pair | None
    """A latitude and a longitude for every point."""
    mapping: str


class Georeferences:
    """Finds the layout of each variable of one source."""

    def __init__(self, dataset: Dataset) -> None:
        self._dataset = dataset
        self._positions = {
            coordinate: sorted(
                (each for each in dataset.variables.values() if is_position(each, coordinate)),
                key=lambda each: not re.fullmatch(_NAMES[coordinate], each.name, re.IGNORECASE),
            )
            for coordinate in _NAMES
        }

    def of(self, variable: Variable) -> Georeference | None:
        """Return a variable's layout, if it is a field."""
        if variable.kind not in "iufb" or any(
            variable in each for each in self._positions.values()
        ):
            return None
        mapping = variable.text("grid_mapping").partition(":")[0]
        axes = self._axes(variable)
        for north, east in self.pairs(self._dataset.listed(variable)):
            if north.sizes.keys() <= variable.sizes.keys() and (dimensions := self.across(north)):
                if axes and tuple(next(iter(each.sizes)) for each in axes) != dimensions:
                    continue
                return Georeference(dimensions, axes, (north, east), mapping)
        if axes:
            return Georeference(tuple(next(iter(each.sizes)) for each in axes), axes, None, mapping)
        dimensions = (
            self._by_name(variable)
            or tuple(name for name in variable.sizes if re.fullmatch(_MESH, name, re.IGNORECASE))[
                :1
            ]
        )
        return Georeference(dimensions, None, None, mapping) if dimensions else None

    def pairs(self, preferred: Iterable[Variable] = ()) -> Iterator[Pair]:
        """Yield each latitude with the longitude that has its dimensions."""
        first = set(preferred)
        norths, easts = (
            sorted(x, key=lambda each: each not in first) for x in self._positions.values()
        )
        for north in norths:
            for east in easts:
                if north.sizes == east.sizes:
                    yield north, east
                    break

    def across(self, position: Variable) -> tuple[str, ...]:
        """Return the horizontal dimensions of a latitude, which may change with time too."""
        if axes := self._axes(position):
            return tuple(next(iter(each.sizes)) for each in axes)
        rest = [name for name in position.sizes if not re.search("time", name, re.IGNORECASE)]
        return self._by_name(position) or tuple(rest[-2:])

    def _by_name(self, variable: Variable) -> tuple[str, ...]:
        found = [
            next((name for name in variable.sizes if re.fullmatch(axis, name, re.IGNORECASE)), "")
            for axis in _AXES
        ]
        return tuple(found) if all(found) else ()

    def _axes(self, variable: Variable) -> Pair | None:
        listed = [
            *self._dataset.listed(variable),
            *(x for each in self._positions.values() for x in each),
        ]
        lines = [x for x in listed if len(x.sizes) == 1 and x.sizes.keys() <= variable.sizes.keys()]
        found = []
        for coordinate, pattern, letter in zip(_NAMES, _AXES, "YX", strict=True):
            geographic = [each for each in lines if is_position(each, coordinate)]
            other = [each for each in lines if each.goes_by(pattern) or each.text("axis") == letter]
            found.append([*geographic, *other])
        y, x = (next(iter(each), None) for each in found)
        return (y, x) if y and x and y.sizes.keys() != x.sizes.keys() else None


def is_position(variable: Variable, coordinate: str) -> bool:
    """Return whether a variable holds true latitudes, or true longitudes."""
    if variable.kind not in "iuf" or re.search("bnds|bounds|vertices", variable.name):
        return False
    if variable.name in ("clat", "clon"):  # ICON gives them the standard names of a rotated grid
        return variable.name[1:] == coordinate[:3]
    in_degrees = re.fullmatch(_UNITS[coordinate], variable.text("units"), re.IGNORECASE)
    return bool(variable.goes_by(_NAMES[coordinate]) or in_degrees) and not variable.goes_by(
        _ROTATED
    )


def grid_of(
    dataset: Dataset, variable: Variable, layout: Georeference, at: Index, grids: GridCache
) -> Grid:
    """Build a variable's grid. Raises ``ValueError`` if the files do not place it."""
    holder = dataset.variables.get(layout.mapping)
    mapping = holder.attributes if holder else {}
    kind = str(mapping.get("grid_mapping_name", ""))
    positions = layout.positions and [_degrees(x, at, layout.dimensions) for x in layout.positions]
    dialects.check_cfgrib(dataset, variable, positions)
    # rioxarray calls its axes x and y, and may say only in the mapping that they are degrees.
    geographic = are_geographic(layout) or (kind == "latitude_longitude" and "crs_wkt" in mapping)
    if layout.axes and geographic and kind.startswith("rotated"):
        if layout.axes[0].text("standard_name") == "latitude":
            raise ValueError("its mapping is a rotated pole, but its axes are true latitudes")
        geographic = False
    if layout.axes and geographic and not positions:
        return _on_meridians(dataset, layout.axes, grids)
    conformal = bool(re.fullmatch(projections.CONFORMAL, kind))
    x_axis = None
    if layout.axes and mapping and not geographic and (conformal or not positions):
        grid, cells = _projected(mapping, layout.axes, positions)
        if grid and conformal and cells <= projections.MISPLACED:
            return grids.shared((fingerprint(grid.x, grid.y), str(grid.crs)), lambda: grid)
        if grid:
            # The map is a little out, as a wrong earth or rounding makes it, or does not keep
            # angles. It still has the best word on where u points.
            own, rows = grid.coordinates(), (len(grid.y), len(grid.x))
            positions = positions or [each.reshape(rows) for each in own]
            x_axis = axis_direction(grid, *own).reshape(rows) if conformal else None
        elif not positions:
            raise ValueError(f"its grid mapping, {layout.mapping}, is incomplete or unknown")
    shape = tuple(variable.sizes[name] for name in layout.dimensions)
    if not positions and (reduced := dialects.reduced_by_cdo(dataset, variable, shape)):
        return grids.shared(fingerprint(reduced.latitudes, reduced.counts * 1.0), lambda: reduced)
    try:
        latitude, longitude = positions or grids.positions_from_other_files(
            shape, mesh_name(dataset)
        )
    except ValueError as error:
        raise ValueError(
            f"it has no grid_mapping, and {error}" if layout.axes else error
        ) from error
    if layout.positions and x_axis is None:
        x_axis = wrf_x_axis(dataset, layout.positions[0], at, layout.dimensions)
    build = partial(_by_positions, dataset, layout, latitude, longitude, x_axis)
    stated = () if x_axis is None else (x_axis,)
    return grids.shared(fingerprint(latitude, longitude, *stated), build)


def positions_in(dataset: Dataset, layouts: Georeferences) -> list[Positions]:
    """List the positions that may place another file's fields."""
    found: dict[tuple[object, ...], Positions] = {}
    coordinates: tuple[Coordinate, ...] = ("latitude", "longitude")
    for pair in layouts.pairs():
        dimensions = layouts.across(pair[0])
        shape = tuple(pair[0].sizes[name] for name in dimensions)
        others = [name for name in pair[0].sizes if name not in dimensions]
        for coordinate, variable in zip(coordinates, pair, strict=True):
            for end in (0, -1)[: 1 + bool(others)]:  # a nest that moves can place no other file
                read = partial(_degrees, variable, dict.fromkeys(others, end), dimensions)
                own = Positions(dataset.name, coordinate, shape, mesh_name(dataset), read)
                found.setdefault((coordinate, shape, end), own)
    return list(found.values())


def mesh_name(dataset: Dataset) -> MeshName:
    """Return the name of ICON's mesh, where the file has it."""
    return MeshName.of(
        *(dataset.attributes.get(x, "") for x in ("number_of_grid_used", "uuidOfHGrid"))
    )


def are_geographic(layout: Georeference) -> bool:
    """FV3 gives the units of a position to axes that only count its points."""
    if not layout.axes:
        return False
    y, x = layout.axes
    if x.name == "grid_xt" and np.array_equal(x.numbers(), np.arange(x.sizes[x.name]) + 1):
        return False
    return is_position(y, "latitude") and is_position(x, "longitude")


def _on_meridians(dataset: Dataset, axes: Pair, grids: GridCache) -> Grid:
    y, x = (_degrees(each) for each in axes)
    if np.abs(y).max() > 90.001:
        raise ValueError(f"its latitudes, {axes[0].name}, go beyond the poles")
    if not (project := projections.wrf_projection(dataset.attributes)):
        return grids.shared((fingerprint(x, y), "None"), lambda: RectangularGrid(x, y))
    # WRF's winds may still follow its map after a tool has moved them to this grid.
    east, north = np.meshgrid(x, y)
    return grids.shared(
        (fingerprint(x, y), project.srs),
        lambda: CurvilinearGrid(
            north, east, -project.get_factors(east, north).meridian_convergence
        ),
    )


def _projected(
    mapping: Mapping[str, Any], axes: Pair, positions: list[Floats] | None
) -> tuple[RectangularGrid | None, float]:
    """Return the mapping's best reading, and how many cells it is from the file's own positions."""
    rotated = mapping.get("grid_mapping_name") == "rotated_latitude_longitude"
    factors = [_factor(each, ANGLE if rotated else LENGTH) for each in axes]
    y, x = (each.numbers() * factor for each, factor in zip(axes, factors, strict=True))
    if not (rotated or axes[1].text("units")) and np.ptp(x) < _SURELY_METRES * (len(x) - 1):
        if positions:
            return None, 0
        raise ValueError(f"its coordinate {axes[1].name} has no units")
    grids = (
        projections.projected_grid(x / unit, y / unit, crs)
        for crs in projections.readings(mapping, factors[1])
        for unit in [projections.metres_in_unit(crs)]
    )
    if not positions:
        if grid := next(grids, None):
            dialects.check_cdo(grid, mapping)
        return grid, 0
    placed = [(grid, projections.misplacement(grid, *positions)) for grid in grids]
    best, cells = min(placed, key=lambda each: each[1], default=(None, 0))
    if cells > 1:
        raise ValueError(
            f"its grid mapping puts points {cells:.1f} cells from where its own latitudes and "
            "longitudes do"
        )
    return best, cells


def _by_positions(
    dataset: Dataset,
    layout: Georeference,
    latitude: Floats,
    longitude: Floats,
    x_axis: Floats | None,
) -> Grid:
    if latitude.ndim == 1:
        return grid_at(latitude, longitude)
    if x_axis is not None:
        return CurvilinearGrid(latitude, longitude, x_axis)
    plain = projections.wrf_grid(dataset.attributes, latitude, longitude) or grid_at(
        latitude, longitude
    )
    x_falls = layout.axes and (np.diff(layout.axes[1].numbers()) < 0).all()
    if x_falls and isinstance(plain, CurvilinearGrid):  # u points towards the previous column
        along_rows = axis_direction(plain, latitude.ravel(), longitude.ravel())
        return CurvilinearGrid(latitude, longitude, along_rows.reshape(plain.shape) + 180)
    return plain


def _degrees(variable: Variable, at: Index | None = None, order: tuple[str, ...] = ()) -> Floats:
    return variable.numbers(at, order) * _factor(variable, ANGLE)


def _factor(variable: Variable, kind: Units) -> float:
    units = variable.text("units")
    conversion = kind.conversion("" if units == "1" else units)
    if conversion is None:
        raise ValueError(f"its coordinate {variable.name} is in '{units}', which does not fit it")
    return conversion[0]
