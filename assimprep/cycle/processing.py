"""Take the cells of one cycle through a chain of stages, and count what became of them."""

import logging
from collections.abc import Sequence
from dataclasses import asdict, dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np

from assimprep.arrays import release_freed_memory
from assimprep.cells import WindCells
from assimprep.config.settings import Settings
from assimprep.conventions.times import cycle_name
from assimprep.cycle import chain
from assimprep.cycle.context import Check, Context, Findings, Stage, fail_on, input_faults
from assimprep.cycle.reading import NO_WINDS
from assimprep.cycle.reruns import sources_of
from assimprep.formats.stored import statistics_file
from assimprep.formats.stored.provenance import Provenance, full_name
from assimprep.formats.winds.records import (
    EarlyRejects,
    InputRecord,
    Inputs,
)
from assimprep.monitoring.statistics import count_cells
from assimprep.runtime.paths import escaped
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
    sources: Provenance = field(default_factory=Provenance)

    def fail_on_faults(self, strict: bool) -> None:
        """Raise ``InputError`` if the cycle counts as failed, though its files are written."""
        fail_on(self.context.findings.faults, strict)


def process(
    inputs: Inputs,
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
    early_rejects = sum((record.early_rejects for record in inputs.records), EarlyRejects())
    context = Context(
        settings, workers, inputs.radar, findings or Findings(), model, checks, inputs.sources
    )
    context.findings.faults += input_faults(inputs.records)  # reading has warned of them
    for record in inputs.records if not settings.retrieval.enabled else ():
        if loss := record.total_loss(needs_flags=bool(settings.screening.rejected_flags)):
            context.fault("unusable_input", f"{record.path}: {loss}")
    cells = inputs.cells
    for stage in stages:
        cells = stage(cells, context)
        release_freed_memory(len(cells))
    sources = sources_of(cells, inputs.records, context)
    release_freed_memory(len(cells))
    statistics = {
        "format_version": statistics_file.FORMAT_VERSION,
        "assimprep_version": __version__,
        "date": cycle_name(settings.date),
        "faults": [*map(asdict, context.findings.faults)],
        **count_cells(cells, early_rejects.counts),
        **context.findings.statistics(),
        "inputs": [_described(record, sources) for record in inputs.records],
    }
    if not statistics["status"]["selected"]:
        statistics["empty_because"] = _why_empty(cells, early_rejects, settings)
        log.warning("no winds are selected: %s", statistics["empty_because"])
    lacks_rejected = any(record.attributes.get("kept") == "selected" for record in inputs.records)
    return Outcome(cells.replace(_source=None), statistics, context, lacks_rejected, sources)


def _described(record: InputRecord, sources: Provenance) -> dict[str, Any]:
    own = full_name(record.path)
    origins = (
        [*sources.winds]
        if record.attributes
        else [own]
        if record.winds and own in sources.marks
        else []
    )
    names = "path", "format", "messages", "cells", "winds"
    return {name: getattr(record, name) for name in names} | {
        "path": escaped(record.path),
        "skipped": [*map(asdict, record.skipped)],
        "origins": origins,
    }


def _why_empty(cells: WindCells, early_rejects: EarlyRejects, settings: Settings) -> str:
    rejected = early_rejects + EarlyRejects.of(cells, cells.status)
    if not rejected.counts:
        return "the input holds no cells"
    if not rejected.winds and np.isnan(cells.speed_ambiguity).all():
        return "no sea cell has enough backscatter" if settings.retrieval.enabled else NO_WINDS
    given = {status for _, status in rejected.counts}
    last = [status for status in Status if status in given][-1]
    if last is Status.NO_BACKGROUND and Status.BAD_STRETCH in given:  # the others lay outside
        last = Status.BAD_STRETCH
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
