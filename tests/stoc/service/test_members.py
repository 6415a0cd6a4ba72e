"""Members, carriers and rings on a real Neo4j, against a fresh run."""

from random import Random

import pytest

from tests.effort import thorough
from tests.stoc.service.application import Application
from tests.stoc.service.harness import eventually, groups_of, running_service

NODES = 40
LABELINGS = {
    "community": {"method": "stoc", "tau": 0.8, "hops": 2},
    "ring": {"method": "components", "max_degree": 3, "min_size": 2},
}
BYSTANDER = {"id": 900, "community": 1, "ring": "its own"}


def write_at_random(application, random, nodes):
    """People are members and guests are carriers. Two guests hover about `max_degree`."""
    node = random.randrange(NODES)
    label = random.choice(["Person", "Guest"])
    if node not in nodes:
        application.create(node, label, age=random.randrange(5))
        application.link(node, random.choice(sorted(nodes)))
        nodes.add(node)
        return
    match random.choice(["link", "share", "unlink", "unlink", "label", "label", "delete"]):
        case "link":
            application.link(node, random.randrange(NODES))
        case "share":
            application.link(random.choice([100, 101]), node)
        case "unlink":
            application.unlink(random.choice([node, 100, 101]))
        case "label":
            for _ in range(random.randint(1, 2)):
                application.relabel(node, random.choice(["Person", "Guest"]))
        case "delete":
            application.delete(node)
            nodes.remove(node)


@pytest.mark.thorough
@pytest.mark.parametrize(
    "key", [thorough("id"), thorough(None), {"Person": "id", "Guest": "id"}], ids=str
)
def test_members_follow_random_writes(neo4j, stream, servers, key):
    random, nodes = Random(str(key)), set(range(NODES))
    application = Application(neo4j, keyed=key is not None)
    for node in [*nodes, 100, 101]:
        application.create(node, "Guest" if node % 2 or node == 100 else "Person", age=node % 5)
        application.link(node, random.randrange(node + 1))
    application.take_outbox()
    neo4j.run("CREATE (n:Guest) SET n = $map", map=BYSTANDER)
    graph = {"members": ["Person"], "key": key}
    if isinstance(key, dict):
        application = KeyedByLabel(neo4j)

    with running_service(servers | {"graph": graph, "labelings": LABELINGS}) as service:
        for _ in range(4):
            for _ in range(20):
                write_at_random(application, random, nodes)
                if random.random() < 0.3:
                    stream.send(application.take_outbox())
            stream.send(application.take_outbox())
            service.wait()
            assert neo4j.run("MATCH (n {id: 900}) RETURN n") == [{"n": BYSTANDER}]
            neo4j.run("MATCH (n {id: 900}) REMOVE n.community, n.ring")
            service.assert_current(neo4j)
            neo4j.run("MATCH (n {id: 900}) SET n = $map", map=BYSTANDER)


class KeyedByLabel(Application):
    """A node that changes its label changes its key, and is announced as deleted and made."""

    def relabel(self, node, label):
        old = self._neo4j.run(f"MATCH (n {{id: $id}}) RETURN {self._key('n')} AS id", id=node)
        super().relabel(node, label)
        if old[0]["id"] != self.outbox[-1]["id"]:
            self.outbox.insert(-1, {"op": "delete-node", **old[0]})

    def _key(self, node):
        return f"labels({node})[0] + ':' + {node}.id"


def test_a_ring_follows_its_identifier_and_its_members(neo4j, stream, servers):
    application = Application(neo4j)
    application.create(100, "Guest")
    for node in range(4):
        application.create(node)
    for node in range(3):
        application.link(node, 100)
    application.take_outbox()
    tables = {"graph": {"members": ["Person"], "key": "id"}, "labelings": LABELINGS}

    with running_service(servers | tables) as service:

        def rings():
            stream.send(application.take_outbox())
            service.assert_current(neo4j)
            return groups_of(service.stored_labels(neo4j, "ring"))

        assert rings() == {frozenset("012")}
        application.link(3, 100)
        assert rings() == set()
        application.unlink(0)
        assert rings() == {frozenset("123")}
        application.relabel(1, "Guest")
        assert rings() == {frozenset("23")}
        application.relabel(100, "Person")
        assert rings() == {frozenset(["2", "3", "100"])}

        neo4j.run("MATCH (n {id: 2}) REMOVE n:Person SET n:Guest")  # its message is lost
        stream.delete()
        eventually(lambda: service.status()["rereads"])
        assert rings() == {frozenset(["3", "100"])}
