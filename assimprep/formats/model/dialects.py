"""What WRF, MPAS, CDO and cfgrib leave unsaid or get wrong, put in CF's words."""

import re
from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from assimprep.arrays import Array, Floats
from assimprep.background.grids import RectangularGrid, ReducedGrid
from assimprep.formats.model.source import Index, Source, Variable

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
_TABLES = {"128": _ECMWF_CODES} | dict.fromkeys("123", _WMO_CODES)


def is_wrf(source: Source) -> bool:
    """Tell WRF's output, though it may have lost its attributes or had its dimensions renamed."""
    marks = {"MAP_PROJ", "west_east", "XLAT"}
    return not marks.isdisjoint([*source.attributes, *source.variables, *_dimensions(source)])


def in_cf(source: Source) -> Source:
    """Give a source whose variables say what they are. One of another model stays as it is."""
    wrf = is_wrf(source)
    if not wrf and "nCells" not in _dimensions(source):
        return source
    variables = {
        name: _told(each, _WRF if wrf else _MPAS, source)
        for name, each in source.variables.items()
        if name != "CLAT"  # WRF's latitude before the pole is rotated
    }
    lower = {name.lower(): name for name in variables}
    for name in variables.keys() & {"Times", "xtime"}:
        variables["valid_time"] = _valid_time(variables.pop(name))
    start = _parsed(str(source.attributes.get("START_DATE")))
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
            agreed = {"standard_name": own * (each.text("standard_name") in ("", own))}
            read = partial(_once_diagnosed, each, wind)
            variables[each.name] = replace(
                each, attributes={**each.attributes, **agreed}, read=read
            )
    return replace(source, variables=variables)


def wrf_x_axis(
    source: Source, positions: Variable, at: Index, order: tuple[str, ...]
) -> Floats | None:
    """Give the degrees from east anticlockwise to U10, if WRF's own fields say."""
    found = [source.variables.get(name) for name in ("SINALPHA", "COSALPHA")]
    parts = [
        each.numbers({x: at.get(x, 0) for x in each.sizes if x not in order}, order)
        for each in found
        if each and positions.sizes.keys() <= each.sizes.keys()
    ]
    if len(parts) < 2 or not np.allclose(np.hypot(*parts), 1, atol=0.01):  # they may be unset
        return None
    return np.degrees(np.arctan2(*parts))


def _dimensions(source: Source) -> set[str]:
    return {name for each in source.variables.values() for name in each.sizes}


def _told(variable: Variable, standard_names: dict[str, str], source: Source) -> Variable:
    name, attributes = variable.name.lower(), dict(variable.attributes)
    if name in standard_names:
        attributes["standard_name"] = standard_names[name]
    if name in ("t2", "q2"):
        attributes["long_name"] = "at 2 m"
    if name in ("latcell", "loncell"):
        attributes.setdefault("units", "radian")
    start = source.attributes.get("SIMULATION_START_DATE")
    if variable.name == "XTIME" and start and " since " not in variable.text("units"):
        attributes["units"] = f"minutes since {start}"
    return replace(variable, attributes=attributes)


def _valid_time(text: Variable) -> Variable:
    """Read times such as ``2005-08-28_12:00:00``, held as strings or as rows of characters."""
    if text.kind == "M":
        return replace(text, name="valid_time")
    sizes, held = dict(text.sizes), np.ma.getdata(text.read({}))
    if held.dtype == "S1":
        sizes.popitem()
        held = np.ascontiguousarray(held).view(f"S{held.shape[-1]}")[..., 0]
    times = np.array([_parsed(each) for each in held.ravel()], "M8[s]").reshape(held.shape)
    return Variable("valid_time", sizes, {}, "M", lambda _: times)


def _parsed(text: str | bytes) -> np.datetime64:
    plain = text.decode("ascii", "replace") if isinstance(text, bytes) else str(text)
    try:
        return np.datetime64(plain.strip("\0 ")[:19].replace("_", "T").replace(".", ":"), "s")
    except ValueError:  # the static files have the date 0000-00-00
        return np.datetime64("NaT", "s")


def _land_mask(xland: Variable) -> Variable:
    """XLAND is 1 on land and 2 on water."""
    attributes = {**xland.attributes, "standard_name": "land_binary_mask", "units": "1"}
    return replace(xland, attributes=attributes, read=lambda at: 2 - xland.numbers(at))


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
    return _TABLES.get(variable.text("table"), {}).get(int(number[1]), "") if number else ""


def reduced_by_cdo(
    source: Source, variable: Variable, shape: tuple[int, ...]
) -> ReducedGrid | None:
    names = [variable.text(f"CDI_grid_{each}") for each in ("latitudes", "reduced_points")]
    if not source.variables.keys() >= set(names):
        return None
    grid = ReducedGrid(*(source.variables[name].numbers() for name in names))
    return grid if (grid.size,) == shape else None


def check_cdo(grid: RectangularGrid, mapping: Mapping[str, Any]) -> None:
    """CDO gives a southern map the parallels of the north."""
    if "latitudeOfFirstGridPointInDegrees" not in mapping:
        return
    middle, _ = grid.unprojected(np.full(2, grid.x.mean()), grid.y[[0, -1]])
    if middle.mean() * np.mean(mapping.get("standard_parallel", 0)) < 0:
        raise ValueError("CDO has put its map in the wrong hemisphere: give the GRIB file itself")


def check_cfgrib(source: Source, variable: Variable, positions: list[Floats] | None) -> None:
    """cfgrib folds ecCodes's lists into rows, and for some grids those lists are wrong."""
    kind, flag = variable.text("GRIB_gridType"), variable.text
    wrong = "1" in (flag("GRIB_jPointsAreConsecutive"), flag("GRIB_iScansNegatively"))
    if positions:
        wrong |= kind == "lambert" and flag("GRIB_jScansPositively") == "0"
        if kind == "polar_stereographic" and source.attributes.get("GRIB_edition") == 1:
            wrong |= bool(positions[0].mean() < 0)
    if wrong:
        raise ValueError("cfgrib misplaces a grid of this kind: give the GRIB file itself")
