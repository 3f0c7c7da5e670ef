"""DART's observation sequence, as text."""

from pathlib import Path

import numpy as np

from assimprep.cells import component_errors
from assimprep.formats.exports.delivery import HEIGHT, Delivery, required_errors

_EPOCH = np.datetime64("1601-01-01T00:00:00")
_VERTICAL = {"surface": -1, "height": 3}  # VERTISSURFACE and VERTISHEIGHT
_NONE = -1

_HEADER = """\
 obs_sequence
obs_type_definitions
 2
 1 QKSWND_U_WIND_COMPONENT
 2 QKSWND_V_WIND_COMPONENT
 num_copies: 1 num_qc: 1
 num_obs: {count} max_num_obs: {count}
observation
Data QC
 first: {first} last: {last}
"""
_OBSERVATION = f"""\
 OBS {{}}
 {{!r}}
 0.0
 {{}} {{}} {_NONE}
obdef
loc3d
 {{!r}} {{!r}} {HEIGHT} {{}}
kind
 {{}}
 {{}} {{}}
 {{!r}}
"""


def write(delivery: Delivery, path: Path) -> None:
    """Write u and v of each selected cell, as a linked list in order of time."""
    cells = delivery.selected
    cells = cells[np.argsort(cells.time, kind="stable")]
    required_errors(cells, "DART")
    count = 2 * len(cells)
    cell, key = np.arange(count) // 2, np.arange(1, count + 1)
    days, seconds = np.divmod((cells.time - _EPOCH).astype(np.int64)[cell], 86400)
    columns = [
        key,
        np.column_stack([cells.u, cells.v]).ravel(),
        np.where(key > 1, key - 1, _NONE),
        np.where(key < count, key + 1, _NONE),
        np.radians(cells.longitude % 360)[cell],
        np.radians(cells.latitude)[cell],
        np.full(count, _VERTICAL[delivery.options.dart_vertical]),
        2 - key % 2,
        seconds,
        days,
        np.column_stack(component_errors(cells)).ravel() ** 2,
    ]
    with path.open("w") as file:
        file.write(_HEADER.format(count=count, first=1 if count else _NONE, last=count or _NONE))
        file.writelines(map(_OBSERVATION.format, *(column.tolist() for column in columns)))
