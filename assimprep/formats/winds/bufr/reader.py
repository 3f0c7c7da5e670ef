"""Decode messages into cells, recognising each product by its elements."""

from collections.abc import Iterator, Sequence
from contextlib import AbstractContextManager
from dataclasses import replace
from itertools import groupby
from typing import Any, NamedTuple

import eccodes
import numpy as np

from assimprep.arrays import Floats
from assimprep.cells import Corrected
from assimprep.conventions.times import calendar_fields
from assimprep.errors import InputError
from assimprep.formats.files import Skip
from assimprep.formats.winds.bufr import ascat, ers, seawinds
from assimprep.formats.winds.bufr.messages import Message, correction_of, is_ours
from assimprep.formats.winds.bufr.product import Product, out_of_range
from assimprep.formats.winds.bufr.skimming import (
    SKIMMED,
    Element,
    Window,
    elements_of,
    skim,
    starts_outside,
    winds_among,
)
from assimprep.formats.winds.bufr.subsets import (
    NAMES,
    Layout,
    Names,
    columns_named,
    layout_of,
    released,
    stacked,
    unpack,
)
from assimprep.formats.winds.records import OTHER_OBSERVATIONS, Decoded, EarlyScreening
from assimprep.instruments import UNNUMBERED

PRODUCTS = [
    ascat.SCA_PRODUCT,
    ascat.PRODUCT,
    seawinds.PRODUCT,
    ers.PRODUCT,
]  # SCA has ASCAT's marks too

_EVERY_ELEMENT = frozenset(NAMES.values())

_Layouts = dict[tuple[object, ...], tuple[Product, Layout]]

_ELEMENTS: dict[tuple[object, ...], list[Element]] = {}
"""They are slow to find, so that waits for a message worth skimming, and outlasts the task."""


class _Kind(NamedTuple):
    """Messages of one kind are converted together, which is much quicker than one by one."""

    product: Product
    names: Names
    centre: int
    corrected: Corrected
    is_ours: bool


def read_messages(
    messages: Sequence[Message],
    with_radar: bool = False,
    early_screening: EarlyScreening | None = None,
) -> Decoded:
    """Decode the messages that are wind products, and say why not the others.

    A message that the ``early_screening`` would let go whole is only counted.
    """
    decoded = Decoded()
    window = None
    if early_screening:  # a second early, for the leap second
        start, end = np.transpose(
            calendar_fields(np.array([early_screening.start - 1, early_screening.end]))
        ).tolist()
        window = start, end
    unpacked = _unpacked(messages, with_radar, window, decoded.skipped)
    for kind, run in groupby(unpacked, key=lambda each: each[0]):
        blocks = [block for _, block in run]
        subsets = stacked(kind.names, blocks, kind.centre)
        cells = kind.product.decode(subsets)
        if kind.is_ours:  # we leave out a number that a cell lacks, or that does not fit
            cells = cells.replace(cell=np.maximum(cells.cell, UNNUMBERED))
        decoded.formats.add(kind.product.name)
        decoded.messages += len(blocks)
        if early_screening and kind.names is SKIMMED:
            decoded.early_rejects += replace(
                early_screening(Decoded([cells])).early_rejects, winds=winds_among(subsets)
            )
            continue
        if with_radar:
            decoded.radar.append(kind.product.decode_radar(subsets))
            decoded.out_of_range += out_of_range(subsets)
        decoded.tables.append(cells.replace(corrected=kind.corrected or None))
    return decoded


def _unpacked(
    messages: Sequence[Message], with_radar: bool, window: Window | None, skipped: list[Skip]
) -> Iterator[tuple[_Kind, Floats]]:
    layouts: _Layouts = {}
    for message in messages:
        try:
            yield _unpack_one(message, layouts, with_radar, window)
        except InputError as error:
            skipped.append(Skip(str(error), message.place))
        except eccodes.CodesInternalError as error:
            skipped.append(Skip(f"it is corrupted: ecCodes says '{error}'", message.place))


def _unpack_one(
    message: Message, layouts: _Layouts, with_radar: bool, window: Window | None
) -> tuple[_Kind, Floats]:
    if not message.subsets:
        raise InputError("it has no subsets")
    key = message.descriptors, message.master_version, message.local_version, message.centre
    if key not in layouts:
        with _opened(message) as handle:
            layout = layout_of(handle, message)
            layouts[key] = _product_with(layout, message), layout
    product, layout = layouts[key]
    if not message.is_compressed or product is ers.PRODUCT:  # ERS has another time first
        window = None
    if window and (skimmed := skim(message, _ELEMENTS.get(key, []), window)) is not None:
        return _Kind(product, SKIMMED, message.centre, Corrected.NOT_YET, is_ours(message)), skimmed
    with _opened(message) as handle:
        names, values = unpack(handle, message, layout)
    if window and key not in _ELEMENTS and starts_outside(names, values, window):
        with _opened(message) as handle:
            _ELEMENTS[key] = elements_of(handle, layout)
    wanted = columns_named(names, _EVERY_ELEMENT if with_radar else product.elements)
    kept = tuple(names[column] for column in wanted.tolist())
    kind = _Kind(product, kept, message.centre, correction_of(message), is_ours(message))
    return kind, values.T[wanted]


def _opened(message: Message) -> AbstractContextManager[Any]:
    return released(eccodes.codes_new_from_message(ers.with_known_tables(message)))


def _product_with(layout: Layout, message: Message) -> Product:
    for product in PRODUCTS:
        if not product.signature.isdisjoint(layout.head):
            return product
    raise InputError(
        f"{OTHER_OBSERVATIONS} "
        f"(data category {message.category}, descriptors {message.sequence_names})"
    )
