"""What every writer is given, and the values that several systems want in the same form."""

import logging
from collections import Counter
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from datetime import datetime, timedelta
from functools import cached_property
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from assimprep.arrays import Array, Booleans, Floats, Integers, Times
from assimprep.cells import WindCells, in_play, is_ku_band
from assimprep.conventions.times import calendar_fields, cycle_name
from assimprep.errors import InputError
from assimprep.flags import ASCAT_FLAGS, FLAGS, KU_FLAGS, Flag, to_product
from assimprep.instruments import UNNUMBERED, Instrument

log = logging.getLogger(__name__)

DartVertical = Literal["surface", "height"]
WrfdaPlatform = Literal["buoy", "qscat"]

_FASTEST = 150.0  # m/s: no wind is faster, and every format has room for this

HEIGHT = 10.0

WRFDA_PLATFORMS = {"buoy": ("FM-18 BUOY", 0.0), "qscat": ("FM-281 QSCAT", HEIGHT)}
"""The code and the elevation of each kind of report. A buoy's wind is taken to be at 10 m."""

_WMO_INSTRUMENTS = {
    Instrument.ERS: 142,
    Instrument.ASCAT: 190,
    Instrument.SCA: 238,
    Instrument.OSCAT: 288,
    Instrument.NSCAT: 312,
    Instrument.SEAWINDS: 313,
    Instrument.RAPIDSCAT: 314,
    Instrument.HSCAT: 686,
    Instrument.CSCAT: 943,
    Instrument.WINDRAD: 988,
    Instrument.WINDRAD_KU: 988,
}

SATELLITE_SURFACE_DATA = 12
"""BUFR's data category."""

ECMWF_SUBTYPES = {
    Instrument.SEAWINDS: 137,
    Instrument.OSCAT: 138,
    Instrument.RAPIDSCAT: 138,
    Instrument.HSCAT: 138,
    Instrument.ASCAT: 139,
}
"""BUFR's local subcategory, by which ECMWF's converter chooses how to read a message."""


@dataclass(frozen=True)
class Options:
    """The keys of ``&output`` that shape a file."""

    dart_vertical: DartVertical = "surface"
    ioda_obs_types: tuple[str, ...] = ()
    compress: bool = False
    wrfda_platform: WrfdaPlatform | None = None
    bufr_satellites: tuple[int, ...] = ()


@dataclass(frozen=True)
class Delivery:
    """The cells of one cycle, and how they came about. Cells and a date are enough to make one."""

    cells: WindCells
    """What the result file holds, which may include rejected cells."""
    date: datetime
    """The analysis time, in UTC."""
    attributes: Mapping[str, str] = field(default_factory=dict)
    """The result file's global attributes, such as ``settings``."""
    half_window: int = 180
    """How many minutes the window reaches each way, or the further way."""
    options: Options = field(default_factory=Options)
    reach: tuple[int, int] | None = None
    """The minutes before and after the analysis time, if they may differ."""
    left_out: Counter[str] = field(default_factory=Counter, init=False, repr=False)
    """How many cells the file lacks, for each reason."""

    @cached_property
    def selected(self) -> WindCells:
        """The cells to assimilate. Each has a time, a position and a wind."""
        return self.complete(self.cells[in_play(self.cells)])

    @property
    def window(self) -> tuple[np.datetime64, np.datetime64]:
        """The start and end of the window."""
        before, after = (timedelta(minutes=x) for x in self.reach or [self.half_window] * 2)
        return np.datetime64(self.date - before, "s"), np.datetime64(self.date + after, "s")

    @property
    def stem(self) -> str:
        """The name that all files of the cycle start with."""
        return file_stem(self.date)

    def leave_out(self, cells: WindCells, unfit: Booleans, why: str) -> WindCells:
        """Return the cells that a format can hold. The others are counted and warned of.

        ``why`` is a short phrase, such as "at the end of the window".
        """
        if not unfit.any():
            return cells
        self.left_out[why] += int(unfit.sum())
        return cells[~unfit]

    def complete(self, cells: WindCells) -> WindCells:
        """Leave out the cells that no analysis could use. Only unscreened cells can be such."""
        placed = (np.abs(cells.latitude) <= 90) & (np.abs(cells.longitude) <= 360)
        blowing = (cells.speed >= 0) & (cells.speed <= _FASTEST) & np.isfinite(cells.direction)
        whole = placed & blowing & ~np.isnat(cells.time)
        return self.leave_out(cells, ~whole, "no possible time, position or wind")


def file_stem(date: datetime) -> str:
    """Return the name that all files of a cycle start with."""
    return f"scat_{cycle_name(date)}"


def date_and_time(time: Times) -> tuple[Integers, Integers]:
    """Return YYYYMMDD and HHMMSS as numbers."""
    year, month, day, hour, minute, second = calendar_fields(time)
    return (year * 100 + month) * 100 + day, (hour * 100 + minute) * 100 + second


def north_as_360(direction: Floats, decimals: int) -> Floats:
    """Return 360 for what would be read as 0, which WMO's codes keep for a calm."""
    direction = direction % 360
    return np.where(direction.round(decimals) == 0, 360.0, direction)


def required_errors(cells: WindCells, system: str) -> Floats:
    """Return each wind's error, for a system that has no way to say that it is unknown."""
    if lacking := int((~(cells.obs_error > 0)).sum()):
        raise InputError(
            f"{system} needs the error of every wind, and obs_error is missing or 0 in {lacking:,} "
            f"of {len(cells):,} cells: fill that column, or take the cells through `run`"
        )
    return cells.obs_error


def satellite_text(cells: WindCells, name: Callable[[int], str]) -> Array:
    """Name each cell's satellite."""
    satellites, which = np.unique(cells.satellite, return_inverse=True)
    return np.array([name(each) for each in satellites.tolist()], dtype=str)[which]


def records(template: str, **columns: ArrayLike) -> Iterator[str]:
    """Return the template filled in for each cell. A single value serves all of them."""
    rows = zip(*(each.tolist() for each in np.broadcast_arrays(*columns.values())), strict=True)
    return (template.format_map(dict(zip(columns, row, strict=True))) for row in rows)


def placeable_flags(cells: WindCells, ku_word: Booleans, format: str) -> Integers:
    """Return the flags that KNMI's word for Ku band, or for ASCAT, has a bit for.

    Warn of others.
    """
    places = np.where(ku_word, sum(map(int, KU_FLAGS)), sum(map(int, ASCAT_FLAGS)))
    placed = cells.quality_flag & (places | int(Flag.MISSING))
    lost = cells.quality_flag & ~placed
    if lost.any():
        counts = {name: np.count_nonzero(lost & int(flag)) for name, flag in FLAGS.items()}
        log.warning(
            "the flag word in the %s file has no bit for %s; those cells keep their other flags",
            format,
            ", ".join(f"{name} ({count:,} cells)" for name, count in counts.items() if count),
        )
    return placed


def product_flags(cells: WindCells, format: str) -> Floats:
    """Return the flag word as KNMI's BUFR for that band has it; NaN for missing."""
    ku_band = is_ku_band(cells)
    flags = placeable_flags(cells, ku_band, format)
    return np.where(ku_band, to_product(flags, KU_FLAGS), to_product(flags, ASCAT_FLAGS))


def cell_numbers(cells: WindCells) -> Floats:
    """Return each cell's number across the swath; NaN for winds that came with none."""
    return np.where(cells.cell > UNNUMBERED, cells.cell, np.nan)


def by_code(values: Integers, codes: Mapping[Any, int]) -> Floats:
    """Look up a system's code for each satellite or instrument; NaN where it has none."""
    known, which = np.unique(values, return_inverse=True)
    return np.array([codes.get(each, np.nan) for each in known.tolist()], dtype=float)[which]


def wmo_instrument(cells: WindCells) -> Floats:
    """Return each cell's instrument in WMO's common code table C-8; NaN where we know no code."""
    return by_code(cells.instrument, _WMO_INSTRUMENTS)
