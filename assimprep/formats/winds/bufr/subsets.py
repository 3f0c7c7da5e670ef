"""Unpack a message into a table with a row for each subset.

Asking ecCodes for ``numericValues`` gives every number in one call. That is quicker than asking
key by key, and the same for compressed and uncompressed messages.
"""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import lru_cache
from typing import Any, NamedTuple

import eccodes
import numpy as np

from assimprep.arrays import Floats, Integers
from assimprep.errors import InputError
from assimprep.formats.winds.bufr.messages import Message

Names = tuple[str, ...]

# ecCodes' key names. It can list a message's itself, but version 2.50 leaks 40 MB each time.
_DESCRIPTORS = {
    "satelliteIdentifier": [1007],
    "directionOfMotionOfMovingObservingPlatform": [1012],
    "crossTrackResolution": [2026],
    "antennaPolarization": [2104],
    "radarIncidenceAngle": [2111],
    "radarLookAngle": [2112],
    "antennaBeamAzimuth": [2134],
    "year": [4001],
    "month": [4002],
    "day": [4003],
    "hour": [4004],
    "minute": [4005],
    "second": [4006, 4007],
    "latitude": [5001, 5002],
    "pixelSizeOnHorizontal1": [5033],
    "alongTrackRowNumber": [5034],
    "orbitNumber": [5040],
    "longitude": [6001, 6002],
    "crossTrackCellNumber": [6034],
    "seawindsLandOrIceSurfaceType": [8018],
    "windDirectionAt10M": [11011],
    "windSpeedAt10M": [11012],
    "formalUncertaintyInWindSpeed": [11052],
    "formalUncertaintyInWindDirection": [11053],
    "modelWindDirectionAt10M": [11081],
    "modelWindSpeedAt10M": [11082],
    "landContributionRatio": [21027],
    "backscatter": [21062],
    "radiometricResolutionNoiseValue": [21063],
    "missingPacketCounter": [21065],
    "windProductConfidenceData": [21067],
    "numberOfVectorAmbiguities": [21101],
    "indexOfSelectedWindVector": [21102],
    "totalNumberOfSigma0Measurements": [21103],
    "likelihoodComputedForSolution": [21104],
    "kpVarianceCoefficientAlpha": [21106],
    "kpVarianceCoefficientBeta": [21107],
    "seawindsWindVectorCellQuality": [21109],
    "kpVarianceCoefficientGamma": [21114],
    "seawindsSigma0Quality": [21115],
    "attenuationCorrectionOnSigma0": [21118],
    "seawindsNormalizedRadarCrossSection": [21123],
    "beamCollocation": [21150],
    "windVectorCellQuality": [21155],
    "backscatterDistance": [21156, 21226],
    "ascatSigma0Usability": [21159],
    "landFraction": [21166],
    "prescatProductConfidence": [21225],
}

NAMES = {code: name for name, codes in _DESCRIPTORS.items() for code in codes}


class Layout(NamedTuple):
    """The elements of a subset: those up to its replication count, and the repeated ones."""

    head: Names
    group: Names = ()
    tail: Names = ()

    def names(self, repeats: int) -> Names:
        """Name the columns of a subset with this many repeats."""
        return self.head + self.group * repeats + self.tail


@dataclass(frozen=True)
class Subsets:
    """Decoded values by ecCodes key name, NaN where missing."""

    names: Names
    values: Floats
    """Shape (column, subset)."""
    message: Integers
    """Numbers the message that each subset came in."""
    centre: int

    def get(self, name: str, rank: int = 1) -> Floats:
        """Return one occurrence of an element, counted from 1; all NaN if there is none."""
        columns = columns_named(self.names, frozenset([name]))
        if rank > len(columns):
            return np.full(len(self.message), np.nan)
        return self.values[columns[rank - 1]]

    def every(self, name: str) -> Floats:
        """Return all occurrences of an element, with the shape (subset, occurrence)."""
        columns = columns_named(self.names, frozenset([name]))
        return self.values[columns].T if len(columns) else self.get(name)[:, None]


@contextmanager
def released(handle: Any) -> Iterator[Any]:
    """Release an ecCodes handle, which Python's collector would leak."""
    try:
        yield handle
    finally:
        eccodes.codes_release(handle)


@lru_cache(maxsize=1024)
def columns_named(names: Names, wanted: frozenset[str]) -> Integers:
    """Find the columns that hold any of these elements."""
    return np.flatnonzero([name in wanted for name in names])


def layout_of(handle: Any, message: Message) -> Layout:
    """Expand a message's descriptors, without unpacking its data."""
    latest = eccodes.codes_get(handle, "masterTablesVersionNumberLatest")
    if message.master_version > latest:
        raise InputError(
            f"it needs version {message.master_version} of the BUFR tables, and ecCodes "
            f"{eccodes.codes_get_api_version()} has them up to version {latest}"
        )
    try:
        codes = eccodes.codes_get_array(handle, "expandedCodes").tolist()
    except eccodes.CodesInternalError as error:
        raise InputError(
            f"its descriptors ({message.sequence_names}) are not all in ecCodes' tables "
            f"(master version {message.master_version}, local {message.local_version})"
        ) from error
    return _layout(codes, tuple(NAMES.get(code, "") for code in codes))


def _layout(codes: Sequence[int], names: Names) -> Layout:
    """Follow the elements past one delayed replication, and stop at any other operator."""

    def elements_from(start: int) -> Names:
        end = next((at for at in range(start, len(codes)) if codes[at] >= 100_000), len(codes))
        return names[start:end]

    head = elements_from(0)
    at = len(head)
    if at + 1 >= len(codes) or codes[at] // 100_000 != 1:
        return Layout(head)
    size = codes[at] // 1000 % 100
    group = elements_from(at + 2)[:size]
    if len(group) < size:
        return Layout(head)
    return Layout((*head, names[at + 1]), group, elements_from(at + 2 + size))


def unpack(handle: Any, message: Message, layout: Layout) -> tuple[Names, Floats]:
    """Return the column names and the values, with the shape (subset, column)."""
    eccodes.codes_set_long(handle, "skipExtraKeyAttributes", 1)
    flat = eccodes.codes_get_double_array(handle, "numericValues")
    if len(flat) % message.subsets == 0 and len(flat) >= message.subsets * len(layout.head):
        values = flat.reshape(message.subsets, -1)
        repeats = values[:, len(layout.head) - 1] if layout.group else np.zeros(1)
        if 0 <= repeats[0] <= values.shape[1] and (repeats == repeats[0]).all():
            names = layout.names(int(repeats[0]))
            if len(names) <= values.shape[1]:
                return names, values
    repeats = eccodes.codes_get_array(handle, "delayedDescriptorReplicationFactor")
    return _padded(flat, repeats, message.subsets, layout)


def _padded(flat: Floats, repeats: Integers, count: int, layout: Layout) -> tuple[Names, Floats]:
    """Line up uncompressed subsets whose replication counts differ."""
    before_tail = len(layout.head) + len(layout.group) * repeats
    if len(repeats) != count or (before_tail + len(layout.tail)).sum() != len(flat):
        raise InputError("its data do not follow its descriptors")
    names = layout.names(int(repeats.max()))
    column = np.arange(len(names))
    values = np.full((count, len(names)), eccodes.CODES_MISSING_DOUBLE)
    values[(column < before_tail[:, None]) | (column >= len(names) - len(layout.tail))] = flat
    return names, values


def stacked(names: Names, blocks: Sequence[Floats], centre: int) -> Subsets:
    """Join messages that have the same columns. Each block has the shape (column, subset)."""
    sizes = [block.shape[1] for block in blocks]
    values = np.concatenate(blocks, axis=1, out=np.empty((len(names), sum(sizes))))
    for column in values:
        if column.min() == eccodes.CODES_MISSING_DOUBLE:
            np.putmask(column, column == eccodes.CODES_MISSING_DOUBLE, np.nan)
    message = np.repeat(np.arange(len(blocks)), sizes)
    return Subsets(names, values, message, centre)
