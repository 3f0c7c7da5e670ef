"""The assimilation window."""

from typing import Literal

import numpy as np

from assimprep.arrays import Booleans, Times

Edges = Literal["both", "start", "end"]


def outside_window(time: Times, start: np.datetime64, end: np.datetime64, edges: Edges) -> Booleans:
    """Mark times outside a window. ``edges`` names the ends that belong to it."""
    early = time <= start if edges == "end" else time < start
    late = time >= end if edges == "start" else time > end
    return early | late
