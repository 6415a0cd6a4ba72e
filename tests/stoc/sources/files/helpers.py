from stoc_core.graph.values import Values
from tests.core.graph.test_values import contents

NODES = "id,:LABEL,age,city\nada,Person;Admin,36,Zürich\n007,Person,,Bonn\n7,Firm,1.5,\n"
EDGES = "source,target,type,weight\nada,007,KNOWS,2\nada,007,KNOWS,\n007,7,WORKS_AT,0.5\n"


def nodes_of(tables):
    nodes = tables.nodes
    labels = [nodes.label_sets[position] for position in nodes.labels]
    return dict(zip(nodes.keys.to_pylist(), labels, strict=True))


def edges_of(tables):
    keys, edges = tables.nodes.keys.to_pylist(), tables.edges
    rows = zip(edges.sources, edges.targets, edges.types, edges.weights, strict=True)
    return [
        (keys[source], keys[target], edges.type_names[position], weight)
        for source, target, position, weight in rows
    ]


def assert_properties(tables, **expected):
    found = {name: contents(values) for name, values in tables.nodes.properties.items()}
    assert found == {name: contents(Values.from_objects(row)) for name, row in expected.items()}


def graph_of(tables):
    properties = {name: contents(values) for name, values in tables.nodes.properties.items()}
    ids = None if tables.edges.ids is None else tables.edges.ids.tolist()
    return nodes_of(tables), properties, edges_of(tables), ids


def pairs_of(tables):
    return [edge[:2] for edge in edges_of(tables)]


def table(header, rows, delimiter=","):
    lines = [header] if header else []
    return "".join(f"{line}\n" for line in [*lines, *(delimiter.join(map(str, r)) for r in rows)])


NAMES = ["Ada", "Bo", "Cy", "Di", "Ed", "Flo"]
TIES = [(0, 1), (1, 2), (2, 0), (3, 4), (4, 5), (5, 3), (2, 3)]
"""Two triangles and a bridge."""


def ties(keys):
    return [(str(keys[source]), str(keys[target])) for source, target in TIES]
