"""What the commands that process one cycle have in common."""

from collections.abc import Callable, Sequence
from pathlib import Path

import click

from assimprep.config.loading import settings_for_call
from assimprep.config.settings import Settings
from assimprep.cycle import processing, writing
from assimprep.cycle.plan import check_variables, plan
from assimprep.formats.winds.records import Ingested
from assimprep.monitoring.summary import summary
from assimprep.runtime.console import tell
from assimprep.runtime.paths import legible

Process = Callable[[Ingested, Settings, int | None], processing.Outcome]


def one_cycle(
    process: Process,
    *,
    namelist: str,
    files: Sequence[str],
    date: str | None,
    output_dir: str | None,
    overrides: Sequence[str],
    workers: int | None,
    strict: bool,
    force: bool,
    dry_run: bool = False,
    dated_input: bool = False,
    lean: bool = False,
) -> None:
    """Process a cycle, write it and print its summary. Result files bring their own date."""
    settings = settings_for_call(namelist, overrides, files or None, date, output_dir)
    span = settings.cycle.span
    check_variables(settings, span.date if span else None)
    if dry_run:
        click.echo(legible(plan(settings)))
        return
    outcome = process(
        processing.read_inputs(settings, workers, dated_input, lean), settings, workers
    )
    show(outcome, writing.write(outcome, force=force))
    outcome.fail_on_faults(strict)


def show(outcome: processing.Outcome, written: Sequence[Path]) -> None:
    """Print a cycle's summary, and name its files."""
    tell(summary(outcome.statistics) + "\n")
    name_files(written)


def name_files(written: Sequence[Path]) -> None:
    """Say what was written."""
    for path in written:
        tell(f"Wrote {path}")
