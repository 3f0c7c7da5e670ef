"""The tables that NCEP's files carry in their first messages, and the layouts that they give.

ecCodes takes tables only from its own definition files.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from assimprep.errors import InputError
from assimprep.formats.winds.bufr.messages import Message
from assimprep.formats.winds.bufr.subsets import NAMES, NCEP_NAMES, Element, Layout, Replication

NCEP = 7
WIND_SUBSETS = "NC012122", "NC012123", "NC012137", "NC012255", "ASCAT"

_TABLES_CATEGORY = 11
_KIND_ROW, _ELEMENT_ROW, _SEQUENCE_ROW = 67, 112, 70  # bytes
_MOST_ELEMENTS = 5000
_DEEPEST = 20
_BY_MNEMONIC = {"XOB": 6001} | {name: code for code, name in NCEP_NAMES.items()}

# No checksum guards a table. But an element's least value is known, and only one scale makes its
# bits reach the given span and not ten times that. All others that we use are plain counts.
_SPANS = {
    "latitude": (-90, 180),
    "longitude": (-180, 360),
    "DHR": (-24, 48),
    **dict.fromkeys(["u", "v", "UFC", "VFC"], (-409.6, 500)),
    **dict.fromkeys(["windSpeedAt10M", "modelWindSpeedAt10M"], (0, 100)),
    **dict.fromkeys(["windDirectionAt10M", "modelWindDirectionAt10M"], (0, 360)),
    **dict.fromkeys(["antennaBeamAzimuth", "radarLookAngle"], (0, 360)),
    **dict.fromkeys(["radarIncidenceAngle", "radiometricResolutionNoiseValue"], (0, 70)),
    "formalUncertaintyInWindDirection": (0, 180),
    "formalUncertaintyInWindSpeed": (0, 50),
    "likelihoodComputedForSolution": (-30, 30),
    "backscatterDistance": (-409.6, 500),
    "backscatter": (-50, 50),
    "seawindsNormalizedRadarCrossSection": (-300, 300),
    "attenuationCorrectionOnSigma0": (-100, 100),
    "kpVarianceCoefficientAlpha": (0, 10),
    "kpVarianceCoefficientBeta": (0, 3e-4),
    "kpVarianceCoefficientGamma": (-140, 140),
    "landFraction": (0, 1),
    "crossTrackResolution": (0, 1e5),
    "pixelSizeOnHorizontal1": (0, 1e5),
}


class _Row(NamedTuple):
    element: Element
    is_scaled: bool
    """Whether operators change it, as they do not change codes, flags and text."""


def holds_tables(message: Message) -> bool:
    """Return whether a message is one of those with the tables."""
    return message.category == _TABLES_CATEGORY and message.centre == NCEP


class Tables:
    """Those that are in force in a file."""

    def __init__(self) -> None:
        self._elements: dict[int, _Row] = {}
        self._sequences: dict[int, tuple[str, list[int]]] = {}
        self._damage = ""
        self.key = 0
        """The same for tables with the same content."""

    def add(self, message: Message) -> None:
        """Take in one more message of tables."""
        data = message.content[message.data_start : message.data_end]
        self.key = hash((self.key, data))
        try:
            if message.subsets:
                self._parse(data.decode("latin-1"))
        except (ValueError, IndexError):
            self._damage = f"the tables in the {message.place} are corrupted"

    def subset_of(self, message: Message) -> str:
        """Return the mnemonic of a message's subsets; nothing if the tables lack it."""
        known = (self._sequences[x][0] for x in _descriptors(message) if x in self._sequences)
        return next(known, "")

    def apply_to(self, message: Message) -> bool:
        """Return whether a message needs them. A centre may join plain BUFR to its own."""
        is_local = any(x // 1000 % 100 >= 48 or x % 1000 >= 192 for x in _descriptors(message))
        return message.centre == NCEP and (
            is_local or holds_tables(message) or bool(self.subset_of(message))
        )

    def layout(self, message: Message) -> Layout:
        """Return a message's layout. Raises ``InputError`` if the tables are at fault."""
        if self._damage:
            raise InputError(self._damage)
        self._left, self._changes = _MOST_ELEMENTS, dict.fromkeys([1, 2, 7], 0)
        return tuple(self._expanded(_descriptors(message), depth=0))

    def _parse(self, text: str) -> None:
        at = 1 + ord(text[0]) * _KIND_ROW
        for start in range(at + 1, at := at + 1 + ord(text[at]) * _ELEMENT_ROW, _ELEMENT_ROW):
            row = text[start : start + _ELEMENT_ROW]
            scale, reference, width = (
                int(each.replace(" ", "")) for each in (row[94:98], row[98:109], row[109:])
            )
            code, unit = _BY_MNEMONIC.get(row[6:14].strip(), int(row[:6])), row[70:94].upper()
            element = Element(code, 0, width, scale, reference, unit.startswith("CCITT"))
            new = _Row(element, not unit.startswith(("CCITT", "CODE", "FLAG")))
            if self._elements.setdefault(int(row[:6]), new) != new:
                raise ValueError
        count, at = ord(text[at]), at + 1
        for _ in range(count):
            row, at = text[at : at + _SEQUENCE_ROW], at + _SEQUENCE_ROW + 1
            starts = range(at, at := at + 6 * ord(text[at - 1]), 6)
            self._sequences[int(row[:6])] = (
                row[6:14].strip(),
                [int(text[x : x + 6]) for x in starts],
            )

    def _expanded(self, codes: Sequence[int], depth: int) -> Iterator[Element | Replication]:
        left = [*codes]
        while left:
            code, self._left = left.pop(0), self._left - 1
            kind, x, y = code // 100_000, code // 1000 % 100, code % 1000
            if self._left < 0 or depth > _DEEPEST:
                raise InputError("its tables are corrupted: a sequence does not end")
            if code in self._sequences and x == 60:  # it starts a replication of what follows it
                left[:0] = self._sequences[code][1]
            elif code in self._sequences:
                yield from self._expanded(self._sequences[code][1], depth + 1)
            elif kind == 1 and len(left) >= x + (y == 0):
                factor = None if y else self._element(left.pop(0))
                group, left = left[:x], left[x:]
                for _ in range(y):
                    yield from self._expanded(group, depth + 1)
                if factor:
                    yield Replication(factor, tuple(self._expanded(group, depth + 1)))
            elif kind == 2 and x in self._changes:
                self._changes[x] = y if x == 7 or not y else y - 128
            elif kind == 2 and x == 6 and left:
                known = self._elements.get(local := left.pop(0))
                yield (
                    self._element(local)
                    if known and known.element.width == y
                    else Element(0, width=y)
                )
            else:
                yield self._element(code)

    def _element(self, code: int) -> Element:
        if code not in self._elements:
            raise InputError(f"the file's tables do not explain its descriptor {code:06}")
        element, is_scaled = self._elements[code]
        if is_scaled and code // 1000 != 31:
            more = self._changes[7]
            element = element._replace(
                width=element.width + self._changes[1] + (10 * more + 2) // 3,
                scale=element.scale + self._changes[2] + more,
                reference=element.reference * 10**more,
            )
        if element.width < 1 or (
            (name := NAMES.get(element.code)) and not _is_possible(name, element)
        ):
            raise InputError(f"its tables are corrupted: descriptor {code:06} cannot be so packed")
        return element


def _is_possible(name: str, element: Element) -> bool:
    if name not in _SPANS:
        return element.scale == element.reference == 0 and element.width <= 32
    (least, span), step = _SPANS[name], 10.0 ** -max(min(element.scale, 20), -20)
    reaches = element.width <= 32 and span <= 2**element.width * step < 10 * span
    return reaches and abs(element.reference * step - least) < step / 2


def _descriptors(message: Message) -> list[int]:
    pairs = zip(message.descriptors[::2], message.descriptors[1::2], strict=False)
    return [(high >> 6) * 100_000 + (high & 63) * 1000 + low for high, low in pairs]
