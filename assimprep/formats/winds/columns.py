"""Turn a product's decoded numbers into the table's columns. Every reader of winds ends here."""

import numpy as np

from assimprep.arrays import MISSING, Array, Floats, Integers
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


def from_decibels(decibels: Floats) -> Floats:
    """Return linear values."""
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
