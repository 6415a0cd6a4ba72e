"""Random histories of people and cities, and the attributes that they should end with."""

from stoc_core.graph.literals import Form
from tests.stoc.ingest.test_formats import History
from tests.streaming.formats import Edge, Node

VIA = {"city": {"via": "LIVES_IN", "property": "name"}, "mentors": {"via": "MENTORS"}}
NAMES = ["Oslo", "Rome", "007", 7, ["Bonn", "Oslo"], None]


class Towns(History):
    """With `keyed`, every node has a lasting key of its own, as the plain format needs.

    Without, cities lack a key or share one with a person, and keys change.
    """

    def __init__(self, random, store, *, keyed, parallel=True):
        super().__init__(random, store, renames=not keyed)
        self._keyed, self._parallel = keyed, parallel

    def extend(self, length):
        random, end = self._random, len(self.steps) + length
        while len(self.steps) < end:
            lot, edges = random.random(), [*self.edges.values()]
            cities = [node for node in self.nodes.values() if "City" in node.labels]
            people = [node for node in self.nodes.values() if node not in cities]
            if lot < 0.12 or len(people) < 3:
                key = self._free_key()
                self._create(Node(0, self._labels(), {"age": random.randrange(4), **key}))
            elif lot < 0.16 or not cities:
                self._create(Node(0, ("City",), self._free_key()).having(**self._city()))
            elif lot < 0.42:
                self._join(random.choice(people), "LIVES_IN", random.choice(cities))
            elif lot < 0.66:
                one, other = random.sample(people, 2)
                self._join(one, random.choice(["KNOWS", "KNOWS", "MENTORS"]), other)
            elif lot < 0.76:
                city = random.choice(cities)
                self._update(city, city.having(**self._city()))
            elif lot < 0.84:
                person = random.choice(people)
                key = {} if self._keyed or random.random() < 0.7 else self._free_key()
                changed = person.having(age=random.randrange(4), **key)
                self._update(person, changed.labelled(*self._labels()))
            elif lot < 0.95 and edges:
                self._delete(self._current(random.choice(edges)))
            else:
                node = random.choice(random.choice([people, cities]))
                for edge in edges:
                    if node.number in (edge.source.number, edge.target.number):
                        self._delete(self._current(edge))
                self._delete(node)

    def values(self, label="Person"):
        """For the key of each node with this label, the sets that `VIA` gives it."""
        found = {number: {name: set() for name in VIA} for number in self.nodes}
        for edge in self.edges.values():
            for near, far in ((edge.source, edge.target), (edge.target, edge.source)):
                held = self.nodes[far.number].properties
                if edge.type == "MENTORS":
                    found[near.number]["mentors"].add(str(held["id"]))
                elif edge.type == "LIVES_IN" and "name" in held:
                    names = held["name"] if isinstance(held["name"], list) else [held["name"]]
                    found[near.number]["city"].update(map(str, names))
        return {
            str(node.properties["id"]): found[number]
            for number, node in self.nodes.items()
            if label in node.labels
        }

    def _free_key(self):
        taken = {node.properties.get("id") for node in self.nodes.values()}
        return {"id": self._random.choice([k for k in range(len(taken) + 3) if k not in taken])}

    def _city(self):
        key = {} if self._keyed else {"id": self._random.choice([None, 0, 1, 2])}
        return {"name": self._random.choice(NAMES), "size": self._random.randrange(9), **key}

    def _join(self, one, kind, other):
        ends = {one.number, other.number}
        if self._parallel or not any(
            {edge.source.number, edge.target.number} == ends for edge in self.edges.values()
        ):
            source, target = self._random.sample([one, other], 2)
            weight = self._random.choice([{}, {"weight": 0}]) if kind != "KNOWS" else {}
            self._create(Edge(0, source, kind, target, weight))


def values_in(graph, names=VIA):
    """For the key of each member, the items of each attribute as a set of texts."""
    members = graph.members()
    held = map(graph.properties.of_node, members)
    return {
        key: {name: _items(properties.get(name)) for name in names}
        for key, properties in zip(graph.keys.texts(members), held, strict=True)
    }


def _items(value):
    if value is None:
        return set()
    texts = set(value.text.decode().split("\0")[:-1])
    numbers = () if texts and value.form != Form.LIST else value.numbers
    return texts | {f"{number:g}" for number in numbers}
