"""Faults that neighbouring cells share and that no flag shows, for simulated or real winds."""

from collections.abc import Callable

import numpy as np

from assimprep.arrays import Booleans, Floats
from assimprep.cells import WindCells, is_ku_band
from assimprep.sphere import great_circle_distance

Fault = Callable[[WindCells, np.random.Generator], tuple[WindCells, Booleans]]
"""Returns the cells with a fault, and a mask of those that it has spoilt."""

_PASS_SECONDS = 600
_PATCHES = 8
_PATCH_RADIUS, _RAIN_RADIUS = 100e3, 250e3
_STRIP_SECONDS = 11  # 75 km along the track


def turned_pass(cells: WindCells, random: np.random.Generator) -> tuple[WindCells, Booleans]:
    """Turn ten minutes of a satellite by 90°."""
    spoilt = _stretch(cells, random, _PASS_SECONDS)
    return _changed(cells, spoilt, cells.speed_ambiguity, cells.direction_ambiguity + 90)


def scaled_pass(cells: WindCells, random: np.random.Generator) -> tuple[WindCells, Booleans]:
    """Double the speeds in ten minutes of a satellite."""
    spoilt = _stretch(cells, random, _PASS_SECONDS)
    return _changed(cells, spoilt, 2 * cells.speed_ambiguity, cells.direction_ambiguity)


def turned_patches(cells: WindCells, random: np.random.Generator) -> tuple[WindCells, Booleans]:
    """Turn some patches of 100 km radius by 135°."""
    spoilt = _patches(cells, np.isfinite(cells.speed), random, _PATCH_RADIUS)
    return _changed(cells, spoilt, cells.speed_ambiguity, cells.direction_ambiguity + 135)


def ice_edges(cells: WindCells, random: np.random.Generator) -> tuple[WindCells, Booleans]:
    """Let strips of 75 km read as ice does: as a strong wind from one direction."""
    spoilt = np.zeros(len(cells), dtype=bool)
    for _ in range(_PATCHES // 2):
        strip = _stretch(cells, random, _STRIP_SECONDS)
        speed = random.normal(random.uniform(12, 18), 0.5, (len(cells), 1))
        turn = random.normal(random.uniform(0, 360), 4, len(cells)) - cells.direction
        same = speed + 0 * cells.speed_ambiguity, cells.direction_ambiguity + turn[:, None]
        cells, spoilt = _changed(cells, strip, *same)[0], spoilt | strip
    return cells, spoilt


def wide_rain(cells: WindCells, random: np.random.Generator) -> tuple[WindCells, Booleans]:
    """Add the echo of heavy rain to areas of 250 km radius, in Ku band if there is any."""
    has_wind = np.isfinite(cells.speed)
    exposed = has_wind & is_ku_band(cells)
    spoilt = _patches(cells, exposed if exposed.any() else has_wind, random, _RAIN_RADIUS)
    echo = random.normal(13, 1, (len(cells), 1))
    return _changed(cells, spoilt, np.hypot(cells.speed_ambiguity, echo), cells.direction_ambiguity)


FAULTS: dict[str, Fault] = {
    each.__name__: each for each in (turned_pass, scaled_pass, turned_patches, ice_edges, wide_rain)
}


def _stretch(cells: WindCells, random: np.random.Generator, seconds: int) -> Booleans:
    has_wind = np.isfinite(cells.speed)
    if not has_wind.any():
        return has_wind
    middle = random.choice(np.flatnonzero(has_wind))
    near = np.abs(cells.time - cells.time[middle]) <= np.timedelta64(seconds // 2, "s")
    return has_wind & near & (cells.satellite == cells.satellite[middle])


def _patches(
    cells: WindCells, among: Booleans, random: np.random.Generator, radius: float
) -> Booleans:
    spoilt = np.zeros(len(cells), dtype=bool)
    for centre in random.permutation(np.flatnonzero(among))[:_PATCHES]:
        place = cells.latitude[centre], cells.longitude[centre]
        near = great_circle_distance(cells.latitude, cells.longitude, *place) < radius
        same_pass = np.abs(cells.time - cells.time[centre]) < np.timedelta64(_PASS_SECONDS, "s")
        spoilt |= among & near & same_pass & (cells.satellite == cells.satellite[centre])
    return spoilt


def _changed(
    cells: WindCells, these: Booleans, speed: Floats, direction: Floats
) -> tuple[WindCells, Booleans]:
    changed = cells.replace(
        speed_ambiguity=np.where(these[:, None], speed, cells.speed_ambiguity),
        direction_ambiguity=np.where(these[:, None], direction % 360, cells.direction_ambiguity),
    )
    return changed, these
