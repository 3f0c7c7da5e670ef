"""Open model files by their content, and work on their fields in a guarded process."""

import mmap
import os
import re
import warnings
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from contextlib import ExitStack, closing, contextmanager, suppress
from dataclasses import dataclass
from importlib.util import find_spec
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal, NamedTuple, TypeVar

from assimprep.background.catalogue import Catalogue, FieldRequest
from assimprep.background.fields import Field
from assimprep.errors import InputError, abridged, install_advice
from assimprep.formats.files import head_of, is_netcdf, naming, unreadable_as_error
from assimprep.formats.model.positions import GridCache
from assimprep.formats.packing import Scratch, files_in
from assimprep.runtime.paths import ZARR_MARKS, why_out_of_reach
from assimprep.runtime.workers import Failure, run_guarded

if TYPE_CHECKING:
    import xarray

Answer = TypeVar("Answer")

NOT_A_MODEL = "it holds no GRIB, and is not NetCDF or Zarr"

_GRIB = re.compile(rb"GRIB[\0-\xff]{3}[\1\2]")
_SIDE_FILE = (
    r".*\.(idx|index|inv|ctl|gbx\d*|ncx\d*|md5|sha\d*|json|xml|log|txt|part|partial|tmp"
    r"|xlsx|docx|pptx|od[stp])"
)
_MODEL_FILE = r".*\.(gri?b\d?|nc\d?|cdf|zarr)(\.(gz|bz2|xz|zip))?"


class ModelFiles(NamedTuple):
    """What the background's patterns matched."""

    model: dict[str, Path]
    """Unpacked, each under its name for people."""
    broken: list[Path]
    """Named as the model's files are, but holding something else, such as a server's error."""
    beside: list[Path]


@contextmanager
def model_files(paths: Sequence[Path], named: Collection[Path]) -> Iterator[ModelFiles]:
    """Unpack the files, and set aside those that are no model's, unless the user ``named`` them."""
    found, others = ModelFiles({}, [], []), []
    with ExitStack() as opened:
        scratch = opened.enter_context(closing(Scratch()))
        for path in paths:
            if path not in named and re.fullmatch(_SIDE_FILE, path.name, re.IGNORECASE):
                found.beside.append(path)
                continue
            members = _unpacked(path, opened, scratch)
            with naming(path), unreadable_as_error():
                own = {str(name): each for name, each in members.items() if kind_of(each)}
            if not own and path in named:
                raise InputError(f"{path}: {NOT_A_MODEL}")
            found.model.update(own)
            others += [name for name in members or [path] if str(name) not in own]
        series = {_without_numbers(Path(name)) for name in found.model}
        for path in others:
            alike = _without_numbers(path) in series or re.fullmatch(_MODEL_FILE, path.name)
            (found.broken if alike else found.beside).append(path)
        yield found


def with_fields(
    files: dict[str, Path],
    request: FieldRequest,
    works: Sequence[Callable[[Catalogue], Answer]],
    timeout: float,
) -> list[Answer]:
    """Return what each work makes of the files' fields. They run at once, and must pickle."""
    for edition in {_grib_edition(path) for path in files.values() if kind_of(path) == "GRIB"}:
        from assimprep.formats.model import grib

        grib.load_tables(edition)
    tasks = [_Work(files, request, work) for work in works]
    answers = dict(run_guarded(tasks, len(tasks), timeout))
    for answer in map(answers.get, tasks):
        if isinstance(answer, Failure):
            named = answer.cause.startswith(tuple(files))
            raise InputError(answer.cause if named else f"{abridged(files, 5)}: {answer.cause}")
    return [answers[task] for task in tasks]


@contextmanager
def of_files(files: Mapping[str, Path], request: FieldRequest) -> Iterator[Catalogue]:
    """List the fields of unpacked files, each given under its name for people, in this process."""
    grids = GridCache()
    with ExitStack() as opened:
        listed = [_fields(path, name, request, grids, opened) for name, path in files.items()]
        yield _catalogue([field for fields in listed for field in fields], request, files)


def of_dataset(dataset: "xarray.Dataset", name: str, request: FieldRequest) -> Catalogue:
    """List a dataset's fields, by the rules for a NetCDF file."""
    return _catalogue(_xarray_fields(dataset, name, request, GridCache()), request, [name])


@dataclass(frozen=True, eq=False)
class _Work:
    files: dict[str, Path]
    request: FieldRequest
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
    path: Path, name: str, request: FieldRequest, grids: GridCache, opened: ExitStack
) -> list[Field]:
    kind = kind_of(path)
    if kind == "GRIB":
        from assimprep.formats.model import grib

        return list(grib.fields_in(path, name, grids))
    if kind == "NetCDF":
        return _netcdf_fields(path, name, request, grids, opened)
    if kind == "Zarr":
        return _xarray_fields(_zarr(path), name, request, grids)
    raise InputError(f"{name}: {NOT_A_MODEL}")


def _catalogue(fields: list[Field], request: FieldRequest, names: Iterable[str]) -> Catalogue:
    if not fields:
        raise InputError(
            f"{abridged(names, 5)}: it holds no field on latitudes and longitudes or a map"
        )
    return Catalogue(fields, request)


def _netcdf_fields(
    path: Path, name: str, request: FieldRequest, grids: GridCache, opened: ExitStack
) -> list[Field]:
    from assimprep.formats.model import cf_fields
    from assimprep.formats.netcdf import open_dataset

    with naming(name):
        return cf_fields.fields_in(opened.enter_context(open_dataset(path, name)), request, grids)


def _xarray_fields(
    dataset: "xarray.Dataset", name: str, request: FieldRequest, grids: GridCache
) -> list[Field]:
    from assimprep.formats.model import cf_fields
    from assimprep.formats.netcdf import of_xarray

    return cf_fields.fields_in(of_xarray(dataset, name), request, grids)


def _zarr(path: Path) -> "xarray.Dataset":
    if not (find_spec("xarray") and find_spec("zarr")):
        raise InputError(f"{path}: to read Zarr, {install_advice('zarr')}")
    import xarray

    with warnings.catch_warnings(action="ignore"):  # that its metadata are not consolidated
        return xarray.open_zarr(path, chunks=None, decode_times=False, decode_timedelta=False)


Kind = Literal["GRIB", "NetCDF", "Zarr"]


def kind_of(source: Path) -> Kind | None:
    """Return the format of a file that is not packed."""
    if source.is_dir():
        return "Zarr"  # the only open folder that ``find_files`` gives
    if is_netcdf(head_of(source)):
        return "NetCDF"
    return "GRIB" if _grib_edition(source) else None


def _grib_edition(source: Path) -> int | None:
    """GRIB may follow a header of any length."""
    with (
        suppress(ValueError),  # of an empty file
        source.open("rb") as file,
        mmap.mmap(file.fileno(), 0, prot=mmap.PROT_READ) as content,
    ):
        return found[0][-1] if (found := _GRIB.search(content)) else None
    return None


def _unpacked(path: Path, opened: ExitStack, scratch: Scratch) -> dict[Path, Path]:
    """Return the files in a file, each on disk. Those of a Zarr store make one folder."""
    if path.is_dir():
        if not os.access(path, os.R_OK | os.X_OK):
            raise InputError(f"{path}: {why_out_of_reach(path)}")
        return {path: path}
    if path.exists() and not path.is_file():
        return {}
    found = opened.enter_context(files_in(path))
    with naming(path):
        on_disk = {name: scratch.path_of(source) for name, source in found.items()}
        stores = [name.parent for name in found if name.name in ZARR_MARKS]
        return {path: scratch.folder_of(on_disk, min(stores))} if stores else on_disk


def _without_numbers(path: Path) -> str:
    return re.sub(r"\d+", "0", path.name)
