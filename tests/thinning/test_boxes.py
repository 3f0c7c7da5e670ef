"""Thinning against the rule written out cell by cell, in exact arithmetic."""

import math
from fractions import Fraction

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from assimprep.thinning.boxes import Boxes, select

CENTRE = np.datetime64("2020-01-01T12:00:00")


def near(places, reach, least, most):
    offsets = st.integers(-reach, reach) | st.sampled_from([0, 0, 1, -1])
    return st.builds(
        lambda at, off: min(max(at + off, least), most), st.sampled_from(places), offsets
    )


# Hundredths of a degree, seconds and priority.
CELL = st.tuples(
    near([-9000, 0, 4500, 9000], 100, -9000, 9000),
    near([-18000, 0, 17999], 100, -18000, 17999),
    near([-10800, 0, 450, 10800], 500, -10800, 10800),
    st.integers(1, 2),
)


def brute_force(cells, kilometres, grid, step, order):
    bands = int(20000 / kilometres + 0.5)
    height = Fraction(180, bands)
    contests = {}
    for index, (north, east, seconds, priority) in enumerate(cells):
        latitude, longitude = Fraction(north, 100), Fraction(east, 100) % 360
        band = max(math.ceil((latitude + 90) / height) - 1, 0)
        south_edge = band * height - 90
        edge = min(abs(south_edge), abs(south_edge + height)) if grid == "reduced" else 0
        count = int(40000 * math.cos(math.radians(edge)) / kilometres + 0.5)
        box = math.floor(longitude * count / 360)
        minutes = seconds // 60
        time_bin = math.floor(Fraction(minutes, step) + Fraction(1, 2))
        here = _unit(latitude, longitude)
        centre = _unit(south_edge + height / 2, Fraction(2 * box + 1, 2) * 360 / count)
        score = {
            "time": abs(minutes - time_bin * step),
            "instrument": priority,
            "distance": round(math.dist(here, centre), 10),
        }
        contests.setdefault((band, box, time_bin), {})[index] = [score[name] for name in order]
    return contests


def _unit(latitude, longitude):
    north, east = math.radians(latitude), math.radians(longitude)
    return math.cos(north) * math.cos(east), math.cos(north) * math.sin(east), math.sin(north)


@settings(max_examples=25)
@given(
    st.lists(CELL, min_size=30, max_size=120),
    st.sampled_from([75, 100, 333]),
    st.sampled_from(["reduced", "regular"]),
    st.sampled_from([15, 60, 360]),
    st.permutations(["time", "instrument", "distance"]).filter(lambda o: o[2] == "distance"),
)
def test_one_best_cell_stays_in_each_box_and_bin(cells, kilometres, grid, step, order):
    north, east, seconds, priority = np.array(cells).T
    kept, _ = select(
        CENTRE + seconds.astype("m8[s]"),
        north / 100,
        east / 100,
        priority,
        boxes=Boxes(kilometres * 1000, grid),
        centre=CENTRE,
        step=step,
        order=order,
    )
    for scores in brute_force(cells, kilometres, grid, step, order).values():
        assert [scores[index] for index in scores if kept[index]] == [min(scores.values())]


def test_distance_can_come_first():
    time = CENTRE + np.array([0, 300], "m8[s]")
    position = np.array([0.1, 0.45])
    options = {"boxes": Boxes(100_000), "centre": CENTRE, "step": 15}
    assert select(time, position, position, np.ones(2), **options).kept.tolist() == [True, False]
    by_distance = select(time, position, position, np.ones(2), order=["distance"], **options)
    assert by_distance.kept.tolist() == [False, True]
