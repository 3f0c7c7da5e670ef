"""Make a set of files appear whole, or not at all."""

import fcntl
import glob
import logging
import os
import shutil
import tempfile
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from functools import partial
from itertools import count
from pathlib import Path

from assimprep.errors import OutputError, cause_of
from assimprep.runtime.paths import escaped
from assimprep.runtime.termination import SCRATCH_PREFIX, if_terminated, uninterrupted

log = logging.getLogger(__name__)

Writer = Callable[[Path], object]

_POLL_SECONDS = 0.05
_QUIET_POLLS = 200


def publish(
    directory: Path, writers: Mapping[str, Writer], check: Callable[[], object] = tuple
) -> list[Path]:
    """Write files by name, and only when all are written move them into place, in order.

    The last file marks the set as complete, so an earlier copy of it is removed before any
    other file is replaced. ``check`` may raise to stop that, while no other run is writing the set.
    """
    targets = [directory / name for name in writers]
    with _blaming(directory):
        if directory.is_file():
            raise NotADirectoryError("it is a file, not a directory")
        directory.mkdir(parents=True, exist_ok=True)
        with _staging(targets[-1]) as (staging, has_locks):
            for target, write in zip(targets, writers.values(), strict=True):
                with _blaming(target):
                    if target.is_dir():
                        raise IsADirectoryError("a directory has that name")
                    _write(write, staging / target.name, has_locks)
                    _flush(staging / target.name)
            check()
            with uninterrupted():
                if len(targets) > 1:
                    targets[-1].unlink(missing_ok=True)
                for target in targets:
                    (staging / target.name).replace(target)
    return targets


@contextmanager
def _staging(last: Path) -> Iterator[tuple[Path, bool]]:
    """Provide a hidden directory, once no other run is writing the set that ends with this file."""
    prefix = f".{last.name}.partial-"
    with locked(last.with_name(f".{last.name}.lock")) as alone:
        if alone:
            for entry in last.parent.glob(f"{glob.escape(prefix)}*"):  # left by a killed run
                shutil.rmtree(entry, ignore_errors=True)
        with (
            tempfile.TemporaryDirectory(prefix=prefix, dir=last.parent) as staging,
            if_terminated(partial(shutil.rmtree, staging)),
        ):
            yield Path(staging), alone


def _write(write: Writer, path: Path, has_locks: bool) -> None:
    """HDF5 and SQLite need locks, and a path in UTF-8. Without them, they write elsewhere first."""
    if has_locks and escaped(str(path.absolute())) == str(path.absolute()):
        write(path)
        return
    with tempfile.TemporaryDirectory(prefix=SCRATCH_PREFIX) as elsewhere:
        write(first := Path(elsewhere, path.name.encode(errors="ignore").decode() or "unnamed"))
        shutil.copyfile(first, path)


@contextmanager
def _blaming(path: Path) -> Iterator[None]:
    """Libraries fail in types of their own: RuntimeError from NetCDF, sqlite3.Error and more."""
    try:
        yield
    except OutputError:
        raise
    except Exception as error:
        cause = cause_of(error)
        with suppress(OSError):
            if shutil.disk_usage(path.parent).free < 2**20:
                cause = "the disk is full"
        raise OutputError(f"cannot write {path}: {cause}") from error


def _flush(path: Path) -> None:
    with path.open("rb") as file:
        os.fsync(file.fileno())


@contextmanager
def locked(path: Path) -> Iterator[bool]:
    """Hold a lock file, which is there only meanwhile. Gives False where there are no locks.

    The directory itself is left for the caller's own ``flock``.
    """
    descriptor = _acquire(path)
    release = partial(path.unlink, missing_ok=True)
    try:
        with if_terminated(release):
            yield descriptor is not None
    finally:
        with suppress(OSError):
            release()
        if descriptor is not None:
            os.close(descriptor)


def _acquire(path: Path) -> int | None:
    for attempt in count():
        try:
            descriptor = os.open(path, os.O_RDWR | os.O_CREAT, 0o666)
        except PermissionError:  # another user's
            return None
        try:
            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
            if os.path.samestat(os.fstat(descriptor), path.stat()):  # not one that was released
                return descriptor
        except (BlockingIOError, FileNotFoundError):
            pass
        except OSError:  # some network file systems have no locks
            os.close(descriptor)
            break
        os.close(descriptor)
        if attempt == _QUIET_POLLS:
            log.warning("waiting for another run, which holds %s", path)
        time.sleep(_POLL_SECONDS)
    return None
