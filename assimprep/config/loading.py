"""Find a namelist, check it, and give its settings."""

import logging
import os
import re
from collections.abc import Collection, Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from assimprep.config.groups import EVERY, canonical_name
from assimprep.config.keys import ConflictError, Group, keys_of, parse_values
from assimprep.config.overrides import DEFAULT, groups_in, parse_override
from assimprep.config.scanner import Assignment, GroupText, scan
from assimprep.config.settings import GROUPS, Settings
from assimprep.conventions.times import cycle_name, parse_date
from assimprep.errors import InputError, UsageError, suggestion
from assimprep.formats.files import TooLargeError
from assimprep.formats.packing import content_of
from assimprep.formats.text import decode_text
from assimprep.runtime import limits

log = logging.getLogger(__name__)

Namelist = str | os.PathLike[str] | Mapping[str, Any]
Overrides = Iterable[str | Mapping[str, Any]]

_ALL_KEYS = {key for group in GROUPS.values() for key in keys_of(group)}


def shipped_namelists() -> dict[str, Path]:
    """List the namelists that come with assimprep, by name."""
    package = Path(__file__).parent.parent
    in_wheel, in_checkout = package / "namelists", package.parent / "namelists"
    directory = in_wheel if in_wheel.is_dir() else in_checkout
    return {path.stem: path for path in sorted(directory.glob("*.nml"))}


def settings_for_call(
    namelist: Namelist,
    overrides: Overrides = (),
    files: Iterable[str] | None = None,
    date: object = None,
    output_dir: str | os.PathLike[str] | None = None,
) -> Settings:
    """Read a namelist, and put in what the caller gave in place of its keys."""
    settings = load_settings(namelist, overrides)
    if files is not None:
        settings = settings.changed("input", files=tuple(sorted(files)))
    if date is not None:
        try:
            settings = settings.changed("cycle", date=cycle_name(parse_date(date)))
        except ValueError as error:
            raise UsageError(f"date: {error}") from None
    if output_dir is not None:
        settings = settings.changed("output", directory=os.fspath(output_dir))
    return settings


def load_settings(namelist: Namelist, overrides: Overrides = ()) -> Settings:
    """Read a namelist from a path, a shipped one's name or a dict, and apply the overrides."""
    if isinstance(namelist, Mapping):
        return _checked(groups_in(namelist, "namelist"), "namelist", overrides)
    path = _find(os.fspath(namelist))
    try:
        content = content_of(path, limits.NAMELIST_BYTES_WITH_TEXT)
    except InputError as error:
        if not isinstance(error.__cause__, TooLargeError):
            raise UsageError(str(error)) from error
        content = None
    if (
        content is None
        or len(re.sub(rb"""(?:'[^'\n]*'|"[^"\n]*")[\s,]*""", b"", content)) > limits.NAMELIST_BYTES
        or content.startswith((b"BUFR", b"CDF", b"\x89HDF"))
    ):
        raise UsageError(
            f"{path}: this is data, or over a namelist's limit of {limits.NAMELIST_BYTES >> 10} "
            f"KiB ({limits.NAMELIST_BYTES_WITH_TEXT >> 20} MiB with its quoted text). The namelist "
            "comes first, then the files: assimprep run msc FILE..."
        )
    return parse_settings(decode_text(content), str(path), overrides)


def parse_settings(
    text: str, source: str, overrides: Overrides = (), only: Collection[str] | None = None
) -> Settings:
    """Check namelist text. ``source`` names it in errors.

    ``only`` lists the keys to take, as ``group.key``. The others keep their defaults.
    """
    groups = scan(text, source, GROUPS, _ALL_KEYS)
    if only is not None:
        for group in groups:
            group.assignments = [x for x in group.assignments if f"{group.name}.{x.key}" in only]
        return _checked([group for group in groups if group.assignments], source, overrides)
    if not groups:
        if re.search(r"(?m)^[^\S\n]*[^\s!#]", text):
            raise UsageError(f"{source}, line 1: there is no group, such as &thinning ... /")
        log.warning("%s sets nothing, so the defaults are in force", source)
    return _checked(groups, source, overrides)


def _checked(groups: Iterable[GroupText], source: str, overrides: Overrides) -> Settings:
    drafts: dict[tuple[str, str], _Draft] = {}
    for draft in map(_Draft.of, groups):
        first = drafts.setdefault(draft.identity, draft)
        if first is not draft:
            name = " for ".join(filter(None, draft.identity))
            raise UsageError(f"{draft.place}: &{name} is repeated; the first is at {first.place}")
    for override in map(_Draft.of, _overriding(overrides)):
        _apply(override, drafts)
    built: dict[str, Any] = {draft.name: draft.build() for draft in drafts.values()}
    for name in ("instrument", "blacklist"):
        built[name] = tuple(each.build() for each in drafts.values() if each.name == name)
    try:
        return Settings(**built)
    except ConflictError as error:
        places = [each.places[error.key] for each in drafts.values() if error.key in each.places]
        raise UsageError(f"{(*places, source)[0]}: {error.key}: {error}") from None


def _overriding(overrides: Overrides) -> Iterator[GroupText]:
    for each in overrides:
        yield from (
            groups_in(each, "overrides") if isinstance(each, Mapping) else [parse_override(each)]
        )


def _find(name: str) -> Path:
    if Path(name).exists() and not Path(name).is_dir():
        return Path(name)
    shipped = shipped_namelists()
    try:
        return shipped[name.removesuffix(".nml")]
    except KeyError:
        raise UsageError(
            f"{name}: no such namelist file, and not one of the shipped: {', '.join(shipped)}"
        ) from None


@dataclass
class _Draft:
    """A group's values, each checked alone, with where it was set."""

    name: str
    place: str
    values: dict[str, Any] = field(default_factory=dict)
    places: dict[str, str] = field(default_factory=dict)

    @classmethod
    def of(cls, text: GroupText) -> "_Draft":
        if text.name not in GROUPS:
            nearest = suggestion(text.name, GROUPS)
            raise UsageError(f"{text.place}: unknown group &{text.name}; {nearest}")
        draft = cls(text.name, text.place)
        for assignment in text.assignments:
            try:
                draft._add(assignment)
            except ConflictError as error:
                raise UsageError(f"{assignment.place}: {error.key}: {error}") from None
        return draft

    @property
    def identity(self) -> tuple[str, str]:
        if self.name == "blacklist" and not self.place.startswith("--set"):
            return self.name, str(id(self))  # each is an entry, and all --set options make one more
        if self.name != "instrument":
            return self.name, ""
        return self.name, canonical_name(self.build().name)  # type: ignore[attr-defined]

    def build(self) -> Group:
        try:
            return GROUPS[self.name](**self.values)
        except ConflictError as error:
            place = self.places.get(error.key, self.place)
            raise UsageError(f"{place}: {error.key}: {error}") from None

    def _add(self, assignment: Assignment) -> None:
        name, keys = assignment.key, keys_of(GROUPS[self.name])
        if name not in keys:
            homes = [f"&{group}" for group, kind in GROUPS.items() if name in keys_of(kind)]
            advice = f"it belongs in {' or '.join(homes)}" if homes else suggestion(name, keys)
            raise ConflictError(name, f"unknown key in &{self.name}; {advice}")
        if assignment.values is DEFAULT:
            value = keys[name].default
        else:
            value = parse_values(keys[name], assignment.values)
        if assignment.subscript is not None:
            if not keys[name].is_list:
                raise ConflictError(name, "it is not a list, so it takes no index")
            value = _continued(self.values.get(name, ()), value, assignment)
        elif name in self.values:
            raise ConflictError(name, f"repeated; it was first set at {self.places[name]}")
        self.values[name] = value
        self.places[name] = assignment.place


def _continued(
    earlier: tuple[Any, ...], more: tuple[Any, ...], assignment: Assignment
) -> tuple[Any, ...]:
    """Indices may build a list from its start. Any other use would leave a gap or repeat."""
    first, last = len(earlier) + 1, len(earlier) + len(more)
    accepted = [f"{first}", f"{first}:", f"{first}:{last}"]
    if first == 1:
        accepted.append(":")
    if "".join(str(assignment.subscript).split()) not in accepted:
        raise ConflictError(
            assignment.key,
            f"the index ({assignment.subscript}) repeats a value or leaves a gap: list them all",
        )
    return earlier + more


def _apply(override: _Draft, drafts: dict[tuple[str, str], _Draft]) -> None:
    if override.identity == ("instrument", EVERY):
        for draft in drafts.values():
            if draft.name == "instrument":
                for key in override.values.keys() - {"name"}:
                    draft.values.pop(key, None)
    target = drafts.setdefault(override.identity, override)
    target.values |= override.values
    target.places |= override.places
