"""Count the cells of a message that lies outside the window, at a quarter of the cost of unpacking.

ecCodes unpacks all of a message or none. But a compressed message stores each element in turn,
as its least value, the width of its increments, and an increment for each subset (WMO Manual on
Codes, regulation 94.6.3), so a few can be read alone. They are only counted: no value from here
reaches a result.
"""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import eccodes
import numpy as np

from assimprep.arrays import Floats
from assimprep.formats.winds.bufr.messages import Message
from assimprep.formats.winds.bufr.product import CALENDAR
from assimprep.formats.winds.bufr.subsets import Layout, Names, Subsets

SKIMMED = (
    *CALENDAR,
    *("latitude", "longitude", "satelliteIdentifier", "crossTrackCellNumber"),
    *("numberOfVectorAmbiguities", "indexOfSelectedWindVector"),
)

Window = tuple[list[int], list[int]]
"""Its start and end, as calendar fields."""

_WIDTH_BITS = 6
_WIDEST_NUMBER = 32  # anything wider is text, which is packed otherwise


class Element(NamedTuple):
    """How an element is packed. Its name is empty unless it is to be read."""

    name: str
    width: int
    scale: int
    reference: int


class _Packed(NamedTuple):
    element: Element
    least: int
    step_width: int
    start: int


def elements_of(handle: Any, layout: Layout) -> list[Element]:
    """List the elements up to the last that is skimmed; none if the layout does not allow it."""
    if not set(SKIMMED) <= set(layout.head):
        return []
    wanted = {layout.head.index(name): name for name in SKIMMED}
    # Operators change the tables' widths, and ecCodes tells the outcome only once it has unpacked.
    eccodes.codes_set(handle, "unpack", 1)
    keys = eccodes.codes_get_array(handle, "expandedAbbreviations")[: max(wanted) + 1]
    elements = []
    for at, key in enumerate(keys):
        ranked = f"#{keys[: at + 1].count(key)}#{key}"
        packing = (eccodes.codes_get_long(handle, f"{ranked}->{x}") for x in Element._fields[1:])
        elements.append(Element(wanted.get(at, ""), *packing))
    return elements if all(0 < each.width <= _WIDEST_NUMBER for each in elements) else []


def starts_outside(names: Names, values: Floats, window: Window) -> bool:
    """Return whether an unpacked message's first subset is outside the window."""
    first = [values[0, names.index(name)] for name in CALENDAR if name in names]
    return not window[0] <= first <= window[1]


def skim(message: Message, elements: Sequence[Element], window: Window) -> Floats | None:
    """Return the columns ``SKIMMED``, if all times are outside the window. Else give None."""
    found: dict[str, _Packed] = {}
    for packed in _walk(message, elements):
        found[packed.element.name] = packed
        if packed.element.name == CALENDAR[-1] and not _outside(found, *window):
            return None
    if len(found) < len(SKIMMED):
        return None
    return np.array([_values(message, found[name]) for name in SKIMMED])


def winds_among(subsets: Subsets) -> int:
    """Count the skimmed cells that have a selected solution."""
    index = subsets.get("indexOfSelectedWindVector")
    return int(((index >= 1) & ~(index > subsets.get("numberOfVectorAmbiguities"))).sum())


def _walk(message: Message, elements: Sequence[Element]) -> Iterator[_Packed]:
    """Stop at any sign of damage, which is then for ecCodes to judge."""
    content, at = message.content, 8 * message.data_start
    for element in elements:
        end = at + element.width + _WIDTH_BITS
        word = int.from_bytes(content[at >> 3 : (end + 7) >> 3]) >> (-end & 7)
        step_width = word & (2**_WIDTH_BITS - 1)
        at = end + step_width * message.subsets
        if step_width > element.width + 1 or at > 8 * len(content):
            return
        if element.name:
            yield _Packed(element, word >> _WIDTH_BITS & (2**element.width - 1), step_width, end)


def _outside(found: dict[str, _Packed], start: list[int], end: list[int]) -> bool:
    fields = [found.get(name) for name in CALENDAR]
    sound = [x for x in fields if x and not x.element.scale and not x.element.reference]
    earliest = [each.least for each in sound]
    latest = [each.least + 2**each.step_width - 1 for each in sound]
    return len(sound) == len(fields) and (latest < start or earliest > end)


def _values(message: Message, packed: _Packed) -> Floats:
    element, least, width, start = packed
    if width:
        count, skipped = width * message.subsets, start & 7
        octets = np.frombuffer(message.content, np.uint8, (skipped + count + 7) >> 3, start >> 3)
        bits = np.unpackbits(octets)[skipped : skipped + count].reshape(-1, width)
        steps = bits @ 2.0 ** np.arange(width - 1, -1, -1)
        whole = np.where(steps == 2**width - 1, np.nan, least + steps)
    else:
        whole = np.full(message.subsets, np.nan if least == 2**element.width - 1 else least)
    return (whole + element.reference) / 10.0**element.scale
