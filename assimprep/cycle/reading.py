"""Find and read the inputs of a run, and warn of all that is amiss with them."""

import logging
from collections.abc import Iterable, Iterator
from datetime import datetime

import numpy as np

from assimprep.cells import WindCells
from assimprep.config.settings import Settings
from assimprep.cycle.context import UNMATCHED, input_faults
from assimprep.errors import InputError, UsageError
from assimprep.formats.exports.registry import FORMATS
from assimprep.formats.files import Skip
from assimprep.formats.winds.reading import read_files
from assimprep.formats.winds.records import PLAIN, EarlyScreening, InputRecord, Inputs, ReadOptions
from assimprep.instruments import SATELLITES, UNNAMED, Instrument, satellite_name
from assimprep.runtime.console import progress_bar
from assimprep.runtime.paths import Span, escaped, find_files, why_out_of_reach
from assimprep.sphere import wrap_longitude

log = logging.getLogger(__name__)

NO_WINDS = "no cell has a wind: it is all land and ice, or a level-1 file, which needs &retrieval"

IN_MEMORY = "<in memory>"


def read_inputs(
    settings: Settings, workers: int | None = None, *, drop_rejected: bool = False
) -> Inputs:
    """Read the products that the settings name.

    With ``drop_rejected``, the cells that no output needs are counted and not held.
    """
    with_radar, given, screening = settings.retrieval.enabled, settings.input, None
    if drop_rejected and settings.output.keep != "all":
        windless_too = with_radar or settings.output.report
        screening = EarlyScreening(
            *settings.window, settings.cycle.edges, windless_too, settings.region.area
        )
    preload = ("netCDF4",) if drop_rejected else ()
    options = ReadOptions(
        workers,
        given.timeout,
        with_radar,
        given.windrad_band,
        screening,
        preload,
        given.bufr_decoder,
    )
    return read_winds(given.files, settings.span, options)


def read_winds(
    patterns: Iterable[str],
    date: Span | datetime | None = None,
    options: ReadOptions = PLAIN,
    *,
    whole: bool = False,
) -> Inputs:
    """Read what can be read, and warn of the rest. If it must be ``whole``, that is an error."""
    paths, unmatched = find_files(patterns, date)
    unread = {str(path): Skip(cause) for path in paths if (cause := why_out_of_reach(path))}
    inputs = read_files([path for path in paths if str(path) not in unread], options)
    unread |= dict.fromkeys(unmatched, UNMATCHED)
    inputs.records.extend(InputRecord(x, None, 0, 0, 0, [skip], {}) for x, skip in unread.items())
    if whole and (skips := _skips(inputs.records)):
        raise InputError(skips[0])
    files = [record for record in inputs.records if record.skipped[:1] != [UNMATCHED]]
    if files and not any(record.format for record in files):
        raise InputError("\n  ".join(["no input could be read", *_skips(files)]))
    for fault in input_faults(inputs.records):
        log.warning("%s", fault)
    for record in inputs.records:
        for note in record.notes:
            log.warning("%s: %s", escaped(record.path), note)
    _warn_of_unlisted_satellites(inputs.cells)
    return inputs


def in_memory(cells: WindCells) -> Inputs:
    """Take a caller's cells as the one input."""
    cells = cells.replace(longitude=wrap_longitude(cells.longitude))
    _warn_of_unlisted_satellites(cells)
    winds = int(np.count_nonzero(cells.selected >= 0))
    return Inputs(cells, [InputRecord(IN_MEMORY, "WindCells", 0, len(cells), winds, [], {})])


def each_result(patterns: Iterable[str]) -> Iterator[tuple[WindCells, InputRecord]]:
    """Read result files one at a time, since together they may not fit in memory."""
    paths, unmatched = find_files(patterns, None)
    for pattern in unmatched:
        raise InputError(f"{pattern}: no file matches it")
    # A pattern such as *.nc is meant for the results, and catches their IODA files too.
    paths = [path for path in paths if not path.name.endswith(FORMATS["ioda"].suffix)] or paths
    with progress_bar("reading", len(set(paths)), "file") as advance:
        for path in dict.fromkeys(paths):
            cells, [record], *_ = read_files([path])
            for skip in _skips([record]):
                raise InputError(skip)
            require_result(record)
            yield cells, record
            advance(1)


def require_result(record: InputRecord) -> None:
    """Refuse a product where one of our own files is needed."""
    if not record.attributes:
        raise UsageError(
            f"{record.path} is {record.format}, not a result file: "
            "`assimprep derive` or `assimprep run` makes one from it"
        )


def _warn_of_unlisted_satellites(cells: WindCells) -> None:
    unlisted = ~np.isin(cells.satellite, list(SATELLITES))
    for satellite in sorted(set(cells.satellite[unlisted].tolist())):
        kinds = sorted(set(cells.instrument[cells.satellite == satellite].tolist()))
        name = satellite_name(satellite)
        log.warning(
            "%s, so it is treated as %s. &instrument name = '%s' gives it settings of its own",
            "a file does not name its satellite"
            if name == UNNAMED
            else f"satellite {name} is unknown to assimprep",
            " or ".join(Instrument(kind).label for kind in kinds),
            name,
        )


def _skips(records: Iterable[InputRecord]) -> list[str]:
    return [f"{record.path}: {skip}" for record in records for skip in record.skipped]
