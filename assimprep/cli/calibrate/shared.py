"""What the calibration commands have in common."""

from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from functools import partial
from pathlib import Path

import click
import numpy as np

from assimprep.calibration.corrections import Calibration
from assimprep.calibration.fitting import Score
from assimprep.cells import WindCells, concatenate
from assimprep.cli import options
from assimprep.cli.one_cycle import name_files
from assimprep.config.keys import quoted
from assimprep.config.loading import parse_settings
from assimprep.config.settings import Settings
from assimprep.cycle.reading import each_result
from assimprep.cycle.uncut import uncut
from assimprep.errors import InputError, UsageError
from assimprep.formats.stored import calibration_file
from assimprep.instruments import Instrument, satellite_name, satellite_number
from assimprep.monitoring.summary import aligned
from assimprep.runtime.paths import find_files
from assimprep.runtime.publishing import publish
from assimprep.screening.duplicates import duplicates

_ERROR = options.between(0.01, 10)

satellite = click.option("--satellite", metavar="NAME", help="Needed if there are several.")
obs_error = click.option(
    "--obs-error", type=_ERROR, default=1.0, metavar="M/S", help="A component's true error."
)
background_error = click.option(
    "--background-error",
    type=_ERROR,
    default=1.0,
    metavar="M/S",
    help="The background's. By default the two are equal.",
)


def each_uncut(files: Sequence[str], wanted: str | None) -> Iterator[tuple[WindCells, Settings]]:
    """Give each result's winds, with none cut by speed or by the background, and its settings.

    An estimate goes by the satellite, so a ``wanted`` one must not change its instrument.
    """
    seen: dict[int, tuple[Instrument, object]] = {}
    for cells, record in each_result(files):
        if record.attributes.get("kept") != "all" or "background_wind" not in record.attributes:
            raise UsageError(
                f"{record.path} lacks cells or their background, which would bias the estimate: "
                "`run` the product again with --set output.keep=all"
            )
        settings = parse_settings(record.attributes["settings"], f"{record.path}, its settings")
        cells = uncut(cells, settings)
        for number, kind in _instruments(cells):
            first, path = seen.setdefault(number, (kind, record.path))
            if first != kind and (wanted is None or number == satellite_number(wanted)):
                raise UsageError(
                    f"the winds of {satellite_name(number)} are {first.label}'s in {path} and "
                    f"{kind.label}'s in {record.path}: estimate each band apart"
                )
        yield cells, settings


def _instruments(cells: WindCells) -> Iterator[tuple[int, Instrument]]:
    for number in np.unique(cells.satellite).tolist():
        for kind in np.unique(cells.instrument[cells.satellite == number]).tolist():
            yield number, Instrument(kind)


def screened_cells(files: Sequence[str], wanted: str | None) -> tuple[str, WindCells]:
    """Give one satellite's name, and its winds above one least speed, with no other cut.

    The fits allow for that cut. Results that were made with different ones all get the highest.
    """
    parts, least = [], -1.0
    for cells, settings in each_uncut(files, wanted):
        parts.append(cells)
        least = max(least, settings.screening.min_speed)
    cells = joined(parts)
    number = one_satellite(np.unique(cells.satellite).tolist(), wanted)
    return satellite_name(number), cells[(cells.satellite == number) & (cells.speed > least)]


def joined(parts: Iterable[WindCells]) -> WindCells:
    """Join the cells of results, which may overlap."""
    cells = concatenate(parts)
    return cells[~duplicates(cells, np.ones(len(cells), dtype=bool))]


def one_satellite(present: Collection[int], wanted: str | None) -> int:
    """Give the number of the satellite that is asked for, or of the only one."""
    if not present:
        raise InputError("the results hold no screened winds that came uncorrected")
    chosen = [each for each in present if wanted is None or each == satellite_number(wanted)]
    if len(chosen) != 1:
        held = f"the results hold {' and '.join(map(satellite_name, sorted(present)))}"
        raise UsageError(f"{held}, not {wanted}" if wanted else f"{held}: give --satellite")
    return chosen[0]


def spare_inputs(output: Path | None, inputs: Sequence[str | Path]) -> None:
    """Refuse to write over an input."""
    if output and output.exists():
        for path in find_files(map(str, inputs), None)[0]:
            if output.samefile(path):
                raise UsageError(f"--output {output} is an input too: name a new file")


@contextmanager
def estimating(source: object) -> Iterator[None]:
    """Data that allow no estimate are bad input."""
    try:
        yield
    except ValueError as error:
        raise InputError(f"{source}: {error}") from error


def show_scores(scores: Mapping[str, Score]) -> None:
    """Print O-B for each case."""
    rows = [["O-B, m/s", "winds", "speed mean", "speed std", "u mean", "v mean", "vector RMS"]]
    formats = ",", "+.3f", ".3f", "+.3f", "+.3f", ".3f"
    rows += [[name, *map(format, each, formats)] for name, each in scores.items()]
    click.echo(aligned(rows))


def save(calibration: Calibration, path: Path) -> None:
    """Write a calibration, and say how to use it."""
    click.echo()
    name_files(publish(path.parent, {path.name: partial(calibration_file.write, calibration)}))
    click.echo(
        f"To use it: &instrument name = '{calibration.satellites[0].lower()}', "
        f"speed_correction = 0, calibration = {quoted(str(path))} /"
    )
