"""The monitoring page: one HTML file with its pictures inside."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from importlib.resources import files
from typing import Any

from assimprep.cells import WindCells
from assimprep.conventions.times import parse_date
from assimprep.monitoring import history as alarm_rule
from assimprep.monitoring import pictures
from assimprep.monitoring.history import Alarm, Entry, MeanMap
from assimprep.monitoring.summary import (
    analysis_note,
    blacklist_notes,
    stage_table,
    unfinished_note,
)
from assimprep.runtime.paths import escaped
from assimprep.version import __version__

MEANINGS = {
    "bad_cell": "The time, position or cell number is missing or impossible.",
    "outside_window": "Observed outside this cycle's time window.",
    "no_solution": "The product has no wind here, as over land and ice.",
    "flagged": "Marked as doubtful by its producer.",
    "large_residual": "No wind fits the radar's signal well, as in rain.",
    "low_speed": "Too slow to have a reliable direction.",
    "high_speed": "Faster than this satellite is trusted to measure.",
    "excluded_cell": "In a part of the swath that the namelist leaves out.",
    "blacklisted": "Listed as bad in the namelist.",
    "incomplete": "Not seen by all four of the radar's beams.",
    "duplicate": "A copy of a cell that came more than once.",
    "near_land": "The model has land nearby.",
    "orography": "The model's surface is not at sea level.",
    "sea_ice": "The model has sea ice here.",
    "low_sst": "The sea is cold enough to be freezing.",
    "suspect_product": "This satellite's data as a whole look wrong in this window.",
    "bad_stretch": "Its stretch of orbit is turned, scaled or far from the models.",
    "near_boundary": "It is too near the edge of the model's domain.",
    "outside_region": "It is outside the region that is kept.",
    "no_background": "The forecast has no wind here, as outside its domain.",
    "high_background": "The forecast wind is above the limit.",
    "far_from_analysis": "No solution fits the wind field around it.",
    "background_check": "Too far from the background (see NIS).",
    "large_departure": "Further from the background than a fixed limit.",
    "opposite_nearer": "The opposite wind would be nearer the background.",
    "buddy_check": "Far from the background, and neither neighbours nor weather bear it out.",
    "rain_check": "Faster than the analysed wind, as rain makes it seem.",
    "own_check": "Rejected by a check of your own.",
    "monitored": "Good, but this satellite is only being watched.",
    "thinned": "Good, but a neighbour was taken in its place.",
    "superobbed": "Good, and averaged with its neighbours.",
    "superobs": "Those averages.",
    "selected": "Given to the analysis.",
    "NIS level 1": "Somewhat far from the background.",
    "NIS level 2": "Far from it.",
    "NIS level 3": "Very far from it.",
}


@dataclass(frozen=True)
class Latest:
    """The cycle that the page shows in detail."""

    cells: WindCells
    statistics: Mapping[str, Any]
    source: str


@dataclass(frozen=True)
class History:
    """All the cycles, where there are several."""

    dates: Sequence[str]
    entries: Sequence[Entry]
    alarms: Sequence[Alarm]
    mean_map: MeanMap
    tables: Sequence[str]
    faults: Mapping[str, Sequence[str]]
    """The kinds of fault in each earlier cycle that has any."""


def page(latest: Latest, history: History | None = None) -> bytes:
    """Return the page. The template escapes all text."""
    import jinja2

    environment = jinja2.Environment(autoescape=True, undefined=jinja2.StrictUndefined)
    environment.filters["cycle"] = lambda date: f"{parse_date(date):%Y-%m-%d %H:%M} UTC"
    template = environment.from_string((files(__package__) / "report.html").read_text("utf-8"))
    statistics = latest.statistics
    text = template.render(
        version=__version__,
        statistics=statistics,
        source=latest.source,
        table=stage_table(statistics),
        analysis=analysis_note(statistics),
        unfinished=unfinished_note(statistics),
        blacklist=blacklist_notes(statistics),
        meanings=MEANINGS,
        pictures=list(pictures.of_cycle(latest.cells, statistics)),
        history=history,
        history_pictures=history
        and list(pictures.of_history(history.entries, history.alarms, history.mean_map)),
        alarm_rule=alarm_rule,
    )
    return escaped(text).encode()
