"""``assimprep inspect``."""

import sys

import click

from assimprep.cli import options
from assimprep.formats.inputs import InputRecord
from assimprep.formats.paths import find_files
from assimprep.formats.reading import read_files
from assimprep.ingest import NO_WINDS
from assimprep.monitoring.contents import describe
from assimprep.monitoring.summary import counted


@click.command("inspect")
@options.required_files
@options.workers
def command(files: tuple[str, ...], workers: int | None) -> None:
    """Say what each file holds, and whether it is sound.

    Exits with 1 if any file is not.
    """
    paths, unmatched = find_files(files, date=None)
    for pattern in unmatched:
        click.echo(f"warning: {pattern}: no file matches it", err=True)
    sound = bool(paths)
    for path in paths:
        cells, [record] = read_files([path], workers)
        facts = [*_kind(record), *describe(cells)]
        if record.cells and not record.winds:
            facts.append(("note", NO_WINDS))
        faults = [str(skip) for skip in record.skipped]
        facts += [("NOT SOUND", fault) for fault in faults] or [("sound", "yes")]
        sound &= not faults
        click.echo(click.format_filename(path))
        click.echo("".join(f"  {label:<11}{text}\n" for label, text in facts))
    sys.exit(0 if sound else 1)


def _kind(record: InputRecord) -> list[tuple[str, str]]:
    messages = f", {counted(record.messages, 'message')}" if record.messages else ""
    return [("format", record.format + messages)] if record.format else []
