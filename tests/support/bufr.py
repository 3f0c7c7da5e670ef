"""Build BUFR with plain ecCodes calls, sharing no code with the reader or the writer."""

import eccodes
import numpy as np

DATE = "2020010112"
NOON = {"year": 2020, "month": 1, "day": 1, "hour": 12, "minute": 0, "second": 0}


def message(descriptors, subsets, *, slots=2, compressed=True, edition=4, **header):
    """Encode subsets, each a dict from key to a value, or to a list for its occurrences."""
    handle = eccodes.codes_bufr_new_from_samples(f"BUFR{edition}")
    header = {"masterTablesVersionNumber": 13, "bufrHeaderCentre": 99, "dataCategory": 12} | header
    for key, value in header.items():
        eccodes.codes_set(handle, key, value)
    eccodes.codes_set(handle, "numberOfSubsets", len(subsets))
    eccodes.codes_set(handle, "compressedData", int(compressed))
    repeats = np.broadcast_to(slots, 1 if compressed else len(subsets)).tolist()
    eccodes.codes_set_array(handle, "inputDelayedDescriptorReplicationFactor", repeats)
    eccodes.codes_set_array(handle, "unexpandedDescriptors", np.atleast_1d(descriptors).tolist())
    for key in {key for subset in subsets for key in subset}:
        values = [np.atleast_1d(subset.get(key, [])).tolist() for subset in subsets]
        if compressed:
            _set_columns(handle, key, values)
        else:
            _set_subset_by_subset(handle, key, values)
    eccodes.codes_set(handle, "pack", 1)
    content = eccodes.codes_get_message(handle)
    eccodes.codes_release(handle)
    return content


def _or_missing(values, rank):
    known = rank < len(values) and values[rank] is not None
    return float(values[rank]) if known else eccodes.CODES_MISSING_DOUBLE


def _set_columns(handle, key, values):
    for rank in range(max(map(len, values))):
        column = [_or_missing(each, rank) for each in values]
        eccodes.codes_set_double_array(handle, f"#{rank + 1}#{key}", column)


def _set_subset_by_subset(handle, key, values):
    rank = 0
    for number, own in enumerate(values, start=1):
        for index in range(eccodes.codes_get_size(handle, f"/subsetNumber={number}/{key}")):
            rank += 1
            eccodes.codes_set_double(handle, f"#{rank}#{key}", _or_missing(own, index))


def _wind_cell(speed, direction, model):
    speeds = np.atleast_1d(speed).tolist()
    directions = np.atleast_1d(direction).tolist()
    model_speed, model_direction = model or (speeds[0], directions[0])
    return NOON | {
        "latitude": 10.0,
        "longitude": -30.0,
        "orbitNumber": 100,
        "crossTrackCellNumber": 5,
        "modelWindSpeedAt10M": model_speed,
        "modelWindDirectionAt10M": model_direction,
        "numberOfVectorAmbiguities": len(speeds),
        "indexOfSelectedWindVector": 1,
        "windSpeedAt10M": speeds,
        "windDirectionAt10M": directions,
    }


def ascat_cell(speed=(8.0, 8.5), direction=(270.0, 90.0), model=None, **keys):
    """A sound Metop-B cell at noon on the test date, whose model wind is its first solution."""
    own = {"satelliteIdentifier": 3, "windVectorCellQuality": 0}
    return _wind_cell(speed, direction, model) | own | keys


def ku_cell(speed=(8.0, 8.5), direction=(270.0, 90.0), model=None, **keys):
    """The same from RapidScat."""
    own = {"satelliteIdentifier": 801, "seawindsWindVectorCellQuality": 0, "alongTrackRowNumber": 7}
    return _wind_cell(speed, direction, model) | own | keys


def ascat(*cells, **options):
    return message(312061, cells or [ascat_cell()], **options)


def ku(*cells, **options):
    return message(312028, cells or [ku_cell()], **options)


def apart(*cells):
    """Put each cell in a thinning box of its own."""
    return [cell | {"latitude": 10.0 + 2 * number} for number, cell in enumerate(cells)]


def saved(path, *messages):
    path.write_bytes(b"".join(messages))
    return path
