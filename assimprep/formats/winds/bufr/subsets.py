"""The layout of a BUFR subset, and the table that the values of many subsets make.

One walk through a layout places every value, whether among bits or in ecCodes' list of numbers.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from assimprep.arrays import Floats, Integers
from assimprep.formats.winds.bufr.messages import Message

# ecCodes' key names. It can list a message's itself, but version 2.50 leaks 40 MB each time.
_DESCRIPTORS = {
    "satelliteIdentifier": [1007],
    "centre": [1031, 1033],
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
    "totalNumberWithRespectToAccumulationOrAverage": [8022],
    "u": [11003],
    "v": [11004],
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
    "seawindsNormalizedRadarCrossSection": [21105, 21123],
    "beamCollocation": [21150],
    "windVectorCellQuality": [21155],
    "backscatterDistance": [21156, 21226],
    "ascatSigma0Usability": [21159],
    "landFraction": [21166],
    "prescatProductConfidence": [21225],
    "windVectorQualityFlag": [33055],
}

NCEP_NAMES = {64001: "DHR", 64002: "UFC", 64003: "VFC", 64004: "WQM"}
"""PREPBUFR's local elements, whose descriptors vary. So they get numbers that none can have."""

NAMES = {code: name for name, codes in _DESCRIPTORS.items() for code in codes} | NCEP_NAMES


class Element(NamedTuple):
    """One value of a subset, which is (bits + reference) / 10**scale."""

    code: int
    """Its descriptor, as the number FXXYYY."""
    place: int = 0
    """Its index among the expanded descriptors."""
    width: int = 0
    """In bits; 0 if that is not known."""
    scale: int = 0
    reference: int = 0
    is_text: bool = False


class Replication(NamedTuple):
    """A group that each subset repeats as often as its ``factor`` says."""

    factor: Element
    group: "Layout"


Layout = tuple[Element | Replication, ...]


class Placed(NamedTuple):
    """Where one occurrence of an element starts, in each of the ``rows`` that have it."""

    element: Element
    rows: Integers
    start: Integers


def layout_of(expanded: Sequence[Element]) -> Layout:
    """Return the layout of expanded descriptors, in which 1XX000 repeats XX after its factor."""
    layout: list[Element | Replication] = []
    at = 0
    while at < len(expanded):
        if expanded[at].code // 100_000 == 1 and at + 1 < len(expanded):
            end = at + 2 + expanded[at].code // 1000 % 100
            layout.append(Replication(expanded[at + 1], layout_of(expanded[at + 2 : end])))
            at = end
        else:
            layout.append(expanded[at])
            at += 1
    return tuple(layout)


def elements_in(layout: Layout) -> Iterator[Element]:
    """Yield each element of a layout once."""
    for item in layout:
        yield from elements_in(item.group) if isinstance(item, Replication) else [item]


def walk(
    layout: Layout,
    position: Integers,
    size_of: Callable[[Placed], Integers | int],
    repeats_of: Callable[[Placed], Integers],
    rows: Integers | None = None,
) -> Iterator[Placed]:
    """Yield each element's place in many messages or subsets at once, moving ``position`` on."""
    rows = np.arange(len(position)) if rows is None else rows
    for item in layout:
        placed = Placed(
            item.factor if isinstance(item, Replication) else item, rows, position[rows]
        )
        position[rows] = placed.start + size_of(placed)
        yield placed
        if isinstance(item, Replication):
            repeats = repeats_of(placed)
            for done in range(repeats.max(initial=0)):
                yield from walk(item.group, position, size_of, repeats_of, rows[repeats > done])


@dataclass(frozen=True)
class Subsets:
    """Decoded values by ecCodes key name, NaN where missing."""

    names: Sequence[str]
    values: Sequence[Floats]
    """A column for each of the ``names``, which may repeat."""
    message: Integers
    """Numbers the message that each subset came in."""
    centre: int
    """That of the header, which may be an archive's."""
    messages: Sequence[Message] = ()

    @property
    def producer(self) -> Floats:
        """The centre that each subset names, or else the header's."""
        return np.nan_to_num(self.get("centre"), nan=self.centre)

    def get(self, name: str, rank: int = 1) -> Floats:
        """Return one occurrence of an element, counted from 1; all NaN if there is none."""
        columns = self.occurrences(name)
        return columns[rank - 1] if rank <= len(columns) else np.full(len(self.message), np.nan)

    def every(self, name: str, chosen: slice = slice(None)) -> Floats:
        """Return the occurrences of an element, with the shape (subset, occurrence)."""
        return np.array(self.occurrences(name)[chosen] or [self.get("")]).T

    def occurrences(self, name: str) -> list[Floats]:
        """Return the columns of an element."""
        return [column for own, column in zip(self.names, self.values, strict=True) if own == name]
