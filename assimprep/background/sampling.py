"""Interpolate a model's fields to the places and times of cells."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import pairwise
from typing import Literal

import numpy as np

from assimprep.arrays import Floats, Times
from assimprep.background.fields import Field, fields_named, fields_of, refusal
from assimprep.background.interpolation import Interpolation
from assimprep.background.land import land_fraction
from assimprep.background.quantities import QUANTITIES
from assimprep.errors import InputError

Axes = Literal["as_labelled", "grid", "earth"]

# A field further than this from the window is for another date.
_REACH = {"weather": np.timedelta64(24, "h"), "daily": np.timedelta64(72, "h")}


class Sampler:
    """Gives quantities at a set of cells, decoding only the fields that they need.

    ``names`` holds the user's own names for quantities. The cells must be in order of time.
    """

    def __init__(
        self,
        fields: Sequence[Field],
        latitude: Floats,
        longitude: Floats,
        time: Times,
        window: tuple[np.datetime64, np.datetime64],
        names: Mapping[str, str],
        axes: Axes = "as_labelled",
    ) -> None:
        self._fields, self._window, self._names, self._axes = fields, window, names, axes
        self._latitude, self._longitude, self._time = latitude, longitude, time
        self._interpolations: dict[tuple[object, ...], Interpolation] = {}

    def has(self, quantity: str) -> bool:
        """Tell whether the user named this quantity, or it can be found."""
        return quantity in self._names or bool(fields_of(self._fields, QUANTITIES[quantity]))

    def scalar(self, quantity: str) -> Floats:
        """Interpolate a quantity; NaN where the fields do not reach."""
        return self._interpolated(quantity, vector=False)[0]

    def vector(self, first: str, second: str) -> tuple[Floats, Floats]:
        """Interpolate two components, and give them eastward and northward."""
        if self._series(first).keys() != self._series(second).keys():
            pair = f"{QUANTITIES[first].description} and {QUANTITIES[second].description}"
            held = [self._describe_times(quantity) for quantity in (first, second)]
            raise refusal(f"{pair} are not at the same times: {' but '.join(held)}", self._fields)
        u_along, u_across = self._interpolated(first, vector=True)
        v_along, v_across = self._interpolated(second, vector=True)
        return u_along - v_across, u_across + v_along

    def land_fraction(self, radius: float) -> Floats:
        """Give the distance-weighted fraction of land within ``radius`` metres."""
        [copies] = self._series("land").values()
        mask = self._decoded("land", copies).clip(0, 1)
        return land_fraction(copies[0].grid(), mask, self._latitude, self._longitude, radius)

    def _interpolated(self, quantity: str, vector: bool) -> Floats:
        """Give a scalar in one row, or a component's parts along and across itself in two."""
        total = np.zeros((1 + vector, len(self._time)))
        reached = np.zeros(len(self._time), dtype=bool)
        for copies, shares in self._shares(quantity):
            values = self._decoded(quantity, copies)
            gaps = np.isnan(values) if QUANTITIES[quantity].sea_only else None
            if gaps is not None:
                values[gaps] = 0
            for rows, share in shares:
                operator = self._interpolation(copies[0], rows, vector)
                covered = operator.inside if gaps is None else operator.scalar @ ~gaps
                weight = share / np.where(covered > 0, covered, np.nan)
                matrices = (operator.along, operator.across) if vector else (operator.scalar,)
                for part, matrix in zip(total, matrices, strict=True):
                    part[rows] += np.where(share > 0, weight * (matrix @ values), 0)
                reached[rows] = True
            del values  # before the next field is decoded
        total[:, ~reached] = np.nan
        return total

    def _shares(self, quantity: str) -> Iterator[tuple[list[Field], list[tuple[slice, Floats]]]]:
        """Give each needed field, the runs of cells that it bears on, and its weight in each."""
        series = self._series(quantity)
        seconds = self._time.view(np.int64)
        if len(series) == 1:
            yield next(iter(series.values())), [(slice(0, len(seconds)), np.ones(1))]
            return
        times = np.array(list(series), "M8[s]").view(np.int64)
        if QUANTITIES[quantity].pace == "daily":
            seconds = seconds.clip(times[0], times[-1])
        edges = np.searchsorted(seconds, [*times[:-1], times[-1] + 1]).tolist()
        runs = [slice(*ends) for ends in pairwise(edges)]
        for at, copies in enumerate(series.values()):
            peak = np.arange(len(times)) == at
            near = runs[max(at - 1, 0) : at + 1]
            shares = [(rows, np.interp(seconds[rows], times, peak)) for rows in near]
            if any(share.any() for _, share in shares):
                yield copies, shares

    def _series(self, quantity: str) -> dict[np.datetime64 | None, list[Field]]:
        """Group the fields that bear on the window by valid time."""
        wanted = QUANTITIES[quantity]
        found = self._found(quantity)
        series: dict[np.datetime64 | None, list[Field]] = {}
        for field in found:
            series.setdefault(field.time, []).append(field)
        if None in series and quantity not in ("u", "v"):
            return {None: series[None]}
        times = np.sort(np.array([each for each in series if each is not None], "M8[s]"))
        start, end = self._window
        if wanted.pace == "fixed":
            nearest = times[np.abs(times - start).argmin()]
            return {nearest: series[nearest]}
        times = times[(times >= start - _REACH[wanted.pace]) & (times <= end + _REACH[wanted.pace])]
        if not len(times) or (wanted.pace == "weather" and (times[0] > end or times[-1] < start)):
            cause = f"its {wanted.description} is not for the window from {start} to {end}"
            raise refusal(cause if any(series) else f"{cause}: it has no time", found)
        first = max(int(np.searchsorted(times, start, side="left")) - 1, 0)
        last = int(np.searchsorted(times, end, side="right"))
        if len(times) > 2:  # a field on the window's very edge makes the next one needless
            first += start in times[1:-1]
            last -= end in times[1:-1]
        return {time: series[time] for time in times[first : last + 1]}

    def _found(self, quantity: str) -> list[Field]:
        wanted = QUANTITIES[quantity]
        if quantity in self._names:
            found = fields_named(self._fields, self._names[quantity])
            cause = f"there is no field '{self._names[quantity]}', which &fields {quantity} names"
        else:
            found = fields_of(self._fields, wanted)
            cause = f"no {wanted.description} was found; &fields {quantity} can name it"
        if not found:
            raise refusal(cause, self._fields)
        return found

    def _describe_times(self, quantity: str) -> str:
        return f"{quantity} at " + ", ".join(str(time)[:16] for time in self._series(quantity))

    def _decoded(self, quantity: str, copies: Sequence[Field]) -> Floats:
        first, *others = copies
        values = _in_si(first, quantity)
        for other in others:
            if not np.array_equal(values, _in_si(other, quantity), equal_nan=True):
                raise refusal(
                    f"there are {len(copies)} different fields for the "
                    f"{QUANTITIES[quantity].description} at {first.time}, such as {first.label} "
                    f"and {other.label}: give one forecast, one member and one level",
                    copies,
                )
        return values

    def _interpolation(self, field: Field, rows: slice, vector: bool) -> Interpolation:
        grid = field.grid()
        relative = vector and getattr(grid, "crs", None) is not None and self._is_relative(field)
        key = grid, relative, rows.start, rows.stop
        if key not in self._interpolations:
            places = self._latitude[rows], self._longitude[rows]
            self._interpolations[key] = grid.interpolation(*places, relative)
        return self._interpolations[key]

    def _is_relative(self, field: Field) -> bool:
        if self._axes != "as_labelled":
            return self._axes == "grid"
        if field.grid_relative is None:
            raise InputError(
                f"{field.file}: it does not say whether {field.label} is along the grid's axes: "
                "set &background wind_axes to 'grid' or 'earth'"
            )
        return field.grid_relative


def _in_si(field: Field, quantity: str) -> Floats:
    """Decode a field. An impossible value is an undeclared mark for missing."""
    wanted = QUANTITIES[quantity]
    conversion = wanted.conversion(field.units)
    if conversion is None:
        raise InputError(
            f"{field.file}: {field.label} is in '{field.units}', which is no known unit for "
            f"the {wanted.description}"
        )
    values = field.values()
    if len(values) != field.grid().size:
        raise InputError(f"{field.file}: {field.label} does not have the size of its grid")
    if conversion != (1, 0):
        values = values * conversion[0] + conversion[1]
    if not wanted.least <= values.min() <= values.max() <= wanted.most:
        possible = (values >= wanted.least) & (values <= wanted.most)
        if not possible.any() and not np.isnan(values).all():
            raise InputError(
                f"{field.file}: no value of {field.label} is possible for the "
                f"{wanted.description}: are its units, '{field.units}', right?"
            )
        values[~possible] = np.nan
    return values
