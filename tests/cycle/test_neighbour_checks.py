"""The buddy check, the rain check and errors that follow the variability, in the chain."""

from pathlib import Path

import numpy as np
import pytest

import assimprep
from assimprep import Status, WindCells
from assimprep.cells import reached
from assimprep.formats.exports import msc_flags
from assimprep.formats.winds.bufr.writer import messages
from assimprep.simulation import simulate
from tests.support.cells import assert_same_cells

DATE = "2021061403"
BUDDY = {"buddy": {"enabled": True}}
RAIN = {"rain": {"enabled": True}, "analysis": {"enabled": True}}


def cyclone(x, y, peak, radius):
    """A modified Rankine vortex, which the project's own simulation does not use. As u + iv."""
    distance = np.hypot(x, y) + 1e-6
    speed = peak * np.minimum(distance / radius, (radius / distance) ** 0.6)
    return speed * 1j * (x + 1j * y) / distance


def swath(wind, background, x, y, satellite="metop-b"):
    """Cells at x and y km from a point on the equator, whose order a run keeps."""
    return WindCells.from_winds(
        "2021-06-14T03:00",
        y / 111.195,
        x / 111.195,
        u=np.real(wind),
        v=np.imag(wind),
        u_background=np.real(background),
        v_background=np.imag(background),
        satellite=satellite,
        cell=1,
    )


def grid(half, spacing=25):
    y, x = np.mgrid[-half : half + 1 : spacing, -half : half + 1 : spacing].reshape(2, -1)
    return x * 1.0, y * 1.0


def noise(count, size=0.7):
    return np.random.default_rng(0).normal(0, size, (count, 2)) @ [1, 1j]


def run(namelist, cells, **options):
    result = assimprep.run(namelist, cells, date=DATE, **options).cells
    return result[result.superob_count < 0]


def kinds(namelist, cells):
    return [each["kind"] for each in assimprep.run(namelist, cells, date=DATE).statistics["faults"]]


@pytest.mark.parametrize("namelist", [BUDDY, "recommended"])
@pytest.mark.parametrize(
    ("peak", "radius", "misplaced", "spacing"),
    [(25, 150, 120, 25), (35, 60, 100, 25), (28, 100, 200, 25), (30, 100, 120, 50)],
)
def test_misplaced_cyclone_keeps_95_per_cent(namelist, peak, radius, misplaced, spacing):
    x, y = grid(500, spacing)
    wind = 3 + cyclone(x, y, peak, radius) + noise(len(x))
    cells = swath(wind, 3 + cyclone(x, y - misplaced, peak, radius), x, y)
    core = (np.hypot(x, y) < 300) & (np.abs(wind) > 4)
    assert reached(run("msc", cells), Status.MONITORED)[core].mean() < 0.65
    assert reached(run(namelist, cells), Status.MONITORED)[core].mean() >= 0.95


@pytest.mark.parametrize("namelist", [BUDDY, "recommended"])
def test_95_per_cent_of_lone_errors_of_13_metres_a_second_go(namelist):
    scene = simulate(DATE, 5, satellites=["metop-b"], minutes=20)
    random, cells = np.random.default_rng(0), scene.cells
    bad = random.random(len(cells)) < 0.03
    wind = cells.u + 1j * cells.v + bad * 13 * np.exp(2j * np.pi * random.random(len(cells)))
    spoilt = cells.replace(
        speed_ambiguity=np.abs(wind)[:, None],
        direction_ambiguity=(270 - np.angle(wind, deg=True)[:, None]) % 360,
        probability=None,
        selected=0,
        row=np.arange(len(cells)),
    )
    result = run(namelist, spoilt)
    result = result[np.argsort(result.row)]
    judged = reached(result, Status.BACKGROUND_CHECK) & ~scene.in_storm & ~scene.gross_error
    assert (judged & bad).sum() > 100
    assert (result.status == Status.BUDDY_CHECK)[judged & bad].mean() >= 0.95
    assert (result.status == Status.BUDDY_CHECK)[judged & ~bad].mean() < 0.002


def test_other_limits_still_hold_for_what_the_buddies_confirm():
    cells, lenient = swath(20, 8, *grid(50)), {"buddy": {"enabled": True, "deviations": 6}}
    kept = run(lenient, cells)
    assert set(kept.nis_level) == {3}
    assert set(kept.status) == {Status.SELECTED, Status.THINNED}
    assert set(msc_flags.statuses(msc_flags.flag_words(kept))) == set(kept.status)
    limited = run(lenient, cells, overrides="background.max_departure=5")
    assert set(limited.status) == {Status.LARGE_DEPARTURE}


def test_another_satellite_does_not_vouch():
    x, y = grid(50)
    cells = run(BUDDY, swath(20, 8, x, y, np.where(np.hypot(x, y) == 0, 5, 3)))
    assert cells.status[cells.satellite == 5].tolist() == [Status.BACKGROUND_CHECK]


@pytest.mark.parametrize("group", ["buddy", "variability"])
def test_cells_without_neighbours_are_a_fault(group):
    asked = {group: {"enabled": True}}
    assert kinds(asked, swath(8, 8, *grid(400, 200))) == ["idle_check"]
    assert kinds(asked, swath(8, 8, *grid(50))) == []
    assert kinds(asked, swath(1, 1, *grid(50))) == []  # none is left to check


def test_rain_check_rejects_a_shower_in_ku_band_alone():
    x, y = grid(300)
    shower = np.hypot(x, y) < 40
    winds = np.where(shower, 11, 7), 7, x, y
    np.testing.assert_array_equal(run(RAIN, swath(*winds, 503)).status == Status.RAIN_CHECK, shower)
    assert Status.RAIN_CHECK not in run(RAIN, swath(*winds)).status


def test_rain_check_without_an_analysis_is_a_fault():
    asked = {"rain": {"enabled": True}}
    assert kinds(asked, swath(8, 8, *grid(50), "hy-2b")) == ["idle_check"]
    assert kinds(asked, swath(8, 8, *grid(50))) == []


def test_error_grows_in_a_shear():
    x, y = grid(100)
    wind = 10 + np.maximum(y, 0) / 25
    cells = run({"variability": {"enabled": True, "factor": 2}}, swath(wind, wind, x, y))
    errors = cells.obs_error[(x == 0) & (np.abs(y) == 50)]
    assert errors == pytest.approx([1.7, (1.7**2 + 4 * 3 / 7) ** 0.5])


@pytest.mark.parametrize("method", ["superob", "distance"])
@pytest.mark.slow
def test_steps_equal_a_run_and_nothing_compounds(cli, method):
    cells = simulate(DATE, 3, satellites=["hy-2b"], minutes=6).cells
    Path("in.bufr").write_bytes(b"".join(messages(cells, size=4200)))
    changes = [f"{group}.enabled=.true." for group in ("rain", "analysis", "variability")]
    changes += [f"thinning.method={method}", "output.keep=all", f"cycle.date={DATE}"]
    how = [word for each in changes for word in ("--set", each)] + ["--workers", 1]
    name = f"scat_{DATE}.nc"
    cli("run", "recommended", "in.bufr", "--output-dir", "run", *how)
    whole = assimprep.read(f"run/{name}", workers=1)
    assert {Status.BUDDY_CHECK, Status.RAIN_CHECK, Status.SELECTED} <= set(whole.status)
    cli("derive", "recommended", "in.bufr", *how)
    for steps in (["bgcheck", "thin"], ["thin", "bgcheck", "thin"], ["run"]):
        for step in steps:
            assert cli(step, "recommended", name, *how).exit_code == 0
        assert_same_cells(assimprep.read(name, workers=1), whole)
