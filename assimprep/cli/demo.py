"""``assimprep demo``."""

import shlex
from pathlib import Path

import click

from assimprep.campaign import demo
from assimprep.cli.one_cycle import show
from assimprep.config.keys import quoted
from assimprep.config.loading import settings_for_call
from assimprep.cycle import processing, writing
from assimprep.errors import install_advice
from assimprep.monitoring.style import can_plot
from assimprep.runtime.console import tell


@click.command("demo")
@click.argument("directory", default="demo", type=click.Path(path_type=Path), metavar="[DIR]")
def command(directory: Path) -> None:
    """Simulate a window of winds, and run the chain on it.

    Everything is written in DIR, by default ./demo.
    """
    tell("These data are SIMULATED: realistic orbits over made-up weather.")
    files = [str(path) for path in demo.write_observations(directory / "obs")]
    overrides = [f"background.files={_setting(demo.write_background(directory))}"]
    overrides += ["output.report=.true."] * can_plot()
    again = ["run", "msc", str(directory / "obs" / "*.bufr"), "--date", demo.DATE]
    again += [word for each in overrides for word in ("--set", each)]
    again += ["--output-dir", str(directory)]
    tell(f"Wrote {len(files)} BUFR files and a GRIB background in {directory}. Now running:\n")
    tell(f"  assimprep {shlex.join(again)}\n")
    settings = settings_for_call("msc", overrides, files, demo.DATE, directory)
    outcome = processing.process(processing.read_inputs(settings), settings)
    written = writing.write(outcome)
    show(outcome, written)
    if can_plot():
        tell(f"\nOpen the report in a browser: {written[-1]}")
    else:
        tell(f"\nFor a report with maps too, {install_advice('plot')}.")


def _setting(path: Path) -> str:
    return quoted(str(path)) if "," in str(path) else str(path)
