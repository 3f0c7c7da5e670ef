"""Each public function says what is wrong with an argument, before it gives a wrong number."""

import re

import numpy as np
import pytest
import xarray

import assimprep
from assimprep import UsageError, WindCells, calibration, retrieval, simulation, variational
from assimprep.background import CurvilinearGrid, RectangularGrid
from assimprep.radar import Radar

NOON = "2020-01-01T12"
CELL = WindCells.from_winds(NOON, [0], [0], u=8, v=0)
RADAR = Radar([[0.01, 0.02, 0.01]], [[45, 35, 45]], [[45, 90, 135]])
ROWS = np.mgrid[0:2, 0:3]
ONE, PAIR = [1.0], [[1.0, -1.0]]
SIGNAL = np.tile([1.0, -1.0], 10)


def covariance(**options):
    return variational.WindCovariance([40, 41], [0, 0], **options)


WRONG_VALUES = {
    "direction holds 999": lambda: WindCells.from_winds(NOON, [0], [0], speed=8, direction=999),
    "longitude has the shape (1,), not (2,)": lambda: WindCells(latitude=[0, 1], longitude=[0]),
    "has no variable latitude": lambda: WindCells.from_xarray(
        CELL.to_xarray().drop_vars("latitude")
    ),
    "neither u and v, nor speed": lambda: WindCells.from_xarray(
        xarray.Dataset(CELL.to_xarray().coords)
    ),
    "rising or falling": lambda: RectangularGrid([0, 1], [0, 2, 1]),
    "two or more rows and columns": lambda: CurvilinearGrid([[0, 1]], [[0, 1]]),
    "x_axis has the shape (3,)": lambda: CurvilinearGrid(*ROWS, x_axis=[0, 0, 0]),
    "too few to match distributions": lambda: calibration.cdf_matching(SIGNAL, SIGNAL),
    "error_ratio must be above 0": lambda: calibration.ratio_regression(SIGNAL, SIGNAL, 0),
    "2 pairs are too few": lambda: calibration.midpoint_regression([1, 2, np.nan], [1, 2, 3]),
    "lists of one length": lambda: calibration.triple_collocation(SIGNAL, SIGNAL, SIGNAL[1:]),
    "cannot be negative": lambda: calibration.triple_collocation(
        SIGNAL, SIGNAL, SIGNAL, representativeness=-1
    ),
    "no signal in common": lambda: calibration.triple_collocation(SIGNAL, SIGNAL, 0 * SIGNAL),
    "the shape (cell, beam)": lambda: Radar([0.01], [45], [45]),
    "'fan' or 'pencil', not 'cone'": lambda: retrieval.invert(RADAR, beams="cone"),
    "must be finite from 0.2 to 50 m/s": lambda: retrieval.invert(
        RADAR, lambda speed, *beam: np.where(speed > 30, np.nan, retrieval.cmod5n(speed, *beam))
    ),
    "the table has the shape (2, 2)": lambda: retrieval.TabulatedModel(np.ones((2, 2))),
    "cyclones must be a list of Cyclone": lambda: simulation.Weather(NOON, cyclones=[(0, 0)]),
    "the shapes (2,) and (3,)": lambda: variational.WindCovariance([0, 1], [0, 1, 2]),
    "one for each of the 2 places": lambda: covariance(sigma=[1, 1, 1]),
    "sigma must not be negative": lambda: covariance(sigma=np.nan),
    "the length must be from": lambda: covariance(structure=variational.Structure(300, 0.2)),
    "the control has the shape (1,)": lambda: covariance().forward(np.zeros(1)),
    "finite and not negative, not -1": lambda: covariance() * -1,
    "height must be above 0.1 m": lambda: variational.LogProfile(ONE, height=0),
    "threshold must be above 0": lambda: variational.huber_cost(*[ONE] * 4, threshold=0),
    "all need the shape (n,)": lambda: variational.quadratic_cost(ONE, ONE, PAIR, PAIR),
    "prior must be between 0 and 1": lambda: variational.variational_qc_cost(*[ONE] * 4, prior=1),
    "u_obs and v_obs (n, k)": lambda: variational.nearest_solution(*[ONE] * 4),
    "probability has the shape (1,)": lambda: variational.ambiguous_cost(
        ONE, ONE, PAIR, PAIR, probability=ONE
    ),
}
WRONG_CALLS = {
    "windrad_band: ": lambda: assimprep.read("in", windrad_band="x"),
    "so give it paths, not cells": lambda: assimprep.run(
        {"retrieval": {"enabled": True}}, CELL, date=NOON
    ),
    "or WindCells, not list": lambda: assimprep.write([CELL], "out.nc"),
    "a result has its own": lambda: assimprep.write(
        assimprep.run({}, CELL, date=NOON), "out.nc", date=NOON
    ),
    "date: 'noon' is not a date": lambda: assimprep.write(CELL, "out.nc", date="noon"),
    "the height 0 is not from 0.5": lambda: assimprep.read_buoys("in", height=0),
    "'to' is not 'from' or 'towards'": lambda: assimprep.read_buoys("in", directions="to"),
}


@pytest.mark.parametrize("cause", WRONG_VALUES)
def test_wrong_value_is_named(cause):
    with pytest.raises(ValueError, match=re.escape(cause)):
        WRONG_VALUES[cause]()


@pytest.mark.parametrize("cause", WRONG_CALLS)
def test_wrong_call_is_named(cause, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(UsageError, match=re.escape(cause)):
        WRONG_CALLS[cause]()


def test_unknown_column_is_named():
    with pytest.raises(TypeError, match="no column lat"):
        WindCells(lat=[0])


def test_covariances_do_not_multiply():
    with pytest.raises(TypeError, match="unsupported operand"):
        covariance() * covariance()


def test_engine_needs_a_path():
    with pytest.raises(TypeError, match="opens a file by its path"):
        xarray.open_dataset(b"BUFR", engine="assimprep")
