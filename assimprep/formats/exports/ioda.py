"""JEDI's IODA layout in NetCDF-4."""

from pathlib import Path

import netCDF4
import numpy as np
from numpy.typing import ArrayLike

from assimprep.cells import component_errors
from assimprep.conventions.times import epoch_seconds
from assimprep.formats.exports.delivery import HEIGHT, Delivery, cell_numbers, product_flags
from assimprep.formats.exports.obs_types import obs_types
from assimprep.formats.winds.columns import missing_as_nan
from assimprep.version import __version__

_PRESSURE = 101_000.0
_SEA = 1


def write(delivery: Delivery, path: Path) -> None:
    """Write the selected cells."""
    cells = delivery.selected
    with netCDF4.Dataset(path, "w", format="NETCDF4") as dataset:

        def put(name: str, kind: str, values: ArrayLike, units: str | None = None) -> None:
            fill = netCDF4.default_fillvals[kind]
            variable = dataset.createVariable(name, kind, "Location", fill_value=fill)
            if units:
                variable.units = units
            given = np.broadcast_to(values, len(cells))
            stored = np.nan_to_num(given).astype(kind)
            variable[: len(cells)] = np.ma.masked_array(stored, np.isnan(given))

        # JEDI wants each attribute as an array of one, which NetCDF's plain text is not.
        dataset.setncattr_string("_ioda_layout", "ObsGroup")
        dataset.setncattr("_ioda_layout_version", np.int32(0))
        dataset.setncattr_string("source", f"assimprep {__version__}")
        dataset.setncattr_string("datetimeReference", f"{delivery.date:%Y-%m-%dT%H:%M:%SZ}")
        dataset.createDimension("Location", len(cells))
        put("Location", "i4", np.arange(len(cells)))
        since = "seconds since 1970-01-01T00:00:00Z"
        put("MetaData/dateTime", "i8", epoch_seconds(cells.time), since)
        put("MetaData/latitude", "f4", cells.latitude, "degrees_north")
        put("MetaData/longitude", "f4", cells.longitude, "degrees_east")
        put("MetaData/height", "f4", HEIGHT, "m")
        put("MetaData/pressure", "f4", _PRESSURE, "Pa")
        put("MetaData/stationElevation", "f4", 0, "m")
        put("MetaData/satelliteIdentifier", "i4", missing_as_nan(cells.satellite))
        put("MetaData/qualityFlags", "i4", product_flags(cells, "IODA"))
        put("MetaData/crossTrackCellNumber", "i4", cell_numbers(cells), "1")
        put("MetaData/surfaceQualifier", "i4", _SEA)
        names, winds = ("windEastward", "windNorthward"), (cells.u, cells.v)
        for name, values, error in zip(names, winds, component_errors(cells), strict=True):
            put(f"ObsValue/{name}", "f4", values, "m s-1")
            put(f"ObsError/{name}", "f4", error, "m s-1")
            put(f"PreQC/{name}", "i4", 0)
            put(f"ObsType/{name}", "i4", obs_types(cells, delivery.options.ioda_obs_types))
