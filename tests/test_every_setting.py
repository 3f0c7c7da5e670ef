"""No namelist key or command option comes without a test that names it."""

import re
from pathlib import Path

HERE = Path(__file__).parent


def settings():
    """Yield the words that one test file must hold: a key with its group, or an option.

    ``test_released.py`` holds this list equal to the code.
    """
    for line in (HERE / "released" / "surface.txt").read_text().splitlines():
        if line.startswith("&"):
            yield set(line[1:].split())
        elif line.startswith("$") and " -" in line:
            yield {line.split()[-1]}


def test_every_key_and_option_is_named_in_a_test():
    paths = set(HERE.rglob("test_*.py")) - {Path(__file__)}
    files = [set(re.findall(r"\w+|(?<![\w-])-[\w-]+", path.read_text())) for path in paths]
    wanted = list(settings())
    assert {"thinning", "step"} in wanted
    assert {"--date"} in wanted
    assert [words for words in wanted if not any(words <= each for each in files)] == []
