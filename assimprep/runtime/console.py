"""The lines that a command prints about its work. A log that cannot take them costs no cycle."""

import os
import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, nullcontext, suppress
from datetime import UTC, datetime
from pathlib import Path
from typing import TextIO

from assimprep.runtime.paths import escaped

_stamped = False

_QUIET_SECONDS = 0.5


def stamp_lines(wanted: bool) -> None:
    """Start each line with the time from here on, or stop doing so."""
    global _stamped
    _stamped = wanted


def to_stdout(text: str) -> None:
    """Print on stdout what has been done."""
    _print(text, sys.stdout)


def to_stderr(text: str) -> None:
    """Print a warning or progress on stderr, above any progress bar."""
    bars = sys.modules.get("tqdm")
    with bars.tqdm.external_write_mode(sys.stderr) if bars and at_terminal() else nullcontext():
        _print(text, sys.stderr)


def at_terminal() -> bool:
    """Return whether a person is watching stderr."""
    return sys.stderr is not None and sys.stderr.isatty()


def discard(stream: TextIO) -> None:
    """Send a stream nowhere. Python would fail on its unwritten buffer again at exit."""
    with suppress(OSError, ValueError), open(os.devnull, "wb") as nowhere:  # noqa: PTH123
        os.dup2(nowhere.fileno(), stream.fileno())


def _print(text: str, stream: TextIO | None) -> None:
    if stream is None:  # closed by the caller
        return
    stamp = f"{datetime.now(UTC):%Y-%m-%dT%H:%M:%SZ} " if _stamped else ""
    lines = "".join(f"{stamp}{line}\n" for line in escaped(text).split("\n"))
    encoding = stream.encoding or "utf-8"
    try:
        stream.write(lines.encode(encoding, "backslashreplace").decode(encoding))
        stream.flush()
    except OSError:
        discard(stream)


@contextmanager
def progress_bar(label: str, total: int, unit: str) -> Iterator[Callable[[int], object]]:
    """Provide a function to call with each amount of work done."""
    if not at_terminal():
        yield lambda amount: None
        return
    from tqdm import tqdm

    tqdm.monitor_interval = 0  # its watcher thread would make forking a decoder unsafe
    with tqdm(
        desc=label,
        total=total,
        unit=unit,
        unit_scale=unit == "B",
        delay=_QUIET_SECONDS,
        leave=False,
    ) as bar:
        yield bar.update


def name_files(written: Sequence[Path]) -> None:
    """Say what was written."""
    for path in written:
        to_stdout(f"Wrote {path}")
