"""Open model files by their content, and work on their fields in a guarded process."""

import gzip
import mmap
import os
import re
import tempfile
import warnings
import zlib
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from importlib.util import find_spec
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal, NamedTuple, TypeVar

from assimprep.background.catalogue import Catalogue, Request
from assimprep.background.fields import Field
from assimprep.errors import InputError, abridged, cause_of, install_advice
from assimprep.formats.files import GZIP, is_netcdf
from assimprep.formats.model.positions import GridCache
from assimprep.runtime import limits
from assimprep.runtime.paths import why_out_of_reach
from assimprep.runtime.termination import SCRATCH_PREFIX
from assimprep.runtime.workers import Failure, run_guarded

if TYPE_CHECKING:
    import xarray

Answer = TypeVar("Answer")

NOT_A_MODEL = "it holds no GRIB, and is not NetCDF or Zarr"

_GRIB = re.compile(rb"GRIB[\0-\xff]{3}[\1\2]")
_SIDE_FILE = r".*\.(idx|index|inv|ctl|gbx\d*|ncx\d*|md5|sha\d*|json|xml|log|txt|part|partial|tmp)"
_MODEL_FILE = r".*\.(gri?b\d?|nc\d?|cdf|zarr)(\.gz)?"
_HEAD = 2**16


def with_files(
    paths: Sequence[Path],
    request: Request,
    works: Sequence[Callable[[Catalogue], Answer]],
    timeout: float,
) -> list[Answer]:
    """Give what each work makes of the files' fields. They run at once, and must pickle."""
    with tempfile.TemporaryDirectory(prefix=SCRATCH_PREFIX) as scratch:
        plain = {str(path): _unzipped(path, Path(scratch, str(n))) for n, path in enumerate(paths)}
        _prepare_for(plain.values())
        tasks = [_Work(plain, request, work) for work in works]
        answers = dict(run_guarded(tasks, len(tasks), timeout))
    for answer in map(answers.get, tasks):
        if isinstance(answer, Failure):
            named = answer.cause.startswith(tuple(plain))
            raise InputError(answer.cause if named else f"{abridged(plain, 5)}: {answer.cause}")
    return [answers[task] for task in tasks]


@contextmanager
def of_files(files: Mapping[str, Path], request: Request) -> Iterator[Catalogue]:
    """List the fields of unzipped files, each given under its name for people, in this process."""
    places = GridCache()
    with ExitStack() as opened:
        listed = [_fields(path, name, request, places, opened) for name, path in files.items()]
        yield _catalogue([field for fields in listed for field in fields], request, files)


def of_dataset(dataset: "xarray.Dataset", name: str, request: Request) -> Catalogue:
    """List a dataset's fields, by the rules for a NetCDF file."""
    return _catalogue(_xarray_fields(dataset, name, request, GridCache()), request, [name])


@dataclass(frozen=True, eq=False)
class _Work:
    files: dict[str, Path]
    request: Request
    work: Callable[[Catalogue], Any]

    @property
    def size(self) -> int:
        # The work grows with the cells too, so even a small file earns time and memory.
        return 2**28 + sum(path.stat().st_size for path in self.files.values())

    def __call__(self) -> Any:
        with of_files(self.files, self.request) as catalogue:
            return self.work(catalogue)

    def split(self) -> list["_Work"]:
        return []


def _fields(
    path: Path, name: str, request: Request, places: GridCache, opened: ExitStack
) -> list[Field]:
    kind = kind_of(path)
    if kind == "GRIB":
        from assimprep.formats.model import grib

        return list(grib.fields_in(path, name, places))
    if kind == "NetCDF":
        return _netcdf_fields(path, name, request, places, opened)
    if kind == "Zarr":
        return _xarray_fields(_zarr(path), name, request, places)
    raise InputError(f"{name}: {NOT_A_MODEL}")


def _catalogue(fields: list[Field], request: Request, names: Iterable[str]) -> Catalogue:
    if not fields:
        raise InputError(
            f"{abridged(names, 5)}: it holds no field on latitudes and longitudes or a map"
        )
    return Catalogue(fields, request)


def _netcdf_fields(
    path: Path, name: str, request: Request, places: GridCache, opened: ExitStack
) -> list[Field]:
    from assimprep.formats.model import cf_fields, source
    from assimprep.formats.netcdf import open_dataset

    try:
        dataset = opened.enter_context(open_dataset(path))
        return cf_fields.fields_in(source.of_netcdf(dataset, name), request, places)
    except InputError as error:
        raise InputError(f"{name}: {error}") from error


def _xarray_fields(
    dataset: "xarray.Dataset", name: str, request: Request, places: GridCache
) -> list[Field]:
    from assimprep.formats.model import cf_fields, source

    return cf_fields.fields_in(source.of_xarray(dataset, name), request, places)


def _zarr(path: Path) -> "xarray.Dataset":
    if not (find_spec("xarray") and find_spec("zarr")):
        raise InputError(f"{path}: to read Zarr, {install_advice('zarr')}")
    import xarray

    with warnings.catch_warnings(action="ignore"):  # that its metadata are not consolidated
        return xarray.open_zarr(path, chunks=None, decode_times=False, decode_timedelta=False)


def _prepare_for(paths: Iterable[Path]) -> None:
    starts = [_start(path) for path in paths if path.is_file()]
    for edition in {each[-1] for each in starts if each.startswith(b"GRIB")} & {1, 2}:
        from assimprep.formats.model import grib

        grib.load_tables(edition)


def _start(path: Path) -> bytes:
    with path.open("rb") as file:
        return file.read(8)


def _unzipped(path: Path, scratch: Path) -> Path:
    try:
        if not path.is_file() or not _start(path).startswith(GZIP):
            return path
        with gzip.open(path) as source, scratch.open("wb") as target:
            while chunk := source.read(2**20):
                if target.write(chunk) and target.tell() > limits.FILE_BYTES:
                    limit = f"{limits.FILE_BYTES >> 20:,} MiB"
                    raise InputError(f"{path}: it is over the limit of {limit}: unzip it first")
    except (OSError, EOFError, zlib.error) as error:
        raise InputError(f"{path}: it cannot be read ({cause_of(error)})") from error
    return scratch


Kind = Literal["GRIB", "NetCDF", "Zarr"]


class Sorted(NamedTuple):
    """What the background's patterns matched."""

    model: list[Path]
    broken: list[Path]
    """Named as the model's files are, but holding something else, such as a server's error."""
    beside: list[Path]


def kind_of(path: Path) -> Kind | None:
    """Tell a file's format, gzipped or not."""
    if path.is_dir():
        if not os.access(path, os.R_OK | os.X_OK):
            raise InputError(f"{path}: {why_out_of_reach(path)}")
        return "Zarr"  # the only open folder that ``find_files`` gives
    try:
        if path.exists() and not path.is_file():
            return None
        with path.open("rb") as file:
            head = file.read(_HEAD)
            if head.startswith(GZIP):
                with gzip.open(path) as unzipped:
                    head = unzipped.read(_HEAD)
            elif len(head) == _HEAD and not is_netcdf(head) and not _GRIB.search(head):
                with (
                    suppress(ValueError),
                    mmap.mmap(file.fileno(), 0, prot=mmap.PROT_READ) as whole,
                ):
                    return "GRIB" if _GRIB.search(whole) else None
    except (OSError, EOFError, zlib.error) as error:
        raise InputError(f"{path}: it cannot be read ({cause_of(error)})") from error
    return "NetCDF" if is_netcdf(head) else "GRIB" if _GRIB.search(head) else None


def sort_out(paths: Sequence[Path], named: Collection[Path]) -> Sorted:
    """Set aside what is no model file, unless the user ``named`` it."""
    found = Sorted([], [], [])
    others: list[Path] = []
    for path in paths:
        if path not in named and re.fullmatch(_SIDE_FILE, path.name, re.IGNORECASE):
            found.beside.append(path)
        else:
            (found.model if path in named or kind_of(path) else others).append(path)
    series = {_without_numbers(path) for path in found.model}
    for path in others:
        alike = _without_numbers(path) in series or re.fullmatch(_MODEL_FILE, path.name)
        (found.broken if alike else found.beside).append(path)
    return found


def _without_numbers(path: Path) -> str:
    return re.sub(r"\d+", "0", path.name)
