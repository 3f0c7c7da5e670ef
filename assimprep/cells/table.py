"""The table of wind vector cells that flows through the chain."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, fields
from enum import IntEnum
from functools import cached_property, partial
from itertools import chain
from typing import TYPE_CHECKING, Any, Self

import numpy as np
from numpy.typing import ArrayLike

from assimprep.arrays import MISSING, Array, Booleans, Floats, Integers, Times, in_blocks
from assimprep.cells.columns import (
    COORDINATES,
    CfVariable,
    Codes,
    Column,
    cf_variable,
    from_dataset,
    html_table,
    to_dataset,
    to_frame,
)
from assimprep.cells.plain_winds import columns_of
from assimprep.flags import FLAGS
from assimprep.instruments import Instrument, satellite_name
from assimprep.status import Status
from assimprep.wind import direction_difference, wind_components

if TYPE_CHECKING:
    import pandas
    import xarray


class Corrected(IntEnum):
    """The values of the column ``corrected``."""

    NOT_YET = 0
    YES = 1
    LOWERED = 2
    """Yes, and with a negative constant, which takes a neutral wind for a real one."""


class Judged(IntEnum):
    """The values of the column ``judged``. Nothing is learnt from what was judged wrong."""

    NOT_WRONG = 0
    WRONG_WINDS = 1
    WRONG_BACKGROUND = 2


_WIND_FORMS = [
    ("speed_ambiguity", "direction_ambiguity"),
    ("u_ambiguity", "v_ambiguity"),
    ("u", "v"),
    ("speed", "direction"),
]
CHOICES = {"selected", "original_choice"}
_BACKGROUND = {"u_background", "v_background"}
_ROWS_SHOWN = 5
_ALWAYS_PRESENT = {
    *COORDINATES,
    *("satellite", "orbit", "row", "cell", "quality_flag", "status", "probability"),
    *("u_background", "v_background", "nis_level", "obs_error"),
}


def _real(description: str, units: str, per_ambiguity: bool = False) -> Any:
    return field(metadata={"column": Column(description, units, per_ambiguity=per_ambiguity)})


def _whole(description: str, dtype: str, blank: Any = MISSING, codes: Codes | None = None) -> Any:
    return field(metadata={"column": Column(description, None, dtype, blank, codes=codes)})


def _coded(description: str, blank: IntEnum) -> Any:
    meanings = {getattr(x, "label", x.name.lower()): x for x in sorted(type(blank))}
    return _whole(description, "i1", blank, Codes("flag_values", meanings))


_solutions = partial(_real, per_ambiguity=True)


@dataclass(frozen=True, init=False, repr=False, eq=False)
class WindCells:
    """Wind vector cells as NumPy columns.

    Units are SI, times UTC, longitudes in [-180, 180), and directions those that the wind blows
    from. Missing is NaN, NaT or -1. Ambiguities have the shape ``(cell, ambiguity)``. A column
    that is not given reads as missing and takes no memory.

    >>> cells = WindCells(speed_ambiguity=[[5, 6]], direction_ambiguity=[[90, 270]], selected=[1])
    >>> cells.u.round(6).tolist(), len(cells[cells.speed > 7])
    ([6.0], 0)
    """

    time: Times = _whole("time of observation", "M8[s]", "NaT")
    latitude: Floats = _real("latitude", "degrees_north")
    longitude: Floats = _real("longitude", "degrees_east")
    satellite: Integers = _whole("WMO satellite identifier", "i2")
    instrument: Integers = _coded("kind of scatterometer", Instrument.ASCAT)
    sequence: Integers = _whole("WMO BUFR sequence that the cell came in", "i4")
    orbit: Integers = _whole("orbit number", "i4")
    row: Integers = _whole("row number along the track", "i4")
    cell: Integers = _whole("cell number across the swath, from 1", "i2")
    cell_size: Floats = _real("spacing of the cells", "m")
    test_stream: Integers = _whole("1 if the producer marked it as a test, else 0", "i1", 0)
    update_number: Integers = _whole("how often its message was corrected", "i2", 0)
    quality_flag: Integers = _whole(
        "quality flags of the product", "i4", 0, Codes("flag_masks", FLAGS)
    )
    time_to_edge: Floats = _real("time to the edge of the pass", "s")
    measurement_count: Integers = _whole("number of backscatter measurements", "i2")
    speed_ambiguity: Floats = _solutions("speed of each solution", "m s-1")
    direction_ambiguity: Floats = _solutions("direction that each solution blows from", "degree")
    probability: Floats = _solutions("probability of each solution", "1")
    residual: Floats = _solutions("normalised inversion residual of each solution", "1")
    mle: Floats = _solutions("residual of each pencil-beam solution before normalising", "1")
    selected: Integers = _whole("index of the selected solution, from 0", "i2")
    model_speed: Floats = _real("speed of the model wind in the product", "m s-1")
    model_direction: Floats = _real("direction of the model wind in the product", "degree")
    corrected: Integers = _coded("whether the bias has been corrected", Corrected.NOT_YET)
    uncorrected_speed: Floats = _solutions("speed of each solution before correction", "m s-1")
    uncorrected_direction: Floats = _solutions("its direction before a calibration", "degree")
    obs_error: Floats = _real("observation error of each wind component", "m s-1")
    u_error: Floats = _real("observation error of u, where that of v differs", "m s-1")
    v_error: Floats = _real("observation error of v, where that of u differs", "m s-1")
    u_background: Floats = _real("eastward background wind", "m s-1")
    v_background: Floats = _real("northward background wind", "m s-1")
    background_error: Floats = _real("background error of each wind component", "m s-1")
    land_fraction: Floats = _real("distance-weighted fraction of land in the model", "1")
    orography: Floats = _real("height of the model's surface", "m")
    ice_fraction: Floats = _real("fraction of sea ice in the model", "1")
    sst: Floats = _real("sea surface temperature of the model", "K")
    u_analysis: Floats = _real("eastward wind of the surface analysis", "m s-1")
    v_analysis: Floats = _real("northward wind of the surface analysis", "m s-1")
    analysis_cost: Floats = _real("ambiguous cost of the cell at the analysis", "1")
    original_choice: Integers = _whole("index of the solution selected before the analysis", "i2")
    superob_count: Integers = _whole("number of cells averaged into this superob", "i4")
    judged: Integers = _coded("what the safety nets found wrong in its stretch", Judged.NOT_WRONG)
    nis_level: Integers = _whole("level of the background check, 0 to 3", "i1")
    status: Integers = _coded("selected, or the first reason for rejection", Status.SELECTED)
    # These serve one run only. So they are never written, and break no tie.
    _near_boundary: Floats = _real("1 in the margin of the model's domain, else 0", "1")
    _source: Integers = _whole("index of the file or message that the cell came in", "i4", 0)

    def __init__(self, **columns: ArrayLike) -> None:
        if unknown := columns.keys() - COLUMNS.keys():
            raise TypeError(f"WindCells has no column {', '.join(sorted(unknown))}")
        given = {name: np.asarray(values, COLUMNS[name].dtype) for name, values in columns.items()}
        count = max((len(values) for values in given.values() if values.ndim), default=0)
        slots = max((values.shape[1] for values in given.values() if values.ndim == 2), default=1)
        for name, column in COLUMNS.items():
            shape = (count, slots) if column.per_ambiguity else (count,)
            values = given.get(name)
            if values is None:
                values = np.ndarray(shape, column.dtype, _BLANKS[name], strides=(0,) * len(shape))
            elif values.ndim == 0:
                values = np.full(shape, values)
            elif values.shape != shape:
                raise ValueError(f"{name} has the shape {values.shape}, not {shape}")
            object.__setattr__(self, name, values)
        object.__setattr__(self, "_given", [name for name in COLUMNS if name in given])

    @classmethod
    def from_winds(
        cls,
        time: ArrayLike,
        latitude: ArrayLike,
        longitude: ArrayLike,
        *,
        u: ArrayLike | None = None,
        v: ArrayLike | None = None,
        speed: ArrayLike | None = None,
        direction: ArrayLike | None = None,
        satellite: ArrayLike | None = None,
        **columns: ArrayLike,
    ) -> Self:
        """Make cells from winds that you hold as arrays.

        Parameters
        ----------
        time
            UTC, as ``datetime64``, ``datetime`` or ISO 8601 text. One time serves all cells.
        latitude, longitude
            Degrees, as a list of points or as a swath of rows and columns.
        u, v, speed, direction
            Either the components to the east and north in m/s, or the speed and the direction
            that the wind blows from. A further last axis holds ambiguities, padded with NaN.
        satellite
            A name or WMO number. Winds of no known satellite get no speed correction by default.
        **columns
            Any other column, such as ``probability``, ``obs_error`` or ``cell``. Without
            ``selected``, the most probable ambiguity is selected, or else the first. ``run`` gives
            each wind the ``obs_error`` of its settings, in place of yours.
            ``u_background`` and ``v_background`` stand for the model wind inside a product.

        >>> cells = WindCells.from_winds("2021-06-14T03", [10, 11], [350, 351], u=[3, 0], v=[4, 6])
        >>> cells.speed.tolist(), cells.longitude.tolist()
        ([5.0, 6.0], [-10.0, -9.0])
        """
        places = {"time": time, "latitude": latitude, "longitude": longitude}
        winds = {"u": u, "v": v, "speed": speed, "direction": direction}
        return cls(**columns_of(places | winds | {"satellite": satellite} | columns, COLUMNS))

    @classmethod
    def from_xarray(cls, dataset: xarray.Dataset) -> Self:
        """Make cells from what ``to_xarray`` gave, or from any dataset with their names.

        The wind is there in several forms. If you change one, drop the others.
        """
        found = from_dataset(dataset, [*COLUMNS, *chain(*_WIND_FORMS)])
        forms = [pair for pair in _WIND_FORMS if found.keys() >= set(pair)]
        if not forms:
            raise ValueError("dataset has neither u and v, nor speed and direction")
        winds = {name: found.pop(name) for name in found.keys() & set(chain(*_WIND_FORMS))}
        if winds[forms[0][0]].ndim == 1:  # what told of the other solutions has lost its meaning
            found = {name: x for name, x in found.items() if x.ndim == 1 and name not in CHOICES}
        background = {name: found.pop(name) for name in found.keys() & _BACKGROUND}
        given = {name.removesuffix("_ambiguity"): winds[name] for name in forms[0]}
        given |= {} if "model_speed" in found else background
        cells = cls(**columns_of(given | found, COLUMNS) | background)
        for name in sorted(winds.keys() - forms[0]):
            values, own = winds[name], getattr(cells, name)
            agree = np.abs(direction_difference(values, own)) < 0.01  # 0° is 360°; speeds are less
            if name.startswith("direction"):  # a calm has any direction
                agree |= getattr(cells, name.replace("direction", "speed")) == 0
            if not (agree | (np.isnan(values) & np.isnan(own))).all():
                raise ValueError(
                    f"dataset's {name} disagrees with its {' and '.join(forms[0])}: drop the "
                    "forms of the wind that you did not change"
                )
        return cells

    def __len__(self) -> int:
        return len(self.time)

    def __getitem__(self, rows: slice | Booleans | Integers) -> Self:
        index: Any = rows if isinstance(rows, slice) else np.atleast_1d(rows)
        if isinstance(index, np.ndarray) and index.dtype == bool and len(index) == len(self):
            index = np.flatnonzero(index)  # so that the mask is searched once, not per column
        return type(self)(**{name: values[index] for name, values in self.columns().items()})

    def __repr__(self) -> str:
        return f"<WindCells: {len(self):,} cells, {self.speed_ambiguity.shape[1]} ambiguity slots>"

    def _repr_html_(self) -> str:
        def counted(values: Integers, name_of: Callable[[int], str]) -> str:
            pairs = zip(*np.unique(values, return_counts=True), strict=True)
            return ", ".join(f"{name_of(int(code))} {count:,}" for code, count in pairs)

        times, first = self.time[~np.isnat(self.time)], self[:_ROWS_SHOWN]
        facts = {
            "times": f"{times.min()} to {times.max()}" if len(times) else "none",
            "satellites": counted(self.satellite, satellite_name),
            "status": counted(self.status, lambda code: Status(code).label),
            "columns": ", ".join(self.columns()),
        }
        numbers = "latitude", "longitude", "speed", "direction", "u", "v"
        rows = {
            "time": [*map(str, first.time)],
            **{name: [f"{value:.2f}" for value in getattr(first, name)] for name in numbers},
            "status": [Status(code).label for code in first.status],
        }
        return html_table(repr(self).strip("<>"), facts, rows)

    def __reduce__(self) -> tuple[Any, ...]:
        return partial(WindCells, **self.columns()), ()

    def columns(self) -> dict[str, Array]:
        """Return the columns that have been filled, by name."""
        return {name: getattr(self, name) for name in vars(self)["_given"]}

    def replace(self, **columns: ArrayLike | None) -> Self:
        """Return a table with these columns changed, or emptied where None is given."""
        merged = {"time": self.time, **self.columns(), **columns}
        changed = type(self)(**{name: data for name, data in merged.items() if data is not None})
        if columns.keys().isdisjoint(["speed_ambiguity", "direction_ambiguity", "selected"]):
            derived = vars(self).keys() & {"speed", "_components"}
            vars(changed).update({name: vars(self)[name] for name in derived})
        return changed

    def to_xarray(self) -> xarray.Dataset:
        """Return a copy with the result file's variables. Needs ``assimprep[xarray]``."""
        return to_dataset(cf_variables(self))

    def to_pandas(self) -> pandas.DataFrame:
        """Return a copy with a row for each cell. Needs ``assimprep[pandas]``.

        ``status`` and ``instrument`` are categories, by name. Each solution has its own columns,
        such as ``u_ambiguity_0``.
        """
        return to_frame(cf_variables(self))

    @cached_property
    def speed(self) -> Floats:
        """Speed of the selected solution."""
        return in_blocks(of_selected, self.speed_ambiguity, self.selected)

    @property
    def direction(self) -> Floats:
        """Direction that the selected solution blows from."""
        return in_blocks(of_selected, self.direction_ambiguity, self.selected)

    @cached_property
    def _components(self) -> Floats:
        def of_block(speed: Floats, directions: Floats, selected: Integers) -> ArrayLike:
            return wind_components(speed, of_selected(directions, selected))

        return in_blocks(of_block, self.speed, self.direction_ambiguity, self.selected)

    @property
    def u(self) -> Floats:
        """Eastward wind of the selected solution."""
        return self._components[0]

    @property
    def v(self) -> Floats:
        """Northward wind of the selected solution."""
        return self._components[1]

    @property
    def u_ambiguity(self) -> Floats:
        """Eastward wind of every solution."""
        return wind_components(self.speed_ambiguity, self.direction_ambiguity)[0]

    @property
    def v_ambiguity(self) -> Floats:
        """Northward wind of every solution."""
        return wind_components(self.speed_ambiguity, self.direction_ambiguity)[1]


COLUMNS: dict[str, Column] = {each.name: each.metadata["column"] for each in fields(WindCells)}
_BLANKS = {name: np.array(each.blank, each.dtype).tobytes() for name, each in COLUMNS.items()}


def cf_variables(cells: WindCells) -> Iterator[CfVariable]:
    """Yield the filled columns, and the quantities that follow from them."""
    present = _ALWAYS_PRESENT | cells.columns().keys()
    for name, column in COLUMNS.items():
        if name in present and name != "_source":
            yield cf_variable(name, getattr(cells, name), column)
    yield cf_variable("u", cells.u, Column("eastward wind of the selected solution", "m s-1"))
    yield cf_variable("v", cells.v, Column("northward wind of the selected solution", "m s-1"))
    yield cf_variable("speed", cells.speed, Column("speed of the selected solution", "m s-1"))
    yield cf_variable(
        "direction", cells.direction, Column("direction that it blows from", "degree")
    )
    u_ambiguity, v_ambiguity = wind_components(cells.speed_ambiguity, cells.direction_ambiguity)
    yield cf_variable("u_ambiguity", u_ambiguity, Column("eastward wind of each solution", "m s-1"))
    yield cf_variable(
        "v_ambiguity", v_ambiguity, Column("northward wind of each solution", "m s-1")
    )
    added = (cells.speed - of_selected(cells.uncorrected_speed, cells.selected)).round(9)
    yield cf_variable(
        "speed_correction", added, Column("what was added to the selected speed", "m s-1")
    )


def of_selected(per_ambiguity: Floats, selected: Integers) -> Floats:
    """Take each cell's value for its selected solution; NaN where the index points at none."""
    count, slots = per_ambiguity.shape
    values = per_ambiguity.take(np.arange(0, count * slots, slots) + selected, mode="clip")
    np.putmask(values, (selected < 0) | (selected >= slots), np.nan)
    return values
