"""The cells as CF variables: for the result file and for xarray."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from assimprep.arrays import MISSING, Array
from assimprep.cells import COLUMNS, Corrected, WindCells, of_selected
from assimprep.flags import FLAGS
from assimprep.instruments import Instrument
from assimprep.status import Status
from assimprep.wind import wind_components

COORDINATES = ("time", "latitude", "longitude")

_ALWAYS_PRESENT = {
    *COORDINATES,
    *("satellite", "orbit", "row", "cell", "quality_flag", "status", "probability"),
    *("u_background", "v_background", "nis_level", "obs_error"),
}
_STANDARD_NAMES = {name: name for name in COORDINATES} | {
    "u": "eastward_wind",
    "v": "northward_wind",
    "speed": "wind_speed",
    "direction": "wind_from_direction",
}
_CODES: dict[str, tuple[str, dict[str, int]]] = {
    "status": ("flag_values", {status.label: status for status in sorted(Status)}),
    "instrument": ("flag_values", {instrument.label: instrument for instrument in Instrument}),
    "corrected": ("flag_values", {each.name.lower(): each for each in Corrected}),
    "quality_flag": ("flag_masks", dict(FLAGS)),
}


class Variable(NamedTuple):
    """One variable."""

    name: str
    values: Array
    attributes: dict[str, Any]

    @property
    def dimensions(self) -> tuple[str, ...]:
        """The names of its dimensions."""
        return ("obs", "ambiguity")[: self.values.ndim]


def variables(cells: WindCells) -> Iterator[Variable]:
    """Give the filled columns, and the quantities that follow from them."""
    present = _ALWAYS_PRESENT | cells.columns().keys()
    for name, column in COLUMNS.items():
        if name in present:
            yield _variable(name, getattr(cells, name), column.description, column.units)
    yield _variable("u", cells.u, "eastward wind of the selected solution", "m s-1")
    yield _variable("v", cells.v, "northward wind of the selected solution", "m s-1")
    yield _variable("speed", cells.speed, "speed of the selected solution", "m s-1")
    yield _variable("direction", cells.direction, "direction that it blows from", "degree")
    u_ambiguity, v_ambiguity = wind_components(cells.speed_ambiguity, cells.direction_ambiguity)
    yield _variable("u_ambiguity", u_ambiguity, "eastward wind of each solution", "m s-1")
    yield _variable("v_ambiguity", v_ambiguity, "northward wind of each solution", "m s-1")
    added = (cells.speed - of_selected(cells.uncorrected_speed, cells.selected)).round(9)
    yield _variable("speed_correction", added, "what was added to the selected speed", "m s-1")


def _variable(name: str, values: Array, description: str, units: str | None) -> Variable:
    attributes: dict[str, Any] = {"long_name": description}
    if units:
        attributes["units"] = units
    if name in _STANDARD_NAMES:
        attributes["standard_name"] = _STANDARD_NAMES[name]
    if name not in COORDINATES:
        attributes["coordinates"] = " ".join(COORDINATES)
    if name in _CODES:
        kind, codes = _CODES[name]
        attributes[kind] = np.array(list(codes.values()), values.dtype)
        attributes["flag_meanings"] = " ".join(codes)
    elif values.dtype.kind == "f":
        attributes["_FillValue"] = np.nan
    elif COLUMNS[name].blank == MISSING:
        attributes["_FillValue"] = MISSING
    return Variable(name, values, attributes)
