"""Write cells as BUFR, each in the WMO sequence that it came in."""

from collections.abc import Iterator

import numpy as np

from assimprep.arrays import Integers
from assimprep.cells import WindCells
from assimprep.formats.bufr import ascat, seawinds
from assimprep.formats.bufr.encoding import encode_message
from assimprep.instruments import Instrument

CELLS_PER_MESSAGE = 336

# Each sequence's encoder, and the oldest master tables to ask of a reader.
_ENCODERS = {
    ascat.SEQUENCE: (ascat.encode, 13),
    seawinds.SEQUENCE: (seawinds.encode, 13),
    seawinds.CFOSAT_SEQUENCE: (seawinds.encode, 35),
}


def messages(cells: WindCells) -> Iterator[bytes]:
    """Encode cells, one satellite to a message, keeping their order within each satellite."""
    sequences = _sequences(cells)
    kinds = set(zip(cells.satellite.tolist(), sequences.tolist(), strict=True))
    for satellite, sequence in sorted(kinds):
        rows = np.flatnonzero((cells.satellite == satellite) & (sequences == sequence))
        encode, tables = _ENCODERS[sequence]
        for start in range(0, len(rows), CELLS_PER_MESSAGE):
            part = cells[rows[start : start + CELLS_PER_MESSAGE]]
            yield encode_message(
                sequence,
                encode(part),
                slots=max(seawinds.SLOTS, part.speed_ambiguity.shape[1]),
                time=part.time.min().item(),
                centre=seawinds.KNMI,
                tables=tables,
            )


def _sequences(cells: WindCells) -> Integers:
    """Cells that came in no sequence that we write take the usual one of their band."""
    ku_band = np.isin(cells.instrument, [each for each in Instrument if each.band == "ku-band"])
    usual = np.where(ku_band, seawinds.SEQUENCE, ascat.SEQUENCE)
    return np.where(np.isin(cells.sequence, list(_ENCODERS)), cells.sequence, usual)
