"""A table for people, with the result file's names and units."""

from pathlib import Path

import numpy as np

from assimprep.arrays import MISSING, Array
from assimprep.cells import WindCells, component_errors
from assimprep.formats.exports.delivery import Delivery
from assimprep.status import Status

_DECIMALS = {
    **{"latitude": 5, "longitude": 5},
    **dict.fromkeys(["satellite", "orbit", "row", "cell"], 0),
    **dict.fromkeys(["u", "v", "speed", "direction", "u_background", "v_background"], 4),
    **{"obs_error": 4, "nis_level": 0, "quality_flag": 0},
}
_LABELS = np.array([status.label for status in sorted(Status)])
_ROWS_AT_A_TIME = 50_000


def write(delivery: Delivery, path: Path) -> None:
    """Write a row for each cell of the result file. A missing value is an empty field."""
    with path.open("w") as file:
        more = [name for name in ("u_error", "v_error") if name in delivery.cells.columns()]
        file.write(",".join(["time", *_DECIMALS, "status", *more]) + "\n")
        for start in range(0, len(delivery.cells), _ROWS_AT_A_TIME):
            columns = _as_text(delivery.cells[start : start + _ROWS_AT_A_TIME])
            rows = zip(*(column.tolist() for column in columns), strict=True)
            file.writelines(",".join(row) + "\n" for row in rows)


def _as_text(cells: WindCells) -> list[Array]:
    time = np.where(np.isnat(cells.time), "", np.datetime_as_string(cells.time, timezone="UTC"))
    columns = [time]
    for name, decimals in _DECIMALS.items():
        values = getattr(cells, name)
        missing = np.isnan(values) if decimals else values == MISSING
        columns.append(np.where(missing, "", np.char.mod(f"%.{decimals}f", values)))
    errors = component_errors(cells) if "u_error" in cells.columns() else ()
    return [*columns, _LABELS[cells.status], *(np.char.mod("%.4f", each) for each in errors)]
