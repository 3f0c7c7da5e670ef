"""Open a file, and tell from its bytes what it is."""

import io
import os
import re
import select
import stat
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import IO

from assimprep.errors import InputError, cause_of
from assimprep.runtime import limits

HDF4 = b"\x0e\x03\x13\x01"
HEAD_BYTES = 512
"""So many of a file's first bytes tell what kind it is."""
WHOLE_FILE = "whole file"


ZERO_TAIL_BYTES = 256
"""Fewer zeros than this at the end of a file are padding or data."""

_NETCDF = (b"CDF\x01", b"CDF\x02", b"CDF\x05", b"\x89HDF")
_WAIT_FOR_WRITER = 1.0  # s

_BURP = rb"(?s).{12}(BRP0|bRp0)"
_OTHER_KINDS = {
    rb"(?is)(\xef\xbb\xbf)?\s*<(!doctype\s+html|html|head|body|\?xml)": (
        "it is an HTML or XML page, probably a server's error message"
    ),
    rb"CDF[\x01\x02\x05]|\x89HDF": "it is NetCDF or HDF5, but no wind product that assimprep knows",
    re.escape(HDF4): "it is HDF4, but no wind product that assimprep knows",
    rb"(?s).{0,200}GRIB": "it is GRIB; model fields belong in &background files",
    rb"\x28\xb5\x2f\xfd|\x1f\x9d|7z\xbc\xaf|Rar!|\x04\x22\x4d\x18|\x5d\0\0": (
        "it is packed with another tool than gzip, bzip2, xz, zip or tar: unpack it first"
    ),
}


@dataclass(frozen=True)
class Skip:
    """Input that could not be used: ``count`` pieces for one cause, the first at ``place``."""

    cause: str
    place: str = WHOLE_FILE
    count: int = 1

    def __str__(self) -> str:
        more = f" and {self.count - 1:,} more" if self.count > 1 else ""
        return f"{self.place}{more} skipped: {self.cause}"


class TooLargeError(InputError):
    """A file or archive is past a limit."""


def is_netcdf(content: bytes) -> bool:
    """Return whether content starts as NetCDF does."""
    return content.startswith(_NETCDF)


def is_container(head: bytes) -> bool:
    """Return whether a file starts as a format that its own library reads in place."""
    return head.startswith((*_NETCDF, HDF4)) or bool(re.match(_BURP, head))


def is_burp(path: Path) -> bool:
    """Return whether a file is in MSC's own format."""
    with suppress(OSError):
        if path.is_file():
            return bool(re.match(_BURP, head_of(path)))
    return False


def head_of(source: Path | bytes) -> bytes:
    """Return the first bytes of a regular file, or of content."""
    if isinstance(source, bytes):
        return source[:HEAD_BYTES]
    with source.open("rb") as file:
        return file.read(HEAD_BYTES)


def source_of(path: Path, limit: int = limits.FILE_BYTES, patience: float = 20.0) -> Path | bytes:
    """Return a regular file as it is, and a pipe's content. Neither waits for ever."""
    mode = path.stat().st_mode
    if stat.S_ISREG(mode):
        return path
    if stat.S_ISFIFO(mode):
        return b"".join(_piped(path, limit, patience))
    raise InputError("it is not a file, but a folder, socket or device")


def opened(source: Path | bytes) -> IO[bytes]:
    """Open a regular file, or content."""
    return io.BytesIO(source) if isinstance(source, bytes) else source.open("rb")


def size_of(source: Path | bytes) -> int:
    """Count the bytes of a file, or of content."""
    return len(source) if isinstance(source, bytes) else source.stat().st_size


def whole(source: Path | bytes, limit: int = limits.FILE_BYTES) -> bytes:
    """Return all the bytes of a regular file, or of content."""
    check_size(size_of(source), limit)
    return source if isinstance(source, bytes) else source.read_bytes()


@contextmanager
def naming(path: Path | str) -> Iterator[None]:
    """Put a file's name before the errors about it."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{path}: {error}") from error


@contextmanager
def unreadable_as_error() -> Iterator[None]:
    """Turn what the system says of a file into our error."""
    try:
        yield
    except OSError as error:
        raise InputError(f"it cannot be read ({cause_of(error)})") from error


def check_size(size: int, limit: int) -> None:
    """Refuse more bytes than the limit."""
    if size > limit:
        raise TooLargeError(f"it is over the limit of {limit >> 20:,} MiB, unzipped")


def why_unreadable(head: bytes) -> str:
    """Return words for what a file is that no reader recognises."""
    if not head:
        return "it is empty"
    for pattern, cause in _OTHER_KINDS.items():
        if re.match(pattern, head):
            return cause
    return "it is neither BUFR nor NetCDF nor another format that assimprep knows"


def zeros_at_end(source: Path | bytes) -> int:
    """Count the zero bytes that a file ends in."""
    with opened(source) as file:
        size = end = file.seek(0, io.SEEK_END)
        while end:
            start = file.seek(max(0, end - 2**16))
            if filled := len(file.read(end - start).rstrip(b"\0")):
                return size - start - filled
            end = start
    return size


def zero_tail_cause(zeros: int) -> str:
    """Return words for what a long tail of zeros means."""
    return f"it is truncated: its last {zeros:,} bytes are zeros, as in an unfinished transfer"


def _piped(path: Path, limit: int, patience: float) -> Iterator[bytes]:
    """Read a pipe to its end. A plain ``open`` would wait for ever for a writer."""
    with io.FileIO(os.open(path, os.O_RDONLY | os.O_NONBLOCK)) as pipe:
        waiting = select.poll()
        waiting.register(pipe, select.POLLIN)
        waiting.poll(1000 * _WAIT_FOR_WRITER)
        size = 0
        while (chunk := pipe.read(2**16)) != b"":
            if chunk:
                size += len(chunk)
                check_size(size, limit)
                yield chunk
            elif not waiting.poll(1000 * patience):
                raise InputError(f"it is a pipe whose writer sent nothing for {patience:g} s")
    if not size:
        raise InputError("it is a pipe that nothing writes to")
