"""Terms for what ships and buoys report. ``through(GridToCells(...), term)`` puts one on a grid."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from assimprep.arrays import Floats
from assimprep.background.surface_layer import neutral_roughness
from assimprep.conventions.arguments import of_one_shape
from assimprep.variational.quadratic import quadratic_cost
from assimprep.variational.solutions import Sigma
from assimprep.variational.states import as_pascals
from assimprep.variational.terms import ByPlace, CostTerm, wind_term


def pressure_term(pressure: ArrayLike, sigma: ArrayLike) -> CostTerm:
    """Return the term ½ Σ (d/σ)² for reports of sea-level pressure, which is a state's third field.

    Parameters
    ----------
    pressure
        In Pa, at each place of the state. NaN costs nothing.
    sigma
        The error in Pa, as one number or one for each report.

    Examples
    --------
    >>> pressure_term([100_000.0], sigma=100.0)(np.array([[5.0], [0.0], [100_200.0]]))[0]
    2.0
    """
    as_pascals(pressure, "pressure"), as_pascals(sigma, "sigma")
    seen, error = of_one_shape(pressure=pressure, sigma=sigma)
    if not (error[~np.isnan(seen)] > 0).all():
        raise ValueError("sigma must be above 0")
    return CostTerm(ByPlace(_of_pressure, seen, error), halved=True)


def buoy_term(u: ArrayLike, v: ArrayLike, height: ArrayLike, sigma: Sigma) -> CostTerm:
    """Return the term ½ Σ (d/σ)² for winds from anemometers, against a state's 10 m wind.

    Each wind is brought to 10 m by a neutral logarithmic profile, with Charnock's roughness.

    Parameters
    ----------
    u, v
        As measured, in m/s, at each place of the state. NaN costs nothing.
    height
        Of the anemometer above the sea, in metres: one number, or one for each wind.
    sigma
        The error of a component at 10 m, in m/s, as for ``quadratic_cost``.

    Examples
    --------
    A wind of 8 m/s at 4 m is 8.74 m/s at 10 m.

    >>> round(buoy_term([8.0], [0.0], height=4.0, sigma=1.0)(np.array([[9.74], [0.0]]))[0], 2)
    0.5
    """
    u, v, height = of_one_shape(u=u, v=v, height=height)
    speed = np.hypot(u, v)
    if not (height[~np.isnan(speed)] > 0.1).all():
        raise ValueError("height must be known for every wind, and above 0.1 m")
    height = np.where(np.isnan(speed), np.nan, height)
    roughness = neutral_roughness(speed, height)
    to_ten_metres = np.log(10 / roughness) / np.log(height / roughness)
    return wind_term(quadratic_cost, u * to_ten_metres, v * to_ten_metres, sigma)


def _of_pressure(pressure: Floats, sigma: Floats, state: Floats) -> tuple[float, Floats]:
    if np.shape(state)[1:] != pressure.shape or len(state) < 3:
        raise ValueError(
            f"these reports need u, v and pressure at their places, {(3, *pressure.shape)}, but "
            f"the state has the shape {np.shape(state)}"
        )
    seen, gradient = ~np.isnan(pressure), np.zeros(np.shape(state))
    departure = (state[2, ...][seen] - pressure[seen]) / sigma[seen]
    gradient[2, ...][seen] = departure / sigma[seen]
    return float(departure @ departure) / 2, gradient
