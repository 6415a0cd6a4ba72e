"""Records that a released plugin wrote. If this fails, mend the decoder, never the file."""

from pathlib import Path

from tests.changes import EdgeGone, EdgeState, NodeGone, NodeState
from tests.streaming.reader import Reader

STORED = Path(__file__).with_name("stored")


def test_format_1():
    reader, lines = Reader("weight"), (STORED / "1" / "plugin.jsonl").read_bytes().splitlines()
    records = [record for line in lines for record in reader.decode(line)]
    numbers = [(record.first, record.end) for record in records if record.events]
    assert numbers == [(0, 3), (3, 4), (4, 5), (5, 7)]
    assert records[-1].first == records[-1].end == 7

    events = [event for record in records for event in record.events]
    kinds = [NodeState, NodeState, EdgeState, NodeState, EdgeState, EdgeGone, NodeGone]
    assert list(map(type, events)) == kinds
    ada, bo, edge, older, heavier, cut, gone = events
    lasting = {"name": "Ada", "born": "1990-01-02", "home": {"srid": 4326, "x": 10.7, "y": 59.9}}
    assert ada.properties == lasting | {"age": 36, "tags": ["a", "b"]}
    assert (ada.created, ada.labels, bo.properties) == (True, ("Person",), {"name": 'Bø "B"'})
    assert (older.node, older.properties) == (ada.node, lasting | {"age": 37})
    assert (older.created, older.labels) == (False, ("Person", "Customer"))
    assert (edge.source, edge.target, edge.type, edge.weight) == (ada.node, bo.node, "KNOWS", 2.5)
    assert (heavier.id, heavier.weight, cut.id, gone.node) == (edge.id, 4, edge.id, bo.node)
