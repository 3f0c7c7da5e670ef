"""Other ways to read a window, each to be run as a whole process: baselines.py WAY FILE..."""

import sys

PER_CELL = """year month day hour minute second latitude longitude satelliteIdentifier orbitNumber
crossTrackCellNumber windVectorCellQuality numberOfVectorAmbiguities indexOfSelectedWindVector
modelWindSpeedAt10M modelWindDirectionAt10M"""
PER_SOLUTION = "windSpeedAt10M windDirectionAt10M backscatterDistance likelihoodComputedForSolution"
KEYS = [f"#1#{name}" for name in PER_CELL.split()]
KEYS += [f"#{rank}#{name}" for rank in (1, 2, 3, 4) for name in PER_SOLUTION.split()]


def unpack(paths, keys=(), tuned=False):
    import eccodes

    for path in paths:
        with open(path, "rb") as file:  # noqa: PTH123
            while (handle := eccodes.codes_bufr_new_from_file(file)) is not None:
                if tuned:
                    eccodes.codes_set(handle, "skipExtraKeyAttributes", 1)
                eccodes.codes_set(handle, "unpack", 1)
                for key in keys:
                    eccodes.codes_get_array(handle, key)
                eccodes.codes_release(handle)


def decode(paths):
    unpack(paths, KEYS)


def decode_tuned(paths):
    unpack(paths, KEYS, tuned=True)


def with_pdbufr(paths):
    import pdbufr

    columns = "data_datetime", "latitude", "longitude", "windSpeedAt10M", "windDirectionAt10M"
    for path in paths:
        pdbufr.read_bufr(path, columns=columns)


if __name__ == "__main__":
    ways = {"unpack": unpack, "decode": decode, "tuned": decode_tuned, "pdbufr": with_pdbufr}
    ways[sys.argv[1]](sys.argv[2:])
