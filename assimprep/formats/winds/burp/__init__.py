"""BURP, the observation files of the Meteorological Service of Canada (St-James 2016)."""

from pathlib import Path

from assimprep.formats.files import is_burp as recognises
from assimprep.formats.files import whole
from assimprep.formats.winds.records import Decoded

__all__ = ["read", "recognises"]


def read(path: Path) -> Decoded:
    """Read a dbase or a derivate. The libraries are loaded only for a file that is one."""
    from assimprep.formats.winds.burp.reader import read_content

    return read_content(whole(path))
