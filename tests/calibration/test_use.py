import json
import re
from pathlib import Path

import netCDF4
import numpy as np
import pytest
from numpy.testing import assert_allclose

import assimprep
from assimprep import InputError, UsageError
from assimprep.calibration.corrections import Winds, corrected
from assimprep.calibration.fitting import Errors, Sample, fit
from assimprep.wind import wind_direction
from tests.support import bufr
from tests.support.cells import assert_same_cells, run_messages

NO_CONSTANT = "instrument.metop-b.speed_correction=0"
CURVE = {"kind": "speed_curve", "speed": [5, 10], "added": [0, -1]}


def calibration(directory, *corrections, **keys):
    content = {"format_version": 1, "satellites": ["Metop-B"], "origin": "by hand"} | keys
    (directory / "cal.json").write_text(json.dumps(content | {"corrections": corrections}))
    return f"instrument.metop-b.calibration={directory}/cal.json"


def test_file_is_applied_to_every_ambiguity_and_recorded(tmp_path):
    overrides = [NO_CONSTANT, calibration(tmp_path, CURVE)]
    cells, _ = run_messages(tmp_path, bufr.ascat(), overrides=overrides, output_dir=tmp_path)
    assert_allclose(cells.speed_ambiguity, [[7.4, 7.8]])
    with netCDF4.Dataset(tmp_path / f"scat_{bufr.DATE}.nc") as result:
        assert re.fullmatch(r"Metop-B: .*cal.json \[sha256 \w+\] \(by hand\)", result.corrections)


def test_presets_and_their_undoing(tmp_path):
    def run(preset):
        overrides = [NO_CONSTANT, f"instrument.metop-b.calibration={preset}"]
        overrides.append("instrument.metop-b.error_preset=ascat-b-25")
        return run_messages(tmp_path, bufr.ascat(), overrides=overrides, output_dir=tmp_path).cells

    cells = run("ASCAT-B-25")
    assert_allclose(cells.u_ambiguity, [[0.987 * 8 - 0.04, 0.987 * -8.5 - 0.04]])
    assert_allclose([cells.v[0], cells.obs_error[0]], [-0.02, 0.94])
    assert run("ascat-b-25-ecmwf").u[0] == pytest.approx((0.987 * 8 - 0.04 + 0.07) / 1.013)
    again = assimprep.run("msc", tmp_path / "*.nc", date=bufr.DATE).cells
    assert_same_cells(again, run_messages(tmp_path, bufr.ascat()).cells)


def test_stacking_must_be_meant(tmp_path):
    named = calibration(tmp_path, CURVE)
    with pytest.raises(UsageError, match="correct it twice"):
        run_messages(tmp_path, bufr.ascat(), overrides=named)
    cells, _ = run_messages(tmp_path, bufr.ascat(), overrides=[named, "instrument.stack=T"])
    assert cells.speed[0] == pytest.approx(7.2)


@pytest.mark.parametrize(
    ("keys", "error", "cause"),
    [
        ({"satellites": ["Metop-A"]}, UsageError, "is for Metop-A, not Metop-B"),
        ({"cell_size": 12500}, UsageError, "12.5 km product, and there are cells of 25 km"),
        ({"format_version": 2}, InputError, "upgrade"),
        ({"origin": 1}, InputError, r"Expected `str`.*origin"),
    ],
)
def test_wrong_file(keys, error, cause, tmp_path):
    message = bufr.ascat(bufr.ascat_cell(pixelSizeOnHorizontal1=25000))
    with pytest.raises(error, match=cause):
        run_messages(
            tmp_path, message, overrides=[NO_CONSTANT, calibration(tmp_path, CURVE, **keys)]
        )


def test_preset_for_a_whole_instrument_meets_another_satellite(tmp_path):
    overrides = "instrument.ascat.speed_correction=0", "instrument.ascat.calibration=ascat-a-25"
    with pytest.raises(UsageError, match="is for Metop-A, not Metop-B"):
        run_messages(tmp_path, bufr.ascat(), overrides=overrides)


@pytest.mark.parametrize("scale", [1.0, 1.05])
@pytest.mark.parametrize("method", ["linear", "binned", "ratio", "cdf"])
def test_fits_see_past_the_speed_check_and_unequal_errors(method, scale):
    random = np.random.default_rng(0)
    truth = random.normal(0, 6, (2, 300_000))
    observed = scale * (truth + random.normal(0, 0.7, truth.shape))
    background = truth + random.normal(0, 1.5, truth.shape)
    speed, direction, zero = np.hypot(*observed), wind_direction(*observed), np.zeros(300_000)
    winds = Winds(speed[:, None], direction[:, None], zero, zero, 1 + zero.astype(int), zero)
    sample = Sample(winds, background, zero, 4.0).part(speed > 4)
    after = corrected(winds, fit(sample, method, Errors(0.7, 1.5))).speed[:, 0]
    usual = (speed > 7) & (speed < 16)
    assert_allclose(after[usual], speed[usual] / scale, atol=0.08)


def test_fitted_on_one_real_orbit_and_scored_on_the_other(cli, netcdf_orbits):
    options = "--date", "2015070212", "--set", "cycle.half_window=300"
    for name, orbit in zip("ab", netcdf_orbits, strict=True):
        cli("run", "msc", orbit, *options, "--set", "output.keep=all", "--output-dir", name)
    assert cli("calibrate", "fit", "a/*.nc", "--output", "cal.json").exit_code == 0
    rows = cli("calibrate", "score", "cal.json", "b/*.nc").stdout.splitlines()[1:]
    # Not a target: these are the figures that the manual reports.
    assert [row.split()[2:4] for row in rows] == [["-0.114", "1.168"], ["-0.039", "1.204"]]
    assert "held-out" in cli("calibrate", "fit", "?/*.nc", "--method", "cdf", "--per-cell").stdout
    cli("run", "msc", netcdf_orbits[0], *options)
    said = cli("calibrate", "fit", "scat_2015070212.nc")
    assert (said.exit_code, "keep=all" in said.stderr) == (2, True)


def test_fit_that_harms_held_out_orbits_warns(cli, netcdf_orbits):
    orbits = [assimprep.read(each) for each in netcdf_orbits]
    for (name, faster), cells in zip({"a": 1, "b": -0.6}.items(), orbits, strict=True):
        cells = cells.replace(speed_ambiguity=np.abs(cells.speed_ambiguity + faster))
        assimprep.run({"output.keep": "all"}, cells, date=2015070212, output_dir=name)
    assert "held-out orbits worse" in cli("calibrate", "fit", "?/*.nc").stderr


def test_from_buoys_to_a_calibration(cli):
    random = np.random.default_rng(0)
    truth = random.normal(0, 8, (2, 600))
    buoy, scat, model = (truth + random.normal(0, 0.5, truth.shape) for _ in range(3))
    polar = [zip(np.hypot(*w), wind_direction(*w), strict=True) for w in (1.1 * scat, model)]
    north = np.linspace(-75, 75, 600)
    cells = [bufr.ascat_cell(*o, b, latitude=y) for o, b, y in zip(*polar, north, strict=True)]
    bufr.saved(Path("in"), bufr.ascat(*cells))
    rows = [f"2020-01-01 12:10,{y},330,{u},{v}" for y, u, v in zip(north, *buoy, strict=True)]
    Path("buoys.csv").write_text("\n".join(["time,lat,lon,u,v", *rows]))
    cli("run", "msc", "in", "--date", bufr.DATE, "--set", "output.keep=all")
    cli("calibrate", "collocate", "buoys.csv", "*.nc", "--height", 10, "--output", "pairs.csv")
    assert cli("calibrate", "triple", "pairs.csv", "--output", "cal.json").exit_code == 0
    [found] = json.loads(Path("cal.json").read_text())["corrections"]
    assert (found["u_scale"], found["v_scale"]) == pytest.approx((1 / 1.1, 1 / 1.1), abs=0.01)


@pytest.mark.slow
def test_estimates_take_each_raw_wind_once_and_spare_their_input(cli, netcdf_orbits):
    options = "--date", "2015070212", "--set", "output.keep=all", "--set", "output.formats=bufr"
    for name in "ab":
        cli("run", "msc", *netcdf_orbits, *options, "--output-dir", name)
    assert "57,844 screened winds" in cli("calibrate", "fit", "?/*.nc").stdout
    assert cli("calibrate", "fit", "a/*.nc", "--output", "a/scat_2015070212.nc").exit_code == 2
    assert cli("calibrate", "fit", "a/*.nc", "--obs-error", "nan").exit_code == 2
    cli("run", "msc", "a/*.bufr", *options)
    assert "that came uncorrected" in cli("calibrate", "fit", "*.nc").stderr


def test_table_of_one_component_with_our_headings(cli, data):
    rows = (data / "collocations/knmi_buoy_ascat_ecmwf_u.txt").read_text()
    Path("table").write_text(f"buoy_u scatterometer_u model_u\n{rows}")
    assert "1.000272" in cli("calibrate", "triple", "table").stdout
