"""Turn a product's decoded numbers into the table's columns. Every reader of winds ends here."""

import numpy as np

from assimprep.arrays import MISSING, Array, Floats, Integers, Times
from assimprep.cells import COLUMNS, WindCells, of_selected
from assimprep.errors import InputError
from assimprep.instruments import UNNUMBERED, Instrument, instruments_on
from assimprep.runtime import limits
from assimprep.sphere import wrap_longitude
from assimprep.wind import FASTEST_WIND


def product_cells(default_instrument: Instrument, **decoded: Array) -> WindCells:
    """Build cells from columns of floats with NaN for missing, dropping impossible values.

    Leave out ``cell`` if the product has no cell numbers.
    """
    speed, direction = _sound_winds(decoded["speed_ambiguity"], decoded["direction_ambiguity"])
    present = ~np.isnan(speed)
    slots = int(max(np.flatnonzero(present.any(axis=0)), default=0)) + 1
    if slots > limits.AMBIGUITIES:
        raise InputError(f"it has {slots} ambiguities, over the limit of {limits.AMBIGUITIES}")
    columns: dict[str, Array] = {
        **decoded,
        "speed_ambiguity": speed,
        "direction_ambiguity": direction,
    }
    for name, values in columns.items():
        if COLUMNS[name].per_ambiguity:
            columns[name] = np.where(present[:, :slots], values[:, :slots], np.nan)
        elif COLUMNS[name].dtype.startswith("i"):
            columns[name] = _whole(values, COLUMNS[name].dtype)
    if "cell" in columns:
        columns["cell"][columns["cell"] == UNNUMBERED] = MISSING  # products count from 1
    else:
        columns["cell"] = np.full(len(speed), UNNUMBERED)
    chosen = of_selected(columns["speed_ambiguity"], columns["selected"])
    columns["selected"] = np.where(np.isnan(chosen), MISSING, columns["selected"])
    columns["model_speed"], columns["model_direction"] = _sound_winds(
        decoded["model_speed"], decoded["model_direction"]
    )
    columns["latitude"] = decoded["latitude"].round(5)
    east = decoded["longitude"].round(5)
    columns["longitude"] = wrap_longitude(np.where(np.abs(east) <= 360, east, np.nan)).round(5)
    columns["instrument"] = instruments_on(columns["satellite"], default_instrument)
    if default_instrument.band == "ku-band":  # only the product tells which band WindRAD used
        columns["instrument"][columns["instrument"] == Instrument.WINDRAD] = Instrument.WINDRAD_KU
    return WindCells(**columns)


def calendar_times(
    year: Floats, month: Floats, day: Floats, hour: Floats, minute: Floats, second: Floats
) -> Times:
    """Join calendar fields; NaT where one is missing or there is no such date.

    >>> fields = np.array([[2015, 2, 28, 1, 2, 3], [2015, 2, 29, 1, 2, 3]])
    >>> print(calendar_times(*fields.T).astype(str))
    ['2015-02-28T01:02:03' 'NaT']
    """
    valid = (year >= 1970) & (year < 2200) & (month >= 1) & (month <= 12) & (day >= 1)
    valid &= (hour < 24) & (minute < 60) & (second < 61)
    month_starts = np.arange("1970-01", "2200-02", dtype="M8[M]").astype("M8[s]").view(np.int64)
    months = np.where(valid, (year - 1970) * 12 + month - 1, 0).astype(np.intp)
    midnight = month_starts[months] + (day - 1) * 86400
    valid &= midnight < month_starts[months + 1]
    return epoch_times(np.where(valid, midnight + hour * 3600 + minute * 60 + second, np.nan))


def calendar_fields(time: Times) -> list[Integers]:
    """Split times into year, month, day, hour, minute and second."""
    year, month, day = (time.astype(f"M8[{unit}]") for unit in "YMD")
    second = (time - day).astype(int)
    date = [year.astype(int) + 1970, (month - year).astype(int) + 1, (day - month).astype(int) + 1]
    return [*date, second // 3600, second // 60 % 60, second % 60]


def epoch_times(seconds: Floats) -> Times:
    """Turn seconds since 1970 into times; NaN into NaT."""
    valid = np.abs(seconds) < 1e11
    whole = np.floor(np.where(valid, seconds, 0)).astype(np.int64)
    return np.where(valid, whole.view("M8[s]"), np.datetime64("NaT", "s"))


def epoch_seconds(time: Times) -> Floats:
    """Turn times into seconds since 1970; NaT into NaN."""
    return (time - np.datetime64(0, "s")) / np.timedelta64(1, "s")


def from_decibels(decibels: Floats) -> Floats:
    """Give linear values."""
    return 10 ** (decibels / 10)


def missing_as_nan(whole: Integers) -> Floats:
    """Turn an integer column into floats."""
    return np.where(whole == MISSING, np.nan, whole)


def _sound_winds(speed: Floats, direction: Floats) -> tuple[Floats, Floats]:
    # Rounding removes the dust of unpacking, so that 4.10 m/s is not above a threshold of 4.1.
    speed, direction = speed.round(4), direction.round(4)
    unsound = ~((speed >= 0) & (speed <= FASTEST_WIND) & (direction >= 0) & (direction <= 360))
    direction[direction == 360] = 0
    speed[unsound] = direction[unsound] = np.nan
    return speed, direction


def _whole(values: Array, dtype: str) -> Integers:
    return np.where((values >= 0) & (values <= np.iinfo(dtype).max), values, MISSING).astype(dtype)
