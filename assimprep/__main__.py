"""The ``assimprep`` program, and ``python -m assimprep``."""

import atexit
import gc
import os
import sys


def main() -> None:
    """Run the command line, in a process that is tuned for it before NumPy is imported."""
    # We work in processes, and idle BLAS threads would spin on the cores that those need.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # Our files appear whole, so they need no locks, which some network file systems lack.
    os.environ.setdefault("HDF5_USE_FILE_LOCKING", "FALSE")
    gc.set_threshold(100_000)  # imports make many objects, and no garbage
    atexit.register(gc.freeze)  # spares the collections of shutdown
    if sys.argv[1:2] == ["run"]:  # ecCodes takes as long to load as all of our own modules
        import numpy  # noqa: F401

        from assimprep.runtime.workers import start_early

        start_early("decoder", "assimprep.formats.winds.bufr.library")
    from assimprep import cli

    cli.main()


if __name__ == "__main__":
    main()
