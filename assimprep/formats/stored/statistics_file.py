"""The statistics of a cycle, as JSON."""

import json
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

from assimprep.errors import InputError
from assimprep.formats.files import Skip

FORMAT_VERSION = 1
FEW_WINDS = "{name} has {winds:,} screened winds, and min_winds is {min_winds:,}"

_ABOUT_FILES = ("inputs", "outputs", "left_out", "adaptive_states", "provenance")
_FAULTS_ABOUT_FILES = {
    "missing_input": "a pattern matched no file; the statistics file says which",
    "unusable_input": "all the winds of some input have a defect; the statistics file says which",
    "skipped_input": "some input was skipped; the statistics file says which, and why",
}


def beside(result: Path) -> Path:
    """Name the statistics that belong to a result file."""
    return result.with_name(result.name.removesuffix(".nc") + ".stats.json")


def write(statistics: dict[str, Any], path: Path) -> None:
    """Write a statistics file."""
    path.write_text(json.dumps(statistics, indent=2, allow_nan=False) + "\n")


def as_attribute(statistics: Mapping[str, Any]) -> str:
    """Return the copy for the result file, which does not say how the input was cut into files."""
    copy = {key: value for key, value in statistics.items() if key not in _ABOUT_FILES}
    if faults := copy.get("faults"):
        kinds = {each["kind"] for each in faults}
        copy["faults"] = [
            *(_fault(kind, text) for kind, text in _FAULTS_ABOUT_FILES.items() if kind in kinds),
            *(each for each in faults if each["kind"] not in _FAULTS_ABOUT_FILES),
        ]
    return json.dumps(copy)


def of_result(result: Path, attributes: Mapping[str, str]) -> dict[str, Any]:
    """Return a result's statistics: in full if its own file is beside it, or else the copy."""
    try:
        own = dict(json.loads(attributes["statistics"]))
    except (KeyError, ValueError) as error:
        raise InputError(f"{result}: its attribute 'statistics' is lost or damaged") from error
    with suppress(OSError, ValueError, LookupError, TypeError):
        full = dict(json.loads(beside(result).read_text()))
        if json.loads(as_attribute(full)) == own:
            return _with_faults(full)
    return _with_faults(own)


def stored_beside(result: Path) -> dict[str, Any]:
    """Return the statistics of the run that last wrote this result; nothing if there was none."""
    with suppress(OSError, ValueError, LookupError, TypeError):
        stored = dict(json.loads(beside(result).read_text()))
        if stored.keys() >= {"date", "status", "satellites", "inputs", "outputs"}:
            return _with_faults(stored)
    return {}


def _with_faults(statistics: dict[str, Any]) -> dict[str, Any]:
    """Release 0.1.0 had no list of faults, but recorded two kinds elsewhere."""
    if "faults" in statistics:
        return statistics
    faults = [
        _fault(
            "missing_input" if skip["place"] == "pattern" else "skipped_input",
            f"{each['path']}: {Skip(**skip)}",
        )
        for each in statistics.get("inputs", [])
        for skip in each["skipped"]
    ]
    faults += [_fault("few_winds", FEW_WINDS.format(**x)) for x in statistics.get("shortfalls", [])]
    return statistics | {"faults": faults}


def _fault(kind: str, message: str) -> dict[str, str]:
    return {"kind": kind, "message": message, "step": "derive"}
