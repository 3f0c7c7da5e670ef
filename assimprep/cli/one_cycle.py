"""What the commands that process one cycle have in common."""

from collections.abc import Sequence
from pathlib import Path

import click

from assimprep import cycle
from assimprep.config.loading import settings_for_call
from assimprep.errors import InputError
from assimprep.monitoring.summary import summary
from assimprep.stages.context import Stage


def run_stages(
    stages: Sequence[Stage],
    *,
    namelist: str,
    files: Sequence[str],
    date: str | None,
    output_dir: str | None,
    overrides: Sequence[str],
    workers: int | None,
    strict: bool,
) -> None:
    """Process a cycle, write it and print its summary."""
    settings = settings_for_call(namelist, overrides, files or None, date, output_dir)
    outcome = cycle.process(cycle.read_inputs(settings, workers), settings, workers, stages)
    show(outcome, cycle.write(outcome))
    if strict and any(each["skipped"] for each in outcome.statistics["inputs"]):
        raise InputError("input was skipped, and --strict was given")


def show(outcome: cycle.Outcome, written: Sequence[Path]) -> None:
    """Print a cycle's summary, and name its files."""
    click.echo(summary(outcome.statistics) + "\n")
    for path in written:
        click.echo(f"Wrote {click.format_filename(path)}")
