import pytest
from hypothesis import given
from hypothesis import strategies as st

from stoc_core.graph.selection import Selection
from stoc_cypher.keys import KeyScheme, text_of_value, values_of_text

stored_values = (
    st.text() | st.integers(-(2**63), 2**63 - 1) | st.floats(allow_nan=False, allow_infinity=False)
)
any_values = stored_values | st.booleans() | st.none()


@given(stored_values)
def test_a_value_is_among_the_spellings_of_its_text(value):
    text = text_of_value(value)
    assert value in values_of_text(text)
    assert {text_of_value(spelling) for spelling in values_of_text(text)} == {text}


@pytest.mark.parametrize("text", ["007", "7.0", "+7", "-0", " 7", "1e3", "nan", "٧", "9" * 5000])  # noqa: RUF001
def test_text_that_no_number_reads_as_is_only_text(text):
    assert values_of_text(text) == [text]


@pytest.mark.parametrize("value", [None, True, float("nan"), [1], b"a"])
def test_other_values_are_not_keys(value):
    assert text_of_value(value) is None


def test_a_label_may_hold_the_separator():
    keys = KeyScheme(Selection(key={"a": "x", "a:b": "y"}))
    assert keys.spellings("a:b:1") == [[0, "b:1"], [1, "1"], [1, 1]]
    assert keys.spellings("c:1") == []


@given(st.lists(st.text()) | st.lists(st.integers(-(2**63), 2**63 - 1)) | st.lists(any_values))
def test_keys_read_in_bulk_as_one_by_one(values):
    assert KeyScheme(Selection(key="id")).texts(values).to_pylist() == list(
        map(text_of_value, values)
    )


key_texts = st.text("0179-.e\na\ud800", max_size=4) | stored_values.map(text_of_value)


@given(st.lists(key_texts, max_size=4), st.sampled_from(["id", {"a": "x", "a:b": "y"}]))
def test_spellings_in_bulk_are_those_of_each_key(texts, key):
    keys = KeyScheme(Selection(key=key))
    texts = [f"a:b:{text}" for text in texts] if keys.table else texts
    columns = keys.spelling_columns(texts)
    for row, text in enumerate(texts):
        assert [each[row] for each in columns if each[row] is not None] == keys.spellings(text)
