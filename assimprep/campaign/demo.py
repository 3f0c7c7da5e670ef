"""Write a simulated window and forecast as the files that a centre would receive."""

from collections.abc import Iterator
from datetime import timedelta
from functools import partial
from pathlib import Path

import numpy as np

from assimprep.cells import WindCells
from assimprep.conventions.times import parse_date
from assimprep.formats.model.grib import global_field
from assimprep.formats.winds.bufr.writer import messages
from assimprep.monitoring.maps import real_land
from assimprep.monitoring.style import can_plot
from assimprep.runtime.publishing import publish
from assimprep.simulation.orbits import HY_2B, METOP_B, METOP_C, swath
from assimprep.simulation.products import observe, overlapping_passes
from assimprep.simulation.weather import as_forecast, made_up_land, typical_weather

DATE = "2024011512"

_CENTRE = np.datetime64(parse_date(DATE), "s")
_MINUTE = np.timedelta64(60, "s")
_TRUTH = typical_weather(_CENTRE)
_FORECAST = as_forecast(_TRUTH)
_LAND = real_land if can_plot() else made_up_land  # the real coasts come with the plot extra


def write_observations(directory: Path) -> list[Path]:
    """Write an orbit of each of two ASCATs, and two overlapping passes of a pencil beam."""
    writers = {f"simulated_{name}.bufr": partial(_write_bufr, cells) for name, cells in _products()}
    return publish(directory, writers)


def write_background(directory: Path) -> Path:
    """Write the forecast, with a land-sea mask, on a 1° grid every three hours."""
    latitude, longitude = np.mgrid[90:-91:-1, 0:360].astype(float)
    start = parse_date(DATE) - timedelta(hours=6)
    fields = [global_field("lsm", _LAND(latitude, longitude), start, 0)]
    for hours in (3, 6, 9):
        valid = np.array(start + timedelta(hours=hours), "M8[s]")
        u, v = _FORECAST.wind(latitude, longitude, valid)
        fields += [global_field("10u", u, start, hours), global_field("10v", v, start, hours)]
    writers = {"simulated_background.grib2": lambda path: path.write_bytes(b"".join(fields))}
    return publish(directory, writers)[0]


def _products() -> Iterator[tuple[str, WindCells]]:
    random = np.random.default_rng(0)
    for name, platform, start in (("metopb", METOP_B, -190), ("metopc", METOP_C, -20)):
        track = swath(platform, _CENTRE + start * _MINUTE, minutes=101)
        yield name, observe(track, _TRUTH, _FORECAST, random, land=_LAND).cells
    track = swath(HY_2B, _CENTRE - 40 * _MINUTE, minutes=150)
    pencil = observe(track, _TRUTH, _FORECAST, random, land=_LAND)
    for number, part in enumerate(overlapping_passes(pencil.cells, random), start=1):
        yield f"hy2b_{number}", part


def _write_bufr(cells: WindCells, path: Path) -> None:
    path.write_bytes(b"".join(messages(cells, size=4200)))
