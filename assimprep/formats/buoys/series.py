"""How a NetCDF file lays out its time series: CF's forms, and those of PMEL and Copernicus."""

import math
import re

import numpy as np

from assimprep.arrays import Array, Floats, Times
from assimprep.conventions.times import epoch_times
from assimprep.conventions.units import ELEVATION
from assimprep.errors import InputError
from assimprep.formats.buoys.reports import WIND_DEPTHS, WINDS, variable_named
from assimprep.formats.netcdf import Dataset, Variable
from assimprep.runtime import limits

_JULIAN_DAY_OF_1970 = 2_440_588
_VERTICAL = re.compile(r"dep\w*|z|alt|altitude|\w*height\w*", re.IGNORECASE)
_OF_THE_WIND = re.compile(r"deph|(wind|anemometer|sensor)_?height|height_?wind", re.IGNORECASE)
_OF_SOMETHING_ELSE = re.compile(
    r"wave|swell|tide|cloud|geoid|bottom|site|elevation|air_?t|temp|baro|pressure|humid",
    re.IGNORECASE,
)
_OWN_HEIGHT = "sensor_height", "anemometer_height", "height"


class TimeSeries:
    """Brings any variable to the shape (report, level), given the variable of the wind."""

    def __init__(self, dataset: Dataset, wind: Variable) -> None:
        self._dataset, self._wind = dataset, wind
        self._ragged = self._ragged_dimensions()
        time = self._coordinate("time", r"time|\w+_time", r".* since .*|true julian day")
        if time is None:
            raise InputError(f"no variable gives the times of {wind.name}")
        self._time = time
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
        if len(spread) > 1 and not dataset.text("featureType") and not dataset.text("array"):
            raise InputError("it is a grid or a swath of winds, not the time series of stations")

    def times(self) -> Times:
        """Return the time of each report."""
        time = self._time
        if "julian" in time.text("units").lower() and "time2" in self._dataset.variables:
            days = time.numbers() - _JULIAN_DAY_OF_1970  # PMEL's older files
            values = epoch_times(days * 86400 + self._dataset.variables["time2"].numbers() / 1000)
        else:
            try:
                values = time.times()
            except ValueError as error:
                raise InputError(str(error)) from error
        values = self.spread(time, values)[:, 0].copy()
        for reports, station in self._ragged.values():
            if [*self._sizes] == [reports]:
                values[station < 0] = np.datetime64("NaT")
        return values

    def numbers(self, variable: Variable) -> Floats:
        """Return a variable's values, NaN where missing."""
        if variable.kind in "SU":  # quality codes may be characters
            characters = variable.read({}).astype("S1").view(np.uint8) - float(ord("0"))
            return self.spread(variable, np.where(characters < 0, np.nan, characters))
        values = variable.numbers()
        is_single = np.array_equal(values, values.astype(np.float32), equal_nan=True)
        is_position = variable in (self.latitude, self.longitude)
        return self.spread(variable, values.round(4 if is_single and not is_position else 5))

    def spread(self, variable: Variable, values: Array) -> Array:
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

    def fits(self, variable: Variable) -> bool:
        """Return whether a variable is given at the times of the wind."""
        return set(self._dimensions(self._time)) <= set(self._dimensions(variable))

    def heights(self, variable: Variable) -> Floats:
        """Return the height above the sea of each of a variable's values; NaN if not stated."""
        said = [variable.text(name) for name in _OWN_HEIGHT]
        if variable is self._wind:
            said.append(self._dataset.text("anemometer_height"))
        for each in said:
            if stated := re.fullmatch(r"(\d+\.?\d*) *(m|met[er]+s?)?", each):
                return np.full((self.count, 1), float(stated[1]))
        # Copernicus's attribute is positive down, but no wind is measured under water.
        said_depth = re.fullmatch(r"(-?\d+\.?\d*) *m?", variable.text("sensor_depth"))
        nominal = -float(said_depth[1]) if said_depth else np.nan
        nominal = abs(nominal) if variable_named(variable.name) in WINDS else nominal
        vertical = self._vertical(variable)
        if vertical is None or not (to_si := ELEVATION.conversion(vertical.text("units"))):
            return np.full((self.count, 1), nominal)
        depth = vertical.name.lower().startswith("dep") or vertical.text("standard_name") == "depth"
        down = vertical.text("positive").lower() == "down" or (
            depth and not vertical.text("positive")
        )
        heights = self.numbers(vertical) * to_si[0] * (-1 if down else 1)
        return np.where(np.abs(heights) > 0, heights, nominal) if said_depth else heights

    def _vertical(self, variable: Variable) -> Variable | None:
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

    def _coordinate(self, standard: str, names: str, units: str) -> Variable | None:
        def ranks(each: Variable) -> list[bool]:
            return [
                each.name in _coordinates(self._wind),
                each.text("standard_name") == standard,
                bool(re.fullmatch(names, each.name.lower())),
            ]

        found = [
            each
            for each in self._dataset.variables.values()
            if any(ranks(each)[1:])
            or (ranks(each)[0] and re.fullmatch(units, each.text("units").lower()))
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
            if reports := each.text("sample_dimension"):
                stations = np.repeat(
                    np.arange(each.size), np.nan_to_num(each.numbers()).astype(int)
                )
                spare = self._size(reports) - len(stations)
                found[each.dimensions[0]] = (
                    reports,
                    np.pad(stations, (0, spare), constant_values=-1),
                )
            elif of_stations := each.text("instance_dimension"):
                found[of_stations] = (
                    each.dimensions[0],
                    np.nan_to_num(each.numbers(), nan=-1).astype(int),
                )
        return found

    def _dimensions(self, variable: Variable) -> list[str]:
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
        return self._dataset.sizes[name]


def _coordinates(variable: Variable) -> list[str]:
    return [*variable.text("coordinates").split(), *variable.dimensions]


def _names_stations(variable: Variable) -> bool:
    role = variable.text("cf_role").lower() in ("timeseries_id", "trajectory_id")
    return role or variable.name.lower() in ("station", "station_id", "station_name")


def _may_be_anyones(variable: Variable) -> bool:
    """A height that no variable claims may still be that of the waves, the site or a barometer."""
    standard = variable.text("standard_name")
    about = f"{variable.name} {variable.text('long_name')}"
    if _OF_THE_WIND.fullmatch(variable.name) or re.search(r"(?i)anemom|wind (sens|meas)", about):
        return True
    plain = (standard or variable.name.lower()) in (
        "z",
        "height",
        "depth",
        "height_above_mean_sea_level",
    )
    return plain and not _OF_SOMETHING_ELSE.search(about)


def _is_vertical(variable: Variable) -> bool:
    if standard := variable.text("standard_name"):
        return standard in ("height", "depth", "altitude", "height_above_mean_sea_level")
    named = _VERTICAL.fullmatch(variable.name) and not re.search(
        "wave|_qc|_dm", variable.name.lower()
    )
    return bool(named or variable.text("axis") == "Z")
