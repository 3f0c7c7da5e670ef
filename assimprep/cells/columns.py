"""Columns described as the CF conventions ask: for the result file and for xarray."""

from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any, Literal, NamedTuple

import numpy as np

from assimprep.arrays import MISSING, Array, Floats
from assimprep.conventions.arguments import require_convention
from assimprep.errors import optional_module

if TYPE_CHECKING:
    import pandas
    import xarray

COORDINATES = ("time", "latitude", "longitude")

_STANDARD_NAMES = {name: name for name in COORDINATES} | {
    "u": "eastward_wind",
    "v": "northward_wind",
    "speed": "wind_speed",
    "direction": "wind_from_direction",
}


class Codes(NamedTuple):
    """What the numbers of a column stand for."""

    kind: Literal["flag_values", "flag_masks"]
    meanings: Mapping[str, int]


class Column(NamedTuple):
    """How a column is held, and what it means."""

    description: str
    units: str | None
    dtype: str = "f8"
    blank: Any = np.nan
    per_ambiguity: bool = False
    codes: Codes | None = None

    def filled(self, numbers: Floats, name: str) -> Array:
        """Return floats in this column's type, with its blank for NaN."""
        if self.dtype == "f8":
            return numbers
        numbers = np.where(np.isnan(numbers), self.blank, numbers)
        sound = (numbers >= MISSING) & (numbers <= np.iinfo(self.dtype).max)
        if self.codes and self.codes.kind == "flag_values":
            sound = np.isin(numbers, [*self.codes.meanings.values()])
        for wrong in numbers[~sound | (numbers != numbers.round())][:1]:
            raise ValueError(f"{name} cannot be {wrong:g}: it is the {self.description}")
        return numbers.astype(self.dtype)


class CfVariable(NamedTuple):
    """One variable."""

    name: str
    values: Array
    attributes: dict[str, Any]

    @property
    def dimensions(self) -> tuple[str, ...]:
        """The names of its dimensions."""
        return ("obs", "ambiguity")[: self.values.ndim]


def cf_variable(name: str, values: Array, column: Column) -> CfVariable:
    """Give some values the attributes that CF asks for."""
    attributes: dict[str, Any] = {"long_name": column.description}
    if column.units:
        attributes["units"] = column.units
    if name in _STANDARD_NAMES:
        attributes["standard_name"] = _STANDARD_NAMES[name]
    if name not in COORDINATES:
        attributes["coordinates"] = " ".join(COORDINATES)
    if column.codes:
        attributes[column.codes.kind] = np.array([*column.codes.meanings.values()], values.dtype)
        attributes["flag_meanings"] = " ".join(column.codes.meanings)
    elif values.dtype.kind == "f":
        attributes["_FillValue"] = np.nan
    elif column.blank == MISSING:
        attributes["_FillValue"] = MISSING
    return CfVariable(name, values, attributes)


def to_dataset(variables: Iterable[CfVariable]) -> "xarray.Dataset":
    """Copy the variables into a dataset."""
    dataset = optional_module("xarray", "xarray").Dataset()
    for variable in variables:
        attributes = dict(variable.attributes)
        attributes.pop("coordinates", None)
        encoding = {key: attributes.pop(key) for key in {"_FillValue"} & attributes.keys()}
        dataset[variable.name] = variable.dimensions, variable.values.copy(), attributes, encoding
    return dataset.set_coords(COORDINATES)


def from_dataset(dataset: "xarray.Dataset", names: Iterable[str]) -> dict[str, Array]:
    """Copy out those of these variables that a dataset has, with a row for each cell."""
    if not hasattr(dataset, "data_vars"):
        raise ValueError(
            f"dataset must be an xarray.Dataset, not {type(dataset).__name__}. "
            "WindCells.from_winds takes arrays and pandas columns"
        )
    if absent := [name for name in COORDINATES if name not in dataset.variables]:
        raise ValueError(f"dataset has no variable {', '.join(absent)}")
    present = {name: dataset[name] for name in names if name in dataset.variables}
    sizes = {
        dimension: size for name in COORDINATES for dimension, size in dataset[name].sizes.items()
    }
    found = {}
    for name, variable in present.items():
        require_convention(variable, name)
        further = {key: size for key, size in variable.sizes.items() if key not in sizes}
        values = variable.variable.set_dims(sizes | further).values  # type: ignore[no-untyped-call]
        found[name] = values.reshape(int(np.prod([*sizes.values()])), *further.values()).copy()
    return found


def to_frame(variables: Iterable[CfVariable]) -> "pandas.DataFrame":
    """Copy the variables into a frame, with codes by name and a column for each solution."""
    library = optional_module("pandas", "pandas")
    columns: dict[str, Any] = {}
    for name, values, attributes in variables:
        if values.ndim == 2:
            columns |= {f"{name}_{slot}": each for slot, each in enumerate(values.T)}
        elif "flag_values" in attributes:
            place = library.Index(attributes["flag_values"]).get_indexer(values)
            meanings = attributes["flag_meanings"].split()
            columns[name] = library.Categorical.from_codes(place, meanings)
        else:
            columns[name] = values
    return library.DataFrame(columns, copy=True)


def html_table(title: str, facts: Mapping[str, str], rows: Mapping[str, list[str]]) -> str:
    """Show some facts, and below them some columns of text."""
    from html import escape

    def line(tag: str, texts: Iterable[str]) -> str:
        return f"<tr>{''.join(f'<{tag}>{escape(text)}</{tag}>' for text in texts)}</tr>"

    listed = "".join(f"<li>{escape(name)}: {escape(text)}</li>" for name, text in facts.items())
    body = "".join(line("td", texts) for texts in zip(*rows.values(), strict=True))
    table = f"<table>{line('th', rows)}{body}</table>"
    return f"<div><b>{escape(title)}</b><ul>{listed}</ul>{table}</div>"
