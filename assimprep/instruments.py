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
    WINDRAD = 10
    """Its C band."""
    WINDRAD_KU = 11
    """Its Ku band, alone or with the C band. Rain spoils both."""
    NSCAT = 12

    @property
    def label(self) -> str:
        """The name used in namelists and files."""
        return self.name.lower()

    @property
    def band(self) -> str:
        """``'c-band'`` or ``'ku-band'``."""
        c_band = Instrument.ASCAT, Instrument.ERS, Instrument.SCA, Instrument.WINDRAD
        return "c-band" if self in c_band else "ku-band"


class Satellite(NamedTuple):
    """A row of the satellite table."""

    wmo_id: int
    name: str
    instrument: Instrument
    cells: int | None
    """Cells across the swath at a spacing of 25 km, where that is known. It is no limit."""
    msc_name: str | None = None
    aliases: tuple[str, ...] = ()
    """What else the products call it."""


SATELLITES = {
    row.wmo_id: row
    for row in [
        Satellite(1, "ERS-1", Instrument.ERS, 19),
        Satellite(2, "ERS-2", Instrument.ERS, 19),
        Satellite(3, "Metop-B", Instrument.ASCAT, 42, "METOP-1", ("ASCATB",)),
        Satellite(4, "Metop-A", Instrument.ASCAT, 42, "METOP-2", ("ASCATA",)),
        Satellite(5, "Metop-C", Instrument.ASCAT, 42, "METOP-3", ("ASCATC",)),
        *(Satellite(24 + n, f"Metop-{x}", Instrument.SCA, None) for n, x in enumerate("DEFGHI")),
        Satellite(120, "ADEOS", Instrument.NSCAT, None, aliases=("ADEOS-I", "ADEOS-1")),
        Satellite(121, "ADEOS-II", Instrument.SEAWINDS, 76, aliases=("ADEOS-2", "Midori-II")),
        Satellite(281, "QuikSCAT", Instrument.SEAWINDS, 76),
        Satellite(421, "Oceansat-2", Instrument.OSCAT, 72, aliases=("ocsat2",)),
        Satellite(422, "ScatSat-1", Instrument.OSCAT, 76, aliases=("scasa1",)),
        Satellite(423, "Oceansat-3", Instrument.OSCAT, 76, aliases=("ocsat3", "EOS-06")),
        Satellite(502, "HY-2A", Instrument.HSCAT, 76),
        Satellite(503, "HY-2B", Instrument.HSCAT, 76),
        Satellite(504, "HY-2C", Instrument.HSCAT, 76),
        Satellite(505, "HY-2D", Instrument.HSCAT, 76),
        Satellite(506, "HY-2E", Instrument.HSCAT, 76),
        Satellite(524, "FY-3E", Instrument.WINDRAD, None),
        Satellite(801, "ISS", Instrument.RAPIDSCAT, 42, aliases=("RapidScat",)),
        Satellite(802, "CFOSAT", Instrument.CSCAT, None),
    ]
}

UNNAMED = "unknown"

UNNUMBERED = 0
"""The cell number of winds that come with none."""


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
    """Return the WMO number for a satellite's name or number; -1 if it is neither."""
    return int(name) if re.fullmatch(r"[0-9]{1,4}", name) else satellite_named_in(name)


def satellite_named_in(text: str) -> int:
    """Find the satellite that a text names, however it is spelt; -1 if there is none.

    >>> satellite_named_in("MetOp-B ASCAT"), satellite_named_in("hy2b"), satellite_named_in("miss")
    (3, 503, -1)
    >>> satellite_named_in("ADEOS II"), satellite_named_in("Metop-A and Metop-B")
    (121, -1)
    """
    names = {
        name: row.wmo_id
        for row in SATELLITES.values()
        for name in filter(None, (row.name, row.msc_name, *row.aliases))
    }
    found = set()
    for name in sorted(names, key=len, reverse=True):
        pattern = name.replace("-", "[-_ ]?")
        text, count = re.subn(rf"(?i)(?<![a-z0-9]){pattern}(?![a-z0-9])", " ", text)
        if count:
            found.add(names[name])
    return found.pop() if len(found) == 1 else MISSING


def swath_width(wmo_id: int, cell_size: float) -> int | None:
    """Count the cells across the whole swath at this spacing in metres, if that is known.

    >>> swath_width(3, 12_500), swath_width(503, 50_000), swath_width(3, float("nan"))
    (82, 38, None)
    """
    row = SATELLITES.get(wmo_id)
    if row and row.instrument is Instrument.ASCAT:
        return {25_000.0: 42, 12_500.0: 82, 6_250.0: 162, 5_700.0: 162}.get(cell_size)
    if row and row.cells and cell_size in (12_500, 25_000, 50_000):
        return round(row.cells * 25_000 / cell_size)
    return None


def instruments_on(satellite: Integers, default: Instrument) -> Integers:
    """Look up the instrument of each cell, taking the product's own for an unlisted satellite."""
    instrument = np.full(satellite.shape, default, dtype=np.int8)
    for wmo_id in SATELLITES.keys() & set(np.unique(satellite).tolist()):
        instrument[satellite == wmo_id] = SATELLITES[wmo_id].instrument
    return instrument
