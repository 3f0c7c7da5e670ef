"""Tell whether two sets of winds can be honest accounts of the same weather.

Forecasts differ by 2 m/s or so in each component, by more in a storm, and alike over hundreds of
kilometres. So the measures are medians, differences count against the speed, and every limit
widens as the number of separate regions falls.
"""

from dataclasses import dataclass

import numpy as np

from assimprep.arrays import Array, Floats
from assimprep.sphere import EARTH_RADIUS, unit_vectors

_FEWEST_CELLS = 50
_ERROR_LENGTH = 600_000.0  # m
_USUAL_DIFFERENCE = 2.8  # m/s, of the vector: 2 in each component
_SHARE_OF_A_GALE = 0.3
_LIGHT_WIND = 4.0  # m/s: below it, direction and ratio say little

# For the turn in degrees, the logarithm of the speeds' ratio, and the median and upper quartile
# of the difference over the usual one: the limit for a whole orbit, and what one region may add.
_LIMITS = np.array([12, 0.22, 1.1, 1.7])
_CHANCE = np.array([95, 0.8, 2.3, 3.2])


@dataclass(frozen=True)
class Disagreement:
    """How some winds differ from their reference."""

    cells: int
    difference: float
    """The median length of the vector difference, in m/s."""
    turn: float | None
    """Degrees clockwise, if the winds are turned by one angle."""
    scale: float | None
    """The ratio of the speeds, if it is far from 1."""
    speeds_agree: bool


def disagreement(
    wind: tuple[Floats, Floats],
    reference: tuple[Floats, Floats],
    latitude: Floats,
    longitude: Floats,
) -> Disagreement | None:
    """Compare eastward and northward components. Give None if they are alike, or too few."""
    one, other = (u + 1j * v for u, v in (wind, reference))
    known = np.isfinite(one + other)
    if known.sum() < _FEWEST_CELLS:
        return None
    one, other = one[known], other[known]
    speed, other_speed, difference = np.abs(one), np.abs(other), np.abs(one - other)
    usual = np.maximum(_USUAL_DIFFERENCE, _SHARE_OF_A_GALE * (speed + other_speed) / 2)
    strong = speed + other_speed > 2 * _LIGHT_WIND
    turn, scale = 0.0, 1.0
    if strong.sum() >= max(_FEWEST_CELLS, len(strong) / 4):
        turn, scale = _turn_and_scale(one[strong], other[strong])
    measures = np.abs(
        [turn, np.log(max(scale, 0.01)), *np.quantile(difference / usual, [0.5, 0.75])]
    )
    if not (measures > _LIMITS).any():
        return None
    chance = _CHANCE / np.sqrt(_regions(latitude[known], longitude[known]) - 0.5)
    beyond = measures > np.hypot(_LIMITS, chance)
    if not beyond.any():
        return None
    return Disagreement(
        cells=len(one),
        difference=float(np.median(difference)),
        turn=turn if beyond[0] else None,
        scale=scale if beyond[1] else None,
        speeds_agree=bool(2 * np.var(speed - other_speed) <= np.var(other_speed)),
    )


def _turn_and_scale(one: Array, other: Array) -> tuple[float, float]:
    turns = other * one.conj()
    mean = (turns / np.maximum(np.abs(turns), 1e-9)).mean()
    scale = np.median(np.abs(one) / np.maximum(np.abs(other), 0.01))
    return float(np.angle(mean, deg=True)) if abs(mean) > 0.75 else 0.0, float(scale)


def _regions(latitude: Floats, longitude: Floats) -> float:
    """Count the independent errors among the points: one over their mean correlation."""
    place = unit_vectors(latitude, longitude) * EARTH_RADIUS / _ERROR_LENGTH
    cubes, counts = np.unique(place.round(), axis=0, return_counts=True)
    squares = (cubes**2).sum(axis=1)
    correlation = np.exp(cubes @ cubes.T - (squares[:, None] + squares) / 2)
    return float(counts.sum() ** 2 / (counts @ correlation @ counts))
