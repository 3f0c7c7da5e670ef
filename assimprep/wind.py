"""Wind vectors as components and as speed and direction."""

import numpy as np
from numpy.typing import ArrayLike

from assimprep.arrays import Floats

FASTEST_WIND = 100.0  # m/s: twice what any model function gives, so a value above is damage


def wind_components(speed: ArrayLike, direction: ArrayLike) -> tuple[Floats, Floats]:
    """Return the eastward and northward wind, from the direction it blows from, in degrees.

    >>> u, v = wind_components(10.0, 270.0)
    >>> round(float(u), 6), round(float(v), 6)
    (10.0, 0.0)
    """
    angle = np.radians(direction)
    against = np.negative(speed)
    return against * np.sin(angle), against * np.cos(angle)


def wind_direction(u: ArrayLike, v: ArrayLike) -> Floats:
    """Return the direction that the wind blows from, in degrees clockwise from north.

    >>> float(wind_direction(0.0, -5.0))
    0.0
    """
    return (np.degrees(np.arctan2(u, v)) + 180.0) % 360.0


def direction_difference(first: ArrayLike, second: ArrayLike) -> Floats:
    """Return the turn from the second direction to the first, in [-180, 180) degrees.

    >>> float(direction_difference(10.0, 350.0))
    20.0
    """
    return (np.subtract(first, second) + 180.0) % 360.0 - 180.0
