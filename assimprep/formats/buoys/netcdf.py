"""Buoys in NetCDF: CF time series, among them NDBC's and Copernicus's, and PMEL's own form."""

import re
from collections.abc import Collection
from contextlib import suppress

import numpy as np

from assimprep.arrays import Array, Booleans, Floats
from assimprep.conventions.directions import Sense, sense_of
from assimprep.errors import InputError
from assimprep.formats.buoys import pmel, quality
from assimprep.formats.buoys.reports import (
    WEATHER,
    WINDS,
    BuoyOptions,
    Measured,
    in_si,
    variable_named,
)
from assimprep.formats.buoys.series import TimeSeries
from assimprep.formats.netcdf import Dataset, Variable
from assimprep.formats.tables import plain

_NO_MEAN = re.compile(r"gust|max|min(imum)?\b|std|deviation")
_NAMES_OF_CURRENTS_TOO = "u", "v", "speed", "dir", "direction", "spd"
_STATION_ATTRIBUTES = "platform_code", "station", "station_id", "site_code", "wmo_platform_code"
_DEEPEST_SURFACE = 10.0  # m

_SOME_ARE_BAD = re.compile(r"bad|fail|suspect|spike|invalid|out_of|question", re.IGNORECASE)


def read(dataset: Dataset, given: BuoyOptions) -> Measured:
    """Read the series. Of several anemometers, each report takes the one nearest to 10 m."""
    variables = {name: x for name in (*WINDS, *WEATHER) if (x := _find(dataset, name)) is not None}
    pairs = [pair for pair in (WINDS[:2], WINDS[2:]) if variables.keys() >= set(pair)]
    if not pairs:
        raise InputError(
            "it has no eastward_wind and northward_wind, nor wind_speed and wind_from_direction; "
            f"its variables: {', '.join(dataset.variables)}"
        )
    winds = {name: variables[name] for pair in pairs for name in pair}
    first = winds[pairs[0][0]]
    series = TimeSeries(dataset, first)
    found = Measured(series.times(), {}, station=_station(dataset, series))
    _add_winds(found, dataset, series, winds, given)
    if "direction" in winds:
        found.directions = _directions(winds["direction"], given)
    if pmel.NAMES.match(first.name):
        found.notes += pmel.notes_on_means(found.time)
    for name in ("latitude", "longitude"):
        if (variable := getattr(series, name)) is not None:
            found.values[name] = _values(series, name, variable)[:, 0]
        elif len(ends := {dataset.text(f"geospatial_{name[:3]}_{x}") for x in ("min", "max")}) == 1:
            with suppress(ValueError):
                found.values[name] = np.full(series.count, float(*ends))
    for name in ("TIME_QC", "POSITION_QC"):
        if name in dataset.variables:
            found.doubtful |= np.isin(
                series.numbers(dataset.variables[name])[:, 0], quality.OCEANSITES_BAD
            )
    for name in (name for name in WEATHER if name in variables and series.fits(variables[name])):
        try:
            found.values[name] = _weather(dataset, series, name, variables[name])
        except InputError as error:
            found.notes.append(f"{error}, so it is not used")
    return found


def _find(dataset: Dataset, name: str) -> Variable | None:
    """Go by the standard name. Where there is none, or it is not CF's, go by the name."""
    ranked: dict[int, list[Variable]] = {}
    for each in dataset.variables.values():
        standard = each.text("standard_name")
        by_standard, by_name = (variable_named(x) == name for x in (standard, each.name))
        about = f"{standard} {each.text('long_name')}".lower()
        if plain(each.name) in _NAMES_OF_CURRENTS_TOO and "wind" not in about:
            by_name = False
        if not by_standard and (variable_named(standard) or "sea_water" in standard):
            by_name = False
        statistic = _NO_MEAN.search(f"{each.name} {each.text('cell_methods')}".lower())
        if by_name or (by_standard and not statistic):
            ranked.setdefault(2 * by_name + by_standard, []).append(each)
    best = ranked[max(ranked)] if ranked else []
    if len(best) > 1 and name in WINDS:
        names = " and ".join(each.name for each in best)
        raise InputError(f"both {names} give the wind's {name}: keep one of them in the file")
    return next(iter(best), None)


def _add_winds(
    found: Measured,
    dataset: Dataset,
    series: TimeSeries,
    winds: dict[str, Variable],
    given: BuoyOptions,
) -> None:
    values = {name: _values(series, name, each) for name, each in winds.items()}
    if len({each.shape for each in values.values()}) > 1:
        raise InputError(f"{' and '.join(x.name for x in winds.values())} differ in their levels")
    first = next(iter(winds))
    doubtful = np.zeros(values[first].shape, bool)
    for name, variable in winds.items():
        against = doubtful_values(dataset, series, name, variable, given.good_quality)
        doubtful |= against & ~np.isnan(values[name])
    stated = (series.heights(each) for each in winds.values())
    heights = np.broadcast_to(np.fmax.reduce(np.broadcast_arrays(*stated)), doubtful.shape)
    lacking = np.isnan([*values.values()])
    absent, partial = lacking.all(axis=0), (lacking[::2] | lacking[1::2]).all(axis=0)
    if (~absent).sum(axis=1).max(initial=0) > 1 and np.isnan(heights).all():
        raise InputError(f"{winds[first].name} has several values at one time, and no heights")
    distance = np.nan_to_num(np.abs(heights - 10), nan=1e3)
    level = np.argmin(distance + 1e4 * doubtful + 1e5 * partial + 1e6 * absent, 1)
    rows = np.arange(series.count)
    found.values |= {name: each[rows, level] for name, each in values.items()}
    # A depth of 0 is what some files have for a height that they do not know.
    found.values["height"] = np.where(heights > 0, heights, np.nan)[rows, level]
    found.doubtful |= doubtful[rows, level]


def _weather(dataset: Dataset, series: TimeSeries, name: str, variable: Variable) -> Floats:
    """Take the good value that is nearest to the surface."""
    values = _values(series, name, variable)
    heights = np.nan_to_num(series.heights(variable))
    unfit = doubtful_values(dataset, series, name, variable, None) | (heights < -_DEEPEST_SURFACE)
    values = np.where(unfit, np.nan, values)
    level = np.argmin(np.abs(heights) + 1e5 * np.isnan(values), axis=1)
    return values[np.arange(series.count), level]


def _values(series: TimeSeries, name: str, variable: Variable) -> Floats:
    unit = variable.text("units")
    if not unit and name in ("u", "v", "speed"):
        raise InputError(f"{variable.name} has no units")
    values = in_si(name, series.numbers(variable), unit)
    if values is None:
        raise InputError(f"{variable.name} is in '{unit}', which is not known")
    return values


def _directions(variable: Variable, given: BuoyOptions) -> Sense | None:
    """What the variable says decides, then the user, then NDBC's or Copernicus's name."""
    usual: Sense | None = "from" if variable.name in ("wind_dir", "WDIR") else None
    try:
        if given.directions:
            return sense_of(variable.name, variable.attributes, None) or given.directions
        return sense_of(variable.name, variable.attributes, usual)
    except ValueError as error:
        advice = "" if "magnetic" in str(error) else ": give --directions"
        raise InputError(f"{variable.name}: {error}{advice}") from None


def _station(dataset: Dataset, series: TimeSeries) -> Array | str | None:
    if series.station and ((names := np.char.strip(series.station.texts())) != "").any():
        return series.spread(series.station, np.asarray(names, object))[:, 0]
    return next(filter(None, map(dataset.text, _STATION_ATTRIBUTES)), None)


def doubtful_values(
    dataset: Dataset,
    series: TimeSeries,
    name: str,
    variable: Variable,
    chosen: Collection[float] | None,
) -> Booleans:
    """Return a mask of the values that any variable of quality codes speaks against."""
    doubtful = np.zeros((series.count, 1), bool)
    ancillary = variable.text("ancillary_variables").replace(",", " ").split()
    for each in dataset.variables.values():
        of = quality.judged_by(each.name)
        good = _good_codes(each)
        own = quality.is_for(each.name, variable.name) or (
            each.name in ancillary
            and bool(good or _SOME_ARE_BAD.search(each.text("flag_meanings")))
        )
        if plain(each.name) in quality.PMEL_CODES and (of == name or {of, name} <= {*WINDS}):
            good = quality.PMEL_GOOD
        elif not own and not (good and of == quality.WHOLE_REPORT and name in WINDS):
            continue
        elif each.name.endswith("_QC"):
            good = good or quality.OCEANSITES_GOOD
        codes, good = series.numbers(each), chosen or good
        if not good and quality.zero_is_unclear(codes):
            raise InputError(f"the 0 in {each.name} {quality.UNCLEAR}")
        doubtful = doubtful | (quality.not_among(codes, good) if good else quality.unusual(codes))
    return doubtful


def _good_codes(variable: Variable) -> Collection[float]:
    """Return the codes that a variable itself calls good. Of bits that are faults, none is set."""
    values = np.atleast_1d(variable.attribute("flag_values", []))
    if values.dtype.kind in "SU":
        values = np.array(re.findall(r"-?\d+", str(values[0])), float)
    meanings = variable.text("flag_meanings")
    good = [
        x
        for x, word in zip(values, meanings.split(), strict=False)
        if quality.GOOD_WORD.fullmatch(word)
    ]
    if variable.text("flag_masks") and not len(values) and _SOME_ARE_BAD.search(meanings):
        return [0]
    return good or np.ravel(variable.attribute("quality_good", [])).astype(float).tolist()
