"""500,000 simulated cells against large global fields at seven times, beside decoding alone."""

import sys
import tempfile
from pathlib import Path

import eccodes
import numpy as np
import scipy.sparse  # noqa: F401 (neither side is timed for its imports)
from timing import peak_megabytes, side_by_side

from assimprep.cells import concatenate
from assimprep.config.loading import settings_for_call
from assimprep.cycle.context import Context
from assimprep.cycle.stages.background import attach_background
from assimprep.simulation.orbits import METOP_B, METOP_C, swath

START = np.datetime64("2024-01-15T09:00:00")
HALF = 20 + 4 * np.arange(1280)
GRIDS = {
    "0.1 degree": (
        "regular_ll_sfc_grib2",
        3600 * 1801,
        {
            "Ni": 3600,
            "Nj": 1801,
            "latitudeOfFirstGridPoint": 90_000_000,
            "latitudeOfLastGridPoint": -90_000_000,
            "longitudeOfFirstGridPoint": 0,
            "longitudeOfLastGridPoint": 359_900_000,
            "iDirectionIncrement": 100_000,
            "jDirectionIncrement": 100_000,
        },
    ),
    "O1280": (
        "reduced_gg_pl_1280_grib2",
        2 * HALF.sum(),
        {"pl": np.concatenate([HALF, HALF[::-1]]), "longitudeOfLastGridPoint": 359_929_907},
    ),
}


def write_fields(path, sample, size, keys, packing):
    along = np.arange(size)
    values = 8 * np.sin(along / 300) + np.random.default_rng(0).normal(0, 0.2, size)
    handle = eccodes.codes_grib_new_from_samples(sample)
    for key, value in (keys | {"dataDate": 20240115, "dataTime": 600, "bitsPerValue": 16}).items():
        (eccodes.codes_set_array if np.ndim(value) else eccodes.codes_set)(handle, key, value)
    eccodes.codes_set_values(handle, values)
    eccodes.codes_set(handle, "packingType", packing)
    with path.open("wb") as file:
        for step in range(3, 10):
            for name in ("10u", "10v"):
                eccodes.codes_set(handle, "step", step)
                eccodes.codes_set(handle, "shortName", name)
                eccodes.codes_write(handle, file)
    eccodes.codes_release(handle)


def decode_only(path):
    with path.open("rb") as file:
        while (handle := eccodes.codes_grib_new_from_file(file)) is not None:
            eccodes.codes_get_values(handle)
            eccodes.codes_release(handle)


def window_of_cells():
    platforms = (METOP_B, METOP_C, METOP_B._replace(satellite=4, phase=0.25))
    return concatenate([swath(each, START, 359).cells for each in platforms])[:500_000]


def interpolate(cells, path, workers=None):
    settings = settings_for_call("msc", [f"background.files={path}"], date="2024011512")
    assert np.isfinite(attach_background(cells, Context(settings, workers)).u_background).all()


def main():
    cells = window_of_cells()
    if sys.argv[1:]:
        return interpolate(cells, sys.argv[1])
    with tempfile.TemporaryDirectory() as scratch:
        path = Path(scratch, "model.grib2")
        for name, grid in GRIDS.items():
            for packing in ("grid_ccsds", "grid_simple"):
                write_fields(path, *grid, packing)
                print(f"{name}, {packing}: peak {peak_megabytes(__file__, path):.0f} MB")
                side_by_side(
                    {
                        "ecCodes decodes 14 fields": lambda: decode_only(path),
                        "assimprep finds, decodes, interpolates": lambda: interpolate(cells, path),
                        "the same with one worker": lambda: interpolate(cells, path, 1),
                    },
                    rounds=3,
                )


if __name__ == "__main__":
    main()
