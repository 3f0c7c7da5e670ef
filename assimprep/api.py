"""The Python front door: read, run and write."""

from __future__ import annotations

import os
from collections.abc import Callable, Collection, Iterable, Mapping
from dataclasses import replace
from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal, NamedTuple, Self, get_args

from numpy.typing import ArrayLike

from assimprep.cells import WindCells, concatenate, data_order, in_play
from assimprep.config.loading import settings_for_call
from assimprep.cycle import processing, writing
from assimprep.cycle.reading import IN_MEMORY, in_memory, read_inputs, read_winds
from assimprep.cycle.writing import bare_delivery
from assimprep.errors import UsageError, suggestion
from assimprep.formats.exports.delivery import Delivery
from assimprep.formats.exports.registry import format_of, write_file
from assimprep.formats.stored import model_function_file
from assimprep.formats.winds.records import Band, ReadOptions
from assimprep.monitoring.summary import summary
from assimprep.radar import Radar, no_radar
from assimprep.retrieval import TabulatedModel

if TYPE_CHECKING:
    import xarray

    from assimprep.formats.buoys.reports import Buoys

PathLike = str | os.PathLike[str]


class _Pair(NamedTuple):
    cells: WindCells
    statistics: dict[str, Any]


class Result(_Pair):
    """What ``run`` gives. It unpacks as ``cells, statistics``."""

    cells: WindCells
    """Every cell that was read, each with its ``status``, in order of time."""
    statistics: dict[str, Any]
    """What the statistics file holds."""

    # What ``write`` needs of the run. A result that is made by hand has the default settings.
    _delivery: Delivery | None = None
    _keep = "selected"

    def _replace(self, **fields: Any) -> Self:
        changed = super()._replace(**fields)
        vars(changed).update(vars(self))
        return changed

    __replace__ = _replace

    def __repr__(self) -> str:
        return summary(self.statistics)


def read(
    paths: PathLike | Iterable[PathLike],
    *,
    workers: int | None = None,
    strict: bool = False,
    windrad_band: Band = "c",
) -> WindCells:
    """Read wind files of any known format, also from compressed files and archives.

    Parameters
    ----------
    paths
        One name or pattern, or several. Files are read in the order of their names.
    workers
        The most decoder processes to start. By default, as many as the job has cores.
    strict
        Raise ``InputError`` for damaged input, which is otherwise skipped with a logged warning.
    windrad_band
        Which winds to take from a WindRAD file: ``'c'``, ``'ku'`` or ``'dual'``.
    """
    if windrad_band not in get_args(Band):
        raise UsageError(f"windrad_band: {suggestion(str(windrad_band), get_args(Band))}")
    options = ReadOptions(workers, windrad_band=windrad_band)
    return read_winds(_names(paths), None, options, whole=strict).cells.replace(_source=None)


def read_radar(
    paths: PathLike | Iterable[PathLike], *, workers: int | None = None
) -> tuple[WindCells, Radar]:
    """Read the cells as ``read`` does, and the radar's measurements with a row for each."""
    inputs = read_winds(_names(paths), None, ReadOptions(workers, with_radar=True))
    return inputs.cells.replace(_source=None), inputs.radar or no_radar(0)


def read_buoys(
    path: PathLike | Iterable[PathLike],
    position: tuple[float, float] | None = None,
    height: float | None = None,
    *,
    stations: PathLike | None = None,
    directions: Literal["from", "towards"] | None = None,
    good_quality: Collection[float] | None = None,
    date_order: Literal["dmy", "mdy"] | None = None,
    ships: bool = False,
) -> Buoys:
    """Read buoy reports as measured: GTS BUFR, NDBC's and PMEL's files, CF series, or a table.

    The result has the columns ``time``, ``latitude``, ``longitude``, ``u``, ``v``, ``height`` and
    ``station``, as ``reports.u`` or ``reports["u"]``. A row with no wind, or a doubtful one, is
    left out with a logged warning. A calm has u = v = 0.

    Parameters
    ----------
    path
        One name or pattern, or several.
    position, height
        Latitude and longitude, and the anemometer's height in metres, where neither the file nor
        ``stations`` gives them. They are never guessed.
    stations
        A table headed station, latitude, longitude and height.
    directions
        For files that do not say. By default a table's are ``'from'``.
    good_quality
        The quality codes of the winds to keep. By default, what each format calls good.
    date_order
        For a table's dates such as 01/02/2024.
    ships
        Whether to use the GTS's reports from ships, whose hulls disturb the wind.
    """
    from assimprep.formats.buoys import reading

    listed = None if stations is None else Path(stations)
    given = reading.checked(position, height, listed, directions, good_quality, date_order, ships)
    return reading.read_buoys(_names(path, "path"), given)


def read_model_function(path: PathLike) -> TabulatedModel:
    """Read one of KNMI's tables, such as CMOD7 or NSCAT-4DS, as a model function."""
    return model_function_file.read(Path(path))


def run(
    namelist: PathLike | Mapping[str, Any],
    files: PathLike | Iterable[PathLike] | WindCells | None = None,
    *,
    date: str | int | datetime | None = None,
    overrides: str | Iterable[str] | Mapping[str, Any] = (),
    background: PathLike | Iterable[PathLike] | xarray.Dataset | None = None,
    checks: Iterable[Callable[[WindCells], ArrayLike]] = (),
    output_dir: PathLike | None = None,
    workers: int | None = None,
    strict: bool = False,
    force: bool = False,
) -> Result:
    """Run the chain for one cycle.

    Parameters
    ----------
    namelist
        A path, the name of a shipped namelist such as ``'msc'``, or the groups as a dict, such
        as ``{'thinning': {'resolution': 50}}``. A group that may repeat takes a list of dicts.
    files
        Cells in memory, or names or patterns, in place of ``&input files``.
    date
        The analysis time in UTC, such as ``'2015070212'``, in place of ``&cycle date``.
    overrides
        Settings as ``--set`` takes them, such as ``'thinning.resolution=50'``, or a dict as for
        ``namelist``, whose keys may be dotted too. None gives a key its default.
    background
        The model's fields as an ``xarray.Dataset``, or names or patterns, in place of
        ``&background files``.
    checks
        Your own checks. Each is given all the cells after the background check and before
        thinning, and gives True for those to reject. They get the status ``own_check``.
    output_dir
        Where to write the cycle's files. Without it nothing is written.
    workers
        As for ``read``.
    strict
        Raise ``InputError`` if the cycle has any fault, after its files are written.
    force
        Replace a result in ``output_dir`` even if it has more winds, from files that have gone.
    """
    if not isinstance(namelist, str | os.PathLike | Mapping):
        raise UsageError(f"namelist must be a name, a path or a dict, not {_type_name(namelist)}")
    changes: list[Any] = [overrides] if isinstance(overrides, str | Mapping) else [*overrides]
    model: Any = background if hasattr(background, "data_vars") else None
    if background is not None:
        names = _names(background, "background") if model is None else [IN_MEMORY]
        changes.append({"background.files": names})
    own_checks = [checks] if callable(checks) else [*checks]
    if not all(map(callable, own_checks)):
        raise UsageError("checks must be functions, each of which takes the cells")
    cells = _cells_among(files)
    paths = [IN_MEMORY] if cells is not None else None if files is None else _names(files, "files")
    settings = settings_for_call(namelist, changes, paths, date, output_dir)
    if cells is not None and settings.retrieval.enabled:
        raise UsageError("files: &retrieval needs the backscatter, so give it paths, not cells")

    inputs = read_inputs(settings, workers) if cells is None else in_memory(cells)
    outcome = processing.process(inputs, settings, workers, model=model, checks=own_checks)
    if output_dir is not None:
        writing.write(outcome, force=force)
    outcome.fail_on_faults(strict)
    result = Result(outcome.cells[data_order(outcome.cells)], outcome.statistics)
    result._delivery = writing.delivery_of(replace(outcome, cells=WindCells()))
    result._keep = settings.output.keep
    return result


def write(
    result: Result | WindCells,
    path: PathLike,
    format: str | None = None,
    *,
    date: str | int | datetime | None = None,
) -> Path:
    """Write one file, whole or not at all, and give its path.

    Parameters
    ----------
    result
        What ``run`` gave, which is written as the command line would write it. Or cells, which
        are written as under ``keep = 'all'``: a file for an analysis takes the selected ones.
    path
        The file to write. Its folder is made if it is absent.
    format
        Any name that ``&output formats`` takes. By default the end of the file's name decides,
        such as ``.nc`` or ``.ioda.nc``.
    date
        The analysis time of bare cells, for a format that depends on it. Their window is 3 hours
        each way.
    """
    format = (format or format_of(Path(path))).lower()
    cells = result.cells if isinstance(result, Result) else result
    if not isinstance(cells, WindCells):
        raise UsageError(f"result must be what run gave, or WindCells, not {_type_name(result)}")
    if not isinstance(result, Result):
        delivery = bare_delivery(cells, date, format)
    elif date is not None:
        raise UsageError("date: a result has its own")
    else:
        delivery = result._delivery or bare_delivery(cells, result.statistics["date"], format)
        delivery = replace(
            delivery, cells=cells if result._keep == "all" else cells[in_play(cells)]
        )
    write_file(delivery, path, format)
    return Path(path)


def _cells_among(files: Any) -> WindCells | None:
    tables = files if isinstance(files, list | tuple) else [files]
    all_tables = tables and all(isinstance(each, WindCells) for each in tables)
    return concatenate(tables) if all_tables else None


def _names(paths: Any, argument: str = "paths") -> list[str]:
    is_table = hasattr(paths, "columns") or hasattr(paths, "dims")  # these iterate over names too
    is_one = is_table or isinstance(paths, str) or not isinstance(paths, Iterable)
    several = [paths] if is_one else [*paths]
    for path in several:
        if not isinstance(path, str | os.PathLike):
            also = {
                "files": ", or WindCells (see its from_winds)",
                "background": ", or an xarray.Dataset",
            }
            raise UsageError(
                f"{argument} must be names or paths{also.get(argument, '')}, not {_type_name(path)}"
            )
    return [os.fspath(path) for path in several]


def _type_name(value: object) -> str:
    return type(value).__name__
