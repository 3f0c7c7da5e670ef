"""``assimprep calibrate`` and its commands."""

import logging
import os
import textwrap
import warnings
from collections.abc import Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import get_args

import click
import numpy as np

from assimprep.calibration import error_model, fitting
from assimprep.calibration.collocation import opposed_stations
from assimprep.calibration.corrections import Calibration, needs_sst
from assimprep.calibration.error_model import ErrorModel, Innovations
from assimprep.calibration.fitting import Errors, Sample, Score, cell_size_of
from assimprep.calibration.presets import PRESETS
from assimprep.calibration.triple import (
    TripleCollocation,
    correction_to_model,
    offset_to_model,
    triple_collocation,
)
from assimprep.campaign import calibrating, pairing
from assimprep.cli import options
from assimprep.config.keys import quoted
from assimprep.config.loading import load_settings
from assimprep.conventions.directions import Sense
from assimprep.cycle.stages.correction import check_fit, named_calibration
from assimprep.errors import InputError, UsageError
from assimprep.formats.buoys.reading import checked
from assimprep.formats.stored import calibration_file, collocations
from assimprep.formats.tables import DateOrder
from assimprep.instruments import satellite_name, satellite_number
from assimprep.monitoring.charts import save_plot
from assimprep.monitoring.summary import aligned
from assimprep.runtime.console import name_files
from assimprep.runtime.paths import find_files
from assimprep.runtime.publishing import publish

log = logging.getLogger(__name__)

_NOTABLE_BIAS = 0.1  # m/s

_ERROR = options.between(0.01, 10)

_SATELLITE = click.option("--satellite", metavar="NAME", help="Needed if there are several.")
_OBS_ERROR = click.option(
    "--obs-error", type=_ERROR, default=1.0, metavar="M/S", help="A component's true error."
)
_BACKGROUND_ERROR = click.option(
    "--background-error",
    type=_ERROR,
    default=1.0,
    metavar="M/S",
    help="The background's. By default the two are equal.",
)

_POOR_FIT = 0.1


def _spare_inputs(output: Path | None, inputs: Sequence[str | Path]) -> None:
    """Refuse to write over an input."""
    if output and output.exists():
        for path in find_files(map(str, inputs), None)[0]:
            if output.samefile(path):
                raise UsageError(f"--output {output} is an input too: name a new file")


def _show_scores(scores: Mapping[str, Score]) -> None:
    """Print O-B for each case."""
    rows = [["O-B, m/s", "winds", "speed mean", "speed std", "u mean", "v mean", "vector RMS"]]
    formats = ",", "+.3f", ".3f", "+.3f", "+.3f", ".3f"
    rows += [[name, *map(format, each, formats)] for name, each in scores.items()]
    click.echo(aligned(rows))


def _save(calibration: Calibration, path: Path) -> None:
    """Write a calibration, and say how to use it."""
    click.echo()
    name_files(publish(path.parent, {path.name: partial(calibration_file.write, calibration)}))
    click.echo(
        f"To use it: &instrument name = '{calibration.satellites[0].lower()}', "
        f"speed_correction = 0, calibration = {quoted(str(path))} /"
    )


@click.group()
def calibrate() -> None:
    """Estimate the biases and errors of winds.

    A RESULT must hold every cell: write it with keep = 'all'.
    """


@calibrate.command("fit")
@options.results
@click.option(
    "--method",
    type=click.Choice(get_args(fitting.Method)),
    default="linear",
    help="Speed O-B against (O+B)/2, as a line or in bins; u and v with the ratio of the errors; "
    "or CDF matching of speeds. By default linear.",
)
@click.option("--per-cell", is_flag=True, help="Fit each cell across the swath apart.")
@_SATELLITE
@_OBS_ERROR
@_BACKGROUND_ERROR
@options.output_file("Write the calibration, as JSON.")
def fit_command(
    files: tuple[str, ...],
    method: fitting.Method,
    per_cell: bool,
    satellite: str | None,
    obs_error: float,
    background_error: float,
    output: Path | None,
) -> None:
    """Fit a satellite's winds to the background."""
    if per_cell and method == "ratio":
        raise UsageError("--per-cell is for the methods that fit speeds, not for ratio")
    _spare_inputs(output, files)
    name, cells = calibrating.screened_cells(files, satellite)
    cell_size = cell_size_of(cells) if per_cell else None
    sample, errors = Sample.of(cells), Errors(obs_error, background_error)
    fitted = partial(fitting.fit, method=method, errors=errors, per_cell=per_cell)
    with calibrating.estimating(name):
        corrections = fitted(sample)
    scores = {
        "uncorrected": fitting.score(sample, [], errors),
        "after, on the same orbits": fitting.score(sample, corrections, errors),
    }
    try:
        held_out = fitting.held_out_score(sample, fitted, errors)
    except ValueError as error:
        log.warning("there is no score on held-out orbits: %s", error)
    else:
        scores["after, on held-out orbits"] = held_out
        if abs(held_out.speed_mean) > abs(scores["uncorrected"].speed_mean) + _NOTABLE_BIAS:
            log.warning("the fit makes the bias of held-out orbits worse: fit more cycles first")
    span = f"{len(cells):,} screened winds from {cells.time.min()} to {cells.time.max()}"
    click.echo(f"{name}: {span}\n")
    _show_scores(scores)
    if output:
        origin = f"{method} fit to {span}, with errors {obs_error:g} and {background_error:g} m/s"
        _save(Calibration([name], origin, corrections, cell_size), output)


@calibrate.command("score")
@click.argument("calibration")
@options.results
@_SATELLITE
@_OBS_ERROR
@_BACKGROUND_ERROR
def score_command(
    calibration: str,
    files: tuple[str, ...],
    satellite: str | None,
    obs_error: float,
    background_error: float,
) -> None:
    """Show O-B before and after a calibration file or preset."""
    label, found = named_calibration(calibration)
    only = found.satellites[0] if len(found.satellites) == 1 else None
    name, cells = calibrating.screened_cells(files, satellite or only)
    check_fit(label, found, name, cells)
    if needs_sst(found) and np.isnan(cells.sst).all():
        raise UsageError(f"{label} depends on the SST: write the results with &surface min_sst")
    sample, errors = Sample.of(cells), Errors(obs_error, background_error)
    with calibrating.estimating(name):
        cases = {"uncorrected": [], "after": found.corrections}
        _show_scores({case: fitting.score(sample, x, errors) for case, x in cases.items()})


def _numbers(text: str) -> list[float]:
    try:
        return [float(each) for each in text.split(",")]
    except ValueError:
        raise ValueError(f"'{text}' is not numbers with commas between them") from None


@calibrate.command("collocate")
@click.argument("files", nargs=-1, required=True, metavar="BUOYS... RESULT...")
@_SATELLITE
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
    type=click.Choice(get_args(Sense)),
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
@click.option("--ships", is_flag=True, help="Use the ships in GTS BUFR too.")
@click.option(
    "--wind",
    type=click.Choice(["stress_equivalent", "neutral"]),
    default="stress_equivalent",
    help="The kind of 10 m wind to make of the buoy's. By default the first, which KNMI's are.",
)
@options.output_file("The table to write, for `calibrate triple`.", required=True)
def collocate_command(
    files: tuple[str, ...],
    satellite: str | None,
    distance: float,
    minutes: float,
    position: list[float] | None,
    height: float | None,
    stations: Path | None,
    directions: Sense | None,
    good_quality: list[float] | None,
    date_order: DateOrder | None,
    ships: bool,
    wind: str,
    output: Path,
) -> None:
    """Pair buoy reports with a satellite's cells.

    BUOYS are GTS BUFR, NDBC's or PMEL's text, NetCDF time series, or tables with the headings time,
    latitude, longitude, speed and direction (or u and v). Files are told apart by their content.
    """
    _spare_inputs(output, [*files, *filter(None, [stations])])
    buoy_files, results = pairing.buoy_files_and_results(files)
    given = checked(position, height, stations, directions, good_quality, date_order, ships)
    buoys = pairing.BuoyFiles(buoy_files, given)
    number, cells = pairing.cells_near(buoys.sites, results, satellite, distance * 1000)
    reports, cells = pairing.paired(buoys, cells, distance * 1000, minutes * 60)
    click.echo(
        f"{len(reports):,} of {buoys.count:,} reports have a cell of {satellite_name(number)}"
    )
    if not len(reports):
        log.warning("no report is within %g km and %g minutes of a good wind", distance, minutes)
    winds = np.array([reports.u, reports.v]), np.array([cells.u, cells.v])
    for name in opposed_stations(reports.station, reports.latitude, reports.longitude, *winds):
        log.warning(
            "the winds of station %s oppose the satellite's. If its directions are those that the "
            "wind blows towards, give --directions towards; else leave the station out",
            name,
        )
    if lacking := int(np.isnan(reports.air_temperature + reports.sea_temperature).sum()):
        click.echo(f"{lacking:,} lack the air's or the sea's temperature, and are taken as neutral")
    write = partial(
        collocations.write, pairing.at_ten_metres(reports, wind), reports.station, cells
    )
    name_files(publish(output.parent, {output.name: write}))


@calibrate.command("triple")
@click.argument("table", type=options.INPUT_FILE)
@click.option("--columns", metavar="A,B,C", help="Headings or numbers of the three systems.")
@click.option(
    "--sigma-limit",
    type=options.between(0, 100),
    default=4.0,
    metavar="N",
    help="Drop rows that differ by more. By default 4; 0 drops none.",
)
@click.option(
    "--representativeness",
    type=options.between(0, 100),
    default=0.0,
    metavar="M2/S2",
    help="The variance that the first two resolve and the third does not.",
)
@click.option(
    "--bootstrap",
    type=options.between(0, 100_000, int),
    default=0,
    metavar="N",
    help="Resample this often, for 95 % intervals.",
)
@click.option("--satellite", metavar="NAME", help="Whose calibration --output is.")
@options.output_file("Write the calibration to the model's climate, as JSON.")
def triple_command(
    table: Path,
    columns: str | None,
    sigma_limit: float,
    representativeness: float,
    bootstrap: int,
    satellite: str | None,
    output: Path | None,
) -> None:
    """Triple collocation of buoy, scatterometer and model.

    TABLE is from `calibrate collocate`, or has a wind component of each system. Columns are found
    by their headings. With none, the order is buoy, scatterometer, model.
    """
    _spare_inputs(output, [table])
    components, its_satellite = collocations.read(table, columns)
    number = its_satellite if satellite is None else satellite_number(satellite)
    if output and (number < 0 or its_satellite not in (-1, number)):
        raise UsageError("--output needs --satellite, with the table's satellite by name or number")
    results = {}
    for component, systems in components.items():
        with calibrating.estimating(table), warnings.catch_warnings(record=True) as doubts:
            warnings.simplefilter("always")
            result = triple_collocation(
                *systems.values(),
                sigma_limit=sigma_limit or None,
                representativeness=representativeness,
                bootstrap=bootstrap,
            )
        for doubt in doubts:
            log.warning("%s: %s", table, doubt.message)
        _show_triple(f"{component}: " if len(components) > 1 else "", list(systems), result)
        results[component] = result
    if output:
        if any((each.error_variance < 0).any() for each in results.values()):
            raise InputError(f"{table}: a variance is negative, so no calibration is written")
        if len(results) == 1:
            _warn_of_one_component(results)
        origin = f"triple collocation of {table.name}, to the model's climate"
        _save(Calibration([satellite_name(number)], origin, [correction_to_model(results)]), output)


def _warn_of_one_component(results: dict[str, TripleCollocation]) -> None:
    [(held, result)] = results.items()
    log.warning(
        "the table holds one component, so its scale is written for both u and v. Its offset "
        "of %+.3f m/s is %s",
        offset_to_model(result),
        f"written for {held} alone"
        if held
        else "left out: to have it written, name the component in the headings, as in buoy_u",
    )


def _show_triple(label: str, names: list[str], result: TripleCollocation) -> None:
    rows = [["x = a t + b", *names]]
    for title, field in (("a", "scaling"), ("b", "offset"), ("error std", "error_std")):
        rows.append([title, *(f"{value:.6f}" for value in getattr(result, field))])
        if result.intervals:
            limits = zip(*result.intervals[field], strict=True)
            rows.append(["  95 % interval", *(f"{low:.3f} to {high:.3f}" for low, high in limits)])
    click.echo(f"{label}{result.accepted.sum():,} of {len(result.accepted):,} rows accepted\n")
    click.echo(aligned(rows))
    click.echo(
        f"\nTo the third's climate, multiply the second by {result.to_model_climate:.6f} "
        f"and add {offset_to_model(result):+.4f} m/s.\n"
    )


@calibrate.command("errors")
@options.results
@click.option("--satellite", metavar="NAME", help="Only this one. By default each.")
@click.option(
    "--scales",
    type=options.between(1, error_model.MOST_SCALES, int),
    metavar="N",
    help="Of the background's errors. By default as few as fit.",
)
@click.option(
    "--nearest",
    type=options.between(10, 300),
    default=50,
    metavar="KM",
    help="Fit no nearer pairs, whose errors of observation go together. By default 50.",
)
@click.option(
    "--namelist", metavar="NAME", help="Write all of this namelist, with the estimates in it."
)
@options.plot_file("Draw the covariances and their fit, as .png, .svg or .pdf.")
@options.output_file("Write the estimates as a namelist, which is otherwise printed.")
def errors_command(
    files: tuple[str, ...],
    satellite: str | None,
    scales: int | None,
    nearest: float,
    namelist: str | None,
    plot: Path | None,
    output: Path | None,
) -> None:
    """Estimate the errors of observations and background.

    The method is Hollingsworth and Lönnberg's. Results with an analysis get Desroziers's too.
    """
    _spare_inputs(output, [*files, *filter(os.path.isfile, [namelist or ""])])
    if namelist and any(each.error_preset for each in load_settings(namelist).instrument):
        raise UsageError(f"{namelist} has an error_preset, which would replace the estimate")
    sums, sizes = calibrating.innovations_of(files, satellite)
    models = {}
    for name, each in sums.items():
        try:
            models[name] = error_model.hollingsworth_lonnberg(each, nearest * 1000, scales)
        except ValueError as error:
            log.warning("%s has no estimate: %s", name, error)
    if not models:
        raise InputError("no satellite's winds allow an estimate")
    together = error_model.pooled([(sums[name], model) for name, model in models.items()])
    pooled = error_model.hollingsworth_lonnberg(together, nearest * 1000, scales)
    _show_errors(sums, models, pooled)
    keys = {
        name: calibrating.instrument_keys(sums[name], x, sizes[name]) for name, x in models.items()
    }
    text = calibrating.errors_as_namelist(keys, pooled, namelist)
    if output:
        name_files(
            publish(output.parent, {output.name: lambda path: path.write_text(text, "utf-8")})
        )
    else:
        click.echo(text, nl=False)
    if plot:
        fits = {name: (error_model.covariances(sums[name]), x) for name, x in models.items()}
        name_files(publish(plot.parent, {plot.name: partial(save_plot, fits, nearest * 1000)}))


def _show_errors(
    sums: Mapping[str, Innovations], models: Mapping[str, ErrorModel], pooled: ErrorModel
) -> None:
    columns = [["Errors of a component, m/s", "winds", "left out as gross", "O-B std"]]
    columns[0] += ["Hollingsworth-Lonnberg: observation", "  background"]
    columns[0] += ["  its correlation is 1/e at, km", "  divergent fraction"]
    columns[0] += ["Desroziers: observation", "  background"]
    for name, model in models.items():
        own = sums[name]
        errors = own.variance**0.5, model.obs_error, model.background_error
        column = [name, f"{own.winds:,}", f"{own.gross:,}", *(f"{x:.2f}" for x in errors)]
        column += [f"{model.length / 1000:.0f}", f"{model.divergent_fraction:.2f}"]
        column += ["-" if np.isnan(x) else f"{x:.2f}" for x in error_model.desroziers(own)]
        columns.append(column)
        if model.misfit > _POOR_FIT or model.obs_error < 10 * calibrating.LEAST_ERROR:
            log.warning("the fit for %s is doubtful: look at it with --plot", name)
    click.echo(aligned([list(row) for row in zip(*columns, strict=True)]) + "\n")
    scales = zip(pooled.scale_errors, pooled.scale_lengths / 1000, strict=True)
    listed = ", ".join(f"{error:.2f} m/s at {length:,.0f} km" for error, length in scales)
    click.echo(f"The background's scales: {listed or 'none, as neighbours share no error'}.")
    if not any(each.analysed for each in sums.values()):
        click.echo("For Desroziers's estimates, make the results with --set analysis.enabled=T.")
    click.echo()


@calibrate.command("presets")
def presets_command() -> None:
    """List the published calibrations and errors."""
    rows = [["name", "satellite", "scale u, v", "offset u, v", "error u, v", "ECMWF's error"]]
    for name, row in PRESETS.items():
        pairs = (
            (row.scale, ".3f"),
            (row.offset, "+.2f"),
            (row.error, ".2f"),
            (row.model_error, ".2f"),
        )
        rows.append([name, row.satellite, *(f"{u:{as_}} {v:{as_}}" for (u, v), as_ in pairs)])
    click.echo(aligned(rows))
    click.echo(
        "\nThese are Stoffelen and Vogelzang's (2018), in m/s, and calibrate to buoys. Add -ecmwf"
        "\nto a name for ECMWF's climate. cmod4 is Gaffard and Roquet's polynomial for ERS."
    )


@calibrate.command("surface")
@options.results
@click.option(
    "--factor",
    type=options.between(1.5, 1000),
    default=3.0,
    metavar="N",
    help="Drop MLEs this many times their bin's mean. By default 3.",
)
def surface_command(files: tuple[str, ...], factor: float) -> None:
    """Fit the expected MLE of a Ku-band product.

    RESULT is from `assimprep retrieve`, or keeps all cells of JPL's BUFR. Prints a namelist group.
    """
    fitted = calibrating.mle_surface(files, factor)
    numbers = ", ".join(f"{each:.6e}" for each in fitted.coefficients)
    click.echo("\n  ".join(["&quality mle_coefficients =", *textwrap.wrap(numbers, 90)]) + "\n/")
