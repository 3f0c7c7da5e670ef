"""Take the wanted columns from all uncompressed messages of one layout at once."""

from collections.abc import Container, Sequence
from itertools import islice

import numpy as np

from assimprep.arrays import Booleans, Floats, Integers
from assimprep.formats.winds.bufr.compressed import (
    MOST_ELEMENTS,
    PADDING_BITS,
    bits_of,
    can_be_missing,
    decimal_factor,
)
from assimprep.formats.winds.bufr.messages import Message
from assimprep.formats.winds.bufr.subsets import Element, Layout, Placed, Replication, walk

_BYTE_COUNT = 63000  # with which NCEP starts a subset
_MOST_REPEATS = 255


class UncompressedMessages:
    """Messages of one layout, and the place of each subset in each."""

    def __init__(self, messages: Sequence[Message], layout: Layout, wanted: Container[int]) -> None:
        self._bits, position, end, subsets = bits_of(messages)
        self._layout, self._wanted = layout, wanted
        self.unusual: Booleans = subsets > end - position
        """The messages whose data do not follow the layout."""
        outline, first = _outline(layout), np.cumsum(subsets) - subsets
        self._starts = np.zeros(subsets.sum(), np.int64)
        # A subset starts where the one before it ends, so take one of each message at a time.
        for number in range(subsets[~self.unusual].max(initial=0)):
            rows = np.flatnonzero((subsets > number) & ~self.unusual)
            if not len(rows):
                break
            start = self._starts[first[rows] + number] = position[rows]
            position[rows] = self._end_of(outline, start, end[rows])
            self.unusual[rows] |= position[rows] > end[rows]
            if layout[0][0] == _BYTE_COUNT:
                self.unusual[rows] |= 8 * self._bits.at(start, 16) != position[rows] - start
        self.unusual |= position + PADDING_BITS < end

    def columns(self) -> list[tuple[int, Floats]]:
        """Return each wanted descriptor with its values in all subsets, if none is ``unusual``."""
        placed = walk(self._layout, self._starts.copy(), lambda x: x.element.width, self._number)
        places = (x for x in islice(placed, MOST_ELEMENTS) if x.element.code in self._wanted)
        return [(each.element.code, self._values(each)) for each in places]

    def _end_of(self, outline: Layout, position: Integers, limit: Integers) -> Integers:
        position = position.copy()
        for item in outline:
            if isinstance(item, Element):
                position += item.width
                continue
            repeats = self._bits.at(position, min(item.factor.width, 32))
            position += np.where(repeats > _MOST_REPEATS, limit, item.factor.width)
            if len(item.group) == 1 and isinstance(item.group[0], Element):
                position += repeats * item.group[0].width
                continue
            for done in range(min(repeats.max(initial=0), _MOST_REPEATS)):
                if (rows := (repeats > done) & (position <= limit)).any():
                    position[rows] = self._end_of(item.group, position[rows], limit[rows])
        return position

    def _number(self, placed: Placed) -> Integers:
        return self._bits.at(placed.start, placed.element.width)

    def _values(self, placed: Placed) -> Floats:
        element, bits = placed.element, self._number(placed)
        is_missing = (bits == 2**element.width - 1) & can_be_missing(element)
        values = np.full(len(self._starts), np.nan)
        scaled = (bits + element.reference) * decimal_factor(element.scale)
        values[placed.rows] = np.where(is_missing, np.nan, scaled)
        return values


def _outline(layout: Layout) -> Layout:
    """Return a layout in which the elements between replications are one."""
    outline: list[Element | Replication] = []
    for item in layout:
        if isinstance(item, Replication):
            outline.append(Replication(item.factor, _outline(item.group)))
        elif outline and isinstance(last := outline[-1], Element):
            outline[-1] = last._replace(width=last.width + item.width)
        else:
            outline.append(item)
    return tuple(outline)
