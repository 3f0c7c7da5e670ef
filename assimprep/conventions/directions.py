"""Whether a wind's direction is where it blows from or towards. Inside it is always "from".

A variable's or a column's own labels decide, and failing those the user or the format. Free text,
such as a comment, never does: where it speaks against the sense in use, the file is refused.
"""

import re
from collections.abc import Mapping
from typing import Literal

from assimprep.arrays import Floats

Sense = Literal["from", "towards"]

_WORD = r"(from|to|towards?|oceanographic(?:al)?|meteorological)"
_MOTION = r"(?:(?:blow|flow|travel)\w*|moving|moves|pointing|going|goes|coming|comes|heading)"
# A statement is a sense that ends a clause about the direction, or that leads one of these words.
_STATEMENT = re.compile(
    rf"(?:\||\bdir|\b{_MOTION}) {_WORD}(?= \|)"
    rf"|\b{_WORD} (?:which|where|dir|convention|sense|definition|notation)\b"
)
_FILLERS = re.compile(r" (winds?|is|are|(in )?deg(rees?)?( ?true| ?t)?|at \d+ ?m\w*)(?= )")
_BREAKS = re.compile(r"[,;:()[\]]|\b(?=(and|clockwise|measured|relative)\b)")
_HINT_OF_TOWARDS = re.compile(r"(?i)(?<!not )(?<!north )\btowards?\b")
_MAGNETIC = re.compile(r"(?i)(to|from|\() ?magnetic(?!.*to true)")
_OF_THE_WIND = re.compile(r"(?i)\b(w?dir|dirs|directions?|winds?|blow\w*|convention)\b")
_OF_SOMETHING_ELSE = re.compile(r"(?i)(current|wave|swell)((?!wind)[^\n.;])*")


def stated_sense(*labels: str) -> Sense | None:
    """Return the sense that the first of these names, units or headings to state one states.

    Raises ``ValueError`` if that label states both.

    >>> stated_sense("wind_to_direction"), stated_sense("wdir", "Wind direction (deg from)")
    ('towards', 'from')
    >>> print(stated_sense("direction, from true north towards east", "wind from ECMWF"))
    None
    """
    for label in filter(_MAGNETIC.search, labels):
        raise ValueError(f"'{label}' is measured from magnetic north, not from true north")
    for label in labels:
        if len(senses := _senses_in(label)) > 1:
            raise ValueError(f"""'{label}' says both "from" and "towards\"""")
        if senses:
            return senses.pop()
    return None


def sense_of(name: str, attributes: Mapping[str, object], usual: Sense | None) -> Sense | None:
    """Return the sense that a variable's name and attributes state, or else the ``usual`` one.

    Raises ``ValueError`` if only its comment speaks of the sense, and against the usual one.
    """
    standard_name, units, long_name, comment = (
        str(attributes.get(key, "")) for key in ("standard_name", "units", "long_name", "comment")
    )
    if stated := stated_sense(standard_name, name, units, long_name):
        return stated
    if usual:
        require_uncontradicted(usual, f"{long_name}; direction {comment}")
    return usual


def require_uncontradicted(sense: Sense, free_text: str) -> None:
    """Raise ``ValueError`` if a comment seems to say that the winds have the other sense."""
    for sentence in re.split(r"[\n;]|\.\s", _OF_SOMETHING_ELSE.sub("", free_text)):
        hinted = {"towards"} if _HINT_OF_TOWARDS.search(sentence) else set()
        if _OF_THE_WIND.search(sentence) and (other := (_senses_in(sentence) | hinted) - {sense}):
            raise ValueError(
                f'a comment suggests that its directions are "{other.pop()}", but no heading or '
                "attribute says so"
            )


def blowing_from(direction: Floats, sense: Sense | None) -> Floats:
    """Return directions of this sense as those that the wind blows from, in degrees."""
    return direction + 180.0 if sense == "towards" else direction


def _senses_in(text: str) -> set[Sense]:
    if re.fullmatch(r"(?i)wd[_ ]?410\b.*", text):  # PMEL's name, under which it documents "towards"
        return {"towards"}
    # A name may run its words together, as in WindDirTo.
    spaced = re.sub(r"(?:\b|(?<=_)|(?<=wind))(from|to|towards?)(?=dir)", r" \1 ", text.lower())
    spaced = re.sub(r"dir(?:ection)?s?(?=from|to|\b|_)", " dir ", spaced)
    spaced = spaced.replace("convention", " convention")
    words = " ".join(re.findall(r"[a-z0-9]+|\|", _BREAKS.sub("|", spaced)))
    words = re.sub(
        rf"\b(not (\w+ing )?|converted from ){_WORD}", "", _FILLERS.sub("", f"| {words} |")
    )
    found = map("".join, _STATEMENT.findall(words))
    return {"from" if word in ("from", "meteorological") else "towards" for word in found}
