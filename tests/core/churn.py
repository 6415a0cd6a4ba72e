"""Random graphs and changes, and views of an engine to compare with the model."""

from stoc_core.engine.engine import Engine
from stoc_core.methods.registry import parse_options
from stoc_core.storage.arrays import NONE
from tests.changes import DeleteEdge, DeleteNode, PutEdge, PutNode

ATTRIBUTES = {
    "age": {"kind": "numeric", "range": [20, 60], "weight": 2},
    "height": {"kind": "numeric", "range": [0, 1], "weight": 1},
    "city": {"kind": "categorical", "weight": 0.5},
    "tags": {"kind": "set", "weight": 1},
    "taste": {"kind": "vector", "dimensions": 3, "weight": 1},
    "home": {"kind": "point", "scale": 10, "geographic": False, "weight": 1},
}


def random_properties(random):
    properties = {
        "age": random.randrange(10, 70),
        "height": random.random(),
        "city": random.choice(["Oslo", "Rome"]),
        "tags": random.sample(["go", "tea", "ski", "art"], random.randint(1, 3)),
        "taste": [random.gauss(1, 1) for _ in range(3)],
        "home": {"x": random.uniform(0, 9), "y": random.uniform(0, 9)},
    }
    share = random.choice([0, 0.5, 1, 1])
    return {name: value for name, value in properties.items() if random.random() < share}


class Churn:
    """Changes over a fixed pool of keys, of which the first two attract edges."""

    def __init__(self, random, size):
        self.random = random
        self.keys = [f"node-{index}" for index in range(size)]
        self.hub_share = random.choice([0, 0.1, 0.5])
        self.reach = random.choice([3, size])  # a long thin graph, or a small world

    def node(self, key=None):
        labels = self.random.choice([("Kept",)] * 6 + [("Kept", "Other"), ("Other",), None])
        return PutNode(key or self.random.choice(self.keys), labels, random_properties(self.random))

    def edge(self):
        random, keys = self.random, self.keys
        source = random.randrange(len(keys))
        target = (source + random.randrange(self.reach + 1)) % len(keys)
        if random.random() < self.hub_share:
            target = random.randrange(2)
        edge_id = random.choice([NONE, NONE, random.randrange(4 * len(keys))])
        weight = random.choice([1.0] * 8 + [2.5, 0.0])
        return PutEdge(keys[source], keys[target], random.choice(["A", "B", None]), weight, edge_id)

    def start(self, edges_per_node):
        edges = [self.edge() for _ in range(int(edges_per_node * len(self.keys)))]
        return [self.node(key) for key in self.keys] + edges

    def batch(self, model, size, seeds=()):
        return [self._change(model, seeds) for _ in range(size)]

    def _change(self, model, seeds):
        random, lot = self.random, self.random.random()
        key = random.choice(random.choice([self.keys, self.keys[:2], seeds or self.keys]))
        if lot < 0.08:
            return DeleteNode(key)
        if lot < 0.3:
            return self.node(key)
        if lot < 0.55 and model.edges:
            edge = random.choice(model.edges)
            if edge.id != NONE and random.random() < 0.5:
                return DeleteEdge(None, None, None, edge.id)
            edge_type = random.choice([edge.type, None])
            return DeleteEdge(edge.source, edge.target, edge_type, edge.id)
        return self.edge()


def engine_of(graph, warm_start=None, **options):
    return Engine(
        graph,
        {"main": parse_options({"method": "stoc"} | options)},
        warm_start and {"main": warm_start},
    )


def seeds_of(engine):
    graph, nodes = engine.graph, engine.graph.members()
    seeds = engine.labelings["main"].communities.group_of[nodes]
    return dict(zip(graph.keys.texts(nodes), graph.keys.texts(seeds), strict=True))


def labels_of(engine):
    nodes = engine.graph.members()
    labels = engine.labelings["main"].communities.labels(nodes).tolist()
    return dict(zip(engine.graph.keys.texts(nodes), labels, strict=True))


def tuned_of(engine):
    return engine.labelings["main"].space.tuned.as_options()
