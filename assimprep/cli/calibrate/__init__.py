"""``assimprep calibrate``."""

import click

from assimprep.cli.calibrate import collocate, fit, presets, score, surface, triple


@click.group(
    "calibrate",
    commands=[each.command for each in (fit, score, collocate, triple, presets, surface)],
)
def command() -> None:
    """Estimate wind biases, for &instrument calibration.

    A RESULT must hold every cell: write it with keep = 'all'.
    """
