"""Read the keys of a GRIB message. One that a message lacks is an error or None, never a guess."""

from typing import Any

import eccodes
import numpy as np

from assimprep.background.fields import Member
from assimprep.background.quantities import SPREAD
from assimprep.formats.model.cf_meaning import MARS_MEANS, MARS_STATISTICS

_ALONG_GRID = 8  # flag table 3.3, and table 7 of edition 1
_MEANS = (0, 1, 6)  # code table 4.7
_SPREADS = (2, 4)
_PROCESSES = {5: "probability", 6: SPREAD, 7: SPREAD, 9: "climate"}  # code table 4.3
_PROCESSES |= dict.fromkeys([18, 20, 21], "difference")
_TEMPLATE_KEYS = {
    "percentileValue": "percentile",
    "quantileValue": "percentile",
    "probabilityType": "probability",
}
_NCEP_PRODUCTS = {11: SPREAD, 12: "derived"}  # of edition 1; 12 is a normalised spread
_ERROR_TEMPLATE, _AREA_TEMPLATE, _AVERAGE = 7, 15, 0  # code tables 4.0 and 4.10
_SECONDS = 13  # code table 4.4
_VERIFYING_TIME = 2  # code table 1.2


def whole(handle: Any, key: str) -> int:
    """Return a whole number that the message must have."""
    if (value := optional(handle, key)) is None:
        raise ValueError(f"it has no {key}")
    return value


def real(handle: Any, key: str) -> float:
    """Return a number that the message must have."""
    if eccodes.codes_is_defined(handle, key):
        value = eccodes.codes_get_double(handle, key)
        if value not in (eccodes.CODES_MISSING_DOUBLE, eccodes.CODES_MISSING_LONG):
            return value
    raise ValueError(f"it has no {key}")


def optional(handle: Any, key: str) -> int | None:
    """Return a whole number that only some templates have."""
    if not eccodes.codes_is_defined(handle, key):
        return None
    value = eccodes.codes_get_long(handle, key)
    return None if value == eccodes.CODES_MISSING_LONG else value


def text(handle: Any, key: str) -> str:
    """Return text, which is empty if the template has no such key."""
    return eccodes.codes_get_string(handle, key) if eccodes.codes_is_defined(handle, key) else ""


def is_grid_relative(handle: Any) -> bool | None:
    """Read the flag itself: ecCodes's ``uvRelativeToGrid`` is not in every template."""
    if text(handle, "gridType") == "unstructured_grid":
        return False
    flags = optional(handle, "resolutionAndComponentFlags")
    return None if flags is None else bool(flags & _ALONG_GRID)


def member(handle: Any) -> Member:
    """Return the ensemble member's number, if it is one."""
    if optional(handle, "derivedForecast") in _MEANS or text(handle, "marsType") in MARS_MEANS:
        return "mean"
    return optional(handle, "perturbationNumber")


def may_be_control(handle: Any) -> bool:
    """From cycle 50r1 of the IFS, the ensemble's control is the operational forecast."""
    return text(handle, "centre") == "ecmf" and text(handle, "marsStream") in ("oper", "scda")


def statistic(handle: Any) -> str:
    """Return words for what a field is, if it is not its parameter at one instant."""
    if (kind := text(handle, "stepType")) != "instant":
        return kind or "unknown"
    if (derived := optional(handle, "derivedForecast")) not in (None, *_MEANS):
        return SPREAD if derived in _SPREADS else "derived"
    for key, name in _TEMPLATE_KEYS.items():
        if eccodes.codes_is_defined(handle, key):
            return name
    template = optional(handle, "productDefinitionTemplateNumber")
    if template == _ERROR_TEMPLATE:
        return SPREAD
    if template == _AREA_TEMPLATE and optional(handle, "statisticalProcess") != _AVERAGE:
        return "derived"
    return (
        _NCEP_PRODUCTS.get(optional(handle, "productIdentifier") or 0)
        or _PROCESSES.get(optional(handle, "typeOfGeneratingProcess") or 0)
        or MARS_STATISTICS.get(text(handle, "marsType"), "")
    )


def times(handle: Any) -> tuple[np.datetime64 | None, np.datetime64 | None]:
    """Return when a field is valid, and when its forecast started."""
    reference = _time(handle, "data")
    if optional(handle, "significanceOfReferenceTime") == _VERIFYING_TIME:
        return reference, None
    valid = _time(handle, "validity")
    if whole(handle, "edition") > 1 and reference is not None and valid is not None:
        reference += optional(handle, "second") or 0  # ecCodes' times stop at minutes
        in_seconds = optional(handle, "indicatorOfUnitOfTimeRange") == _SECONDS
        if in_seconds and text(handle, "stepType") == "instant":
            return reference + whole(handle, "forecastTime"), reference
        valid += optional(handle, "second") or 0
    return valid, reference


def _time(handle: Any, which: str) -> np.datetime64 | None:
    try:
        date = f"{whole(handle, f'{which}Date'):08}"
        hour, minute = divmod(whole(handle, f"{which}Time"), 100)
        return np.datetime64(f"{date[:4]}-{date[4:6]}-{date[6:]}T{hour:02}:{minute:02}", "s")
    except ValueError:  # a climatology
        return None
