"""Edges enter and leave as their properties change, in every format."""

from datetime import UTC, date, datetime

import pytest

from stoc.ingest.offline import batch_of
from stoc.ingest.resolver import Resolver
from stoc_core.graph.change_table import ChangeTable
from stoc_core.graph.graph import Graph
from stoc_core.graph.selection import Selection
from stoc_cypher.database import Database
from stoc_cypher.lookup import Lookup
from stoc_cypher.snapshot import read_snapshot
from stoc_streaming.decoder import Decoder
from tests.model import Model
from tests.streaming.formats import FORMATS, Edge, Node, created, encode, updated

SELECTION = Selection(
    key="id",
    where={"ORDERED": {"time": {"last": "P1M"}, "state": "paid"}},
    weight={"ORDERED": "amount"},
    as_of="2026-01-10",
)
ADA, TEA = Node(1, ("Customer",), {"id": "ada"}), Node(2, ("Product",), {"id": "tea"})
ORDER = Edge(7, ADA, "ORDERED", TEA, {"time": date(2026, 1, 5), "state": "paid", "amount": 3})
LATER = datetime(2026, 1, 7, 12, tzinfo=UTC)


def stored(graph):
    """Each edge's weight, and the day of January on which it entered."""
    rows = graph.passing_edges()
    days = [datetime.fromtimestamp(each, UTC).day for each in graph.edge_windows.spans(rows)[:, 0]]
    return [*zip(graph.links.arrays.weights[rows].tolist(), days, strict=True)]


def decoded(steps, name):
    sifted = [Decoder.of(SELECTION).sift(*record) for record in encode(steps, name)]
    assert not any(faults for _, faults in sifted)
    return ChangeTable.join([changes for changes, _ in sifted])


@pytest.mark.parametrize("at_once", [False, True])
@pytest.mark.parametrize(
    "name", [name for name in FORMATS if name.count("-") < 3 or "json" in name]
)
def test_without_a_database(name, at_once):
    order, steps = ORDER, [created(ADA), created(TEA), created(ORDER)]
    graph = Model(selection=SELECTION).graph()
    for properties, expected in [
        ({"note": "gift"}, [(3, 5)]),
        ({"amount": 4}, [(4, 5)]),
        ({"time": LATER}, [(4, 7)]),
        ({"state": "void"}, []),
        ({"state": "paid", "time": date(2026, 1, 2), "amount": 5}, [(5, 2)]),
        ({"time": None}, []),
    ]:
        steps.append(updated(order, order := order.having(**properties)))
        if at_once:
            graph = Model(selection=SELECTION).graph()
        graph.settle(graph.apply(batch_of(decoded(steps, name), graph)))
        steps = steps if at_once else []
        assert stored(graph) == expected, properties
    assert not any("FULL" in warning for warning in graph.warnings)


def test_what_a_patch_cannot_tell_is_reported():
    void, graph = ORDER.having(state="void"), Model(selection=SELECTION).graph()
    for steps in [created(ADA), created(TEA), created(void)], [updated(void, ORDER)]:
        graph.settle(graph.apply(batch_of(decoded(steps, "row-diff"), graph)))
    assert (stored(graph), "FULL" in " ".join(graph.warnings)) == ([], True)


def test_the_scanner_leaves_odd_weights_to_the_reader_that_explains_them():
    decoder = Decoder({"A": "a", "": "none"})

    def record(kind, value):
        return b'{"op":"edge","source":1,"target":2,"type":%s,"properties":%s}' % (kind, value)

    usual = [
        record(b'"A"', b'{"a":2.5}'),
        record(b'"B"', b'{"a":-1}'),
        record(b"null", b'{"none":3}'),
    ]
    odd = [record(b'"A"', b'{"a":%s}' % each) for each in (b"-1", b"true", b'""', b"[1]", b"1e999")]
    scan = decoder.scan([*odd, *usual])
    assert scan.unusual == [0, 1, 2, 3, 4]
    assert scan.table({}).weights.tolist() == [2.5, 1, 3]
    assert all(decoder.sift(each)[1] for each in odd)


@pytest.fixture
def database(neo4j):
    with Database(neo4j.settings) as connection:
        yield connection


def test_with_neo4j_what_a_message_lacks_is_read(neo4j, database):
    [row] = neo4j.run(
        "CREATE (a:Customer {id: 'ada'})-[r:ORDERED {time: date('2026-01-05'), amount: 3}]->"
        "(b:Product {id: 'tea'}) RETURN id(a) AS a, id(r) AS r, id(b) AS b"
    )
    ada, tea = (
        Node(row["a"], ADA.labels, ADA.properties),
        Node(row["b"], TEA.labels, TEA.properties),
    )
    order = Edge(row["r"], ada, "ORDERED", tea, ORDER.properties)
    patch = decoded([updated(order.having(state=None), order)], "row-diff")
    bare = decoded([created(order.having(time=None))], "plugin")
    graphs = [Graph(read_snapshot(database, SELECTION).tables, SELECTION) for _ in range(2)]
    neo4j.run("MATCH ()-[r]->() SET r.state = 'paid'")
    for graph, changes in zip(graphs, (patch, bare), strict=True):
        assert stored(graph) == []
        graph.apply(Resolver(Lookup(database, SELECTION, print)).resolve(changes, graph, True))
        assert stored(graph) == [(3, 5)]
