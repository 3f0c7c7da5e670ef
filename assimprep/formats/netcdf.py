"""One plain view of NetCDF, HDF and xarray's datasets, so that one set of rules reads them all."""

import mmap
import os
import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from math import prod
from pathlib import Path
from typing import TYPE_CHECKING, Any

import netCDF4
import numpy as np

from assimprep.arrays import Array, Booleans, Floats, Times
from assimprep.conventions.times import durations, times_of_texts, times_since
from assimprep.errors import InputError, cause_of
from assimprep.formats.files import opened, zeros_at_end
from assimprep.formats.truncation import ZeroTail, check_classic_length

if TYPE_CHECKING:
    import xarray

Index = Mapping[str, int | slice]
"""Where to read, by dimension. A dimension that is left out is read whole."""

DATE_AS_DIGITS = "day as %Y%m%d.%f"  # what ICON and CDO write

_READ_AHEAD = 8192
_PACKING = {"scale_factor", "slope", "add_offset", "intercept", "_unsigned"}
_RANGES = {"valid_min", "valid_max", "valid_range"}


class _Described:
    attributes: Mapping[str, Any]

    def attribute(self, name: str, default: Any = "") -> Any:
        """Return an attribute, also as OPeNDAP or a copying tool has renamed it."""
        if name in self.attributes:
            return self.attributes[name]
        return self._by_plain_name.get(name.lower().replace(" ", "_"), default)

    def text(self, name: str) -> str:
        """Return an attribute as text, empty if it is absent. HDF5 may hold it as an array."""
        if isinstance(value := self.attribute(name), str):
            return value.strip()
        parts = np.ravel(value).astype(str).tolist()
        is_spelt_out = all(len(part) < 2 for part in parts)
        return ("" if is_spelt_out else " ").join(parts).strip()

    @cached_property
    def _by_plain_name(self) -> dict[str, Any]:
        return {
            re.sub(r"^(nc|hdf5?|h5)_global[._]", "", name.lower()).replace(" ", "_"): value
            for name, value in self.attributes.items()
        }


@dataclass(frozen=True, eq=False)
class Variable(_Described):
    """An array that is not yet read."""

    name: str
    sizes: Mapping[str, int]
    """Its dimensions, in the order that they are stored."""
    attributes: Mapping[str, Any]
    kind: str
    """NumPy's letter for its type."""
    read: Callable[[Index], Array]
    """Returns values as they are stored."""
    zeros_in_tail: Callable[[], int] = int
    """Returns how many of its last values may be those of an unfinished transfer."""

    @property
    def dimensions(self) -> tuple[str, ...]:
        """The names of its dimensions."""
        return tuple(self.sizes)

    @property
    def shape(self) -> tuple[int, ...]:
        """The sizes of its dimensions."""
        return tuple(self.sizes.values())

    @property
    def size(self) -> int:
        """The number of its values."""
        return prod(self.shape)

    def goes_by(self, pattern: str) -> bool:
        """Return whether its name or its standard name matches."""
        names = self.name, self.text("standard_name")
        return any(re.fullmatch(pattern, name, re.IGNORECASE) for name in names)

    def numbers(
        self, at: Index | None = None, order: tuple[str, ...] = (), usual: float = 0.0
    ) -> Floats:
        """Return unpacked values with NaN for missing, by CF's attributes or CMA's and NSOAS's.

        ``order`` names the dimensions that are left, as they are wanted. The valid range does not
        judge values below the ``usual`` size: tools that pack or convert a variable anew leave
        the old range on it, where it would rule out sound values.
        """
        stored = np.asarray(self.read(at or {}))
        if stored.dtype.kind not in "iufb":
            raise InputError(f"its {self.name} does not hold numbers")
        missing = self._is_fill(stored)
        if stored.dtype.kind + self.text("_Unsigned").lower() in ("itrue", "ufalse"):
            stored = stored.view(stored.dtype.str.translate(str.maketrans("iu", "ui")))
            missing |= self._is_fill(stored)
        scale, offset = self._factor("scale_factor", 1), self._factor("add_offset", 0)
        if stored.dtype.kind != "f" and "scale_factor" not in self._by_plain_name:
            scale, offset = self._factor("Slope", 1) or 1, self._factor("Intercept", offset)
        values = stored.astype(float)
        if (scale, offset) != (1, 0):
            values = values * scale + offset
        if usual < np.inf and not _RANGES.isdisjoint(self._by_plain_name):
            missing |= self._is_invalid(stored, scale, offset) & (np.abs(values) >= usual)
        values = np.where(missing, np.nan, values) if missing.any() else np.asarray(values)
        left = [name for name in self.sizes if name in order]
        return values.transpose([left.index(name) for name in order]) if order else values

    def texts(self, along: int = -1) -> Array:
        """Return strings, which may be stored as characters ``along`` an axis."""
        stored = np.asarray(self.read({}))
        if stored.itemsize == 1 and stored.ndim and stored.size:
            stored = np.moveaxis(stored, along, -1).copy().view(f"S{stored.shape[along]}")[..., 0]
        return np.char.decode(stored, "latin-1") if stored.dtype.kind == "S" else stored.astype(str)

    def times(self) -> Times:
        """Return a time coordinate in any calendar. Raises ``ValueError`` for unknown units."""
        if self.kind == "M":
            return np.asarray(self.read({}) + np.timedelta64(500, "ms")).astype("M8[s]")
        if self.kind in "OUS":
            return times_of_texts(self.texts())
        units, counts = self.text("units"), self.numbers(usual=np.inf)
        try:
            if units == DATE_AS_DIGITS:
                days = times_of_texts(np.char.mod("%08.0f", np.floor(counts)))
                return days + durations(counts % 1 * 86400)
            return times_since(counts, units, self.text("calendar"))
        except (ValueError, OverflowError) as error:
            raise ValueError(f"{self.name} has the time units '{units}' ({error})") from error

    def derived(self, numbers: Callable[[Index], Floats], **attributes: str) -> "Variable":
        """Return a like variable whose values come from a function, and need no unpacking."""
        kept = {k: x for k, x in self.attributes.items() if k.lower() not in _PACKING | _RANGES}
        return replace(self, attributes=kept | attributes, read=numbers)

    def _is_fill(self, stored: Array) -> Booleans:
        """As in netCDF4, the default fill counts wherever there is no ``_FillValue``."""
        default: Any = (
            netCDF4.default_fillvals.get(stored.dtype.str[1:], []) if stored.itemsize > 1 else []
        )
        named = (
            self.attribute("_FillValue", default),
            self.attribute("missing_value", []),
            self.attribute("fill_value", []) or [],  # NSOAS's name. Others leave a 0 under it.
        )
        missing = np.zeros(stored.shape, bool)
        with np.errstate(over="ignore", invalid="ignore"):
            for fill in (x for each in named for x in np.ravel(each) if not isinstance(x, str)):
                missing |= stored == (stored.dtype.type(fill) if stored.dtype.kind == "f" else fill)
        return missing

    def _is_invalid(self, stored: Array, scale: float, offset: float) -> Booleans:
        ends = self.attribute("valid_min", -np.inf), self.attribute("valid_max", np.inf)
        given = [np.ravel(each) for each in (self.attribute("valid_range", []), *ends)]
        given = [given[0][:1], given[0][-1:]] if given[0].size == 2 else given[1:]
        if any(each.dtype.kind not in "iuf" or each.size != 1 for each in given):
            return np.zeros(stored.shape, bool)
        bounds = np.concatenate(given).astype(float)
        stated = np.isfinite(bounds)
        ends_given = [each[0] for each, known in zip(given, stated, strict=True) if known]
        if stored.dtype.kind == "f":
            with np.errstate(over="ignore"):
                bounds = bounds.astype(stored.dtype)
        elif not _is_packed(np.array(ends_given), stored.dtype, scale, offset):
            bounds = np.sort(np.rint((bounds - offset) / (scale or 1)))
        elif stored.dtype.kind == "u" and all(x.itemsize == stored.itemsize for x in ends_given):
            bounds[stated] %= 256**stored.itemsize  # the range of an _Unsigned variable is signed
        return np.asarray((stored < bounds[0]) | (stored > bounds[1]))

    def _factor(self, name: str, absent: float) -> float:
        """A factor that has been in single precision stands for its shortest decimal: 0.01, say."""
        value = float(np.ravel(self.attribute(name, absent))[0])
        single = np.float32(value)
        return float(str(single)) if float(single) == value and not value.is_integer() else value


@dataclass(frozen=True, eq=False)
class Dataset(_Described):
    """A file, one of its groups, or a dataset in memory."""

    name: str
    variables: Mapping[str, Variable]
    attributes: Mapping[str, Any]
    groups: Mapping[str, "Dataset"] = field(default_factory=dict)

    def listed(self, variable: Variable) -> list[Variable]:
        """Return a variable's coordinates: those of its dimensions, then those that it names."""
        names = dict.fromkeys([*variable.sizes, *variable.text("coordinates").split()])
        return [self.variables[name] for name in names if name in self.variables]

    @cached_property
    def sizes(self) -> dict[str, int]:
        """The dimensions that its variables have."""
        return {name: size for x in self.variables.values() for name, size in x.sizes.items()}


@contextmanager
def open_dataset(source: Path | bytes, name: str = "") -> Iterator[Dataset]:
    """Open a file or its content. The library's errors, inside the block too, become ours."""
    try:
        with opened(source) as file:
            if classic := file.read(3) == b"CDF":
                check_classic_length(file)
        if isinstance(source, bytes):
            # The library reads a classic header in blocks, which may not pass the buffer's end.
            root = netCDF4.Dataset("unpacked", memory=source + bytes(_READ_AHEAD if classic else 0))
        else:
            root = _on_disk(source)
        with root:
            root.set_auto_maskandscale(False)
            root.set_auto_chartostring(False)
            yield _of_group(root, name, ZeroTail(root, zeros_at_end(source)))
    except (OSError, RuntimeError, UnicodeDecodeError) as error:
        raise InputError(f"it is damaged or truncated NetCDF ({cause_of(error)})") from error


def _on_disk(path: Path) -> netCDF4.Dataset:
    try:  # Latin-1 hands the library the name's own bytes, whatever their encoding.
        return netCDF4.Dataset(os.fsencode(path.resolve()).decode("latin-1"), encoding="latin-1")
    except OSError as error:
        # HDF5 fails like this, too, where it cannot lock the file. It needs no lock on memory.
        with suppress(OSError, ValueError), path.open("rb") as file:
            content: Any = mmap.mmap(file.fileno(), 0, prot=mmap.PROT_READ)
            return netCDF4.Dataset("unlocked", memory=content)
        raise error from None


def of_xarray(dataset: "xarray.Dataset", name: str) -> Dataset:
    """Return a view of a dataset, whether or not it is decoded or loaded."""
    zoned = {key: index for key, index in dataset.indexes.items() if getattr(index, "tz", None)}
    dataset = dataset.assign_coords({key: index.tz_convert(None) for key, index in zoned.items()})
    attributes = {key: _xarray_attributes(each) for key, each in dataset.variables.items()}
    # xarray gives every coordinate to every variable, but remembers whose each was in the file.
    owned = {name for each in attributes.values() for name in each.get("coordinates", "").split()}
    variables = {}
    for key, each in dataset.variables.items():
        named = attributes[key].get("coordinates", "").split()
        named += [
            str(name)
            for name, coordinate in dataset.coords.items()
            if (coordinate.ndim or name not in owned or not named)
            and set(coordinate.dims) <= set(each.dims)
        ]
        variables[str(key)] = Variable(
            str(key),
            distinct_sizes([*map(str, each.dims)], each.shape),
            attributes[key] | {"coordinates": " ".join(named)},
            each.dtype.kind,
            partial(_from_xarray, each),
        )
    return Dataset(name, variables, {str(key): value for key, value in dataset.attrs.items()})


def distinct_sizes(dimensions: Sequence[str], shape: Sequence[int]) -> dict[str, int]:
    """Return sizes by dimension. HDF has one name for all that are equally long, so add primes."""
    names = (name + "'" * dimensions[:at].count(name) for at, name in enumerate(dimensions))
    return dict(zip(names, shape, strict=True))


def _of_group(group: Any, name: str, tail: ZeroTail) -> Dataset:
    variables = {
        key: Variable(
            key,
            distinct_sizes(each.dimensions, each.shape),
            _attributes_of(each),
            getattr(each.dtype, "kind", "U"),
            partial(_from_netcdf, each, tail),
            partial(tail.values_of, each),
        )
        for key, each in group.variables.items()
    }
    groups = {key: _of_group(each, name, tail) for key, each in group.groups.items()}
    return Dataset(name, variables, _attributes_of(group), groups)


def _attributes_of(holder: Any) -> dict[str, Any]:
    attributes = {}
    for name in holder.ncattrs():
        with suppress(KeyError, AttributeError):  # of a type that netCDF4 cannot read
            attributes[name] = holder.getncattr(name)
    return attributes


def _from_netcdf(variable: Any, tail: ZeroTail, at: Index) -> Array:
    values = np.asarray(variable[tuple(at.get(x, slice(None)) for x in variable.dimensions) or ...])
    if values.size and values.dtype.kind in "iuf" and values.flat[-1] == 0:
        tail.check(variable)
    return values


def _xarray_attributes(variable: "xarray.Variable") -> dict[str, Any]:
    """Decoding moves some attributes away, and leaves the valid range in packed units."""
    encoding = variable.encoding
    moved = {
        key: encoding[key] for key in encoding.keys() & {"coordinates", "grid_mapping", "bounds"}
    }
    attributes = {
        key: value for key, value in (moved | variable.attrs).items() if value is not None
    }
    if "scale_factor" in encoding or "add_offset" in encoding:
        scale, offset = encoding.get("scale_factor", 1), encoding.get("add_offset", 0)
        ends = attributes.get("valid_min", -np.inf), attributes.get("valid_max", np.inf)
        given = np.hstack([attributes[key] for key in _RANGES & attributes.keys()] or [""])
        if _is_packed(given, np.dtype(encoding.get("dtype", float)), scale, offset):
            widened = np.add(attributes.get("valid_range", ends), [-0.5, 0.5])
            attributes["valid_range"] = np.sort(widened * scale + offset)
    return attributes


def _is_packed(ends: Array, stored: np.dtype[Any], scale: float, offset: float) -> bool:
    """CF wants a valid range packed. One of floats is unpacked, unless it can only be packed."""
    if ends.dtype.kind != "f" or stored.kind not in "iu":
        return ends.dtype.kind in "iu" or ends.dtype == stored
    most = np.iinfo(stored).max
    fits_unpacked = (np.abs(ends - offset) <= abs(scale) * (most + 1)).all()
    return not fits_unpacked and not (ends % 1).any() and most / 128 < np.abs(ends).max() <= most


def _from_xarray(variable: "xarray.Variable", at: Index) -> Array:
    return variable.isel(at, missing_dims="ignore").to_numpy()
