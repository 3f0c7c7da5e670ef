"""What a stage is given besides the cells, and what it leaves behind: findings and faults."""

import json
import logging
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, fields
from typing import TYPE_CHECKING, Any, Literal, NamedTuple, Self, get_args

import numpy as np

from assimprep.arrays import Array, Booleans, Integers
from assimprep.calibration.corrections import Calibration
from assimprep.cells import WindCells
from assimprep.config.groups import Treatment, treatment
from assimprep.config.settings import Settings
from assimprep.errors import InputError
from assimprep.formats.files import Skip
from assimprep.formats.winds.records import InputRecord
from assimprep.instruments import Instrument
from assimprep.radar import Radar
from assimprep.runtime.paths import escaped

if TYPE_CHECKING:
    import xarray

log = logging.getLogger(__name__)

UNMATCHED = Skip("no file matches it", "pattern")

OF_INPUT = {"missing_input", "skipped_input"}
JUDGED_WRONG = {"unlike_background", "unlike_own_model"}
OF_FEEDS = {"few_winds", "stale_feed"}
_ALWAYS_FATAL = {"few_winds", "few_selected"}  # the user has stated a least number already

Step = Literal["derive", "bgcheck", "thin"]

_KINDS = max(Instrument) + 1

Check = Callable[[WindCells], Any]


@dataclass(frozen=True)
class Fault:
    """One entry of ``faults`` in the statistics."""

    kind: str
    message: str
    step: str
    """The step that found it. A step that is done again finds its own anew."""

    def __post_init__(self) -> None:
        object.__setattr__(self, "message", escaped(self.message))

    def __str__(self) -> str:
        return f"{self.kind}: {self.message}"


def input_faults(records: Iterable[InputRecord]) -> list[Fault]:
    """Return a fault for each pattern without a file, and for each thing that was skipped."""
    return [
        Fault(
            "missing_input" if skip == UNMATCHED else "skipped_input",
            f"{record.path}: {skip}",
            "derive",
        )
        for record in records
        for skip in record.skipped
    ]


def warn_again(faults: Iterable[Fault]) -> None:
    """Warn of faults that an earlier run found."""
    for fault in faults:
        log.warning("%s (found by %s)", fault, fault.step)


def fail_on(faults: Iterable[Fault], strict: bool) -> None:
    """Raise ``InputError`` if the cycle counts as failed."""
    if fatal := [str(fault) for fault in faults if strict or fault.kind in _ALWAYS_FATAL]:
        why = ", and strict was asked for" if strict else ""
        raise InputError("\n  ".join([f"the cycle is not whole{why}", *fatal]))


def _attribute(step: Step) -> Any:
    """Declare a text that a step leaves, for the result file's attributes."""
    return field(default=None, metadata={"step": step, "attribute": True})


def _statistic(step: Step) -> Any:
    """Declare something that a step leaves, for the statistics."""
    return field(default=None, metadata={"step": step, "attribute": False})


@dataclass(slots=True)
class Findings:
    """Each is None until its stage has run. One that is declared here outlives its step."""

    corrections: str | None = _attribute("derive")
    """A line for each satellite."""
    retrieved_with: str | None = _attribute("derive")
    background_wind: str | None = _attribute("bgcheck")
    feeds: dict[str, dict[str, Any]] | None = _statistic("derive")
    """What each satellite delivered in the window, each cell counted once."""
    blacklist: list[dict[str, Any]] | None = _statistic("derive")
    shortfalls: list[dict[str, Any]] | None = _statistic("derive")
    products: list[str] | None = _statistic("derive")
    """Which product was used, where a satellite came in more than one."""
    nis_thresholds: list[float] | None = _statistic("bgcheck")
    analysis: dict[str, Any] | None = _statistic("bgcheck")
    monitoring: dict[str, dict[str, Any]] | None = _statistic("bgcheck")

    faults: list[Fault] = field(default_factory=list)
    steps: list[Step] = field(default_factory=list)
    """The steps that the winds have been through."""
    settings_of: dict[Step, str] = field(default_factory=dict)
    """The namelists of the steps that earlier runs did."""

    def attributes(self) -> dict[str, str]:
        """Return what goes into the result file."""
        steps = {"steps": " ".join(self.steps)} if self.steps else {}
        earlier = {f"settings_of_{step}": text for step, text in self.settings_of.items()}
        return dict(self._declared(attribute=True)) | earlier | steps

    def statistics(self) -> dict[str, Any]:
        """Return what goes into the statistics."""
        return {
            "steps": list(self.steps),
            "complete": set(self.steps) == set(get_args(Step)),
            "background_wind": self.background_wind,
            "corrections": (self.corrections or "").splitlines(),
            **dict(self._declared(attribute=False)),
        }

    @classmethod
    def of_earlier(
        cls,
        steps: Sequence[Step],
        attributes: Sequence[Mapping[str, str]],
        statistics: Sequence[Mapping[str, Any]],
    ) -> Self:
        """Take up what these steps left in some results. Statistics that differ are dropped."""
        found = cls()
        for each in fields(cls):
            if each.metadata.get("step") not in steps:
                continue
            if each.metadata["attribute"]:
                setattr(found, each.name, _lines([x.get(each.name) for x in attributes]))
            elif len({json.dumps(x.get(each.name)) for x in statistics}) == 1:
                setattr(found, each.name, statistics[0].get(each.name))
        for step in steps:
            if all(step in x.get("steps", "").split() for x in attributes):
                texts = [x.get(f"settings_of_{step}", x["settings"]) for x in attributes]
                found.steps.append(step)
                found.settings_of[step] = _lines(texts) or ""
        stored = (Fault(**fault) for x in statistics for fault in x.get("faults", []))
        found.faults = [fault for fault in dict.fromkeys(stored) if fault.step in steps]
        return found

    def _declared(self, attribute: bool) -> Iterator[tuple[str, Any]]:
        for each in fields(self):
            value = getattr(self, each.name)
            if each.metadata.get("attribute") is attribute and value is not None:
                yield each.name, value


def _lines(texts: Sequence[str | None]) -> str | None:
    given = {text for text in texts if text is not None}
    return "\n".join(sorted(given)) if given else None


class SatelliteCells(NamedTuple):
    """One satellite, a mask of its cells, and its settings."""

    instrument: Instrument
    satellite: int
    cells: Booleans
    treatment: Treatment

    def numbered_alike(self, cells: WindCells) -> Booleans:
        """Return a mask of its cells whose numbers are those that its settings mean."""
        size = 1000 * (self.treatment.cell_size or np.nan)
        return self.cells & (cells.cell > 0) & ~(np.abs(cells.cell_size - size) > 1)


@dataclass
class Context:
    """The settings of a run, and a place for what its stages find out."""

    settings: Settings
    workers: int | None = None
    radar: Radar | None = None
    """The measurements of the cells as they were read, if they are to be inverted."""
    findings: Findings = field(default_factory=Findings)
    model: "xarray.Dataset | None" = None
    """The model's fields in memory. The settings' ``background.files`` then only names them."""
    checks: Sequence["Check"] = ()
    """The caller's own."""
    sources: Sequence[str] = ()
    """The name of the input for each index in the column ``_source``."""
    background_times: dict[str, list[str]] = field(default_factory=dict)
    """The valid time of each of the model's fields that was used, by file."""
    forecast: str = ""
    """When the latest of them started."""
    wind_times: set[np.datetime64] = field(default_factory=set)
    """Those of its wind."""
    learnt: dict[str, Calibration] = field(default_factory=dict)
    """Each adaptive satellite's calibration for the next cycle."""

    def fault(self, kind: str, message: str) -> None:
        """Record that the cycle is less than was asked for, and warn of it once."""
        done = self.findings.steps
        step = "thin" if "bgcheck" in done else "bgcheck" if done else "derive"
        fault = Fault(kind, message, step)
        if str(fault) not in map(str, self.findings.faults):  # two steps may meet the same
            self.findings.faults.append(fault)
            log.warning("%s: %s", kind, message)

    def files(self) -> tuple[Array, Integers]:
        """Return the inputs' names, each once, and which of them each ``_source`` stands for."""
        return np.unique(self.sources or [""], return_inverse=True)

    def by_satellite(self, cells: WindCells) -> Iterator[SatelliteCells]:
        """Yield each satellite that has cells."""
        satellite = _satellite_codes(cells)
        for code, applied in self._treatments(satellite).items():
            yield SatelliteCells(*_decoded(code), satellite == code, applied)

    def per_cell(self, cells: WindCells, setting: Callable[[Treatment], Any]) -> Array:
        """Give each cell a value from its satellite's settings."""
        satellite = _satellite_codes(cells)
        values = {code: setting(each) for code, each in self._treatments(satellite).items()}
        if not values:
            return np.zeros(0, dtype=bool)
        table = np.full(max(values) + 1, values[max(values)])
        table[list(values)] = list(values.values())
        return table[satellite]

    def _treatments(self, satellite: Integers) -> dict[int, Treatment]:
        codes = np.flatnonzero(np.bincount(satellite)).tolist()
        return {code: treatment(self.settings.instrument, *_decoded(code)) for code in codes}


Stage = Callable[[WindCells, Context], WindCells]


def completes(step: Step) -> Stage:
    """Return a stage that records in the result how far its winds have come."""

    def record(cells: WindCells, context: Context) -> WindCells:
        context.findings.steps.append(step)
        return cells

    return record


def _satellite_codes(cells: WindCells) -> Integers:
    """One code for satellite and instrument: unnamed satellites differ by instrument alone."""
    return (cells.satellite + np.int32(1)) * _KINDS + cells.instrument


def _decoded(code: int) -> tuple[Instrument, int]:
    return Instrument(code % _KINDS), code // _KINDS - 1
