"""All the settings of a run."""

from datetime import datetime, timedelta
from pathlib import Path
from typing import get_args

import msgspec
import numpy as np

from assimprep.config.groups import (
    ADAPTIVE,
    Adaptive,
    AnalysisGroup,
    Background,
    Blacklist,
    Buddy,
    Cycle,
    Fields,
    Input,
    InstrumentGroup,
    Output,
    Quality,
    Rain,
    Region,
    Retrieval,
    Screening,
    Surface,
    Thinning,
    Treatment,
    Variability,
    treatment,
)
from assimprep.config.keys import ConflictError, Group
from assimprep.errors import UsageError
from assimprep.instruments import SATELLITES, Instrument, satellite_name
from assimprep.runtime.paths import Span, path_for

DOUBLE_CORRECTION = (
    "a neutral or stress-equivalent background and a negative speed_correction stand for the same "
    "physics: set &instrument name = 'c-band', speed_correction = 0, and in any narrower group too"
)


def check_stacking(applied: Treatment, satellite: int) -> None:
    """A calibration takes the uncorrected winds, and already holds what the constant stands for."""
    if applied.calibration and applied.speed_correction and not applied.stack:
        raise ConflictError(
            "calibration",
            f"{satellite_name(satellite)} also has speed_correction = {applied.speed_correction}, "
            "which would correct it twice: set that to 0, or stack = .true. if you mean both",
        )


class Settings(msgspec.Struct, frozen=True):
    """A checked namelist: a field for each group."""

    cycle: Cycle = Cycle()
    region: Region = Region()
    input: Input = Input()
    retrieval: Retrieval = Retrieval()
    screening: Screening = Screening()
    quality: Quality = Quality()
    instrument: tuple[InstrumentGroup, ...] = ()
    variability: Variability = Variability()
    blacklist: tuple[Blacklist, ...] = ()
    adaptive: Adaptive = Adaptive()
    background: Background = Background()
    fields: Fields = Fields()
    surface: Surface = Surface()
    analysis: AnalysisGroup = AnalysisGroup()
    buddy: Buddy = Buddy()
    rain: Rain = Rain()
    thinning: Thinning = Thinning()
    output: Output = Output()

    def __post_init__(self) -> None:
        equivalent = self.background.compare != "real"
        if not self.background.files:
            insisted = self.surface.needs.values() if self.surface.if_absent == "error" else ()
            asked = {"compare": equivalent, "predictors": self.adaptive.needs_sst}
            for key in (*filter(asked.get, asked), *self.fields.named, *insisted):
                raise ConflictError(key, "it needs the model's fields: set files in &background")
        if equivalent:
            for number, row in SATELLITES.items():
                applied = treatment(self.instrument, row.instrument, number)
                if row.instrument is Instrument.ASCAT and applied.speed_correction < 0:
                    raise ConflictError("compare", DOUBLE_CORRECTION)
        if any(group.calibration for group in self.instrument):
            for number, row in SATELLITES.items():
                check_stacking(treatment(self.instrument, row.instrument, number), number)

    @property
    def chooses_anew(self) -> bool:
        """Whether 2D-Var selects the solutions."""
        return self.analysis.enabled or self.retrieval.enabled

    @property
    def is_adaptive(self) -> bool:
        """Whether a cycle depends on the one before."""
        return any(str(group.calibration).lower() == ADAPTIVE for group in self.instrument)

    @property
    def date(self) -> datetime:
        """The analysis time."""
        return self.span.date

    @property
    def span(self) -> Span:
        """The times that file names are filled in from."""
        if (span := self.cycle.span) is None:
            raise UsageError("no analysis time: give --date YYYYMMDDHH, or set date in &cycle")
        return span

    @property
    def model_span(self) -> Span:
        """The same with both ends, since the last winds need the field at the window's end."""
        before, after = (timedelta(minutes=each) for each in self.cycle.reach)
        return Span(self.date, self.date - before, self.date + after)

    @property
    def window(self) -> tuple[np.datetime64, np.datetime64]:
        """The start and end of the window."""
        _, start, end = self.model_span
        return np.datetime64(start, "s"), np.datetime64(end, "s")

    @property
    def directory(self) -> Path:
        """Where the cycle's files go."""
        return path_for(self.output.directory, self.date)

    def changed(self, group: str, **values: object) -> "Settings":
        """Return these settings with some keys of one group replaced."""
        changed_group = msgspec.structs.replace(getattr(self, group), **values)
        return msgspec.structs.replace(self, **{group: changed_group})


GROUPS: dict[str, type[Group]] = {
    field.name: (*get_args(field.type), field.type)[0] for field in msgspec.structs.fields(Settings)
}
