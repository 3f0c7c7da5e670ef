"""Run what the docs show, and compare what it prints with what they say it prints.

Blocks marked `sh`, `console` and `python` are run in that order. An `output` block, and what
follows a `$` line, must be among what they print. `...` stands for anything. `text` is never run.
"""

import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

from assimprep.config.loading import parse_settings
from tests.support import programs

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md"))]
PROMPT = re.compile(r"^\$ (.*)", re.MULTILINE)


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text(), re.MULTILINE | re.DOTALL)


def pages_with(*languages):
    found = [page for page in PAGES if any(blocks(page, each) for each in languages)]
    return pytest.mark.parametrize("page", found, ids=lambda page: str(page.relative_to(ROOT)))


@pytest.fixture(scope="session")
def demo(tmp_path_factory):
    """Most pages start from the demo's files, which are made once."""
    directory = tmp_path_factory.mktemp("demo")
    assert programs.finished("demo", directory).returncode == 0
    return directory


@pytest.mark.slow
@pages_with("sh", "console", "python")
def test_page_runs_and_prints_what_it_shows(page, tmp_path, demo):
    lines = "".join(blocks(page, "sh")).replace("\\\n", "").splitlines()
    lines += re.findall(PROMPT, console := "".join(blocks(page, "console")))
    # Installing, testing and benchmarking have their own places.
    shell = [line for line in lines if not re.match(r"make |pip |python benchmarks", line)]
    if page.name != "README.md":
        shell = [f"cp -r '{demo}' demo" if line == "assimprep demo" else line for line in shell]
    search = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    printed = ""
    for command in (
        ["bash", "-e", "-c", "\n".join(shell)],
        [sys.executable, "-c", "".join(blocks(page, "python"))],
    ):
        done = subprocess.run(
            command, cwd=tmp_path, env=os.environ | {"PATH": search}, capture_output=True, text=True
        )
        assert done.returncode == 0, done.stderr
        printed += done.stdout + done.stderr
    for shown in blocks(page, "output") + PROMPT.split(console)[::2]:
        assert shows(shown, printed), f"{shown}\nis not in\n{printed}"


def shows(shown, printed):
    """Pages may break long lines, so all white space is alike."""
    parts = [re.escape(" ".join(part.split())) for part in shown.split("...")]
    return re.search(".*".join(parts), " ".join(printed.split())) is not None


def test_a_changed_figure_would_be_noticed():
    assert shows("read 10\n...\nkept 3", "read   10\nlost 7\nkept 3\n")
    assert not shows("read 10\n...\nkept 4", "read   10\nlost 7\nkept 3\n")


@pages_with("fortran")
def test_namelists_are_valid(page):
    for text in blocks(page, "fortran"):
        assert parse_settings(text, str(page))


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for target in re.findall(r"\]\((?!http)([^)#]+)", page.read_text()):
        assert (page.parent / target).exists(), target
