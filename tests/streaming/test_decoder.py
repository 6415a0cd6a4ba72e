"""Recognising formats, the plugin's records, bad messages and files."""

import json
import math

import pytest
from hypothesis import given
from hypothesis import strategies as st

from stoc_core.errors import InputError
from stoc_core.graph.changes import Element
from tests.changes import Captured, DeleteNode, EdgeGone, EdgeState, NodeGone, NodeState, NodeUnread
from tests.effort import examples
from tests.streaming.formats import Edge, Node, as_json, created, encode, updated
from tests.streaming.reader import Reader, as_stored

DECODER = Reader("weight")
ADA, BO = Node(1, ("Person",), {"id": "ada", "tags": ["go"]}), Node(2, (), {"id": "bo"})
KNOWS = Edge(5, ADA, "KNOWS", BO, {"weight": 2})
ENDS = {"source": ADA.element_id, "target": BO.element_id, "type": "KNOWS"}
HEARTBEAT = {"stoc": 1, "database": "neo4j", "stream": "s", "first": 7, "changes": []}
NODE = {"op": "node", "element": ADA.element_id, "labels": ["Person"], "properties": {"age": 36}}
PLAIN = {"op": "delete-node", "id": "ada"}


def messages_of(name):
    history = [created(ADA), updated(KNOWS, KNOWS.having(weight=3))]
    return [json.loads(value) for value, _ in encode(history, name, constrained=True)]


@pytest.mark.parametrize("write", [as_json, lambda r: json.dumps(r, sort_keys=True).encode()])
def test_a_record_of_the_plugin_is_read_in_any_spacing_and_order(write):
    changes = [
        NODE | {"created": True},
        {"op": "read-node", "element": BO.element_id},
        {"op": "edge", "element": KNOWS.element_id, **ENDS, "properties": {"weight": 2}},
        {"op": "delete-edge", "element": KNOWS.element_id, **ENDS},
        {"op": "delete-node", "element": BO.element_id},
    ]
    ada, bo = Element(1, ADA.element_id), Element(2, BO.element_id)
    events = [
        NodeState(ada, ("Person",), {"age": 36}, created=True),
        NodeUnread(bo),
        EdgeState(5, ada, bo, "KNOWS", 2.0),
        EdgeGone(5, ada, bo),
        NodeGone(bo),
    ]
    record = HEARTBEAT | {"changes": changes}
    assert DECODER.decode(write(record)) == [Captured("neo4j", "s", 7, 12, events)]
    assert DECODER.convert([record]) == as_stored(DECODER.decode(write(record)))
    assert DECODER.decode(write(HEARTBEAT)) == [Captured("neo4j", "s", 7, 7, [])]


def test_a_bare_nan_in_a_record_of_the_plugin_is_read():
    changes = [NODE | {"properties": {"age": math.nan}}]
    [captured] = DECODER.decode(as_json(HEARTBEAT | {"changes": changes}))
    assert math.isnan(captured.events[0].properties["age"])


@pytest.mark.parametrize(
    ("value", "words"),
    [
        (as_json(HEARTBEAT | {"stoc": 2}), "version 2.*Upgrade the service"),
        (as_json(HEARTBEAT | {"stoc": 10}), "version 10.*Upgrade the service"),
        (as_json(HEARTBEAT | {"stoc": True}), "version of a plugin's record"),
        (as_json(HEARTBEAT | {"changes": [NODE, {"op": "merge"}]}), r"plugin.*changes\[1\]"),
        (as_json(HEARTBEAT)[:-1], "Not valid JSON"),
        (as_json({"name": "ada", "timestamp": 1}), "QUERY strategy.*set neo4j.source-strategy"),
        (b"\0\0\0\0\x01\x08data", r"Avro.*schema_registry_url.*fastavro"),
        (b"\0\0\0\0\x01\0\n\x04data", "Protobuf, which is not supported.*JsonConverter"),
        (b"Obj\x01\x04\x14avro.codec", "Avro container"),
        (b"\x08\x96\x01", "not UTF-8.*Avro.*Protobuf"),
        (b"\0\0", "Not valid JSON"),
        (b"", "Not valid JSON"),
        (b"null", "A change is an object"),
        (as_json({"elementId": "x", "eventType": "n", "operation": "z"}), "Bad CDC.*operation"),
        (as_json(messages_of("row-full")[0]["event"] | {"state": {}}), 'no state "after"'),
        (as_json({"meta": {"operation": "created"}, "payload": {"id": "1"}}), "Bad Streams"),
        (as_json(messages_of("streams")[0]).replace(b"go", rb"\ud800"), "lone surrogate"),
    ],
)
def test_a_bad_message_gives_nothing_but_its_cause_and_cure(value, words):
    messages, faults = DECODER.sift(value)
    assert (messages, len(faults)) == ([], 1)
    with pytest.raises(InputError, match=words):
        DECODER.decode(value)


def test_an_array_may_mix_formats_and_a_bad_message_spoils_no_other():
    mixed = [PLAIN, messages_of("row-full")[0], {"op": "merge"}, messages_of("streams")[1]]
    messages, [fault] = DECODER.sift(as_json(mixed))
    assert list(map(type, messages)) == [DeleteNode, NodeState, EdgeState]
    assert fault.startswith("Message 3 of 4: Unknown op")


def test_a_plain_message_may_be_wrapped_or_have_fields_named_like_other_formats():
    wrapped = as_json({"schema": {}, "payload": PLAIN})
    for value in (wrapped, b"\0\0\0\0\x01" + as_json(PLAIN), as_json(PLAIN | {"stoc": 1})):
        assert DECODER.decode(value) == [DeleteNode("ada")]


JSON = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats() | st.text(max_size=3),
    lambda inner: st.lists(inner, max_size=2) | st.dictionaries(st.sampled_from("ab"), inner),
    max_leaves=3,
)
SOUND = [
    message
    for name in ("plugin", "extended-diff-change-envelope", "compact-full-change-json", "streams")
    for message in messages_of(name)
]


def places(value):
    for name, part in value.items() if isinstance(value, dict) else enumerate(value):
        if part is not None:
            yield value, name
        if isinstance(part, dict | list):
            yield from places(part)


@examples(150)
@given(st.data(), JSON)
def test_damage_anywhere_gives_messages_or_a_short_fault(data, damage):
    message = json.loads(as_json(data.draw(st.sampled_from(SOUND))))
    spots = list(places(message))
    holder, name = spots[data.draw(st.integers(0, len(spots) - 1))]
    holder[name] = damage
    messages, faults = DECODER.sift(as_json(message))
    assert len(messages) <= 1
    assert all(len(fault) < 400 for fault in faults)


@pytest.mark.parametrize("end", ["\n", "\r\n", "\r"])
def test_a_file_may_mix_formats_and_a_fault_names_its_line(tmp_path, end):
    lines = [json.dumps(PLAIN), "", json.dumps(HEARTBEAT), json.dumps(messages_of("streams")[0])]
    path = tmp_path / "changes.jsonl"
    path.write_bytes(end.join(lines).encode("utf-16"))
    assert list(map(type, DECODER.read_file(path))) == [DeleteNode, Captured, NodeState]
    path.write_bytes(end.join([*lines, "{"]).encode())
    with pytest.raises(InputError, match=r"changes\.jsonl, line 5: Not valid JSON"):
        list(DECODER.read_file(path))


@pytest.mark.parametrize(
    ("text", "count"),
    [
        (json.dumps(PLAIN, indent=2), 1),
        (json.dumps([PLAIN, PLAIN], indent=2), 2),
        ('\n{"op": "delete-node",\n "id": "ada"}\n', 1),
        ("\n \n", 0),
    ],
)
def test_a_file_may_be_one_value_on_several_lines(tmp_path, text, count):
    (path := tmp_path / "change.json").write_text(text)
    assert list(DECODER.read_file(path)) == [DeleteNode("ada")] * count
