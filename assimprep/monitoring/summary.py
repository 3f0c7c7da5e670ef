"""A cycle's statistics as a table that an operator reads at a glance."""

from collections.abc import Mapping, Sequence
from typing import Any

from assimprep.errors import counted

Counts = Mapping[str, Any]

_MOST_FAULTS = 10
_MOMENTS = [
    ("speed", "mean", "+.2f", "m/s"),
    ("speed", "std", ".2f", "m/s"),
    ("direction", "mean", "+.1f", "degrees"),
    ("direction", "std", ".1f", "degrees"),
]


def summary(statistics: Counts) -> str:
    """Return the cycle's headline and faults, its table, and notes on how it went."""
    faults = [f"FAULT {each['kind']}: {each['message']}" for each in statistics["faults"]]
    if (hidden := len(faults) - _MOST_FAULTS) > 0:
        faults[_MOST_FAULTS:] = [f"and {hidden:,} more, in the statistics"]
    parts = [
        "\n".join(filter(None, [_headline(statistics), *faults, unfinished_note(statistics)])),
        aligned(stage_table(statistics)),
        "\n".join(blacklist_notes(statistics)),
        analysis_note(statistics),
    ]
    return "\n\n".join(filter(None, parts))


def stage_table(statistics: Counts) -> list[list[str]]:
    """List how many cells each stage took from each satellite, and for which flags."""
    columns: dict[str, Counts] = dict(statistics["satellites"])
    if len(columns) != 1:
        columns["all"] = statistics

    def row(label: str, *path: str | int) -> list[str]:
        return [label, *(f"{_at(counts, path):,}" for counts in columns.values())]

    rows = [["", *columns], ["cells read", *(f"{_read(each):,}" for each in columns.values())]]
    for status, count in statistics["status"].items():
        if status == "selected":
            if statistics["superobs"]:
                rows.append(row("+ superobs", "superobs"))
            rows.append(row("= selected", "status", status))
        elif count:
            rows.append(row(f"- {status}", "status", status))
        if status == "flagged":
            flags = statistics["flags"]
            commonest = sorted(filter(flags.get, flags), key=flags.get, reverse=True)
            rows += [row(f"    {flag}", "flags", flag) for flag in commonest]
    if statistics["o_minus_b"]["checked"]["count"]:
        rows += [[], *(row(f"NIS level {level}", "nis_levels", level) for level in (1, 2, 3))]
        checked = [each["o_minus_b"]["checked"] for each in columns.values()]
        for quantity, moment, spec, unit in _MOMENTS:
            values = [each.get(quantity, {}).get(moment) for each in checked]
            shown = ["-" if value is None else format(value, spec) for value in values]
            rows.append([f"O-B {quantity} {moment}, {unit}", *shown])
    return rows


def aligned(rows: Sequence[Sequence[str]]) -> str:
    """Lay out a table with its first column to the left and the others to the right."""
    widths = [max(map(len, column)) for column in zip(*filter(None, rows), strict=True)]
    return "\n".join(
        "  ".join([row[0].ljust(widths[0]), *map(str.rjust, row[1:], widths[1:])]) if row else ""
        for row in rows
    )


def _headline(statistics: Counts) -> str:
    inputs = statistics["inputs"]
    read = sum(each["format"] is not None for each in inputs)
    damaged = sum(bool(each["skipped"]) for each in inputs)
    return (
        f"Cycle {statistics['date']}: {counted(statistics['status']['selected'], 'wind')} selected "
        f"from {counted(_read(statistics), 'cell')} in {counted(read, 'file')}"
        + (f"; {counted(damaged, 'input')} SKIPPED in whole or part" if damaged else "")
    )


def unfinished_note(statistics: Counts) -> str:
    """Return words for which steps the winds still lack, if any."""
    if statistics.get("complete", True):
        return ""
    lacking = [step for step in ("derive", "bgcheck", "thin") if step not in statistics["steps"]]
    return f"The cycle is not complete: these winds have not been through {' or '.join(lacking)}."


def blacklist_notes(statistics: Counts) -> list[str]:
    """Say what each entry of the blacklist took out, and why."""
    return [
        f"Blacklisted: {counted(each['winds'], 'wind')} of {each['satellite']}"
        + (f" from {each['start']}" if each["start"] else "")
        + (f" until {each['end']}" if each["end"] else "")
        + (f" ({each['reason']})" if each["reason"] else "")
        for each in statistics.get("blacklist", [])
    ]


def analysis_note(statistics: Counts) -> str:
    """Return words for how 2D-Var went, if it ran."""
    if not (found := statistics.get("analysis")):
        return ""
    fall = (
        f"2D-Var on {counted(found['cells'], 'cell')}: the cost fell from "
        f"{found['initial_cost']:,.0f} to {found['final_cost']:,.0f} in "
        f"{counted(found['iterations'], 'iteration')}.\n"
    )
    if not found["ambiguous"]:
        return fall + "No cell has more than one solution, so there was nothing to choose."
    share = found["agree"] / found["ambiguous"]
    return (
        f"{fall}It agrees with {found['compared_with']} in {found['agree']:,} of "
        f"{counted(found['ambiguous'], 'ambiguous cell')} ({share:.2%})."
    )


def _read(counts: Counts) -> int:
    return counts["cells"] - counts["superobs"]


def _at(counts: Any, path: Sequence[str | int]) -> Any:
    for step in path:
        counts = counts[step]
    return counts
