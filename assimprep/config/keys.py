"""How a namelist key is declared, and how the text of its value becomes what it declares."""

import re
from functools import cache
from types import NoneType, UnionType
from typing import Annotated, Any, Literal, NamedTuple, Union, get_args, get_origin

import f90nml
import msgspec
import numpy as np

from assimprep.errors import UsageError, suggestion

_NUMBER = re.compile(r"[+-]?(\d{1,30}\.?\d*|\.\d+)([ed][+-]?\d{1,3})?", re.IGNORECASE | re.ASCII)
_LOGICAL = re.compile(r"\.?(t|f|true|false)\.?", re.IGNORECASE)
_WORD = re.compile(r"\w+|[A-Za-z][\w-]*", re.ASCII)
_REPEAT = re.compile(r"([1-9]\d{0,2})\*(.+)", re.ASCII)


class Group(msgspec.Struct, frozen=True):
    """A namelist group. ``__post_init__`` checks the keys against each other."""


class ConflictError(UsageError):
    """A value that is wrong in a way that its type and range cannot say."""

    def __init__(self, key: str, cause: str) -> None:
        super().__init__(cause)
        self.key = key


class About(NamedTuple):
    """The part of a declaration that is for people."""

    help: str
    unit: str = ""
    is_path: bool = False
    keeps_case: bool = False
    """Whether it is free text. Other words are made lower case."""


def between(least: float, most: float) -> msgspec.Meta:
    """Declare a range that includes both ends."""
    return msgspec.Meta(ge=least, le=most)


class Key(NamedTuple):
    """A declaration, taken apart."""

    name: str
    about: About
    default: Any
    is_list: bool
    item: Any
    """The type of one value, with its range."""

    @property
    def kind(self) -> type:
        """``bool``, ``int``, ``float`` or ``str``."""
        if self.choices:
            return str
        return get_args(self.item)[0] if get_origin(self.item) is Annotated else self.item

    @property
    def choices(self) -> tuple[str, ...]:
        """The words allowed, if only some are."""
        return get_args(self.item) if get_origin(self.item) is Literal else ()

    @property
    def allowed(self) -> str:
        """What one value may be, in words."""
        if self.choices:
            return "one of " + ", ".join(f"'{choice}'" for choice in self.choices)
        noun = {bool: ".true. or .false.", int: "a whole number", float: "a number", str: "text"}
        if get_origin(self.item) is Annotated:
            bounds = get_args(self.item)[1]
            return f"{noun[self.kind]} from {bounds.ge:g} to {bounds.le:g}"
        return noun[self.kind]


@cache
def keys_of(group: type[Group]) -> dict[str, Key]:
    """List a group's keys."""
    keys = {}
    for field in msgspec.structs.fields(group):
        declared, *bounds, about = get_args(field.type)
        if get_origin(declared) in (Union, UnionType):
            [declared] = [each for each in get_args(declared) if each is not NoneType]
        is_list = get_origin(declared) is tuple
        item = get_args(declared)[0] if is_list else declared
        item = Annotated[item, *bounds] if bounds else item
        keys[field.name] = Key(field.name, about, field.default, is_list, item)
    return keys


def quoted(text: str) -> str:
    """Write text as a namelist string."""
    return "'" + text.replace("'", "''") + "'"


def is_quoted(typed: str) -> bool:
    """Return whether a value was typed as a string."""
    return typed.startswith(("'", '"'))


def parse_values(key: Key, typed: list[str]) -> Any:
    """Return a key's value: a tuple for a list, else one number, word or logical."""
    typed = [each for value in typed for each in _repeated(value)]
    if not typed:
        advice = " (quote a path)" if key.about.is_path else ""
        raise ConflictError(key.name, f"it has no value{advice}")
    if len(typed) > 1 and not key.is_list:
        if len(typed) == 2 and key.kind is not str and all(map(_NUMBER.fullmatch, typed)):
            cause = f"it has two values: if that is a decimal comma, write {'.'.join(typed)}"
        else:
            cause = f"it takes one value, not {' '.join(typed)} (is an '=' or a '!' missing?)"
        raise ConflictError(key.name, cause)
    values = tuple(_one_value(key, each) for each in typed)
    return values if key.is_list else values[0]


def _repeated(typed: str) -> list[str]:
    match = _REPEAT.fullmatch(typed)
    return [match[2]] * int(match[1]) if match else [typed]


def _one_value(key: Key, typed: str) -> Any:
    if re.search("[‘’“”]", typed) and not is_quoted(typed):
        raise ConflictError(key.name, f"{typed} has typographic quotes: use plain ones")
    value = _text(key, typed) if key.kind is str else _number_or_logical(key, typed)
    try:
        return msgspec.convert(value, key.item)
    except msgspec.ValidationError:
        if key.choices:
            cause = f"{typed} is not allowed; {suggestion(str(value), key.choices)}"
        else:
            cause = f"{typed} is out of range: it must be {key.allowed}"
        raise ConflictError(key.name, cause) from None


def _text(key: Key, typed: str) -> str:
    if is_quoted(typed):
        text = typed[1:-1].replace(typed[0] * 2, typed[0]).rstrip("\0").strip()
    elif key.about.is_path:
        raise ConflictError(key.name, f"the path {typed} is unquoted: write {quoted(typed)}")
    elif _WORD.fullmatch(typed):
        text = typed
    else:
        raise ConflictError(key.name, f"{typed} is unquoted: write {quoted(typed)}")
    if not text or "\0" in text:
        raise ConflictError(key.name, "it is empty, or not text")
    return text if key.about.is_path or key.about.keeps_case else text.lower()


def _number_or_logical(key: Key, typed: str) -> float | bool:
    if not (_LOGICAL if key.kind is bool else _NUMBER).fullmatch(typed):
        raise ConflictError(key.name, f"it must be {key.allowed}, not {typed}")
    value = _fortran(typed)
    if key.kind is float:
        return _as_meant(value)
    return int(value) if key.kind is int and float(value).is_integer() else value


def _as_meant(value: float) -> float:
    """gfortran writes the single-precision 4.1 as 4.09999990, which is another threshold.

    >>> _as_meant(4.09999990), _as_meant(-0.200000003), _as_meant(4.0999998)
    (4.1, -0.2, 4.0999998)
    """
    if not 1e-30 < abs(value) < 1e30:
        return value
    short = float(f"{value:.6g}")
    return short if float(f"{float(np.float32(short)):.9g}") == value else value


def _fortran(typed: str) -> Any:
    return f90nml.reads(f"&group value = {typed} /")["group"]["value"]
