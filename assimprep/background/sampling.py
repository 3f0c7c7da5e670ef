"""Interpolate a model's fields to the places and times of cells."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from itertools import pairwise
from typing import TYPE_CHECKING, Literal, NamedTuple

import numpy as np

from assimprep.arrays import Array, Booleans, Floats, Integers, Times
from assimprep.background import surface_layer
from assimprep.background.catalogue import (
    Catalogue,
    Series,
    check_same_members,
    check_same_times,
    shortfall,
)
from assimprep.background.fields import Field, Member, decoded, refusal
from assimprep.background.grids import Grid, follows_meridians
from assimprep.background.interpolation import Interpolation
from assimprep.background.quantities import QUANTITIES
from assimprep.neighbours import Neighbours
from assimprep.sphere import EARTH_RADIUS, east_and_north, positions, unit_vectors

if TYPE_CHECKING:
    from scipy.sparse import csr_array

Axes = Literal["as_labelled", "grid", "earth"]

WindKind = Literal["real", "neutral", "stress_equivalent"]

_NEAREST = 100.0  # metres: a grid point under the cell would have infinite weight
_CELLS_AT_ONCE = 1000
_BEARINGS = 24  # which find an edge to within 1 % of the margin


class Sampler:
    """Gives quantities at a set of cells, decoding only the fields that they need.

    The cells must be in order of time. ``shortfalls`` gathers how the fields that were used
    fall short of the window.
    """

    def __init__(
        self,
        catalogue: Catalogue,
        latitude: Floats,
        longitude: Floats,
        time: Times,
        axes: Axes = "as_labelled",
    ) -> None:
        self._catalogue, self._axes = catalogue, axes
        self._latitude, self._longitude, self._time = latitude, longitude, time
        self._interpolations: dict[tuple[Grid, bool], Interpolation] = {}
        self._moments: dict[tuple[object, ...], tuple[Floats, Floats]] = {}
        self.has = catalogue.has
        self.shortfalls: set[str] = set()

    def scalar(self, quantity: str) -> Floats:
        """Interpolate a quantity; NaN where the fields do not reach."""
        return self._over_members((quantity,), self._catalogue.chosen_members(quantity))[0][0]

    def vector(self, first: str, second: str) -> tuple[Floats, Floats]:
        """Interpolate two components, and give them eastward and northward."""
        check_same_members(self._catalogue, first, second)
        members, _ = map(self._catalogue.chosen_members, (first, second))
        u, v = self._over_members((first, second), members)[0]
        return u, v

    def spread(self) -> Floats:
        """Return a wind component's standard deviation, from the members or else its fields."""
        members = self._catalogue.members("u")
        if len(members) > 1:
            return np.sqrt(self._over_members(("u", "v"), members)[1].mean(axis=0))
        if not self.has("u_spread"):
            cause = "&background use_spread needs two or more members, or a field of their spread"
            raise refusal(f"{cause}, which &fields error can name", self._catalogue.found("u"))
        return np.hypot(self.scalar("u_spread"), self.scalar("v_spread")) / np.sqrt(2)

    def near_boundary(self, margin: float) -> Booleans:
        """Return a mask of the cells that have the domain's edge within ``margin`` metres."""
        series = self._catalogue.series("u", self._catalogue.chosen_members("u")[0])
        near = np.zeros(len(self._time), dtype=bool)
        centre, (east, north) = (
            x(self._latitude, self._longitude) for x in (unit_vectors, east_and_north)
        )
        for grid in {copies[0].grid() for copies in series.values()}:
            for bearing in np.linspace(0, 2 * np.pi, _BEARINGS, endpoint=False):
                way = np.sin(bearing) * east + np.cos(bearing) * north
                near |= ~grid.interpolation(
                    *positions(centre + np.tan(margin / EARTH_RADIUS) * way)
                ).inside
        return near

    def land_fraction(self, radius: float) -> Floats:
        """Return the distance-weighted fraction of land within ``radius`` metres."""

        def near(copies: list[Field]) -> Floats:
            mask = decoded(copies, "land").clip(0, 1)
            at_cells = self._interpolation(copies[0], vector=False).of_scalar(mask)
            places = self._latitude, self._longitude
            return land_fraction(copies[0].grid(), mask, *places, radius, at_cells)

        [member] = self._catalogue.chosen_members("land")
        return _from_each_grid(self._catalogue.series("land", member), near)

    def _over_members(
        self, quantities: tuple[str, ...], members: Sequence[Member]
    ) -> tuple[Floats, Floats]:
        """Return the mean and the variance of a scalar or a vector, in a row for each component."""
        key = quantities, *members
        if key not in self._moments:
            series = [[self._catalogue.series(x, member) for x in quantities] for member in members]
            check_same_times(series)
            self._note_if_short(quantities[0], series[0][0])
            mean = self._of_member(quantities, series[0])
            squares = np.zeros(mean.shape)
            for count, each in enumerate(series[1:], start=2):  # Welford's method
                change = self._of_member(quantities, each) - mean
                mean += change / count
                squares += change**2 * (count - 1) / count
            if len(members) == 1:
                return mean, squares
            self._moments[key] = mean, squares / (len(members) - 1)
        return self._moments[key]

    def _note_if_short(self, quantity: str, series: Series) -> None:
        wanted, window = QUANTITIES[quantity], self._catalogue.request.window
        tiles = {time: len(getattr(x[0].grid(), "grids", [0])) for time, x in series.items()}
        for time in (time for time, count in tiles.items() if count < max(tiles.values())):
            self.shortfalls.add(f"the background lacks part of its area at {time}")
        if wanted.timescale == "weather" and window and (short := shortfall(series, window)):
            whole = f"the background {short}"
            if quantity == "u":
                self.shortfalls.add(whole)
            elif len(series) > 1 and whole not in self.shortfalls:
                self.shortfalls.add(f"the background's {wanted.description} {short}")

    def _of_member(self, quantities: tuple[str, ...], series: list[Series]) -> Floats:
        if len(quantities) == 2:
            (u_along, u_across), (v_along, v_across) = map(
                partial(self._in_time, vector=True), quantities, series
            )
            return np.array([u_along - v_across, u_across + v_along])
        if QUANTITIES[quantities[0]].timescale == "fixed":
            return _from_each_grid(series[0], lambda x: self._in_time(quantities[0], {None: x}))
        return self._in_time(quantities[0], series[0])

    def _in_time(self, quantity: str, series: Series, vector: bool = False) -> Floats:
        """Return a scalar in one row, or a component's parts along and across itself in two."""
        total = np.zeros((1 + vector, len(self._time)))
        reached = np.zeros(len(self._time), dtype=bool)
        for copies, rows, share in _shares(
            series, self._time, QUANTITIES[quantity].timescale == "daily"
        ):
            parts, covered = self._in_space(quantity, copies, rows, vector)
            weight = share / np.where(covered > 0, covered, np.nan)
            total[:, rows] += np.where(share > 0, weight * parts, 0)
            reached[rows] = True
        total[:, ~reached] = np.nan
        return total

    def _in_space(
        self, quantity: str, copies: list[Field], rows: slice, vector: bool
    ) -> tuple[Floats, Array]:
        """Return one field's parts at a run of cells, and how much of each cell's weight it has."""
        operator, wanted = self._interpolation(copies[0], vector), QUANTITIES[quantity]
        matrices = [operator.along, operator.across] if vector else [operator.scalar]
        if wanted.sea_only:
            matrices.append(operator.scalar)
        points, sums = zip(*(_gathering(each, rows) for each in matrices), strict=True)
        values = decoded(copies, quantity, np.concatenate(points))
        gaps = np.isnan(values)
        if wanted.timescale == "weather" and gaps.size and gaps.all():
            self._note_if_empty(quantity, copies)
        ends = np.cumsum([len(each) for each in points[:-1]])
        covered = operator.inside[rows]
        if wanted.sea_only:
            values, covered = np.where(gaps, 0, values), sums[-1] @ ~np.split(gaps, ends)[-1]
        parts = [each @ part for each, part in zip(sums, np.split(values, ends), strict=True)]
        return np.array(parts[: 1 + vector]), covered

    def _note_if_empty(self, quantity: str, copies: list[Field]) -> None:
        if np.isnan(decoded(copies, quantity)).all():
            self.shortfalls.add(f"the background has an empty field at {copies[0].time}")

    def _interpolation(self, field: Field, vector: bool) -> Interpolation:
        """Make a grid's weights once, for all times, members and quantities."""
        grid = field.grid()
        if not vector and (grid, True) in self._interpolations:
            return self._interpolations[grid, True]
        relative = vector and not follows_meridians(grid) and self._is_relative(field)
        if (grid, relative) not in self._interpolations:
            try:
                made = grid.interpolation(self._latitude, self._longitude, relative)
            except ValueError as error:
                raise refusal(f"{field.label}: {error}", [field]) from error
            self._interpolations[grid, relative] = made
        return self._interpolations[grid, relative]

    def _is_relative(self, field: Field) -> bool:
        if self._axes != "as_labelled":
            return self._axes == "grid"
        if field.grid_relative is None:
            raise refusal(
                f"it does not say, in a way that can be trusted, whether {field.label} is along "
                "the grid's axes: set &background wind_axes to 'grid' or 'earth'",
                [field],
            )
        return field.grid_relative


def _shares(series: Series, time: Times, held: bool) -> Iterator[tuple[list[Field], slice, Floats]]:
    """Yield each needed field, the run of cells that it bears on, and its weight at each.

    If ``held``, the first and last fields serve beyond their times too.
    """
    seconds = time.view(np.int64)
    if len(series) == 1:
        yield next(iter(series.values())), slice(0, len(seconds)), np.ones(1)
        return
    times = np.array(list(series), "M8[s]").view(np.int64)
    if held:
        seconds = seconds.clip(times[0], times[-1])
    edges = np.searchsorted(seconds, [*times[:-1], times[-1] + 1]).tolist()
    runs = list(pairwise(edges))
    for at, copies in enumerate(series.values()):
        near = runs[max(at - 1, 0) : at + 1]
        rows = slice(near[0][0], near[-1][1])
        share = np.interp(seconds[rows], times, np.arange(len(times)) == at)
        if share.any():
            yield copies, rows, share


def _gathering(matrix: "csr_array", rows: slice) -> tuple[Integers, "csr_array"]:
    """Return the grid points that these rows need, and the matrix that acts on just those."""
    from scipy.sparse import csr_array

    starts = matrix.indptr[rows.start : rows.stop + 1]
    used = slice(starts[0], starts[-1])
    columns = np.arange(starts[-1] - starts[0], dtype=starts.dtype)
    shape = len(starts) - 1, len(columns)
    return matrix.indices[used], csr_array((matrix.data[used], columns, starts - starts[0]), shape)


def _from_each_grid(series: Series, sample: Callable[[list[Field]], Floats]) -> Floats:
    """Take a fixed field from the first grid that reaches each cell, for a nest may move."""
    first, *others = series.values()
    values, seen = sample(first), {first[0].grid()}
    for copies in others:
        if np.isnan(values).any() and copies[0].grid() not in seen:
            seen.add(copies[0].grid())
            values = np.where(np.isnan(values), sample(copies), values)
    return values


class ModelWind(NamedTuple):
    """A background wind, and what kind it is, in words."""

    u: Floats
    v: Floats
    description: str


def model_wind(model: Sampler, kind: WindKind) -> ModelWind:
    """Return the 10 m wind.

    The equivalent winds are relative to the current, where there is one.
    """
    u, v = model.vector("u", "v")
    if kind == "real":
        return ModelWind(u, v, kind)
    currents = model.has("u_current") or model.has("v_current")
    if currents:
        u_current, v_current = model.vector("u_current", "v_current")
        u, v = u - u_current, v - v_current
    air, pressure = model.scalar("air_temperature"), model.scalar("pressure")
    humidity = _specific_humidity(model, air, pressure)
    real = np.hypot(u, v)
    speed = surface_layer.neutral_speed(real, air, model.scalar("sst"), humidity, pressure)
    if kind == "stress_equivalent":
        density = surface_layer.air_density(air, humidity, pressure)
        speed = surface_layer.stress_equivalent_speed(speed, density)
    ratio = speed / np.maximum(real, 1e-12)
    return ModelWind(u * ratio, v * ratio, f"{kind}, relative to the current" if currents else kind)


def _specific_humidity(model: Sampler, temperature: Floats, pressure: Floats) -> Floats:
    if not model.has("specific_humidity"):
        if model.has("dew_point"):
            return surface_layer.saturation_humidity(model.scalar("dew_point"), pressure)
        if model.has("relative_humidity"):
            saturated = surface_layer.saturation_humidity(temperature, pressure)
            return model.scalar("relative_humidity") * saturated
        if model.has("mixing_ratio"):
            ratio = model.scalar("mixing_ratio")
            return ratio / (1 + ratio)
    return model.scalar("specific_humidity")


def land_fraction(
    grid: Grid,
    mask: Floats,
    latitude: Floats,
    longitude: Floats,
    radius: float,
    interpolated: Floats | None = None,
) -> Floats:
    """Average a land mask within ``radius`` metres, by inverse square distance (KNMI 2007).

    Where the grid is so coarse that no point lies that near, the mask is interpolated. Give
    that as ``interpolated`` if it is at hand.
    """
    if interpolated is None:
        interpolated = grid.interpolation(latitude, longitude).of_scalar(mask)
    fraction, (north, east) = interpolated.copy(), grid.coordinates()
    known = ~np.isnan(mask + north)
    points, mask = Neighbours(north[known], east[known], radius=radius), mask[known]
    inside = np.flatnonzero(~np.isnan(fraction))
    cells = Neighbours(latitude[inside], longitude[inside], radius=radius)
    near_land = np.isfinite(points[mask > 0].distance_from(cells))
    doubtful = np.flatnonzero(near_land | (fraction[inside] > 0))
    for start in range(0, len(doubtful), _CELLS_AT_ONCE):
        part = doubtful[start : start + _CELLS_AT_ONCE]
        cell, point, distance = cells[part].pairs(points)
        weight = np.maximum(distance, _NEAREST) ** -2.0
        total = np.bincount(cell, weight, len(part))
        land = np.bincount(cell, weight * mask[point], len(part))
        fraction[inside[part[total > 0]]] = land[total > 0] / total[total > 0]
    return fraction
