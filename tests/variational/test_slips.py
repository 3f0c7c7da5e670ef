"""Slips with a grid's order, or with fill values, that would move a low the wrong way."""

import numpy as np
import pytest
import xarray

from assimprep import variational as var
from assimprep.background import RectangularGrid

NORTH, EAST = np.arange(40.0, 44), np.arange(-30.0, -25)
PLACES = np.meshgrid(NORTH, EAST, indexing="ij")
STATE = xarray.Dataset(
    {"u": (("lat", "lon"), PLACES[0] - 40), "v": (("lat", "lon"), PLACES[1] + 30)},
    {"lat": NORTH, "lon": EAST},
)
TO_CELL = var.GridToCells(RectangularGrid(EAST, NORTH).interpolation(40.5, -28))


def observed(u=1.0, operator=TO_CELL):
    return var.through(operator, var.wind_term(var.quadratic_cost, [u], [2.0]))


def test_operator_takes_a_dataset_and_one_place():
    assert TO_CELL.forward(STATE).tolist() == [[0.5], [2.0]]


@pytest.mark.parametrize("state", [STATE.sortby("lat", ascending=False), STATE.transpose()])
def test_labels_in_another_order_than_the_grid_are_refused(state):
    term = 2 * observed(operator=var.compose(TO_CELL, var.LogProfile([5.0]))) + observed()
    for attempt in (
        lambda: TO_CELL.forward(state),
        lambda: TO_CELL.forward(state.to_dataarray()),
        lambda: var.analyse(state, term, np.eye(40)),
    ):
        with pytest.raises(ValueError, match="not those of the grid"):
            attempt()


def test_transposed_array_is_refused():
    with pytest.raises(ValueError, match="transpose it"):
        TO_CELL.forward(np.zeros((2, 5, 4)))


@pytest.mark.parametrize(
    ("u", "places", "words"), [(1.0, PLACES[::-1], "latitude first"), (-9999.0, PLACES, "fill")]
)
def test_swapped_positions_and_fill_values_warn(u, places, words):
    with pytest.warns(UserWarning, match=words):
        var.analyse(np.zeros((2, 4, 5)), observed(u), var.WindCovariance(*places))


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: var.GridToCells(RectangularGrid(EAST, NORTH)), "takes grid.interpolation"),
        (lambda: var.through(observed(), TO_CELL), "and then a term"),
        (lambda: var.analyse(STATE, [observed()], np.eye(40)), "add several"),
        (lambda: var.WindCovariance(*PLACES, structure=300e3), "give a Structure"),
    ],
)
def test_wrong_kind_of_argument_is_named(call, words):
    with pytest.raises(ValueError, match=words):
        call()
