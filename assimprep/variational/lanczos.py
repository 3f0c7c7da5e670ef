"""Lanczos's method: what a symmetric matrix does to one vector, from products with it alone.

SciPy's solvers neither show where a matrix is not positive, nor apply its inverse square root.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from assimprep.arrays import Floats


class Projection(NamedTuple):
    """A matrix within the space that its powers make of one vector."""

    basis: Floats
    """Orthonormal rows, the first along that vector."""
    values: Floats
    """The eigenvalues there, rising."""
    vectors: Floats
    norm: float
    """Of that vector."""
    converged: bool

    def lowest(self) -> Floats:
        """Return the unit vector along which the matrix is least."""
        return self.vectors[:, 0] @ self.basis

    def power(self, exponent: float) -> Floats:
        """Return a power of the matrix, times the vector."""
        return self.norm * self.vectors @ (self.values**exponent * self.vectors[0]) @ self.basis


def project(
    product: Callable[[Floats], Floats], vector: Floats, tolerance: float, steps: int
) -> Projection:
    """Return the projection that solves A x = vector to a relative residual, or shows A's dip.

    The residual never shrinks along an eigenvector whose value is not positive. So once it has
    converged, the vector's part along all those is less than the tolerance.
    """
    norm = float(np.linalg.norm(vector))
    if not norm:
        return Projection(vector[None], np.ones(1), np.ones((1, 1)), 0.0, True)
    basis, diagonal, beside = np.empty((1, len(vector))), [], [norm]
    pivot, residual = np.inf, 1.0
    for step in range(min(steps, len(vector))):
        if step == len(basis):
            basis = np.concatenate([basis, np.empty_like(basis)])
        basis[step] = vector / beside[-1]
        vector = product(basis[step])
        diagonal.append(float(vector @ basis[step]))
        for _ in range(2):  # once leaves too much, where nearly all of the vector cancels
            vector = vector - (basis[: step + 1] @ vector) @ basis[: step + 1]
        pivot = diagonal[-1] - beside[-1] ** 2 / pivot
        beside.append(float(np.linalg.norm(vector)))
        if not pivot > 0 or (residual := residual * beside[-1] / pivot) <= tolerance:
            break
    values, vectors = np.linalg.eigh(np.nan_to_num(np.diag(diagonal) + np.diag(beside[1:-1], -1)))
    return Projection(basis[: len(values)], values, vectors, norm, residual <= tolerance)
