"""A run that lets cells go must count what one that holds them all, from ecCodes, counts."""

import pytest

from assimprep.config.loading import settings_for_call
from assimprep.cycle.processing import process
from assimprep.cycle.reading import read_inputs
from assimprep.runtime import limits
from tests.support import bufr


def both_ways(files, date, *overrides):
    settings = settings_for_call("msc", overrides, map(str, files), date)
    return [
        process(read_inputs(settings, 1, drop_rejected=drop_rejected), settings)
        for drop_rejected in (False, True)
    ]


@pytest.mark.parametrize(
    ("pattern", "date", "held"),
    [
        ("bufr-transcoded/ascat_*", "2015070212", 137_088 - 12_096 - 55_220),
        ("netcdf/ascat_20150702_*", "2015070212", 137_088 - 12_096 - 55_220),
        ("bufr-transcoded/quikscat_*_a.bufr", "2007110212", 0),
        ("bufr/as*", "2012110112", 0),
    ],
)
def test_statistics_are_those_of_all_cells(data, pattern, date, held):
    whole, drop_rejected = both_ways(data.glob(pattern), date)
    assert drop_rejected.statistics == whole.statistics
    assert len(drop_rejected.cells) == held


def test_keep_all_holds_every_cell(asel):
    assert len(both_ways([asel], "2012110112", "output.keep=all")[1].cells) == 336


def test_cells_of_other_days_do_not_count_towards_the_limit(asel, tmp_path, monkeypatch):
    (tmp_path / "now.bufr").write_bytes(bufr.ascat())
    monkeypatch.setattr(limits, "CELLS", 400)
    settings = settings_for_call(
        "msc", [], map(str, [asel] * 3 + [tmp_path / "now.bufr"]), bufr.DATE
    )
    status = process(read_inputs(settings, drop_rejected=True), settings).statistics["status"]
    assert (status["outside_window"], status["selected"]) == (3 * 336, 1)
