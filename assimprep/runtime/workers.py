"""Run decoders in processes of their own, so that a crash or a hang costs only one task.

The standard pools do not serve: one dead worker breaks the whole pool, a task has no time
limit, and they cannot start inside a daemon process such as a Dask worker.
"""

import atexit
import ctypes
import math
import os
import resource
import signal
import subprocess
import sys
import threading
import time
import traceback
from collections import deque
from collections.abc import Callable, Collection, Generator, Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from functools import partial
from importlib import import_module
from itertools import islice
from multiprocessing.connection import Connection, Pipe, wait
from pathlib import Path
from typing import Any, NamedTuple, Protocol, TypeVar

from assimprep.errors import AssimprepError, InputError
from assimprep.runtime import limits
from assimprep.runtime.termination import if_terminated

_BYTES_PER_TIMEOUT = 2**24
_TRIM_THRESHOLD, _MMAP_MAX = -1, -4  # from malloc.h
_TICK = 0.1  # s
_GRACE = 5.0  # s
_SIGNAL_AT_PARENTS_DEATH = 1  # from prctl.h
_CANNOT_START = 97  # an exit status that no library uses

_MEMORY_PER_BYTE = 100

Answer = TypeVar("Answer")

_started_early: dict[str, "_Worker"] = {}


class Task(Protocol):
    """Work that can be sent to a worker."""

    @property
    def size(self) -> int:
        """Bytes of input, which earn the task more time and memory."""

    def __call__(self) -> Any:
        """Do the work."""

    def split(self) -> Sequence[Any]:
        """Return smaller tasks to try after a failure, or none."""


SomeTask = TypeVar("SomeTask", bound=Task)


def allowed_cores() -> int:
    """Count the cores that this job may use, which under a scheduler are not the node's."""
    counts = [len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()]
    given = (os.environ.get(name, "") for name in ("SLURM_CPUS_PER_TASK", "SLURM_CPUS_ON_NODE"))
    counts += [int(text) for text in given if text.isdecimal()]
    return min(filter(None, [*counts, *_cgroup_quotas()]), default=1)


def _cgroup_quotas(root: Path = Path("/")) -> Iterator[int]:
    """Yield the cores that each control group above this process allows, in version 1 or 2."""
    with suppress(OSError):
        for line in (root / "proc/self/cgroup").read_text().splitlines():
            _, controllers, group = line.split(":", 2)
            if controllers and "cpu" not in controllers.split(","):
                continue
            names = ["cpu.cfs_quota_us", "cpu.cfs_period_us"] if controllers else ["cpu.max"]
            own = Path(group.lstrip("/"))
            for folder in (
                root / "sys/fs/cgroup" / controllers / each for each in (own, *own.parents)
            ):
                with suppress(OSError, ValueError):  # there is no such file, or the quota is "max"
                    quota, period = map(
                        int, " ".join((folder / x).read_text() for x in names).split()
                    )
                    if quota > 0:
                        yield math.ceil(quota / period)


def run_guarded(
    tasks: Iterable[SomeTask], workers: int, timeout: float | None, role: str = "decoder"
) -> Generator[tuple[SomeTask, Any], None, None]:
    """Yield each task with its result or ``Failure``, in the order that they finish.

    Without a ``timeout``, neither time nor memory is limited. ``role`` names a worker in causes.
    """
    fresh = iter(tasks)
    ready: deque[SomeTask] = deque()
    idle: list[_Worker] = []
    busy: dict[_Worker, SomeTask] = {}

    with _stopping(lambda: [*idle, *busy]):
        while True:
            while len(busy) < workers:
                task = ready.popleft() if ready else next(fresh, None)
                if task is None:
                    break
                worker = idle.pop() if idle else _Worker(role)
                busy[worker] = task
                worker.send(task, timeout, task.size)
            if not busy:
                for worker in idle:
                    worker.dismiss()
                return
            if not ready:  # prepare the next while the workers are busy
                ready.extend(islice(fresh, 1))
            worker = _next_to_end(busy)
            outcome = worker.receive()
            task = busy.pop(worker)
            if not worker.connection.closed:
                idle.append(worker)
            if isinstance(outcome, Failure) and (parts := task.split()):
                ready.extend(parts)
            else:
                yield task, outcome


@contextmanager
def one_worker(role: str, timeout: float | None = None) -> Iterator[Callable[..., Any]]:
    """Provide a function that makes a call in a worker, and returns its result or ``Failure``.

    The worker starts at the first call. Its argument ``meanwhile`` is done here during the wait.
    """
    workers: list[_Worker] = []

    def call(work: Callable[[], Any], meanwhile: Callable[[], object] = tuple) -> Any:
        if not workers or workers[-1].connection.closed:
            workers[:] = [_started_early.pop(role) if role in _started_early else _Worker(role)]
        workers[0].send(work, timeout, 0)
        meanwhile()
        return _next_to_end(workers).receive()

    with _stopping(lambda: workers):
        yield call
        for worker in workers:
            worker.dismiss()


def start_early(role: str, module: str) -> None:
    """Start the worker that ``one_worker`` will use, and have it import a module meanwhile."""
    if allowed_cores() > 1:
        worker = _started_early[role] = _Worker(role, module)
        atexit.register(worker.stop)


def call_apart(role: str, function: Callable[..., Answer], *arguments: object) -> Answer:
    """Call a function that may end its process. If it raises or crashes, raise ``InputError``."""
    with one_worker(role) as call:
        answer = call(partial(function, *arguments))
    if isinstance(answer, Failure):
        raise InputError(answer.cause)
    return answer


@contextmanager
def _stopping(workers: Callable[[], Iterable["_Worker"]]) -> Iterator[None]:
    def stop_all() -> None:
        for worker in workers():
            worker.stop()

    try:
        with if_terminated(stop_all):
            yield
    finally:
        stop_all()


def _next_to_end(busy: Collection["_Worker"]) -> "_Worker":
    """Wait for an answer or a timeout, in short ticks so that a suspension counts as one."""
    while True:
        start = time.monotonic()
        answered = wait([worker.connection for worker in busy], _TICK)
        elapsed = min(time.monotonic() - start, _TICK)
        for worker in busy:
            worker.spend(elapsed)
        for worker in busy:
            if worker.connection in answered or worker.is_overdue:
                return worker


class _Worker:
    def __init__(self, role: str, preload: str = "") -> None:
        self._role = role
        self.connection, theirs = Pipe()
        self._fresh_interpreter = None
        with theirs:
            if threading.active_count() > 1:
                # A fork would copy locks that the other threads hold.
                self._fresh_interpreter = _start_interpreter(theirs.fileno(), role)
                self._pid = self._fresh_interpreter.pid
                return
            self._pid = os.fork()
            if self._pid == 0:
                self.connection.close()
                serve(theirs.fileno(), role, preload)

    def send(self, task: Callable[[], Any], timeout: float | None, size: int) -> None:
        self._timeout, self._spent = timeout and timeout * (1 + size // _BYTES_PER_TIMEOUT), 0.0
        with suppress(ConnectionError):  # a dead worker is found out on receiving
            self.connection.send((task, self._timeout, size))

    def spend(self, seconds: float) -> None:
        """Count time against the task, unless the worker is suspended."""
        with suppress(AttributeError, ChildProcessError):  # macOS has no waitid
            if os.waitid(os.P_PID, self._pid, os.WSTOPPED | os.WNOHANG | os.WNOWAIT):
                return
        self._spent += seconds

    @property
    def is_overdue(self) -> bool:
        return bool(self._timeout and self._spent > self._timeout)

    def receive(self) -> Any:
        if isinstance(outcome := self._outcome(), BrokenInstallation):
            raise AssimprepError(
                f"the {self._role} cannot load its code, so the installation is at fault and not "
                f"the input ({outcome.cause})"
            )
        return outcome

    def _outcome(self) -> Any:
        if answered := self.connection.poll():
            with suppress(EOFError, OSError):
                return self.connection.recv()
        status = self.stop()
        if not answered or status == -signal.SIGPROF:
            return Failure(
                f"the {self._role} hung on it, and was stopped after {self._timeout:g} s"
            )
        if status == _CANNOT_START:
            return BrokenInstallation(f"{sys.executable} cannot import assimprep")
        ending = signal.strsignal(-status) if status < 0 else f"exit status {status}"
        return Failure(f"the {self._role} crashed on it ({ending})")

    def dismiss(self) -> None:
        """Let an idle worker end by itself, so that a profiler in it can save what it has."""
        with suppress(OSError):
            self.connection.send(None)
            self.connection.poll(_TICK * 10)

    def _is_running(self) -> bool:
        changes = os.WEXITED | os.WSTOPPED | os.WNOHANG | os.WNOWAIT
        return not hasattr(os, "waitid") or not os.waitid(os.P_PID, self._pid, changes)

    def stop(self) -> int:
        if self.connection.closed:
            return 0
        self.connection.close()
        with suppress(ProcessLookupError, ChildProcessError):
            os.kill(self._pid, signal.SIGTERM)  # a cycle first puts its files in place, or none
            deadline = time.monotonic() + _GRACE
            while self._is_running() and time.monotonic() < deadline:
                time.sleep(0.001)
            os.kill(self._pid, signal.SIGKILL)
            if self._fresh_interpreter:
                return self._fresh_interpreter.wait()
            return os.waitstatus_to_exitcode(os.waitpid(self._pid, 0)[1])
        return 0


def _start_interpreter(descriptor: int, role: str) -> "subprocess.Popen[bytes]":
    program = (
        "import os, sys; sys.path[:] = sys.argv[1:]\n"
        f"try: from {serve.__module__} import serve\n"
        f"except Exception: os._exit({_CANNOT_START})\n"
        f"serve({descriptor}, {role!r})"
    )
    return subprocess.Popen([sys.executable, "-c", program, *sys.path], pass_fds=[descriptor])


class Failure(NamedTuple):
    """Stands for the result of a task that raised, crashed or hung."""

    cause: str


class BrokenInstallation(NamedTuple):
    """Stands for the result of a task whose code could not be loaded: no fault of its input."""

    cause: str


def serve(descriptor: int, role: str, preload: str = "") -> None:
    """Be a worker until the parent hangs up. Never returns."""
    try:
        connection = Connection(descriptor)
        # The libraries print their complaints; the parent reports the cause, with the place.
        for stream in {1, 2} - {descriptor}:
            os.dup2(os.open(os.devnull, os.O_WRONLY), stream)
        for number in (signal.SIGPROF, signal.SIGTERM, signal.SIGINT):
            signal.signal(number, signal.SIG_DFL)
        with suppress(OSError, AttributeError):  # Linux only
            ctypes.CDLL(None).prctl(_SIGNAL_AT_PARENTS_DEATH, signal.SIGTERM)
        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
        _reuse_freed_memory()
        with suppress(Exception):  # the task that needs it will say what is wrong
            import_module(preload)
        while connection.poll(None):
            connection.send(_attempt(connection, role))
    finally:
        os._exit(1)


def _attempt(connection: Connection, role: str) -> Any:
    try:
        if (order := connection.recv()) is None:  # this imports the task's module
            os._exit(0)
        task, timeout, size = order
        if timeout:
            _cap_memory(limits.DECODER_BYTES + _MEMORY_PER_BYTE * size)
            # The parent keeps the time. This ends a worker that spins in C after its parent died.
            signal.setitimer(signal.ITIMER_PROF, timeout * (os.cpu_count() or 1))
        return task()
    except AssimprepError as error:
        return Failure(str(error))
    except Exception as error:
        cause = f"{type(error).__name__}: {error}"
        if _from_import(error):
            return BrokenInstallation(cause)
        return Failure(f"the {role} failed on it ({cause})")
    finally:
        signal.setitimer(signal.ITIMER_PROF, 0)


def _from_import(error: Exception) -> bool:
    """ecCodes, for one, raises RuntimeError on import when its C library is not found."""
    frames = traceback.walk_tb(error.__traceback__)
    in_module = any(frame.f_code.co_name == "<module>" for frame, _ in frames)
    return in_module or isinstance(error, ImportError)


def _cap_memory(allowance: int) -> None:
    """Keep a damaged length field from taking the node's memory. Acts on Linux only."""
    with suppress(OSError, ValueError):
        pages = int(Path("/proc/self/statm").read_text().split()[0])
        hard = resource.getrlimit(resource.RLIMIT_AS)[1]
        resource.setrlimit(resource.RLIMIT_AS, (pages * resource.getpagesize() + allowance, hard))


def _reuse_freed_memory() -> None:
    """By default glibc returns each large block to the kernel, which must clear it again."""
    with suppress(OSError, AttributeError):
        mallopt = ctypes.CDLL(None).mallopt
        mallopt(_TRIM_THRESHOLD, 2**28)
        mallopt(_MMAP_MAX, 0)
