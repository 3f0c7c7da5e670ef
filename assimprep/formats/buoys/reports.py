"""Buoy reports as columns, and the names, units and ranges that all their readers share."""

import re
from collections.abc import Collection, Iterable
from dataclasses import dataclass, field, fields
from typing import TYPE_CHECKING, Any, NamedTuple, Self, overload

import numpy as np

from assimprep.arrays import MISSING, Array, Booleans, Floats, Integers, Times
from assimprep.conventions.directions import Sense
from assimprep.conventions.units import (
    ANGLE,
    DIRECTION,
    ELEVATION,
    FRACTION,
    FREEZING,
    LATITUDE,
    LONGITUDE,
    PRESSURE,
    SPEED,
    TEMPERATURE,
    Units,
)
from assimprep.formats.tables import DateOrder, is_filler, plain
from assimprep.wind import wind_direction

if TYPE_CHECKING:
    from assimprep.formats.buoys.table import Stations

WINDS = "u", "v", "speed", "direction"
WEATHER = "air_temperature", "sea_temperature", "pressure", "dew_point", "relative_humidity"
WIND_DEPTHS = "dep[uvsd]"
"""PMEL's names for the anemometer's depth. Its deph is the hygrometer's, unlike Copernicus's."""


@dataclass(frozen=True, eq=False, repr=False)
class Buoys:
    """Buoy reports as they were measured, in NumPy columns.

    ``reports.u`` and ``reports["u"]`` both give a column, a mask or a slice gives some of the
    reports, and ``len`` counts them. Units are SI, times UTC and longitudes in [-180, 180). The
    columns after ``station`` are NaN where they were not measured.
    """

    time: Times
    latitude: Floats
    longitude: Floats
    u: Floats
    v: Floats
    height: Floats
    """Of the anemometer above the sea."""
    station: Array
    """The station's name in the file, or else the file's own name."""
    air_temperature: Floats
    sea_temperature: Floats
    pressure: Floats
    relative_humidity: Floats
    """As a fraction."""
    update_number: Integers = field(default_factory=lambda: np.zeros(0, int))
    """How often a report from the GTS was corrected, and -1 for any other."""

    def __post_init__(self) -> None:
        if len(self.update_number) != len(self):
            object.__setattr__(self, "update_number", np.full(len(self), MISSING))

    def __len__(self) -> int:
        return len(self.time)

    @overload
    def __getitem__(self, key: str) -> Array: ...
    @overload
    def __getitem__(self, key: slice | Booleans | Integers) -> Self: ...
    def __getitem__(self, key: str | slice | Booleans | Integers) -> Array | Self:
        if isinstance(key, str):
            return getattr(self, key) if key in ("speed", "direction") else self.columns()[key]
        rows: Any = key if isinstance(key, slice) else np.atleast_1d(key)
        return type(self)(**{name: values[rows] for name, values in self.columns().items()})

    def __contains__(self, name: str) -> bool:
        return name in self.columns()

    def __repr__(self) -> str:
        return f"<Buoys: {len(self):,} reports of {len(set(self.station)):,} stations>"

    def columns(self) -> dict[str, Array]:
        """Return the columns by name, as ``pandas.DataFrame`` takes them."""
        return {each.name: getattr(self, each.name) for each in fields(self)}

    @property
    def speed(self) -> Floats:
        """The speed at the anemometer."""
        return np.hypot(self.u, self.v)

    @property
    def direction(self) -> Floats:
        """The direction that the wind blows from; NaN in a calm."""
        return np.where(self.speed > 0, wind_direction(self.u, self.v), np.nan)


def concatenate(parts: Iterable[Buoys]) -> Buoys:
    """Join reports end to end, letting each column of the parts go as soon as it is copied."""
    columns = [part.columns() for part in parts]
    names = (each.name for each in fields(Buoys))
    return Buoys(*(np.concatenate([part.pop(name) for part in columns]) for name in names))


def no_reports() -> Buoys:
    """Return a table without rows."""
    kinds = {"time": "M8[s]", "station": "O", "update_number": "i8"}
    return Buoys(*(np.zeros(0, kinds.get(each.name, "f8")) for each in fields(Buoys)))


class BuoyOptions(NamedTuple):
    """What the user says of files that do not say it themselves."""

    position: tuple[float, float] | None = None
    height: float | None = None
    stations: "Stations | None" = None
    directions: Sense | None = None
    good_quality: Collection[float] | None = None
    date_order: DateOrder | None = None
    ships: bool = False


@dataclass
class Measured:
    """All the rows of a file, whole or not."""

    time: Times
    values: dict[str, Floats]
    """By the names of ``MEASURANDS``, in SI units. What the file does not hold is absent."""
    directions: Sense | None = None
    station: Array | str | None = None
    doubtful: Booleans | bool = False
    """Where the file's quality codes speak against the wind."""
    notes: list[str] = field(default_factory=list)
    """What the user should be warned of."""
    is_ship: Booleans | bool = False
    update_number: Integers | int = MISSING


class Measurand(NamedTuple):
    """Something that a buoy measures."""

    names: str
    """A pattern for its names, in lower case and without punctuation. CF's is among them."""
    units: Units
    least: float
    most: float


MEASURANDS = {
    "latitude": Measurand("lat|latitude", LATITUDE, -90, 90),
    "longitude": Measurand("lon|long|longitude", LONGITUDE, -180, 360),
    "u": Measurand("u|uwnd|uwind|windu|eastwardwind|zonalwind|wu422|wspu|wspe", SPEED, -90, 90),
    "v": Measurand(
        "v|vwnd|vwind|windv|northwardwind|meridionalwind|wv423|wspv|wspn", SPEED, -90, 90
    ),
    "speed": Measurand("speed|windspeed|windspd|wspd|spd|ws|ws401|ff", SPEED, 0, 90),
    "direction": Measurand(
        "(wind)?(from|to|towards?)?dir(ection)?(from|to|towards?)?|wdir(from|to)?|wd|wd410",
        DIRECTION,
        0,
        360,
    ),
    "height": Measurand("height|(anemometer|wind|sensor)height", ELEVATION, 0.5, 200),
    "air_temperature": Measurand("airt|airtemp(erature)?|atmp|at21|dryt", TEMPERATURE, 210, 335),
    "sea_temperature": Measurand(
        "sst|(sea|water|seawater|seasurface)temp(erature)?|wtmp|t25", TEMPERATURE, 268, 320
    ),
    "pressure": Measurand(
        "(surface)?(air)?pressure|airpressureat(mean)?sealevel|bar|baro|m?slp|bp915|atm[sp]",
        PRESSURE,
        85_000,
        110_000,
    ),
    "dew_point": Measurand("dewp|dewt|dewpoint|dew(point|pt)temp(erature)?", TEMPERATURE, 200, 315),
    "relative_humidity": Measurand("rh|rh910|relh|relativehumidity", FRACTION, 0.01, 1.1),
}


def variable_named(title: str) -> str | None:
    """Return the variable that a heading or a NetCDF name stands for."""
    name = plain(title)
    return next((key for key, each in MEASURANDS.items() if re.fullmatch(each.names, name)), None)


def in_si(name: str, values: Floats, unit: str) -> Floats | None:
    """Convert values, with NaN for the nines that stand for missing; None if the unit is unknown.

    With no unit, speeds are in m/s. The usual units of the weather are told apart by their size.
    """
    units = MEASURANDS[name].units
    if units is TEMPERATURE and ANGLE.usual_conversion(unit or "°") == (1, 0):
        converted = np.where(values < 100, values + FREEZING, values)
    elif units is PRESSURE and not unit.strip():
        converted = np.where(values < 2000, values * 100, values)
    elif units is FRACTION and not unit.strip():
        converted = np.where(values > 1.1, values / 100, values)
    elif (in_its_unit := units.converted(values, unit)) is not None:
        converted = in_its_unit
    else:
        return None
    # 99 is a real direction and -99.9 a real longitude, but 99 knots is taken for missing.
    absurd = impossible(name, converted) | (units is SPEED) & (np.abs(values) >= 99)
    return np.where(is_filler(values) & absurd, np.nan, converted)


def impossible(name: str, values: Floats) -> Booleans:
    """Return a mask of values in SI units that no buoy has measured."""
    return (values < MEASURANDS[name].least) | (values > MEASURANDS[name].most)
