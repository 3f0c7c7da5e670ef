"""How a NetCDF file lays out its time series: CF's forms, and those of PMEL and Copernicus."""

import math
import re
from typing import Any

import netCDF4
import numpy as np

from assimprep.arrays import Array, Floats, Times, floats
from assimprep.background.quantities import QUANTITIES
from assimprep.errors import InputError
from assimprep.formats.buoys.reports import WIND_DEPTHS
from assimprep.formats.netcdf import attribute, times
from assimprep.formats.winds.columns import epoch_times
from assimprep.runtime import limits

_JULIAN_DAY_OF_1970 = 2_440_588
_VERTICAL = re.compile(r"dep\w*|z|alt|altitude|\w*height\w*", re.IGNORECASE)
_OF_THE_WIND = re.compile(r"deph|(wind|anemometer|sensor)_?height|height_?wind", re.IGNORECASE)
_OF_SOMETHING_ELSE = re.compile(
    r"wave|swell|tide|cloud|geoid|bottom|site|elevation|air_?t|temp|baro|pressure|humid",
    re.IGNORECASE,
)
_OWN_HEIGHT = "sensor_height", "anemometer_height", "height"


def text(holder: Any, name: str) -> str:
    """Give an attribute as text."""
    return str(attribute(holder, name)).strip()


class TimeSeries:
    """Brings any variable to the shape (report, level), given the variable of the wind."""

    def __init__(self, dataset: netCDF4.Dataset, wind: Any) -> None:
        self._dataset, self._wind = dataset, wind
        self._ragged = self._ragged_dimensions()
        self._time = self._coordinate("time", r"time|\w+_time", r".* since .*|true julian day")
        if self._time is None:
            raise InputError(f"no variable gives the times of {wind.name}")
        self.latitude = self._coordinate("latitude", "lat|latitude", r"degrees?_?n(orth)?")
        self.longitude = self._coordinate("longitude", "lon|longitude", r"degrees?_?e(ast)?")
        places = [each for each in (self.latitude, self.longitude) if each is not None]
        self.station = next(filter(_names_stations, dataset.variables.values()), None)
        labels = [each for each in (self._time, self.station) if each is not None]
        along = {name for each in (*labels, *places) for name in self._dimensions(each)}
        self._sizes = {x: self._size(x) for x in self._dimensions(wind) if x in along}
        self.count = math.prod(self._sizes.values())
        if wind.size > limits.CELLS:
            raise InputError(f"it has {wind.size:,} winds, over the limit of {limits.CELLS:,}")
        spread = {name for each in places for name in self._dimensions(each)}
        if len(spread) > 1 and not text(dataset, "featureType") and not text(dataset, "array"):
            raise InputError("it is a grid or a swath of winds, not the time series of stations")

    def times(self) -> Times:
        """Give the time of each report."""
        time: Any = self._time
        if "julian" in text(time, "units").lower() and "time2" in self._dataset.variables:
            days = floats(time[...]) - _JULIAN_DAY_OF_1970  # PMEL's older files
            values = epoch_times(days * 86400 + floats(self._dataset["time2"][...]) / 1000)
        else:
            values = times(time)
        values = self.spread(time, values)[:, 0].copy()
        for reports, station in self._ragged.values():
            if [*self._sizes] == [reports]:
                values[station < 0] = np.datetime64("NaT")
        return values

    def numbers(self, variable: Any) -> Floats:
        """Give a variable's values, NaN where missing."""
        values = np.ma.asarray(variable[...])
        if values.dtype.kind in "SU":  # quality codes may be characters
            characters = np.ma.filled(values, b" ").astype("S1").view(np.uint8) - float(ord("0"))
            return self.spread(variable, np.where(characters < 0, np.nan, characters))
        single = values.dtype == np.float32 and variable not in (self.latitude, self.longitude)
        return self.spread(variable, floats(values).round(4 if single else 5))

    def spread(self, variable: Any, values: Array) -> Array:
        """Repeat values that are for a station, or for all, for each report."""
        own = list(variable.dimensions[: values.ndim])
        for axis, name in enumerate(own):
            if name in self._ragged:
                own[axis], index = self._ragged[name]
                values = values.take(index, axis)
        own = [self._alias(name) for name in own if self._size(name) != 1]
        values = values.reshape([self._size(name) for name in own])
        order = [own.index(name) for name in self._sizes if name in own]
        values = values.transpose(order + [at for at in range(len(own)) if at not in order])
        levels = math.prod(values.shape[len(order) :])
        values = values.reshape(
            [size if x in own else 1 for x, size in self._sizes.items()] + [levels]
        )
        return np.broadcast_to(values, [*self._sizes.values(), levels]).reshape(self.count, levels)

    def fits(self, variable: Any) -> bool:
        """Tell whether a variable is given at the times of the wind."""
        return set(self._dimensions(self._time)) <= set(self._dimensions(variable))

    def heights(self, variable: Any) -> Floats:
        """Give the height above the sea of each of a variable's values; NaN if it is not stated."""
        said = [text(variable, name) for name in _OWN_HEIGHT]
        said += [text(self._dataset, "anemometer_height")] * (variable is self._wind)
        for each in said:
            if stated := re.fullmatch(r"(\d+\.?\d*) *(m|met[er]+s?)?", each):
                return np.full((self.count, 1), float(stated[1]))
        vertical = self._vertical(variable)
        metres = QUANTITIES["orography"].conversion
        if vertical is None or not (to_si := metres(text(vertical, "units"))):
            return np.full((self.count, 1), np.nan)
        depth = (
            vertical.name.lower().startswith("dep") or text(vertical, "standard_name") == "depth"
        )
        down = text(vertical, "positive").lower() == "down" or (
            depth and not text(vertical, "positive")
        )
        return self.numbers(vertical) * to_si[0] * (-1 if down else 1)

    def _vertical(self, variable: Any) -> Any:
        """Take the variable's own. Failing that, the file's only one, unless that is another's."""
        every = self._dataset.variables.values()
        candidates = [
            each
            for each in every
            if _is_vertical(each) and set(self._dimensions(each)) <= set(self._dimensions(variable))
        ]
        own = [each for each in candidates if each.name in _coordinates(variable)]
        taken = {name for each in every for name in _coordinates(each)}
        candidates = own or [x for x in candidates if x.name not in taken and _may_be_anyones(x)]
        if len(candidates) > 1:
            pmels = [each for each in candidates if re.fullmatch(WIND_DEPTHS, each.name)]
            candidates = pmels[:1] or [x for x in candidates if _OF_THE_WIND.fullmatch(x.name)]
        return candidates[0] if len(candidates) == 1 else None

    def _coordinate(self, standard: str, names: str, units: str) -> Any:
        def ranks(each: Any) -> list[bool]:
            return [
                each.name in _coordinates(self._wind),
                text(each, "standard_name") == standard,
                bool(re.fullmatch(names, each.name.lower())),
            ]

        found = [
            each
            for each in self._dataset.variables.values()
            if any(ranks(each)[1:])
            or (ranks(each)[0] and re.fullmatch(units, text(each, "units").lower()))
        ]
        if standard == "time":
            wind = set(self._wind.dimensions)
            found = [each for each in found if set(each.dimensions) <= wind]
        return max(found, key=lambda each: [each.size > 1, *ranks(each)], default=None)

    def _ragged_dimensions(self) -> dict[str, tuple[str, Array]]:
        """For a dimension of stations: that of their reports, and the station of each report.

        Room that is kept for later reports belongs to no station, which is -1.
        """
        found = {}
        for each in self._dataset.variables.values():
            if reports := text(each, "sample_dimension"):
                stations = np.repeat(np.arange(each.size), np.ma.filled(each[...], 0))
                spare = self._size(reports) - len(stations)
                found[each.dimensions[0]] = (
                    reports,
                    np.pad(stations, (0, spare), constant_values=-1),
                )
            elif of_stations := text(each, "instance_dimension"):
                found[of_stations] = each.dimensions[0], np.ma.filled(each[...].astype(int), -1)
        return found

    def _dimensions(self, variable: Any) -> list[str]:
        names = (self._ragged[x][0] if x in self._ragged else x for x in variable.dimensions)
        return [self._alias(name) for name in names if self._size(name) != 1]

    def _alias(self, name: str) -> str:
        """Copernicus gives each time a position, along dimensions of their own."""
        by_time = (
            name in ("LATITUDE", "LONGITUDE", "POSITION") and name not in self._wind.dimensions
        )
        if by_time and self._size(name) != self._size("TIME"):
            raise InputError(f"its dimension {name} is not as long as TIME")
        return "TIME" if by_time else name

    def _size(self, name: str) -> int:
        return len(self._dataset.dimensions[name])


def _coordinates(variable: Any) -> list[str]:
    return [*text(variable, "coordinates").split(), *variable.dimensions]


def _names_stations(variable: Any) -> bool:
    role = text(variable, "cf_role").lower() in ("timeseries_id", "trajectory_id")
    return role or variable.name.lower() in ("station", "station_id", "station_name")


def _may_be_anyones(variable: Any) -> bool:
    """A height that no variable claims may still be that of the waves, the site or a barometer."""
    standard = text(variable, "standard_name")
    about = f"{variable.name} {text(variable, 'long_name')}"
    if _OF_THE_WIND.fullmatch(variable.name) or re.search(r"(?i)anemom|wind (sens|meas)", about):
        return True
    plain = (standard or variable.name.lower()) in (
        "z",
        "height",
        "depth",
        "height_above_mean_sea_level",
    )
    return plain and not _OF_SOMETHING_ELSE.search(about)


def _is_vertical(variable: Any) -> bool:
    if standard := text(variable, "standard_name"):
        return standard in ("height", "depth", "altitude", "height_above_mean_sea_level")
    named = _VERTICAL.fullmatch(variable.name) and not re.search(
        "wave|_qc|_dm", variable.name.lower()
    )
    return bool(named or text(variable, "axis") == "Z")
