import pyarrow as pa
import pytest
from hypothesis import given
from hypothesis import strategies as st

from stoc.files import read_tables, read_truth, write_columns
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


@given(keys=st.lists(KEYS, unique=True, max_size=6), blank_row=st.booleans())
def test_keys_come_back_exactly(tmp_path_factory, keys, blank_row):
    path = tmp_path_factory.getbasetemp() / "round-trip.csv"
    column = pa.array(keys, pa.string())
    write_columns(path, {"id": column, "community": column[::-1]})
    if blank_row:  # takes the reader through its repair of untidy files
        path.write_bytes(path.read_bytes() + b" , \n")
    assert read_tables(path, None, Selection()).nodes.keys.to_pylist() == keys
    assert read_truth(path)[1].to_pylist() == keys[::-1]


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
    for path in (tmp_path / "absent" / "out.csv", tmp_path):
        with pytest.raises(InputError, match="Cannot write"):
            write_columns(path, {"id": pa.array(["a"])})
