"""The instruments and satellites that assimprep knows."""

import re
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from assimprep.arrays import MISSING, Integers


class Instrument(IntEnum):
    """A kind of scatterometer. The numbers are stored in result files and never change."""

    ASCAT = 1
    ERS = 2
    SCA = 3
    SEAWINDS = 4
    RAPIDSCAT = 5
    OSCAT = 6
    HSCAT = 7
    CSCAT = 8
    OTHER_KU = 9

    @property
    def label(self) -> str:
        """The name used in namelists and files."""
        return self.name.lower()

    @property
    def band(self) -> str:
        """``'c-band'`` or ``'ku-band'``."""
        return "c-band" if self in (Instrument.ASCAT, Instrument.ERS, Instrument.SCA) else "ku-band"


class Satellite(NamedTuple):
    """A row of the satellite table."""

    wmo_id: int
    name: str
    instrument: Instrument
    cells: int | None
    """Cells across the swath in the finest product, where that is known."""
    msc_name: str | None = None


SATELLITES = {
    row.wmo_id: row
    for row in [
        Satellite(1, "ERS-1", Instrument.ERS, 19),
        Satellite(2, "ERS-2", Instrument.ERS, 19),
        Satellite(3, "Metop-B", Instrument.ASCAT, 82, "METOP-1"),
        Satellite(4, "Metop-A", Instrument.ASCAT, 82, "METOP-2"),
        Satellite(5, "Metop-C", Instrument.ASCAT, 82, "METOP-3"),
        Satellite(281, "QuikSCAT", Instrument.SEAWINDS, 76),
        Satellite(421, "Oceansat-2", Instrument.OSCAT, 72),
        Satellite(422, "ScatSat-1", Instrument.OSCAT, 76),
        Satellite(423, "Oceansat-3", Instrument.OSCAT, None),
        Satellite(502, "HY-2A", Instrument.HSCAT, 76),
        Satellite(503, "HY-2B", Instrument.HSCAT, 76),
        Satellite(504, "HY-2C", Instrument.HSCAT, 76),
        Satellite(505, "HY-2D", Instrument.HSCAT, 76),
        Satellite(801, "ISS", Instrument.RAPIDSCAT, 42),
        Satellite(802, "CFOSAT", Instrument.CSCAT, None),
    ]
}

UNNAMED = "unknown"


def satellite_name(wmo_id: int) -> str:
    """Name a satellite; by its number if it is not in the table.

    >>> satellite_name(3), satellite_name(999), satellite_name(-1)
    ('Metop-B', '999', 'unknown')
    """
    if wmo_id in SATELLITES:
        return SATELLITES[wmo_id].name
    return UNNAMED if wmo_id == MISSING else str(wmo_id)


def msc_name(wmo_id: int) -> str:
    """Name a satellite as MSC does."""
    own = SATELLITES[wmo_id].msc_name if wmo_id in SATELLITES else None
    return own or satellite_name(wmo_id).upper()


def satellite_number(name: str) -> int:
    """Give the WMO number for a satellite's name or number; -1 if it is neither."""
    return int(name) if re.fullmatch(r"[0-9]{1,4}", name) else satellite_named_in(name)


def satellite_named_in(text: str) -> int:
    """Find the satellite that a text names, however it is spelt; -1 if there is none.

    >>> satellite_named_in("MetOp-B ASCAT"), satellite_named_in("hy2b"), satellite_named_in("miss")
    (3, 503, -1)
    """
    for row in SATELLITES.values():
        for name in filter(None, (row.name, row.msc_name)):
            pattern = name.replace("-", "[-_ ]?")
            if re.search(rf"(?<![a-z0-9]){pattern}(?![a-z0-9])", text, re.IGNORECASE):
                return row.wmo_id
    return MISSING


def instruments_on(satellite: Integers, default: Instrument) -> Integers:
    """Look up the instrument of each cell, taking the product's own for an unlisted satellite."""
    instrument = np.full(satellite.shape, default, dtype=np.int8)
    for wmo_id in SATELLITES.keys() & set(np.unique(satellite).tolist()):
        instrument[satellite == wmo_id] = SATELLITES[wmo_id].instrument
    return instrument
