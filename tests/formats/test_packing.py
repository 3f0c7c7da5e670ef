import bz2
import gzip
import io
import lzma
import tarfile
import tempfile
import zipfile

import pytest

import assimprep
from assimprep.formats import packing
from assimprep.formats.winds.reading import read_files
from assimprep.runtime import limits
from tests.support import bufr
from tests.support.cells import assert_same_cells
from tests.support.products import copied

FIRST, SECOND = map(bufr.ascat, bufr.apart(*[bufr.ascat_cell()] * 2))
OTHERS = {
    "manifest.xml": "<?xml version='1.0'?><format>BUFR°</format>".encode(),
    "_SUCCESS": b"",
    "manual.pdf": b"%PDF-1.4\n/Title (BUFR format)\0\1\2",
    "._orbit": b"\0\5\x16\7" + bytes(4000),
    "ships.bufr": bufr.message([1001, 12101], [{}], dataCategory=0),
}


def tar(members, format=tarfile.PAX_FORMAT):
    with tarfile.open(fileobj=(file := io.BytesIO()), mode="w", format=format) as archive:
        for name, data in members.items():
            member = tarfile.TarInfo(name)
            member.size = len(data)
            archive.addfile(member, io.BytesIO(data))
        link = tarfile.TarInfo("link")
        link.type, link.linkname = tarfile.SYMTYPE, next(iter(members))
        archive.addfile(link)
    return file.getvalue()


def zipped(members):
    with zipfile.ZipFile(file := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        archive.mkdir("folder")
        for name, data in members.items():
            archive.writestr(name, data)
    return file.getvalue()


@pytest.fixture(scope="module")
def rows(netcdf_orbits, tmp_path_factory):
    path = tmp_path_factory.mktemp("unpacking") / "rows"
    return copied(netcdf_orbits[0], path, cut={"NUMROWS": slice(300, 305)})


@pytest.fixture(autouse=True)
def temporary(tmp_path, monkeypatch):
    """Every test must leave no temporary file."""
    (folder := tmp_path / "temporary").mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(folder))
    yield folder
    assert not folder.exists() or not [*folder.iterdir()]


def read(tmp_path, data):
    cells, [record], _, _ = read_files([bufr.saved(tmp_path / "in", data)])
    return len(cells), [str(skip) for skip in record.skipped]


@pytest.mark.parametrize("module", [gzip, bz2, lzma])
def test_compressed(module, rows, tmp_path):
    path = bufr.saved(tmp_path / "in", module.compress(rows.read_bytes()))
    assert_same_cells(assimprep.read(path, strict=True), assimprep.read(rows))
    assert "broken" in read(tmp_path, module.compress(FIRST)[:-9])[1][0]


@pytest.mark.parametrize(
    "packed",
    [
        zipped,
        tar,
        lambda members: bz2.compress(tar(members, tarfile.GNU_FORMAT)),
        lambda members: zipped({"inner": gzip.compress(tar(members))}),
    ],
)
@pytest.mark.parametrize("in_memory", [2**26, 500])
def test_archive_gives_its_winds_and_passes_over_the_rest(
    packed, in_memory, rows, tmp_path, monkeypatch
):
    monkeypatch.setattr(packing, "_HELD_BYTES", in_memory)
    members = {"BZh1": FIRST, "../escaped": rows.read_bytes(), "b.gz": gzip.compress(SECOND)}
    assert read(tmp_path, packed(members | OTHERS)) == (2 + 5 * 42, [])
    assert not [*tmp_path.rglob("escaped")]


def test_damaged_members_are_named_and_cost_no_others(rows, tmp_path):
    members = {"a": FIRST[:99], "b": SECOND, "c": rows.read_bytes()[:999], "d": bytes(999)}
    count, skips = read(tmp_path, zipped(members | {"e\n": gzip.compress(FIRST)[:-9]}))
    assert count == 1
    assert sorted(skip[:9] for skip in skips) == [f"member {x}" for x in ("a,", "c ", "d ", "e?")]


@pytest.mark.parametrize("tail", [b"", b"b", bytes(2**17)], ids=len)
def test_tar_that_stops_between_members(tail, tmp_path):
    count, [skip] = read(tmp_path, tar({"a": FIRST.ljust(1024), "b": SECOND})[:1536] + tail)
    assert (count, "cut short" in skip) == (1, True)


def test_archive_without_winds(tmp_path):
    assert "holds no wind file" in read(tmp_path, zipped(OTHERS))[1][0]


def test_limits_hold_for_the_whole_archive(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "FILE_BYTES", 100_000)
    monkeypatch.setattr(limits, "MEMBERS", 10)
    deep = FIRST
    for _ in range(6):
        deep = gzip.compress(deep)
    for data, cause in [
        (tar(dict.fromkeys("abc", gzip.compress(FIRST.ljust(40_000)))), "MiB, unzipped"),
        (zipped(dict.fromkeys("abc", zipped(dict.fromkeys("abc", FIRST)))), "10 members"),
        (deep, "5 layers"),
    ]:
        count, [skip] = read(tmp_path, data)
        assert (count, cause in skip) == (0, True)


def test_no_room_for_temporary_files(rows, tmp_path, temporary):
    temporary.rmdir()
    count, [skip] = read(tmp_path, zipped({"a": FIRST, "b": rows.read_bytes()}))
    assert (count, "set TMPDIR" in skip) == (1, True)


def test_tar_in_blocks_of_a_tape(tmp_path):
    assert read(tmp_path, tar({"orbit": FIRST}).ljust(2**20, b"\0")) == (1, [])


def test_encrypted_member_is_named(tmp_path):
    archive = bytearray(zipped({"orbit": FIRST}))
    archive[archive.rindex(b"PK\1\2") + 8] |= 1
    assert read(tmp_path, archive) == (
        0,
        ["member orbit skipped: it is encrypted: unpack it first"],
    )
