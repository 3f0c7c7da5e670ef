"""The effect of each key of ``&retrieval``, on backscatter that is made from a known wind."""

import numpy as np
import pytest

from assimprep import Flag, InputError, UsageError, read_model_function
from assimprep.retrieval import cmod4, cmod5, cmod5n
from tests.support import bufr, ers
from tests.support.cells import run_messages, statuses

LOOKS, INCIDENCES = np.array([45, 90, 135]), np.array([45, 35, 45])


@pytest.fixture
def retrieve(tmp_path):
    def cells_of(messages, **keys):
        namelist = {"retrieval": {"enabled": True, **keys}}
        uncorrected = "instrument.ascat.speed_correction=0"
        return run_messages(tmp_path, *messages, namelist=namelist, overrides=uncorrected).cells

    return cells_of


def westerly(model=cmod5n):
    return model(8, 270 - LOOKS, INCIDENCES)


def ascat_cell(sigma0, **keys):
    beams = {"radarIncidenceAngle": INCIDENCES, "antennaBeamAzimuth": LOOKS + 180}
    return bufr.ascat_cell(**beams, backscatter=10 * np.log10(sigma0), **keys)


def ers_row(north=10, sixth=(), **fifth):
    nodes = [
        ers.measured(cmod5n, 8, 270, n, latitude=north, longitude=n / 4 - 30) for n in range(1, 20)
    ]
    nodes[4] |= fifth
    nodes[5] |= sixth
    return ers.message(nodes)


@pytest.mark.parametrize(("name", "model"), [("cmod4", cmod4), ("CMOD5", cmod5)])
def test_c_band_model_gives_back_the_wind_that_made_the_backscatter(name, model, retrieve):
    cells = retrieve([bufr.ascat(ascat_cell(westerly(model)))], c_band_model=name)
    assert (cells.u[0], cells.v[0]) == pytest.approx((8, 0), abs=0.05)


def test_c_band_model_may_be_knmis_table(retrieve, data):
    path = data / "gmf" / "cmod7_vv.dat_little_endian"
    table = np.fromfile(path, "<f4")[1:-1].reshape((250, 73, 51), order="F")
    # Speeds run from 0.2 m/s by 0.2, directions from 0° by 2.5, and incidences from 16° by 1.
    sigma0 = table[19, [54, 72, 54], INCIDENCES - 16]
    cells = retrieve([bufr.ascat(ascat_cell(sigma0, model=(4, 270)))], c_band_model=path)
    assert cells.speed_ambiguity[0, 0] == pytest.approx(4, abs=0.02)


def test_c_band_model_that_is_neither_a_name_nor_a_file_is_refused(retrieve):
    with pytest.raises(UsageError, match="'cmod6' is no file, nor one of cmod4"):
        retrieve([ers_row()], c_band_model="cmod6")


def test_table_in_decibels_is_refused(tmp_path):
    values = np.full(250 * 73 * 51, -12, "<f4").tobytes()
    mark = len(values).to_bytes(4, "little")
    path = bufr.saved(tmp_path / "decibels", mark, values, mark)
    with pytest.raises(InputError, match="decibels: "):
        read_model_function(path)


@pytest.mark.parametrize("complete", [True, False])
def test_node_that_no_station_has_whole_needs_complete_triplets(complete, retrieve):
    without_fore, without_aft = ers_row(confidence=4096), ers_row(10.05, confidence=1024)
    cells = retrieve([without_fore, without_aft], complete_triplets=complete)
    speeds = cells.speed[cells.cell == 5]
    assert speeds[np.isfinite(speeds)] == pytest.approx([8] * complete, abs=0.05)


def test_cell_with_more_than_max_land_in_one_beam_is_not_inverted(retrieve):
    both = [ascat_cell(westerly(), landFraction=[0, 0, x]) for x in (0.3, 0.301)]
    cells = retrieve([bufr.ascat(*bufr.apart(*both))], max_land=0.3)
    assert statuses(cells) == ["flagged", "no_solution"]
    assert np.nanmax(cells.u_ambiguity[0]) == pytest.approx(8, abs=0.05)


def test_beam_with_more_than_max_noise_is_flagged(retrieve):
    both = [ascat_cell(westerly(), radiometricResolutionNoiseValue=[2, x, 2]) for x in (7, 7.1)]
    cells = retrieve([bufr.ascat(*bufr.apart(*both))], max_noise=7)
    assert cells.quality_flag.tolist() == [0, Flag.BEAM_NOISE]


def test_beam_with_more_than_max_missing_packets_is_flagged(retrieve):
    cells = retrieve([ers_row(aft_packets=3, sixth={"aft_packets": 4})], max_missing_packets=3)
    flagged = cells[cells.quality_flag != 0]
    assert (flagged.cell.tolist(), flagged.quality_flag[0]) == ([6], Flag.NOT_ENOUGH_SIGMA0)


def scatters_from_the_cone(sigma0):
    """Try every wind. The cone is in σ₀^0.625, and the scatter is the one that the docs state."""
    speed, direction = np.meshgrid(np.arange(7, 11, 0.05), np.arange(0, 360, 2))
    z = cmod5n(speed[..., None], direction[..., None] - LOOKS, INCIDENCES) ** 0.625
    distance = np.linalg.norm(z - sigma0**0.625, axis=-1)
    nearest = speed.flat[distance.argmin()]
    relative = np.hypot(0.05, 0.14 * np.exp((2 - nearest) / 8) * (1 - (INCIDENCES - 18) / 80))
    return distance.min() / np.mean((0.625 * relative * sigma0**0.625) ** 2) ** 0.5


@pytest.mark.parametrize(("share", "status"), [(1.03, "selected"), (0.97, "flagged")])
def test_cell_beyond_max_distance_from_the_cone_is_flagged(share, status, retrieve):
    sigma0 = westerly() * [1, 1.5, 1]
    limit = share * scatters_from_the_cone(sigma0)
    cells = retrieve([bufr.ascat(ascat_cell(sigma0))], max_distance=limit)
    assert statuses(cells) == [status]
    assert cells.quality_flag[0] == Flag.GMF_DISTANCE * (status == "flagged")
