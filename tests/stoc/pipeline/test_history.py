"""Random histories, committed to Neo4j and announced through Kafka."""

from random import Random

import pytest

from tests.effort import thorough
from tests.stoc.service.application import Application
from tests.stoc.service.harness import running_service
from tests.stoc.service.planted import GROUP_SIZE, load_planted, properties_of

GROUPS = 6
LABELINGS = {
    "community": {"method": "stoc", "tau": 0.6},
    "inner circle": {"method": "stoc", "tau": 0.4, "hops": 1, "min_size": 3, "seed": 7},
}
BYSTANDER = {"name": "not in the graph", "note": 1}


class History:
    def __init__(self, application, seed):
        self._application = application
        self._random = Random(seed)
        self._nodes = set(range(GROUPS * GROUP_SIZE))

    def step(self):
        application, random = self._application, self._random
        node = random.randrange((GROUPS + 1) * GROUP_SIZE)
        near = node + random.randint(-GROUP_SIZE, GROUP_SIZE)
        if node not in self._nodes:
            self._make(node)
            return
        match random.choice(["link"] * 4 + ["unlink"] * 3 + ["label", "set", "delete", "remake"]):
            case "link":
                application.link(node, near, random.choice(["KNOWS", "KNOWS", "LIKES", "OWES"]))
            case "unlink":
                application.unlink(node, by_id_alone=random.random() < 0.5)
                if random.random() < 0.3:
                    application.link(node, node + 1)
            case "label":
                for _ in range(random.randint(1, 3)):
                    application.relabel(node, random.choice(["Person", "Guest"]))
            case "set":
                application.replace_properties(node, **properties_of(random.choice([node, near])))
            case "delete":
                application.delete(node)
                self._nodes.remove(node)
            case "remake":
                application.delete(node)
                self._make(node)

    def _make(self, node):
        label = self._random.choice(["Person", "Person", "Guest"])
        self._application.create(node, label, **properties_of(node))
        self._nodes.add(node)
        for other in self._random.sample(range(node - 4, node + 5), 3):
            self._application.link(other, node)


@pytest.mark.parametrize(
    ("key", "edge_ids", "partitions"),
    [("id", True, 3), (None, True, 1), thorough("id", False, 1), thorough(None, False, 3)],
)
def test_labels_follow_a_random_history(neo4j, stream, servers, key, edge_ids, partitions):
    load_planted(neo4j, GROUPS)
    neo4j.run("CREATE (n:Other) SET n = $map", map=BYSTANDER)
    stream.create(partitions)
    graph = {"node_labels": ["Person"], "relationship_types": ["KNOWS", "LIKES"], "key": key}
    application = Application(neo4j, keyed=bool(key), edge_ids=edge_ids)
    seed = f"{key} {edge_ids} {partitions}"
    history, random = History(application, seed), Random(seed)

    with running_service(servers | {"graph": graph, "labelings": LABELINGS}) as service:
        for _ in range(3):
            for _ in range(30):
                history.step()
                if random.random() < 0.3:
                    announce_some(application, stream, partitions, random)
            while application.outbox:
                announce_some(application, stream, partitions, random)
            status = service.assert_current(neo4j)
        assert service.stored_labels(neo4j) == service.served_labels()

    assert status["messagesRejected"] == 0
    assert neo4j.run("MATCH (n:Other) RETURN n") == [{"n": BYSTANDER}]


def announce_some(application, stream, partitions, random):
    """The rest stay behind, so the service often finds Neo4j ahead of the stream."""
    messages = application.take_outbox()
    if partitions > 1:
        random.shuffle(messages)
    count = random.randint(0, len(messages))
    stream.send(messages[:count], lambda: random.randrange(partitions))
    application.outbox = messages[count:]
