"""How a command meets the outside: warnings, errors, signals and exit status."""

import logging
import signal
import sys
from collections.abc import Iterator
from contextlib import contextmanager

import click

from assimprep.errors import AssimprepError, UsageError


class _Warnings(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        click.echo(f"warning: {record.getMessage()}", err=True)


@contextmanager
def reporting_errors() -> Iterator[None]:
    """Print warnings and errors on stderr, and exit with the status that an error calls for."""
    log, handler = logging.getLogger("assimprep"), _Warnings(logging.WARNING)
    log.addHandler(handler)
    # Leaving by an exception lets half-written files be cleared away and decoders be stopped.
    previous = signal.signal(signal.SIGTERM, lambda number, _: sys.exit(128 + number))
    try:
        yield
    except AssimprepError as error:
        click.echo(f"error: {error}", err=True)
        sys.exit(2 if isinstance(error, UsageError) else 1)
    except MemoryError:
        click.echo("error: there is not enough memory for this input", err=True)
        sys.exit(1)
    finally:
        signal.signal(signal.SIGTERM, previous)
        log.removeHandler(handler)
