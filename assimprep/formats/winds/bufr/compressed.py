"""Take the wanted columns from all compressed messages of one layout at once.

ecCodes unpacks all of a message or none, and one message at a time. But a compressed message stores
each element in turn: its least value, six bits for the width of its increments, and an increment
for each subset (WMO Manual on Codes, regulation 94.6.3). The arithmetic here is ecCodes' own.
"""

from collections.abc import Container, Sequence
from itertools import islice

import numpy as np

from assimprep.arrays import Booleans, Floats, Integers
from assimprep.formats.winds.bufr.messages import Message
from assimprep.formats.winds.bufr.subsets import Element, Layout, Placed, walk

_WIDTH_BITS = 6
_WIDEST = 32  # bits of a number
MOST_ELEMENTS = 4000  # in a subset: 144 ambiguities of Ku band make 830
_MOST_REPEATS = 255
_MOST_VALUES = 2**25  # in one message's wanted columns
PADDING_BITS = 64  # more than this after the last element is a sign of damage
_NEVER_MISSING = 31031, 999999  # a bitmap's bit, and an associated field


class Bits:
    """Bytes, from which unsigned numbers of up to 32 bits are read at any bit."""

    def __init__(self, content: bytes) -> None:
        padded = content + bytes(12)
        overlapping = np.ndarray((len(padded) - 4) // 4, ">u8", padded, strides=(4,))
        self._words = overlapping.astype(np.uint64)

    def at(self, start: Integers, width: Integers | int) -> Integers:
        """Return the numbers that start at these bits. Past the end they are 0."""
        words = self._words.take(start >> 5, mode="clip")
        words <<= (start & 31).view(np.uint64)
        words >>= np.asarray(64 - width, np.int64).view(np.uint64)
        return words.view(np.int64)


def bits_of(messages: Sequence[Message]) -> tuple[Bits, Integers, Integers, Integers]:
    """Return messages end to end, the bits at which their data start and end, and their subsets."""
    facts = [(len(x.content), x.data_start, x.data_end, x.subsets) for x in messages]
    length, start, end, subsets = np.array(facts).T
    before, bits = np.cumsum(length) - length, Bits(b"".join(x.content for x in messages))
    return bits, 8 * (before + start), 8 * (before + end), subsets


class CompressedMessages:
    """Messages of one layout, and the place of each element in each."""

    def __init__(self, messages: Sequence[Message], layout: Layout, wanted: Container[int]) -> None:
        self._bits, position, self._end, self._subsets = bits_of(messages)
        self.unusual: Booleans = self._subsets == 0
        """The messages that are damaged, or more than this module can read."""
        placed = walk(layout, position, self._size_of, self._repeats_of)
        self._wanted = [x for x in islice(placed, MOST_ELEMENTS) if x.element.code in wanted]
        self.unusual |= (position > self._end) | (position + PADDING_BITS < self._end)
        self.unusual |= (self._subsets * len(self._wanted) > _MOST_VALUES) | bool(
            next(placed, None)
        )

    def columns(self) -> list[tuple[int, Floats]]:
        """Return each wanted descriptor with its values in all subsets, if none is ``unusual``."""
        first = np.cumsum(self._subsets) - self._subsets
        number = np.arange(self._subsets.sum()) - np.repeat(first, self._subsets)
        return [(each.element.code, self._values(each, number)) for each in self._wanted]

    def _size_of(self, placed: Placed) -> Integers:
        element, rows, start = placed
        width = self._bits.at(start + element.width, _WIDTH_BITS)
        if element.is_text:
            width *= 8
        elif not 0 < element.width <= _WIDEST:
            self.unusual[rows] = True
        elif width.max() > _WIDEST:
            self.unusual[rows[width > _WIDEST]] = True
        return element.width + _WIDTH_BITS + width * self._subsets[rows]

    def _repeats_of(self, placed: Placed) -> Integers:
        """All subsets of a compressed message must repeat a group equally often."""
        factor, rows, start = placed
        repeats = self._bits.at(start, min(factor.width, _WIDEST))
        varies = self._bits.at(start + factor.width, _WIDTH_BITS) > 0
        self.unusual[rows] |= varies | (repeats > _MOST_REPEATS) | (start > self._end[rows])
        return np.where(self.unusual[rows], 0, repeats)

    def _values(self, placed: Placed, number: Integers) -> Floats:
        element, rows, start = placed
        # A message that lacks this repetition has one value for all its subsets: missing.
        least, width, first = np.zeros((3, len(self._subsets)), np.int64)
        least[rows] = self._bits.at(start, element.width)
        width[rows] = self._bits.at(start + element.width, _WIDTH_BITS)
        first[rows] = start + element.width + _WIDTH_BITS
        base = np.full(len(least), np.nan)
        base[rows] = least[rows] + element.reference
        if can_be_missing(element):
            base[(width == 0) & (least == 2**element.width - 1)] = np.nan
        if not width.any():
            return np.repeat(base * decimal_factor(element.scale), self._subsets)
        widths = np.repeat(width, self._subsets)
        increment = self._bits.at(np.repeat(first, self._subsets) + number * widths, widths)
        values = np.repeat(base, self._subsets)
        values += increment
        if can_be_missing(element):
            all_ones = np.where(width > 0, 2**width - 1, -1)
            np.putmask(values, increment == np.repeat(all_ones, self._subsets), np.nan)
        if element.scale:
            values *= decimal_factor(element.scale)
        return values


def can_be_missing(element: Element) -> bool:
    """Return whether all ones stand for missing in an element."""
    return element.width > 1 and element.code not in _NEVER_MISSING


def decimal_factor(scale: int) -> float:
    """Return 10**-scale, rounded as ecCodes rounds it."""
    factor = 1.0
    for _ in range(abs(scale)):
        factor = factor / 10 if scale > 0 else factor * 10
    return factor
