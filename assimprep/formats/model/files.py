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

import numpy as np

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
    broken: dict[str, str]
    """Named as the model's files are, but damaged or holding something else, with the error."""
    beside: list[Path]


@contextmanager
def model_files(paths: Sequence[Path], named: Collection[Path]) -> Iterator[ModelFiles]:
    """Unpack the files, and set aside those that are no model's, unless the user ``named`` them."""
    found, others = ModelFiles({}, {}, []), dict[Path, bool]()
    with ExitStack() as opened:
        scratch = opened.enter_context(closing(Scratch()))
        for path in paths:
            if path not in named and re.fullmatch(_SIDE_FILE, path.name, re.IGNORECASE):
                found.beside.append(path)
                continue
            try:
                members = _unpacked(path, opened, scratch)
                with naming(path), unreadable_as_error():
                    own = {str(name): each for name, each in members.items() if kind_of(each)}
            except InputError as error:
                found.broken[str(path)] = str(error)
                continue
            found.model.update(own)
            others |= {x: path in named and not own for x in members or [path] if str(x) not in own}
        series = {_without_numbers(Path(name)) for name in found.model}
        for path, is_named in others.items():
            if is_named or _without_numbers(path) in series or re.fullmatch(_MODEL_FILE, path.name):
                found.broken[str(path)] = f"{path}: {NOT_A_MODEL}"
            else:
                found.beside.append(path)
        yield found


class Usage(NamedTuple):
    """What became of the files."""

    times: dict[str, list[str]]
    """The valid time of each field that was used, by file."""
    wind_times: set[np.datetime64]
    forecast: str
    """The latest start among those fields."""
    missed: list[str]
    """The errors of damaged files that may have been needed."""
    passed_over: list[str]
    """Those of the others."""


def with_fields(
    files: ModelFiles,
    request: FieldRequest,
    works: Sequence[Callable[[Catalogue], Answer]],
    timeout: float,
) -> tuple[list[Answer], Usage]:
    """Return what each work makes of the files' fields. They run at once, and must pickle."""
    if not files.model:
        raise InputError("; ".join(files.broken.values()))
    for edition in {_grib_edition(x) for x in files.model.values() if kind_of(x) == "GRIB"}:
        from assimprep.formats.model import grib

        grib.load_tables(edition)
    tasks = [_Work(files, request, work) for work in works]
    outcomes = dict(run_guarded(tasks, len(tasks), timeout))
    for outcome in map(outcomes.get, tasks):
        if isinstance(outcome, Failure):
            named = outcome.cause.startswith((*files.model, *files.broken))
            raise InputError(
                outcome.cause if named else f"{abridged(files.model, 5)}: {outcome.cause}"
            )
    return [outcomes[task][0] for task in tasks], outcomes[tasks[0]][1]


@contextmanager
def of_files(
    files: Mapping[str, Path], request: FieldRequest, broken: dict[str, str] | None = None
) -> Iterator[Catalogue]:
    """List the fields of unpacked files, each given under its name for people, in this process.

    A damaged file gives the fields before its damage, and its error goes into ``broken``.
    """
    grids, fields, broken = GridCache(), list[Field](), {} if broken is None else broken
    with ExitStack() as opened:
        for name, path in files.items():
            try:
                fields.extend(_fields(path, name, request, grids, opened))
            except InputError as error:
                broken[name] = str(error)
        try:
            yield _catalogue(fields, request, files)
        except InputError as error:
            later = [str(error)] if fields else []
            raise InputError(". So ".join([*broken.values(), *later]) or str(error)) from error


def _usage(catalogue: Catalogue, broken: Mapping[str, str]) -> Usage:
    starts = (str(each.start) for each in catalogue.used if each.start is not None)
    usage = Usage({}, catalogue.wind_times, max(starts, default=""), [], [])
    for field in sorted(catalogue.used, key=lambda each: (each.file, str(each.time))):
        usage.times.setdefault(field.file, []).append(str(field.time))
    for name, error in broken.items():
        (usage.missed if _may_be_needed(name, catalogue) else usage.passed_over).append(error)
    return usage


def _may_be_needed(name: str, catalogue: Catalogue) -> bool:
    """A damaged file is spared only if its place in a series shows it to be for other times."""
    window, used = catalogue.request.window, catalogue.used
    if window is None or catalogue.lacks_something or len({each.member for each in used}) > 1:
        return True
    series = _without_numbers(Path(name))
    alike = [
        x
        for x in catalogue.fields
        if _without_numbers(Path(x.file)) == series and x.time is not None
    ]
    needed = [each.time for each in alike if each in used and each.time is not None]
    if not needed or min(needed) > window[0] or max(needed) < window[1]:
        return True
    own = np.array([each.time for each in alike if each.file == name], "M8[s]")
    steps = np.diff(own)[np.diff(own) != 0]
    if len(steps):  # it breaks off, and what is lost comes later only if it keeps to its steps
        return bool(own[-1] <= max(needed) or (steps != steps[0]).any() or steps[0] < 0)
    in_order = sorted((_numbers_in(each.file), each.time) for each in alike)
    numbers = [_numbers_in(name), *(each for each, _ in in_order)]
    if (
        len({*map(len, numbers)}) > 1
        or sum(len({*each}) > 1 for each in zip(*numbers, strict=True)) > 1
    ):
        return True
    if (np.diff(np.array([time for _, time in in_order], "M8[s]")) < 0).any():
        return True
    of_needed = [each for each, time in in_order if time in needed]
    return of_needed[0] <= numbers[0] <= of_needed[-1]


def _numbers_in(name: str) -> list[int]:
    return [*map(int, re.findall(r"\d+", name))]


def of_dataset(dataset: "xarray.Dataset", name: str, request: FieldRequest) -> Catalogue:
    """List a dataset's fields, by the rules for a NetCDF file."""
    return _catalogue(_xarray_fields(dataset, name, request, GridCache()), request, [name])


@dataclass(frozen=True, eq=False)
class _Work:
    files: ModelFiles
    request: FieldRequest
    work: Callable[[Catalogue], Any]

    @property
    def size(self) -> int:
        # The work grows with the cells too, so even a small file earns time and memory.
        return 2**28 + sum(path.stat().st_size for path in self.files.model.values())

    def __call__(self) -> Any:
        broken = dict(self.files.broken)
        with of_files(self.files.model, self.request, broken) as catalogue:
            return self.work(catalogue), _usage(catalogue, broken)

    def split(self) -> list["_Work"]:
        return []


def _fields(
    path: Path, name: str, request: FieldRequest, grids: GridCache, opened: ExitStack
) -> Iterable[Field]:
    kind = kind_of(path)
    if kind == "GRIB":
        from assimprep.formats.model import grib

        return grib.fields_in(path, name, grids)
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
