"""``assimprep demo``."""

import shlex
from pathlib import Path

import click

from assimprep import cycle, demo
from assimprep.cli.one_cycle import show
from assimprep.config.loading import settings_for_call
from assimprep.config.values import quoted


@click.command("demo")
@click.argument("directory", default="demo", type=click.Path(path_type=Path), metavar="[DIR]")
def command(directory: Path) -> None:
    """Simulate a window of winds, and run the chain on it.

    Everything is written in DIR, by default ./demo.
    """
    click.echo("These data are SIMULATED: realistic orbits over made-up weather and continents.")
    files = [str(path) for path in demo.write_observations(directory / "obs")]
    again = ["run", "msc", str(directory / "obs" / "*.bufr"), "--date", demo.DATE]
    background = f"background.files={_setting(demo.write_background(directory))}"
    again += ["--set", background, "--output-dir", str(directory)]
    click.echo(
        f"Wrote {len(files)} BUFR files and a GRIB background in {directory}. Now running:\n"
    )
    click.echo(f"  assimprep {shlex.join(again)}\n")
    settings = settings_for_call("msc", [background], files, demo.DATE, directory)
    outcome = cycle.process(cycle.read_inputs(settings), settings)
    show(outcome, cycle.write(outcome))


def _setting(path: Path) -> str:
    return quoted(str(path)) if "," in str(path) else str(path)
