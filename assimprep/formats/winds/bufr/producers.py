"""Who made a BUFR product, and so how its flags are numbered.

WMO gives bit n of a flag word the mask 2^(width - n). KNMI's is one place lower, and most products
are KNMI's, whoever relays them. So words are read by KNMI's rule, and renumbered if need be.
"""

import numpy as np

from assimprep.cells import WindCells, is_ku_band
from assimprep.flags import ASCAT_FLAGS, KU_FLAGS, Flag, from_product, to_product
from assimprep.formats.winds.records import Decoded

KNMI = 99
BY_WMO_RULE = [160, 173]  # NESDIS and NASA
_WITH_KNMI_WORDS = {KNMI, 7, 98, 254}  # NCEP, ECMWF and EUMETSAT pass them on as they are
_SURELY_SLOW = 2.5  # m/s


def settle_flags(decoded: Decoded) -> None:
    """Renumber the flags of each of a file's producers that follows WMO's rule.

    Its slow winds show the rule: under the wrong one, their flag for a low wind reads as that for a
    high one. Without any, its centre decides.
    """
    for centre in set(decoded.producers) - {None}:
        own = {at: decoded.tables[at] for at, x in enumerate(decoded.producers) if x == centre}
        slow = np.hstack([x.quality_flag[x.speed < _SURELY_SLOW] for x in own.values()])
        low, high = (np.count_nonzero(slow & int(x)) for x in (Flag.LOW_WIND, Flag.HIGH_WIND))
        if high > low or (high == low and centre in BY_WMO_RULE):
            for at, cells in own.items():
                decoded.tables[at] = _renumbered(cells)
            decoded.notes.add(f"centre {centre} numbers its flags by WMO's rule, and not by KNMI's")
        elif (
            high == low
            and centre not in _WITH_KNMI_WORDS
            and any(x.quality_flag.any() for x in own.values())
        ):
            decoded.notes.add(
                f"nothing shows how centre {centre} numbers its flags, so KNMI's rule is taken. "
                "Only reject_flags = 'any' is safe"
            )


def _renumbered(cells: WindCells) -> WindCells:
    table = KU_FLAGS if is_ku_band(cells).any() else ASCAT_FLAGS
    flags = cells.quality_flag
    words = to_product(flags & sum(map(int, table)), table).astype(np.int64)
    # WMO's first bit lies above all of KNMI's.
    words |= np.where(flags & int(Flag.UNASSIGNED), 2 * table[Flag.NOT_ENOUGH_SIGMA0], 0)
    moved = from_product(words >> 1, table)
    return cells.replace(quality_flag=np.where(moved == 0, flags, moved))
