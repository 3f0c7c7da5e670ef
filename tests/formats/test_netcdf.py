"""One set of rules unpacks the variables of swaths, models and buoys. Answers are by hand."""

import netCDF4
import numpy as np
import pytest
import xarray

from assimprep.formats.netcdf import of_xarray, open_dataset

NAN = np.nan
SHORT, WIDE = np.int16, np.int32


@pytest.mark.parametrize(
    ("attributes", "expected"),
    [
        ({}, [5, 99.99, NAN]),
        ({"missing_value": SHORT(9999)}, [5, NAN, NAN]),
        ({"valid_range": SHORT([0, 5000])}, [5, NAN, NAN]),
        ({"valid_range": WIDE([0, 5000])}, [5, NAN, NAN]),
        ({"valid_range": [0.0, 5000.0]}, [5, NAN, NAN]),
        ({"valid_range": [0.0, 50.0]}, [5, NAN, NAN]),
        ({"valid_max": 120.0}, [5, 99.99, NAN]),
        ({"valid_min": SHORT(600)}, [NAN, 99.99, NAN]),
        ({"valid_range": "0 to 50"}, [5, 99.99, NAN]),
        ({"valid_range": np.int64([-300, 600])}, [5, NAN, NAN]),
        ({"valid_range": [-400.5, 400.5]}, [5, 99.99, NAN]),
        ({"add_offset": -50.0, "valid_min": WIDE(0)}, [-45, 49.99, NAN]),
        ({"scale_factor": -0.01, "valid_range": SHORT([-5000, 5000])}, [-5, NAN, NAN]),
        ({"scale_factor": 0.0, "add_offset": 3.0}, [3, 3, NAN]),
        ({"slope": 1.1, "intercept": 0.3}, [5, 99.99, NAN]),
    ],
)
def test_fills_and_ranges(attributes, expected, tmp_path):
    with netCDF4.Dataset(path := tmp_path / "a.nc", "w") as dataset:
        dataset.createDimension("x", 3)
        dataset.createVariable("speed", "i2", "x")[:2] = [500, 9999]
        dataset["speed"].setncatts({"scale_factor": np.float32(0.01), **attributes})
    with open_dataset(path) as dataset:
        np.testing.assert_allclose(dataset.variables["speed"].numbers(), expected)
    undecoded = of_xarray(xarray.load_dataset(path, decode_cf=False), "")
    np.testing.assert_allclose(undecoded.variables["speed"].numbers(), expected)

    decoded = of_xarray(xarray.load_dataset(path), "")  # xarray itself ignores the default fill
    np.testing.assert_allclose(decoded.variables["speed"].numbers()[:2], expected[:2], rtol=1e-6)
