"""``assimprep check``."""

import click

from assimprep.cli import options
from assimprep.config.loading import settings_for_call
from assimprep.config.rendering import as_namelist
from assimprep.cycle.stages.correction import check_calibrations


@click.command("check")
@options.namelist
@options.date
@options.overrides
def command(namelist: str, date: str | None, overrides: tuple[str, ...]) -> None:
    """Validate a namelist, and print the settings in force.

    What is printed is itself a namelist, with every default filled in.
    """
    settings = settings_for_call(namelist, overrides, date=date)
    check_calibrations(settings)
    click.echo(as_namelist(settings), nl=False)
