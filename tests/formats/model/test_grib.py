"""GRIB's grids against ecCodes's own positions, and the fields that only look like the wind."""

from functools import cache

import eccodes
import numpy as np
import pytest

from assimprep import InputError
from assimprep.formats.model.grib import simple_packing
from tests.support.bufr import saved
from tests.support.model import along_grid, flow, grib, message, sampler, wind, wind_at

NOON = "2020-01-01T12"
ROWS, COLUMNS = 7, 9
WESTWARDS, NORTHWARDS, BY_COLUMN, ALTERNATING = 128, 64, 32, 16
SAMPLE = "regular_ll_sfc_grib{}"


def corner(which, north, east):
    return {
        f"latitudeOf{which}GridPointInDegrees": north,
        f"longitudeOf{which}GridPointInDegrees": east % 360,
    }


def grid_keys(kind, pole, edition):
    """Each grid straddles the date line. Edition 1 has no LaD but in Mercator."""
    steps = {"DxInMetres": 120_000, "DyInMetres": 100_000, "projectionCentreFlag": 128 * (pole < 0)}
    lambert = {"Latin1InDegrees": 30 * pole, "Latin2InDegrees": 60 * pole, "LoVInDegrees": 215}
    by_degrees = {"iDirectionIncrementInDegrees": 1, "jDirectionIncrementInDegrees": 1}
    keys = {
        "polar_stereographic": steps | {"orientationOfTheGridInDegrees": 215.5},
        "lambert": steps | lambert,
        "mercator": {"LaDInDegrees": 20 * pole, "DiInMetres": 120_000, "DjInMetres": 100_000},
        "regular_ll": by_degrees,
        "rotated_ll": by_degrees
        | {"latitudeOfSouthernPoleInDegrees": -35 * pole, "longitudeOfSouthernPoleInDegrees": 170},
    }[kind]
    if edition == 2 and "DxInMetres" in keys:
        keys["LaDInDegrees"] = 60 * pole
    size = {"Ni": COLUMNS, "Nj": ROWS, "shapeOfTheEarth": 0}
    return (
        {"gridType": kind} | {k: v for k, v in size.items() if edition == 2 or k[0] == "N"} | keys
    )


def ends(kind, pole):
    north, east = (5 * pole, 4) if kind == "rotated_ll" else (50 * pole, 176)
    return north + np.arange(ROWS)[:, None] + np.zeros(COLUMNS), east + np.arange(
        COLUMNS
    ) + np.zeros((ROWS, 1))


def positions(content):
    handle = eccodes.codes_new_from_message(content)
    found = [eccodes.codes_get_array(handle, key) for key in ("latitudes", "longitudes")]
    eccodes.codes_release(handle)
    return [each.reshape(ROWS, COLUMNS) for each in found]


def encoded(kind, pole, edition, corners, mode, values, **keys):
    """Store rows that run north and east in another order, starting at the corner that it needs."""
    turned = np.s_[:: 1 if mode & NORTHWARDS else -1, :: -1 if mode & WESTWARDS else 1]
    north, east, values = (np.array(each[turned]) for each in (*corners, values))
    places = corner("First", north[0, 0], east[0, 0])
    if kind in ("mercator", "regular_ll", "rotated_ll"):
        places |= corner("Last", north[-1, -1], east[-1, -1])
    values = values.T if mode & BY_COLUMN else values
    if mode & ALTERNATING:
        values[1::2] = values[1::2, ::-1]
    keys = grid_keys(kind, pole, edition) | places | {"scanningMode": mode} | keys
    return message(SAMPLE.format(edition), values, **keys)


@cache
def reference(kind, pole):
    """On a map, ecCodes is right only for rows that run north and east, and in edition 2."""
    return positions(encoded(kind, pole, 2, ends(kind, pole), NORTHWARDS, np.eye(ROWS, COLUMNS)))


def grid_relative_wind(kind, pole, edition, mode, **keys):
    north, east = reference(kind, pole)
    along = along_grid(flow(north, east), north, east)
    corners = ends(kind, pole) if kind.endswith("_ll") else (north, east)
    keys = {"resolutionAndComponentFlags": 8 + (128 if edition == 1 else 48)} | keys
    return b"".join(
        encoded(kind, pole, edition, corners, mode, values, shortName=name, **keys)
        for name, values in (("10u", along.real), ("10v", along.imag))
    )


def check(path, kind, pole):
    north, east = (each[1:-1, 1:-1].ravel() for each in reference(kind, pole))
    u, v = wind_at(path, north, east, NOON)
    np.testing.assert_allclose(u + 1j * v, flow(north, east), atol=0.003)


@pytest.mark.parametrize("edition", [1, 2])
@pytest.mark.parametrize("pole", [1, -1])
@pytest.mark.parametrize(
    "kind", ["polar_stereographic", "lambert", "mercator", "regular_ll", "rotated_ll"]
)
def test_positions_and_axes_in_every_scanning_mode(kind, pole, edition, tmp_path):
    modes = [NORTHWARDS, 0, WESTWARDS | BY_COLUMN] + [NORTHWARDS | ALTERNATING] * (edition == 2)
    for mode in modes:
        check(saved(tmp_path / "model", grid_relative_wind(kind, pole, edition, mode)), kind, pole)


def test_south_pole_whose_true_latitude_has_no_sign(tmp_path):
    content = grid_relative_wind("polar_stereographic", -1, 2, NORTHWARDS, LaDInDegrees=60)
    check(saved(tmp_path / "model", content), "polar_stereographic", -1)


@pytest.mark.parametrize("kind", ["polar_stereographic", "lambert"])
def test_latitude_of_the_steps_is_read_as_eccodes_reads_it(kind, tmp_path):
    values = np.arange(63.0).reshape(ROWS, COLUMNS)
    u, v = (
        encoded(kind, 1, 2, ends(kind, 1), NORTHWARDS, values, LaDInDegrees=80, shortName=name)
        for name in ("10u", "10v")
    )
    found = wind_at(saved(tmp_path / "model", u + v), *positions(u), NOON, "earth")
    np.testing.assert_allclose(found[0], values.ravel(), atol=1e-3)


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        *(({"scanningMode": NORTHWARDS + offset}, "staggered") for offset in (8, 4, 2)),
        ({"projectionCentreFlag": 64}, "bipolar"),
        ({"shapeOfTheEarth": 255}, "no size for the earth"),
        (
            {
                "shapeOfTheEarth": 1,
                "scaleFactorOfRadiusOfSphericalEarth": 0,
                "scaledValueOfRadiusOfSphericalEarth": 6371,
            },
            "radius of 6,371 m",
        ),
    ],
)
def test_grid_that_cannot_be_placed_is_refused(keys, cause, tmp_path):
    content = grid_relative_wind("lambert", 1, 2, NORTHWARDS, **keys)
    with pytest.raises(InputError, match=cause):
        wind_at(saved(tmp_path / "model", content), 52, 178, NOON)


def member(number):
    return {"productDefinitionTemplateNumber": 1, "perturbationNumber": number}


SPREAD = {"productDefinitionTemplateNumber": 2, "derivedForecast": 4}


@pytest.mark.parametrize(
    ("keys", "called"),
    [
        (SPREAD, "spread"),
        ({"productDefinitionTemplateNumber": 6, "percentileValue": 90}, "percentile"),
        ({"typeOfGeneratingProcess": 6}, "spread"),
        ({"typeOfGeneratingProcess": 18}, "difference"),
        ({"sample": "regular_ll_sfc_grib1", "marsType": "wes"}, "spread"),
        ({"sample": "regular_ll_sfc_grib1", "marsType": "es"}, "spread"),
        ({"stepType": "max", "stepRange": "6-12"}, "max"),
    ],
)
def test_statistic_is_not_the_wind(keys, called, tmp_path):
    statistic = wind(2, 2, **keys)
    with pytest.raises(InputError, match=f"no 10 m u wind.*{called}"):
        wind_at(saved(tmp_path / "alone", statistic), 0, 0, NOON)
    assert wind_at(saved(tmp_path / "both", statistic + wind()), 0, 0, NOON).tolist() == [[8], [0]]


def test_members_their_mean_and_their_spread(tmp_path):
    members = [wind(u, v, **member(n)) for n, u, v in ((1, 2, 0), (2, 4, 0), (5, 9, 3))]
    path = saved(tmp_path / "model", b"".join(members))
    assert wind_at(path, 0, 0, NOON, member=5).tolist() == [[9], [3]]
    with sampler(path, 0, 0, NOON, member="mean") as model:
        np.testing.assert_allclose(model.vector("u", "v"), [[5], [1]])
        np.testing.assert_allclose(model.spread(), np.sqrt((13 + 3) / 2))
    for choice in (None, 3):
        with pytest.raises(InputError, match=r"(?=.*members 1, 2, 5).*&background member"):
            wind_at(path, 0, 0, NOON, member=choice)


def test_fields_of_mean_and_spread(tmp_path):
    content = wind(7, 1, **SPREAD) + wind(**SPREAD | {"derivedForecast": 0})
    with sampler(saved(tmp_path / "model", content), 0, 0, NOON, error="10u") as model:
        assert (model.vector("u", "v")[0], model.spread(), model.scalar("error")) == pytest.approx(
            (8, 5, 7)
        )


@pytest.mark.parametrize(
    ("keys", "cause"),
    [(member(2), "same members"), ({"dataTime": 600, "hour": 6}, "same forecast")],
)
def test_components_must_belong_together(keys, cause, tmp_path):
    with pytest.raises(InputError, match=cause):
        wind_at(saved(tmp_path / "model", grib("10u", 1) + grib("10v", 1, **keys)), 0, 0, NOON)


def test_speed_and_direction_are_interpolated_as_components(tmp_path):
    direction = grib("10wdir", lambda north, _: np.where(north > 0, 350, 10))
    found = wind_at(saved(tmp_path / "model", grib("10si", 10) + direction), 2.5, 0, NOON)
    np.testing.assert_allclose(found, [[0], [-10 * np.cos(np.radians(10))]], atol=1e-5)


def test_icon_is_placed_by_its_own_mesh(tmp_path):
    points = np.arange(2000) + 0.5
    north, east = np.degrees(np.arcsin(1 - points / 1000)), points * 137.50776405 % 360 - 180

    def on_mesh(number, **fields):
        grid = {
            "gridType": "unstructured_grid",
            "numberOfGridUsed": number,
            "numberOfDataPoints": 2000,
        }
        return b"".join(
            message(SAMPLE.format(2), x, **grid, shortName=n) for n, x in fields.items()
        )

    true = flow(north, east)
    model = saved(tmp_path / "model", on_mesh(26, **{"10u": true.real, "10v": true.imag}))
    own = saved(tmp_path / "own", on_mesh(26, tlat=north, tlon=east))
    other = saved(tmp_path / "other", on_mesh(27, tlat=-north, tlon=east))
    u, v = wind_at([other, model, own], [40, -89], [180, 10], NOON)
    np.testing.assert_allclose(u + 1j * v, flow([40, -89], [180, 10]), atol=0.05)
    with pytest.raises(InputError, match="no latitudes for its 2,000 points of mesh number 26"):
        wind_at([model, other], 0, 0, NOON)


@pytest.mark.parametrize("edition", [1, 2])
@pytest.mark.parametrize(("bits", "decimals"), [(1, 0), (7, 0), (12, 3), (16, -1), (25, 1)])
def test_picked_values_are_those_of_eccodes_to_the_last_bit(edition, bits, decimals, tmp_path):
    handle = eccodes.codes_grib_new_from_samples(SAMPLE.format(edition))
    eccodes.codes_set(handle, "decimalScaleFactor", decimals)
    eccodes.codes_set(handle, "bitsPerValue", bits)
    eccodes.codes_set_values(handle, np.random.default_rng(0).normal(0, 9, 496))
    points = np.r_[495:0:-2, 0]
    path = saved(tmp_path / "model", eccodes.codes_get_message(handle))
    assert (
        simple_packing(handle).picked(path, points) == eccodes.codes_get_values(handle)[points]
    ).all()
    eccodes.codes_release(handle)
