"""Run assimprep as a process of its own."""

import subprocess
import sys
import time
from contextlib import contextmanager


@contextmanager
def started(*arguments, prelude=""):
    """Start the command line, after running some Python in its process."""
    program = f"{prelude}\nfrom assimprep.__main__ import main\nmain()"
    command = [sys.executable, "-c", program, *map(str, arguments)]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen(command, **pipes) as process:
        try:
            yield process
        finally:
            process.kill()


def finished(*arguments, prelude=""):
    with started(*arguments, prelude=prelude) as process:
        stdout, stderr = process.communicate(timeout=120)
    assert "Traceback" not in stderr
    return subprocess.CompletedProcess(arguments, process.returncode, stdout, stderr)


def until(found, seconds=60):
    deadline = time.monotonic() + seconds
    while (value := found()) is None:
        assert time.monotonic() < deadline
        time.sleep(0.02)
    return value
