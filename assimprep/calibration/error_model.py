"""Split the variance of O - B into the errors of the observations and of the background.

Hollingsworth and Lönnberg's method takes for the background's what neighbours share. Desroziers's
takes the split that an analysis has made.
"""

import math
from collections.abc import Sequence
from dataclasses import astuple, dataclass, field, replace
from functools import partial
from itertools import combinations
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from assimprep.arrays import Floats, Integers, Times
from assimprep.neighbours import search_tree
from assimprep.sphere import EARTH_RADIUS, east_and_north, unit_vectors

EDGES = np.geomspace(10e3, 2500e3, 37)
"""Of the bins of distance, in metres."""

_GROSS = 5.0  # standard deviations of the vector's length over √2: 4 in a million are beyond it
_SAME_PASS = 1200  # seconds
_METRES_A_SECOND = 1000.0  # puts the next pass, 100 minutes on, out of reach
_MOST_CENTRES = 12_000
_NEIGHBOURS = 12
_FEWEST_IN_A_GROUP = 30

_MOST_CELLS = 200
_ALIKE = 30  # winds of one cell number count as one, since the weather along a track is shared

_bins = partial(np.zeros, len(EDGES) - 1)

MOST_SCALES = 3

_LONGEST = 3000e3
_FEWEST_WINDS = 1000
_FEWEST_PAIRS = 200
_FEWEST_BINS = 8
_WEIGHT_OF_THE_VARIANCE = 10.0
_CLOSE_ENOUGH = 0.015  # a relative misfit below this is chance
_WORTH_A_SCALE = 1.5  # the factor by which more scales must lower the misfit


@dataclass(frozen=True)
class Innovations:
    """Sums over winds and over pairs of winds. Those of several cycles add up."""

    winds: int = 0
    gross: int = 0
    """Winds that were left out, as wrong solutions or rain."""
    total: Floats = field(default_factory=partial(np.zeros, 2))
    squares: float = 0.0
    """Of one component."""
    pairs: Floats = field(default_factory=_bins)
    distance: Floats = field(default_factory=_bins)
    along: Floats = field(default_factory=_bins)
    """Half the squared difference of the components along the line between the two."""
    across: Floats = field(default_factory=_bins)
    analysed: int = 0
    with_residual: float = 0.0
    """(O - A)(O - B) of one component."""
    with_increment: float = 0.0
    """(A - B)(O - B) of one component."""
    u_excess: float = 0.0
    """The squares of u less those of v."""
    by_cell: Floats = field(default_factory=partial(np.zeros, (2, _MOST_CELLS)))
    """The count, and the squares of one component about the cycle's mean, by cell number."""

    def __add__(self, other: "Innovations") -> "Innovations":
        return Innovations(*(a + b for a, b in zip(astuple(self), astuple(other), strict=True)))

    @property
    def variance(self) -> float:
        """Of one component, about its mean."""
        return float(self.squares / self.winds - np.mean((self.total / self.winds) ** 2))

    def centred(self, added_variance: float) -> "Innovations":
        """Return the sums with no mean, as they would be with more or less uncorrelated error."""
        return replace(
            self,
            total=np.zeros(2),
            squares=self.winds * (self.variance + added_variance),
            along=self.along + self.pairs * added_variance,
            across=self.across + self.pairs * added_variance,
        )


def innovations(
    latitude: Floats,
    longitude: Floats,
    time: Times,
    departure: Floats,
    increment: Floats,
    cell: Integers | None = None,
) -> Innovations:
    """Sum up one satellite's O - B, and A - B where that is not NaN. Each is (u, v)."""
    length = np.hypot(*(departure - np.median(departure, axis=1, keepdims=True)))
    sound = np.ones(len(length), bool)
    for _ in range(5):
        sound = length <= _GROSS * np.sqrt(np.mean(length[sound] ** 2) / 2)
    latitude, longitude, time = latitude[sound], longitude[sound], time[sound]
    departure, increment = departure[:, sound], increment[:, sound]
    analysed = np.isfinite(increment).all(axis=0)
    number = (
        np.zeros(sound.sum(), int) if cell is None else cell[sound] * (cell[sound] < _MOST_CELLS)
    )
    squares = (departure - departure.mean(axis=1, keepdims=True)) ** 2
    seen, moved = departure[:, analysed], increment[:, analysed]
    return Innovations(
        int(sound.sum()),
        int((~sound).sum()),
        departure.sum(axis=1),
        float(np.sum(departure**2) / 2),
        *_differences(latitude, longitude, time, departure),
        analysed=int(analysed.sum()),
        with_residual=float(np.sum((seen - moved) * seen) / 2),
        with_increment=float(np.sum(moved * seen) / 2),
        u_excess=float(np.sum(squares[0] - squares[1])),
        by_cell=np.array(
            [np.bincount(number, x, _MOST_CELLS) for x in (None, squares.mean(axis=0))]
        ),
    )


def _differences(
    latitude: Floats, longitude: Floats, time: Times, departure: Floats
) -> tuple[Floats, Floats, Floats, Floats]:
    place = unit_vectors(latitude, longitude)
    east, north = east_and_north(latitude, longitude)
    vector = departure[0, :, None] * east + departure[1, :, None] * north
    seconds = (time - time.min()) / np.timedelta64(1, "s")
    one, other = _pairs(place, seconds)
    # The normal of the great circle through both is "across" at both ends.
    normal = np.cross(place[one], place[other])
    sine = np.linalg.norm(normal, axis=1)
    distance = EARTH_RADIUS * np.arctan2(sine, np.sum(place[one] * place[other], axis=1))
    normal /= np.maximum(sine, 1e-12)[:, None]
    turned = np.cross(place, vector)
    along, across = (np.sum((x[one] - x[other]) * normal, axis=1) for x in (turned, vector))
    which = np.searchsorted(EDGES, distance)
    pairs, metres, of_along, of_across = (
        np.bincount(which, values, len(EDGES) + 1)[1:-1].astype(float)
        for values in (np.ones(len(which)), distance, along**2 / 2, across**2 / 2)
    )
    return pairs, metres, of_along, of_across


def _pairs(place: Floats, seconds: Floats) -> tuple[Integers, Integers]:
    """Draw pairs of one pass at all distances, at a cost that grows with the winds, not the pairs.

    The winds are dealt at random into ever more groups. Neighbours within a group are ever farther.
    """
    random, count = np.random.default_rng(0), len(place)
    points = np.column_stack([place, seconds * _METRES_A_SECOND / EARTH_RADIUS])
    found, groups = [np.zeros((2, 0), int)], 1
    while groups * _FEWEST_IN_A_GROUP <= count and groups <= 4**5:
        apart = np.column_stack([points, 10.0 * random.integers(groups, size=count)])
        centres = random.permutation(count)[:_MOST_CENTRES]
        tree = search_tree(apart)
        near = tree.query(apart[centres], _NEIGHBOURS + 1, distance_upper_bound=0.5)[1][:, 1:]
        found.append(
            np.array([np.repeat(centres, _NEIGHBOURS), near.ravel()])[:, near.ravel() < count]
        )
        groups *= 4
    one, other = np.hstack(found)
    same_pass = np.abs(seconds[one] - seconds[other]) <= _SAME_PASS
    return one[same_pass], other[same_pass]


class Covariances(NamedTuple):
    """Of O - B, for each bin of distance that has enough pairs."""

    distance: Floats
    along: Floats
    across: Floats
    variance: float


class ErrorModel(NamedTuple):
    """Errors of one component in m/s. The background's is a sum of scales, as in the analysis."""

    obs_error: float
    scale_errors: Floats
    scale_lengths: Floats
    """R in metres, where stream function and velocity potential correlate as exp(-r²/R²)."""
    divergent_fraction: float
    misfit: float
    """The relative RMS error of the fit."""

    @property
    def background_error(self) -> float:
        """Of all scales together."""
        return float(np.linalg.norm(self.scale_errors))

    @property
    def length(self) -> float:
        """The distance at which the correlation of the background's errors falls to 1/e."""
        distance = np.arange(0, _LONGEST, 1e3)
        return float(distance[np.argmax(self.covariance(distance) <= self.covariance(0) / np.e)])

    def covariance(self, distance: ArrayLike, share: float = 0.5) -> Floats:
        """Return the background's: the mean of the two components, unless ``share`` picks one.

        It is the divergent fraction for the one along the line, and the rest for the one across.
        """
        return _shapes(distance, self.scale_lengths, share) @ self.scale_errors**2


def covariances(sums: Innovations) -> Covariances:
    """Return covariances as the variance less half the squared difference, which varies less."""
    enough = sums.pairs >= _FEWEST_PAIRS
    distance, along, across = (
        each[enough] / sums.pairs[enough] for each in (sums.distance, sums.along, sums.across)
    )
    return Covariances(distance, sums.variance - along, sums.variance - across, sums.variance)


def hollingsworth_lonnberg(sums: Innovations, nearest: float, scales: int | None) -> ErrorModel:
    """Fit the covariances from ``nearest`` metres on, with so many scales or with as few as do.

    Nearer cells share measurements, and so errors of observation. No scale is shorter than twice
    that distance, as nothing would tell it from them.
    """
    if sums.winds < _FEWEST_WINDS:
        raise ValueError(f"{sums.winds} winds are too few: it takes {_FEWEST_WINDS:,} or more")
    seen = covariances(sums)
    far = seen.distance >= nearest
    seen = Covariances(seen.distance[far], seen.along[far], seen.across[far], seen.variance)
    if far.sum() < _FEWEST_BINS or seen.distance[0] > max(2 * nearest, 150e3):
        raise ValueError(
            "too few of its winds have neighbours in their pass: it takes whole swaths"
        )
    if (seen.along + seen.across).max() >= 2 * seen.variance * (1 - 1e-9) or seen.variance < 1e-6:
        raise ValueError("its winds do not differ from the background")
    shortest = max(2 * nearest, seen.distance[0], 25e3)
    if scales:
        return _fitted(seen, scales, shortest)
    models = [_fitted(seen, count + 1, shortest) for count in range(MOST_SCALES)]
    enough = max(_CLOSE_ENOUGH, _WORTH_A_SCALE * min(each.misfit for each in models))
    return next(each for each in models if each.misfit <= enough)


def component_errors(sums: Innovations, model: ErrorModel) -> tuple[float, float]:
    """Return the observation errors of u and of v.

    What u's departures have in excess of v's is shared in proportion with the background.
    """
    excess = float(np.clip(sums.u_excess / sums.winds / (2 * sums.variance), -0.9, 0.9))
    return model.obs_error * (1 + excess) ** 0.5, model.obs_error * (1 - excess) ** 0.5


def cell_factors(sums: Innovations, model: ErrorModel) -> Floats:
    """Return a factor on the error for each cell number from 1, or none if all are alike.

    The background's error does not depend on the cell (Stoffelen and Vogelzang 2018, 3.4). So a
    variance above the usual one is the instrument's, as far as chance does not explain it.
    """
    count, squares = sums.by_cell[:, 1 : np.flatnonzero(sums.by_cell[0]).max(initial=0) + 1]
    if not (count >= _ALIKE).any():
        return np.zeros(0)
    variance = squares / count.clip(1)
    usual = np.median(variance[count >= _ALIKE])
    excess, chance = variance - usual, usual * np.sqrt(_ALIKE / count.clip(1))
    excess *= np.clip(1 - (2.5 * chance / np.maximum(np.abs(excess), 1e-9)) ** 2, 0, 1)
    factors = np.sqrt(np.clip(1 + excess / max(model.obs_error, 0.1) ** 2, 0.5, 1e4)).round(2)
    return factors if (factors != 1).any() else np.zeros(0)


def desroziers(sums: Innovations) -> tuple[float, float]:
    """Return the errors of observation and background; NaN without enough of an analysis."""
    if sums.analysed < _FEWEST_WINDS:
        return np.nan, np.nan
    of_obs, of_background = (
        np.sqrt(each / sums.analysed) if each >= 0 else np.nan
        for each in (sums.with_residual, sums.with_increment)
    )
    return of_obs, of_background


def _shapes(distance: ArrayLike, lengths: Floats, share: float = 0.5) -> Floats:
    """The wind is the derivative of a field with Gaussian correlations, so its own go below 0."""
    squared = np.divide.outer(distance, lengths) ** 2
    return (1 - 2 * share * squared) * np.exp(-squared)


def _fitted(seen: Covariances, scales: int, shortest: float) -> ErrorModel:
    """Given the lengths, the variances are a linear problem. Search for the lengths."""
    from scipy.optimize import least_squares, nnls

    # What two winds do not share, and last the variance, as if at an infinite distance.
    unshared = np.append(seen.variance - (seen.along + seen.across) / 2, seen.variance)
    weights = np.append(np.ones(len(seen.distance)), _WEIGHT_OF_THE_VARIANCE) / unshared

    def solved(log_lengths: Floats) -> tuple[Floats, Floats]:
        design = np.ones((len(unshared), scales + 1))
        design[:-1, 1:] -= _shapes(seen.distance, np.exp(log_lengths))
        variances = nnls(design * weights[:, None], unshared * weights)[0]
        return variances, (design @ variances - unshared) * weights

    limits = math.log(shortest), math.log(_LONGEST)
    starts = map(np.array, combinations(np.linspace(*limits, 14)[1:-1], scales))
    start = min(starts, key=lambda each: np.linalg.norm(solved(each)[1]))
    best = np.sort(least_squares(lambda each: solved(each)[1], start, bounds=limits).x)
    variances, misfit = solved(best)
    present = variances[1:] > 1e-4 * seen.variance
    errors, lengths = np.sqrt(variances[1:][present]), np.exp(best[present])
    # The two components differ in proportion to 1 - 2 × the divergent fraction.
    apart = (_shapes(seen.distance, lengths, 0) - _shapes(seen.distance, lengths, 1)) @ errors**2
    ratio = apart @ (seen.along - seen.across) / max(apart @ apart, 1e-12)
    divergent = float(np.clip((1 - ratio) / 2, 0, 1))
    return ErrorModel(variances[0] ** 0.5, errors, lengths, divergent, np.mean(misfit**2) ** 0.5)


def pooled(estimates: Sequence[tuple[Innovations, ErrorModel]]) -> Innovations:
    """Return the sums of several satellites as if their errors were equal."""
    variances = [model.obs_error**2 for _, model in estimates]
    mean = float(np.average(variances, weights=[sums.winds for sums, _ in estimates]))
    parts = (sums.centred(mean - model.obs_error**2) for sums, model in estimates)
    return sum(parts, Innovations())
