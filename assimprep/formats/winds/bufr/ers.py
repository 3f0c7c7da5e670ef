"""ERS, WMO sequence 3-12-021: ESA's product, alone or with KNMI's appendix (KNMI 2007, 6.2.1)."""

import numpy as np

from assimprep.arrays import Floats, Integers
from assimprep.cells import WindCells
from assimprep.flags import Flag, from_product
from assimprep.formats.winds.bufr.messages import Message
from assimprep.formats.winds.bufr.product import CALENDAR, Product, times_of
from assimprep.formats.winds.bufr.subsets import Subsets
from assimprep.formats.winds.columns import from_decibels, product_cells
from assimprep.instruments import Instrument
from assimprep.radar import Radar
from assimprep.wind import direction_difference

SEQUENCE = 312021

_NODES = 19
_CELL_SIZE = 25_000.0
_NO_BEAM = np.array([4096, 2048, 1024])
_ESA_FLAGS = {
    Flag.NOT_ENOUGH_SIGMA0: int(_NO_BEAM.sum()),
    Flag.INSTRUMENT_FAULT: 512 | 256 | 128 | 2,
    Flag.BEAM_NOISE: 64,
    Flag.LAND: 32,
    Flag.GMF_DISTANCE: 4,
}
_HOW_ESA_CHOSE = 16 | 8  # which of its two ways of removing the ambiguity; neither is a fault
_KNMI_FLAGS = {Flag.GMF_DISTANCE: 16, Flag.LOW_WIND: 8 | 4, Flag.HIGH_WIND: 2 | 1}

_MARKS = {bytes([0xCC, 21]), bytes([21, 67])}  # 3-12-021, or its last element
_ECMWF, _MASTER_VERSION, _LOCAL_VERSION = 98, 13, 1


def with_known_tables(message: Message) -> bytes:
    """Give an ERS message a header whose tables ecCodes has. Others come back as they are.

    KNMI's four local descriptors are ECMWF's, and the oldest master tables lack the sequence.
    """
    descriptors = message.descriptors
    if _MARKS.isdisjoint(descriptors[at : at + 2] for at in range(0, len(descriptors), 2)):
        return message.content
    content = bytearray(message.content)
    section_2 = 8 + int.from_bytes(content[8:11])
    versions = bytes([max(message.master_version, _MASTER_VERSION), _LOCAL_VERSION])
    if content[7] == 4:
        content[12:16], content[21:23], flags = bytes([0, _ECMWF, 0, 0]), versions, 17
    else:
        content[12:14], content[18:20], flags = bytes([0, _ECMWF]), versions, 15
    if content[flags] & 0x80:  # ecCodes would read another centre's local section as ECMWF's
        del content[section_2 : section_2 + int.from_bytes(content[section_2 : section_2 + 3])]
        content[flags], content[4:7] = 0, len(content).to_bytes(3)
    return bytes(content)


def decode(subsets: Subsets) -> WindCells:
    """Return the cells, with KNMI's two solutions if they are there and otherwise ESA's one."""
    count = len(subsets.message)
    speeds, directions = subsets.every("windSpeedAt10M"), subsets.every("windDirectionAt10M")
    flags = _esa_flags(subsets)
    solutions, residual = slice(0, 1), np.full((count, 1), np.nan)
    if speeds.shape[1] >= 4:
        solutions, residual = slice(1, 3), subsets.every("backscatterDistance")
        confidence = subsets.get("prescatProductConfidence")
        own = from_product(confidence, _KNMI_FLAGS)
        flags = flags & ~int(Flag.GMF_DISTANCE) | np.where(np.isnan(confidence), Flag.KNMI_QC, own)
    in_message = np.arange(count) - np.searchsorted(subsets.message, subsets.message)
    return product_cells(
        Instrument.ERS,
        time=times_of(subsets, rank=2),
        latitude=subsets.get("latitude"),
        longitude=subsets.get("longitude"),
        satellite=subsets.get("satelliteIdentifier"),
        sequence=np.full(count, SEQUENCE),
        cell=in_message % _NODES + 1,
        cell_size=np.full(count, _CELL_SIZE),
        quality_flag=flags,
        speed_ambiguity=speeds[:, solutions],
        direction_ambiguity=directions[:, solutions],
        residual=residual,
        selected=np.zeros(count),
        model_speed=subsets.get("windSpeedAt10M", rank=4),
        model_direction=subsets.get("windDirectionAt10M", rank=4),
    )


def _esa_flags(subsets: Subsets) -> Integers:
    word = subsets.get("windProductConfidenceData")
    faults = np.nan_to_num(word).astype(int) & ~_HOW_ESA_CHOSE
    return from_product(np.where(np.isnan(word), np.nan, faults), _ESA_FLAGS)


def decode_radar(subsets: Subsets) -> Radar:
    """Return the fore, mid and aft measurements."""
    word = np.nan_to_num(subsets.get("windProductConfidenceData")).astype(int)
    sigma0 = from_decibels(subsets.every("backscatter")[:, :3])
    return Radar(
        np.where(word[:, None] & _NO_BEAM, np.nan, sigma0),
        subsets.every("radarIncidenceAngle"),
        _looking(subsets),
        kp=subsets.every("radiometricResolutionNoiseValue") / 100,
        missing_packets=np.abs(subsets.every("missingPacketCounter")),
    )


def _looking(subsets: Subsets) -> Floats:
    """ERS looks to the right. An angle on the left therefore points back at the satellite."""
    angle = subsets.every("radarLookAngle")
    left = subsets.get("directionOfMotionOfMovingObservingPlatform")[:, None] - [135, 90, 45]
    return (angle + 180 * (np.abs(direction_difference(angle, left)) < 60)) % 360


PRODUCT = Product(
    "ERS BUFR",
    signature=frozenset(["windProductConfidenceData"]),
    elements=frozenset(
        [
            *CALENDAR,
            *("latitude", "longitude", "satelliteIdentifier", "windSpeedAt10M"),
            *("windDirectionAt10M", "windProductConfidenceData", "backscatterDistance"),
            "prescatProductConfidence",
        ]
    ),
    decode=decode,
    decode_radar=decode_radar,
    has_knmi_flags=False,
)
