"""Grids that lie side by side: a cubed sphere's tiles, or areas that were cut from one model."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property, partial
from itertools import permutations

import numpy as np
from numpy.typing import ArrayLike

from assimprep.arrays import Floats, Integers
from assimprep.background.fields import Field, decoded
from assimprep.background.grids import Grid
from assimprep.background.interpolation import Interpolation
from assimprep.background.mesh import MeshGrid

_SAMPLE = 500
_MOST_SHARED = 0.2  # of a grid's points: tiles may share their edges


class Mosaic:
    """Each place is taken from the grid that holds it, or on a seam from the points round it."""

    def __init__(self, grids: Sequence[Grid]) -> None:
        self.grids, self.size = grids, sum(grid.size for grid in grids)

    def coordinates(self) -> tuple[Floats, Floats]:
        """Return the latitude and longitude of every point."""
        north, east = zip(*(grid.coordinates() for grid in self.grids), strict=True)
        return np.concatenate(north), np.concatenate(east)

    @cached_property
    def overlaps(self) -> bool:
        """Whether the grids are rivals for one area, as a nest and its parent are."""
        for grid, other in permutations(self.grids, 2):
            some = np.random.default_rng(0).integers(grid.size, size=_SAMPLE)
            north, east = grid.coordinates()
            if other.interpolation(north[some], east[some]).inside.mean() > _MOST_SHARED:
                return True
        return False

    def interpolation(
        self, latitude: ArrayLike, longitude: ArrayLike, grid_relative: bool = False
    ) -> Interpolation:
        """Interpolate to these places. Winds along the grids' axes do not cross a seam."""
        from scipy.sparse import hstack

        north, east = np.array(latitude, float), np.asarray(longitude, float)
        parts = []
        for grid in self.grids:
            parts.append(grid.interpolation(north, east, grid_relative))
            north[parts[-1].inside] = np.nan
        names = "scalar", "along", "across"
        matrices = [hstack([getattr(each, name) for each in parts], "csr") for name in names]
        inside = np.any([each.inside for each in parts], axis=0)
        if grid_relative or inside.all():
            return Interpolation(inside, *matrices)
        seams = MeshGrid(*self.coordinates()).interpolation(north, east)
        joined = (x + getattr(seams, name) for x, name in zip(matrices, names, strict=True))
        return Interpolation(inside | seams.inside, *joined)


def joined(copies: list[Field], quantity: str, known: dict[object, Mosaic]) -> list[Field]:
    """Return the fields of one time as one, if they lie side by side. ``known`` keeps the grids."""
    on_grid: dict[Grid, list[Field]] = {}
    for each in copies if len(copies) > 1 else ():
        on_grid.setdefault(each.grid(), []).append(each)
    if len(on_grid) < 2 or len({(x.start, x.level, x.grid_relative) for x in copies}) > 1:
        return copies
    if (key := frozenset(on_grid)) not in known:
        known[key] = Mosaic(sorted(on_grid, key=lambda x: np.nansum(x.coordinates(), 1).tolist()))
    if (mosaic := known[key]).overlaps:
        return copies
    values = partial(_values, [on_grid[grid] for grid in mosaic.grids], quantity)
    return [replace(copies[0], grid=lambda: mosaic, values=values, units="")]


def _values(parts: list[list[Field]], quantity: str, points: Integers | None) -> Floats:
    if points is None:
        return np.concatenate([decoded(each, quantity) for each in parts])
    values, start = np.empty(len(points)), 0
    for copies in parts:
        own = (points >= start) & (points < start + copies[0].grid().size)
        values[own] = decoded(copies, quantity, points[own] - start)
        start += copies[0].grid().size
    return values
