"""The radar's measurements, as a table with a row for each cell."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, fields
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from assimprep.arrays import Booleans, Floats, Integers
from assimprep.conventions.arguments import as_floats


@dataclass(frozen=True, init=False, eq=False)
class Radar:
    """Arrays of the shape ``(cell, beam)``. What is given is broadcast to that of ``sigma0``.

    A measurement's variance is kp² σ₀² + kp_beta σ₀ + kp_gamma.

    >>> Radar([[0.02, 0.05, 0.03]], incidence=[45, 35, 45], azimuth=[45, 90, 135]).kp.tolist()
    [[0.05, 0.05, 0.05]]
    """

    sigma0: Floats
    """Linear, not dB. NaN where a beam is absent or unusable."""
    incidence: Floats
    azimuth: Floats
    """Where the beam looks, in degrees from north. It looks upwind in a wind from there."""
    vertical: Floats
    """1 for VV polarisation and 0 for HH."""
    kp: Floats
    kp_beta: Floats
    kp_gamma: Floats
    land_fraction: Floats
    missing_packets: Floats

    def __init__(
        self,
        sigma0: ArrayLike,
        incidence: ArrayLike,
        azimuth: ArrayLike,
        *,
        vertical: ArrayLike = 1.0,
        kp: ArrayLike = 0.05,
        kp_beta: ArrayLike = 0.0,
        kp_gamma: ArrayLike = 0.0,
        land_fraction: ArrayLike = 0.0,
        missing_packets: ArrayLike = 0.0,
    ) -> None:
        given = locals()
        if np.ndim(sigma0) != 2:
            raise ValueError("sigma0 needs the shape (cell, beam)")
        for each in fields(self):
            values = np.broadcast_to(as_floats(given[each.name], each.name), np.shape(sigma0))
            object.__setattr__(self, each.name, values)

    def __len__(self) -> int:
        return len(self.sigma0)

    def __getitem__(self, rows: slice | Booleans | Integers) -> Self:
        return type(self)(**{name: values[rows] for name, values in vars(self).items()})

    def replace(self, **columns: ArrayLike) -> Self:
        """Return a table with these columns changed."""
        return type(self)(**vars(self) | columns)


def no_radar(count: int) -> Radar:
    """Return the rows of cells that came without measurements."""
    return Radar(np.full((count, 1), np.nan), np.nan, np.nan)


def join_radar(tables: Sequence[Radar]) -> Radar:
    """Join tables end to end, padding their beams to the most."""
    tables = tables or [no_radar(0)]
    beams = max(table.sigma0.shape[1] for table in tables)

    def padded(values: Floats) -> Floats:
        return np.pad(values, [(0, 0), (0, beams - values.shape[1])], constant_values=np.nan)

    return Radar(
        **{
            name: np.concatenate([padded(getattr(table, name)) for table in tables])
            for name in vars(tables[0])
        }
    )
