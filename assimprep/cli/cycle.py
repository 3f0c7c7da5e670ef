"""The commands that process one cycle: ``run``, its three steps, ``analyse`` and ``retrieve``."""

from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from typing import Any

import click

from assimprep.cli import options
from assimprep.config.loading import settings_for_call
from assimprep.config.settings import Settings
from assimprep.cycle import chain, steps, writing
from assimprep.cycle.plan import check_variables, plan
from assimprep.cycle.processing import Outcome, process
from assimprep.cycle.reading import read_inputs, read_winds
from assimprep.cycle.reruns import Start
from assimprep.errors import counted
from assimprep.formats.winds.records import Inputs, ReadOptions
from assimprep.monitoring.summary import summary
from assimprep.runtime.console import name_files, to_stdout
from assimprep.runtime.paths import escaped


@click.command()
@options.for_one_cycle
def run(**call: Any) -> None:
    """Select the winds to assimilate in one cycle.

    NAMELIST is a path, or the name of a shipped namelist such as msc. FILEs replace the
    namelist's &input files.

    \b
    Example:
      assimprep run msc obs/*.bufr --date 2015070212 --output-dir out
    """
    _one_cycle(partial(read_inputs, drop_rejected=True), process, **call)


@click.command()
@options.for_one_cycle
def derive(**call: Any) -> None:
    """Step 1 of 3: screen and correct.

    Writes a result file with every cell, for `bgcheck`. The three steps in a row equal `run`.
    """
    _one_cycle(read_inputs, steps.derive, **call)


@click.command()
@options.for_results
def bgcheck(**call: Any) -> None:
    """Step 2 of 3: check against the background.

    Reads what `derive` wrote, and writes a result file with every cell, for `thin`.
    """
    _one_cycle(_read_results, steps.bgcheck, **call)


@click.command()
@options.for_results
def thin(**call: Any) -> None:
    """Step 3 of 3: thin, and write every format.

    Reads what `bgcheck` wrote.
    """
    _one_cycle(_read_results, steps.thin, **call)


@click.command()
@options.for_one_cycle
def analyse(overrides: tuple[str, ...], **call: Any) -> None:
    """Choose among the ambiguities by 2D-Var.

    Screens and corrects as `run` does, then analyses the surface wind from all solutions, blind to
    the product's choice. The result is not thinned, and holds u_analysis and v_analysis.
    """
    overrides += ("analysis.enabled=.true.",)
    _one_cycle(read_inputs, partial(process, stages=chain.ANALYSE), overrides=overrides, **call)


@click.command()
@options.for_one_cycle
def retrieve(overrides: tuple[str, ...], **call: Any) -> None:
    """Invert the backscatter of the sea cells.

    Writes every ambiguity, flagged but not screened, corrected or thinned. 2D-Var chooses where
    there is a background, and elsewhere the first rank is selected.
    """
    overrides += ("retrieval.enabled=.true.",)
    _one_cycle(read_inputs, partial(process, stages=chain.RETRIEVE), overrides=overrides, **call)


def _one_cycle(
    read: Callable[[Settings, int | None], Inputs],
    work: Callable[[Inputs, Settings, int | None], Outcome],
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
) -> None:
    settings = settings_for_call(namelist, overrides, files or None, date, output_dir)
    span = settings.cycle.span
    check_variables(settings, span.date if span else None)
    if dry_run:
        click.echo(escaped(plan(settings)))
        return
    start = Start.now(settings) if span else None
    outcome = work(read(settings, workers), settings, workers)
    show(outcome, writing.write(outcome, force=force, start=start))
    outcome.fail_on_faults(strict)


def _read_results(settings: Settings, workers: int | None) -> Inputs:
    """Results must be whole, and bring their own date."""
    return read_winds(settings.input.files, settings.cycle.span, ReadOptions(workers), whole=True)


def show(outcome: Outcome, written: Sequence[Path]) -> None:
    """Print a cycle's summary, and name its files."""
    to_stdout(summary(outcome.statistics) + "\n")
    if count := outcome.sources.corrected():
        to_stdout(f"{counted(count, 'cell')} came in corrections, which overrule the originals.\n")
    name_files(written)
