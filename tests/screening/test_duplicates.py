"""Two products of one satellite. They are simulated: straight swaths along the equator."""

import numpy as np
import pytest
from click.testing import CliRunner

import assimprep
from assimprep import Status, WindCells
from assimprep.cells import concatenate
from assimprep.cli import main
from assimprep.config.loading import load_settings
from assimprep.cycle.processing import process
from assimprep.formats.winds.records import InputRecord, Inputs
from assimprep.screening import duplicates
from tests.support import bufr

START = np.datetime64("2021-06-14T12:00:00")


def swath(speed, size=25, first=0, last=1000, **columns):
    """Cells from ``first`` to ``last`` km along the track, over 100 km across it."""
    along, across = np.mgrid[first + size / 2 : last : size, size / 2 : 100 : size]
    time = START + (along / 6.7).astype("m8[s]")
    given = {"satellite": "metop-b", "cell": np.ceil(across / size), "cell_size": size * 1000}
    model = {"u_background": speed, "v_background": 0}
    return WindCells.from_winds(
        time, across / 111.2, along / 111.2, u=speed, v=0, **model, **given | columns
    )


def survivors(*files, **screening):
    """Count the winds that reach thinning, by their speed, in either order of the files."""
    settings = {"cycle.date": 2021061412, "instrument.speed_correction": 0, "screening": screening}
    answers = []
    for tables in files, files[::-1]:
        records = [InputRecord("file", "made", 0, len(each), 0, [], {}) for each in tables]
        cells = concatenate(each.replace(_source=at) for at, each in enumerate(tables))
        outcome = process(
            Inputs(cells, records, None, ["file"] * len(tables)), load_settings(settings)
        )
        kept = outcome.cells.speed[np.isin(outcome.cells.status, [Status.SELECTED, Status.THINNED])]
        answers.append(dict(zip(*np.unique(kept.round(), return_counts=True), strict=True)))
    assert answers[0] == answers[1]
    return answers[0], outcome.statistics


@pytest.mark.parametrize("speed", [7, 9])
def test_operational_stream_wins_unless_the_test_is_preferred(speed):
    files = swath(8), swath(speed, test_stream=1)
    kept, statistics = survivors(*files)
    assert kept == {8: 160}
    assert "the operational 25 km product is used, and 160 winds" in statistics["products"][0]
    assert survivors(*files, prefer="test")[0] == {speed: 160}


def test_test_stream_does_not_bring_back_what_the_operational_one_flagged():
    assert survivors(swath(8, quality_flag=1 << 17), swath(9, test_stream=1))[0] == {}


def test_lone_test_stream_is_used_and_named():
    kept, statistics = survivors(swath(9, test_stream=1))
    assert (kept, statistics["products"]) == (
        {9: 160},
        ["Metop-B: winds of a test stream are used"],
    )


def test_one_cell_size_is_used():
    files = swath(8), swath(9, size=12.5)
    assert survivors(*files)[0] == {8: 160}
    assert survivors(*files, prefer="fine")[0] == {9: 640}


def test_other_product_fills_what_the_preferred_lacks():
    kept, _ = survivors(swath(8, last=500), swath(9, size=12.5))
    assert kept[8] == 80
    assert kept[9] == 320 - 5 * 8  # but for the five rows within 75 km of the last coarse one


@pytest.mark.parametrize("columns", [{"first": 212}, {"first": 200, "cell": 0}])
def test_regional_copy_on_another_grid_or_numbering(columns):
    files = swath(8), swath(9, last=600, **columns)
    assert survivors(*files)[0] == {8: 160}
    assert survivors(*files, prefer="regional")[0][9] == len(files[1])


def test_pieces_of_one_product_and_other_satellites_are_no_copies():
    whole = swath(8)
    left, right = whole[whole.cell <= 2], whole[whole.cell > 2]
    kept, statistics = survivors(left, right, swath(9, satellite="metop-c"))
    assert (kept, "products" in statistics) == ({8: 160, 9: 160}, False)


def test_four_beams_says_when_it_cannot_act():
    _, statistics = survivors(swath(8, satellite="hy-2b"), four_beams=True)
    assert [fault["kind"] for fault in statistics["faults"]] == ["idle_check"]
    counted = swath(8, satellite="hy-2b", measurement_count=4)
    assert survivors(counted, four_beams=True)[1]["faults"] == []


def test_copy_whose_positions_are_rounded():
    whole, part = swath(8), swath(9, last=600)
    moved = part.replace(longitude=np.where(part.cell > 1, part.longitude.round(3), part.longitude))
    assert sum(survivors(whole, moved)[0].values()) == 160


def test_copy_with_row_numbers_and_no_cell_numbers():
    numbers = {"orbit": 7, "row": np.arange(40)[:, None]}
    assert survivors(swath(8, **numbers), swath(9, cell=0, **numbers))[0] == {8: 160}


def test_file_that_came_many_times_is_compared_once(monkeypatch):
    compared, covered = [], duplicates._covered
    monkeypatch.setattr(duplicates, "_covered", lambda *pair: compared.append(1) or covered(*pair))
    assert survivors(*[swath(8)] * 20, *[swath(9, test_stream=1)] * 20)[0] == {8: 160}
    assert len(compared) == 2  # once for each order of the files


@pytest.mark.parametrize("other", [{}, {"first": 12}, {"size": 12.5}])
@pytest.mark.parametrize("flaw", [{"quality_flag": 1 << 17}, {"model_speed": np.nan}])
def test_usable_copy_wins(other, flaw):
    good = swath(9, last=600, **other)
    kept, statistics = survivors(swath(8).replace(**flaw), good)
    assert kept == {9: len(good)}
    assert statistics["status"]["no_background"] <= 160 - 92


@pytest.mark.parametrize("moved", [0, 5])
@pytest.mark.parametrize(("change", "kept"), [({}, {9: 160}), ({"quality_flag": 1 << 17}, {})])
def test_latest_update_wins(change, kept, moved):
    last = swath(9, first=moved, last=1000 + moved, update_number=2, **change)
    assert survivors(swath(8), swath(7, update_number=1), last)[0] == kept


def test_granules_make_one_global_product():
    granules = [swath(8, first=start, last=start + 250) for start in range(0, 1000, 250)]
    assert survivors(*granules, swath(9, first=212, last=800))[0] == {8: 160}


def test_correction_withdraws_a_wind_by_leaving_it_out(tmp_path):
    withdrawn = bufr.ascat_cell(indexOfSelectedWindVector=None)
    path = bufr.saved(tmp_path / "in", bufr.ascat(withdrawn, updateSequenceNumber=1), bufr.ascat())
    assert (
        CliRunner()
        .invoke(main, ["run", "msc", str(path), "--date", bufr.DATE, "--output-dir", str(tmp_path)])
        .exit_code
        == 0
    )
    assert len(assimprep.read(tmp_path / f"scat_{bufr.DATE}.nc")) == 0


def test_copy_on_another_grid_in_the_same_file(tmp_path):
    def pass_from(latitude, speed):
        rows = [{"latitude": latitude + 0.225 * row, "second": 4 * row} for row in range(12)]
        return bufr.ascat(*(bufr.ascat_cell(speed, pixelSizeOnHorizontal1=25e3, **x) for x in rows))

    path = bufr.saved(tmp_path / "in", pass_from(10, (8, 8)), pass_from(10.05, (9, 9)))
    assert assimprep.run("msc", path, date=bufr.DATE).statistics["status"]["duplicate"] == 12


@pytest.mark.parametrize(
    ("name", "selected"),
    [("corrected_slow", 22), ("corrected_flag", 0), ("two_routes_one_file", 22)],
)
def test_made_feeds(data, name, selected):
    cells, statistics = assimprep.run("msc", data / f"feeds/{name}.bufr", date=2021061412)
    assert (statistics["status"]["duplicate"], statistics["status"]["selected"]) == (336, selected)
    kept = cells.uncorrected_speed[cells.status != Status.DUPLICATE, 0]
    assert kept.mean() == pytest.approx(7.0886, abs=1e-4)


def test_copy_without_seconds(tmp_path):
    rows = [bufr.ascat_cell(latitude=10 + 0.225 * row, second=4 * row) for row in range(12)]
    path = bufr.saved(
        tmp_path / "in", bufr.ascat(*(x | {"second": None} for x in rows)), bufr.ascat(*rows)
    )
    cells = assimprep.run("msc", path, date=bufr.DATE).cells
    assert np.ptp(cells.time[cells.status != Status.DUPLICATE]) == np.timedelta64(44, "s")
    assert (cells.status == Status.DUPLICATE).sum() == 12
