import numpy as np
import pytest
import xarray

import assimprep
from assimprep import WindCells


@pytest.fixture
def cells():
    winds = {"speed": [[5, 6], [7, np.nan]], "direction": [[270, 90], [180, np.nan]]}
    more = {"selected": [1, 0], "satellite": "hy-2b", "status": ["selected", "thinned"]}
    return WindCells.from_winds("2021-06-14T12", [1, 2], [3, 4], **winds, **more)


def test_frame_has_a_row_for_each_cell_and_statuses_by_name(cells):
    frame = cells.to_pandas()
    assert frame.u.tolist() == pytest.approx([-6, 0])
    assert frame.query("status == 'thinned'").v_ambiguity_0.tolist() == [7]
    assert frame.instrument.tolist() == ["hscat"] * 2


def test_result_file_opened_by_xarray_comes_back_whole(asel, tmp_path):
    assimprep.run("msc", asel, date=2012110200, overrides="output.keep=all", output_dir=tmp_path)
    path = tmp_path / "scat_2012110200.nc"
    with xarray.open_dataset(path) as dataset:
        back = WindCells.from_xarray(dataset.transpose("ambiguity", ...))
    for name, values in assimprep.read(path).columns().items():
        np.testing.assert_array_equal(getattr(back, name), values, name)


def test_changed_wind_is_taken_or_refused_but_never_ignored(cells):
    dataset = cells.to_xarray()
    dataset["u"] = dataset.u + 1
    with pytest.raises(ValueError, match="dataset's u disagrees"):
        WindCells.from_xarray(dataset)
    alone = dataset.drop_dims("ambiguity").drop_vars(["speed", "direction"])
    assert WindCells.from_xarray(alone).u == pytest.approx([-5, 1])


def test_one_cell_and_a_swath_come_from_xarray(cells):
    assert WindCells.from_xarray(cells.to_xarray().isel(obs=1)).v.tolist() == [7]
    swath = xarray.Dataset(
        {"u": (("x", "y"), [[1, 2]]), "v": 0.0, "longitude": ("y", [5, 6])},
        {"time": ("x", np.array(["2021-06-14"], "M8[ns]")), "latitude": ("x", [9])},
    )
    assert WindCells.from_xarray(swath).u == pytest.approx([1, 2])


def test_notebook_display_counts_the_cells(cells):
    assert "HY-2B 2" in cells._repr_html_()
    assert "selected 1, thinned 1" in cells._repr_html_()
    assert "0 cells" in cells[:0]._repr_html_()


def plain(**winds):
    places = {"time": np.datetime64("2021-06-14T12", "s"), "latitude": ("obs", [1, 2])}
    return xarray.Dataset(
        {name: ("obs", x) for name, x in winds.items()}, places | {"longitude": 3}
    )


def test_direction_without_a_speed_is_no_wind():
    cells = WindCells.from_xarray(plain(speed=[5, np.nan], direction=[90, 90]))
    np.testing.assert_allclose(cells.u, [-5, np.nan])


def test_calm_agrees_with_any_direction():
    dataset = plain(u=[-5, 0], v=[0, 0], speed=[5, 0], direction=[90, 45])
    assert WindCells.from_xarray(dataset).speed.tolist() == [5, 0]


def test_frame_is_sent_to_from_winds(cells):
    with pytest.raises(ValueError, match=r"not DataFrame\. WindCells\.from_winds"):
        WindCells.from_xarray(cells.to_pandas())
