"""The namelist's groups for the centre's own model."""

import re
from typing import Annotated, Literal

from msgspec.structs import asdict

from assimprep.background.comparison import WindKind
from assimprep.background.sampling import Axes
from assimprep.config.keys import About, ConflictError, Group, between


class Background(Group, frozen=True):
    """The model's wind, and the check against it."""

    files: Annotated[
        tuple[str, ...],
        About(
            "GRIB or NetCDF files of the model. With none, the product's own model wind is used.",
            is_path=True,
        ),
    ] = ()
    wind_axes: Annotated[
        Axes, About("Overrides a file that is wrong about whether its winds follow the grid.")
    ] = "as_labelled"
    compare: Annotated[WindKind, About("The kind of 10 m model wind to compare with.")] = "real"
    error: Annotated[
        float,
        between(0, 50),
        About("Background error of each wind component, unless `&fields error` is set.", "m/s"),
    ] = 1.2
    nis_levels: Annotated[
        tuple[float, ...],
        between(0, 1e9),
        About("Three rising values of the normalised innovation squared: levels 1, 2 and 3."),
    ] = (8.0, 14.0, 20.0)
    reject_level: Annotated[
        int, between(1, 4), About("The lowest level that rejects a cell. 4 rejects none.")
    ] = 2
    max_departure: Annotated[
        float | None,
        between(0, 100),
        About("Rejects a cell where u or v departs by more than this.", "m/s"),
    ] = None
    reject_opposite: Annotated[
        bool, About("Rejects a cell whose opposite vector is nearer the background.")
    ] = False

    def __post_init__(self) -> None:
        levels = self.nis_levels
        if len(levels) != 3 or not levels[0] < levels[1] < levels[2]:
            raise ConflictError(
                "nis_levels", "it takes three rising numbers (with no decimal comma: write 8.5)"
            )


class Fields(Group, frozen=True):
    """Your own names for the model's fields, where the usual ones do not find them.

    Each is `'name'` or `'name:level'`: a GRIB short name or parameter number, or a NetCDF variable
    or standard name.
    """

    u: Annotated[str | None, About("Eastward or grid-x wind.")] = None
    v: Annotated[str | None, About("Northward or grid-y wind.")] = None
    error: Annotated[
        str | None, About("Background error of each component, such as an ensemble's spread.")
    ] = None
    land: Annotated[str | None, About("Fraction of land.")] = None
    orography: Annotated[str | None, About("Height or geopotential of the surface.")] = None
    sst: Annotated[str | None, About("Sea surface temperature.")] = None
    ice: Annotated[str | None, About("Fraction of sea ice.")] = None
    air_temperature: Annotated[str | None, About("At 2 m.")] = None
    specific_humidity: Annotated[str | None, About("At 2 m. One humidity is enough.")] = None
    dew_point: Annotated[str | None, About("At 2 m.")] = None
    relative_humidity: Annotated[str | None, About("At 2 m.")] = None
    pressure: Annotated[str | None, About("At the surface or at sea level.")] = None
    u_current: Annotated[str | None, About("Eastward or grid-x surface current.")] = None
    v_current: Annotated[str | None, About("Northward or grid-y surface current.")] = None

    def __post_init__(self) -> None:
        for key, name in self.named.items():
            if not re.fullmatch(r"[^:]+(:-?\d+(\.\d*)?)?", name):
                raise ConflictError(key, "write it as 'name' or 'name:level', such as 'u:1000'")
        for u, v in (("u", "v"), ("u_current", "v_current")):
            if len(given := {u, v} & self.named.keys()) == 1:
                raise ConflictError(given.pop(), f"name both {u} and {v}")

    @property
    def named(self) -> dict[str, str]:
        """The names that are given, by quantity."""
        return {key: name for key, name in asdict(self).items() if name is not None}


class Surface(Group, frozen=True):
    """Checks on the model's surface. Each is off until its limit is set."""

    max_land_fraction: Annotated[
        float | None,
        between(0, 1),
        About("The most land within `land_radius`, weighted by distance. KNMI takes 0.02."),
    ] = None
    land_radius: Annotated[float, between(1, 300), About("How far to look for land.", "km")] = 80.0
    min_sst: Annotated[
        float | None, between(250, 310), About("Colder sea is rejected. KNMI takes 273.16.", "K")
    ] = None
    max_ice_fraction: Annotated[float | None, between(0, 1), About("The most sea ice.")] = None
    max_orography: Annotated[
        float | None, between(-500, 9000), About("The greatest height of the surface.", "m")
    ] = None
    if_absent: Annotated[
        Literal["error", "warn"],
        About("When a check's field is absent: stop, or warn and leave that check out."),
    ] = "error"

    @property
    def needs(self) -> dict[str, str]:
        """The quantities that the checks need, each with the key that asks for it."""
        keys = {
            "land": "max_land_fraction",
            "sst": "min_sst",
            "ice": "max_ice_fraction",
            "orography": "max_orography",
        }
        return {quantity: key for quantity, key in keys.items() if getattr(self, key) is not None}
