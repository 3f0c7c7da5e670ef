"""Observation operators. Each takes and gives u, v and any further fields along the first axis."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from assimprep.arrays import Floats, floats
from assimprep.background.interpolation import Interpolation
from assimprep.background.surface_layer import neutral_roughness, neutral_speed
from assimprep.variational.states import own_places, same_places

_COMPLEX_STEP = 1e-30
_AT_REST = 1e-12
_OTHER_EARTH = 30e3  # m: positions on a sphere and on an ellipsoid can differ by nearly this


class GridToCells:
    """Interpolate a model's fields to cells inside its grid.

    A state has the fields along its first axis, then any levels, then the grid's points. The first
    two fields are the wind, and any others are scalars, as is a field that comes alone.

    >>> from assimprep.background import RectangularGrid
    >>> operator = GridToCells(RectangularGrid([0, 1], [0, 1]).interpolation([0.5], [0.5]))
    >>> operator.forward(np.arange(8.0).reshape(2, 2, 2)).tolist()
    [[1.5], [5.5]]
    """

    def __init__(self, interpolation: Interpolation) -> None:
        if not hasattr(interpolation, "inside"):
            raise ValueError("GridToCells takes grid.interpolation(latitude, longitude)")
        if outside := np.count_nonzero(~interpolation.inside):
            raise ValueError(
                f"{outside:,} cells are outside the grid: keep those that are inside. A grid "
                "takes x and y, but its interpolation takes the latitude first"
            )
        self._interpolation = interpolation

    def forward(self, x: Floats) -> Floats:
        """Return the eastward and northward wind, and the other fields, at the cells."""
        if hasattr(x, "dims"):
            x = self._unlabelled(x)
        leading, size = self._leading(x), self._interpolation.scalar.shape[1]
        return self._mapped(np.reshape(floats(x), (*leading, size)), transposed=False)

    def tangent_linear(self, x: Floats, dx: Floats) -> Floats:
        """Interpolate an increment."""
        return self.forward(dx)

    def adjoint(self, x: Floats, dy: Floats) -> Floats:
        """Spread a gradient from the cells to the grid."""
        return self._mapped(np.asarray(dy), transposed=True).reshape(np.shape(x))

    def _unlabelled(self, state: Any) -> Floats:
        fields = list(state.data_vars.values()) if hasattr(state, "data_vars") else [state]
        if (points := grid_points(self)) is not None:
            for field in fields:
                require_same_points(field, points)
        return floats(fields if hasattr(state, "data_vars") else state)

    def _leading(self, x: Floats) -> tuple[int, ...]:
        shape, size = np.shape(x), self._interpolation.scalar.shape[1]
        grid = getattr(self._interpolation, "grid", None)
        if grid and len(grid.x) != len(grid.y) and shape[-2:] == (len(grid.x), len(grid.y)):
            raise ValueError(f"the shape {shape} ends in the grid's (x, y): transpose it to (y, x)")
        for axis in *range(1, len(shape)), 0:  # axes of length 1, such as a time, go with the grid
            if math.prod(shape[axis:]) == size:
                return shape[:axis]
        raise ValueError(f"the shape {shape} does not end in the grid's {size:,} points")

    def _mapped(self, fields: Floats, *, transposed: bool) -> Floats:
        maps = self._interpolation
        scalar, along, across = maps.scalar, maps.along, maps.across
        if transposed:
            scalar, along, across = scalar.T, along.T, -across.T
        leading = fields.shape[:-1]
        count = leading[0] if leading else 1
        columns = [
            each.T for each in fields.reshape(count, math.prod(leading[1:]), scalar.shape[1])
        ]
        mapped = []
        if count > 1:
            u, v, *columns = columns
            mapped = [along @ u - across @ v, across @ u + along @ v]
        mapped += [scalar @ each for each in columns]
        return np.reshape([each.T for each in mapped], (*leading, scalar.shape[0]))


def grid_points(operator: object) -> tuple[Floats, Floats] | None:
    """Return the latitudes and longitudes that an operator takes a field to have, if it knows."""
    grid = getattr(getattr(operator, "_interpolation", None), "grid", None)
    return None if grid is None else grid.coordinates()


def require_same_points(field: Any, points: tuple[Floats, Floats]) -> None:
    """Refuse a field whose labels put its values elsewhere than its grid does."""
    own = own_places(field)
    if own and own[0].size % points[0].size == 0:
        first = (each.ravel()[: points[0].size] for each in own)
        if not same_places(*first, *points, within=_OTHER_EARTH):
            raise ValueError(
                "the state's own latitudes and longitudes are not those of the grid in "
                "GridToCells, in the same order"
            )


class LogProfile:
    """Bring the lowest model level's wind down to 10 m in neutral air (Gaffard and Roquet, 2.3.1).

    The drag comes from the scatterometer's own ``speed`` in m/s, so the operator is linear.
    ``height`` is the level's, in metres. Fields after u and v pass unchanged.
    """

    def __init__(self, speed: ArrayLike, height: ArrayLike = 32.0) -> None:
        if not np.all(np.greater(height, 0.1)):
            raise ValueError("height must be above 0.1 m")
        roughness = neutral_roughness(speed)
        self._factor = np.log(10 / roughness) / np.log(np.divide(height, roughness))

    def forward(self, x: Floats) -> Floats:
        """Return the 10 m wind."""
        return _with_wind(x, self._factor * x[:2])

    def tangent_linear(self, x: Floats, dx: Floats) -> Floats:
        """Bring an increment down."""
        return self.forward(dx)

    def adjoint(self, x: Floats, dy: Floats) -> Floats:
        """Take a gradient up."""
        return self.forward(dy)


class NeutralWind:
    """Turn the real 10 m wind into the equivalent-neutral one, with the air and sea held fixed.

    The arguments are those of ``assimprep.background.neutral_speed``. Fields after u and v pass
    unchanged.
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
        return _with_wind(x, x[:2] * (neutral_speed(speed, *self._layer) / speed))

    def tangent_linear(self, x: Floats, dx: Floats) -> Floats:
        """Across the wind an increment scales as the speed does, and along it as its slope."""
        speed = np.maximum(np.hypot(x[0], x[1]), _AT_REST)
        # A step along the imaginary axis differentiates the whole iteration, exact to rounding.
        neutral = neutral_speed(speed + 1j * _COMPLEX_STEP, *self._layer)
        ratio, slope, heading = neutral.real / speed, neutral.imag / _COMPLEX_STEP, x[:2] / speed
        along = heading * (heading * dx[:2]).sum(axis=0)
        return _with_wind(dx, ratio * dx[:2] + (slope - ratio) * along)

    def adjoint(self, x: Floats, dy: Floats) -> Floats:
        """The Jacobian is symmetric."""
        return self.tangent_linear(x, dy)


def _with_wind(state: Floats, wind: Floats) -> Floats:
    if len(state) < 2 or (len(state) > 2 and np.ndim(state) < 2):
        raise ValueError(
            f"a state has u and v on its first axis, then places: not the shape {np.shape(state)}"
        )
    return wind if len(state) == 2 else np.concatenate([wind, state[2:]])
