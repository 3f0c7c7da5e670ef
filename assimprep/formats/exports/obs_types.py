"""NCEP's report types, by which JEDI's filters choose winds."""

import re
from collections.abc import Iterable

import numpy as np

from assimprep.arrays import Floats
from assimprep.cells import WindCells
from assimprep.errors import UsageError, suggestion
from assimprep.formats.exports.delivery import by_code
from assimprep.instruments import SATELLITES, Instrument, satellite_number

# An instrument that NCEP has no number for takes ASCAT's or OSCAT's, by its band.
_USUAL = {each: 290 if each.band == "c-band" else 291 for each in Instrument} | {
    Instrument.SEAWINDS: 285,
    Instrument.ERS: 286,
    Instrument.RAPIDSCAT: 296,
}


def chosen_types(entries: Iterable[str]) -> tuple[dict[Instrument, int], dict[int, int]]:
    """Read entries such as ``'hy-2b=292'``: those for instruments, and those for satellites."""
    instruments = {each.label: each for each in Instrument}
    of_instrument, of_satellite = {}, {}
    for entry in entries:
        if not (match := re.fullmatch(r"\s*([\w-]+)\s*=\s*([0-9]{1,4})\s*", entry.lower())):
            raise UsageError(f"'{entry}' is not a name and a number, such as 'hy-2b=292'")
        name, number = match[1], int(match[2])
        if name in instruments:
            of_instrument[instruments[name]] = number
        elif satellite_number(name) >= 0:
            of_satellite[satellite_number(name)] = number
        else:
            known = [*instruments, *(row.name.lower() for row in SATELLITES.values())]
            raise UsageError(f"'{name}' is no instrument or satellite; {suggestion(name, known)}")
    if Instrument.WINDRAD in of_instrument:  # as in &instrument, that name is for all its bands
        of_instrument.setdefault(Instrument.WINDRAD_KU, of_instrument[Instrument.WINDRAD])
    return of_instrument, of_satellite


def obs_types(cells: WindCells, entries: Iterable[str]) -> Floats:
    """Give each cell the type chosen for its satellite, or its instrument, or the usual one."""
    of_instrument, of_satellite = chosen_types(entries)
    own = by_code(cells.satellite, of_satellite)
    return np.where(np.isnan(own), by_code(cells.instrument, _USUAL | of_instrument), own)
