"""The readers of wind files, and the work that is sent to a decoder process."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple, Protocol

import numpy as np

from assimprep.cells import WindCells
from assimprep.errors import InputError
from assimprep.formats import files
from assimprep.formats.files import WHOLE_FILE, Skip
from assimprep.formats.winds.bufr import reader as bufr
from assimprep.formats.winds.bufr.messages import Message
from assimprep.formats.winds.records import Band, Decoded, ReadOptions
from assimprep.instruments import UNNUMBERED, Instrument, instruments_on
from assimprep.runtime import plugins
from assimprep.sphere import wrap_longitude
from assimprep.wind import FASTEST_WIND

_CELLS_PER_TASK = 16_000


class Reader(Protocol):
    """A module or object that reads one format. It runs in a worker process.

    The path is that of a plain file. For a compressed or archived one it is a temporary copy,
    whose name says nothing.
    """

    def recognises(self, path: Path) -> bool:
        """Return whether the content of a file is in this format."""

    def read(self, path: Path) -> WindCells | Decoded:
        """Return every cell, or raise ``InputError`` with the cause.

        Our own readers give the cells in a ``Decoded``, with what else they know of the file.
        """


def own_readers(windrad_band: Band) -> list[Reader]:
    """List the readers of whole files, in the order that they are asked.

    BUFR is not here: its messages are found first, and are shared among the workers.
    """
    from assimprep.formats.model import dialects
    from assimprep.formats.stored import result
    from assimprep.formats.winds import burp, jpl, nsoas, osisaf, windrad

    return [
        _InNetcdf(result.recognises, result.read),
        _InNetcdf(osisaf.recognises, osisaf.read),
        _InNetcdf(nsoas.recognises, nsoas.read),
        _InNetcdf(windrad.recognises, partial(windrad.read, band=windrad_band)),
        _InNetcdf(dialects.is_level_3, dialects.refuse_level_3),
        jpl,
        burp,
    ]


@dataclass(frozen=True)
class _InNetcdf:
    """The reader of a product that netCDF4 opens, made from two functions of the open file."""

    recognises_dataset: Callable[[Any], bool]
    read_dataset: Callable[[Any], Decoded]

    def recognises(self, path: Path) -> bool:
        from assimprep.formats.netcdf import open_dataset

        if not files.is_netcdf(files.head_of(path)):
            return False
        with open_dataset(path) as dataset:
            return self.recognises_dataset(dataset)

    def read(self, path: Path) -> Decoded:
        from assimprep.formats.netcdf import open_dataset

        with open_dataset(path) as dataset:
            return self.read_dataset(dataset)


class Unrecognised(NamedTuple):
    """Stands for the result of a file that none of our readers takes."""

    skipped: list[Skip]
    damaged: bool
    """Whether it may be a wind file all the same."""


@dataclass(frozen=True)
class Messages:
    """Decode some of the messages of a BUFR file."""

    piece: int
    messages: list[Message]
    options: ReadOptions

    @property
    def size(self) -> int:
        return sum(len(message.content) for message in self.messages)

    @property
    def place(self) -> str:
        return self.messages[0].place

    @property
    def position(self) -> int:
        return self.messages[0].offset

    def __call__(self) -> Decoded:
        return self.options.screened(bufr.read_messages(self.messages, self.options.with_radar))

    def split(self) -> list["Messages"]:
        several = len(self.messages) > 1
        return [replace(self, messages=[message]) for message in self.messages if several]


def batches(messages: list[Message]) -> Iterator[list[Message]]:
    """Group messages into tasks of about equal cost."""
    batch: list[Message] = []
    cells = 0
    for message in messages:
        if batch and cells + message.subsets > _CELLS_PER_TASK:
            yield batch
            batch, cells = [], 0
        batch.append(message)
        cells += max(message.subsets, 40)  # a message costs as much as about 40 cells
    if batch:
        yield batch


@dataclass(frozen=True)
class _WholeFile:
    piece: int
    path: Path
    size: int
    place = WHOLE_FILE
    position = 0

    def split(self) -> list[Any]:
        return []


@dataclass(frozen=True)
class OwnFormats(_WholeFile):
    """Read a file with the first of our readers that recognises it."""

    options: ReadOptions

    def __call__(self) -> Decoded | Unrecognised:
        try:
            readers = own_readers(self.options.windrad_band)
            reader = next((each for each in readers if each.recognises(self.path)), None)
        except InputError as error:
            return Unrecognised([Skip(str(error))], damaged=True)
        if reader:
            name = getattr(reader, "FORMAT_NAME", "wind file")
            return self.options.screened(_decoded(reader.read(self.path), name))
        head, zeros = files.head_of(self.path), files.zeros_at_end(self.path)
        if zeros >= files.ZERO_TAIL_BYTES and zeros > self.size / 2:
            cause = files.zero_tail_cause(zeros)
            return Unrecognised([Skip(cause)], damaged=zeros == self.size or head[:3] == b"CDF")
        return Unrecognised([Skip(files.why_unreadable(head))], damaged=False)


@dataclass(frozen=True)
class AskPlugin(_WholeFile):
    """Ask a plug-in whether it recognises a file. What fails comes back as a skip that names it."""

    name: str

    def __call__(self) -> bool | Decoded | Skip:
        try:
            return self._use(plugins.load("readers", self.name, "recognises", "read"))
        except plugins.PluginError as error:
            return Skip(str(error))
        except InputError as error:
            return Skip(f"{plugins.described('readers', self.name)} refused it: {error}")
        except (Exception, SystemExit) as error:
            return Skip(str(plugins.failure("readers", self.name, error)))

    def _use(self, reader: Reader) -> bool | Decoded:
        return bool(reader.recognises(self.path))


@dataclass(frozen=True)
class UsePlugin(AskPlugin):
    """Have a plug-in read a file that it has recognised."""

    options: ReadOptions

    def _use(self, reader: Reader) -> Decoded:
        name = getattr(reader, "FORMAT_NAME", self.name)
        return self.options.screened(_decoded(reader.read(self.path), name))


def _decoded(found: object, format_name: object) -> Decoded:
    """Hold bare cells to the table's conventions, since they may come from anyone."""
    if isinstance(found, Decoded):
        return found
    if not isinstance(found, WindCells):
        raise TypeError(f"read gave {type(found).__name__}, where WindCells is needed")
    speed, columns = found.speed_ambiguity, found.columns()
    for wrong in speed[(speed < 0) | (speed > FASTEST_WIND)][:1]:
        raise ValueError(f"read gave a speed of {wrong:g}: winds are in m/s, with NaN for missing")
    columns["longitude"] = wrap_longitude(found.longitude)
    columns.setdefault("cell", np.full(len(found), UNNUMBERED))
    columns.setdefault("instrument", instruments_on(found.satellite, Instrument.OTHER_KU))
    return Decoded([WindCells(**columns)], formats={str(format_name)})
