"""ERS, SCA and the radar blocks, on messages built apart from the reader. None is a real file."""

import eccodes
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import assimprep
from assimprep import Flag
from assimprep.formats.winds.bufr.library import released
from assimprep.formats.winds.bufr.subsets import NAMES, NCEP_NAMES
from assimprep.retrieval import cmod4
from tests.support import bufr, ers
from tests.support.cells import run_messages


def read(tmp_path, *messages):
    return assimprep.read_radar(bufr.saved(tmp_path / "in", *messages))


def test_element_names_are_those_of_eccodes():
    names = {code: name for code, name in NAMES.items() if code not in NCEP_NAMES}
    with released(eccodes.codes_bufr_new_from_samples("BUFR4_local")) as handle:
        eccodes.codes_set(handle, "masterTablesVersionNumber", 45)
        eccodes.codes_set(handle, "localTablesVersionNumber", 1)
        eccodes.codes_set_array(handle, "unexpandedDescriptors", list(names))
        theirs = eccodes.codes_get_array(handle, "expandedAbbreviations")
    pairs = zip(theirs, names.values(), strict=True)
    assert {name for name, ours in pairs if name != ours} == {
        "secondsWithinAMinuteMicrosecond",
        "normalizedRadarCrossSection",
    }


@pytest.mark.parametrize("master_version", [2, 6, 13])
def test_ers_with_knmis_appendix(master_version, tmp_path):
    cells, _ = read(tmp_path, *[ers.message([ers.NODE] * 38, master_version=master_version)] * 2)
    assert cells.cell.tolist() == list(range(1, 20)) * 4
    one = cells[:1]
    assert (str(one.time[0]), one.latitude[0], one.longitude[0]) == ("2020-01-01T12:00:01", 10, -30)
    found = one.speed_ambiguity, one.direction_ambiguity, one.residual
    assert_allclose(found, [[[8, 8.5]], [[270, 95]], [[0.4, -1.2]]])
    assert (one.speed[0], one.model_speed[0], one.model_direction[0]) == (8, 9, 265)
    assert one.quality_flag[0] == 0


def test_ers_from_esa(tmp_path):
    cells, _ = read(tmp_path, ers.message([ers.NODE], appendix=False))
    assert (cells.speed_ambiguity.tolist(), cells.direction[0]) == ([[7]], 260)
    assert np.isnan(cells.model_speed[0])


def test_ers_flags(tmp_path):
    # Table 0-21-067 has 13 bits, so its bit n is 2^(13 - n).
    expected = {2: Flag.NOT_ENOUGH_SIGMA0, 5: Flag.INSTRUMENT_FAULT, 7: Flag.BEAM_NOISE}
    expected |= {8: Flag.LAND, 9: 0, 10: 0, 12: Flag.INSTRUMENT_FAULT}
    nodes = [ers.NODE | {"confidence": 2 ** (13 - bit)} for bit in expected]
    nodes += [ers.NODE | {"prescat": word} for word in (16, None)]
    cells, _ = read(tmp_path, ers.message(nodes))
    assert cells.quality_flag.tolist() == [*expected.values(), Flag.GMF_DISTANCE, Flag.KNMI_QC]


def test_ers_radar_in_either_sense_of_the_look_angle(tmp_path):
    node = ers.measured(cmod4, 8, 270, 1, mid_sigma0=-10, aft_packets=-3)
    backwards = node | {"fore_look": 215, "mid_look": 260, "aft_look": 305, "confidence": 4096}
    _, radar = read(tmp_path, ers.message([node, backwards]))
    assert_allclose(radar.azimuth, [[35, 80, 125]] * 2)
    assert_allclose(
        [radar.sigma0[0, 1], radar.kp[0, 0], radar.missing_packets[0, 2]], [0.1, 0.05, 3]
    )
    assert np.isnan(radar.sigma0[1]).tolist() == [True, False, False]


def test_ers_in_the_ascat_layout_is_not_given_ascats_correction(tmp_path):
    cells, _ = run_messages(tmp_path, bufr.ascat(bufr.ascat_cell(satelliteIdentifier=2)))
    assert (cells.speed[0], cells.status[0]) == (8, 0)


def test_sca_is_read_and_written_past_its_cross_polarisation_speed(tmp_path):
    cell = bufr.ascat_cell(satelliteIdentifier=25, alongTrackRowNumber=9, crossTrackCellNumber=50)
    cell |= {"windSpeedAt10M": [33, 8, 8.5], "antennaPolarization": [1] * 6 + [0, 0, 1, 0]}
    cell |= {"antennaBeamAzimuth": [225] * 5, "backscatter": [-10, -20, -10, -10, -30]}
    message = bufr.message(312072, [cell], masterTablesVersionNumber=45)
    cells, radar = read(tmp_path, message)
    assert (cells.speed_ambiguity.tolist(), cells.row[0]) == ([[8, 8.5]], 9)
    assert_array_equal(radar.vertical, [[1, 1, 1, 0, np.nan]])
    assert_allclose([radar.azimuth[0, 1], radar.sigma0[0, 1]], [45, 0.01])
    run_messages(tmp_path, message, overrides="output.formats=bufr", output_dir=tmp_path)
    again = assimprep.read(tmp_path / "scat_*.bufr")
    assert (again.speed_ambiguity.tolist(), again.sequence[0]) == ([[7.8, 8.3]], 312072)


def test_seawinds_radar(tmp_path):
    cell = bufr.ku_cell(
        antennaPolarization=[0, 1, 0, 1, 0, 1],
        radarIncidenceAngle=[60] * 4,
        seawindsNormalizedRadarCrossSection=[-20] * 4,
        attenuationCorrectionOnSigma0=[5, 0, 0, 0],
        seawindsSigma0Quality=[0, 2**14, 2**16, 0],
        kpVarianceCoefficientAlpha=[1.01] * 4,
        kpVarianceCoefficientGamma=[-80] * 4,
    )
    _, radar = read(tmp_path, bufr.ku(cell), bufr.ascat())
    assert_allclose(radar.sigma0[0], [0.1, -0.01, np.nan, 0.01])
    assert_allclose([radar.vertical[0], radar.kp[0]], [[0, 1, 0, 1], [0.1] * 4])
    assert (radar.kp_gamma[0, 0], radar.sigma0.shape) == (pytest.approx(1e-8), (2, 4))
