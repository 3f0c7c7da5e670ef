"""The boxes and time bins of thinning, as ECCC's MIDAS lays them out."""

from typing import Literal

import numpy as np

from assimprep.arrays import Floats, Integers, Times
from assimprep.sphere import great_circle_distance

GridKind = Literal["reduced", "regular"]

_EQUATOR = 40_000_000.0  # metres, as MIDAS takes it
_ON_EDGE = 1e-9  # of a box: rounding must not move a position that lies on an edge


class Boxes:
    """Bands of latitude, each cut into boxes from Greenwich eastwards.

    A position on an edge belongs to the band south of it and to the box east of it.

    Parameters
    ----------
    resolution
        Size of a box, in metres.
    grid
        ``'reduced'`` keeps that size towards the poles; ``'regular'`` keeps the number of boxes.

    >>> len(Boxes(100_000, "reduced")), len(Boxes(100_000, "regular"))
    (51330, 80000)
    """

    def __init__(self, resolution: float, grid: GridKind = "reduced") -> None:
        self._bands = max(1, int(_EQUATOR / 2 / resolution + 0.5))
        edges = np.abs(np.linspace(-90.0, 90.0, self._bands + 1))
        nearer_equator = np.minimum(edges[:-1], edges[1:]) * (grid == "reduced")
        around = _EQUATOR * np.cos(np.radians(nearer_equator)) / resolution
        self._per_band = np.maximum(1, np.floor(around + 0.5)).astype(np.int64)
        self._first = np.cumsum(self._per_band) - self._per_band

    def __len__(self) -> int:
        return int(self._per_band.sum())

    def containing(self, latitude: Floats, longitude: Floats) -> Integers:
        """Number the box that holds each position."""
        bands_south = np.ceil((latitude + 90.0) * (self._bands / 180.0) - _ON_EDGE) - 1
        band = np.clip(bands_south, 0, self._bands - 1).astype(np.intp)
        count = self._per_band[band]
        along = np.floor(longitude * count / 360.0 + _ON_EDGE).astype(np.int64)
        return self._first[band] + along % count

    def distance_to_centre(self, box: Integers, latitude: Floats, longitude: Floats) -> Floats:
        """Give the great-circle distance from each position to the centre of its box."""
        centre_latitude, along, count = self._place(box)
        centre_longitude = (along + 0.5) * 360.0 / count
        return great_circle_distance(latitude, longitude, centre_latitude, centre_longitude)

    def midas_distance(self, box: Integers, latitude: Floats, longitude: Floats) -> Floats:
        """Give MIDAS's distance to the centre: Euclidean, in hundredths of a degree."""
        centre_latitude, along, count = self._place(box)
        east = np.rint(longitude * 100) % 36000 - (36000 * (along + 1) // count - 18000 // count)
        return np.hypot(np.rint(latitude * 100) - np.round(centre_latitude * 100, 6), east)

    def _place(self, box: Integers) -> tuple[Floats, Integers, Integers]:
        band = np.searchsorted(self._first, box, side="right") - 1
        centre_latitude = (band + 0.5) * 180.0 / self._bands - 90.0
        return centre_latitude, box - self._first[band], self._per_band[band]


def time_bins(time: Times, centre: np.datetime64, step: int) -> tuple[Integers, Integers]:
    """Number bins of ``step`` minutes centred on the analysis time. Seconds are dropped.

    Returns each time's bin, and its minutes from the middle of that bin.

    >>> times = np.array(["2015-07-02T12:07:59", "2015-07-02T12:08:00"], "M8[s]")
    >>> [part.tolist() for part in time_bins(times, np.datetime64("2015-07-02T12"), 15)]
    [[0, 1], [7, 7]]
    """
    minutes = (time - centre).astype("m8[s]", copy=False).view(np.int64) // 60
    number = (2 * minutes + step) // (2 * step)
    return number, np.abs(minutes - number * step)
