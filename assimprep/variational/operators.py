"""Observation operators for winds. Each takes and gives u and v along the first axis."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from assimprep.arrays import Floats
from assimprep.background.interpolation import Interpolation
from assimprep.background.surface_layer import neutral_roughness, neutral_speed

_COMPLEX_STEP = 1e-30
_AT_REST = 1e-12


class GridToCells:
    """Interpolate a model's wind, of the shape ``(2, ...)``, to cells inside its grid.

    >>> from assimprep.background import RectangularGrid
    >>> operator = GridToCells(RectangularGrid([0, 1], [0, 1]).interpolation([0.5], [0.5]))
    >>> operator.forward(np.arange(8.0).reshape(2, 2, 2)).tolist()
    [[1.5], [5.5]]
    """

    def __init__(self, interpolation: Interpolation) -> None:
        if outside := np.count_nonzero(~interpolation.inside):
            raise ValueError(f"{outside:,} cells are outside the grid: keep those that are inside")
        self._interpolation = interpolation

    def forward(self, x: Floats) -> Floats:
        """Return the eastward and northward wind at the cells."""
        return np.array(self._interpolation.of_wind(x[0], x[1]))

    def tangent_linear(self, x: Floats, dx: Floats) -> Floats:
        """Interpolate an increment."""
        return self.forward(dx)

    def adjoint(self, x: Floats, dy: Floats) -> Floats:
        """Spread a gradient from the cells to the grid."""
        along, across = self._interpolation.along.T, self._interpolation.across.T
        east, north = dy
        spread = [along @ east + across @ north, along @ north - across @ east]
        return np.reshape(spread, np.shape(x))


class LogProfile:
    """Bring the lowest model level's wind down to 10 m in neutral air (Gaffard and Roquet, 2.3.1).

    The drag comes from the scatterometer's own ``speed`` in m/s, so the operator is linear.
    ``height`` is the level's, in metres.
    """

    def __init__(self, speed: ArrayLike, height: ArrayLike = 32.0) -> None:
        if not np.all(np.greater(height, 0.1)):
            raise ValueError("height must be above 0.1 m")
        roughness = neutral_roughness(speed)
        self._factor = np.log(10 / roughness) / np.log(np.divide(height, roughness))

    def forward(self, x: Floats) -> Floats:
        """Return the 10 m wind."""
        return self._factor * x

    def tangent_linear(self, x: Floats, dx: Floats) -> Floats:
        """Bring an increment down."""
        return self.forward(dx)

    def adjoint(self, x: Floats, dy: Floats) -> Floats:
        """Take a gradient up."""
        return self.forward(dy)


class NeutralWind:
    """Turn the real 10 m wind into the equivalent-neutral one, with the air and sea held fixed.

    The arguments are those of ``assimprep.background.neutral_speed``.
    """

    def __init__(
        self,
        air_temperature: ArrayLike,
        sea_temperature: ArrayLike,
        humidity: ArrayLike,
        pressure: ArrayLike = 101325.0,
    ) -> None:
        self._layer = air_temperature, sea_temperature, humidity, pressure

    def forward(self, x: Floats) -> Floats:
        """Return the neutral wind."""
        speed = np.maximum(np.hypot(x[0], x[1]), _AT_REST)
        return x * (neutral_speed(speed, *self._layer) / speed)

    def tangent_linear(self, x: Floats, dx: Floats) -> Floats:
        """Across the wind an increment scales as the speed does, and along it as its slope."""
        speed = np.maximum(np.hypot(x[0], x[1]), _AT_REST)
        # A step along the imaginary axis differentiates the whole iteration, exact to rounding.
        neutral = neutral_speed(speed + 1j * _COMPLEX_STEP, *self._layer)
        ratio, slope, heading = neutral.real / speed, neutral.imag / _COMPLEX_STEP, x / speed
        return ratio * dx + (slope - ratio) * heading * (heading * dx).sum(axis=0)

    def adjoint(self, x: Floats, dy: Floats) -> Floats:
        """The Jacobian is symmetric."""
        return self.tangent_linear(x, dy)
