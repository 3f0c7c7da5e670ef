"""Take the files out of gzip, bzip2, xz, zip and tar, within limits that hold for the whole.

Every reader opens its files through this module.
"""

import io
import os
import re
import shutil
import tempfile
import zlib
from collections import Counter
from collections.abc import Callable, Iterator, Mapping
from contextlib import closing, contextmanager, suppress
from functools import partial
from importlib import import_module
from itertools import count
from pathlib import Path
from typing import IO, NamedTuple

from assimprep.errors import InputError, cause_of
from assimprep.formats import files
from assimprep.formats.files import WHOLE_FILE, Skip, TooLargeError
from assimprep.runtime import limits
from assimprep.runtime.paths import escaped
from assimprep.runtime.termination import SCRATCH_PREFIX

_NO_DATA = re.compile(
    r"(^|/)(readme|licen[cs]e|\._|\.ds_store)[^/]*$|\.(pdf|html?|md)$", re.IGNORECASE
)
_ZARR_CHUNK = re.compile(r"\w/(c/)?(0|[1-9]\d{0,2})([./]\d{1,3})*$")  # Zarr unpacks its own
_TAR_PADDING = 2**17  # more than any usual block size
_LARGEST_TAPE_BLOCK = 2**22
_CHUNK_BYTES = 2**23
_HELD_BYTES = 2**26  # in memory: more goes to temporary files
_HELD_OF_MANY = 2**23  # bytes; most members of a large archive are for other cycles

_Entries = Iterator[tuple[str, Callable[[], IO[bytes]] | None]]
"""The name of each thing in a wrapping, with a way to open it if it is a file."""


class Unpacked(NamedTuple):
    """A file without its wrappings."""

    source: Path | bytes
    member: str = ""
    """Its name in an archive, for people."""


class Scratch:
    """Temporary files, under names of our own. The folder is made when one is first needed."""

    def __init__(self) -> None:
        self._folder: Path | None = None
        self._numbers = count()

    def saved(self, stream: IO[bytes]) -> Path:
        """Copy a stream to a file."""
        return self._made(partial(_copy, stream))

    def path_of(self, source: Path | bytes) -> Path:
        """Return a path that any library can open. Many cannot take a name that is not UTF-8."""
        if isinstance(source, bytes):
            return self.saved(io.BytesIO(source))
        name = str(source.absolute())
        return source if escaped(name) == name else self._made(partial(os.symlink, name))

    def folder_of(self, members: Mapping[Path, Path], root: Path) -> Path:
        """Return a folder in which the members that lie under ``root`` have their own names."""

        def link_all(folder: Path) -> None:
            for name, path in members.items():
                if (
                    name.is_relative_to(root)
                    and ".." not in (inner := name.relative_to(root)).parts
                ):
                    (folder / inner).parent.mkdir(parents=True, exist_ok=True)
                    (folder / inner).symlink_to(path)

        return self._made(link_all)

    def discard(self, source: Path | bytes) -> None:
        """Remove a file if it is one of these."""
        if isinstance(source, Path) and source.parent == self._folder:
            source.unlink(missing_ok=True)

    def close(self) -> None:
        """Remove them all."""
        if self._folder:
            shutil.rmtree(self._folder, ignore_errors=True)

    def _made(self, make: Callable[[Path], None]) -> Path:
        path = None
        try:
            self._folder = self._folder or Path(tempfile.mkdtemp(prefix=SCRATCH_PREFIX))
            make(path := self._folder / str(next(self._numbers)))
        except OSError as error:
            self.discard(path or b"")
            raise InputError(
                f"it needs a temporary file, which cannot be written ({cause_of(error)}): "
                "set TMPDIR to a folder with room"
            ) from error
        return path


def unpack(source: Path | bytes, scratch: Scratch) -> tuple[list[Unpacked], list[Skip]]:
    """Return the files inside a file, or the file itself, and what of it is damaged."""
    unpacker = _Unpacker(scratch)
    try:
        unpacker.take(Unpacked(source), layer=0)
    except TooLargeError:
        for piece in unpacker.pieces:
            scratch.discard(piece.source)
        raise
    return unpacker.pieces, unpacker.skipped


@contextmanager
def files_in(path: Path) -> Iterator[dict[Path, Path | bytes]]:
    """Provide a file, or each file but the manuals in an archive, under its name for people.

    Any damage is an error that names the file.
    """
    with closing(Scratch()) as scratch:
        with files.naming(path), files.unreadable_as_error():
            pieces, damaged = unpack(files.source_of(path), scratch)
            for each in damaged:
                raise InputError(
                    each.cause if each.place == WHOLE_FILE else f"{each.cause}, in {each.place}"
                )
            if any(each.member.endswith(("[Content_Types].xml", "mimetype")) for each in pieces):
                raise InputError("it is not text: save a spreadsheet as CSV")
        found: dict[Path, Path | bytes] = {}
        for source, member in pieces:
            name = path / member.lstrip("/")
            if not _NO_DATA.search(member):  # an archive may hold one name twice
                found[Path(f"{name} ({len(found) + 1})") if name in found else name] = source
        yield found


def content_of(path: Path, limit: int) -> bytes:
    """Return the bytes of a file, or of the only file that is packed in it."""
    with files_in(path) as found, files.naming(path), files.unreadable_as_error():
        if len(found) != 1:
            raise InputError(f"it is an archive of {len(found)} files, where one is needed")
        return files.whole(next(iter(found.values())), limit)


def place_in(member: str, place: str = WHOLE_FILE) -> str:
    """Name a place, which may be in a member of an archive."""
    if not member:
        return place
    return f"member {member}" if place == WHOLE_FILE else f"member {member}, {place}"


class _Unpacker:
    def __init__(self, scratch: Scratch) -> None:
        self.pieces: list[Unpacked] = []
        self.skipped: list[Skip] = []
        self._scratch = scratch
        self._bytes_in_layer: Counter[int] = Counter()
        self._members = 0

    def take(self, piece: Unpacked, layer: int) -> None:
        head = files.head_of(piece.source)
        kind = next((kind for kind, (mark, _) in _WRAPPINGS.items() if re.match(mark, head)), None)
        if kind is None or _ZARR_CHUNK.search(piece.member):
            self.pieces.append(piece)
            return
        try:
            if layer == limits.LAYERS:
                raise TooLargeError(f"it is over the limit of {layer} layers of packing")
            with files.opened(piece.source) as file:
                for name, open_entry in _WRAPPINGS[kind][1](file):
                    self._count(name)
                    member = "/".join(filter(None, [piece.member, _printable(name)]))
                    if open_entry:
                        self._take_entry(open_entry, member, kind, layer)
        except _damage() as error:
            self._skip(piece.member, kind, error)
        finally:
            self._scratch.discard(piece.source)

    def _take_entry(
        self, open_entry: Callable[[], IO[bytes]], member: str, kind: str, layer: int
    ) -> None:
        try:
            with open_entry() as stream:
                source = self._kept(stream, layer)
        except _damage() as error:
            self._skip(member, kind, error)
        else:
            self.take(Unpacked(source, member), layer + 1)

    def _kept(self, stream: IO[bytes], layer: int) -> Path | bytes:
        """Hold what is small in memory, and the rest in temporary files."""
        held, size = _measured(stream, limits.FILE_BYTES)
        self._bytes_in_layer[layer] += size
        files.check_size(self._bytes_in_layer[layer], limits.FILE_BYTES)
        room = _HELD_OF_MANY if self.pieces else _HELD_BYTES
        if held is not None and self._bytes_in_layer[layer] <= room:
            return held
        return self._scratch.saved(stream if held is None else io.BytesIO(held))

    def _count(self, name: str) -> None:
        self._members += bool(name)
        if self._members > limits.MEMBERS:
            raise TooLargeError(f"it is over the limit of {limits.MEMBERS:,} members")

    def _skip(self, member: str, kind: str, error: BaseException) -> None:
        cause = f"it is a broken {kind} file ({cause_of(error)})"
        if "password required" in cause:
            cause = "it is encrypted: unpack it first"
        self.skipped.append(Skip(cause, place_in(member)))


def _compressed(module: str, file: IO[bytes]) -> _Entries:
    yield "", partial(import_module(module).open, file)


def _zip_entries(file: IO[bytes]) -> _Entries:
    import zipfile

    with zipfile.ZipFile(file) as archive:
        files.check_size(sum(each.file_size for each in archive.infolist()), limits.FILE_BYTES)
        for each in archive.infolist():
            is_folder = each.filename.endswith("/")
            yield each.filename or "?", None if is_folder else partial(archive.open, each)


def _tar_entries(file: IO[bytes]) -> _Entries:
    import tarfile

    with tarfile.open(fileobj=file, mode="r:") as archive:
        for each in archive:
            extract: Callable[[], IO[bytes]] = partial(archive.extractfile, each)  # type: ignore[assignment]
            yield each.name or "?", extract if each.isreg() else None
        # The library takes a cut, a damaged header or zeros for the end, and says nothing.
        size = file.seek(0, io.SEEK_END)
        padding = max(_TAR_PADDING, min(size & -size, _LARGEST_TAPE_BLOCK))
        file.seek(archive.offset)
        rest = file.read(padding)
        if not tarfile.BLOCKSIZE <= len(rest) < padding or rest.strip(b"\0"):
            raise EOFError(f"it is cut short or damaged after byte {archive.offset:,}")


# A tar file starts with a member's name, which may look like any other mark.
_WRAPPINGS: dict[str, tuple[bytes, Callable[[IO[bytes]], _Entries]]] = {
    "tar": (rb"(?s).{257}ustar[\0 ]|.{100}[0-7 \0]{48}[0-7 ]{5}[0-7]\0 ", _tar_entries),
    "zip": (rb"PK\x03\x04|PK\x05\x06", _zip_entries),
    "gzip": (rb"\x1f\x8b", partial(_compressed, "gzip")),
    "bzip2": (rb"BZh[1-9]", partial(_compressed, "bz2")),
    "xz": (rb"\xfd7zXZ\0", partial(_compressed, "lzma")),
}


def _damage() -> tuple[type[Exception], ...]:
    """List what the libraries raise for a damaged, encrypted or unusual file."""
    import tarfile
    import zipfile

    errors = [OSError, EOFError, ValueError, OverflowError, RuntimeError, MemoryError, zlib.error]
    with suppress(ImportError):  # some builds of Python lack it
        errors.append(import_module("lzma").LZMAError)
    return (*errors, ImportError, tarfile.TarError, zipfile.BadZipFile)


def _printable(name: str) -> str:
    return "".join(each if each.isprintable() else "?" for each in escaped(name)[:200])


def _copy(stream: IO[bytes], path: Path) -> None:
    with path.open("xb") as file:
        shutil.copyfileobj(stream, file)


def _measured(stream: IO[bytes], limit: int) -> tuple[bytes | None, int]:
    """Return a stream's content and size. A large one is only measured, and is then rewound."""
    content = stream.read(_HELD_BYTES)
    size = len(content)
    files.check_size(size, limit)
    if size < _HELD_BYTES:
        return content, size
    while content := stream.read(_CHUNK_BYTES):
        size += len(content)
        files.check_size(size, limit)
    stream.seek(0)
    return None, size
