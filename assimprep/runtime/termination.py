"""End at once on SIGTERM, leaving no worker and no half-written file.

Raising an exception from the handler would be simpler, but a finaliser or a library's bare
``except`` can swallow it, and the job then runs on.
"""

import os
import shutil
import signal
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

SCRATCH_PREFIX = f"assimprep-{os.urandom(4).hex()}-"
"""Temporary folders that start with this are removed on SIGTERM, those of forked workers too."""

_duties: list[tuple[int, Callable[[], object]]] = []
_deferred: list[list[int]] = []


@contextmanager
def ending_on_sigterm() -> Iterator[None]:
    """Take over SIGTERM. Only for a process that is ours."""
    previous = signal.signal(signal.SIGTERM, _end)
    try:
        with if_terminated(_remove_scratch):
            yield
    finally:
        signal.signal(signal.SIGTERM, previous)


@contextmanager
def if_terminated(duty: Callable[[], object]) -> Iterator[None]:
    """Have this done if SIGTERM ends the process during the block."""
    _duties.append(entry := (os.getpid(), duty))
    try:
        yield
    finally:
        _duties.remove(entry)


@contextmanager
def uninterrupted() -> Iterator[None]:
    """Make SIGTERM and SIGINT wait for the end of a short block."""
    previous = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGTERM, signal.SIGINT])
    _deferred.append(arrived := list[int]())
    try:
        yield
    finally:
        _deferred.pop()
        signal.pthread_sigmask(signal.SIG_SETMASK, previous)
        for number in arrived:
            _end(number, None)


def _remove_scratch() -> None:
    for folder in Path(tempfile.gettempdir()).glob(f"{SCRATCH_PREFIX}*"):
        shutil.rmtree(folder, ignore_errors=True)


def _end(number: int, _: object) -> None:
    if _deferred:  # another thread has let the signal in
        _deferred[-1].append(number)
        return
    signal.signal(number, signal.SIG_IGN)
    for owner, duty in reversed(_duties):
        if owner == os.getpid():  # a forked worker has its parent's list
            with suppress(Exception):
                duty()
    os._exit(128 + number)
