import gzip
import zipfile

import pytest

import assimprep
from assimprep.formats.winds.reading import read_files
from assimprep.runtime import plugins
from tests.support import bufr

RECOGNISES = """
def recognises(path):
    return path.read_bytes().startswith(b"WIND")
"""
SOUND = f"""
import assimprep
{RECOGNISES}
def read(path):
    speed = float(path.read_text().split()[1])
    return assimprep.WindCells(
        time=["2020-01-01T12:00"], latitude=[10], longitude=[350], selected=[0],
        speed_ambiguity=[[speed]], direction_ambiguity=[[90]],
    )
"""


@pytest.fixture
def install(tmp_path, monkeypatch):
    def with_sources(**sources):
        (info := tmp_path / "site" / "centre-1.dist-info").mkdir(parents=True)
        (info / "METADATA").write_text("Name: centre\nVersion: 1\n")
        points = "".join(f"{name} = centre_{name}\n" for name in sources)
        (info / "entry_points.txt").write_text(f"[assimprep.readers]\n{points}")
        for name, source in sources.items():
            (info.parent / f"centre_{name}.py").write_text(source)
        monkeypatch.syspath_prepend(info.parent)
        plugins._installed.cache_clear()

    yield with_sources
    plugins._installed.cache_clear()


def test_plugin_reads_plain_compressed_and_archived_files(install, tmp_path):
    install(own=SOUND)
    paths = [bufr.saved(tmp_path / "a", b"WIND 5"), tmp_path / "b"]
    with zipfile.ZipFile(paths[1], "w") as archive:
        for name, data in {"x": gzip.compress(b"WIND 6"), "y": b"text", "z": bufr.ascat()}.items():
            archive.writestr(name, data)
    cells, records, _, _ = read_files(paths)
    assert (cells.speed.tolist(), cells.longitude[0], cells.cell[0]) == ([5, 6, 8], -10, 0)
    assert [(x.format, x.skipped) for x in records] == [("own", []), ("ASCAT BUFR, own", [])]


def test_plugin_may_take_bufr_that_we_do_not_know(install, tmp_path):
    install(own=SOUND.replace("WIND", "BUFR").replace("float(path.read_text().split()[1])", "7"))
    paths = [
        bufr.saved(tmp_path / "a", bufr.message([1001, 12101], [{}])),
        bufr.saved(tmp_path / "b", bufr.ascat()),
    ]
    assert assimprep.read(paths, strict=True).speed.tolist() == [7, 8]


def test_plugins_are_not_looked_for_without_need(tmp_path, monkeypatch):
    monkeypatch.setattr(plugins, "_installed", None)
    assert len(assimprep.read(bufr.saved(tmp_path / "a", bufr.ascat()))) == 1


@pytest.mark.parametrize(
    ("source", "cause"),
    [
        ("import absent_library", "absent_library"),
        (RECOGNISES, "has no read"),
        ("import os\nos._exit(3)", "crashed"),
    ],
)
def test_broken_plugin_is_named_and_costs_no_other_file(source, cause, install, tmp_path):
    install(broken=source, own=SOUND)
    paths = [bufr.saved(tmp_path / "a", b"WIND 5"), bufr.saved(tmp_path / "b", b"other")]
    cells, [first, second], *_ = read_files(paths)
    assert (len(cells), first.skipped) == (1, [])
    assert "'broken' (assimprep.readers, from centre)" in second.skipped[0].cause
    assert cause in second.skipped[0].cause


@pytest.mark.parametrize(
    ("source", "cause"),
    [
        (RECOGNISES + "def read(path): return 1 / 0", "ZeroDivisionError"),
        (RECOGNISES + "def read(path): return []", "read gave list"),
        (SOUND.replace("[[speed]]", "[[-999]]"), "speed of -999"),
    ],
    ids=["raises", "wrong type", "wrong values"],
)
def test_plugin_that_fails_to_read(source, cause, install, tmp_path):
    install(own=source)
    with pytest.raises(assimprep.InputError, match=f"plug-in 'own'.*{cause}"):
        assimprep.read(bufr.saved(tmp_path / "a", b"WIND 5"))
