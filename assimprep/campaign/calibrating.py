"""Draw the samples of a calibration from result files, and put estimated errors in a namelist."""

import json
import logging
from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any

import numpy as np

from assimprep.calibration.error_model import (
    ErrorModel,
    Innovations,
    cell_factors,
    component_errors,
    innovations,
)
from assimprep.calibration.fitting import screened
from assimprep.cells import (
    Judged,
    WindCells,
    concatenate,
    of_selected,
    reached,
    uncorrected,
)
from assimprep.config.loading import load_settings, parse_settings
from assimprep.config.rendering import as_namelist, as_value
from assimprep.config.settings import Settings
from assimprep.cycle import chain
from assimprep.cycle.context import JUDGED_WRONG, Context
from assimprep.cycle.reading import each_result
from assimprep.errors import InputError, UsageError
from assimprep.flags import Flag
from assimprep.instruments import Instrument, satellite_name, satellite_number
from assimprep.retrieval.seawinds import ExpectedMle, fit_expected_mle, nodes
from assimprep.screening.duplicates import duplicates
from assimprep.status import Status

log = logging.getLogger(__name__)

_SPEED_FLAGS = int(Flag.LOW_WIND | Flag.HIGH_WIND)
_ABOVE_THE_CUT = 2.0  # m/s
LEAST_ERROR = 0.01  # that a namelist takes


def each_sample(files: Sequence[str], wanted: str | None) -> Iterator[tuple[WindCells, Settings]]:
    """Yield each result's winds, with none cut by speed or by the background, and its settings.

    An estimate goes by the satellite, so a ``wanted`` one must not change its instrument.
    """
    seen: dict[int, tuple[Instrument, object]] = {}
    for cells, record in each_result(files):
        if record.attributes.get("kept") != "all" or "background_wind" not in record.attributes:
            raise UsageError(
                f"{record.path} lacks cells or their background, which would bias the estimate: "
                "`run` the product again with --set output.keep=all"
            )
        settings = parse_settings(record.attributes["settings"], f"{record.path}, its settings")
        faults = json.loads(record.attributes.get("statistics", "{}")).get("faults", [])
        if kinds := sorted(JUDGED_WRONG.intersection(each["kind"] for each in faults)):
            if "judged" not in cells.columns():  # releases before 0.3.0 did not say which cells
                cells = cells.replace(judged=Judged.WRONG_WINDS)
            count = f"{np.count_nonzero(cells.judged):,}"
            log.warning(
                "%s: %s cells are left out, for %s", record.path, count, " and ".join(kinds)
            )
        cells = _without_speed_limits(cells, settings)
        for number, kind in _instruments(cells):
            first, path = seen.setdefault(number, (kind, record.path))
            if first != kind and (wanted is None or number == satellite_number(wanted)):
                raise UsageError(
                    f"the winds of {satellite_name(number)} are {first.label}'s in {path} and "
                    f"{kind.label}'s in {record.path}: estimate each band apart"
                )
        yield cells, settings


def _instruments(cells: WindCells) -> Iterator[tuple[int, Instrument]]:
    for number in np.unique(cells.satellite).tolist():
        for kind in np.unique(cells.instrument[cells.satellite == number]).tolist():
            yield number, Instrument(kind)


def screened_cells(files: Sequence[str], wanted: str | None) -> tuple[str, WindCells]:
    """Return one satellite's name, and its winds above one least speed, with no other cut.

    The fits allow for that cut. Results that were made with different ones all get the highest.
    """
    parts, least = [], -1.0
    for cells, settings in each_sample(files, wanted):
        parts.append(cells)
        least = max(least, settings.screening.min_speed)
    cells = without_overlap(parts)
    number = one_satellite(np.unique(cells.satellite).tolist(), wanted)
    return satellite_name(number), cells[(cells.satellite == number) & (cells.speed > least)]


def without_overlap(parts: Iterable[WindCells]) -> WindCells:
    """Join the cells of results, which may overlap."""
    cells = concatenate(parts)
    return cells[~duplicates(cells, np.ones(len(cells), dtype=bool))]


def one_satellite(present: Collection[int], wanted: str | None) -> int:
    """Return the number of the satellite that is asked for, or of the only one."""
    if not present:
        raise InputError("the results hold no screened winds that came uncorrected")
    chosen = [each for each in present if wanted is None or each == satellite_number(wanted)]
    if len(chosen) != 1:
        held = f"the results hold {' and '.join(map(satellite_name, sorted(present)))}"
        raise UsageError(f"{held}, not {wanted}" if wanted else f"{held}: give --satellite")
    return chosen[0]


@contextmanager
def estimating(source: object) -> Iterator[None]:
    """Data that allow no estimate are bad input."""
    try:
        yield
    except ValueError as error:
        raise InputError(f"{source}: {error}") from error


def _without_speed_limits(cells: WindCells, settings: Settings) -> WindCells:
    """Return the uncorrected winds that pass every check but those on the wind's own value.

    A cut in speed or in O - B keeps the errors of one sign and drops the other's, which an
    estimate would take for a bias. A cell that was cut has not met the checks after the cut, so
    they are run again, with the settings that the result was made with.
    """
    suspect = np.isin(cells.satellite, cells.satellite[cells.status == Status.SUSPECT_PRODUCT])
    cut = np.isin(cells.status, [Status.LOW_SPEED, Status.HIGH_SPEED])
    cut |= (cells.status == Status.FLAGGED) & (cells.quality_flag & _SPEED_FLAGS != 0)
    passed = reached(cells, Status.HIGH_BACKGROUND) & (cells.superob_count < 0)
    cells = uncorrected(cells[passed | (cut & ~suspect)])
    cells = cells.replace(status=None, quality_flag=cells.quality_flag & ~_SPEED_FLAGS)
    context = Context(settings)
    with _without_warnings():
        for stage in chain.SCREEN_FOR_CALIBRATION:
            cells = stage(cells, context)
    return screened(cells)


@contextmanager
def _without_warnings() -> Iterator[None]:
    """The stages gave their warnings when the result was made."""
    stages = logging.getLogger("assimprep.cycle")
    level = stages.level
    stages.setLevel(logging.ERROR)
    try:
        yield
    finally:
        stages.setLevel(level)


def innovations_of(
    files: Sequence[str], wanted: str | None
) -> tuple[dict[str, Innovations], dict[str, set[float]]]:
    """Return the sums of each satellite's departures, and its cell sizes, by its name."""
    sums: dict[int, Innovations] = {}
    sizes: defaultdict[str, set[float]] = defaultdict(set)
    present: set[int] = set()
    for cells, settings in each_sample(files, wanted):
        present.update(numbers := np.unique(cells.satellite).tolist())
        for number in (x for x in numbers if wanted is None or x == satellite_number(wanted)):
            own = cells[cells.satellite == number]
            background = np.array([own.u_background, own.v_background])
            analysis = np.array([own.u_analysis, own.v_analysis])
            # Only winds above the least speed were analysed. Well above it, none is lacking.
            fair = np.hypot(*analysis) >= settings.screening.min_speed + _ABOVE_THE_CUT
            departures = np.array([own.u, own.v]) - background
            increments = np.where(fair, analysis - background, np.nan)
            found = innovations(
                own.latitude, own.longitude, own.time, departures, increments, own.cell
            )
            sizes[satellite_name(number)].update(
                np.unique(own.cell_size[own.cell_size > 0]).tolist()
            )
            sums[number] = sums.get(number, Innovations()) + found
    if not sums:
        one_satellite(present, wanted)
    return {satellite_name(number): sums[number] for number in sorted(sums)}, sizes


def instrument_keys(
    sums: Innovations, model: ErrorModel, sizes: Collection[float]
) -> dict[str, Any]:
    """Return a satellite's errors as keys of ``&instrument``. Two products number cells apart."""
    u_error, v_error = map(_rounded, component_errors(sums, model))
    keys = {"obs_error": _rounded(model.obs_error), "u_error": u_error, "v_error": v_error}
    factors = cell_factors(sums, model).tolist() if len(sizes) < 2 else []
    spacing = {"cell_size": max(sizes) / 1000} if factors and sizes else {}
    return keys | {"cell_factors": tuple(factors or [1.0])} | spacing


def errors_as_namelist(
    instruments: Mapping[str, Mapping[str, Any]], pooled: ErrorModel, base: str | None
) -> str:
    """Return the groups that hold errors, or all of another namelist with them put in."""
    own = {name.lower(): keys for name, keys in instruments.items()}
    errors = tuple(map(_rounded, pooled.scale_errors))
    lengths = tuple(float(round(each / 1000)) for each in pooled.scale_lengths)
    analysis: dict[str, Any] = {
        "obs_error": _rounded(pooled.obs_error),
        "background_error": _rounded(pooled.background_error),
        "scale_errors": errors if len(errors) > 1 else (),
        "scale_lengths": lengths if len(errors) > 1 else (),
    }
    if len(lengths) == 1:
        analysis |= dict.fromkeys(["length", "tropical_length"], lengths[0])
    if lengths:
        fractions = "divergent_fraction", "tropical_divergent_fraction"
        analysis |= dict.fromkeys(fractions, round(pooled.divergent_fraction, 2))
    groups = {"background": {"error": analysis["background_error"]}, "analysis": analysis}
    groups["adaptive"] = {
        key: min(analysis[key], 10.0) for key in ("obs_error", "background_error")
    }
    heading = (
        "! Errors estimated by `assimprep calibrate errors`. The background check measures O-B\n"
        "! against them, so smaller errors reject more winds: review &background nis_levels.\n"
    )
    if base:
        settings = load_settings(base, [{"instrument": own}])
        for group, values in groups.items():
            settings = settings.changed(group, **values)
        return heading + as_namelist(settings)
    lines = []
    for group, values in [*(("instrument", {"name": x, **own[x]}) for x in own), *groups.items()]:
        keys = [f"  {key} = {as_value(each)}" for key, each in values.items() if each != ()]
        lines += [f"&{group}", *keys, "/"]
    return heading + "\n".join(lines) + "\n"


def _rounded(error: float) -> float:
    return max(round(float(error), 2), LEAST_ERROR)


def mle_surface(files: Sequence[str], factor: float) -> ExpectedMle:
    """Return the expected MLE of the Ku-band winds in these results."""
    columns = []
    for cells, _ in each_result(files):
        cells = cells[reached(cells, Status.FLAGGED)]
        columns.append([of_selected(cells.mle, cells.selected), cells.speed, nodes(cells)])
    mle, speed, node = np.hstack(columns)
    if np.isnan(mle).all():
        raise InputError(f"{files[0]}: it holds no MLE; Ku-band retrievals and JPL's BUFR have one")
    with estimating(files[0]):
        return fit_expected_mle(mle, speed, node, factor)
