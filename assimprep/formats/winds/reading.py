"""Read wind files of any known format into one table, skipping what is damaged."""

import logging
import re
from collections.abc import Callable, Generator, Iterable, Iterator, Sequence
from contextlib import closing, suppress
from dataclasses import dataclass, field, replace
from functools import partial
from importlib import import_module
from itertools import count, groupby, islice
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from assimprep.cells import concatenate
from assimprep.errors import InputError
from assimprep.formats import files
from assimprep.formats.files import Skip
from assimprep.formats.packing import Scratch, Unpacked, place_in, unpack
from assimprep.formats.winds.bufr.messages import (
    START_OF_BUFR,
    Message,
    announced_cells,
    find_messages,
    is_only_nil,
)
from assimprep.formats.winds.bufr.producers import settle_flags
from assimprep.formats.winds.bufr.reader import Confirmed, QuickReader, Run, confirm
from assimprep.formats.winds.records import (
    OTHER_OBSERVATIONS,
    PLAIN,
    Decoded,
    EarlyScreening,
    InputRecord,
    Inputs,
    ReadOptions,
    merged,
)
from assimprep.formats.winds.tasks import (
    AskPlugin,
    Messages,
    OwnFormats,
    Unrecognised,
    UsePlugin,
    batches,
)
from assimprep.radar import join_radar, no_radar
from assimprep.runtime import limits, plugins
from assimprep.runtime.console import progress_bar
from assimprep.runtime.workers import Failure, allowed_cores, one_worker, run_guarded

log = logging.getLogger(__name__)

_BYTES_PER_WORKER = 2**20  # less than this is decoded sooner than a worker starts


def read_files(paths: Sequence[Path], options: ReadOptions = PLAIN) -> Inputs:
    """Return the cells of all files, in the order given, and a record of each file."""
    total_bytes = sum(map(_size, paths))
    _check_announced(paths, options.early_screening)
    workers = min(options.workers or allowed_cores(), max(1, total_bytes // _BYTES_PER_WORKER))
    parts: dict[tuple[int, tuple[int, int]], Decoded] = {}
    cell_count = slots = 0

    def take(part: Part) -> None:
        nonlocal cell_count, slots
        parts[part.file, part.order] = part.decoded
        for table in part.decoded.tables:
            cell_count += len(table)
            slots = max(slots, table.speed_ambiguity.shape[1])
        _check_total(cell_count, slots, paths[part.file])
        advance(part.size)

    with progress_bar("decoding", total_bytes, "B") as advance:
        decoding = Decoding(paths, workers, options, take)
        decoding.run()
    files = [Decoded() for _ in paths]
    sources: list[str] = []
    for (file, _), keys in groupby(sorted(parts), lambda key: (key[0], key[1][0])):
        decoded, first = Decoded(), len(sources)
        for part in map(parts.pop, keys):
            if options.with_radar and not part.radar:
                part.radar = [no_radar(len(table)) for table in part.tables]
            decoded.add(part)
        settle_flags(decoded)
        decoded.tables = [each.replace(_source=each._source + first) for each in decoded.tables]
        last = max((int(each._source.max(initial=first)) for each in decoded.tables), default=first)
        sources += [str(paths[file])] * (last + 1 - len(sources))
        files[file].add(decoded)
    for file in range(len(paths)):
        files[file].skipped = decoding.skipped(file, anything_read=bool(files[file].formats))
    records = [*map(_record, paths, files)]
    radar = (
        join_radar([table for each in files for table in each.radar])
        if options.with_radar
        else None
    )
    cells = concatenate(table for _ in paths for table in files.pop(0).tables)
    return Inputs(cells, records, radar, sources)


def _size(path: Path) -> int:
    try:
        return path.stat().st_size
    except OSError:
        return 0


def _check_announced(paths: Sequence[Path], screening: EarlyScreening | None) -> None:
    """Refuse at once what the headers of several plain BUFR files show to be too much."""
    cells = 0
    for path in paths if len(paths) > 1 else ():
        with suppress(OSError, ValueError):
            if path.is_file() and re.search(START_OF_BUFR, files.head_of(path)):
                cells += announced_cells(
                    path, (screening.start, screening.end) if screening else None
                )
                _check_total(cells, 1, path)


def _check_total(cells: int, slots: int, path: Path) -> None:
    if cells > limits.CELLS or cells * slots > limits.SOLUTIONS:
        raise InputError(
            f"{path}: this brings the input to {cells:,} cells with {slots} ambiguity slots; the "
            f"limit for one run is {limits.CELLS:,} cells and {limits.SOLUTIONS:,} slots in all"
        )


def _record(path: Path, file: Decoded) -> InputRecord:
    return InputRecord(
        path=str(path),
        format=", ".join(sorted(file.formats)) or None,
        messages=file.messages,
        cells=sum(map(len, file.tables)) + file.early_rejects.counts.total(),
        winds=file.early_rejects.winds
        + sum(int(np.count_nonzero(table.selected >= 0)) for table in file.tables),
        skipped=merged(file.skipped),
        defects=file.defects,
        attributes=file.attributes,
        out_of_range=dict(file.out_of_range),
        notes=sorted(file.notes),
        early_rejects=file.early_rejects,
    )


class Part(NamedTuple):
    """What one task made of one input."""

    file: int
    order: tuple[int, int]
    decoded: Decoded
    size: int


@dataclass
class _Pending:
    """A piece that is being read."""

    file: int
    member: str
    source: Path | bytes
    size: int = 0
    skipped: list[tuple[int, Skip]] = field(default_factory=list)
    messages_left: int = 0
    recognised: bool = False
    damaged: bool = False
    """Whether it may be a wind file, though no reader has recognised it."""


class Decoding:
    """One pass over some files."""

    def __init__(
        self,
        paths: Sequence[Path],
        workers: int,
        options: ReadOptions,
        take: Callable[[Part], None],
    ) -> None:
        self._paths, self._workers, self._options, self._take = paths, workers, options, take
        self._scratch = Scratch()
        self._numbers = count()
        self._pending: dict[int, _Pending] = {}
        self._skipped: list[list[tuple[int, Skip]]] = [[] for _ in paths]
        self._plugin_faults: dict[int, set[str]] = {}

    def run(self) -> None:
        """Hand over what is decoded, in the order that it is ready."""
        with closing(self._scratch):
            with one_worker("decoder", self._options.timeout) as call:
                quick = QuickReader(partial(self._confirm, call), self._options.with_radar)
                with self._run(self._preloading(self._tasks(quick))) as outcomes:
                    for task, outcome in outcomes:
                        self._arrived(task, outcome)
            for name in plugins.names("readers") if self._pending else ():
                self._from_plugin(name)
            for number in [*self._pending]:
                self._finish(number)

    def skipped(self, file: int, anything_read: bool) -> list[Skip]:
        """List what of a file could not be used, once all parts have come."""
        skips = [skip for _, skip in sorted(self._skipped[file], key=lambda each: each[0])]
        faults = sorted(self._plugin_faults.get(file, ()))
        if anything_read:
            for fault in faults:
                log.warning("%s: some members were passed over, and %s", self._paths[file], fault)
            return skips
        skips = skips or [Skip("it is an archive that holds no wind file")]
        return [replace(skips[0], cause="; ".join([skips[0].cause, *faults])), *skips[1:]]

    def _run(self, tasks: Iterable[Any]) -> "closing[Generator[tuple[Any, Any], None, None]]":
        return closing(run_guarded(tasks, self._workers, self._options.timeout))

    def _preloading(self, tasks: Iterator[Any]) -> Iterator[Any]:
        yield from islice(tasks, self._workers)
        self._preload()
        yield from tasks

    def _preload(self) -> None:
        for module in self._options.preload:
            with suppress(Exception):  # whoever needs it will say what is wrong
                import_module(module)

    def _confirm(self, call: Callable[..., Any], message: Message) -> Confirmed | None:
        if self._options.bufr_decoder == "eccodes":
            return None
        outcome = call(partial(confirm, message), meanwhile=self._preload)
        return None if isinstance(outcome, Failure) else outcome

    def _rest_of(self, runs: Iterable[tuple[Run, Decoded | None]]) -> Iterator[Messages]:
        """Take what has been read here, and make tasks of the rest."""
        for (piece, messages), decoded in runs:
            if decoded is None:
                yield from (Messages(piece, batch, self._options) for batch in batches(messages))
            else:
                self._arrived(
                    Messages(piece, messages, self._options), self._options.screened(decoded)
                )

    def _tasks(self, quick: QuickReader) -> Iterator[Messages | OwnFormats]:
        """Cut files into tasks as workers ask for them."""
        for file, path in enumerate(self._paths):
            try:
                with files.unreadable_as_error():
                    source = files.source_of(path, patience=self._options.timeout)
                    pieces, damaged = unpack(source, self._scratch)
            except InputError as error:
                pieces, damaged = [], [Skip(str(error))]
            self._skipped[file] += [(-1, skip) for skip in damaged]
            while pieces:
                yield from self._tasks_of(file, pieces.pop(0), quick)
        yield from self._rest_of(quick.finish())

    def _tasks_of(
        self, file: int, piece: Unpacked, quick: QuickReader
    ) -> Iterator[Messages | OwnFormats]:
        number = next(self._numbers)
        pending = self._pending[number] = _Pending(file, piece.member, piece.source)
        try:
            with files.unreadable_as_error():
                head, pending.size = files.head_of(piece.source), files.size_of(piece.source)
                searched = b"" if files.is_container(head) else files.whole(piece.source)
                pending.damaged = bool(re.search(START_OF_BUFR, head))
                messages, skipped = find_messages(searched)
                pending.skipped = [(-1, skip) for skip in skipped]
                pending.messages_left = len(messages)
                if not messages and not skipped and is_only_nil(searched):
                    nothing = Decoded(formats={"NIL bulletins"})
                    self._arrived(OwnFormats(number, Path(), 0, self._options), nothing)
                elif not messages:
                    yield OwnFormats(number, *self._on_disk(pending), self._options)
        except InputError as error:
            pending.skipped, pending.damaged = [(0, Skip(str(error)))], True
            self._leave_to_plugins(number)
        else:
            yield from self._rest_of(quick.add(number, messages))

    def _on_disk(self, pending: _Pending) -> tuple[Path, int]:
        pending.source = self._scratch.path_of(pending.source)
        return pending.source, pending.size

    def _arrived(self, task: Any, outcome: Decoded | Failure | Unrecognised) -> None:
        pending = self._pending[task.piece]
        if isinstance(outcome, Unrecognised):
            pending.skipped = pending.skipped or [(0, skip) for skip in outcome.skipped]
            pending.damaged |= outcome.damaged
            self._leave_to_plugins(task.piece)
            return
        if isinstance(outcome, Failure):
            outcome = Decoded(skipped=[Skip(outcome.cause, task.place)])
        if isinstance(task, Messages):
            pending.messages_left -= len(task.messages)
            pending.recognised |= bool(outcome.formats)
        else:
            pending.skipped, pending.recognised = [], True
        pending.skipped += [(task.position, skip) for skip in outcome.skipped]
        order = task.piece, task.position
        self._take(Part(pending.file, order, replace(outcome, skipped=[]), task.size))
        if pending.messages_left:
            return
        if pending.recognised:
            self._finish(task.piece)
        else:
            causes = (skip.cause for _, skip in pending.skipped)
            pending.damaged = not all(cause.startswith(OTHER_OBSERVATIONS) for cause in causes)
            self._leave_to_plugins(task.piece)

    def _leave_to_plugins(self, number: int) -> None:
        try:
            if plugins.names("readers"):
                self._on_disk(self._pending[number])
                return
        except InputError as error:
            self._plugin_faults.setdefault(self._pending[number].file, set()).add(str(error))
        self._finish(number)

    def _from_plugin(self, name: str) -> None:
        def blamed(outcome: Any) -> Any:
            if isinstance(outcome, Failure):
                return Skip(f"{plugins.described('readers', name)} failed: {outcome.cause}")
            return outcome

        asked = [AskPlugin(at, *self._on_disk(each), name) for at, each in self._pending.items()]
        taken = []
        with self._run(asked) as outcomes:
            for task, outcome in outcomes:
                if isinstance(answer := blamed(outcome), Skip):
                    file = self._pending[task.piece].file
                    self._plugin_faults.setdefault(file, set()).add(answer.cause)
                elif answer:
                    taken.append(UsePlugin(task.piece, task.path, task.size, name, self._options))
        with self._run(taken) as outcomes:
            for task, outcome in outcomes:
                found = blamed(outcome)
                failed = isinstance(found, Skip)
                self._arrived(task, Decoded(skipped=[found]) if failed else found)

    def _finish(self, number: int) -> None:
        """Let a piece go. A member that is no wind file is passed over."""
        pending = self._pending.pop(number)
        self._scratch.discard(pending.source)
        if pending.recognised and not pending.member:
            self._plugin_faults.pop(pending.file, None)
        if pending.recognised or pending.damaged or not pending.member:
            self._skipped[pending.file] += [
                (number, replace(skip, place=place_in(pending.member, skip.place)))
                for _, skip in sorted(pending.skipped, key=lambda each: each[0])
            ]
