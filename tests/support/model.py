"""Build model files with plain ecCodes and netCDF4 calls."""

from contextlib import contextmanager

import eccodes
import netCDF4
import numpy as np
import xarray

from assimprep.background.catalogue import FieldRequest
from assimprep.background.sampling import Sampler
from assimprep.formats.model.files import of_dataset, of_files

GLOBAL = {
    "Ni": 72,
    "Nj": 37,
    "latitudeOfFirstGridPointInDegrees": 90,
    "latitudeOfLastGridPointInDegrees": -90,
    "longitudeOfFirstGridPointInDegrees": 0,
    "longitudeOfLastGridPointInDegrees": 355,
    "iDirectionIncrementInDegrees": 5,
    "jDirectionIncrementInDegrees": 5,
}


def grib(name, value, hour=12, sample="regular_ll_sfc_grib2", grid=GLOBAL, **keys):
    """Encode a constant, or a function of the positions that ecCodes gives. NaN is missing."""
    handle = eccodes.codes_grib_new_from_samples(sample)
    when = {"dataDate": 20200101, "dataTime": 0, "step": hour}
    # Two parameters are called sst, and by name ecCodes picks the one in Celsius.
    what = {"paramId": 34} if name == "sst" else {"shortName": name}
    for key, each in (grid | when | what | {"bitsPerValue": 24} | keys).items():
        (eccodes.codes_set_array if np.ndim(each) else eccodes.codes_set)(handle, key, each)
    size = grid["Ni"] * grid["Nj"] if "Ni" in grid else eccodes.codes_get_size(handle, "values")
    eccodes.codes_set_values(handle, np.arange(size, dtype=float))
    north, east = (eccodes.codes_get_array(handle, key) for key in ("latitudes", "longitudes"))
    values = np.zeros(size) + (value(north, east) if callable(value) else value)
    eccodes.codes_set(handle, "bitsPerValue", 24)
    eccodes.codes_set(handle, "bitmapPresent", int(np.isnan(values).any()))
    eccodes.codes_set_values(handle, np.nan_to_num(values, nan=9999))
    content = eccodes.codes_get_message(handle)
    eccodes.codes_release(handle)
    return content


def message(sample, values, **keys):
    """Encode values in the order given, with keys set in the order given."""
    handle = eccodes.codes_grib_new_from_samples(sample)
    for key, each in ({"dataDate": 20200101, "dataTime": 1200} | keys).items():
        eccodes.codes_set(handle, key, each)
    eccodes.codes_set(handle, "bitsPerValue", 24)
    eccodes.codes_set_values(handle, np.ravel(values).astype(float))
    content = eccodes.codes_get_message(handle)
    eccodes.codes_release(handle)
    return content


def wind(u=8.0, v=0.0, **options):
    return grib("10u", u, **options) + grib("10v", v, **options)


def netcdf(path, coordinates, **variables):
    """Write coordinates as name: (values, attributes), and variables as (values, attributes)."""
    with netCDF4.Dataset(path, "w") as dataset:
        for name, (values, attributes) in coordinates.items():
            dataset.createDimension(name, len(values))
            dataset.createVariable(name, "f8", name).setncatts(attributes)
            dataset[name][:] = values
        for name, (values, attributes) in variables.items():
            dataset.createVariable(name, "f8", tuple(coordinates)).setncatts(attributes)
            dataset[name][:] = values
    return path


def known_wind(latitude, longitude, hours=0):
    """The wind of the made backgrounds, with hours counted from 2021-06-14 12:00."""
    east = (np.asarray(longitude) + 180) % 360 - 180
    return np.array(
        np.broadcast_arrays(
            5 + 0.1 * np.asarray(latitude) + 0.05 * hours, 0.05 * east - 0.02 * hours
        )
    )


def known_dataset(hours=(-3, 3), latitude=(0, 15, 30), longitude=(-20, 0, 20)):
    """That wind on a small grid."""
    hours, north, east = np.ix_(hours, latitude, longitude)
    dimensions = "time", "latitude", "longitude"
    u, v = known_wind(north, east, hours)
    times = np.datetime64("2021-06-14T12", "s") + hours.ravel() * 3600
    return xarray.Dataset(
        {"u10": (dimensions, u, {"units": "m/s"}), "v10": (dimensions, v, {"units": "m/s"})},
        {"time": times, "latitude": north.ravel(), "longitude": east.ravel()},
    )


def flow(latitude, longitude):
    """Solid rotation, as u + iv: 10 m/s straight over the poles."""
    north, east = np.radians(latitude), np.radians(longitude)
    return 10 * np.sin(north) * np.cos(east) - 10j * np.sin(east)


def along_grid(wind, latitude, longitude):
    """Turn u + iv onto the axes of rows and columns, by the bearings between their points."""
    north, east = np.radians(latitude), np.radians(longitude)
    points = np.array([np.cos(north) * np.cos(east), np.cos(north) * np.sin(east), np.sin(north)])
    x, y, z = np.gradient(points, axis=2, edge_order=2)
    eastward = y * np.cos(east) - x * np.sin(east)
    northward = z * np.cos(north) - (x * np.cos(east) + y * np.sin(east)) * np.sin(north)
    return wind * np.exp(-1j * np.arctan2(northward, eastward))


@contextmanager
def sampler(model, latitude, longitude, time, axes="as_labelled", member=None, start=None, **names):
    """Open a file, a list of files or a dataset, for places at one time."""
    time = np.datetime64(time, "s")
    north, east = (np.ravel(each).astype(float) for each in (latitude, longitude))
    cells = north, east, np.full(len(north), time)
    request = FieldRequest((time, time), names, member, start)
    if hasattr(model, "data_vars"):
        yield Sampler(of_dataset(model, "dataset", request), *cells, axes)
        return
    paths = model if isinstance(model, list) else [model]
    with of_files({str(path): path for path in paths}, request) as catalogue:
        yield Sampler(catalogue, *cells, axes)


def wind_at(*arguments, **options):
    with sampler(*arguments, **options) as model:
        return np.array(model.vector("u", "v"))
