"""``assimprep cycles``."""

import sys
from collections import Counter
from contextlib import closing
from datetime import datetime, timedelta

import click

from assimprep.campaign.cycles import (
    Report,
    dates_between,
    plan_cycles,
    run_cycles,
    warn_of_overlap,
)
from assimprep.cli import options
from assimprep.config.loading import settings_for_call
from assimprep.conventions.times import parse_date, parse_step
from assimprep.cycle.plan import check_variables
from assimprep.errors import counted
from assimprep.runtime.console import progress_bar, say, tell
from assimprep.runtime.paths import cycle_name, legible


@click.command("cycles")
@options.namelist
@options.files
@click.option("--start", required=True, type=parse_date, metavar="YYYYMMDDHH", help="The first.")
@click.option("--end", required=True, type=parse_date, metavar="YYYYMMDDHH", help="The last.")
@click.option(
    "--step",
    default="6h",
    type=parse_step,
    metavar="STEP",
    help="Such as 30min or 1d. By default 6h.",
)
@options.output_dir
@options.overrides
@options.workers
@click.option("--scheduler", metavar="ADDRESS", help="Run on this Dask cluster.")
@options.strict
@click.option(
    "--force",
    is_flag=True,
    help="Redo every cycle, even one that is up to date or would be poorer.",
)
@options.dry_run
@options.timestamps
def command(
    namelist: str,
    files: tuple[str, ...],
    start: datetime,
    end: datetime,
    step: timedelta,
    output_dir: str | None,
    overrides: tuple[str, ...],
    workers: int | None,
    scheduler: str | None,
    strict: bool,
    force: bool,
    dry_run: bool,
) -> None:
    """Run many cycles, resuming where it stopped.

    A cycle is redone if its settings, inputs or outputs have changed. One that fails does not stop
    the rest, and makes the exit status 1. FILEs and DIR may hold date fields such as %Y%m%d.
    """
    settings = settings_for_call(namelist, overrides, files or None, output_dir=output_dir)
    check_variables(settings, start)
    dates = dates_between(start, end, step)
    if len(dates) > 1:
        warn_of_overlap(settings, step)
    if dry_run:
        for text in plan_cycles(settings, dates, force):
            click.echo(legible(text))
        return
    reports = []
    running = run_cycles(
        settings, dates, workers=workers, scheduler=scheduler, strict=strict, force=force
    )
    with progress_bar("cycles", len(dates), "cycle") as advance, closing(running):
        for report in running:
            reports.append(report)
            for warning in report.warnings:
                say(f"warning: {cycle_name(report.date)}: {warning}")
            if report.ending != "up to date":
                say(f"[{len(reports)}/{len(dates)}] {_line(report)}")
            advance(1)
    if old := sum(report.is_from_first_release for report in reports):
        say(
            f"warning: the first release made {old:,} of these cycles, and some of its "
            "results have been corrected since: --force redoes them"
        )
    _sum_up(sorted(reports))
    sys.exit(1 if any(report.ending == "failed" for report in reports) else 0)


def _sum_up(reports: list[Report]) -> None:
    endings: Counter[str] = Counter(report.ending for report in reports)
    kinds = "done", "empty", "up to date", *["kept"] * bool(endings["kept"]), "failed"
    tally = ", ".join(f"{endings[kind]:,} {kind}" for kind in kinds)
    tell(f"{counted(len(reports), 'cycle')}: {tally}")
    for report in reports:
        if report.ending == "failed":
            tell(f"  {_line(report)}")
    if faulty := [report for report in reports if report.faults]:
        tell(f"{counted(len(faulty), 'cycle')} with faults:")
    for report in faulty:
        found = dict.fromkeys(fault.kind for fault in report.faults)
        tell(f"  {cycle_name(report.date)}: {', '.join(found)}")


def _line(report: Report) -> str:
    return ": ".join(filter(None, [f"{cycle_name(report.date)} {report.ending}", report.detail]))
