"""The command line: parse, call and print, with no science."""

import logging
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from importlib import import_module

import click

from assimprep.errors import AssimprepError, UsageError, cause_of
from assimprep.runtime.console import discard, stamp_lines, to_stderr
from assimprep.runtime.termination import ending_on_sigterm
from assimprep.version import __version__

_MODULE_OF = {
    **{"run": "cycle", "demo": "campaign", "inspect": "files", "check": "files"},
    **{"cycles": "campaign", "derive": "cycle", "bgcheck": "cycle", "thin": "cycle"},
    **{"convert": "files", "report": "campaign", "analyse": "cycle", "retrieve": "cycle"},
    **{"calibrate": "calibrate", "twin": "campaign"},
}


class _Warnings(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        to_stderr(f"warning: {record.getMessage()}")


@contextmanager
def reporting_errors() -> Iterator[None]:
    """Print warnings and errors on stderr, and exit with the status that an error calls for."""
    log, handler = logging.getLogger("assimprep"), _Warnings(logging.WARNING)
    log.addHandler(handler)
    try:
        with ending_on_sigterm():
            yield
    except AssimprepError as error:
        to_stderr(f"error: {error}")
        sys.exit(2 if isinstance(error, UsageError) else 1)
    except MemoryError:
        to_stderr("error: there is not enough memory for this input")
        sys.exit(1)
    except BrokenPipeError:
        raise  # as in `assimprep check msc | head`, which click ends quietly
    except OSError as error:
        to_stderr(": ".join(map(str, filter(None, ["error", error.filename, cause_of(error)]))))
        discard(sys.stdout)  # it may be what failed
        sys.exit(1)
    finally:
        stamp_lines(False)
        log.removeHandler(handler)


class _Commands(click.Group):
    """Imports only the command that is called."""

    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(_MODULE_OF)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in _MODULE_OF:
            return None
        return getattr(import_module(f"assimprep.cli.{_MODULE_OF[cmd_name]}"), cmd_name)

    def invoke(self, ctx: click.Context) -> object:
        with reporting_errors():
            return super().invoke(ctx)


def _print_version(context: click.Context, _: click.Parameter, asked: bool) -> None:
    if asked:
        import eccodes

        click.echo(f"assimprep {__version__}, with ecCodes {eccodes.codes_get_api_version()}")
        context.exit()


@click.group(
    "assimprep",
    cls=_Commands,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)
@click.option(
    "--version",
    is_flag=True,
    is_eager=True,
    expose_value=False,
    callback=_print_version,
    help="Show the versions of assimprep and ecCodes.",
)
def main() -> None:
    """Prepare scatterometer ocean winds for a weather analysis.

    To see it work, try `assimprep demo`. Exit status: 0 done, 1 failed, 2 wrong call or namelist.
    """
