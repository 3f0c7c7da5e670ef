"""``assimprep inspect``."""

import logging
import sys
from pathlib import Path

import click

from assimprep.cli import options
from assimprep.config.groups import Retrieval
from assimprep.config.loading import load_settings
from assimprep.config.settings import Settings
from assimprep.cycle.reading import NO_WINDS
from assimprep.cycle.stages.retrieval import model_function
from assimprep.errors import counted
from assimprep.formats.winds.reading import read_files
from assimprep.formats.winds.records import Request
from assimprep.monitoring.inspection import describe, validate
from assimprep.runtime.paths import find_files

log = logging.getLogger(__name__)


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
    help="Set input.windrad_band or input.timeout, name a model's field as fields.u=NAME, or name "
    "a model function for --deep. Ku band needs retrieval.ku_vv_model and "
    "retrieval.ku_hh_model.",
)
@options.workers
def command(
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
    request = Request(workers, given.timeout, models is not None, given.windrad_band)
    cells, [record], radar = read_files([path], request)
    if record.skipped and not record.cells:
        from assimprep.formats.model.description import describe_model

        if described := describe_model(path, settings.fields.named, given.timeout):
            return described
    messages = f", {counted(record.messages, 'message')}" if record.messages else ""
    facts = [("format", record.format + messages)] if record.format else []
    facts += describe(cells) if record.format else []
    facts += [("note", note) for note in record.notes]
    if record.cells and not record.winds:
        facts.append(("note", NO_WINDS))
    faults = [str(skip) for skip in record.skipped]
    if models is not None and radar is not None and record.cells:
        c_band = [model_function(models.c_band_model)]
        ku_band = [
            model_function(name) for name in (models.ku_vv_model, models.ku_hh_model) if name
        ]
        findings = list(validate(cells, radar, record.out_of_range, c_band, ku_band))
        facts += [(each.label, each.text) for each in findings if each.sound]
        faults += [each.text for each in findings if not each.sound]
    return facts, faults
