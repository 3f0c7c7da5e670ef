"""Grids, templates and mistakes that few GRIB files have."""

import eccodes
import numpy as np
import pytest
from numpy.testing import assert_allclose

from assimprep import InputError
from tests.support.bufr import saved
from tests.support.model import GLOBAL, grib, known_wind, sampler, wind, wind_at

NOON = "2020-01-01T12"
COARSE = GLOBAL | {"Ni": 36, "longitudeOfLastGridPointInDegrees": 350}
COARSE |= {"iDirectionIncrementInDegrees": 10}


def changed(content, **keys):
    """Set keys of a finished message, and leave its values as they are."""
    handle = eccodes.codes_new_from_message(content)
    for key, value in keys.items():
        eccodes.codes_set(handle, key, value)
    content = eccodes.codes_get_message(handle)
    eccodes.codes_release(handle)
    return content


@pytest.fixture(scope="module")
def plain():
    return grib("10u", 8), grib("10v", 0)


def reduced_area(name, component):
    """The known wind from 0° to 90°E, on the four rows of N32 just north of the equator."""
    handle = eccodes.codes_grib_new_from_samples("reduced_gg_pl_32_grib2")
    rows = list(eccodes.codes_get_gaussian_latitudes(32))[28:32]
    counts = [40, 48, 60, 72]
    east = [np.arange(count // 4 + 1) * 360 / count for count in counts]
    values = known_wind(np.repeat(rows, [*map(len, east)]), np.concatenate(east))[component]
    eccodes.codes_set(handle, "Nj", 4)
    eccodes.codes_set_array(handle, "pl", counts)
    keys = {"dataDate": 20200101, "dataTime": 1200, "shortName": name, "bitsPerValue": 24}
    keys |= {"latitudeOfFirstGridPointInDegrees": rows[0], "longitudeOfLastGridPointInDegrees": 90}
    keys |= {"latitudeOfLastGridPointInDegrees": rows[-1], "numberOfDataPoints": len(values)}
    for key, value in keys.items():
        eccodes.codes_set(handle, key, value)
    eccodes.codes_set_values(handle, values)
    content = eccodes.codes_get_message(handle)
    eccodes.codes_release(handle)
    return content


def test_area_cut_from_a_reduced_gaussian_grid(tmp_path):
    path = saved(tmp_path / "model", reduced_area("10u", 0), reduced_area("10v", 1))
    found = wind_at(path, [2, 9, 5, 20], [41, 88, 100, 41], NOON)
    assert_allclose(found, [[5.2, 5.9, np.nan, np.nan], [2.05, 4.4, np.nan, np.nan]], atol=1e-5)


def test_reference_time_that_is_the_verifying_time_gets_no_step_added(plain, tmp_path):
    messages = (changed(x, dataTime=1200, significanceOfReferenceTime=2) for x in plain)
    assert_allclose(wind_at(saved(tmp_path / "model", *messages), 0, 0, NOON), [[8], [0]])


def test_analysis_error_template_gives_the_spread(plain, tmp_path):
    errors = wind(1, 7, productDefinitionTemplateNumber=7)
    with sampler(saved(tmp_path / "model", *plain, errors), 0, 0, NOON) as model:
        assert model.vector("u", "v")[0] == pytest.approx([8])
        assert model.spread() == pytest.approx([5])  # √((1 + 49) / 2)


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"jScansPositively": 1}, "contradicts its first and last latitudes"),
        ({"Ni": 71}, "does not have the size of its grid"),
        ({"Ni": eccodes.CODES_MISSING_LONG}, "it has no Ni"),
        ({"gridDefinitionTemplateNumber": 90}, "its grid, space_view, is not one of"),
        (
            {"gridDefinitionTemplateNumber": 1, "angleOfRotationInDegrees": 10},
            "has an angle of rotation",
        ),
        (
            {"gridDefinitionTemplateNumber": 30, "projectionCentreFlag": 128, "Latin1": 30_000_000},
            "about the south pole, but cuts the north",
        ),
        ({"productDefinitionTemplateNumber": 15, "statisticalProcess": 2}, "no 10 m u wind"),
    ],
)
def test_field_that_would_mislead_is_refused(keys, cause, plain, tmp_path):
    path = saved(tmp_path / "model", *(changed(each, **keys) for each in plain))
    with pytest.raises(InputError, match=cause):
        wind_at(path, 0, 0, NOON)


def test_reduced_rows_that_run_westwards_are_refused(tmp_path):
    both = (changed(reduced_area(x, 0), iScansNegatively=1) for x in ("10u", "10v"))
    with pytest.raises(InputError, match="run westwards"):
        wind_at(saved(tmp_path / "model", *both), 5, 40, NOON)


@pytest.mark.parametrize(
    ("direction", "cause"),
    [({"hour": 13}, "not for the same times"), ({"grid": COARSE}, "not on one grid")],
)
def test_speed_and_direction_must_belong_together(direction, cause, tmp_path):
    path = saved(tmp_path / "model", grib("10si", 8), grib("10wdir", 270, **direction))
    with pytest.raises(InputError, match=cause):
        wind_at(path, 0, 0, NOON)


def test_one_field_on_two_grids_is_refused(plain, tmp_path):
    path = saved(tmp_path / "model", *plain, grib("10u", 8, grid=COARSE))
    with pytest.raises(InputError, match="2 different fields"):
        wind_at(path, 0, 0, NOON)
