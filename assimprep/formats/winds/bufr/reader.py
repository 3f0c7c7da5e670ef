"""Decode messages into cells, recognising each product by its elements.

ecCodes is the authority. It gives each layout, and confirms our values for its first message.
``QuickReader`` then takes the other compressed ones. Whatever it leaves goes to ``read_messages``.
A file that carries its own tables, as NCEP's do, gives its layouts itself.
"""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from itertools import groupby
from typing import NamedTuple

import numpy as np

from assimprep.arrays import Floats
from assimprep.cells import WindCells
from assimprep.errors import InputError
from assimprep.formats.files import Skip
from assimprep.formats.winds.bufr import ascat, ers, prepbufr, seawinds
from assimprep.formats.winds.bufr.compressed import CompressedMessages
from assimprep.formats.winds.bufr.messages import Message, correction_of, is_ours
from assimprep.formats.winds.bufr.ncep_tables import WIND_SUBSETS, Tables, holds_tables
from assimprep.formats.winds.bufr.product import Product, out_of_range
from assimprep.formats.winds.bufr.subsets import (
    NAMES,
    Element,
    Layout,
    Subsets,
    elements_in,
    layout_of,
)
from assimprep.formats.winds.bufr.uncompressed import UncompressedMessages
from assimprep.formats.winds.records import OTHER_OBSERVATIONS, UNPLACED, Decoded
from assimprep.instruments import UNNUMBERED

# SCA has ASCAT's marks too, so it comes first.
PRODUCTS = [
    ascat.SCA_PRODUCT,
    ascat.PRODUCT,
    seawinds.PRODUCT,
    seawinds.NESDIS_PRODUCT,
    ers.PRODUCT,
]

_CELLS_AT_ONCE = 60_000
_BYTES_AT_ONCE = 2**23
_TRIES = 3  # messages of a layout that ecCodes is asked to confirm, since the first may be damaged


class Confirmed(NamedTuple):
    """A layout in which we read what ecCodes reads, or that a file's own tables give."""

    product: Product
    layout: Layout
    by_own_tables: bool = False


class Run(NamedTuple):
    """Messages that follow each other in a file."""

    file: int
    messages: list[Message]


class QuickReader:
    """Gathers the compressed messages of each layout, from any files, and reads them together.

    Its methods yield runs of messages, each with its cells, or with None if it is left to ecCodes.
    """

    def __init__(self, ask: Callable[[Message], Confirmed | None], with_radar: bool) -> None:
        self._ask, self._with_radar = ask, with_radar
        self._confirmed: dict[bytes, Confirmed] = {}
        self._others: set[bytes] = set()
        self._tries: Counter[bytes] = Counter()
        self._waiting: defaultdict[bytes, list[tuple[int, Message]]] = defaultdict(list)
        self._load: Counter[bytes] = Counter()

    def add(self, file: int, messages: Sequence[Message]) -> Iterator[tuple[Run, Decoded | None]]:
        """Take a file's messages, and read those of a layout when there are enough."""
        left, refused, passed_over = [], [], []
        for message, tables in _with_tables(messages):
            key = message.layout_key + (b"%d" % tables.key if tables else b"")
            try:
                if tables and not self._is_wind(key, message, tables):
                    passed_over.append(message)
                    continue
            except InputError as error:
                refused.append((message, str(error)))
                continue
            if not tables and not self._is_confirmed(message):
                left.append((file, message))
                continue
            self._waiting[key].append((file, message))
            size = len(message.content) * _CELLS_AT_ONCE // _BYTES_AT_ONCE
            self._load[key] += max(message.subsets, size)
            if self._load[key] >= _CELLS_AT_ONCE:
                yield from self._read(key)
        yield from ((run, None) for run in _runs(left))
        yield from (_skipped(Run(file, [message]), cause) for message, cause in refused)
        if passed_over:
            others = [each for each in passed_over if each.subsets and not holds_tables(each)]
            is_empty = len(passed_over) == len(messages)
            if others and is_empty:
                yield _skipped(Run(file, passed_over), OTHER_OBSERVATIONS)
            else:
                yield (
                    Run(file, passed_over),
                    Decoded(formats={"NCEP's BUFR"} if is_empty else set()),
                )

    def _is_wind(self, key: bytes, message: Message, tables: Tables) -> bool:
        """Find a layout in a file's own tables. Raises ``InputError`` if they are at fault."""
        if holds_tables(message) or not message.subsets or key in self._others:
            return False
        if key not in self._confirmed:
            subset = tables.subset_of(message)
            try:
                layout = tables.layout(message)
                elements = [*elements_in(layout)]
                is_prepared = subset == prepbufr.SUBSET
                product = (
                    prepbufr.product_with(elements)
                    if is_prepared
                    else _product_with(elements, message)
                )
            except InputError:
                if not subset.isalnum() or subset.startswith(WIND_SUBSETS):
                    raise
                self._others.add(key)
                return False
            self._confirmed[key] = Confirmed(product, layout, by_own_tables=True)
        return True

    def finish(self) -> Iterator[tuple[Run, Decoded | None]]:
        """Read the messages that are still waiting."""
        for key in list(self._waiting):
            yield from self._read(key)

    def _is_confirmed(self, message: Message) -> bool:
        if not message.is_compressed:
            return False
        key = message.layout_key
        if key not in self._confirmed and self._tries[key] < _TRIES:
            self._tries[key] += 1
            if confirmed := self._ask(message):
                self._confirmed[key] = confirmed
        return key in self._confirmed

    def _read(self, key: bytes) -> Iterator[tuple[Run, Decoded | None]]:
        waiting, (product, layout, by_own_tables) = self._waiting.pop(key), self._confirmed[key]
        kind = CompressedMessages if waiting[0][1].is_compressed else UncompressedMessages
        del self._load[key]

        def given_up(runs: list[Run], cause: str) -> list[tuple[Run, Decoded | None]]:
            return [_skipped(run, cause) if by_own_tables else (run, None) for run in runs]

        while waiting:
            messages = [message for _, message in waiting]
            together = kind(messages, layout, _wanted(product, self._with_radar))
            if not together.unusual.any():
                break
            marked = list(zip(waiting, together.unusual.tolist(), strict=True))
            yield from given_up(_runs(each for each, odd in marked if odd), UNPLACED)
            waiting = [each for each, odd in marked if not odd]
        else:
            return
        runs = _runs(waiting)
        try:
            subsets = _subsets(together.columns(), messages)
            parts = _decoded(product, subsets, [run.messages for run in runs], self._with_radar)
        except InputError as error:  # ecCodes' tasks are split until the message is found
            yield from given_up(runs, str(error))
        else:
            yield from zip(runs, parts, strict=True)


def _with_tables(messages: Iterable[Message]) -> Iterator[tuple[Message, Tables | None]]:
    """Pair each of NCEP's messages with the tables before it. Joined files bring new ones."""
    tables, are_open = None, False
    for message in messages:
        if holds_tables(message):
            tables = tables if tables and are_open else Tables()
            tables.add(message)
        are_open = holds_tables(message) and message.subsets > 0
        yield message, tables if tables and tables.apply_to(message) else None


def _skipped(run: Run, cause: str) -> tuple[Run, Decoded]:
    return run, Decoded(skipped=[Skip(cause, run.messages[0].place, len(run.messages))])


def confirm(message: Message) -> Confirmed | None:
    """Have ecCodes give a wind product's layout, and confirm our values. Call this in a worker."""
    from assimprep.formats.winds.bufr import library

    with suppress(InputError), library.opened(ers.with_known_tables(message)) as handle:
        expanded = library.expanded_descriptors(handle, message)
        product = _product_with(expanded, message)
        if message.subsets and (layout := library.confirmed_layout(handle, message, expanded)):
            return Confirmed(product, layout)
    return None


def read_messages(messages: Sequence[Message], with_radar: bool = False) -> Decoded:
    """Have ecCodes decode the wind products, and say why not the others. Call this in a worker."""
    decoded = Decoded()
    unpacked = _unpacked(messages, with_radar, decoded.skipped)
    # Like messages are converted together, which is much quicker than one by one.
    for (product, codes, _), alike in groupby(unpacked, key=lambda each: each[0]):
        _, own, blocks = zip(*alike, strict=True)
        columns = zip(codes, map(np.concatenate, zip(*blocks, strict=True)), strict=True)
        decoded.add(*_decoded(product, _subsets(columns, own), [own], with_radar))
    return decoded


def _unpacked(
    messages: Sequence[Message], with_radar: bool, skipped: list[Skip]
) -> Iterator[tuple[tuple[Product, tuple[int, ...], bytes], Message, Sequence[Floats]]]:
    known: dict[bytes, tuple[Product, Layout]] = {}
    for message in messages:
        try:
            product, columns = _unpack_one(message, known, with_radar)
        except InputError as error:
            skipped.append(Skip(str(error), message.place))
        else:
            codes, values = zip(*columns, strict=True)
            yield (product, codes, message.layout_key), message, values


def _unpack_one(
    message: Message, known: dict[bytes, tuple[Product, Layout]], with_radar: bool
) -> tuple[Product, list[tuple[int, Floats]]]:
    from assimprep.formats.winds.bufr import library

    if not message.subsets:
        raise InputError("it has no subsets")
    with library.opened(ers.with_known_tables(message)) as handle:
        if message.layout_key not in known:
            expanded = library.expanded_descriptors(handle, message)
            known[message.layout_key] = _product_with(expanded, message), layout_of(expanded)
        product, layout = known[message.layout_key]
        columns = library.columns_of(handle, message, layout, _wanted(product, with_radar))
    if not columns:
        raise InputError(UNPLACED)
    return product, columns


def _product_with(expanded: Sequence[Element], message: Message) -> Product:
    names = {NAMES.get(element.code) for element in expanded}
    for product in PRODUCTS:
        if product.signature & names:
            return product
    raise InputError(
        f"{OTHER_OBSERVATIONS} "
        f"(data category {message.category}, descriptors {message.sequence_names})"
    )


def _wanted(product: Product, with_radar: bool) -> set[int]:
    return {code for code, name in NAMES.items() if with_radar or name in product.elements}


def _runs(messages: Iterable[tuple[int, Message]]) -> list[Run]:
    runs: list[Run] = []
    for file, message in messages:
        if runs and runs[-1].file == file and runs[-1].messages[-1].number + 1 == message.number:
            runs[-1].messages.append(message)
        else:
            runs.append(Run(file, [message]))
    return runs


def _subsets(columns: Iterable[tuple[int, Floats]], messages: Sequence[Message]) -> Subsets:
    if not (columns := list(columns)):
        raise InputError(UNPLACED)
    codes, values = zip(*columns, strict=True)
    numbers = np.repeat(np.arange(len(messages)), [message.subsets for message in messages])
    return Subsets([NAMES[code] for code in codes], values, numbers, messages[0].centre, messages)


def _decoded(
    product: Product, subsets: Subsets, runs: Sequence[Sequence[Message]], with_radar: bool
) -> list[Decoded]:
    """Return the cells of each run of messages."""
    cells = _with_headers(product.decode(subsets), subsets, [x for run in runs for x in run])
    radar = product.decode_radar(subsets) if with_radar else None
    parts, start, producer = [], 0, subsets.producer
    for run in runs:
        rows = slice(start, start := start + sum(message.subsets for message in run))
        parts.append(Decoded([cells[rows]], formats={product.name}, messages=len(run)))
        is_in_doubt = product.has_knmi_flags and not all(map(is_ours, run))
        parts[-1].producers = [int(producer[rows.start]) if is_in_doubt else None]
        if radar is not None:
            parts[-1].radar, parts[-1].out_of_range = [radar[rows]], out_of_range(subsets, rows)
    return parts


def _with_headers(cells: WindCells, subsets: Subsets, messages: Sequence[Message]) -> WindCells:
    cells = cells.replace(_source=np.take([each.number for each in messages], subsets.message))
    if any(updates := [message.update_number for message in messages]):
        cells = cells.replace(update_number=np.take(updates, subsets.message))
    if not any(ours := [is_ours(message) for message in messages]):
        return cells
    corrected = np.take([correction_of(message) for message in messages], subsets.message)
    # We leave out a number that a cell lacks, or that does not fit.
    number = np.where(
        np.take(ours, subsets.message), np.maximum(cells.cell, UNNUMBERED), cells.cell
    )
    return cells.replace(cell=number, corrected=corrected if corrected.any() else None)
