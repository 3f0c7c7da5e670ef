"""Swaths of cells under circular orbits."""

from typing import NamedTuple

import numpy as np

from assimprep.arrays import Floats
from assimprep.cells import WindCells
from assimprep.instruments import SATELLITES
from assimprep.sphere import EARTH_RADIUS, east_and_north, positions

_DAY = 86400.0  # the earth turns once a solar day under a sun-synchronous orbit
_EPOCH = np.datetime64("2000-01-01T00:00:00")


class Platform(NamedTuple):
    """A satellite's orbit, and the cells of its product."""

    satellite: int
    inclination: float
    period: float
    """Seconds."""
    node_hour: float
    """Local solar time at the ascending node."""
    phase: float
    """Orbits completed at the start of 2000."""
    cell_size: float
    across: tuple[float, ...]
    """Each cell's distance to the right of the ground track, in metres."""
    pencil_beam: bool = False


def _cells_at(first: float, count: int, spacing: float) -> tuple[float, ...]:
    return tuple((first + spacing * np.arange(count)).tolist())


_ASCAT_CELLS = _cells_at(-872e3, 21, 25e3) + _cells_at(372e3, 21, 25e3)

METOP_B = Platform(3, 98.7, 6081.7, 21.5, 0.0, 25e3, _ASCAT_CELLS)
METOP_C = METOP_B._replace(satellite=5, phase=0.5)
HY_2B = Platform(503, 99.34, 6267.0, 18.0, 0.2, 50e3, _cells_at(-925e3, 38, 50e3), True)
QUIKSCAT = Platform(281, 98.6, 6060.0, 6.0, 0.0, 25e3, _cells_at(-937.5e3, 76, 25e3), True)


class Swath(NamedTuple):
    """Cells without winds yet, and how the radar sees them."""

    platform: Platform
    cells: WindCells
    across: Floats
    heading: Floats
    """The direction of flight at each cell, in degrees clockwise from north."""


def swath(platform: Platform, start: np.datetime64, minutes: float) -> Swath:
    """Lay out the rows that a satellite flies over, at right angles to its ground track."""
    rows_per_orbit = round(2 * np.pi * EARTH_RADIUS / platform.cell_size)
    row_seconds = platform.period / rows_per_orbit
    first = int(np.ceil((start - _EPOCH) / np.timedelta64(1, "s") / row_seconds))
    rows = first + np.arange(round(minutes * 60 / row_seconds))
    seconds = rows * row_seconds

    nadir = _nadir(platform, seconds)
    forward = _nadir(platform, seconds + 0.5) - _nadir(platform, seconds - 0.5)
    forward /= np.linalg.norm(forward, axis=-1, keepdims=True)
    right = np.cross(forward, nadir)
    angle = np.array(platform.across)[:, None] / EARTH_RADIUS
    latitude, longitude = positions(nadir[:, None] * np.cos(angle) + right[:, None] * np.sin(angle))
    east, north = (
        (axis * forward[:, None]).sum(-1) for axis in east_and_north(latitude, longitude)
    )

    width = len(platform.across)
    orbit, row = np.divmod(
        np.repeat(rows, width) + round(platform.phase * rows_per_orbit), rows_per_orbit
    )
    cells = WindCells(
        time=_EPOCH + np.repeat(seconds, width).astype("m8[s]"),
        latitude=latitude.ravel(),
        longitude=longitude.ravel(),
        satellite=platform.satellite,
        instrument=SATELLITES[platform.satellite].instrument,
        orbit=orbit,
        cell=np.tile(np.arange(1, width + 1), len(rows)),
        cell_size=platform.cell_size,
    ).replace(row=row + 1 if platform.pencil_beam else None)
    heading = np.degrees(np.arctan2(east, north)).ravel() % 360
    return Swath(platform, cells, np.tile(platform.across, len(rows)), heading)


def _nadir(platform: Platform, seconds: Floats) -> Floats:
    along = 2 * np.pi * (seconds / platform.period + platform.phase)
    node = 2 * np.pi * (platform.node_hour / 24 - seconds / _DAY)
    tilt = np.radians(platform.inclination)
    x, y = np.cos(along), np.sin(along) * np.cos(tilt)
    return np.stack(
        [
            x * np.cos(node) - y * np.sin(node),
            x * np.sin(node) + y * np.cos(node),
            np.sin(along) * np.sin(tilt),
        ],
        axis=-1,
    )
