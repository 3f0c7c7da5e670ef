"""Settings that contradict each other, and namelists that are mistyped."""

import re

import pytest

import assimprep
from assimprep import UsageError, WindCells

DATE = "2020010112"


def run(namelist, **options):
    return assimprep.run(namelist, WindCells(), date=DATE, **options)


@pytest.fixture
def saved(tmp_path):
    def namelist(text):
        (tmp_path / "own.nml").write_text(text, "utf-8")
        return tmp_path / "own.nml"

    return namelist


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("&retrieval ku_hh_model = 'hh' /", "name both ku_vv_model and ku_hh_model"),
        ("&screening prefer = 'fine', 'coarse' /", "it cannot be both"),
        ("&screening reject_flags = 'any', 'rain' /", "'any' cannot be part of a list"),
        ("&screening checks = 'absent' /", "no installed package adds 'absent'"),
        ("&quality mle_coefficients = 1, 2, 3 /", "it takes 18 numbers"),
        ("&instrument name = 'ascat', error_preset = 'ascat-b-26' /", "there is no such preset"),
        ("&adaptive first_cycle = 'today' /", "'today' is not a date"),
        ("&adaptive directory = 'bias/%Y' /", "use no date field"),
        ("&adaptive first_cycle = '1969123118' /", "not between 1970 and 2199"),
        ("&adaptive first_cycle = '2020-01-01T12:00:30' /", "on a whole minute"),
        ("&adaptive first_cycle = '2020-01-01T12:00:61' /", "second must be in 0..60"),
        ("&background use_spread = T /", "set files too"),
        ("&fields u = 'a', v = 'b', speed = 'c', direction = 'd' /", "but not all four"),
        ("&analysis scale_errors = 0, scale_lengths = 300 /", "at least one must be above 0"),
        ("&thinning order = 'time', 'time' /", "it names something twice"),
        ("&thinning min_interval = 30 /", "it needs method = 'distance'"),
        ("&output ioda_satellites = 'metop-x' /", "'metop-x' is no known satellite"),
        ("&thinning step = 15 grid regular /", "it takes one value, not 15 grid regular"),
        ("&thinning grid = ‘regular’ /", "has typographic quotes"),
        ("&fields u = u:10, v = 'v:10' /", "u:10 is unquoted: write 'u:10'"),
        ("&thinning step(1) = 15 /", "it is not a list"),
        ("&background nis_levels(2) = 15 /", "repeats a value or leaves a gap"),
        ("& thinning step = 15 /", "remove the space in '& thinning'"),
        ("&thinning 15 /", "expected 'key = value' in &thinning, not 15"),
        ("a shopping list", "there is no group"),
    ],
)
def test_wrong_namelist_is_refused_with_its_cause(text, cause, saved):
    with pytest.raises(UsageError, match=re.escape(cause)):
        run(saved(text))


@pytest.mark.parametrize(
    ("overrides", "cause"),
    [
        ("instrument.name=ascat", "name the instrument as in"),
        ({"thinning.step": 15j}, "or a list, not a complex"),
    ],
)
def test_wrong_override_is_refused_with_its_cause(overrides, cause):
    with pytest.raises(UsageError, match=cause):
        run({}, overrides=overrides)


def test_namelist_of_comments_alone_is_warned_of(saved, caplog):
    run(saved("! &thinning step = 30 /\n"))
    assert "sets nothing, so the defaults are in force" in caplog.text


def test_stray_end_is_passed_over(saved, cli):
    said = cli("check", saved("&cycle half_window = 90 /\n&end\n&thinning step = 30 /\n"))
    assert re.search(r"(?s)half_window = 90\b.*step = 30\b", said.stdout)


def test_broken_compressed_namelist_is_a_wrong_call(tmp_path):
    (tmp_path / "own.nml").write_bytes(b"\x1f\x8b\x08" + bytes(9))
    with pytest.raises(UsageError, match=r"own\.nml: it is a broken"):
        run(tmp_path / "own.nml")


def test_dotted_keys_of_one_group_all_count():
    cells = WindCells.from_winds("2020-01-01T12", [0], [0], u=8, v=0, satellite="metop-b")
    dotted = {"instrument.ascat.speed_correction": 1, "instrument.ascat.obs_error": 3}
    found = assimprep.run("msc", cells, date=DATE, overrides=dotted).cells
    assert (found.speed[0], found.obs_error[0]) == (9, 3)
