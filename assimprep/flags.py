"""One set of quality flags for all instruments, and the products' own words for them."""

from collections.abc import Mapping
from enum import IntFlag

import numpy as np

from assimprep.arrays import Array, Integers


class Flag(IntFlag):
    """The bits of ``quality_flag``. Up to 2**22 they are KNMI's for ASCAT."""

    GMF_DISTANCE = 1 << 6
    REDUNDANT = 1 << 7
    NO_MODEL_WIND = 1 << 8
    RAIN = 1 << 9
    RAIN_FLAG_UNUSABLE = 1 << 10
    LOW_WIND = 1 << 11
    HIGH_WIND = 1 << 12
    INVERSION_FAILED = 1 << 13
    ICE = 1 << 14
    LAND = 1 << 15
    VARIATIONAL_QC = 1 << 16
    KNMI_QC = 1 << 17
    MONITORING_EVENT = 1 << 18
    MONITORING_NOT_USED = 1 << 19
    BEAM_NOISE = 1 << 20
    POOR_AZIMUTH = 1 << 21
    NOT_ENOUGH_SIGMA0 = 1 << 22
    EXTRA_VV_BEAMS = 1 << 24
    BEAM_MISSING = 1 << 25
    UNASSIGNED = 1 << 26
    MISSING = 1 << 27
    INSTRUMENT_FAULT = 1 << 28


FLAGS = {name.lower(): flag for name, flag in Flag.__members__.items()}

FlagTable = Mapping[Flag, int]
"""The mask of each flag in a product's own flag word."""

ASCAT_FLAGS: FlagTable = {flag: int(flag) for flag in Flag if flag <= Flag.NOT_ENOUGH_SIGMA0}

# 0-21-109 numbers its bits as 0-21-155 does, from the left, in a word seven bits shorter.
KU_FLAGS: FlagTable = {
    **{
        flag: flag >> 7 for flag in ASCAT_FLAGS if flag >= Flag.RAIN and flag is not Flag.BEAM_NOISE
    },
    Flag.EXTRA_VV_BEAMS: 8192,
    Flag.BEAM_MISSING: 2,
}


def from_product(words: Array, table: FlagTable) -> Integers:
    """Translate a product's flag words, NaN where missing. No set bit is lost.

    >>> Flag(int(from_product(np.array([256.0]), KU_FLAGS)[0]))
    <Flag.LAND: 32768>
    """
    missing = ~(words >= 0)
    bits = np.where(missing, 0, words).astype(np.int64)
    in_use = int(np.bitwise_or.reduce(bits, axis=None))
    common = np.where(missing, int(Flag.MISSING), 0)
    for flag, mask in table.items():
        if mask & in_use:
            common |= (bits & mask != 0) * int(flag)
            in_use &= ~mask
    if in_use:
        common |= (bits & in_use != 0) * int(Flag.UNASSIGNED)
    return common.astype(np.int32)


def to_product(common: Integers, table: FlagTable) -> Array:
    """Return a product's flag words; NaN, which means missing, where it has no bit for a flag."""
    words = np.zeros(common.shape)
    for flag, mask in table.items():
        words += (common & int(flag) != 0) * mask
    return np.where(common & ~sum(map(int, table)), np.nan, words)
