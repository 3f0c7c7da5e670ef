"""Background errors of wind and sea-level pressure, tied through the stream function."""

from __future__ import annotations

from datetime import timedelta

import numpy as np
from numpy.typing import ArrayLike

from assimprep.arrays import Floats
from assimprep.background.surface_layer import REFERENCE_DENSITY
from assimprep.conventions.arguments import within
from assimprep.variational.covariance import (
    EXTRATROPICAL,
    TROPICAL,
    Balance,
    Structure,
    WindCovariance,
)
from assimprep.variational.states import as_pascals, places

_EARTH_ROTATION = 7.292115e-5  # radians a second
_BALANCED_FROM = 20.0  # degrees of latitude
_STEEPEST = 60.0


def coriolis(latitude: ArrayLike) -> Floats:
    """Return the Coriolis parameter f, in radians a second."""
    return 2 * _EARTH_ROTATION * np.sin(np.radians(latitude))


class BalancedCovariance(WindCovariance):
    """B for u and v in m/s, and sea-level pressure in Pa. A state has the shape ``(3, ...)``.

    The pressure's error is ρfψ, for the wind's stream function ψ, plus an unbalanced part. Within
    20° of the equator the balance fades as sin²(90° × latitude / 20°).

    It scales and adds as ``WindCovariance`` does, and takes the same arguments. One of those may be
    added to it, for errors of the wind that have no pressure.

    Parameters
    ----------
    unbalanced
        The error of the pressure that is independent of the wind, in Pa, as one number or one for
        each place. It correlates as the stream function does.
    friction_angle
        Degrees by which the wind crosses the isobars towards low pressure, from 0 to 60. As under
        a linear drag, the wind is also slower than the geostrophic one by the angle's cosine.

    Examples
    --------
    In the north, more west wind goes with lower pressure to the north of it.

    >>> errors = BalancedCovariance([49.0, 50.0, 51.0], [0.0, 0.0, 0.0])
    >>> np.sign(errors.apply(np.array([[0, 1.0, 0], [0, 0, 0], [0, 0, 0]]))[2, ::2]).tolist()
    [1.0, -1.0]
    """

    def __init__(
        self,
        latitude: ArrayLike,
        longitude: ArrayLike,
        sigma: ArrayLike = 2.0,
        structure: Structure = EXTRATROPICAL,
        tropics: Structure | None = TROPICAL,
        *,
        unbalanced: ArrayLike = 50.0,
        friction_angle: float = 0.0,
        time: ArrayLike | None = None,
        time_scale: np.timedelta64 | timedelta | None = None,
        interpolate: bool = False,
    ) -> None:
        self._places = places(latitude, longitude)
        as_pascals(unbalanced, "unbalanced")
        north = self._places.latitude.ravel()
        fading = np.sin(np.pi / 2 * np.minimum(np.abs(north) / _BALANCED_FROM, 1)) ** 2
        angle = within("friction_angle", friction_angle, 0, _STEEPEST, "degrees")
        turn = np.radians(angle) * np.sign(north) * fading
        balance = Balance(
            turn,
            REFERENCE_DENSITY * coriolis(north) * fading / np.cos(turn),
            self._at_places(unbalanced, "unbalanced"),
        )
        self._build(sigma, structure, tropics, time, time_scale, interpolate, balance)
