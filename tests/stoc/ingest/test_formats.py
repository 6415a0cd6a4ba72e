"""One history, sent in each format, gives one graph."""

from contextlib import closing
from dataclasses import replace
from datetime import date
from itertools import count
from random import Random

import pytest
from kafka import KafkaProducer
from neo4j.spatial import CartesianPoint

from stoc.ingest.offline import batch_of
from stoc_core.graph.change_table import ChangeTable
from stoc_core.graph.selection import Selection
from stoc_streaming.decoder import Decoder
from tests.changes import PutEdge, PutNode
from tests.effort import thorough
from tests.model import Model
from tests.stoc.service.harness import running_service
from tests.streaming.formats import (
    FORMATS,
    Edge,
    Node,
    Point,
    created,
    deleted,
    encode,
    snapshot_value,
    updated,
)


class Paper:
    """Stands where no database is: it only hands out ids, and reuses them as Neo4j does."""

    def __init__(self):
        self._taken = {Node: set(), Edge: set()}

    def create(self, entity):
        taken = self._taken[type(entity)]
        taken.add(number := next(number for number in count() if number not in taken))
        return number

    def update(self, entity):
        pass

    def delete(self, entity):
        self._taken[type(entity)].remove(entity.number)


class Committing:
    def __init__(self, neo4j):
        self._run = neo4j.run

    def create(self, entity):
        if isinstance(entity, Node):
            query, ends = f"CREATE (e:{':'.join(entity.labels)})", {}
        else:
            query = (
                f"MATCH (a), (b) WHERE id(a) = $a AND id(b) = $b CREATE (a)-[e:{entity.type}]->(b)"
            )
            ends = {"a": entity.source.number, "b": entity.target.number}
        query += " SET e = $properties RETURN id(e) AS number"
        return self._run(query, properties=_for_bolt(entity), **ends)[0]["number"]

    def update(self, entity):
        is_node = isinstance(entity, Node)
        labels = f"REMOVE e:Person:Guest SET e:{':'.join(entity.labels)}" if is_node else ""
        self._on(entity, f"SET e = $properties {labels}", properties=_for_bolt(entity))

    def delete(self, entity):
        self._on(entity, "DELETE e")

    def _on(self, entity, clause, **parameters):
        pattern = "(e)" if isinstance(entity, Node) else "()-[e]->()"
        self._run(f"MATCH {pattern} WHERE id(e) = $id {clause}", id=entity.number, **parameters)


def _for_bolt(entity):
    return {
        name: CartesianPoint((value.x, value.y)) if isinstance(value, Point) else value
        for name, value in entity.properties.items()
    }


class History:
    def __init__(self, random, store, *, renames):
        self._random, self._store, self._renames = random, store, renames
        self.nodes, self.edges, self.steps = {}, {}, []

    def extend(self, length):
        random, end = self._random, len(self.steps) + length
        while len(self.steps) < end:
            lot, nodes, edges = random.random(), [*self.nodes.values()], [*self.edges.values()]
            if lot < 0.22 or len(nodes) < 3:
                self._create(Node(0, self._labels(), self._properties() | self._free_key()))
            elif lot < 0.62:
                source, target = random.sample(nodes, 2)
                if not any(
                    {e.source.number, e.target.number} == {source.number, target.number}
                    for e in edges
                ):
                    self._create(Edge(0, source, "KNOWS", target, self._weight()))
            elif lot < 0.82:
                node = random.choice(nodes)
                key = self._free_key() if self._renames and random.random() < 0.2 else {}
                name = random.choice(["born", "home", "tags"])
                changed = node.having(**{name: self._properties().get(name)}, **key)
                self._update(node, changed.labelled(*self._labels()))
            elif lot < 0.88 and edges:
                edge = self._current(random.choice(edges))
                self._update(edge, edge.having(weight=self._weight().get("weight")))
            elif lot < 0.95 and edges:
                self._delete(self._current(random.choice(edges)))
            else:
                node = random.choice(nodes)
                for edge in edges:
                    if node.number in (edge.source.number, edge.target.number):
                        self._delete(self._current(edge))
                self._delete(node)

    def _labels(self):
        return self._random.choice([("Person",), ("Person",), ("Guest", "Person"), ("Guest",)])

    def _free_key(self):
        taken = {node.properties["id"] for node in self.nodes.values()}
        return {"id": self._random.choice([k for k in range(len(taken) + 3) if k not in taken])}

    def _properties(self):
        random = self._random
        properties = {
            "born": date(random.randrange(1950, 2000), 1, 2),
            "home": Point(random.random(), 2.5),
            "tags": random.sample(["go", "tea", "ski"], 2),
        }
        return {name: value for name, value in properties.items() if random.random() < 0.8}

    def _weight(self):
        return self._random.choice([{}, {"weight": 2}, {"weight": 0.5}])

    def _current(self, edge):
        source, target = self.nodes[edge.source.number], self.nodes[edge.target.number]
        return replace(edge, source=source, target=target)

    def _table(self, entity):
        return self.nodes if isinstance(entity, Node) else self.edges

    def _create(self, entity):
        entity = replace(entity, number=self._store.create(entity))
        self._table(entity)[entity.number] = entity
        self.steps.append(created(entity))

    def _update(self, before, after):
        self._store.update(after)
        self._table(after)[after.number] = after
        self.steps.append(updated(before, after))

    def _delete(self, entity):
        self._store.delete(entity)
        del self._table(entity)[entity.number]
        self.steps.append(deleted(entity))


def contents(graph):
    nodes, links = graph.nodes(), graph.links.arrays
    keys = dict(zip(nodes.tolist(), graph.keys.texts(nodes), strict=True))
    return (
        {
            key: (graph.labels_of(node), graph.properties.of_node(node))
            for node, key in keys.items()
        },
        sorted((*map(keys.get, links.ends[row]), links.weights[row]) for row in graph.links.rows()),
    )


ONE_BY_ONE = ("plain", "plugin", "extended-diff-change-envelope", "streams")


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "batch_size"),
    [(name, 40) for name in FORMATS]
    + [(name, 1) if name in ONE_BY_ONE else thorough(name, 1) for name in FORMATS],
)
def test_without_a_database(name, batch_size):
    history, selection = History(Random(batch_size), Paper(), renames=False), Selection(key="id")
    history.extend(120)
    key_of = {number: str(node.properties["id"]) for number, node in history.nodes.items()}
    expected = [
        PutNode(key_of[n], node.labels, {k: snapshot_value(v) for k, v in node.properties.items()})
        for n, node in history.nodes.items()
    ] + [
        PutEdge(
            key_of[e.source.number], key_of[e.target.number], e.type, e.properties.get("weight", 1)
        )
        for e in history.edges.values()
    ]

    graph, decoder = Model(selection=selection).graph(), Decoder("weight")
    records = encode(history.steps, name, constrained=batch_size == 1)
    for start in range(0, len(records), batch_size):
        sifted = [decoder.sift(*record) for record in records[start : start + batch_size]]
        assert not any(faults for _, faults in sifted)
        messages = ChangeTable.join([changes for changes, _ in sifted])
        graph.settle(graph.apply(batch_of(messages, graph)))

    assert graph.edge_count > 10
    assert contents(graph) == contents(Model(expected, selection).graph())


@pytest.mark.parametrize(
    ("name", "partitions"),
    [
        ("extended-full-change-envelope", 1),
        thorough("compact-diff-entity-json", 1),
        thorough("compact-diff-change-prefix", 3),
        ("streams", 3),
        thorough("streams-compacted", 1),
    ],
)
def test_through_the_servers(name, partitions, neo4j, servers, stream):
    """The stream lags far behind Neo4j, and with several partitions has no order at all."""
    random = Random(name)
    history = History(random, Committing(neo4j), renames=True)
    stream.create(partitions)
    graph = {"node_labels": ["Person"], "key": "id"}
    with (
        running_service(servers | {"graph": graph}) as service,
        closing(KafkaProducer(bootstrap_servers=stream.table["bootstrap_servers"])) as producer,
    ):
        for _ in range(3):
            sent = len(history.steps)
            history.extend(60)
            records = encode(history.steps, name)[sent:]
            if partitions > 1:
                random.shuffle(records)
            for start in range(0, len(records), 15):
                for value, key in records[start : start + 15]:
                    producer.send(stream.name, value, key, partition=random.randrange(partitions))
                producer.flush()
                service.wait()
            status = service.assert_current(neo4j)
        assert (status["messagesRejected"], status["rereads"]) == (0, 0)
