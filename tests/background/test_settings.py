"""The keys of ``&fields``, ``&surface`` and ``&background``, for one cell at 0°N 0°E."""

import numpy as np
import pytest
import xarray

import assimprep
from assimprep import InputError, UsageError, WindCells
from assimprep.cells import Corrected
from tests.support import bufr
from tests.support.cells import statuses

NOON = np.datetime64("2020-01-01T12:00:00")
WARM = {"t2m": (300, "K"), "sst": (300, "K"), "sp": (100_000, "Pa")}
DRY = WARM | {"sh2": (0, "kg/kg")}


def model(**fields):
    """Each field is its values, by time, latitude and longitude, and its units."""
    axis, times = np.arange(-2, 2.1, 0.5), NOON + np.array([-3, 3], "m8[h]")
    coordinates = {"time": times, "latitude": axis, "longitude": axis}
    variables = {
        name: (tuple(coordinates), np.zeros((2, 9, 9)) + values, {"units": units})
        for name, (values, units) in ({"u10": (8, "m/s"), "v10": (0, "m/s")} | fields).items()
    }
    return xarray.Dataset(variables, coordinates)


def run(background, *overrides, east=0, **columns):
    cells = WindCells.from_winds(NOON, [0], [east], u=8, v=0, satellite="hy-2b", **columns)
    overrides = "instrument.ascat.speed_correction=0", *overrides
    return assimprep.run("msc", cells, date=bufr.DATE, background=background, overrides=overrides)


def density(background, *overrides):
    """The stress-equivalent wind is the neutral one times √(ρ / 1.225)."""
    stress, neutral = (
        run(background, f"background.compare={kind}", *overrides).cells.u_background[0]
        for kind in ("stress_equivalent", "neutral")
    )
    return 1.225 * (stress / neutral) ** 2


# At 300 K and 1000 hPa, air with the vapour pressure e weighs (100000 - 0.378 e) / (287.05 × 300).
# Steam tables give 2339 Pa at 20 °C and 3537 Pa at 300 K, and 20 g/kg is 3177 Pa.
@pytest.mark.parametrize(
    ("key", "field", "vapour"),
    [
        ("specific_humidity", (20, "g/kg"), 3177),
        ("dew_point", (293.15, "K"), 2339),
        ("relative_humidity", (50, "%"), 3537 / 2),
    ],
)
def test_humidity_under_ones_own_name_lightens_the_air(key, field, vapour):
    found = density(model(**WARM, mine=field), f"fields.{key}=mine")
    assert found == pytest.approx((100_000 - 0.378 * vapour) / (287.05 * 300), abs=1e-4)


def test_mixing_ratio_is_not_taken_for_specific_humidity():
    background = model(**WARM, mine=(0.04, "kg/kg"))
    background.mine.attrs |= {"standard_name": "humidity_mixing_ratio", "long_name": "at 2 m"}
    # e = 100000 × 0.04 / (0.622 + 0.04) = 6042 Pa. As a specific humidity it would give 1.1336.
    assert density(background) == pytest.approx(1.1347, abs=2e-4)


def test_equivalent_wind_without_any_humidity_is_refused():
    with pytest.raises(InputError, match="no 2 m specific humidity was found"):
        run(model(**WARM), "background.compare=neutral")


def test_currents_under_ones_own_names_are_taken_from_the_wind():
    names = "fields.u_current=drift_a", "fields.v_current=drift_b"
    moving = model(**DRY, drift_a=(2, "m/s"), drift_b=(-1.5, "m/s"))
    found = run(moving, "background.compare=neutral", *names).cells
    at_rest = run(model(**DRY, u10=(6, "m/s"), v10=(1.5, "m/s")), "background.compare=neutral")
    assert found.v_background / found.u_background == pytest.approx([0.25])
    assert found.u_background == pytest.approx(at_rest.cells.u_background)


def test_winds_that_were_lowered_earlier_are_not_compared_with_an_equivalent_wind():
    with pytest.raises(UsageError, match="same physics"):
        run(model(**DRY), "background.compare=neutral", corrected=Corrected.LOWERED)


@pytest.mark.parametrize(
    ("radius", "fraction", "status"), [(41, 0, "selected"), (43, 0.1, "near_land")]
)
def test_land_counts_within_land_radius(radius, fraction, status):
    # The sea point is 13.9 km away and the land 41.7 km, so the weights are as 9 to 1.
    coast = model(lsm=(np.arange(9) > 4, "1"))
    limits = "surface.max_land_fraction=0.02", f"surface.land_radius={radius}"
    cells, _ = run(coast, *limits, east=0.125)
    assert (cells.land_fraction[0], statuses(cells)) == (
        pytest.approx(fraction, abs=1e-5),
        [status],
    )


def test_if_absent_error_stops_the_run():
    with pytest.raises(InputError, match="no sea ice"):
        run(model(), "surface.max_ice_fraction=0.1", "surface.if_absent=error")


def test_if_absent_warn_leaves_out_that_check_alone(caplog):
    limits = "surface.max_ice_fraction=0.1", "surface.min_sst=273", "surface.if_absent=warn"
    assert statuses(run(model(sst=(272, "K")), *limits).cells) == ["low_sst"]
    assert "the background has no sea ice, so that check is left out" in caplog.text


def test_sst_without_a_time_serves_the_window():
    background = model().assign(sst=model(sst=(290, "K")).sst.isel(time=0, drop=True))
    assert run(background, "surface.min_sst=273").cells.sst.tolist() == [290]


def test_temperature_without_a_time_is_no_fault():
    background = model(**DRY)
    background["t2m"] = background.t2m.isel(time=0, drop=True)
    assert run(background, "background.compare=neutral").statistics["faults"] == []


def test_ensemble_mean_takes_the_first_members_land_mask():
    members = [model(u10=(u, "m/s"), lsm=(land, "1")) for u, land in ((7, 0), (9, 1))]
    ensemble = xarray.concat(members, "number").assign_coords(number=[1, 2])
    cells, _ = run(ensemble, "background.member=mean", "surface.max_land_fraction=0.02")
    assert (cells.u_background[0], cells.land_fraction[0]) == (8, 0)


@pytest.mark.parametrize(
    ("fields", "setting", "cause"),
    [
        ({}, "background.use_spread=T", "use_spread needs two or more members"),
        ({}, "background.forecast_age=6", "a start at 2020-01-01T06:00:00, but no start is given"),
        ({}, "fields.error=mine", "there is no field 'mine', which &fields error names"),
        ({"mine": (1, "K")}, "fields.error=mine", "'K', which is no known unit for the backgr"),
    ],
)
def test_setting_that_the_model_cannot_meet_is_refused(fields, setting, cause):
    with pytest.raises(InputError, match=cause):
        run(model(**fields), setting)


def test_air_temperature_under_ones_own_name_replaces_the_usual_one():
    found = density(model(**DRY, mine=(290, "K")), "fields.air_temperature=mine")
    assert found == pytest.approx(100_000 / (287.05 * 290))


def test_temperature_that_covers_less_than_the_wind_is_a_fault():
    background = model(**DRY)
    early = background.t2m.rename(time="time1").assign_coords(time1=NOON - np.array([10_800, 0]))
    _, statistics = run(background.assign(t2m=early), "background.compare=neutral")
    [fault] = statistics["faults"]
    assert fault["kind"] == "short_background"
    assert "2 m temperature covers only" in fault["message"]
