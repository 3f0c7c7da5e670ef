"""Background errors of the wind, from a stream function and a velocity potential on the sphere."""

from __future__ import annotations

from copy import copy
from datetime import timedelta
from numbers import Real
from typing import TYPE_CHECKING, NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike

from assimprep.arrays import Floats
from assimprep.conventions.arguments import as_floats
from assimprep.conventions.times import as_times
from assimprep.sphere import EARTH_RADIUS, unit_vectors
from assimprep.variational.square_root import Complexes, factors, tilted

if TYPE_CHECKING:
    from scipy.sparse import csr_array

_SHORTEST = 25e3
_TROPICS = 15.0, 25.0  # the two structures blend between these latitudes
_SAME_PLACE = 100 / EARTH_RADIUS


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

    Covariances of the same places add, which gives errors with several scales. A number multiplies
    B, so ``4 * covariance`` has twice the ``sigma``.

    Parameters
    ----------
    latitude, longitude
        In degrees. They may include places that are not observed.
    sigma
        The error of each component in m/s, as one number or one for each place.
    structure, tropics
        Poleward of 20°, and within it. With ``tropics=None`` the first holds everywhere.
    time, time_scale
        Each place's date and time, and a ``timedelta64`` T. Errors then also correlate as
        exp(-Δt² / T²). Without them, one increment serves all times.
    interpolate
        Interpolate structures of 200 km and more from points a fifth of their length apart. On
        whole swaths that is several times as fast, and moves a correlation by about 0.02.

    >>> small, large = Structure(100e3, 0.2), Structure(1200e3, 0.2)
    >>> both = WindCovariance([50], [0], 3.0, small) + WindCovariance([50], [0], 4.0, large)
    >>> round(float(both.apply(np.array([[1.0], [0.0]]))[0, 0]))
    25
    """

    __array_ufunc__ = None  # so that a NumPy number leaves the product to us

    def __init__(
        self,
        latitude: ArrayLike,
        longitude: ArrayLike,
        sigma: ArrayLike = 2.0,
        structure: Structure = EXTRATROPICAL,
        tropics: Structure | None = TROPICAL,
        *,
        time: ArrayLike | None = None,
        time_scale: np.timedelta64 | timedelta | None = None,
        interpolate: bool = False,
    ) -> None:
        north, east = as_floats(latitude, "latitude"), as_floats(longitude, "longitude")
        if north.ndim != 1 or east.shape not in ((), (1,), north.shape):
            raise ValueError(
                "latitude and longitude must be lists of one length, but have the shapes "
                f"{north.shape} and {east.shape}"
            )
        if not ((np.abs(north) <= 90) & np.isfinite(east)).all():
            raise ValueError("latitude and longitude must be lists of possible positions")
        error = as_floats(sigma, "sigma")
        if error.shape not in ((), (1,), north.shape):
            raise ValueError(f"sigma must be a number, or one for each of the {len(north)} places")
        if not ((error >= 0) & (error < np.inf)).all():
            raise ValueError("sigma must not be negative, infinite or NaN")
        blend = np.pi / 2 * np.interp(np.abs(north), _TROPICS, [0, 1])
        shares = [(structure, np.ones(len(north)))]
        if tropics is not None:
            shares = [(structure, np.sin(blend)), (tropics, np.sin(np.pi / 2 - blend))]
        when = _in_time_scales(time, time_scale, len(north))
        tilted_north, tilted_east, turn = tilted(north, east)
        self._places = north, east
        self._parts = []
        for each, share in shares:
            length, divergent = _checked(each)
            amplitude = np.sqrt(2) * share * error * turn
            matrices = factors(
                tilted_north, tilted_east, amplitude, length, when, interpolate=interpolate
            )
            if matrices:
                self._parts.append(_Part(matrices, divergent**0.5, (1 - divergent) ** 0.5))
        self.control_shape = 2, sum(part.size for part in self._parts)
        """The shape of what U acts on: velocity potential, then stream function."""

    def apply(self, wind: Floats) -> Floats:
        """Multiply a wind of the shape ``(2, n)`` by B."""
        return self.forward(self.adjoint(wind, wind))

    def forward(self, x: Floats) -> Floats:
        """Turn a control vector of unit variance into a wind increment."""
        if np.shape(x) != self.control_shape:
            raise ValueError(f"the control has the shape {np.shape(x)}, not {self.control_shape}")
        wind = np.zeros(len(self._places[0]), complex)
        controls = np.split(x, np.cumsum([part.size for part in self._parts], dtype=int), axis=1)
        for part, control in zip(self._parts, controls, strict=False):
            wind += part.forward(control)
        return np.array([wind.real, wind.imag])

    def tangent_linear(self, x: Floats, dx: Floats) -> Floats:
        """U is linear."""
        return self.forward(dx)

    def adjoint(self, x: Floats, dy: Floats) -> Floats:
        """Take a gradient by the wind to one by the control vector."""
        conjugate = dy[0] - 1j * dy[1]
        return np.hstack([np.zeros((2, 0)), *(part.adjoint(conjugate) for part in self._parts)])

    def __add__(self, other: WindCovariance | int) -> Self:
        if not isinstance(other, WindCovariance):
            return self if isinstance(other, int) and other == 0 else NotImplemented  # for sum()
        ours, theirs = unit_vectors(*self._places), unit_vectors(*other._places)
        if ours.shape != theirs.shape or (np.abs(ours - theirs) > _SAME_PLACE).any():
            raise ValueError("covariances add only if they have the same places, in the same order")
        return self._with(self._parts + other._parts)

    __radd__ = __add__

    def __mul__(self, factor: float) -> Self:
        if not isinstance(factor, Real):
            return NotImplemented
        if not 0 <= float(factor) < np.inf:
            raise ValueError(f"a covariance's factor must be finite and not negative, not {factor}")
        root = float(factor) ** 0.5
        return self._with(
            [_Part(p.matrices, root * p.divergent, root * p.rotational) for p in self._parts]
        )

    __rmul__ = __mul__

    def __truediv__(self, divisor: float) -> Self:
        return self * (1 / divisor)

    def _with(self, parts: list[_Part]) -> Self:
        changed = copy(self)
        changed._parts, changed.control_shape = parts, (2, sum(part.size for part in parts))
        return changed


class _Part:
    """One structure. With w = u + iv, the wind is (∂x + i ∂y)(χ + iψ)."""

    def __init__(self, matrices: list[csr_array], divergent: float, rotational: float) -> None:
        self.matrices, self.divergent, self.rotational = matrices, divergent, rotational
        self.size: int = matrices[-1].shape[1]
        self._transposes = [matrix.T for matrix in matrices]

    def forward(self, control: Floats) -> Complexes:
        values = self.divergent * control[0] + 1j * self.rotational * control[1]
        for matrix in reversed(self.matrices):
            values = matrix @ values
        return values

    def adjoint(self, conjugate: Complexes) -> Floats:
        for matrix in self._transposes:
            conjugate = matrix @ conjugate
        return np.array([self.divergent * conjugate.real, -self.rotational * conjugate.imag])


def _checked(structure: Structure) -> Structure:
    length, divergent = structure
    if not (_SHORTEST <= length <= EARTH_RADIUS / 2 and 0 <= divergent <= 1):
        raise ValueError(
            f"{structure}: the length must be from {_SHORTEST:,.0f} to "
            f"{EARTH_RADIUS / 2:,.0f} metres, and the fraction from 0 to 1"
        )
    return structure


def _in_time_scales(
    time: ArrayLike | None, scale: np.timedelta64 | timedelta | None, count: int
) -> Floats | None:
    if scale is None and time is None:
        return None
    if not isinstance(scale, np.timedelta64 | timedelta) or time is None:
        raise ValueError("time and time_scale go together; give the scale as timedelta64(3, 'h')")
    scale = np.timedelta64(scale)
    if np.datetime_data(scale.dtype)[0] == "generic" or not scale >= np.timedelta64(1, "s"):
        raise ValueError("time_scale needs a unit, and must be a second or more")
    times = as_times(time)
    if times.shape != (count,) or np.isnat(times).any():
        raise ValueError(f"time must be given for each of the {count} places, and not be NaT")
    return (times - np.datetime64("2000-01-01")) / scale
