"""The kinds of correction that a calibration is made of. Their fields are a stored format."""

from __future__ import annotations

from collections.abc import Iterable
from itertools import pairwise
from typing import ClassVar, NamedTuple

import msgspec
import numpy as np
from numpy.typing import ArrayLike

from assimprep.arrays import Floats, Integers
from assimprep.background.grids import RectangularGrid
from assimprep.wind import wind_components, wind_direction

_CMOD4 = np.polynomial.Polynomial([-2.369, 9.298e-1, -8.869e-2, 2.878e-3])
_CMOD4_FITTED_UP_TO = 20.0
_HALF_TRUSTED = 4.0  # passes over a point of the map


class Winds(NamedTuple):
    """Winds to correct, with the shape (cell, solution), and what a correction may depend on."""

    speed: Floats
    direction: Floats
    latitude: Floats
    longitude: Floats
    cell: Integers
    sst: Floats

    def faster_by(self, added: Floats | float) -> Winds:
        """Change the speeds, never to below 0."""
        return self._replace(speed=np.maximum(self.speed + added, 0.0))

    def components(self) -> Floats:
        """Return u and v."""
        return np.array(wind_components(self.speed, self.direction))

    def with_components(self, u: Floats, v: Floats) -> Winds:
        """Change the vectors."""
        return self._replace(speed=np.hypot(u, v), direction=wind_direction(u, v))


class _Correction(msgspec.Struct, frozen=True, tag_field="kind", forbid_unknown_fields=True):
    pass


class SpeedCurve(_Correction, frozen=True, tag="speed_curve"):
    """Adds to the speed, linearly between knots and level beyond them."""

    speed: list[float]
    added: list[float]
    cell: int | None = None
    """The one cell across the swath that it is for, if not all."""

    def __post_init__(self) -> None:
        rising = all(low < high for low, high in pairwise(self.speed))
        if not rising or not 0 < len(self.speed) == len(self.added):
            raise ValueError("speed must rise, and have one value of added for each")

    def __call__(self, winds: Winds) -> Winds:
        rows = slice(None) if self.cell is None else winds.cell == self.cell
        added = np.zeros(winds.speed.shape)
        added[rows] = np.interp(winds.speed[rows], self.speed, self.added)
        return winds.faster_by(added)


class Components(_Correction, frozen=True, tag="components"):
    """Makes u into u_scale · u + u_offset, and v likewise."""

    u_scale: float
    u_offset: float
    v_scale: float
    v_offset: float

    def __call__(self, winds: Winds) -> Winds:
        u, v = winds.components()
        return winds.with_components(
            self.u_scale * u + self.u_offset, self.v_scale * v + self.v_offset
        )


class Cmod4(_Correction, frozen=True, tag="cmod4"):
    """Gaffard and Roquet's polynomial."""

    def __call__(self, winds: Winds) -> Winds:
        return winds.faster_by(cmod4_correction(winds.speed))


class SpeedBias(_Correction, frozen=True, tag="speed_bias"):
    """Subtracts a sum of predictors from the speed, each with its coefficient in m/s."""

    constant: float = 0.0
    speed: float = 0.0
    """For each 5 m/s above 10, up to 25."""
    sst: float = 0.0
    """For each 10 K above 290."""
    cell: list[float] = []
    """For each cell across the swath, from 1."""
    sst_speed: float = 0.0
    """As ``sst`` at 7 m/s, and less at other speeds (Stoffelen and Vogelzang 2018, figure 1)."""

    TERMS: ClassVar = "constant", "speed", "sst", "sst_speed"

    @staticmethod
    def predictors(speed: Floats, sst: Floats) -> dict[str, Floats]:
        """Return the predictors that are numbers.

        Beyond the usual winds, the bias is held level.
        """
        warmth, moderate = np.nan_to_num((sst - 290) / 10), (speed / 7) ** 2
        return {
            "constant": np.ones(speed.shape),
            "speed": (np.minimum(speed, 25) - 10) / 5,
            "sst": warmth,
            "sst_speed": warmth * moderate * np.exp(1 - moderate),
        }

    def __call__(self, winds: Winds) -> Winds:
        predictors = self.predictors(winds.speed, winds.sst[:, None])
        bias = np.take([0.0, *self.cell, 0.0], winds.cell, mode="clip")[:, None]
        for name, values in predictors.items():
            bias = bias + getattr(self, name) * values
        return winds.faster_by(-bias)


class BiasMap(_Correction, frozen=True, tag="bias_map"):
    """Subtracts a vector that depends on the place. Rows run north from -90°, and east from 0°."""

    u: list[list[float]]
    v: list[list[float]]
    passes: list[list[float]]
    """How much evidence each point has. With little, its bias is shrunk towards zero."""

    def __post_init__(self) -> None:
        rows, columns = (
            np.array([self.u, self.v, self.passes]).reshape(3, len(self.u), -1).shape[1:]
        )
        if rows < 3 or columns != 2 * (rows - 1):
            raise ValueError("a map needs n + 1 rows of 2n values")

    def grid(self) -> RectangularGrid:
        """Return the map's points."""
        rows, columns = len(self.u), len(self.u[0])
        return RectangularGrid(np.arange(columns) * 360 / columns, np.linspace(-90, 90, rows))

    def __call__(self, winds: Winds) -> Winds:
        trust = np.square(self.passes) / (np.square(self.passes) + _HALF_TRUSTED**2)
        places = self.grid().interpolation(winds.latitude, winds.longitude).scalar
        bias = np.array([places @ (trust * part).ravel() for part in (self.u, self.v)])
        return winds.with_components(*(winds.components() - bias[..., None]))


Correction = SpeedCurve | Components | Cmod4 | SpeedBias | BiasMap


class Memory(msgspec.Struct, frozen=True, forbid_unknown_fields=True):
    """The evidence behind an adaptive calibration. None of it is applied to a wind."""

    cycles: float = 0.0
    """How many cycles have been learnt from. One with few winds counts for less."""
    u: list[list[float]] = []
    """The mean departure at each point of the map, whether or not it stands out from its noise."""
    v: list[list[float]] = []
    noise: list[list[float]] = []
    """The standard error of a component of that mean, in m/s."""

    def __post_init__(self) -> None:
        if self.cycles < 0 or not np.shape(self.u) == np.shape(self.v) == np.shape(self.noise):
            raise ValueError("a memory needs cycles of 0 or more, and u, v and noise of one shape")


class Calibration(msgspec.Struct, frozen=True, forbid_unknown_fields=True):
    """Corrections to apply in turn, and the winds that they are for."""

    satellites: list[str]
    origin: str
    """How it was made, for people."""
    corrections: list[Correction]
    cell_size: float | None = None
    """If it depends on the cell number: the spacing in metres of the product that it is for."""
    memory: Memory | msgspec.UnsetType = msgspec.UNSET
    """If it is adaptive: what the next cycle needs to go on learning."""


def corrected(winds: Winds, corrections: Iterable[Correction]) -> Winds:
    """Apply corrections in turn."""
    for correction in corrections:
        winds = correction(winds)
    return winds


def needs_sst(calibration: Calibration) -> bool:
    """Return whether a calibration depends on the sea's temperature."""
    return any(
        isinstance(each, SpeedBias) and (each.sst or each.sst_speed)
        for each in calibration.corrections
    )


def cmod4_correction(speed: ArrayLike) -> Floats:
    """Return what to add to a speed retrieved with CMOD4, in m/s (Gaffard and Roquet 1995).

    The cubic was fitted from 2 to 20 m/s. Above that it continues along its tangent.

    >>> cmod4_correction([2.0, 20.0]).round(2).tolist()
    [-0.84, 3.77]
    """
    within = np.minimum(speed, _CMOD4_FITTED_UP_TO)
    return _CMOD4(within) + _CMOD4.deriv()(within) * np.subtract(speed, within)
