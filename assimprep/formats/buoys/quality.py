"""Which quality codes mean that a value is good."""

import re
from collections.abc import Collection

import numpy as np

from assimprep.arrays import Booleans, Floats
from assimprep.formats.buoys.reports import MEASURANDS, variable_named
from assimprep.formats.tables import plain

PMEL_GOOD = 1, 2, 3
OCEANSITES_GOOD = (1,)
OCEANSITES_BAD = 3, 4, 9
"""A time or a place may also be nominal or interpolated, so only these speak against it."""
USUALLY_GOOD = 1, 2
"""Where a file does not say whose codes it has: good, or not suspect, in all the common ones."""
UNCLEAR = "may be a good code or a bad one: list the good ones, as in --good-quality 0,1"

WHOLE_REPORT = "report"
PMEL_CODES = {
    "qws5401": "speed",
    "qwd5410": "direction",
    "qwu5422": "u",
    "qwv5423": "v",
    "qat5021": "air_temperature",
    "qt5025": "sea_temperature",
    "qrh5910": "relative_humidity",
    "qbp5915": "pressure",
}
GOOD_WORD = re.compile(r"(quality_)?good(_data)?|pass(ed)?|ok|valid", re.IGNORECASE)

_QUALITY = r"(data)?(q[cf]|qartod|quality|qual|flags?)(agg|rollup|control|flags?|codes?|index)*|q"


def judged_by(title: str) -> str | None:
    """Return the variable that a column of quality codes is about, or ``WHOLE_REPORT``.

    >>> [judged_by(title) for title in ("WSPD_QC", "QWD_5410", "Quality flag", "wave_qc")]
    ['speed', 'direction', 'report', None]
    """
    name = plain(title)
    if name in PMEL_CODES:
        return PMEL_CODES[name]
    match = re.fullmatch(f"(?P<of>.*?)({_QUALITY})", name) or re.fullmatch(
        f"({_QUALITY})(?P<of>.*)", name
    )
    if not match or name == "q":  # which is also the specific humidity
        return None
    if match["of"] in ("", "wind"):
        return WHOLE_REPORT
    of = "latitude" if match["of"] in ("position", "time") else variable_named(match["of"])
    return of if of in MEASURANDS else None


def is_for(title: str, variable: str) -> bool:
    """Return whether a name is that of a variable's quality codes, as WSPD_QC or qc_wspd is."""
    of = re.escape(plain(variable))
    return bool(re.fullmatch(f"{of}({_QUALITY})|({_QUALITY}){of}", plain(title)))


def zero_is_unclear(codes: Floats) -> bool:
    """Some call 0 good, and others missing or unchecked. Only where it is rare is it not good."""
    zeros = np.sum(codes == 0)
    return bool((codes > 0).any() and zeros >= max(np.isin(codes, USUALLY_GOOD).sum(), 1))


def unusual(codes: Floats) -> Booleans:
    """Return a mask of the bad ones among codes that nothing explains.

    Zeros alone reject nothing.
    """
    return not_among(codes, USUALLY_GOOD) & (codes > 0).any()


def not_among(codes: Floats, good: Collection[float]) -> Booleans:
    """Return a mask of the codes that are not good ones.

    An absent code says nothing against a value.
    """
    return ~np.isin(codes, list(good)) & ~np.isnan(codes)
