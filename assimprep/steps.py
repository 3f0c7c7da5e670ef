"""The chain as separate steps, with a result file between them."""

import logging
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from assimprep import chain, cycle
from assimprep.config.settings import Settings
from assimprep.errors import UsageError
from assimprep.formats import statistics_file
from assimprep.formats.inputs import Ingested, InputRecord
from assimprep.ingest import require_result
from assimprep.stages.context import Step
from assimprep.stages.screening import remove_duplicates

log = logging.getLogger(__name__)

_STAGES = {"derive": chain.DERIVE, "bgcheck": chain.BGCHECK, "thin": chain.THIN}
# What each step records, for the later ones to keep.
_ATTRIBUTES = {"derive": ["corrections", "retrieved_with"], "bgcheck": ["background_wind"]}
_FINDINGS = {"derive": ["shortfalls"], "bgcheck": ["nis_thresholds", "analysis", "monitoring"]}


def run_steps(
    steps: Sequence[Step], inputs: Ingested, settings: Settings, workers: int | None
) -> cycle.Outcome:
    """Do some consecutive steps. Until the last, all cells are kept and nothing is exported."""
    stages = [stage for step in steps for stage in _STAGES[step]]
    if steps[-1] != "thin":
        settings = settings.changed("output", keep="all", formats=("netcdf",), ioda_satellites=())
    if steps[0] == "derive":
        return cycle.process(inputs, settings, workers, stages)
    records = inputs.records
    settings = settings.changed("cycle", date=cycle_date(records, settings.cycle.date))
    for record in records:
        require_ready(record, ["bgcheck"] if steps[0] == "thin" else [])
    earlier: list[Step] = ["derive", "bgcheck"] if steps[0] == "thin" else ["derive"]
    attributes = _attributes(records, earlier)
    if "retrieved_with" in attributes:
        settings = settings.changed("retrieval", enabled=True)
    if len(records) > 1:  # files that were derived apart have not met each other's copies
        stages.insert(1, remove_duplicates)
    return cycle.process(inputs, settings, workers, stages, attributes, _findings(records, earlier))


def has_had(step: Step, records: Sequence[InputRecord]) -> bool:
    """Tell whether all these results have been through a step."""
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
    """Give the one cycle that result files are for. Anything else is refused."""
    for record in records:
        require_result(record)
    dates = {each.attributes["cycle_date"]: each.path for each in records}
    if asked is not None:
        dates.setdefault(asked, "the date given")
    if len(dates) > 1:
        named = " but ".join(f"{source} is for {date}" for date, source in dates.items())
        raise UsageError(f"these are different cycles: {named}")
    return next(iter(dates), None)


def _attributes(records: Sequence[InputRecord], earlier: Sequence[Step]) -> dict[str, str]:
    stored = [record.attributes for record in records]
    names = [name for step in earlier for name in _ATTRIBUTES[step]]
    found = {name: {each[name] for each in stored if name in each} for name in names}
    done = [step for step in earlier if has_had(step, records)]
    for name in (f"settings_of_{step}" for step in done):
        found[name] = {each.get(name, each["settings"]) for each in stored}
    joined = {name: "\n".join(sorted(values)) for name, values in found.items() if values}
    return joined | {"steps": " ".join(done)}


def _findings(records: Sequence[InputRecord], earlier: Sequence[Step]) -> dict[str, Any]:
    """Keep those on which the inputs agree."""
    first, *others = (statistics_file.of_result(Path(x.path), x.attributes) for x in records)
    names = [name for step in earlier for name in _FINDINGS[step] if name in first]
    return {name: first[name] for name in names if all(x.get(name) == first[name] for x in others)}
