"""What a run would read and write, found without decoding any wind."""

from collections.abc import Iterable, Sequence
from datetime import datetime

from assimprep.config.settings import Settings
from assimprep.conventions.times import cycle_name
from assimprep.cycle.context import Context
from assimprep.cycle.stages.background import wind_times
from assimprep.cycle.stages.correction import calibration_files, check_calibrations
from assimprep.cycle.stages.retrieval import model_files
from assimprep.formats.exports.delivery import file_stem
from assimprep.runtime.paths import Span, find_files, with_variables

_EDGES = {"both": "both ends included", "start": "without its end", "end": "without its start"}


def plan(settings: Settings) -> str:
    """List the cycle's times and files."""
    check_calibrations(settings)
    start, end = settings.window
    background = _found(settings.background.files, settings.model_span)
    sections: dict[str, Sequence[object]] = {
        "Winds": _found(settings.input.files, settings.span),
        "Background": background or ["none, so each product must bring its own model wind"],
        "Times of the background's wind": wind_times(Context(settings)) if background else [],
        "Calibrations and tables": [*calibration_files(settings), *model_files(settings)],
        "Output": [f"{settings.directory / file_stem(settings.date)}.*"],
    }
    window = f"the window is {start} to {end} UTC, {_EDGES[settings.cycle.edges]}"
    lines = [f"Cycle {cycle_name(settings.date)}: {window}"]
    for title, entries in sections.items():
        if entries:
            lines += [f"{title}:", *(f"  {entry}" for entry in entries)]
    return "\n".join(lines)


def check_variables(settings: Settings, date: datetime | None) -> None:
    """Refuse an environment variable that is not set, before any work is done."""
    names = [*settings.input.files, *settings.background.files, settings.output.directory]
    if settings.is_adaptive:
        names.append(settings.adaptive.directory)
    for name in names:
        with_variables(name, date)


def _found(patterns: Iterable[str], span: Span) -> list[str]:
    paths, unmatched = find_files(patterns, span)
    return [*map(str, paths), *(f"{pattern}: NO FILE MATCHES" for pattern in unmatched)]
