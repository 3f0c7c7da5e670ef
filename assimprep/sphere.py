"""Geometry on a spherical earth. Angles are degrees and distances metres."""

import numpy as np
from numpy.typing import ArrayLike

from assimprep.arrays import Floats

EARTH_RADIUS = 6_371_000.0


def wrap_longitude(longitude: ArrayLike) -> Floats:
    """Bring longitudes into [-180, 180), leaving those already there untouched.

    >>> wrap_longitude([180.0, 359.0, 12.3]).tolist()
    [-180.0, -1.0, 12.3]
    """
    degrees = np.asarray(longitude, dtype=float)
    wrapped = degrees - 360.0 * np.floor((degrees + 180.0) / 360.0)
    return np.where(wrapped < -180.0, wrapped + 360.0, wrapped)


def great_circle_distance(
    latitude: ArrayLike, longitude: ArrayLike, other_latitude: ArrayLike, other_longitude: ArrayLike
) -> Floats:
    """Return the distance between points by the haversine formula.

    >>> round(float(great_circle_distance(0, 179.5, 0, -179.5)))
    111195
    """
    north, other_north = np.radians(latitude), np.radians(other_latitude)
    east = np.radians(np.subtract(longitude, other_longitude))
    haversine = (
        np.sin((north - other_north) / 2) ** 2
        + np.cos(north) * np.cos(other_north) * np.sin(east / 2) ** 2
    )
    return 2 * EARTH_RADIUS * np.arcsin(np.sqrt(np.clip(haversine, 0.0, 1.0)))


def chord(distance: float) -> float:
    """Return the straight distance between two unit vectors this far apart along the surface."""
    return 2 * float(np.sin(min(distance / EARTH_RADIUS, np.pi) / 2))


def unit_vectors(latitude: ArrayLike, longitude: ArrayLike) -> Floats:
    """Return positions as earth-centred unit vectors, along a new last axis."""
    north, east = np.broadcast_arrays(np.radians(latitude), np.radians(longitude))
    from_axis = np.cos(north)
    return np.stack([from_axis * np.cos(east), from_axis * np.sin(east), np.sin(north)], axis=-1)


def positions(vectors: Floats) -> tuple[Floats, Floats]:
    """Return the latitude and longitude that earth-centred vectors point at."""
    x, y, z = np.moveaxis(vectors, -1, 0)
    return np.degrees(np.arctan2(z, np.hypot(x, y))), wrap_longitude(np.degrees(np.arctan2(y, x)))


def east_and_north(latitude: ArrayLike, longitude: ArrayLike) -> tuple[Floats, Floats]:
    """Return the local eastward and northward unit vectors, earth-centred."""
    north, east = np.broadcast_arrays(np.radians(latitude), np.radians(longitude))
    sin_east, cos_east, sin_north = np.sin(east), np.cos(east), np.sin(north)
    return (
        np.stack([-sin_east, cos_east, np.zeros_like(east)], axis=-1),
        np.stack([-sin_north * cos_east, -sin_north * sin_east, np.cos(north)], axis=-1),
    )
