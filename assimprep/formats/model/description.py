"""Say what a run would take from a model's file."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np

from assimprep.arrays import Floats
from assimprep.background.catalogue import Catalogue, FieldRequest, described, valid_times
from assimprep.background.curvilinear import CurvilinearGrid
from assimprep.background.fields import Field, decoded
from assimprep.background.grids import Grid, RectangularGrid, ReducedGrid, follows_meridians
from assimprep.background.quantities import QUANTITIES
from assimprep.background.sampling import Axes, Sampler
from assimprep.errors import InputError, abridged
from assimprep.formats.model.files import kind_of, model_files, with_fields
from assimprep.formats.model.positions import NO_POSITIONS

_WIND = ("u", "v", "speed", "direction")
_LISTED_TIMES = 100
_AXES = {
    True: "winds are along the grid's axes, and will be turned",
    False: "winds are to the east and north",
    None: "the file does not say how its winds are turned: set &background wind_axes",
}


class Description(NamedTuple):
    """Facts, each with a label, and what makes the file unsound."""

    facts: list[tuple[str, str]]
    faults: list[str]


def describe_model(
    path: Path, request: FieldRequest, axes: Axes, timeout: float
) -> Description | None:
    """Describe a file, or return None if it is no model's."""
    kind = None
    try:
        with model_files([path], named=[path]) as found:
            kind = next(map(kind_of, found.model.values()), None)
            work = partial(_describe, str(kind), axes)
            [description], usage = with_fields(found, request, [work], timeout)
    except InputError as error:
        description = Description([("format", str(kind))], [str(error).removeprefix(f"{path}: ")])
        return description if kind in ("GRIB", "Zarr") else None
    if description:
        description.faults.extend(each.removeprefix(f"{path}: ") for each in usage.missed)
    return description


def _as_a_run_would(catalogue: Catalogue, axes: Axes) -> None:
    """Sample the wind at each time. A member and a forecast are chosen for the trial."""
    fields, request = catalogue.found("u"), catalogue.request
    times = np.unique(np.array([x.time for x in fields if x.time is not None], "M8[s]"))
    if not len(times):
        raise InputError(f"the wind has no valid time. {fields[0].why_timeless}".strip())
    times = times[:_LISTED_TIMES]
    if request.member is None and len(catalogue.members("u")) > 1:
        request = replace(request, member=catalogue.members("u")[0])
    if len({(x.time, x.start) for x in fields}) > len({x.time for x in fields}):
        request, times = replace(request, start=fields[0].start), np.array([fields[0].time])
    north, east = (np.full(len(times), x[len(x) // 2]) for x in fields[0].grid().coordinates())
    trial = Catalogue(catalogue.fields, replace(request, window=(times[0], times[-1])))
    Sampler(trial, north, east, times, axes).vector("u", "v")


def _describe(kind: str, axes: Axes, catalogue: Catalogue) -> Description | None:
    fields = catalogue.fields
    others = [each for each in QUANTITIES if each not in _WIND and catalogue.has(each)]
    timed = any(each.time is not None or each.why_timeless for each in fields)
    is_grid_file = not timed and any(each.names[0] in ("cell_area", "areacell") for each in fields)
    if kind == "NetCDF" and not (timed or others or is_grid_file):
        return None  # a scatterometer's product has a time for each cell, and so none for a field
    has_wind = catalogue.has(catalogue.wind_parts[0])
    helps = (
        others or is_grid_file or any(x.names[0] in ("tlat", "tlon", "lat", "lon") for x in fields)
    )
    found = Description([("format", f"{kind}, a model's fields")], [])
    for facts in (_wind(catalogue, axes), *(_other(catalogue, each) for each in others)):
        try:
            found.facts.extend(facts)
        except InputError as error:
            cause = str(error).removeprefix(fields[0].file).lstrip(":, ")
            if NO_POSITIONS in cause or (helps and not has_wind and "10 m" in cause):
                found.facts.append(("note", cause))
            else:
                found.faults.append(cause)
    return found


def _wind(catalogue: Catalogue, axes: Axes) -> Iterator[tuple[str, str]]:
    parts = [catalogue.found(each)[0] for each in catalogue.wind_parts]
    yield "wind", f"{' and '.join(map(described, parts))}, in {parts[0].units or 'no stated unit'}"
    fields = catalogue.found("u")
    yield "times", _times(fields)
    if starts := sorted({str(each.start)[:16] for each in fields if each.start is not None}):
        yield "forecast", f"from {abridged(starts, 3)}"
    if len(members := catalogue.members("u")) > 1:
        yield "members", f"{len(members)} ({abridged(members, 6)}): choose with &background member"
    elif fields[0].member:
        yield "members", "their mean" if fields[0].member == "mean" else f"number {members[0]}"
    grid, *others = dict.fromkeys(x.grid() for x in fields if x.time == fields[0].time)
    moves = fields[-1].grid() not in (grid, *others)
    yield "grid", f"{_grid(grid)}, and it moves" if moves else _grid(grid)
    yield from (("", _grid(each)) for each in others)
    yield "axes", _AXES[not follows_meridians(grid) and fields[0].grid_relative]
    if np.isnan(decoded(fields[:1], "u")).all():
        yield "note", "its first wind field is empty, as it is before a model's first time step"
    _as_a_run_would(catalogue, axes)


def _other(catalogue: Catalogue, quantity: str) -> Iterator[tuple[str, str]]:
    yield "also", f"{QUANTITIES[quantity].description}: {described(catalogue.found(quantity)[0])}"


def _times(fields: list[Field]) -> str:
    times = np.unique(np.array([each.time for each in fields if each.time is not None], "M8[s]"))
    if not 1 < len(times) <= _LISTED_TIMES:
        return valid_times(fields).removeprefix("the ")
    steps = np.unique(np.diff(times) / np.timedelta64(1, "h"))
    apart = " to ".join(dict.fromkeys(f"{each:g}" for each in steps[[0, -1]]))
    return f"{len(times)} {valid_times(fields)}, {apart} h apart"


def _grid(grid: Grid) -> str:
    if isinstance(grid, RectangularGrid):
        kind = f"{_projection(grid)}, {len(grid.x):,} × {len(grid.y):,} points"
        sample = np.meshgrid(*(axis[:: len(axis) // 500 + 1] for axis in (grid.x, grid.y)))
        north, east = grid.unprojected(*sample) if grid.crs is not None else (grid.y, grid.x)
    else:
        kind = f"{'reduced' if isinstance(grid, ReducedGrid) else 'a mesh'}, {grid.size:,} points"
        if isinstance(grid, CurvilinearGrid):
            kind = f"given by its positions, {grid.shape[1]:,} × {grid.shape[0]:,} points"
        north, east = grid.coordinates()
    return (
        f"{kind}, latitudes {np.nanmin(north):.1f} to {np.nanmax(north):.1f}, {_longitudes(east)}"
    )


def _projection(grid: RectangularGrid) -> str:
    import pyproj

    if grid.crs is None:
        return "latitude-longitude"
    crs = pyproj.CRS(grid.crs)
    if crs.is_geographic or crs.coordinate_operation is None:
        return "rotated latitude-longitude"
    return crs.coordinate_operation.method_name.partition(" (")[0]


def _longitudes(east: Floats) -> str:
    """The domain lies opposite the widest gap."""
    held = np.unique(np.round(east[np.isfinite(east)], 1) % 360)
    gaps = np.diff(held, append=held[0] + 360)
    if gaps.max() <= max(2 * np.median(gaps), 2):
        return "all longitudes"
    west, last = (np.roll(held, -1 - gaps.argmax())[[0, -1]] + 180) % 360 - 180
    return f"longitudes {west:.1f} to {last:.1f}"
