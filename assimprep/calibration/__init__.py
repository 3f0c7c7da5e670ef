"""Estimate the biases of winds, after Stoffelen and Vogelzang (2018)."""

from assimprep.calibration.collocation import collocate
from assimprep.calibration.corrections import cmod4_correction
from assimprep.calibration.matching import cdf_matching, equalised_speeds
from assimprep.calibration.presets import PRESETS, Preset
from assimprep.calibration.regression import (
    Line,
    binned_regression,
    midpoint_regression,
    ratio_regression,
)
from assimprep.calibration.triple import TripleCollocation, triple_collocation

__all__ = [
    "PRESETS",
    "Line",
    "Preset",
    "TripleCollocation",
    "binned_regression",
    "cdf_matching",
    "cmod4_correction",
    "collocate",
    "equalised_speeds",
    "midpoint_regression",
    "ratio_regression",
    "triple_collocation",
]
