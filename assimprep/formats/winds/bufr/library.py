"""What ecCodes says of a message: its layout and its values. Call this only in a worker."""

from collections.abc import Container, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import eccodes
import numpy as np

from assimprep.arrays import Floats
from assimprep.errors import InputError, cause_of
from assimprep.formats.winds.bufr.compressed import CompressedMessages
from assimprep.formats.winds.bufr.messages import Message
from assimprep.formats.winds.bufr.subsets import (
    Element,
    Layout,
    Placed,
    Replication,
    layout_of,
    walk,
)
from assimprep.formats.winds.records import UNPLACED

_NEW_REFERENCES = range(203_001, 203_255)
_SIGNIFICANCE = Element(31021, width=6)  # of associated fields: it has no key of its own


@contextmanager
def released(handle: Any) -> Iterator[Any]:
    """Release an ecCodes handle, which Python's collector would leak."""
    try:
        yield handle
    finally:
        eccodes.codes_release(handle)


@contextmanager
def opened(content: bytes) -> Iterator[Any]:
    """Provide the handle of a message. ecCodes' errors, inside the block too, become ours."""
    try:
        with released(eccodes.codes_new_from_message(content)) as handle:
            yield handle
    except eccodes.CodesInternalError as error:
        raise InputError(f"it is corrupted: ecCodes says '{cause_of(error)}'") from error


def expanded_descriptors(handle: Any, message: Message) -> list[Element]:
    """Return the descriptors that have a value, without their packing. No data are unpacked."""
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
    kept, defines_references = [], False
    for code in codes:  # ecCodes has applied the other operators, or gives them a value
        if code // 1000 == 203:
            defines_references = code in _NEW_REFERENCES
        elif not defines_references:
            kept.append(code)
    return [Element(code, place) for place, code in enumerate(kept)]


def columns_of(
    handle: Any, message: Message, layout: Layout, wanted: Container[int]
) -> list[tuple[int, Floats]]:
    """Unpack a message, and return each wanted descriptor with its values in all subsets.

    Asking for ``numericValues`` gives every number in one call, subset after subset.
    """
    eccodes.codes_set_long(handle, "skipExtraKeyAttributes", 1)
    numbers = eccodes.codes_get_double_array(handle, "numericValues")
    if message.is_compressed:  # all subsets are alike, so one is walked
        table = numbers.reshape(message.subsets, -1)
        places = [each for each in _placed(layout, table[0], 1) if each.element.code in wanted]
        columns = list(table.T[[each.start[0] for each in places]])
    else:
        places = [x for x in _placed(layout, numbers, message.subsets) if x.element.code in wanted]
        columns = list(np.full((len(places), message.subsets), np.nan))
        for column, (_, rows, start) in zip(columns, places, strict=True):
            column[rows] = numbers[start]
    for column in columns:
        np.putmask(column, column == eccodes.CODES_MISSING_DOUBLE, np.nan)
    return [(each.element.code, column) for each, column in zip(places, columns, strict=True)]


def confirmed_layout(handle: Any, message: Message, expanded: Sequence[Element]) -> Layout | None:
    """Return the layout with its packing, if with it we read all of a message as ecCodes does."""
    eccodes.codes_set_long(handle, "unpack", 1)
    table = eccodes.codes_get_double_array(handle, "numericValues").reshape(message.subsets, -1)
    places, packings = _placed(layout_of(expanded), table[0], 1), _packings(handle)
    elements, packing = list(expanded), next(packings, None)
    for (code, place, *_), *_ in places:
        if packing and packing.code == code:
            elements[place], packing = packing._replace(place=place), next(packings, None)
        elif code == _SIGNIFICANCE.code:
            elements[place] = _SIGNIFICANCE._replace(place=place)
        else:
            return None
    layout = layout_of(elements)
    numeric = {each.code for each in elements if not each.is_text and each.code // 1000 != 31}
    ours = CompressedMessages([message], layout, numeric)
    if ours.unusual.any():
        return None
    theirs = table.T[[each.start[0] for each in places if each.element.code in numeric]]
    theirs[theirs == eccodes.CODES_MISSING_DOUBLE] = np.nan
    agree = np.array_equal([column for _, column in ours.columns()], theirs, equal_nan=True)
    return layout if agree else None


def _placed(layout: Layout, numbers: Floats, subsets: int) -> list[Placed]:
    """Place the elements among the numbers, which they must use up exactly."""
    starts = [0]
    for _ in range(subsets):
        starts.append(_end_of(layout, numbers, starts[-1]))
    if starts.pop() != len(numbers):
        raise InputError(UNPLACED)
    return [*walk(layout, np.array(starts), lambda _: 1, lambda x: numbers[x.start].astype(int))]


def _end_of(layout: Layout, numbers: Floats, at: int) -> int:
    for item in layout:
        at += 1
        if isinstance(item, Replication):
            if at > len(numbers) or not 0 <= numbers[at - 1] <= len(numbers):
                raise InputError(UNPLACED)
            for _ in range(int(numbers[at - 1])):
                at = _end_of(item.group, numbers, at)
    return at


def _packings(handle: Any) -> Iterator[Element]:
    """Operators change the tables' widths, and ecCodes tells the outcome only key by key."""
    keys, iterator = [], eccodes.codes_bufr_keys_iterator_new(handle)
    while eccodes.codes_bufr_keys_iterator_next(iterator):
        keys.append(eccodes.codes_bufr_keys_iterator_get_name(iterator))
    eccodes.codes_bufr_keys_iterator_delete(iterator)
    in_order: list[str] = []
    for key in (each for each in keys if each.startswith("#")):
        if key.endswith("->associatedField"):  # it is listed after its element, and stored before
            in_order.insert(-1, key)
        elif "->" not in key:
            in_order.append(key)
    for key in in_order:
        code, width, scale, reference = (
            eccodes.codes_get_long(handle, f"{key}->{attribute}")
            for attribute in ("code", "width", "scale", "reference")
        )
        yield Element(
            code, 0, width, scale, reference, eccodes.codes_get_native_type(handle, key) is str
        )
