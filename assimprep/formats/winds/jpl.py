"""JPL's level 2B of SeaWinds, on QuikSCAT and ADEOS-II, in HDF4."""

import re
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from assimprep.arrays import Array, Times
from assimprep.conventions.times import times_of_texts
from assimprep.errors import InputError, install_advice
from assimprep.flags import Flag
from assimprep.formats import files
from assimprep.formats.netcdf import Dataset, Index, Variable, distinct_sizes
from assimprep.formats.winds.columns import product_cells
from assimprep.formats.winds.records import Decoded
from assimprep.formats.winds.swath import LEVEL_2B, Swath, level_2b_columns, number_in, satellite_in
from assimprep.instruments import Instrument

_PRODUCT = "JPL SeaWinds level 2B"
_FLAGS = {
    Flag.NOT_ENOUGH_SIGMA0: 1 << 0,
    Flag.POOR_AZIMUTH: 1 << 1,
    Flag.LAND: 1 << 7,
    Flag.ICE: 1 << 8,
    Flag.INVERSION_FAILED: 1 << 9,
    Flag.HIGH_WIND: 1 << 10,
    Flag.LOW_WIND: 1 << 11,
    Flag.RAIN_FLAG_UNUSABLE: 1 << 12,
    Flag.RAIN: 1 << 13,
    Flag.BEAM_MISSING: 1 << 14,
}


def recognises(path: Path) -> bool:
    """Return whether a file is this product."""
    if not files.head_of(path).startswith(files.HDF4):
        return False
    with _opened(path) as file:
        return not {"wvc_lat", "wvc_selection"}.isdisjoint(file.datasets())


def read(path: Path) -> Decoded:
    """Read every cell of a file."""
    with _opened(path) as file:
        variables = {name: _variable(name, file.select(name)) for name in file.datasets()}
        swath = Swath(_PRODUCT, variables, [*LEVEL_2B, "wvc_selection"])
        # An attribute is text: its type, its count and then its values, a line each.
        about = Dataset(
            _PRODUCT,
            variables,
            {k: str(v).split("\n", 2)[-1] for k, v in file.attributes().items()},
        )
        size = re.search(r"([\d.]+) ?km", about.text("LongName"))
        columns = level_2b_columns(swath)
        # There is no fill value: a cell without a retrieval holds zeros, in its position too.
        empty = (columns["latitude"] == 0) & (columns["longitude"] == 0)
        empty &= ~(swath.numbers("wvc_selection") > 0)
        for name in ("latitude", "longitude", "model_speed"):
            columns[name] = np.where(empty, np.nan, columns[name])
        columns["speed_ambiguity"][~(swath.numbers("wvc_selection") > 0)] = np.nan
        cells = product_cells(
            Instrument.SEAWINDS,
            **columns,
            **swath.cell_numbers("wvc_index", [76, 152]),
            time=swath.aligned((), _row_times(path), "wvc_row_time"),
            satellite=swath.each(satellite_in(about, "PlatformShortName", "LongName")),
            orbit=swath.each(number_in(about, "rev_number")),
            row=swath.numbers("wvc_row"),
            cell_size=swath.each(1000 * float(size[1]) if size else np.nan),
            quality_flag=swath.flags("wvc_quality_flag", _FLAGS),
        )
    return Decoded([cells], formats={_PRODUCT}, notes=swath.notes)


@contextmanager
def _opened(path: Path) -> Iterator[Any]:
    try:
        from pyhdf.error import HDF4Error
        from pyhdf.SD import SD
    except ImportError as error:
        raise InputError(f"it is HDF4, which needs pyhdf: {install_advice('hdf4')}") from error
    # HDF4 writes its tables of contents last, so a sound file does not end in zeros.
    if (zeros := files.zeros_at_end(path)) >= files.ZERO_TAIL_BYTES:
        raise InputError(files.zero_tail_cause(zeros))
    try:
        with ExitStack() as stack:
            file = SD(str(path))
            stack.callback(file.end)
            yield file
    except HDF4Error as error:
        raise InputError(f"it is damaged or truncated HDF4 ({error})") from error


def _row_times(path: Path) -> Times:
    """Read the table of times, which go by the day of the year."""
    from pyhdf.HDF import HDF
    from pyhdf.VS import VS

    with ExitStack() as stack:
        file = HDF(str(path))
        stack.callback(file.close)
        tables = VS(file)
        stack.callback(tables.end)
        if not tables.find("wvc_row_time"):
            raise InputError(f"it is {_PRODUCT}, but lacks what is needed: wvc_row_time")
        table = tables.attach("wvc_row_time")
        stack.callback(table.detach)
        texts = [x if isinstance(x, str) else bytes(x).decode("latin-1") for x, *_ in table[:]]
    return times_of_texts(np.array(texts))


def _variable(name: str, stored: Any) -> Variable:
    def read(_: Index) -> Array:
        try:
            return stored.get()
        except ValueError as error:
            raise InputError(f"it is damaged HDF4: {name} cannot be read") from error

    attributes, shape = stored.attributes(), np.atleast_1d(stored.info()[2]).tolist()
    # HDF4 takes its offset off before scaling, where NetCDF adds it afterwards.
    attributes["add_offset"] = -attributes.get("scale_factor", 1) * attributes.get("add_offset", 0)
    return Variable(name, distinct_sizes([*map(str, shape)], shape), attributes, "f", read)
