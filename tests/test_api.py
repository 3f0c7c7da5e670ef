import pickle
from pathlib import Path

import netCDF4
import numpy as np
import pytest
import xarray

import assimprep
from assimprep import Status, UsageError, WindCells
from assimprep.config.loading import load_settings, parse_settings
from assimprep.engine import Engine
from assimprep.formats.exports.registry import FORMATS

DATE = "2021061412"


def winds(**more):
    """Three westerlies of 8 m/s, far apart, which their model agrees with."""
    more = {"satellite": "metop-b", "u_background": 8, "v_background": 0} | more
    return WindCells.from_winds(DATE, [10, 40, 80], [0, 350, 20], u=8, v=0, **more)


def test_cells_in_memory_give_what_their_file_gives(asel):
    direct = assimprep.run("msc", asel, date="2012110200")
    in_memory = assimprep.run({}, assimprep.read(asel), date="2012110200")
    assert in_memory.statistics["status"] == direct.statistics["status"]
    np.testing.assert_array_equal(in_memory.cells.u, direct.cells.u)


def test_plain_winds_are_corrected_for_their_satellite_and_left_unchanged():
    given = winds()
    cells, statistics = assimprep.run("msc", given, date=DATE, strict=True)
    assert (statistics["status"]["selected"], cells.u) == (3, pytest.approx([7.8] * 3))
    assert given.u == pytest.approx([8] * 3)
    assert assimprep.run("msc", winds(satellite=None), date=DATE).cells.u == pytest.approx([8] * 3)


def test_winds_without_a_model_are_told_what_they_need():
    alone = winds(u_background=None, v_background=None)
    assert "need a background" in assimprep.run({}, alone, date=DATE).statistics["empty_because"]


@pytest.mark.parametrize(
    "groups",
    [
        {"thinning": {"resolution": 50}, "instrument": [{"name": "ascat", "obs_error": 1.5}]},
        {"THINNING": {"Resolution": np.float32(50)}, "instrument": {"ascat": {"obs_error": 1.5}}},
        {"thinning.resolution": 50, "instrument.ascat.obs_error": 1.5, "cycle.date": None},
    ],
)
def test_dict_gives_the_settings_of_the_namelist(groups):
    text = "&thinning resolution = 50 / &instrument name = 'ascat', obs_error = 1.5 /"
    assert load_settings(groups) == load_settings({}, [groups]) == parse_settings(text, "")


def test_dict_takes_paths_lists_and_defaults():
    changes = {"input.files": Path("it's, here/*.nc"), "background.nis_levels": np.arange(1, 4)}
    settings = load_settings("ncep", [changes, {"background": {"max_departure": None}}])
    assert settings.input.files == ("it's, here/*.nc",)
    assert (settings.background.nis_levels, settings.background.max_departure) == ((1, 2, 3), None)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"namelist": {"thining": {}}}, r"namelist\['thining'\]: .* did you mean 'thinning'"),
        ({"namelist": {"thinning": {"resolutoin": 5}}}, "did you mean 'resolution'"),
        ({"namelist": {"thinning": 50}}, r"namelist\['thinning'\]: give a group's keys as a dict"),
        ({"overrides": {"thinning.resolution": -1}}, r"overrides\[.*-1 is out of range"),
        ({"overrides": {"thinning.step": True}}, "step: it must be a whole number"),
        ({"overrides": {"screening.reject_flags": []}}, "reject_flags: it has no value"),
        ({"namelist": 3}, "namelist must be"),
        ({"files": winds().to_pandas()}, "files must be names or paths, or WindCells"),
        ({"background": xarray.DataArray([1])}, "background must be .* not DataArray"),
        ({"date": "12:00"}, "date: "),
        ({"checks": ["high"]}, "checks must be functions"),
        ({"checks": [lambda cells: cells.latitude]}, r"checks\[0\] must give True or False"),
        ({"checks": [lambda cells: True]}, r"in the shape \(3,\)"),
    ],
)
def test_refusal_names_the_argument(arguments, message):
    with pytest.raises(UsageError, match=message):
        assimprep.run(**{"namelist": {}, "files": winds(), "date": DATE} | arguments)


def test_own_check_acts_before_thinning():
    pair = WindCells.from_winds(
        DATE, [0.45, 0.8], 0.45, u=8, v=0, u_background=8, v_background=0, satellite=3
    )
    cells, statistics = assimprep.run({}, pair, date=DATE, checks=[lambda x: x.latitude < 0.5])
    assert cells.status.tolist() == [Status.OWN_CHECK, Status.SELECTED]
    assert statistics["status"]["own_check"] == 1


def test_own_check_cannot_change_the_cells():
    def meddle(cells):
        cells.latitude[:] = 0

    with pytest.raises(ValueError, match="read-only"):
        assimprep.run({}, winds(), date=DATE, checks=[meddle])


def test_result_unpacks_pickles_and_prints_its_summary():
    result = pickle.loads(pickle.dumps(assimprep.run({}, winds(), date=DATE)))
    cells, statistics = result
    assert (len(cells), statistics["cells"]) == (3, 3)
    assert "selected" in repr(result)


@pytest.mark.parametrize("name", FORMATS)
def test_write_gives_the_file_that_a_run_writes(name, tmp_path):
    high = [lambda cells: cells.latitude > 75]
    settings = {"output.formats": name}
    result = assimprep.run(settings, winds(), date=DATE, checks=high, output_dir=tmp_path)
    file = f"scat_{DATE}{FORMATS[name].suffix}"
    written = assimprep.write(result, tmp_path / "again" / file)
    if name == "odb":  # it records when it was made
        assert written.stat().st_size == (tmp_path / file).stat().st_size
    else:
        assert written.read_bytes() == (tmp_path / file).read_bytes()


def test_bare_cells_are_written_as_they_are(tmp_path):
    with netCDF4.Dataset(assimprep.write(winds(), tmp_path / "a.nc", format="ioda")) as file:
        assert file["ObsValue/windEastward"][:].tolist() == pytest.approx([8] * 3)
    back = assimprep.read(assimprep.write(winds(), tmp_path / "b.nc"), strict=True)
    assert back.longitude.tolist() == [0, -10, 20]
    with pytest.raises(UsageError, match="date: the format 'midas' depends on the analysis time"):
        assimprep.write(winds(), tmp_path / "obssc", "midas")
    with pytest.raises(UsageError, match="format: the name obssc tells none"):
        assimprep.write(winds(), tmp_path / "obssc")


def test_xarray_opens_a_real_message(asel):
    dataset = xarray.open_dataset(asel, engine=Engine, drop_variables="orbit")
    first = dataset.dropna("obs", subset=["u"]).isel(obs=0)
    assert first.speed_ambiguity.values[:2].tolist() == [5.97, 6.29]
    assert (dataset.sizes["obs"], "orbit" in dataset) == (336, False)


def test_check_may_sort_its_frame():
    winds = {"u": 8, "v": 0, "u_background": 8, "v_background": 0}
    cells = assimprep.WindCells.from_winds("2021-06-14T03", [10, 20, 30], [0, 0, 0], **winds)

    def northern(cells):
        return cells.to_pandas().sort_values("latitude", ascending=False).latitude > 25

    result = assimprep.run({}, cells, date="2021061403", checks=[northern]).cells
    assert result.latitude[result.status == assimprep.Status.OWN_CHECK].tolist() == [30]


def test_result_with_other_cells_is_written_as_the_run_was(tmp_path):
    result = assimprep.run({"cycle.half_window": 60}, winds(quality_flag=[0, 0, 512]), date=DATE)
    for changed in result._replace(cells=result.cells[:]), assimprep.Result(*result):
        assert len(assimprep.read(assimprep.write(changed, tmp_path / "a.nc"))) == 2
    with netCDF4.Dataset(assimprep.write(result._replace(), tmp_path / "a.nc")) as stored:
        assert parse_settings(stored.settings, "stored").cycle.half_window == 60


def test_strict_read_warns_as_a_plain_one_does(data, caplog):
    assimprep.read(data / "other-products/ascat_20211220_some_variables.nc4", strict=True)
    assert "it has no model wind" in caplog.text
