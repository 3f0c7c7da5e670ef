"""The namelist's groups, in the order of the chain.

Each key is declared once, with its range, unit, help and default. The reference in docs/ is
generated from these declarations.
"""

import re
from collections.abc import Iterable
from datetime import datetime, timedelta
from functools import cache
from typing import Annotated, Any, Literal, NamedTuple

from msgspec.structs import asdict

from assimprep.background.fields import Member
from assimprep.background.sampling import Axes, WindKind
from assimprep.calibration.presets import PRESETS
from assimprep.config.keys import About, ConflictError, Group, between
from assimprep.conventions.times import parse_date
from assimprep.errors import UsageError, suggestion
from assimprep.flags import FLAGS, Flag
from assimprep.formats.exports.delivery import DartVertical, Options, WrfdaPlatform
from assimprep.formats.exports.obs_types import chosen_types
from assimprep.formats.exports.registry import FORMATS, RESULT, check_formats
from assimprep.formats.winds.records import TIMEOUT, Band, BufrDecoder
from assimprep.instruments import SATELLITES, UNNAMED, Instrument, satellite_name, satellite_number
from assimprep.monitoring.style import NEEDS_PLOT, can_plot
from assimprep.retrieval.seawinds import BUFR_SURFACE, HDF_SURFACE, RETRIEVAL_SURFACE, ExpectedMle
from assimprep.runtime import plugins
from assimprep.runtime.paths import Span
from assimprep.screening.criteria import Area, Edges
from assimprep.screening.duplicates import OPPOSITES, Preference
from assimprep.thinning.boxes import Distance, GridKind, Tiebreak

EVERY = "all"
ADAPTIVE = "adaptive"
DEMANDS = "min_winds", "min_selected", "max_age"
"""Keys that are about a group's satellites together, and that narrower groups do not inherit."""

_LATITUDE, _LONGITUDE = between(-90, 90), between(-180, 360)


class Cycle(Group, frozen=True):
    """The analysis time and its window."""

    date: Annotated[
        str | None,
        About("The analysis time in UTC, as YYYYMMDDHH or YYYYMMDDHHMM. `--date` replaces it."),
    ] = None
    half_window: Annotated[
        int, between(1, 14400), About("How far the window reaches each way.", "min")
    ] = 180
    before: Annotated[
        int | None,
        between(0, 14400),
        About("How far it reaches back, if not `half_window`.", "min"),
    ] = None
    after: Annotated[
        int | None, between(0, 14400), About("How far it reaches on, if not `half_window`.", "min")
    ] = None
    edges: Annotated[
        Edges,
        About("Which ends belong to the window. With 'both', two cycles can share an observation."),
    ] = "both"

    def __post_init__(self) -> None:
        if self.date is not None:
            try:
                parse_date(self.date)
            except ValueError as error:
                raise ConflictError("date", str(error)) from None
        if self.reach == (0, 0):
            raise ConflictError("after", "with before = 0 too, the window is empty")

    @property
    def reach(self) -> tuple[int, int]:
        """The minutes of the window before and after the analysis time."""
        before, after = (self.half_window if x is None else x for x in (self.before, self.after))
        return before, after

    @property
    def span(self) -> Span | None:
        """The times that file names are filled in from, if there is a date."""
        if self.date is None:
            return None
        date, (before, after) = parse_date(self.date), self.reach
        first = date + timedelta(minutes=-before, seconds=self.edges == "end")
        return Span(date, first, date + timedelta(minutes=after, seconds=-(self.edges == "start")))


class Region(Group, frozen=True):
    """The part of the earth to keep. It needs no background."""

    south: Annotated[float, _LATITUDE, About("The region's southern edge.", "degrees")] = -90.0
    north: Annotated[float, _LATITUDE, About("Its northern edge.", "degrees")] = 90.0
    west: Annotated[
        float | None, _LONGITUDE, About("It runs eastwards from this longitude.", "degrees")
    ] = None
    east: Annotated[
        float | None, _LONGITUDE, About("It ends here, also across the date line.", "degrees")
    ] = None

    def __post_init__(self) -> None:
        if self.north < self.south:
            raise ConflictError("north", f"it is below south, which is {self.south:g}")
        if (self.west is None) != (self.east is None):
            raise ConflictError("west" if self.east is None else "east", "set both west and east")

    @property
    def area(self) -> Area:
        """The edges together."""
        return Area(self.south, self.north, self.west, self.east)


class Input(Group, frozen=True):
    """The wind files."""

    files: Annotated[
        tuple[str, ...],
        About("Names or patterns. Files on the command line replace them.", is_path=True),
    ] = ("obs/{window}%Y%m%d/*.bufr",)
    timeout: Annotated[
        float,
        between(0.5, 3600),
        About(
            "How long a decoder may take over a message or 16 MiB of another format, and how "
            "long a pipe may stay silent.",
            "s",
        ),
    ] = TIMEOUT
    windrad_band: Annotated[
        Band,
        About("Which of the three winds in each WindRAD cell to use. 'dual' is from both bands."),
    ] = "c"
    bufr_decoder: Annotated[
        BufrDecoder,
        About(
            "'eccodes' has ecCodes unpack every message. The winds are the same, but it is slower."
        ),
    ] = "numpy"


class Retrieval(Group, frozen=True):
    """Winds from the backscatter, in place of the product's."""

    enabled: Annotated[
        bool, About("Retrieve, and let 2D-Var choose. `assimprep retrieve` always does.")
    ] = False
    c_band_model: Annotated[
        str, About("'cmod5n', 'cmod5', 'cmod4', or one of KNMI's tables.", is_path=True)
    ] = "cmod5n"
    ku_vv_model: Annotated[str | None, About("KNMI's table for Ku-band VV.", is_path=True)] = None
    ku_hh_model: Annotated[str | None, About("KNMI's table for Ku-band HH.", is_path=True)] = None
    solutions: Annotated[
        Literal["ranked", "pair", "multiple"],
        About("Up to four minima, PRESCAT's two of those, or 144 directions."),
    ] = "ranked"
    complete_triplets: Annotated[
        bool, About("Merge the ERS nodes of overlapping ground stations.")
    ] = True
    max_land: Annotated[
        float, between(0, 1), About("A cell with more land in any beam is not inverted.")
    ] = 0.02
    max_noise: Annotated[
        float | None, between(0, 100), About("A C-band beam with more is flagged.", "%")
    ] = None
    max_missing_packets: Annotated[
        int | None, between(0, 127), About("An ERS beam with more is flagged.")
    ] = None
    max_distance: Annotated[
        float,
        between(0, 1e6),
        About("A C-band cell further from the cone, in expected scatters, is flagged."),
    ] = 3.0

    def __post_init__(self) -> None:
        if (self.ku_vv_model is None) != (self.ku_hh_model is None):
            given = "ku_vv_model" if self.ku_vv_model else "ku_hh_model"
            raise ConflictError(given, "name both ku_vv_model and ku_hh_model")


class Screening(Group, frozen=True):
    """Checks that need no background."""

    reject_flags: Annotated[
        tuple[str, ...],
        About("'any', 'none', or the names of the quality flags that reject a cell."),
    ] = ("any",)
    min_speed: Annotated[
        float,
        between(-1, 50),
        About("The selected speed, before correction, must be above this. -1 keeps calms.", "m/s"),
    ] = 4.0
    duplicates: Annotated[bool, About("Keep one copy of a cell that came more than once.")] = True
    prefer: Annotated[
        tuple[Preference, ...],
        About(
            "Which product is used where two hold the same measurements. The first word that "
            "tells them apart decides. Of two copies, the one that covers more time is 'global'."
        ),
    ] = ("operational", "coarse", "global")
    four_beams: Annotated[
        bool, About("Keep only Ku-band cells with all four beams, whose copies hardly differ.")
    ] = False
    checks: Annotated[
        tuple[str, ...], About("Checks that other packages add, by name. They act before thinning.")
    ] = ()

    def __post_init__(self) -> None:
        for one, other in OPPOSITES:
            if one in self.prefer and other in self.prefer:
                raise ConflictError("prefer", f"it cannot be both '{one}' and '{other}'")
        for name in self.checks:
            try:
                plugins.load("checks", name, "__call__")
            except plugins.PluginError as error:
                raise ConflictError("checks", str(error)) from None
        for name in self.reject_flags:
            if name in ("any", "none") and len(self.reject_flags) > 1:
                raise ConflictError("reject_flags", f"'{name}' cannot be part of a list")
            if name not in ("any", "none", *FLAGS):
                nearest = suggestion(name, ["any", "none", *FLAGS])
                raise ConflictError("reject_flags", f"there is no flag '{name}'; {nearest}")

    @property
    def rejected_flags(self) -> list[Flag]:
        """The flags that ``reject_flags`` stands for."""
        every = self.reject_flags == ("any",)
        return [flag for name, flag in FLAGS.items() if every or name in self.reject_flags]


class Quality(Group, frozen=True):
    """Checks on the residual, on the background's speed, and on a satellite's whole product.

    Each is off until it is set.
    """

    rn_check: Annotated[
        bool, About("Rejects a Ku-band cell whose selected solution has too large an Rn.")
    ] = False
    learn_rn: Annotated[
        bool,
        About("Scale Ku band's Rn to what is usual in the cycle at its speed, in retrieval too."),
    ] = False
    mle_surface: Annotated[
        Literal["bufr", "hdf"],
        About("Portabella and Stoffelen's expected MLE, for JPL's QuikSCAT."),
    ] = "bufr"
    mle_coefficients: Annotated[
        tuple[float, ...],
        About("Your own expected MLE, from `assimprep calibrate surface`, for every Ku-band MLE."),
    ] = ()
    max_node_distance: Annotated[
        float | None,
        between(0, 1000),
        About("The greatest mean distance to the cone at any one node. PRESCAT takes 1.7."),
    ] = None
    max_rejection_rate: Annotated[
        float | None, between(0, 1), About("The greatest share of sea cells with a bad residual.")
    ] = None
    max_mean_residual: Annotated[
        float | None, between(0, 1000), About("The greatest mean residual of the other sea cells.")
    ] = None
    max_speed_bias: Annotated[
        float | None, between(0, 50), About("Their greatest mean O-B, of either sign.", "m/s")
    ] = None
    min_cells: Annotated[
        int, between(1, 10**8), About("With fewer sea cells, a satellite is not judged as a whole.")
    ] = 1000
    reject_stretches: Annotated[
        bool, About("Rejects a stretch of orbit that is turned, scaled or far from the models.")
    ] = False
    max_background_speed: Annotated[
        float | None, between(0, 200), About("Rejects a cell whose background is faster.", "m/s")
    ] = None

    def __post_init__(self) -> None:
        if len(self.mle_coefficients) not in (0, 18):
            raise ConflictError("mle_coefficients", "it takes 18 numbers")

    @property
    def surface(self) -> ExpectedMle:
        """The expected MLE of a product."""
        if self.mle_coefficients:
            return ExpectedMle(self.mle_coefficients)
        return HDF_SURFACE if self.mle_surface == "hdf" else BUFR_SURFACE

    @property
    def retrieval_surface(self) -> ExpectedMle:
        """The expected MLE of our own inversion."""
        return self.surface if self.mle_coefficients else RETRIEVAL_SURFACE

    @property
    def limits(self) -> dict[str, float]:
        """The limits that are set on a satellite as a whole, by measure."""
        measures = "node_distance", "rejection_rate", "mean_residual", "speed_bias"
        found = {name: getattr(self, f"max_{name}") for name in measures}
        return {name: limit for name, limit in found.items() if limit is not None}


class InstrumentGroup(Group, frozen=True):
    """Settings for some of the satellites. This group may repeat.

    A satellite takes each key from the narrowest group that sets it: its own, its instrument's,
    its band's, then `'all'`.
    """

    name: Annotated[
        str | None,
        About(
            "A satellite's name or WMO number, 'unknown' for one that its file does not name, an "
            "instrument, 'c-band', 'ku-band' or 'all'. Required."
        ),
    ] = None
    speed_correction: Annotated[
        float | None,
        between(-10, 10),
        About("Added to every ambiguity. By default -0.2 for ASCAT and SCA, else 0.", "m/s"),
    ] = None
    calibration: Annotated[
        str | None,
        About(
            "A file from `assimprep calibrate`, the name of a preset, or 'adaptive'. It needs "
            "`speed_correction = 0`, or `stack`. 'none' undoes a wider group's.",
            is_path=True,
        ),
    ] = None
    stack: Annotated[
        bool | None, About("Add `speed_correction` after the calibration, on purpose.")
    ] = None
    obs_error: Annotated[
        float | None,
        between(0.01, 50),
        About("Observation error of each wind component. By default 1.7.", "m/s"),
    ] = None
    u_error: Annotated[
        float | None, between(0.01, 50), About("That of u, in place of `obs_error`.", "m/s")
    ] = None
    v_error: Annotated[
        float | None, between(0.01, 50), About("That of v, in place of `obs_error`.", "m/s")
    ] = None
    error_preset: Annotated[
        str | None, About("A preset whose errors of u and v replace those, such as 'ascat-b-25'.")
    ] = None
    cell_factors: Annotated[
        tuple[float, ...] | None,
        between(0.1, 100),
        About("Multiplies the errors, for each cell across the swath from 1. Later cells get 1."),
    ] = None
    cell_size: Annotated[
        float | None,
        between(0, 500),
        About(
            "If set, `cell_factors` and `exclude_cells` are for the product of this spacing.", "km"
        ),
    ] = None
    priority: Annotated[
        int | None,
        between(0, 1000),
        About("The lower number wins in thinning. By default 1 for C band, 2 for Ku band."),
    ] = None
    max_speed: Annotated[
        float | None,
        between(0, 100),
        About("Rejects a selected speed, before correction, above this.", "m/s"),
    ] = None
    exclude_cells: Annotated[
        tuple[int, ...] | None,
        between(0, 1000),
        About("Cell numbers across the swath to leave out. 0 alone leaves out none."),
    ] = None
    monitor: Annotated[
        bool | None, About("Check and count the winds, but select none. By default .false.")
    ] = None
    min_winds: Annotated[
        int | None,
        between(0, 10**8),
        About(
            "The exit status is 1 if fewer winds pass the screening, from all that this group "
            "names together. Copies count once. The files are still written."
        ),
    ] = None
    min_selected: Annotated[
        int | None,
        between(0, 10**8),
        About("As `min_winds`, for the winds that are selected in the end."),
    ] = None
    max_age: Annotated[
        int | None,
        between(0, 28800),
        About(
            "It is a fault if the newest wind that this group names is from longer than this "
            "before the window's end. 0 sets no limit.",
            "min",
        ),
    ] = None

    def __post_init__(self) -> None:
        if self.name is None:
            raise ConflictError("name", "the group needs one, to say which satellites it is for")
        canonical_name(self.name)
        if self.error_preset not in (None, *PRESETS):
            nearest = suggestion(str(self.error_preset), PRESETS)
            raise ConflictError("error_preset", f"there is no such preset; {nearest}")


class Treatment(NamedTuple):
    """The settings in force for one satellite."""

    speed_correction: float
    priority: int
    obs_error: float = 1.7
    max_speed: float | None = None
    exclude_cells: tuple[int, ...] = ()
    monitor: bool = False
    calibration: str | None = None
    stack: bool | None = None
    error_preset: str | None = None
    u_error: float | None = None
    v_error: float | None = None
    cell_factors: tuple[float, ...] = ()
    cell_size: float | None = None


@cache
def canonical_name(name: str) -> str:
    """Return the one spelling of what an ``&instrument`` group is for.

    >>> [canonical_name(name) for name in ("METOP-1", "metopb", "3", "Ku_band", "999")]
    ['metop-b', 'metop-b', 'metop-b', 'ku-band', '999']
    """
    if re.fullmatch(r"[0-9]{1,4}", name):
        return satellite_name(int(name)).lower()
    wide = [EVERY, "c-band", "ku-band", UNNAMED, *(instrument.label for instrument in Instrument)]
    names = {each: each for each in wide}
    for row in SATELLITES.values():
        names |= {each.lower(): row.name.lower() for each in (row.name, row.msc_name) if each}
    for spelling, canonical in names.items():
        if _letters(spelling) == _letters(name):
            return canonical
    raise ConflictError(
        "name",
        f"'{name}' is no known instrument or satellite; {suggestion(name.lower(), names)} "
        "(a new satellite goes by its WMO number)",
    )


def treatment(
    groups: Iterable[InstrumentGroup], instrument: Instrument, satellite: int | None = None
) -> Treatment:
    """Combine the defaults with the groups that apply, the narrowest last."""
    neutral_winds = instrument in (Instrument.ASCAT, Instrument.SCA)
    settings: dict[str, Any] = {
        "speed_correction": -0.2 if neutral_winds else 0.0,
        "priority": 1 if instrument.band == "c-band" else 2,
    }
    by_name = {canonical_name(str(group.name)): group for group in groups}
    for name in names_of(instrument, satellite):
        if name in by_name:
            given = {key: getattr(by_name[name], key) for key in Treatment._fields}
            if given["obs_error"] is not None:
                settings |= {"u_error": None, "v_error": None}
            settings |= {key: value for key, value in given.items() if value is not None}
    named = settings.get("calibration") or "none"
    settings["calibration"] = {"none": None, ADAPTIVE: ADAPTIVE}.get(named.lower(), named)
    return Treatment(**settings)


def names_of(instrument: Instrument, satellite: int | None) -> list[str]:
    """List the names of the groups that bear on a satellite, the widest first."""
    own = [] if satellite is None else [satellite_name(satellite).lower()]
    family = [Instrument.WINDRAD.label] if instrument is Instrument.WINDRAD_KU else []
    return [EVERY, instrument.band, *family, instrument.label, *own]


def _letters(name: str) -> str:
    return re.sub(r"[-_ ]", "", name.lower())


class Variability(Group, frozen=True):
    """An observation error that grows where the wind varies from cell to cell.

    It becomes √(obs_error² + (factor × s)²), where s is a component's standard deviation among
    the cell's eight nearest neighbours.
    """

    enabled: Annotated[bool, About("Add the neighbours' variability to each error.")] = False
    factor: Annotated[float, between(0, 10), About("The weight of the variability.")] = 1.0
    radius: Annotated[
        float, between(1, 2000), About("Neighbours are of the same satellite, within this.", "km")
    ] = 100.0
    interval: Annotated[
        float, between(1, 1440), About("They are within this time as well.", "min")
    ] = 30.0


class Blacklist(Region, frozen=True):
    """Winds that are known to be bad. This group may repeat.

    A cell gets the status `blacklisted` if it meets all that one group states.
    """

    satellite: Annotated[
        str | None, About("A satellite, or any other name that `&instrument` takes. Required.")
    ] = None
    start: Annotated[
        str | None, About("The first time of observation, in UTC, as YYYYMMDDHH or YYYYMMDDHHMM.")
    ] = None
    end: Annotated[str | None, About("The last such time. Without it, the entry stays.")] = None
    cells: Annotated[
        tuple[int, ...], between(0, 1000), About("Cell numbers across the swath. By default, all.")
    ] = ()
    reason: Annotated[
        str | None, About("Why, for the statistics and the report.", keeps_case=True)
    ] = None

    def __post_init__(self) -> None:
        if self.satellite is None:
            raise ConflictError("satellite", "the group needs one, to say whose winds are bad")
        try:
            canonical_name(self.satellite)
        except ConflictError as error:
            raise ConflictError("satellite", str(error)) from None
        start, end = self.period
        if end < start:
            raise ConflictError("end", f"it is before the start, {self.start}")
        super().__post_init__()

    @property
    def period(self) -> tuple[datetime, datetime]:
        """The first and the last time."""
        return self._time("start", datetime.min), self._time("end", datetime.max)

    def _time(self, key: str, unset: datetime) -> datetime:
        try:
            return unset if getattr(self, key) is None else parse_date(getattr(self, key))
        except ValueError as error:
            raise ConflictError(key, str(error)) from None


class Adaptive(Group, frozen=True):
    """Bias correction that learns from cycle to cycle, where `calibration = 'adaptive'`."""

    directory: Annotated[
        str, About("Where each cycle leaves what it has learnt. No date fields.", is_path=True)
    ] = "bias"
    first_cycle: Annotated[
        str | None,
        About("The cycle where learning starts. In any later one, a missing state is a fault."),
    ] = None
    predictors: Annotated[
        tuple[Literal["constant", "speed", "cell", "sst", "sst_speed"], ...],
        About(
            "What the speed's bias depends on. 'sst_speed' is the SST's effect in moderate winds. "
            "It and 'sst' need `&background files`."
        ),
    ] = ("constant", "speed", "cell")
    inertia: Annotated[
        float, between(0, 1e6), About("At first, what is known weighs as much as this many cycles.")
    ] = 5.0
    map: Annotated[bool, About("Learn a map of the bias of u and v too.")] = True
    map_resolution: Annotated[
        float, between(1, 90), About("The spacing of a new map's points.", "degrees")
    ] = 5.0
    map_memory: Annotated[
        float, between(1, 1e6), About("The cycles over which the map's evidence fades.")
    ] = 120.0
    obs_error: Annotated[
        float,
        between(0, 10),
        About("The true error of an observed component, to tell a pseudo-bias.", "m/s"),
    ] = 1.0
    background_error: Annotated[
        float, between(0, 10), About("The same for the background.", "m/s")
    ] = 1.0
    settling: Annotated[
        float,
        between(1, 1000),
        About("After 20 cycles the inertia grows with their number, up to this many times."),
    ] = 16.0

    def __post_init__(self) -> None:
        try:
            if self.first_cycle is not None:
                parse_date(self.first_cycle)
        except ValueError as error:
            raise ConflictError("first_cycle", str(error)) from None
        if "%" in self.directory:
            raise ConflictError("directory", "a cycle must find the last one's: use no date field")

    @property
    def needs_sst(self) -> bool:
        """Whether a predictor does."""
        return any(each.startswith("sst") for each in self.predictors)


class Background(Group, frozen=True):
    """The model's wind, and the check against it."""

    files: Annotated[
        tuple[str, ...],
        About(
            "The model's GRIB or NetCDF files, or Zarr stores. With none, the product's own "
            "model wind is used.",
            is_path=True,
        ),
    ] = ()
    wind_axes: Annotated[
        Axes, About("Whether the winds follow the grid, where a file is wrong or does not say.")
    ] = "as_labelled"
    margin: Annotated[
        float,
        between(0, 2000),
        About("Rejects a cell this near the edge of the model's domain.", "km"),
    ] = 0.0
    compare: Annotated[WindKind, About("The kind of 10 m model wind to compare with.")] = "real"
    error: Annotated[
        float,
        between(0, 50),
        About("Background error of each wind component, unless a spread gives it.", "m/s"),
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
    member: Annotated[
        str | None, About("Of an ensemble: a member's number as the files give it, or `'mean'`.")
    ] = None
    use_spread: Annotated[
        bool,
        About("Takes an ensemble's spread for the background error."),
    ] = False
    spread_factor: Annotated[
        float, between(0, 100), About("Multiplies the spread, or the field of `&fields error`.")
    ] = 1.0
    spread_floor: Annotated[
        float, between(0, 50), About("The least background error that a spread may give.", "m/s")
    ] = 0.0
    forecast_age: Annotated[
        float | None,
        between(-240, 10_000),
        About(
            "Of several forecasts: take the one that began so long before the analysis time.", "h"
        ),
    ] = None

    def __post_init__(self) -> None:
        levels = self.nis_levels
        if len(levels) != 3 or not levels[0] < levels[1] < levels[2]:
            raise ConflictError(
                "nis_levels", "it takes three rising numbers (with no decimal comma: write 8.5)"
            )
        if self.member is not None and not re.fullmatch(r"mean|[0-9]{1,9}", self.member):
            raise ConflictError("member", f"it takes a number or 'mean', not '{self.member}'")
        for key in ("use_spread", "margin") if not self.files else ():
            if getattr(self, key):
                raise ConflictError(key, "it needs the model's fields: set files too")

    @property
    def chosen_member(self) -> Member:
        """The member, as a number where it is one."""
        return (
            "mean" if self.member == "mean" else None if self.member is None else int(self.member)
        )


class Fields(Group, frozen=True):
    """Your own names for the model's fields, where the usual ones do not find them.

    Each is `'name'` or `'name:level'`: a NetCDF variable or standard name, a GRIB short name, or a
    GRIB parameter's number: ecCodes' own, edition 1's such as `'33:10'`, or `'0.2.2:10'`.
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
    speed: Annotated[str | None, About("Wind speed, in place of `u` and `v`.")] = None
    direction: Annotated[str | None, About("Where the wind comes from, clockwise from north.")] = (
        None
    )

    def __post_init__(self) -> None:
        for key, name in self.named.items():
            if not re.fullmatch(r"[^:]+(:-?\d+(\.\d*)?)?", name):
                raise ConflictError(key, "write it as 'name' or 'name:level', such as 'u:1000'")
        for u, v in (("u", "v"), ("u_current", "v_current"), ("speed", "direction")):
            if len(given := {u, v} & self.named.keys()) == 1:
                raise ConflictError(given.pop(), f"name both {u} and {v}")
        if self.u and self.speed:
            raise ConflictError("speed", "name u and v, or speed and direction, but not all four")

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


class AnalysisGroup(Group, frozen=True):
    """Ambiguity removal by a surface-wind analysis (2D-Var)."""

    enabled: Annotated[
        bool, About("Choose each cell's solution anew. `assimprep analyse` always does.")
    ] = False
    obs_error: Annotated[float, between(0.01, 50), About("Of each component.", "m/s")] = 1.8
    background_error: Annotated[float, between(0.01, 50), About("Of each component.", "m/s")] = 2.0
    length: Annotated[
        float, between(25, 3000), About("R in the correlation exp(-r²/R²), poleward of 20°.", "km")
    ] = 300.0
    divergent_fraction: Annotated[
        float, between(0, 1), About("The divergent share of the variance, poleward of 20°.")
    ] = 0.2
    tropical_length: Annotated[float, between(25, 3000), About("R in the tropics.", "km")] = 600.0
    tropical_divergent_fraction: Annotated[
        float, between(0, 1), About("The divergent share in the tropics.")
    ] = 0.5
    scale_errors: Annotated[
        tuple[float, ...],
        between(0, 50),
        About("Background errors of several scales, in place of `background_error`.", "m/s"),
    ] = ()
    scale_lengths: Annotated[
        tuple[float, ...],
        between(25, 3000),
        About("R for each of `scale_errors`, in place of `length` and `tropical_length`.", "km"),
    ] = ()
    time_scale: Annotated[
        float | None,
        between(10, 14400),
        About(
            "T in the correlation exp(-Δt²/T²). Without it, one increment serves all passes.",
            "minutes",
        ),
    ] = None
    p: Annotated[float, between(0.1, 100), About("The exponent of the ambiguous cost.")] = 4.0
    use_probability: Annotated[
        bool, About("Weigh the solutions by their probabilities, where there are any.")
    ] = True
    gross_error: Annotated[
        float, between(0, 0.25), About("The least probability of any of four solutions.")
    ] = 0.0075
    max_cost: Annotated[
        float | None,
        between(0, 1e6),
        About("Rejects a cell whose cost at the analysis is above this. KNMI takes 12."),
    ] = None
    max_iterations: Annotated[int, between(1, 10000), About("Of the minimiser.")] = 500

    def __post_init__(self) -> None:
        errors, lengths = len(self.scale_errors), len(self.scale_lengths)
        if errors != lengths:
            raise ConflictError(
                "scale_errors" if errors else "scale_lengths",
                "each scale needs an error and a length, but scale_errors has "
                f"{errors} and scale_lengths has {lengths}",
            )
        if errors and not any(self.scale_errors):
            raise ConflictError("scale_errors", "at least one must be above 0")


class Buddy(Group, frozen=True):
    """The buddy check, which keeps a departure that its neighbours share and rejects a lone one.

    It overrules `&background reject_level` for every cell that it can judge.
    """

    enabled: Annotated[bool, About("Compare large departures with their neighbours'.")] = False
    radius: Annotated[
        float, between(1, 2000), About("Neighbours are of the same satellite, within this.", "km")
    ] = 150.0
    interval: Annotated[
        float, between(1, 1440), About("They are within this time as well.", "min")
    ] = 30.0
    tolerance: Annotated[
        float,
        between(0.1, 100),
        About("A departure may always differ by this much from the neighbours' median.", "m/s"),
    ] = 4.0
    spread: Annotated[
        float,
        between(0, 100),
        About("Or by this many times the neighbours' own median distance from that median."),
    ] = 2.5
    deviations: Annotated[
        float,
        between(0, 1000),
        About("A shared departure may be this many standard deviations of O-B long."),
    ] = 3.0
    structure: Annotated[
        float,
        between(0, 100),
        About("This many times the background's variation within 250 km is added, in quadrature."),
    ] = 2.0


class Rain(Group, frozen=True):
    """KNMI's Joss check for rain in Ku-band winds. It needs `&analysis enabled`."""

    enabled: Annotated[bool, About("Reject Ku-band winds much faster than the analysis.")] = False
    max_excess: Annotated[
        float, between(0, 50), About("How much faster than the analysis a wind may be.", "m/s")
    ] = 1.5


class Thinning(Group, frozen=True):
    """One wind for each box and time bin, or winds a least distance apart."""

    resolution: Annotated[
        float, between(1, 20000), About("The size of a box, or the least distance.", "km")
    ] = 100.0
    step: Annotated[int, between(1, 28800), About("The length of a time bin.", "min")] = 15
    grid: Annotated[
        GridKind,
        About("'reduced' keeps the boxes' size towards the poles, 'regular' their number."),
    ] = "reduced"
    order: Annotated[
        tuple[Tiebreak, ...],
        About(
            "What decides within a box, first to last: nearness to the bin's centre, the "
            "instrument's priority, nearness to the box's centre."
        ),
    ] = ("time", "instrument", "distance")
    distance: Annotated[
        Distance,
        About("'midas' rounds positions to 0.01° and measures in degrees, as ECCC does."),
    ] = "great_circle"
    deltmax: Annotated[
        int, between(0, 14400), About("Cells further from their bin's centre are thinned.", "min")
    ] = 90
    method: Annotated[
        Literal["select", "superob", "distance"],
        About(
            "Keep the best cell of a box, average its cells, or use no boxes and keep no two "
            "winds closer than `resolution`."
        ),
    ] = "select"
    superob_correlation: Annotated[
        float, between(0, 1), About("How the errors of a box's cells correlate with each other.")
    ] = 0.5
    superob_min_count: Annotated[
        int, between(1, 100_000), About("A box with fewer cells gives no superob.")
    ] = 1
    min_interval: Annotated[
        int | None,
        between(1, 28800),
        About("With 'distance', winds this far apart in time may both stay, however close.", "min"),
    ] = None

    def __post_init__(self) -> None:
        if len(set(self.order)) < len(self.order):
            raise ConflictError("order", "it names something twice")
        if self.min_interval is not None and self.method != "distance":
            raise ConflictError("min_interval", "it needs method = 'distance'; boxes have step")


class Output(Group, frozen=True):
    """What is written."""

    directory: Annotated[
        str, About("Where to write; made if absent. `--output-dir` replaces it.", is_path=True)
    ] = "."
    formats: Annotated[
        tuple[str, ...],
        About(
            f"Any of {', '.join(FORMATS)}, or a plug-in's format. "
            "The result file, `netcdf`, is always written."
        ),
    ] = (RESULT,)
    keep: Annotated[
        Literal["selected", "all"],
        About("Whether the result file also holds the rejected cells, each with its status."),
    ] = "selected"
    compress: Annotated[
        bool, About("Halve the size of a result of 50,000 cells or more. It takes longer.")
    ] = False
    report: Annotated[
        bool, About("Write a monitoring page too, after the files that the analysis waits for.")
    ] = False
    ioda_satellites: Annotated[
        tuple[str, ...],
        About("Satellites that each get an IODA file of their own too, even when it is empty."),
    ] = ()
    bufr_satellites: Annotated[
        tuple[str, ...],
        About("Satellites that each get a BUFR file of their own too, even when it is empty."),
    ] = ()
    ioda_obs_types: Annotated[
        tuple[str, ...],
        About("JEDI's `ObsType` for satellites or instruments, each written as 'hy-2b=292'."),
    ] = Options.ioda_obs_types
    dart_vertical: Annotated[
        DartVertical, About("Whether DART gets surface observations, or ones at a height of 10 m.")
    ] = Options.dart_vertical
    wrfda_platform: Annotated[
        WrfdaPlatform | None,
        About(
            "The kind of report for WRFDA, which compares only a buoy's with its wind at 10 m. "
            "By default 'buoy' in the format `wrfda`, and 'qscat' in `little_r`."
        ),
    ] = Options.wrfda_platform

    @property
    def options(self) -> Options:
        """What the writers are told."""
        return Options(
            self.dart_vertical,
            self.ioda_obs_types,
            self.compress,
            self.wrfda_platform,
            tuple(map(satellite_number, self.bufr_satellites)),
        )

    def __post_init__(self) -> None:
        for key, check in (("formats", check_formats), ("ioda_obs_types", chosen_types)):
            try:
                check(getattr(self, key))
            except UsageError as error:
                raise ConflictError(key, str(error)) from None
        if self.report and not can_plot():
            raise ConflictError("report", NEEDS_PLOT)
        for key in ("ioda_satellites", "bufr_satellites"):
            for name in getattr(self, key):
                if satellite_number(name) < 0:
                    known = [row.name.lower() for row in SATELLITES.values()]
                    cause = f"'{name}' is no known satellite; {suggestion(name, known)}"
                    raise ConflictError(key, cause)
