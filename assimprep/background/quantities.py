"""The model quantities that assimprep uses, and the names and units that they come in."""

import re
from collections.abc import Mapping
from typing import Literal, NamedTuple

from assimprep.background.surface_layer import FREEZING

Pace = Literal["weather", "daily", "fixed"]
Units = Mapping[str, tuple[float, float]]
"""A pattern for each spelling of a unit, with the factor and the offset that lead to SI."""

_SPEED: Units = {
    r"(m|met(er|re)s?)(/|per)s(ec(ond)?)?|m\.?s(ec)?-1": (1, 0),
    r"cm/s|cms-1": (0.01, 0),
    r"k(no)?ts?|kn": (1852 / 3600, 0),
    r"km/hr?|kmh-1": (1 / 3.6, 0),
}
_TEMPERATURE: Units = {
    r"(deg(rees?)?)?k(elvin)?": (1, 0),
    r"(deg(rees?)?|°)?c(elsius)?": (1, FREEZING),
}
_FRACTION: Units = {r"1|\(?0-1\)?|fraction|proportion|-|~": (1, 0), r"%|percent": (0.01, 0)}
_HUMIDITY: Units = {r"1|kg/kg|kgkg-1": (1, 0), r"g/kg|gkg-1": (0.001, 0)}
_PRESSURE: Units = {r"pa": (1, 0), r"hpa|mb(ar)?|millibars?": (100, 0)}
_HEIGHT: Units = {r"gpm|m|met(er|re)s?": (1, 0), r"m2s-2|m2/s2": (1 / 9.80665, 0)}


class Quantity(NamedTuple):
    """Something to find among a model's fields."""

    description: str
    names: tuple[str, ...]
    """Choices, best first. Each lists equivalent names, as ``name`` or ``name:height``."""
    units: Units
    least: float
    most: float
    pace: Pace = "weather"
    sea_only: bool = False
    """Such a field may be missing on land, and is then taken from the sea points alone."""

    def conversion(self, units: str) -> tuple[float, float] | None:
        """Give the factor and offset to SI, if the units are known. None stated means SI."""
        plain = re.sub(r"[\s*^_{}]", "", units.lower())
        if not plain:
            return 1, 0
        return next(
            (to_si for each, to_si in self.units.items() if re.fullmatch(each, plain)), None
        )


def _wind(c: str, axis: str, way: str) -> Quantity:
    names = (
        f"10{c} {c}10 {c}10m {c}_10m {c}as {axis}_wind_10m {way}_wind_10m {c}grd_10maboveground "
        f"{c}grd10m {c}:10 {axis}_wind:10 {way}_wind:10 grid_{way}_wind:10 "
        f"{c}-component_of_wind_height_above_ground:10"
    )
    return Quantity(f"10 m {c} wind", (names,), _SPEED, -150, 150)


def _current(c: str, axis: str, way: str) -> Quantity:
    names = f"oc{c} sv{way[0]} {c}o {c}o{way[0]} {c}curr surface_{way}_sea_water_velocity"
    names += f" {axis}_sea_water_velocity {way}_sea_water_velocity"
    return Quantity(f"{c} current", (names,), _SPEED, -10, 10, "daily", sea_only=True)


QUANTITIES = {
    "u": _wind("u", "x", "eastward"),
    "v": _wind("v", "y", "northward"),
    "error": Quantity("background error", (), _SPEED, 0, 50),
    "land": Quantity(
        "land-sea mask",
        ("lsm land_binary_mask land_area_fraction",),
        _FRACTION,
        -0.01,
        1.01,
        "fixed",
    ),
    "orography": Quantity(
        "orography",
        ("orog surface_altitude", "z:0 surface_geopotential", "altitude"),
        _HEIGHT,
        -500,
        9000,
        "fixed",
    ),
    "sst": Quantity(
        "sea surface temperature",
        ("sst sea_surface_temperature analysed_sst", "skt surface_temperature t:0"),
        _TEMPERATURE,
        170,
        360,
        "daily",
        sea_only=True,
    ),
    "ice": Quantity(
        "sea ice", ("ci icec siconc sea_ice_area_fraction",), _FRACTION, -0.01, 1.01, "daily", True
    ),
    "air_temperature": Quantity(
        "2 m temperature",
        ("2t t2m tas air_temperature_2m t:2 air_temperature:2",),
        _TEMPERATURE,
        170,
        360,
    ),
    "specific_humidity": Quantity(
        "2 m specific humidity",
        ("2sh sh2 huss specific_humidity_2m q:2 specific_humidity:2",),
        _HUMIDITY,
        -0.001,
        0.06,
    ),
    "dew_point": Quantity(
        "2 m dew point", ("2d d2m td:2 dpt:2 dew_point_temperature:2",), _TEMPERATURE, 150, 330
    ),
    "relative_humidity": Quantity(
        "2 m relative humidity",
        ("2r hurs relative_humidity_2m r:2 relative_humidity:2",),
        _FRACTION,
        0,
        1.5,
    ),
    "pressure": Quantity(
        "surface pressure",
        (
            "sp surface_air_pressure",
            "msl prmsl air_pressure_at_mean_sea_level air_pressure_at_sea_level",
            "pres:0",
        ),
        _PRESSURE,
        30_000,
        115_000,
    ),
    "u_current": _current("u", "x", "eastward"),
    "v_current": _current("v", "y", "northward"),
}
