"""Invert one simulated ASCAT orbit, beside a full search of KNMI's 250 × 144 grid."""

import sys

import numpy as np
from timing import peak_megabytes, side_by_side

from assimprep.retrieval import cmod5n, invert
from assimprep.simulation.orbits import METOP_B, swath
from assimprep.simulation.products import fan_beams

CELLS = 40_000
SPEEDS, DIRECTIONS = 0.2 * np.arange(1, 251), 2.5 * np.arange(144)


def orbit():
    random = np.random.default_rng(0)
    track = swath(METOP_B, np.datetime64("2024-01-15T12:00:00"), 101)
    count = len(track.cells)
    winds = 8 * random.weibull(2, count) + 0.5, random.uniform(0, 360, count)
    return fan_beams(track, *winds, random)[:CELLS]


def full_search(radar):
    """As KNMI does it: look z up in a table, and take the best speed at each direction."""
    grid = SPEEDS, DIRECTIONS[:, None], np.arange(16, 67)[:, None, None]
    table = (cmod5n(*grid) ** 0.625).astype(np.float32)
    best = np.empty((len(radar), 144))
    for cell in range(len(radar)):
        squares = 0
        beams = radar.sigma0[cell], radar.incidence[cell], radar.azimuth[cell]
        for sigma0, incidence, azimuth in zip(*(each.tolist() for each in beams), strict=True):
            low, share = int(incidence - 16), incidence % 1
            z = table[low] * (1 - share) + table[low + 1] * share
            squares += (np.roll(z, round(azimuth / 2.5), axis=0) - sigma0**0.625) ** 2
        best[cell] = squares.min(axis=1)
    return best


def formula_search(radar):
    """The same grid from the formula, exact in azimuth and incidence."""
    for cell in range(len(radar)):
        look, incidence = radar.azimuth[cell, :, None, None], radar.incidence[cell, :, None, None]
        z = cmod5n(SPEEDS, DIRECTIONS[:, None] - look, incidence) ** 0.625
        ((z - radar.sigma0[cell, :, None, None] ** 0.625) ** 2).sum(axis=0).min(axis=1)


def main():
    radar = orbit()
    if sys.argv[1:]:
        return invert(radar)
    print(f"{CELLS:,} cells; peak {peak_megabytes(__file__, 'alone'):.0f} MB")
    side_by_side(
        {
            "assimprep": lambda: invert(radar),
            "assimprep, 144 solutions": lambda: invert(radar, multiple=True),
            "full search, in a table": lambda: full_search(radar),
            "full search, from the formula": lambda: formula_search(radar),
        },
        rounds=1,
    )


if __name__ == "__main__":
    main()
