"""Checks on the quality of a wind or a product: residuals, rain, and the user's own."""

import logging
from functools import partial
from typing import Any

import numpy as np

from assimprep.arrays import Floats
from assimprep.cells import WindCells, in_play, is_ku_band, of_selected, reached, reject
from assimprep.config.groups import Quality
from assimprep.cycle.context import Check, Context
from assimprep.cycle.stages.background import screen_surface
from assimprep.errors import UsageError
from assimprep.flags import Flag
from assimprep.instruments import Instrument, satellite_name
from assimprep.retrieval.seawinds import nodes, rn_scale, rn_threshold
from assimprep.runtime import plugins
from assimprep.screening.criteria import product_measures
from assimprep.status import Status

log = logging.getLogger(__name__)

_BAD_RESIDUAL = int(Flag.GMF_DISTANCE | Flag.KNMI_QC)
_NOT_CLEAN_SEA = int(
    Flag.LAND | Flag.ICE | Flag.BEAM_NOISE | Flag.INSTRUMENT_FAULT | Flag.NOT_ENOUGH_SIGMA0
)
_SEAWINDS = Instrument.SEAWINDS, Instrument.RAPIDSCAT  # RapidScat was built from its spares
_TRUSTED_RN = 0.6, 1.25
_FEW = 0.1  # of a satellite's cells, which may lack a residual in a sound product
_NO_RESIDUAL = "they have no residual"
_OTHER_SCALE = "the threshold is for SeaWinds, and their residual is on another scale"
_NEEDS = {
    "node_distance": "residuals, and 30 sea cells with the same cell number",
    "rejection_rate": "sea cells",
    "mean_residual": "residuals of cells that the product has passed",
    "speed_bias": "a background at cells that the product has passed",
}


def check_residual(cells: WindCells, context: Context) -> WindCells:
    """A Ku-band cell whose measurements do not fit its wind has probably seen rain."""
    settings = context.settings.quality
    if not settings.rn_check:
        return cells
    rn = _selected_rn(cells, settings)
    rn /= scale_of_rn(cells, np.where(is_ku_band(cells), rn, np.nan), cells.speed, context)
    due = in_play(cells) & is_ku_band(cells)
    has_residual = np.isfinite(np.fmin(cells.mle, cells.residual))
    for source in context.by_satellite(cells):
        unseen = source.cells & due & np.isnan(rn)
        what = (
            f"rn_check passes {unseen.sum():,} cells of {satellite_name(source.satellite)} unseen"
        )
        if unseen.sum() > _FEW * (source.cells & due).sum():
            foreign = has_residual[unseen].any() and source.instrument not in _SEAWINDS
            context.fault("idle_check", f"{what}: {_OTHER_SCALE if foreign else _NO_RESIDUAL}")
        elif unseen.any():
            log.warning("%s: %s", what, _NO_RESIDUAL)
    return reject(cells, rn > rn_threshold(cells.speed), Status.LARGE_RESIDUAL)


def scale_of_rn(cells: WindCells, rn: Floats, speed: Floats, context: Context) -> Floats:
    """Return what to divide Rn by: what ``learn_rn`` finds, or 1 with a warning if that is off."""
    scale = np.ones(len(cells))
    for source in context.by_satellite(cells):
        own = source.cells & np.isfinite(rn + speed)
        found = rn_scale(rn[own], speed[own], nodes(cells)[own])
        if context.settings.quality.learn_rn:
            scale[own] = found
        elif own.any() and not _TRUSTED_RN[0] < (typical := np.median(found)) < _TRUSTED_RN[1]:
            log.warning(
                "the Rn of %s cannot be trusted: it is %.1f times what its threshold supposes, and "
                "rejects %.0f %% of cells. Set learn_rn in &quality",
                satellite_name(source.satellite),
                typical,
                100 * np.mean(rn[own] > rn_threshold(speed[own])),
            )
    return scale


def limit_background(cells: WindCells, context: Context) -> WindCells:
    """A calibration that was fitted below some speed is not trusted where the model is above it."""
    fastest = context.settings.quality.max_background_speed
    if fastest is None:
        return cells
    speed = np.hypot(cells.u_background, cells.v_background).round(6)
    return reject(cells, speed > fastest, Status.HIGH_BACKGROUND)


def monitor_products(cells: WindCells, context: Context) -> WindCells:
    """Reject all of a satellite whose window, taken together, is not as it should be."""
    settings = context.settings.quality
    if not settings.limits:
        return cells
    sea = reached(cells, Status.FLAGGED) & (cells.status != Status.DUPLICATE)
    sea &= (cells.quality_flag & _NOT_CLEAN_SEA == 0) & np.isfinite(cells.speed)
    sea &= in_play(screen_surface(cells.replace(status=None), context))
    bad = (cells.quality_flag & _BAD_RESIDUAL != 0) | (cells.status == Status.LARGE_RESIDUAL)
    departure = cells.speed - np.hypot(cells.u_background, cells.v_background)
    residual = np.fmin.reduce(np.abs(cells.residual), axis=1)
    verdicts: dict[str, dict[str, Any]] = {}
    context.findings.monitoring = verdicts
    for source in context.by_satellite(cells):
        name, rows = satellite_name(source.satellite), source.cells & sea
        measures = product_measures(cells.cell[rows], residual[rows], departure[rows], bad[rows])
        judged = bool(rows.sum() >= settings.min_cells)
        broken = [key for key, most in settings.limits.items() if abs(measures[key] or 0) > most]
        suspect = broken if judged else []
        verdicts[name] = {
            "cells": int(rows.sum()),
            "judged": judged,
            **measures,
            "suspect": suspect,
        }
        if not suspect and (source.cells & in_play(cells)).any():
            _report_idle(name, verdicts[name], context)
        for key in suspect:
            log.warning("all of %s is rejected: its %s is %g", name, key, measures[key])
            cells = reject(cells, source.cells, Status.SUSPECT_PRODUCT)
    return cells


def _report_idle(name: str, verdict: dict[str, Any], context: Context) -> None:
    settings = context.settings.quality
    if not verdict["judged"]:  # as the user has asked, and a sparse cycle is no fault
        few = f"it has {verdict['cells']:,} sea cells, and min_cells is {settings.min_cells:,}"
        log.warning("%s is not judged as a whole: %s", name, few)
        return
    for key in settings.limits:
        if verdict[key] is None:
            context.fault("idle_check", f"max_{key} cannot judge {name}: that needs {_NEEDS[key]}")


def _selected_rn(cells: WindCells, settings: Quality) -> Floats:
    """Return Rn where there is one that the threshold was made for, and NaN elsewhere."""
    mle, residual = (of_selected(each, cells.selected) for each in (cells.mle, cells.residual))
    place, seawinds = (cells.speed, nodes(cells)), np.isin(cells.instrument, _SEAWINDS)
    retrieved = np.isfinite(mle + residual)  # a product gives one or the other
    from_mle = np.isfinite(mle) & (seawinds | bool(settings.mle_coefficients))
    return np.select(
        [retrieved, from_mle, seawinds],
        [mle / settings.retrieval_surface(*place), mle / settings.surface(*place), abs(residual)],
        np.nan,
    )


def check_rain(cells: WindCells, context: Context) -> WindCells:
    """A Ku-band wind must not be much faster than the surface analysis: KNMI's Joss."""
    settings = context.settings.rain
    if not settings.enabled:
        return cells
    ku_band = is_ku_band(cells) & in_play(cells)
    if unseen := int((ku_band & np.isnan(cells.u_analysis)).sum()):
        context.fault(
            "idle_check",
            f"the rain check cannot act on {unseen:,} Ku-band cells, which have no analysis: set "
            "enabled = .true. in &analysis",
        )
    joss = np.hypot(cells.u_analysis, cells.v_analysis) - cells.speed
    return reject(cells, ku_band & (joss < -settings.max_excess), Status.RAIN_CHECK)


def apply_own_checks(cells: WindCells, context: Context) -> WindCells:
    """Each check sees every cell, with its status so far, and marks those to reject."""
    checks: dict[str, Check] = {
        plugins.described("checks", name): partial(_plugged_in, name)
        for name in context.settings.screening.checks
    }
    checks |= {f"checks[{index}]": check for index, check in enumerate(context.checks)}
    for name, check in checks.items():
        answer = check(_read_only(cells))
        if hasattr(answer, "iloc") and set(answer.index) == set(range(len(cells))):
            answer = answer.sort_index()  # a sorted to_pandas()
        failing = np.ma.filled(answer, False)
        if failing.dtype != bool or failing.shape != (len(cells),):
            raise UsageError(
                f"{name} must give True or False for each cell, in the shape ({len(cells)},), "
                f"but gave {failing.dtype} in the shape {failing.shape}"
            )
        cells = reject(cells, failing, Status.OWN_CHECK)
    return cells


def _plugged_in(name: str, cells: WindCells) -> object:
    check = plugins.load("checks", name)
    try:
        return check(cells)
    except Exception as error:
        raise plugins.failure("checks", name, error) from error


def _read_only(cells: WindCells) -> WindCells:
    return WindCells(
        **{
            name: np.broadcast_to(x, x.shape)
            for name, x in cells.replace(_source=None).columns().items()
        }
    )
