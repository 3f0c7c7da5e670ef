"""Write cells as BUFR, each in the WMO sequence that it came in."""

import logging
from collections.abc import Iterator
from datetime import datetime
from pathlib import Path
from typing import Any

import eccodes
import numpy as np

from assimprep.arrays import MISSING, Array, Booleans, Floats, Integers
from assimprep.cells import WindCells, is_ku_band, with_solutions
from assimprep.formats.exports.delivery import (
    ECMWF_SUBTYPES,
    SATELLITE_SURFACE_DATA,
    Delivery,
    placeable_flags,
    wmo_instrument,
)
from assimprep.formats.winds.bufr import ascat, seawinds
from assimprep.formats.winds.bufr.library import released
from assimprep.formats.winds.bufr.messages import marked
from assimprep.formats.winds.bufr.producers import KNMI
from assimprep.formats.winds.bufr.product import CALENDAR, Elements
from assimprep.instruments import UNNUMBERED, Instrument

log = logging.getLogger(__name__)

_CELLS_PER_MESSAGE = 336  # as in KNMI's files
_LAST_CELL = 126  # of seven bits

# Each sequence's encoder, and the oldest master tables to ask of a reader.
_ENCODERS = {
    ascat.SEQUENCE: (ascat.encode, 13),
    ascat.SCA_SEQUENCE: (ascat.encode_sca, 45),
    seawinds.SEQUENCE: (seawinds.encode, 13),
    seawinds.CFOSAT_SEQUENCE: (seawinds.encode, 35),
}

_KU_SEQUENCES = seawinds.SEQUENCE, seawinds.CFOSAT_SEQUENCE

_WMO_SUBCATEGORIES = {Instrument.SEAWINDS: 5, Instrument.ASCAT: 7}  # common code table C-13
_NO_SUB_CENTRE = 0
_UNDEFINED = 255
_DIRECTIONS = ("#windDirectionAt10M", "#modelWindDirectionAt10M")


def write(delivery: Delivery, path: Path) -> None:
    """Write the selected cells. With none the file has no bytes: a message needs a subset."""
    cells = delivery.selected
    if count := int(_lack_number(cells).sum()):
        log.warning(
            "%s cells have no number from 1 to %d for the BUFR file, and an ingest may reject them",
            f"{count:,}",
            _LAST_CELL,
        )
    with path.open("wb") as file:
        file.writelines(messages(cells))


def messages(cells: WindCells, size: int = _CELLS_PER_MESSAGE) -> Iterator[bytes]:
    """Encode cells, one satellite to a message, keeping their order within each satellite."""
    cells = _within_slots(cells)
    sequences = _sequences(cells)
    ku_word = np.isin(sequences, _KU_SEQUENCES)
    cells = cells.replace(quality_flag=placeable_flags(cells, ku_word, "BUFR"))
    kinds = np.column_stack([cells.satellite, sequences, cells.corrected, cells.instrument])
    for kind in np.unique(kinds, axis=0):
        rows = np.flatnonzero((kinds == kind).all(axis=1))
        _, sequence, corrected, instrument = kind.tolist()
        encode, tables = _ENCODERS[sequence]
        for start in range(0, len(rows), size):
            part = cells[rows[start : start + size]]
            unnumbered = _lack_number(part)
            elements = encode(part.replace(cell=np.where(unnumbered, MISSING, part.cell)))
            if sequence not in _KU_SEQUENCES:
                elements |= _origin(part)
            message = _message(sequence, elements, instrument, part.time.min().item(), tables)
            yield marked(message, corrected) if corrected or unnumbered.any() else message


def _origin(cells: WindCells) -> Elements:
    """Return the elements that say whose winds these are. The Ku-band sequences have none."""
    return {
        "centre": np.full(len(cells), KNMI),
        "subCentre": np.full(len(cells), _NO_SUB_CENTRE),
        "satelliteInstruments": wmo_instrument(cells),
    }


def _lack_number(cells: WindCells) -> Booleans:
    return (cells.cell == UNNUMBERED) | (cells.cell > _LAST_CELL)


def _within_slots(cells: WindCells) -> WindCells:
    """Of more solutions than readers expect, keep the selected one and the most probable."""
    slots = np.arange(cells.speed_ambiguity.shape[1])
    if len(slots) <= seawinds.SLOTS:
        return cells
    worth = np.where(np.isnan(cells.speed_ambiguity), -1, np.nan_to_num(cells.probability))
    worth[slots == cells.selected[:, None]] = 2
    best = np.argsort(-worth, axis=1, kind="stable")[:, : seawinds.SLOTS]
    return with_solutions(cells, np.sort(best, axis=1))


def _sequences(cells: WindCells) -> Integers:
    """Cells that came in no sequence that we write take the usual one of their band."""
    usual = np.where(is_ku_band(cells), seawinds.SEQUENCE, ascat.SEQUENCE)
    return np.where(np.isin(cells.sequence, list(_ENCODERS)), cells.sequence, usual)


def _message(
    sequence: int, elements: Elements, instrument: Instrument, time: datetime, tables: int
) -> bytes:
    """Return a message of edition 4. Elements that are not given are missing."""
    header = {
        "bufrHeaderCentre": KNMI,
        "bufrHeaderSubCentre": _NO_SUB_CENTRE,
        "dataCategory": SATELLITE_SURFACE_DATA,
        "internationalDataSubCategory": _WMO_SUBCATEGORIES.get(instrument, _UNDEFINED),
        "dataSubCategory": ECMWF_SUBTYPES.get(instrument, _UNDEFINED),
        "masterTablesVersionNumber": tables,
        "localTablesVersionNumber": 0,
        **{f"typical{field.title()}": getattr(time, field) for field in CALENDAR},
        "numberOfSubsets": len(elements["latitude"]),
        "observedData": 1,
        "compressedData": 1,
    }
    with released(eccodes.codes_bufr_new_from_samples("BUFR4")) as handle:
        for key, value in header.items():
            eccodes.codes_set_long(handle, key, value)
        eccodes.codes_set_array(handle, "inputDelayedDescriptorReplicationFactor", [seawinds.SLOTS])
        eccodes.codes_set_array(handle, "unexpandedDescriptors", [sequence])
        for name, values in elements.items():
            for rank, column in enumerate(values.reshape(len(values), -1).T, start=1):
                key = f"#{rank}#{name}"
                eccodes.codes_set_double_array(handle, key, _encodable(handle, key, column))
        eccodes.codes_set_long(handle, "pack", 1)
        return eccodes.codes_get_message(handle)


def _encodable(handle: Any, key: str, values: Array) -> Floats:
    """Make missing what does not fit.

    ecCodes would turn NaN into a neighbour's value, and refuse the whole message for one value
    out of range.
    """
    scale, reference, width = (
        eccodes.codes_get_long(handle, f"{key}->{name}") for name in ("scale", "reference", "width")
    )
    steps = np.rint(values * 10.0**scale)
    if key.endswith(_DIRECTIONS):  # in WMO's codes 0 is a calm, and north is 360
        steps = np.where(steps == 0, 360 * 10.0**scale, steps)
    fits = (steps >= reference) & (steps < reference + 2**width - 1)
    return np.where(fits, steps * 10.0**-scale, eccodes.CODES_MISSING_DOUBLE)
