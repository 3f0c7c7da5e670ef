"""Background errors of the wind, from a stream function and a velocity potential on the sphere."""

from __future__ import annotations

from collections.abc import Iterator
from copy import copy
from datetime import timedelta
from numbers import Real
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike

from assimprep.arrays import Floats
from assimprep.conventions.arguments import as_floats, require_aligned
from assimprep.conventions.times import as_times
from assimprep.sphere import EARTH_RADIUS, unit_vectors
from assimprep.variational.square_root import Product, factors, tilted
from assimprep.variational.states import Layout, places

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


class Balance(NamedTuple):
    """How the pressure goes with the wind, at each place."""

    turn: Floats
    """Radians by which friction turns the wind anticlockwise."""
    pressure: Floats
    """Pa for a stream function of 1 m²/s."""
    unbalanced: Floats
    """The error of the rest, in Pa."""


class WindCovariance:
    """B = U Uᵀ for the wind at some places. As an ``Operator`` it is U; B is never formed.

    Covariances of the same places add, which gives errors with several scales. A number multiplies
    B, so ``4 * covariance`` has twice the ``sigma``.

    Parameters
    ----------
    latitude, longitude
        In degrees, of any one shape, or the two axes of an xarray grid. A state has u and v along
        its first axis, and then that shape. Places need not be observed.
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
        self._places = places(latitude, longitude)
        self._build(sigma, structure, tropics, time, time_scale, interpolate, None)

    def _at_places(self, error: ArrayLike, name: str) -> Floats:
        require_aligned({"latitude": self._places.labels, name: error})
        values, north = as_floats(error, name), self._places.latitude
        if values.shape not in ((), (1,), north.shape):
            raise ValueError(
                f"{name} must be a number, or one for each of the {north.size} places, with the "
                f"shape {north.shape}"
            )
        if not ((values >= 0) & (values < np.inf)).all():
            raise ValueError(f"{name} must not be negative, infinite or NaN")
        return np.broadcast_to(values, north.shape).ravel()

    def _build(
        self,
        sigma: ArrayLike,
        structure: Structure,
        tropics: Structure | None,
        time: ArrayLike | None,
        time_scale: np.timedelta64 | timedelta | None,
        interpolate: bool,
        balance: Balance | None,
    ) -> None:
        north, east = (each.ravel() for each in self._places[:2])
        error = self._at_places(sigma, "sigma")
        blend = np.pi / 2 * np.interp(np.abs(north), _TROPICS, [0, 1])
        shares = [(structure, np.ones(len(north)))]
        if tropics is not None:
            shares = [(structure, np.sin(blend)), (tropics, np.sin(np.pi / 2 - blend))]
        require_aligned({"latitude": self._places.labels, "time": time})
        when = _in_time_scales(time, time_scale, self._places.latitude.shape)
        north, east, turn = tilted(north, east)
        uncertain = error > 0
        if balance:
            turn, uncertain = turn * np.exp(1j * balance.turn), uncertain | (balance.unbalanced > 0)
        parts = []
        for each, share in shares:
            length, divergent = _checked(each)
            if not (used := uncertain & (share > 0)).any():
                continue
            amplitude = np.sqrt(2) * share * error * turn
            wind, *scalar = factors(
                north,
                east,
                used,
                amplitude,
                length,
                when,
                interpolate=interpolate,
                scalar=bool(balance),
            )
            part = _Part(wind, divergent**0.5, (1 - divergent) ** 0.5)
            if balance:
                # A slope's standard deviation is √2 / length times the field's.
                stream = share * error * part.rotational * length / np.sqrt(2)
                errors = np.array([stream * balance.pressure, share * balance.unbalanced])
                part = part._replace(pressure=(scalar[0], errors))
            parts.append(part)
        self._take(parts, 3 if balance else 2)

    def _take(self, parts: list[_Part], fields: int) -> None:
        self._parts, self._state_shape = parts, (fields, *self._places.latitude.shape)
        self.control_shape = fields, sum(part.wind.size for part in parts)
        """Of what U acts on: velocity potential, stream function and any unbalanced pressure."""

    def apply(self, wind: Floats) -> Floats:
        """Multiply a state by B."""
        return self.forward(self.adjoint(wind, wind))

    def forward(self, x: Floats) -> Floats:
        """Turn a control vector of unit variance into an increment."""
        if np.shape(x) != self.control_shape:
            raise ValueError(f"the control has the shape {np.shape(x)}, not {self.control_shape}")
        increment = np.zeros((len(x), self._places.latitude.size))
        for part, control in self._shared_out(x):
            part.add_forward(control, increment)
        return increment.reshape(self._state_shape)

    def tangent_linear(self, x: Floats, dx: Floats) -> Floats:
        """U is linear."""
        return self.forward(dx)

    def adjoint(self, x: Floats, dy: Floats) -> Floats:
        """Take a gradient by the state to one by the control vector."""
        if np.shape(dy) != self._state_shape:
            raise ValueError(f"the state has the shape {np.shape(dy)}, not {self._state_shape}")
        by_state = np.reshape(np.asarray(dy), (len(dy), self._places.latitude.size))
        by_control = np.zeros(self.control_shape)
        for part, control in self._shared_out(by_control):
            part.put_adjoint(by_state, control)
        return by_control

    def _shared_out(self, control: Floats) -> Iterator[tuple[_Part, Floats]]:
        ends = np.cumsum([part.wind.size for part in self._parts], dtype=int)
        return zip(self._parts, np.split(control, ends, axis=1), strict=False)

    def __add__(self, other: WindCovariance | int) -> WindCovariance:
        if not isinstance(other, WindCovariance):
            return self if isinstance(other, int) and other == 0 else NotImplemented  # for sum()
        ours, theirs = unit_vectors(*self._places[:2]), unit_vectors(*other._places[:2])
        if ours.shape != theirs.shape or (np.abs(ours - theirs) > _SAME_PLACE).any():
            raise ValueError("covariances add only if they have the same places, in the same order")
        wider = max(self, other, key=lambda each: each.control_shape[0])
        return wider._with(self._parts + other._parts)

    __radd__ = __add__

    def __mul__(self, factor: float) -> Self:
        if not isinstance(factor, Real):
            return NotImplemented
        if not 0 <= float(factor) < np.inf:
            raise ValueError(f"a covariance's factor must be finite and not negative, not {factor}")
        return self._with([part.times(float(factor) ** 0.5) for part in self._parts])

    __rmul__ = __mul__

    def __truediv__(self, divisor: float) -> Self:
        return self * (1 / divisor)

    def _with(self, parts: list[_Part]) -> Self:
        changed = copy(self)
        changed._take(parts, self.control_shape[0])
        return changed


def require_suited(covariance: WindCovariance, background: Layout) -> None:
    """Refuse a background that says that it holds other fields or places than the covariance."""
    background.require_wind_and_pressure()
    background.require_places(covariance._places)


class _Part(NamedTuple):
    """One structure. With w = u + iv, the wind is (∂x + i ∂y)(χ + iψ)."""

    wind: Product
    divergent: float
    rotational: float
    pressure: tuple[Product, Floats] | None = None
    """What makes a field of unit variance, and the Pa of the balanced and of the unbalanced one."""

    def times(self, factor: float) -> _Part:
        pressure = self.pressure and (self.pressure[0], factor * self.pressure[1])
        return _Part(self.wind, factor * self.divergent, factor * self.rotational, pressure)

    def add_forward(self, control: Floats, increment: Floats) -> None:
        wind = self.wind.times(self.divergent * control[0] + 1j * self.rotational * control[1])
        increment[0] += wind.real
        increment[1] += wind.imag
        if self.pressure:
            field, errors = self.pressure
            for heights, error in zip(control[1:], errors, strict=True):
                if heights.any():  # winds alone leave the unbalanced pressure at zero
                    increment[2] += error * field.times(heights)

    def put_adjoint(self, by_state: Floats, by_control: Floats) -> None:
        conjugate = self.wind.transposed_times(by_state[0] - 1j * by_state[1])
        by_control[:2] = self.divergent * conjugate.real, -self.rotational * conjugate.imag
        if self.pressure and by_state[2].any():
            field, errors = self.pressure
            by_control[1:] += [field.transposed_times(error * by_state[2]) for error in errors]


def _checked(structure: Structure) -> Structure:
    if np.shape(structure) != (2,):
        raise ValueError(f"give a Structure(length, divergent_fraction), not {structure!r}")
    length, divergent = structure
    if not (_SHORTEST <= length <= EARTH_RADIUS / 2 and 0 <= divergent <= 1):
        raise ValueError(
            f"{structure}: the length must be from {_SHORTEST:,.0f} to "
            f"{EARTH_RADIUS / 2:,.0f} metres, and the fraction from 0 to 1"
        )
    return structure


def _in_time_scales(
    time: ArrayLike | None, scale: np.timedelta64 | timedelta | None, shape: tuple[int, ...]
) -> Floats | None:
    if scale is None and time is None:
        return None
    if not isinstance(scale, np.timedelta64 | timedelta) or time is None:
        raise ValueError("time and time_scale go together; give the scale as timedelta64(3, 'h')")
    scale = np.timedelta64(scale)
    if np.datetime_data(scale.dtype)[0] == "generic" or not scale >= np.timedelta64(1, "s"):
        raise ValueError("time_scale needs a unit, and must be a second or more")
    times = as_times(time)
    if times.shape != shape or np.isnat(times).any():
        raise ValueError(f"time must be given for each place, with the shape {shape}, and not NaT")
    return (times.ravel() - np.datetime64("2000-01-01")) / scale
