"""Read the variables of a product that is laid out in rows and cells, as columns."""

import math
import re
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from assimprep.arrays import MISSING, Array, Floats, Integers, Times
from assimprep.conventions.units import ANGLE, SPEED, Units
from assimprep.errors import InputError
from assimprep.flags import Flag, FlagTable, from_product
from assimprep.formats.netcdf import check_cell_count, text_attribute, times, unpacked
from assimprep.instruments import satellite_named_in
from assimprep.wind import direction_difference

_NO_FLAGS = (
    "it has no quality flags ({}), so every wind has the flag 'missing' and is rejected unless "
    "&screening reject_flags = 'none'"
)
_NO_NUMBERS = "it has no cell numbers, so no setting or correction for a cell applies to it"
_NO_MODEL = "it has no model wind, so its winds need &background files"

_FASTEST_RETRIEVED = 50.0  # m/s, where every product's valid range ends
_FULL_CIRCLE = 360.05  # packing may round upwards
_SENSE = r"(to|from)[_ ]direction|(oceanographic|meteorological)(?! (cent|inst|serv|model|back))"

LEVEL_2B = ["wvc_lat", "wvc_lon", "wind_speed_selection", "wind_dir_selection"]

_AMBIGUITIES = ["wind_speed", "wind_dir", "wvc_selection"]
_COUNTS = ["num_in_fore", "num_in_aft", "num_out_fore", "num_out_aft"]


class Swath:
    """The variables of a file, each of which is given with a row for each cell.

    One that the file lacks reads as missing. ``notes`` say what follows from that.
    """

    def __init__(self, product: str, variables: Mapping[str, Any], needed: Iterable[str]) -> None:
        """The first of the ``needed`` variables has one value for each cell."""
        self._variables = variables
        self.notes: set[str] = set()
        needed = list(needed)
        if absent := [name for name in needed if name not in variables]:
            raise InputError(f"it is {product}, but lacks what is needed: {', '.join(absent)}")
        self.dimensions = tuple(variables[needed[0]].dimensions)
        self.shape: tuple[int, ...] = tuple(variables[needed[0]].shape)
        check_cell_count(len(self))

    def __len__(self) -> int:
        return math.prod(self.shape)

    def __contains__(self, name: str) -> bool:
        return name in self._variables

    def __getitem__(self, name: str) -> Any:
        return self._variables[name]

    def each(self, value: Any) -> Array:
        """Repeat one value for every cell."""
        return np.full(len(self), value)

    def aligned(self, own: tuple[Any, ...], values: Array, name: str) -> Array:
        """Lay values out as the cells are, whatever the order of their ``own`` dimensions."""
        wanted = self.dimensions
        if len(set(wanted)) == len(wanted) and len(set(own) & set(wanted)) == values.ndim:
            values = values.transpose([own.index(each) for each in wanted if each in own])
            lacking = [axis for axis, each in enumerate(wanted) if each not in own]
        elif values.shape == self.shape[: values.ndim]:  # HDF need not name its dimensions
            lacking = [*range(values.ndim, len(self.shape))]
        else:
            raise InputError(f"its {name} has the shape {values.shape}, not {self.shape}")
        return np.broadcast_to(np.expand_dims(values, lacking), self.shape).ravel()

    def numbers(self, name: str, usual: float = np.inf, solutions: bool = False) -> Floats:
        """Read a variable. With ``solutions`` it has the shape (cell, ambiguity)."""
        if name not in self:
            return self.each(np.nan)
        own, shape = tuple(self[name].dimensions), tuple(self[name].shape)
        if not solutions:
            check_cell_count(math.prod(shape))
            return self.aligned(own, unpacked(self[name], usual), name)
        if len(shape) != len(self.shape) + 1:
            raise InputError(f"its {name} has the shape {shape}, not {self.shape} by ambiguity")
        others = [at for at, each in enumerate(own) if each not in self.dimensions]
        axis = others[-1] if others else len(self.shape)
        check_cell_count(math.prod(shape[:axis] + shape[axis + 1 :]), shape[axis])
        slots = np.moveaxis(unpacked(self[name], usual), axis, 0)
        return np.column_stack([self.aligned(own[:axis] + own[axis + 1 :], x, name) for x in slots])

    def speed(self, name: str, solutions: bool = False) -> Floats:
        """Read a speed, in m/s."""
        unit = self._unit(name, SPEED, "speed")
        return self.numbers(name, _FASTEST_RETRIEVED / unit, solutions) * unit

    def degrees(self, name: str, solutions: bool = False) -> Floats:
        """Read an angle or position. Subsetting services shift these out of their valid range."""
        return self.numbers(name, solutions=solutions) * self._unit(name, ANGLE, "angle")

    def direction(self, name: str, towards: bool, solutions: bool = False) -> Floats:
        """Read a direction as the one that the wind blows from."""
        given = self.degrees(name, solutions).round(4)
        turn = 180.0 * self.is_towards(name, towards)
        return np.where(np.abs(given) <= _FULL_CIRCLE, given + turn, np.nan) % 360

    def is_towards(self, name: str, documented: bool) -> bool:
        """What a direction says of itself comes before what its product documents."""
        for kind in ("standard_name", "long_name", "comment") if name in self else ():
            if said := re.search(_SENSE, text_attribute(self[name], kind).lower()):
                return (said[1] or said[2]) in ("to", "oceanographic")
        return documented

    def flags(self, name: str, table: FlagTable, ignored: int = 0) -> Integers:
        """Read the quality flags, but for the ``ignored`` bits, which mark no fault."""
        if name not in self:
            self.notes.add(_NO_FLAGS.format(name))
            return self.each(int(Flag.MISSING))
        words = self.numbers(name)
        known = (words >= 0) & (words < 2**32)
        if (words[known] % 1).any():
            raise InputError(f"its {name} is not in whole numbers: a tool has packed or mixed it")
        faults = np.where(known, words, 0).astype(np.int64) & ~ignored
        return from_product(np.where(known, faults, np.nan), table)

    def cell_numbers(self, name: str, whole_widths: Iterable[int | None]) -> dict[str, Array]:
        """Give the column ``cell``, or none. A place in a row is a number only if it is whole."""
        if name in self:
            return {"cell": self.numbers(name).round()}
        # Cells lie along the last dimension, unless its name says that it counts rows.
        *_, last = None, *self.dimensions
        axis = len(self.shape) - (2 if "row" in str(last).lower() else 1)
        if len(self.shape) > 1 and self.shape[axis] in whole_widths:
            return {"cell": np.indices(self.shape)[axis].ravel() + 1}
        self.notes.add(_NO_NUMBERS)
        return {}

    def model_wind(self, towards: bool) -> dict[str, Array]:
        """Give the columns of the model wind, which all producers name alike."""
        if "model_speed" not in self or "model_dir" not in self:
            self.notes.add(_NO_MODEL)
        speed, direction = self.speed("model_speed"), self.direction("model_dir", towards)
        return {"model_speed": speed, "model_direction": direction}

    def times(self, name: str) -> Times:
        """Read a CF time."""
        check_cell_count(int(self[name].size))
        return self.aligned(self[name].dimensions, times(self[name]), name)

    def _unit(self, name: str, kind: Units, quantity: str) -> float:
        """Without units a variable has those that its product documents: m/s or degrees."""
        units = text_attribute(self[name], "units") if name in self else ""
        if units.lower() in ("", "n/a", "na", "null", "none"):
            return 1.0
        # CMA leaves stray bytes after a text's end.
        ends = range(len(units), 0, -1) if re.search(r"[^ -~°]", units) else ()
        starts = (kind.usual_conversion(units[:end]) for end in ends)
        if conversion := next(filter(None, starts), None) or kind.conversion(units):
            return conversion[0]
        raise InputError(f"its {name} is in '{units}', which is no known unit of {quantity}")


def satellite_in(holder: Any, *names: str) -> int:
    """Take the satellite from the first of these attributes that names one."""
    found = (satellite_named_in(text_attribute(holder, name)) for name in names)
    return next((number for number in found if number != MISSING), MISSING)


def number_in(holder: Any, name: str) -> float:
    """Give the first number in an attribute; NaN if there is none."""
    match = re.search(r"\d+(\.\d*)?", text_attribute(holder, name))
    return float(match[0]) if match else np.nan


def level_2b_columns(swath: Swath) -> dict[str, Array]:
    """Give the positions, the solutions and the model wind."""
    columns = {"latitude": swath.degrees("wvc_lat"), "longitude": swath.degrees("wvc_lon")}
    if all(name in swath for name in _COUNTS):
        columns["measurement_count"] = np.nansum([swath.numbers(x) for x in _COUNTS], axis=0)
    return columns | _solutions(swath) | swath.model_wind(towards=True)


def _solutions(swath: Swath) -> dict[str, Array]:
    """The selected wind may be a refinement of the ambiguity that it names, and replaces it."""
    speed = swath.speed("wind_speed_selection")
    direction = swath.direction("wind_dir_selection", towards=True)
    if not all(name in swath for name in _AMBIGUITIES):
        speeds, directions, selected = speed[:, None], direction[:, None], swath.each(0)
        return {"speed_ambiguity": speeds, "direction_ambiguity": directions, "selected": selected}
    speeds = swath.speed("wind_speed", solutions=True)
    directions = swath.direction("wind_dir", towards=True, solutions=True)
    slots = np.arange(speeds.shape[1])
    speeds[slots >= swath.numbers("num_ambigs").round()[:, None]] = np.nan
    selected = swath.numbers("wvc_selection").round() - 1
    chosen = slots == selected[:, None]
    rows = chosen.any(axis=1)
    if _opposed(directions[chosen], direction[rows]):
        directions = (directions + 180) % 360
    speeds[chosen], directions[chosen] = speed[rows], direction[rows]
    return {"speed_ambiguity": speeds, "direction_ambiguity": directions, "selected": selected}


def _opposed(ambiguity: Array, selection: Array) -> bool:
    """CFOSAT's ambiguities are "from", unlike its selected wind. No file says so in words."""
    apart = np.abs(direction_difference(ambiguity, selection))
    apart = apart[np.isfinite(apart)]
    typical = np.median(apart) if len(apart) else 0
    if 45 < typical < 135:
        raise InputError(
            f"its selected winds are {typical:.0f}° from the ambiguities that wvc_selection names"
        )
    return bool(typical > 90)
