import gzip
import json
import math
from datetime import date
from decimal import Decimal

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from stoc_core.errors import InputError
from stoc_core.graph.changes import id_number
from stoc_core.graph.literals import read_literal
from stoc_streaming.formats.parsing import MAX_NESTING
from stoc_streaming.formats.plain import PlainDecoder
from tests.changes import DeleteEdge, DeleteNode, PutEdge, PutNode, messages_of
from tests.streaming.reader import Reader, as_stored

DECODER, PLAIN = Reader("weight"), PlainDecoder("weight")
ELEMENT_ID = "5:0b8f7c1e-1111-2222-3333-444455556666:42"
EDGE = {"op": "edge", "source": "ada", "target": "bo"}
NODE = {"op": "node", "id": "ada"}

GOOD = [
    (
        NODE | {"labels": ["Person"], "properties": {"age": 36, "tags": ["go"]}},
        PutNode("ada", ("Person",), {"age": 36, "tags": ["go"]}),
    ),
    (NODE, PutNode("ada", None, {})),
    (NODE | {"labels": [], "properties": None}, PutNode("ada", (), {})),
    (NODE | {"id": 2**70}, PutNode(str(2**70), None, {})),
    (NODE | {"properties": {"a": [[1]]}}, PutNode("ada", None, {"a": [[1]]})),
    (NODE | {"timestamp": 5, "_trace": "x"}, PutNode("ada", None, {})),
    (NODE | {"sender": "crm", "properties": {}}, PutNode("ada", None, {})),
    (EDGE, PutEdge("ada", "bo")),
    (EDGE | {"source": 0, "target": "007"}, PutEdge("0", "007")),
    (EDGE | {"type": "KNOWS", "properties": {"weight": 2}}, PutEdge("ada", "bo", "KNOWS", 2.0)),
    (EDGE | {"properties": {"weight": 0}}, PutEdge("ada", "bo", weight=0.0)),
    (EDGE | {"id": ELEMENT_ID}, PutEdge("ada", "bo", id=42)),
    (EDGE | {"id": 7, "time": 1, "sender": "crm"}, PutEdge("ada", "bo", id=id_number("7"))),
    (EDGE | {"op": "delete-edge", "properties": {"weight": -1}}, DeleteEdge("ada", "bo")),
    ({"op": "delete-edge", "id": ELEMENT_ID}, DeleteEdge(None, None, id=42)),
    ({"op": "delete-node", "id": 7, "labels": ["Person"]}, DeleteNode("7")),
]


def convert(message):
    [change] = messages_of([PLAIN.convert(message)])
    return change


def encoded(message):
    return json.dumps(message).encode()


def nested(depth):
    return json.loads("[" * depth + "]" * depth)


@pytest.mark.parametrize(("message", "change"), GOOD)
def test_a_message_reads_alike_as_json_and_as_python(message, change):
    assert DECODER.decode(encoded(message)) == [change]
    assert convert(message) == change
    assert DECODER.convert([message]) == as_stored([change])


def test_a_record_may_hold_an_array():
    messages, changes = zip(*GOOD, strict=True)
    assert DECODER.decode(encoded(messages)) == list(changes)
    assert DECODER.decode(encoded([EDGE, NODE])) == [PutEdge("ada", "bo"), PutNode("ada", None, {})]
    assert DECODER.decode(b"[]") == []


def test_one_bad_message_does_not_cost_the_rest_of_its_array():
    raw = encoded([EDGE, {"op": "merge"}, NODE])
    changes, faults = DECODER.sift(raw)
    assert changes == [PutEdge("ada", "bo"), PutNode("ada", None, {})]
    assert [fault[:34] for fault in faults] == ["Message 2 of 3: Unknown op 'merge'"]
    with pytest.raises(InputError, match="Message 2 of 3"):
        DECODER.decode(raw)


@pytest.mark.parametrize(
    ("message", "cause"),
    [
        ({"id": "ada"}, 'no "op"'),
        (NODE | {"op": "delete_node"}, "Did you mean 'delete-node'"),
        ("ada", "is an object"),
        ({"op": "node"}, "missing required field `id`"),
        (NODE | {"id": ""}, r"\$\.id"),
        (NODE | {"id": 1.5}, r"\$\.id"),
        (NODE | {"id": True}, r"\$\.id"),
        (NODE | {"id": "\ud800"}, "lone surrogate"),
        (NODE | {"properties": {"name": ["\udc00"]}}, "lone surrogate"),
        (NODE | {"labels": "Person"}, r"\$\.labels"),
        (NODE | {"properties": [1]}, "is an object"),
        (NODE | {"propertys": {"age": 1}}, "Did you mean 'properties'"),
        (NODE | {"label": ["Person"], "properties": {}}, "Did you mean 'labels'"),
        (NODE | {"age": 36}, "would lose them all"),
        (NODE | {"properties": {"a": nested(MAX_NESTING + 1)}}, "nested"),
        (EDGE | {"props": {"weight": 2}}, "Did you mean 'properties'"),
        (EDGE | {"weight": 2}, 'inside "properties"'),
        (EDGE | {"op": "delete-edge", "Type": "KNOWS"}, "Did you mean 'type'"),
        ({"op": "delete-edge", "source": "ada"}, 'needs "source" and "target"'),
    ],
)
def test_a_bad_message_is_refused_with_its_cause(message, cause):
    with pytest.raises(InputError, match=cause):
        DECODER.decode(encoded(message))
    with pytest.raises(InputError, match=cause):
        convert(message)
    with pytest.raises(InputError, match=f"Change 1002: .*{cause}"):
        DECODER.convert([*[EDGE] * 1001, message])


@pytest.mark.parametrize("weight", [-1, math.nan, math.inf, "heavy", True, [1], 10**400])
def test_a_bad_weight_names_its_edge(weight):
    with pytest.raises(InputError, match="edge from 'ada' to 'bo' has the weight"):
        DECODER.decode(encoded(EDGE | {"properties": {"weight": weight}}))


def test_the_weight_property_is_chosen():
    message = EDGE | {"properties": {"weight": 2, "km": 3, "": 4}}
    assert PlainDecoder("km").convert(message).weight == 3
    assert PlainDecoder("").convert(message).weight == 1


@pytest.mark.parametrize(
    ("raw", "cause"),
    [
        (b"", "Not valid JSON"),
        (b'{"op": "node", ', "Not valid JSON at character 16"),
        (b'{"op": "node", "id": "\xff"}', "Byte 23 is not UTF-8"),
        (b"[" * 100_000, "nested"),
        (b'{"a":' * 100_000, "nested"),
        (b'{"op": "node", "id": ' + b"1" * 5000 + b"}", "digits"),
    ],
    ids=["empty", "cut short", "not UTF-8", "deep lists", "deep objects", "long number"],
)
def test_bad_bytes_are_refused_with_their_cause(raw, cause):
    with pytest.raises(InputError, match=cause):
        DECODER.decode(raw)


def test_bare_nan_and_infinity_decode():
    [node] = DECODER.decode(encoded(NODE | {"properties": {"a": math.nan, "b": -math.inf}}))
    assert math.isnan(node.properties["a"])
    assert node.properties["b"] == -math.inf


def test_the_deepest_value_that_is_accepted_can_be_read():
    [node] = DECODER.decode(encoded(NODE | {"properties": {"a": nested(MAX_NESTING)}}))
    assert read_literal(node.properties["a"]).numbers == ()


def test_python_values_pass_through():
    properties = {"born": date(1815, 12, 10), "tags": {"go"}, "score": np.float32(2)}
    message = {"op": "node", "id": np.int64(7), "labels": {"A"}, "properties": properties}
    assert convert(message) == PutNode("7", ("A",), properties)
    for weight in (np.int32(2), np.float32(2), Decimal(2)):
        edge = EDGE | {"source": np.str_("ada"), "properties": {"weight": weight}}
        assert convert(edge) == PutEdge("ada", "bo", weight=2.0)


JSON_VALUES = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats() | st.text(max_size=3),
    lambda inner: st.lists(inner, max_size=2) | st.dictionaries(st.just("weight"), inner),
    max_leaves=3,
)
FIELDS = st.sampled_from(["id", "source", "target", "type", "labels", "properties", "other"])


@given(
    st.sampled_from([message for message, _ in GOOD]),
    st.dictionaries(FIELDS, JSON_VALUES, max_size=2),
)
def test_json_and_python_agree_on_any_message(base, damage):
    message = base | damage
    try:
        expected = [convert(message)], []
    except InputError as error:
        expected = [], [str(error)]
    assert repr(DECODER.sift(encoded(message))) == repr(expected)  # NaN equals itself as text
    if expected[0]:
        assert DECODER.convert([message]) == as_stored(expected[0])


@pytest.mark.parametrize(
    "save",
    [
        str.encode,
        lambda text: text.encode("utf-8-sig"),
        lambda text: text.replace("\n", "\r\n").encode("utf-16"),
        lambda text: gzip.compress(text.encode()),
    ],
)
def test_a_file_of_changes_is_read_however_it_was_saved(tmp_path, save):
    path = tmp_path / "changes.jsonl"
    path.write_bytes(save(f'{json.dumps(EDGE)}\n\n  \n{{"op": "delete-node", "id": "é\u2028"}}'))
    assert list(DECODER.read_file(path)) == [PutEdge("ada", "bo"), DeleteNode("é\u2028")]


def test_a_fault_in_a_file_names_file_and_line(tmp_path):
    path = tmp_path / "changes.jsonl"
    with pytest.raises(InputError, match=r"changes\.jsonl does not exist"):
        list(DECODER.read_file(path))
    path.write_text(f'{json.dumps(EDGE)}\n\n{{"op": "nod"}}\n')
    with pytest.raises(InputError, match=r"changes\.jsonl, line 3: Unknown op 'nod'"):
        list(DECODER.read_file(path))
