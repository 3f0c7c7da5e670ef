"""The winds of a stored result as they would be if nothing had been rejected for its speed."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from assimprep.calibration.fitting import screened
from assimprep.cells import WindCells, reached, uncorrected
from assimprep.config.settings import Settings
from assimprep.cycle import chain
from assimprep.cycle.context import Context
from assimprep.cycle.stages import agreement, background, screening
from assimprep.flags import Flag
from assimprep.status import Status

_SPEED_FLAGS = int(Flag.LOW_WIND | Flag.HIGH_WIND)
_NOT_AGAIN = screening.limit_speed, agreement.compare_product_with_own_model  # which only warns


def uncut(cells: WindCells, settings: Settings) -> WindCells:
    """Give the uncorrected winds that pass every check but those on the wind's own value.

    A cut in speed or in O - B keeps the errors of one sign and drops the other's, which an
    estimate would take for a bias. A cell that was cut has not met the checks after the cut, so
    they are run again, with the settings that the result was made with.
    """
    suspect = np.isin(cells.satellite, cells.satellite[cells.status == Status.SUSPECT_PRODUCT])
    cut = np.isin(cells.status, [Status.LOW_SPEED, Status.HIGH_SPEED])
    cut |= (cells.status == Status.FLAGGED) & (cells.quality_flag & _SPEED_FLAGS != 0)
    passed = reached(cells, Status.HIGH_BACKGROUND) & (cells.superob_count < 0)
    cells = uncorrected(cells[passed | (cut & ~suspect)])
    cells = cells.replace(status=None, quality_flag=cells.quality_flag & ~_SPEED_FLAGS)
    first, last = map(chain.DERIVE.index, (screening.reject_flags, screening.count_feeds))
    context = Context(settings)
    with _unheard():
        for stage in (*chain.DERIVE[first:last], background.screen_surface):
            if stage not in _NOT_AGAIN:
                cells = stage(cells, context)
        return screened(background.require_background(cells, context))


@contextmanager
def _unheard() -> Iterator[None]:
    """The stages gave their warnings when the result was made."""
    log = logging.getLogger("assimprep.cycle")
    level = log.level
    log.setLevel(logging.ERROR)
    try:
        yield
    finally:
        log.setLevel(level)
