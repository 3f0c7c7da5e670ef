"""One cycle from end to end: read, run the stages, count, write."""

import logging
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from assimprep import chain
from assimprep.calibration.corrections import Calibration
from assimprep.cells import WindCells, data_order, in_play
from assimprep.config.rendering import as_namelist
from assimprep.config.settings import Settings
from assimprep.formats import calibration_file, statistics_file
from assimprep.formats.delivery import Delivery
from assimprep.formats.inputs import Ingested, InputRecord
from assimprep.formats.paths import path_for
from assimprep.formats.publishing import publish
from assimprep.formats.writers import RESULT, writers_for
from assimprep.ingest import NO_WINDS, ingest, ingest_whole, skips
from assimprep.instruments import satellite_number
from assimprep.monitoring.statistics import count_cells
from assimprep.stages.context import Context, Stage
from assimprep.status import Status
from assimprep.version import __version__

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Outcome:
    """A cycle that has been processed and is ready to write."""

    cells: WindCells
    statistics: dict[str, Any]
    context: Context
    skips: list[str]


def read_inputs(settings: Settings, workers: int | None = None, results: bool = False) -> Ingested:
    """Read the files that the settings name. ``results`` must be whole, and need no date."""
    if results:
        date = settings.date if settings.cycle.date else None
        return ingest_whole(settings.input.files, date, workers)
    files, timeout = settings.input.files, settings.input.timeout
    return ingest(files, settings.date, workers, timeout, with_radar=settings.retrieval.enabled)


def process(
    inputs: Ingested,
    settings: Settings,
    workers: int | None = None,
    stages: Sequence[Stage] = chain.RUN,
    attributes: Mapping[str, str] | None = None,
) -> Outcome:
    """Take the cells through the stages, and count what became of them."""
    context = Context(settings, workers, inputs.radar, dict(attributes or {}))
    cells = inputs.cells
    for stage in stages:
        cells = stage(cells, context)
    statistics = {
        "format_version": statistics_file.FORMAT_VERSION,
        "assimprep_version": __version__,
        "date": f"{settings.date:%Y%m%d%H}",
        **count_cells(cells),
        "background_wind": context.attributes.get("background_wind"),
        "nis_thresholds": list(settings.background.nis_levels),
        "corrections": context.attributes.get("corrections", "").splitlines(),
        **context.findings,
        "inputs": [_described(record) for record in inputs.records],
    }
    if not statistics["status"]["selected"]:
        statistics["empty_because"] = _why_empty(cells, settings)
        log.warning("no winds are selected: %s", statistics["empty_because"])
    return Outcome(cells, statistics, context, skips(inputs.records))


def faults(outcome: Outcome, strict: bool) -> list[str]:
    """List what makes a cycle count as failed, though its files are written."""
    strictly = [f"input was skipped, and strict was asked for: {skip}" for skip in outcome.skips]
    return strictly[:1] * strict + [
        "{name} has {winds:,} screened winds, and min_winds is {min_winds:,}".format(**each)
        for each in outcome.statistics.get("shortfalls", [])
    ]


def write(outcome: Outcome, result: Path | None = None) -> list[Path]:
    """Write the cycle's files, all or none, the statistics last. ``result`` renames that file."""
    settings, cells = outcome.context.settings, outcome.cells
    if settings.output.keep == "selected":
        cells = cells[in_play(cells)]
    attributes = {"settings": as_namelist(settings), "kept": settings.output.keep}
    attributes |= outcome.context.attributes
    attributes["statistics"] = statistics_file.as_attribute(outcome.statistics)
    delivery = Delivery(cells[data_order(cells)], settings.date, attributes)
    satellites = map(satellite_number, settings.output.ioda_satellites)
    writers = writers_for(delivery, [RESULT, *settings.output.formats], satellites)
    result = result or settings.directory / next(iter(writers))
    writers = {result.name: writers.pop(next(iter(writers))), **writers}
    statistics = outcome.statistics | {"outputs": list(writers)}
    writers[statistics_file.beside(result).name] = partial(statistics_file.write, statistics)
    states = [_write_state(*each, settings) for each in outcome.context.learnt.items()]
    written = [*publish(result.parent, writers), *states]
    return written + _write_report(outcome, result) if settings.output.report else written


def _write_report(outcome: Outcome, result: Path) -> list[Path]:
    from assimprep.monitoring.report import Latest, page

    latest = Latest(outcome.cells[data_order(outcome.cells)], outcome.statistics, result.name)
    name = result.name.removesuffix(".nc") + ".html"
    return publish(result.parent, {name: lambda path: path.write_bytes(page(latest))})


def _write_state(satellite: str, calibration: Calibration, settings: Settings) -> Path:
    name = calibration_file.state_name(satellite, settings.date)
    directory = path_for(settings.adaptive.directory, None)
    return publish(directory, {name: partial(calibration_file.write, calibration)})[0]


def _described(record: InputRecord) -> dict[str, Any]:
    names = "path", "format", "messages", "cells", "winds"
    return {name: getattr(record, name) for name in names} | {
        "skipped": [*map(asdict, record.skipped)]
    }


def _why_empty(cells: WindCells, settings: Settings) -> str:
    if not len(cells):
        return "the input holds no cells"
    if np.isnan(cells.speed_ambiguity).all():
        return NO_WINDS
    last = [status for status in Status if (cells.status == status).any()][-1]
    if last is Status.OUTSIDE_WINDOW:
        times = cells.time[cells.status == last]
        start, end = settings.window
        return (
            f"the cells are from {times.min()} to {times.max()}, outside the window from {start} "
            f"to {end}. Is the date right?"
        )
    return f"the last cells were rejected as {last.label}"
