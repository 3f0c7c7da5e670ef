"""Windows to time, transcoded from the orbits in ../shared/data by plain ecCodes calls.

Their winds are real, but are moved in time and longitude and given to other satellites.
"""

from pathlib import Path

import eccodes
import numpy as np

DATA = Path(__file__).resolve().parents[2] / "shared" / "data"
ASCAT = sorted(DATA.glob("bufr-transcoded/ascat_*.bufr"))
QUIKSCAT = sorted(DATA.glob("bufr-transcoded/quikscat_*.bufr"))
DATE = "2015070212"

START = np.datetime64("2015-07-02T09:00:00")
END = START + np.timedelta64(6, "h")
PERIOD = np.timedelta64(101, "m")
CALENDAR = "year", "month", "day", "hour", "minute", "second"
MISSING = eccodes.CODES_MISSING_DOUBLE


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


def fine_ascat(folder, satellite, orbit):
    """Write an orbit at 12.5 km, in which each cell of 25 km has become four."""
    with (folder / f"today_ascat_{satellite}_{orbit}.bufr").open("wb") as file:
        rows = 0
        for handle in unpacked(ASCAT[orbit % 2]):
            keys = "#1#latitude", "#1#longitude", "#1#crossTrackCellNumber"
            latitude, longitude, cell = (column(handle, key) for key in keys)
            row = rows + np.arange(len(cell)) // 42
            rows, time = row[-1] + 1, START + orbit * PERIOD + (row * 3.7).astype("m8[s]")
            for along, across in np.ndindex(2, 2) if time[0] < END else ():
                columns = moved(longitude + 0.11 * across, time + 2 * along, orbit, satellite) | {
                    "#1#latitude": latitude - 0.11 * along * np.sign(latitude),
                    "#1#crossTrackCellNumber": np.minimum(2 * cell - 1 + across, 82),
                    "#1#pixelSizeOnHorizontal1": 12500,
                }
                file.write(packed(handle, columns))


def ku_rows():
    """Return the QuikSCAT orbit's keys that have values, each with the shape (row, cell)."""
    names = """latitude longitude alongTrackRowNumber crossTrackCellNumber modelWindSpeedAt10M
    modelWindDirectionAt10M seawindsWindVectorCellQuality numberOfVectorAmbiguities
    indexOfSelectedWindVector""".split()  # noqa: SIM905
    keys = [f"#1#{name}" for name in names]
    keys += [f"#{rank}#wind{x}At10M" for rank in (1, 2, 3, 4) for x in ("Speed", "Direction")]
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
            fine_ascat(folder, satellite, orbit)
        for satellite in 423, 503, 504:
            ku_band(folder, satellite, orbit, rows)


def files_of(name, folder):
    """Return the files of the window "msc" or "today", which are written unless they are there."""
    if not any(folder.glob(f"{name}_*")):
        {"msc": msc_window, "today": todays_window}[name](folder)
    return sorted(folder.glob(f"{name}_*"))
