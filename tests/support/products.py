"""Save a NetCDF product another way, as users' tools do."""

import netCDF4
import numpy as np


def copied(source, target, *, drop=(), cut=None, rename=None, format="NETCDF4", order=list):
    """Copy the stored values. ``cut`` gives a slice for some dimensions, by name."""
    cut, rename = cut or {}, rename or {}
    with netCDF4.Dataset(source) as old, netCDF4.Dataset(target, "w", format=format) as new:
        new.setncatts(vars(old))
        for name, dimension in old.dimensions.items():
            new.createDimension(name, len(range(len(dimension))[cut.get(name, slice(None))]))
        for name in order(each for each in old.variables if each not in drop):
            attributes = vars(old[name]).copy()
            variable = new.createVariable(
                rename.get(name, name),
                old[name].dtype,
                old[name].dimensions,
                fill_value=attributes.pop("_FillValue", None),
            )
            variable.setncatts(attributes)
            for each in (old[name], variable):
                each.set_auto_maskandscale(False)
            variable[...] = old[name][tuple(cut.get(x, slice(None)) for x in variable.dimensions)]
    return target


def with_zero_tail(path, target, zeros):
    """Copy a file as a transfer leaves it that has allocated these last bytes and not sent them."""
    target.write_bytes(path.read_bytes()[:-zeros] + bytes(zeros))
    return target


def median_turn(cells):
    """Give the typical angle between the winds and the product's own model wind."""
    return np.nanmedian(np.abs((cells.direction - cells.model_direction + 180) % 360 - 180))
