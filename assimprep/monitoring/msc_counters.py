"""A run's counts under the names that MSC's programs print (St-James 2016, figures 9, 12, 14)."""

import numpy as np

from assimprep.arrays import Booleans
from assimprep.cells import WindCells, in_play, reached
from assimprep.flags import Flag
from assimprep.instruments import msc_name
from assimprep.screening.criteria import has_time_and_place
from assimprep.status import Status

_ALWAYS_LISTED = (3, 4, 801)
_RAPIDSCAT = 801


def after_derive(cells: WindCells, ku_band: bool) -> str:
    """Return the counters of ``deriv.thinning0_scatter``."""

    def having(status: Status, among: Booleans | bool = True) -> int:
        return int(((cells.status == status) & among).sum())

    placed = has_time_and_place(cells)
    flags = {
        "N_monitor_flag": Flag.MONITORING_NOT_USED,
        "N_monitor_val": Flag.MONITORING_EVENT,
        "N_qc_rej": Flag.KNMI_QC,
        **({"N_rain": Flag.RAIN} if ku_band else {}),
        "N_varqc": Flag.VARIATIONAL_QC,
        "N_land": Flag.LAND,
        "N_ice": Flag.ICE,
    }
    counters: dict[str, object] = {
        "N_rpt": len(cells),
        "N_winds (3Dvar ready)": having(Status.SELECTED),
        "N_flagged": having(Status.FLAGGED),
        **{
            f"    {name}": having(Status.FLAGGED, cells.quality_flag & int(flag) != 0)
            for name, flag in flags.items()
        },
        "N_toolow": having(Status.LOW_SPEED),
        "N_rankerr": having(Status.NO_SOLUTION),
        "N_wvc_error": having(Status.BAD_CELL, placed),
        "N_missing": having(Status.BAD_CELL, ~placed),
        "N_timeoff": having(Status.OUTSIDE_WINDOW),
        "N_duplicate": having(Status.DUPLICATE),
    }
    sound = cells[reached(cells, Status.OUTSIDE_WINDOW)]
    if ku_band:
        orbits = np.unique(sound.orbit[sound.orbit >= 0]).tolist()
        counters["revcount"] = len(orbits)
        counters["revs_in_file"] = " ".join(map(str, orbits))
        counters["max_row"] = sound.row.max(initial=0)
    counters["max_cell"] = sound.cell.max(initial=0)
    return "\n".join(["STATISTICS:", *(f"{name}= {value}" for name, value in counters.items())])


def after_thinning(
    cells: WindCells, step: int, deltmax: int, deltax1: float, deltax2: float, half_window: int
) -> str:
    """Return the counters of ``bgck.thinning1_scatter``. Times are in minutes, and sizes in km."""

    def by_satellite(counted: Booleans) -> list[str]:
        return [
            f"{'Rapid' if number == _RAPIDSCAT else msc_name(number)} = "
            f"{(counted & (cells.satellite == number)).sum()}"
            for number in sorted({*_ALWAYS_LISTED, *np.unique(cells.satellite).tolist()})
        ]

    lines = [
        "STATISTICS:",
        f"STEP= {step / 60:g} hours",
        f"DELTMAX= {deltmax}",
        f"Deltax1= {deltax1:g} km",
        f"Deltax2= {deltax2:g} km",
        f"Nblat = {round(20000 / deltax2)}",
        f"Nblon = {round(40000 / deltax2)}",
        f"Nbbin = {step / 60:g} {2 * int(half_window / step + 0.5) + 1}",
        "Number of obs in input file",
        *by_satellite(reached(cells, Status.NEAR_LAND) & (cells.superob_count < 0)),
        f"Number of obs not selected due to topo = {(cells.status == Status.OROGRAPHY).sum()}",
        "Number of obs in output file",
        *by_satellite(in_play(cells)),
    ]
    return "\n".join(lines)
