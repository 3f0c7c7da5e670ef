"""Write the files of a cycle that has been processed."""

import logging
from collections.abc import Collection
from datetime import datetime
from functools import partial
from pathlib import Path
from typing import Any

import msgspec
import numpy as np

from assimprep.cells import WindCells, data_order, in_play
from assimprep.config.rendering import as_namelist
from assimprep.conventions.times import parse_date
from assimprep.cycle import reruns, states
from assimprep.cycle.processing import Outcome
from assimprep.errors import UsageError
from assimprep.formats.exports.delivery import Delivery
from assimprep.formats.exports.registry import RESULT, LeftOut, output_format, writers_for
from assimprep.formats.stored import statistics_file
from assimprep.instruments import satellite_number
from assimprep.runtime.paths import escaped
from assimprep.runtime.publishing import Writer, publish

log = logging.getLogger(__name__)

_NEED_NO_DATE = {RESULT, "bufr", "csv", "dart", "ioda", "little_r", "wrfda"}


def write(
    outcome: Outcome,
    result: Path | None = None,
    force: bool = False,
    format: str = RESULT,
    start: reruns.Start | None = None,
) -> list[Path]:
    """Write the cycle's files, all or none, the statistics last.

    ``result`` renames the result file, and ``format`` puts another format in its place.

    What the analysis does not wait for comes after: any adaptive state, and the report. Without
    ``force``, a result is not replaced by one that is poorer for lost input.
    """
    settings = outcome.context.settings
    satellites = map(satellite_number, settings.output.ioda_satellites)
    left_out: LeftOut = {}
    formats = [format, *(each for each in settings.output.formats if each != RESULT)]
    writers = writers_for(delivery_of(outcome), formats, satellites, left_out)
    usual_name = next(iter(writers))
    result = result or settings.directory / usual_name
    writers = {result.name: writers.pop(usual_name), **writers}
    _warn_of_leftovers(result, writers)
    outcome.statistics["left_out"] = left_out  # filled as the other files are written
    statistics = outcome.statistics | {"outputs": list(writers)}
    if own := states.claim_states(result, outcome.context.learnt, settings):
        statistics["adaptive_states"] = own
    record = msgspec.structs.replace(
        outcome.sources,
        matched=start and start.matched,
        calibrations=start.calibrations if start else {},
    )
    statistics["provenance"] = msgspec.to_builtins(record)
    last = statistics_file.beside(result).name
    writers = {name: partial(_measured, write, name, statistics) for name, write in writers.items()}
    writers[last] = partial(statistics_file.write, statistics)
    check = partial(reruns.check_replacement, result, statistics, settings, start)
    written = publish(result.parent, writers, tuple if force else check)
    written += states.write_states(outcome.context.learnt, own, settings)
    return written + _write_report(outcome, result) if settings.output.report else written


def _measured(write: Writer, name: str, statistics: dict[str, Any], path: Path) -> None:
    write(path)
    statistics["provenance"].setdefault("sizes", {})[name] = path.stat().st_size


def delivery_of(outcome: Outcome) -> Delivery:
    """Return what the writers are handed of a cycle."""
    settings, cells = outcome.context.settings, outcome.cells
    if settings.output.keep == "selected":
        cells = cells[in_play(cells)]
    attributes = {
        "settings": as_namelist(settings),
        "kept": "selected" if outcome.lacks_rejected else settings.output.keep,
        **outcome.context.findings.attributes(),
        "statistics": statistics_file.as_attribute(outcome.statistics),
    }
    attributes = {name: escaped(text) for name, text in attributes.items()}
    reach, options = settings.cycle.reach, settings.output.options
    return Delivery(cells[data_order(cells)], settings.date, attributes, max(reach), options, reach)


def _warn_of_leftovers(result: Path, rewritten: Collection[str]) -> None:
    for name in statistics_file.stored_beside(result).get("outputs", []):
        if name not in rewritten and (result.parent / name).exists():
            log.warning("%s is from an earlier run, and is not written again", result.parent / name)


def _write_report(outcome: Outcome, result: Path) -> list[Path]:
    from assimprep.monitoring.report import Latest, page

    latest = Latest(outcome.cells, outcome.statistics, result.name)
    name = result.name.removesuffix(".nc") + ".html"
    return publish(result.parent, {name: lambda path: path.write_bytes(page(latest))})


def bare_delivery(cells: WindCells, date: object, format: str) -> Delivery:
    """Without a date, the window is one that holds all the cells."""
    if date is not None:
        try:
            return Delivery(cells, parse_date(date))
        except ValueError as error:
            raise UsageError(f"date: {error}") from None
    if format not in _NEED_NO_DATE:
        output_format(format)  # an unknown name is the greater mistake
        raise UsageError(f"date: the format '{format}' depends on the analysis time, so give it")
    times = cells.time[~np.isnat(cells.time)]
    if not len(times):
        return Delivery(cells, datetime(1970, 1, 1))
    half = (times.max() - times.min()) / 2
    middle = (times.min() + half).astype("M8[h]")
    return Delivery(cells, middle.item(), half_window=int(half / np.timedelta64(1, "m")) + 62)
