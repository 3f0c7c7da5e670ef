import numpy as np
import pytest
from pycoare import coare_35

from assimprep.background import air_density, neutral_speed, stress_equivalent_speed
from assimprep.background.surface_layer import neutral_roughness, saturation_humidity


def test_neutral_air_changes_nothing():
    humidity = 0.98 * saturation_humidity(290.0, 101325.0)
    speed = np.array([0.0, 2, 10, 35])
    np.testing.assert_allclose(neutral_speed(speed, 290 - 0.0196, 290, humidity), speed, atol=1e-3)


def test_roughness_by_hand():
    # u* = 0.4 gives z0 = 0.11 * 1.5e-5 / 0.4 + 0.018 * 0.16 / 9.8 = 2.98e-4, and so 10.166 m/s.
    assert neutral_roughness(10.166) == pytest.approx(2.98e-4, rel=1e-3)


def test_cold_dense_air_exerts_more_stress():
    density = air_density(263.15, 0.001, 103000)
    assert density == pytest.approx(1.3627, abs=1e-4)
    assert stress_equivalent_speed(10, density) == pytest.approx(10.547, abs=1e-3)


@pytest.mark.filterwarnings("ignore::RuntimeWarning:pycoare")
def test_against_coare():
    speed, warmer = (each.ravel() for each in np.meshgrid([5.0, 8, 12, 20], [-6.0, -3, -1, 1, 2]))
    air = 15 + warmer
    coare = coare_35(speed.copy(), t=air.copy(), rh=80, ts=15, p=1013.25, zt=2, zq=2, jcool=0)
    humidity = 0.8 * saturation_humidity(air + 273.15, 101325)
    ours = neutral_speed(speed, air + 273.15, 288.15, humidity)
    difference = np.abs(ours - coare.velocities.u_n_rf)
    assert np.ptp(ours - speed) > 1.2
    assert difference[warmer < 0].max() < 0.07
    assert difference.max() < 0.21
