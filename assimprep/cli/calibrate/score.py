"""``assimprep calibrate score``."""

import click
import numpy as np

from assimprep.calibration import fitting
from assimprep.calibration.corrections import needs_sst
from assimprep.calibration.fitting import Errors, Sample
from assimprep.cli import options
from assimprep.cli.calibrate import shared
from assimprep.cycle.stages.correction import check_fit, named_calibration
from assimprep.errors import UsageError


@click.command("score")
@click.argument("calibration")
@options.results
@shared.satellite
@shared.obs_error
@shared.background_error
def command(
    calibration: str,
    files: tuple[str, ...],
    satellite: str | None,
    obs_error: float,
    background_error: float,
) -> None:
    """Show O-B before and after a calibration file or preset."""
    label, found = named_calibration(calibration)
    only = found.satellites[0] if len(found.satellites) == 1 else None
    name, cells = shared.screened_cells(files, satellite or only)
    check_fit(label, found, name, cells)
    if needs_sst(found) and np.isnan(cells.sst).all():
        raise UsageError(f"{label} depends on the SST: write the results with &surface min_sst")
    sample, errors = Sample.of(cells), Errors(obs_error, background_error)
    with shared.estimating(name):
        cases = {"uncorrected": [], "after": found.corrections}
        shared.show_scores({case: fitting.score(sample, x, errors) for case, x in cases.items()})
