"""The options of the two programs that take MSC's flags."""

from pathlib import Path

import pytest
from click.testing import CliRunner

import assimprep
from assimprep.cli import msc
from tests.support import bufr

PROGRAMS = {"deriv.thinning0_scatter": msc.derive, "bgck.thinning1_scatter": msc.thin}


@pytest.fixture(autouse=True)
def _in_an_empty_directory(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def call(program, *arguments):
    said = CliRunner().invoke(PROGRAMS[program], [*map(str, arguments)], catch_exceptions=False)
    assert said.exit_code == 0, said.stderr
    return said.stdout


def derive(message, *flags):
    path = bufr.saved(Path("in"), message)
    return call("deriv.thinning0_scatter", "-s", path, "-d", "sc.nc", "-date", bufr.DATE, *flags)


def thin(*flags):
    call("bgck.thinning1_scatter", "-inburp", "sc.nc", "-outburp", "out.nc", *flags)
    return assimprep.read("out.nc")


def namelist(text):
    return bufr.saved(Path("own.nml"), text.encode())


def test_debug_adds_the_summary_to_mscs_counters():
    message = bufr.ascat(bufr.ascat_cell(speed=(3, 3)))
    plain, more = derive(message), derive(message, "-debug")
    assert more.startswith(plain)
    assert ("low_speed" in plain, "low_speed" in more) == (False, True)


def test_derive_takes_its_namelist_from_nml():
    message = bufr.ascat(*bufr.apart(bufr.ascat_cell((6, 6)), bufr.ascat_cell((6.1, 6))))
    lines = derive(message, "-nml", namelist("&screening min_speed = 6 /")).splitlines()
    assert {"N_toolow= 1", "N_winds (3Dvar ready)= 1"} <= set(lines)


def test_thinning_takes_its_namelist_from_nml():
    cells = (bufr.ascat_cell(model=(speed, 270)) for speed in (5.9, 5.7))  # against 7.8 m/s
    derive(bufr.ascat(*bufr.apart(*cells)))
    assert thin("-nml", namelist("&background max_departure = 2 /")).latitude.tolist() == [10]


def test_thinning_does_not_repeat_a_background_check():
    winds = {"u": 8, "v": 0, "u_background": 20, "v_background": 0, "satellite": "metop-b"}
    cells = assimprep.WindCells.from_winds("2020-01-01T12", [0], [0], **winds)
    lenient = {"background": {"reject_level": 4}}
    assimprep.write(assimprep.run(lenient, cells, date=bufr.DATE), "sc.nc")
    assert thin().nis_level.tolist() == [3]  # 12.2² / (1.7² + 1.2²) = 34


def test_quiksc_prints_the_ku_band_counters():
    cells = bufr.ku_cell(), bufr.ku_cell(orbitNumber=101, alongTrackRowNumber=30)
    lines = derive(bufr.ku(*bufr.apart(*cells)), "-quiksc", "T").splitlines()
    assert {"revcount= 2", "revs_in_file= 100 101", "max_row= 30"} <= set(lines)
