"""Files that NCEP's library wrote. The answers are those of shared/data/README.md."""

import os
import random

import numpy as np
import pytest

import assimprep
from assimprep import Flag
from assimprep.formats.winds.bufr.messages import find_messages
from assimprep.formats.winds.bufr.ncep_tables import holds_tables
from assimprep.formats.winds.reading import read_files
from tests.support import bufr

COPIES = int(os.environ.get("FUZZ_COPIES", "200"))
ANSWERS = {"ascatw": (39_148, 8.1768), "ascatt": (2000, 8.9539), "oscatw": (2000, 8.9539)}


@pytest.fixture
def messages(data):
    def of(name):
        path = next((data / "ncep").glob(f"*{name}*"))
        return find_messages(path.read_bytes())[0]

    return of


def joined(messages):
    return b"".join(each.content for each in messages)


@pytest.mark.parametrize("name", ANSWERS)
def test_dumps(data, name):
    cells = assimprep.read(data / f"ncep/made.gdas.t12z.{name}.tm00.bufr_d", strict=True)
    assert (len(cells), round(cells.speed.mean(), 4)) == ANSWERS[name]
    first = cells.speed[0], cells.direction[0], cells.latitude[0], cells.longitude[0]
    np.testing.assert_allclose(first, [4.7, 225, 4.18, 157.8], rtol=0.01)
    assert str(cells.time[0]) == "2015-07-02T10:24:00"


@pytest.mark.parametrize("order", ["big", "little"])
def test_joined_dumps_with_record_markers(messages, tmp_path, order):
    """The two ASCAT dumps give one descriptor two meanings."""
    parts = [each.content for name in ANSWERS for each in messages(name)]
    marked = ((mark := len(each).to_bytes(4, order)) + each + mark for each in parts)
    cells = assimprep.read(bufr.saved(tmp_path / "all", *marked, bufr.ascat()), strict=True)
    means = [round(each.mean(), 4) for each in np.split(cells.speed, [39_148, 41_148, 43_148])]
    assert means == [8.1768, 8.9539, 8.9539, 8]


def test_prepbufr_holds_the_winds_that_msc_selects(data, netcdf_orbits):
    cells = assimprep.read(data / "ncep/accepted.prepbufr", strict=True)
    ours = assimprep.run("msc", netcdf_orbits, date=2015070212).cells
    ours = ours[ours.status == assimprep.Status.SELECTED]
    for name, step in {"latitude": 1e-4, "longitude": 1e-4, "u": 0.006, "v": 0.006}.items():
        np.testing.assert_allclose(*(np.sort(getattr(x, name)) for x in (cells, ours)), atol=step)
    assert np.sort(cells.time).tolist() == np.sort(ours.time).tolist()


def test_our_prepbufr_is_not_corrected_twice_and_may_be_empty(tmp_path):
    cells = assimprep.run("msc", bufr.saved(tmp_path / "in", bufr.ascat()), date=bufr.DATE).cells
    for count in 1, 0:
        assimprep.write(cells[:count], tmp_path / "out", format="prepbufr", date=bufr.DATE)
        again, statistics = assimprep.run("msc", tmp_path / "out", date=bufr.DATE)
        assert again.speed.tolist() == [7.8][:count]
        assert [each["kind"] for each in statistics["faults"]] == ["missing_background"][:count]


def test_other_observations_are_passed_over(messages, tmp_path):
    winds = joined(messages("accepted"))
    others = winds.replace(b"ASCATW", b"SFCSHP")
    assert len(assimprep.read(bufr.saved(tmp_path / "in", others, winds), strict=True)) == 4849
    with pytest.raises(assimprep.InputError, match="another kind of observation"):
        assimprep.read(bufr.saved(tmp_path / "in", others))


@pytest.mark.parametrize("name", ["ascatw", "accepted"])
def test_damaged_table_gives_no_wrong_wind(messages, tmp_path, name):
    tables = joined(filter(holds_tables, messages(name)))
    data = next(each.content for each in messages(name) if not holds_tables(each) and each.subsets)
    sound = assimprep.read(bufr.saved(tmp_path / "sound", tables, data))
    digits, chance = [at for at, x in enumerate(tables) if x in b"0123456789+-"], random.Random(0)
    refused = 0
    for at in chance.sample(digits, min(COPIES // 4, len(digits))):
        damaged = tables[:at] + bytes([chance.choice(b"0123456789-")]) + tables[at + 1 :]
        cells, [record], *_ = read_files([bufr.saved(tmp_path / "in", damaged, data)])
        refused += bool(record.skipped or record.total_loss())
        for column in (
            ()
            if record.skipped or record.total_loss()
            else ("u", "v", "latitude", "longitude", "time")
        ):
            np.testing.assert_array_equal(getattr(cells, column), getattr(sound, column))
    assert refused


def test_nesdis_sequence_has_flags_of_its_own(tmp_path):
    plain = {key: x for key, x in bufr.ku_cell().items() if "Quality" not in key}
    cells = [plain | {"windVectorQualityFlag": word} for word in (12, 12 + 2, 2**11, 2**7)]
    message = bufr.message(312029, cells, bufrHeaderCentre=160, masterTablesVersionNumber=40)
    found = assimprep.read(bufr.saved(tmp_path / "in", message), strict=True)
    assert found.quality_flag.tolist() == [0, Flag.RAIN, Flag.LAND, Flag.ICE]
    assert found.speed.tolist() == [8] * 4


def test_winds_without_a_choice_are_not_taken_for_land(cli, data):
    said = cli("inspect", data / "feeds" / "nesdis_312029.bufr").stdout
    assert ("lacks its selected solution" in said, "all land" in said) == (True, False)


def test_a_dump_with_a_model_wind_does_not_hide_one_without(data):
    [fault] = assimprep.run("msc", data.glob("ncep/*ascat?.*"), date=2015070212).statistics[
        "faults"
    ]
    assert (fault["kind"], "ascatw" in fault["message"]) == ("missing_background", True)
    assert "ascatt" not in fault["message"]
