"""Backgrounds as centres have them. The answers are those of shared/data/README.md."""

import numpy as np
import pytest

import assimprep
from tests.support import bufr
from tests.support.model import grib, wind


def run(data, name, **groups):
    settings = {
        "background.files": f"{data}/feeds/backgrounds/{name}",
        "background.wind_axes": "earth",
    }
    return assimprep.run(settings | groups, data / "feeds/base.bufr", date=2021061412)


@pytest.mark.parametrize("name", ["knmi_253.grib1", "seconds.grib2", "csg/*", "stretched_o96.nc"])
def test_made_backgrounds_give_the_formula(data, cli, name):
    cells, statistics = run(data, name)
    hours = (cells.time - np.datetime64("2021-06-14T12")) / np.timedelta64(1, "h")
    u, v = 5 + 0.1 * cells.latitude + 0.05 * hours, 0.05 * cells.longitude - 0.02 * hours
    np.testing.assert_allclose([cells.u_background, cells.v_background], [u, v], atol=0.01)
    assert statistics["faults"] == []
    assert (
        cli(
            "inspect", data / "feeds/backgrounds" / name, "--set", "background.wind_axes=earth"
        ).exit_code
        == 0
    )


@pytest.mark.parametrize(
    ("name", "u", "v"),
    [("knmi_253.grib1", "33:10", "34"), ("plain.grib2", "0.2.2", "166")],
)
def test_parameters_by_number(data, name, u, v):
    assert run(data, name, fields={"u": u, "v": v}).statistics["status"]["selected"] == 22


def test_control_is_a_member_of_the_ifs_ensemble(data):
    keys = {"background.member": "mean", "background.use_spread": True}
    cells, plain = run(data, "ifs50r1/*", **keys).cells, run(data, "plain.grib2").cells
    np.testing.assert_allclose(cells.u_background - plain.u_background, 1, atol=0.01)
    np.testing.assert_allclose(cells.background_error, 1, atol=0.01)


def test_seams_of_a_cubed_sphere_are_covered(data):
    north, east = (each.ravel() for each in np.mgrid[-55:55:1.7, -170:170:1.3])
    cells = assimprep.WindCells.from_winds("2021-06-14T12", north, east, u=8, v=0)
    keys = {"files": f"{data}/feeds/backgrounds/csg/*", "wind_axes": "earth"}
    found = assimprep.run({"background": keys}, cells, date=2021061412).cells
    np.testing.assert_allclose(found.u_background, 5 + 0.1 * found.latitude, atol=0.05)


def test_two_areas_in_one_file(data):
    cells = assimprep.WindCells.from_winds("2024-02-20T00", [25, 40, 55], [70, 30, -5], u=8, v=0)
    found = assimprep.run(
        "msc", cells, date=2024022000, background=data / "more-models/ifs_two_areas.grib1"
    ).cells
    assert np.isnan(found.u_background).tolist() == [False, True, False]


def test_inspect_refuses_what_run_refuses(cli, tmp_path):
    bufr.saved(tmp_path / "twice", wind(8), wind(9))
    bufr.saved(tmp_path / "apart", wind(hour=9), grib("10u", 8, hour=12), grib("10v", 0, hour=15))
    for name, cause in {"twice": "2 different fields", "apart": "not at the same times"}.items():
        said = cli("inspect", name)
        assert (said.exit_code, cause in said.stdout) == (1, True)


def test_level_3_winds_are_named(data, cli):
    path, winds = data / "other-products/copernicus_l3_metopc.nc", data / "feeds/base.bufr"
    run = "run", "msc", "--date", 2023052200
    for call in ["inspect", path], [*run, path], [*run, winds, "--set", f"background.files={path}"]:
        said = cli(*call)
        assert (said.exit_code, "level-2 product" in said.output) == (1, True)
