"""CMA's level-2 winds of WindRAD on FY-3E, in HDF5. Each band has a group, with the same cells."""

import numpy as np

from assimprep.conventions.times import epoch_times
from assimprep.errors import InputError
from assimprep.flags import ASCAT_FLAGS, Flag
from assimprep.formats.netcdf import Dataset
from assimprep.formats.winds.columns import product_cells
from assimprep.formats.winds.records import Decoded
from assimprep.formats.winds.swath import Swath, number_in, satellite_in
from assimprep.instruments import Instrument

_BANDS = {"c": "C band", "ku": "Ku band", "dual": "both bands"}
_NEEDED = [
    *("wvc_lat", "wvc_lon", "wind_speed_selected", "wind_dir_selected"),
    *("day_count", "millisecond_count"),
]
_FLAGS = {
    Flag.GMF_DISTANCE: 1 << 7,
    **{flag: mask for flag, mask in ASCAT_FLAGS.items() if 1 << 8 <= mask <= 1 << 15},
    Flag.NOT_ENOUGH_SIGMA0: 1 << 16,
}
_SET_ON_GOOD_CELLS = 1 << 6  # and not documented
_EPOCH = 946_728_000  # 2000-01-01 12:00 UTC, in seconds since 1970


def recognises(dataset: Dataset) -> bool:
    """Return whether a file is this product. Level 1 has the bands too, and no winds."""
    groups = _groups(dataset).values()
    if {"wind_speed_selected", "millisecond_count"} <= dataset.variables.keys():
        raise InputError(
            "it is WindRAD level 2 taken out of its group, so its band is unknown: save it in a "
            "group named C_band, Ku_band or Dual_band"
        )
    return any({"wind_speed_selected", "wvc_lat"} & each.variables.keys() for each in groups)


def read(dataset: Dataset, band: str) -> Decoded:
    """Read every cell of one band."""
    groups = _groups(dataset)
    if band not in groups:
        raise InputError(
            f"it is WindRAD level 2 without winds from {_BANDS[band]}: &input windrad_band can be "
            + " or ".join(f"'{each}'" for each in groups)
        )
    swath = Swath("WindRAD level 2", groups[band].variables, _NEEDED)
    seconds = swath.numbers("day_count") * 86400 + swath.numbers("millisecond_count") / 1000
    # The attributes describe one band's grid, which in some files is not that of all.
    whole = swath.shape[-1:] == (number_in(dataset, "Data Pixels"),)
    in_km = dataset.text("Unit Of Resolution").lower().startswith("km")
    size = 1000 * number_in(dataset, "Resolution X") if whole and in_km else np.nan
    cells = product_cells(
        Instrument.WINDRAD if band == "c" else Instrument.WINDRAD_KU,
        **swath.cell_numbers("wvc_index", [70, 140]),
        **swath.model_wind("towards"),
        time=epoch_times(_EPOCH + seconds.round(3)),
        latitude=swath.degrees("wvc_lat"),
        longitude=swath.degrees("wvc_lon"),
        satellite=swath.each(satellite_in(dataset, "Satellite Name", "File Name")),
        orbit=swath.each(number_in(dataset, "Orbit Number")),
        cell_size=swath.each(size or np.nan),
        quality_flag=swath.flags("wvc_quality_flag", _FLAGS, ignored=_SET_ON_GOOD_CELLS),
        speed_ambiguity=swath.speed("wind_speed_selected")[:, None],
        direction_ambiguity=swath.direction("wind_dir_selected", "towards")[:, None],
        selected=swath.each(0),
    )
    return Decoded([cells], formats={f"WindRAD level 2 ({_BANDS[band]})"}, notes=swath.notes)


def _groups(dataset: Dataset) -> dict[str, Dataset]:
    named = {name.lower(): group for name, group in dataset.groups.items()}
    return {band: named[f"{band}_band"] for band in _BANDS if f"{band}_band" in named}
