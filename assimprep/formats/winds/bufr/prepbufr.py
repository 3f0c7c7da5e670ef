"""The subset ``ASCATW`` of NCEP's PREPBUFR: a selected wind, with no place in a swath."""

import numpy as np

from assimprep.cells import WindCells
from assimprep.conventions.times import epoch_times
from assimprep.flags import Flag
from assimprep.formats.winds.bufr.product import Product
from assimprep.formats.winds.bufr.subsets import Subsets
from assimprep.formats.winds.columns import product_cells
from assimprep.instruments import Instrument
from assimprep.radar import no_radar
from assimprep.wind import wind_direction

SUBSET = "ASCATW"

_FIRST_BAD_MARK = 4  # GSI assimilates the quality marks below it


def decode(subsets: Subsets) -> WindCells:
    """Return the cells. The first wind of a report is the latest of its events."""
    u, v, u_model, v_model = map(subsets.get, ["u", "v", "backgroundU", "backgroundV"])
    cycles = np.array([message.hour for message in subsets.messages])[subsets.message]
    return product_cells(
        Instrument.ASCAT,
        time=epoch_times(cycles + np.rint(3600 * subsets.get("hoursFromCycle"))),
        latitude=subsets.get("latitude"),
        longitude=subsets.get("longitude"),
        satellite=subsets.get("satelliteIdentifier"),
        quality_flag=np.where(subsets.get("windMark") >= _FIRST_BAD_MARK, int(Flag.UNASSIGNED), 0),
        speed_ambiguity=np.hypot(u, v)[:, None],
        direction_ambiguity=wind_direction(u, v)[:, None],
        selected=np.zeros(len(u)),
        model_speed=np.hypot(u_model, v_model),
        model_direction=wind_direction(u_model, v_model),
    )


PRODUCT = Product(
    "PREPBUFR",
    signature=frozenset(["hoursFromCycle"]),
    elements=frozenset(
        [
            "hoursFromCycle",
            "latitude",
            "longitude",
            "satelliteIdentifier",
            "windMark",
            "u",
            "v",
            "backgroundU",
            "backgroundV",
        ]
    ),
    decode=decode,
    decode_radar=lambda subsets: no_radar(len(subsets.message)),
    has_knmi_flags=False,
)
