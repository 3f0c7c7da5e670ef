"""What needs an extra says how to install it."""

import sys

import pytest

from assimprep import InputError, WindCells, read_buoys


def test_pandas_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "pandas", None)
    with pytest.raises(ModuleNotFoundError, match=r"this needs pandas: .*pip install"):
        WindCells().to_pandas()


def test_udunits_is_named_for_a_rare_unit(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "cf_units", None)
    (path := tmp_path / "b.csv").write_text("time,u (yd/h),v (yd/h)\n2024-01-15 12:00,5,1\n")
    with pytest.raises(InputError, match="pip install cf-units"):
        read_buoys(path, (0, 0), 4)


@pytest.mark.parametrize(
    "call",
    [
        ["check", "msc", "--set", "output.report=T"],
        ["report", "in.nc", "--output", "page.html"],
        ["calibrate", "errors", "in.nc", "--plot", "errors.png"],
    ],
    ids=lambda call: call[0],
)
def test_figures_name_their_extra_before_any_work(call, cli, monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib", None)
    said = cli(*call)
    assert (said.exit_code, "[plot]" in said.stderr) == (2, True), said.stderr
