"""Text files, in whatever encoding and with whatever line ends they were saved."""

import codecs
import re
from pathlib import Path

from assimprep.errors import InputError
from assimprep.formats.files import naming
from assimprep.formats.packing import content_of
from assimprep.runtime import limits

_MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
]
_NOT_TEXT = {
    rb"\xd0\xcf\x11\xe0": "it is not text: save a spreadsheet as CSV",
    rb"CDF[\1\2\5]|\x89HDF": "it is NetCDF, where text is needed",
    rb"BUFR...[\0-\4]|GRIB...[\1\2]": "it is BUFR or GRIB, where text is needed",
    rb"(?i)\s*<(!doctype|html|\?xml)": "it is HTML or XML, probably a server's error message",
}


def decode_text(content: bytes) -> str:
    """Return text with plain line ends. What is not Unicode is taken as Windows-1252.

    >>> decode_text("é\\r\\n".encode("utf-16")) == decode_text(b"\\xe9\\r") == "é\\n"
    True
    """
    encoding = next((name for mark, name in _MARKS if content.startswith(mark)), "utf-8")
    if encoding == "utf-8" and b"\0" in content[:2]:
        encoding = "utf-16-be" if content[0] == 0 else "utf-16-le"
    try:
        text = content.decode(encoding)
    except UnicodeDecodeError:
        text = content.decode("cp1252", errors="replace")
    for invisible in "\ufeff\u200b\x1a":
        text = text.replace(invisible, "")
    return re.sub(r"\r+\n|\r", "\n", text) if "\r" in text else text


def as_text(content: bytes) -> str:
    """Decode content, or say what it is in place of text."""
    for start, cause in _NOT_TEXT.items():
        if re.match(start, content[:512]):
            raise InputError(cause)
    return decode_text(content)


def read_text(path: Path) -> str:
    """Read a text file, packed or not."""
    content = content_of(path, limits.TEXT_BYTES)
    with naming(path):
        return as_text(content)
