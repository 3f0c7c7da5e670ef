"""Counts and winds from shared/data/README.md, which were computed apart from this code."""

import csv
import random

import numpy as np
import pytest

import assimprep
from assimprep.formats.winds.bufr.messages import find_messages
from tests.support.cells import assert_same_cells, counts, selected


@pytest.mark.parametrize("orbits", ["netcdf_orbits", "transcoded_orbits"])
def test_counts_of_the_2015_orbits(orbits, request):
    _, statistics = assimprep.run("msc", request.getfixturevalue(orbits), date="2015070212")
    status = counts(statistics)
    assert statistics["cells"] == sum(status.values()) == 137_088
    assert status.pop("selected") == pytest.approx(4849, rel=0.003)
    del status["thinned"]
    assert status == {
        "outside_window": 12_096,
        "no_solution": 55_220,
        "flagged": 8_640,
        "low_speed": 3_288,
        "background_check": 69 + 22,
    }
    assert statistics["nis_levels"] == [57_489, 264, 69, 22]


def test_netcdf_and_bufr_give_the_same_winds(netcdf_orbits, transcoded_orbits):
    first, second = assimprep.read(netcdf_orbits), assimprep.read(transcoded_orbits)
    np.testing.assert_array_equal(first.time, second.time)
    np.testing.assert_array_equal(first.quality_flag, second.quality_flag)
    np.testing.assert_allclose([first.u, first.v], [second.u, second.v], atol=1e-6)


def test_counts_of_the_quikscat_orbit(quikscat):
    cells, statistics = assimprep.run("msc", quikscat, date="2007110112")
    expected = {"bad_cell": 68_111, "flagged": 16_757, "low_speed": 2_761, "duplicate": 5_789}
    assert statistics["cells"] == 131_024
    assert counts(statistics).items() >= expected.items()
    checked = cells[cells.nis_level >= 0]
    assert len(checked) == 37_606
    assert checked.speed.mean() == pytest.approx(8.5882, abs=5e-5)


def test_winds_of_a_real_message(asel):
    cells = assimprep.read(asel)
    winds = cells[cells.selected >= 0]
    assert (len(cells), len(winds)) == (336, 15)
    assert winds.speed_ambiguity[0].tolist() == [5.97, 6.29]
    assert winds.direction_ambiguity[0].tolist() == [93.6, 281.6]
    # The logarithm is stored to 0.001, so each probability is good to 0.115 %.
    np.testing.assert_allclose(winds.probability.sum(axis=1), 1, atol=0.00115)
    statistics = assimprep.run("msc", asel, date="2012110200").statistics
    assert (statistics["status"]["no_solution"], sum(statistics["nis_levels"])) == (321, 15)


def test_midas_namelist_keeps_the_cells_that_midas_keeps(data, netcdf_orbits):
    with (data / "expected" / "midas_thinning_2015070212.csv").open() as file:
        rows = csv.DictReader(line for line in file if not line.startswith("#"))
        theirs = {(row["time"].rstrip("Z"), int(row["cell"])) for row in rows}
    kept = selected(assimprep.run("midas", netcdf_orbits, date="2015070212").cells)
    ours = set(zip(kept.time.astype(str).tolist(), kept.cell.tolist(), strict=True))
    assert len(ours & theirs) >= 0.99 * max(len(theirs), len(ours))


def test_order_of_messages_and_repeated_files_change_nothing(quikscat, tmp_path):
    messages = [each.content for path in quikscat for each in find_messages(path.read_bytes())[0]]
    random.Random(0).shuffle(messages)
    (tmp_path / "a").write_bytes(b"".join(messages[::2]))
    (tmp_path / "b").write_bytes(b"".join(messages[1::2]))

    def run(files, workers):
        return assimprep.run("msc", files, date="2007110112", workers=workers)

    plain, shuffled = run(quikscat, 1), run([tmp_path / "b", tmp_path / "a"], 3)
    assert_same_cells(plain.cells, shuffled.cells)
    assert plain.statistics["satellites"] == shuffled.statistics["satellites"]
    assert_same_cells(selected(plain.cells), selected(run(quikscat * 2, 2).cells))


def test_every_real_file_is_read(data):
    files = [*data.glob("bufr/*"), *data.glob("netcdf/*")]
    assert len(files) == 8
    for path in files:
        cells = assimprep.read(path, strict=True)
        assert set(cells.satellite) <= {3, 4, 5}, path
        assert (np.abs(cells.latitude) <= 90).any(), path


@pytest.mark.parametrize("name", ["alws_139", "aseh_139", "asca_139"])
def test_file_without_winds_gives_an_empty_result_and_says_why(name, data, cli):
    path = data / "bufr" / f"{name}.bufr"
    date = f"{assimprep.read(path).time[0].item():%Y%m%d%H}"
    done = cli("run", "msc", path, "--date", date)
    assert done.exit_code == 0
    assert "no cell has a wind" in done.stderr
    assert len(assimprep.read(f"scat_{date}.nc", strict=True)) == 0
