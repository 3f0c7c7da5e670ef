"""Sizes past which input is refused. Each is far above real use."""

from assimprep.errors import InputError

FILE_BYTES = 2**30  # unpacked; for an archive, all its members together
MEMBERS = 10_000
LAYERS = 5  # of compression and archiving: a .tar.gz of .nc.gz files has three
MESSAGES = 500_000
CELLS = 20_000_000
AMBIGUITIES = 144
SOLUTIONS = 160_000_000  # cells times ambiguity slots, which is what takes the memory
GRID_POINTS = 120_000_000
TEXT_BYTES = 2**27
NAMELIST_BYTES = 2**18
NAMELIST_BYTES_WITH_TEXT = 2**23  # a result's `settings` may list a whole command line of files
DECODER_BYTES = 2**31  # what a decoder may allocate beyond what it starts with


def check_cell_count(cells: int, slots: int = 1) -> None:
    """Refuse a file by its dimensions, before any data are read."""
    if cells > CELLS or slots > AMBIGUITIES or cells * slots > SOLUTIONS:
        raise InputError(
            f"it has {cells:,} cells with {slots} ambiguity slots, over the limit of "
            f"{CELLS:,} cells, {AMBIGUITIES} slots or {SOLUTIONS:,} in all"
        )
