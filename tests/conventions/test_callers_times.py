import numpy as np
import pytest

from assimprep import WindCells

TIMES = ["2020-01-01T12:00:00", "2020-01-01T13:00:00"]


@pytest.mark.parametrize(
    ("given", "expected"),
    [
        (np.ma.masked_array(np.array(TIMES, "M8[s]"), [False, True]), [TIMES[0], "NaT"]),
        (np.array(TIMES, "S"), TIMES),
    ],
    ids=["masked", "bytes"],
)
def test_times_as_netcdf4_gives_them(given, expected):
    assert WindCells.from_winds(given, [0, 1], 0, u=8, v=0).time.astype(str).tolist() == expected
