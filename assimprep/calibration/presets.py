"""Published calibrations: Stoffelen and Vogelzang (2018), tables 1 and 2, and one for CMOD4."""

from collections.abc import Mapping
from types import MappingProxyType
from typing import NamedTuple

from assimprep.calibration.corrections import Calibration, Cmod4, Components

Pair = tuple[float, float]


class Preset(NamedTuple):
    """One product's triple collocation with buoys and ECMWF's model. Pairs are for u and v.

    The calibrated wind is scale · wind + offset. Errors are standard deviations at the model's
    scale. All is in m/s.
    """

    satellite: str
    scale: Pair
    offset: Pair
    model_scale: Pair
    model_offset: Pair
    buoy_error: Pair
    model_error: Pair
    error: Pair


# Table 1: a and b for u, then for v, of the scatterometer and of the model.
# Table 2: errors of u and v, of the buoy, the model and the scatterometer.
_TABLES = """
ascat-a-coastal   Metop-A    1.001 -0.07 1.010  0.03 1.025  -0.16 1.048 -0.056
                             1.36 1.51 1.18 1.08 1.01 1.29
ascat-a-12.5      Metop-A    1.003 -0.11 1.010  0.04 1.024  -0.22 1.044 -0.053
                             1.39 1.53 1.19 1.11 1.03 1.27
ascat-a-25        Metop-A    1.008 -0.10 1.008  0.00 1.017  -0.17 1.046 -0.070
                             1.34 1.46 1.18 1.16 0.85 1.05
ascat-b-coastal   Metop-B    0.990 -0.03 1.005  0.01 1.027  -0.09 1.050 -0.070
                             1.37 1.51 1.15 1.06 1.02 1.29
ascat-b-25        Metop-B    0.987 -0.04 1.000 -0.02 1.013  -0.07 1.049 -0.075
                             1.32 1.44 1.10 1.11 0.83 1.03
oscat-50          Oceansat-2 1.000 -0.06 0.954  0.03 0.998  -0.14 1.030 -0.059
                             1.50 1.56 0.84 0.95 0.92 0.82
rapidscat-25      ISS        0.989 -0.07 0.989 -0.04 1.019  -0.12 1.033 -0.090
                             1.38 1.45 1.01 0.97 0.92 0.97
rapidscat-50      ISS        0.982 -0.07 0.974 -0.02 1.009  -0.13 1.020 -0.080
                             1.44 1.51 0.93 0.89 0.77 0.79
seawinds-knmi-25  QuikSCAT   1.048 -0.28 1.030 -0.01 1.015  -0.35 1.042 -0.069
                             1.46 1.51 1.11 1.18 0.90 0.78
seawinds-knmi-100 QuikSCAT   1.024 -0.25 1.017  0.00 1.006  -0.37 1.028 -0.063
                             1.62 1.65 1.01 1.11 1.16 0.96
quikscat-25       QuikSCAT   0.997 -0.19 0.984 -0.04 1.0035 -0.35 1.059 -0.057
                             1.49 1.48 1.17 1.27 0.83 0.70
quikscat-50       QuikSCAT   0.989 -0.23 0.974 -0.03 1.0006 -0.37 1.051 -0.048
                             1.57 1.53 1.11 1.23 0.65 0.52
"""
_PAIRS = (0, 2), (1, 3), (4, 6), (5, 7), (8, 9), (10, 11), (12, 13)


def _preset(satellite: str, *numbers: str) -> Preset:
    return Preset(satellite, *((float(numbers[u]), float(numbers[v])) for u, v in _PAIRS))


_ROWS = [row.split() for row in _TABLES.replace("\n ", " ").strip().splitlines()]
PRESETS: Mapping[str, Preset] = MappingProxyType({name: _preset(*row) for name, *row in _ROWS})


def _calibrations() -> dict[str, Calibration]:
    found = {"cmod4": Calibration(["ERS-1", "ERS-2"], "Gaffard and Roquet (1995)", [Cmod4()])}
    source = "Stoffelen and Vogelzang (2018), table 1, to"
    for name, row in PRESETS.items():
        to_buoys, to_model = [], []
        for a, b, model_a, model_b in zip(*row[1:5], strict=True):
            to_buoys += [a, b]
            to_model += [a / model_a, (b - model_b) / model_a]
        found[name] = Calibration([row.satellite], f"{source} buoys", [Components(*to_buoys)])
        found[f"{name}-ecmwf"] = Calibration(
            [row.satellite], f"{source} ECMWF's climate", [Components(*to_model)]
        )
    return found


CALIBRATIONS = _calibrations()
