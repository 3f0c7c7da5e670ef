"""The flag word that MSC's analysis gives each datum, in its SQLite and BURP files alike."""

import numpy as np

from assimprep.arrays import Integers
from assimprep.cells import WindCells, in_play, reached
from assimprep.formats.exports.delivery import Delivery
from assimprep.status import Status

SCATTEROMETER = 254
"""MSC's code for the kind of report, its ``codtyp``."""

_BLACKLISTED, _REJECTED, _NOT_SELECTED = 1 << 8, 1 << 9, 1 << 11
_BY_BACKGROUND, _BY_OROGRAPHY = 1 << 16, 1 << 18
_LEVELS = np.array([0, 1 << 13, 1 << 14, 1 << 15])

OF_BACKGROUND_CHECK = int(_LEVELS.sum()) | _BY_BACKGROUND
"""Any of these bits shows that a file has had the background check."""


def screened(delivery: Delivery) -> WindCells:
    """Return the cells that passed screening. A flag word can tell what rejected them later."""
    return delivery.complete(delivery.cells[reached(delivery.cells, Status.NEAR_LAND)])


def flag_words(cells: WindCells) -> Integers:
    """Put each cell's status and level of the background check into bits."""
    rejected = ~reached(cells, Status.MONITORED)
    far = rejected & reached(cells, Status.BACKGROUND_CHECK) & (cells.status != Status.OWN_CHECK)
    # Levels 2 and 3 read as a rejection, so a wind that was kept in spite of them shows level 1.
    return (
        _LEVELS[np.clip(cells.nis_level, 0, np.where(rejected, 3, 1))]
        | _NOT_SELECTED * (~rejected & ~in_play(cells))
        | _BY_BACKGROUND * far
        | _BY_OROGRAPHY * (cells.status == Status.OROGRAPHY)
        | _REJECTED * rejected
    )


def statuses(words: Integers) -> Integers:
    """Read what became of each cell. A rejection of no kind that we know is the centre's own."""
    meanings = {
        _BY_OROGRAPHY: Status.OROGRAPHY,
        _BY_BACKGROUND | int(_LEVELS[2:].sum()): Status.BACKGROUND_CHECK,
        _REJECTED | _BLACKLISTED: Status.OWN_CHECK,
        _NOT_SELECTED: Status.THINNED,
    }
    found = [words & bits != 0 for bits in meanings]
    return np.select(found, list(meanings.values()), Status.SELECTED)


def levels(words: Integers) -> Integers:
    """Read each cell's level of the background check, the worst if there are several."""
    return np.select([words & _LEVELS[each] != 0 for each in (3, 2, 1)], [3, 2, 1], 0)
