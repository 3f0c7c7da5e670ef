"""The checks that need only the product and the settings."""

import logging
from collections import Counter
from collections.abc import Iterator
from typing import Any

import numpy as np

from assimprep.arrays import MISSING, Booleans
from assimprep.cells import WindCells, in_play, is_ku_band, reached, reject
from assimprep.config.groups import canonical_name, names_of
from assimprep.cycle.context import Context
from assimprep.flags import Flag
from assimprep.formats.stored.statistics_file import FEW_WINDS
from assimprep.instruments import UNNUMBERED, satellite_name
from assimprep.runtime.paths import escaped
from assimprep.screening.criteria import flagged, impossible, lacks_a_beam, outside_window
from assimprep.screening.duplicates import Product, copies, duplicates, products
from assimprep.status import Status

log = logging.getLogger(__name__)

_NOT_FOR_QUALITY = [Status.BLACKLISTED, Status.INCOMPLETE]


def reject_bad_cells(cells: WindCells, context: Context) -> WindCells:
    """Time, position and cell number must be possible."""
    return reject(cells, impossible(cells), Status.BAD_CELL)


def keep_window(cells: WindCells, context: Context) -> WindCells:
    """The time must lie in the window."""
    outside = outside_window(cells.time, *context.settings.window, context.settings.cycle.edges)
    return reject(cells, outside, Status.OUTSIDE_WINDOW)


def keep_region(cells: WindCells, context: Context) -> WindCells:
    """The position must lie in the region."""
    return reject(cells, ~context.settings.region.area.holds(cells), Status.OUTSIDE_REGION)


def require_solution(cells: WindCells, context: Context) -> WindCells:
    """One of the ambiguities must be selected."""
    return reject(cells, np.isnan(cells.speed), Status.NO_SOLUTION)


def reject_flags(cells: WindCells, context: Context) -> WindCells:
    """The product must not have flagged the cell."""
    rejected = context.settings.screening.rejected_flags
    if context.settings.chooses_anew:  # that flag is about the choice, which will be made again
        rejected = [flag for flag in rejected if flag is not Flag.NO_MODEL_WIND]
    return reject(cells, flagged(cells.quality_flag, rejected), Status.FLAGGED)


def limit_speed(cells: WindCells, context: Context) -> WindCells:
    """The speed must be above the least, and not above the satellite's greatest."""
    cells = reject(cells, cells.speed <= context.settings.screening.min_speed, Status.LOW_SPEED)
    for _, _, own, treatment in context.by_satellite(cells):
        if treatment.max_speed is not None:
            cells = reject(cells, own & (cells.speed > treatment.max_speed), Status.HIGH_SPEED)
    return cells


def exclude_cells(cells: WindCells, context: Context) -> WindCells:
    """Parts of a satellite's swath can be left out."""
    for source in context.by_satellite(cells):
        if numbers := source.treatment.exclude_cells:
            excluded = source.numbered_alike(cells) & np.isin(cells.cell, numbers)
            cells = reject(cells, excluded, Status.EXCLUDED_CELL)
    return cells


def apply_blacklist(cells: WindCells, context: Context) -> WindCells:
    """Apply and record each entry whose period meets the window."""
    span, applied = context.settings.span, []
    for entry in context.settings.blacklist:
        start, end = entry.period
        if end < span.first or span.last < start:
            continue
        name = canonical_name(str(entry.satellite))
        listed = in_play(cells) & cells_named(name, cells, context) & entry.area.holds(cells)
        first, last = np.datetime64(start, "s"), np.datetime64(end, "s")
        listed &= ~outside_window(cells.time, first, last, "both")
        if numbers := [number for number in entry.cells if number]:  # Fortran pads with zeros
            if unnumbered := int((listed & (cells.cell == UNNUMBERED)).sum()):
                message = f"{unnumbered:,} winds of {name} have no cell number, so pass &blacklist"
                context.fault("idle_check", message)
            listed &= np.isin(cells.cell, numbers)
        cells = reject(cells, listed, Status.BLACKLISTED)
        reason = entry.reason and escaped(entry.reason)
        period = {"start": entry.start, "end": entry.end}
        applied.append({"satellite": name, **period, "reason": reason, "winds": int(listed.sum())})
    context.findings.blacklist = applied or None
    return cells


def require_four_beams(cells: WindCells, context: Context) -> WindCells:
    """A Ku-band cell must have been seen by all four beams, if that is asked for."""
    if not context.settings.screening.four_beams:
        return cells
    cells = reject(cells, lacks_a_beam(cells), Status.INCOMPLETE)
    uncounted = in_play(cells) & is_ku_band(cells) & (cells.measurement_count == MISSING)
    for satellite, count in zip(
        *np.unique(cells.satellite[uncounted], return_counts=True), strict=True
    ):
        context.fault(
            "idle_check",
            f"four_beams cannot judge {count:,} winds of {satellite_name(int(satellite))}, whose "
            "product does not count its beams, so they pass it",
        )
    return cells


def remove_duplicates(cells: WindCells, context: Context) -> WindCells:
    """One product of each measurement stays, and one copy of each of its cells."""
    if not context.settings.screening.duplicates:
        return cells
    corrections = (cells.update_number > 0) & reached(cells, Status.NO_SOLUTION)
    repeated = duplicates(cells, among=in_play(cells) | corrections)
    distinct = (reached(cells, Status.FLAGGED) | corrections) & ~repeated
    return _choose_products(reject(cells, repeated, Status.DUPLICATE), distinct, context)


def join_results(cells: WindCells, context: Context) -> WindCells:
    """Results that were derived apart have not met each other's copies."""
    if len(context.sources) < 2:
        return cells
    return count_feeds(remove_duplicates(cells, context), context)


def join_derivates(cells: WindCells, context: Context) -> WindCells:
    """Nor have MSC's derivates."""
    return remove_duplicates(cells, context) if len(context.sources) > 1 else cells


def _choose_products(cells: WindCells, distinct: Booleans, context: Context) -> WindCells:
    found = products(cells, distinct)
    usable = reached(cells, Status.LOW_SPEED)
    if not context.settings.background.files:
        usable &= ~np.isnan(cells.model_speed)
    repeated = np.zeros(len(cells), dtype=bool)
    dropped: Counter[tuple[int, str, str]] = Counter()
    for copy in copies(cells, found, usable, context.settings.screening.prefer):
        names = _describe(copy.of, copy.preferred), _describe(copy.preferred, copy.of)
        repeated[copy.rows] = True
        dropped[copy.of.kind.satellite, *names] += len(copy.rows)
    cells = reject(cells, repeated, Status.DUPLICATE)
    choices = [
        f"{satellite_name(satellite)}: {used} is used, and {count:,} winds of {left} repeat it"
        for (satellite, left, used), count in sorted(dropped.items())
    ]
    for satellite in np.unique(cells.satellite[in_play(cells) & (cells.test_stream == 1)]):
        choices.append(f"{satellite_name(int(satellite))}: winds of a test stream are used")
    for choice in choices:
        log.warning("%s (&screening prefer chooses between products)", choice)
    context.findings.products = choices or None
    return cells


def _describe(product: Product, other: Product) -> str:
    kind = product.kind
    size = f"{kind.cell_size / 1000:g} km " if kind.cell_size else ""
    if kind.update_number != other.kind.update_number:
        return f"update {kind.update_number} of the {size}product"
    if kind == other.kind:
        longer = product.end - product.start - (other.end - other.start)
        return (
            f"the {'longer' if longer > 0 else 'shorter'} {size}copy" if longer else f"a {size}copy"
        )
    return f"the {'test' if kind.is_test else 'operational'} {size}product"


def count_feeds(cells: WindCells, context: Context) -> WindCells:
    """Record what each satellite delivered, and hold it against ``min_winds`` and ``max_age``."""
    screened = reached(cells, Status.NEAR_LAND)
    winds = reached(cells, Status.FLAGGED)
    winds &= cells.status != int(Status.DUPLICATE)
    # The duplicate check has not seen the cells that were rejected before it.
    unseen = winds & ~screened if context.settings.screening.duplicates else winds
    winds &= ~duplicates(cells, among=unseen)
    screened &= winds
    context.findings.feeds = {
        satellite_name(number): _feed(cells, winds & (cells.satellite == number), screened, context)
        for number in (np.flatnonzero(np.bincount(cells.satellite[winds] + 1)) - 1).tolist()
    }
    if demands := list(_demands("min_winds", cells, screened, context)):
        context.findings.shortfalls = [
            {"name": name, "winds": int(own.sum()), "min_winds": least}
            for name, least, own in demands
            if own.sum() < least
        ]
        for each in context.findings.shortfalls:
            context.fault("few_winds", FEW_WINDS.format(**each))
    for name, most, own in _demands("max_age", cells, winds, context):
        if not own.any():
            context.fault("stale_feed", f"{name} has no wind in the window, and max_age is set")
        elif (age := _age(newest := cells.time[own].max(), context)) > most:
            context.fault(
                "stale_feed",
                f"the newest wind of {name} is from {newest}, {age:,} minutes before the window's "
                f"end, and max_age is {most:,}",
            )
    return cells


def count_selected(cells: WindCells, context: Context) -> WindCells:
    """Hold what the analysis will get against ``min_selected``."""
    for name, least, own in _demands("min_selected", cells, in_play(cells), context):
        if (count := int(own.sum())) < least:
            message = f"{name} has {count:,} selected winds, and min_selected is {least:,}"
            context.fault("few_selected", message)
    return cells


def _demands(
    key: str, cells: WindCells, among: Booleans, context: Context
) -> Iterator[tuple[str, int, Booleans]]:
    """Yield the name, value and cells of each ``&instrument`` group that sets a key."""
    for group in context.settings.instrument:
        if value := getattr(group, key):
            name = canonical_name(str(group.name))
            yield name, value, among & cells_named(name, cells, context)


def cells_named(name: str, cells: WindCells, context: Context) -> Booleans:
    """Return a mask of the cells that a satellite's, instrument's or band's name stands for."""
    named = np.zeros(len(cells), dtype=bool)
    for source in context.by_satellite(cells):
        if canonical_name(name) in names_of(source.instrument, source.satellite):
            named |= source.cells
    return named


def _feed(cells: WindCells, own: Booleans, screened: Booleans, context: Context) -> dict[str, Any]:
    lost = np.flatnonzero(own & ~screened)
    status = cells.status[lost]
    flagged_slow = (status == Status.FLAGGED) & (cells.quality_flag[lost] & int(Flag.LOW_WIND) != 0)
    slow = flagged_slow | (status == Status.LOW_SPEED)
    newest = cells.time[own].view(np.int64).max().view("M8[s]")
    return {
        "winds": int(own.sum()),
        "slow": int(slow.sum()),
        "rejected": int((~slow & ~np.isin(status, _NOT_FOR_QUALITY)).sum()),
        "screened": int(own.sum()) - len(lost),
        "newest": f"{newest}Z",
        "age": _age(newest, context),
    }


def _age(time: np.datetime64, context: Context) -> int:
    return int((context.settings.window[1] - time) // np.timedelta64(1, "m"))
