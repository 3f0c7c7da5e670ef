"""Other ways to read a window, each to be run as a whole process: baselines.py WAY FILE..."""

import sys

PER_CELL = """year month day hour minute second latitude longitude satelliteIdentifier orbitNumber
crossTrackCellNumber windVectorCellQuality numberOfVectorAmbiguities indexOfSelectedWindVector
modelWindSpeedAt10M modelWindDirectionAt10M"""
PER_SOLUTION = "windSpeedAt10M windDirectionAt10M backscatterDistance likelihoodComputedForSolution"
KEYS = [f"#1#{name}" for name in PER_CELL.split()]
KEYS += [f"#{rank}#{name}" for rank in (1, 2, 3, 4) for name in PER_SOLUTION.split()]

# The Ku-band layout has other names for two of them.
KU_NAMES = {
    "windVectorCellQuality": "seawindsWindVectorCellQuality",
    "backscatterDistance": "formalUncertaintyInWindDirection",
}
KU_KEYS = [key[:3] + KU_NAMES.get(key[3:], key[3:]) for key in KEYS]


def unpack(paths, keys=(), tuned=False):
    import eccodes

    for path in paths:
        with open(path, "rb") as file:  # noqa: PTH123
            while (handle := eccodes.codes_bufr_new_from_file(file)) is not None:
                if tuned:
                    eccodes.codes_set(handle, "skipExtraKeyAttributes", 1)
                eccodes.codes_set(handle, "unpack", 1)
                for key in KU_KEYS if keys and "_ku_" in path else keys:
                    eccodes.codes_get_array(handle, key)
                eccodes.codes_release(handle)


def decode(paths):
    unpack(paths, KEYS)


def decode_tuned(paths):
    unpack(paths, KEYS, tuned=True)


if __name__ == "__main__":
    ways = {"decode": decode, "tuned": decode_tuned}
    ways[sys.argv[1]](sys.argv[2:])
