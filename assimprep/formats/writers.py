"""The output formats. A new one is a module with a ``write`` function, and a row here."""

from collections.abc import Iterable
from functools import partial
from importlib import import_module
from typing import NamedTuple

from assimprep.formats.delivery import Delivery
from assimprep.formats.publishing import Writer


class OutputFormat(NamedTuple):
    """Where a format's writer is. It is imported only when asked for."""

    module: str
    suffix: str


FORMATS = {"netcdf": OutputFormat("result", ".nc")}


def writers_for(delivery: Delivery, formats: Iterable[str]) -> dict[str, Writer]:
    """Give a function that writes each file, by file name."""
    writers: dict[str, Writer] = {}
    for name in formats:
        module = import_module(f"assimprep.formats.{FORMATS[name].module}")
        writers[delivery.stem + FORMATS[name].suffix] = partial(module.write, delivery)
    return writers
