"""Find and read the inputs of a run, and warn of all that is amiss with them."""

import logging
from collections.abc import Iterable, Iterator
from datetime import datetime

import numpy as np

from assimprep.cells import WindCells
from assimprep.cycle.context import UNMATCHED, input_faults
from assimprep.errors import InputError, UsageError
from assimprep.formats.exports.registry import FORMATS
from assimprep.formats.winds.reading import read_files
from assimprep.formats.winds.records import PLAIN, Ingested, InputRecord, Request, Skip
from assimprep.instruments import SATELLITES, UNNAMED, Instrument, satellite_name
from assimprep.runtime.console import progress_bar
from assimprep.runtime.paths import Span, find_files, why_out_of_reach
from assimprep.sphere import wrap_longitude

log = logging.getLogger(__name__)

NO_WINDS = "no cell has a wind: it is all land and ice, or a level-1 file, which needs &retrieval"

IN_MEMORY = "<in memory>"


def ingest(
    patterns: Iterable[str], date: Span | datetime | None = None, request: Request = PLAIN
) -> Ingested:
    """Read what can be read. It is an error if there are files and none can."""
    inputs = _read(patterns, date, request)
    files = [record for record in inputs.records if record.skipped[:1] != [UNMATCHED]]
    if files and not any(record.format for record in files):
        raise InputError("\n  ".join(["no input could be read", *skips(files)]))
    for fault in input_faults(inputs.records):
        log.warning("%s", fault)
    for record in inputs.records:
        for note in record.notes:
            log.warning("%s: %s", record.path, note)
    _warn_of_unlisted_satellites(inputs.cells)
    return inputs


def ingest_whole(
    patterns: Iterable[str], date: Span | datetime | None = None, request: Request = PLAIN
) -> Ingested:
    """Read files of which nothing may be missing, such as our own results."""
    inputs = _read(patterns, date, request)
    for skip in skips(inputs.records):
        raise InputError(skip)
    return inputs


def in_memory(cells: WindCells) -> Ingested:
    """Take a caller's cells as the one input."""
    cells = cells.replace(longitude=wrap_longitude(cells.longitude))
    _warn_of_unlisted_satellites(cells)
    winds = int(np.count_nonzero(cells.selected >= 0))
    return Ingested(cells, [InputRecord(IN_MEMORY, "WindCells", 0, len(cells), winds, [], {})])


def each_result(patterns: Iterable[str]) -> Iterator[tuple[WindCells, InputRecord]]:
    """Read result files one at a time, since together they may not fit in memory."""
    paths, unmatched = find_files(patterns, None)
    for pattern in unmatched:
        raise InputError(f"{pattern}: no file matches it")
    # A pattern such as *.nc is meant for the results, and catches their IODA files too.
    paths = [path for path in paths if not path.name.endswith(FORMATS["ioda"].suffix)] or paths
    with progress_bar("reading", len(set(paths)), "file") as advance:
        for path in dict.fromkeys(paths):
            cells, [record], _ = ingest_whole([str(path)])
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


def skips(records: Iterable[InputRecord]) -> list[str]:
    """List all that was skipped, each with its file."""
    return [f"{record.path}: {skip}" for record in records for skip in record.skipped]


def _read(patterns: Iterable[str], date: Span | datetime | None, request: Request) -> Ingested:
    paths, unmatched = find_files(patterns, date)
    unread = {str(path): Skip(cause) for path in paths if (cause := why_out_of_reach(path))}
    paths = [path for path in paths if str(path) not in unread]
    unread |= dict.fromkeys(unmatched, UNMATCHED)
    cells, records, radar = read_files(paths, request)
    absent = [InputRecord(name, None, 0, 0, 0, [skip], {}) for name, skip in unread.items()]
    return Ingested(cells, records + absent, radar)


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
