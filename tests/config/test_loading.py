from pathlib import Path

import f90nml
import pytest

from assimprep import UsageError
from assimprep.config.groups import treatment
from assimprep.config.loading import load_settings, parse_settings, shipped_namelists
from assimprep.config.rendering import as_namelist, reference_page
from assimprep.config.settings import Settings
from assimprep.instruments import Instrument

CLEAN = "&thinning resolution = 50, order = 'distance', 'time' /\n&background error = 1.7 /\n"


@pytest.fixture
def load(tmp_path):
    def loaded(content, *overrides):
        path = tmp_path / "my.nml"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return load_settings(path, overrides)

    return loaded


def test_values_arrive(load):
    settings = load(CLEAN)
    assert (settings.thinning.resolution, settings.background.error) == (50, 1.7)
    assert settings.thinning.order == ("distance", "time")


@pytest.mark.parametrize(
    "content",
    [
        *(CLEAN.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32")),
        ("! r\u00e9solution\n" + CLEAN).encode("cp1252"),
        CLEAN.replace("\n", "\r\n"),
        CLEAN.replace("\n", "\r"),
        CLEAN.upper(),
        CLEAN.replace("&", "\x1b[1;31m&").replace("/", "/\x1b[0m"),
        CLEAN.replace("&", "$").replace("/", "$end"),
        CLEAN.replace("/", "&END"),
        CLEAN.replace("1.7", "1.7D0").replace("50", "5.e1"),
        CLEAN.replace("order =", "order(1) ="),
        CLEAN.replace("order = 'distance',", "order(1) = 'distance', order(2) ="),
        "Tuned by R&D, who don't like winds & waves\n" + CLEAN.replace("\n", "\nand/or this\n"),
        CLEAN.replace(",", " ! it's a/b & c\n"),
        CLEAN.strip().replace("\n", " "),
    ],
    ids=range(17),
)
def test_file_saved_another_way_gives_the_same_settings(content, load):
    assert load(content) == load(CLEAN)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("&thining step = 5 /", "did you mean 'thinning'"),
        ("&thinning resolutoin = 5 /", "did you mean 'resolution'"),
        ("&thinning min_speed = 5 /", "belongs in &screening"),
        ("&thinning step = 5, step = 6 /", "repeated"),
        ("&cycle /", "repeated"),
        ("&thinning resolution = 0 /", "from 1 to 20000"),
        ("&thinning step = 1.5 /", "whole number"),
        ("&thinning resolution = nan /", "must be a number"),
        ("&thinning grid = 'reduce' /", "did you mean 'reduced'"),
        ("&background error = 1,2 /", "decimal comma"),
        ("&background nis_levels = 8,5, 14, 20 /", "decimal comma"),
        ("&input files = obs/a.bufr, timeout = 5 /", "unquoted"),
        ("&input files = /obs/a.bufr /", "unquoted"),
        ("&output directory = 2024-01-01 /", "unquoted"),
        ("&thinning step = 5\n&background error = 1 /", "'/' is missing"),
        ("&thinning step = 5", "'/' is missing"),
        ("&thinning / step = 5 /", "outside any group"),
        ("thinning step = 5 /", "ampersand"),
        ("&thinning grid = 'reduced /", "quote is not closed"),
        ("&screening reject_flags = 'lnad' /", "did you mean 'land'"),
        ("&instrument obs_error = 2 /", "needs one"),
        ("&instrument name = 'ascta' /", "did you mean 'ascat'"),
    ],
)
def test_mistake_is_named_with_file_and_line(text, cause, load):
    with pytest.raises(UsageError, match=rf"my\.nml, line 2: .*{cause}"):
        load("&cycle half_window = 90 /\n" + text)


def test_overrides_need_no_quotes(load):
    settings = load(
        CLEAN, "thinning.order=time,distance", "output.directory=/a b/c", "Thinning.STEP=5"
    )
    assert (settings.thinning.order, settings.thinning.step) == (("time", "distance"), 5)
    assert (settings.output.directory, settings.thinning.resolution) == ("/a b/c", 50)


@pytest.mark.parametrize("text", ["step=5", "thinning.step", "thinning.step=5 deltmax=1", "a.b=1"])
def test_wrong_override(text, load):
    with pytest.raises(UsageError, match="--set"):
        load(CLEAN, text)


def test_narrowest_instrument_group_wins(load):
    groups = load(
        "&instrument name='METOP-1', obs_error=1.1 /\n"
        "&instrument name='ascat', obs_error=1.2, priority=7 /\n"
        "&instrument name='all', obs_error=1.3 /"
    ).instrument
    assert treatment(groups, Instrument.ASCAT, 3)[:3] == (-0.2, 7, 1.1)
    assert treatment(groups, Instrument.ASCAT, 4)[:3] == (-0.2, 7, 1.2)
    assert treatment(groups, Instrument.HSCAT, 503)[:3] == (0.0, 2, 1.3)


def test_msc_namelist_holds_the_defaults():
    assert as_namelist(load_settings("msc")) == as_namelist(Settings())


@pytest.mark.parametrize("name", shipped_namelists())
def test_settings_in_force_are_a_namelist(name):
    settings = load_settings(name)
    text = as_namelist(settings)
    assert as_namelist(parse_settings(text, "printed")) == text
    assert f90nml.reads(text)["thinning"]["resolution"] == settings.thinning.resolution


def test_reference_page_is_current():
    page = Path(__file__).parents[2] / "docs" / "reference" / "namelist.md"
    assert page.read_text() == reference_page(), "run `make docs`"
