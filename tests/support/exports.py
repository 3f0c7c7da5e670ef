"""Cells made from plain winds, and the outside programs that read our files."""

import os
import shutil
import subprocess
from datetime import datetime

import numpy as np
import pytest

from assimprep.cells import WindCells
from assimprep.formats.exports.delivery import Delivery
from assimprep.formats.exports.registry import write_file
from tests.support import burp

DATE = datetime(2020, 1, 1, 0)


def plain(speed=8.0, direction=270.0, seconds=0, **columns):
    """Give cells with nothing but time, position and one wind. ``seconds`` are from DATE."""
    columns = {"latitude": -40.5, "longitude": -120.25, "selected": 0} | columns
    speed, direction, seconds, *others = np.broadcast_arrays(
        np.atleast_1d(speed), direction, seconds, *columns.values()
    )
    return WindCells(
        time=np.datetime64(DATE, "s") + seconds,
        speed_ambiguity=speed[:, None],
        direction_ambiguity=direction[:, None],
        **dict(zip(columns, others, strict=True)),
    )


def written(directory, format, cells, **more):
    path = directory / f"winds.{format}"
    require_format(format)
    write_file(Delivery(cells, DATE, **more), path, format)
    return path


def require_format(format):
    require(format != "burp" or burp.is_installed(), "the extra burp")


def require(found, what):
    if not found:
        (pytest.fail if os.environ.get("CI") == "true" else pytest.skip)(f"{what} is not installed")


def output_of(program, *arguments, **options):
    require(shutil.which(program), program)
    command = [*map(str, [program, *arguments])]
    done = subprocess.run(command, capture_output=True, text=True, **options)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout
