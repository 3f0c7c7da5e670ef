"""A dump of a million winds, beside pybufrkit: the made `ascatw` with its data repeated."""

import tempfile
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
    winds = messages[len(tables) :] * 26
    print(f"{sum(each.subsets for each in winds):,} winds, as whole processes")
    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder, "dump")).write_bytes(b"".join(x.content for x in tables + winds))
        ways = {"pybufrkit": THEIRS, "assimprep.read": OURS}
        side_by_side({name: lambda x=x: python("-c", x, path) for name, x in ways.items()}, 1)
