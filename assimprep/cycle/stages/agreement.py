"""The safety nets: a misread file, a bad pass or a bad forecast gives winds that do not fail.

Three accounts of the wind are held against each other, whole and by stretches of a few minutes:
the satellite's, the model's inside its product, and the user's background. The odd one is wrong.
"""

from collections.abc import Callable, Iterator

import numpy as np

from assimprep.arrays import Array, Booleans, Integers
from assimprep.cells import Judged, WindCells, concatenate, reached, reject
from assimprep.cycle.context import Context
from assimprep.errors import abridged
from assimprep.flags import Flag
from assimprep.instruments import satellite_name
from assimprep.screening.agreement import Comparison, Disagreement, Stretch
from assimprep.status import Status
from assimprep.wind import wind_components

_SAMPLE = 150  # cells in a minute: more would only take longer
_SPOILT = ~int(Flag.LOW_WIND | Flag.HIGH_WIND | Flag.NO_MODEL_WIND | Flag.MISSING)
_OWN_MODEL = "the product's own model wind"


def compare_product_with_own_model(cells: WindCells, context: Context) -> WindCells:
    """A satellite's winds must be like the model wind beside them."""
    if context.settings.retrieval.enabled:  # no solution has been chosen yet
        return cells
    wrong = np.zeros(len(cells), dtype=bool)
    for name, own, rows in _samples(cells, context):
        for stretch in _comparison(cells[rows], _observed, _of_product).unlike():
            wrong |= own & stretch.holds(cells.time)
            context.fault(
                "unlike_own_model",
                f"the winds of {name}{_files(cells, rows, stretch, context)} {_during(stretch)} "
                f"differ from {_OWN_MODEL} {_figures(stretch.found)}. "
                f"{_cause_in_product(stretch.found)}{_remedy(context)}",
            )
    return _judged(cells, wrong, Judged.WRONG_WINDS)


def compare_background_with_product(cells: WindCells, context: Context) -> WindCells:
    """The user's background must be like the model wind inside the products, at each time."""
    if not context.settings.background.files:
        return cells
    cleared, trusted = np.zeros(len(cells), dtype=bool), []
    for _, own, rows in _samples(cells, context):
        # Where the background sides with the satellite, it is the product's model that is wrong.
        marked = cells[rows[cells.judged[rows] == Judged.WRONG_WINDS]]
        for stretch in _comparison(marked, _observed, _of_product).unlike():
            if _comparison(marked, _observed, _background).agrees(stretch):
                cleared |= own & stretch.holds(cells.time)
        trusted.append(cells[rows[~cleared[rows]]])
    together = _comparison(concatenate(trusted), _background, _of_product)
    stretches = [
        x for each in trusted for x in _comparison(each, _background, _of_product).stretches()
    ]
    by_field = {_nearest_field(each, context): each for each in stretches}
    if (whole := together.whole()) and len(by_field) != 1:
        by_field = {"": whole}
    for field, stretch in sorted(by_field.items()):
        found = (whole or stretch).found
        context.fault(
            "unlike_background",
            f"the background{field} differs from {_OWN_MODEL} {_figures(found)}, where "
            f"two forecasts differ by 2 or 3 m/s. {_cause_in_background(found)}",
        )
    cells = _judged(cells, cleared, Judged.NOT_WRONG)
    # A wrong field bears on the hours round it, so none of the background is trusted.
    return _judged(cells, (cells.judged == 0) & bool(by_field), Judged.WRONG_BACKGROUND)


def compare_winds_with_background(cells: WindCells, context: Context) -> WindCells:
    """Judge the winds that their product could not: retrieved ones, or those with no model wind."""
    unjudged = np.isnan(_of_product_speed(cells)) | context.settings.retrieval.enabled
    wrong = np.zeros(len(cells), dtype=bool)
    if not (unjudged := unjudged & (cells.judged == 0) & ~np.isnan(cells.u_background)).any():
        return cells
    for name, own, rows in _samples(cells, context, unjudged):
        for stretch in _comparison(cells[rows], _observed, _background).unlike():
            wrong |= own & stretch.holds(cells.time)
            context.fault(
                "unlike_background",
                f"the winds of {name} {_during(stretch)} differ from the background "
                f"{_figures(stretch.found)}. Either the pass is bad, or the forecast"
                f"{_nearest_field(stretch, context)}{_remedy(context)}",
            )
    return _judged(cells, wrong, Judged.WRONG_WINDS)


def reject_stretches(cells: WindCells, context: Context) -> WindCells:
    """Winds that were judged wrong are rejected, if that is asked for."""
    if not context.settings.quality.reject_stretches:
        return cells
    return reject(cells, cells.judged == Judged.WRONG_WINDS, Status.BAD_STRETCH)


def _samples(
    cells: WindCells, context: Context, among: Booleans | bool = True
) -> Iterator[tuple[str, Booleans, Integers]]:
    """Yield each satellite's name, its cells, and a sample of them that the data alone choose."""
    usable = reached(cells, Status.LOW_SPEED) & (cells.status != Status.DUPLICATE) & among
    usable &= (cells.status != Status.BLACKLISTED) & (cells.status != Status.EXCLUDED_CELL)
    usable &= cells.quality_flag & _SPOILT == 0  # whatever the settings let through
    for source in context.by_satellite(cells):
        rows = np.flatnonzero(source.cells & usable)
        minute = cells.time[rows].view(np.int64) // 60
        minute -= minute.min(initial=2**62)
        share = _SAMPLE / np.bincount(minute).clip(1)
        lot = (cells.latitude[rows] + cells.longitude[rows] * np.pi) * 1234.5678
        yield (
            satellite_name(source.satellite),
            source.cells,
            rows[lot - np.floor(lot) < share[minute]],
        )


def _observed(cells: WindCells) -> Array:
    return cells.u + 1j * cells.v


def _background(cells: WindCells) -> Array:
    return cells.u_background + 1j * cells.v_background


def _of_product(cells: WindCells) -> Array:
    u, v = wind_components(_of_product_speed(cells), cells.model_direction)
    return u + 1j * v


def _of_product_speed(cells: WindCells) -> Array:
    has_model = (cells.model_speed > 0) & (cells.quality_flag & int(Flag.NO_MODEL_WIND) == 0)
    return np.where(has_model, cells.model_speed, np.nan)


def _comparison(cells: WindCells, *winds_of: Callable[[WindCells], Array]) -> Comparison:
    wind, reference = (each(cells) for each in winds_of)
    return Comparison(wind, reference, cells.latitude, cells.longitude, cells.time)


def _judged(cells: WindCells, these: Booleans, verdict: Judged) -> WindCells:
    return (
        cells.replace(judged=np.where(these, np.int8(verdict), cells.judged))
        if these.any()
        else cells
    )


def _files(cells: WindCells, rows: Integers, stretch: Stretch, context: Context) -> str:
    """Name the files of a stretch, unless it has all of its satellite's."""
    files = np.take(context.sources or [""], cells._source[rows])
    names, counts = np.unique(files[stretch.holds(cells.time[rows])], return_counts=True)
    main = names[counts > 0.2 * counts.mean() * min(len(names), 2)]  # its ends reach into others
    return "" if len(names) == 0 or {*main} == {*files} else f" in {abridged(main, 3)}"


def _during(stretch: Stretch) -> str:
    return f"from {str(stretch.start)[:16]} to {str(stretch.end)[:16]}"


def _nearest_field(stretch: Stretch, context: Context) -> str:
    middle = stretch.start + (stretch.end - stretch.start) // 2
    nearest = min(sorted(context.wind_times), key=lambda each: abs(each - middle), default=None)
    return "" if nearest is None else f" for {str(nearest)[:16]}"


def _figures(found: Disagreement) -> str:
    figures = f"by a median of {found.difference:.1f} m/s in a sample of {found.cells:,} cells"
    if found.turn is not None:
        sense = "clockwise" if found.turn > 0 else "anticlockwise"
        figures += f", turned {abs(found.turn):.0f} degrees {sense}"
    return figures + ("" if found.scale is None else f", at {found.scale:.2f} times the speed")


def _remedy(context: Context) -> str:
    is_rejected = context.settings.quality.reject_stretches
    return "" if is_rejected else ". To reject such winds, set &quality reject_stretches = .true."


def _cause_in_product(found: Disagreement) -> str:
    if found.scale is not None:
        return "A speed's unit or scale factor is probably wrong"
    if found.turn is not None and abs(found.turn) > 135:
        return "A direction probably says where the wind blows to, and is read as where from"
    return "The directions or the model wind are wrong, or are not as they are labelled"


def _cause_in_background(found: Disagreement) -> str:
    if found.scale is not None:
        return "It is probably in another unit, at another level, or not the wind"
    if found.turn is not None or found.speeds_agree:
        return (
            "Its winds are probably turned: they follow the grid's axes and do not say so (see "
            "&background wind_axes), or u and v are swapped or reversed"
        )
    return "It is probably for another day or time, or its grid is shifted"
