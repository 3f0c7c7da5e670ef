"""A window that is not symmetric, a region, and a margin."""

import json
from pathlib import Path

import pytest

import assimprep
from tests.support import bufr
from tests.support.model import GLOBAL, wind


def statuses(settings, time="2020-01-01T12", latitude=0, longitude=0, **more):
    cells = assimprep.WindCells.from_winds(
        time, latitude, longitude, u=8, v=0, u_background=8, v_background=0
    )
    found = assimprep.run(
        settings, cells.replace(row=range(len(cells))), date=bufr.DATE, **more
    ).cells
    return [assimprep.Status(each).label for each in found.status[found.row.argsort()]]


def test_window_before_and_after():
    times = [f"2020-01-01T{each}" for each in ("09:59", "10:00", "12:30", "12:31")]
    found = statuses({"cycle": {"before": 120, "after": 30}}, times, [0] * 4, [0] * 4)
    assert found == ["outside_window", "selected", "selected", "outside_window"]
    with pytest.raises(assimprep.UsageError, match="empty"):
        statuses({"cycle": {"before": 0, "after": 0}})


def test_region_across_the_date_line():
    region = {"south": -10, "north": 10, "west": 170, "east": -170}
    found = statuses({"region": region}, latitude=[0, 0, 11, 0], longitude=[175, -170, 180, 0])
    assert found == ["selected", "selected", "outside_region", "outside_region"]


def test_region_counts_alike_when_cells_are_let_go(cli):
    windless = bufr.ascat_cell(latitude=50, indexOfSelectedWindVector=None)
    bufr.saved(Path("in"), bufr.ascat(bufr.ascat_cell(), windless, bufr.ascat_cell(latitude=60)))
    for keep in "all", "selected":
        cli(
            "run",
            "msc",
            "in",
            "--date",
            bufr.DATE,
            "--set",
            "region.north=40",
            "--set",
            f"output.keep={keep}",
        )
        status = json.loads(Path(f"scat_{bufr.DATE}.stats.json").read_text())["status"]
        assert (status["outside_region"], status["selected"]) == (2, 1)


def test_margin_inside_the_models_boundary(tmp_path):
    ends = {"latitudeOfFirstGridPointInDegrees": 20, "latitudeOfLastGridPointInDegrees": -20}
    grid = GLOBAL | ends | {"Ni": 9, "Nj": 9, "longitudeOfLastGridPointInDegrees": 40}
    model = bufr.saved(tmp_path / "model", wind(grid=grid))
    places = {
        "latitude": [18.1, 18.3, 0, 0, 21],
        "longitude": [10, 20, 1.7, 38.1, 20],
    }  # 1.8° is 200 km
    found = statuses({"background.margin": 200}, background=model, **places)
    assert found == ["selected", "near_boundary", "near_boundary", "selected", "no_background"]
