"""The user's side: an application that commits to Neo4j and then announces what it did."""

import json
from contextlib import closing, contextmanager

from kafka import KafkaAdminClient, KafkaProducer, TopicPartition

from tests.stoc.service.harness import PATIENCE, eventually, kafka_table


class Topic:
    """A topic, reached without the product's own clients."""

    def __init__(self, server, name):
        self.name = name
        self.table = kafka_table(server, name)
        self._servers = list(server.bootstrap_servers)
        self._producer = None

    def create(self, partitions):
        with self._admin() as admin:
            admin.create_topics({self.name: {"num_partitions": partitions}})
            eventually(lambda: self.name in admin.list_topics())

    def delete(self):
        self.close()  # a producer would go on with the old topic's sequence numbers
        with self._admin() as admin:
            admin.delete_topics([self.name])

    def truncate(self):
        """Drop all records, as their expiry would."""
        with self._admin() as admin:
            admin.delete_records({TopicPartition(self.name, 0): -1})

    def groups(self):
        """All consumer groups of the broker."""
        with self._admin() as admin:
            return admin.list_groups()

    def send(self, records, partition=lambda: 0):
        """Send each as a record of its own: bytes as they are, anything else as JSON."""
        self._producer = self._producer or KafkaProducer(
            bootstrap_servers=self._servers, allow_auto_create_topics=False
        )
        receipts = [
            self._producer.send(self.name, _encode(record), partition=partition())
            for record in records
        ]
        for receipt in receipts:
            receipt.get(PATIENCE)

    def send_packed(self, messages):
        self.send(messages[start : start + 500] for start in range(0, len(messages), 500))

    def close(self):
        if self._producer:
            self._producer.close()
            self._producer = None

    @contextmanager
    def _admin(self):
        with closing(KafkaAdminClient(bootstrap_servers=self._servers)) as admin:
            yield admin


def _encode(record):
    return record if isinstance(record, bytes) else json.dumps(record).encode()


class Application:
    """Knows its nodes by the property `id`. Each method commits, and adds to `outbox`."""

    def __init__(self, neo4j, *, keyed=True, edge_ids=False):
        self._neo4j = neo4j
        self._keyed = keyed
        self._edge_ids = edge_ids
        self.outbox = []

    def take_outbox(self):
        messages, self.outbox = self.outbox, []
        return messages

    def create(self, node, label="Person", **properties):
        self._state(f"CREATE (n:{label}) SET n = $map", map={"id": node, **properties})

    def replace_properties(self, node, **properties):
        """Wipes the service's properties too."""
        self._state("MATCH (n {id: $map.id}) SET n = $map", map={"id": node, **properties})

    def relabel(self, node, label):
        self._state(f"MATCH (n {{id: $node}}) REMOVE n:Person:Guest SET n:{label}", node=node)

    def delete(self, node):
        rows = self._neo4j.run(
            f"MATCH (n {{id: $node}}) WITH n, {self._key('n')} AS id DETACH DELETE n RETURN id",
            node=node,
        )
        self.outbox += [{"op": "delete-node", **row} for row in rows]

    def link(self, source, target, kind="KNOWS"):
        verb = "CREATE" if self._edge_ids else "MERGE"  # only an id can tell parallel edges apart
        rows = self._neo4j.run(
            f"MATCH (a {{id: $a}}), (b {{id: $b}}) {verb} (a)-[r:{kind}]->(b) "
            f"RETURN {self._edge()} AS edge",
            a=source,
            b=target,
        )
        self.outbox += [{"op": "edge", **row["edge"]} for row in rows]

    def unlink(self, source, *, by_id_alone=False):
        """Delete one of the edges that leave a node."""
        rows = self._neo4j.run(
            "MATCH (a {id: $a})-[r]->(b) WITH a, r, b ORDER BY b.id, type(r) LIMIT 1 "
            f"WITH r, {self._edge()} AS edge DELETE r RETURN edge",
            a=source,
        )
        for row in rows:
            edge = {"id": row["edge"]["id"]} if by_id_alone and self._edge_ids else row["edge"]
            self.outbox.append({"op": "delete-edge", **edge})

    def _state(self, statement, **parameters):
        rows = self._neo4j.run(
            f"{statement} RETURN {self._key('n')} AS id, labels(n) AS labels, "
            "properties(n) AS properties",
            **parameters,
        )
        self.outbox += [{"op": "node", **row} for row in rows]

    def _key(self, node):
        return f"{node}.id" if self._keyed else f"elementId({node})"

    def _edge(self):
        identity = ", id: elementId(r)" if self._edge_ids else ""
        return f"{{source: {self._key('a')}, target: {self._key('b')}, type: type(r){identity}}}"
