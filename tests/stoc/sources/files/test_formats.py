import gzip
import io
import json
import os
from datetime import UTC, date, datetime
from decimal import Decimal
from pathlib import Path
from uuid import UUID

import pyarrow as pa
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pyarrow import parquet

from stoc.sources.files import read_tables, read_truth
from stoc_core.errors import InputError
from stoc_core.graph.selection import Selection
from tests.effort import examples
from tests.stoc.sources.files.helpers import assert_properties, edges_of, graph_of, nodes_of

LARGE = 2**53 + 1
NODES = f"""id,:LABEL,age,born,active,tags,vector,place
{LARGE},Person;Admin,36,1990-01-31,true,go;chess,1;0.5,"{{latitude: 1.5, longitude: 2}}"
{LARGE - 1},Person,,1960-03-04,false,go,-1;2,
7,,1.5,,,,,
"""
EDGES = f"source,target,type,weight,id\n{LARGE},7,KNOWS,2,1\n7,{LARGE - 1},,,\n"
NODE_COLUMNS = {
    "id": [LARGE, LARGE - 1, 7],
    ":LABEL": [["Person", "Admin"], ["Person", None], None],
    "age": [36, None, 1.5],
    "born": [date(1990, 1, 31), date(1960, 3, 4), None],
    "active": [True, False, None],
    "tags": [["go", "chess"], ["go"], []],
    "vector": [[1, 0.5], [-1, 2], None],
    "place": [{"latitude": 1.5, "longitude": 2}, None, None],
}
EDGE_COLUMNS = {
    "source": [LARGE, 7],
    "target": [7, LARGE - 1],
    "type": ["KNOWS", None],
    "weight": [2, None],
    "id": [1, None],
}


def rows_of(columns):
    return [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]


def lines_of(rows):
    return "".join(json.dumps(row, default=str) + "\n" for row in rows).encode()


def as_json(columns):
    return lines_of(rows_of(columns))


def as_nested_json(columns):
    def nested(row):
        outer = {name: row.pop(name) for name in ("id", "source", "target", "type") if name in row}
        labels = {"labels": row.pop(":LABEL")} if ":LABEL" in row else {}
        return outer | labels | {"properties": row}

    return lines_of(map(nested, rows_of(columns)))


def with_mixed_types(lines):
    return lines.replace(b": 7,", b': "7",')


def as_parquet(columns):
    file = io.BytesIO()
    parquet.write_table(pa.table(columns), file, row_group_size=2)
    return file.getvalue()


@pytest.mark.parametrize("pack", [bytes, gzip.compress])
@pytest.mark.parametrize(
    "write",
    [
        as_parquet,
        as_json,
        as_nested_json,
        pytest.param(lambda columns: with_mixed_types(as_json(columns)), id="mixed"),
        pytest.param(lambda columns: with_mixed_types(as_nested_json(columns)), id="nested, mixed"),
        pytest.param(
            lambda columns: as_json(columns).decode().replace("\n", "\r\n \n").encode("utf-16"),
            id="from Windows",
        ),
    ],
)
def test_every_format_gives_the_graph_of_the_csv(read, save, write, pack):
    tables = read(pack(write(NODE_COLUMNS)), pack(write(EDGE_COLUMNS)))
    assert graph_of(tables) == graph_of(read(NODES, EDGES))
    assert list(nodes_of(tables)) == [str(LARGE), str(LARGE - 1), "7"]
    assert not tables.warnings
    truth = read_truth(save("truth", pack(write({"id": [LARGE, 7], "group": [1.0, None]}))))
    assert (truth.keys.to_pylist(), truth.groups.to_pylist()) == ([str(LARGE)], ["1"])


def test_the_types_of_parquet_read_like_their_values(read):
    columns = {
        "moment": pa.array(
            [datetime(1969, 1, 2, 3, 4, 5, 500000, UTC), None], pa.timestamp("ns", "UTC")
        ),
        "price": pa.array([Decimal("1.50"), None]),
        "city": pa.array(["Bonn", None]).dictionary_encode(),
        "vector": pa.array([[1, 0.5], [2, 3]], pa.list_(pa.float32(), 2)),
        "count": pa.array([2**64 - 1, 0], pa.uint64()),
        "nothing": pa.nulls(2),
    }
    keys = [UUID(int=0), UUID(int=1)]
    ids = pa.array([key.bytes for key in keys], pa.uuid())
    tables = read(as_parquet({"id": ids, "raw": [b"a", None], **columns}))
    assert list(nodes_of(tables)) == [*map(str, keys)]
    expected = {name: column.to_pylist() for name, column in columns.items()}
    assert_properties(tables, raw=["a", None], **expected)


@pytest.mark.parametrize(
    "keys", [[2**64 + 1, 2**64], [LARGE, 1.5], ["2024-01-31", "2024-02-01T10:00:00"], ["007", 7]]
)
def test_json_keys_stay_as_they_are_written(read, keys):
    assert list(nodes_of(read(as_json({"id": keys})))) == [*map(str, keys)]


def test_a_nested_property_may_be_called_id(read):
    tables = read('{"id": "a", "properties": {"id": 5}}')
    assert list(nodes_of(tables)) == ["a"]
    assert_properties(tables, id=[5])


SCALARS = (
    st.none() | st.booleans() | st.integers() | st.floats() | st.sampled_from(["a", "2024-01-31"])
)


@examples(40)
@given(values=st.lists(SCALARS, min_size=1, max_size=4))
def test_json_values_read_as_they_do_in_changes(tmp_path_factory, values):
    path = tmp_path_factory.getbasetemp() / "values.jsonl"
    lists = [[value, value] for value in values]
    path.write_bytes(as_json({"id": range(len(values)), "value": values, "list": lists}))
    assert_properties(read_tables(path, None, Selection()), value=values, list=lists)


@pytest.mark.parametrize(
    ("nodes", "cause"),
    [
        ('{"id": 1}\n\n{"id": 2,}\n', ", line 3: the JSON is not valid at column 10"),
        ('{"id": 1}\nnull\n', ", line 2: this is not an object"),
        ('{"id": 1} {"id": 2}\n', ", line 1: the JSON is not valid"),
        ('[\n{"id": 1}\n]', ", line 1: .*one JSON object on each line"),
        ('{"id": 1, "id": 2}', ", line 1: the field 'id' is given twice"),
        ('{"id": "\\ud800"}', ", line 1: .*half of a character"),
        pytest.param(
            '{"id": 1, "a": ' + "[" * 10**5 + "]" * 10**5 + "}", ", line 1: .*too deeply", id="deep"
        ),
        ('{"id": 1}\n\n{"age": 2}\n', ", line 3: the id is empty"),
        ('{"id": 1}\n \n{"id": "1"}\n', ", lines 1 and 3: the id '1' is not unique"),
        ('{"id": [1]}', ": the column 'id' holds lists"),
        ('{"who": 1}', ": the header has no column 'id', only 'who'"),
        pytest.param(as_parquet({"id": ["a", "b", None]}), ", row 3: the id is empty", id="null"),
        pytest.param(as_parquet({"id": [1.0, 2.0**53]}), ", row 2: .*lost digits", id="float"),
        pytest.param(
            as_parquet({"id": [1], "days": pa.array([[2**30]], pa.list_(pa.date32()))}),
            ": the column 'days' is of the type large_list",
            id="far dates",
        ),
        pytest.param(as_parquet({"id": [1]})[:-9], " is a damaged Parquet file", id="cut short"),
    ],
)
def test_a_bad_row_is_named(read, nodes, cause):
    with pytest.raises(InputError, match=rf"nodes\.csv{cause}"):
        read(nodes)


@pytest.mark.parametrize(("write", "unit"), [(as_json, "line"), (as_parquet, "row")])
def test_bad_typed_weights_are_skipped_and_named(read, write, unit):
    weights = [0, None, -1, float("nan"), float("inf"), 2]
    tables = read(None, write({"source": ["a"] * 6, "target": ["b"] * 6, "weight": weights}))
    assert tables.edges.weights.tolist() == [0, 1, 2]
    [warning] = tables.warnings
    nan, infinity = ("NaN", "Infinity") if write is as_json else ("nan", "inf")
    assert f"on {unit} 3, '{nan}' on {unit} 4, '{infinity}' on {unit} 5." in warning


def test_a_folder_is_read_as_one_file(save, read, tmp_path):
    save("edges/_SUCCESS", "")
    save("edges/part-0.parquet", as_parquet({name: row[:1] for name, row in EDGE_COLUMNS.items()}))
    save("edges/part-1.csv", f"target,source\n{LARGE - 1},7\n")
    tables = read_tables(None, tmp_path / "edges", Selection())
    assert graph_of(tables) == graph_of(read(None, EDGES))


def test_a_pipe_is_read_once():
    reading, writing = os.pipe()
    with os.fdopen(reading, "rb"):
        with os.fdopen(writing, "w") as pipe:
            pipe.write("source,target\na,b\n")
        tables = read_tables(None, Path(f"/dev/fd/{reading}"), Selection())
    assert edges_of(tables) == [("a", "b", "", 1)]
