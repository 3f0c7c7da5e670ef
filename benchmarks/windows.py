"""Windows to time, transcoded from the orbits in ../shared/data by plain ecCodes calls.

Their winds are real, but are moved in time and longitude and given to other satellites.
"""

from pathlib import Path

import eccodes
import numpy as np

from assimprep.sphere import positions, unit_vectors

DATA = Path(__file__).resolve().parents[2] / "shared" / "data"
ASCAT = sorted(DATA.glob("bufr-transcoded/ascat_*.bufr"))
QUIKSCAT = sorted(DATA.glob("bufr-transcoded/quikscat_*.bufr"))
DATE = "2015070212"

START = np.datetime64("2015-07-02T09:00:00")
END = START + np.timedelta64(6, "h")
PERIOD = np.timedelta64(101, "m")
CALENDAR = "year", "month", "day", "hour", "minute", "second"
MISSING = eccodes.CODES_MISSING_DOUBLE

SHARED = """latitude longitude crossTrackCellNumber modelWindSpeedAt10M modelWindDirectionAt10M
numberOfVectorAmbiguities indexOfSelectedWindVector"""
KEYS = [f"#1#{name}" for name in SHARED.split()]
KEYS += [f"#{rank}#wind{each}At10M" for rank in (1, 2, 3, 4) for each in ("Speed", "Direction")]
ASCAT_KEYS = [
    *KEYS,
    "#1#windVectorCellQuality",
    "#1#likelihoodComputedForSolution",
    "#2#likelihoodComputedForSolution",
]
KU_KEYS = [*KEYS, "#1#seawindsWindVectorCellQuality", "#1#alongTrackRowNumber"]


def unpacked(path):
    with path.open("rb") as file:
        while (handle := eccodes.codes_bufr_new_from_file(file)) is not None:
            eccodes.codes_set(handle, "unpack", 1)
            yield handle
            eccodes.codes_release(handle)


def packed(handle, columns):
    for key, values in columns.items():
        eccodes.codes_set_double_array(handle, key, np.atleast_1d(values).astype(float))
    eccodes.codes_set(handle, "pack", 1)
    return eccodes.codes_get_message(handle)


def column(handle, key):
    values = eccodes.codes_get_double_array(handle, key)
    return np.broadcast_to(values, eccodes.codes_get(handle, "numberOfSubsets"))


def moved(longitude, time, orbit, satellite):
    """Return the keys of a row or rows on another orbit."""
    turned = (longitude - 25.3 * orbit + 70 * satellite + 180) % 360 - 180
    return {
        "#1#satelliteIdentifier": satellite,
        "#1#orbitNumber": 1000 + orbit,
        "#1#longitude": np.where(longitude == MISSING, MISSING, turned),
        **{f"#1#{key}": [getattr(x, key) for x in time.tolist()] for key in CALENDAR},
    }


def msc_window(folder):
    """Write seven orbits of three ASCATs at 25 km: the size of MSC's window."""
    copies = [(0, 3, 0), (1, 3, 0), (0, 4, 3), (1, 4, 3), (0, 5, 1), (1, 5, 1), (1, 3, 2)]
    for number, (orbit, satellite, later) in enumerate(copies):
        with (folder / f"msc_{number}.bufr").open("wb") as file:
            for handle in unpacked(ASCAT[orbit]):
                hours = column(handle, "#1#hour") + later
                file.write(packed(handle, {"#1#satelliteIdentifier": satellite, "#1#hour": hours}))


def fine_ascat(path, satellite, orbit):
    """Write an orbit at 12.5 km, in which each cell of 25 km has become four."""
    rows = 0
    with path.open("wb") as file:
        for handle in unpacked(ASCAT[orbit % 2]):
            swaths = {key: column(handle, key).reshape(-1, 2, 21) for key in ASCAT_KEYS}
            fine = {key: x.repeat(2, axis=0).repeat(2, axis=2) for key, x in swaths.items()}
            latitude, longitude = finer(swaths["#1#latitude"], swaths["#1#longitude"])
            fine |= {"#1#latitude": latitude, "#1#longitude": longitude}
            number = 84 * rows + np.arange(latitude.size)
            rows += len(latitude)
            for part in np.split(np.arange(latitude.size), 4):
                time = START + orbit * PERIOD + (number[part] // 84 * 1.85).astype("m8[s]")
                own = {key: values.ravel()[part] for key, values in fine.items()}
                own |= moved(own["#1#longitude"], time, orbit, satellite)
                own["#1#crossTrackCellNumber"] = number[part] % 84 + 1
                if time[0] < END:
                    file.write(packed(handle, own | {"#1#pixelSizeOnHorizontal1": 12500}))


def finer(latitude, longitude):
    """Return the positions of twice as many rows and cells, for each side of the track."""
    points = unit_vectors(latitude.ravel(), longitude.ravel()).reshape(*latitude.shape, 3)
    for axis in 0, 2:
        step = np.gradient(points, axis=axis) / 4
        both = np.stack([points - step, points + step], axis + 1)
        points = both.reshape(*points.shape[:axis], -1, *points.shape[axis + 1 :])
    return np.reshape(positions(points.reshape(-1, 3)), (2, *points.shape[:-1]))


def ku_rows():
    """Return the QuikSCAT orbit's keys that have values, each with the shape (row, cell)."""
    keys = KU_KEYS
    tables = [[column(each, key) for key in keys] for path in QUIKSCAT for each in unpacked(path)]
    table = np.hstack(tables).reshape(len(keys), -1, 76)
    _, once = np.unique(table[keys.index("#1#alongTrackRowNumber"), :, 0], return_index=True)
    return dict(zip(keys, table[:, once], strict=True))


def ku_band(folder, satellite, orbit, rows):
    """Write an orbit at 25 km, with one row in each message."""
    handle = eccodes.codes_bufr_new_from_samples("BUFR4")
    header = {"bufrHeaderCentre": 99, "dataCategory": 12, "masterTablesVersionNumber": 13}
    for key, value in (header | {"numberOfSubsets": 76, "compressedData": 1}).items():
        eccodes.codes_set(handle, key, value)
    eccodes.codes_set_array(handle, "inputDelayedDescriptorReplicationFactor", [4])
    eccodes.codes_set(handle, "unexpandedDescriptors", 312028)
    with (folder / f"today_ku_{satellite}_{orbit}.bufr").open("wb") as file:
        for row, longitude in enumerate(rows["#1#longitude"]):
            if (time := START + orbit * PERIOD + np.array([int(row * 3.7)], "m8[s]")) < END:
                own = {key: values[row] for key, values in rows.items()}
                file.write(packed(handle, own | moved(longitude, time, orbit, satellite)))
    eccodes.codes_release(handle)


def todays_window(folder):
    """Write two ASCATs at 12.5 km and three Ku-band satellites at 25 km."""
    rows = ku_rows()
    for orbit in range(4):
        for satellite in 3, 5:
            fine_ascat(folder / f"today_ascat_{satellite}_{orbit}.bufr", satellite, orbit)
        for satellite in 423, 503, 504:
            ku_band(folder, satellite, orbit, rows)


def two_products(folder):
    """Write an orbit of two ASCATs, each at 25 km and at 12.5 km."""
    for satellite in 3, 5:
        fine_ascat(folder / f"both_fine_{satellite}.bufr", satellite, 0)
        with (folder / f"both_coarse_{satellite}.bufr").open("wb") as file:
            cells = 0
            for handle in unpacked(ASCAT[0]):
                longitude = column(handle, "#1#longitude")
                number = np.arange(cells, cells := cells + len(longitude))
                time = START + (number // 42 * 3.7).astype("m8[s]")
                file.write(packed(handle, moved(longitude, time, 0, satellite)))


def files_of(name, folder):
    """Return the files of "msc", "today" or "both", written unless they are there."""
    if not any(folder.glob(f"{name}_*")):
        {"msc": msc_window, "today": todays_window, "both": two_products}[name](folder)
    return sorted(folder.glob(f"{name}_*"))
