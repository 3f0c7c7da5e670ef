"""The table of wind vector cells, and what the chain does with it."""

from assimprep.cells.operations import (
    component_errors,
    concatenate,
    data_order,
    in_play,
    is_ku_band,
    neighbours_of,
    reached,
    reject,
    tie_breakers,
    uncorrected,
    with_errors,
    with_solutions,
)
from assimprep.cells.table import COLUMNS, Corrected, Judged, WindCells, cf_variables, of_selected

__all__ = [
    "COLUMNS",
    "Corrected",
    "Judged",
    "WindCells",
    "cf_variables",
    "component_errors",
    "concatenate",
    "data_order",
    "in_play",
    "is_ku_band",
    "neighbours_of",
    "of_selected",
    "reached",
    "reject",
    "tie_breakers",
    "uncorrected",
    "with_errors",
    "with_solutions",
]
