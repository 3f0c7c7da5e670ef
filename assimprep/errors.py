"""Errors that are the input's fault or the machine's, and so need no traceback."""

from collections.abc import Iterable
from difflib import get_close_matches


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
    choices = list(known)
    if nearest := get_close_matches(word, choices, n=1):
        return f"did you mean '{nearest[0]}'?"
    return "choose from " + ", ".join(choices)


def cause_of(error: BaseException) -> str:
    """Say what went wrong without the errno and path that ``OSError`` adds."""
    return getattr(error, "strerror", None) or str(error) or type(error).__name__
