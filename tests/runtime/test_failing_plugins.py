"""Plug-ins that load, and then go wrong or get in each other's way."""

import sys

import pytest

import assimprep
from assimprep import AssimprepError, WindCells
from assimprep.runtime import plugins

CELL = WindCells.from_winds("2020-01-01T12", [0], [0], u=8, v=0)
MODULE = """\
import assimprep
suffix = ".txt"
def check(cells): raise KeyError("rain")
def write(delivery, path): raise assimprep.UsageError("too few winds")
"""
POINTS = {
    "first": "[assimprep.checks]\nbad = faulty:check\ntwice = faulty:check\n"
    "[assimprep.writers]\none = faulty\ntwo = faulty\n",
    "second": "[assimprep.checks]\ntwice = faulty:write\n",
}


@pytest.fixture(autouse=True)
def _installed(tmp_path, monkeypatch):
    (tmp_path / "faulty.py").write_text(MODULE)
    for package, points in POINTS.items():
        (about := tmp_path / f"{package}-1.dist-info").mkdir()
        (about / "METADATA").write_text(f"Name: {package}\nVersion: 1\n")
        (about / "entry_points.txt").write_text(points)
    monkeypatch.syspath_prepend(tmp_path)
    plugins._installed.cache_clear()
    yield
    plugins._installed.cache_clear()
    sys.modules.pop("faulty", None)


@pytest.mark.parametrize(
    ("setting", "cause"),
    [
        ("screening.checks=bad", r"from first\) failed: KeyError"),
        ("screening.checks=twice", "is there twice: uninstall one"),
        ("output.formats=one", "refuses: too few winds"),
        ("output.formats=one,two", r"would both write the file \*\.txt"),
    ],
)
def test_plugin_is_blamed_by_name(setting, cause, tmp_path):
    with pytest.raises(AssimprepError, match=cause):
        assimprep.run({}, CELL, date="2020010112", overrides=setting, output_dir=tmp_path / "out")
