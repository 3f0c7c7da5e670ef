"""Our reader of compressed messages against ecCodes. FUZZ_COPIES=20000 runs the long version."""

import os
import random
import re
from functools import partial
from itertools import chain, count, takewhile

import eccodes
import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

import assimprep
from assimprep.formats.winds.bufr import library, reader
from assimprep.formats.winds.bufr.compressed import CompressedMessages
from assimprep.formats.winds.bufr.messages import find_messages
from assimprep.formats.winds.reading import read_files
from assimprep.formats.winds.records import ReadOptions
from tests.formats.winds.test_fuzz import damaged
from tests.support import bufr

COPIES = int(os.environ.get("FUZZ_COPIES", "200"))


def assert_read_alike(*paths):
    ours, theirs = (
        read_files(paths, ReadOptions(with_radar=True, bufr_decoder=decoder))
        for decoder in ("numpy", "eccodes")
    )
    assert ours.records == theirs.records
    np.testing.assert_equal(ours.cells.columns(), theirs.cells.columns())
    np.testing.assert_equal(vars(ours.radar), vars(theirs.radar))
    return ours


@pytest.mark.parametrize("folder", ["bufr", "bufr-transcoded", "feeds", "buoys"])
@pytest.mark.slow
def test_every_file_gives_the_same_cells(data, folder):
    paths = sorted((data / folder).glob("*.bufr"))
    for path, record in zip(paths, assert_read_alike(*paths).records, strict=True):
        first = find_messages(path.read_bytes())[0][0]
        assert bool(reader.confirm(first)) == bool(record.format and first.is_compressed), path


@pytest.mark.parametrize("decoder", ["numpy", "eccodes"])
@pytest.mark.parametrize("name", ["none", "associated_fields", "replication_first"])
def test_operators_leave_the_winds_as_they_are(data, name, decoder):
    path = data / f"feeds/operators_{name}.bufr"
    cells = read_files([path], ReadOptions(bufr_decoder=decoder)).cells
    assert (len(cells), cells.speed.mean()) == (84, pytest.approx(5.5802, abs=1e-4))


def test_the_key_sends_everything_to_eccodes(tmp_path, monkeypatch):
    monkeypatch.setattr(CompressedMessages, "columns", None)
    path = bufr.saved(tmp_path / "in", bufr.ascat())
    cells = assimprep.run({"input": {"bufr_decoder": "eccodes"}}, path, date=bufr.DATE).cells
    assert cells.model_speed.tolist() == [8.0]


def test_values_that_eccodes_does_not_confirm_are_not_used(tmp_path, monkeypatch):
    monkeypatch.setattr("assimprep.formats.winds.bufr.compressed.decimal_factor", lambda _: 1)
    monkeypatch.setattr("threading.active_count", lambda: 1)  # so that workers share the fault
    assert assimprep.read(bufr.saved(tmp_path / "in", bufr.ascat() * 5)).speed.tolist() == [8] * 5


# Elements with a negative, zero and positive scale, a reference, a flag table, one bit, and text.
ELEMENTS = st.sampled_from([5001, 11012, 11011, 10004, 21104, 21155, 4006, 21150, 31031, 1015])
GROUPS = st.lists(ELEMENTS, min_size=1, max_size=3)
OPERATORS = st.sampled_from(
    [
        ([201131], [201000]),
        ([201126], [201000]),
        ([202129], [202000]),
        ([207001], [207000]),
        ([204003, 31021], [204000]),
        ([208005], [208000]),
    ]
)


def replicated(group, factor):
    return [100_000 + 1000 * len(group), factor, *group]


PARTS = st.one_of(
    GROUPS,
    st.builds(lambda ends, group: [*ends[0], *group, *ends[1]], OPERATORS, GROUPS),
    st.builds(lambda group: [100_002 + 1000 * len(group), *group], GROUPS),
    st.builds(replicated, GROUPS, st.sampled_from([31001, 31002])),
    st.builds(lambda a, b: replicated([*a, *replicated(b, 31001)], 31001), GROUPS, GROUPS),
)


def random_message(descriptors, chance):
    """Return a message, each of whose columns is missing, constant, narrow or as wide as can be."""
    subsets = chance.choice([1, 2, 7, 40])
    with library.released(eccodes.codes_bufr_new_from_samples("BUFR4")) as handle:
        eccodes.codes_set(handle, "numberOfSubsets", subsets)
        eccodes.codes_set(handle, "compressedData", 1)
        for key in "input", "inputExtended":
            repeats = [chance.randint(1, 3) for _ in range(40)]
            eccodes.codes_set_array(handle, f"{key}DelayedDescriptorReplicationFactor", repeats)
        eccodes.codes_set_array(handle, "unexpandedDescriptors", descriptors)
        keys = eccodes.codes_bufr_keys_iterator_new(handle)
        while eccodes.codes_bufr_keys_iterator_next(keys):
            key = eccodes.codes_bufr_keys_iterator_get_name(keys)
            is_number = eccodes.codes_get_native_type(handle, key) is not str
            if (
                key[0] == "#"
                and is_number
                and not re.search("Factor|Significance|dataPresent", key)
            ):
                eccodes.codes_set_array(handle, key, random_column(handle, key, subsets, chance))
        eccodes.codes_set(handle, "pack", 1)
        return find_messages(eccodes.codes_get_message(handle))[0][0]


def random_column(handle, key, subsets, chance):
    width, scale, reference = (
        eccodes.codes_get_long(handle, f"{key}->{each}") for each in ("width", "scale", "reference")
    )
    least = chance.randrange(max(1, 2**width - 1))
    span = chance.choice([1, 2, 2 ** chance.randrange(width + 1)])
    bits = [min(least + chance.randrange(span), max(0, 2**width - 2)) for _ in range(subsets)]
    lacking = chance.choice([0, 0, 0.3, 1]) if width > 1 and "->" not in key else 0
    return [
        eccodes.CODES_MISSING_DOUBLE if chance.random() < lacking else (x + reference) / 10**scale
        for x in bits
    ]


def by_key(message, name):
    """Ask ecCodes for each occurrence of an element by its name, which the reader never does."""
    with library.opened(message.content) as handle:
        eccodes.codes_set(handle, "unpack", 1)
        keys = (f"#{rank}#{name}" for rank in count(1))
        for key in takewhile(partial(eccodes.codes_is_defined, handle), keys):
            column = np.broadcast_to(eccodes.codes_get_double_array(handle, key), message.subsets)
            yield np.where(column == eccodes.CODES_MISSING_DOUBLE, np.nan, column)


@settings(max_examples=COPIES // 4)
@given(st.lists(PARTS, min_size=1, max_size=4), st.integers(0, 2**32))
def test_any_layout_gives_what_eccodes_gives(parts, seed):
    descriptors, chance = [*chain(*parts), 11012, 5001], random.Random(seed)
    messages = [random_message(descriptors, chance) for _ in range(3)]
    with library.opened(messages[0].content) as handle:
        expanded = library.expanded_descriptors(handle, messages[0])
        layout = library.confirmed_layout(handle, messages[0], expanded)
    assume(layout or 31031 not in descriptors)  # ecCodes has no keys for some bitmaps
    for code, name in {
        11012: "windSpeedAt10M",
        5001: "latitude",
        10004: "nonCoordinatePressure",
    }.items():
        together = CompressedMessages(messages, layout, {code})
        assert not together.unusual.any()
        table = np.reshape(
            [x for _, x in together.columns()], (-1, sum(x.subsets for x in messages))
        )
        ends = np.cumsum([each.subsets for each in messages])
        for message, ours in zip(messages, np.split(table, ends[:-1], axis=1), strict=True):
            theirs = np.reshape(list(by_key(message, name)), (-1, message.subsets))
            # A message has NaN for the repetitions that only others have.
            np.testing.assert_equal(*(x[~np.isnan(x).all(axis=1)] for x in (ours, theirs)))


def test_damage_gives_what_eccodes_gives(data, tmp_path):
    names = "bufr/asel_139", "bufr/aseh_139", "bufr-transcoded/quikscat_20071101_43581_a"
    sound = [find_messages((data / f"{x}.bufr").read_bytes())[0][0].content for x in names]
    chance = random.Random(1)
    for _ in range(COPIES // 200):
        mixed = [damaged(chance.choice(sound), chance) for _ in range(200)]
        read = assert_read_alike(bufr.saved(tmp_path / "mixed", *sound, *mixed))
        assert 20 < read.records[0].messages < 200
