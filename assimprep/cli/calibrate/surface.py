"""``assimprep calibrate surface``."""

import textwrap

import click
import numpy as np

from assimprep.cells import of_selected, reached
from assimprep.cli import options
from assimprep.cli.calibrate import shared
from assimprep.cycle.reading import each_result
from assimprep.errors import InputError
from assimprep.retrieval.seawinds import fit_expected_mle, nodes
from assimprep.status import Status


@click.command("surface")
@options.results
@click.option(
    "--factor",
    type=options.between(1.5, 1000),
    default=3.0,
    metavar="N",
    help="Drop MLEs this many times their bin's mean. By default 3.",
)
def command(files: tuple[str, ...], factor: float) -> None:
    """Fit the expected MLE of a Ku-band product.

    RESULT is from `assimprep retrieve`, or keeps all cells of JPL's BUFR. Prints a namelist group.
    """
    columns = []
    for cells, _ in each_result(files):
        cells = cells[reached(cells, Status.FLAGGED)]
        columns.append([of_selected(cells.mle, cells.selected), cells.speed, nodes(cells)])
    mle, speed, node = np.hstack(columns)
    if np.isnan(mle).all():
        raise InputError(f"{files[0]}: it holds no MLE; Ku-band retrievals and JPL's BUFR have one")
    with shared.estimating(files[0]):
        surface = fit_expected_mle(mle, speed, node, factor)
    numbers = ", ".join(f"{each:.6e}" for each in surface.coefficients)
    click.echo("\n  ".join(["&quality mle_coefficients =", *textwrap.wrap(numbers, 90)]) + "\n/")
