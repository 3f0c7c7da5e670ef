"""Read the variables of a product that is laid out in rows and cells, as columns."""

import math
import re
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from assimprep.arrays import MISSING, Array, Booleans, Floats, Integers, Times
from assimprep.conventions.directions import Sense, blowing_from, sense_of
from assimprep.conventions.times import times_of_texts
from assimprep.conventions.units import ANGLE, DIRECTION, SPEED, Units
from assimprep.errors import InputError
from assimprep.flags import Flag, FlagTable, from_product
from assimprep.formats.netcdf import Dataset, Variable
from assimprep.instruments import satellite_named_in
from assimprep.runtime.limits import check_cell_count
from assimprep.wind import direction_difference

_NO_FLAGS = (
    "it has no quality flags ({}), so every wind has the flag 'missing' and is rejected unless "
    "&screening reject_flags = 'none'"
)
_NO_NUMBERS = "it has no cell numbers, so no setting or correction for a cell applies to it"
_NO_MODEL = "it has no model wind, so its winds need &background files"

_FASTEST_RETRIEVED = 50.0  # m/s, where every product's valid range ends
_FEWEST_IMPOSSIBLE = 10
_FULL_CIRCLE = 360.05  # packing may round upwards

LEVEL_2B = ["wvc_lat", "wvc_lon", "wind_speed_selection", "wind_dir_selection"]

_AMBIGUITIES = ["wind_speed", "wind_dir", "wvc_selection"]
_COUNTS = ["num_in_fore", "num_in_aft", "num_out_fore", "num_out_aft"]


class Swath:
    """The variables of a file, each of which is given with a row for each cell.

    One that the file lacks reads as missing. ``notes`` say what follows from that.
    """

    def __init__(
        self, product: str, variables: Mapping[str, Variable], needed: Iterable[str]
    ) -> None:
        """The first of the ``needed`` variables has one value for each cell."""
        self._variables = variables
        self.notes: set[str] = set()
        needed = list(needed)
        if absent := [name for name in needed if name not in variables]:
            raise InputError(f"it is {product}, but lacks what is needed: {', '.join(absent)}")
        self.dimensions, self.shape = variables[needed[0]].dimensions, variables[needed[0]].shape
        check_cell_count(len(self))

    def __len__(self) -> int:
        return math.prod(self.shape)

    def __contains__(self, name: str) -> bool:
        return name in self._variables

    def __getitem__(self, name: str) -> Variable:
        return self._variables[name]

    def each(self, value: Any) -> Array:
        """Repeat one value for every cell."""
        return np.full(len(self), value)

    def aligned(self, own: tuple[Any, ...], values: Array, name: str) -> Array:
        """Lay values out as the cells are, whatever the order of their ``own`` dimensions."""
        wanted = self.dimensions
        if len(set(own) & set(wanted)) == values.ndim:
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
        own, shape = self[name].dimensions, self[name].shape
        if not solutions:
            check_cell_count(math.prod(shape))
            return self.aligned(own, self[name].numbers(usual=usual), name)
        if len(shape) != len(self.shape) + 1:
            raise InputError(f"its {name} has the shape {shape}, not {self.shape} by ambiguity")
        others = [at for at, each in enumerate(own) if each not in self.dimensions]
        axis = others[-1] if others else len(self.shape)
        check_cell_count(math.prod(shape[:axis] + shape[axis + 1 :]), shape[axis])
        slots = np.moveaxis(self[name].numbers(usual=usual), axis, 0)
        return np.column_stack([self.aligned(own[:axis] + own[axis + 1 :], x, name) for x in slots])

    def speed(self, name: str, solutions: bool = False) -> Floats:
        """Read a speed, in m/s."""
        unit = self._unit(name, SPEED, "speed")
        speed = self.numbers(name, _FASTEST_RETRIEVED / unit, solutions) * unit
        if not (solutions or speed.any() or name.startswith("model")):
            self.require_filled(name, speed == 0)
        return speed

    def degrees(self, name: str) -> Floats:
        """Read a position. Subsetting services shift these out of their valid range."""
        return self.numbers(name) * self._unit(name, ANGLE, "angle")

    def direction(self, name: str, documented: Sense, solutions: bool = False) -> Floats:
        """Read a direction as the one that the wind blows from."""
        unit = self._unit(name, DIRECTION, "direction")
        given = (self.numbers(name, solutions=solutions) * unit).round(4)
        turned = blowing_from(given, self.sense(name, documented))
        return np.where(np.abs(given) <= _FULL_CIRCLE, turned, np.nan) % 360

    def sense(self, name: str, documented: Sense) -> Sense:
        """Return what a direction says of itself, or else what its product documents."""
        try:
            return (
                sense_of(name, self[name].attributes if name in self else {}, documented)
                or documented
            )
        except ValueError as error:
            raise InputError(f"its {name}: {error}") from None

    def require_filled(self, name: str, impossible: Booleans) -> None:
        """Refuse a file that ends in zeros of a variable, in cells where 0 is ``impossible``."""
        zeros = self[name].zeros_in_tail() if name in self else 0
        if zeros and impossible[-zeros:].sum() >= _FEWEST_IMPOSSIBLE:
            raise InputError(
                f"it is truncated: its {name} ends in zeros, as in an unfinished transfer"
            )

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
        """Return the column ``cell``, or none. A place in a row is a number only if it is whole."""
        if name in self:
            return {"cell": self.numbers(name).round()}
        # Cells lie along the last dimension, unless its name says that it counts rows.
        *_, last = None, *self.dimensions
        axis = len(self.shape) - (2 if "row" in str(last).lower() else 1)
        if len(self.shape) > 1 and self.shape[axis] in whole_widths:
            return {"cell": np.indices(self.shape)[axis].ravel() + 1}
        self.notes.add(_NO_NUMBERS)
        return {}

    def model_wind(self, documented: Sense) -> dict[str, Array]:
        """Return the columns of the model wind, which all producers name alike."""
        if "model_speed" not in self or "model_dir" not in self:
            self.notes.add(_NO_MODEL)
        speed, direction = self.speed("model_speed"), self.direction("model_dir", documented)
        return {"model_speed": speed, "model_direction": direction}

    def times(self, name: str) -> Times:
        """Read a CF time, or a text for each row, which is blank where nothing was measured."""
        variable, own = self[name], self[name].dimensions
        check_cell_count(variable.size)
        if variable.kind in "iuf" and (variable.text("units") or variable.read({}).itemsize > 1):
            try:
                return self.aligned(own, variable.times(), name)
            except ValueError as error:
                raise InputError(str(error)) from error
        characters = max(
            range(len(own)), key=lambda at: (own[at] not in self.dimensions, at), default=0
        )
        texts = variable.texts(characters)
        own = own if texts.ndim == len(own) else own[:characters] + own[characters + 1 :]
        return self.aligned(own, times_of_texts(texts), name)

    def _unit(self, name: str, kind: Units, quantity: str) -> float:
        """Without units a variable has those that its product documents: m/s or degrees."""
        units = self[name].text("units") if name in self else ""
        # CMA leaves stray bytes after a text's end.
        ends = range(len(units), 0, -1) if re.search(r"[^ -~°]", units) else ()
        starts = (kind.usual_conversion(units[:end]) for end in ends)
        if conversion := next(filter(None, starts), None) or kind.conversion(units):
            return conversion[0]
        raise InputError(f"its {name} is in '{units}', which is no known unit of {quantity}")


def satellite_in(holder: Dataset, *names: str) -> int:
    """Take the satellite from the first of these attributes that names one."""
    found = (satellite_named_in(holder.text(name)) for name in names)
    return next((number for number in found if number != MISSING), MISSING)


def number_in(holder: Dataset, name: str) -> float:
    """Return the first number in an attribute; NaN if there is none."""
    match = re.search(r"\d+(\.\d*)?", holder.text(name))
    return float(match[0]) if match else np.nan


def level_2b_columns(swath: Swath) -> dict[str, Array]:
    """Return the positions, the solutions and the model wind."""
    columns = {"latitude": swath.degrees("wvc_lat"), "longitude": swath.degrees("wvc_lon")}
    if all(name in swath for name in _COUNTS):
        columns["measurement_count"] = np.nansum([swath.numbers(x) for x in _COUNTS], axis=0)
    return columns | _solutions(swath) | swath.model_wind("towards")


def _solutions(swath: Swath) -> dict[str, Array]:
    """The selected wind may be a refinement of the ambiguity that it names, and replaces it."""
    speed = swath.speed("wind_speed_selection")
    direction = swath.direction("wind_dir_selection", "towards")
    if not all(name in swath for name in _AMBIGUITIES):
        speeds, directions, selected = speed[:, None], direction[:, None], swath.each(0)
        return {"speed_ambiguity": speeds, "direction_ambiguity": directions, "selected": selected}
    speeds = swath.speed("wind_speed", solutions=True)
    directions = swath.direction("wind_dir", "towards", solutions=True)
    slots = np.arange(speeds.shape[1])
    speeds[slots >= swath.numbers("num_ambigs").round()[:, None]] = np.nan
    selected = swath.numbers("wvc_selection").round() - 1
    swath.require_filled("wvc_selection", speed > 0)  # each wind that is selected has a number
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
