"""A twin experiment: simulate winds, put them through each set-up, analyse, and score."""

from __future__ import annotations

import logging
import os
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from functools import partial
from numbers import Integral
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from msgspec.structs import replace

from assimprep import variational
from assimprep.arrays import Floats, Integers, Times
from assimprep.background.catalogue import Catalogue, FieldRequest
from assimprep.background.fields import decoded
from assimprep.background.grids import follows_meridians
from assimprep.campaign.twin_result import BACKGROUND, TwinResult
from assimprep.cells import (
    WindCells,
    component_errors,
    concatenate,
    data_order,
    in_play,
)
from assimprep.config.loading import Namelist, Overrides, settings_for_call
from assimprep.config.settings import Settings
from assimprep.conventions.times import cycle_name, parse_date
from assimprep.cycle.processing import process
from assimprep.cycle.reading import in_memory
from assimprep.errors import InputError, UsageError, suggestion
from assimprep.formats.model.files import model_files, with_fields
from assimprep.formats.winds.records import TIMEOUT
from assimprep.runtime.console import progress_bar
from assimprep.simulation import Scene, simulate
from assimprep.simulation.faults import FAULTS
from assimprep.simulation.weather import ModelWeather
from assimprep.variational import CostTerm, Structure, Term, WindCovariance
from assimprep.wind import wind_components

log = logging.getLogger(__name__)

TermMaker = Callable[[WindCells], Term]


Setups = (
    str
    | os.PathLike[str]
    | Iterable[str | os.PathLike[str]]
    | Mapping[str, Namelist | TermMaker | tuple[Namelist, TermMaker]]
)

Covariance = Callable[[Floats, Floats, Times], WindCovariance]

# A component's error in m/s at each scale, as O-B on real ASCAT orbits shows it.
_SCALES = [(0.74, 100e3), (0.83, 300e3), (0.79, 1200e3)]
_DIVERGENT_FRACTION = 0.2
_TOLERANCE = 1e-5

DATE = "2024011512"
_MOST_SCORED = 3000  # cells in storms, and as many elsewhere: more would only slow the analysis


class Setup(NamedTuple):
    """Settings that can run on a scene, and Jo."""

    settings: Settings
    term: TermMaker

    def select(self, scene: Scene) -> WindCells:
        """Take a scene's cells through the chain, and give those that it selects."""
        date = cycle_name(scene.truth.time.astype("M8[m]").item())
        cells = process(in_memory(scene.cells), self.settings.changed("cycle", date=date)).cells
        cells = cells[in_play(cells)]
        return cells[data_order(cells)]


def prepared(setups: Setups, overrides: Overrides) -> dict[str, Setup]:
    """Read and check every set-up, before any time is spent on one."""
    if isinstance(setups, str) or not isinstance(setups, Iterable):
        setups = [setups]
    labelled = setups if isinstance(setups, Mapping) else _labelled(list(setups))
    if not labelled or BACKGROUND in labelled:
        raise UsageError(f"setups: give at least one, and call none of them '{BACKGROUND}'")
    return {str(name): _setup(name, given, overrides) for name, given in labelled.items()}


def _labelled(namelists: list[Any]) -> dict[str, Any]:
    if not all(isinstance(each, str | os.PathLike) for each in namelists):
        raise UsageError("setups: a list takes names and paths. Give others labels, in a dict")
    short = {Path(each).stem: each for each in namelists}
    if len(short) == len(namelists) and BACKGROUND not in short:
        return short
    return {os.fspath(each): each for each in namelists}


def _setup(name: str, given: Any, overrides: Overrides) -> Setup:
    pair = isinstance(given, tuple | list) and len(given) == 2
    namelist, term = given if pair else ("msc", given) if callable(given) else (given, quadratic)
    makes_term = callable(term) and not isinstance(term, CostTerm)
    if not isinstance(namelist, str | os.PathLike | Mapping) or not makes_term:
        raise UsageError(
            f"setups: '{name}' must be a namelist, a function from cells to a term, or both"
        )
    return Setup(_for_simulation(name, settings_for_call(namelist, overrides)), term)


def _for_simulation(name: str, settings: Settings) -> Settings:
    """A scene has winds and a forecast of them, and neither backscatter nor other fields."""
    plain = Settings()
    lacking = {
        "the model's files": settings.background.files,
        "the surface checks": settings.surface.needs,
        "the retrieval": settings.retrieval.enabled,
    }
    if left_out := [what for what, asked in lacking.items() if asked]:
        log.warning("%s: the twin experiment does without %s", name, " and ".join(left_out))
    predictors = tuple(each for each in settings.adaptive.predictors if "sst" not in each)
    return replace(
        settings,
        background=replace(settings.background, files=(), compare="real"),
        fields=plain.fields,
        surface=plain.surface,
        retrieval=plain.retrieval,
        adaptive=replace(settings.adaptive, predictors=predictors),
        analysis=replace(settings.analysis, enabled=settings.chooses_anew),
    )


def three_scales(latitude: Floats, longitude: Floats, time: Times) -> WindCovariance:
    """Give background errors that are the same everywhere, and at all times."""
    first, *others = (
        WindCovariance(latitude, longitude, sigma, Structure(length, _DIVERGENT_FRACTION), None)
        for sigma, length in _SCALES
    )
    return sum(others, first)


def quadratic(winds: WindCells) -> Term:
    """Return the usual cost of the selected winds."""
    return variational.wind_term(
        variational.quadratic_cost, winds.u, winds.v, component_errors(winds)
    )


def analysed(
    winds: WindCells,
    places: WindCells,
    covariance: Covariance = three_scales,
    term: TermMaker = quadratic,
    label: str = "twin",
) -> Floats:
    """Analyse these winds, and give u and v at other places. Both need their background."""
    if not callable(jo := term(winds)):
        raise UsageError(f"{label}: the function must return a term, not {type(jo).__name__}")
    both = concatenate([winds, places])
    result = variational.analyse(
        [both.u_background, both.v_background],
        variational.through(_First(len(winds)), jo),
        covariance(both.latitude, both.longitude, both.time),
        tolerance=_TOLERANCE,
    )
    if not result.converged:
        log.warning("%s: the analysis has not converged: %s", label, result.message)
    return np.array([result.u, result.v])[:, len(winds) :]


@dataclass(frozen=True)
class _First:
    """The operator that takes the wind at the first places, which are the observed ones."""

    count: int

    def forward(self, x: Floats) -> Floats:
        return x[:, : self.count]

    def tangent_linear(self, x: Floats, dx: Floats) -> Floats:
        return self.forward(dx)

    def adjoint(self, x: Floats, dy: Floats) -> Floats:
        if np.shape(dy) != (2, self.count):
            raise ValueError(f"the term's gradient has the shape {np.shape(dy)}, not (2, n)")
        return np.pad(dy, [(0, 0), (0, x.shape[1] - self.count)])


def twin(
    setups: Setups = ("msc", "recommended"),
    *,
    seeds: int | Iterable[int] = 5,
    overrides: str | Iterable[str] | Mapping[str, Any] = (),
    scene: Callable[[int], Scene] | None = None,
    covariance: Covariance | None = None,
    faults: str | Iterable[str] = (),
    truth: str | os.PathLike[str] | None = None,
    background: str | os.PathLike[str] | None = None,
    correlated_noise: float = 0.0,
) -> TwinResult:
    """Measure how near the truth an analysis comes with each of several set-ups.

    For each seed, winds are simulated over known weather. Every set-up screens and thins those
    same winds, and the same analysis is made from what it selects. Nothing is written.

    Parameters
    ----------
    setups
        Namelists, by name or path. Or a dict from labels of your choice to a namelist, a dict of
        its groups, a function, or a pair of a namelist and a function. The function takes the
        selected ``WindCells`` and gives Jo, as a term of the wind at those cells. Alone, it gets
        the cells of ``msc``. Without one, Jo is quadratic, with each cell's ``obs_error``.
        The first set-up is the one that the others are compared with.
    seeds
        How many, counting from 0, or the seeds themselves.
    overrides
        Settings for every set-up, as ``assimprep.run`` takes them.
    scene
        Gives the ``Scene`` of a seed. By default ``assimprep.simulation.simulate`` does.
    covariance
        Gives the analysis's ``WindCovariance`` from latitudes, longitudes and times. By default it
        has the three scales that fit real ASCAT orbits.
    faults
        Any of ``'turned_pass'``, ``'scaled_pass'``, ``'turned_patches'``, ``'ice_edges'`` and
        ``'wide_rain'``, to put into every scene. The cells that they spoil are scored apart too.
    truth, background
        Two of your model's files, whose first winds stand for the weather and its forecast.
        Storms are then the true winds of 17 m/s or more.
    correlated_noise
        As for ``simulate``.

    Returns
    -------
    TwinResult
        Print it for a table, or call its ``plot``.

    Examples
    --------
    >>> short = lambda seed: simulate("2021061403", seed, satellites=["metop-b"], minutes=10)
    >>> errors = twin(["msc"], seeds=[1], scene=short).errors
    >>> bool(errors["msc"]["overall"][0] < errors["background"]["overall"][0])
    True
    """
    ready = prepared(setups, [overrides] if isinstance(overrides, str | Mapping) else [*overrides])
    chosen = _seeds(seeds)
    if not (scene is None or callable(scene)):
        raise UsageError("scene must be a function from a seed to a Scene")
    if not (covariance is None or callable(covariance)):
        raise UsageError("covariance must be a function of latitudes, longitudes and times")
    kinds = [faults] if isinstance(faults, str) else [*faults]
    for kind in (each for each in kinds if each not in FAULTS):
        raise UsageError(f"faults: there is no '{kind}'; {suggestion(str(kind), FAULTS)}")
    if (truth is None) != (background is None) or (scene and (truth or correlated_noise)):
        raise UsageError("give both truth and background or neither, and no scene beside them")
    true, forecast = (
        None if each is None else _model_weather(Path(each)) for each in (truth, background)
    )
    scene = scene or partial(
        simulate, DATE, truth=true, forecast=forecast, correlated_noise=correlated_noise
    )
    trials = []
    with progress_bar("twin", len(chosen), "seed") as advance:
        for seed in chosen:
            trials.append(_trial(seed, scene(seed), kinds, ready, covariance or three_scales))
            advance(1)
    return TwinResult(
        chosen,
        {
            name: {part: np.array([each[name][1][part] for each in trials]) for part in errors}
            for name, (_, errors) in trials[0].items()
        },
        {name: np.array([each[name][0] for each in trials]) for name in trials[0]},
    )


def _seeds(seeds: int | Iterable[int]) -> list[int]:
    chosen = list(seeds) if isinstance(seeds, Iterable) else []
    if isinstance(seeds, Integral):
        chosen = list(range(int(seeds)))
    whole = all(isinstance(seed, Integral) and seed >= 0 for seed in chosen)
    if not chosen or not whole or len(set(chosen)) < len(chosen):
        raise UsageError(
            f"seeds must be a count above 0, or different whole numbers from 0 up, not {seeds!r}"
        )
    return [int(seed) for seed in chosen]


def _model_weather(path: Path) -> ModelWeather:
    with model_files([path], named=[path]) as found:
        return with_fields(found, FieldRequest(), [_first_wind], TIMEOUT)[0][0]


def _first_wind(catalogue: Catalogue) -> ModelWeather:
    u, v = (next(iter(catalogue.series(x, catalogue.chosen_members(x)[0]).values())) for x in "uv")
    is_relative = not follows_meridians(grid := u[0].grid()) and u[0].grid_relative
    if is_relative is None:
        raise InputError(f"{u[0].file}: it does not say whether its winds follow the grid's axes")
    time = np.datetime64(parse_date(DATE), "s")
    return ModelWeather(
        time, grid=grid, u=decoded(u, "u"), v=decoded(v, "v"), grid_relative=is_relative
    )


def _trial(
    seed: int,
    scene: Scene,
    faults: Iterable[str],
    setups: Mapping[str, Setup],
    covariance: Covariance,
) -> dict[str, tuple[int, dict[str, float]]]:
    """Return each set-up's number of winds and its errors."""
    cells, spoilt, random = (
        scene.cells,
        np.zeros(len(scene.cells), bool),
        np.random.default_rng(seed),
    )
    for kind in faults:
        cells, these = FAULTS[kind](cells, random)
        spoilt |= these
    at_sea = np.isfinite(cells.speed + cells.model_speed)
    masks = {"storms": scene.in_storm, "elsewhere": ~scene.in_storm}
    regions = {name: np.flatnonzero(at_sea & where) for name, where in masks.items()}
    sizes = np.array([len(each) for each in regions.values()])
    regions |= {"spoilt": np.flatnonzero(at_sea & spoilt)} if faults else {}
    samples = [*map(_sample, regions.values())]
    rows = np.concatenate(samples)
    places = cells[rows]
    background = np.array(wind_components(places.model_speed, places.model_direction))
    places = places.replace(u_background=background[0], v_background=background[1])

    def errors(wind: Floats) -> dict[str, float]:
        squares = np.mean((wind - [scene.u_true[rows], scene.v_true[rows]]) ** 2, axis=0)
        parts = np.split(squares, np.cumsum([*map(len, samples)])[:-1])
        means = [part.mean() if len(part) else np.nan for part in parts]
        overall = np.nansum(sizes * means[:2]) / sizes.sum() if sizes.any() else np.nan
        return {
            name: x**0.5 for name, x in zip(["overall", *regions], [overall, *means], strict=True)
        }

    scores = {BACKGROUND: (0, errors(background))}
    for name, setup in setups.items():
        winds = setup.select(scene._replace(cells=cells))
        _warn_of_lost_ambiguities(name, setup.term, winds)
        analysis = analysed(winds, places, covariance, setup.term, f"{name}, seed {seed}")
        scores[name] = len(winds), errors(analysis)
    return scores


def _warn_of_lost_ambiguities(name: str, term: TermMaker, winds: WindCells) -> None:
    """A term is one for ambiguities if a second solution changes its cost."""
    if term is quadratic or not (winds.superob_count > 0).any():
        return
    pairs = winds.replace(
        **{column: None for column, values in winds.columns().items() if values.ndim == 2}
        | {
            "speed_ambiguity": winds.speed[:, None] * [1, 1],
            "direction_ambiguity": (winds.direction[:, None] + [0, 180]) % 360,
        }
    )
    opposite = -np.array([winds.u, winds.v])
    if not np.isclose(*(np.sum(term(each)(opposite)[0]) for each in (winds, pairs))):
        log.warning(
            "%s: its term is for ambiguities, and a superob has only one solution: set method = "
            "'select' in &thinning",
            name,
        )


def _sample(rows: Integers) -> Integers:
    return np.random.default_rng(0).permutation(rows)[:_MOST_SCORED]
