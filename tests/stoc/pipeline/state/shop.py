"""A graph with all that a checkpoint has to hold, as files and as messages."""

import json

from tests.stoc.service.planted import GROUP_SIZE, NESTED, edges_of

GROUPS = 4
KINDS = {
    "age": "numeric",
    "plan": "categorical",
    "tags": "set",
    "taste": "vector",
    "home": "point",
    "city": "set",
}
GRAPH = {
    "node_labels": ["Person", "Product"],
    "members": ["Person"],
    "extra_attributes": {
        "city": {"via": "LIVES_IN", "property": "name"},
        **{name: kind for name, kind in KINDS.items() if name != "city"},
    },
}
LABELINGS = {
    "community": NESTED | {"attribute_weight": 0.2},
    "circle": {"method": "stoc", "min_size": 2},
    "ring": {"method": "components"},
}


def person(number, group=None):
    group = number // GROUP_SIZE if group is None else group
    properties = {
        "age": 20 + 9 * group + number % 3,
        "plan": f"plan {group}",
        "tags": [f"tag {group}", f"hobby {number % 2}"],
        "taste": [1.5 - group, 0.25 + group % 2, 0.125 * (number % 3)],
        "home": {"x": 10.0 * group, "y": 0.5 * (number % 4)},
    }
    if number % 7 == 6:
        del properties["age"]
    return {"op": "node", "id": key_of(number), "labels": ["Person"], "properties": properties}


def key_of(number):
    return f"zoë {number}"


def knows(one, other, op="edge"):
    return {"op": op, "source": key_of(one), "target": key_of(other), "type": "KNOWS"}


def lives_in(number, group):
    return {"op": "edge", "source": key_of(number), "target": f"town {group}", "type": "LIVES_IN"}


def departure(number):
    return {"op": "delete-node", "id": key_of(number)}


def newcomers(group):
    """A clique of its own, and so a new community in every labeling."""
    numbers = range(group * GROUP_SIZE, (group + 1) * GROUP_SIZE)
    return [*map(person, numbers), *(knows(a, b) for a in numbers for b in numbers if a < b)]


def departures(group):
    return [*map(departure, range(group * GROUP_SIZE, (group + 1) * GROUP_SIZE))]


def write_shop(folder):
    """Returns a `[files]` table."""
    people = range(GROUPS * GROUP_SIZE)
    nodes = [*map(person, people)]
    edges = [knows(a, b) | {"weight": 1 + (a + b) % 2} for a, b in edges_of(GROUPS)]
    for group in range(GROUPS):
        nodes.append({"id": f"town {group}", "labels": ["City"], "properties": {"name": group}})
        nodes.append({"id": f"item {group}", "labels": ["Product"], "properties": {}})
    for number in people:
        group = number // GROUP_SIZE
        edges.append(lives_in(number, group))
        if number % 2:
            edges.append({"source": key_of(number), "target": f"item {group}", "type": "BOUGHT"})
    edges.append(edges[0])  # a parallel one
    tables = {"nodes": nodes, "edges": [edge | {"id": f"e{n}"} for n, edge in enumerate(edges)]}
    for name, rows in tables.items():
        lines = (json.dumps({k: v for k, v in row.items() if k != "op"}) + "\n" for row in rows)
        (folder / f"{name}.jsonl").write_text("".join(lines))
    return {name: folder / f"{name}.jsonl" for name in tables}


def random_changes(random, count):
    """Mostly within the groups, so that these stay plain to see."""
    changes = []
    for _ in range(count):
        number, lot = random.randrange((GROUPS + 1) * GROUP_SIZE), random.random()
        peer = number - number % GROUP_SIZE + random.randrange(GROUP_SIZE)
        if lot < 0.1:
            changes.append(departure(number))
        elif lot < 0.3:
            changes.append(person(number, random.choice([None, None, 0])))
        elif lot < 0.4:
            changes.append(lives_in(number, random.randrange(GROUPS)))
        elif lot < 0.6:
            changes.append(knows(number, peer, "delete-edge"))
        else:
            changes += [person(number), person(peer), knows(number, peer)]
    return changes
