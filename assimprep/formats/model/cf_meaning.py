"""What a CF variable holds: its level, its members, its statistic and the axes of its wind."""

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from assimprep.arrays import Floats
from assimprep.background.fields import HEIGHT, SURFACE, TIME_MEAN, Member
from assimprep.background.quantities import SPREAD
from assimprep.conventions.units import LENGTH
from assimprep.formats.netcdf import Dataset, Variable

_MEMBER = (
    r"reali[sz]ations?|(perturbation_?)?number|(ens(emble)?_?)?mem(bers?)?(_id)?"
    r"|n?ens(emble)?\d*|sample"
)
_NO_MEMBER = r"time|step|lead|lev|height|tile|^z"
_LONGEST_MEAN = 3 * 3600  # seconds: a mean over less stands for the wind at its time
_STATISTICS = {
    SPREAD: r"spread|standard.deviation|error|\bstd|st\.?dev|uncertainty",
    "percentile": r"percentile|quantile",
    "probability": r"probabilit|threshold",
    "extreme": r"maximum|minimum|\bgust",
    "variance": r"variance",
    "difference": r"anomal|increment|tendency",
}
_CDO_STATISTICS = {SPREAD: "ensstd", "variance": "ensvar", "percentile": "enspctl"}
_CDO_STATISTICS["extreme"] = "ens(min|max|range)"
_CDO_STATISTICS["derived"] = r"(tim(sel)?|run|y?(hour|day|mon|seas)|year)(std|var|pctl)1?[\s,]"
MARS_MEANS = ("em", "wem")
MARS_STATISTICS = {
    kind: statistic
    for statistic, kinds in {
        SPREAD: "es ses wes cs ea ef",
        "probability": "ep fp",
        "percentile": "pd pb cd",
        "difference": "4i icp sv",
        "derived": "efi efic sot taem taes fcmax fcmin fcstdev",
    }.items()
    for kind in kinds.split()
}
"""By ECMWF's types of data."""


class Levels(NamedTuple):
    """A variable's levels, along one dimension or none."""

    dimension: str | None
    values: Floats
    unit: str


def members_of(
    dataset: Dataset, variable: Variable, others: Sequence[str], expected: bool
) -> tuple[str | None, list[Member]]:
    """Return the dimension that the members lie along, if any, and their numbers.

    If an ensemble is ``expected``, it may be a dimension that nothing else accounts for.
    """
    for each in dataset.listed(variable):
        marked = each.goes_by(_MEMBER) or each.text("_CoordinateAxisType") == "Ensemble"
        if marked and len(each.sizes) < 2 and set(each.sizes) <= set(others):
            return next(iter(each.sizes), None), _member_numbers(each)
    along = [name for name in others if re.fullmatch(_MEMBER, name, re.IGNORECASE)]
    if not along and expected and _stated_level(variable):
        told = {name for each in dataset.listed(variable) for name in each.sizes}
        along = [name for name in others if variable.sizes[name] > 1 and name not in told]
        along = [name for name in along if not re.search(_NO_MEMBER, name, re.IGNORECASE)]
    if along:
        return along[0], list(range(variable.sizes[along[0]]))
    words = f"{variable.text('cell_methods')} {variable.text('long_name')}"
    is_mean = re.search(rf"({_MEMBER}):? mean", words, re.IGNORECASE)
    return None, ["mean" if is_mean or variable.text("GRIB_dataType") in MARS_MEANS else None]


def statistic_of(dataset: Dataset, variable: Variable, span: float) -> str:
    """Return words for what a variable is, if it is not the quantity that its name suggests."""
    if variable.text("GRIB_stepType") not in ("", "instant"):
        return TIME_MEAN if variable.text("GRIB_stepType") == "avg" else "extreme"
    words = [variable.text(each) for each in ("long_name", "standard_name", "cell_methods")]
    words += [each.name for each in dataset.listed(variable)]
    words.append(" ".join(variable.name.split("_")))
    for statistic, pattern in _STATISTICS.items():
        if re.search(pattern, " ".join(words), re.IGNORECASE):
            return statistic
    if span > _LONGEST_MEAN and re.search(r"time\w*:( \w+:)* mean", variable.text("cell_methods")):
        return TIME_MEAN
    history = str(dataset.attributes.get("history", ""))
    for statistic, operator in _CDO_STATISTICS.items():  # which change no attribute of a field
        if re.search(rf"\bcdo\b.*\s-?{operator}", history) and not re.search(r"merge\b", history):
            return statistic
    return MARS_STATISTICS.get(variable.text("GRIB_dataType"), "")


def levels_of(dataset: Dataset, variable: Variable, free: Sequence[str]) -> Levels | None:
    """Find the levels along a ``free`` dimension, in words, or else in a scalar coordinate."""
    listed = [each for each in dataset.listed(variable) if each.kind in "iuf"]
    along = [each for each in listed if len(each.sizes) == 1 and set(each.sizes) <= set(free)]
    along = [each for each in along if _is_vertical(each) or each.goes_by(".*(lev|height).*")]
    if along:
        return _of_coordinate(along[0])
    if stated := _stated_level(variable):
        return stated
    scalars = [each for each in listed if not each.sizes and _is_vertical(each)]
    if kind := variable.text("GRIB_typeOfLevel"):
        if kind == SURFACE:
            return Levels(None, np.zeros(1), SURFACE)
        scalars = [each for each in scalars if each.name == kind]
    if len(scalars) != 1 or _is_anothers(dataset, scalars[0], variable):
        return None
    return _of_coordinate(scalars[0])


def is_grid_relative(dataset: Dataset, variable: Variable) -> bool | None:
    """Return whether a wind follows the grid's axes, or give None if the file cannot say."""
    if "GRIB_uvRelativeToGrid" in variable.attributes:
        return bool(int(variable.attributes["GRIB_uvRelativeToGrid"]))
    for name in (variable.text("standard_name"), variable.name):
        if re.match(r"[xy]_|grid_|sea_water_[xy]_", name):
            return True
        if re.search(r"(east|north)ward_|_(from|to)_direction", name):
            return None if _was_grib(dataset, variable) else False
    return None


def _member_numbers(coordinate: Variable) -> list[Member]:
    """Take the number in each label, such as ``mem001``. Without such numbers, count from 0."""
    labels = coordinate.numbers() if coordinate.kind in "iuf" else coordinate.read({})
    digits = [re.search(r"\d+", str(each)) for each in np.ravel(labels)]
    numbers: list[Member] = [int(each[0]) for each in digits if each]
    if len(set(numbers)) == len(digits):
        return numbers
    return list(range(len(digits))) if coordinate.sizes else [None]


def _was_grib(dataset: Dataset, variable: Variable) -> bool:
    """CDO and cfgrib call a wind eastward by its parameter's number, whatever its grid's flag."""
    if any(key.startswith("GRIB_") for key in variable.attributes):
        return True
    history = str(dataset.attributes.get("history", ""))
    by_cdo = {"CDO", "CDI"} & dataset.attributes.keys() or re.search(r"\bcdo\b", history)
    numbered = {"param", "code"} & variable.attributes.keys() or variable.name[0].isdigit()
    return bool(numbered or (by_cdo and re.search("gri?b|-f nc", history, re.IGNORECASE)))


def _is_vertical(coordinate: Variable) -> bool:
    marked = coordinate.text("positive") or coordinate.text("axis") == "Z"
    return bool(marked or re.fullmatch(r"m|met(er|re)s?|h?Pa|millibars?", coordinate.text("units")))


def _of_coordinate(coordinate: Variable) -> Levels:
    units = coordinate.text("units")
    in_metres = LENGTH.usual_conversion(units) == (1, 0)
    height = (
        in_metres and coordinate.text("positive") != "down" and not coordinate.goes_by("depth.*")
    )
    unit = HEIGHT if height else units if "Pa" in units else f"{units} {coordinate.name}".strip()
    return Levels(next(iter(coordinate.sizes), None), coordinate.numbers().ravel(), unit)


def _stated_level(variable: Variable) -> Levels | None:
    """Find a level that the file gives in words only."""
    words = [variable.text(each) for each in ("long_name", "description", "cell_methods")]
    words.append(re.sub(r"^([uv])(\d{2,3})$", r"\1 \2m", variable.name).replace("_", " "))
    pattern = r"(?<![\d.])(\d+)[ -]?(m|met(?:er|re)s?|hpa|mb)\b(?![/ ]s\b)"
    if match := re.search(pattern, "; ".join(words), re.IGNORECASE):
        unit = "hPa" if match[2].lower() in ("hpa", "mb") else HEIGHT
        return Levels(None, np.array([float(match[1])]), unit)
    return None


def _is_anothers(dataset: Dataset, scalar: Variable, variable: Variable) -> bool:
    """Merging gives each variable the scalar coordinates of all: one may have a better claim."""
    fields = [
        x for x in dataset.variables.values() if x.sizes == variable.sizes and x is not variable
    ]
    fields = [each for each in fields if each not in dataset.listed(variable)]
    if any(scalar not in dataset.listed(each) for each in fields):
        return False
    level = _of_coordinate(scalar)
    for each in fields:
        stated = _stated_level(each)
        claims = bool(stated and stated.unit == level.unit and stated.values == level.values)
        is_rival = each.text("standard_name") == variable.text("standard_name") != ""
        if (claims or each.goes_by("[uv]as|sfcwind")) and (
            is_rival or not variable.text("GRIB_typeOfLevel")
        ):
            return True
    return False
