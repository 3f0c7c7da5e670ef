"""Keep a rerun from replacing a good result, or an adaptive state that is not its own."""

import glob
import hashlib
import logging
import os
import re
from collections.abc import Collection, Mapping
from functools import partial
from pathlib import Path
from typing import Any

import msgspec

from assimprep.calibration.corrections import Calibration
from assimprep.config.settings import Settings
from assimprep.conventions.times import cycle_name
from assimprep.cycle.context import OF_INPUT
from assimprep.cycle.stages.correction import adaptive_states
from assimprep.errors import InputError, OutputError
from assimprep.formats.stored import calibration_file, statistics_file
from assimprep.formats.winds.records import InputRecord
from assimprep.monitoring.history import winds_received
from assimprep.runtime.paths import escaped, path_for, unescaped
from assimprep.runtime.publishing import publish

log = logging.getLogger(__name__)

Statistics = Mapping[str, Any]


def origins_of(record: InputRecord) -> list[str]:
    """Name in full the files that an input's winds came from: itself, or a result's inputs."""
    if record.attributes:
        return _origins(statistics_file.stored_beside(Path(record.path)))
    if not (record.winds and Path(record.path).is_file()):
        return []
    return [escaped(os.path.normpath(Path(record.path).absolute()))]


def refuse_if_input_is_gone(result: Path, new: Statistics, names: Collection[str]) -> None:
    """Keep a result with more winds, if files that it was made from are gone or now damaged.

    ``names`` are the files and patterns that were asked for. To name other files with winds,
    one by one, is to ask for another result.
    """
    if not (earlier := _of_same_cycle(result, new)):
        return
    before, now, origins = winds_received(earlier), winds_received(new), _origins(earlier)
    is_named = {escaped(str(Path(name))) for name in names} == {x["path"] for x in new["inputs"]}
    if now >= before or (now and is_named and set(origins).isdisjoint(_origins(new))):
        return
    if gone := [path for path in origins if not _exists(path)] + _spoilt(earlier, new):
        more = f" and {len(gone) - 1:,} more" if len(gone) > 1 else ""
        why = f"it rests on {before:,} winds, and without {gone[0]}{more} there are {now:,}"
        raise _refusal(result, why)


def refuse_if_newly_faulty(result: Path, new: Statistics) -> None:
    """Keep a result with more selected winds, if a new fault in the input has cost some."""
    if not (earlier := _of_same_cycle(result, new)):
        return
    before, now = earlier["status"]["selected"], new["status"]["selected"]
    costly = set(OF_INPUT) if winds_received(new) < winds_received(earlier) else set()
    if new["status"]["no_background"] > earlier["status"]["no_background"]:
        costly |= {"missing_background", "short_background"}
    if "complete" in earlier:  # release 0.1.0 did not look for this one
        costly |= {"unlike_background"} - {fault["kind"] for fault in earlier["faults"]}
    for fault in new["faults"]:
        if now < before and fault["kind"] in costly and fault not in earlier["faults"]:
            why = f"it has {before:,} selected winds, and a new one would have {now:,}"
            raise _refusal(result, f"{why} ({fault['kind']}: {fault['message']})")


def _origins(statistics: Statistics) -> list[str]:
    return [path for each in statistics.get("inputs", []) for path in _origins_of_input(each)]


def _origins_of_input(record: Statistics) -> list[str]:
    """Release 0.1.0 recorded only the names that it was given."""
    return [
        path
        for path in record.get("origins", [record["path"]] if record["winds"] else [])
        if not path.startswith(("/dev/fd/", "/proc/"))  # a pipe, which never lasts
    ]


def _spoilt(earlier: Statistics, new: Statistics) -> list[str]:
    """Name the files that were sound and have lost winds, as an archive's stub has."""
    now = {each["path"]: each for each in new["inputs"] if each["skipped"]}
    return [
        f"all of {each['path']}"
        for each in earlier.get("inputs", [])
        if each["path"] in now and not each["skipped"]
        if now[each["path"]]["winds"] < each["winds"] and _origins_of_input(each)
    ]


def _exists(path: str) -> bool:
    return os.path.lexists(path) or os.path.lexists(unescaped(path))


def _of_same_cycle(result: Path, new: Statistics) -> Statistics:
    earlier = statistics_file.stored_beside(result)
    return earlier if earlier.get("date") == new["date"] and result.exists() else {}


def _refusal(result: Path, why: str) -> OutputError:
    return OutputError(f"{result} is not replaced: {why}. Remove it, or give --force")


def claim_states(
    result: Path, learnt: Mapping[str, Calibration], settings: Settings
) -> dict[str, str]:
    """Return the name and digest of each state that this result may write.

    Nothing marks a run as a trial, so each result's statistics record the states that it made.
    A run replaces a state that it made, or that follows one which its own series of cycles made.
    So a trial leaves the operational state alone, and operations replace that of a trial which
    ran ahead of them.
    """
    claimed = {}
    for satellite, calibration in learnt.items():
        path = _state_path(satellite, settings)
        stored = _stored_digest(path)
        if stored is None or _made(result, path) or _made_the_last(result, satellite, settings):
            claimed[path.name] = _digest(calibration)
        elif stored != _digest(calibration):
            log.warning(
                "%s was learnt for a result in another directory, and stays as it is. Give a trial "
                "its own &adaptive directory, or remove the file to have it learnt again",
                path,
            )
    return claimed


def write_states(
    learnt: Mapping[str, Calibration], claimed: Collection[str], settings: Settings
) -> list[Path]:
    """Write the states that were claimed."""
    return [
        publish(path.parent, {path.name: partial(calibration_file.write, calibration)})[0]
        for satellite, calibration in learnt.items()
        if (path := _state_path(satellite, settings)).name in claimed
    ]


def _made(result: Path, state: Path) -> bool:
    statistics = statistics_file.stored_beside(result)
    if statistics and "complete" not in statistics:  # release 0.1.0 kept no record
        return True
    return (state.name, _stored_digest(state)) in statistics.get("adaptive_states", {}).items()


def _made_the_last(result: Path, satellite: str, settings: Settings) -> bool:
    """Look among the results whose paths differ from this one's only by the date."""
    if (last := adaptive_states(settings).get(satellite.lower())) is None:
        return False
    now, then = cycle_name(settings.date), last.stem.rpartition("_")[2]

    def any_date(digits: re.Match[str]) -> str:
        is_date = len(digits[0]) > 1 and digits[0] in f"{now} {settings.date:%Y%j}"
        return "[0-9]" * len(digits[0]) if is_date else digits[0]

    folders = glob.glob(re.sub(r"\d+", any_date, glob.escape(str(result.parent))))  # noqa: PTH207
    return any(_made(Path(folder, result.name.replace(now, then)), last) for folder in folders)


def _state_path(satellite: str, settings: Settings) -> Path:
    name = calibration_file.state_name(satellite, settings.date)
    return path_for(settings.adaptive.directory, None) / name


def _stored_digest(path: Path) -> str | None:
    try:
        return _digest(calibration_file.read(path))
    except InputError:  # absent or damaged, so nothing is lost with it
        return None


def _digest(calibration: Calibration) -> str:
    return hashlib.sha256(msgspec.json.encode(calibration)).hexdigest()[:16]
