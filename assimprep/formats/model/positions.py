"""The grids of all the model's files: each made once, and placed by another file if need be."""

import hashlib
from collections.abc import Callable, Hashable
from typing import Literal, NamedTuple

import numpy as np

from assimprep.arrays import Floats
from assimprep.background.curvilinear import CurvilinearGrid
from assimprep.background.grids import Grid, RectangularGrid, ReducedGrid, is_monotonic, unwrapped
from assimprep.background.mesh import MeshGrid
from assimprep.sphere import wrap_longitude

Coordinate = Literal["latitude", "longitude"]

NO_POSITIONS = "add the file that has them, such as the model's grid file, to &background files"

_ROUNDING = 1e-5  # degrees
_PACKING = 0.01  # degrees: what GRIB may lose of a position


class MeshName(NamedTuple):
    """How ICON tells its meshes apart. A part that is not given is empty."""

    number: str = ""
    uuid: str = ""

    @classmethod
    def of(cls, number: object, uuid: object) -> "MeshName":
        """Take them as GRIB or NetCDF spells them."""
        return cls(str(number).strip().lstrip("0"), str(uuid).replace("-", "").lower().strip("0"))

    def may_be(self, other: "MeshName") -> bool:
        """Return whether nothing sets the two apart."""
        return all(a == b or not (a and b) for a, b in zip(self, other, strict=True))


class Positions(NamedTuple):
    """Latitudes or longitudes in one file that may place the fields of another."""

    file: str
    coordinate: Coordinate
    shape: tuple[int, ...]
    mesh: MeshName
    degrees: Callable[[], Floats]


class GridCache:
    """Gives the same object for the same grid, so that its weights are made once."""

    def __init__(self) -> None:
        self.positions: list[Positions] = []
        self._grids: dict[Hashable, Grid] = {}

    def shared(self, key: Hashable, build: Callable[[], Grid]) -> Grid:
        """Return the grid with this key, building it the first time."""
        if key not in self._grids:
            self._grids[key] = build()
        return self._grids[key]

    def positions_from_other_files(
        self, shape: tuple[int, ...], mesh: MeshName
    ) -> tuple[Floats, Floats]:
        """Find the positions of a grid whose own file lacks them."""
        return self._positions_for("latitude", shape, mesh), self._positions_for(
            "longitude", shape, mesh
        )

    def _positions_for(
        self, coordinate: Coordinate, shape: tuple[int, ...], mesh: MeshName
    ) -> Floats:
        fitting = [
            each
            for each in self.positions
            if (each.coordinate, each.shape) == (coordinate, shape) and each.mesh.may_be(mesh)
        ]
        points = " by ".join(f"{size:,}" for size in shape) + " points"
        if mesh.number:
            points += f" of mesh number {mesh.number}"
        if not fitting:
            raise ValueError(f"it has no {coordinate}s for its {points}: {NO_POSITIONS}")
        first = fitting[0].degrees()
        for other in fitting[1:]:
            if (np.abs(wrap_longitude(other.degrees() - first)) > _PACKING).any():
                files = " and ".join(dict.fromkeys([fitting[0].file, other.file]))
                raise ValueError(f"there are different {coordinate}s for its {points}, in {files}")
        return first


def fingerprint(*arrays: Floats) -> Hashable:
    """Return a key for these coordinates."""
    return tuple(
        (each.shape, hashlib.sha1(np.ascontiguousarray(each).data, usedforsecurity=False).digest())
        for each in arrays
    )


def grid_at(latitude: Floats, longitude: Floats) -> Grid:
    """Return the simplest grid that has these positions, as rows and columns or as a list."""
    if latitude.ndim == 1:
        return _in_rows(latitude, longitude) or MeshGrid(latitude, longitude)
    return _rectangular(latitude, longitude) or CurvilinearGrid(latitude, longitude)


def _rectangular(latitude: Floats, longitude: Floats) -> Grid | None:
    x, y = unwrapped(longitude[0]), latitude[:, 0]
    fits = is_monotonic(x) and is_monotonic(y) and _near(latitude, y[:, None])
    return RectangularGrid(x, y) if fits and _near(longitude, x) else None


def _in_rows(latitude: Floats, longitude: Floats) -> Grid | None:
    """Recognise rows of latitude, which is how cfgrib gives a reduced or a Mercator grid."""
    starts = np.flatnonzero(np.diff(latitude, prepend=np.inf))
    counts = np.diff(starts, append=len(latitude))
    if counts.min() == counts.max() > 1:
        return _rectangular(*(each.reshape(len(starts), -1) for each in (latitude, longitude)))
    if not is_monotonic(latitude[starts]) or counts.min() < 4:
        return None
    grid = ReducedGrid(latitude[starts], counts, longitude[starts])
    return grid if _near(grid.coordinates()[1], longitude, 10 * _ROUNDING) else None


def _near(degrees: Floats, others: Floats, within: float = _ROUNDING) -> bool:
    if abs(wrap_longitude(degrees.flat[-1] - others.flat[-1])) > within:  # spares most the rest
        return False
    return bool((np.abs(wrap_longitude(degrees - others)) <= within).all())
