"""The OSI SAF's level-2 wind NetCDF, which holds the selected solution only."""

import re

import numpy as np

from assimprep.cells import WindCells
from assimprep.conventions.directions import Sense, require_uncontradicted, sense_of, stated_sense
from assimprep.errors import InputError
from assimprep.flags import ASCAT_FLAGS, Flag, FlagTable
from assimprep.formats.netcdf import Dataset, Variable
from assimprep.formats.winds.columns import product_cells
from assimprep.formats.winds.records import Decoded
from assimprep.formats.winds.swath import Swath, number_in, satellite_in
from assimprep.instruments import Instrument, swath_width

_PRODUCT = "OSI SAF NetCDF"
_NEEDED = ["wind_speed", "wind_dir", "time", "lat", "lon"]
_NAMING = "source", "platform", "title", "granule_name", "title_short_name"
_LARGEST_DISTANCE = 50

# Variables that a tool may have renamed, by their standard names and their long ones.
_DESCRIBED = {
    "time": ("time",),
    "lat": ("latitude",),
    "lon": ("longitude",),
    "wind_speed": ("wind speed at 10 m",),
    "wind_dir": ("wind direction at 10 m",),
    "model_speed": ("model wind speed at 10 m",),
    "model_dir": ("model wind direction at 10 m",),
    "wvc_index": ("cross track wind vector cell number", "across_swath_cell_index"),
    "wvc_quality_flag": ("wind vector cell quality",),
    "bs_distance": ("backscatter distance",),
}

_MEANINGS = {
    "distance_to_gmf": Flag.GMF_DISTANCE,
    "data_are_redundant": Flag.REDUNDANT,
    "no_meteorological_background": Flag.NO_MODEL_WIND,
    "rain_detected": Flag.RAIN,
    "rain_flag_not_usable": Flag.RAIN_FLAG_UNUSABLE,
    "not_usable_for_visualisation": Flag.RAIN_FLAG_UNUSABLE,
    "small_wind": Flag.LOW_WIND,
    "large_wind": Flag.HIGH_WIND,
    "wind_inversion_not_successful": Flag.INVERSION_FAILED,
    "some_portion_of_wvc_is_over_ice": Flag.ICE,
    "some_portion_of_wvc_is_over_land": Flag.LAND,
    "variational_quality_control": Flag.VARIATIONAL_QC,
    "knmi_quality_control": Flag.KNMI_QC,
    "product_monitoring_event": Flag.MONITORING_EVENT,
    "product_monitoring_not_used": Flag.MONITORING_NOT_USED,
    "any_beam_noise": Flag.BEAM_NOISE,
    "poor_azimuth_diversity": Flag.POOR_AZIMUTH,
    "not_enough_good_sigma0": Flag.NOT_ENOUGH_SIGMA0,
}


def recognises(dataset: Dataset) -> bool:
    """Return whether a file is this product, perhaps cut down."""
    names = _variables(dataset).keys()
    if "wvc_lat" in names:  # the level 2B of other producers has our flags' name
        return False
    if names & {"wvc_quality_flag", "wvc_index", "bs_distance"}:
        return True
    title = dataset.text("title").lower()
    return "level 2" in title and "ocean surface wind vector product" in title


def read(dataset: Dataset) -> Decoded:
    """Read every cell of a file."""
    variables = _variables(dataset)
    if variables and not any(each.size for each in variables.values() if each.sizes):
        return Decoded([WindCells()], formats={_PRODUCT})  # a subset that caught nothing
    swath = Swath(_PRODUCT, variables, _NEEDED)
    origin = " ".join(dataset.text(name) for name in _NAMING)
    satellite, size = satellite_in(dataset, *_NAMING), _cell_size(dataset)
    sense, speed = _sense(dataset, swath), swath.speed("wind_speed")
    if not (swath.numbers("wvc_quality_flag") == 0).all():  # the product flags each windless cell
        swath.require_filled("wvc_quality_flag", np.isnan(speed))
    cells = product_cells(
        _instrument(origin, swath),
        **swath.cell_numbers("wvc_index", [swath_width(satellite, size)]),
        **swath.model_wind(sense),
        time=swath.times("time"),
        latitude=swath.degrees("lat"),
        longitude=swath.degrees("lon"),
        satellite=swath.each(satellite),
        orbit=swath.each(number_in(dataset, "orbit_number")),
        cell_size=swath.each(size),
        test_stream=swath.each(_is_test(dataset)),
        quality_flag=swath.flags("wvc_quality_flag", _flags(variables.get("wvc_quality_flag"))),
        speed_ambiguity=speed[:, None],
        direction_ambiguity=swath.direction("wind_dir", sense)[:, None],
        residual=swath.numbers("bs_distance", _LARGEST_DISTANCE)[:, None],
        selected=swath.each(0),
    )
    return Decoded([cells], formats={_PRODUCT}, notes=swath.notes)


def _variables(dataset: Dataset) -> dict[str, Variable]:
    """Return the variables by the names that the product has for them."""
    found = {name.lower(): variable for name, variable in dataset.variables.items()}
    for name in _DESCRIBED.keys() - found.keys():
        alike = [
            variable
            for own, variable in dataset.variables.items()
            for said in [{variable.text(x) for x in ("standard_name", "long_name")}]
            if {own.lower(), *said} & {*_DESCRIBED[name]}
        ]
        if len(alike) == 1:
            found[name] = alike[0]
    return found


def _instrument(origin: str, swath: Swath) -> Instrument:
    """Tell the instrument, for a satellite that is not in the table or not named."""
    if not origin.strip() and swath.shape[-1:] in [(72,), (76,), (152,)]:
        return Instrument.OTHER_KU
    if re.search(r"(?i)(?<![a-z])([ohc]scat|rapidscat|seawinds|ku)(?![a-z])", origin):
        return Instrument.OTHER_KU
    return Instrument.SCA if re.search(r"\bSCA\b", origin) else Instrument.ASCAT


def _cell_size(dataset: Dataset) -> float:
    size = number_in(dataset, "pixel_size_on_horizontal")
    if np.isnan(size) and (said := re.search(r"(\d+\.?\d*) ?km", dataset.text("title"))):
        size = float(said[1])
    return size if size > 1000 else round(1000 * size, 0)


def _is_test(dataset: Dataset) -> bool:
    """A granule's name has the same letter, after the orbit and the service."""
    if kind := dataset.text("processing_type"):
        return kind.upper() in ("T", "TEST")
    return bool(re.search(r"_\d{5}_([a-z]{3}_)?t_", dataset.text("granule_name")))


def _sense(dataset: Dataset, swath: Swath) -> Sense:
    """The product's directions are "towards", and it states their sense in a fixed sentence."""
    said = re.search(r"All wind directions in \w+ convention", dataset.text("comment"))
    variable = swath["wind_dir"]
    sense = swath.sense("wind_dir", (stated_sense(said[0]) if said else None) or "towards")
    if not sense_of(variable.name, variable.attributes, None):
        try:
            require_uncontradicted(sense, dataset.text("comment"))
        except ValueError as error:
            raise InputError(f"{error}: give wind_dir a standard_name") from None
    return sense


def _flags(variable: Variable | None) -> FlagTable:
    """Go by the file's words. A mask whose word is new keeps the meaning that KNMI gave it."""
    if variable is None:
        return ASCAT_FLAGS
    masks = np.atleast_1d(variable.attribute("flag_masks", []))
    meanings = variable.text("flag_meanings").lower().split()
    if not meanings or len(masks) != len(meanings) or masks.dtype.kind not in "iuf":
        return ASCAT_FLAGS
    named = {
        flag: int(mask)
        for mask, meaning in zip(masks, meanings, strict=True)
        for start, flag in _MEANINGS.items()
        if meaning.startswith(start)
    }
    as_knmi = all(mask == flag for flag, mask in named.items())
    return ASCAT_FLAGS if as_knmi else named
