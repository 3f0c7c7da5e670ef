"""NCEP's PREPBUFR, for GSI, WRFDA, MET's pb2nc and obs2ioda."""

import logging
from datetime import datetime
from pathlib import Path

import numpy as np

from assimprep.arrays import Array, Floats, Times
from assimprep.cells import WindCells
from assimprep.errors import counted
from assimprep.formats.exports.delivery import HEIGHT, Delivery
from assimprep.formats.exports.ncep_bufr import (
    TEXT,
    Element,
    Members,
    Tables,
    data_messages,
    table_messages,
)
from assimprep.formats.winds.bufr.messages import marked
from assimprep.formats.winds.columns import missing_as_nan

log = logging.getLogger(__name__)

_CODE = "CODE TABLE"
_REACH = np.timedelta64(16, "h")  # WRFDA takes a report from 1000 minutes before as being on time

# NCEP's mnemonics and descriptors, with finer steps for positions, winds and errors.
_REPORT = {
    "SID": Element(1194, "number of the report", TEXT, 64),
    "XOB": Element(6240, "longitude", "DEG E", 26, 5, -18_000_000),
    "YOB": Element(5002, "latitude", "DEG N", 25, 5, -9_000_000),
    "DHR": Element(4215, "time after the date of the message", "HOURS", 23, 5, -2_400_000),
    "ELV": Element(10199, "height above the sea", "METER", 17, 0, -1000),
    "TYP": Element(55007, "report type", _CODE, 10),
    "T29": Element(55008, "type in the dump", _CODE, 10),
    "SAID": Element(1007, "satellite", _CODE, 10),
    "CAT": Element(8193, "kind of level", _CODE, 6),
    "POB": Element(7245, "nominal pressure", "MB", 14, 1),
    "PQM": Element(7246, "quality of the pressure", _CODE, 5),
    "UOB": Element(11003, "eastward wind", "M/S", 17, 2, -40_960),
    "VOB": Element(11004, "northward wind", "M/S", 17, 2, -40_960),
    "WQM": Element(11240, "quality of the wind", _CODE, 5),
    "WPC": Element(11241, "step that gave the wind", _CODE, 5),
    "WOE": Element(11245, "error of a wind component", "M/S", 14, 2),
}
_UNUSED = {
    "QOB": Element(13245, "specific humidity", "MG/KG", 16),
    "TOB": Element(12245, "temperature", "DEG C", 14, 1, -2732),
    "ZOB": Element(10007, "height", "METER", 17, 0, -1000),
}
_TABLES = Tables(
    "ASCATW",
    _REPORT | _UNUSED,
    {
        "ASCATW": Members(348121, "scatterometer wind", list(_REPORT)),
        # pb2nc knows a PREPBUFR file by these four.
        "P__EVENT": Members(348171, "pressure event", ["POB", "PQM"]),
        "Q__EVENT": Members(348172, "humidity event", ["QOB"]),
        "T__EVENT": Members(348173, "temperature event", ["TOB"]),
        "Z__EVENT": Members(348174, "height event", ["ZOB"]),
        # GSI looks up these steps: it aborts without the first, and warns without the second.
        "VIRTMP": Members(363008, "virtual temperature step"),
        "GLERL": Members(363017, "lake adjustment step"),
    },
)
_CONSTANTS = {
    "ELV": HEIGHT,
    "TYP": 290,  # ASCAT's, for every instrument: GSI only monitors the other types
    "T29": 584,
    "CAT": 6,  # a single level
    "POB": 1013,
    "PQM": 2,  # neither favoured nor suspect
    "WQM": 2,
    "WPC": 1,  # as first prepared
}


def write(delivery: Delivery, path: Path) -> None:
    """Write the tables, and a report for each selected cell."""
    # MET adds the minutes of a message's date to DHR, and the other readers do not.
    date = delivery.date.replace(minute=0)
    cells = delivery.selected
    far = np.abs(cells.time - np.datetime64(date)) > _REACH
    cells = delivery.leave_out(cells, far, "over 16 hours from the analysis time")
    columns = _columns(cells, date)
    with path.open("wb") as file:
        file.writelines(table_messages(_TABLES))
        for corrected in np.unique(cells.corrected).tolist():
            rows = cells.corrected == corrected
            alike = {name: column[rows] for name, column in columns.items()}
            for message in data_messages(_TABLES, date, alike):
                file.write(marked(message, corrected) if corrected else message)


def _hours_after(date: datetime, time: Times) -> Floats:
    """Return DHR rounded away from 0, since WRFDA and obs2ioda cut off what is left over."""
    seconds = (time - np.datetime64(date, "s")).astype(np.int64)
    steps = 10 ** _REPORT["DHR"].scale
    return np.sign(seconds) * np.ceil(np.abs(seconds) * steps / 3600) / steps


def _columns(cells: WindCells, date: datetime) -> dict[str, Array]:
    return {
        **{name: np.broadcast_to(value, len(cells)) for name, value in _CONSTANTS.items()},
        # WRFDA merges neighbours that have one name, place and time.
        "SID": np.char.mod("%08d", np.arange(1, len(cells) + 1)),
        "XOB": cells.longitude.round(_REPORT["XOB"].scale) % 360,
        "YOB": cells.latitude,
        "DHR": _hours_after(date, cells.time),
        "SAID": missing_as_nan(cells.satellite),
        "UOB": cells.u,
        "VOB": cells.v,
        "WOE": _errors(cells),
    }


def _errors(cells: WindCells) -> Floats:
    """Return WOE, which serves both components. It is never 0, which would weigh infinitely."""
    error = np.where(cells.obs_error > 0, np.maximum(cells.obs_error, 0.01), np.nan)
    if lacking := int((~_REPORT["WOE"].holds(error)).sum()):
        log.warning(
            "the PREPBUFR file has no error for %s, so an analysis needs its own table of errors",
            counted(lacking, "wind"),
        )
    return error
