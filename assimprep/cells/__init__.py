"""The table of wind vector cells, and what the chain does with it."""

from assimprep.cells.operations import (
    concatenate,
    data_order,
    in_play,
    is_ku_band,
    neighbours_of,
    reached,
    reject,
    tie_breakers,
    uncorrected,
    with_solutions,
)
from assimprep.cells.table import COLUMNS, Corrected, WindCells, cf_variables, of_selected

__all__ = [
    "COLUMNS",
    "Corrected",
    "WindCells",
    "cf_variables",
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
    "with_solutions",
]
