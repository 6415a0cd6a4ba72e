"""Small graphs with known groups, as rows that a test can shuffle or add to."""

from dataclasses import dataclass, field
from random import Random

import pandas as pd

import stoc

GROUPS, SIZE = 4, 30


@dataclass
class Rows:
    nodes: dict = field(default_factory=dict)
    """Properties by key, with the label under `:LABEL`."""
    edges: list = field(default_factory=list)

    def node(self, key, label="Person", **properties):
        self.nodes[key] = {":LABEL": label, **properties}

    def link(self, source, target, type="KNOWS", **properties):
        self.edges.append({"source": source, "target": target, "type": type, **properties})

    def graph(self, order=None, **selection):
        nodes, edges = [{"id": key, **row} for key, row in self.nodes.items()], [*self.edges]
        if order is not None:
            Random(order).shuffle(nodes)
            Random(order).shuffle(edges)
        edges = pd.DataFrame(edges) if edges else None
        return stoc.from_pandas(pd.DataFrame(nodes), edges, **selection)


def group_of(key):
    return int(key.removeprefix("p")) // SIZE


def values_in(group, random):
    city = group if random.random() < 0.9 else random.randrange(GROUPS)
    return {"city": f"city{city}", "age": 20 + 15 * group + random.gauss(0, 3)}


def friends_in(group, random, count=4):
    """One in six lies anywhere."""
    groups = [group if random.random() < 5 / 6 else random.randrange(GROUPS) for _ in range(count)]
    return sorted({f"p{each * SIZE + random.randrange(SIZE)}" for each in groups})


def people(seed=0, **extra):
    rows, random = Rows(), Random(seed)
    for number in range(GROUPS * SIZE):
        key = f"p{number}"
        rows.node(key, **values_in(group_of(key), random), **extra)
        for friend in friends_in(group_of(key), random, 3):
            rows.link(key, friend)
    return rows


def accounts(uses, **properties):
    """From the accounts of each phone."""
    rows = Rows()
    for phone, owners in uses.items():
        rows.node(phone, "Phone")
        for owner in owners.split():
            rows.node(owner, "Account", **{name: of(owner) for name, of in properties.items()})
            rows.link(owner, phone, "USES")
    return rows


def add(live, key, links, properties=None, labels=None):
    node = {"op": "node", "id": key, "properties": properties or {}, "labels": labels}
    live.apply([node, *({"op": "edge", "source": key, "target": other} for other in links)])


def keys(scored):
    return [each["node"] if isinstance(each, dict) else each.node for each in scored]
