"""Whatever a caller gives for B, as a square root."""

from __future__ import annotations

from typing import Any

import numpy as np

from assimprep.arrays import Floats
from assimprep.conventions.arguments import as_floats
from assimprep.variational.protocols import SquareRoot

_NEEDS = "control_shape", "forward", "adjoint"
_ROUNDING = 1e-6  # of a correlation, which may have been kept in single precision


def as_square_root(covariance: Any) -> SquareRoot:
    """Return a square root as it is, and a dense or sparse matrix factorised."""
    if not (lacks := [name for name in _NEEDS if not hasattr(covariance, name)]):
        return covariance
    if hasattr(covariance, "toarray"):
        covariance = covariance.toarray()
    if not isinstance(covariance, list | tuple) and not hasattr(covariance, "__array__"):
        raise ValueError(
            f"the covariance must be a matrix or a SquareRoot, but this "
            f"{type(covariance).__name__} has no {' and no '.join(lacks)}"
        )
    return MatrixRoot(as_floats(covariance, "the covariance"))


class MatrixRoot:
    """The square root of a matrix, which may be singular. It takes and gives flat vectors."""

    def __init__(self, matrix: Floats) -> None:
        if matrix.ndim != 2 or len(matrix) != matrix.shape[1]:
            raise ValueError(f"the covariance must be a square matrix, not of shape {matrix.shape}")
        if not np.isfinite(matrix).all() or (np.diag(matrix) < 0).any():
            raise ValueError("the covariance must be finite, with no negative variance")
        # As correlations, or the variance of one field would be lost in the rounding of another's.
        sigma = np.sqrt(np.diag(matrix))
        scale = np.where(sigma > 0, sigma, 1)
        correlation = matrix / scale / scale[:, None]
        if (np.abs(correlation - correlation.T) > _ROUNDING).any():
            raise ValueError("the covariance is not symmetric: give B itself, not its square root")
        values, vectors = np.linalg.eigh(correlation)
        if values.min(initial=0) < -_ROUNDING * (largest := values.max(initial=0)):
            raise ValueError(
                "the covariance is not positive semi-definite: its correlations have the "
                f"eigenvalue {values.min():.3g}"
            )
        kept = values > 1e-14 * largest
        self._root = sigma[:, None] * vectors[:, kept] * np.sqrt(values[kept])
        self.control_shape = (int(kept.sum()),)

    def forward(self, x: Floats) -> Floats:
        """Return U x."""
        return self._root @ x

    def adjoint(self, x: Floats, dy: Floats) -> Floats:
        """Return Uᵀ dy."""
        return self._root.T @ dy
