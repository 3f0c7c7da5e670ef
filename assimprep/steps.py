"""The chain as separate steps, with a result file between them."""

import logging
from collections.abc import Sequence
from typing import Literal

from assimprep import chain, cycle
from assimprep.config.rendering import as_namelist
from assimprep.config.settings import Settings
from assimprep.errors import UsageError
from assimprep.formats.inputs import Ingested, InputRecord
from assimprep.ingest import require_result

log = logging.getLogger(__name__)

Step = Literal["derive", "bgcheck", "thin"]

_STAGES = {"derive": chain.DERIVE, "bgcheck": chain.BGCHECK, "thin": chain.THIN}


def run_steps(
    steps: Sequence[Step], inputs: Ingested, settings: Settings, workers: int | None
) -> cycle.Outcome:
    """Do some consecutive steps. Until the last, all cells are kept and nothing is exported."""
    carried = {}
    if steps[0] != "derive":
        settings = settings.changed("cycle", date=cycle_date(inputs.records, settings.cycle.date))
        carried = _carried(inputs.records, steps[0])
    if "retrieved_with" in carried:
        settings = settings.changed("retrieval", enabled=True)
    if steps[0] == "thin" and "background_wind" not in carried:
        if settings.retrieval.enabled:
            raise UsageError("retrieved winds are still ambiguous: run bgcheck before thin")
        log.warning("the input has not been checked against a background: bgcheck does that")
    if steps[-1] != "thin":
        settings = settings.changed("output", keep="all", formats=("netcdf",), ioda_satellites=())
        carried |= {f"settings_of_{step}": as_namelist(settings) for step in steps}
    stages = [stage for step in steps for stage in _STAGES[step]]
    return cycle.process(inputs, settings, workers, stages, carried)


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


def _carried(records: Sequence[InputRecord], step: Step) -> dict[str, str]:
    """Keep what the earlier steps recorded."""
    names = ["settings_of_derive", "corrections", "retrieved_with"]
    names += ["settings_of_bgcheck", "background_wind"] * (step == "thin")
    found = {
        name: sorted({each.attributes[name] for each in records if name in each.attributes})
        for name in names
    }
    return {name: "\n".join(values) for name, values in found.items() if values}
