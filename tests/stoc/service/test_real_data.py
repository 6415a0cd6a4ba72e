"""The whole job on real graphs."""

from random import Random

import pytest

import stoc
from tests.effort import thorough
from tests.stoc.service.command import spawn
from tests.stoc.service.data_sets import Store, read_rows, typed
from tests.stoc.service.harness import (
    groups_of,
    neo4j_table,
    running_service,
    stored_labels,
    write_config,
)
from tests.stoc.service.planted import write_csv

NORTHWIND_KEYS = {
    "Category": "categoryID",
    "Supplier": "supplierID",
    "Customer": "customerID",
    "Product": "productID",
    "Order": "orderID",
}


def read_set(folder):
    return read_rows(folder / "nodes.csv"), read_rows(folder / "edges.csv")


def shuffled(rows, seed):
    return Random(seed).sample(rows, len(rows))


def write_rows(path, rows):
    return write_csv(path, [list(rows[0]), *(row.values() for row in rows)])


def ends_of(edges):
    return {edge[end] for edge in edges for end in ("source", "target")}


def churn(service, neo4j, stream, store, nodes, edges):
    """Delete a tenth of the edges and some nodes, then make half of those nodes again."""
    edges, deleted = shuffled(edges, 1), shuffled(nodes, 2)[:200]
    cut, kept = edges[: len(edges) // 10], edges[len(edges) // 10 :]
    stream.send_packed(store.delete_edges(cut))
    stream.send_packed(store.delete_nodes(deleted))

    back, gone = ({node["id"] for node in half} for half in (deleted[:100], deleted[100:]))
    kept = [edge for edge in kept if not ends_of([edge]) & gone]
    stream.send_packed(store.create_nodes(deleted[:100]))
    stream.send_packed(store.create_edges([edge for edge in kept if ends_of([edge]) & back]))
    status = service.assert_current(neo4j)
    assert (status["nodeCount"], status["messagesRejected"]) == (len(nodes) - len(gone), 0)
    assert status["relationshipCount"] == sum(edge["source"] != edge["target"] for edge in kept)


@pytest.mark.thorough
@pytest.mark.bulky
def test_dblp_from_2012_on(shared_data, neo4j, stream, servers):
    folder = shared_data / "dblp_coauthors"
    nodes, edges = read_set(folder)
    early = [edge for edge in edges if int(edge["time"]) <= 2012]
    founders, store = ends_of(early), Store(neo4j, "Author")
    store.create_nodes([node for node in nodes if node["id"] in founders])
    store.create_edges(early)

    with running_service(servers | {"graph": {"key": "id"}}) as service:
        assert service.assert_current(neo4j)["relationshipCount"] == len(early)
        stream.send_packed(store.create_nodes([n for n in nodes if n["id"] not in founders]))
        for start in range(len(early), len(edges), 20_000):
            stream.send_packed(store.create_edges(edges[start : start + 20_000]))
        whole = stoc.read_files(folder / "nodes.csv", folder / "edges.csv")
        status = service.assert_current(neo4j, whole)
        assert 1 < status["labelings"]["community"]["communityCount"] < len(nodes)
        churn(service, neo4j, stream, store, nodes, edges)


@pytest.mark.thorough
def test_openflights_from_an_empty_database(shared_data, neo4j, stream, servers):
    folder = shared_data / "openflights"
    nodes, edges = read_set(folder)
    store = Store(neo4j, "Airport")

    with running_service(servers | {"graph": {"node_labels": ["Airport"], "key": "id"}}) as service:
        stream.send_packed(store.create_nodes(nodes))
        for start in range(0, len(edges), 20_000):
            stream.send_packed(store.create_edges(edges[start : start + 20_000]))
        whole = stoc.read_files(folder / "nodes.csv", folder / "edges.csv")
        labeling = service.assert_current(neo4j, whole)["labelings"]["community"]
        assert {each["kind"] for each in labeling["attributes"].values()} == {
            "categorical",
            "numeric",
        }
        assert 1 < labeling["communityCount"] < len(nodes)
        churn(service, neo4j, stream, store, nodes, edges)


def load_openflights(neo4j, nodes, edges):
    store = Store(neo4j, "Airport")
    store.create_nodes(nodes)
    store.create_edges(edges)
    return "id"


def load_northwind(neo4j, nodes, edges):
    elements = {}
    for label in NORTHWIND_KEYS:
        rows = [typed(node) for node in nodes if node[":LABEL"] == label]
        made = neo4j.run(
            f"UNWIND $rows AS row CREATE (n:{label}) SET n = row REMOVE n.id "
            "RETURN row.id AS key, elementId(n) AS element",
            rows=rows,
        )
        elements |= {row["key"]: row["element"] for row in made}
    neo4j.run(
        "UNWIND $rows AS row MATCH (a) WHERE elementId(a) = row[0] "
        "MATCH (b) WHERE elementId(b) = row[1] CREATE (a)-[:$(row[2]) {weight: row[3]}]->(b)",
        rows=[
            [elements[edge["source"]], elements[edge["target"]], edge["type"], int(edge["weight"])]
            for edge in edges
        ],
    )
    return NORTHWIND_KEYS


@pytest.mark.thorough
@pytest.mark.parametrize(
    ("name", "load", "threads", "method"),
    [
        thorough("openflights", load_openflights, (1, 2), "stoc"),
        thorough("northwind", load_northwind, (2, 1), "stoc"),
        ("northwind", load_northwind, (1, 2), "blend"),
    ],
    ids=["openflights", "northwind", "northwind by blend"],
)
def test_same_labels_from_any_source_order_and_threads(
    shared_data, neo4j, neo4j_server, tmp_path, name, load, threads, method
):
    folder = shared_data / name
    nodes, edges = read_set(folder)
    expected = stoc.cluster(stoc.read_files(folder / "nodes.csv", folder / "edges.csv"), method)
    expected.to_csv(tmp_path / "expected.csv")
    assert 1 < len(groups_of(expected.labels)) < len(nodes)

    key = load(neo4j, shuffled(nodes, 3), shuffled(edges, 4))
    tables = {"neo4j": neo4j_table(neo4j_server), "graph": {"key": key}}
    tables["labelings"] = {"community": {"method": method}}
    from_neo4j = ["--config", write_config(tmp_path / "stoc.toml", tables), "--write"]
    from_files = [
        *("--method", method),
        *("--nodes", write_rows(tmp_path / "nodes.csv", shuffled(nodes, 5))),
        *("--edges", write_rows(tmp_path / "edges.csv", shuffled(edges, 6))),
    ]
    for count, source in zip(threads, (from_files, from_neo4j), strict=True):
        out = tmp_path / f"on {count}.csv"
        outcome = spawn("--threads", count, "cluster", *source, "--out", out)
        assert outcome.status == 0, outcome.err
        assert read_rows(out) == read_rows(tmp_path / "expected.csv")
    assert stored_labels(neo4j, key) == expected.labels
