"""What a BUFR product must declare, and the elements that KNMI's products share."""

from collections import Counter
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from assimprep.arrays import Array, Floats, Times
from assimprep.cells import WindCells
from assimprep.conventions.times import calendar_fields, calendar_times
from assimprep.formats.winds.bufr.subsets import Subsets
from assimprep.formats.winds.columns import missing_as_nan
from assimprep.radar import Radar

Elements = dict[str, Array]
"""Values to encode by ecCodes key name: shape (subset,), or (subset, occurrence)."""

CALENDAR = ("year", "month", "day", "hour", "minute", "second")

_COLUMNS = {
    "latitude": "latitude",
    "longitude": "longitude",
    "satellite": "satelliteIdentifier",
    "orbit": "orbitNumber",
    "cell": "crossTrackCellNumber",
    "model_speed": "modelWindSpeedAt10M",
    "model_direction": "modelWindDirectionAt10M",
}

SHARED_ELEMENTS = frozenset(
    [
        *CALENDAR,
        "centre",
        *_COLUMNS.values(),
        "numberOfVectorAmbiguities",
        "indexOfSelectedWindVector",
        "windSpeedAt10M",
        "windDirectionAt10M",
        "likelihoodComputedForSolution",
    ]
)

_RANGES = {
    "latitude": (-90, 90),
    "longitude": (-180, 360),
    "windSpeedAt10M": (0, 50),
    "windDirectionAt10M": (0, 360),
    "modelWindSpeedAt10M": (0, 60),
    "modelWindDirectionAt10M": (0, 360),
    "formalUncertaintyInWindSpeed": (0, 50),
    "formalUncertaintyInWindDirection": (0, 180),
    "radarIncidenceAngle": (15, 70),
    "antennaBeamAzimuth": (0, 360),
    "radarLookAngle": (0, 360),
    "backscatter": (-70, 20),
    "seawindsNormalizedRadarCrossSection": (-70, 20),
    "radiometricResolutionNoiseValue": (0.05, 100),
    "kpVarianceCoefficientAlpha": (0.0005, 2),
    "kpVarianceCoefficientBeta": (1e-9, 1),
}


class Product(NamedTuple):
    """One layout of wind product."""

    name: str
    signature: frozenset[str]
    """Any of these elements marks a message as this product."""
    elements: frozenset[str]
    """The elements that ``decode`` asks for."""
    decode: Callable[[Subsets], WindCells]
    decode_radar: Callable[[Subsets], Radar]
    has_knmi_flags: bool = True
    """Whether it has one of the two flag words that KNMI numbers in its own way."""


def shared_columns(subsets: Subsets) -> dict[str, Array]:
    """Decode what the ASCAT and SeaWinds layouts have in common."""
    direction = subsets.every("windDirectionAt10M")
    slots = direction.shape[1]
    count = subsets.get("numberOfVectorAmbiguities")
    # Metop-SG puts a cross-polarisation speed before those of the ambiguities.
    speed = subsets.every("windSpeedAt10M")[:, -slots:]
    used = max(np.flatnonzero(~np.isnan(direction).all(axis=0)), default=0) + 1
    unused = (np.arange(used)[:, None] >= count).T
    columns = {column: subsets.get(name) for column, name in _COLUMNS.items()}
    selected = subsets.get("indexOfSelectedWindVector") - 1
    if slots == 1 and "indexOfSelectedWindVector" not in subsets.names:  # NCEP has dropped the rest
        selected = np.zeros(len(selected))
    return {
        **columns,
        "time": times_of(subsets),
        "speed_ambiguity": np.where(unused, np.nan, speed[:, :used]),
        "direction_ambiguity": direction[:, :used],
        "selected": selected,
    }


def times_of(subsets: Subsets, rank: int = 1) -> Times:
    """Return one of a subset's times. Some producers leave out the second."""
    *fields, second = (subsets.get(name, rank) for name in CALENDAR)
    return calendar_times(*fields, np.nan_to_num(second))  # type: ignore[call-arg]


def probabilities(subsets: Subsets) -> Floats:
    """Read 0-21-104 as KNMI fills it, with log₁₀ of the probability."""
    logarithm = subsets.every("likelihoodComputedForSolution")
    known = logarithm <= 0
    return np.exp(np.log(10) * logarithm, out=np.full_like(logarithm, np.nan), where=known)


def shared_elements(cells: WindCells) -> Elements:
    """Encode what the ASCAT and SeaWinds layouts have in common."""
    present = ~np.isnan(cells.speed_ambiguity)
    last_slot = (present * np.arange(1, present.shape[1] + 1)).max(axis=1)
    plain = {name: getattr(cells, column) for column, name in _COLUMNS.items()}
    return {
        **{
            name: missing_as_nan(values) if values.dtype.kind == "i" else values
            for name, values in plain.items()
        },
        **calendar_elements(cells),
        "numberOfVectorAmbiguities": last_slot,
        "indexOfSelectedWindVector": missing_as_nan(cells.selected) + 1,
        "windSpeedAt10M": cells.speed_ambiguity,
        "windDirectionAt10M": cells.direction_ambiguity,
        "likelihoodComputedForSolution": np.log10(np.maximum(cells.probability, 1e-30)),
    }


def calendar_elements(cells: WindCells) -> Elements:
    """Split times into BUFR's calendar fields."""
    unknown = np.isnat(cells.time)
    return {
        name: np.where(unknown, np.nan, values)
        for name, values in zip(CALENDAR, calendar_fields(cells.time), strict=True)
    }


def out_of_range(subsets: Subsets, rows: slice) -> Counter[str]:
    """Count by element, with its range."""
    found: Counter[str] = Counter()
    for name, (least, most) in _RANGES.items():
        values = subsets.every(name)[rows]
        if count := int(((values < least) | (values > most)).sum()):
            found[f"{name} outside {least:g} to {most:g}"] = count
    return found
