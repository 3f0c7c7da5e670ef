"""Open NetCDF with the checks that the library leaves out."""

import io
import math
import os
import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, BinaryIO

import netCDF4
import numpy as np

from assimprep.arrays import Floats, Times
from assimprep.errors import InputError, cause_of
from assimprep.formats.files import zeros_at_end
from assimprep.formats.unfilled import check_stops_short
from assimprep.runtime import limits

_TYPE_BYTES = dict(enumerate([1, 1, 2, 4, 4, 8, 1, 2, 4, 8, 8], start=1))
_READ_AHEAD = 8192
_FILL_NAMES = "_FillValue", "missing_value", "fill_value"


@contextmanager
def open_dataset(source: Path | bytes) -> Iterator[netCDF4.Dataset]:
    """Open a file or its content. The library's errors, inside the block too, become ours."""
    try:
        with io.BytesIO(source) if isinstance(source, bytes) else source.open("rb") as file:
            classic = file.read(3) == b"CDF"
            if classic:
                _check_whole(file)
        if isinstance(source, bytes):
            # The library reads a classic header in blocks, which may not pass the buffer's end.
            dataset = netCDF4.Dataset("unzipped", memory=source + bytes(_READ_AHEAD * classic))
        else:
            # Latin-1 hands the library the name's own bytes, whatever their encoding.
            name = os.fsencode(source.resolve()).decode("latin-1")
            dataset = netCDF4.Dataset(name, encoding="latin-1")
        with dataset:
            check_stops_short(dataset, zeros_at_end(source))
            yield dataset
    except (OSError, RuntimeError, UnicodeDecodeError) as error:
        raise InputError(f"it is damaged or truncated NetCDF ({cause_of(error)})") from error


def attribute(holder: Any, name: str, default: Any = "") -> Any:
    """Give an attribute of a file or variable, also as OPeNDAP or a copying tool has renamed it."""
    names = holder.ncattrs()
    if name not in names:
        name = next((each for each in names if _plain(each) == _plain(name)), "")
    return holder.getncattr(name) if name else default


def text_attribute(holder: Any, name: str) -> str:
    """Give an attribute as text, empty if it is absent. HDF5 may hold it as an array."""
    parts = np.ravel(attribute(holder, name)).astype(str).tolist()
    is_spelt_out = all(len(part) < 2 for part in parts)
    return ("" if is_spelt_out else " ").join(parts).strip()


def _plain(name: str) -> str:
    return re.sub(r"^(nc|hdf5?|h5)_global[._]", "", name.lower()).replace(" ", "_")


def unpacked(variable: Any, usual: float = np.inf) -> Floats:
    """Read numbers, with NaN for missing, by CF's attributes or those of CMA and NSOAS.

    The valid range judges only values beyond the ``usual`` size. Tools that pack or convert a
    variable anew leave the old range on it, where it would rule out sound values.
    """
    if hasattr(variable, "set_auto_maskandscale"):
        variable.set_auto_maskandscale(False)
    stored = np.asarray(variable[...])
    if stored.dtype.kind not in "iuf":
        raise InputError(f"its {variable.name} does not hold numbers")
    fills = [x for name in _FILL_NAMES for x in np.atleast_1d(attribute(variable, name, []))]
    if not fills and stored.itemsize > 1:
        fills = [netCDF4.default_fillvals[stored.dtype.str[1:]]]
    with np.errstate(over="ignore", invalid="ignore"):
        kind = stored.dtype if stored.dtype.kind == "f" else float
        missing = np.isin(stored, np.array([x for x in fills if not isinstance(x, str)], kind))
    if stored.dtype.kind == "i" and text_attribute(variable, "_Unsigned").lower() == "true":
        stored = stored.view(stored.dtype.str.replace("i", "u"))
    scale = _packing(variable, "scale_factor", "Slope") or 1.0
    values = stored.astype(float) * scale + _packing(variable, "add_offset", "Intercept")
    for name, beyond, end in [("valid_min", np.less, 0), ("valid_max", np.greater, -1)]:
        bound = np.ravel(attribute(variable, name, attribute(variable, "valid_range")))
        if usual < np.inf and bound.size and bound.dtype.name == stored.dtype.name:
            missing |= beyond(stored, bound[end]) & (np.abs(values) > usual)
    return np.where(missing, np.nan, values)


def _packing(variable: Any, name: str, other_name: str) -> float:
    """A factor that has been in single precision stands for its shortest decimal: 0.01, say."""
    value = float(np.ravel(attribute(variable, name, attribute(variable, other_name, 0)))[0])
    single = np.float32(value)
    return float(str(single)) if float(single) == value and not value.is_integer() else value


def times(variable: Any, units: str = "") -> Times:
    """Read a CF time variable, to the nearest second."""
    from assimprep.formats.model.cf_times import instants
    from assimprep.formats.model.source import Variable

    said = {name: text_attribute(variable, name) for name in ("units", "calendar")}
    said["units"] = units or said["units"]
    try:
        return instants(Variable(variable.name, {}, said, "f", lambda _: unpacked(variable)))
    except ValueError as error:
        raise InputError(str(error)) from error


def check_cell_count(cells: int, slots: int = 1) -> None:
    """Refuse a file by its dimensions, before any data are read."""
    if cells > limits.CELLS or slots > limits.AMBIGUITIES or cells * slots > limits.SOLUTIONS:
        raise InputError(
            f"it has {cells:,} cells with {slots} ambiguity slots, over the limit of "
            f"{limits.CELLS:,} cells, {limits.AMBIGUITIES} slots or {limits.SOLUTIONS:,} in all"
        )


def _check_whole(file: BinaryIO) -> None:
    """Refuse a truncated classic file, whose lost end the library would read as zeros."""
    size = file.seek(0, io.SEEK_END)
    file.seek(3)
    try:
        needed = _ClassicHeader(file).end_of_data()
    except (EOFError, LookupError, OverflowError) as error:
        raise InputError("it is NetCDF whose header is truncated or damaged") from error
    if size < needed:
        raise InputError(f"it is truncated NetCDF: {size:,} bytes of {needed:,}")


class _ClassicHeader:
    """Walks a CDF-1, -2 or -5 header, as the NetCDF classic format specification lays it out."""

    def __init__(self, file: BinaryIO) -> None:
        self._file = file
        version = self._number(1)
        self._count_bytes = 8 if version == 5 else 4
        self._offset_bytes = 4 if version == 1 else 8

    def end_of_data(self) -> int:
        records = self._count()
        streaming = records == 256**self._count_bytes - 1
        lengths = [self._count() for _ in self._named_items()]
        self._skip_attributes()
        ends, per_record = [0], []
        for _ in self._named_items():
            shape = [lengths[self._count()] for _ in range(self._count())]
            self._skip_attributes()
            size = _TYPE_BYTES[self._number(4)] * math.prod(filter(None, shape))
            self._count()  # the stated size, which overflows for large variables
            end = self._number(self._offset_bytes) + size
            if shape[:1] == [0]:
                per_record.append((end, size))
            else:
                ends.append(end)
        if per_record and records and not streaming:
            sizes = [size for _, size in per_record]
            stride = sizes[0] if len(sizes) == 1 else sum(map(_padded, sizes))
            ends += [end + (records - 1) * stride for end, _ in per_record]
        return max(ends)

    def _named_items(self) -> Iterator[None]:
        self._number(4)
        for _ in range(self._count()):
            self._file.seek(_padded(self._count()), io.SEEK_CUR)
            yield

    def _skip_attributes(self) -> None:
        for _ in self._named_items():
            self._file.seek(_padded(_TYPE_BYTES[self._number(4)] * self._count()), io.SEEK_CUR)

    def _count(self) -> int:
        return self._number(self._count_bytes)

    def _number(self, size: int) -> int:
        raw = self._file.read(size)
        if len(raw) < size:
            raise EOFError
        return int.from_bytes(raw)


def _padded(size: int) -> int:
    return size + -size % 4
