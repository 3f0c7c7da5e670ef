"""Level 2B files whose variables are not as their product has them."""

import numpy as np
import pytest
import xarray

import assimprep
from assimprep import InputError
from assimprep.instruments import Instrument

CELLS, SOLUTIONS = ("y", "x"), ("y", "x", "k")


@pytest.fixture
def read(tmp_path):
    def saved_and_read(**changed):
        """One row of two cells, from a satellite that the file does not name."""
        values = {"wvc_lat": 10, "wvc_lon": 20, "wind_speed_selection": 8, "wvc_selection": 1}
        values |= {"wind_dir_selection": 90}
        variables = {name: (CELLS, np.full((1, 2), x, float)) for name, x in values.items()}
        variables["wvc_row_time"] = "y", np.array(["20200326T01:11:07"], object)
        variables["wind_speed"] = SOLUTIONS, [[[8.0, 7.0]] * 2]
        variables["wind_dir"] = SOLUTIONS, [[[90.0, 270.0]] * 2]
        dataset = xarray.Dataset(variables | changed, attrs={"Instrument_ShorName": "HSCAT-B"})
        dataset.to_netcdf(tmp_path / "in.nc")
        return assimprep.read(tmp_path / "in.nc", strict=True)

    return saved_and_read


def test_hscat_is_known_by_its_instruments_name(read):
    cells = read()
    assert (cells.instrument.tolist(), cells.u.tolist()) == ([Instrument.HSCAT] * 2, [8, 8])


@pytest.mark.parametrize(
    ("changed", "cause"),
    [
        ({"wind_dir": (SOLUTIONS, [[[0.0, 180.0]] * 2])}, "90° from the ambiguities"),
        ({"wind_speed": (CELLS, [[8.0, 8.0]])}, "by ambiguity"),
        ({"wvc_lon": ("other", [20.0] * 3)}, r"wvc_lon has the shape \(3,\)"),
        ({"wvc_row_time": ("y", [1.0], {"units": "s since launch"})}, "has the time units"),
    ],
)
def test_variable_that_does_not_fit_is_named(changed, cause, read):
    with pytest.raises(InputError, match=cause):
        read(**changed)
