"""``assimprep calibrate errors``."""

import logging
import os
from collections.abc import Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import Any

import click
import numpy as np

from assimprep.calibration import error_model
from assimprep.calibration.error_model import ErrorModel, Innovations, innovations
from assimprep.cli import options
from assimprep.cli.calibrate import shared
from assimprep.cli.one_cycle import name_files
from assimprep.config.loading import load_settings
from assimprep.config.rendering import as_namelist, as_value
from assimprep.errors import InputError, UsageError
from assimprep.instruments import satellite_name, satellite_number
from assimprep.monitoring import style
from assimprep.monitoring.charts import save_plot
from assimprep.monitoring.summary import aligned
from assimprep.runtime.publishing import publish

log = logging.getLogger(__name__)

_PICTURES = ".png", ".svg", ".pdf"
_ABOVE_THE_CUT = 2.0  # m/s
_LEAST_ERROR = 0.01  # that a namelist takes
_POOR_FIT = 0.1


@click.command("errors")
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
@click.option(
    "--plot",
    type=click.Path(dir_okay=False, path_type=Path),
    help="Draw the covariances and their fit, as .png, .svg or .pdf.",
)
@options.output_file("Write the estimates as a namelist, which is otherwise printed.")
def command(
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
    shared.spare_inputs(output, [*files, *filter(os.path.isfile, [namelist or ""])])
    if plot and (plot.suffix.lower() not in _PICTURES or not style.can_plot()):
        ending = f"--plot {plot}: the name must end in one of {', '.join(_PICTURES)}"
        raise UsageError(ending if style.can_plot() else style.NEEDS_PLOT)
    if namelist and any(each.error_preset for each in load_settings(namelist).instrument):
        raise UsageError(f"{namelist} has an error_preset, which would replace the estimate")
    sums = _sums(files, satellite)
    fit = partial(error_model.hollingsworth_lonnberg, nearest=nearest * 1000, scales=scales)
    models = {}
    for name, each in sums.items():
        try:
            models[name] = fit(each)
        except ValueError as error:
            log.warning("%s has no estimate: %s", name, error)
    if not models:
        raise InputError("no satellite's winds allow an estimate")
    # The background is one for all, so the satellites are pooled with their errors made equal.
    mean = np.average(
        [x.obs_error**2 for x in models.values()], weights=[sums[x].winds for x in models]
    )
    parts = (sums[name].centred(mean - model.obs_error**2) for name, model in models.items())
    pooled = fit(sum(parts, Innovations()))
    _show(sums, models, pooled)
    text = _namelist(models, pooled, namelist)
    if output:
        name_files(
            publish(output.parent, {output.name: lambda path: path.write_text(text, "utf-8")})
        )
    else:
        click.echo(text, nl=False)
    if plot:
        fits = {name: (error_model.covariances(sums[name]), x) for name, x in models.items()}
        name_files(publish(plot.parent, {plot.name: partial(save_plot, fits, nearest * 1000)}))


def _sums(files: Sequence[str], wanted: str | None) -> dict[str, Innovations]:
    sums: dict[int, Innovations] = {}
    present: set[int] = set()
    for cells, settings in shared.each_uncut(files, wanted):
        present.update(numbers := np.unique(cells.satellite).tolist())
        for number in (x for x in numbers if wanted is None or x == satellite_number(wanted)):
            own = cells[cells.satellite == number]
            background = np.array([own.u_background, own.v_background])
            analysis = np.array([own.u_analysis, own.v_analysis])
            # Only winds above the least speed were analysed. Well above it, none is lacking.
            fair = np.hypot(*analysis) >= settings.screening.min_speed + _ABOVE_THE_CUT
            departures = np.array([own.u, own.v]) - background
            increments = np.where(fair, analysis - background, np.nan)
            found = innovations(own.latitude, own.longitude, own.time, departures, increments)
            sums[number] = sums.get(number, Innovations()) + found
    if not sums:
        shared.one_satellite(present, wanted)
    return {satellite_name(number): sums[number] for number in sorted(sums)}


def _show(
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
        if model.misfit > _POOR_FIT or model.obs_error < 10 * _LEAST_ERROR:
            log.warning("the fit for %s is doubtful: look at it with --plot", name)
    click.echo(aligned([list(row) for row in zip(*columns, strict=True)]) + "\n")
    scales = zip(pooled.scale_errors, pooled.scale_lengths / 1000, strict=True)
    listed = ", ".join(f"{error:.2f} m/s at {length:,.0f} km" for error, length in scales)
    click.echo(f"The background's scales: {listed or 'none, as neighbours share no error'}.")
    if not any(each.analysed for each in sums.values()):
        click.echo("For Desroziers's estimates, make the results with --set analysis.enabled=T.")
    click.echo()


def _namelist(models: Mapping[str, ErrorModel], pooled: ErrorModel, base: str | None) -> str:
    """Give the groups that hold errors, or all of another namelist with them put in."""
    own = {name.lower(): _rounded(model.obs_error) for name, model in models.items()}
    errors = tuple(map(_rounded, pooled.scale_errors))
    lengths = tuple(float(round(each / 1000)) for each in pooled.scale_lengths)
    analysis: dict[str, Any] = {
        "obs_error": _rounded(pooled.obs_error),
        "background_error": _rounded(pooled.background_error),
        "scale_errors": errors * (len(errors) > 1),
        "scale_lengths": lengths * (len(errors) > 1),
    }
    if len(lengths) == 1:
        analysis |= dict.fromkeys(["length", "tropical_length"], lengths[0])
    if lengths:
        fractions = "divergent_fraction", "tropical_divergent_fraction"
        analysis |= dict.fromkeys(fractions, round(pooled.divergent_fraction, 2))
    groups = {"background": {"error": analysis["background_error"]}, "analysis": analysis}
    heading = (
        "! Errors estimated by `assimprep calibrate errors`. The background check measures O-B\n"
        "! against them, so smaller errors reject more winds: review &background nis_levels.\n"
    )
    if base:
        settings = load_settings(base, [f"instrument.{x}.obs_error={own[x]}" for x in own])
        for group, values in groups.items():
            settings = settings.changed(group, **values)
        return heading + as_namelist(settings)
    lines = [f"&instrument name = {as_value(x)}, obs_error = {own[x]} /" for x in own]
    for group, values in groups.items():
        keys = [f"  {key} = {as_value(each)}" for key, each in values.items() if each != ()]
        lines += [f"&{group}", *keys, "/"]
    return heading + "\n".join(lines) + "\n"


def _rounded(error: float) -> float:
    return max(round(float(error), 2), _LEAST_ERROR)
