"""Make the winds from the backscatter, and choose among their solutions by 2D-Var."""

import logging
from datetime import timedelta
from functools import reduce
from operator import add
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from assimprep.arrays import MISSING, Array, Booleans, Floats, Integers
from assimprep.cells import (
    WindCells,
    concatenate,
    data_order,
    in_play,
    is_ku_band,
    reject,
    with_solutions,
)
from assimprep.config.groups import AnalysisGroup, Retrieval
from assimprep.config.settings import Settings
from assimprep.cycle.context import Context
from assimprep.cycle.stages.quality import scale_of_rn
from assimprep.errors import InputError, UsageError
from assimprep.flags import Flag
from assimprep.formats.stored import model_function_file
from assimprep.instruments import Instrument
from assimprep.radar import Radar
from assimprep.retrieval import Solutions, cmod4, cmod5, cmod5n, invert, rn_threshold
from assimprep.retrieval.model_functions import ModelFunction
from assimprep.retrieval.seawinds import nodes
from assimprep.retrieval.triplets import complete_triplets
from assimprep.runtime.paths import path_for
from assimprep.status import Status

if TYPE_CHECKING:
    from assimprep.variational import WindCovariance

log = logging.getLogger(__name__)

_FORMULAS: dict[str, ModelFunction] = {"cmod4": cmod4, "cmod5": cmod5, "cmod5n": cmod5n}
_ABOUT_THE_OLD_WINDS = int(
    Flag.GMF_DISTANCE
    | Flag.NO_MODEL_WIND
    | Flag.LOW_WIND
    | Flag.HIGH_WIND
    | Flag.INVERSION_FAILED
    | Flag.VARIATIONAL_QC
    | Flag.NOT_ENOUGH_SIGMA0
)

_TOLERANCE = 1e-4  # the analysis is then within about 0.02 m/s of the minimum
_USUAL_SOLUTIONS = 4
_ICE_LATITUDE = 40  # degrees: the Sea of Okhotsk freezes this far south


def retrieve_winds(cells: WindCells, context: Context) -> WindCells:
    """Invert the sea cells, and select the first rank until an analysis knows better."""
    settings, radar = context.settings.retrieval, context.radar
    if not settings.enabled or radar is None:
        return cells
    if len(cells) and np.isnan(radar.incidence).all():
        raise InputError("the input holds no backscatter to retrieve from: that needs BUFR with it")
    context.findings.retrieved_with = settings.c_band_model
    unmeasured = np.isnan(radar.incidence).all(axis=1) & np.isfinite(cells.speed)
    if not unmeasured.any():
        return _retrieved(cells, radar, context)
    log.warning("%s cells have no backscatter, and keep their winds", f"{unmeasured.sum():,}")
    retrieved = _retrieved(cells[~unmeasured], radar[~unmeasured], context)
    return concatenate([retrieved, cells[unmeasured]])


def _retrieved(cells: WindCells, radar: Radar, context: Context) -> WindCells:
    settings = context.settings.retrieval
    if settings.complete_triplets:
        cells, radar = _completed(cells, radar)
    flags = _kept_flags(cells) | _radar_flags(cells, radar, settings)
    sea = in_play(cells) & (flags & int(Flag.ICE) == 0)
    land = np.nan_to_num(radar.land_fraction).max(axis=1)
    # The product's land flag stands, unless the beams show how little land it is about.
    sea &= np.where(land > 0, land <= settings.max_land, flags & int(Flag.LAND) == 0)
    ku_band = is_ku_band(cells)
    found = _inverted(radar, sea, ku_band, settings)
    expected = context.settings.quality.retrieval_surface(found.speed, nodes(cells)[:, None])
    residual = np.where(ku_band[:, None], found.residual / expected, found.residual)
    speed = found.speed[:, 0]
    rn = np.where(ku_band, residual[:, 0], np.nan)
    residual = residual / scale_of_rn(cells, rn, speed, context)[:, None]
    _warn_of_ice(cells, ~np.isnan(speed), context.settings)
    most = np.where(ku_band, rn_threshold(speed), settings.max_distance**2)
    for flag, where in [
        (Flag.NOT_ENOUGH_SIGMA0, sea & np.isnan(speed)),
        (Flag.GMF_DISTANCE, residual[:, 0] > most),
        (Flag.LOW_WIND, speed <= 3),
        (Flag.HIGH_WIND, speed > 30),
    ]:
        flags |= int(flag) * where
    cells = cells.replace(
        speed_ambiguity=found.speed.round(4),
        direction_ambiguity=found.direction.round(4) % 360,
        probability=found.probability,
        residual=residual,
        mle=np.where(ku_band[:, None], found.residual, np.nan) if ku_band.any() else None,
        selected=np.where(np.isnan(speed), MISSING, 0),
        quality_flag=flags,
        corrected=None,
    )
    return _paired(cells) if settings.solutions == "pair" else cells


def _warn_of_ice(cells: WindCells, inverted: Booleans, settings: Settings) -> None:
    """Ice can pass for a wind. A level-1 file has no flag for it."""
    unflagged = (cells.quality_flag & int(Flag.MISSING) != 0) | np.isnan(cells.speed)
    count = np.count_nonzero(inverted & unflagged & (np.abs(cells.latitude) > _ICE_LATITUDE))
    if count and settings.surface.needs.keys().isdisjoint(["ice", "sst"]):
        log.warning(
            "nothing guards %s retrieved winds poleward of %d degrees against sea ice: give a "
            "background, and set max_ice_fraction or min_sst in &surface",
            f"{count:,}",
            _ICE_LATITUDE,
        )


def mark_unresolved(cells: WindCells, context: Context) -> WindCells:
    """A wind chosen by rank alone is backwards too often to pass for a product's."""
    if not context.settings.retrieval.enabled:
        return cells
    by_rank = in_play(cells) & np.isnan(cells.u_analysis)
    if by_rank.any() and context.findings.background_wind:
        log.warning("%s cells have no background, and are chosen by rank", f"{by_rank.sum():,}")
    return cells.replace(quality_flag=cells.quality_flag | int(Flag.NO_MODEL_WIND) * by_rank)


def model_files(settings: Settings) -> list[Path]:
    """List the tables that the settings name."""
    own = settings.retrieval
    names = filter(None, [own.c_band_model, own.ku_vv_model, own.ku_hh_model])
    return [path_for(name, None) for name in names if name.lower() not in _FORMULAS]


def model_function(name: str) -> ModelFunction:
    """Return a formula by its name, or a table by its path."""
    if name.lower() in _FORMULAS:
        return _FORMULAS[name.lower()]
    if not (path := path_for(name, None)).is_file():
        raise UsageError(f"model function '{name}' is no file, nor one of {', '.join(_FORMULAS)}")
    return model_function_file.read(path)


def _completed(cells: WindCells, radar: Radar) -> tuple[WindCells, Radar]:
    rows = np.flatnonzero(in_play(cells) & (cells.instrument == Instrument.ERS))
    if not len(rows):
        return cells, radar
    rows = rows[np.lexsort(radar.sigma0[rows].T)]
    rows = rows[data_order(cells[rows])]
    whole, repeated = complete_triplets(cells[rows], radar[rows])
    columns = {name: values.copy() for name, values in vars(radar).items()}
    for name, values in columns.items():
        values[rows] = getattr(whole, name)
    duplicate = np.isin(np.arange(len(cells)), rows[repeated])
    return reject(cells, duplicate, Status.DUPLICATE), Radar(**columns)


def _kept_flags(cells: WindCells) -> Integers:
    """A level-1 file has no flag word, because it has no winds."""
    level_1 = np.isnan(cells.speed) & (cells.instrument != Instrument.ERS)
    return cells.quality_flag & ~(_ABOUT_THE_OLD_WINDS | int(Flag.MISSING) * level_1)


def _radar_flags(cells: WindCells, radar: Radar, settings: Retrieval) -> Integers:
    def above(values: Floats, limit: float | None) -> Booleans:
        return np.any(values > (np.inf if limit is None else limit), axis=1)

    noisy = above((100 * radar.kp).round(6), settings.max_noise) & ~is_ku_band(cells)
    return (
        int(Flag.LAND) * above(radar.land_fraction, 0)
        | int(Flag.BEAM_NOISE) * noisy
        | int(Flag.NOT_ENOUGH_SIGMA0) * above(radar.missing_packets, settings.max_missing_packets)
    )


def _inverted(radar: Radar, sea: Booleans, ku_band: Booleans, settings: Retrieval) -> Solutions:
    multiple = settings.solutions == "multiple"
    c_band = radar.replace(sigma0=np.where((sea & ~ku_band)[:, None], radar.sigma0, np.nan))
    found = invert(c_band, model_function(settings.c_band_model), multiple=multiple)
    if np.isfinite(radar.sigma0[sea & ku_band]).any():
        if not settings.ku_vv_model or not settings.ku_hh_model:
            raise UsageError("Ku band needs KNMI's tables: set ku_vv_model and ku_hh_model")
        vv, hh = model_function(settings.ku_vv_model), model_function(settings.ku_hh_model)
        pencil = invert(radar[sea & ku_band], vv, hh, beams="pencil", multiple=multiple)
        for whole, part in zip(found, pencil, strict=True):
            whole[sea & ku_band] = part
    return found


def _paired(cells: WindCells) -> WindCells:
    """Residuals below their expected value of 1 are all alike: a ratio of two such is noise."""
    from assimprep.variational import choose_pair

    residual = np.maximum(cells.residual, 1)
    pair = with_solutions(cells, choose_pair(cells.u_ambiguity, cells.v_ambiguity, residual))
    total = np.nansum(pair.probability, axis=1, keepdims=True)
    return pair.replace(probability=pair.probability / np.where(total > 0, total, np.nan))


def remove_ambiguity(cells: WindCells, context: Context) -> WindCells:
    """Select the solution nearest the analysis. Monitored satellites take no part in making it."""
    settings = context.settings.analysis
    if not context.settings.chooses_anew:
        return cells
    from assimprep import variational
    from assimprep.variational.ambiguous import ambiguous_term

    rows = np.flatnonzero(in_play(cells) & np.isfinite(cells.u_background + cells.v_background))
    retrieved = context.settings.retrieval.enabled
    if retrieved and not len(rows):
        return cells
    rows = rows[data_order(cells[rows])]  # so that sums do not depend on the order of the input
    used = cells[rows]
    u_obs, v_obs = used.u_ambiguity, used.v_ambiguity
    weights = settings.obs_error, settings.p, _probabilities(used, settings)
    passive = context.per_cell(used, lambda each: each.monitor)
    u_active, v_active = (np.where(passive[:, None], np.nan, part) for part in (u_obs, v_obs))
    result = variational.analyse(
        [used.u_background, used.v_background],
        ambiguous_term(u_active, v_active, *weights),
        _covariance(used, settings),
        tolerance=_TOLERANCE,
        max_iterations=settings.max_iterations,
    )
    if not result.converged:
        context.fault("unconverged_analysis", result.message)
    chosen = variational.nearest_solution(result.u, result.v, u_obs, v_obs)
    cost = variational.ambiguous_cost(result.u, result.v, u_obs, v_obs, *weights)[0]
    ambiguous = np.isfinite(used.speed_ambiguity).sum(axis=1) > 1
    context.findings.analysis = {
        "cells": len(used),
        "initial_cost": round(result.initial_cost, 1),
        "final_cost": round(result.final_cost, 1),
        "iterations": result.iterations,
        "converged": result.converged,
        "compared_with": "the first rank" if retrieved else "the product's choice",
        "ambiguous": int(ambiguous.sum()),
        "agree": int((ambiguous & (chosen == (0 if retrieved else used.selected))).sum()),
    }
    changes: dict[str, Array] = {
        "selected": chosen,
        "u_analysis": result.u,
        "v_analysis": result.v,
        "analysis_cost": cost,
    }
    if retrieved:
        changes["quality_flag"] = used.quality_flag & ~int(Flag.NO_MODEL_WIND)
    else:
        changes["original_choice"] = used.selected
    columns = {name: np.array(getattr(cells, name)) for name in changes}
    for name, values in changes.items():
        columns[name][rows] = values
    cells = cells.replace(**columns)
    if settings.max_cost is None:
        return cells
    return reject(cells, cells.analysis_cost > settings.max_cost, Status.FAR_FROM_ANALYSIS)


def _covariance(cells: WindCells, settings: AnalysisGroup) -> "WindCovariance":
    from assimprep.variational import Structure, WindCovariance

    scales = [(settings.background_error, settings.length, settings.tropical_length)]
    if lengths := settings.scale_lengths:
        scales = list(zip(settings.scale_errors, lengths, lengths, strict=True))
    minutes = settings.time_scale
    parts = (
        WindCovariance(
            cells.latitude,
            cells.longitude,
            error,
            Structure(length * 1000, settings.divergent_fraction),
            Structure(tropical_length * 1000, settings.tropical_divergent_fraction),
            time=None if minutes is None else cells.time,
            time_scale=None if minutes is None else timedelta(minutes=minutes),
            interpolate=True,
        )
        for error, length, tropical_length in scales
    )
    return reduce(add, parts)


def _probabilities(cells: WindCells, settings: AnalysisGroup) -> Floats | None:
    """Allow for a gross error, so that no solution is ruled out by its residual alone."""
    if not settings.use_probability or np.isnan(cells.probability).all():
        return None
    count = np.isfinite(cells.speed_ambiguity).sum(axis=1, keepdims=True)
    floor = settings.gross_error * np.minimum(1, _USUAL_SOLUTIONS / count)
    return floor + (1 - count * floor) * cells.probability
