"""Every reader, and `from_winds`, must take the same words for the same sense."""

import shutil

import netCDF4
import numpy as np
import pytest
from xarray import DataArray

import assimprep
from assimprep.conventions.directions import require_uncontradicted, stated_sense


@pytest.mark.parametrize(
    ("label", "sense"),
    [
        ("wind_to_direction", "towards"),
        ("WindDirTo", "towards"),
        ("wdir_from", "from"),
        ("WD_410", "towards"),
        ("dir (deg from)", "from"),
        ("Wind direction, blowing towards", "towards"),
        ("wind direction (towards)", "towards"),
        ("direction from which the wind blows", "from"),
        ("Wind from direction relative true north", "from"),
        ("direction (oceanographic)", "towards"),
        ("wind direction, meteorological convention", "from"),
        ("wind direction (from, not towards)", "from"),
        ("meteorological wind direction", "from"),
        ("wind direction towards at 10 m", "towards"),
        ("direction_to_deg", "towards"),
        ("direction (degT to)", "towards"),
        ("WD 410", "towards"),
        ("direction (the wind is coming from in degrees clockwise from true N)", "from"),
        ("wind direction relative to (true) north", None),
        ("wind direction, clockwise from: north", None),
        ("wind direction, sensor pointing to bow", None),
        ("wind direction (0 = wind blowing from south to north)", None),
        ("wind direction corrected from magnetic to true north", None),
        ("wind direction at 10 m", None),
        ("wind direction from ECMWF", None),
        ("direction relative to true north", None),
        ("direction, 0 to 360", None),
        ("wind direction of the Korea Meteorological Administration", None),
        ("direction, Woods Hole Oceanographic Institution", None),
    ],
)
def test_labels(label, sense):
    assert stated_sense(label) == sense


def test_label_with_both_senses_is_refused():
    with pytest.raises(ValueError, match="both"):
        stated_sense("direction (from), blowing towards")


@pytest.mark.parametrize(
    "text",
    [
        "Directorate of Fisheries, contribution towards GOOS",
        "Currents: direction towards",
        "wind data from: 2021-01-01 to: 2021-02-01",
        "Wind sensor moved to 4 m in May",
        "wind direction relative to: true north",
    ],
)
def test_free_text_about_something_else(text):
    assert require_uncontradicted("from", text) is None


@pytest.fixture
def orbit(netcdf_orbits, tmp_path):
    return shutil.copy(netcdf_orbits[0], tmp_path / "orbit.nc")


def test_swath_goes_by_a_long_name(orbit):
    before = assimprep.read(orbit)
    with netCDF4.Dataset(orbit, "a") as dataset:
        dataset["wind_dir"].long_name = "direction that the wind blows from"
    np.testing.assert_allclose(assimprep.read(orbit).u, -before.u, atol=1e-9)


@pytest.mark.parametrize("variable", [None, "wind_dir"])
def test_swath_is_refused_and_not_turned_for_a_comment(orbit, variable):
    with netCDF4.Dataset(orbit, "a") as dataset:
        holder = dataset[variable] if variable else dataset
        holder.comment = "Wind directions were once in the meteorological convention"
    with pytest.raises(assimprep.InputError, match="a comment suggests"):
        assimprep.read(orbit)


def test_callers_array_goes_by_a_long_name():
    direction = DataArray([90.0], attrs={"long_name": "direction the wind blows towards"})
    with pytest.raises(ValueError, match="not in degrees that the wind blows from"):
        assimprep.WindCells.from_winds("2021061403", [0], [0], speed=5, direction=direction)


@pytest.mark.parametrize(
    "text", ['Directions are "towards" and speeds in m/s', "direction = towards true north"]
)
def test_free_text_against_the_sense_is_refused(text):
    with pytest.raises(ValueError, match="suggests"):
        require_uncontradicted("from", text)
