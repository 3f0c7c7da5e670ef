"""The mean O-B of many cycles, by place."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from assimprep.arrays import Floats
from assimprep.cells import WindCells
from assimprep.monitoring.charts import FEWEST_IN_BIN, compared
from assimprep.monitoring.statistics import departures

BOX = 5  # degrees


class MeanMap:
    """Sums of O-B in boxes of latitude and longitude."""

    def __init__(self) -> None:
        self._sums = np.zeros((4, 180 // BOX, 360 // BOX))

    def add(self, cells: WindCells) -> None:
        """Take in a cycle's compared cells."""
        cells = compared(cells)
        row = np.minimum((cells.latitude + 90) // BOX, 180 // BOX - 1).astype(int)
        column = ((cells.longitude + 180) // BOX).astype(int)
        found = departures(cells, np.arange(len(cells)))
        counted = [np.ones(len(cells)), found["speed"], found["u"], found["v"]]
        for sums, values in zip(self._sums, counted, strict=True):
            np.add.at(sums, (row, column), values)

    @property
    def count(self) -> int:
        """The cells that it rests on."""
        return int(self._sums[0].sum())

    @property
    def means(self) -> Floats:
        """Of speed, u and v; NaN in a box with few cells."""
        return self._sums[1:] / np.where(self._sums[0] >= FEWEST_IN_BIN, self._sums[0], np.nan)

    def rows(self) -> Iterator[list[Any]]:
        """Give a table of the boxes that are drawn, by their centres."""
        yield ["latitude", "longitude", "cells", "speed_bias", "u_bias", "v_bias"]
        means = self.means.round(4)
        for row, column in np.argwhere(np.isfinite(means[0])).tolist():
            centre = [(row + 0.5) * BOX - 90, (column + 0.5) * BOX - 180]
            yield [*centre, int(self._sums[0, row, column]), *means[:, row, column].tolist()]
