import math
from datetime import UTC, date, datetime
from decimal import Decimal

import numpy as np
import pyarrow as pa
import pytest
from hypothesis import given
from hypothesis import strategies as st

from stoc_core.graph.keys import encode_keys
from stoc_core.graph.literals import MISSING, UNUSABLE, Form, Literal, read_literal
from stoc_core.graph.values import Values
from tests.effort import examples

WORDS = ["true", "FALSE", "NaN", "inf", "-Infinity", "2024-01-31", "2024-13-01", "1e999", "pointer"]
WORDS += ["0e12", "0.0e12", "0e+00"]
TEXTS = st.one_of(
    st.text(max_size=4),
    st.text("0123456789+-.eE ", max_size=6),
    st.sampled_from([*WORDS, "point({x: 1, y: 2})", "{latitude: 1, longitude: 2}", "a\nb", "1\n"]),
    st.integers().map(str),
    st.floats().map(repr),
)
ITEMS = {
    pa.string(): TEXTS,
    pa.large_string(): TEXTS,
    pa.float64(): st.floats(),
    pa.float32(): st.floats(width=32),
    pa.int64(): st.integers(-(2**63), 2**63 - 1),
    pa.bool_(): st.booleans(),
    pa.date32(): st.dates(),
}


def contents(values):
    """Everything that a column holds, in a form that compares."""
    return [array.tolist() for array in (values.forms, *values.numbers, *values.texts)]


@st.composite
def columns(draw):
    kind = draw(st.sampled_from(list(ITEMS)))
    cells = st.none() | ITEMS[kind]
    if draw(st.booleans()):
        kind, cells = pa.list_(kind), st.none() | st.lists(cells, max_size=3)
    column = pa.array(draw(st.lists(cells, max_size=8)), kind)
    cut = draw(st.integers(0, len(column)))
    shapes = [column, column[cut:], pa.chunked_array([column[:cut], column[cut:]])]
    return shapes[draw(st.integers(0, 2))]


@pytest.mark.slow
@examples(100)
@given(columns())
def test_reading_in_bulk_equals_reading_one_by_one(column):
    assert contents(Values.from_arrow(column)) == contents(Values.one_by_one(column.to_pylist()))


@examples(100)
@given(columns(), st.sampled_from([None, None, 2**70, "\ud800", True, 1.5, [1, "a"], []]))
def test_many_python_values_read_as_few_do(column, odd_one):
    many = [*column.to_pylist() * 40, *[None] * 200, odd_one]
    assert contents(Values.from_objects(many)) == contents(Values.one_by_one(many))


def test_columns_join_and_take_by_row():
    joined = Values.join([Values.from_objects([1, "a"]), Values.missing(1)])
    expected = Values.from_objects([None, "a", 1, "a"])
    assert contents(joined.take(np.array([2, 1, 0, 1]))) == contents(expected)


@pytest.mark.parametrize(
    ("meaning", "spellings"),
    [
        (Literal(Form.NUMBER, (30,)), [30, 30.0, "30", " 3e1 ", np.int8(30), Decimal("30.0")]),
        (MISSING, [None, "", "  ", [], [None, ""]]),
        (UNUSABLE, [math.nan, math.inf, "NaN", "-inf", "1.0e999", b"x", [[1]], {"a": 1}, 10**400]),
        (Literal(Form.TEXT, (), b"true\0"), [True, np.True_, "TRUE"]),
        (Literal(Form.TEXT, (), b"2024-13-01\0"), ["2024-13-01"]),
        (Literal(Form.TEXT, (7,), b"007\0"), ["007"]),
        (Literal(Form.NUMBER, (2.0**53,), b"9007199254740993\0"), [2**53 + 1, str(2**53 + 1)]),
        (
            Literal(Form.DATE, (86400,)),
            [
                date(1970, 1, 2),
                datetime(1970, 1, 2, tzinfo=UTC),
                "1970-01-02",
                "1970-01-02T01:00+01:00[Europe/Berlin]",
            ],
        ),
        (Literal(Form.LIST, (1,), b"go\0"), [["go", 1], ("1", None, " go")]),
        (Literal(Form.LIST, (1, 2)), [np.array([1.0, 2.0]), ["1", "2"]]),
        (Literal(Form.POINT, (1, 2, 0)), [{"x": 1, "y": 2}, "point({x: 1, y: 2})"]),
        (
            Literal(Form.GEO_POINT, (52, 13)),
            [{"latitude": 52, "longitude": 13}, "point({srid:4326, x:13, y:52})"],
        ),
    ],
)
def test_spellings_of_one_value_read_alike(meaning, spellings):
    assert [read_literal(spelling) for spelling in spellings] == [meaning] * len(spellings)


def test_a_long_column_is_read_in_blocks_of_their_own_types(monkeypatch):
    monkeypatch.setattr("stoc_core.graph.values._AT_ONCE", 250)
    column = [*range(300), *["Oslo"] * 300, None, *[["go", "tea"]] * 300]
    assert not Values.from_objects(column).differs_from(Values.one_by_one(column)).any()


@pytest.mark.parametrize("odd_one", ["", "名", "half \ud800"])
def test_many_keys_are_encoded_as_few_are(odd_one):
    keys = [odd_one, *map(str, range(300))]
    offsets, text = encode_keys(keys)
    found = [part.tobytes() for part in np.split(text, offsets[1:-1])]
    assert found == [encode_keys([key]).items.tobytes() for key in keys]
