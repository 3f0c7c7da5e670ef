"""Encode BUFR that carries its own tables, as NCEP's library reads it.

ecCodes takes tables only from its definition files, so it cannot encode with these.
"""

from collections.abc import Iterator, Mapping, Sequence
from datetime import datetime
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from assimprep.arrays import Array, Booleans

TEXT = "CCITT IA5"

_NCEP = 7  # whose local descriptors these are
_ORIGIN = b"\0" + _NCEP.to_bytes(2) + bytes(4)  # no sub-centre, update or section 2
_MASTER_TABLES = 13
_UNDEFINED = 255
# Section 1 from its data category on. The library knows its tables by a date of zeros.
_TABLES_IDENTITY = bytes([11, _UNDEFINED, 1, _MASTER_TABLES, 1]) + bytes(7)
_OBSERVED = 0x80
_LONGEST_DATA = 9_800  # bytes: the library's messages have at most 10,000 unless it is told
_TABLE_DESCRIPTORS = (
    *(103000, 31001, 1, 2, 3),  # table A
    *(101000, 31001, 300004),  # table B
    *(105000, 31001, 300003, 205064, 101000, 31001, 30),  # table D
)


class Element(NamedTuple):
    """A row of table B."""

    descriptor: int
    meaning: str
    unit: str
    width: int
    scale: int = 0
    reference: int = 0

    def holds(self, values: ArrayLike) -> Booleans:
        """Return a mask of the values that fit. All ones is kept for missing."""
        steps = self._steps(values)
        return (steps >= 0) & (steps < 2**self.width - 1)

    def bits(self, values: ArrayLike) -> Array:
        """Return a row of bits for each value. A number that does not fit is missing."""
        if self.unit == TEXT:
            text = np.strings.ljust(np.asarray(values, dtype=bytes), self.width // 8)
            letters = text.astype(f"S{self.width // 8}").view(np.uint8)
            return np.unpackbits(letters).reshape(-1, self.width)
        steps = np.where(self.holds(values), self._steps(values), 2**self.width - 1)
        octets = np.atleast_1d(steps).astype(">u4").view(np.uint8)
        return np.unpackbits(octets).reshape(-1, 32)[:, -self.width :]

    def _steps(self, values: ArrayLike) -> Array:
        return np.rint(np.asarray(values, dtype=float) * 10.0**self.scale) - self.reference


class Members(NamedTuple):
    """A row of table D: a sequence of elements, by their mnemonics."""

    descriptor: int
    meaning: str
    mnemonics: Sequence[str] = ()


class Tables(NamedTuple):
    """The tables of a file with one kind of subset, which is one of its sequences."""

    subset: str
    elements: Mapping[str, Element]
    sequences: Mapping[str, Members]

    @property
    def category(self) -> int:
        """The subset's number in table A, which ends its descriptor."""
        return self.sequences[self.subset].descriptor % 1000


def table_messages(tables: Tables) -> Iterator[bytes]:
    """Yield the messages that start a file. An empty one ends the tables."""
    kinds = [f"{tables.category:03}{_title(tables.subset, tables.sequences[tables.subset])}"]
    elements = [
        f"{row.descriptor:06}{_title(name, row)}{row.unit:24}"
        f"{row.scale:<+4}{row.reference:<+11}{row.width:<3}"
        for name, row in tables.elements.items()
    ]
    sequences = [
        f"{row.descriptor:06}{_title(name, row)}"
        + _counted([f"{tables.elements[each].descriptor:06}" for each in row.mnemonics])
        for name, row in tables.sequences.items()
    ]
    for subsets, rows in ((1, (kinds, elements, sequences)), (0, ([], [], []))):
        data = "".join(map(_counted, rows)).encode("latin-1")
        yield _message(_TABLES_IDENTITY, _TABLE_DESCRIPTORS, subsets, data)


def _title(mnemonic: str, row: Element | Members) -> str:
    return f"{mnemonic:9}{row.meaning.upper():55.55}"


def _counted(rows: Sequence[str]) -> str:
    return chr(len(rows)) + "".join(rows)


def data_messages(tables: Tables, date: datetime, columns: Mapping[str, Array]) -> Iterator[bytes]:
    """Yield uncompressed messages, with a subset for each row of the columns."""
    subset = tables.sequences[tables.subset]
    elements = {name: tables.elements[name] for name in subset.mnemonics}
    size = 8 * _LONGEST_DATA // sum(each.width for each in elements.values())
    time = *date.year.to_bytes(2), date.month, date.day, date.hour, date.minute, date.second
    identity = bytes([tables.category, _UNDEFINED, 0, _MASTER_TABLES, 0, *time])
    for start in range(0, len(columns[subset.mnemonics[0]]), size):
        rows = slice(start, start + size)
        bits = np.hstack([each.bits(columns[name][rows]) for name, each in elements.items()])
        yield _message(identity, [subset.descriptor], len(bits), np.packbits(bits).tobytes())


def _message(identity: bytes, descriptors: Sequence[int], subsets: int, data: bytes) -> bytes:
    """Return a message of edition 4."""
    description = [0, *subsets.to_bytes(2), _OBSERVED]
    for each in descriptors:
        description += [each // 100_000 << 6 | each // 1000 % 100, each % 1000]
    sections = _ORIGIN + identity, bytes(description), b"\0" + data
    body = b"".join((3 + len(each)).to_bytes(3) + each for each in sections)
    return b"BUFR" + (len(body) + 12).to_bytes(3) + b"\4" + body + b"7777"
