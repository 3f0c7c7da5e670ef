"""What one public function takes for a unit or a time, all must take."""

import numpy as np
import pytest
from xarray import DataArray

import assimprep
from assimprep import WindCells
from assimprep.conventions.times import parse_time
from assimprep.conventions.units import speed_units_in
from assimprep.retrieval import Radar
from assimprep.screening import nis_level
from assimprep.thinning import thin


@pytest.mark.parametrize("units", ["meters", "knots", "cm/s", "m"])
def test_wind_in_other_units_is_refused(units):
    u = DataArray([3.0], attrs={"units": units})
    with pytest.raises(ValueError, match=f"u has the units '{units}'"):
        WindCells.from_winds("2021061403", [0], [0], u=u, v=0)
    with pytest.raises(ValueError, match=f"u has the units '{units}'"):
        nis_level(u, 0, 0, 0)


@pytest.mark.parametrize("units", ["m/s", "m s-1", "m s**-1", "meters per second", "m.s^-1", ""])
def test_spellings_of_metres_a_second(units):
    u = DataArray([3.0], attrs={"units": units})
    assert WindCells.from_winds("2021061403", [0], [0], u=u, v=0).speed.tolist() == [3]


def test_positions_in_radians_are_refused():
    with pytest.raises(ValueError, match="latitude has the units 'radian'"):
        thin(DataArray([0.5], attrs={"units": "radian"}), [0], "2021061403", date=2021061403)


def test_masked_backscatter_is_missing():
    radar = Radar(np.ma.masked_equal([[0.1, -999]], -999), incidence=40, azimuth=0)
    np.testing.assert_array_equal(radar.sigma0, [[0.1, np.nan]])


@pytest.mark.parametrize(
    "date",
    ["2021-06-14T05:00+02:00", "2021-06-14 03:00 UTC", "2021-06-14_03:00:00", "20210614T03Z"],
)
def test_spellings_of_a_time(date):
    cells = WindCells.from_winds(date, [0], [0], u=5, v=0)
    assert str(cells.time[0]) == "2021-06-14T03:00:00"
    assert assimprep.run({}, cells, date=date).statistics["date"] == "2021061403"
    # The bins are centred on the date, so 02:53 and 03:07 share one.
    times = ["2021-06-14T02:53", "2021-06-14T03:07"]
    assert thin([0, 0], [0, 0], times, date=date).sum() == 1


@pytest.mark.parametrize("text", ["2021-06-14_12-30", "2021-06-14_12-10", "2021-06-14T12:00+99"])
def test_minutes_are_not_taken_for_a_zone(text):
    with pytest.raises(ValueError, match=r"YYYY|zone"):
        parse_time(text)


def test_a_unit_is_found_beside_another():
    assert list(speed_units_in("Units: knots/deg")) == ["knots"]
