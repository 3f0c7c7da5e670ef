"""The namelist's main groups. Each key is declared once, with its range, unit, help and default.

The reference in docs/ is generated from these declarations.
"""

from typing import Annotated, Literal

from assimprep.config.dates import parse_date
from assimprep.config.keys import About, ConflictError, Group, between
from assimprep.errors import suggestion
from assimprep.flags import FLAGS, Flag
from assimprep.formats.reading import TIMEOUT
from assimprep.formats.writers import FORMATS, RESULT, why_unavailable
from assimprep.instruments import SATELLITES, satellite_number
from assimprep.monitoring.style import NEEDS_PLOT, can_plot
from assimprep.screening.window import Edges
from assimprep.thinning.boxes import GridKind
from assimprep.thinning.selection import Distance, Preference


class Cycle(Group, frozen=True):
    """The analysis time and its window."""

    date: Annotated[
        str | None, About("The analysis time in UTC, as YYYYMMDDHH. `--date` replaces it.")
    ] = None
    half_window: Annotated[
        int, between(1, 14400), About("How far the window reaches each way.", "min")
    ] = 180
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


class Input(Group, frozen=True):
    """The wind files."""

    files: Annotated[
        tuple[str, ...],
        About("Names or patterns. Files on the command line replace them.", is_path=True),
    ] = ("obs/%Y%m%d/*.bufr",)
    timeout: Annotated[
        float,
        between(0.5, 3600),
        About("How long a decoder may take over a message, or 16 MiB of NetCDF.", "s"),
    ] = TIMEOUT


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
    four_beams: Annotated[
        bool, About("Keep only Ku-band cells with all four beams, whose copies hardly differ.")
    ] = False

    def __post_init__(self) -> None:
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


class Thinning(Group, frozen=True):
    """One wind for each box and time bin."""

    resolution: Annotated[float, between(1, 20000), About("The size of a box.", "km")] = 100.0
    step: Annotated[int, between(1, 28800), About("The length of a time bin.", "min")] = 15
    grid: Annotated[
        GridKind,
        About("'reduced' keeps the boxes' size towards the poles, 'regular' their number."),
    ] = "reduced"
    order: Annotated[
        tuple[Preference, ...],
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
        Literal["select", "superob"], About("Keep the best cell of a box, or average its cells.")
    ] = "select"
    superob_correlation: Annotated[
        float, between(0, 1), About("How the errors of a box's cells correlate with each other.")
    ] = 0.5
    superob_min_count: Annotated[
        int, between(1, 100_000), About("A box with fewer cells gives no superob.")
    ] = 1

    def __post_init__(self) -> None:
        if len(set(self.order)) < len(self.order):
            raise ConflictError("order", "it names something twice")


class Output(Group, frozen=True):
    """What is written."""

    directory: Annotated[
        str, About("Where to write; made if absent. `--output-dir` replaces it.", is_path=True)
    ] = "."
    formats: Annotated[
        tuple[str, ...],
        About(f"Any of {', '.join(FORMATS)}. The result file, `netcdf`, is always written."),
    ] = (RESULT,)
    keep: Annotated[
        Literal["selected", "all"],
        About("Whether the result file also holds the rejected cells, each with its status."),
    ] = "selected"
    report: Annotated[
        bool, About("Write a monitoring page too, after the files that the analysis waits for.")
    ] = False
    ioda_satellites: Annotated[
        tuple[str, ...],
        About("Satellites that each get an IODA file of their own too, even when it is empty."),
    ] = ()

    def __post_init__(self) -> None:
        for cause in filter(None, map(why_unavailable, self.formats)):
            raise ConflictError("formats", cause)
        if self.report and not can_plot():
            raise ConflictError("report", NEEDS_PLOT)
        for name in self.ioda_satellites:
            if satellite_number(name) < 0:
                known = [row.name.lower() for row in SATELLITES.values()]
                cause = f"'{name}' is no known satellite; {suggestion(name, known)}"
                raise ConflictError("ioda_satellites", cause)
