"""KNMI's tables of model functions."""

import math
from pathlib import Path

import numpy as np

from assimprep.errors import InputError
from assimprep.formats.packing import content_of
from assimprep.retrieval.model_functions import TabulatedModel

_BYTES = 4 * math.prod(TabulatedModel.SHAPE)


def read(path: Path) -> TabulatedModel:
    """Read one Fortran record of 32-bit floats. Its length marks tell the byte order."""
    content = content_of(path, limit=2**23)
    orders = {_BYTES.to_bytes(4, "little"): "<f4", _BYTES.to_bytes(4, "big"): ">f4"}
    if len(content) == _BYTES + 8 and content[:4] in orders:
        values = np.frombuffer(content[4:-4], orders[content[:4]])
        if (np.isfinite(values) & (values >= 0)).all():
            return TabulatedModel(values.reshape(TabulatedModel.SHAPE, order="F"))
    raise InputError(
        f"{path}: it is not one of KNMI's tables of 250 × 73 × 51 values of linear backscatter"
    )
