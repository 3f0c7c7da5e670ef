"""Write MSC's derivate: grouped reports with one wind for each cell, and its flags."""

from collections.abc import Iterator
from datetime import datetime
from pathlib import Path

import numpy as np

from assimprep.arrays import Array, Integers
from assimprep.cells import WindCells, is_ku_band, with_solutions
from assimprep.formats.exports.delivery import (
    Delivery,
    cell_numbers,
    date_and_time,
    north_as_360,
    product_flags,
    wmo_instrument,
)
from assimprep.formats.exports.msc_flags import SCATTEROMETER, flag_words, screened
from assimprep.formats.winds.burp import layout
from assimprep.formats.winds.burp.library import Block, Header, Report, encoded
from assimprep.formats.winds.columns import missing_as_nan
from assimprep.instruments import msc_name
from assimprep.runtime.workers import call_apart
from assimprep.sphere import wrap_longitude

_BOX = 5  # degrees
_CELLS_PER_REPORT = 512
_OBSERVED_AND_DERIVED = 3072
_EDGE_OF_PASS = 5  # in code table 0-08-025


def write(delivery: Delivery, path: Path) -> None:
    """Write the cells that passed screening. Those rejected later carry MSC's flags for it."""
    cells = screened(delivery)
    resume = _header(delivery.date, f"{layout.RESUME}DERIALT")
    if (cells.nis_level >= 0).any() or "bgcheck" in delivery.attributes.get("steps", ""):
        resume = resume._replace(oars=layout.CHECKED)
    reports = [*_reports(cells, delivery.date), Report(resume, [])]
    path.write_bytes(call_apart("BURP library", encoded, reports))


def _reports(cells: WindCells, date: datetime) -> Iterator[Report]:
    """Group the cells by satellite and box."""
    cells = with_solutions(cells, cells.selected[:, None])
    ku_band = is_ku_band(cells)
    south = np.minimum((cells.latitude + 90) // _BOX, 180 // _BOX - 1)
    west = cells.longitude // _BOX % (360 // _BOX)
    keys = np.column_stack([cells.satellite, ku_band, cells.corrected, south, west]).astype(int)
    groups, group_of, sizes = np.unique(keys, axis=0, return_inverse=True, return_counts=True)
    members = np.split(np.argsort(group_of.ravel(), kind="stable"), np.cumsum(sizes))[:-1]
    values, flags = _values(cells), flag_words(cells)
    tables = [_blocks(values, flags, ku) for ku in (False, True)]
    for (satellite, ku, corrected, row, column), rows in zip(groups.tolist(), members, strict=True):
        header = _header(date, _station(satellite))._replace(
            codtyp=SCATTEROMETER,
            latitude=100 * _BOX * row,
            longitude=100 * _BOX * column,
            dx=10 * _BOX,
            dy=10 * _BOX,
            oars=0 if corrected == layout.usual_correction(ku) else layout.OUR_MARK + corrected,
        )
        for start in range(0, len(rows), _CELLS_PER_REPORT):
            part = rows[start : start + _CELLS_PER_REPORT]
            blocks = [block._replace(values=block.values[part]) for block in tables[ku]]
            yield Report(header._replace(elevation=len(part)), blocks)


def _header(date: datetime, station: str) -> Header:
    return Header(int(f"{date:%H%M}"), _OBSERVED_AND_DERIVED, station, date=int(f"{date:%Y%m%d}"))


def _station(satellite: int) -> str:
    """Mark a grouped report. A name has room for eight letters, and keeps its number."""
    name = msc_name(satellite)
    return "^" + (name if len(name) <= 8 else name[:6] + name[-2:])


def _blocks(values: dict[int, Array], flags: Integers, ku_band: bool) -> list[Block]:
    def block(btyp: int, elements: tuple[int, ...]) -> Block:
        table = np.full((len(flags), 1, len(elements)), -1, np.int32)
        for column, element in enumerate(elements):
            if element in values:
                table[:, 0, column] = layout.stored(element, values[element])
        return Block(btyp, elements, table)

    wind = layout.KU_WIND if ku_band else layout.ASCAT_WIND
    marks = flags[:, None, None] * np.isin(wind, [layout.SPEED, layout.DIRECTION])
    return [
        block(layout.POSITION_BLOCK, layout.POSITION),
        block(layout.INFO_BLOCK, layout.KU_INFO if ku_band else layout.ASCAT_INFO),
        block(layout.DERIVED_WIND_BLOCK, wind),
        Block(layout.DERIVED_FLAG_BLOCK, tuple(layout.MARKER + each for each in wind), marks),
    ]


def _values(cells: WindCells) -> dict[int, Array]:
    """Return all that either band's blocks hold, by descriptor. The cells have one solution."""
    date, time = date_and_time(cells.time)
    whole = {layout.SATELLITE: cells.satellite, 5040: cells.orbit, 5034: cells.row}
    whole[21103] = cells.measurement_count
    flag_word = product_flags(cells, "BURP")
    return {
        **{element: missing_as_nan(column) for element, column in whole.items()},
        layout.DATE: date,
        layout.TIME: time // 100,
        layout.SECOND: time % 100,
        layout.REPORT_FLAGS: np.array(_OBSERVED_AND_DERIVED),
        layout.LATITUDE: cells.latitude,
        layout.LONGITUDE: wrap_longitude(cells.longitude),
        6034: cell_numbers(cells),
        2019: wmo_instrument(cells),
        5033: cells.cell_size,
        8025: np.array(_EDGE_OF_PASS),
        layout.TIME_TO_EDGE: cells.time_to_edge,
        **dict.fromkeys([layout.ASCAT_FLAG_WORD, layout.KU_FLAG_WORD], flag_word),
        11082: cells.model_speed,
        11081: north_as_360(cells.model_direction, decimals=2),
        **dict.fromkeys([layout.SOLUTIONS, layout.SELECTED, 31001], np.array(1)),
        layout.SPEED: cells.speed,
        layout.DIRECTION: north_as_360(cells.direction, decimals=0),
        **dict.fromkeys([21156, 11053], cells.residual[:, 0]),
        21104: np.log10(np.maximum(cells.probability[:, 0], 1e-30)),
    }
