"""A dump of a million winds, beside pybufrkit: the made `ascatw` with its data repeated.

pybufrkit gets one copy in place of 26, since those would take it a quarter of an hour.
"""

import tempfile
from functools import partial
from pathlib import Path

from timing import python, side_by_side
from windows import DATA

from assimprep.formats.winds.bufr.messages import find_messages
from assimprep.formats.winds.bufr.ncep_tables import holds_tables

THEIRS = """
import sys
from pybufrkit.decoder import Decoder, generate_bufr_message
decoder = Decoder(compiled_template_cache_max=9)
for _ in generate_bufr_message(decoder, open(sys.argv[1], "rb").read()):
    pass
"""
OURS = "import sys, assimprep; assimprep.read(sys.argv[1], strict=True)"

if __name__ == "__main__":
    messages, _ = find_messages(next(DATA.glob("ncep/*ascatw*")).read_bytes())
    tables = [each for each in messages if holds_tables(each)]
    winds = messages[len(tables) :]
    count = sum(each.subsets for each in winds)
    with tempfile.TemporaryDirectory() as folder:
        ways = {}
        for name, code, copies in ("pybufrkit", THEIRS, 1), ("assimprep.read", OURS, 26):
            path = Path(folder, name)
            path.write_bytes(b"".join(each.content for each in tables + winds * copies))
            ways[f"{name}, {count * copies:,} winds"] = partial(python, "-c", code, path)
        side_by_side(ways, rounds=1)
