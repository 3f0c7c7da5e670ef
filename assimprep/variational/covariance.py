"""Background errors of the wind, from a stream function and a velocity potential on the sphere.

Each is a sum of Gaussian bumps with random heights, on an even lattice. A Gaussian convolved with
itself is a wider Gaussian, so the bumps are a square root of a Gaussian covariance. Their slopes
give the wind at any place directly: there is no grid, and so no pole and no date line.
"""

from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from assimprep.arrays import Floats
from assimprep.sphere import EARTH_RADIUS, east_and_north, unit_vectors

if TYPE_CHECKING:
    from scipy.sparse import csr_array

# In correlation lengths. These keep the correlations within 0.5 % of Gaussian.
_SPACING = 0.5
_REACH = 1.9
_MOST_IN_REACH = 56
_SHORTEST = 25e3
_TROPICS = 15.0, 25.0  # the two structures blend between these latitudes
# The lattice is uneven at its two ends, where correlations are 3 % out. Both are put on land.
_LATTICE_AXIS = 30.0, 116.0
_BLOCK = 8192


class Structure(NamedTuple):
    """Errors whose stream function and velocity potential correlate as exp(-r² / length²)."""

    length: float
    """Metres."""
    divergent_fraction: float
    """The share of the wind's variance that the velocity potential gives."""


EXTRATROPICAL = Structure(300e3, 0.2)
TROPICAL = Structure(600e3, 0.5)


class WindCovariance:
    """B = U Uᵀ for the wind at some places. As an ``Operator`` it is U; B is never formed.

    Parameters
    ----------
    latitude, longitude
        In degrees. They may include places that are not observed.
    sigma
        The error of each component in m/s, as one number or one for each place.
    structure, tropics
        Poleward of 20°, and within it. With ``tropics=None`` the first holds everywhere.
    """

    def __init__(
        self,
        latitude: ArrayLike,
        longitude: ArrayLike,
        sigma: ArrayLike = 2.0,
        structure: Structure = EXTRATROPICAL,
        tropics: Structure | None = TROPICAL,
    ) -> None:
        north, east = np.asarray(latitude, float), np.asarray(longitude, float)
        if north.ndim != 1 or not ((np.abs(north) <= 90) & np.isfinite(east)).all():
            raise ValueError("latitude and longitude must be lists of possible positions")
        blend = np.pi / 2 * np.interp(np.abs(north), _TROPICS, [0, 1])
        shares = [(structure, np.ones(len(north)))]
        if tropics is not None:
            shares = [(structure, np.sin(blend)), (tropics, np.sin(np.pi / 2 - blend))]
        error = np.asarray(sigma, float)
        self._parts = [_Part.of(each, north, east, share * error) for each, share in shares]
        self._ends = np.cumsum([part.slopes.shape[1] for part in self._parts])
        self.control_shape = 2, int(self._ends[-1])
        """The shape of what U acts on: velocity potential, then stream function."""

    def apply(self, wind: Floats) -> Floats:
        """Multiply a wind of the shape ``(2, n)`` by B."""
        return self.forward(self.adjoint(wind, wind))

    def forward(self, x: Floats) -> Floats:
        """Turn a control vector of unit variance into a wind increment."""
        controls = np.split(x, self._ends[:-1], axis=1)
        wind = sum(
            part.slopes @ (part.divergent * potential + 1j * part.rotational * stream)
            for part, (potential, stream) in zip(self._parts, controls, strict=True)
        )
        return np.array([wind.real, wind.imag])

    def tangent_linear(self, x: Floats, dx: Floats) -> Floats:
        """U is linear."""
        return self.forward(dx)

    def adjoint(self, x: Floats, dy: Floats) -> Floats:
        """Take a gradient by the wind to one by the control vector."""
        conjugate = dy[0] - 1j * dy[1]
        gathered = [(part, part.slopes.T @ conjugate) for part in self._parts]
        return np.hstack([[p.divergent * g.real, -p.rotational * g.imag] for p, g in gathered])


class _Part(NamedTuple):
    """One structure. With w = u + iv, the wind is (∂x + i ∂y)(χ + iψ)."""

    slopes: "csr_array"
    divergent: float
    rotational: float

    @classmethod
    def of(cls, structure: Structure, north: Floats, east: Floats, sigma: Floats) -> "_Part":
        length, divergent = structure
        if not (_SHORTEST <= length <= EARTH_RADIUS / 2 and 0 <= divergent <= 1):
            raise ValueError(
                f"{structure}: the length must be from {_SHORTEST:,.0f} to "
                f"{EARTH_RADIUS / 2:,.0f} metres, and the fraction from 0 to 1"
            )
        if not (sigma >= 0).all():
            raise ValueError("sigma must not be negative or NaN")
        slopes = _slopes(north, east, length / EARTH_RADIUS, sigma)
        return cls(slopes, divergent**0.5, (1 - divergent) ** 0.5)


def _slopes(north: Floats, east: Floats, length: float, sigma: Floats) -> "csr_array":
    """Give the slope of each bump at each place, scaled to that place's error."""
    from scipy.sparse import csr_array
    from scipy.spatial import KDTree

    lattice = _fibonacci_lattice(_SPACING * length)
    tree = KDTree(lattice)
    rows = np.flatnonzero(sigma)
    counts = np.zeros(len(north), dtype=np.int32)
    values, columns = [np.zeros(0, complex)], [np.zeros(0, np.int32)]
    for block in (rows[start : start + _BLOCK] for start in range(0, len(rows), _BLOCK)):
        places = north[block], east[block]
        distance, bump = tree.query(
            unit_vectors(*places), _MOST_IN_REACH, distance_upper_bound=_REACH * length
        )
        axes = np.stack(east_and_north(*places), axis=-1)
        towards = (lattice.take(bump, axis=0, mode="clip") @ axes).view(complex)[..., 0]
        slope = towards * np.exp(-2 * (distance / length) ** 2)
        slope *= (np.sqrt(2) * sigma[block] / np.linalg.norm(slope, axis=1))[:, None]
        in_reach = np.isfinite(distance)
        counts[block] = in_reach.sum(axis=1)
        values.append(slope[in_reach])
        columns.append(bump[in_reach].astype(np.int32))
    bumps = np.concatenate(columns)
    used = np.bincount(bumps, minlength=1) > 0
    renumbered = np.cumsum(used, dtype=np.int32) - 1
    starts = np.concatenate([[0], np.cumsum(counts)], dtype=np.int32)
    return csr_array((np.concatenate(values), renumbered[bumps], starts), (len(north), used.sum()))


def _fibonacci_lattice(spacing: float) -> Floats:
    count = round(4 * np.pi / spacing**2)
    index = np.arange(count) + 0.5
    spiral = unit_vectors(np.degrees(np.arcsin(2 * index / count - 1)), index * 180 * (3 - 5**0.5))
    return spiral @ np.array([*east_and_north(*_LATTICE_AXIS), unit_vectors(*_LATTICE_AXIS)])
