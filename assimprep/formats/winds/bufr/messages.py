"""Find the messages in a file, and read their headers.

ecCodes can do this too, but it stops at a damaged message, and the sound ones after it are lost.
"""

import mmap
import re
from datetime import UTC, datetime
from pathlib import Path
from typing import NamedTuple

import numpy as np

from assimprep.cells import Corrected
from assimprep.errors import InputError
from assimprep.formats.files import ZERO_TAIL_BYTES, Skip, zero_tail_cause
from assimprep.runtime import limits

START_OF_BUFR = rb"(?s)BUFR...[\0-\4]"  # with its edition, since a manual may have the word

_START = b"BUFR"
_END = b"7777"
# What may lie between messages: padding, and the headers of the GTS and of record files.
_LONGEST_HEADER = 256
_END_OF_NIL = re.compile(rb"[\r\n] *NIL=? *[\r\n\3]")  # a bulletin with a heading and no message
_BLOCKS = (10_240, *(2**power for power in range(9, 17)))
_HOLE = re.compile(rb"\0{2048,}")
_SURELY_LOST = 4096  # bytes

_OURS = b"assimprep 1 "  # with the version of this note
_MARK = _OURS + b"corrected "
_FLAGS_AT = 17  # in edition 4
_HAS_SECTION_2 = 0x80


class Message(NamedTuple):
    """A message whose sections fit together."""

    content: bytes
    offset: int
    number: int
    """Counts the whole messages of its file."""
    centre: int
    category: int
    update_number: int
    master_version: int
    local_version: int
    local_section: bytes
    subsets: int
    descriptors: bytes
    is_compressed: bool
    data_start: int
    data_end: int
    layout_key: bytes
    """The same for messages whose descriptors expand alike, and whose headers differ by little."""

    @property
    def place(self) -> str:
        """Where the message is, for people."""
        return _place(self.offset)

    @property
    def time(self) -> float:
        """The time in the header, in seconds since 1970; NaN if there is no such time."""
        head = self.content
        if head[7] == 4:
            year, rest = int.from_bytes(head[23:25]), head[25:29]
        else:  # the year of the century, in which 2000 may be 100
            year, rest = head[20] % 100 + (1900 if 70 <= head[20] < 100 else 2000), head[21:25]
        try:
            return datetime(year, rest[0], rest[1], rest[2], rest[3], tzinfo=UTC).timestamp()
        except ValueError:
            return np.nan

    @property
    def sequence_names(self) -> str:
        """The first few descriptors of the header, as F-XX-YYY."""
        pairs = list(zip(self.descriptors[::2], self.descriptors[1::2], strict=False))
        names = [f"{high >> 6}-{high & 63:02}-{low:03}" for high, low in pairs]
        return " ".join(names if len(names) <= 3 else [*names[:3], "..."])


class _DamagedError(Exception):
    pass


def find_messages(content: bytes) -> tuple[list[Message], list[Skip]]:
    """Return the whole messages of a file and the damaged ones; neither if it is not BUFR."""
    messages: list[Message] = []
    skipped: list[Skip] = []
    sound_until: int | None = 0
    start = content.find(_START)
    for _ in range(limits.MESSAGES + 1):
        if start < 0:
            break
        following = content.find(_START, start + 4)
        try:
            message = _message_at(content, start, following, len(messages))
        except _DamagedError as damage:
            if _starts_a_message(content, start):
                skipped += _lost_between(content, sound_until, start)
                skipped.append(Skip(str(damage), _place(start)))
                sound_until = None
        else:
            skipped += _lost_between(content, sound_until, start)
            messages.append(message)
            sound_until = start + len(message.content)
            if start < following < sound_until:
                following = content.find(_START, sound_until)
        start = following
    else:
        raise InputError(f"it is over the limit of {limits.MESSAGES:,} messages")
    if messages:
        skipped += _lost_between(content, sound_until, len(content))
        skipped += _zero_tail(content, sound_until, messages)
    _check_file(messages)
    return messages, skipped


def announced_cells(path: Path, period: tuple[np.datetime64, np.datetime64] | None) -> int:
    """Count the subsets that a file's headers announce, of all times or for a period's hours."""
    hours = period and np.arange(*(each.astype("M8[h]") for each in period)).tolist()
    dates = hours and {bytes([x.year % 100, x.month, x.day, x.hour]) for x in hours}
    cells = end = 0
    with path.open("rb") as file, mmap.mmap(file.fileno(), 0, prot=mmap.PROT_READ) as content:
        while (start := content.find(_START, end)) >= 0:
            end = start + max(int.from_bytes(content[start + 4 : start + 7]), 4)
            if len(head := content[start : start + 30]) < 30 or content[end - 4 : end] != _END:
                break
            year = int.from_bytes(head[23:25]) % 100
            flags, date = (
                (head[17], bytes([year]) + head[25:28]) if head[7] == 4 else (head[15], head[20:24])
            )
            at = start + 8 + int.from_bytes(head[8:11])
            at += int.from_bytes(content[at : at + 3]) if flags & _HAS_SECTION_2 else 0
            if dates is None or date in dates:
                cells += int.from_bytes(content[at + 4 : at + 6])
    return cells


def _message_at(content: bytes, start: int, following: int, number: int) -> Message:
    if start + 8 > len(content):
        raise _DamagedError("it is cut short")
    edition = content[start + 7]
    if edition not in (2, 3, 4):
        if content[start + 4 : start + 6] == b"\0\0" and content[start + 6] < 64 and edition < 2:
            raise _DamagedError("it is BUFR edition 0 or 1, which ecCodes does not unpack")
        raise _DamagedError("it is corrupted: its edition number is impossible")
    end = start + int.from_bytes(content[start + 4 : start + 7])
    if end < start + 12 or content[end - 4 : end] != _END:
        raise _DamagedError("it is cut short or corrupted: its end is not where its header says")
    # A cut message can borrow the end of a later one.
    if start < following < end and _starts_a_message(content, following):
        length = int.from_bytes(content[following + 4 : following + 7])
        if content[following + length - 4 : following + length] == _END:
            raise _DamagedError("it is cut short: another message starts inside it")
    return _with_header(content[start:end], start, number, edition)


def _with_header(message: bytes, offset: int, number: int, edition: int) -> Message:
    position = 8

    def section(shortest: int) -> slice:
        nonlocal position
        start = position
        position += int.from_bytes(message[start : start + 3])
        if not start + shortest <= position <= len(message) - 4:
            raise _DamagedError("it is corrupted: its sections do not fit together")
        return slice(start, position)

    identity = message[section(22 if edition == 4 else 17)]
    if edition == 4:
        centre, flags, category = int.from_bytes(identity[4:6]), identity[9], identity[10]
        update_number, (master_version, local_version) = identity[8], identity[13:15]
        tables = identity[3:8] + identity[9:15]  # all but the update's number and the time
    else:
        centre, flags, category = identity[5], identity[7], identity[8]
        update_number, (master_version, local_version) = identity[6], identity[10:12]
        tables = identity[3:6] + identity[7:12]
    local_section = message[section(4)][4:] if flags & 0x80 else b""
    description = message[section(9)]
    data = section(4)
    if len(message) - 4 - position > 8:
        raise _DamagedError("it is corrupted: its sections do not fit together")
    return Message(
        content=message,
        offset=offset,
        number=number,
        centre=centre,
        category=category,
        update_number=update_number,
        master_version=master_version,
        local_version=local_version,
        local_section=local_section,
        subsets=int.from_bytes(description[4:6]),
        descriptors=description[7:],
        is_compressed=bool(description[6] & 0x40),
        data_start=data.start + 4,
        data_end=data.stop,
        layout_key=b"".join([message[7:11], tables, local_section[:2], description[6:]]),
    )


def _starts_a_message(content: bytes, start: int) -> bool:
    """Tell a message from the word BUFR in a header or an error page, where text follows it."""
    after = content[start + 4 : start + 12]
    return not re.fullmatch(rb"[\t\n\r -~]+", after) and not after.startswith((b"\r", b"\n"))


def _lost_between(content: bytes, start: int | None, end: int) -> list[Skip]:
    """Notice the remains of a message that has lost its own first bytes."""
    if start is None or start == end:
        return []
    length, marker = (int.from_bytes(content[at : at + 3]) for at in (end + 4, end - 3))
    if length and 0 <= marker - length < 8:  # Fortran's record marker, which may end in a B
        end -= 4
    hole = end < len(content) and _HOLE.search(content, start, end)
    if hole and hole.end() % min(_BLOCKS):  # else it pads one of several files that were joined
        return [Skip("it is corrupted: there are zeros in place of messages", _place(start))]
    gaps = [each.strip(b"\0 ") for each in _END_OF_NIL.split(content[start:end])]
    if max(map(len, gaps)) > _LONGEST_HEADER or gaps[-1].endswith((b"B", b"BU", b"BUF")):
        return [Skip("it is corrupted: the bytes there are not a BUFR message", _place(start))]
    return []


def is_only_nil(content: bytes) -> bool:
    """Return whether a file holds nothing but GTS bulletins that say there are no data."""
    return bool(_END_OF_NIL.search(content[:_LONGEST_HEADER] + b"\n")) and not _lost_between(
        content, 0, len(content)
    )


def _zero_tail(content: bytes, start: int | None, messages: list[Message]) -> list[Skip]:
    """Notice zeros at the end that could be a message, and do not just fill a last block."""
    if start is None:
        return []
    tail = content[start:]
    zeros = len(tail) - len(tail.rstrip(b"\0"))
    block = max((size for size in _BLOCKS if len(content) % size == 0), default=0)
    shortest = min(len(each.content) for each in messages)
    if zeros < max(block, min(max(shortest // 2, ZERO_TAIL_BYTES), _SURELY_LOST)):
        return []
    return [Skip(zero_tail_cause(zeros), _place(len(content) - zeros))]


def _check_file(messages: list[Message]) -> None:
    if (cells := sum(message.subsets for message in messages)) > limits.CELLS:
        raise InputError(f"it has {cells:,} cells, over the limit of {limits.CELLS:,}")


def _place(offset: int) -> str:
    return f"message at byte {offset}"


def marked(message: bytes, corrected: int) -> bytes:
    """Return a message of edition 4 with a note in section 2 that we wrote it.

    With it no wind is corrected twice, and a cell without a number is not taken for a damaged one.
    Other readers skip that section.
    """
    note = _MARK + b"%02d" % corrected if corrected else _OURS
    end_of_section_1 = 8 + int.from_bytes(message[8:11])
    longer = bytearray(message)
    longer[end_of_section_1:end_of_section_1] = (4 + len(note)).to_bytes(3) + b"\0" + note
    longer[_FLAGS_AT] |= _HAS_SECTION_2
    longer[4:7] = len(longer).to_bytes(3)
    return bytes(longer)


def is_ours(message: Message) -> bool:
    """Return whether the message has the note."""
    return message.local_section.startswith(_OURS)


def correction_of(message: Message) -> Corrected:
    """Read the note."""
    if not message.local_section.startswith(_MARK):
        return Corrected.NOT_YET
    lowered = message.local_section.removeprefix(_MARK).startswith(b"%02d" % Corrected.LOWERED)
    return Corrected.LOWERED if lowered else Corrected.YES
