"""Store the adaptive states that a cycle has learnt. Like its other outputs, each has one owner."""

import glob
import hashlib
import logging
import re
from collections.abc import Collection, Mapping
from functools import partial
from pathlib import Path

import msgspec

from assimprep.calibration.corrections import Calibration
from assimprep.config.settings import Settings
from assimprep.conventions.times import cycle_name
from assimprep.cycle.stages.correction import adaptive_states
from assimprep.errors import InputError
from assimprep.formats.stored import calibration_file, statistics_file
from assimprep.runtime.paths import path_for
from assimprep.runtime.publishing import publish

log = logging.getLogger(__name__)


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
    content = msgspec.json.encode(calibration).replace(b',"sst_speed":0.0', b"")  # as before 0.3.0
    return hashlib.sha256(content).hexdigest()[:16]
