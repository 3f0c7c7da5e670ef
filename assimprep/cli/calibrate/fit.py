"""``assimprep calibrate fit``."""

import logging
from functools import partial
from pathlib import Path
from typing import get_args

import click

from assimprep.calibration import fitting
from assimprep.calibration.corrections import Calibration
from assimprep.calibration.fitting import Errors, Sample, cell_size_of
from assimprep.cli import options
from assimprep.cli.calibrate import shared
from assimprep.errors import UsageError

log = logging.getLogger(__name__)


@click.command("fit")
@options.results
@click.option(
    "--method",
    type=click.Choice(get_args(fitting.Method)),
    default="linear",
    help="Speed O-B against (O+B)/2, as a line or in bins; u and v with the ratio of the errors; "
    "or CDF matching of speeds. By default linear.",
)
@click.option("--per-cell", is_flag=True, help="Fit each cell across the swath apart.")
@shared.satellite
@shared.obs_error
@shared.background_error
@options.output_file("Write the calibration, as JSON.")
def command(
    files: tuple[str, ...],
    method: fitting.Method,
    per_cell: bool,
    satellite: str | None,
    obs_error: float,
    background_error: float,
    output: Path | None,
) -> None:
    """Fit a satellite's winds to the background."""
    if per_cell and method == "ratio":
        raise UsageError("--per-cell is for the methods that fit speeds, not for ratio")
    shared.spare_inputs(output, files)
    name, cells = shared.screened_cells(files, satellite)
    cell_size = cell_size_of(cells) if per_cell else None
    sample, errors = Sample.of(cells), Errors(obs_error, background_error)
    fitted = partial(fitting.fit, method=method, errors=errors, per_cell=per_cell)
    with shared.estimating(name):
        corrections = fitted(sample)
    scores = {
        "uncorrected": fitting.score(sample, [], errors),
        "after, on the same orbits": fitting.score(sample, corrections, errors),
    }
    try:
        scores["after, on held-out orbits"] = fitting.held_out_score(sample, fitted, errors)
    except ValueError as error:
        log.warning("there is no score on held-out orbits: %s", error)
    span = f"{len(cells):,} screened winds from {cells.time.min()} to {cells.time.max()}"
    click.echo(f"{name}: {span}\n")
    shared.show_scores(scores)
    if output:
        origin = f"{method} fit to {span}, with errors {obs_error:g} and {background_error:g} m/s"
        shared.save(Calibration([name], origin, corrections, cell_size), output)
