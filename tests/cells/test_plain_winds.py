from datetime import datetime, time, timedelta, timezone

import numpy as np
import pandas as pd
import pytest
from xarray import DataArray

from assimprep import WindCells, run

NOON = "2021-06-14T12:00"


def made(**changes):
    given = {"time": NOON, "latitude": [10, 20], "longitude": [350, 5], "u": [3, 0], "v": [4, -6]}
    return WindCells.from_winds(**given | changes)


def test_components_and_directions_agree_with_hand_values():
    cells = made(satellite="MetOp-B")
    assert cells.speed.tolist() == [5, 6]
    assert cells.direction == pytest.approx([216.8699, 0], abs=1e-4)
    assert (cells.longitude.tolist(), cells.satellite.tolist()) == ([-10, 5], [3, 3])
    westerly = made(u=None, v=None, speed=[5, 7], direction=[270, 360])
    np.testing.assert_allclose([westerly.u, westerly.v], [[5, 0], [0, -7]], atol=1e-12)


@pytest.mark.parametrize(
    "noon",
    [
        "2021061412",
        "2021-06-14 14:00+02:00",
        np.datetime64(NOON, "ns"),
        datetime(2021, 6, 14, 7, tzinfo=timezone(timedelta(hours=-5))),
        pd.Timestamp(NOON),
        pd.Series(pd.to_datetime([NOON] * 2, utc=True)).dt.tz_convert("Asia/Tokyo"),
        [datetime(2021, 6, 14, 12), NOON],
    ],
)
def test_times_however_they_are_held(noon):
    assert made(time=noon).time.astype(str).tolist() == [f"{NOON}:00"] * 2


def test_most_probable_ambiguity_is_selected_unless_one_is_named():
    winds = {"u": [[5, -5], [7, np.nan]], "v": [[0, 0], [0, 0]]}
    assert made(**winds).u == pytest.approx([5, 7])
    assert made(**winds, probability=[[0.2, 0.8], [1, np.nan]]).u == pytest.approx([-5, 7])
    assert made(**winds, selected=[1, 0]).u == pytest.approx([-5, 7])


def test_swath_takes_a_time_for_each_row():
    grid = np.ones((2, 2))
    times = np.array([NOON, "2021-06-14T12:01"], "M8[m]")
    cells = WindCells.from_winds(times, grid, grid, u=np.ma.masked_equal([[1, 2], [3, 9]], 9), v=0)
    assert (cells.time - times[0]).astype(int).tolist() == [0, 0, 60, 60]
    np.testing.assert_allclose(cells.u, [1, 2, 3, np.nan])


def test_cells_do_not_share_the_callers_arrays():
    latitude, speed = np.array([1.0, 2.0]), np.array([5.0, 6.0])
    cells = made(latitude=latitude, u=None, v=None, speed=speed, direction=0)
    latitude[:] = speed[:] = 0
    assert (cells.latitude.tolist(), cells.speed.tolist()) == ([1, 2], [5, 6])


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"time": [0, 3600]}, "time must hold dates"),
        ({"time": "12:00"}, "time must hold dates"),
        ({"time": [time(12), time(13)]}, "time must hold dates"),
        ({"time": np.array([1, 2], "m8[h]")}, "time must hold dates"),
        ({"time": [NOON] * 3}, r"time has the shape \(3,\)"),
        ({"longitude": [1, 2, 3]}, r"longitude has the shape \(3,\)"),
        ({"u": [1, 2, 3]}, r"u has the shape \(3,\)"),
        ({"v": [[1, 2], [3, 4]]}, r"v has the shape \(2, 2\)"),
        ({"v": None}, "give both u and v"),
        ({"speed": 5, "direction": 0}, "either as u and v"),
        ({"u": [1, -9999]}, "u and v give a speed of 9999"),
        ({"u": DataArray([3, 0], attrs={"units": "knots"})}, "u has the units 'knots'"),
        ({"direction": DataArray(0, attrs={"standard_name": "wind_to_direction"})}, "blows from"),
        ({"u": ["a", "b"]}, "u must be numbers"),
        ({"satellite": "metop-bb"}, "satellite 'metop-bb' is unknown; did you mean 'metop-b'"),
        ({"selected": [0, 1]}, "selected counts from 0"),
        ({"cell": [1.5, 2]}, "cell cannot be 1.5"),
        ({"obs_eror": 1}, "did you mean 'obs_error'"),
    ],
)
def test_refusal_names_the_argument(changes, message):
    with pytest.raises((ValueError, TypeError), match=message):
        made(**changes)


@pytest.mark.parametrize(
    "units", ["m s-1", "m/s", "m s**-1", "meter / second", "metres_per_second"]
)
def test_a_dataset_must_be_in_metres_a_second(units):
    dataset = made(u=DataArray([3, 0], attrs={"units": units})).to_xarray()[["u", "v"]]
    assert WindCells.from_xarray(dataset).speed == pytest.approx([5, 6])
    dataset.v.attrs["units"] = "km/h"
    with pytest.raises(ValueError, match="v has the units 'km/h'"):
        WindCells.from_xarray(dataset)


def test_a_flag_of_the_users_own_rejects():
    cells = made(quality_flag=[1, 0], u_background=[3, 0], v_background=[4, -6])
    result = run("msc", cells, date=NOON)
    assert result.cells.to_pandas().status.tolist() == ["flagged", "selected"]


GRID = DataArray([[1.0, 2], [3, 4]], {"y": [-50, -51], "x": [179, 181]})
COLUMN = pd.Series([3.0, 4.0], ["a", "b"])


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"latitude": GRID, "longitude": GRID, "u": GRID, "v": GRID.T}, "v has the dimensions"),
        ({"latitude": GRID.y, "longitude": GRID.x}, "longitude has the dimensions"),
        ({"latitude": GRID.x - 180, "u": GRID, "v": GRID}, "u has the dimensions"),
        ({"u": GRID, "v": GRID.sortby("y")}, "v has the labels of u in another order"),
        ({"u": COLUMN, "v": COLUMN[::-1]}, "v has the labels of u in another order"),
    ],
)
def test_labelled_arrays_that_fit_only_in_shape_are_refused(changes, message):
    with pytest.raises(ValueError, match=message):
        made(**changes)


def test_labels_that_say_nothing_of_each_other_pair_by_position():
    assert made(u=COLUMN, v=pd.Series([4, 3])).speed.tolist() == [5, 5]
    assert made(latitude=GRID.y, u=GRID, v=0 * GRID).speed.tolist() == [1, 3]


def test_list_of_masked_rows_keeps_its_masks():
    rows = [np.ma.array([3, 9], mask=[0, 1])] * 2
    assert np.isnan(made(u=rows, v=rows).speed_ambiguity).tolist() == [[False, True]] * 2
