"""The real 2021 orbit, whose own model wind is spoilt on purpose to stand for a background."""

import numpy as np
import pytest
from scipy.spatial import KDTree

import assimprep
from assimprep.cells import concatenate
from assimprep.config.loading import load_settings
from assimprep.cycle.context import Context
from assimprep.cycle.stages import agreement
from assimprep.screening.agreement import disagreement
from assimprep.sphere import unit_vectors


@pytest.fixture(scope="module")
def orbit(data):
    cells = assimprep.read(data.glob("netcdf/ascat_20210705_*.nc"))
    return cells[np.isfinite(cells.speed + cells.model_speed) & (cells.quality_flag == 0)]


def model(cells):
    return -cells.model_speed * np.exp(1j * np.radians(90 - cells.model_direction))


def moved(cells, km):
    tree = KDTree(unit_vectors(cells.latitude, cells.longitude))
    gap, nearest = tree.query(unit_vectors(cells.latitude + km / 111, cells.longitude))
    return np.where(gap < 30 / 6371, model(cells)[nearest], np.nan)


def smooth_error(cells, seed, deviation=2):
    """Waves of some 2,000 km."""
    random = np.random.default_rng(seed)
    phase = unit_vectors(cells.latitude, cells.longitude) @ random.normal(0, 12, (3, 16))
    u, v = (np.cos(phase + random.uniform(0, 7, 16)).sum(axis=1) for _ in "uv")
    return deviation * (u + 1j * v) / 8**0.5


def background_faults(cells, wind):
    context = Context(load_settings({"background.files": "model"}))
    cells = cells.replace(u_background=wind.real, v_background=wind.imag)
    agreement.compare_background_with_product(cells, context)
    return [f"{fault.kind}: {fault.message}" for fault in context.findings.faults]


@pytest.mark.parametrize(
    ("spoil", "words"),
    [
        (lambda x: model(x) * np.exp(-1j * np.radians(25)), "turned 25 degrees clockwise"),
        (lambda x: model(x) * np.exp(1j * np.radians(x.longitude * 3)), "probably turned"),
        (lambda x: 1j * model(x).conj(), "swapped"),
        (lambda x: model(x) * 1.944, "1.94 times the speed"),
        (lambda x: model(x) * 0, "0.00 times the speed"),
        (lambda x: moved(x, 550), "shifted"),
        (lambda x: np.roll(model(x), 5000), "another day"),
    ],
)
def test_spoilt_background_is_named_with_its_cause(orbit, spoil, words):
    [fault] = background_faults(orbit, spoil(orbit))
    assert fault.startswith("unlike_background")
    assert words in fault


@pytest.mark.parametrize("size", [300, 3000, 30000])
def test_honest_forecasts_pass_over_any_area(orbit, size):
    for seed, start in enumerate(range(0, len(orbit), max(size, 1000))):
        part = orbit[start : start + size]
        assert not background_faults(part, model(part) + smooth_error(part, seed))
        assert not background_faults(part, moved(part, 100))


def test_misplaced_hurricane_that_fills_the_domain_passes():
    y, x = np.mgrid[-500:500:25, -500:500:25].reshape(2, -1)

    def hurricane(east, peak):
        place = (x - east + 0.1 + 1j * y) / 60
        wind = 1j * peak * place / np.maximum(abs(place), 1) ** 1.6 - 5
        return wind.real, wind.imag

    assert disagreement(hurricane(150, 35), hurricane(0, 50), 20 + y / 111, x / 104) is None


def product_faults(*files):
    context = Context(load_settings({}), sources=[f"{at}.nc" for at in range(len(files))])
    cells = concatenate(each.replace(_source=at) for at, each in enumerate(files))
    agreement.compare_product_with_own_model(cells, context)
    return [f"{fault.kind}: {fault.message}" for fault in context.findings.faults]


def test_real_product_is_like_its_model_in_every_granule(orbit):
    assert not product_faults(*(orbit[at : at + 500] for at in range(0, len(orbit), 500)))


def test_reversed_file_among_sound_ones_is_named(orbit):
    reverse = orbit[:2000].replace(
        direction_ambiguity=(orbit[:2000].direction_ambiguity + 180) % 360
    )
    [fault] = product_faults(orbit[2000:], reverse)
    assert fault.startswith("unlike_own_model: the winds of Metop-C in 1.nc")
    assert "blows to" in fault


@pytest.mark.parametrize("factor", [0.1, 0.514, 1.944])
def test_scaled_product_fails_a_strict_run(orbit, factor):
    scaled = orbit.replace(speed_ambiguity=orbit.speed_ambiguity * factor)
    with pytest.raises(assimprep.InputError, match=r"unlike_own_model.*unit or scale"):
        assimprep.run({}, scaled, date=orbit.time[0].astype("M8[h]"), strict=True)
