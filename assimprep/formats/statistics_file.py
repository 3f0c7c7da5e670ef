"""The statistics of a cycle, as JSON."""

import json
from pathlib import Path
from typing import Any

FORMAT_VERSION = 1


def beside(result: Path) -> Path:
    """Name the statistics that belong to a result file."""
    return result.with_name(result.name.removesuffix(".nc") + ".stats.json")


def write(statistics: dict[str, Any], path: Path) -> None:
    """Write a statistics file."""
    path.write_text(json.dumps(statistics, indent=2, allow_nan=False) + "\n")
