"""The programs in ``bin/`` that take the flags of MSC's."""

from pathlib import Path

import click

from assimprep.cli import reporting_errors
from assimprep.config.loading import settings_for_call
from assimprep.cycle import steps, writing
from assimprep.cycle.reading import read_inputs, read_winds
from assimprep.cycle.steps import came_as_burp
from assimprep.formats.exports.registry import RESULT, check_formats
from assimprep.formats.files import is_burp
from assimprep.formats.winds.records import Inputs
from assimprep.monitoring import msc_counters
from assimprep.monitoring.summary import summary
from assimprep.runtime.console import to_stdout

_HELP = {"help_option_names": ["-h", "-help", "--help"], "max_content_width": 100}
_TRUTH = click.Choice(["T", "F"], case_sensitive=False)
_OUTPUT = click.Path(dir_okay=False, path_type=Path)

_namelist = click.option("-nml", "namelist", default="msc", help="A namelist for all else.")


@click.command(context_settings=_HELP)
@click.option("-s", "sources", required=True, multiple=True, metavar="FILE", help="Winds to read.")
@click.option("-d", "target", required=True, type=_OUTPUT, help="The file to write.")
@click.option("-date", required=True, metavar="YYYYMMDDHH", help="The analysis time.")
@click.option("-bias", type=float, help="Tenths of a m/s to subtract from ASCAT's speeds.")
@click.option("-quiksc", type=_TRUTH, default="F", help="T prints the Ku-band counters.")
@click.option("-nodup", type=_TRUTH, help="T removes duplicates.")
@click.option("-dt", type=int, help="Minutes to keep on each side of the analysis time.")
@click.option("-qcknmi", is_flag=True, expose_value=False, help="Flags reject without it too.")
@click.option("-deriv", is_flag=True, expose_value=False, help="Has no effect.")
@click.option("-debug", is_flag=True, help="Print assimprep's own summary too.")
@_namelist
def derive(
    sources: tuple[str, ...],
    target: Path,
    date: str,
    bias: float | None,
    quiksc: str,
    nodup: str | None,
    dt: int | None,
    debug: bool,
    namelist: str,
) -> None:
    """`assimprep derive` with MSC's flags.

    A BURP dbase gives a BURP derivate, and other winds give a NetCDF result. A target that ends
    in .burp or .nc chooses for itself.
    """
    with reporting_errors():
        overrides = _overrides(
            {
                "instrument.ascat.speed_correction": None if bias is None else 0 - bias / 10,
                "screening.duplicates": nodup,
                "cycle.half_window": dt,
            }
        )
        settings = settings_for_call(namelist, overrides, sources, date)
        inputs = read_inputs(settings)
        format = _format_of(target, inputs)
        outcome = steps.derive(inputs, settings, None)
        writing.write(outcome, target, force=True, format=format)
        to_stdout(msc_counters.after_derive(outcome.cells, ku_band=quiksc == "T"))
        if debug:
            to_stdout(summary(outcome.statistics))


@click.command(context_settings=_HELP)
@click.option(
    "-inburp", "sources", required=True, multiple=True, metavar="FILE", help="What to thin."
)
@click.option("-outburp", "target", required=True, type=_OUTPUT, help="The file to write.")
@click.option("-step", type=float, help="Hours in a time bin.")
@click.option("-deltmax", type=int, help="The most minutes from a bin's centre.")
@click.option("-deltax1", type=float, default=75, help="Has no effect, as at MSC.")
@click.option("-deltax2", type=float, help="The size of a box, in km.")
@click.option("-date", metavar="YYYYMMDDHH", help="The analysis time, if the input lacks it.")
@_namelist
def thin(
    sources: tuple[str, ...],
    target: Path,
    step: float | None,
    deltmax: int | None,
    deltax1: float,
    deltax2: float | None,
    date: str | None,
    namelist: str,
) -> None:
    """`assimprep thin` with MSC's flags.

    It gives what it takes, BURP derivates or NetCDF results, unless the target ends in .burp or
    .nc. Input that has not had the background check gets it first.
    """
    with reporting_errors():
        overrides = _overrides(
            {
                "thinning.step": None if step is None else round(step * 60, 1),
                "thinning.deltmax": deltmax,
                "thinning.resolution": deltax2,
            }
        )
        settings = settings_for_call(namelist, overrides, sources, date)
        inputs = read_winds(sources, whole=True)
        format = _format_of(target, inputs)
        outcome = steps.finish(inputs, settings)
        writing.write(outcome, target, force=True, format=format)
        boxes = settings.thinning
        sizes = boxes.step, boxes.deltmax, deltax1, boxes.resolution, settings.cycle.half_window
        to_stdout(msc_counters.after_thinning(outcome.cells, *sizes))


def _overrides(values: dict[str, object]) -> list[str]:
    return [f"{key}={value}" for key, value in values.items() if value is not None]


def _format_of(target: Path, inputs: Inputs) -> str:
    """MSC's files have no suffix. Then BURP, as input or as the file to replace, asks for BURP."""
    if target.suffix in (".burp", ".nc"):
        is_wanted = target.suffix == ".burp"
    else:
        is_wanted = is_burp(target) or any(map(came_as_burp, inputs.records))
    format = "burp" if is_wanted else RESULT
    check_formats([format])
    return format
