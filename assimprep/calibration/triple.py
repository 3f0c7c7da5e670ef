"""Triple collocation: Stoffelen and Vogelzang (2018), section 3.2, iterated as by KNMI."""

from __future__ import annotations

import warnings
from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from assimprep.arrays import Booleans, Floats
from assimprep.calibration.corrections import Components
from assimprep.conventions.arguments import each_as_floats

_FEWEST_ROWS = 10
_FEW_ROWS = 100
_MOST_ITERATIONS = 50
_PRECISION = 1e-10
_INTERVAL = 2.5, 97.5


@dataclass(frozen=True)
class TripleCollocation:
    """Three values each, for systems that measure x = scaling · t + offset + error."""

    scaling: Floats
    offset: Floats
    error_variance: Floats
    """Of the calibrated values. It can come out negative, if the errors are not independent."""
    accepted: Booleans
    """The rows that were used."""
    intervals: dict[str, Floats] | None = None
    """After a bootstrap: 95 % limits of ``scaling``, ``offset`` and ``error_std``, shape (2, 3)."""

    @property
    def error_std(self) -> Floats:
        """NaN where the variance is negative."""
        return np.sqrt(np.where(self.error_variance < 0, np.nan, self.error_variance))

    @property
    def to_model_climate(self) -> float:
        """The factor that brings the second system to the third's climate: equation 7."""
        return float(self.scaling[2] / self.scaling[1])


def triple_collocation(
    reference: ArrayLike,
    second: ArrayLike,
    third: ArrayLike,
    *,
    sigma_limit: float | None = 4.0,
    representativeness: float = 0.0,
    bootstrap: int = 0,
    seed: int = 0,
) -> TripleCollocation:
    """Calibrate two systems against a reference, and estimate the errors of all three.

    A negative variance, or under 100 rows, gives a ``RuntimeWarning``. Under 10 is an error.

    Parameters
    ----------
    reference, second, third
        One wind component from each, finest first: buoy, scatterometer, model. Rows with a NaN
        are left out.
    sigma_limit
        Drop rows where two calibrated values differ by more than this many times their RMS
        difference. None keeps all.
    representativeness
        The variance that the first two resolve and the third does not, in m²/s². It counts as
        part of their errors, which are then at the third's scale, as in Stoffelen and Vogelzang.
    bootstrap
        The number of resamplings for ``intervals``. They take rows as independent.
    """
    columns = each_as_floats(reference=reference, second=second, third=third)
    if not columns[0].shape == columns[1].shape == columns[2].shape == (columns[0].size,):
        raise ValueError("the three systems need lists of one length")
    if representativeness < 0:
        raise ValueError("representativeness is a variance, and cannot be negative")
    values = np.array(columns)
    whole = np.isfinite(values).all(axis=0)
    values = values[:, whole]
    found = _solved(values, sigma_limit, representativeness)
    accepted = whole.copy()
    accepted[whole] = found.accepted
    if (count := accepted.sum()) < _FEW_ROWS:
        warnings.warn(f"{count} rows are too few for a reliable result", RuntimeWarning, 2)
    for system in np.flatnonzero(found.error_variance < 0):
        warnings.warn(
            f"the error variance of system {system + 1} is negative "
            f"({found.error_variance[system]:.3g}): errors are correlated, or rows too few",
            RuntimeWarning,
            2,
        )
    if not bootstrap:
        return replace(found, accepted=accepted)
    random, count = np.random.default_rng(seed), values.shape[1]
    draws = (values[:, random.integers(count, size=count)] for _ in range(bootstrap))
    try:
        again = [_solved(draw, sigma_limit, representativeness) for draw in draws]
    except ValueError as error:
        raise ValueError(f"{count} rows are too few for a bootstrap: in a draw, {error}") from error
    scaling, offset, variance = (
        np.percentile([getattr(each, name) for each in again], _INTERVAL, axis=0)
        for name in ("scaling", "offset", "error_variance")
    )
    intervals = {"scaling": scaling, "offset": offset, "error_std": np.sqrt(variance.clip(0))}
    return replace(found, accepted=accepted, intervals=intervals)


def _solved(values: Floats, sigma_limit: float | None, shared: float) -> TripleCollocation:
    scaling, offset = np.ones(3), np.zeros(3)
    accepted = np.ones(values.shape[1], dtype=bool)
    for _ in range(_MOST_ITERATIONS):
        calibrated = (values - offset[:, None]) / scaling[:, None]
        if sigma_limit is not None and accepted.size:
            squares = (calibrated - np.roll(calibrated, 1, axis=0)) ** 2
            limits = sigma_limit**2 * squares.mean(axis=1, keepdims=True)
            accepted = (squares <= limits).all(axis=0)
        if accepted.sum() < _FEWEST_ROWS:
            raise ValueError(f"{accepted.sum()} rows are too few: it takes {_FEWEST_ROWS} or more")
        mean, moments = (
            calibrated[:, accepted].mean(axis=1),
            np.cov(calibrated[:, accepted], ddof=0),
        )
        c12, c13, c23 = moments[0, 1] - shared, moments[0, 2], moments[1, 2]
        if not c12 * c13 * c23 > 0:
            raise ValueError("the three systems have no signal in common")
        change = np.array([1, c23 / c13, c23 / c12])
        shift = mean - change * mean[0]
        scaling, offset = scaling * change, offset + scaling * shift
        if np.abs([change - 1, shift]).max() < _PRECISION:
            break
    return TripleCollocation(
        scaling, offset, np.diag(moments) / change**2 - c12 * c13 / c23, accepted
    )


def offset_to_model(result: TripleCollocation) -> float:
    """Return what to add to the second system, after its scale, to give it the third's mean."""
    return float(result.offset[2] - result.to_model_climate * result.offset[1])


def correction_to_model(results: Mapping[str, TripleCollocation]) -> Components:
    """Return the correction to the model's climate, from the results for ``'u'`` and ``'v'``.

    One result alone gives both components their scale, but an offset is the component's own.
    """
    values = []
    for component in "uv":
        result = results.get(component, next(iter(results.values())))
        offset = offset_to_model(result) if component in results else 0
        values += [round(result.to_model_climate, 5), round(offset, 4)]
    return Components(*values)
