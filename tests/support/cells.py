import numpy as np

import assimprep
from assimprep import Status
from assimprep.cells import COLUMNS
from tests.support import bufr


def assert_same_cells(first, second):
    for name in COLUMNS:
        np.testing.assert_array_equal(getattr(first, name), getattr(second, name), err_msg=name)


def selected(cells):
    return cells[cells.status == Status.SELECTED]


def statuses(cells):
    return [Status(number).label for number in cells.status]


def counts(statistics):
    return {name: count for name, count in statistics["status"].items() if count}


def run_messages(directory, *messages, overrides=(), namelist="msc", **options):
    """Run the chain on these messages. The cells come back by time, then latitude."""
    path = bufr.saved(directory / "winds.bufr", *messages)
    return assimprep.run(namelist, path, date=bufr.DATE, overrides=overrides, **options)
