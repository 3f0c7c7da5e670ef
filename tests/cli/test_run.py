import json
import re
from pathlib import Path

import eccodes
import pytest

from tests.support import bufr
from tests.support.bufr import DATE, apart, ascat, ascat_cell


@pytest.fixture
def winds(tmp_path):
    (tmp_path / "obs" / "20200101").mkdir(parents=True)
    cells = apart(ascat_cell(), ascat_cell(windVectorCellQuality=32768))
    return bufr.saved(tmp_path / "obs" / "20200101" / "a.bufr", ascat(*cells))


def test_run_finds_files_by_date_and_prints_a_summary(winds, cli):
    done = cli("run", "msc", "--date", DATE, "--output-dir", "out/%Y")
    assert (done.exit_code, done.stderr) == (0, "")
    assert re.search(r"Metop-B\ncells read +2\n- flagged +1\n +land +1\n= selected +1", done.stdout)
    written = sorted(path.name for path in Path("out/2020").iterdir())
    assert written == [f"scat_{DATE}.nc", f"scat_{DATE}.stats.json"]


def test_pattern_that_matches_nothing_gives_an_empty_cycle(cli):
    done = cli("run", "msc", "--date", DATE)
    assert done.exit_code == 0
    assert "obs/20200101/*.bufr" in done.stderr
    assert json.loads(Path(f"scat_{DATE}.stats.json").read_text())["cells"] == 0


def test_wrong_date_is_pointed_out(winds, cli):
    assert "Is the date right?" in cli("run", "msc", winds, "--date", "2021010112").stderr


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["msc", "absent.bufr", "--date", DATE], "absent.bufr: no such file"),
        (["msc", "obs", "--date", DATE], "is a directory"),
        (["msc"], "no analysis time"),
        (["msc", "--date", "2020013212"], "not a date"),
        (["mcs", "--date", DATE], "no such namelist"),
        (["obs/20200101/a.bufr", "--date", DATE], "namelist comes first"),
    ],
)
def test_wrong_call_exits_with_2(arguments, cause, winds, cli):
    done = cli("run", *arguments)
    assert done.exit_code == 2
    assert cause in done.stderr


def test_inspect_describes_a_file(winds, cli):
    done = cli("inspect", winds)
    assert done.exit_code == 0
    for fact in ("ASCAT BUFR", "Metop-B", "2, of which 2 with a wind", DATE):
        assert fact in done.stdout


def test_check_prints_the_settings_in_force(cli):
    assert "resolution = 50.0" in cli("check", "midas", "--set", "thinning.resolution=50").stdout


def test_version_names_eccodes(cli):
    assert eccodes.codes_get_api_version() in cli("--version").stdout


@pytest.mark.slow
def test_demo_says_that_it_is_simulated(cli):
    done = cli("demo")
    assert done.exit_code == 0
    assert "SIMULATED" in done.stdout
    [path] = Path("demo").glob("*.stats.json")
    status = json.loads(path.read_text())["status"]
    assert all(status[name] for name in ("flagged", "duplicate", "background_check", "selected"))
