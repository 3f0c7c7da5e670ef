"""A calibration as JSON that people can read."""

import json
import re
from datetime import datetime
from pathlib import Path

import msgspec

from assimprep.calibration.corrections import Calibration
from assimprep.conventions.times import cycle_name
from assimprep.errors import InputError, cause_of
from assimprep.formats.text import read_text

FORMAT_VERSION = 1


def write(calibration: Calibration, path: Path) -> None:
    """Write a calibration, with each list of numbers on one line."""
    content = {"format_version": FORMAT_VERSION, **msgspec.to_builtins(calibration)}
    text = json.dumps(content, indent=2, allow_nan=False)
    path.write_text(
        re.sub(r"\[\n[-+\d\s.,e]+\]", lambda m: json.dumps(json.loads(m[0])), text) + "\n"
    )


def read(path: Path) -> Calibration:
    """Read a calibration."""
    try:
        content = _decoded(read_text(path))
        if not isinstance(content, dict) or not {"format_version", "origin"} <= content.keys():
            raise InputError(f"{path}: it is not a calibration; `assimprep calibrate` makes those")
        version = msgspec.convert(content.pop("format_version"), int, strict=False)
        if version > FORMAT_VERSION:
            raise InputError(
                f"{path}: it has format version {version}, and this assimprep reads up to "
                f"{FORMAT_VERSION}: upgrade assimprep"
            )
        calibration = msgspec.convert(content, Calibration, strict=False)
        json.dumps(msgspec.to_builtins(calibration), allow_nan=False)  # refuses NaN and infinity
        return calibration
    except (ValueError, msgspec.DecodeError, RecursionError) as error:
        raise InputError(f"{path}: it is not a sound calibration: {cause_of(error)}") from error


def _decoded(text: str) -> object:
    """Decode JSON, past what hand edits leave: comment lines, a code fence, a last comma."""
    text = re.sub(r"(?m)^[ \t]*(//|#|```).*", "", text)
    return json.loads(re.sub(r'("(?:[^"\\]|\\.)*")|,(?=\s*[]}])', r"\1", text), strict=False)


def state_name(satellite: str, date: datetime) -> str:
    """Name the calibration that adaptive correction learnt from a cycle."""
    return f"bias_{satellite.lower()}_{cycle_name(date)}.json"


def states_before(directory: Path, date: datetime) -> dict[str, Path]:
    """Find each satellite's latest state from before a cycle, by its name in lower case."""
    names = (
        re.fullmatch(r"bias_(.+)_(\d{10,12})\.json", each.name) for each in directory.glob("*")
    )
    earlier = sorted(each.group(2, 1, 0) for each in names if each and each[2] < cycle_name(date))
    return {satellite: directory / name for _, satellite, name in earlier}
