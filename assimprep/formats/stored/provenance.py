"""The record of what a result was made from, which its statistics hold under ``provenance``.

Releases before 0.3.0 listed only the inputs there, and `cycles` kept a hidden receipt beside.
"""

import hashlib
import json
import os
import zlib
from collections.abc import Iterable, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

import msgspec

from assimprep.runtime.paths import escaped, unescaped

Stamps = dict[str, list[int]]
"""The size and modification time of each file."""

ANY_SATELLITE = ""

_END_BYTES = 256


class Winds(msgspec.Struct):
    """Those of one satellite that a file had in the window."""

    count: int
    first: str = "0000"
    last: str = "9999"
    corrected: int = 0
    """How many cells came in corrections, with a wind or without."""
    latitudes: tuple[float, float] = (-90, 90)
    longitudes: tuple[float, float] = (-180, 180)


class Provenance(msgspec.Struct, omit_defaults=True):
    """The settings are not here, since the result file has them."""

    matched: Stamps | None = None
    """Every file that the settings named, before any was read."""
    calibrations: dict[str, str] = {}
    """By content: an adaptive state that was learnt again may be the same as before."""
    winds: dict[str, dict[str, Winds]] = {}
    """By the file's full name and the satellite."""
    marks: dict[str, list[int]] = {}
    """Each file's size, and checksums of its ends. They tell one that was cut from a new one."""
    forecast: str = ""
    """When the latest of the model's fields started."""
    fields: dict[str, list[str]] = {}
    """The valid time of each of the model's fields, by the file's full name."""
    sizes: dict[str, int] = {}
    """Of the outputs."""
    unchanged_until: int | None = None
    """Where there are no stamps: the time, in nanoseconds, up to which a file counts as read."""

    def corrected(self, file: str | None = None) -> int:
        """Count the cells that came in corrections, in one file or in all."""
        files = self.winds.values() if file is None else [self.winds.get(file, {})]
        return sum(winds.corrected for each in files for winds in each.values())


def stamps(paths: Iterable[Path]) -> Stamps:
    """Return each file's stamp, which is empty if it cannot be read."""
    found: Stamps = {}
    for path in paths:
        found[escaped(str(path))] = []
        with suppress(OSError):
            status = path.stat()
            found[escaped(str(path))] = [status.st_size, status.st_mtime_ns]
    return found


def digests(paths: Iterable[Path]) -> dict[str, str]:
    """Return a digest of each file's content."""
    return {escaped(str(x)): hashlib.sha256(x.read_bytes()).hexdigest() for x in paths}


def marks_of(name: str) -> list[int]:
    """Return a file's size and the checksums of its two ends; nothing if it is no plain file."""
    with suppress(OSError):
        if Path(name).is_file() and not name.startswith(("/dev/fd/", "/proc/")):  # as a pipe is
            with Path(name).open("rb") as file:
                head, size = file.read(_END_BYTES), file.seek(0, os.SEEK_END)
                file.seek(max(size - _END_BYTES, 0))
                return [size, zlib.crc32(head), zlib.crc32(file.read())]
    return []


def full_name(path: str) -> str:
    """Return the name that a file has from any directory."""
    return escaped(os.path.normpath(Path(path).absolute()))


def exists(name: str) -> bool:
    """Return whether a recorded file, or the archive that held it, is there."""
    paths = [Path(each) for each in (name, unescaped(name))]
    return any(os.path.lexists(x) or any(map(os.path.isfile, x.parents)) for x in paths)


def of_result(result: Path, statistics: Mapping[str, Any]) -> Provenance:
    """Return the record in a result's statistics, or what an earlier release left in its place."""
    with suppress(KeyError, msgspec.ValidationError):
        return msgspec.convert(statistics["provenance"], Provenance)
    found = Provenance()
    for each in statistics.get("inputs", []):
        for name in each.get("origins", [each["path"]] if each["winds"] else []):
            if not name.startswith(("/dev/fd/", "/proc/")):  # a pipe, which never lasts
                found.winds[full_name(name)] = {ANY_SATELLITE: Winds(each["winds"])}
    receipt = result.with_name(f".{result.stem}.done")
    with suppress(OSError, ValueError, LookupError, TypeError):
        _add_receipt(found, receipt, statistics)
    return found


def _add_receipt(found: Provenance, path: Path, statistics: Mapping[str, Any]) -> None:
    """A receipt of version 1 has no stamps, so its inputs count as unchanged if they are older."""
    receipt, done = json.loads(path.read_text()), path.stat().st_mtime_ns
    outputs = {Path(name).name: stamp for name, stamp in receipt["outputs"].items()}
    found.sizes = {name: outputs[name][0] for name in statistics["outputs"]}
    for name in map(Path, receipt["calibrations"]):
        is_as_then = name.is_file() and name.stat().st_mtime_ns <= done
        found.calibrations |= digests([name]) if is_as_then else {escaped(str(name)): ""}
    read = [each["path"] for each in statistics["inputs"] if each["format"]]
    stamped = {escaped(name): stamp for name, stamp in receipt.get("inputs", {}).items()}
    found.matched = stamped or {name: [] for name in read}
    found.unchanged_until = None if stamped else done
