"""PREPBUFR, read by pybufrkit with the tables that the file carries."""

import json
import sys
from datetime import datetime

import numpy as np
import pytest
from numpy.testing import assert_allclose

import assimprep
from assimprep.cells import Corrected
from assimprep.formats.exports.delivery import Delivery
from assimprep.formats.exports.registry import write_file
from tests.support.exports import DATE, output_of, plain, written

# pybufrkit keeps a file's tables for all later files, so it gets a process of its own. It is
# slow, so it lists only the two messages of tables and two of reports.
LISTING = """
import json, sys
from itertools import islice
from pybufrkit.decoder import Decoder, generate_bufr_message

def listed(message):
    data = message.template_data.value
    pairs = zip(data.decoded_descriptors_all_subsets, data.decoded_values_all_subsets)
    header = {each.name: each.value for section in message.sections for each in section}
    return {
        "category": header["data_category"],
        "date": [header[each] for each in ("month", "day", "hour", "minute")],
        "length": header["length"],
        "note": header.get("local_bits"),
        "subsets": [[(x.id, getattr(x, "name", ""), y) for x, y in zip(*each)] for each in pairs],
    }

files = [open(path, "rb").read() for path in sys.argv[1:]]
found = [[*map(listed, islice(generate_bufr_message(Decoder(), x), 4))] for x in files]
print(json.dumps(found, default=lambda text: text.decode()))
"""
HOUR = 3600


def decoded(*paths):
    return json.loads(output_of(sys.executable, "-c", LISTING, *paths))


def columns(messages):
    """Return each element's values in all reports, by its mnemonic and descriptor."""
    reports = [row for each in messages if each["category"] == 121 for row in each["subsets"]]
    return {
        (name.split()[0], descriptor): [report[at][2] for report in reports]
        for at, (descriptor, name, _) in enumerate(reports[0])
    }


def values(messages):
    return {name: column for (name, _), column in columns(messages).items()}


def test_real_winds_are_those_of_the_file_that_nceps_readers_took(data, netcdf_orbits, tmp_path):
    overrides = "output.formats=prepbufr"
    assimprep.run("msc", netcdf_orbits, date=2015070212, overrides=overrides, output_dir=tmp_path)
    ours, theirs = decoded(tmp_path / "scat_2015070212.prepbufr", data / "ncep/accepted.prepbufr")
    assert list(columns(ours)) == list(columns(theirs))
    assert max(each["length"] for each in ours) <= 10_000
    assert [each["date"] for each in ours[:3]] == [[0] * 4, [0] * 4, [7, 2, 12, 0]]
    ours, theirs = values(ours), values(theirs)
    names = ours.pop("SID")
    assert len(set(names)) == len(names) >= 500
    for name, column in ours.items():
        tolerance = 0.011 if name in ("UOB", "VOB") else 2e-5
        assert_allclose(column[:500], theirs[name], atol=tolerance)


@pytest.fixture(scope="module")
def odd(tmp_path_factory):
    """Cells at the limits of each element, for a cycle at half past the hour."""
    cells = plain(
        [150, 150, 0, 5, 5],
        [90, 180, 0, 0, 0],
        [-16 * HOUR, -1, 1, 16 * HOUR, -17 * HOUR],
        latitude=[-90, 90, 0, 0, 0],
        longitude=[-180, -1e-9, 179.99999, -0.00001, 0],
        satellite=[3, -1, 1022, 5000, 3],
        obs_error=[1e-4, np.nan, 50, 0, 1],
        corrected=[0, 0, 0, Corrected.LOWERED, 0],
    )
    path = tmp_path_factory.mktemp("odd") / "winds"
    left_out = write_file(Delivery(cells, datetime(2020, 1, 1, 0, 30)), path, "prepbufr")
    return decoded(path)[0], left_out


def test_extreme_winds_and_places_are_not_missing(odd):
    found = values(odd[0])
    assert_allclose([found["UOB"], found["VOB"]], [[-150, 0, 0, 0], [0, 150, 0, -5]])
    assert_allclose([found["XOB"], found["YOB"]], [[180, 0, 179.99999, 359.99999], [-90, 90, 0, 0]])


def test_unknown_satellites_and_errors_are_missing(odd):
    found = values(odd[0])
    assert found["SAID"] == [3, None, 1022, None]
    assert found["WOE"] == [0.01, None, 50, None]


def test_times_count_from_the_whole_hour_and_survive_truncation(odd):
    messages, left_out = odd
    assert messages[2]["date"] == [1, 1, 0, 0]
    assert [int(each * HOUR) for each in values(messages)["DHR"]] == [-16 * HOUR, -1, 1, 16 * HOUR]
    assert left_out == {"over 16 hours from the analysis time": 1}


def test_only_corrected_winds_carry_our_note(odd):
    notes = [(len(each["subsets"]), bool(each["note"])) for each in odd[0][2:]]
    assert notes == [(3, False), (1, True)]


def test_winds_without_errors_are_warned_of(tmp_path, caplog):
    written(tmp_path, "prepbufr", plain(obs_error=[1.5, np.nan, 1e3]))
    assert "has no error for 2 winds" in caplog.text


def test_empty_cycle_has_the_sequences_that_gsi_and_met_look_for(tmp_path):
    [(tables, end)] = decoded(assimprep.write(plain()[:0], tmp_path / "a.prepbufr", date=DATE))
    titles = {value.split()[0] for code, _, value in tables["subsets"][0] if code == 205064}
    assert titles == {"ASCATW", "VIRTMP", "GLERL", *(f"{each}__EVENT" for each in "PQTZ")}
    assert (end["category"], end["subsets"]) == (11, [])
