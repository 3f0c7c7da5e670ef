"""Units as files spell them, and how each leads to the one that is used inside."""

import math
import re
from collections.abc import Mapping
from typing import NamedTuple

from assimprep.arrays import Floats
from assimprep.errors import InputError

Conversion = tuple[float, float]
"""A factor, and then an offset."""

_UNSTATED = "", "n/a", "na", "null", "none"

FREEZING = 273.15
_STANDARD_GRAVITY = 9.80665
_DEGREES = r"(°|(decimal|angular|arc)?deg(rees?)?\.?)"
_RADIANS = {r"rad(ians?)?": (math.degrees(1), 0.0)}
_METRE = r"m|met(er|re)s?"
_NUMBER = r"1|-|~|none|unitless|dimensionless"


class Units(NamedTuple):
    """One kind of unit."""

    inside: Mapping[str, float]
    """What UDUNITS is asked to convert to, each with a further factor."""
    usual: Mapping[str, Conversion]
    """Patterns that come first: UDUNITS reads ``ms-1`` as per millisecond and ``C`` as coulomb."""

    def usual_conversion(self, spelling: str) -> Conversion | None:
        """Look among the usual spellings alone, which is quick."""
        plain = re.sub(r"[\s*^_{}]", "", spelling.lower().replace("⁻¹", "-1").replace("−", "-"))
        return next((to for each, to in self.usual.items() if re.fullmatch(each, plain)), None)

    def conversion(self, spelling: str) -> Conversion | None:
        """Return the factor and offset, if this is a unit of this kind. None at all means SI.

        >>> [round(each, 3) for each in TEMPERATURE.conversion("degF")]
        [0.556, 255.372]
        """
        if spelling.strip().lower() in _UNSTATED:
            return 1, 0
        return self.usual_conversion(spelling) or self._by_udunits(spelling)

    def converted(self, values: Floats, spelling: str) -> Floats | None:
        """Return values in the unit that is used inside; None if theirs is not of this kind."""
        if (conversion := self.conversion(spelling)) is None:
            return None
        return values if conversion == (1, 0) else values * conversion[0] + conversion[1]

    def _by_udunits(self, spelling: str) -> Conversion | None:
        if not self.inside:
            return None
        try:
            import cf_units
        except ImportError as error:
            raise InputError(
                f"the unit '{spelling}' needs UDUNITS: pip install cf-units"
            ) from error
        try:
            with cf_units.suppress_errors():
                given = cf_units.Unit(re.sub("[{}]", "", spelling))
                for name, factor in self.inside.items():
                    # UDUNITS would also convert a unit to its reciprocal.
                    if given.is_convertible(name) and (given / name).is_dimensionless():
                        zero, one = (given.convert(each, name) * factor for each in (0.0, 1.0))
                        return one - zero, zero
        except ValueError:
            pass
        return None


SPEED = Units(
    {"m s-1": 1},
    {
        rf"({_METRE})((/|p|per)s(ec(ond)?)?|[.·]?s(ec(ond)?)?-1)|ms": (1, 0),
        r"cm/s(ec)?|cms-1": (0.01, 0),
        r"k(no)?ts?|kn": (1852 / 3600, 0),
        r"km/?hr?|kmh-1|kph|kilomet(er|re)sperhour": (1 / 3.6, 0),
        r"mph|milesperhour": (0.44704, 0),
    },
)
TEMPERATURE = Units(
    {"K": 1},
    {
        r"(deg(rees?)?)?k(elvin)?": (1, 0),
        r"(deg(rees?)?|°)?c(elsius)?": (1, FREEZING),
        r"(deg(rees?)?|°)?f(ahrenheit)?": (1 / 1.8, FREEZING - 32 / 1.8),
    },
)
FRACTION = Units(
    {"1": 1}, {rf"{_NUMBER}|\(?0[-/]1\)?|fraction|proportion": (1, 0), r"%|percent": (0.01, 0)}
)
HUMIDITY = Units({"1": 1}, {rf"{_NUMBER}|kg/kg|kgkg-1": (1, 0), r"g/kg|gkg-1": (0.001, 0)})
PRESSURE = Units({"Pa": 1}, {r"pa": (1, 0), r"hpa|mb(ar)?|millibars?": (100, 0)})
LENGTH = Units({"m": 1}, {_METRE: (1, 0), r"km|kilomet(er|re)s?": (1000, 0)})
ELEVATION = Units(
    {"m": 1, "m2 s-2": 1 / _STANDARD_GRAVITY},
    {rf"gpm|{_METRE}": (1, 0), r"m2s-2|m2/s2": (1 / _STANDARD_GRAVITY, 0)},
)
# UDUNITS takes degrees west, or any pure number, for an angle. So it is not asked about those.
ANGLE = Units({}, {rf"{_DEGREES}(t(rue)?|n(orth)?|e(ast)?)?|1": (1, 0)} | _RADIANS)
LATITUDE = Units({}, {rf"({_DEGREES}|dd)?(n(orth)?)?": (1, 0)} | _RADIANS)
LONGITUDE = Units({}, {rf"({_DEGREES}|dd)?(e(ast)?)?": (1, 0)} | _RADIANS)
DIRECTION = Units(
    {},
    {
        rf"({_DEGREES}|dd|1)?\W*((0-)?360)?(t|true|n)?(north)?\W*(blow(s|ing)|going|coming|clockwise)?"
        r"-?(from(true)?(north)?|to|towards?|(meteorological|oceanographic)(convention)?)?\W*": (
            1,
            0,
        )
    }
    | _RADIANS,
)
DURATION = Units(
    {"s": 1},
    {
        r"s|sec(ond)?s?": (1, 0),
        r"min(ute)?s?": (60, 0),
        r"h|hrs?|hours?": (3600, 0),
        r"d|days?": (86400, 0),
    },
)


def speed_units_in(text: str) -> dict[str, Conversion]:
    """Return the units of speed that some words mention, each with its conversion.

    >>> list(speed_units_in("Speeds in m s-1 (1 knot is 0.514)"))
    ['knot', 'm s-1']
    """
    words = re.findall(r" ?(?:[\w^*]+(?:-?\d|⁻¹)?|[^\w ])", text.lower())
    phrases = ("".join(words[at : at + n]).strip() for n in (1, 2, 3) for at in range(len(words)))
    found = {each: SPEED.usual_conversion(each) for each in phrases if each != "ms"}
    return {phrase: conversion for phrase, conversion in found.items() if conversion}
