"""The result file: CF discrete points, from which the cells are read back whole."""

from pathlib import Path

import netCDF4
import numpy as np

from assimprep.arrays import Array
from assimprep.cells import COLUMNS, WindCells, cf_variables
from assimprep.cells.columns import COORDINATES, CfVariable
from assimprep.conventions.times import cycle_name, epoch_seconds, epoch_times
from assimprep.errors import InputError
from assimprep.formats.exports.delivery import Delivery
from assimprep.formats.netcdf import Dataset
from assimprep.formats.winds.records import Decoded
from assimprep.runtime.limits import check_cell_count
from assimprep.status import Status
from assimprep.version import __version__

FORMAT_VERSION = 1
FORMAT_NAME = "assimprep result"

_COMPRESS_FROM = 50_000  # cells: a thinned window is small, and wanted quickly


def write(delivery: Delivery, path: Path) -> None:
    """Write a result file."""
    cells = delivery.cells
    with netCDF4.Dataset(path, "w") as dataset:
        dataset.setncatts(
            {
                "Conventions": "CF-1.8",
                "featureType": "point",
                "title": "Scatterometer winds prepared for assimilation",
                "history": f"written by assimprep {__version__}",
                "format_version": FORMAT_VERSION,
                "assimprep_version": __version__,
                "cycle_date": cycle_name(delivery.date),
                **delivery.attributes,
            }
        )
        dataset.createDimension("obs", len(cells))
        dataset.createDimension("ambiguity", cells.speed_ambiguity.shape[1])
        for variable in map(_storable, cf_variables(cells)):
            attributes = dict(variable.attributes)
            stored = dataset.createVariable(
                variable.name,
                variable.values.dtype,
                variable.dimensions,
                fill_value=attributes.pop("_FillValue", False),
                compression="zlib" if _is_compressed(variable.values, delivery) else None,
                complevel=1,
                shuffle=False,
                fletcher32=True,
            )
            stored.setncatts(attributes)
            stored[: len(cells)] = variable.values


def _is_compressed(values: Array, delivery: Delivery) -> bool:
    """Measured winds take most of the time, so they are compressed only on request."""
    if len(values) < _COMPRESS_FROM:
        return False
    is_plain = values.dtype.kind == "i" or len(np.unique(values[:: len(values) // 500])) < 20
    return is_plain or delivery.options.compress


def _storable(variable: CfVariable) -> CfVariable:
    if variable.name != "time":
        return variable
    since = {"units": "seconds since 1970-01-01 00:00:00", "calendar": "standard"}
    attributes = variable.attributes | since | {"_FillValue": np.nan}
    return CfVariable("time", epoch_seconds(variable.values), attributes)


def recognises(dataset: Dataset) -> bool:
    """Return whether a file is one of ours."""
    return {"assimprep_version", "format_version", "cycle_date"} <= dataset.attributes.keys()


def read(dataset: Dataset) -> Decoded:
    """Read the cells, and what the file says of its run."""
    version = int(dataset.attribute("format_version"))
    if version > FORMAT_VERSION:
        raise InputError(
            f"it is a result file of format version {version}, and this assimprep reads up to "
            f"{FORMAT_VERSION}: upgrade assimprep"
        )
    if absent := {*COORDINATES, "status", "u_ambiguity"} - dataset.variables.keys():
        raise InputError(f"it is a result file without the variable {', '.join(sorted(absent))}")
    check_cell_count(*dataset.variables["u_ambiguity"].shape)
    columns = {
        name: dataset.variables[name].read({}) for name in COLUMNS if name in dataset.variables
    }
    if not np.isin(columns["status"], list(Status)).all():
        raise InputError("it has statuses that this assimprep does not know: upgrade assimprep")
    columns["time"] = epoch_times(columns["time"])
    attributes = {name: str(value) for name, value in dataset.attributes.items()}
    return Decoded([WindCells(**columns)], formats={FORMAT_NAME}, attributes=attributes)
