"""``assimprep calibrate presets``."""

import click

from assimprep.calibration.presets import PRESETS
from assimprep.monitoring.summary import aligned


@click.command("presets")
def command() -> None:
    """List the published calibrations and errors."""
    rows = [["name", "satellite", "scale u, v", "offset u, v", "error u, v", "ECMWF's error"]]
    for name, row in PRESETS.items():
        pairs = (
            (row.scale, ".3f"),
            (row.offset, "+.2f"),
            (row.error, ".2f"),
            (row.model_error, ".2f"),
        )
        rows.append([name, row.satellite, *(f"{u:{as_}} {v:{as_}}" for (u, v), as_ in pairs)])
    click.echo(aligned(rows))
    click.echo(
        "\nThese are Stoffelen and Vogelzang's (2018), in m/s, and calibrate to buoys. Add -ecmwf"
        "\nto a name for ECMWF's climate. cmod4 is Gaffard and Roquet's polynomial for ERS."
    )
