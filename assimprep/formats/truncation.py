"""Notice a NetCDF file that is cut short, or that a transfer has allocated and not yet filled.

The library reads what is lacking as zeros. A sound file may end in zeros too: unused room in HDF5,
or a variable of flags or of rain. So only a variable that is read can condemn the file.
"""

import io
import math
from collections.abc import Iterator
from functools import cache
from typing import IO, Any

import numpy as np

from assimprep.errors import InputError
from assimprep.formats.files import ZERO_TAIL_BYTES, zero_tail_cause

_TYPE_BYTES = dict(enumerate([1, 1, 2, 4, 4, 8, 1, 2, 4, 8, 8], start=1))
_LONGEST_ZEROS = 128  # bytes; five real orbits have at most 32 in a row in a direction or residual
_SLACK = 8  # bytes, for a value whose last bytes are zero by chance
_LOOK_BACK = 2**14  # values
_FEWEST_DISTINCT = 16


class ZeroTail:
    """The zero bytes at the end of an open file, and the variables of netCDF4 that lie in them."""

    def __init__(self, dataset: Any, size: int) -> None:
        self.size, self._dataset = size, dataset
        self._share = cache(self._measured)

    def values_of(self, variable: Any) -> int:
        """Return how many of a variable's last values may lie in the tail; 0 if only a few do."""
        return (
            self._share(variable)[0] // variable.dtype.itemsize if self._may_hold(variable) else 0
        )

    def check(self, variable: Any) -> None:
        """Refuse a variable in which the zeros start abruptly, or which follows one where they do.

        A field that is zero throughout may otherwise have been meant so.
        """
        if not self.values_of(variable):
            return
        own, is_abrupt = self._share(variable)
        others = (self._share(x) for x in _variables_in(self._dataset) if self._may_hold(x))
        if is_abrupt or any(abrupt and own + run <= self.size + _SLACK for run, abrupt in others):
            raise InputError(zero_tail_cause(self.size))

    def _may_hold(self, variable: Any) -> bool:
        """The library itself finds the damage in what it decompresses or has a checksum of."""
        is_numeric = isinstance(variable.datatype, np.dtype) and variable.dtype.kind in "iuf"
        is_plain = is_numeric and not any((variable.filters() or {}).values())
        return bool(self.size >= ZERO_TAIL_BYTES and is_plain and variable.ndim and variable.size)

    def _measured(self, variable: Any) -> tuple[int, bool]:
        """Return the bytes of a variable's last zeros, and whether nothing before is like them."""
        count = self.size // variable.dtype.itemsize + _LOOK_BACK
        strides = [math.prod(variable.shape[axis + 1 :]) for axis in range(variable.ndim)]
        values = np.ravel(variable[tuple(slice(-math.ceil(count / x), None) for x in strides)])
        end = len(np.trim_zeros(values, "b"))
        before, run = values[max(0, end - _LOOK_BACK) : end], values[end:]
        if not _LONGEST_ZEROS <= run.nbytes <= self.size + _SLACK:
            return 0, False
        longest = np.diff(np.flatnonzero(before), prepend=-1).max(initial=1) - 1
        is_row = variable.ndim > 1 and len(run) == variable.shape[-1]  # as at a pole
        is_fields = variable.ndim > 2 and len(run) % math.prod(variable.shape[-2:]) == 0
        is_usual = longest * values.itemsize >= _LONGEST_ZEROS or is_row or is_fields
        is_mask = ((before >= 0) & (before <= 1)).all()
        is_flag = len(np.unique(before)) < _FEWEST_DISTINCT and not hasattr(
            variable, "scale_factor"
        )
        return run.nbytes, not (is_usual or is_mask or is_flag)


def _variables_in(group: Any) -> Iterator[Any]:
    yield from group.variables.values()
    for inner in group.groups.values():
        yield from _variables_in(inner)


def check_classic_length(file: IO[bytes]) -> None:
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

    def __init__(self, file: IO[bytes]) -> None:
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
