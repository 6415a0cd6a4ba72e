import gzip
import json

import pyarrow as pa
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pyarrow import parquet

from stoc.sources.files import read_tables, read_truth, write_columns
from stoc_core.errors import InputError
from stoc_core.graph.selection import Selection

KEYS = st.text("=+-@'\",;|\t\r\n \u00a0\x00\x1a1a.é", min_size=1, max_size=5) | st.text(min_size=1)


def test_quotes_appear_only_where_needed(tmp_path):
    keys = pa.array(["ada", "a,b", 'say "x"', " a", "007"])
    write_columns(tmp_path / "out.csv", {"id": keys, "community": pa.array([0, None, 2, 3, -4])})
    expected = b'id,community\nada,0\n"a,b",\n"say ""x""",2\n" a",3\n007,-4\n'
    assert (tmp_path / "out.csv").read_bytes() == expected


def test_formulas_stay_text(tmp_path):
    keys = ["=1+1", "+49", "@me", "-1+2", "-1.5", "'=1", "'a"]
    write_columns(tmp_path / "out.csv", {"id": pa.array(keys)})
    written = (tmp_path / "out.csv").read_text().split()
    assert written == ["id", "'=1+1", "'+49", "'@me", "'-1+2", "-1.5", "''=1", "'a"]


@pytest.mark.parametrize(
    ("name", "parse"),
    [
        ("out.tsv", lambda data: data.replace(b"\t", b",")),
        ("out.CSV.GZ", gzip.decompress),
        ("out.txt", bytes),
    ],
)
def test_the_name_tells_the_kind_of_text(tmp_path, name, parse):
    write_columns(tmp_path / name, {"id": pa.array(["a"]), "community": pa.array([3])})
    data = (tmp_path / name).read_bytes()
    assert (parse(data), b"\t" in data[:3]) == (b"id,community\na,3\n", name == "out.tsv")


def test_typed_formats_keep_keys_as_text_and_labels_as_numbers(tmp_path):
    rows = [{"id": "9007199254740993", "community": 0}, {"id": '=é"\n', "community": None}]
    table = pa.Table.from_pylist(rows)
    for name in ("out.parquet", "out.jsonl"):
        write_columns(tmp_path / name, {each: table[each] for each in table.column_names})
    assert parquet.read_table(tmp_path / "out.parquet").to_pylist() == rows
    assert [*map(json.loads, (tmp_path / "out.jsonl").read_bytes().splitlines())] == rows


@given(
    keys=st.lists(KEYS, unique=True, min_size=1, max_size=6),
    extension=st.sampled_from(["csv", "tsv", "tsv.gz", "jsonl", "parquet", "parquet.gz"]),
    blank_row=st.booleans(),
)
def test_keys_come_back_exactly(tmp_path_factory, keys, extension, blank_row):
    path = tmp_path_factory.getbasetemp() / f"round-trip.{extension}"
    column = pa.array(keys, pa.string())
    write_columns(path, {"id": column, "community": pa.array(range(len(keys)))})
    if blank_row and extension == "csv":  # takes the reader through its repair of untidy files
        path.write_bytes(path.read_bytes() + b" , \n")
    assert read_tables(path, None, Selection()).nodes.keys.to_pylist() == keys
    assert read_truth(path).groups.to_pylist() == [*map(str, range(len(keys)))]


def test_a_failed_write_leaves_the_old_file(tmp_path):
    path = tmp_path / "out.csv"
    path.write_text("old")
    with pytest.raises(pa.ArrowException):
        write_columns(path, {"id": pa.array([b"\xff"])})
    assert [file.read_text() for file in tmp_path.iterdir()] == ["old"]


def test_a_replaced_file_keeps_its_links_and_permissions(tmp_path):
    path, link = tmp_path / "out.csv", tmp_path / "latest.csv"
    path.touch(0o600)
    link.symlink_to(path)
    write_columns(link, {"id": pa.array(["a"])})
    assert (path.read_text(), path.stat().st_mode & 0o777) == ("id\na\n", 0o600)


def test_a_path_that_cannot_be_written_is_named(tmp_path):
    for path in (tmp_path / "absent" / "out.csv", tmp_path, tmp_path / "out.xlsx"):
        with pytest.raises(InputError, match="Cannot write"):
            write_columns(path, {"id": pa.array(["a"])})
