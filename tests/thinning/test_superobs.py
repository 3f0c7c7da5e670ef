import numpy as np
import pytest

import assimprep
from assimprep.thinning.boxes import Averager
from tests.support import bufr
from tests.support.cells import assert_same_cells, counts, run_messages, selected
from tests.support.model import wind

SUPEROB = "thinning.method=superob"
BOX = bufr.ascat(
    bufr.ascat_cell(8.2, 270, model=(7, 270), latitude=0.2, longitude=0.4, minute=0),
    bufr.ascat_cell(10.2, 270, model=(8, 270), latitude=0.6, longitude=0.4, minute=2),
    bufr.ascat_cell(5.2, 270, latitude=0.4, longitude=0.4, minute=4, satelliteIdentifier=4),
)


def test_by_hand(tmp_path):
    cells, statistics = run_messages(tmp_path, BOX, overrides=SUPEROB)
    assert counts(statistics) == {"thinned": 1, "superobbed": 2, "selected": 1}
    one = selected(cells)
    found = one.latitude, one.longitude, one.u, one.v, one.superob_count, one.obs_error
    np.testing.assert_allclose(np.ravel(found), [0.4, 0.4, 9, 0, 2, 1.7 * 0.75**0.5], atol=1e-9)
    assert str(one.time[0]) == "2020-01-01T12:01:00"
    assert statistics["o_minus_b"]["selected"]["u"]["mean"] == 1.5
    assert statistics["o_minus_b"]["checked"]["count"] == 3


def test_departure_is_added_to_the_model_at_the_centroid(tmp_path):
    # The model has a kink at the equator: 8 m/s there, falling by 1 m/s a degree each way.
    model = bufr.saved(tmp_path / "model", wind(lambda north, _: 8 - np.abs(north).clip(0, 10)))
    pair = [bufr.ascat_cell(8.2, 270, latitude=north) for north in (-2, 2)]
    overrides = [SUPEROB, f"background.files={model}", "thinning.resolution=6667"]
    one = selected(run_messages(tmp_path, bufr.ascat(*pair), overrides=overrides).cells)
    assert (one.u_background[0], one.u[0]) == pytest.approx((8, 10), abs=1e-4)


def test_box_with_too_few_cells(tmp_path):
    _, statistics = run_messages(tmp_path, BOX, overrides=[SUPEROB, "thinning.superob_min_count=3"])
    assert counts(statistics) == {"thinned": 3}


def test_one_flow_over_the_pole_keeps_its_speed():
    east = np.array([-30.0, 30.0])
    mean = Averager(np.zeros(2, int), np.full(2, 89.9), east)
    u, v = mean.of_wind(10 * np.sin(np.radians(east)), 10 * np.cos(np.radians(east)))
    assert (u[0], v[0]) == pytest.approx((0, 10), abs=1e-3)


def test_result_is_processed_again_from_its_cells_or_not_at_all(tmp_path):
    first = run_messages(tmp_path, BOX, overrides=[SUPEROB, "output.keep=all"], output_dir=tmp_path)
    options = {"date": bufr.DATE, "overrides": SUPEROB}
    again = assimprep.run("msc", tmp_path / "*.nc", **options, output_dir=tmp_path)
    assert_same_cells(again.cells, first.cells)
    with pytest.raises(assimprep.UsageError, match="superobs without their cells"):
        assimprep.run("msc", tmp_path / "*.nc", **options)
