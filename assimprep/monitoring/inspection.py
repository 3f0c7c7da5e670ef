"""What ``inspect`` says of a wind file: its contents, and the checks on its measurements."""

from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from assimprep.cells import WindCells, is_ku_band
from assimprep.instruments import UNNUMBERED, Instrument, satellite_name
from assimprep.radar import Radar
from assimprep.retrieval.inversion import Misfit
from assimprep.retrieval.model_functions import ModelFunction
from assimprep.screening.criteria import impossible
from assimprep.wind import direction_difference

_HOUR = np.timedelta64(3600, "s")

_FEWEST = 10
_MOST_SAMPLED = 20_000
_BRISK = 4.0  # m/s: a slower wind has little direction
_MOST_SPREAD = 10.0  # degrees
_CLEAR_MAJORITY = 0.7
_NO_FIT = 25.0


def describe(cells: WindCells) -> list[tuple[str, str]]:
    """Return labelled facts: who observed what, where and when."""
    if not len(cells):
        return [("cells", "none")]
    sources = sorted(set(zip(cells.satellite.tolist(), cells.instrument.tolist(), strict=True)))
    named = [f"{satellite_name(number)} ({Instrument(kind).label})" for number, kind in sources]
    placed = cells[~impossible(cells)]
    speed = cells.speed[~np.isnan(cells.speed)]
    counts = f"{len(cells):,}, of which {len(speed):,} with a wind"
    if len(placed) < len(cells):
        counts += f" and {len(cells) - len(placed):,} without a valid time, position or number"
    facts = [("satellite", ", ".join(named)), ("cells", counts)]
    if len(placed):
        first, last = placed.time.min(), placed.time.max()
        facts += [
            ("time", f"{first} to {last} UTC"),
            ("--date", " ".join(_cycles_for(first, last))),
            ("latitude", f"{placed.latitude.min():.2f} to {placed.latitude.max():.2f}"),
        ]
    if len(numbers := placed.cell[placed.cell != UNNUMBERED]):
        facts.append(("swath", f"cells {numbers.min()} to {numbers.max()}"))
    if len(sizes := np.unique(cells.cell_size[cells.cell_size > 0])):
        facts.append(("spacing", ", ".join(f"{size / 1000:g} km" for size in sizes)))
    if cells.test_stream.any():
        facts.append(("stream", "test"))
    if corrected := np.count_nonzero(cells.update_number > 0):
        latest = cells.update_number.max()
        facts.append(("correction", f"{corrected:,} cells, up to update {latest}"))
    if len(speed):
        most = (~np.isnan(cells.speed_ambiguity)).sum(axis=1).max()
        facts += [
            ("speed", f"{speed.min():.1f} to {speed.max():.1f} m/s, mean {speed.mean():.1f}"),
            ("solutions", f"up to {most} in a cell"),
        ]
        if np.isnan(cells.model_speed).all():
            facts.append(("model wind", "none, so a run needs &background files"))
    return facts


def _cycles_for(first: np.datetime64, last: np.datetime64) -> list[str]:
    """Name the first and last six-hourly cycle that these times fall in."""
    nearest = {(time + 3 * _HOUR).astype("M8[6h]").astype("M8[h]") for time in (first, last)}
    names = [f"{each.item():%Y%m%d%H}" for each in sorted(nearest)]
    return names if len(names) == 1 else ["each from", names[0], "to", names[1]]


# These checks found the faults in QuikSCAT's first products (Portabella and Stoffelen 2000, 2).


class Finding(NamedTuple):
    """What one check found."""

    label: str
    text: str
    sound: bool = True


def validate(
    cells: WindCells,
    radar: Radar,
    out_of_range: Mapping[str, int],
    c_band: Sequence[ModelFunction],
    ku_band: Sequence[ModelFunction],
) -> Iterator[Finding]:
    """Check one file. The model functions are for VV, then HH."""
    too_fast = {"speed above 50": int((cells.speed_ambiguity > 50).sum())}
    counts = {name: count for name, count in (out_of_range or too_fast).items() if count}
    listed = "; ".join(f"{count:,} of {name}" for name, count in counts.items())
    yield Finding("ranges", listed or "no value is out of range", not counts)
    yield from _azimuths(cells, radar)
    brisk = (cells.speed > _BRISK) & (cells.speed <= 50) & (cells.quality_flag == 0)
    modelled = brisk & (cells.model_speed > _BRISK)
    if modelled.sum() >= _FEWEST:
        turn = direction_difference(cells.direction, cells.model_direction)[modelled]
        yield _convention(np.mean(np.abs(turn) > 90), "agree better with the model wind")
    for ku, models in ((False, c_band), (True, ku_band)):
        rows = np.flatnonzero(brisk & (is_ku_band(cells) == ku) & np.isfinite(radar.sigma0).any(1))
        rows = rows[:: len(rows) // _MOST_SAMPLED + 1]
        if len(rows) >= _FEWEST and not models:
            yield Finding("direction", "not held against the backscatter: that needs Ku tables")
        elif len(rows) >= _FEWEST:
            yield _against_backscatter(cells[rows], Misfit(radar[rows], models, weighted=ku))


def _azimuths(cells: WindCells, radar: Radar) -> Iterator[Finding]:
    """At one cell number, the angle between a beam's fore and aft looks should hardly vary."""
    pairs = [(0, 2), (1, 3)] if is_ku_band(cells).any() else [(0, 2)]
    looks = np.where(np.isnan(radar.sigma0), np.nan, radar.azimuth)
    for fore, aft in (pair for pair in pairs if pair[1] < looks.shape[1]):
        apart = np.abs(direction_difference(looks[:, fore], looks[:, aft]))
        known = np.isfinite(apart) & (cells.cell > 0)
        numbers, which, count = np.unique(
            cells.cell[known], return_inverse=True, return_counts=True
        )
        if not len(numbers):
            continue
        mean = np.bincount(which, apart[known]) / count
        spread = np.sqrt(np.bincount(which, (apart[known] - mean[which]) ** 2) / count)
        text = f"beams {fore + 1} and {aft + 1} are {mean.min():.0f}° to {mean.max():.0f}° apart"
        if erratic := numbers[spread > _MOST_SPREAD].tolist():
            where = ", ".join(map(str, erratic))
            yield Finding("azimuths", f"{text}, and erratic in cell {where}", sound=False)
        else:
            yield Finding("azimuths", f"{text}, within {spread.max():.1f}° at each cell number")


def _against_backscatter(cells: WindCells, misfit: Misfit) -> Finding:
    directions = np.array([cells.direction, cells.direction + 180])
    given, turned = (misfit.at(cells.speed[None], directions) ** 2).sum(axis=0)
    if np.median(np.minimum(given, turned) / misfit.expected(cells.speed)) > _NO_FIT:
        return Finding(
            "direction", "the backscatter does not fit the winds either way", sound=False
        )
    return _convention(np.mean(turned < given), "fit the backscatter better")


def _convention(share: np.floating, better: str) -> Finding:
    text = f"{share:.0%} of winds {better} when turned round"
    wrong = bool(share > _CLEAR_MAJORITY)
    return Finding("direction", f"{text}: a convention is 180° wrong" if wrong else text, not wrong)
