"""Settings that come from no file: ``--set group.key=value``, and Python dicts.

They become a namelist's assignments, and so meet the same checks.
"""

import glob
import os
import re
from collections.abc import Iterable, Iterator, Mapping
from datetime import date
from typing import Any

import numpy as np

from assimprep.config.groups import EVERY
from assimprep.config.keys import is_quoted, keys_of, quoted
from assimprep.config.scanner import Assignment, GroupText, scan
from assimprep.config.settings import GROUPS
from assimprep.errors import UsageError

DEFAULT: list[str] = []
"""The values of an assignment that asks for its key's default, which no namelist can spell."""


def parse_override(text: str) -> GroupText:
    """Read one override as a group with one key. Quotes are optional.

    ``instrument.NAME.key`` is for one instrument or satellite, ``instrument.key`` for all.
    """
    place = f"--set {text}"
    match = re.fullmatch(r"\s*&?(\w+)\.(?:([\w-]+)\.)?(\w+)\s*=([^\n]*)", text)
    if not match or (match[2] and match[1].lower() != "instrument"):
        raise UsageError(f"{place}: write it as group.key=value, such as thinning.resolution=50")
    group, name, key, value = match[1].lower(), match[2], match[3].lower(), match[4].strip()
    declared = keys_of(GROUPS[group]).get(key) if group in GROUPS else None
    if declared and declared.kind is str and value and not is_quoted(value):
        parts = [value]
        if declared.is_list:
            parts = _paths_in(value) if declared.about.is_path else re.split(r"[\s,]+", value)
        values = [part if _is_one_string(part) else quoted(part) for part in parts]
    else:
        values = _as_in_a_namelist(key, value, place)
    assignments = [Assignment(key, None, values, place)]
    if group == "instrument":
        if key == "name":
            raise UsageError(f"{place}: name the instrument as in instrument.ascat.obs_error=1.5")
        assignments.append(Assignment("name", None, [quoted(name or EVERY)], place))
    return GroupText(group, place, assignments)


def _paths_in(text: str) -> list[str]:
    """Commas part names, but for the two inside a name by WMO's convention, as EUMETCast's are."""
    if glob.glob(re.sub(r"%\w|\{[^{}]*\}", "*", text)):  # noqa: PTH207
        return [text]
    identifier = r"(?<![^/,\s])W_[^,/]*(?:,(?!W_|\s)[^,/]*(?![^,/]*/)){1,2}|,[A-Z]+\+[A-Z]+,"
    one = rf"""'[^']*'|"[^"]*"|(?:{identifier}|[^,])+"""
    return [name.strip() for name in re.findall(one, text)]


def _is_one_string(text: str) -> bool:
    return bool(re.fullmatch(r"""'[^']*'|"[^"]*\"""", text))


def _as_in_a_namelist(key: str, value: str, place: str) -> list[str]:
    try:
        groups = scan(f"&set value = {value}\n/", "", ["set"], [])
    except UsageError as error:
        cause = str(error).partition(": ")[2].replace("value has", f"{key} has")
        raise UsageError(f"{place}: {cause}") from None
    outside_quotes = re.sub(r"""'[^']*'|"[^"]*\"""", "", value)
    if re.search("[=/&$]", outside_quotes):
        raise UsageError(f"{place}: give one key and its value for each --set")
    return groups[0].assignments[0].values


def groups_in(settings: Mapping[str, Any], argument: str) -> Iterator[GroupText]:
    """Read ``{'group': {'key': value}}`` or ``{'group.key': value}``. Errors name the argument.

    A group that may repeat takes a list of dicts, and ``instrument`` also a dict by name.
    """
    merged: dict[tuple[str, str], GroupText] = {}
    for dotted, content in settings.items():
        place = f"{argument}[{dotted!r}]"
        group, *inner = str(dotted).lower().removeprefix("&").split(".")
        for key in reversed(inner):
            content = {key: content}
        if isinstance(content, list | tuple):
            for index, each in enumerate(content):
                yield _group(group, each, f"{place}[{index}]", dotted=False)
            continue
        for name, keys in _by_name(group, content).items():
            text = _group(group, keys, place, dotted=bool(inner))
            first = merged.setdefault((group, name), text)
            if first is not text:
                first.assignments.extend(x for x in text.assignments if x.key != "name")
    yield from merged.values()


def _by_name(group: str, content: Any) -> dict[str, Any]:
    if group != "instrument" or not isinstance(content, Mapping):
        return {"": content}
    named = {str(key): keys for key, keys in content.items() if isinstance(keys, Mapping)}
    if rest := {key: value for key, value in content.items() if str(key) not in named}:
        named[str(rest.get("name", EVERY))] = rest
    return {name: {**keys, "name": name} for name, keys in named.items()}


def _group(name: str, keys: object, place: str, dotted: bool) -> GroupText:
    if not isinstance(keys, Mapping):
        raise UsageError(f"{place}: give a group's keys as a dict, such as {{'resolution': 50}}")
    assignments = []
    for key, value in keys.items():
        own = place if dotted else f"{place}[{key!r}]"
        declared = keys_of(GROUPS[name]).get(str(key).lower()) if name in GROUPS else None
        typed = _typed(value, own)
        if not typed and declared and not declared.default:
            typed = DEFAULT
        assignments.append(Assignment(str(key).lower(), None, typed, own))
    return GroupText(name, place, assignments)


def _typed(value: object, place: str) -> list[str]:
    """Spell a value as a namelist would."""
    if isinstance(value, np.ndarray | np.generic) and value.dtype.kind != "M":
        value = value.tolist()
    if value is None:
        return DEFAULT
    if isinstance(value, bool):
        return [".true." if value else ".false."]
    if isinstance(value, int | float):
        return [str(value)]
    if isinstance(value, str | date | np.datetime64 | os.PathLike):
        return [quoted(os.fspath(value) if isinstance(value, os.PathLike) else str(value))]
    if isinstance(value, Iterable) and not isinstance(value, Mapping | bytes):
        return [typed for each in value for typed in _typed(each, place)]
    raise UsageError(
        f"{place}: give a number, text, True or False, or a list, not a {type(value).__name__}"
    )
