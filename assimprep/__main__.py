"""The ``assimprep`` program, and ``python -m assimprep``."""

import atexit
import gc
import os


def main() -> None:
    """Run the command line, in a process that is tuned for it before NumPy is imported."""
    # We work in processes, and idle BLAS threads would spin on the cores that those need.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    gc.set_threshold(100_000)  # imports make many objects, and no garbage
    atexit.register(gc.freeze)  # spares the collections of shutdown
    from assimprep import cli

    cli.main()


if __name__ == "__main__":
    main()
