"""Read MSC's dbase and derivate files, grouped or not."""

from collections import defaultdict
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path

import numpy as np

from assimprep.arrays import Array, Floats, Integers
from assimprep.cells import WindCells, of_selected
from assimprep.errors import InputError
from assimprep.formats import files
from assimprep.formats.exports import msc_flags
from assimprep.formats.files import Skip
from assimprep.formats.packing import files_in
from assimprep.formats.winds.bufr import ascat, seawinds
from assimprep.formats.winds.bufr.producers import KNMI
from assimprep.formats.winds.bufr.subsets import NAMES, Subsets
from assimprep.formats.winds.burp import layout
from assimprep.formats.winds.burp.library import Block, Header, Report, read_reports
from assimprep.formats.winds.columns import missing_as_nan
from assimprep.formats.winds.records import Decoded
from assimprep.instruments import UNNUMBERED, satellite_named_in
from assimprep.radar import no_radar
from assimprep.runtime import limits

DBASE, DERIVATE = "BURP dbase", "BURP derivate"

_SEEN_BY_THE_ANALYSIS = range(6, 10)  # of the stages that a block's type can name
_WIND_MARKERS = [layout.MARKER + each for each in (layout.SPEED, layout.DIRECTION, 11215, 11216)]


def read_content(loaded: bytes) -> Decoded:
    """Return the cells. A derivate's come with their correction, statuses and levels."""
    decoded = Decoded()
    alike: dict[object, list[Report]] = defaultdict(list)
    checked, cell_count = False, 0
    for number, report in enumerate(read_reports(loaded), start=1):
        header = report.header
        blocks = [block for block in report.blocks if block.bfam == 0]
        if header.station.startswith(layout.RESUME):
            checked |= header.oars == layout.CHECKED or header.station[2:6] in ("BGCK", "POST")
        elif cause := _why_unusable(header, blocks):
            decoded.skipped.append(Skip(cause, f"report {number}"))
        else:
            shapes = tuple((x.btyp, x.elements, x.values.shape[1]) for x in blocks)
            alike[shapes].append(Report(header, blocks))
            decoded.messages += 1
            if (cell_count := cell_count + len(blocks[0].values)) > limits.CELLS:
                raise InputError(f"it has more than the limit of {limits.CELLS:,} cells")
    joined = [Joined.of(reports) for reports in alike.values()]
    checked |= any(each.is_checked for each in joined)
    for each in joined:
        product = seawinds.PRODUCT if each.is_ku_band else ascat.PRODUCT
        subsets = each.subsets()
        cells = product.decode(subsets)
        decoded.tables.append(each.as_derived(cells, checked) if each.stage else cells)
        decoded.radar.append(no_radar(len(cells)) if each.stage else product.decode_radar(subsets))
        decoded.formats.add(DERIVATE if each.stage else DBASE)
    if not joined and not decoded.skipped:
        decoded.formats.add(DERIVATE)
    return decoded


def resume_date(path: Path) -> datetime | None:
    """Return the analysis time in a file's resume record, if it has one."""
    with files_in(path) as found:
        for source in (x for x in found.values() if files.is_container(files.head_of(x))):
            for header, _ in read_reports(files.whole(source)):
                if header.station.startswith(layout.RESUME):
                    return datetime.strptime(f"{header.date}{header.time:04}", "%Y%m%d%H%M")
    return None


def _why_unusable(header: Header, blocks: list[Block]) -> str | None:
    elements = {element for block in blocks for element in block.elements}
    if header.codtyp != msc_flags.SCATTEROMETER:
        return f"its codtyp is {header.codtyp}, and a scatterometer's is {msc_flags.SCATTEROMETER}"
    if not any(map(holds_winds, blocks)):
        return "it has no block with the elements 11012 and 11011, the wind"
    if elements.isdisjoint([layout.ASCAT_FLAG_WORD, layout.KU_FLAG_WORD]):
        return "it has neither ASCAT's flag word, 21155, nor that of Ku band, 21109"
    if len({len(block.values) for block in blocks}) > 1:
        return "its blocks differ in their number of cells"
    grouped = header.station.startswith("^") or len(blocks[0].values) > 1
    if grouped and not any(map(holds_places, blocks)):
        return "it is a grouped report without a block of dates, times and positions"
    return None


def holds_winds(block: Block) -> bool:
    """Return whether this is the block of wind solutions."""
    return {layout.SPEED, layout.DIRECTION} <= set(block.elements)


def holds_places(block: Block) -> bool:
    """Return whether this is a grouped report's block of times and positions."""
    return {layout.DATE, layout.TIME, layout.LATITUDE, layout.LONGITUDE} <= set(block.elements)


@dataclass(frozen=True)
class Joined:
    """Reports with the same blocks, end to end."""

    headers: list[Header]
    report: Integers
    """Numbers the report that each cell came in."""
    blocks: list[Block]

    @classmethod
    def of(cls, reports: list[Report]) -> "Joined":
        sizes = [len(report.blocks[0].values) for report in reports]
        blocks = [
            parts[0]._replace(values=np.concatenate([part.values for part in parts]))
            for parts in zip(*(report.blocks for report in reports), strict=True)
        ]
        return cls([x.header for x in reports], np.repeat(np.arange(len(reports)), sizes), blocks)

    @property
    def winds(self) -> Block:
        return next(filter(holds_winds, self.blocks))

    @property
    def stage(self) -> int:
        """How far the winds have come, from their block's type: 0 is as they were decoded."""
        return self.winds.btyp >> 4 & 63

    @property
    def is_ku_band(self) -> bool:
        return any(layout.KU_FLAG_WORD in block.elements for block in self.blocks)

    @property
    def is_checked(self) -> bool:
        marked = any((x & msc_flags.OF_BACKGROUND_CHECK).any() for x in self._markers())
        return marked or self.stage in _SEEN_BY_THE_ANALYSIS

    def subsets(self) -> Subsets:
        """Name the columns as ecCodes would. The cell's own come before its beams'."""
        columns = self._time_and_place()
        skipped = {layout.SECOND, layout.SATELLITE, layout.KU_CELL_SIZE}
        if self.stage and self.winds.values.shape[1] == 1:  # the index is still the dbase's
            skipped |= {layout.SOLUTIONS, layout.SELECTED}
            one = np.ones(len(self.report))
            columns += [(NAMES[layout.SOLUTIONS], one), (NAMES[layout.SELECTED], one)]
        for block in self.blocks:
            for at, element in enumerate(block.elements):
                if element in NAMES and element not in skipped and not holds_places(block):
                    values = layout.physical(element, block.values[:, :, at])
                    columns += [(NAMES[element], each) for each in values.T]
        names, table = zip(*columns, strict=True)
        return Subsets(names, list(np.array(table, dtype=float)), self.report, KNMI)

    def as_derived(self, cells: WindCells, checked: bool) -> WindCells:
        """Add what a derivate says of its winds."""
        words = np.zeros(len(cells), dtype=int)
        for marker in self._markers():
            words |= np.nan_to_num(of_selected(marker * 1.0, cells.selected)).astype(int)
        mark = self._of_header("oars") - layout.OUR_MARK
        return cells.replace(
            corrected=np.where(
                np.isin(mark, [0, 1, 2]), mark, layout.usual_correction(self.is_ku_band)
            ),
            cell=np.maximum(cells.cell, UNNUMBERED),  # screening has let any without one pass
            status=msc_flags.statuses(words),
            nis_level=msc_flags.levels(words) if checked else None,
        )

    def _time_and_place(self) -> list[tuple[str, Array]]:
        if any(map(holds_places, self.blocks)):
            place = layout.DATE, layout.TIME, layout.LATITUDE, layout.LONGITUDE
            date, time, latitude, longitude = map(self._first, place)
        else:
            date, time = self._of_header("date"), self._of_header("time")
            latitude = self._of_header("latitude") / 100 - 90
            longitude = self._of_header("longitude") / 100
        stations = {x: satellite_named_in(x) for x in {header.station for header in self.headers}}
        named = np.array([stations[header.station] for header in self.headers])[self.report]
        satellite = self._first(layout.SATELLITE)
        satellite = np.where(np.isnan(satellite), missing_as_nan(named), satellite)
        return [
            *[("year", date // 10000), ("month", date // 100 % 100), ("day", date % 100)],
            *[("hour", time // 100), ("minute", time % 100)],
            ("second", np.nan_to_num(self._first(layout.SECOND))),
            ("second", self._first(layout.TIME_TO_EDGE)),
            *[("latitude", latitude), ("longitude", longitude)],
            (NAMES[layout.SATELLITE], satellite),
        ]

    def _first(self, element: int) -> Floats:
        for block in sorted(self.blocks, key=lambda each: not holds_places(each)):
            if element in block.elements:
                return layout.physical(element, block.values[:, 0, block.elements.index(element)])
        return np.full(len(self.report), np.nan)

    def _of_header(self, key: str) -> Array:
        return np.array([getattr(header, key) for header in self.headers])[self.report]

    def _markers(self) -> list[Integers]:
        """The flag words of speed and direction, and of the components that MSC's check adds."""
        return [
            np.maximum(block.values[:, :, at], 0)
            for block in self.blocks
            for at, element in enumerate(block.elements)
            if element in _WIND_MARKERS
        ]
