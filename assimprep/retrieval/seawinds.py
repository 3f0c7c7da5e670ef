"""Quality control of pencil-beam winds by the normalised residual Rn.

After Portabella and Stoffelen (2000). A node is a cell number in QuikSCAT's swath of 76.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from assimprep.arrays import Floats, Integers
from assimprep.cells import WindCells
from assimprep.conventions.arguments import as_floats
from assimprep.instruments import SATELLITES, UNNUMBERED

_NODES = 76
_USUAL_CELL = 25e3
_INNER_SWATH = 12, 65
_FEWEST_IN_BIN = 10
_FEWEST_BINS = 100
_FEWEST_FOR_A_SCALE = 400
_LOWER_QUARTILE = 0.29  # of Rn, which is a χ² with two degrees of freedom over its mean
_LEAST_EXPECTED = 0.01


@dataclass(frozen=True)
class ExpectedMle:
    """The MLE to expect without rain: A₀ exp(-((v - A₁)/A₂)²/2) + A₃ + A₄v + A₅v².

    ``coefficients`` has three numbers for each Aᵢ in turn: a constant, and factors of the node and
    of its square. Rn is a solution's MLE over this.
    """

    coefficients: tuple[float, ...]

    def __call__(self, speed: ArrayLike, node: ArrayLike) -> Floats:
        """Return the expected MLE."""
        v, rows = as_floats(speed, "speed"), np.reshape(self.coefficients, (6, 3))
        a = [np.polyval(row[::-1], np.asarray(node, float)) for row in rows]
        expected = a[0] * np.exp(-(((v - a[1]) / a[2]) ** 2) / 2) + a[3] + a[4] * v + a[5] * v * v
        return np.maximum(expected, _LEAST_EXPECTED)


def _surface(centre: float, width: float, linear: ArrayLike) -> ExpectedMle:
    height, *polynomial = np.reshape(linear, (4, 3))
    rows = [height, [centre, 0, 0], [width, 0, 0], *polynomial]
    return ExpectedMle(tuple(np.ravel(rows).tolist()))


HDF_SURFACE = _surface(
    1.47396,
    2.91577,
    np.outer([0.78519, 0.31881, -4.2426e-3, 6.9633e-5], [1.37840, -0.02713, 3.4853e-4]),
)
"""Appendix A, for JPL's science product."""

BUFR_SURFACE = _surface(
    1.5,
    2.75,
    [
        [0.55, 0, 0],
        [0.21210, -0.00249, 3.02e-5],
        [-0.00741, 0.00031, -4.08e-6],
        [0.00012, -4.75e-6, 6.24e-8],
    ],
)
"""Appendix B, for the real-time product with its four composite measurements."""

RETRIEVAL_SURFACE = _surface(1.5, 2.75, np.outer([0, 0.43, 0, 0], [1, 0, 0]))
"""For our own inversion, whose MLE is weighted by the stated noise and so is level.

It is the mean of the first rank over simulated rain-free cells: benchmarks/ku_surface.py.
"""


def nodes(cells: WindCells) -> Floats:
    """Return the node at the same fraction of the way across the swath as each cell, or NaN."""
    width = np.full(len(cells), float(_NODES))
    for row in SATELLITES.values():
        width[cells.satellite == row.wmo_id] = row.cells or _NODES
    width /= np.where(cells.cell_size > 0, cells.cell_size / _USUAL_CELL, 1)
    node = np.clip((cells.cell - 0.5) * _NODES / width + 0.5, 1, _NODES)
    return np.where(cells.cell > UNNUMBERED, node, np.nan)


def rn_threshold(speed: ArrayLike) -> Floats:
    """Return the Rn above which a cell is rejected, for its retrieved speed.

    >>> rn_threshold([0, 5, 15, 30]).tolist()
    [3.5, 4.0, 2.0, 2.0]
    """
    return 4 - 0.02 * (np.minimum(speed, 15) - 5) ** 2


def rn_scale(rn: Floats, speed: Floats, node: Floats) -> Floats:
    """Return how many times larger Rn is than its threshold supposes, at each cell's speed.

    Rain raises only the large values, so the lower quartile in the inner swath tells the noise.
    With too few cells there, the scale is 1.
    """
    inner = (node >= _INNER_SWATH[0]) & (node <= _INNER_SWATH[1]) & np.isfinite(rn + speed)
    if inner.sum() < _FEWEST_FOR_A_SCALE:
        return np.ones(len(rn))
    count = min(int(inner.sum()) // _FEWEST_FOR_A_SCALE // 4 + 1, 6)
    rank = np.digitize(speed, np.quantile(speed[inner], np.arange(1, count) / count))
    bins = [inner & (rank == each) for each in np.unique(rank[inner])]
    scales = np.clip([np.quantile(rn[each], 0.25) / _LOWER_QUARTILE for each in bins], 0.1, None)
    return np.interp(speed, [np.median(speed[each]) for each in bins], scales)


def fit_expected_mle(
    mle: ArrayLike, speed: ArrayLike, node: ArrayLike, factor: float = 3.0
) -> ExpectedMle:
    """Fit a surface to the inner swath, without rain, as Portabella and Stoffelen (2000) do.

    In each bin of node and 1 m/s, values of ``factor`` times the mean or more are dropped until
    none is left. The report takes 3 for four measurements a cell, and 2 for JPL's many.
    """
    from scipy.optimize import least_squares

    values = np.array([mle, speed, node], dtype=float)
    inner = (values[2] >= _INNER_SWATH[0]) & (values[2] <= _INNER_SWATH[1])
    values = values[:, inner & np.isfinite(values).all(axis=0)]
    _, which = np.unique(values[1] // 1 * 100 + values[2] // 1, return_inverse=True)
    count = np.bincount(which)
    v, n = (np.bincount(which, each) / count for each in values[1:])
    mean, full = _filtered_means(values[0], which, factor), count >= _FEWEST_IN_BIN
    if full.sum() < _FEWEST_BINS or np.ptp(v[full]) < 5:
        raise ValueError(f"{values.shape[1]:,} cells in the inner swath are too few for a surface")
    v, n, mean, weight = v[full], n[full], mean[full], np.sqrt(count[full])
    # Beyond the data, a few light points hold the parabola level.
    fastest = v >= np.percentile(v, 80)
    beyond_v, beyond_n = (each.ravel() for each in np.meshgrid([30, 40, 50], [1, 12, 38, 65, 76]))
    v, n = np.append(v, beyond_v), np.append(n, beyond_n)
    mean = np.append(mean, np.full(len(beyond_v), mean[fastest].mean()))
    weight = np.append(weight, np.full(len(beyond_v), np.median(weight)))

    def fitted(bump: Floats) -> ExpectedMle:
        in_speed = np.array([np.exp(-(((v - bump[0]) / bump[1]) ** 2) / 2), v**0, v, v * v])
        design = (in_speed[:, None] * np.array([n**0, n, n * n])).reshape(12, -1) * weight
        return _surface(bump[0], bump[1], np.linalg.lstsq(design.T, mean * weight)[0])

    bounds = [0, 1.5], [5, 6]
    best = least_squares(lambda x: (fitted(x)(v, n) - mean) * weight, [1.5, 2.75], bounds=bounds)
    return fitted(best.x)


def _filtered_means(values: Floats, which: Integers, factor: float) -> Floats:
    kept = np.ones(len(values), dtype=bool)
    while True:
        mean = np.bincount(which, values * kept) / np.bincount(which, kept).clip(1)
        outlying = kept & (values >= factor * mean[which]) & (values > 0)
        if not outlying.any():
            return mean
        kept &= ~outlying
