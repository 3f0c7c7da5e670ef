"""Fit the expected MLE of our own Ku-band inversion to simulated cells, and score it on others.

Give it KNMI's NSCAT-4DS tables: ``python benchmarks/ku_surface.py VV_TABLE HH_TABLE``.
"""

import sys

import numpy as np

import assimprep
from assimprep.retrieval import BUFR_SURFACE, fit_expected_mle, invert, rn_threshold
from assimprep.retrieval.seawinds import RETRIEVAL_SURFACE
from assimprep.simulation.orbits import QUIKSCAT, swath
from assimprep.simulation.products import pencil_beams
from assimprep.wind import direction_difference


def retrieved(models, seed, scale, rainy, noise=0.1):
    """Give half an orbit's MLE and speed, of the first rank and of the truest, nodes and rain."""
    random, track = np.random.default_rng(seed), swath(QUIKSCAT, np.datetime64("2024-01-15"), 50)
    count = len(track.cells)
    speed, direction = 0.5 + scale * random.weibull(2.2, count), random.uniform(0, 360, count)
    rain = np.where(random.random(count) < rainy, random.exponential(5, count), 0)
    radar = pencil_beams(track, speed, direction, random, models, noise, rain)
    found = invert(radar, *models, beams="pencil")
    turn = np.nan_to_num(np.abs(direction_difference(found.direction, direction[:, None])), nan=999)
    ranks = np.stack([np.zeros(count, int), turn.argmin(axis=1)])
    both = np.arange(count), ranks
    return found.residual[both], found.speed[both], track.cells.cell, rain


def main(*tables):
    models = tuple(map(assimprep.read_model_function, tables))
    mle, speed, node, _ = retrieved(models, seed=1, scale=11, rainy=0)
    fitted = fit_expected_mle(mle[0], speed[0], node, factor=1000)  # there is no rain to filter
    inner = (node >= 12) & (node <= 65)
    print(f"mean MLE of the first rank in the inner swath: {np.mean(mle[0, inner]):.3f}")
    surfaces = {
        "our constant": RETRIEVAL_SURFACE,
        "a fitted surface": fitted,
        "the report's": BUFR_SURFACE,
    }
    for noise in (0.1, 0.2):
        mle, speed, node, rain = retrieved(models, seed=2, scale=8, rainy=0.1, noise=noise)
        sweet = (np.abs(node - 38.5) > 10) & (np.abs(node - 38.5) < 27)
        groups = np.isfinite(mle[0]) & (rain == 0), sweet & (rain == 0), sweet & (rain > 6)
        print(f"Kp {noise}: % rejected of all clear, sweet clear, and sweet with over 6 mm/h")
        for name, surface in surfaces.items():
            rejected = mle / surface(speed, node) > rn_threshold(speed)
            for rank, row in zip(("first rank", "nearest the truth"), rejected, strict=True):
                rates = "".join(f"{100 * row[each].mean():7.1f}" for each in groups)
                print(f"  {name + ', ' + rank:<38}{rates}")


if __name__ == "__main__":
    main(*sys.argv[1:])
