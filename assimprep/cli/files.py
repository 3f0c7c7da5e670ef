"""The commands about single files: ``inspect``, ``check`` and ``convert``."""

import logging
import sys
from collections.abc import Mapping, Sequence
from pathlib import Path

import click

from assimprep.background.catalogue import FieldRequest
from assimprep.cells import data_order
from assimprep.cli import options
from assimprep.config.groups import Retrieval
from assimprep.config.loading import load_settings, parse_settings, settings_for_call
from assimprep.config.overrides import parse_override
from assimprep.config.rendering import as_namelist
from assimprep.config.settings import Settings
from assimprep.conventions.times import parse_date
from assimprep.cycle.reading import NO_WINDS, read_winds
from assimprep.cycle.stages.correction import check_calibrations
from assimprep.cycle.stages.retrieval import model_function
from assimprep.cycle.steps import cycle_date, require_ready
from assimprep.errors import UsageError, counted
from assimprep.formats.exports.delivery import Delivery
from assimprep.formats.exports.registry import FORMATS, RESULT, check_formats, writers_for
from assimprep.formats.winds.reading import read_files
from assimprep.formats.winds.records import ReadOptions
from assimprep.instruments import satellite_number
from assimprep.monitoring.inspection import describe, validate
from assimprep.runtime.console import name_files
from assimprep.runtime.paths import find_files, path_for
from assimprep.runtime.publishing import publish

log = logging.getLogger(__name__)

# The other keys do not shape a file, and may need what this machine lacks.
_KEYS = [
    "cycle.half_window",
    "cycle.before",
    "cycle.after",
    "output.bufr_satellites",
    "output.dart_vertical",
    "output.ioda_obs_types",
    "output.ioda_satellites",
    "output.wrfda_platform",
]
_EXPORTS = ", ".join(name for name in FORMATS if name != RESULT)


@click.command("inspect")
@options.required_files
@click.option(
    "--deep",
    is_flag=True,
    help="Check ranges, azimuths and the direction convention too.",
)
@click.option(
    "--set",
    "overrides",
    multiple=True,
    metavar="GROUP.KEY=VALUE",
    help="Read as `run` would with this key of &input, &background or &fields. For Ku band, --deep "
    "needs retrieval.ku_vv_model and retrieval.ku_hh_model.",
)
@options.workers
def inspect(
    files: tuple[str, ...], deep: bool, overrides: tuple[str, ...], workers: int | None
) -> None:
    """Say what each wind product or model file holds, and whether it is sound.

    Exits with 1 if any file is not.
    """
    settings = load_settings("msc", ["background.files=inspected", *overrides])
    models = settings.retrieval if deep else None
    paths, unmatched = find_files(files, date=None)
    for pattern in unmatched:
        log.warning("%s: no file matches it", pattern)
    sound = bool(paths)
    for path in paths:
        facts, faults = _examined(path, workers, settings, models)
        facts += [("NOT SOUND", fault) for fault in faults] or [("sound", "yes")]
        sound &= not faults
        click.echo(click.format_filename(path))
        click.echo("".join(f"  {label:<11}{text}\n" for label, text in facts))
    sys.exit(0 if sound else 1)


def _examined(
    path: Path, workers: int | None, settings: Settings, models: Retrieval | None
) -> tuple[list[tuple[str, str]], list[str]]:
    given = settings.input
    request = ReadOptions(
        workers,
        given.timeout,
        models is not None,
        given.windrad_band,
        bufr_decoder=given.bufr_decoder,
    )
    cells, [record], radar, _ = read_files([path], request)
    if record.skipped and not record.cells:
        from assimprep.formats.model.description import describe_model

        fields = FieldRequest(None, settings.fields.named, settings.background.chosen_member)
        if described := describe_model(path, fields, settings.background.wind_axes, given.timeout):
            return described
    messages = f", {counted(record.messages, 'message')}" if record.messages else ""
    facts = [("format", record.format + messages)] if record.format else []
    facts += describe(cells) if record.format else []
    facts += [("note", note) for note in record.notes]
    if record.cells and not (record.winds or record.total_loss() or cells.update_number.any()):
        facts.append(("note", NO_WINDS))
    faults = [*map(str, record.skipped), *filter(None, [record.total_loss()])]
    if models is not None and radar is not None and record.cells:
        c_band = [model_function(models.c_band_model)]
        ku_band = [
            model_function(name) for name in (models.ku_vv_model, models.ku_hh_model) if name
        ]
        findings = list(validate(cells, radar, record.out_of_range, c_band, ku_band))
        facts += [(each.label, each.text) for each in findings if each.sound]
        faults += [each.text for each in findings if not each.sound]
    return facts, faults


@click.command("check")
@options.namelist
@options.date
@options.overrides
def check(namelist: str, date: str | None, overrides: tuple[str, ...]) -> None:
    """Validate a namelist, and print the settings in force.

    What is printed is itself a namelist, with every default filled in.
    """
    settings = settings_for_call(namelist, overrides, date=date)
    check_calibrations(settings)
    click.echo(as_namelist(settings), nl=False)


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
def convert(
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
    cells, records, *_ = read_winds([result], whole=True)
    if len(records) > 1:
        raise UsageError(f"{result} matches {len(records)} files; `assimprep thin` can join them")
    date = parse_date(cycle_date(records))
    if set(names) != {"csv"}:
        require_ready(records[0], ["bgcheck", "thin"])
    attributes = records[0].attributes
    settings = _settings(attributes, result, overrides)
    if "bufr" not in names:
        settings = settings.changed("output", bufr_satellites=())
    delivery = Delivery(
        cells[data_order(cells)],
        date,
        attributes,
        max(settings.cycle.reach),
        settings.output.options,
        settings.cycle.reach,
    )
    directory = path_for(output_dir, date) if output_dir else Path()
    satellites = map(satellite_number, settings.output.ioda_satellites if "ioda" in names else ())
    name_files(publish(directory, writers_for(delivery, names, satellites)))


def _settings(attributes: Mapping[str, str], source: str, overrides: Sequence[str]) -> Settings:
    for override in overrides:
        group = parse_override(override)
        if f"{group.name}.{group.assignments[0].key}" not in _KEYS:
            raise UsageError(f"--set {override}: convert takes only {', '.join(_KEYS)}")
    return parse_settings(attributes.get("settings", ""), source, overrides, only=_KEYS)
