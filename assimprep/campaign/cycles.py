"""Many cycles, each in a process of its own, here or on a Dask cluster."""

import logging
import os
import time
from collections.abc import Generator, Iterable, Iterator, Mapping, Sequence
from contextlib import closing
from dataclasses import dataclass
from datetime import datetime, timedelta
from logging.handlers import BufferingHandler
from pathlib import Path
from typing import Any, Literal, NamedTuple

from assimprep.config.rendering import as_namelist
from assimprep.config.settings import Settings
from assimprep.conventions.times import cycle_name
from assimprep.cycle import processing, writing
from assimprep.cycle.context import Fault, fail_on, warn_again
from assimprep.cycle.plan import plan
from assimprep.cycle.reading import read_inputs
from assimprep.cycle.reruns import Start, standing
from assimprep.errors import AssimprepError, InputError, UsageError, cause_of, install_advice
from assimprep.formats.exports.delivery import file_stem
from assimprep.formats.stored import statistics_file
from assimprep.runtime.paths import variables_in
from assimprep.runtime.termination import ending_on_sigterm
from assimprep.runtime.workers import Failure, allowed_cores, run_guarded
from assimprep.version import __version__

log = logging.getLogger(__name__)

_CONNECT_SECONDS = 30
_POLL_SECONDS = 0.05
_WARN_SECONDS = 600


class Report(NamedTuple):
    """How one cycle ended."""

    date: datetime
    ending: Literal["done", "empty", "up to date", "kept", "failed"]
    detail: str = ""
    warnings: Sequence[str] = ()
    faults: Sequence[Fault] = ()
    is_from_earlier_release: bool = False


def dates_between(start: datetime, end: datetime, step: timedelta) -> list[datetime]:
    """List the analysis times, both ends included."""
    if end < start:
        raise UsageError(f"--end {cycle_name(end)} is before --start {cycle_name(start)}")
    return [start + number * step for number in range((end - start) // step + 1)]


def warn_of_overlap(settings: Settings, step: timedelta) -> None:
    """An observation that is in two windows would be assimilated twice."""
    window = timedelta(minutes=sum(settings.cycle.reach))
    if window > step:
        log.warning(
            "the windows overlap, so observations will be in two cycles: set &cycle half_window "
            "to %d or less, or shorten before and after",
            step // timedelta(minutes=2),
        )
    elif window == step and settings.cycle.edges == "both":
        log.warning(
            "an observation on a window's edge will be in two cycles: set &cycle edges to "
            "'start' or 'end'"
        )


def plan_cycles(settings: Settings, dates: Iterable[datetime], force: bool) -> Iterator[str]:
    """Say what ``run_cycles`` would do, as things stand."""
    for date in dates:
        own = settings.changed("cycle", date=cycle_name(date))
        try:
            why = None if force else standing(_result(own), own, Start.now(own))
            yield f"Cycle {cycle_name(date)}: {why}" if why else plan(own)
        except AssimprepError as error:
            yield f"Cycle {cycle_name(date)} would fail: {error}"


def run_cycles(
    settings: Settings,
    dates: Iterable[datetime],
    *,
    workers: int | None = None,
    scheduler: str | None = None,
    strict: bool = False,
    force: bool = False,
) -> Generator[Report, None, None]:
    """Do each cycle that is not up to date, and report them as they end.

    Under adaptive bias correction each cycle needs the last, so they run in order.
    """
    within = workers if settings.is_adaptive else 1
    variables = variables_in(as_namelist(settings))
    jobs = (
        _Job(
            settings.changed("cycle", date=cycle_name(date)),
            Path.cwd(),
            variables,
            strict,
            force,
            within,
        )
        for date in dates
    )
    if scheduler:
        return _on_cluster(jobs, scheduler, in_order=settings.is_adaptive)
    return _here(jobs, 1 if settings.is_adaptive else workers or allowed_cores())


@dataclass(frozen=True)
class _Job:
    """One cycle. It has its process to itself, so it may change directory and take the log."""

    settings: Settings
    directory: Path
    variables: Mapping[str, str]
    """Those of the caller's environment that the settings name, which a cluster may lack."""
    strict: bool
    force: bool
    workers: int | None
    size = 0

    def __call__(self) -> Report:
        warnings = BufferingHandler(capacity=10**9)
        logging.getLogger("assimprep").handlers = [warnings]
        os.environ.update(self.variables)
        try:
            os.chdir(self.directory)
            with ending_on_sigterm():
                report = self._done()
        except (AssimprepError, OSError, MemoryError) as error:
            detail = cause_of(error) if isinstance(error, MemoryError) else str(error)
            report = Report(self.settings.date, "failed", detail)
        return report._replace(warnings=[record.getMessage() for record in warnings.buffer])

    def split(self) -> list["_Job"]:
        return []

    def _done(self) -> Report:
        date, result, start = self.settings.date, _result(self.settings), Start.now(self.settings)
        if not self.force and (why := standing(result, self.settings, start)):
            stored = statistics_file.stored_beside(result)
            faults = [Fault(**each) for each in stored["faults"]]
            warn_again(faults)
            fail_on(faults, self.strict)
            gone = "some of its input has gone since; --force redoes it without"
            detail = gone if why == "kept" else ""
            return Report(date, why, detail, (), faults, stored["assimprep_version"] != __version__)
        outcome = processing.process(
            read_inputs(self.settings, self.workers, drop_rejected=True),
            self.settings,
            self.workers,
        )
        faults = outcome.context.findings.faults
        writing.write(outcome, force=self.force, start=start)
        fail_on(faults, self.strict)
        selected = outcome.statistics["status"]["selected"]
        detail = f"{selected:,} selected" if selected else ""
        return Report(date, "done" if selected else "empty", detail, faults=faults)


def _result(settings: Settings) -> Path:
    return settings.directory / f"{file_stem(settings.date)}.nc"


def _here(jobs: Iterable[_Job], workers: int) -> Generator[Report, None, None]:
    with closing(run_guarded(jobs, workers, timeout=None, role="process")) as outcomes:
        for job, outcome in outcomes:
            failed = isinstance(outcome, Failure)
            yield Report(job.settings.date, "failed", outcome.cause) if failed else outcome


def _alone(job: _Job) -> Report:
    """A Dask worker runs tasks in threads, which neither ecCodes nor HDF5 can be trusted with."""
    [report] = _here([job], workers=1)
    return report


def _on_cluster(
    jobs: Iterator[_Job], address: str, in_order: bool
) -> Generator[Report, None, None]:
    try:
        from distributed import Client
    except ImportError:
        raise UsageError(f"--scheduler needs Dask: {install_advice('dask')}") from None
    try:
        client = Client(address, timeout=_CONNECT_SECONDS)
    except (OSError, ValueError) as error:
        raise InputError(f"--scheduler {address}: cannot connect ({error})") from error
    with client:
        for batch in ([job] for job in jobs) if in_order else [list(jobs)]:
            dates = {client.submit(_alone, job, pure=False): job.settings.date for job in batch}
            for future in _as_completed(client, list(dates)):
                date = dates.pop(future)
                try:
                    yield future.result()
                except Exception as error:
                    yield Report(date, "failed", f"on the cluster: {type(error).__name__}: {error}")


def _as_completed(client: Any, futures: list[Any]) -> Iterator[Any]:
    """Yield the futures as they end. A cluster may get new workers, so only warn if it has none."""
    from distributed import as_completed

    ending, next_look = as_completed(futures), 0.0
    while not ending.is_empty():
        yield from ending.next_batch(block=False)
        time.sleep(_POLL_SECONDS)
        if (now := time.monotonic()) > next_look:
            next_look = now + 1
            if not client.nthreads():
                log.warning("the cluster has no workers; waiting for them")
                next_look = now + _WARN_SECONDS
