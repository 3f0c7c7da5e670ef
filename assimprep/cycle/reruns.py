"""When a cycle must be done again, and when its result may be replaced.

The rule: a result stays if something that it was made from is lost, and a new one would be poorer
for that. ``run`` and ``cycles`` both go by it, and by the one record of provenance.
"""

import logging
import re
import time
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from difflib import ndiff
from itertools import chain
from pathlib import Path
from typing import Any, Literal, NamedTuple

import numpy as np

from assimprep.arrays import Integers
from assimprep.cells import WindCells, reached
from assimprep.config.loading import parse_settings
from assimprep.config.rendering import as_namelist
from assimprep.config.settings import Settings
from assimprep.cycle.context import JUDGED_WRONG, OF_INPUT, Context
from assimprep.cycle.stages.correction import calibration_files
from assimprep.cycle.stages.retrieval import model_files
from assimprep.errors import InputError, OutputError, UsageError, abridged
from assimprep.formats.stored import provenance, statistics_file
from assimprep.formats.stored.provenance import (
    ANY_SATELLITE,
    Provenance,
    Winds,
    exists,
    full_name,
    marks_of,
)
from assimprep.formats.winds.records import InputRecord
from assimprep.instruments import Instrument, satellite_name
from assimprep.monitoring.history import winds_received
from assimprep.runtime.paths import Span, escaped, find_files, path_for
from assimprep.status import Status

log = logging.getLogger(__name__)

Statistics = Mapping[str, Any]


class Start(NamedTuple):
    """How things stood before a cycle was read. What arrives later counts as a change."""

    time: int
    matched: provenance.Stamps
    calibrations: dict[str, str]

    @classmethod
    def now(cls, settings: Settings) -> "Start":
        """Look at the files that the settings name."""
        began, paths = time.time_ns(), _present(settings.input.files, settings.span)
        paths += _present(settings.background.files, settings.model_span)
        matched = provenance.stamps([*sorted(paths), *model_files(settings)])
        return cls(began, matched, provenance.digests(calibration_files(settings)))


def _present(patterns: Iterable[str], span: Span) -> list[Path]:
    """A named file that is absent is an error only if the cycle has to be done."""
    paths = []
    for pattern in patterns:
        with suppress(UsageError):
            paths += find_files([pattern], span)[0]
    return paths


def sources_of(cells: WindCells, records: Sequence[InputRecord], context: Context) -> Provenance:
    """Return the files that gave winds and fields. A result hands on its own."""
    found = Provenance(forecast=context.forecast)
    for name, times in context.background_times.items():
        found.fields[full_name(name)], found.marks[full_name(name)] = times, marks_of(name)
    for record in records:
        if record.attributes:
            earlier = provenance.of_result(
                path := Path(record.path), statistics_file.stored_beside(path)
            )
            found.winds |= earlier.winds
            if "bgcheck" in context.findings.settings_of:
                found.fields |= earlier.fields
                found.forecast = max(found.forecast, earlier.forecast)
        elif marks := marks_of(record.path):
            found.marks[full_name(record.path)] = marks
    names, file_of = context.files()
    is_correction = (cells.update_number > 0) & reached(cells, Status.NO_SOLUTION)
    rows = np.flatnonzero(
        (reached(cells, Status.FLAGGED) | is_correction) & (cells.superob_count < 0)
    )
    part = (file_of.astype(np.int32) << 16)[cells._source[rows]] + (cells.satellite[rows] + 1)
    order = np.argsort(part, kind="stable")
    for own in np.split(rows[order], np.flatnonzero(np.diff(part[order])) + 1) if len(rows) else ():
        if (name := full_name(names[file_of[cells._source[own[0]]]])) in found.marks:
            satellite = satellite_name(int(cells.satellite[own[0]]))
            found.winds.setdefault(name, {})[satellite] = _winds(cells, own)
    return found


def _winds(cells: WindCells, rows: Integers) -> Winds:
    times, north, east = (each[rows] for each in (cells.time, cells.latitude, cells.longitude))
    corrected = int(np.count_nonzero(cells.update_number[rows]))
    edges = ((float(each.min()), float(each.max())) for each in (north, east))
    return Winds(len(rows), str(times.min()), str(times.max()), corrected, *edges)


def standing(
    result: Path, settings: Settings, start: Start
) -> Literal["up to date", "kept"] | None:
    """Say why a cycle need not be done again. ``kept`` means that input has gone since."""
    statistics = statistics_file.stored_beside(result)
    record = provenance.of_result(result, statistics)
    if record.matched is None or not statistics.get("complete", True) or _changes(result, settings):
        return None
    if sorted(record.calibrations.values()) != sorted(start.calibrations.values()):
        for name in record.calibrations:
            if settings.is_adaptive and not exists(name):
                raise InputError(
                    f"it was made with {name}, which is gone; --force redoes it without"
                )
        return None
    known = record.matched
    if (until := record.unchanged_until) is not None:
        unread = {escaped(str(x)) for x in _present(settings.input.files, settings.span)} - {*known}
        known = known | {
            k: x for k, x in start.matched.items() if x[1:] <= [until] and k not in unread
        }
    outputs = provenance.stamps(result.parent / name for name in record.sizes)
    is_whole = [stamp[:1] for stamp in outputs.values()] == [[x] for x in record.sizes.values()]
    is_whole &= not settings.output.report or result.with_suffix(".html").exists()
    is_whole &= all(
        (path_for(settings.adaptive.directory, None) / x).exists()
        for x in statistics.get("adaptive_states", ())
    )
    if not is_whole or any(known.get(name) != stamp for name, stamp in start.matched.items()):
        return None
    if known != start.matched:
        return "kept"
    return None if any(x["kind"] in OF_INPUT for x in statistics["faults"]) else "up to date"


def check_replacement(
    result: Path, new: Statistics, settings: Settings, start: Start | None
) -> None:
    """Raise ``OutputError`` if a result must stay, and warn if it was made with other settings."""
    old = statistics_file.stored_beside(result)
    if old.get("date") != new["date"] or not result.exists():
        return
    changes = _changes(result, settings)
    is_newer = start is not None and statistics_file.beside(result).stat().st_mtime_ns > start.time
    losses = (lost(result, old, new, settings, is_newer) for lost in (_lost_winds, _lost_fields))
    for why in chain(*losses, () if changes else _new_faults(result, old, new)):
        raise OutputError(f"{result} is not replaced: {why}. Remove it, or give --force")
    if changes and old.get("complete", True) and new["complete"]:
        log.warning(
            "%s is replaced, and was made with other settings: %s", result, abridged(changes, 3)
        )


def _lost_winds(
    result: Path, old: Statistics, new: Statistics, settings: Settings, is_newer: bool
) -> Iterator[str]:
    """Yield words for each file that gave winds to the window, if they are missed."""
    earlier, later = (provenance.of_result(result, each) for each in (old, new))
    if not is_newer and _is_another_result(earlier, later, new, settings):
        return
    lost = {name: name for name in earlier.winds if not exists(name)}
    held = {full_name(each["path"]): each["winds"] for each in old["inputs"]}
    for each in new["inputs"]:
        name = full_name(each["path"])
        ends = (set(record.marks.get(name, [])[1:]) for record in (earlier, later))
        is_cut = each["winds"] < held.get(name, 0) and (each["skipped"] or set.intersection(*ends))
        is_cut = is_cut and later.corrected(name) <= earlier.corrected(name)
        if name in earlier.winds and (is_cut or name not in later.winds):
            lost[name] = f"all of {name}"
    if is_newer:
        lost = dict.fromkeys(earlier.winds, "what came after this run began")
    then, since = _counts(earlier, old), _counts(later, new)
    for name, words in lost.items():
        for satellite, winds in earlier.winds[name].items():
            kinds = [f"winds of {satellite}" if satellite else "winds"]
            kinds += [f"corrected cells of {satellite}"] if winds.corrected else []
            for kind in kinds if _may_be_in(winds, settings) else ():
                if since[kind] < then[kind]:
                    left = f"without {words} there are {since[kind]:,}"
                    yield f"it rests on {then[kind]:,} {kind}, and {left}"


def _is_another_result(
    earlier: Provenance, later: Provenance, new: Statistics, settings: Settings
) -> bool:
    """To name other files of the same satellites, one by one, is to ask for another result."""
    asked = {escaped(str(Path(name))) for name in settings.input.files}
    then, now = ({x for each in record.winds.values() for x in each} for record in (earlier, later))
    is_named = asked == {each["path"] for each in new["inputs"]}
    return (
        is_named
        and bool(now)
        and then - {ANY_SATELLITE} <= now
        and later.winds.keys().isdisjoint(earlier.winds)
    )


def _may_be_in(winds: Winds, settings: Settings) -> bool:
    start, end = map(str, settings.window)
    north, east = np.meshgrid(
        *(np.linspace(*each, 200) for each in (winds.latitudes, winds.longitudes))
    )
    box = WindCells(latitude=north.ravel(), longitude=east.ravel())
    return (
        winds.first <= end and winds.last >= start and bool(settings.region.area.holds(box).any())
    )


def _counts(record: Provenance, statistics: Statistics) -> Counter[str]:
    """Count the winds, each cell once however many files held it, and the corrections."""
    counts = Counter(
        {f"winds of {x}": feed["winds"] for x, feed in statistics.get("feeds", {}).items()}
    )
    counts["winds"] = winds_received(statistics)
    for satellite, winds in chain(*(each.items() for each in record.winds.values())):
        counts[f"corrected cells of {satellite}"] += winds.corrected
    return counts


def _lost_fields(
    result: Path, old: Statistics, new: Statistics, settings: Settings, is_newer: bool
) -> Iterator[str]:
    """Yield words for each of the model's files that is missed."""
    earlier, later = (provenance.of_result(result, each) for each in (old, new))
    then, since = (sum(map(len, each.fields.values())) for each in (earlier, later))
    is_short = any(each["kind"] == "short_background" for each in new["faults"])
    start, end = map(str, settings.window)
    for name, times in earlier.fields.items() if since else ():
        is_cut = marks_of(name)[:1] < earlier.marks.get(name, [])[:1]
        is_lost = is_newer or is_cut or not exists(name)
        if is_lost and (is_short or any(start <= each <= end for each in times)):
            if since < then:
                yield f"it rests on {then:,} model fields, and without {name} there are {since:,}"
            if "" < later.forecast < earlier.forecast:
                yield f"without {name}, the forecast would be the older one of {later.forecast}"


def _new_faults(result: Path, old: Statistics, new: Statistics) -> Iterator[str]:
    """Yield words for each new fault that has cost winds, unless a correction may have."""
    earlier, later = (provenance.of_result(result, each) for each in (old, new))
    if later.corrected() > earlier.corrected():
        return
    then, since = old["status"], new["status"]
    costly = set()
    if since["no_background"] > then["no_background"]:
        costly |= {"missing_background", "short_background"}
    if "complete" in old:  # release 0.1.0 did not look for these
        costly |= JUDGED_WRONG - {fault["kind"] for fault in old["faults"]}
    for fault in new["faults"] if since["selected"] < then["selected"] else ():
        if fault["kind"] in costly and fault not in old["faults"]:
            yield (
                f"it has {then['selected']:,} selected winds, and a new one would have "
                f"{since['selected']:,} ({fault['kind']}: {fault['message']})"
            )


def _changes(result: Path, settings: Settings) -> list[str]:
    """Return the keys with which a result was made, where they differ. Input is judged by file."""
    from assimprep.formats.netcdf import open_dataset

    try:
        with open_dataset(result) as dataset:
            text = dataset.text("settings")
        if text == as_namelist(settings):  # which spares a long campaign the parsing
            return []
        earlier = parse_settings(text, str(result)).changed("input", files=settings.input.files)
    except (InputError, UsageError):
        return ["they cannot be read"]
    earlier = earlier.changed("output", directory=settings.output.directory)
    rows = (f"&instrument name = '{each.label}'," for each in Instrument)
    added_since = tuple(row for row in rows if row not in text)
    then, now = (
        re.split(
            r",? (?=\w+ =)|\n",
            "\n".join(x for x in as_namelist(each).splitlines() if not x.startswith(added_since)),
        )
        for each in (earlier, settings)
    )
    then, now = ([each.strip(" /,") for each in keys] for keys in (then, now))
    lines = [each for each in ndiff(then, now) if each[0] in "-+" and each[2:]]
    gone = [each[2:] for each in lines if each[0] == "-"]
    return [*dict.fromkeys(gone or (f"no {each[2:]}" for each in lines))]
