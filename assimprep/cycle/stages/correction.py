"""Correct the bias of the winds, learn it for the next cycle, and give each wind its error."""

import hashlib
from datetime import datetime
from pathlib import Path

import numpy as np
from msgspec.structs import replace

from assimprep.arrays import Booleans, Floats
from assimprep.background.sampling import Sampler
from assimprep.calibration.adaptive import State, blank_map, updated
from assimprep.calibration.corrections import (
    BiasMap,
    Calibration,
    Memory,
    SpeedBias,
    Winds,
    corrected,
    needs_sst,
)
from assimprep.calibration.fitting import Errors, Sample, cell_size_of, screened
from assimprep.calibration.presets import CALIBRATIONS, PRESETS
from assimprep.cells import (
    Corrected,
    WindCells,
    component_errors,
    in_play,
    neighbours_of,
    reached,
    reject,
    with_errors,
)
from assimprep.config.groups import ADAPTIVE, Treatment
from assimprep.config.settings import Settings, check_stacking
from assimprep.conventions.times import parse_date
from assimprep.cycle.context import Context, SatelliteCells
from assimprep.cycle.stages.background import Sampled, sample_model
from assimprep.errors import UsageError, suggestion
from assimprep.formats.stored import calibration_file
from assimprep.instruments import SATELLITES, satellite_name, satellite_number
from assimprep.runtime.paths import path_for
from assimprep.screening.buddies import scatter_around
from assimprep.status import Status


def correct_bias(cells: WindCells, context: Context) -> WindCells:
    """Correct every ambiguity of the cells that have not been corrected before."""
    fresh = cells.corrected == 0
    before = cells.speed_ambiguity
    added = context.per_cell(cells, lambda each: each.speed_correction) * fresh
    calibrated = context.per_cell(cells, lambda each: bool(each.calibration)) & fresh
    mark = np.where(added < 0, np.int8(Corrected.LOWERED), (added > 0) | calibrated)
    cells = _calibrated(cells, context)
    speed = cells.speed_ambiguity + added[:, None]
    return cells.replace(
        speed_ambiguity=np.maximum(speed, 0.0, out=speed),
        uncorrected_speed=before if fresh.all() else np.where(fresh[:, None], before, np.nan),
        corrected=np.where(fresh, mark, cells.corrected),
    )


def _misfits(cells: WindCells, rows: Booleans, calibration: Calibration) -> Booleans:
    """Return a mask of a second product, whose cell numbers are not the calibration's."""
    other = rows & (np.abs(cells.cell_size - (calibration.cell_size or np.nan)) > 1)
    return other & (other != rows).any()


def _calibrated(cells: WindCells, context: Context) -> WindCells:
    """Apply each satellite's calibration, and record what is done to each."""
    check_calibrations(context.settings)
    record = []
    has_wind = reached(cells, Status.FLAGGED)
    for source in context.by_satellite(cells):
        name, constant = satellite_name(source.satellite), source.treatment.speed_correction
        rows = source.cells & (cells.corrected == 0)
        done = [f"{constant:+g} m/s"] if constant else []
        if not rows.any():
            done = ["corrected before it was read"]
        elif source.treatment.calibration:
            check_stacking(source.treatment, source.satellite)
            label, calibration = calibration_for(source, context.settings)
            misfits = _misfits(cells, rows, calibration)
            if count := int((misfits & in_play(cells)).sum()):
                context.fault(
                    "uncalibrated_winds",
                    f"{count:,} winds of {name} are left out: {label} is for its product of "
                    "another cell size (&screening prefer chooses between products)",
                )
            cells, rows = reject(cells, misfits, Status.EXCLUDED_CELL), rows & ~misfits
            own = cells[rows]
            check_fit(label, calibration, name, own)
            sst = sst_for(own, calibration, context)
            solutions = own.speed_ambiguity, own.direction_ambiguity
            winds = Winds(*solutions, own.latitude, own.longitude, own.cell, sst)
            winds = corrected(winds, calibration.corrections)
            speed, direction = cells.speed_ambiguity.copy(), cells.direction_ambiguity.copy()
            unturned = cells.columns().get("uncorrected_direction", cells.direction_ambiguity)
            speed[rows], direction[rows] = winds.speed, winds.direction
            cells = cells.replace(
                speed_ambiguity=speed, direction_ambiguity=direction, uncorrected_direction=unturned
            )
            done.insert(0, f"{label} ({calibration.origin})")
        if (source.cells & has_wind).any():
            record.append(f"{name}: {', then '.join(done) or 'none'}")
    context.findings.corrections = "\n".join(record)
    return cells


def assign_errors(cells: WindCells, context: Context) -> WindCells:
    """Each satellite has its observation errors, which may differ for u and v and by cell."""
    u_error = v_error = context.per_cell(cells, lambda each: _errors_of(each)[0])
    sources = [*context.by_satellite(cells)]
    if any(np.ptp(_errors_of(each.treatment)) for each in sources):
        v_error = context.per_cell(cells, lambda each: _errors_of(each)[1])
    for source in sources:
        if preset := source.treatment.error_preset:
            _check_satellite(preset, source.satellite)
        if factors := source.treatment.cell_factors:
            factor = np.take([1.0, *factors, 1.0], cells.cell, mode="clip")
            factor[~source.numbered_alike(cells)] = 1
            u_error, v_error = u_error * factor, v_error * factor
    return with_errors(cells, u_error, v_error)


def _errors_of(applied: Treatment) -> tuple[float, float]:
    if applied.error_preset:
        return PRESETS[applied.error_preset].error
    return applied.u_error or applied.obs_error, applied.v_error or applied.obs_error


def _check_satellite(preset: str, satellite: int) -> None:
    if (own := PRESETS[preset].satellite) != satellite_name(satellite):
        raise UsageError(f"error_preset '{preset}' is for {own}, not {satellite_name(satellite)}")


def widen_errors(cells: WindCells, context: Context) -> WindCells:
    """Add the neighbours' variability to the errors that the stage before has just assigned."""
    settings = context.settings.variability
    playing = in_play(cells)
    if not settings.enabled or not playing.any():
        return cells
    scatter = np.full(len(cells), np.nan)
    for source in context.by_satellite(cells):
        rows = np.flatnonzero(source.cells & playing)
        near = neighbours_of(cells, rows, settings.radius * 1000, settings.interval * 60)
        scatter[rows] = scatter_around(near, cells.u[rows] + 1j * cells.v[rows])
    if np.isnan(scatter).all():
        context.fault(
            "idle_check",
            "errors cannot follow the variability: no cell has enough neighbours within "
            f"{settings.radius:g} km and {settings.interval:g} minutes. Is the input thinned?",
        )
    added = settings.factor * np.nan_to_num(scatter)
    return with_errors(cells, *(np.hypot(each, added) for each in component_errors(cells)))


def calibration_for(source: SatelliteCells, settings: Settings) -> tuple[str, Calibration]:
    """Return a satellite's calibration, and words that identify it."""
    name, satellite = str(source.treatment.calibration), satellite_name(source.satellite)
    if name != ADAPTIVE:
        return named_calibration(name, settings.date)
    if latest := adaptive_states(settings).get(satellite.lower()):
        return _from_file(latest)
    return ADAPTIVE, Calibration([satellite], "nothing has been learnt yet", [])


def notice_cold_start(cells: WindCells, context: Context) -> WindCells:
    """An adaptive satellite without a state goes uncorrected, as only the first cycle should."""
    settings = context.settings
    first = settings.adaptive.first_cycle
    if not settings.is_adaptive or (first and settings.date <= parse_date(first)):
        return cells
    states = adaptive_states(settings)
    for source in context.by_satellite(cells):
        name = satellite_name(source.satellite)
        is_cold = source.treatment.calibration == ADAPTIVE and name.lower() not in states
        if is_cold and (source.cells & in_play(cells) & (cells.corrected == 0)).any():
            context.fault(
                "cold_start",
                f"{path_for(settings.adaptive.directory, None)} holds no adaptive state of {name} "
                "from an earlier cycle, so its bias is not corrected and learning starts afresh. "
                "If that is meant, set first_cycle in &adaptive",
            )
    return cells


def named_calibration(name: str, date: datetime | None = None) -> tuple[str, Calibration]:
    """Return a preset or read a file."""
    if name.lower() in CALIBRATIONS:
        return f"preset {name.lower()}", CALIBRATIONS[name.lower()]
    if not (path := path_for(name, date)).is_file():
        nearest = suggestion(name.lower(), [ADAPTIVE, *CALIBRATIONS])
        raise UsageError(f"calibration '{path}' is neither a file nor a preset; {nearest}")
    return _from_file(path)


def check_calibrations(settings: Settings) -> None:
    """Find what is wrong with the named calibrations before there are cells to show it."""
    date = settings.date if settings.cycle.date else None
    for group in settings.instrument:
        name = group.calibration or "none"
        if name.lower() not in (ADAPTIVE, "none") and (date or "%" not in name):
            label, calibration = named_calibration(name, date)
            if (number := satellite_number(str(group.name))) in SATELLITES:
                check_fit(label, calibration, satellite_name(number), WindCells())


def calibration_files(settings: Settings) -> list[Path]:
    """List the files that a cycle's corrections may come from."""
    names = [group.calibration for group in settings.instrument if group.calibration]
    paths = [path_for(name, settings.date) for name in names]
    states = adaptive_states(settings).values() if settings.is_adaptive else []
    return [*filter(Path.is_file, paths), *states]


def adaptive_states(settings: Settings) -> dict[str, Path]:
    """Only earlier cycles count, so a rerun starts from where the first run did."""
    directory = path_for(settings.adaptive.directory, None)
    return calibration_file.states_before(directory, settings.date)


def check_fit(label: str, calibration: Calibration, satellite: str, cells: WindCells) -> None:
    """Refuse a calibration that is for another satellite, or another numbering of the swath."""
    if satellite_number(satellite) not in map(satellite_number, calibration.satellites):
        raise UsageError(f"{label} is for {' and '.join(calibration.satellites)}, not {satellite}")
    if calibration.cell_size is not None:
        for size in cells.cell_size[np.abs(cells.cell_size - calibration.cell_size) > 1][:1]:
            raise UsageError(
                f"{label} goes by the cell numbers of {satellite}'s "
                f"{calibration.cell_size / 1000:g} km product, and there are cells of "
                f"{size / 1000:g} km"
            )


def sst_for(cells: WindCells, calibration: Calibration, context: Context) -> Floats:
    """Return the model's SST if the calibration depends on it."""
    if not needs_sst(calibration):
        return np.full(len(cells), np.nan)
    if not context.settings.background.files:
        raise UsageError("the calibration depends on the SST: set files in &background")
    return model_sst(cells, context)


def model_sst(cells: WindCells, context: Context) -> Floats:
    """Ask the model for its SST."""
    return sample_model(cells, reached(cells, Status.FLAGGED), context, _sst).columns["sst"]


def _sst(model: Sampler) -> Sampled:
    return Sampled({"sst": model.scalar("sst")})


def _from_file(path: Path) -> tuple[str, Calibration]:
    calibration = calibration_file.read(path)
    return f"{path} [sha256 {hashlib.sha256(path.read_bytes()).hexdigest()[:12]}]", calibration


def learn_bias(cells: WindCells, context: Context) -> WindCells:
    """Update the state of each satellite whose calibration is adaptive."""
    if not context.settings.is_adaptive:
        return cells
    usable = screened(cells)
    if context.settings.adaptive.needs_sst:
        usable = usable.replace(sst=model_sst(usable, context))
    for source in context.by_satellite(usable):
        if source.treatment.calibration == ADAPTIVE:
            _, known = calibration_for(source, context.settings)
            learnt = _learnt(
                known, usable[source.cells], source.treatment.speed_correction, context
            )
            context.learnt[satellite_name(source.satellite)] = learnt
    return cells


def _learnt(known: Calibration, cells: WindCells, constant: float, context: Context) -> Calibration:
    settings = context.settings.adaptive
    speed_bias, bias_map = SpeedBias(), blank_map(settings.map_resolution)
    for each in known.corrections:
        if isinstance(each, SpeedBias):
            speed_bias = each
        elif isinstance(each, BiasMap):
            bias_map = each
    dropped = {name: 0.0 for name in SpeedBias.TERMS if name not in settings.predictors}
    by_cell = "cell" in settings.predictors
    sample = Sample.of(cells)
    speed_bias = replace(speed_bias, **dropped, cell=speed_bias.cell * by_cell)
    found = updated(
        State(speed_bias, bias_map if settings.map else None, known.memory or Memory()),
        sample._replace(winds=sample.winds.faster_by(constant)),
        predictors=settings.predictors,
        inertia=settings.inertia,
        settling=settings.settling,
        map_memory=settings.map_memory,
        errors=Errors(settings.obs_error, settings.background_error),
    )
    return Calibration(
        known.satellites,
        f"learnt up to cycle {context.settings.cycle.date}",
        [each for each in (found.speed_bias, found.bias_map) if each is not None],
        cell_size_of(cells) if by_cell else None,
        found.memory,
    )
