"""What became of a cell."""

from enum import IntEnum


class Status(IntEnum):
    """``SELECTED``, or the first reason that rejected a cell.

    Members stand in the order of the chain. Their numbers are stored in result files, so a
    number never changes and a new status takes the next free one.
    """

    BAD_CELL = 1
    OUTSIDE_WINDOW = 2
    OUTSIDE_REGION = 29
    NO_SOLUTION = 3
    FLAGGED = 4
    LARGE_RESIDUAL = 21
    LOW_SPEED = 5
    HIGH_SPEED = 10
    EXCLUDED_CELL = 11
    BLACKLISTED = 25
    INCOMPLETE = 22
    DUPLICATE = 6
    NEAR_LAND = 13
    OROGRAPHY = 14
    SEA_ICE = 15
    LOW_SST = 16
    NEAR_BOUNDARY = 30
    SUSPECT_PRODUCT = 23
    BAD_STRETCH = 31
    NO_BACKGROUND = 7
    HIGH_BACKGROUND = 26
    FAR_FROM_ANALYSIS = 19
    BACKGROUND_CHECK = 8
    LARGE_DEPARTURE = 17
    OPPOSITE_NEARER = 18
    BUDDY_CHECK = 27
    RAIN_CHECK = 28
    OWN_CHECK = 24
    MONITORED = 12
    THINNED = 9
    SUPEROBBED = 20
    SELECTED = 0

    @property
    def label(self) -> str:
        """The name used in files and on the terminal."""
        return self.name.lower()

    def and_later(self) -> list["Status"]:
        """List this status and all that the chain gives after it."""
        order = list(Status)
        return order[order.index(self) :]
