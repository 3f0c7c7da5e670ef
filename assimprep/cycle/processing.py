"""One cycle: read, run the stages, and count."""

import logging
from collections.abc import Sequence
from dataclasses import asdict, dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from assimprep.cells import WindCells
from assimprep.config.settings import Settings
from assimprep.cycle import chain
from assimprep.cycle.context import Check, Context, Findings, Stage, fail_on, input_faults
from assimprep.cycle.reading import NO_WINDS, ingest, ingest_whole
from assimprep.cycle.reruns import origins_of
from assimprep.formats.stored import statistics_file
from assimprep.formats.winds.records import Ingested, InputRecord, LetGo, Request, Sieve
from assimprep.monitoring.statistics import count_cells
from assimprep.runtime.paths import cycle_name, legible
from assimprep.status import Status
from assimprep.version import __version__

if TYPE_CHECKING:
    import xarray

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Outcome:
    """A cycle that has been processed and is ready to write."""

    cells: WindCells
    statistics: dict[str, Any]
    context: Context
    lacks_rejected: bool = False
    """Whether an input was a result without its rejected cells, which nothing can bring back."""

    def fail_on_faults(self, strict: bool) -> None:
        """Raise ``InputError`` if the cycle counts as failed, though its files are written."""
        fail_on(self.context.findings.faults, strict)


def read_inputs(
    settings: Settings, workers: int | None = None, results: bool = False, lean: bool = False
) -> Ingested:
    """Read the files that the settings name. ``results`` must be whole, and need no date.

    With ``lean``, the cells that no output needs are counted and not held.
    """
    if results:
        return ingest_whole(settings.input.files, settings.cycle.span, Request(workers))
    with_radar, sieve = settings.retrieval.enabled, None
    if lean and settings.output.keep != "all":
        sieve = Sieve(*settings.window, settings.cycle.edges, with_radar or settings.output.report)
    given, preload = settings.input, ("netCDF4",) * lean
    request = Request(workers, given.timeout, with_radar, given.windrad_band, sieve, preload)
    return ingest(given.files, settings.span, request)


def process(
    inputs: Ingested,
    settings: Settings,
    workers: int | None = None,
    stages: Sequence[Stage] = chain.RUN,
    findings: Findings | None = None,
    *,
    model: "xarray.Dataset | None" = None,
    checks: Sequence[Check] = (),
) -> Outcome:
    """Take the cells through the stages, and count what became of them.

    ``findings`` are those of earlier steps. ``model`` and ``checks`` come from a Python caller.
    """
    sources = [(record.path, count) for record in inputs.records for count in record.held()]
    let_go = sum((record.let_go for record in inputs.records), LetGo())
    context = Context(
        settings, workers, inputs.radar, findings or Findings(), model, checks, sources
    )
    context.findings.faults += input_faults(inputs.records)  # ingest has warned of them
    cells = inputs.cells
    for stage in stages:
        cells = stage(cells, context)
    statistics = {
        "format_version": statistics_file.FORMAT_VERSION,
        "assimprep_version": __version__,
        "date": cycle_name(settings.date),
        "faults": [*map(asdict, context.findings.faults)],
        **count_cells(cells, let_go.counts),
        **context.findings.statistics(),
        "inputs": [_described(record) for record in inputs.records],
    }
    if not statistics["status"]["selected"]:
        statistics["empty_because"] = _why_empty(cells, let_go, settings)
        log.warning("no winds are selected: %s", statistics["empty_because"])
    lacks_rejected = any(record.attributes.get("kept") == "selected" for record in inputs.records)
    return Outcome(cells, statistics, context, lacks_rejected)


def _described(record: InputRecord) -> dict[str, Any]:
    names = "path", "format", "messages", "cells", "winds"
    return {name: getattr(record, name) for name in names} | {
        "path": legible(record.path),
        "skipped": [*map(asdict, record.skipped)],
        "origins": origins_of(record),
    }


def _why_empty(cells: WindCells, let_go: LetGo, settings: Settings) -> str:
    rejected = let_go + LetGo.of(cells, cells.status)
    if not rejected.counts:
        return "the input holds no cells"
    if not rejected.winds and np.isnan(cells.speed_ambiguity).all():
        return "no sea cell has enough backscatter" if settings.retrieval.enabled else NO_WINDS
    given = {status for _, status in rejected.counts}
    last = [status for status in Status if status in given][-1]
    if last is Status.OUTSIDE_WINDOW:
        earliest, latest = rejected.times
        start, end = settings.window
        return (
            f"the cells are from {earliest} to {latest}, outside the window from {start} "
            f"to {end}. Is the date right?"
        )
    if last is Status.NO_BACKGROUND and not settings.background.files:
        return "the winds bring no model wind of their own, so they need a background"
    return f"the last cells were rejected as {last.label}"
