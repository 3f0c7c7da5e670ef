"""Attach the background to the cells, and keep those that lie on the model's open sea."""

import logging
import re
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from assimprep.arrays import Booleans, Floats, in_blocks
from assimprep.background.catalogue import Catalogue, FieldRequest, shortfall
from assimprep.background.quantities import QUANTITIES
from assimprep.background.sampling import Sampler, model_wind
from assimprep.cells import (
    Corrected,
    WindCells,
    in_play,
    reached,
    reject,
)
from assimprep.config.settings import DOUBLE_CORRECTION, Settings
from assimprep.cycle.context import Context
from assimprep.errors import InputError, UsageError, abridged
from assimprep.formats.model.files import NOT_A_MODEL, model_files, of_dataset, with_fields
from assimprep.instruments import satellite_name
from assimprep.runtime.paths import find_files
from assimprep.runtime.workers import allowed_cores
from assimprep.status import Status
from assimprep.wind import wind_components

log = logging.getLogger(__name__)

_SURFACE_COLUMNS = {
    "land": "land_fraction",
    "sst": "sst",
    "ice": "ice_fraction",
    "orography": "orography",
}

_CELLS_PER_WORKER = 100_000
_MOST_WORKERS = 4  # each holds a whole field, and neighbours in time decode the same ones


class Sampled(NamedTuple):
    """Values at the cells by name, and what kind of wind is among them."""

    columns: dict[str, Floats]
    wind_kind: str = ""


Sampling = Callable[[Sampler], Sampled]


def attach_background(cells: WindCells, context: Context) -> WindCells:
    """Take the background from the model's files, or without any from the product."""
    settings = context.settings
    if settings.background.compare != "real" and (cells.corrected == Corrected.LOWERED).any():
        raise UsageError(DOUBLE_CORRECTION)
    _warn_of_idle_keys(settings)
    if settings.background.files:
        sampling = partial(_model_columns, settings)
        columns, kind = sample_model(cells, reached(cells, Status.FLAGGED), context, sampling)
    else:
        u, v = in_blocks(wind_components, cells.model_speed, cells.model_direction)
        kind, columns = "product", {"u_background": u, "v_background": v}
    context.findings.background_wind = kind
    for quantity in settings.surface.needs:
        if _SURFACE_COLUMNS[quantity] not in columns:
            absent = QUANTITIES[quantity].description
            log.warning("the background has no %s, so that check is left out", absent)
    everywhere = np.broadcast_to(settings.background.error, len(cells))
    return cells.replace(background_error=everywhere).replace(**columns)


def _warn_of_idle_keys(settings: Settings) -> None:
    given = settings.background
    if given.member is not None and not given.files:
        log.warning("&background has a member but no files, so the product's model wind is used")
    scaled = (given.spread_factor, given.spread_floor) != (1, 0)
    if scaled and not (given.use_spread or settings.fields.error):
        log.warning(
            "spread_factor and spread_floor do nothing without &background use_spread = .true., "
            "so the background error is %g m/s everywhere",
            given.error,
        )


def background_wind(places: WindCells, context: Context) -> tuple[Floats, Floats]:
    """Take the wind alone from the model's files."""
    sampling = partial(_model_wind, context.settings)
    columns = sample_model(places, np.ones(len(places), dtype=bool), context, sampling).columns
    return columns["u_background"], columns["v_background"]


def _model_wind(settings: Settings, model: Sampler) -> Sampled:
    wind = model_wind(model, settings.background.compare)
    return Sampled({"u_background": wind.u, "v_background": wind.v}, wind.description)


def _model_columns(settings: Settings, model: Sampler) -> Sampled:
    columns, kind = _model_wind(settings, model)
    if settings.fields.error or settings.background.use_spread:
        spread = model.scalar("error") if settings.fields.error else model.spread()
        factor, floor = settings.background.spread_factor, settings.background.spread_floor
        columns["background_error"] = np.maximum(factor * spread, floor)
    if settings.background.margin:
        columns["_near_boundary"] = model.near_boundary(settings.background.margin * 1000) * 1.0
    for quantity in settings.surface.needs:
        if settings.surface.if_absent == "error" or model.has(quantity):
            radius = settings.surface.land_radius * 1000
            values = model.land_fraction(radius) if quantity == "land" else model.scalar(quantity)
            columns[_SURFACE_COLUMNS[quantity]] = values.round(6)
    return Sampled(columns, kind)


def screen_surface(cells: WindCells, context: Context) -> WindCells:
    """The model must have open, unfrozen sea there, well inside its domain."""
    limits = context.settings.surface
    if limits.max_land_fraction is not None:
        cells = reject(cells, cells.land_fraction > limits.max_land_fraction, Status.NEAR_LAND)
    if limits.max_orography is not None:
        cells = reject(cells, cells.orography > limits.max_orography, Status.OROGRAPHY)
    if limits.max_ice_fraction is not None:
        cells = reject(cells, cells.ice_fraction > limits.max_ice_fraction, Status.SEA_ICE)
    if limits.min_sst is not None:
        cells = reject(cells, cells.sst < limits.min_sst, Status.LOW_SST)
    in_margin = (cells._near_boundary > 0) & ~np.isnan(cells.u_background)
    return reject(cells, in_margin, Status.NEAR_BOUNDARY).replace(_near_boundary=None)


def require_background(cells: WindCells, context: Context) -> WindCells:
    """A cell cannot pass a check whose field does not reach it."""
    needed = ["u_background", "v_background", "background_error"]
    needed += cells.columns().keys() & _SURFACE_COLUMNS.values()
    absent = np.any([np.isnan(getattr(cells, name)) for name in needed], axis=0)
    if not context.settings.background.files and (absent & in_play(cells)).any():
        _notice_files_without_model(cells, absent, context)
    return reject(cells, absent, Status.NO_BACKGROUND)


def _notice_files_without_model(cells: WindCells, absent: Booleans, context: Context) -> None:
    names, file_of = context.files()
    for source in context.by_satellite(cells):
        own = source.cells & in_play(cells)
        lacking, having = (file_of[cells._source[own & each]] for each in (absent, ~absent))
        if len(files := np.setdiff1d(lacking, having)):
            where = f" in {abridged(names[files], 3)}" if len(having) else ""
            context.fault(
                "missing_background",
                f"the winds of {satellite_name(source.satellite)}{where} bring no model wind, so "
                "they need files in &background",
            )


def sample_model(
    cells: WindCells, among: Booleans, context: Context, sampling: Sampling
) -> Sampled:
    """Put a question about some cells to the model. The others get NaN."""
    settings = context.settings
    rows = np.flatnonzero(among)
    rows = rows[np.argsort(cells.time[rows].view(np.int64), kind="stable")]
    workers = min(context.workers or allowed_cores(), _MOST_WORKERS, len(rows) // _CELLS_PER_WORKER)
    samplers = [
        partial(
            Sampler,
            latitude=cells.latitude[part],
            longitude=cells.longitude[part],
            time=cells.time[part],
            axes=settings.background.wind_axes,
        )
        for part in np.array_split(rows, max(workers, 1) if context.model is None else 1)
    ]
    works = [partial(_sampled, sampling, sampler) for sampler in samplers]
    parts, shortfalls = zip(*_with_fields(context, works), strict=True)
    for message in sorted(set().union(*shortfalls)):
        context.fault("short_background", message)
    columns = {name: np.full(len(cells), np.nan) for name in parts[0].columns}
    for name, column in columns.items():
        column[rows] = np.concatenate([sampled.columns[name] for sampled in parts])
    return Sampled(columns, parts[0].wind_kind)


def wind_times(context: Context) -> list[str]:
    """List the valid times of the winds that the window would use, and their files."""
    [(lines, short)] = _with_fields(context, [_wind_times])
    if short:
        context.fault("short_background", f"the background {short}")
    return lines


def _wind_times(catalogue: Catalogue) -> tuple[list[str], str | None]:
    series = catalogue.series("u", catalogue.chosen_members("u")[0])
    lines = [f"{time} from {fields[0].file}" for time, fields in series.items()]
    return lines, catalogue.request.window and shortfall(series, catalogue.request.window)


def _request(settings: Settings) -> FieldRequest:
    age = settings.background.forecast_age
    start = None if age is None else np.datetime64(settings.date, "s") - round(age * 3600)
    return FieldRequest(
        settings.window, settings.fields.named, settings.background.chosen_member, start
    )


def _with_fields(context: Context, works: Sequence[Callable[[Catalogue], Any]]) -> list[Any]:
    """Find the files. With none at all the cycle fails, and with some missing it has a fault."""
    settings = context.settings
    if context.model is not None:
        catalogue = of_dataset(context.model, "the background dataset", _request(settings))
        answers = [work(catalogue) for work in works]
        context.wind_times |= catalogue.wind_times
        return answers
    paths, unmatched = find_files(settings.background.files, settings.model_span)
    names = [each for each in settings.background.files if not re.search(r"[*?[]", each)]
    with model_files(paths, named=find_files(names, settings.model_span)[0]) as found:
        missing = [f"{pattern}: no background file matches" for pattern in unmatched]
        if not found.model:
            causes = "; ".join([*missing, *found.broken.values()])
            raise InputError(causes or f"{abridged(found.beside, 5)}: {NOT_A_MODEL}")
        if found.beside:
            log.info("not model files, and passed over: %s", abridged(found.beside, 5))
        answers, usage = with_fields(found, _request(settings), works, settings.input.timeout)
    for message in [*missing, *usage.missed]:
        context.fault("missing_background", message)
    for message in usage.passed_over:
        log.warning("%s. The window does not need it", message)
    context.background_times |= usage.times
    context.wind_times |= usage.wind_times
    context.forecast = max(context.forecast, usage.forecast)
    return answers


def _sampled(
    sampling: Sampling, sampler: Callable[..., Sampler], catalogue: Catalogue
) -> tuple[Sampled, set[str]]:
    model = sampler(catalogue)
    return sampling(model), model.shortfalls
