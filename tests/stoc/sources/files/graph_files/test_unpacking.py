import bz2
import gzip
import lzma
import os
import sys
import tarfile
import zipfile
from io import BytesIO
from pathlib import Path

import pyarrow as pa
import pytest

from stoc.api.extras import MissingExtraError
from stoc.sources.files import read_tables
from stoc.sources.files.graph_files import open_graph, require_graph
from stoc_core.errors import InputError
from stoc_core.graph.selection import Selection
from tests.stoc.sources.files.graph_files.helpers import (
    pairs_of,
)

GRAPH = b"%%MatrixMarket matrix coordinate pattern general\n2 2 1\n2 1\n"


def zipped(files):
    saved = BytesIO()
    with zipfile.ZipFile(saved, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, data in files.items():
            archive.writestr(name, data)
    return saved.getvalue()


def tarred(files):
    saved = BytesIO()
    with tarfile.open(None, "w:gz", saved) as archive:
        for name, data in files.items():
            member = tarfile.TarInfo(name)
            member.size = len(data)
            archive.addfile(member, BytesIO(data))
    return saved.getvalue()


PACKINGS = {
    "plain": bytes,
    "gzip": gzip.compress,
    "bzip2": bz2.compress,
    "xz": lambda data: lzma.compress(data, preset=0),
    "zstd": lambda data: pa.compress(data, "zstd", asbytes=True),
    "zip": lambda data: zipped({"a.txt": "About", "a.mtx": data, "__MACOSX/._a.mtx": "?"}),
    "tar": lambda data: tarred({"a/a_coord.mtx": b"?", "a/a.mtx": data}),
}


def padded(size):
    return GRAPH.replace(b"\n", b"\n" + (b"%" * 1023 + b"\n") * (size >> 10), 1)


@pytest.mark.parametrize("packing", PACKINGS)
def test_packed_files_are_read_up_to_the_limit(read, refusal, monkeypatch, packing):
    monkeypatch.setattr("stoc.sources.files.formats.unpacking.MOST_BYTES", 2 << 20)
    pack = PACKINGS[packing]
    for size in 0, 1100 << 10:
        assert pairs_of(read(pack(padded(size)))) == [("2", "1", 1)]
    assert "holds over 2 MB, which is the limit" in refusal(pack(padded(2 << 20)))


@pytest.mark.parametrize("packing", PACKINGS)
def test_a_table_may_be_packed_in_the_same_ways(save, packing):
    edges = save("edges", PACKINGS[packing](b"source,target\na,b\n"))
    assert pairs_of(read_tables(None, edges, Selection())) == [("a", "b", 1)]


def test_a_gzipped_table_is_refused_only_if_it_grows_beyond_belief(save, monkeypatch):
    monkeypatch.setattr("stoc.sources.files.formats.unpacking.MOST_BYTES", 1 << 16)
    rows = b"source,target\n" + b"".join(b"%d,%d\n" % (n, n + 1) for n in range(20_000))
    tables = read_tables(None, save("real", gzip.compress(rows)), Selection())
    assert len(tables.edges.sources) == 20_000
    with pytest.raises(InputError, match="100 times its size"):
        read_tables(None, save("blank", gzip.compress(b" " * (1 << 20))), Selection())


def test_the_limit_spares_tables(save, monkeypatch):
    monkeypatch.setattr("stoc.sources.files.formats.unpacking.MOST_BYTES", 1 << 20)
    for row in b"1,2,3,4,5\n", b'{"id": 1, "links": [2], "nodes": []}\n':
        assert open_graph(save("table", row * 200_000)) is None


@pytest.mark.parametrize("packing", sorted(set(PACKINGS) - {"plain"}))
def test_a_file_that_was_cut_short(refusal, packing):
    whole = PACKINGS[packing](GRAPH)
    assert "is a damaged" in refusal(whole[: len(whole) // 2])


def test_an_archive_with_several_graphs(refusal):
    assert "the archive holds 'a.gml', 'b.net'" in refusal(zipped({"a.gml": "", "b.net": ""}))


@pytest.mark.skipif(not Path("/dev/fd").is_dir(), reason="needs /dev/fd")
def test_a_pipe_is_read_only_if_it_must_hold_a_graph():
    reading, writing = os.pipe()
    os.write(writing, gzip.compress(GRAPH))
    os.close(writing)
    path = Path(f"/dev/fd/{reading}")
    assert open_graph(path) is None
    assert require_graph(path).edges.header.marked("START_ID")
    os.close(reading)


@pytest.mark.parametrize(
    ("content", "module", "package"),
    [
        ("<graphml/>", "networkx", "networkx"),
        ("*Vertices 1", "igraph", "igraph"),
        (b"\xd0\xcf\x11\xe0", "python_calamine", "python-calamine"),
    ],
)
def test_a_missing_library_is_named(read, monkeypatch, content, module, package):
    monkeypatch.setitem(sys.modules, module, None)
    with pytest.raises(MissingExtraError, match=f"Run: pip install {package}$"):
        read(content)
