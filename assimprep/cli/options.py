"""Arguments and options that several commands share, so that they read alike."""

from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

import click

from assimprep.errors import UsageError
from assimprep.runtime.console import stamp_lines

Decorator = Callable[[Callable[..., Any]], Callable[..., Any]]


def between(least: float, most: float, kind: type = float) -> Callable[[Any], Any]:
    """Return the type of a number in a range. Unlike click's own, it refuses NaN."""

    def number(text: Any) -> Any:
        with suppress(ValueError):
            if least <= kind(text) <= most:
                return kind(text)
        noun = "whole number" if kind is int else "number"
        raise ValueError(f"'{text}' is not a {noun} from {least:g} to {most:g}")

    return number


_PICTURES = ".png", ".svg", ".pdf"
INPUT_FILE = click.Path(exists=True, dir_okay=False, path_type=Path)

namelist = click.argument("namelist")
files = click.argument("files", nargs=-1, metavar="[FILE]...")
required_files = click.argument("files", nargs=-1, required=True, metavar="FILE...")
results = click.argument("files", nargs=-1, required=True, metavar="RESULT...")
date = click.option(
    "--date", metavar="YYYYMMDDHH", help="The analysis time, in UTC. Add MM off the hour."
)
output_dir = click.option("--output-dir", metavar="DIR", help="Where to write.")
overrides = click.option(
    "--set",
    "overrides",
    multiple=True,
    metavar="GROUP.KEY=VALUE",
    help="Change one namelist setting. May be repeated.",
)
workers = click.option(
    "--workers",
    type=between(1, 1024, int),
    metavar="N",
    help="The most processes to work in. By default, as many as the job has cores.",
)
strict = click.option("--strict", is_flag=True, help="Exit with 1 if the cycle has any fault.")
force = click.option("--force", is_flag=True, help="Replace a result even with a poorer one.")
dry_run = click.option(
    "--dry-run", is_flag=True, help="List the times and files that would be used, and stop."
)
timestamps = click.option(
    "--timestamps",
    is_flag=True,
    expose_value=False,
    callback=lambda _context, _option, wanted: stamp_lines(wanted),
    help="Start each printed line with the time in UTC.",
)
_OF_A_CYCLE = date, output_dir, overrides, workers, strict, force, timestamps


def output_file(about: str, required: bool = False) -> Decorator:
    """Give a command the option of one file to write."""
    kind = click.Path(dir_okay=False, path_type=Path)
    return click.option("--output", type=kind, required=required, help=about)


def plot_file(about: str) -> Decorator:
    """Return the option of one picture to write."""

    def checked(
        _context: click.Context, _option: click.Parameter, path: Path | None
    ) -> Path | None:
        from assimprep.monitoring.style import NEEDS_PLOT, can_plot

        if path and path.suffix.lower() not in _PICTURES:
            raise UsageError(f"--plot {path}: the name must end in one of {', '.join(_PICTURES)}")
        if path and not can_plot():
            raise UsageError(NEEDS_PLOT)
        return path

    kind = click.Path(dir_okay=False, path_type=Path)
    return click.option("--plot", type=kind, callback=checked, help=about)


def for_one_cycle(command: Callable[..., Any]) -> Callable[..., Any]:
    """Give a command the arguments of ``run``."""
    return _with(command, namelist, files, *_OF_A_CYCLE, dry_run)


def for_results(command: Callable[..., Any]) -> Callable[..., Any]:
    """Give a command the arguments of ``run``, with result files for input."""
    return _with(command, namelist, results, *_OF_A_CYCLE)


def _with(command: Callable[..., Any], *options: Decorator) -> Callable[..., Any]:
    for option in reversed(options):
        command = option(command)
    return command
