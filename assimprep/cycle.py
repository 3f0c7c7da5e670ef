"""One cycle from end to end: read, run the stages, count, write."""

import logging
from collections.abc import Sequence
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

import numpy as np

from assimprep import chain
from assimprep.cells import WindCells, data_order, in_play
from assimprep.config.rendering import as_namelist
from assimprep.config.settings import Settings
from assimprep.formats import statistics_file
from assimprep.formats.delivery import Delivery
from assimprep.formats.inputs import InputRecord
from assimprep.formats.publishing import publish
from assimprep.formats.writers import writers_for
from assimprep.ingest import NO_WINDS, Ingested, ingest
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


def read_inputs(settings: Settings, workers: int | None = None) -> Ingested:
    """Read the files that the settings name."""
    return ingest(settings.input.files, settings.date, workers, settings.input.timeout)


def process(
    inputs: Ingested,
    settings: Settings,
    workers: int | None = None,
    stages: Sequence[Stage] = chain.RUN,
) -> Outcome:
    """Take the cells through the stages, and count what became of them."""
    context = Context(settings, workers)
    cells = inputs.cells
    for stage in stages:
        cells = stage(cells, context)
    statistics = {
        "format_version": statistics_file.FORMAT_VERSION,
        "assimprep_version": __version__,
        "date": f"{settings.date:%Y%m%d%H}",
        **count_cells(cells),
        **context.findings,
        "inputs": [_described(record) for record in inputs.records],
    }
    if not statistics["status"]["selected"]:
        statistics["empty_because"] = _why_empty(cells, settings)
        log.warning("no winds are selected: %s", statistics["empty_because"])
    return Outcome(cells, statistics, context)


def write(outcome: Outcome) -> list[Path]:
    """Write the cycle's files, all or none, the statistics last."""
    settings, cells = outcome.context.settings, outcome.cells
    if settings.output.keep == "selected":
        cells = cells[in_play(cells)]
    attributes = {"settings": as_namelist(settings), **outcome.context.attributes}
    delivery = Delivery(cells[data_order(cells)], settings.date, attributes)
    writers = writers_for(delivery, settings.output.formats)
    statistics = outcome.statistics | {"outputs": list(writers)}
    writers[delivery.stem + statistics_file.SUFFIX] = lambda path: statistics_file.write(
        statistics, path
    )
    return publish(settings.directory, writers)


def _described(record: InputRecord) -> dict[str, Any]:
    return {name: value for name, value in asdict(record).items() if name != "attributes"}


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
