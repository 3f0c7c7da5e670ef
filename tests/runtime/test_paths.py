import json
from pathlib import Path

import pytest

import assimprep
from assimprep import UsageError
from assimprep.config.groups import Cycle
from assimprep.runtime.paths import find_files, path_for
from tests.support import bufr


@pytest.fixture(autouse=True)
def here(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def touch(*names):
    for path in map(Path, names):
        path.parent.mkdir(parents=True, exist_ok=True)
        path.touch()


def found(pattern, date="2020010100", **window):
    files, unmatched = find_files([pattern], Cycle(date, **window).span)
    return [*map(str, files)], unmatched


def test_window_takes_both_days_and_names_one_that_is_missing():
    touch("20191230/a", "20191231/a", "20200101/a", "20200102/a")
    assert found("{window}%Y%m%d/*") == (["20191231/a", "20200101/a"], [])
    assert found("{window}%Y%m%d/*", "2020010112") == (["20200101/a"], [])
    assert found("{window}%Y%m%d/*", "2020010300") == (["20200102/a"], [])  # none has come yet
    assert found("{window}%Y%m%d/*", "2019123000") == (["20191230/a"], ["20191229/*"])
    assert found("{window}%Y%m%d/*", "2020010221") == (["20200102/a"], [])
    assert found("{window}%Y%m%d/*", "2019123121", edges="start") == (["20191231/a"], [])


def test_window_goes_by_its_finest_field():
    touch("00/20", "00/21", "00/23", "00/03", "00/04", "m2229", "m2230", "m0130", "m0131")
    assert found("%H/{window}%H") == (["00/03", "00/21", "00/23"], [])
    assert found("%H/{window}{-1h}%H")[0] == ["00/20", "00/21", "00/23"]
    assert found("m{window}%H%M", half_window=90) == (["m0130", "m2230"], [])
    assert found("x{window}%H") == ([], ["x21 to x23", "x00 to x03"])


def test_window_is_refused_where_one_name_is_needed(cli):
    said = cli("run", "msc", "--date", bufr.DATE, "--output-dir", "{window}%d")
    assert (said.exit_code, "stands for many names" in said.stderr) == (2, True)


def test_environment_variables(monkeypatch):
    touch("obs/2020/a_b", "$OBS/kept", "$GONE/a")
    monkeypatch.setenv("OBS", "obs")
    monkeypatch.setenv("ROOT", "obs/%Y")
    monkeypatch.delenv("GONE", raising=False)
    assert found("$ROOT/*")[0] == found("${ROOT}/a_b")[0] == ["obs/2020/a_b"]
    assert found("$OBS/*")[0] == ["$OBS/kept"]
    assert path_for("$GONE/${OBS}_new", None) == Path("$GONE/obs_new")
    with pytest.raises(UsageError, match="variable GONE is not set"):
        found("obs/${GONE}/*")


def test_unset_variable_is_a_wrong_call(cli, monkeypatch):
    monkeypatch.delenv("GONE", raising=False)
    for call in (
        ["run", "--date", bufr.DATE],
        ["cycles", "--start", bufr.DATE, "--end", bufr.DATE],
    ):
        said = cli(*call, "msc", "--output-dir", "$GONE/%H")
        assert (said.exit_code, said.stderr.count("\n"), "GONE" in said.stderr) == (2, 1, True)


def test_cycles_off_the_hour_have_names_of_their_own(cli):
    bufr.saved(Path("in"), *(bufr.ascat(bufr.ascat_cell(minute=at)) for at in (0, 20, 40)))
    window = "--set", "cycle.half_window=15", "--set", "cycle.edges=start"
    dates = "--start", "2020010112", "--end", "2020-01-01T12:30", "--step", "30min"
    assert cli("cycles", "msc", "in", *dates, *window).exit_code == 0
    assert len(assimprep.read("scat_2020010112.nc")) == 1
    assert [each.minute for each in assimprep.read("scat_202001011230.nc").time.tolist()] == [
        20,
        40,
    ]
    assert cli("thin", "msc", "scat_202001011230.nc", "--date", "20200101T1230Z").exit_code == 0
    assert json.loads(Path("scat_202001011230.stats.json").read_text())["date"] == "202001011230"
