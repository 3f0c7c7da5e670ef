"""The 3D-Var tutorial on the real GFS fields. test_docs.py runs it on the simulated low."""

import re
from contextlib import chdir, redirect_stdout
from io import StringIO

import numpy as np
import pytest

from tests.test_docs import ROOT, blocks

PAGE = ROOT / "docs/tutorial/3d-var.md"
SET_UP, SWATHS, ANALYSES, *_ = blocks(PAGE, "python")
OCEANS = {
    "North Pacific": (30, 50, 160, 210),
    "North Atlantic": (35, 55, 310, 345),
    "South Indian": (-55, -35, 60, 110),
    "South Pacific": (-60, -40, 190, 240),
    "South Atlantic": (-55, -35, 325, 359),
}


def printed(code, names):
    with redirect_stdout(StringIO()) as text:
        exec(code, names)
    return text.getvalue()


def numbers(text):
    return [float(each) for each in re.findall(r"\d+\.?\d*", text)]


@pytest.fixture(scope="module")
def page(data):
    with chdir(data.parent):
        printed(SET_UP, names := {})
    assert len(names["files"]) == 2
    return names


def test_the_low_moves_and_the_ambiguities_resolve_as_the_page_shows(page):
    [shown] = blocks(PAGE, "text")
    assert printed(SWATHS + ANALYSES, dict(page)) == shown


@pytest.mark.parametrize("ocean", OCEANS)
@pytest.mark.slow
def test_winds_lower_the_pressures_error(page, ocean):
    south, north, west, east = bounds = OCEANS[ocean]
    box = {"latitude": np.r_[south:north:0.5], "longitude": np.r_[west:east:0.5]}
    truth, background = (each.sel(box) for each in page["fields"])
    names = page | dict(zip(["south", "north", "west", "east"], bounds, strict=True))
    names |= {"truth": truth, "background": background}
    ratios = []
    for swaths in SWATHS, SWATHS.replace("% 12 < 8", "% 12 < 12"):
        printed(swaths + ANALYSES, names)
        before, *after = (float((each - truth).prmsl.std()) for each in names["states"].values())
        ratios += [each / before for each in after]
    assert ratios[-1] <= (0.85 if ocean == "South Atlantic" else 0.8)
    [row] = re.findall(rf"^\| {ocean} (.*)", PAGE.read_text(), re.MULTILINE)
    assert numbers(row) == pytest.approx(ratios, abs=0.006)
