"""The safety nets: a misread file, a bad pass or a bad forecast gives winds that do not fail.

Three accounts of the wind are held against each other, whole and by stretches of a few minutes:
the satellite's, the model's inside its product, and the user's background. The odd one is wrong.
"""

from collections.abc import Callable, Iterator
from typing import NamedTuple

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
_KNOWN_SHARE = 0.8
_FEWEST_ON_A_SIDE = 450  # of the sample, or six minutes: a storm can fill less


class _Part(NamedTuple):
    """A satellite's swath, or one side of it."""

    name: str
    cells: Booleans
    rows: Integers
    """A sample of its usable cells, which the data alone choose."""


def compare_product_with_own_model(cells: WindCells, context: Context) -> WindCells:
    """A satellite's winds must be like the model wind beside them."""
    if context.settings.retrieval.enabled:  # no solution has been chosen yet
        return cells
    wrong = np.zeros(len(cells), dtype=bool)
    for (name, _, rows), stretch in _bad_stretches(cells, context, True, _of_product, wrong):
        remedy = _remedy(context, can_be_cleared=bool(context.settings.background.files))
        context.fault(
            "unlike_own_model",
            f"the winds of {name}{_files(cells, rows, stretch, context)} {_during(stretch)} "
            f"differ from {_OWN_MODEL} {_figures(stretch.found)}. "
            f"{_cause_in_product(stretch.found)}. {remedy}",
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
                cleared |= own & stretch.holds(cells.time) & (cells.judged == Judged.WRONG_WINDS)
        trusted.append(cells[rows[~cleared[rows]]])
    together = _comparison(concatenate(trusted), _background, _of_product)
    stretches = [
        x for each in trusted for x in _comparison(each, _background, _of_product).stretches()
    ]
    by_field = {_nearest_field(each, context): each for each in stretches}
    if (whole := together.whole()) and len(by_field) != 1:
        by_field = {"": whole}
    for field, stretch in sorted(by_field.items()):
        says_why = whole and (whole.found.turn or whole.found.scale)
        found = whole.found if whole and says_why else stretch.found
        context.fault(
            "unlike_background",
            f"the background{field} differs from {_OWN_MODEL} {_figures(found)}, where "
            f"two forecasts differ by 2 or 3 m/s. {_cause_in_background(found)}",
        )
    if by_field:  # a wrong field bears on the hours round it, so none of the background is trusted
        return _judged(cells, cells.judged == 0, Judged.WRONG_BACKGROUND)
    return _judged(cells, cleared, Judged.NOT_WRONG)


def compare_winds_with_background(cells: WindCells, context: Context) -> WindCells:
    """Judge the winds that their product could not: retrieved ones, or those with no model wind."""
    unjudged = np.isnan(_of_product_speed(cells)) | context.settings.retrieval.enabled
    wrong = np.zeros(len(cells), dtype=bool)
    if not (unjudged := unjudged & (cells.judged == 0) & ~np.isnan(cells.u_background)).any():
        return cells
    for (name, _, _), stretch in _bad_stretches(cells, context, unjudged, _background, wrong):
        context.fault(
            "unlike_background",
            f"the winds of {name} {_during(stretch)} differ from the background "
            f"{_figures(stretch.found)}. Either the pass is bad, or the forecast"
            f"{_nearest_field(stretch, context)}. {_remedy(context, can_be_cleared=False)}",
        )
    return _judged(cells, wrong, Judged.WRONG_WINDS)


def reject_stretches(cells: WindCells, context: Context) -> WindCells:
    """Winds that were judged wrong are rejected, if that is asked for."""
    if not context.settings.quality.reject_stretches:
        return cells
    return reject(cells, cells.judged == Judged.WRONG_WINDS, Status.BAD_STRETCH)


def _bad_stretches(
    cells: WindCells,
    context: Context,
    among: Booleans | bool,
    reference: Callable[[WindCells], Array],
    wrong: Booleans,
) -> Iterator[tuple[_Part, Stretch]]:
    """Mark the bad stretches in ``wrong``, and yield those that are not mostly marked already."""
    for swath in _samples(cells, context, among):
        comparison = _comparison(cells[swath.rows], _observed, reference)
        for part in swath, *_sides(cells, swath):
            own = comparison if part is swath else comparison.side(part.cells[swath.rows])
            for stretch in own.unlike():
                during = stretch.holds(cells.time)
                sample = part.rows[during[part.rows]]
                if part is not swath and len(sample) < _FEWEST_ON_A_SIDE:
                    continue
                is_new = wrong[sample].mean() < _KNOWN_SHARE
                wrong |= part.cells & during
                if is_new:
                    yield part, stretch


def _sides(cells: WindCells, swath: _Part) -> Iterator[_Part]:
    """A fan-beam radar has antennas for each side, which fail apart."""
    across = cells.cell * np.fmax(cells.cell_size, 1, dtype=np.float32)
    is_left = across <= across[swath.rows].max(initial=0) / 2
    if 0 < is_left[swath.rows].sum() < len(swath.rows):
        for words, side in ("lower", is_left), ("higher", ~is_left):
            name = f"{swath.name}, in the half of the swath with the {words} cell numbers,"
            yield _Part(name, swath.cells & side, swath.rows[side[swath.rows]])


def _samples(cells: WindCells, context: Context, among: Booleans | bool = True) -> Iterator[_Part]:
    """Yield each satellite's whole swath."""
    usable = reached(cells, Status.LOW_SPEED) & (cells.status != Status.DUPLICATE) & among
    usable &= (cells.status != Status.BLACKLISTED) & (cells.status != Status.EXCLUDED_CELL)
    usable &= cells.quality_flag & _SPOILT == 0  # whatever the settings let through
    for source in context.by_satellite(cells):
        rows = np.flatnonzero(source.cells & usable)
        # A slow wind is rejected before its copies are sought, so its correction may have come.
        if len(corrected := cells.time[source.cells & (cells.update_number > 0)]):
            is_old = (cells.status[rows] == Status.LOW_SPEED) & (cells.update_number[rows] <= 0)
            rows = rows[~(is_old & np.isin(cells.time[rows], corrected))]
        minute = cells.time[rows].view(np.int64) // 60
        minute -= minute.min(initial=2**62)
        share = _SAMPLE / np.bincount(minute).clip(1)
        lot = (cells.latitude[rows] + cells.longitude[rows] * np.pi) * 1234.5678
        sample = rows[lot - np.floor(lot) < share[minute]]
        yield _Part(satellite_name(source.satellite), source.cells, sample)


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
    every_name, file_of = context.files()
    files = every_name[file_of[cells._source[rows]]]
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


def _remedy(context: Context, *, can_be_cleared: bool) -> str:
    if not context.settings.quality.reject_stretches:
        return "To reject such winds, set &quality reject_stretches = .true."
    proviso = ", unless a sound background sides with them" if can_be_cleared else ""
    return f"These winds are rejected{proviso}"


def _cause_in_product(found: Disagreement) -> str:
    if found.scale is not None:
        return "A speed's unit or scale factor is probably wrong"
    if found.turn is not None and abs(found.turn) > 135:
        return "A direction probably says where the wind blows to, and is read as where from"
    return "The directions or the model wind are wrong, or are not as they are labelled"


def _cause_in_background(found: Disagreement) -> str:
    if found.scale is not None and found.turn is None:
        return "It is probably in another unit, at another level, or not the wind"
    if found.turn is not None or found.speeds_agree:
        return (
            "Its winds are probably turned: they follow the grid's axes and do not say so (see "
            "&background wind_axes), or u and v are swapped or reversed"
        )
    return "It is probably for another day or time, or its grid is shifted"
