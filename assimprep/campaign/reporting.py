"""Write the monitoring report of result files, with its tables and alarms."""

import csv
import json
from collections.abc import Iterable, Sequence
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

from assimprep.cycle.context import JUDGED_WRONG
from assimprep.cycle.reading import each_result
from assimprep.errors import UsageError
from assimprep.formats.stored import statistics_file
from assimprep.monitoring.history import Alarm, Entry, MeanMap, find_alarms, series
from assimprep.monitoring.report import History, Latest, page
from assimprep.monitoring.style import NEEDS_PLOT, can_plot
from assimprep.runtime.publishing import Writer, publish

FORMAT_VERSION = 1


class Written(NamedTuple):
    """The report's files, and the alarms of its latest cycle."""

    paths: list[Path]
    alarms: list[Alarm]


def write_report(patterns: Sequence[str], output: Path) -> Written:
    """Write the page. Beside it go the alarms, and for several cycles the numbers as CSV."""
    if not can_plot():
        raise UsageError(NEEDS_PLOT)
    if output.suffix.lower() not in (".html", ".htm"):
        raise UsageError(f"--output {output}: the page's name must end in .html")
    latest, cycles, mean_map = _read(patterns)
    entries = series(cycles)
    wrong = {x["date"] for x in cycles for fault in x["faults"] if fault["kind"] in JUDGED_WRONG}
    alarms = find_alarms(entries, wrong)
    current = [each for each in alarms if each.date == latest.statistics["date"]]
    tables: dict[str, list[Any]] = {
        f"{output.stem}.cycles.csv": [Entry._fields, *entries],
        f"{output.stem}.map.csv": list(mean_map.rows()),
    }
    dates = sorted(each["date"] for each in cycles)
    faults = {
        each["date"]: list(dict.fromkeys(fault["kind"] for fault in each["faults"]))
        for each in cycles
        if each["faults"] and each is not latest.statistics
    }
    history = None
    if len(dates) > 1:
        history = History(dates, entries, alarms, mean_map, list(tables), faults)
    writers: dict[str, Writer] = {
        name: partial(_write_table, rows) for name, rows in tables.items() if history
    }
    writers[f"{output.stem}.alarms.json"] = partial(_write_alarms, dates[-1], alarms)
    content = page(latest, history)
    writers[output.name] = lambda path: path.write_bytes(content)
    return Written(publish(output.parent, writers), current)


def _read(patterns: Sequence[str]) -> tuple[Latest, list[dict[str, Any]], MeanMap]:
    cycles, mean_map = [], MeanMap()
    sources: dict[str, str] = {}
    for cells, record in each_result(patterns):
        statistics = statistics_file.of_result(Path(record.path), record.attributes)
        date = statistics["date"]
        if sources.setdefault(date, record.path) != record.path:
            raise UsageError(f"{sources[date]} and {record.path} are both for {date}: give one")
        if date == max(sources):
            latest = Latest(cells, statistics, record.path)
        cycles.append(statistics)
        mean_map.add(cells)
    return latest, cycles, mean_map


def _write_table(rows: Iterable[Iterable[Any]], path: Path) -> None:
    with path.open("w", newline="") as file:
        csv.writer(file, lineterminator="\n").writerows(rows)


def _write_alarms(latest: str, alarms: Sequence[Alarm], path: Path) -> None:
    content = {
        "format_version": FORMAT_VERSION,
        "date": latest,
        "alarms": [each._asdict() for each in alarms if each.date == latest],
        "earlier": [each._asdict() for each in alarms if each.date != latest],
    }
    path.write_text(json.dumps(content, indent=2) + "\n")
