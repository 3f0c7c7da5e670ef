"""Pair any number of buoy files with any number of results, a file of each at a time."""

import logging
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import suppress
from pathlib import Path

import numpy as np

from assimprep.arrays import Floats, best_of_each
from assimprep.calibration.collocation import buoy_wind, collocate, near_sites, sites_of
from assimprep.campaign import calibrating
from assimprep.cells import WindCells
from assimprep.cycle.reading import each_result
from assimprep.errors import InputError, UsageError
from assimprep.formats.buoys.reading import (
    existing,
    left_out_message,
    read_file,
    read_files,
    without_copies,
)
from assimprep.formats.buoys.reports import BuoyOptions, Buoys, concatenate
from assimprep.formats.exports.registry import FORMATS
from assimprep.formats.files import head_of, is_netcdf
from assimprep.formats.netcdf import open_dataset
from assimprep.formats.packing import files_in
from assimprep.formats.stored import result
from assimprep.instruments import satellite_number
from assimprep.runtime.console import progress_bar
from assimprep.sphere import great_circle_distance

log = logging.getLogger(__name__)

_MOST_HELD = 1_000_000  # reports: the files past these are read a second time
_NEEDED = [
    *("time", "latitude", "longitude", "satellite", "instrument", "orbit", "row", "cell"),
    *("time_to_edge", "measurement_count", "u_background", "v_background"),
]


class BuoyFiles:
    """Files that have been read once, to check them and to learn where their buoys are."""

    def __init__(self, paths: Sequence[Path], given: BuoyOptions) -> None:
        self._paths, self._given = paths, given
        self._held: dict[Path, Buoys] = {}
        self.count, self._corrections = 0, list[Buoys]()
        sites = []
        left_out: Counter[str] = Counter()
        with progress_bar("reading buoys", len(paths), "file") as advance:
            for path, found in zip(paths, read_files(paths, given), strict=True):
                self.count += len(found.reports)
                if self.count <= _MOST_HELD or not path.is_file() or len(paths) == 1:
                    self._held[path] = found.reports
                sites.append(sites_of(found.reports.latitude, found.reports.longitude))
                left_out += found.left_out
                self._corrections += [found.corrections] if len(found.corrections) else []
                for note in found.notes:
                    log.warning("%s: %s", path, note)
                advance(1)
        self.sites: Floats = np.unique(np.concatenate(sites), axis=0)
        source = paths[0] if len(paths) == 1 else f"{len(paths):,} buoy files"
        for reason, count in left_out.items():
            log.warning("%s: %s", source, left_out_message(count, reason))

    def __iter__(self) -> Iterator[Buoys]:
        with progress_bar("pairing", len(self._paths), "file") as advance:
            for path in self._paths:
                held = self._held.pop(path, None)
                reports = read_file(path, self._given).reports if held is None else held
                yield without_copies(reports, self._corrections)
                advance(1)


def cells_near(
    sites: Floats, results: Sequence[str], wanted: str | None, max_distance: float
) -> tuple[int, WindCells]:
    """Return a satellite's number, and those of its cells that a buoy may take."""
    is_near = near_sites(sites, max_distance)
    parts, present = [], set()
    for cells, _ in calibrating.each_sample(results, wanted):
        present.update(np.unique(cells.satellite).tolist())
        if wanted is not None:
            cells = cells[cells.satellite == satellite_number(wanted)]
        elif present:
            calibrating.one_satellite(present, None)  # at once, and not after years of files
        cells = cells[is_near(cells.latitude, cells.longitude)]
        solution = {"speed_ambiguity": cells.speed, "direction_ambiguity": cells.direction}
        parts.append(
            WindCells(
                **{name: getattr(cells, name) for name in _NEEDED},
                **{name: values[:, None] for name, values in solution.items()},
                selected=0,
            )
        )
    return calibrating.one_satellite(present, wanted), calibrating.without_overlap(parts)


def paired(
    files: BuoyFiles, cells: WindCells, max_distance: float, max_time: float
) -> tuple[Buoys, WindCells]:
    """Return reports and their cells, in order of time. Files may overlap: a cell counts once."""
    places = cells.latitude, cells.longitude, cells.time
    parts, taken = [], []
    for each in files:
        rows, own = collocate(
            (each.latitude, each.longitude, each.time), places, max_distance, max_time
        )
        parts.append(each[rows])
        taken.append(own)
    reports, cell = concatenate(parts), np.concatenate(taken)
    cells = cells[cell]
    lag = np.abs(reports.time - cells.time).astype(int)
    distance = great_circle_distance(
        reports.latitude, reports.longitude, *(x[cell] for x in places[:2])
    )
    ranks = lag, distance, reports.time.astype(int), reports.u, reports.v
    kept = np.flatnonzero(best_of_each(cell, [each.take for each in ranks]))
    kept = kept[np.lexsort([each[kept] for each in (cells.longitude, cells.latitude, cells.time)])]
    return reports[kept], cells[kept]


def buoy_files_and_results(files: Sequence[str]) -> tuple[list[Path], list[str]]:
    """Return the buoys' files and the results."""
    paths = existing(files)
    ours = {path: _is_ours(path) for path in paths}
    if not any(ours.values()):
        if len(files) > 1:
            with suppress(InputError):
                next(each_result(files[-1:]))  # says what a product is, and what to do
        raise UsageError("none of the files is a result: `assimprep run` makes those")
    if all(ours.values()):
        raise UsageError("all of the files are results: give the buoys' files too")
    return [path for path in paths if not ours[path]], [str(path) for path in paths if ours[path]]


def at_ten_metres(reports: Buoys, kind: str) -> tuple[Floats, Floats]:
    """Return the buoys' neutral or stress-equivalent (u, v) at 10 m."""
    temperatures = reports.air_temperature, reports.sea_temperature
    neutral, stress_equivalent = buoy_wind(
        reports.speed, reports.height, *temperatures, reports.pressure, reports.relative_humidity
    )
    ratio = (neutral if kind == "neutral" else stress_equivalent) / np.maximum(reports.speed, 1e-9)
    return reports.u * ratio, reports.v * ratio


def _is_ours(path: Path) -> bool:
    if path.name.endswith(FORMATS["ioda"].suffix):
        return True
    if not path.is_file():  # a pipe can be read only once
        return False
    with suppress(InputError), files_in(path) as found:  # reading it as a buoy's names the cause
        for source in (each for each in found.values() if is_netcdf(head_of(each))):
            with open_dataset(source) as dataset:
                return result.recognises(dataset)
    return False
