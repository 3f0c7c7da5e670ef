"""``assimprep convert``."""

import re
from collections.abc import Mapping, Sequence
from pathlib import Path

import click

from assimprep.cells import data_order
from assimprep.cli import options
from assimprep.cli.one_cycle import name_files
from assimprep.config.loading import parse_settings
from assimprep.config.settings import Settings
from assimprep.conventions.times import parse_date
from assimprep.cycle.reading import ingest_whole
from assimprep.cycle.steps import cycle_date, require_ready
from assimprep.errors import UsageError
from assimprep.formats.exports.delivery import Delivery
from assimprep.formats.exports.registry import FORMATS, RESULT, check_formats, writers_for
from assimprep.runtime.paths import path_for
from assimprep.runtime.publishing import publish

_EXPORTS = ", ".join(name for name in FORMATS if name != RESULT)


@click.command("convert")
@click.argument("result")
@click.option(
    "--to",
    "formats",
    required=True,
    multiple=True,
    metavar="FORMAT",
    help=f"One of {_EXPORTS}, or a plug-in's format. May be repeated, or a list with commas.",
)
@options.output_dir
@options.overrides
def command(
    result: str, formats: tuple[str, ...], output_dir: str | None, overrides: tuple[str, ...]
) -> None:
    """Write a cycle's result in other formats.

    The window and the formats' keys in &output are those that the result was made with.

    \b
    Example:
      assimprep convert scat_2015070212.nc --to ioda,csv
    """
    names = [name.strip().lower() for listed in formats for name in listed.split(",")]
    if RESULT in names:
        raise UsageError(f"--to: a result is NetCDF already; choose from {_EXPORTS}")
    try:
        check_formats(names)
    except UsageError as error:
        raise UsageError(f"--to: {error}") from None
    cells, records, _ = ingest_whole([result])
    if len(records) > 1:
        raise UsageError(f"{result} matches {len(records)} files; `assimprep thin` can join them")
    date = parse_date(cycle_date(records))
    if set(names) != {"csv"}:
        require_ready(records[0], ["bgcheck", "thin"])
    attributes = records[0].attributes
    settings = _settings(attributes, result, overrides)
    delivery = Delivery(
        cells[data_order(cells)],
        date,
        attributes,
        settings.cycle.half_window,
        settings.output.options,
    )
    directory = path_for(output_dir, date) if output_dir else Path()
    name_files(publish(directory, writers_for(delivery, names)))


def _settings(attributes: Mapping[str, str], source: str, overrides: Sequence[str]) -> Settings:
    """Take up the two groups that matter. The others may need what this machine lacks."""
    for override in overrides:
        if not re.match(r"(?i)\s*&?(cycle\.half_window|output\.(dart|ioda_obs)_)", override):
            raise UsageError(
                f"--set {override}: convert takes only cycle.half_window, output.dart_vertical "
                "and output.ioda_obs_types"
            )
    groups = re.findall(r"(?ms)^&(?:cycle|output)$.*?^/$", attributes.get("settings", ""))
    unneeded = [f"output.formats={RESULT}", "output.report=F"]
    return parse_settings("\n".join(groups) or "&cycle /", source, [*unneeded, *overrides])
