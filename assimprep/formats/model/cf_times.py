"""When each field of a CF variable is valid, and when its forecast started."""

import re
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from assimprep.arrays import Array, Times
from assimprep.conventions.times import durations, seconds_in
from assimprep.conventions.units import DURATION
from assimprep.formats.netcdf import DATE_AS_DIGITS, Dataset, Variable

_START = r".*(ref|init|start|base|issu|analysis|run|cycle).*"
_LEAD = (
    r"forecast_(period|hours?|time\d*|offset)|steps?|(prediction_)?timedelta|lead(_?times?)?"
    r"|f(cst_?)?h(ou)?r|time_?offset\d*"
)


class Timing(NamedTuple):
    """Times along some of a variable's dimensions. Each array has all of those."""

    dimensions: tuple[str, ...]
    valid: Times
    start: Times
    span: float
    """The seconds that a field stands for, where the time has bounds."""


def time_coordinates(
    dataset: Dataset, variable: Variable, others: Sequence[str]
) -> tuple[Variable, ...]:
    """Return the clocks and lead times that fit ``others``, the dimensions off the grid."""
    usual = rf"(valid_?|date|init_|x)?time|forecast_reference_time|{_LEAD}"
    unlisted = [each for each in dataset.variables.values() if each.goes_by(usual)]
    return tuple(
        each
        for each in dict.fromkeys([*dataset.listed(variable), *unlisted])
        if set(each.sizes) <= set(others) and (_is_clock(each) or _is_lead(each))
    )


def timing(dataset: Dataset, coordinates: Sequence[Variable]) -> Timing | None:
    """Work out the times. Raises ``ValueError`` if there is a clock, and no sure valid time."""
    clocks = [each for each in coordinates if _is_clock(each)]
    clocks.sort(key=lambda each: (-len(each.sizes), each.name != "valid_time"))
    leads = [each for each in coordinates if each not in clocks]
    lead = max(leads, key=lambda each: len(each.sizes), default=None)
    if not clocks:
        return None
    starts = [each for each in clocks if _is_start(each, lead, clocks)]
    start, clock = next(iter(starts), None), next((x for x in clocks if x not in starts), None)
    needed = {
        name for each in (start, lead) if each for name, size in each.sizes.items() if size > 1
    }
    if start and lead and clock and not needed <= clock.sizes.keys():
        clock = None  # it is another variable's
    used = [each for each in (clock, start, lead) if each]
    sizes = {name: size for each in used for name, size in each.sizes.items()}
    started = _spread(start.times(), start, sizes) if start else np.datetime64("NaT", "s")
    if clock:
        valid = _spread(clock.times(), clock, sizes)
    elif lead:
        valid = started + _spread(_lead_times(lead), lead, sizes)
    else:
        raise ValueError(
            f"{starts[0].name} is a forecast's start, and there is no lead time. If these are "
            "analyses, rename it to valid_time"
        )
    valid, started = np.broadcast_arrays(valid, started)
    return Timing(tuple(sizes), valid, started, _span(dataset, clock))


def _lead_times(lead: Variable) -> Array:
    if lead.kind == "m":
        return durations(np.asarray(lead.read({})) / np.timedelta64(1, "s"))
    units = lead.text("units") or ("hours" if re.search("h(ou)?r", lead.name) else "")
    try:
        return durations(lead.numbers() * seconds_in(units))
    except ValueError as error:
        raise ValueError(f"its lead time, {lead.name}, is in '{units}' ({error})") from error


def _spread(values: Array, variable: Variable, sizes: Mapping[str, int]) -> Array:
    """Lay a coordinate's values along all the dimensions."""
    own = list(variable.sizes)
    ordered = np.transpose(values, [own.index(name) for name in sizes if name in own])
    shape = [size if name in own else 1 for name, size in sizes.items()]
    return np.broadcast_to(ordered.reshape(shape), tuple(sizes.values()))


def _span(dataset: Dataset, clock: Variable | None) -> float:
    bounds = dataset.variables.get(clock.text("bounds")) if clock else None
    if not clock or not bounds or not all(bounds.sizes.values()):
        return 0
    first = bounds.read(dict.fromkeys(clock.sizes, 0))
    ends = Variable(bounds.name, {}, clock.attributes, bounds.kind, lambda _: first)
    return float(np.ptp(ends.times().astype(np.int64)))


def _is_clock(variable: Variable) -> bool:
    if variable.kind in "OU":
        return variable.goes_by(".*time.*")
    units = variable.text("units")
    counted = re.search(r"\s(since|after|from)\s", units, re.IGNORECASE) or units == DATE_AS_DIGITS
    return variable.kind == "M" or (bool(counted) and variable.kind in "iuf")


def _is_lead(variable: Variable) -> bool:
    if variable.kind == "m" or (variable.goes_by(_LEAD) and variable.kind in "iuf"):
        return True
    return variable.name in variable.sizes and bool(
        DURATION.usual_conversion(variable.text("units"))
    )


def _is_start(clock: Variable, lead: Variable | None, clocks: Sequence[Variable]) -> bool:
    """A clock that is not marked is a start, unless the lead time changes with it."""
    if clock.name == "valid_time":
        return False
    if re.fullmatch(r"init(ial)?_?time|(forecast_)?ref(erence)?_?time\d*", clock.name):
        return True
    in_words = re.search("initial|forecast.(reference|start)", clock.text("long_name").lower())
    if (clock.goes_by(_START) or in_words) and clock.text("standard_name") != "time":
        return True
    if lead is None or any(other.goes_by(_START) for other in clocks if other is not clock):
        return False
    if lead.name == "prediction_timedelta" or not lead.sizes.keys() <= clock.sizes.keys():
        return True
    one_lead = len(np.unique(lead.read({}))) == 1
    return one_lead and clock.text("standard_name") != "time"
