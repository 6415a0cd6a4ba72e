import re

import pyarrow as pa
import pytest
from hypothesis import given
from hypothesis import strategies as st

from stoc_core.errors import InputError
from stoc_core.graph.composite_keys import join_columns, join_parts, key_pattern, split_key
from stoc_core.graph.selection import Selection
from tests.effort import examples

texts = st.text("a/\\\n:é", max_size=5)


def test_the_documented_form():
    assert join_parts(["acme", "Ada"]) == "acme/Ada"
    assert join_parts(["7", "AC/DC", "C:\\"]) == r"7/AC\/DC/C:\\"


@examples(200)
@given(st.lists(texts, min_size=2, max_size=4))
def test_the_text_tells_the_parts(parts):
    key = join_parts(parts)
    assert split_key(key, len(parts)) == parts
    assert split_key(key, len(parts) + 1) is None
    columns = [pa.array([part, None if row else part]) for row, part in enumerate(parts)]
    assert join_columns(columns).to_pylist() == [key, None]


@examples(200)
@given(texts)
def test_a_text_has_parts_only_if_they_give_it(text):
    parts = split_key(text, 2)
    assert bool(parts) == bool(re.fullmatch(key_pattern(2), text))
    assert parts is None or join_parts(parts) == text


def test_parts_are_stored_and_never_inferred():
    for attributes in (None, {"age": "numeric"}):
        selection = Selection(key={"A": ["team", "name"], "B": ["no"]}, attributes=attributes)
        assert selection.key == {"A": ("team", "name"), "B": "no"}
        assert [*map(selection.takes_property, ("team", "name", "no"))] == [True, True, False]
        assert not any(map(selection.may_infer, ("team", "name", "no")))
        assert Selection(**selection.model_dump()) == selection


@pytest.mark.parametrize("key", [[], ["a", "a"], ["a", ""], {"A": []}], ids=str)
def test_a_bad_list_is_refused(key):
    with pytest.raises(InputError, match="graph: key: name a property, or list each"):
        Selection.parse({"key": key}, "graph")
