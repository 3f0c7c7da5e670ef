"""Winds from backscatter: model functions, inversion, and quality control by the residual."""

from assimprep.radar import Radar
from assimprep.retrieval.inversion import Solutions, invert
from assimprep.retrieval.model_functions import TabulatedModel, cmod4, cmod5, cmod5n
from assimprep.retrieval.seawinds import (
    BUFR_SURFACE,
    HDF_SURFACE,
    ExpectedMle,
    fit_expected_mle,
    rn_threshold,
)

__all__ = [
    "BUFR_SURFACE",
    "HDF_SURFACE",
    "ExpectedMle",
    "Radar",
    "Solutions",
    "TabulatedModel",
    "cmod4",
    "cmod5",
    "cmod5n",
    "fit_expected_mle",
    "invert",
    "rn_threshold",
]
