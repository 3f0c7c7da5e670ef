"""The square root of one Gaussian covariance of the wind, as a product of sparse matrices.

The stream function and the velocity potential are sums of Gaussian bumps with random heights. A
Gaussian convolved with itself is a wider Gaussian, so the bumps are a square root of a Gaussian
covariance. Their slopes give the wind at any place, and their values a scalar such as the stream
function itself. The heights are in turn sums of bumps in time.
"""

from collections.abc import Iterable, Sequence
from functools import reduce
from typing import TYPE_CHECKING, Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from assimprep.arrays import Booleans, Floats, Integers
from assimprep.sphere import EARTH_RADIUS, east_and_north, unit_vectors

if TYPE_CHECKING:
    from scipy.sparse import csr_array

# In correlation lengths or times. These keep the correlations within 0.5 % of Gaussian.
_SPACING = 0.5
_REACH = 1.9
_KNOTS = np.arange(-3, 5)
_MOMENT = 0.005  # times are rounded to this, so that neighbouring cells share their bumps

_NODE_SPACING = 0.2
_ROUGH_SPACING, _ROUGH_REACH = 0.55, 1.65  # their error is lost in that of the interpolation
_SHORTEST_INTERPOLATED = 200e3  # below this there would be about as many nodes as cells
_BLOCK = 1024  # places at a time, so that the working arrays stay in the processor's cache

Complexes = NDArray[np.complex128]

# The lattice is uneven at its two poles, where correlations are 5 % out. Both are put on land.
_AXIS = 30.0, 116.0


class Pairs(NamedTuple):
    """Lattice points near places, place by place."""

    counts: Integers
    """How many each place has."""
    points: Integers
    weights: Complexes
    scalar_weights: Floats
    """Empty unless they were asked for."""


class Product:
    """Sparse matrices that are applied in turn, the last first."""

    def __init__(self, matrices: Sequence["csr_array"]) -> None:
        self.size: int = matrices[-1].shape[1]
        self._matrices, self._transposes = matrices[::-1], [matrix.T for matrix in matrices]

    def times(self, values: NDArray[Any]) -> NDArray[Any]:
        """Return the product with a vector."""
        return reduce(lambda vector, matrix: matrix @ vector, self._matrices, values)

    def transposed_times(self, values: NDArray[Any]) -> NDArray[Any]:
        """Return the transpose's product with a vector, without conjugating."""
        return reduce(lambda vector, matrix: matrix @ vector, self._transposes, values)


def factors(
    north: Floats,
    east: Floats,
    used: Booleans,
    amplitude: Complexes,
    length: float,
    time: Floats | None,
    *,
    interpolate: bool,
    scalar: bool,
) -> list[Product]:
    """Return the product that takes heights χ + iψ of unit variance to winds u + iv.

    With ``scalar``, a second takes real heights to a field of unit variance. Both give zero where a
    place is not ``used``. Places are in the lattice's frame, ``length`` is in metres and ``time``
    in correlation times.
    """
    angle = length / EARTH_RADIUS
    north, east = north[used], east[used]
    moments = None if time is None else np.rint(time[used] / _MOMENT).astype(np.int64)
    stages, spacing, reach = [], _SPACING, _REACH
    if interpolate and length >= _SHORTEST_INTERPOLATED:
        nodes = Lattice.of(_NODE_SPACING * angle)
        corners = (nodes.corners(north[b], east[b], angle, scalar) for b in _blocks(len(north)))
        matrices, points, moments = _matrices(_joined(corners), moments)
        stages.append(matrices)
        north, east = nodes.places(points)
        spacing, reach = _ROUGH_SPACING, _ROUGH_REACH
    bumps = Lattice.of(spacing * angle)
    slopes = (
        bumps.slopes(north[b], east[b], angle, reach * angle, scalar) for b in _blocks(len(north))
    )
    matrices, points, moments = _matrices(_joined(slopes), moments)
    stages.append(matrices)
    if moments is not None:
        stages.append(_in_time(points, moments * _MOMENT, scalar))
    wind = stages[0][0]
    wind.data *= np.repeat(amplitude[used], np.diff(wind.indptr))
    return [Product([_spread(first, used), *rest]) for first, *rest in zip(*stages, strict=True)]


def _blocks(count: int) -> list[slice]:
    return [slice(start, start + _BLOCK) for start in range(0, count, _BLOCK)]


def _joined(blocks: Iterable[Pairs]) -> Pairs:
    return Pairs(*map(np.concatenate, zip(*blocks, strict=True)))


def _matrices(pairs: Pairs, moments: Integers | None) -> tuple[list["csr_array"], Integers, Any]:
    """Return a column to each point in use at each moment. Say which point and moment each is.

    The wind's matrix and any scalar's share their indices.
    """
    from scipy.sparse import csr_array

    in_use = np.bincount(pairs.points) > 0
    points = np.flatnonzero(in_use)
    columns: Integers = (np.cumsum(in_use, dtype=np.int32) - 1)[pairs.points]
    if moments is not None:
        keys = np.repeat(moments * len(points), pairs.counts) + columns
        keys, columns = np.unique(keys, return_inverse=True)
        moments, points = keys // len(points), points[keys % len(points)]
    starts = np.concatenate([[0], np.cumsum(pairs.counts)], dtype=np.int32)
    columns, shape = columns.astype(np.int32, copy=False), (len(pairs.counts), len(points))
    weights = (each for each in (pairs.weights, pairs.scalar_weights) if len(each))
    return [csr_array((each, columns, starts), shape) for each in weights], points, moments


def _in_time(points: Integers, time: Floats, scalar: bool) -> list["csr_array"]:
    """Make each point's height at its time from its own heights at evenly spaced knots."""
    knots = np.floor(time / _SPACING).astype(np.int64)[:, None] + _KNOTS
    weights = np.exp(-2 * (knots * _SPACING - time[:, None]) ** 2)
    weights /= np.linalg.norm(weights, axis=1, keepdims=True)
    numbered = np.unique(knots, return_inverse=True)[1].ravel()
    counts, flat = np.full(len(points), len(_KNOTS)), weights.ravel()
    pairs = Pairs(counts, numbered, flat.astype(complex), flat if scalar else np.zeros(0))
    return _matrices(pairs, points)[0]


def _spread(matrix: "csr_array", used: Booleans) -> "csr_array":
    """Put empty rows for the places that are not used."""
    from scipy.sparse import csr_array

    starts = matrix.indptr[np.concatenate([[0], np.cumsum(used)])]
    return csr_array((matrix.data, matrix.indices, starts), (len(used), matrix.shape[1]))


# The lattice is even on the sphere, and its points near any place are found by arithmetic alone.
# It lies in rings about a tilted axis. Angles below are radians, in that tilted frame, and a
# horizontal vector is the complex number east + i north.


def tilted(latitude: Floats, longitude: Floats) -> tuple[Floats, Floats, Complexes]:
    """Return places in the tilted frame, and the factor that turns a vector there back again."""
    axes = np.array([*east_and_north(*_AXIS), unit_vectors(*_AXIS)])
    x, y, z = axes @ unit_vectors(latitude, longitude).T
    north, east = np.arctan2(z, np.hypot(x, y)), np.arctan2(y, x)
    eastward = np.column_stack([-np.sin(east), np.cos(east)]) @ axes[:2]
    along, across = (
        np.einsum("ij,ij->i", eastward, each) for each in east_and_north(latitude, longitude)
    )
    return north, east, along + 1j * across


class Lattice(NamedTuple):
    """Rings of equally spaced points, numbered ring by ring from the south."""

    north: Floats
    sizes: Integers
    starts: Integers

    @classmethod
    def of(cls, spacing: float) -> Self:
        """Return the lattice whose points are about this far apart."""
        rings = round(np.pi / spacing)
        north = (np.arange(rings) + 0.5) * np.pi / rings - np.pi / 2
        sizes = np.ceil(2 * rings * np.cos(north)).astype(np.int64)
        return cls(north, sizes, np.cumsum(sizes) - sizes)

    def places(self, points: Integers) -> tuple[Floats, Floats]:
        """Return the latitude and longitude of points."""
        ring = np.searchsorted(self.starts, points, side="right") - 1
        return self.north[ring], (points - self.starts[ring]) * 2 * np.pi / self.sizes[ring]

    def slopes(
        self, north: Floats, east: Floats, length: float, reach: float, scalar: bool
    ) -> Pairs:
        """Return the slope at each place of a bump exp(-2 r² / length²) on each point within reach.

        They are scaled so that their squares sum to 1 at each place, as are the bumps' values.
        """
        span = int(np.ceil(reach * len(self.north) / np.pi))
        ring = np.floor(self._ring_at(north)).astype(int)[:, None] + np.arange(1 - span, span + 1)
        exists = (ring >= 0) & (ring < len(self.north))
        ring = ring.clip(0, len(self.north) - 1)
        sin, cos = np.sin(north)[:, None], np.cos(north)[:, None]
        ring_sin, ring_cos, size = (
            np.sin(self.north)[ring],
            np.cos(self.north)[ring],
            self.sizes[ring],
        )
        step = 2 * np.pi / size
        half_arc = np.arccos(np.clip((np.cos(reach) - sin * ring_sin) / (cos * ring_cos), -1, 1))
        first = np.floor((east[:, None] - half_arc) / step).astype(int) + 1
        last = np.floor((east[:, None] + half_arc) / step).astype(int)
        on_ring = np.minimum(last - first + 1, size) * exists

        def each(of_ring: Floats | Integers) -> NDArray[Any]:
            return np.repeat(of_ring.ravel(), on_ring.ravel())

        before = np.cumsum(on_ring).reshape(on_ring.shape) - on_ring
        number = np.arange(on_ring.sum()) + each(first - before)
        apart = number * each(step) - each(np.broadcast_to(east[:, None], ring.shape))
        cos_apart = np.cos(apart)
        height = np.exp(
            4 / length**2 * (each(sin * ring_sin - 1) + each(cos * ring_cos) * cos_apart)
        )
        height *= each(np.sqrt(self._area()[ring]))
        eastward = height * each(ring_cos) * np.sin(apart)
        northward = height * (each(cos * ring_sin) - each(sin * ring_cos) * cos_apart)
        counts = on_ring.sum(axis=1)
        norm = np.sqrt(np.add.reduceat(eastward**2 + northward**2, before[:, 0]))
        slopes = (eastward + 1j * northward) * np.repeat(1 / norm, counts)
        values = np.zeros(0)
        if scalar:
            values = height * np.repeat(np.add.reduceat(height**2, before[:, 0]) ** -0.5, counts)
        return Pairs(counts, each(self.starts[ring]) + number % each(size), slopes, values)

    def corners(self, north: Floats, east: Floats, length: float, scalar: bool) -> Pairs:
        """Return the weights that interpolate a vector from the four points around each place.

        They make up for the variance that is lost, where the wind correlates over ``length``.
        """
        position = self._ring_at(north).clip(0, len(self.north) - 1)
        below = np.minimum(position.astype(int), len(self.north) - 2)
        ring = np.array([below, below, below + 1, below + 1])
        size = self.sizes[ring]
        along = east / (2 * np.pi) * size
        number = np.floor(along).astype(int) + np.array([[0], [1], [0], [1]])
        weight = (1 - np.abs(ring - position)) * (1 - np.abs(number - along))
        apart = (number - along) * (2 * np.pi / size)
        square = (apart * np.cos(north)) ** 2 + (self.north[ring] - north) ** 2
        lost = (
            2 * (weight * square).sum(axis=0) / length**2
        )  # by a scalar; a slope loses twice that
        turned = weight / np.sqrt(1 - 2 * lost) * np.exp(1j * apart * np.sin(north))
        values = (weight / np.sqrt(1 - lost)).T.ravel() if scalar else np.zeros(0)
        points = self.starts[ring] + number % size
        return Pairs(np.full(len(north), 4), points.T.ravel(), turned.T.ravel(), values)

    def _ring_at(self, north: Floats) -> Floats:
        return (north / np.pi + 0.5) * len(self.north) - 0.5

    def _area(self) -> Floats:
        """Return each ring's area for a point, with the midpoint rule's correction at the ends."""
        area = np.cos(self.north) / self.sizes
        area[[0, -1]] *= 11 / 12
        return area
