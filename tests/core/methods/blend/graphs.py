"""Small graphs with planted groups."""

from itertools import combinations
from random import Random

import numpy as np

from stoc_core.metrics.agreement import agreement
from tests.changes import PutEdge, PutNode
from tests.model import Model


def planted(groups, size, inside, across, properties=lambda group, random: {}, seed=0):
    """Keys read `group.member`. Each node draws so many edges inside its group, and anywhere."""
    random = Random(seed)
    keys = [[f"{group}.{member}" for member in range(size)] for group in range(groups)]
    model = Model(
        PutNode(key, (), properties(group, random))
        for group in range(groups)
        for key in keys[group]
    )
    everyone, pairs = list(model.properties), set()
    for own in keys:
        for pool, each in (own, inside), (everyone, across):
            for _ in range(round(each * size)):
                pairs.add(tuple(sorted([random.choice(own), random.choice(pool)])))
    model.edges = [PutEdge(one, other, "") for one, other in sorted(pairs) if one != other]
    return model


def of_tenants(**models):
    """One model in which each key starts with the name of its tenant, and a dash."""
    whole = Model()
    for tenant, model in models.items():
        for key, properties in model.properties.items():
            whole.apply([PutNode(f"{tenant}-{key}", (), properties | {"tenant": tenant})])
        for edge in model.edges:
            ends = f"{tenant}-{edge.source}", f"{tenant}-{edge.target}"
            whole.edges.append(PutEdge(*ends, edge.type, edge.weight))
    return whole


def recovery(labels):
    """The adjusted Rand index against the planted groups."""
    keys = [key for key in labels if "." in key]
    planted_groups = np.array([key.partition(".")[0] for key in keys])
    return agreement(np.array([labels[key] for key in keys]), planted_groups).ari


def edge_messages(pairs, op="edge"):
    return [{"op": op, "source": one, "target": other} for one, other in pairs]


def clique_messages(keys):
    return edge_messages(combinations(keys, 2))
