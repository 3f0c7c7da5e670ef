"""NSOAS's level 2B: CFOSAT's in NetCDF, and HY-2's in HDF5."""

import numpy as np

from assimprep.arrays import MISSING
from assimprep.flags import ASCAT_FLAGS, Flag
from assimprep.formats.netcdf import Dataset
from assimprep.formats.winds.columns import product_cells
from assimprep.formats.winds.records import Decoded
from assimprep.formats.winds.swath import LEVEL_2B, Swath, level_2b_columns, number_in, satellite_in
from assimprep.instruments import SATELLITES, Instrument

_FLAGS = {**ASCAT_FLAGS, Flag.BEAM_MISSING: 32}
_MORE_THAN_TWO_BEAMS = 16
_METRES_PER_DEGREE = 100_000  # CFOSAT gives its 25 km as 0.25°

_NAMING = "platform", "Platform_ShortName", "title", "Long_Name", "Short_Name"


def recognises(dataset: Dataset) -> bool:
    """Return whether a file is one of these products, perhaps cut down."""
    marks = {*LEVEL_2B, "wvc_quality"} & dataset.variables.keys()
    return bool(marks) and _instrument(dataset) is not None


def read(dataset: Dataset) -> Decoded:
    """Read every cell of a file."""
    cfosat = _instrument(dataset) is Instrument.CSCAT
    product = f"NSOAS {'CFOSAT' if cfosat else 'HY-2'} level 2B"
    time = _either(dataset, "row_time", "wvc_row_time", cfosat)
    swath = Swath(product, dataset.variables, [*LEVEL_2B, time])
    if cfosat:
        size = _METRES_PER_DEGREE * round(number_in(dataset, "geospatial_lat_resolution"), 4)
        size = 12_500 if swath.shape[-1:] == (84,) else size  # no coarser product is so wide
        widths = {25_000: [42], 12_500: [84]}.get(np.nan_to_num(size), [])
    else:
        size = number_in(dataset, "WVC_Size")
        size *= 1000 if "km" in dataset.text("WVC_Size").lower() else 1
        widths = {25_000: [76], 12_500: [152]}.get(np.nan_to_num(size), [])
    flags = _either(dataset, "wvc_quality", "wvc_quality_flag", cfosat)
    cells = product_cells(
        Instrument.CSCAT if cfosat else Instrument.HSCAT,
        **level_2b_columns(swath),
        **swath.cell_numbers("wvc_index", widths),
        time=swath.times(time),
        satellite=swath.each(satellite_in(dataset, *_NAMING)),
        orbit=swath.each(number_in(dataset, "cycle" if cfosat else "Orbit_Number")),
        cell_size=swath.each(size),
        test_stream=swath.each(dataset.text("L2B_Processing_Type").upper() == "TEST"),
        quality_flag=swath.flags(flags, _FLAGS, ignored=_MORE_THAN_TWO_BEAMS),
    )
    return Decoded([cells], formats={product}, notes=swath.notes)


def _instrument(dataset: Dataset) -> Instrument | None:
    """JPL's files have the same variables and other flags, so the names alone do not tell."""
    if (satellite := satellite_in(dataset, *_NAMING)) != MISSING:
        instrument = SATELLITES[satellite].instrument
        return instrument if instrument in (Instrument.CSCAT, Instrument.HSCAT) else None
    if dataset.text("Instrument_ShorName").startswith("HSCAT"):  # so spelt
        return Instrument.HSCAT
    return Instrument.CSCAT if "wvc_quality" in dataset.variables else None


def _either(dataset: Dataset, cfosat_name: str, hy2_name: str, cfosat: bool) -> str:
    usual, other = (cfosat_name, hy2_name) if cfosat else (hy2_name, cfosat_name)
    return other if other in dataset.variables and usual not in dataset.variables else usual
