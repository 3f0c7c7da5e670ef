"""The subset ``ASCATW`` of NCEP's PREPBUFR: a selected wind, with no place in a swath."""

from collections.abc import Iterable

import numpy as np

from assimprep.cells import WindCells
from assimprep.conventions.times import epoch_times
from assimprep.errors import InputError
from assimprep.flags import ASCAT_FLAGS, Flag, from_product
from assimprep.formats.winds.bufr.product import Product
from assimprep.formats.winds.bufr.subsets import NAMES, Element, Subsets
from assimprep.formats.winds.columns import product_cells
from assimprep.instruments import Instrument
from assimprep.radar import no_radar
from assimprep.wind import wind_direction

SUBSET = "ASCATW"

_NEEDED = frozenset(["DHR", "latitude", "longitude", "u", "v", "WQM"])
_OTHERS = {"satelliteIdentifier", "UFC", "VFC", "windVectorCellQuality", "crossTrackCellNumber"}
_FIRST_BAD_MARK = 4  # GSI assimilates the quality marks below it


def decode(subsets: Subsets) -> WindCells:
    """Return the cells. The first wind of a report is the latest of its events."""
    u, v, u_model, v_model = map(subsets.get, ["u", "v", "UFC", "VFC"])
    cycles = np.array([message.time for message in subsets.messages])[subsets.message]
    flags = from_product(np.nan_to_num(subsets.get("windVectorCellQuality")), ASCAT_FLAGS)
    flags[subsets.get("WQM") >= _FIRST_BAD_MARK] |= int(Flag.UNASSIGNED)
    cells = product_cells(
        Instrument.ASCAT,
        time=epoch_times(cycles + np.rint(3600 * subsets.get("DHR"))),
        latitude=subsets.get("latitude"),
        longitude=subsets.get("longitude"),
        satellite=subsets.get("satelliteIdentifier"),
        quality_flag=flags,
        speed_ambiguity=np.hypot(u, v)[:, None],
        direction_ambiguity=wind_direction(u, v)[:, None],
        selected=np.zeros(len(u)),
        model_speed=np.hypot(u_model, v_model),
        model_direction=wind_direction(u_model, v_model),
    )
    return cells.replace(cell=np.nan_to_num(subsets.get("crossTrackCellNumber")))


def product_with(elements: Iterable[Element]) -> Product:
    """Return the product. Raises ``InputError`` if a report lacks what it must have."""
    for name in sorted(_NEEDED - {NAMES.get(each.code) for each in elements}):
        raise InputError(f"its tables are corrupted: {SUBSET} has no {name}")
    return PRODUCT


PRODUCT = Product(
    "PREPBUFR",
    signature=frozenset(["DHR"]),
    elements=_NEEDED | _OTHERS,
    decode=decode,
    decode_radar=lambda subsets: no_radar(len(subsets.message)),
    has_knmi_flags=False,
)
