"""Tests to point at a cost term, an operator or a covariance."""

from assimprep.variational.checks.adjoint import check_adjoint, check_covariance
from assimprep.variational.checks.gradient import check_gradient
from assimprep.variational.checks.results import AdjointCheck, GradientCheck, TangentLinearCheck
from assimprep.variational.checks.tangent_linear import check_tangent_linear

__all__ = [
    "AdjointCheck",
    "GradientCheck",
    "TangentLinearCheck",
    "check_adjoint",
    "check_covariance",
    "check_gradient",
    "check_tangent_linear",
]
