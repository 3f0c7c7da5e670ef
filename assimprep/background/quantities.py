"""The model quantities that assimprep uses, and the names and units that they come in."""

from typing import Literal, NamedTuple

from assimprep.conventions.units import (
    DIRECTION,
    ELEVATION,
    FRACTION,
    HUMIDITY,
    PRESSURE,
    SPEED,
    TEMPERATURE,
    Units,
)

Timescale = Literal["weather", "daily", "fixed"]

SPREAD = "spread"
"""The ``statistic`` of an ensemble's standard deviation, or another estimate of the error."""


class Quantity(NamedTuple):
    """Something to find among a model's fields."""

    description: str
    names: tuple[str, ...]
    """Choices, best first. Each lists equivalent names, as ``name`` or ``name:height``."""
    units: Units
    least: float
    most: float
    timescale: Timescale = "weather"
    sea_only: bool = False
    """Such a field may be missing on land, and is then taken from the sea points alone."""
    statistic: str = ""


def _wind(c: str, axis: str, way: str) -> Quantity:
    at_10_m = (
        f"10{c} {c}10 {c}10m {c}_10m {c}as {axis}_wind_10m {way}_wind_10m {c}grd_10maboveground "
        f"{c}grd10m {c}:10 {axis}_wind:10 {way}_wind:10 grid_{way}_wind:10 {c}wnd:10 "
        f"{c}-component_of_wind_height_above_ground:10 10m_{c}_component_of_wind wind_{c}_10m "
        f"10_metre_{c}_wind_component_surface var_10{c}"
    )
    of_wave_models = f"{c}:surface {c}grd_surface {c}-component_of_wind_surface"
    return Quantity(f"10 m {c} wind", (at_10_m, of_wave_models), SPEED, -150, 150)


def _polar(word: str, at_10_m: str, short: str, units: Units, least: int, most: int) -> Quantity:
    at_10_m += f" {short}:10 wind_{word}:10 wind_{word}_10m 10m_wind_{word}"
    return Quantity(f"10 m wind {word}", (at_10_m, f"{short}:surface"), units, least, most)


def _current(c: str, axis: str, way: str) -> Quantity:
    names = f"oc{c} sv{way[0]} {c}o {c}o{way[0]} {c}curr surface_{way}_sea_water_velocity"
    names += f" {axis}_sea_water_velocity {way}_sea_water_velocity"
    return Quantity(f"{c} current", (names,), SPEED, -10, 10, "daily", sea_only=True)


QUANTITIES = {
    "u": _wind("u", "x", "eastward"),
    "v": _wind("v", "y", "northward"),
    "speed": _polar(
        "speed",
        "10si si10 sfcwind sp_10m wind_10maboveground wind_speed_height_above_ground:10",
        "ws",
        SPEED,
        0,
        150,
    ),
    "direction": _polar(
        "direction",
        "10wdir wdir10 dd_10m wdir_10maboveground wind_from_direction:10 wind_to_direction:10 "
        "wind_from_direction_10m wind_to_direction_10m "
        "wind_direction_from_which_blowing_height_above_ground:10",
        "wdir",
        DIRECTION,
        -180,
        361,
    ),
    "error": Quantity("background error", (), SPEED, 0, 50, statistic=SPREAD),
    "land": Quantity(
        "land-sea mask",
        (
            "lsm land_binary_mask land_area_fraction",
            "land_sea_mask fr_land land land_surface land_cover_0__sea_1__land_surface",
        ),
        FRACTION,
        -0.01,
        1.01,
        "fixed",
    ),
    "orography": Quantity(
        "orography",
        (
            "orog surface_altitude",
            "z:0 surface_geopotential",
            "altitude",
            "geopotential_at_surface geopotential_height_surface hgt_surface hgtsfc hsurf",
        ),
        ELEVATION,
        -500,
        9000,
        "fixed",
    ),
    "sst": Quantity(
        "sea surface temperature",
        (
            "sst sea_surface_temperature analysed_sst",
            "skt surface_temperature t:0",
            "skin_temperature temperature_surface tmp_surface tmpsfc t_g",
        ),
        TEMPERATURE,
        170,
        360,
        "daily",
        sea_only=True,
    ),
    "ice": Quantity(
        "sea ice",
        (
            "ci icec siconc sea_ice_area_fraction",
            "sea_ice_cover ice_cover_surface icec_surface fr_seaice",
        ),
        FRACTION,
        -0.01,
        1.01,
        "daily",
        True,
    ),
    "air_temperature": Quantity(
        "2 m temperature",
        (
            "2t t2m tas air_temperature_2m t:2 air_temperature:2",
            "2m_temperature temperature_height_above_ground:2 tmp_2maboveground tmp2m t_2m",
        ),
        TEMPERATURE,
        170,
        360,
    ),
    "specific_humidity": Quantity(
        "2 m specific humidity",
        (
            "2sh sh2 huss specific_humidity_2m q:2 specific_humidity:2",
            "specific_humidity_height_above_ground:2 spfh_2maboveground spfh2m qv_2m",
        ),
        HUMIDITY,
        -0.001,
        0.06,
    ),
    "mixing_ratio": Quantity(
        "2 m mixing ratio", ("humidity_mixing_ratio:2",), HUMIDITY, -0.001, 0.06
    ),
    "dew_point": Quantity(
        "2 m dew point",
        (
            "2d d2m td:2 dpt:2 dew_point_temperature:2",
            "2m_dewpoint_temperature dewpoint_temperature_height_above_ground:2 td_2m",
        ),
        TEMPERATURE,
        150,
        330,
    ),
    "relative_humidity": Quantity(
        "2 m relative humidity",
        (
            "2r hurs relative_humidity_2m r:2 relative_humidity:2",
            "relative_humidity_height_above_ground:2 rh_2maboveground relhum_2m",
        ),
        FRACTION,
        0,
        1.5,
    ),
    "pressure": Quantity(
        "surface pressure",
        (
            "sp surface_air_pressure",
            "msl prmsl air_pressure_at_mean_sea_level air_pressure_at_sea_level",
            "pres:0",
            "surface_pressure pressure_surface pres_surface pressfc pres_sfc",
            "mean_sea_level_pressure pressure_reduced_to_msl_msl prmsl_meansealevel pres_msl",
        ),
        PRESSURE,
        30_000,
        115_000,
    ),
    "u_current": _current("u", "x", "eastward"),
    "v_current": _current("v", "y", "northward"),
}
QUANTITIES |= {
    f"{c}_spread": QUANTITIES[c]._replace(
        description=f"spread of the 10 m {c} wind", least=0, most=50, statistic=SPREAD
    )
    for c in "uv"
}
