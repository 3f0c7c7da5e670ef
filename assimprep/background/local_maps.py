"""Flat maps round places, on which a grid that is given by its positions is interpolated."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from assimprep.arrays import Booleans, Floats, Integers
from assimprep.background.interpolation import Interpolation, from_corners
from assimprep.conventions.arguments import each_as_floats
from assimprep.sphere import wrap_longitude

if TYPE_CHECKING:
    pass

Plane = NDArray[np.complexfloating[Any, Any]]
"""Points on a map, in earth radii: east is real and north imaginary."""

ON_EDGE = 1e-3  # of a cell: positions are rounded, and the outermost points must still count
ON_POINT = 1e-9
SAME_POINT = 1e-6  # earth radii, or 6 m: as near as single precision places a point
_POLAR = 80.0  # degrees
_SWING = 0.2  # radians that north may turn across a cell on a map of latitude and longitude


@dataclass(frozen=True)
class LocalMaps:
    """A flat map for each place, with the place at its origin.

    A map's axes are longitude and latitude, so a field that is linear in those comes out
    exactly. Near a pole, where no smooth field is, the map is polar stereographic.
    """

    latitude: Floats
    longitude: Floats
    polar: Booleans

    @classmethod
    def around(cls, latitude: Floats, longitude: Floats, cell_size: Floats) -> Self:
        """Choose each place's map, given the size of the cells there in earth radii."""
        swing = cell_size * np.tan(np.radians(np.abs(latitude)))
        return cls(latitude, longitude, (np.abs(latitude) > _POLAR) | (swing > _SWING))

    def __getitem__(self, rows: Integers) -> "LocalMaps":
        return LocalMaps(self.latitude[rows], self.longitude[rows], self.polar[rows])

    def plot(self, latitude: Floats, longitude: Floats) -> Plane:
        """Put points, of the shape (place, point), each on its place's map."""
        own = self.latitude[:, None]
        east = np.radians(wrap_longitude(longitude - self.longitude[:, None]))
        plotted = np.empty(east.shape, complex)
        plotted.real, plotted.imag = east * np.cos(np.radians(own)), np.radians(latitude - own)
        own, east = own[self.polar], east[self.polar]
        pole = np.sign(own)
        radius, own_radius = (
            np.tan(np.radians(90 - pole * each) / 2) for each in (latitude[self.polar], own)
        )
        seen = radius * np.sin(east) + 1j * pole * (own_radius - radius * np.cos(east))
        plotted[self.polar] = seen * 2 / (1 + own_radius**2)
        return plotted

    def turn(self, longitude: Floats) -> Floats:
        """Return the angle in radians from each place's east anticlockwise to its points' east."""
        pole = np.sign(self.latitude) * self.polar
        return np.radians(longitude - self.longitude[:, None]) * pole[:, None]


@dataclass(frozen=True)
class Corners:
    """Four grid points for each place, their weights, and the radians by which their winds turn.

    A place outside the grid has no weights.
    """

    points: Integers
    weights: Floats
    turn: Floats

    @classmethod
    def outside(cls, places: int) -> Self:
        """Start with every place outside."""
        return cls(np.zeros((places, 4), np.int32), np.zeros((places, 4)), np.zeros((places, 4)))

    @property
    def inside(self) -> Booleans:
        """Which places have weights."""
        return np.asarray(self.weights.any(axis=1))

    def put(self, rows: Integers, points: Integers, weights: Floats, turn: Floats) -> None:
        """Give these places up to four corners. One that all but lacks weight may be missing."""
        weights = np.where(weights < ON_POINT, 0, weights)
        where = rows, slice(points.shape[1])
        self.points[where], self.turn[where] = points, turn
        self.weights[where] = weights / weights.sum(axis=1, keepdims=True)

    def interpolation(self, size: int) -> Interpolation:
        """Build the matrices, for a grid of ``size`` points."""
        turned = np.flatnonzero(self.turn.any(axis=1))
        return from_corners(self.points, self.weights, size, self.inside, turned, self.turn[turned])


def known_positions(latitude: ArrayLike, longitude: ArrayLike) -> tuple[Floats, Floats]:
    """Return positions in degrees, with NaN in both where either is masked or impossible."""
    north, east = each_as_floats(latitude=latitude, longitude=longitude)
    if north.shape != east.shape:
        raise ValueError(f"latitudes have the shape {north.shape}, but longitudes {east.shape}")
    known = (np.abs(north) <= 90.0001) & (np.abs(east) <= 720)
    return np.where(known, north.clip(-90, 90), np.nan), np.where(known, east, np.nan)


def batches(rows: Integers, points_each: int) -> list[Integers]:
    """Split places into runs whose arrays stay in the processor's cache."""
    length = max(100_000 // points_each, 1)
    return [rows[start : start + length] for start in range(0, len(rows), length)]


def neighbours_together(latitude: Floats, longitude: Floats) -> Integers:
    """List the places that have a position, in an order that makes a search of a tree quick."""
    known = np.flatnonzero(~np.isnan(latitude))
    return known[np.argsort(np.floor(latitude[known]) * 360 + wrap_longitude(longitude[known]))]


def cross(first: Plane, second: Plane) -> Floats:
    """Return the signed area of the parallelogram on two vectors."""
    return first.real * second.imag - first.imag * second.real
