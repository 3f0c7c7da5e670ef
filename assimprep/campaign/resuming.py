"""Tell whether a cycle's files are still what its settings and inputs would give."""

import hashlib
import json
from collections.abc import Iterable
from contextlib import suppress
from os.path import lexists
from pathlib import Path
from typing import Literal

import msgspec

from assimprep.config.loading import parse_settings
from assimprep.config.rendering import as_namelist
from assimprep.config.settings import Settings
from assimprep.cycle.context import OF_INPUT, Fault
from assimprep.cycle.stages.correction import calibration_files
from assimprep.cycle.stages.retrieval import model_files
from assimprep.errors import InputError, UsageError
from assimprep.formats.exports.delivery import file_stem
from assimprep.formats.stored import statistics_file
from assimprep.instruments import Instrument
from assimprep.runtime.paths import Span, find_files
from assimprep.runtime.publishing import publish
from assimprep.version import __version__

FORMAT_VERSION = 2

Stamps = dict[str, list[int]]
"""The size and modification time of each file."""


class _Stored(msgspec.Struct):
    """A receipt of version 1 has only the first four, and another kind of fingerprint."""

    format_version: int
    fingerprint: str
    calibrations: list[str]
    outputs: Stamps
    inputs: Stamps = {}
    version: str = ""
    faults: list[Fault] = []


class Receipt:
    """A hidden file beside a cycle's outputs. Without it, the cycle is merely done again.

    Make one before the cycle is read, so that input which arrives meanwhile counts as a change.
    """

    def __init__(self, settings: Settings) -> None:
        self._path = settings.directory / f".{file_stem(settings.date)}.done"
        paths = _present(settings.input.files, settings.span)
        paths += _present(settings.background.files, settings.model_span)
        self._inputs = _stamps([*sorted(paths), *model_files(settings)])
        self._is_adaptive = settings.is_adaptive
        self._calibrations = calibration_files(settings)
        # By content: an adaptive state that was learnt again may be the same as before.
        calibrations = [
            hashlib.sha256(path.read_bytes()).hexdigest() for path in self._calibrations
        ]
        self._fingerprint = _digest([as_namelist(settings), calibrations])
        self._stored = None
        with suppress(OSError, ValueError, msgspec.ValidationError):
            self._stored = msgspec.convert(json.loads(self._path.read_text()), _Stored)
            if self.is_from_first_release:
                self._migrate(self._stored, settings, calibrations)

    @property
    def is_from_first_release(self) -> bool:
        """Whether the cycle was done before the corrections that the upgrade notes list."""
        return self._stored is not None and self._stored.format_version == 1

    @property
    def faults(self) -> list[Fault]:
        """Those that the cycle had when it was done."""
        return self._stored.faults if self._stored else []

    def standing(self) -> Literal["up to date", "kept"] | None:
        """Say why the cycle need not be done again. ``kept`` means that input has gone since."""
        if (stored := self._stored) is None:
            return None
        if stored.fingerprint != self._fingerprint:
            for name in stored.calibrations:
                if self._is_adaptive and not lexists(name):
                    raise InputError(
                        f"it was made with {name}, which is gone; --force redoes it without"
                    )
            return None
        is_news = any(stored.inputs.get(name) != each for name, each in self._inputs.items())
        if is_news or stored.outputs != _stamps(map(Path, stored.outputs)):
            return None
        if stored.inputs != self._inputs:
            return "kept"
        may_go_better = any(fault.kind in OF_INPUT for fault in stored.faults)
        return None if may_go_better or stored.version != __version__ else "up to date"

    def write(self, outputs: Iterable[Path], faults: list[Fault]) -> None:
        """Record that the cycle is done."""
        stored = _Stored(
            format_version=FORMAT_VERSION,
            fingerprint=self._fingerprint,
            calibrations=list(map(str, self._calibrations)),
            outputs=_stamps(outputs),
            inputs=self._inputs,
            version=__version__,
            faults=faults,
        )
        text = json.dumps(msgspec.to_builtins(stored))
        publish(self._path.parent, {self._path.name: lambda path: path.write_text(text)})

    def _migrate(self, stored: _Stored, settings: Settings, calibrations: list[str]) -> None:
        """Fill in a receipt of version 1 from its result, so that an upgrade redoes no cycle."""
        result = settings.directory / f"{file_stem(settings.date)}.nc"
        statistics = statistics_file.stored_beside(result)
        if not statistics or (text := _namelist_if_alike(result, settings)) is None:
            return
        fingerprints = (
            _digest([statistics["assimprep_version"], text, strict, self._inputs, calibrations])
            for strict in (False, True)
        )
        if stored.fingerprint in fingerprints:
            stored.inputs = self._inputs
        else:  # if some input has gone, the rest can be judged only by its name and age
            read = [each["path"] for each in statistics["inputs"] if each["format"]]
            gone: Stamps = {name: [] for name in read if not lexists(name)}
            winds = map(str, _present(settings.input.files, settings.span))
            known = self._inputs.keys() - set(winds).difference(read)
            done = self._path.stat().st_mtime_ns
            if not gone or stored.calibrations != list(map(str, self._calibrations)):
                return
            stored.inputs = gone | {
                x: self._inputs[x] for x in known if self._inputs[x][1:] <= [done]
            }
        stored.fingerprint, stored.version = self._fingerprint, __version__
        stored.faults = [Fault(**each) for each in statistics["faults"]]


def _namelist_if_alike(result: Path, settings: Settings) -> str | None:
    """Return a result's namelist if it means these settings. Its input is judged file by file."""
    import netCDF4

    with suppress(UsageError, AttributeError), netCDF4.Dataset(result) as dataset:
        text = str(dataset.getncattr("settings"))
        earlier = parse_settings(text, str(result)).changed("input", files=settings.input.files)
        rows = (f"&instrument name = '{each.label}'," for each in Instrument)
        added_since = tuple(row for row in rows if row not in text)
        then, now = (
            [line for line in as_namelist(each).splitlines() if not line.startswith(added_since)]
            for each in (earlier, settings)
        )
        if then == now:
            return text
    return None


def _digest(causes: list[object]) -> str:
    return hashlib.sha256(json.dumps(causes).encode()).hexdigest()


def _present(patterns: Iterable[str], span: Span) -> list[Path]:
    """A named file that is absent is an error only if the cycle has to be done."""
    paths = []
    for pattern in patterns:
        with suppress(UsageError):
            paths += find_files([pattern], span)[0]
    return paths


def _stamps(paths: Iterable[Path]) -> Stamps:
    stamps: Stamps = {}
    for path in paths:
        stamps[str(path)] = []
        with suppress(OSError):
            found = path.stat()
            stamps[str(path)] = [found.st_size, found.st_mtime_ns]
    return stamps
