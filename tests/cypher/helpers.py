import numpy as np

from stoc_core.graph.selection import Selection
from stoc_cypher.lookup import Lookup
from stoc_cypher.snapshot import read_snapshot
from stoc_cypher.writer import LabelWriter


def longs(*numbers):
    return np.array(numbers, np.int64)


def tables_of(database, **selection):
    return read_snapshot(database, Selection(**selection)).tables


def lookup_of(database, warnings=None, **selection):
    """Without a list for them, a warning fails the test."""

    def refuse(warning):
        raise AssertionError(warning)

    return Lookup(database, Selection(**selection), refuse if warnings is None else warnings.append)


def writer_of(database, guarded=None, **selection):
    return LabelWriter(database, Selection(**selection), lookup_of(database, **selection), guarded)


def keys_in(tables):
    return sorted(tables.nodes.keys.to_pylist())


def edges_in(tables):
    """Each edge as source key, type, target key and weight."""
    keys, edges = tables.nodes.keys.to_pylist(), tables.edges
    columns = zip(edges.sources, edges.types, edges.targets, edges.weights, strict=True)
    return sorted((keys[a], edges.type_names[kind], keys[b], w) for a, kind, b, w in columns)


def literal_at(values, row):
    """One row of a `Values`, in the form that `read_literal` returns."""
    numbers, texts = (
        runs.items[runs.offsets[row] : runs.offsets[row + 1]]
        for runs in (values.numbers, values.texts)
    )
    return values.forms[row], tuple(numbers), texts.tobytes()


def create(neo4j, *patterns):
    """Create a node for each pattern, such as `:A {id: 1}`, and return their elements."""
    return longs(*(neo4j.run(f"CREATE (n {p}) RETURN id(n) AS id")[0]["id"] for p in patterns))


def stored(neo4j, elements, name="community"):
    """The value of a property on each of these nodes."""
    rows = neo4j.run(
        "UNWIND $ids AS id MATCH (n) WHERE id(n) = id RETURN n[$name] AS value",
        ids=elements.tolist(),
        name=name,
    )
    return [row["value"] for row in rows]
