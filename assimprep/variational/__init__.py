"""Cost terms, observation operators, covariances, and an analysis of any state.

The cost functions take u and v apart, and give each cell's cost and gradient. Our terms and
operators take a state as one array with its fields along the first axis: u, v, and any pressure.
"""

from assimprep.variational.ambiguous import ambiguous_cost, ambiguous_hessian_product
from assimprep.variational.analysis import Analysis, analyse
from assimprep.variational.balance import BalancedCovariance
from assimprep.variational.checks import (
    AdjointCheck,
    GradientCheck,
    TangentLinearCheck,
    check_adjoint,
    check_covariance,
    check_gradient,
    check_tangent_linear,
)
from assimprep.variational.covariance import Structure, WindCovariance
from assimprep.variational.operators import GridToCells, LogProfile, NeutralWind
from assimprep.variational.protocols import Operator, SquareRoot, Term, compose
from assimprep.variational.quadratic import (
    Quadratic,
    gross_error_probability,
    huber_cost,
    nearest_quadratic,
    quadratic_cost,
    variational_qc_cost,
)
from assimprep.variational.reports import buoy_term, pressure_term
from assimprep.variational.solutions import choose_pair, nearest_solution
from assimprep.variational.terms import CostTerm, through, wind_term

__all__ = [
    "AdjointCheck",
    "Analysis",
    "BalancedCovariance",
    "CostTerm",
    "GradientCheck",
    "GridToCells",
    "LogProfile",
    "NeutralWind",
    "Operator",
    "Quadratic",
    "SquareRoot",
    "Structure",
    "TangentLinearCheck",
    "Term",
    "WindCovariance",
    "ambiguous_cost",
    "ambiguous_hessian_product",
    "analyse",
    "buoy_term",
    "check_adjoint",
    "check_covariance",
    "check_gradient",
    "check_tangent_linear",
    "choose_pair",
    "compose",
    "gross_error_probability",
    "huber_cost",
    "nearest_quadratic",
    "nearest_solution",
    "pressure_term",
    "quadratic_cost",
    "through",
    "variational_qc_cost",
    "wind_term",
]
