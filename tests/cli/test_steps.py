import json
import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

import assimprep
from tests.support import bufr
from tests.support.cells import assert_same_cells

RESULT = "scat_2015070212.nc"


def statistics(directory):
    found = json.loads(Path(directory, "scat_2015070212.stats.json").read_text())
    return {key: value for key, value in found.items() if key not in ("inputs", "provenance")}


def installed(name, *arguments):
    """Run a program from bin/ as the package installed it."""
    path = Path(sys.executable).with_name(name)
    command = [path, *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, env={"PATH": os.defpath})


def counters(text):
    return re.findall(r"^\s*(\S[^=\n]*?) ?= (.*)$", text, re.MULTILINE)


@pytest.mark.parametrize("method", ["select", "superob"])
@pytest.mark.slow
def test_three_steps_equal_one_run(method, cli, netcdf_orbits):
    how = "--set", f"thinning.method={method}", "--set", "output.formats=csv"
    cli("run", "msc", *netcdf_orbits, "--date", "2015070212", "--output-dir", "run", *how)
    cli("derive", "msc", *netcdf_orbits, "--date", "2015070212", *how)
    assert not list(Path().glob("*.csv"))
    for step in ("bgcheck", "bgcheck", "thin"):
        assert cli(step, "msc", RESULT, *how).exit_code == 0
    assert_same_cells(assimprep.read(RESULT), assimprep.read(f"run/{RESULT}"))
    assert statistics(".") == statistics("run")
    assert cli("convert", RESULT, "--to", "csv,ioda", "--output-dir", "c").exit_code == 0
    assert Path("c/scat_2015070212.csv").read_text() == Path("run/scat_2015070212.csv").read_text()


def test_steps_refuse_the_wrong_input(cli):
    bufr.saved(Path("in.bufr"), bufr.ascat())
    cli("derive", "msc", "in.bufr", "--date", bufr.DATE)
    derived = f"scat_{bufr.DATE}.nc"
    for call, cause in [
        (["thin", "msc", "in.bufr"], "not a result file"),
        (["convert", "in.bufr", "--to", "csv"], "not a result file"),
        (["convert", derived, "--to", "iota"], "did you mean 'ioda'"),
        (["bgcheck", "msc", derived, "--date", "2020010118"], "different cycles"),
        (["thin", "msc", derived, "--set", "thinning.method=superob"], "run bgcheck"),
    ]:
        said = cli(*call)
        assert (said.exit_code, cause in said.stderr) == (2, True), said.stderr
    assert cli("thin", "msc", "none*.nc").exit_code == 1
    assert "not been checked" in cli("thin", "msc", derived).stderr


def test_msc_wrappers(tmp_path, transcoded_orbits):
    dbase = bufr.saved(tmp_path / "dbase", *(each.read_bytes() for each in transcoded_orbits))
    derived, thinned = tmp_path / "2015070212_sc", tmp_path / "thinned"
    flags = "-date 2015070212 -bias 2 -quiksc F -deriv -qcknmi -nodup F -dt 180".split()  # noqa: SIM905
    said = installed("deriv.thinning0_scatter", "-s", dbase, "-d", derived, *flags)
    expected = {
        "N_rpt": "137088",
        "N_winds (3Dvar ready)": "57844",
        "N_flagged": "8640",
        "N_toolow": "3288",
        "N_rankerr": "55220",
        "N_timeoff": "12096",
        "max_cell": "42",
    }
    assert expected.items() <= dict(counters(said.stdout)).items()
    flags = "-step 0.25 -deltmax 90 -deltax1 75 -deltax2 100".split()  # noqa: SIM905
    said = installed("bgck.thinning1_scatter", "-inburp", derived, "-outburp", thinned, *flags)
    cells = assimprep.read(thinned)
    listed = counters(said.stdout)
    assert [count for name, count in listed if name == "METOP-2"] == ["57844", str(len(cells))]
    assert {("Nblat", "200"), ("Nblon", "400"), ("Nbbin", "0.25 25")} <= set(listed)
    assert len(cells) == pytest.approx(4849, rel=0.003)
    assert (cells.uncorrected_speed - cells.speed_ambiguity)[:, 0] == pytest.approx(0.2)


def test_wrappers_name_a_damaged_burp_file(tmp_path):
    burp = bufr.saved(tmp_path / "2016050300_", bytes(8) + b"XDF0BRP0" + bytes(200))
    for said in (
        installed("deriv.thinning0_scatter", "-s", burp, "-d", tmp_path / "o", "-date", bufr.DATE),
        installed("bgck.thinning1_scatter", "-inburp", burp, "-outburp", tmp_path / "o"),
    ):
        assert (said.returncode, "2016050300_: " in said.stderr) == (1, True)


def test_cycle_script(tmp_path):
    namelist = tmp_path / "my.nml"
    namelist.write_text(f"&input files='{tmp_path}/*.bufr' /\n&output directory='{tmp_path}' /")
    assert installed("assimprep-cycle", namelist).returncode == 0
    assert re.fullmatch(r"scat_\d{8}(00|06|12|18)", next(tmp_path.glob("*.nc")).stem)


@pytest.mark.slow
def test_files_derived_apart_lose_their_duplicates(cli, quikscat):
    for name, path in zip("ab", quikscat, strict=True):
        cli("derive", "msc", path, "--date", "2007110112", "--output-dir", name)
    cli("bgcheck", "msc", "?/*.nc")
    cli("thin", "msc", "scat_2007110112.nc")
    cli("run", "msc", *quikscat, "--date", "2007110112", "--output-dir", "run")
    assert_same_cells(assimprep.read("*.nc"), assimprep.read("run/*.nc"))
    assert cli("convert", "?/*.nc", "--to", "ioda").exit_code == 2


def test_half_done_winds_are_refused_or_named(cli, asel):
    call = "msc", asel, "--date", "2012110200", "--output-dir"
    for command in ("retrieve", "derive", "run"):
        cli(command, *call, command)
    for later in (["bgcheck", "msc"], ["thin", "msc"], ["convert", "--to", "dart"]):
        said = cli(*later, "retrieve/*.nc")
        assert (said.exit_code, "not been screened" in said.stderr) == (2, True)
    assert "has not been thinned" in cli("convert", "derive/*.nc", "--to", "dart").stderr
    assert (
        "derive/scat_2012110200.nc has not" in cli("thin", "msc", "run/*.nc", "derive/*.nc").stderr
    )
    cli("bgcheck", "msc", "run/*.nc")
    assert "lacks cells" in cli("calibrate", "fit", "*.nc").stderr


def test_thin_keeps_what_bgcheck_found(cli, transcoded_orbits):
    cli("derive", "msc", transcoded_orbits[0], "--date", "2015070212")
    cli(
        "bgcheck",
        "msc",
        RESULT,
        "--set",
        "background.nis_levels=3,6,9",
        "--set",
        "analysis.enabled=T",
    )
    cli("thin", "msc", RESULT)
    assert (statistics(".")["nis_thresholds"], "analysis" in statistics(".")) == ([3, 6, 9], True)


def test_leftover_of_an_earlier_run_is_named(cli):
    call = "run", "msc", bufr.saved(Path("in"), bufr.ascat()), "--date", bufr.DATE
    cli(*call, "--set", "output.formats=ioda")
    assert "ioda.nc is from an earlier run" in cli(*call).stderr
    assert cli("report", "*.nc", "--output", "page.html").exit_code == 0
