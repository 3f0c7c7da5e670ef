"""Errors that are the input's fault or the machine's, and so need no traceback."""

import os
from collections.abc import Iterable
from importlib import import_module
from typing import Any


class AssimprepError(Exception):
    """Base of every error that assimprep raises on purpose."""


class UsageError(AssimprepError):
    """The call or the namelist is wrong. The command line exits with 2."""


class InputError(AssimprepError):
    """Data could not be read or used. The command line exits with 1."""


class OutputError(AssimprepError):
    """A result could not be written. The command line exits with 1."""


def suggestion(word: str, known: Iterable[str]) -> str:
    """Offer the nearest known word, or all of them when none is near.

    >>> suggestion("thining", ["thinning", "output"])
    "did you mean 'thinning'?"
    """
    from difflib import get_close_matches

    choices = list(known)
    if nearest := get_close_matches(word, choices, n=1):
        return f"did you mean '{nearest[0]}'?"
    return "choose from " + ", ".join(choices)


def install_advice(extra: str) -> str:
    """Return words for how to get an extra."""
    return f"install assimprep[{extra}], with `pip install '.[{extra}]'` in its source folder"


def optional_module(name: str, extra: str) -> Any:
    """Import a library that only an extra brings, or say which extra that is."""
    try:
        return import_module(name)
    except ModuleNotFoundError as error:
        raise ModuleNotFoundError(f"this needs {name}: {install_advice(extra)}") from error


def cause_of(error: BaseException) -> str:
    """Return words for what went wrong without the errno and path that ``OSError`` adds."""
    cause = getattr(error, "strerror", None) or str(error) or type(error).__name__
    if type(error).__module__.startswith("gribapi"):  # ecCodes
        for name in filter(os.environ.get, ["ECCODES_DEFINITION_PATH", "GRIB_DEFINITION_PATH"]):
            return f"{cause}. Unset {name}, if it is for another version of ecCodes"
    return cause


def abridged(items: Iterable[object], most: int) -> str:
    """List the first few and the last."""
    listed = list(map(str, items))
    if len(listed) <= most:
        return ", ".join(listed)
    return f"{', '.join(listed[: most - 1])} ... {listed[-1]}"


def counted(count: int, noun: str) -> str:
    """Return a count with its noun.

    >>> counted(1, "file"), counted(1200, "cell")
    ('1 file', '1,200 cells')
    """
    return f"{count:,} {noun}{'' if count == 1 else 's'}"
