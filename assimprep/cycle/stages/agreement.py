"""Two safety nets, from the model wind that a product carries. They reject nothing.

A misread file does not fail: it gives winds that the background check quietly throws away.
"""

from collections.abc import Callable

import numpy as np

from assimprep.arrays import Booleans, Floats, Integers
from assimprep.cells import WindCells, reached
from assimprep.cycle.context import Context
from assimprep.flags import Flag
from assimprep.instruments import satellite_name
from assimprep.screening.agreement import Disagreement, disagreement
from assimprep.status import Status
from assimprep.wind import wind_components

_SAMPLE = 4000  # cells: more would only take longer


def compare_product_with_own_model(cells: WindCells, context: Context) -> WindCells:
    """A satellite's winds, and each file's, must be like the model wind beside them."""
    if context.settings.retrieval.enabled:  # no solution has been chosen yet
        return cells
    names, file_of = np.unique(context.sources or [""], return_inverse=True)
    source = file_of[cells._source]
    for satellite in context.by_satellite(cells):
        rows = _with_model_wind(cells, satellite.cells)
        name = satellite_name(satellite.satellite)
        parts = {name: rows}
        if len(files := np.unique(source[rows])) > 1:
            parts |= {f"{name} in {names[x]}": rows[source[rows] == x] for x in files}
        for label, part in parts.items():
            if found := _against_model(cells, part, _observed):
                context.fault(
                    "unlike_own_model",
                    f"the winds of {label} differ from the product's own model wind "
                    f"{_figures(found)}. {_cause_in_product(found)}",
                )
                if part is rows:
                    break
    return cells


def compare_background_with_product(cells: WindCells, context: Context) -> WindCells:
    """The user's background must be like the model wind inside the products."""
    if not context.settings.background.files:
        return cells
    rows = _with_model_wind(cells, np.isfinite(cells.u_background))
    if found := _against_model(cells, rows, lambda x: (x.u_background, x.v_background)):
        context.fault(
            "unlike_background",
            f"the background differs from the product's own model wind {_figures(found)}, where "
            f"two forecasts differ by 2 or 3 m/s. {_cause_in_background(found)}",
        )
    return cells


def _with_model_wind(cells: WindCells, among: Booleans) -> Integers:
    has_model = (cells.model_speed > 0) & (cells.quality_flag & int(Flag.NO_MODEL_WIND) == 0)
    return np.flatnonzero(among & has_model & reached(cells, Status.LOW_SPEED))


def _observed(cells: WindCells) -> tuple[Floats, Floats]:
    return cells.u, cells.v


def _against_model(
    cells: WindCells, rows: Integers, wind_of: Callable[[WindCells], tuple[Floats, Floats]]
) -> Disagreement | None:
    if (step := len(rows) // _SAMPLE) > 1:  # by the data, so that the files' order cannot matter
        place = ((cells.latitude[rows] + cells.longitude[rows] * np.pi) * 1e4).astype(np.int64)
        rows = rows[place % step == 0]
    sample = cells[rows]
    model = wind_components(sample.model_speed, sample.model_direction)
    return disagreement(wind_of(sample), model, sample.latitude, sample.longitude)


def _figures(found: Disagreement) -> str:
    figures = f"by a median of {found.difference:.1f} m/s in a sample of {found.cells:,} cells"
    if found.turn is not None:
        sense = "clockwise" if found.turn > 0 else "anticlockwise"
        figures += f", turned {abs(found.turn):.0f} degrees {sense}"
    return figures + ("" if found.scale is None else f", at {found.scale:.2f} times the speed")


def _cause_in_product(found: Disagreement) -> str:
    if found.scale is not None:
        return "A speed's unit or scale factor is probably wrong"
    if found.turn is not None and abs(found.turn) > 135:
        return "A direction probably says where the wind blows to, and is read as where from"
    return "The file's directions or its model wind are probably not as it labels them"


def _cause_in_background(found: Disagreement) -> str:
    if found.scale is not None:
        return "It is probably in another unit, at another level, or not the wind"
    if found.turn is not None or found.speeds_agree:
        return (
            "Its winds are probably turned: they follow the grid's axes and do not say so (see "
            "&background wind_axes), or u and v are swapped or reversed"
        )
    return "It is probably for another day or time, or its grid is shifted"
