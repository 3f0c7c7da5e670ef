"""What every writer is given."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import datetime

from assimprep.cells import WindCells


@dataclass(frozen=True)
class Delivery:
    """The cells of one cycle, in their final order, and how they came about."""

    cells: WindCells
    date: datetime
    attributes: Mapping[str, str] = field(default_factory=dict)

    @property
    def stem(self) -> str:
        """The name that all files of the cycle start with."""
        return file_stem(self.date)


def file_stem(date: datetime) -> str:
    """Give the name that all files of a cycle start with."""
    return f"scat_{date:%Y%m%d%H}"
