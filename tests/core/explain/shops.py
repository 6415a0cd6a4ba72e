"""Small graphs of customers, orders and products."""

from collections import defaultdict

from stoc_core.graph.selection import Selection
from tests.changes import PutEdge, PutNode
from tests.model import Model

MEMBERS = Selection(members=("Customer",))


def shop_changes(random, segments=3, customers=6, loyalty=0.8):
    """Each segment prefers four products. Some customers know each other."""
    changes = [
        PutNode(f"p{segment}{place}", ("Product",), {"name": f"{kind} {flavour}"})
        for segment, kind in zip(range(segments), ("Tea", "Cheese", "Beer", "Jam"), strict=False)
        for place, flavour in enumerate(("mild", "strong", "aged", "smoked"))
    ]
    keys = [f"c{segment}{place}" for segment in range(segments) for place in range(customers)]
    changes += [PutNode(key, ("Customer",), {}) for key in keys]
    for key in keys:
        for order in (f"o{key}{number}" for number in range(random.randint(2, 3))):
            changes += [PutNode(order, ("Order",), {}), PutEdge(key, order)]
            for place in random.sample(range(4), 2):
                segment = key[1] if random.random() < loyalty else random.randrange(segments)
                changes.append(PutEdge(order, f"p{segment}{place}", weight=random.randint(1, 3)))
    return changes + [PutEdge(*random.sample(keys, 2)) for _ in range(3)]


def shop(random, **shape):
    return Model(shop_changes(random, **shape), MEMBERS)


def links_of(model):
    """For each node, the other end and the weight of each of its edges."""
    links = defaultdict(list)
    for edge in model.edges:
        links[edge.source].append((edge.target, edge.weight))
        links[edge.target].append((edge.source, edge.weight))
    return links
