"""Reports in and out of a BURP file, through librmn.

The library ends its process on what it dislikes, so call this only in a worker. It is given whole
numbers alone: only its conversion of values, mrbcvt, opens the element table under $AFSISIO.
"""

import ctypes
import tempfile
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from functools import cache
from importlib import import_module
from importlib.util import find_spec
from typing import IO, Any, NamedTuple

import numpy as np

from assimprep.arrays import Integers
from assimprep.errors import InputError, install_advice

_NEW = 0
_UNSIGNED, _SIGNED = 2, 4  # the types of block that hold whole numbers
_STATION_LENGTH = 9
_ANY_REPORT = (b"*" * _STATION_LENGTH, *[-1] * 5, None, 0)
_WORDS_OF_A_HEADER = 64
_FILE_LENGTH = slice(16, 20)  # in units of 8 bytes
_KEY_COUNTS = slice(40, 48)


class Block(NamedTuple):
    """A table in a report."""

    btyp: int
    elements: tuple[int, ...]
    """BUFR descriptors."""
    values: Integers
    """As stored, with -1 for missing, and the shape (cell, value, element)."""
    bfam: int = 0
    """0 for what was observed. Departures and errors have other families."""


class Header(NamedTuple):
    """A report's keys, in the library's order and units."""

    time: int
    flags: int
    station: str
    codtyp: int = 0
    latitude: int = 0
    longitude: int = 0
    dx: int = 0
    dy: int = 0
    elevation: int = 0
    delay: int = 0
    date: int = 0
    oars: int = 0
    run: int = 0


class Report(NamedTuple):
    """One cell, or a group of them."""

    header: Header
    blocks: list[Block]


def read_reports(content: bytes) -> Iterator[Report]:
    """Yield the reports of a file's content."""
    if len(content) < max(8 * int.from_bytes(content[_FILE_LENGTH]), _FILE_LENGTH.stop):
        raise InputError("it is a BURP file that has been cut short")
    empty = encoded([])
    if content[_KEY_COUNTS] != empty[_KEY_COUNTS]:  # the library can loop for ever on these
        raise InputError("it is a BURP file with a damaged header")
    with tempfile.TemporaryFile() as file:
        file.write(content)
        file.flush()
        with _opened(file, "READ") as unit:
            count = _call("mrfnbr", unit)
            buffer = _buffer(2 * _call("mrfmxl", unit))
            handle = 0
            for _ in range(count):
                handle = _call("mrfloc", unit, handle, *_ANY_REPORT)
                _call("mrfget", handle, buffer)
                yield _report(buffer)
            unlisted = _function("mrfloc")(unit, handle, *_ANY_REPORT) >= 0
    if unlisted or (not count and len(content) != len(empty)):
        raise InputError(f"it is a damaged BURP file, at odds with its count of {count} reports")


def encoded(reports: Iterable[Report]) -> bytes:
    """Return the content of a file with these reports."""
    with tempfile.TemporaryFile() as file:
        with _opened(file, "CREATE") as unit:
            for (time, flags, station, *keys), blocks in reports:
                words = sum(each.values.size + len(each.elements) for each in blocks)
                buffer = _buffer(words + _WORDS_OF_A_HEADER * len(blocks))
                name = station.encode("ascii", "replace").ljust(_STATION_LENGTH)[:_STATION_LENGTH]
                _call("mrbini", unit, buffer, time, flags, name, *keys, None, 0, None, 0)
                for block in blocks:
                    _add(buffer, block)
                _call("mrfput", unit, _NEW, buffer)
        return file.read()


def _report(buffer: Any) -> Report:
    station = ctypes.create_string_buffer(b" " * _STATION_LENGTH)
    numbers, places = _outputs(13)
    _call("mrbhdr", buffer, *places[:2], station, *places[2:], None, 0, None, 0)
    time, flags, *keys, block_count = numbers
    header = Header(time, flags, station.value.decode("ascii", "replace").strip(), *keys)
    if header.date < 1_000_000:  # the library leaves out the century before 2000
        header = header._replace(date=header.date + 19_000_000)
    blocks = []
    for number in range(1, block_count + 1):
        numbers, places = _outputs(9)
        _call("mrbprm", buffer, number, *places)
        element_count, value_count, cell_count, bfam, _, btyp, _, _, kind = numbers
        if kind in (_UNSIGNED, _SIGNED):
            codes = (ctypes.c_int * element_count)()
            values = np.empty((cell_count, value_count, element_count), np.int32)
            _call("mrbxtr", buffer, number, codes, ctypes.c_void_p(values.ctypes.data))
            blocks.append(Block(btyp, _descriptors(tuple(codes)), values, bfam))
    return Report(header, blocks)


def _add(buffer: Any, block: Block) -> None:
    values = np.array(block.values, np.int32, order="C")
    codes = (ctypes.c_int * len(block.elements))(*(_call("mrbcov", x) for x in block.elements))
    _, (number, first_bit) = _outputs(2)
    least_bits = 1  # the library takes as many as the values need
    described = *values.shape[::-1], block.bfam, 0, block.btyp, least_bits, first_bit, _UNSIGNED
    _call("mrbadd", buffer, number, *described, codes, ctypes.c_void_p(values.ctypes.data))


@cache
def _descriptors(codes: tuple[int, ...]) -> tuple[int, ...]:
    return tuple(_call("mrbdcv", code) for code in codes)


def _buffer(words: int) -> Any:
    buffer = (ctypes.c_int * (words + _WORDS_OF_A_HEADER))()
    buffer[0] = len(buffer)
    return buffer


def _outputs(count: int) -> tuple[Any, list[Any]]:
    numbers = (ctypes.c_int * count)()
    return numbers, [ctypes.byref(numbers, at * ctypes.sizeof(ctypes.c_int)) for at in range(count)]


@contextmanager
def _opened(file: IO[bytes], mode: str) -> Iterator[int]:
    """The library limits a name's length and changes its case, so it gets the descriptor's."""
    unit = ctypes.c_int(0)
    _call("mrfopc", b"MSGLVL", b"FATAL")  # or it prints a line for each report
    access = b"RND+R/O" if mode == "READ" else b"RND+R/W"
    _call("fnom", ctypes.byref(unit), f"/dev/fd/{file.fileno()}".encode(), access, 0)
    _call("mrfopn", unit, mode.encode())
    try:
        yield unit.value
    finally:
        _call("mrfcls", unit)
        _call("fclos", unit)


def _call(name: str, *arguments: object) -> int:
    if (status := _function(name)(*arguments)) < 0:
        raise InputError(f"the BURP library failed on it ({name} gave status {status})")
    return status


@cache
def _function(name: str) -> Callable[..., int]:
    """Take a function from the library itself, since rpnpy's own wrapper of mrbini is broken."""
    if not find_spec("rpnpy"):  # a site's own comes first
        if not find_spec("fstd2nc_deps"):
            raise InputError(f"it is BURP, which needs rpnpy: {install_advice('burp')}")
        import_module("fstd2nc_deps")  # puts its rpnpy on the path
    return import_module("rpnpy.librmn").librmn[f"c_{name}"]
