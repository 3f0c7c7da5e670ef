"""ODB-2, with ECMWF's column names."""

from pathlib import Path

import codc  # of the package pyodc, whose pure Python encoder cannot mark a real as missing
import numpy as np
import pandas as pd

from assimprep.cells import component_errors, is_ku_band
from assimprep.formats.exports.delivery import (
    ECMWF_SUBTYPES,
    SATELLITE_SURFACE_DATA,
    Delivery,
    by_code,
    cell_numbers,
    date_and_time,
    product_flags,
    satellite_text,
    wmo_instrument,
)
from assimprep.formats.winds.columns import missing_as_nan
from assimprep.instruments import Instrument

_SCATTEROMETER = 9
_CODE_TYPES = {each: 139 if each.band == "c-band" else 301 for each in Instrument} | {
    Instrument.ERS: 122,
    Instrument.OSCAT: 302,
}
_REPORT_TYPES = {4: 9005, 3: 9007, 5: 9011}  # ASCAT on Metop-A, B and C
_CHOSEN, _AMBIGUOUS = [41, 42], [125, 124]  # u, v
_SCATTEROMETER_CHANNEL = 4  # the kind of level, which for a wind counts the ambiguities
_STATUS_BITS = ["active", "passive", "rejected", "blacklisted", "use_emiskf_only"]
_ACTIVE, _PASSIVE = 1, 2


def write(delivery: Delivery, path: Path) -> None:
    """Write rows for the chosen u and v of each selected cell, then for each of its solutions.

    Only the chosen wind is active, so that no wind counts twice. With no cells the file has no
    bytes, which is an ODB-2 stream of no frames.
    """
    cells = delivery.selected
    u = np.column_stack([cells.u, cells.u_ambiguity])
    v = np.column_stack([cells.v, cells.v_ambiguity])
    winds = np.stack([u, v], axis=-1)
    cell, slot, component = np.nonzero(~np.isnan(winds))
    solution = np.where(slot == 0, cells.selected[cell], slot - 1)
    background = np.column_stack([cells.u_background, cells.v_background])
    date, time = date_and_time(cells.time)
    sensor, flags = wmo_instrument(cells), product_flags(cells, "ODB")
    whole = {
        "andate@desc": int(f"{delivery.date:%Y%m%d}"),
        "antime@desc": int(f"{delivery.date:%H%M%S}"),
        "seqno@hdr": cell + 1,
        "reportype@hdr": by_code(cells.satellite, _REPORT_TYPES)[cell],
        "bufrtype@hdr": SATELLITE_SURFACE_DATA,
        "subtype@hdr": by_code(cells.instrument, ECMWF_SUBTYPES)[cell],
        "obstype@hdr": _SCATTEROMETER,
        "codetype@hdr": by_code(cells.instrument, _CODE_TYPES)[cell],
        "sensor@hdr": sensor[cell],
        "date@hdr": date[cell],
        "time@hdr": time[cell],
        "satellite_identifier@sat": missing_as_nan(cells.satellite)[cell],
        "satellite_instrument@sat": sensor[cell],
        "cellno@scatt": cell_numbers(cells)[cell],
        "nretr_amb@scatt": np.isfinite(cells.speed_ambiguity).sum(axis=1)[cell],
        "wvc_qf@scatt": flags[cell],
        "prodflag@scatt": np.where(is_ku_band(cells), flags, 0)[cell],
        "entryno@body": np.arange(len(cell)) - np.searchsorted(cell, cell) + 1,
        "varno@body": np.where(
            slot == 0, np.take(_CHOSEN, component), np.take(_AMBIGUOUS, component)
        ),
        "vertco_type@body": _SCATTEROMETER_CHANNEL,
        "ambig_select@scatt_body": 1 * (solution == cells.selected[cell]),
    }
    real = {
        "lat@hdr": cells.latitude[cell],
        "lon@hdr": cells.longitude[cell],
        "vertco_reference_1@body": solution + 1.0,
        "obsvalue@body": winds[cell, slot, component],
        "fg_depar@body": winds[cell, slot, component] - background[cell, component],
        "obs_error@errstat": np.array(component_errors(cells))[component, cell],
        "likelihood@scatt_body": cells.probability[cell, solution],
    }
    status = {
        "report_status@hdr": _ACTIVE,
        "datum_status@body": np.where(slot == 0, _ACTIVE, _PASSIVE),
    }
    station = satellite_text(cells, lambda each: f"{each:05}   " if each >= 0 else " " * 8)
    text = {"statid@hdr": station[cell]}
    with path.open("wb") as file:
        if not len(cells):
            return
        kinds = (
            (whole, codc.INTEGER),
            (real, codc.DOUBLE),
            (status, codc.BITFIELD),
            (text, codc.STRING),
        )
        codc.encode_odb(
            pd.DataFrame(whole | real | status | text),
            file,
            types={name: kind for columns, kind in kinds for name in columns},
            bitfields=dict.fromkeys(status, _STATUS_BITS),
        )
