"""The chain as separate steps, with a result file between them."""

import logging
from collections.abc import Sequence
from datetime import datetime
from pathlib import Path

import numpy as np

from assimprep.cells import WindCells
from assimprep.config.settings import Settings
from assimprep.conventions.times import cycle_name, parse_date
from assimprep.cycle import chain
from assimprep.cycle.context import OF_FEEDS, Findings, Stage, Step, warn_again
from assimprep.cycle.processing import Outcome, process
from assimprep.cycle.reading import require_result
from assimprep.errors import InputError, UsageError
from assimprep.formats.stored import statistics_file
from assimprep.formats.winds.records import InputRecord, Inputs
from assimprep.runtime.workers import call_apart

log = logging.getLogger(__name__)


_BETWEEN_ANALYSES = 6 * 3600  # seconds, at MSC


def derive(inputs: Inputs, settings: Settings, workers: int | None) -> Outcome:
    """Do the first step."""
    return process(inputs, _unfinished(settings), workers, chain.DERIVE)


def bgcheck(inputs: Inputs, settings: Settings, workers: int | None) -> Outcome:
    """Do the second step, on the results of the first."""
    return _continued(inputs, _unfinished(settings), workers, chain.BGCHECK, ["derive"])


def thin(inputs: Inputs, settings: Settings, workers: int | None) -> Outcome:
    """Do the last step, on the results of the second."""
    return _continued(inputs, settings, workers, chain.THIN, ["derive", "bgcheck"])


def finish(inputs: Inputs, settings: Settings) -> Outcome:
    """Thin results or MSC's derivates, after the background check if they have not had it."""
    if any(map(came_as_burp, inputs.records)):
        return _thin_derivates(inputs, settings)
    if has_had("bgcheck", inputs.records):
        return thin(inputs, settings, None)
    return _continued(inputs, settings, None, chain.BGCHECK_AND_THIN, ["derive"])


def _unfinished(settings: Settings) -> Settings:
    """Until the last step, all cells are kept and nothing is exported."""
    return settings.changed(
        "output", keep="all", formats=("netcdf",), ioda_satellites=(), bufr_satellites=()
    )


def _continued(
    inputs: Inputs,
    settings: Settings,
    workers: int | None,
    stages: Sequence[Stage],
    earlier: Sequence[Step],
) -> Outcome:
    records = inputs.records
    settings = settings.changed("cycle", date=cycle_date(records, settings.cycle.date))
    for record in records:
        require_ready(record, [step for step in earlier if step != "derive"])
    statistics = [statistics_file.of_result(Path(x.path), x.attributes) for x in records]
    findings = Findings.of_earlier(earlier, [x.attributes for x in records], statistics)
    if findings.retrieved_with:
        settings = settings.changed("retrieval", enabled=True)
    found_anew = {"few_selected", *OF_FEEDS} if len(inputs.sources) > 1 else {"few_selected"}
    findings.faults = [each for each in findings.faults if each.kind not in found_anew]
    warn_again(findings.faults)
    return process(inputs, settings, workers, stages, findings)


def has_had(step: Step, records: Sequence[InputRecord]) -> bool:
    """Return whether all these results have been through a step."""
    return all(step in record.attributes.get("steps", "").split() for record in records)


def require_ready(record: InputRecord, expected: Sequence[Step]) -> None:
    """Refuse winds that an analysis could not use, and warn of expected steps that they lack."""
    if not has_had("derive", [record]):
        raise UsageError(
            f"{record.path} has not been screened or corrected: give it to `assimprep run` or "
            "`assimprep derive` first"
        )
    unresolved = (
        "retrieved_with" in record.attributes and "background_wind" not in record.attributes
    )
    if expected and unresolved:
        raise UsageError(f"{record.path} has retrieved winds that are still ambiguous: run bgcheck")
    lacking = {"bgcheck": "checked against a background", "thin": "thinned"}
    for step in expected:
        if not has_had(step, [record]):
            log.warning("%s has not been %s: %s does that", record.path, lacking[step], step)


def cycle_date(records: Sequence[InputRecord], asked: str | None = None) -> str | None:
    """Return the one cycle that result files are for. Anything else is refused."""
    for record in records:
        require_result(record)
    dates = {each.attributes["cycle_date"]: each.path for each in records}
    if asked is not None:
        dates.setdefault(cycle_name(parse_date(asked)), "the date given")
    if len(dates) > 1:
        named = " but ".join(f"{source} is for {date}" for date, source in dates.items())
        raise UsageError(f"these are different cycles: {named}")
    return next(iter(dates), None)


def came_as_burp(record: InputRecord) -> bool:
    """Return whether an input was a dbase or a derivate."""
    return (record.format or "").startswith("BURP")


def _thin_derivates(inputs: Inputs, settings: Settings) -> Outcome:
    """Thin BURP derivates, after the background check if their flags show none."""
    from assimprep.formats.winds.burp.reader import DERIVATE

    for record in inputs.records:
        if record.format != DERIVATE:
            raise UsageError(
                f"{record.path} is {record.format}, not a BURP derivate: "
                "deriv.thinning0_scatter makes one from a dbase"
            )
    settings = settings.changed("cycle", date=cycle_name(_analysis_time(inputs, settings)))
    checked = inputs.cells.nis_level >= 0
    if checked.all():
        findings = Findings(steps=["derive", "bgcheck"])
        return process(inputs, settings, None, chain.THIN_DERIVATES, findings)
    if checked.any():
        raise UsageError("only some of these derivates have had the background check")
    log.warning("the input's flags show no background check, so it gets one first")
    findings = Findings(steps=["derive"])
    return process(inputs, settings, None, chain.BGCHECK_AND_THIN_DERIVATES, findings)


def _analysis_time(inputs: Inputs, settings: Settings) -> datetime:
    """Take the time that the files and the user agree on, or else the one that the winds fit."""
    from assimprep.formats.winds.burp.reader import resume_date

    dates = {settings.date: "the date given"} if settings.cycle.date else {}
    for record in inputs.records:
        try:
            if date := call_apart("BURP library", resume_date, Path(record.path)):
                dates.setdefault(date, record.path)
        except InputError as error:
            raise InputError(f"{record.path}: {error}") from None
    if len(dates) > 1:
        named = " but ".join(f"{source} is for {cycle_name(x)}" for x, source in dates.items())
        raise UsageError(f"these are different cycles: {named}")
    return next(iter(dates), None) or _synoptic_hour(inputs.cells, settings.cycle.half_window)


def _synoptic_hour(cells: WindCells, half_window: int) -> datetime:
    seconds = cells.time[~np.isnat(cells.time)].astype(np.int64)
    if len(seconds):
        # MSC's window goes by whole minutes, so it reaches to the end of its last.
        first = -((60 * half_window + 59 - seconds.max()) // _BETWEEN_ANALYSES)
        last = (seconds.min() + 60 * half_window) // _BETWEEN_ANALYSES
        if first == last:
            return np.datetime64(int(first) * _BETWEEN_ANALYSES, "s").item()
    raise UsageError(
        "the input has no resume record, and its times fit no single analysis at 00, 06, 12 or "
        "18 UTC: give -date YYYYMMDDHH"
    )
