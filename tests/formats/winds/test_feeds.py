"""Ordinary feeds that must not be refused or lost, and producers that differ."""

from pathlib import Path

import numpy as np
import pytest

import assimprep
from assimprep import Flag
from assimprep.config.loading import load_settings
from assimprep.runtime import limits
from tests.support import bufr

NIL = b"\x01\r\r\n009\r\r\nISXX02 EHDB 141210\r\r\nNIL=\r\r\n\x03"


@pytest.mark.parametrize("name", ["base", "gts_five_nil", "no_seconds"])
@pytest.mark.parametrize("block", [1, 10_240, 32_768])
def test_made_feeds_are_whole(data, tmp_path, name, block):
    content = (data / f"feeds/{name}.bufr").read_bytes()
    path = bufr.saved(tmp_path / "in", content, bytes(-len(content) % block))
    cells, statistics = assimprep.run("msc", path, date=2021061412)
    assert (statistics["faults"], statistics["status"]["selected"]) == ([], 22)
    assert cells.uncorrected_speed[:, 0].mean() == pytest.approx(7.0886, abs=1e-4)


def test_file_of_nil_bulletins_is_empty_and_sound(tmp_path):
    paths = bufr.saved(tmp_path / "nil", NIL * 30), bufr.saved(tmp_path / "in", bufr.ascat())
    assert assimprep.run("msc", paths, date=bufr.DATE).statistics["faults"] == []
    assert assimprep.run("msc", paths[0], date=bufr.DATE).statistics["cells"] == 0


@pytest.mark.parametrize(
    ("key", "lacked"),
    [
        ("minute", "time"),
        ("longitude", "position"),
        ("crossTrackCellNumber", "cell number"),
        ("indexOfSelectedWindVector", "selected solution"),
        ("windVectorCellQuality", "quality flags"),
    ],
)
def test_defect_of_all_winds_is_named(cli, key, lacked):
    bufr.saved(Path("in"), bufr.ascat(*[bufr.ascat_cell(**{key: None})] * 3))
    for call in ["run", "msc", "in", "--date", bufr.DATE, "--strict"], ["inspect", "in"]:
        said = cli(*call)
        assert (said.exit_code, f"every wind lacks its {lacked} (3" in said.output) == (1, True)


def test_set_takes_names_with_commas():
    name = "in/%H/W_XX-EUMETSAT-Darmstadt,SURFACE+SATELLITE,METOPB+ASCAT_C_EHDB_*.bin"
    for names in [name], [name, name], ["a", name, "b/c"], ["W_*", "W_x*"], ["W_a", "b/c"]:
        assert load_settings("msc", [f"input.files={','.join(names)}"]).input.files == (*names,)


def test_too_many_cells_in_two_files_are_refused_before_decoding(cli, monkeypatch):
    monkeypatch.setattr(limits, "CELLS", 5)
    monkeypatch.setattr("assimprep.formats.winds.reading.Decoding", None)
    date = {"typicalYear": 2020, "typicalMonth": 1, "typicalDay": 1, "typicalHour": 12}
    for name in "ab":
        bufr.saved(Path(name), bufr.ascat(*[bufr.ascat_cell()] * 3, **date))
    assert (
        "b: this brings the input to 6" in cli("run", "msc", "a", "b", "--date", bufr.DATE).stderr
    )


@pytest.mark.parametrize(
    ("centre", "slow_word", "land_word"),
    [(99, None, 256), (160, None, 512), (98, 16, 256), (98, 32, 512), (160, 16, 256)],
)
def test_flags_are_numbered_as_the_producer_and_the_slow_winds_say(
    tmp_path, centre, slow_word, land_word
):
    cells = [bufr.ku_cell(seawindsWindVectorCellQuality=land_word)]
    if slow_word:
        cells.append(bufr.ku_cell((1, 1), seawindsWindVectorCellQuality=slow_word))
    path = bufr.saved(tmp_path / "in", *(bufr.ku(x, bufrHeaderCentre=centre) for x in cells))
    assert assimprep.read(path).quality_flag.tolist() == [Flag.LAND, Flag.LOW_WIND][: len(cells)]


@pytest.mark.parametrize("satellite", [281, 423])
def test_archived_ku_band_product_keeps_its_probabilities(tmp_path, satellite):
    knmi = {
        "likelihoodComputedForSolution": [-0.301, -0.699],
        "formalUncertaintyInWindDirection": [0.5, 2],
    }
    message = bufr.ku(bufr.ku_cell(satelliteIdentifier=satellite, **knmi), bufrHeaderCentre=98)
    cells = assimprep.read(bufr.saved(tmp_path / "in", message))
    np.testing.assert_allclose(
        [cells.probability, cells.residual], [[[0.5, 0.2]], [[0.5, 2]]], 1e-3
    )
    assert np.isnan(cells.mle).all()


@pytest.mark.parametrize(("centre", "land"), [(99, 1 << 15), (160, 1 << 16)])
def test_beams_of_3_12_026_follow_their_producers_rule(tmp_path, centre, land):
    beams = {"radarIncidenceAngle": [46] * 4, "normalizedRadarCrossSection": [-20] * 4}
    cell = bufr.ku_cell(seawindsLandOrIceSurfaceType=[0, land, 0, 0], **beams)
    path = bufr.saved(tmp_path / "in", bufr.message(312026, [cell], bufrHeaderCentre=centre))
    _, radar = assimprep.read_radar(path)
    np.testing.assert_allclose([radar.sigma0, radar.land_fraction], [[[0.01] * 4], [[0, 1, 0, 0]]])


def test_station_whose_name_starts_with_a_hash(tmp_path, caplog):
    rows = (f"{x},2020-01-01T12:00Z,{n},0,4,8,90" for n, x in enumerate(["A1", "#7", "#A1", "#A2"]))
    (path := tmp_path / "b.csv").write_text(
        "\n".join(["station,time,lat,lon,height,speed,dir", *rows])
    )
    assert sorted(assimprep.read_buoys(path).latitude) == [0, 1]
    assert "'#A2' are taken for comments" in caplog.text


def test_producers_in_one_file_keep_their_own_rules(tmp_path):
    words = {99: 256, 160: 512}
    parts = (
        bufr.ku(bufr.ku_cell(seawindsWindVectorCellQuality=x), bufrHeaderCentre=n)
        for n, x in words.items()
    )
    assert (
        assimprep.read(bufr.saved(tmp_path / "in", *parts)).quality_flag.tolist() == [Flag.LAND] * 2
    )


def test_zeros_in_place_of_messages_are_a_fault(tmp_path):
    path = bufr.saved(tmp_path / "in", bufr.ascat(), bytes(3001), bufr.ascat())
    with pytest.raises(assimprep.InputError, match="zeros in place of"):
        assimprep.read(path, strict=True)
