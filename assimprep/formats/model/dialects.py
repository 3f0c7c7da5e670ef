"""What WRF, MPAS, CDO and cfgrib leave unsaid or get wrong, put in CF's words."""

import re
from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from typing import Any, NoReturn

import numpy as np

from assimprep.arrays import Array, Floats
from assimprep.background.grids import RectangularGrid, ReducedGrid
from assimprep.conventions.times import times_of_texts
from assimprep.errors import InputError
from assimprep.formats.netcdf import Dataset, Index, Variable

_BOTH = {
    "q2": "humidity_mixing_ratio",
    "landmask": "land_binary_mask",
    "xice": "sea_ice_area_fraction",
}
_WRF = _BOTH | {
    "t2": "air_temperature",
    "psfc": "surface_air_pressure",
    "tsk": "surface_temperature",
    "seaice": "sea_ice_area_fraction",
    "hgt": "surface_altitude",
    "hgt_m": "surface_altitude",
}
_MPAS = _BOTH | {"skintemp": "surface_temperature", "ter": "surface_altitude"}

_ECMWF_CODES = {165: "10u", 166: "10v", 131: "u", 132: "v", 172: "lsm", 34: "sst", 31: "ci"}
_ECMWF_CODES |= {235: "skt", 167: "2t", 168: "2d", 134: "sp", 151: "msl"}
_WMO_CODES = {33: "u", 34: "v", 81: "lsm", 91: "icec", 11: "t", 51: "q", 52: "r", 2: "prmsl"}
_TABLES = {"128": _ECMWF_CODES} | dict.fromkeys(
    ["1", "2", "3", "253"], _WMO_CODES
)  # 253 is HARMONIE's


def is_wrf(dataset: Dataset) -> bool:
    """Tell WRF's output, though it may have lost its attributes or had its dimensions renamed."""
    marks = {"MAP_PROJ", "west_east", "XLAT"}
    return not marks.isdisjoint([*dataset.attributes, *dataset.variables, *dataset.sizes])


def in_cf(dataset: Dataset) -> Dataset:
    """Return a source whose variables say what they are. One of another model stays as it is."""
    if is_level_3(dataset):
        refuse_level_3(dataset)
    wrf = is_wrf(dataset)
    if not wrf and "nCells" not in dataset.sizes:
        return dataset
    variables = {
        name: _told(each, _WRF if wrf else _MPAS, dataset)
        for name, each in dataset.variables.items()
        if name != "CLAT"  # WRF's latitude before the pole is rotated
    }
    lower = {name.lower(): name for name in variables}
    for name in variables.keys() & {"Times", "xtime"}:
        variables["valid_time"] = _valid_time(variables.pop(name))
    start = times_of_texts(np.array(dataset.text("START_DATE")))
    if wrf and "valid_time" in variables and not np.isnat(start):
        # SIMULATION_START_DATE may stay that of the cold start, through all later cycles.
        clock = Variable("forecast_reference_time", {}, {}, "M", lambda _: np.array(start))
        variables.setdefault(clock.name, clock)
    if "xland" in lower and "landmask" not in lower:
        variables[lower["xland"]] = _land_mask(variables[lower["xland"]])
    if "xice" in lower and "seaice" in lower and wrf:
        del variables[lower["xice"]]
    if "u10" in lower and "v10" in lower:
        wind = variables[lower["u10"]], variables[lower["v10"]]
        for each, axis, way in zip(wind, "xy", ("eastward", "northward"), strict=True):
            own = f"{axis if wrf else way}_wind"
            # A tool that calls WRF's wind eastward may or may not have turned it.
            agreed = own if each.text("standard_name") in ("", own) else ""
            variables[each.name] = each.derived(
                partial(_once_diagnosed, each, wind), standard_name=agreed
            )
    return replace(dataset, variables=variables)


def wrf_x_axis(
    dataset: Dataset, positions: Variable, at: Index, order: tuple[str, ...]
) -> Floats | None:
    """Return the degrees from east anticlockwise to U10, if WRF's own fields say."""
    found = [dataset.variables.get(name) for name in ("SINALPHA", "COSALPHA")]
    parts = [
        each.numbers({x: at.get(x, 0) for x in each.sizes if x not in order}, order)
        for each in found
        if each and positions.sizes.keys() <= each.sizes.keys()
    ]
    if len(parts) < 2 or not np.allclose(np.hypot(*parts), 1, atol=0.01):  # they may be unset
        return None
    return np.degrees(np.arctan2(*parts))


def _told(variable: Variable, standard_names: dict[str, str], dataset: Dataset) -> Variable:
    name, attributes = variable.name.lower(), dict(variable.attributes)
    if name in standard_names:
        attributes["standard_name"] = standard_names[name]
    if name in ("t2", "q2"):
        attributes["long_name"] = "at 2 m"
    if name in ("latcell", "loncell"):
        attributes.setdefault("units", "radian")
    start = dataset.attributes.get("SIMULATION_START_DATE")
    if variable.name == "XTIME" and start and " since " not in variable.text("units"):
        attributes["units"] = f"minutes since {start}"
    return replace(variable, attributes=attributes)


def _valid_time(text: Variable) -> Variable:
    """Read times such as ``2005-08-28_12:00:00``, held as strings or as rows of characters."""
    times = text.times()
    sizes = dict(zip(text.sizes, times.shape, strict=False))
    return Variable("valid_time", sizes, {}, "M", lambda _: times)


def _land_mask(xland: Variable) -> Variable:
    """XLAND is 1 on land and 2 on water."""
    return xland.derived(
        lambda at: 2 - xland.numbers(at), standard_name="land_binary_mask", units="1"
    )


def _once_diagnosed(component: Variable, wind: tuple[Variable, Variable], at: Index) -> Array:
    """Before the first time step, both models may write a 10 m wind of nothing but zeros."""
    values: Floats = component.numbers(at)
    whole = {name: index for name, index in at.items() if not isinstance(index, slice)}
    if values.any() or any(each.numbers(whole).any() for each in wind):
        return values
    return np.full(values.shape, np.nan)


def name_lost_by_cdo(variable: Variable) -> str:
    """CDO calls a field of GRIB 1 by its number, as ``var165``, and notes its table."""
    number = re.fullmatch(r"var(\d+)(_\d+)?", variable.name)
    return name_in_table(int(number[1]), variable.text("table")) if number else ""


def name_in_table(number: int, table: str) -> str:
    """Return the usual name of a parameter of GRIB 1, if it is one that we use."""
    return _TABLES.get(table, {}).get(number, "")


def is_level_3(dataset: Dataset) -> bool:
    """Tell a daily grid of a scatterometer's winds, which looks like a model's fields."""
    axes = (dataset.variables.get(name) for name in ("lat", "latitude"))
    source = re.fullmatch(
        r"(?i)[\w -]* (\w?scat\w*|rapidscat|seawinds|ami)", dataset.text("source")
    )
    is_grid = any(each and len(each.sizes) == 1 and "time" not in each.sizes for each in axes)
    return is_grid and bool(source or "measurement_time" in dataset.variables)


def refuse_level_3(dataset: Dataset) -> NoReturn:
    """Say what such a grid is."""
    raise InputError(
        "it is a level-3 grid of a satellite's winds, which is no model's background and has lost "
        "its swath. Give the level-2 product as the input"
    )


def reduced_by_cdo(
    dataset: Dataset, variable: Variable, shape: tuple[int, ...]
) -> ReducedGrid | None:
    names = [variable.text(f"CDI_grid_{each}") for each in ("latitudes", "reduced_points")]
    if not dataset.variables.keys() >= set(names):
        return None
    grid = ReducedGrid(*(dataset.variables[name].numbers() for name in names))
    return grid if (grid.size,) == shape else None


def check_cdo(grid: RectangularGrid, mapping: Mapping[str, Any]) -> None:
    """CDO gives a southern map the parallels of the north."""
    if "latitudeOfFirstGridPointInDegrees" not in mapping:
        return
    middle, _ = grid.unprojected(np.full(2, grid.x.mean()), grid.y[[0, -1]])
    if middle.mean() * np.mean(mapping.get("standard_parallel", 0)) < 0:
        raise ValueError("CDO has put its map in the wrong hemisphere: give the GRIB file itself")


def check_cfgrib(dataset: Dataset, variable: Variable, positions: list[Floats] | None) -> None:
    """cfgrib folds ecCodes's lists into rows, and for some grids those lists are wrong."""
    kind, flag = variable.text("GRIB_gridType"), variable.text
    wrong = "1" in (flag("GRIB_jPointsAreConsecutive"), flag("GRIB_iScansNegatively"))
    if positions:
        wrong |= kind == "lambert" and flag("GRIB_jScansPositively") == "0"
        if kind == "polar_stereographic" and dataset.attributes.get("GRIB_edition") == 1:
            wrong |= bool(positions[0].mean() < 0)
    if wrong:
        raise ValueError("cfgrib misplaces a grid of this kind: give the GRIB file itself")
