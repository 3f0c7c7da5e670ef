"""The winds that an estimate rests on."""

from typing import NamedTuple

import numpy as np

from assimprep.arrays import Booleans, Floats, Integers
from assimprep.calibration.corrections import Winds
from assimprep.calibration.matching import equalised_speeds
from assimprep.cells import WindCells, data_order, reached, uncorrected
from assimprep.errors import UsageError
from assimprep.status import Status

_MARGIN = 2.0  # m/s of (O + B)/2: past it, only a departure of 4 m/s meets the speed check


class Errors(NamedTuple):
    """The true error of a component, in m/s, not what an analysis assumes."""

    observed: float = 1.0
    background: float = 1.0


class Sample(NamedTuple):
    """Selected winds before correction, and their background as (u, v)."""

    winds: Winds
    background: Floats
    orbit: Integers
    slowest: float
    """Where the speed check has cut the observations off."""

    @classmethod
    def of(cls, cells: WindCells) -> "Sample":
        """Take these cells in their own order."""
        raw = uncorrected(cells)
        speed, direction = raw.speed[:, None], raw.direction[:, None]
        winds = Winds(speed, direction, raw.latitude, raw.longitude, raw.cell, raw.sst)
        background = np.array([raw.u_background, raw.v_background])
        return cls(winds, background, raw.orbit, float(speed.min(initial=100)))

    def part(self, rows: Booleans | Integers) -> "Sample":
        """Give some of the rows."""
        winds = Winds._make(each[rows] for each in self.winds)
        return Sample(winds, self.background[:, rows], self.orbit[rows], self.slowest)

    def well_above_cut(self, errors: Errors) -> Booleans:
        """Mark fast winds by the best estimate of the true vector, which O - B does not affect."""
        share = errors.background**2 / (errors.observed**2 + errors.background**2)
        best = share * self.winds.components()[..., 0] + (1 - share) * self.background
        return np.hypot(*best) >= self.slowest + _MARGIN

    def speeds(self, errors: Errors) -> tuple[Floats, Floats, Booleans]:
        """Give O and B with equal errors, and mark the pairs that are fair to compare.

        The speed check has taken the slow O and left the slow B, which looks like a bias. A cut in
        (O + B)/2 above it treats both alike.
        """
        observed = self.winds.components()[..., 0]
        speed, background = equalised_speeds(observed, self.background, *errors)
        return speed, background, (speed + background) / 2 >= self.slowest + _MARGIN


def screened(cells: WindCells) -> WindCells:
    """Give the cells that reached the checks on the wind, in an order that is the data's own.

    Winds that came already corrected say nothing of the product's bias.
    """
    cells = cells[reached(cells, Status.FAR_FROM_ANALYSIS) & (cells.superob_count < 0)]
    cells = cells[np.isfinite(cells.u_background) & (uncorrected(cells).corrected == 0)]
    return cells[data_order(cells)]


def cell_size_of(cells: WindCells) -> float | None:
    """Give the spacing of the one product whose cell numbers a calibration can go by."""
    sizes = np.unique(cells.cell_size[np.isfinite(cells.cell_size)])
    if len(sizes) > 1:
        listed = " and ".join(f"{size / 1000:g}" for size in sizes)
        raise UsageError(f"a correction by cell number needs one product, not {listed} km together")
    return float(sizes[0]) if len(sizes) else None
