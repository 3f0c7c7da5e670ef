"""The background check against a model's own files. The cells are at 10°N 30°W unless moved."""

import gzip

import numpy as np
import pytest

import assimprep
from assimprep import InputError, UsageError
from tests.support.bufr import DATE, apart, ascat, ascat_cell, saved
from tests.support.cells import run_messages, statuses
from tests.support.model import grib, known_dataset, wind

UNCORRECTED = "instrument.c-band.speed_correction=0", "instrument.ascat.speed_correction=0"


@pytest.fixture
def run(tmp_path):
    def against(files, *overrides, cells=(), **options):
        for number, content in enumerate(files):
            saved(tmp_path / f"model{number}", content)
        overrides = [f"background.files={tmp_path}/model*", *overrides]
        return run_messages(tmp_path, ascat(*cells), overrides=overrides, **options)

    return against


def at(*hours):
    return [ascat_cell(hour=int(hour), minute=int(hour % 1 * 60)) for hour in hours]


def test_times_are_interpolated_and_not_extrapolated(run):
    files = [grib("10u", 6, 10) + grib("10u", 12, 14) + grib("10u", 8, 12)]
    files += [grib("10v", 0, hour) for hour in (10, 12, 14)] * 2
    cells, _ = run(files, cells=at(9.5, 10, 10.5, 12, 13.5, 14, 14.5))
    np.testing.assert_allclose(cells.u_background, [np.nan, 6, 6.5, 8, 11, 12, np.nan])
    assert statuses(cells) == ["no_background", *["selected"] * 5, "no_background"]


def test_one_time_serves_the_whole_window(run):
    assert run([wind(7, hour=10)], cells=at(9, 15)).cells.u_background.tolist() == [7, 7]


def test_gzipped_file(run):
    assert run([gzip.compress(wind(7))]).cells.u_background.tolist() == [7]


def test_missing_values_give_no_background(run):
    holed = wind(lambda north, _: np.where(north == 15, np.nan, 8))
    cells, _ = run([holed], cells=apart(ascat_cell(), ascat_cell()))
    assert statuses(cells) == ["selected", "no_background"]


def test_absent_background_is_never_replaced_by_the_products(run):
    with pytest.raises(InputError, match="no background file matches"):
        run([])


def test_error_field_widens_the_check(run):
    assert statuses(run([wind(-2)]).cells) == ["background_check"]
    cells, _ = run([wind(-2), grib("10si", 4)], "fields.error=10si")
    assert (statuses(cells), cells.background_error[0]) == (["selected"], 4)


@pytest.mark.parametrize(
    ("name", "passing", "failing", "limit", "status"),
    [
        ("lsm", 0.01, 0.03, "max_land_fraction=0.02", "near_land"),
        ("sst", 273.2, 273.1, "min_sst=273.16", "low_sst"),
        ("ci", 0, 0.2, "max_ice_fraction=0.1", "sea_ice"),
        ("orog", 5, 50, "max_orography=20", "orography"),
    ],
)
def test_surface_checks(name, passing, failing, limit, status, run):
    assert statuses(run([wind(), grib(name, failing, hour=0)]).cells) == ["selected"]
    for value, expected in ((passing, "selected"), (failing, status)):
        cells, _ = run([wind(), grib(name, value, hour=0)], f"surface.{limit}")
        assert statuses(cells) == [expected]


def test_sst_beside_land_comes_from_the_sea_points(run):
    sst = grib("sst", lambda north, _: np.where(north > 10, np.nan, 290))
    cells, _ = run([wind(), sst], "surface.min_sst=273", cells=[ascat_cell(latitude=12)])
    assert cells.sst.tolist() == [290]


def test_check_without_its_field(run, caplog):
    with pytest.raises(InputError, match="no sea surface temperature"):
        run([wind()], "surface.min_sst=273")
    assert statuses(run([wind()], namelist="ncep").cells) == ["selected"]
    assert "that check is left out" in caplog.text


def test_ncep_checks(run):
    winds = [(5.2, 270), (6.3, 270), (4.4, 181), (4.4, 179)]
    cells = apart(*(ascat_cell(*each) for each in winds))
    found = statuses(run([wind(1), grib("skt", 280)], cells=cells, namelist="ncep").cells)
    assert found == ["selected", "large_departure", "selected", "opposite_nearer"]
    assert statuses(run([wind(), grib("skt", 273)], namelist="ncep").cells) == ["low_sst"]


def test_equivalent_winds(run):
    layer = grib("2t", 268) + grib("2d", 262) + grib("sst", 276) + grib("msl", 103000)

    def background(kind, *more):
        cells, statistics = run([wind(), layer, *more], f"background.compare={kind}", *UNCORRECTED)
        return cells.u_background[0], statistics["background_wind"]

    neutral, _ = background("neutral")
    assert 8.4 < neutral < 8.8
    # Air at 268 K and 1030 hPa with 1.6 g/kg weighs 1.3376 kg/m³.
    stress = pytest.approx(neutral * (1.3376 / 1.225) ** 0.5, abs=0.001), "stress_equivalent"
    assert background("stress_equivalent") == stress
    moving = pytest.approx(neutral - 1, abs=0.03), "neutral, relative to the current"
    assert background("neutral", grib("sve", 1) + grib("svn", 0)) == moving


def test_equivalent_wind_needs_its_fields_and_no_constant(run, tmp_path):
    with pytest.raises(UsageError, match="same physics"):
        run([wind()], "background.compare=neutral")
    with pytest.raises(InputError, match="no 2 m temperature"):
        run([wind()], "background.compare=neutral", *UNCORRECTED)
    with pytest.raises(UsageError, match="set files in &background"):
        run_messages(tmp_path, ascat(), overrides=["background.compare=neutral", *UNCORRECTED])


def test_workers_share_the_cells_and_change_nothing(run, monkeypatch):
    monkeypatch.setattr("assimprep.cycle.stages.background._CELLS_PER_WORKER", 1)
    files = [wind(6, hour=9), wind(8, hour=12), wind(14, hour=15)]
    cells, _ = run(files, cells=at(14, 9, 13, 10.5, 12), workers=3)
    np.testing.assert_allclose(cells.u_background, [6, 7, 8, 10, 12])


def faults(result):
    return [(each["kind"], each["message"]) for each in result.statistics["faults"]]


@pytest.mark.parametrize(
    ("hours", "half_window", "message"),
    [
        ((9, 15), 180, None),
        ((12,), 90, None),
        ((12,), 180, "has one field, at 2020-01-01T12"),
        ((6, 12), 180, "covers only 2020-01-01T09:00:00 to 2020-01-01T12:00:00"),
        ((6, 9), 180, "covers only 2020-01-01T09:00:00 to 2020-01-01T09:00:00"),
        ((0, 24), 180, "has no field between"),
    ],
)
def test_short_background(hours, half_window, message, run):
    found = faults(run([wind(hour=hour) for hour in hours], f"cycle.half_window={half_window}"))
    assert [(kind, message in text) for kind, text in found] == [("short_background", True)] * bool(
        message
    )


def test_cell_outside_a_regional_domain_is_no_fault(tmp_path):
    model = known_dataset(longitude=(0, 10)).assign_coords(
        time=np.array(["2020-01-01T09", "2020-01-01T15"], "M8[s]")
    )
    winds = saved(tmp_path / "winds.bufr", ascat())
    result = assimprep.run("msc", winds, date="2020010112", background=model, strict=True)
    assert statuses(result.cells) == ["no_background"]


def test_side_files_are_passed_over_and_missing_ones_are_faults(run, tmp_path):
    whole = [wind(hour=9), wind(hour=15)]
    for name in ("model0.idx", "model.done", "model2.grib2.part"):
        saved(tmp_path / name, b"1:0:d=2020010100:UGRD:10 m above ground:")
    assert faults(run(whole)) == []
    [(kind, message)] = faults(
        run(whole, f"background.files='{tmp_path}/model*', '{tmp_path}/sst*'")
    )
    assert (kind, message) == ("missing_background", f"{tmp_path}/sst*: no background file matches")
    [(kind, message)] = faults(run([whole[0], b"<html>", whole[1]]))
    assert (kind, "model1: it holds no GRIB" in message) == ("missing_background", True)


@pytest.mark.parametrize("damage", [lambda x: x[:-40], lambda x: x[:60], lambda _: b"\x1f\x8b cut"])
def test_damaged_file_is_a_fault_only_if_the_window_may_need_it(damage, run):
    before, start, noon, end, after = (wind(hour=hour) for hour in (6, 9, 12, 15, 18))
    assert faults(run([damage(before), start, noon, end, damage(after)])) == []
    assert [kind for kind, _ in faults(run([before, start, damage(noon)[:70], end, after]))] == [
        "missing_background"
    ]


def test_spread_with_a_factor_and_a_floor(run):
    ensemble = [
        wind(u, u, productDefinitionTemplateNumber=1, number=n) for n, u in enumerate((6, 8, 10))
    ]
    chosen = "background.member=2", "background.use_spread=true", "background.spread_factor=1.5"
    cells, _ = run(ensemble, *chosen)
    assert (cells.u_background[0], cells.background_error[0]) == (10, 3)
    assert run(ensemble, *chosen, "background.spread_floor=4").cells.background_error[0] == 4
    with pytest.raises(UsageError, match="a number or 'mean'"):
        run(ensemble, "background.member=first")


@pytest.mark.parametrize(
    ("setting", "warning"),
    [
        ("spread_factor=1.5", "the background error is 1.2 m/s everywhere"),
        ("spread_floor=1", "do nothing without &background use_spread"),
        ("member=mean", "the product's model wind is used"),
    ],
)
def test_ensemble_key_that_does_nothing_is_named(tmp_path, caplog, setting, warning):
    run_messages(tmp_path, ascat(), overrides=[f"background.{setting}"])
    assert warning in caplog.text


def test_forecast_is_chosen_by_its_age(run):
    both = [wind(5), wind(7, hour=6, dataTime=600)]
    assert run(both, "background.forecast_age=6").cells.u_background.tolist() == [7]


def test_damaged_file_whose_name_does_not_follow_the_time_is_a_fault(tmp_path):
    for name, hour in ("m21", 9), ("m00", 12), ("m03", 15):
        saved(tmp_path / name, wind(hour=hour)[: 60 if hour == 12 else None])
    found = assimprep.run(
        "msc", saved(tmp_path / "in", ascat()), date=DATE, background=tmp_path / "m*"
    )
    assert [kind for kind, _ in faults(found)] == ["missing_background"]
