"""One cycle: read, run the stages, and count."""

import logging
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from assimprep import chain
from assimprep.cells import WindCells
from assimprep.config.settings import Settings
from assimprep.formats import statistics_file
from assimprep.formats.inputs import Ingested, InputRecord
from assimprep.ingest import NO_WINDS, ingest, ingest_whole, skips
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
    findings: Mapping[str, Any] | None = None,
) -> Outcome:
    """Take the cells through the stages, and count what became of them.

    ``attributes`` and ``findings`` are those of earlier steps.
    """
    context = Context(settings, workers, inputs.radar, {**(attributes or {})}, {**(findings or {})})
    if any(record.attributes.get("kept") == "selected" for record in inputs.records):
        context.attributes["kept"] = "selected"  # keep = 'all' cannot bring the others back
    cells = inputs.cells
    for stage in stages:
        cells = stage(cells, context)
    statistics = {
        "format_version": statistics_file.FORMAT_VERSION,
        "assimprep_version": __version__,
        "date": f"{settings.date:%Y%m%d%H}",
        **count_cells(cells),
        "background_wind": context.attributes.get("background_wind"),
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


def _described(record: InputRecord) -> dict[str, Any]:
    names = "path", "format", "messages", "cells", "winds"
    return {name: getattr(record, name) for name in names} | {
        "skipped": [*map(asdict, record.skipped)]
    }


def _why_empty(cells: WindCells, settings: Settings) -> str:
    if not len(cells):
        return "the input holds no cells"
    if np.isnan(cells.speed_ambiguity).all():
        return "no sea cell has enough backscatter" if settings.retrieval.enabled else NO_WINDS
    last = [status for status in Status if (cells.status == status).any()][-1]
    if last is Status.OUTSIDE_WINDOW:
        times = cells.time[cells.status == last]
        start, end = settings.window
        return (
            f"the cells are from {times.min()} to {times.max()}, outside the window from {start} "
            f"to {end}. Is the date right?"
        )
    return f"the last cells were rejected as {last.label}"
