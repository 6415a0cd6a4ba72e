"""A small graph of groups whose members are linked and alike."""

import csv

GROUP_SIZE = 8


def properties_of(node):
    group = node // GROUP_SIZE
    return {
        "city": f"city {group}",
        "age": 20 + 5 * group + node % 3,
        "tags": [f"tag {group}", f"hobby {node % 2}"],
    }


def edges_of(groups):
    """Each group is a clique, and has one edge to the next."""
    nodes = range(groups * GROUP_SIZE)
    inside = [(a, b) for a in nodes for b in nodes if a < b and a // GROUP_SIZE == b // GROUP_SIZE]
    return inside + [(a - 1, a) for a in nodes[GROUP_SIZE::GROUP_SIZE]]


def load_planted(neo4j, groups):
    """Nodes are `:Person`, with an integer `id`."""
    rows = [{"id": node, **properties_of(node)} for node in range(groups * GROUP_SIZE)]
    neo4j.run("UNWIND $rows AS row CREATE (n:Person) SET n = row", rows=rows)
    neo4j.run(
        "MATCH (n:Person) WITH n ORDER BY n.id WITH collect(n) AS nodes UNWIND $edges AS edge "
        "WITH nodes[edge[0]] AS a, nodes[edge[1]] AS b CREATE (a)-[:KNOWS]->(b)",
        edges=edges_of(groups),
    )


def write_planted(folder, groups):
    """Returns a `[files]` table."""
    nodes = [["id", "city", "age", "tags"]]
    for node in range(groups * GROUP_SIZE):
        city, age, tags = properties_of(node).values()
        nodes.append([node, city, age, ";".join(tags)])
    return {
        "nodes": write_csv(folder / "nodes.csv", nodes),
        "edges": write_csv(folder / "edges.csv", [["source", "target"], *edges_of(groups)]),
    }


def planted_groups(groups):
    starts = range(0, groups * GROUP_SIZE, GROUP_SIZE)
    return {frozenset(map(str, range(start, start + GROUP_SIZE))) for start in starts}


def write_csv(path, rows):
    with path.open("w", newline="", encoding="utf-8") as file:
        csv.writer(file).writerows(rows)
    return path


PLANTED_OPTIONS = {"tau": 0.45, "hops": 1, "sketch_size": 32}
"""With these, SToC finds the planted groups."""

STOC_LABELING = {"method": "stoc"}
"""Its labels equal a fresh run's after any changes, which is what most tests compare with."""

PLANTED_LABELING = STOC_LABELING | PLANTED_OPTIONS

NESTED = {"resolution": 0.02, "attribute_weight": 0, "connected": True, "levels": 1}
"""With these, blend finds the connected parts, and the planted groups within them."""
