"""Seeded damage. FUZZ_COPIES=10000 runs the long version."""

import contextlib
import os
import random
import subprocess
import sys

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import assimprep
from assimprep.config.loading import parse_settings, shipped_namelists
from assimprep.config.rendering import as_namelist
from assimprep.config.settings import GROUPS
from assimprep.formats.winds.bufr.messages import find_messages
from tests.support import bufr

COPIES = int(os.environ.get("FUZZ_COPIES", "200"))
SOUND = bufr.ascat(bufr.ascat_cell(orbitNumber=777_777))
MSC = shipped_namelists()["msc"].read_text()
EXAMPLES = settings(max_examples=COPIES // 4)


def damaged(message, chance):
    changed = bytearray(message)
    for _ in range(chance.choice([1, 1, 2, 8])):
        at = chance.randrange(min(len(changed), chance.choice([130, 400, len(changed)])))
        kind = chance.random()
        if kind < 0.8:
            changed[at] = chance.choice([0, 255, changed[at] ^ 1 << chance.randrange(8)])
        elif kind < 0.9:
            changed[at + 1 :] = b""
        else:
            changed[at : at + chance.randrange(9)] = chance.randbytes(1 + chance.randrange(8))
    return bytes(changed)


def test_damaged_copies_of_real_messages(data, tmp_path):
    names = "asel", "alws", "aseh"
    files = [(data / "bufr" / f"{name}_139.bufr").read_bytes() for name in names]
    real = [find_messages(content)[0][0].content for content in files]
    chance = random.Random(0)
    for _ in range(COPIES // 200):
        mixed = (damaged(chance.choice(real), chance) + SOUND for _ in range(200))
        path = bufr.saved(tmp_path / "mixed", *mixed)
        cells, statistics = assimprep.run("msc", path, date="2012110200", output_dir=tmp_path)
        assert np.count_nonzero(cells.orbit == 777_777) == 200
        assert sum(statistics["status"].values()) == len(cells)


@EXAMPLES
@given(st.lists(st.binary(max_size=30) | st.sampled_from([b"BUFR", b"7777", SOUND[:40]])))
def test_framing_finds_a_message_among_any_bytes(pieces):
    noise = b"".join(pieces)
    assert SOUND in [each.content for each in find_messages(noise + SOUND + noise)[0]]


WORDS = st.sampled_from(
    [
        *GROUPS,
        "step",
        "files",
        "name",
        "all",
        "1",
        "1e999",
        "-0",
        "2*",
        ".true.",
        *"&/=,.'\"!$()\n *",
    ]
)
TEXT = st.lists(WORDS | st.text(max_size=3), max_size=8).map("".join)


def refused_or_repeatable(text, overrides=()):
    with contextlib.suppress(assimprep.UsageError):
        return as_namelist(parse_settings(text, "fuzz", overrides))
    return as_namelist(parse_settings(MSC, "msc"))


@EXAMPLES
@given(st.integers(0, len(MSC)), st.integers(0, 20), TEXT)
def test_any_namelist_is_refused_or_prints_as_itself(at, cut, text):
    shown = refused_or_repeatable(MSC[:at] + text + MSC[at + cut :])
    assert as_namelist(parse_settings(shown, "shown")) == shown


@EXAMPLES
@given(st.sampled_from(["", "input.files=", "thinning.step=", "cycle.date=", "fields.u="]), TEXT)
def test_any_override_is_refused_or_prints_as_itself(start, text):
    shown = refused_or_repeatable(MSC, [start + text])
    assert as_namelist(parse_settings(shown, "shown")) == shown


DECODE_MANY = """
import resource, sys
from pathlib import Path
from assimprep.formats.winds.bufr.messages import find_messages
from assimprep.formats.winds.bufr.reader import read_messages
messages = find_messages(Path(sys.argv[1]).read_bytes())[0]
for _ in range(5000 // len(messages)):
    decoded = read_messages(messages)
    print(decoded.messages, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss)
"""


@pytest.mark.skipif(sys.platform != "linux", reason="it takes ru_maxrss in KiB")
@pytest.mark.slow
def test_memory_is_flat_over_5000_messages(tmp_path):
    too_few_bits = SOUND[:34] + b"\xff\x00\x80" + SOUND[37:]
    unknown = SOUND[:37] + b"\xff\xff" + SOUND[39:]
    other = bufr.message([1001, 12101], [{}])
    path = bufr.saved(tmp_path / "in", *[SOUND, bufr.ku(), too_few_bits, unknown, other] * 20)
    done = subprocess.run([sys.executable, "-c", DECODE_MANY, path], capture_output=True, text=True)
    sound, peak = np.loadtxt(done.stdout.splitlines()).T
    assert sound.tolist() == [40] * 50
    assert peak[-1] - peak[4] < 10_000
