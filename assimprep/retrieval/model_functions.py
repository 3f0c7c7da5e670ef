"""Geophysical model functions: linear σ₀ from the wind and the beam.

Each takes the speed in m/s, and the relative direction and the incidence in degrees. At a relative
direction of 0 the beam looks upwind. Arguments broadcast.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import partial
from itertools import product

import numpy as np
from numpy.typing import ArrayLike

from assimprep.arrays import Floats
from assimprep.conventions.arguments import as_floats

ModelFunction = Callable[[Floats, Floats, Floats], Floats]
_Harmonics = tuple[Floats, Floats, Floats]

Z_POWER = 0.625

# fmt: off
_CMOD4 = (
    -2.301523, -1.632686, 0.761210, 1.156619, 0.595955, -0.293819, -1.015244, 0.342175, -0.500786,
    0.014430, 0.002484, 0.074450, 0.004023, 0.148810, 0.089286, -0.006667, 3.0, -10.0,
)
_CMOD4_BIAS = (  # for each degree of incidence from 16
    1.075, 1.075, 1.075, 1.072, 1.069, 1.066, 1.056, 1.030, 1.004, 0.979, 0.967, 0.958, 0.949,
    0.941, 0.934, 0.927, 0.923, 0.930, 0.937, 0.944, 0.955, 0.967, 0.978, 0.988, 0.998, 1.009,
    1.021, 1.033, 1.042, 1.050, 1.054, 1.053, 1.052, 1.047, 1.038, 1.028, 1.016, 1.002, 0.989,
    0.965, 0.941, 0.929, 0.929, 0.929, 0.929,
)
_CMOD5 = (
    -0.688, -0.793, 0.338, -0.173, 0.0, 0.004, 0.111, 0.0162, 6.34, 2.57, -2.18, 0.4, -0.6, 0.045,
    0.007, 0.33, 0.012, 22.0, 1.95, 3.0, 8.39, -3.44, 1.36, 5.35, 1.99, 0.29, 3.80, 1.53,
)
_CMOD5N = (
    -0.6878, -0.7957, 0.338, -0.1728, 0.0, 0.004, 0.1103, 0.0159, 6.7329, 2.7713, -2.2885, 0.4971,
    -0.725, 0.045, 0.0066, 0.3222, 0.012, 22.7, 2.0813, 3.0, 8.3659, -3.3428, 1.3236, 6.2437,
    2.3893, 0.3249, 4.159, 1.693,
)
# fmt: on


def cmod4(speed: ArrayLike, relative_direction: ArrayLike, incidence: ArrayLike) -> Floats:
    """CMOD4 (Stoffelen and Anderson 1997), for the real wind at C band, VV, and 16° to 60°."""
    return _sigma0(_cmod4_harmonics(speed, incidence), relative_direction)


def _cmod4_harmonics(speed: ArrayLike, incidence: ArrayLike) -> _Harmonics:
    c = (np.nan, *_CMOD4)  # numbered from 1, as published
    v, theta = as_floats(speed, "speed"), as_floats(incidence, "incidence")
    x = (theta - 40) / 25
    alpha, gamma, beta = (c[n] + c[n + 1] * x + c[n + 2] * (3 * x * x - 1) / 2 for n in (1, 4, 7))
    y = np.maximum(v + beta, 1e-10)
    f1 = np.where(y <= 5, np.log10(y), np.sqrt(y) / 3.2)
    f2 = np.tanh(2.5 * (x + 0.35)) - 0.61 * (x + 0.35)
    b0 = np.interp(theta, np.arange(16, 61), _CMOD4_BIAS) * 10 ** (alpha + gamma * f1)
    b1 = c[10] + c[11] * v + (c[12] + c[13] * v) * f2
    b3 = 0.42 * (1 + c[16] * (c[17] + x) * (c[18] + v))
    return b0, b1, b3 * np.tanh(c[14] + c[15] * (1 + x) * v)


def cmod5(speed: ArrayLike, relative_direction: ArrayLike, incidence: ArrayLike) -> Floats:
    """CMOD5 (Hersbach et al. 2007), for the real wind at C band, VV."""
    return _sigma0(_cmod5_harmonics(_CMOD5, speed, incidence), relative_direction)


def cmod5n(speed: ArrayLike, relative_direction: ArrayLike, incidence: ArrayLike) -> Floats:
    """CMOD5.n (Hersbach 2008), for the equivalent-neutral wind at C band, VV.

    >>> f"{cmod5n(10, 90, 40):.6e}"
    '1.602638e-02'
    """
    return _sigma0(_cmod5_harmonics(_CMOD5N, speed, incidence), relative_direction)


def _cmod5_harmonics(
    coefficients: Sequence[float], speed: ArrayLike, incidence: ArrayLike
) -> _Harmonics:
    c = (np.nan, *coefficients)
    v, x = as_floats(speed, "speed"), (as_floats(incidence, "incidence") - 40) / 25

    a0 = c[1] + x * (c[2] + x * (c[3] + x * c[4]))
    s, s0 = (c[7] + c[8] * x) * v, c[12] + c[13] * x
    over_g = 1 + np.exp(-np.maximum(s, s0))
    below = np.where(s < s0, s / np.maximum(s0, 1e-12), 1.0)
    with np.errstate(divide="ignore"):  # in logarithms, which is quicker; a calm has none
        log_f = s0 * (1 - 1 / over_g) * np.log(below) - np.log(over_g)
    gamma = c[9] + x * (c[10] + x * c[11])
    b0 = np.exp(np.log(10) * (a0 + (c[5] + c[6] * x) * v) + gamma * log_f)

    b1 = c[14] * (1 + x) - c[15] * v * (0.5 + x - np.tanh(4 * (x + c[16] + c[17] * v)))
    b1 = b1 / (1 + np.exp(0.34 * (v - c[18])))

    y0, n = c[19], c[20]  # n is 3 in both versions
    y = 1 + v / (c[21] + x * (c[22] + x * c[23]))
    y = np.where(y < y0, y0 - (y0 - 1) / n + (y - 1) ** 2 * (y - 1) / (n * (y0 - 1) ** (n - 1)), y)
    b2 = ((c[27] + c[28] * x) * y - (c[24] + x * (c[25] + x * c[26]))) * np.exp(-y)
    return b0, b1, b2


def _sigma0(harmonics: _Harmonics, direction: ArrayLike) -> Floats:
    b0, b1, b2 = harmonics
    return b0 * _series(b1, b2, direction) ** (1 / Z_POWER)


def _series(b1: Floats, b2: Floats, direction: ArrayLike) -> Floats:
    cosine = np.cos(np.multiply(direction, np.pi / 180))
    return np.maximum(1 + b1 * cosine + b2 * (2 * cosine * cosine - 1), 0)


_FORMULAS: list[tuple[ModelFunction, Callable[[Floats, Floats], _Harmonics]]] = [
    (cmod4, _cmod4_harmonics),
    (cmod5, partial(_cmod5_harmonics, _CMOD5)),
    (cmod5n, partial(_cmod5_harmonics, _CMOD5N)),
]


def z_of(model: ModelFunction, speed: Floats, direction: Floats, incidence: Floats) -> Floats:
    """Return a model's z = σ₀^0.625. In our own formulas two costly powers cancel."""
    for formula, harmonics in _FORMULAS:
        if model is formula:
            b0, b1, b2 = harmonics(speed, incidence)
            return b0**Z_POWER * _series(b1, b2, direction)
    return np.maximum(model(speed, direction, incidence), 0) ** Z_POWER


class TabulatedModel:
    """One of KNMI's tables, such as CMOD7 or NSCAT-4DS, interpolated linearly; NaN beyond it.

    ``assimprep.read_model_function`` makes one from a file. ``table`` has the shape (250, 73, 51):
    speeds from 0.2 m/s by 0.2, directions from 0° by 2.5, and incidences from 16° by 1.
    """

    SHAPE = 250, 73, 51

    def __init__(self, table: ArrayLike) -> None:
        self._table = np.asarray(table, float)
        if self._table.shape != self.SHAPE:
            raise ValueError(f"the table has the shape {self._table.shape}, not {self.SHAPE}")

    def __call__(
        self, speed: ArrayLike, relative_direction: ArrayLike, incidence: ArrayLike
    ) -> Floats:
        """Return linear σ₀."""
        folded = np.abs((as_floats(relative_direction, "relative_direction") + 180) % 360 - 180)
        positions = np.divide(speed, 0.2) - 1, folded / 2.5, np.subtract(incidence, 16.0)
        neighbours = []
        for position, size in zip(positions, self.SHAPE, strict=True):
            inside = (position > -1e-9) & (position < size - 1 + 1e-9)
            low = np.minimum(np.where(inside, position, 0).astype(np.intp), size - 2)
            weight = np.where(inside, position - low, np.nan)
            neighbours.append([(low, 1 - weight), (low + 1, weight)])
        corners = product(*neighbours)
        return np.sum([self._table[i, j, k] * (a * b * c) for (i, a), (j, b), (k, c) in corners], 0)
