"""Every format, written by the tests' own encoder."""

import json
import math
from dataclasses import replace
from datetime import UTC, date, datetime, time

import pytest

from stoc_core.graph.changes import Element
from stoc_core.graph.literals import Form, read_literal
from stoc_core.storage.arrays import NONE
from stoc_streaming.formats.values import read_value, time_text
from tests.changes import Captured, EdgeGone, EdgeState, NodeGone, NodePatch, NodeState
from tests.streaming.formats import (
    FORMATS,
    Duration,
    Edge,
    Node,
    Point,
    as_json,
    created,
    deleted,
    encode,
    snapshot_value,
    updated,
)
from tests.streaming.reader import Reader

EVENT_FORMATS = [name for name in FORMATS if name != "plain"]
CDC_FORMATS = [name for name in FORMATS if name.startswith(("extended", "compact", "row"))]
PARTIAL_FORMATS = [name for name in CDC_FORMATS if "diff" in name or "entity" in name]

ADA = Node(1, ("Person", "Guest"), {"id": "ada", "age": 36, "city": "London", "active": 1})
BO = Node(2, ("Person",), {"id": "bo"})
KNOWS = Edge(5, ADA, "KNOWS", BO, {"weight": 2.5})
VALUES = {
    "day": date(1815, 12, 10),
    "moment": datetime(2020, 5, 6, 7, 8, 9, tzinfo=UTC),
    "local": datetime(2020, 5, 6, 7, 8),
    "clock": time(10, 30),
    "zoned_clock": time(10, 30, tzinfo=UTC),
    "home": Point(-0.1, 51.5, 4326),
    "desk": Point(3.0, 4.0),
    "tags": ["go", "chess"],
    "vector": [0.5, -1.0],
    "days": [date(2020, 1, 1), date(2021, 1, 1)],
    "none": [],
    "span": Duration("P1Y2M3DT1H1M1.5S", 14, 3, 3661, 500_000_000),
    "spans": [Duration("PT1M", seconds=60)],
    "nan": math.nan,
    "holed": [1.0, -math.inf],
    "large": 2**62 + 1,
    "flag": False,
    "type": "S",
}


def sift(history, name, **options):
    decoder, events, faults = Reader("weight"), [], []
    for record in encode(history, name, **options):
        messages, bad = decoder.sift(*record)
        for message in messages:
            events += message.events if isinstance(message, Captured) else [message]
        faults += bad
    return events, faults


def decode(history, name, **options):
    events, faults = sift(history, name, **options)
    assert faults == []
    return events


def replay(events):
    nodes, edges = {}, {}
    for event in events:
        match event:
            case NodeState():
                nodes[event.node.number] = set(event.labels), dict(event.properties)
            case NodePatch():
                labels, properties = nodes[event.node.number]
                nodes[event.node.number] = (
                    labels - set(event.removed_labels) | set(event.added_labels),
                    {k: v for k, v in (properties | event.properties).items() if v is not None},
                )
            case NodeGone():
                del nodes[event.node.number]
            case EdgeState():
                edges[event.id] = event.source.number, event.type, event.target.number, event.weight
            case EdgeGone() if event.id == NONE:
                named = event.source.number, event.type, event.target.number
                edges = {number: edge for number, edge in edges.items() if edge[:3] != named}
            case EdgeGone():
                del edges[event.id]
    return nodes, edges


@pytest.mark.parametrize("name", EVENT_FORMATS)
def test_one_history_gives_one_graph(name):
    older = ADA.having(age=37, city=None, tags=["go"]).labelled("Person", "Member")
    cy, dee = Node(3, ("Person",), {"id": "cy"}), Node(3, (), {"id": "dee"})
    likes, visits = Edge(6, ADA, "LIKES", BO), Edge(7, cy, "VISITS", BO, {"weight": 4})
    heavy = Edge(8, BO, "KNOWS", ADA, {"weight": 9})
    history = [
        *map(created, [ADA, BO, cy, KNOWS, likes, visits, heavy]),
        updated(ADA, older),
        updated(KNOWS, KNOWS.having(since=1833)),
        updated(heavy, heavy.having(weight=None)),
        *map(deleted, [likes, visits, cy]),
        created(dee),
    ]
    nodes, edges = replay(decode(history, name))
    assert nodes == {node.number: (set(node.labels), node.properties) for node in (older, BO, dee)}
    assert edges == {5: (1, "KNOWS", 2, 2.5), 8: (2, "KNOWS", 1, 1.0)}


@pytest.mark.parametrize("name", FORMATS)
def test_values_read_as_in_a_snapshot(name):
    bare = Node(1, (), {"id": 1})
    [_, node] = decode([created(bare), updated(bare, bare.having(**VALUES))], name)
    read = {field: read_literal(node.properties[field]) for field in VALUES}
    assert read == {field: read_literal(snapshot_value(value)) for field, value in VALUES.items()}
    forms = [read[field].form for field in ("day", "home", "desk", "tags", "nan")]
    assert forms == [Form.DATE, Form.GEO_POINT, Form.POINT, Form.LIST, Form.UNUSABLE]


@pytest.mark.parametrize("name", ["plugin", "extended-full-change-json", "streams"])
def test_bytes_are_signed_numbers_where_the_format_marks_them(name):
    [node] = decode([created(BO.having(raw=b"\x01\xff"))], name)
    assert node.properties["raw"] == [1, -1]


def test_durations_times_and_the_drivers_values_read_as_neo4j_writes_them(neo4j):
    durations = ["PT0S", "P14M", "P-14M3DT-3661.5S", "PT-0.5S", "PT-60S", "P400DT25H0.000000001S"]
    times = ["localtime('10:00')", "localtime('10:00:00.120')", "time('10:00Z')"]
    for value in [*(f"duration('{text}')" for text in durations), *times, "date('2020-01-02')"]:
        [(given, text)] = neo4j.driver.execute_query(f"RETURN {value}, toString({value})").records
        assert read_value(given) == text
    for text in durations:
        parts = "months: d.months, days: d.days, seconds: d.seconds"
        [row] = neo4j.run(
            "WITH duration($text) AS d "
            f"RETURN {{{parts}, nanoseconds: d.nanosecondsOfSecond}} AS parts, toString(d) AS text",
            text=text,
        )
        assert read_value(row["parts"]) == row["text"]
    [(point,)] = neo4j.driver.execute_query("RETURN point({latitude: 1, longitude: 2})").records
    assert read_value(point) == {"srid": 4326, "x": 2.0, "y": 1.0}
    assert time_text("10:00:00.120+01:00") == "10:00:00.12+01:00"


@pytest.mark.parametrize("name", EVENT_FORMATS)
def test_an_update_is_a_state_only_where_it_is_known_to_be_whole(name):
    older = ADA.having(age=37, city=None, active=True).labelled("Person", "Member")
    new, update = decode([created(ADA), updated(ADA, older)], name)
    assert new == NodeState(new.node, ADA.labels, ADA.properties, created=True)
    if name in PARTIAL_FORMATS:
        changed = {"age": 37, "city": None, "active": True}
        assert update == NodePatch(update.node, ("Member",), ("Guest",), changed)
    else:
        assert update == NodeState(update.node, older.labels, older.properties)
    assert update.node.text == (None if "streams" in name else ADA.element_id)


@pytest.mark.parametrize("name", EVENT_FORMATS)
def test_an_edge_update_beside_the_weight_gives_nothing_unless_whole(name):
    events = decode([updated(KNOWS, KNOWS.having(since=1833))], name)
    assert [edge.weight for edge in events] == ([] if name in PARTIAL_FORMATS else [2.5])


@pytest.mark.parametrize("name", EVENT_FORMATS)
def test_a_bad_weight_is_no_tie_and_a_fault(name):
    history = [updated(KNOWS, KNOWS.having(weight=bad)) for bad in (-1, math.nan, "much", [1])]
    events, faults = sift(history, name)
    assert [edge.weight for edge in events] == [0.0] * 4
    assert ["counts as no tie" in fault for fault in faults] == [True] * 4


@pytest.mark.parametrize("name", [name for name in CDC_FORMATS if "entity" not in name])
def test_our_own_writes_give_nothing(name):
    history = [updated(BO, BO.having(community=app), app) for app in ("stoc", "crm")]
    assert [node.properties["community"] for node in decode(history, name)] == ["crm"]


@pytest.mark.parametrize("name", [*CDC_FORMATS, "streams"])
def test_elements_carry_what_the_event_says_of_them(name):
    [edge] = decode([created(KNOWS)], name, constrained=True)
    assert (edge.source.labels, edge.source.key_properties) == (ADA.labels, {"id": "ada"})
    assert (edge.target.labels, edge.target.key_properties) == (BO.labels, {"id": "bo"})
    renamed, gone = decode([updated(BO, BO.having(id="bob")), deleted(BO)], name)
    assert renamed.node.key_properties == gone.node.key_properties == {"id": "bo"}


def test_keys_may_be_single_maps_or_padded_with_nulls():
    event = json.loads(encode([created(BO)], "compact-full-entity-json")[0].value)
    event["keys"] = {"Person": [{"id": "bo", "tax": None}, {"id": None, "tax": 4}], "A": {"b": 1}}
    [node] = Reader("weight").decode(as_json(event))
    assert node.node.key_properties == {"id": "bo", "tax": 4, "b": 1}


def test_a_streams_tombstone_deletes_what_its_key_names():
    ada, bo = (Element(NONE, None, n.labels, {"id": n.properties["id"]}) for n in (ADA, BO))
    history = [created(BO), deleted(KNOWS), deleted(BO)]
    by_key = decode(history, "streams-compacted", constrained=True)
    assert by_key[1:] == [EdgeGone(NONE, ada, bo, "KNOWS"), NodeGone(bo)]
    by_id = decode(history, "streams-compacted")
    assert by_id[1:] == [EdgeGone(NONE, Element(1), Element(2), "KNOWS"), NodeGone(Element(2))]


def test_a_number_for_a_key_deletes_nothing_where_streams_was_never_seen():
    events, [fault] = sift([deleted(replace(BO, number=12))], "streams-compacted")
    assert events == []
    assert '"12" came before any Streams event' in fault


def test_other_tombstones_give_nothing():
    decoder = Reader("weight")
    decoder.sift(*encode([created(BO)], "streams")[0])
    whole_value = encode([created(BO)], "compact-full-change-json")[0].value
    connector = [BO.element_id.encode(), as_json(BO.element_id), b'{"keys":{}}', whole_value]
    for key in [None, b"", b"2", b"bo", b'"14-0"', b'"\xff"', b"[" * 100_000, *connector]:
        assert decoder.sift(None, key) == ([], [])
    assert decoder.sift(b'{"schema":null,"payload":null}', b'"2"') == ([], [])
