"""Average the cells of a box into one observation."""

import numpy as np

from assimprep.arrays import Floats, Integers, Times
from assimprep.sphere import east_and_north, positions, unit_vectors


class Averager:
    """Means over groups of cells, which ``group`` numbers from 0."""

    def __init__(self, group: Integers, latitude: Floats, longitude: Floats) -> None:
        self._group, self.count = group, np.bincount(group)
        self._axes = east_and_north(latitude, longitude)
        self.centroid = positions(self._of_vectors(unit_vectors(latitude, longitude)))

    def of_scalar(self, values: Floats) -> Floats:
        """Give each group's mean."""
        return np.bincount(self._group, values) / self.count

    def of_time(self, time: Times) -> Times:
        """Give each group's mean time, to the second."""
        return np.rint(self.of_scalar(time.astype(np.int64) * 1.0)).astype(np.int64).view("M8[s]")

    def of_wind(self, u: Floats, v: Floats) -> tuple[Floats, Floats]:
        """Give each group's mean vector in its centroid's east and north, right near a pole too."""
        mean = self._of_vectors(u[:, None] * self._axes[0] + v[:, None] * self._axes[1])
        east, north = east_and_north(*self.centroid)
        return (mean * east).sum(axis=1), (mean * north).sum(axis=1)

    def _of_vectors(self, vectors: Floats) -> Floats:
        return np.column_stack([self.of_scalar(component) for component in vectors.T])


def superob_error(error: Floats, count: Integers, correlation: float) -> Floats:
    """Give the error of a mean of cells whose errors all correlate alike: σ √(ρ + (1 - ρ)/n).

    >>> superob_error(np.array([2.0, 2.0]), np.array([1, 4]), 0.0).tolist()
    [2.0, 1.0]
    """
    return error * np.sqrt(correlation + (1 - correlation) / count)
