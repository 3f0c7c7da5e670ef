"""List the fields of a GRIB file, edition 1 or 2, to be decoded on request."""

from collections.abc import Callable, Generator, Iterator
from contextlib import closing, contextmanager
from datetime import datetime
from functools import cache, partial
from itertools import islice
from pathlib import Path
from typing import Any, NamedTuple

import eccodes
import numpy as np

from assimprep.arrays import Floats, Integers
from assimprep.background.fields import HEIGHT, Field
from assimprep.errors import AssimprepError, InputError, cause_of
from assimprep.formats.model import grib_keys
from assimprep.formats.model.dialects import name_in_table
from assimprep.formats.model.grib_grids import grid_of, mesh_name
from assimprep.formats.model.grib_keys import optional, real, text, whole
from assimprep.formats.model.positions import Coordinate, GridCache, Positions
from assimprep.formats.winds.bufr.compressed import decimal_factor
from assimprep.formats.winds.bufr.library import released
from assimprep.runtime import limits

_LEVEL_UNITS = {"heightAboveGround": HEIGHT, "isobaricInhPa": "hPa"}
_POSITIONS: dict[tuple[int | None, ...], Coordinate] = {
    (0, 191, 1): "latitude",
    (0, 191, 2): "longitude",
}

_MISSING = 1e30
_WIDEST = 25  # bits, which lie within four bytes wherever they start


class SimplePacking(NamedTuple):
    """Where a simply packed field lies in its file, and how its whole numbers become values.

    ecCodes's own call for single values takes longer than decoding the whole field.
    """

    start: int
    length: int
    bits: int
    step: float
    reference: float
    decimals: int

    def picked(self, path: Path, points: Integers) -> Floats:
        """Read some points by their bit positions, with the very arithmetic of ecCodes."""
        content = np.fromfile(path, np.uint8, self.length + 3, offset=self.start)
        if self.bits == 16:
            packed = np.ndarray(self.length // 2, ">u2", content).take(points)
        else:
            words = np.ndarray(self.length, ">u4", content, strides=(1,))
            first_bit = points.astype(np.int64) * self.bits
            packed = words[first_bit >> 3] >> (32 - self.bits - (first_bit & 7))
            packed &= (1 << self.bits) - 1
        return (packed * self.step + self.reference) * decimal_factor(self.decimals)


def fields_in(path: Path, name: str, grids: GridCache) -> Iterator[Field]:
    """List a file's fields. ``name`` is the file's for people."""
    previous, part = -1, 0
    for handle, alone in _handles(path, name, 0):
        offset = whole(handle, "offset")
        part = part + 1 if offset == previous else 0
        previous = offset
        again = partial(_reread, path, name, offset, part)
        values = partial(_values, path, simple_packing(handle) if alone else None, again)
        if coordinate := _coordinate(handle):
            shape, degrees = (whole(handle, "numberOfDataPoints"),), partial(values, None)
            grids.positions.append(Positions(name, coordinate, shape, mesh_name(handle), degrees))
        build = partial(again, grid_of, grids)
        grid = partial(grids.shared, text(handle, "md5GridSection"), build)
        yield Field(file=name, grid=grid, values=values, **_identity(handle))


@cache
def load_tables(edition: int | None) -> None:
    """Have ecCodes parse its tables of names, so that workers forked later need not each do so."""
    with _sample(edition) as handle:
        _identity(handle)
        simple_packing(handle)
        values_at(handle, None)


@contextmanager
def _sample(edition: int | None) -> Iterator[Any]:
    """Provide a message of ecCodes' own. If even that fails, no file is to blame."""
    try:
        with released(eccodes.codes_grib_new_from_samples(f"regular_ll_sfc_grib{edition}")) as made:
            yield made
    except eccodes.CodesInternalError as error:
        raise AssimprepError(f"ecCodes cannot read its own sample: {cause_of(error)}") from error


def _identity(handle: Any) -> dict[str, Any]:
    level, level_type = optional(handle, "level"), text(handle, "typeOfLevel")
    units, statistic = text(handle, "units"), grib_keys.statistic(handle)
    valid, start = grib_keys.times(handle)
    return {
        "names": _names(handle, statistic),
        "level": None if level is None else float(level),
        "level_unit": _LEVEL_UNITS.get(level_type, level_type),
        "time": valid,
        "units": "" if units == "unknown" else units,
        "grid_relative": grib_keys.is_grid_relative(handle),
        "start": start,
        "member": grib_keys.member(handle),
        "statistic": statistic,
        "may_be_control": grib_keys.may_be_control(handle),
    }


def _values(
    path: Path, packing: SimplePacking | None, again: Callable[..., Floats], points: Integers | None
) -> Floats:
    return (
        again(values_at, points)
        if packing is None or points is None
        else packing.picked(path, points)
    )


def _handles(path: Path, name: str, offset: int) -> Generator[tuple[Any, bool], None, None]:
    """Yield each field's handle, and whether it has its message to itself."""
    with path.open("rb") as file:
        file.seek(offset)
        try:
            while (handle := eccodes.codes_grib_new_from_file(file)) is not None:
                with released(handle):
                    if _holds_several_fields(handle):
                        yield from _parts(path, whole(handle, "offset"))
                    else:
                        yield handle, True
        except eccodes.CodesInternalError as error:
            raise InputError(
                f"{name}: it is damaged or truncated GRIB ({cause_of(error)})"
            ) from error


def _holds_several_fields(handle: Any) -> bool:
    end_of_first = optional(handle, "offsetAfterData")
    if whole(handle, "edition") == 1 or end_of_first is None:
        return False
    return end_of_first + len(b"7777") < whole(handle, "totalLength")


def _parts(path: Path, offset: int) -> Iterator[tuple[Any, bool]]:
    """Multi-field support copies each message twice more, so it is on only where needed."""
    eccodes.codes_grib_multi_support_on()
    with path.open("rb") as file:
        file.seek(offset)
        eccodes.codes_grib_multi_support_reset_file(file)
        try:
            while (handle := eccodes.codes_grib_new_from_file(file)) is not None:
                with released(handle):
                    if eccodes.codes_get_long(handle, "offset") != offset:
                        return
                    yield handle, False
        finally:
            eccodes.codes_grib_multi_support_reset_file(file)
            eccodes.codes_grib_multi_support_off()


def _reread(
    path: Path, name: str, offset: int, part: int, read: Callable[[Any, Any], Any], argument: Any
) -> Any:
    with closing(_handles(path, name, offset)) as handles:
        handle, _ = next(islice(handles, part, None))
        try:
            if (size := eccodes.codes_get_long(handle, "numberOfDataPoints")) > limits.GRID_POINTS:
                raise ValueError(f"it has {size:,} points; the limit is {limits.GRID_POINTS:,}")
            return read(handle, argument)
        except (eccodes.CodesInternalError, ValueError) as error:
            raise InputError(f"{name}, message at byte {offset}: {error}") from error


def _names(handle: Any, statistic: str) -> tuple[str, ...]:
    """A spread or a mean over time is called so first, since it has its parameter's name."""
    names = [text(handle, key).lower() for key in ("shortName", "cfVarName", "paramId")]
    names = [*(x for x in names if x not in ("unknown", "0")), *_numbers(handle)]
    marked = [name if name.startswith(statistic) else f"{statistic}_{name}" for name in names]
    return tuple(dict.fromkeys([*marked, *names]))


def _numbers(handle: Any) -> list[str]:
    """Return names for a parameter's own number, which needs none of ecCodes' tables."""
    if whole(handle, "edition") > 1:
        keys = "discipline", "parameterCategory", "parameterNumber"
        return [".".join(str(optional(handle, key)) for key in keys)]
    number, table = whole(handle, "indicatorOfParameter"), whole(handle, "table2Version")
    usual = name_in_table(number, str(table)) if text(handle, "shortName") == "unknown" else ""
    return [*filter(None, [usual]), f"var{number}", f"{number}.{table}"]


def _coordinate(handle: Any) -> Coordinate | None:
    """Tell the fields that hold a mesh's positions, whose names depend on the centre's tables."""
    keys = "discipline", "parameterCategory", "parameterNumber"
    return _POSITIONS.get(tuple(optional(handle, key) for key in keys))


def simple_packing(handle: Any) -> SimplePacking | None:
    """Return the packing of a message with one field, if its values can be picked from the file."""
    unusual = "bitmapPresent", "jPointsAreConsecutive", "alternativeRowScanning"
    if text(handle, "packingType") != "grid_simple" or any(optional(handle, x) for x in unusual):
        return None
    bits, start = whole(handle, "bitsPerValue"), whole(handle, "offsetBeforeData")
    size, scale = whole(handle, "numberOfDataPoints"), whole(handle, "binaryScaleFactor")
    length = (size * bits + 7) // 8
    fits = start + length <= whole(handle, "offsetAfterData")
    if not (fits and 0 < bits <= _WIDEST and abs(scale) < 127):
        return None
    scaling = 2.0**scale, real(handle, "referenceValue"), whole(handle, "decimalScaleFactor")
    return SimplePacking(whole(handle, "offset") + start, length, bits, *scaling)


def values_at(handle: Any, points: Integers | None) -> Floats:
    """Return these points, or all, of rows that run the same way. A missing value is NaN."""
    if eccodes.codes_get_size(handle, "values") != whole(handle, "numberOfDataPoints"):
        raise ValueError("it does not have the size of its grid")
    eccodes.codes_set_double(handle, "missingValue", _MISSING)
    values = _in_grid_order(handle, eccodes.codes_get_double_array(handle, "values"))
    values = values if points is None else values[points]
    values[values == _MISSING] = np.nan
    return values


def _in_grid_order(handle: Any, values: Floats) -> Floats:
    by_column = optional(handle, "jPointsAreConsecutive")
    alternating = optional(handle, "alternativeRowScanning")
    if not by_column and not alternating:
        return values
    lines = values.reshape(-1, whole(handle, "Nj" if by_column else "Ni"))
    if alternating:
        lines[1::2] = lines[1::2, ::-1].copy()
    return (lines.T if by_column else lines).ravel()


def global_field(name: str, values: Floats, start: datetime, hours: int) -> bytes:
    """Encode a field whose rows run from pole to pole, southwards, and east from Greenwich."""
    rows, columns = values.shape
    keys = {
        "Ni": columns,
        "Nj": rows,
        "latitudeOfFirstGridPointInDegrees": 90.0,
        "latitudeOfLastGridPointInDegrees": -90.0,
        "longitudeOfFirstGridPointInDegrees": 0.0,
        "longitudeOfLastGridPointInDegrees": 360 - 360 / columns,
        "iDirectionIncrementInDegrees": 360 / columns,
        "jDirectionIncrementInDegrees": 180 / (rows - 1),
        "dataDate": int(f"{start:%Y%m%d}"),
        "dataTime": start.hour * 100,
        "step": hours,
        "shortName": name,
        "bitsPerValue": 16,
    }
    with _sample(2) as handle:
        for key, value in keys.items():
            eccodes.codes_set(handle, key, value)
        eccodes.codes_set_values(handle, values.ravel())
        return eccodes.codes_get_message(handle)
