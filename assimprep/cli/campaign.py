"""The commands about many cycles, or simulated ones: ``cycles``, ``report``, ``demo``, ``twin``."""

import shlex
import sys
from collections import Counter
from contextlib import closing
from datetime import datetime, timedelta
from functools import partial
from pathlib import Path
from typing import Any

import click

from assimprep.campaign.cycles import (
    Report,
    dates_between,
    plan_cycles,
    run_cycles,
    warn_of_overlap,
)
from assimprep.campaign.demo import DATE, write_background, write_observations
from assimprep.campaign.reporting import write_report
from assimprep.campaign.twin_result import TwinResult
from assimprep.cli import options
from assimprep.cli.cycle import show
from assimprep.config.keys import quoted
from assimprep.config.loading import settings_for_call
from assimprep.conventions.times import cycle_name, parse_date, parse_step
from assimprep.cycle import processing, writing
from assimprep.cycle.plan import check_variables
from assimprep.cycle.reading import read_inputs
from assimprep.errors import counted, install_advice
from assimprep.monitoring.style import can_plot
from assimprep.runtime.console import name_files, progress_bar, to_stderr, to_stdout
from assimprep.runtime.paths import escaped
from assimprep.runtime.publishing import publish
from assimprep.simulation.faults import FAULTS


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
def cycles(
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
            click.echo(escaped(text))
        return
    reports = []
    running = run_cycles(
        settings, dates, workers=workers, scheduler=scheduler, strict=strict, force=force
    )
    with progress_bar("cycles", len(dates), "cycle") as advance, closing(running):
        for cycle in running:
            reports.append(cycle)
            for warning in cycle.warnings:
                to_stderr(f"warning: {cycle_name(cycle.date)}: {warning}")
            if cycle.ending != "up to date":
                to_stderr(f"[{len(reports)}/{len(dates)}] {_line(cycle)}")
            advance(1)
    if old := sum(cycle.is_from_earlier_release for cycle in reports):
        to_stderr(
            f"warning: an earlier release made {old:,} of these cycles, and some of its "
            "results have been corrected since: --force redoes them"
        )
    _sum_up(sorted(reports))
    sys.exit(1 if any(cycle.ending == "failed" for cycle in reports) else 0)


def _sum_up(reports: list[Report]) -> None:
    endings: Counter[str] = Counter(cycle.ending for cycle in reports)
    kinds = "done", "empty", "up to date", "kept", "failed"
    tally = ", ".join(
        f"{endings[kind]:,} {kind}" for kind in kinds if endings[kind] or kind != "kept"
    )
    to_stdout(f"{counted(len(reports), 'cycle')}: {tally}")
    for cycle in reports:
        if cycle.ending == "failed":
            to_stdout(f"  {_line(cycle)}")
    if faulty := [cycle for cycle in reports if cycle.faults]:
        to_stdout(f"{counted(len(faulty), 'cycle')} with faults:")
    for cycle in faulty:
        found = dict.fromkeys(fault.kind for fault in cycle.faults)
        to_stdout(f"  {cycle_name(cycle.date)}: {', '.join(found)}")


def _line(cycle: Report) -> str:
    return ": ".join(filter(None, [f"{cycle_name(cycle.date)} {cycle.ending}", cycle.detail]))


@click.command("report")
@options.results
@options.output_file("The page to write, such as page.html.", required=True)
@click.option("--fail-on-alarm", is_flag=True, help="Exit with 1 if the latest cycle has an alarm.")
def report(files: tuple[str, ...], output: Path, fail_on_alarm: bool) -> None:
    """Write a monitoring page for one cycle or many.

    Beside it go page.alarms.json, and for several cycles page.cycles.csv and page.map.csv.
    """
    paths, alarms = write_report(files, output)
    for alarm in alarms:
        to_stdout(f"ALARM {alarm}")
    name_files(paths)
    sys.exit(1 if alarms and fail_on_alarm else 0)


@click.command("demo")
@click.argument("directory", default="demo", type=click.Path(path_type=Path), metavar="[DIR]")
def demo(directory: Path) -> None:
    """Simulate a window of winds, and run the chain on it.

    Everything is written in DIR, by default ./demo.
    """
    to_stdout("These data are SIMULATED: realistic orbits over made-up weather.")
    files = [str(path) for path in write_observations(directory / "obs")]
    overrides = [f"background.files={_setting(write_background(directory))}"]
    if can_plot():
        overrides.append("output.report=.true.")
    again = ["run", "msc", str(directory / "obs" / "*.bufr"), "--date", DATE]
    again += [word for each in overrides for word in ("--set", each)]
    again += ["--output-dir", str(directory)]
    to_stdout(f"Wrote {len(files)} BUFR files and a GRIB background in {directory}. Now running:\n")
    to_stdout(f"  assimprep {shlex.join(again)}\n")
    settings = settings_for_call("msc", overrides, files, DATE, directory)
    outcome = processing.process(read_inputs(settings), settings)
    written = writing.write(outcome)
    show(outcome, written)
    if can_plot():
        to_stdout(f"\nOpen the report in a browser: {written[-1]}")
    else:
        to_stdout(f"\nFor a report with maps too, {install_advice('plot')}.")


def _setting(path: Path) -> str:
    return quoted(str(path)) if "," in str(path) else str(path)


@click.command("twin")
@click.argument("namelists", nargs=-1, metavar="[NAMELIST]...")
@click.option(
    "--seeds",
    type=options.between(1, 1000, int),
    default=5,
    metavar="N",
    help="How many scenes to simulate. By default 5.",
)
@click.option(
    "--first-seed",
    type=options.between(0, 10**9, int),
    default=0,
    metavar="N",
    help="Where the seeds start, so that you can tune on some and report on others.",
)
@click.option(
    "--fault",
    "faults",
    multiple=True,
    type=click.Choice(list(FAULTS)),
    metavar="KIND",
    help=f"Put into every scene one of {', '.join(FAULTS)}. May be repeated.",
)
@click.option("--truth", type=options.INPUT_FILE, help="A model's file, to stand for the weather.")
@click.option("--background", type=options.INPUT_FILE, help="Another, to stand for its forecast.")
@click.option(
    "--correlated-noise",
    type=options.between(0, 10),
    default=0,
    metavar="M/S",
    help="A further error, which cells share over some 200 km.",
)
@options.overrides
@options.plot_file("A figure to write, such as twin.png.")
def twin(
    namelists: tuple[str, ...],
    seeds: int,
    first_seed: int,
    overrides: tuple[str, ...],
    plot: Path | None,
    **scene: Any,
) -> None:
    """Score namelists against a simulated truth.

    Each namelist screens and thins the same simulated winds, and the same analysis is made from
    what it selects. The first is the one to beat. By default they are msc and recommended.
    """
    from assimprep.campaign.twin import twin as experiment

    chosen = range(first_seed, first_seed + seeds)
    result = experiment(
        namelists or ("msc", "recommended"), seeds=chosen, overrides=overrides, **scene
    )
    click.echo(result)
    if plot:
        name_files(publish(plot.parent, {plot.name: partial(_draw, result)}))


def _draw(result: TwinResult, path: Path) -> None:
    from matplotlib.figure import Figure

    figure = Figure((7.5, 4), layout="constrained")
    result.plot(figure.subplots())
    figure.savefig(path, dpi=110)
