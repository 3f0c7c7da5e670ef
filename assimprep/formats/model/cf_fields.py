"""List the fields of a NetCDF file or an xarray dataset, to be decoded on request."""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import cache, partial
from itertools import product

import numpy as np

from assimprep.arrays import Floats, Integers, Times
from assimprep.background.catalogue import REACH, FieldRequest
from assimprep.background.fields import Field, Window, may_be_needed
from assimprep.background.grids import Grid
from assimprep.conventions.directions import sense_of
from assimprep.errors import InputError, cause_of
from assimprep.formats.model.cf_grids import (
    Georeference,
    Georeferences,
    are_geographic,
    grid_of,
    mesh_name,
    positions_in,
)
from assimprep.formats.model.cf_meaning import (
    is_grid_relative,
    levels_of,
    members_of,
    statistic_of,
)
from assimprep.formats.model.cf_times import Timing, time_coordinates, timing
from assimprep.formats.model.dialects import in_cf, is_wrf, name_lost_by_cdo
from assimprep.formats.model.positions import GridCache
from assimprep.formats.netcdf import Dataset, Index, Variable
from assimprep.runtime import limits

_NO_TIME = np.array(np.datetime64("NaT", "s"))
_TIMELESS = Timing((), _NO_TIME, _NO_TIME, 0)
_ENOUGH_TO_DESCRIBE = 200


def fields_in(dataset: Dataset, request: FieldRequest, grids: GridCache) -> list[Field]:
    """List a field for each time, level and member that the request may need.

    A reanalysis has millions. Of those that no request can need, a few stand for the rest.
    """
    lister = _Lister(in_cf(dataset), request, grids)
    return [field for each in lister.dataset.variables.values() for field in lister.fields(each)]


class _Lister:
    def __init__(self, dataset: Dataset, request: FieldRequest, grids: GridCache) -> None:
        self.dataset, self._request, self._grid_cache = dataset, request, grids
        self._layouts, self._timing = Georeferences(dataset), cache(self._timed)
        self._grids: dict[object, Callable[[], Grid]] = {}
        grids.positions += positions_in(dataset, self._layouts)

    def fields(self, variable: Variable) -> Iterator[Field]:
        dataset, layout = self.dataset, self._layouts.of(variable)
        if layout is None or not all(variable.sizes.values()):
            return
        if all(variable.sizes[each] == 1 for each in layout.dimensions):  # a station's record
            return
        others = [each for each in variable.sizes if each not in layout.dimensions]
        times, chosen, why_timeless = self._timing(time_coordinates(dataset, variable, others))
        across, members = members_of(dataset, variable, others, self._request.member is not None)
        free = [each for each in others if each not in (*times.dimensions, across)]
        levels = levels_of(dataset, variable, free)
        rest = [each for each in free if not levels or each != levels.dimension]
        kind = Field(
            file=dataset.name,
            names=_names(variable),
            level=None,
            level_unit=levels.unit if levels else "",
            time=None,
            units=variable.text("units"),
            grid_relative=self._is_grid_relative(variable, layout),
            grid=self._grid(variable, layout, dict.fromkeys(others, 0)),
            values=lambda _: np.zeros(0),
            statistic=statistic_of(dataset, variable, times.span),
            why_timeless=why_timeless,
            sense=partial(sense_of, variable.name, variable.attributes, "from"),
        )
        for number, level in enumerate(levels.values.tolist() if levels else [None]):
            at_level = replace(kind, level=level)
            needed = may_be_needed(at_level, self._request.names.values())
            counts = [len(members), *(variable.sizes[each] for each in rest)]
            ranges = [range(count if needed else 1) for count in counts]
            whens = chosen if needed else chosen[:: max(len(chosen) - 1, 1)]
            for when, (member, *indices) in product(whens, list(product(*ranges))):
                at = {across: member, levels and levels.dimension: number}
                at |= zip([*times.dimensions, *rest], [*when, *indices], strict=True)
                index = {name: at[name] for name in others}
                yield replace(
                    at_level,
                    time=_or_none(times.valid[when]),
                    start=_or_none(times.start[when]),
                    member=members[member],
                    grid=self._grid(variable, layout, index),
                    values=partial(_values, dataset.name, variable, layout.dimensions, index),
                )

    def _timed(
        self, coordinates: tuple[Variable, ...]
    ) -> tuple[Timing, list[tuple[int, ...]], str]:
        try:
            times = timing(self.dataset, coordinates) or _TIMELESS
        except ValueError as error:
            return _TIMELESS, [()], str(error)
        return times, _chosen(times.valid, self._request.window), ""

    def _is_grid_relative(self, variable: Variable, layout: Georeference) -> bool | None:
        """ICON's winds are to the east and north. Other lists of points may be a flattened grid."""
        stated = is_grid_relative(self.dataset, variable)
        if stated and is_wrf(self.dataset) and are_geographic(layout) and not layout.positions:
            return None  # it was regridded, and may or may not have been turned first
        if stated is not None or len(layout.dimensions) == 2:
            return stated
        of_icon = not layout.positions or layout.positions[0].name in ("clat", "tlat")
        of_icon |= any(mesh_name(self.dataset))
        of_icon |= variable.text("GRIB_gridType") == "unstructured_grid"
        return False if of_icon or layout.dimensions == ("nCells",) else None

    def _grid(
        self, variable: Variable, layout: Georeference, at: dict[str, int]
    ) -> Callable[[], Grid]:
        moving = (
            {x: at[x] for x in layout.positions[0].sizes if x in at} if layout.positions else {}
        )
        key = layout, *moving.values()
        if key not in self._grids:
            self._grids[key] = cache(partial(self._built, variable, layout, moving))
        return self._grids[key]

    def _built(self, variable: Variable, layout: Georeference, at: Index) -> Grid:
        try:
            if math.prod(variable.sizes[each] for each in layout.dimensions) > limits.GRID_POINTS:
                raise ValueError(f"its grid is over the limit of {limits.GRID_POINTS:,} points")
            return grid_of(self.dataset, variable, layout, at, self._grid_cache)
        except ValueError as error:
            raise InputError(f"{self.dataset.name}, variable {variable.name}: {error}") from error


def _names(variable: Variable) -> tuple[str, ...]:
    """cfgrib's names for the GRIB parameter are kept, so that one namelist serves both."""
    more = [variable.text(each) for each in ("standard_name", "GRIB_shortName", "GRIB_paramId")]
    more.append(name_lost_by_cdo(variable))
    return tuple(each.lower() for each in (variable.name, *more) if each not in ("", "unknown"))


def _chosen(valid: Times, window: Window | None) -> list[tuple[int, ...]]:
    """Return the indices of the times near the window and of the first and last, in order."""
    flat = valid.ravel()
    order = np.argsort(flat, kind="stable")[: max(np.count_nonzero(~np.isnat(flat)), 1)]
    keep = np.zeros(len(order), dtype=bool)
    if window:
        reach = max(REACH.values())
        keep = (flat[order] >= window[0] - reach) & (flat[order] <= window[1] + reach)
    else:
        keep[:_ENOUGH_TO_DESCRIBE] = True
    keep[[0, -1]] = True
    return [tuple(map(int, np.unravel_index(each, valid.shape))) for each in order[keep]]


def _or_none(time: np.datetime64) -> np.datetime64 | None:
    return None if np.isnat(time) else time


def _values(
    file: str, variable: Variable, dimensions: tuple[str, ...], at: Index, points: Integers | None
) -> Floats:
    """Read the smallest box that holds the points, which spares the other chunks."""
    try:
        if points is None:
            return variable.numbers(at, dimensions).ravel()
        if not len(points):
            return np.zeros(0)
        indices = np.unravel_index(points, [variable.sizes[name] for name in dimensions])
        box = [slice(int(each.min()), int(each.max()) + 1) for each in indices]
        values = variable.numbers({**at, **dict(zip(dimensions, box, strict=True))}, dimensions)
    except InputError as error:
        raise InputError(f"{file}: {error}") from error
    except (OSError, RuntimeError, ValueError) as error:
        raise InputError(
            f"{file}, variable {variable.name}: it is damaged ({cause_of(error)})"
        ) from error
    return values[tuple(each - side.start for each, side in zip(indices, box, strict=True))]
