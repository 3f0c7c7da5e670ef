"""Notice a NetCDF file that a transfer has allocated and not yet filled.

The library reads the zeros as data. A sound file may end in zeros too: unused room in HDF5, or a
variable of flags or of ice. So the variables that cannot be zero for long decide.
"""

import math
import re
from collections.abc import Iterator
from typing import Any

import numpy as np

from assimprep.arrays import Array, floats
from assimprep.errors import InputError
from assimprep.formats.files import UNFILLED_BYTES, unfilled, zeros_at_end
from assimprep.runtime import limits

_LONGEST_ZEROS = 128  # bytes; five real orbits have at most 32 in a row in a direction or residual
_NEVER_ZERO = r"(?i)time|count|lat|lon|speed|dir|distance|likelihood|index"
_NEVER_ALL_ZERO = r"(?i)time|wind_speed"
_LOOK_BACK = 2**14  # values
_FEWEST_DISTINCT = 16
_RARE = 0.01


def check_stops_short(dataset: Any, zeros: int) -> None:
    """Refuse any file whose last zeros start in a variable that is otherwise hardly ever zero.

    A field that is zero throughout, or from the start of a row, may have been meant so.
    """
    for variable in _numbers_in(dataset) if zeros >= UNFILLED_BYTES else ():
        if not variable.size or not variable.ndim or any((variable.filters() or {}).values()):
            continue  # the library finds the damage when it decompresses
        values = _last_values(variable, zeros // variable.dtype.itemsize + _LOOK_BACK)
        end = len(np.trim_zeros(values, "b"))
        before, run = values[max(0, end - _LOOK_BACK) : end], values[end:]
        is_axis = variable.dimensions == (variable.name,)  # whose values never repeat
        if (is_axis and len(run) > 1) or (
            _LONGEST_ZEROS <= run.nbytes <= zeros + 8
            and (variable.ndim == 1 or variable.shape[-1] == 1 or len(run) % variable.shape[-1])
            and len(np.unique(before)) >= _FEWEST_DISTINCT
            and np.mean(before == 0) < _RARE
        ):
            raise InputError(unfilled(zeros))


def _last_values(variable: Any, count: int) -> Array:
    """Read at least so many, as they are stored, and not many more."""
    shape = variable.shape
    sizes = [math.prod(shape[axis + 1 :]) for axis in range(len(shape))]
    masked, scaled = variable.mask, variable.scale
    variable.set_auto_maskandscale(False)
    values = np.ravel(variable[tuple(slice(-math.ceil(count / size), None) for size in sizes)])
    variable.set_auto_mask(masked)
    variable.set_auto_scale(scaled)
    return values


def check_filled(dataset: Any, zeros: int, has_checksums: bool = False) -> None:
    """Refuse a wind product that ends in so many zeros, if they stand where data should."""
    if zeros < UNFILLED_BYTES:
        return
    constant = suspect = 0
    for variable in _numbers_in(dataset):
        if variable.size > limits.SOLUTIONS:
            continue
        variable.set_auto_maskandscale(False)
        stored = np.asarray(variable[...]).tobytes()  # a checksum or compression fails here
        run = zeros_at_end(stored)
        if run == len(stored) and not re.search(_NEVER_ALL_ZERO, variable.name):
            constant += run
        if run <= zeros + 8 and re.search(_NEVER_ZERO, variable.name):
            suspect += run
    unlikely = suspect >= _LONGEST_ZEROS and zeros >= constant + UNFILLED_BYTES
    if not has_checksums and (unlikely or _belies_the_winds(dataset, zeros)):
        raise InputError(unfilled(zeros))


def _belies_the_winds(dataset: Any, zeros: int) -> bool:
    """The OSI SAF flags each cell that has no wind, and NSOAS numbers each wind that it selects."""
    for name, wind, needs_wind in [
        ("wvc_quality_flag", "wind_speed", True),
        ("wvc_selection", "wind_speed_selection", False),
    ]:
        if dataset.variables.keys() >= {name, wind} and dataset[name].shape == dataset[wind].shape:
            dataset[wind].set_auto_mask(True)
            stored, speed = (dataset[each][...].ravel() for each in (name, wind))
            run = zeros_at_end(stored.tobytes())
            last = floats(speed[len(speed) - run // stored.itemsize :])
            belied = np.isnan(last) if needs_wind else last > 0
            is_cut = run < stored.nbytes or not needs_wind
            if is_cut and UNFILLED_BYTES <= run < zeros + 8 and belied.sum() >= 10:
                return True
    return False


def _numbers_in(group: Any) -> Iterator[Any]:
    for variable in group.variables.values():
        if isinstance(variable.datatype, np.dtype) and variable.dtype.kind in "iuf":
            yield variable
    for inner in group.groups.values():
        yield from _numbers_in(inner)
