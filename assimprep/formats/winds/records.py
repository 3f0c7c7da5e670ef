"""The record of what was read from each input, and what was skipped."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Literal, NamedTuple

import numpy as np

from assimprep.arrays import Integers
from assimprep.cells import WindCells
from assimprep.errors import counted
from assimprep.flags import Flag
from assimprep.formats.files import Skip
from assimprep.radar import Radar
from assimprep.screening.criteria import EVERYWHERE, Area, Edges, impossible, lacks, outside_window
from assimprep.status import Status

OTHER_OBSERVATIONS = "it is another kind of observation, not scatterometer winds"
UNPLACED = "it holds winds that cannot be placed, as its data do not follow its descriptors"

_STATUSES = max(Status) + 1

BufrDecoder = Literal["numpy", "eccodes"]
Band = Literal["c", "ku", "dual"]

TIMEOUT = 20.0


@dataclass(frozen=True)
class EarlyRejects:
    """Cells that were counted and not held."""

    counts: Counter[tuple[int, int]] = field(default_factory=Counter)
    """How many there were of each satellite and status."""
    winds: int = 0
    times: tuple[np.datetime64, ...] = ()
    """The first and last of those outside the window."""

    @classmethod
    def of(cls, cells: WindCells, status: Integers) -> "EarlyRejects":
        """Count the cells to which this status is a rejection."""
        gone = status != Status.SELECTED
        tally = np.bincount((cells.satellite[gone] + np.intp(1)) * _STATUSES + status[gone])
        codes = {divmod(code, _STATUSES): int(tally[code]) for code in tally.nonzero()[0].tolist()}
        times = cells.time[status == Status.OUTSIDE_WINDOW]
        return cls(
            Counter({(satellite - 1, why): count for (satellite, why), count in codes.items()}),
            int(np.count_nonzero(cells.selected[gone] >= 0)),
            (times.min(), times.max()) if len(times) else (),
        )

    def __add__(self, other: "EarlyRejects") -> "EarlyRejects":
        times = sorted(self.times + other.times)
        return EarlyRejects(
            self.counts + other.counts, self.winds + other.winds, (*times[:1], *times[-1:])
        )


@dataclass
class Decoded:
    """What a reader made of a file, or of some of its messages."""

    tables: list[WindCells] = field(default_factory=list)
    radar: list[Radar] = field(default_factory=list)
    """If it was asked for and the format has it: one for each table."""
    out_of_range: Counter[str] = field(default_factory=Counter)
    formats: set[str] = field(default_factory=set)
    messages: int = 0
    skipped: list[Skip] = field(default_factory=list)
    attributes: dict[str, str] = field(default_factory=dict)
    notes: set[str] = field(default_factory=set)
    """What the file lacks that its user would want to know."""
    early_rejects: EarlyRejects = field(default_factory=EarlyRejects)
    defects: Counter[str] = field(default_factory=Counter)
    """How many of its winds lack each thing that they need. Under "" are all its winds."""
    producers: list[int | None] = field(default_factory=list)
    """In BUFR: the centre that made each table, if it has one of KNMI's flag words."""

    def add(self, other: "Decoded") -> None:
        """Take in another part of the same file."""
        self.tables += other.tables
        self.radar += other.radar
        self.out_of_range += other.out_of_range
        self.formats |= other.formats
        self.messages += other.messages
        self.skipped += other.skipped
        self.attributes |= other.attributes
        self.notes |= other.notes
        self.defects += other.defects
        self.producers += other.producers
        self.early_rejects += other.early_rejects


@dataclass(frozen=True)
class InputRecord:
    """One input file, as the statistics report it."""

    path: str
    format: str | None
    """None if nothing could be read."""
    messages: int
    cells: int
    winds: int
    skipped: list[Skip]
    attributes: dict[str, str]
    """What a result file says of the run that made it."""
    out_of_range: dict[str, int] = field(default_factory=dict)
    """Counted only when the radar is decoded."""
    notes: list[str] = field(default_factory=list)
    early_rejects: EarlyRejects = field(default_factory=EarlyRejects)
    """Those of ``cells`` that are not in the table."""
    defects: Counter[str] = field(default_factory=Counter)

    def total_loss(self, needs_flags: bool = True) -> str | None:
        """Name the defect, if there is one, that costs all the file's winds."""
        winds = self.defects[""]
        for name, count in self.defects.items():
            if name and 0 < count == winds and (needs_flags or name != "quality flags"):
                return f"every wind lacks its {name} ({counted(winds, 'wind')})"
        return None


class Inputs(NamedTuple):
    """The cells of all inputs, a record of each, and if it was asked for, the radar."""

    cells: WindCells
    records: list[InputRecord]
    radar: Radar | None = None
    sources: Sequence[str] = ()
    """The input of each index in the column ``_source``, which numbers files and messages."""


def merged(skips: list[Skip]) -> list[Skip]:
    """Report each cause once, so that a file of the wrong kind takes one line."""
    by_cause: dict[str, Skip] = {}
    for skip in skips:
        first = by_cause.get(skip.cause)
        by_cause[skip.cause] = (
            Skip(first.cause, first.place, first.count + skip.count) if first else skip
        )
    return list(by_cause.values())


def _defects(cells: WindCells) -> dict[str, int]:
    has_wind = ~np.isnan(cells.speed_ambiguity[:, 0]) & (cells.update_number == 0)
    lacking = lacks(cells) | {
        "selected solution": cells.selected < 0,
        "quality flags": cells.quality_flag == int(Flag.MISSING),
        "": has_wind,
    }
    return {name: int(np.count_nonzero(mask & has_wind)) for name, mask in lacking.items()}


@dataclass(frozen=True)
class EarlyScreening:
    """What a cycle has use for."""

    start: np.datetime64
    end: np.datetime64
    edges: Edges
    windless_too: bool
    """Whether it needs the window's cells without a wind, to retrieve one or to draw them."""
    area: Area = EVERYWHERE

    def __call__(self, decoded: Decoded) -> Decoded:
        """Keep the cells of use. A result file stays whole, since its rows belong together."""
        if decoded.attributes:
            return decoded
        early_rejects, masks = EarlyRejects(), []
        for cells in decoded.tables:
            of_use = self.windless_too | (cells.update_number > 0)  # a correction may withdraw one
            reasons = {
                Status.BAD_CELL: impossible(cells),
                Status.OUTSIDE_WINDOW: outside_window(cells.time, self.start, self.end, self.edges),
                Status.OUTSIDE_REGION: ~self.area.holds(cells),
                Status.NO_SOLUTION: np.isnan(cells.speed) & ~of_use,
            }
            status = np.select([*reasons.values()], [*reasons], Status.SELECTED)
            masks.append(status == Status.SELECTED)
            early_rejects += EarlyRejects.of(cells, status)
        return replace(
            decoded,
            tables=[each[mask] for each, mask in zip(decoded.tables, masks, strict=True)],
            radar=[each[mask] for each, mask in zip(decoded.radar, masks, strict=False)],
            early_rejects=decoded.early_rejects + early_rejects,
        )


class ReadOptions(NamedTuple):
    """How to read some wind files."""

    workers: int | None = None
    timeout: float = TIMEOUT
    with_radar: bool = False
    windrad_band: Band = "c"
    early_screening: EarlyScreening | None = None
    preload: tuple[str, ...] = ()
    """Modules that the caller will need next. They are imported while the workers start."""
    bufr_decoder: BufrDecoder = "numpy"

    def screened(self, decoded: Decoded) -> Decoded:
        """Return what was decoded, without the cells that the caller has no use for."""
        for cells in decoded.tables if not decoded.attributes else ():
            decoded.defects.update(_defects(cells))
        return self.early_screening(decoded) if self.early_screening else decoded


PLAIN = ReadOptions()
