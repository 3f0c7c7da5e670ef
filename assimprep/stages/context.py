"""What a stage is given besides the cells."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from assimprep.arrays import Array, Booleans, Integers
from assimprep.cells import WindCells
from assimprep.config.instrument import Treatment, treatment
from assimprep.config.settings import Settings
from assimprep.instruments import Instrument

_KINDS = max(Instrument) + 1


@dataclass
class Context:
    """The settings of a run, and a place for what its stages find out."""

    settings: Settings
    workers: int | None = None
    attributes: dict[str, str] = field(default_factory=dict)
    """Goes into the result file."""
    findings: dict[str, Any] = field(default_factory=dict)
    """Goes into the statistics."""

    def by_satellite(self, cells: WindCells) -> Iterator[tuple[int, Booleans, Treatment]]:
        """Give each satellite's number, its cells and its settings."""
        source = _sources(cells)
        for code, (satellite, applied) in self._treatments(source).items():
            yield satellite, source == code, applied

    def per_cell(self, cells: WindCells, setting: Callable[[Treatment], Any]) -> Array:
        """Give each cell a value from its satellite's settings."""
        source = _sources(cells)
        values = {code: setting(each) for code, (_, each) in self._treatments(source).items()}
        if not values:
            return np.zeros(0, dtype=bool)
        table = np.full(max(values) + 1, values[max(values)])
        table[list(values)] = list(values.values())
        return table[source]

    def _treatments(self, source: Integers) -> dict[int, tuple[int, Treatment]]:
        treatments = {}
        for code in np.flatnonzero(np.bincount(source)).tolist():
            satellite, instrument = code // _KINDS - 1, Instrument(code % _KINDS)
            treatments[code] = satellite, treatment(self.settings.instrument, instrument, satellite)
        return treatments


Stage = Callable[[WindCells, Context], WindCells]


def _sources(cells: WindCells) -> Integers:
    """One code for satellite and instrument: unnamed satellites differ by instrument alone."""
    return (cells.satellite.astype(np.intp) + 1) * _KINDS + cells.instrument
