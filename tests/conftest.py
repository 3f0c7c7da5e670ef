import os
import threading
from pathlib import Path

import pytest
from click.testing import CliRunner
from hypothesis import settings

from assimprep.cli import main

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=60)
settings.load_profile("seeded")


@pytest.fixture(scope="session", autouse=True)
def programs_are_not_measured():
    """Under `make coverage` they would be slow, and would write files that tests do not expect."""
    os.environ.pop("COVERAGE_PROCESS_CONFIG", None)


DATA = Path(__file__).resolve().parents[2] / "shared" / "data"


@pytest.fixture(autouse=True)
def no_thread_is_left(request):
    """Beside a thread, decoders are not forked, and every later test takes a second longer."""
    before = set(threading.enumerate())
    yield
    assert request.node.get_closest_marker("slow") or set(threading.enumerate()) <= before


@pytest.fixture(scope="session")
def data():
    """Other people's files, which are read in place beside the checkout."""
    if not DATA.is_dir():
        reason = "the real test data are not in ../shared/data"
        if os.environ.get("CI") == "true":
            pytest.fail(reason)
        pytest.skip(reason)
    return DATA


@pytest.fixture(scope="session")
def netcdf_orbits(data):
    return sorted(data.glob("netcdf/ascat_20150702_*.nc"))


@pytest.fixture(scope="session")
def transcoded_orbits(data):
    return sorted(data.glob("bufr-transcoded/ascat_*.bufr"))


@pytest.fixture(scope="session")
def quikscat(data):
    return sorted(data.glob("bufr-transcoded/quikscat_*.bufr"))


@pytest.fixture(scope="session")
def asel(data):
    return data / "bufr" / "asel_139.bufr"


@pytest.fixture
def cli(tmp_path, monkeypatch):
    """Call the command line in an empty directory. A traceback fails the test."""
    monkeypatch.chdir(tmp_path)

    def call(*arguments):
        return CliRunner().invoke(main, [str(each) for each in arguments], catch_exceptions=False)

    return call
