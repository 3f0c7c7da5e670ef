"""The SQLite observation file of ECCC's MIDAS."""

import logging
import sqlite3
from contextlib import closing
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from assimprep.formats.exports.delivery import (
    HEIGHT,
    Delivery,
    cell_numbers,
    date_and_time,
    north_as_360,
    satellite_text,
)
from assimprep.formats.exports.msc_flags import SCATTEROMETER, flag_words, screened
from assimprep.formats.winds.columns import missing_as_nan
from assimprep.instruments import msc_name
from assimprep.wind import direction_difference, wind_direction

log = logging.getLogger(__name__)

_SCHEMA = """
pragma journal_mode = off;
create table header (
    id_obs integer primary key, id_stn varchar(50), lat real, lon real, codtyp integer,
    date integer, time integer, elev real, status integer,
    id_sat integer, track_cell_no integer, mod_wind_spd real);
create table data (
    id_data integer primary key, id_obs integer, varno integer, vcoord real, vcoord_type integer,
    obsvalue real, flag integer, omp real, oma real, obs_error real, fg_error real);
create index data_by_header on data (id_obs);
create table resume (date integer, time integer, run varchar(9));
create table rdb4_schema (schema varchar(9));
insert into rdb4_schema values ('scat');
"""
_DIRECTION, _SPEED = 11011, 11012
_HEIGHT_COORDINATE = 1
_WINDOW_HOURS = (1, 2, 3, 4, 6, 8, 12)


def write(delivery: Delivery, path: Path) -> None:
    """Write the cells that passed screening. Those rejected later carry MIDAS's flags for it."""
    _warn_of_foreign_window(delivery)
    cells = screened(delivery)
    start, end = delivery.window
    # MIDAS finds its date from the first and last times here, and stops if they are of two cycles.
    cells = delivery.leave_out(cells, cells.time == end, "at the window's end, which stops MIDAS")
    outside = (cells.time < start) | (cells.time > end)
    cells = delivery.leave_out(cells, outside, "outside the window, which stops MIDAS")
    number = np.arange(1, len(cells) + 1)
    date, time = date_and_time(cells.time)
    u, v = cells.u_background, cells.v_background
    unshared = f"{path.absolute().as_uri()}?nolock=1"  # some file systems have no locks
    with closing(sqlite3.connect(unshared, uri=True)) as database, database:
        database.executescript(_SCHEMA)
        _insert(database, "resume", date=[int(f"{delivery.date:%Y%m%d}")], time=delivery.date.hour)
        _insert(
            database,
            "header",
            id_obs=number,
            id_stn=satellite_text(cells, lambda each: f"^{msc_name(each)}"),
            lat=cells.latitude,
            lon=cells.longitude,
            codtyp=SCATTEROMETER,
            date=date,
            time=time,
            elev=0.0,
            status=0,
            id_sat=missing_as_nan(cells.satellite),
            track_cell_no=cell_numbers(cells),
            mod_wind_spd=cells.model_speed,
        )
        shared = {
            "id_obs": number,
            "vcoord": HEIGHT,
            "vcoord_type": _HEIGHT_COORDINATE,
            "flag": flag_words(cells),
        }
        _insert(
            database,
            "data",
            **shared,  # type: ignore[arg-type]
            id_data=2 * number - 1,
            varno=_DIRECTION,
            obsvalue=north_as_360(cells.direction, decimals=4),
            omp=direction_difference(cells.direction, wind_direction(u, v)),
        )
        _insert(
            database,
            "data",
            **shared,  # type: ignore[arg-type]
            id_data=2 * number,
            varno=_SPEED,
            obsvalue=cells.speed,
            omp=cells.speed - np.hypot(u, v),
            obs_error=cells.obs_error,
            fg_error=cells.background_error,
        )


def _warn_of_foreign_window(delivery: Delivery) -> None:
    """MIDAS cuts the day into equal windows about 00 UTC, unless they are a day or longer."""
    date = delivery.date
    reach = max(abs(edge - np.datetime64(date)) for edge in delivery.window)
    hours = 2 * reach / np.timedelta64(1, "h")
    fitting = [each for each in _WINDOW_HOURS if each >= hours and date.hour % each == 0]
    if hours < 24 and (date.minute or not fitting):
        log.warning(
            "no window of MIDAS holds the %g hours about %s UTC, so it may stop at this file: its "
            "windows are centred on whole multiples of their length, counted from 00 UTC",
            hours,
            f"{date:%H:%M}",
        )


def _insert(database: sqlite3.Connection, table: str, **columns: ArrayLike) -> None:
    """SQLite stores NaN as NULL."""
    rows = zip(*(each.tolist() for each in np.broadcast_arrays(*columns.values())), strict=True)
    marks = ", ".join("?" * len(columns))
    database.executemany(f"insert into {table} ({', '.join(columns)}) values ({marks})", rows)
