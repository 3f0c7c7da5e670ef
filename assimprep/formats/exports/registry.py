"""The output formats by name: ours, and those of the entry points ``assimprep.writers``."""

import logging
import os
import re
from collections.abc import Iterable
from dataclasses import dataclass, replace
from datetime import datetime
from functools import cache, partial
from importlib import import_module
from importlib.util import find_spec
from pathlib import Path
from typing import Protocol

from assimprep.cells import WindCells
from assimprep.errors import AssimprepError, UsageError, counted, install_advice, suggestion
from assimprep.formats.exports.delivery import Delivery
from assimprep.instruments import satellite_name
from assimprep.runtime import plugins
from assimprep.runtime.publishing import Writer, publish

log = logging.getLogger(__name__)

RESULT = "netcdf"

LeftOut = dict[str, dict[str, int]]
"""For each file that lacks cells, how many for each reason."""


class OutputFormat(Protocol):
    """What a format is: a module, or any other object, with these two members."""

    @property
    def suffix(self) -> str:
        """What follows ``scat_YYYYMMDDHH`` in the file's name, such as ``'.csv'``."""

    def write(self, delivery: Delivery, path: Path) -> None:
        """Write one file, also when there are no cells. To refuse, raise ``AssimprepError``."""


@dataclass(frozen=True)
class _Own:
    """One of our formats, whose module is imported only when it is written."""

    module: str
    suffix: str
    needs: tuple[str, ...] = ()
    """Libraries of which one will do. The extra of the format's name installs the last."""

    def write(self, delivery: Delivery, path: Path) -> None:
        import_module(f"assimprep.formats.{self.module}").write(delivery, path)


FORMATS = {
    RESULT: _Own("stored.result", ".nc"),
    "ioda": _Own("exports.ioda", ".ioda.nc"),
    "midas": _Own("exports.midas", ".sqlite"),
    "odb": _Own("exports.odb", ".odb", needs=("pyodc",)),
    "dart": _Own("exports.dart", ".obs_seq"),
    "little_r": _Own("exports.little_r", ".little_r"),
    "wrfda": _Own("exports.wrfda", ".ob.ascii"),
    "prepbufr": _Own("exports.prepbufr", ".prepbufr"),
    "bufr": _Own("winds.bufr.writer", ".bufr"),
    "burp": _Own("winds.burp.writer", ".burp", needs=("rpnpy", "fstd2nc_deps")),
    "csv": _Own("exports.csv", ".csv"),
}
_TAKEN = {".stats.json", ".html", *(each.suffix for each in FORMATS.values())}


class _Plugin:
    """Another package's format, which is blamed by name for whatever goes wrong in it."""

    def __init__(self, name: str) -> None:
        self._name = name
        self._format: OutputFormat = plugins.load("writers", name, "suffix", "write")
        self.suffix = self._format.suffix
        if not isinstance(self.suffix, str) or not re.fullmatch(r"\.[\w.-]+", self.suffix):
            raise self._fault(f"has the suffix {self.suffix!r}, which is not like '.txt'")
        if self.suffix in _TAKEN:
            raise self._fault(f"has the suffix '{self.suffix}', which one of assimprep's files has")

    def write(self, delivery: Delivery, path: Path) -> None:
        try:
            self._format.write(delivery, path)
        except AssimprepError as error:
            raise self._fault(f"refuses: {error}") from error
        except (Exception, SystemExit) as error:
            raise plugins.failure("writers", self._name, error) from error
        if not path.is_file():
            raise self._fault("wrote no file")

    def _fault(self, what: str) -> plugins.PluginError:
        return plugins.PluginError(f"{plugins.described('writers', self._name)} {what}")


def output_format(name: str) -> OutputFormat:
    """Find a format, in any case. Raises ``UsageError`` if it cannot be written here."""
    name = name.lower()
    if own := FORMATS.get(name):
        if own.needs and not any(map(find_spec, own.needs)):
            raise UsageError(f"'{name}' needs {own.needs[0]}: {install_advice(name)}")
        return own
    added = {each.lower(): each for each in plugins.names("writers")}
    if name not in added:
        raise UsageError(f"there is no format '{name}'; {suggestion(name, [*FORMATS, *added])}")
    try:
        return _Plugin(added[name])
    except plugins.PluginError as error:
        raise UsageError(str(error)) from error


def format_of(path: Path) -> str:
    """Tell one of our formats from the end of a file's name."""
    fitting = [name for name, each in FORMATS.items() if path.name.lower().endswith(each.suffix)]
    if not fitting:
        raise UsageError(
            f"format: the name {path.name} tells none; choose from {', '.join(FORMATS)}"
        )
    return max(fitting, key=lambda name: len(FORMATS[name].suffix))


def check_formats(names: Iterable[str]) -> None:
    """Raise ``UsageError`` unless all can be written, so that no run finds out at its end."""
    by_suffix: dict[str, str] = {}
    for name in names:
        format = output_format(name)
        if isinstance(format, _Own) and format.needs:
            _try_library(name, format)
        suffix = format.suffix
        if (other := by_suffix.setdefault(suffix, name)) != name:
            raise UsageError(f"'{other}' and '{name}' would both write the file *{suffix}")


@cache
def _try_library(name: str, format: _Own) -> None:
    """Write an empty cycle. A Python package can be there without the C library behind it."""
    from assimprep.runtime.workers import call_apart

    empty = Delivery(WindCells(), datetime(2000, 1, 1))
    try:
        call_apart("writer", format.write, empty, Path(os.devnull))
    except AssimprepError as error:
        raise UsageError(f"'{name}' needs a working {format.needs[0]}: {error}") from None


__all__ = ["FORMATS", "RESULT", "LeftOut", "write_file", "writers_for"]


def write_file(delivery: Delivery, path: str | os.PathLike[str], format: str) -> dict[str, int]:
    """Write one file, whole or not at all. Give how many cells it lacks, for each reason."""
    path = Path(path)
    left_out: LeftOut = {}
    publish(path.parent, {path.name: partial(_write, output_format(format), delivery, left_out)})
    return left_out.get(path.name, {})


def writers_for(
    delivery: Delivery,
    formats: Iterable[str],
    ioda_satellites: Iterable[int] = (),
    left_out: LeftOut | None = None,
) -> dict[str, Writer]:
    """Return a function that writes each file, by file name. As they run they fill ``left_out``."""
    left_out = {} if left_out is None else left_out
    writers: dict[str, Writer] = {
        delivery.stem + each.suffix: partial(_write, each, delivery, left_out)
        for each in map(output_format, formats)
    }
    apart = {FORMATS["ioda"]: ioda_satellites, FORMATS["bufr"]: delivery.options.bufr_satellites}
    for format, satellites in apart.items():
        for satellite in satellites:
            own = replace(delivery, cells=delivery.cells[delivery.cells.satellite == satellite])
            name = f"{delivery.stem}.{satellite_name(satellite).lower()}{format.suffix}"
            writers[name] = partial(_write, format, own, left_out)
    return writers


def _write(format: OutputFormat, delivery: Delivery, left_out: LeftOut, path: Path) -> None:
    own = replace(delivery)  # each file has its own count
    format.write(own, path)
    for why, count in own.left_out.items():
        log.warning("%s lacks %s: %s", path.name, counted(count, "cell"), why)
        left_out.setdefault(path.name, {})[why] = count
