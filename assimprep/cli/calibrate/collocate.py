"""``assimprep calibrate collocate``."""

import gzip
import logging
import zlib
from collections.abc import Sequence
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import get_args

import click
import numpy as np

from assimprep.arrays import Floats
from assimprep.calibration.collocation import buoy_wind, opposed
from assimprep.cells import WindCells
from assimprep.cli import options
from assimprep.cli.calibrate import pairing, shared
from assimprep.cli.one_cycle import name_files
from assimprep.cycle.reading import each_result
from assimprep.errors import InputError, UsageError
from assimprep.formats.buoys.reading import checked, existing
from assimprep.formats.buoys.reports import Buoys, Directions
from assimprep.formats.exports.registry import FORMATS
from assimprep.formats.files import GZIP, is_netcdf, load
from assimprep.formats.netcdf import open_dataset
from assimprep.formats.stored import collocations, result
from assimprep.formats.tables import DateOrder
from assimprep.instruments import satellite_name
from assimprep.runtime.publishing import publish

log = logging.getLogger(__name__)


def _numbers(text: str) -> list[float]:
    try:
        return [float(each) for each in text.split(",")]
    except ValueError:
        raise ValueError(f"'{text}' is not numbers with commas between them") from None


@click.command("collocate")
@click.argument("files", nargs=-1, required=True, metavar="BUOYS... RESULT...")
@shared.satellite
@click.option(
    "--distance", type=options.between(0, 500), default=25, metavar="KM", help="By default 25."
)
@click.option(
    "--minutes", type=options.between(0, 720), default=30, metavar="MIN", help="By default 30."
)
@click.option(
    "--position",
    type=_numbers,
    metavar="LAT,LON",
    help="The buoy's, where a file does not give it.",
)
@click.option(
    "--height",
    type=options.between(0.5, 200),
    metavar="M",
    help="The anemometer's, where a file does not give it.",
)
@click.option(
    "--stations",
    type=options.INPUT_FILE,
    help="A table headed station, latitude, longitude and height, for many such files.",
)
@click.option(
    "--directions",
    type=click.Choice(get_args(Directions)),
    help='For files that do not say. By default a table\'s are "from".',
)
@click.option(
    "--good-quality",
    type=_numbers,
    metavar="CODE,...",
    help="The quality codes of the winds to use. By default, what each format calls good.",
)
@click.option(
    "--date-order", type=click.Choice(get_args(DateOrder)), help="For dates such as 01/02/2024."
)
@click.option(
    "--wind",
    type=click.Choice(["stress_equivalent", "neutral"]),
    default="stress_equivalent",
    help="The kind of 10 m wind to make of the buoy's. By default the first, which KNMI's are.",
)
@options.output_file("The table to write, for `calibrate triple`.", required=True)
def command(
    files: tuple[str, ...],
    satellite: str | None,
    distance: float,
    minutes: float,
    position: list[float] | None,
    height: float | None,
    stations: Path | None,
    directions: Directions | None,
    good_quality: list[float] | None,
    date_order: DateOrder | None,
    wind: str,
    output: Path,
) -> None:
    """Pair buoy reports with a satellite's cells.

    BUOYS are NDBC's or PMEL's text, NetCDF time series, or tables with the headings time, latitude,
    longitude, speed and direction (or u and v). Files are told apart by their content.
    """
    shared.spare_inputs(output, [*files, *filter(None, [stations])])
    buoy_files, results = _sorted(files)
    given = checked(position, height, stations, directions, good_quality, date_order)
    buoys = pairing.BuoyFiles(buoy_files, given)
    number, cells = pairing.cells_near(buoys.sites, results, satellite, distance * 1000)
    reports, cells = pairing.paired(buoys, cells, distance * 1000, minutes * 60)
    click.echo(
        f"{len(reports):,} of {buoys.count:,} reports have a cell of {satellite_name(number)}"
    )
    _warn_of_opposed(reports, cells)
    write = partial(collocations.write, _at_ten_metres(reports, wind), reports.station, cells)
    name_files(publish(output.parent, {output.name: write}))


def _sorted(files: Sequence[str]) -> tuple[list[Path], list[str]]:
    """Give the buoys' files and the results."""
    paths = existing(files)
    ours = {path: _is_ours(path) for path in paths}
    if not any(ours.values()):
        if len(files) > 1:
            with suppress(InputError):
                next(each_result(files[-1:]))  # says what a product is, and what to do
        raise UsageError("none of the files is a result: `assimprep run` makes those")
    if all(ours.values()):
        raise UsageError("all of the files are results: give the buoys' files too")
    return [path for path in paths if not ours[path]], [str(path) for path in paths if ours[path]]


def _is_ours(path: Path) -> bool:
    if path.name.endswith(FORMATS["ioda"].suffix):
        return True
    if not path.is_file():
        return False
    try:
        with path.open("rb") as file:
            zipped = file.read(2) == GZIP
        with (gzip.open if zipped else open)(path, "rb") as file:
            if not is_netcdf(file.read(4)):
                return False
        with open_dataset(load(path) or path) as dataset:
            return result.recognises(dataset)
    except (InputError, OSError, EOFError, zlib.error):
        return False  # reading it as a buoy's file names the cause


def _at_ten_metres(reports: Buoys, kind: str) -> tuple[Floats, Floats]:
    temperatures = reports.air_temperature, reports.sea_temperature
    neutral, stress_equivalent = buoy_wind(
        reports.speed, reports.height, *temperatures, reports.pressure, reports.relative_humidity
    )
    if lacking := int(np.isnan(np.add(*temperatures)).sum()):
        click.echo(f"{lacking:,} lack the air's or the sea's temperature, and are taken as neutral")
    ratio = (neutral if kind == "neutral" else stress_equivalent) / np.maximum(reports.speed, 1e-9)
    return reports.u * ratio, reports.v * ratio


def _warn_of_opposed(reports: Buoys, cells: WindCells) -> None:
    """Judge each station, and each degree's square: a table may not tell its stations apart."""
    winds = np.array([reports.u, reports.v]), np.array([cells.u, cells.v])
    names, station = np.unique(reports.station.astype(str), return_inverse=True)
    whole = opposed(station, *winds)
    squares = np.column_stack([station, reports.latitude.round(), reports.longitude.round()])
    squares, square = np.unique(squares.astype(int), axis=0, return_inverse=True)
    parts = squares[opposed(square.ravel(), *winds) & ~whole[squares[:, 0]]]
    for name in [*names[whole], *(f"{names[at]} near {y}° N, {x}° E" for at, y, x in parts)]:
        log.warning(
            "the winds of station %s oppose the satellite's. If its directions are those that the "
            "wind blows towards, give --directions towards; else leave the station out",
            name,
        )
