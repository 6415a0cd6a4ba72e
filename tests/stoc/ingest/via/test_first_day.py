"""Graphs of several labels need no modelling puzzle: `stoc init`, advice, and tools' nodes."""

import csv
import re
import tomllib

import pytest

import stoc
from tests.effort import thorough
from tests.stoc.service.command import call
from tests.stoc.service.data_sets import read_rows, typed
from tests.stoc.setup.test_init import cluster

SUGGESTION = re.compile(r"^# ((?:members|exclude_labels) = .*|\w+ = \{ via = .*)$", re.MULTILINE)


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.delenv("NEO4J_URI", raising=False)
    monkeypatch.chdir(tmp_path)
    return tmp_path


@pytest.fixture(params=["files", pytest.param("neo4j", marks=pytest.mark.server)])
def load(request, folder, monkeypatch):
    """Puts rows of nodes and edges into a source, and gives the options that name it."""

    def into_files(nodes, edges):
        for name, rows in (("n.csv", nodes), ("e.csv", edges)):
            with (folder / name).open("w", newline="", encoding="utf-8") as file:
                writer = csv.DictWriter(file, {column: 1 for row in rows for column in row})
                writer.writeheader()
                writer.writerows(rows)
        return "--nodes", "n.csv", "--edges", "e.csv"

    def into_neo4j(nodes, edges):
        neo4j = request.getfixturevalue("neo4j")
        monkeypatch.setenv("NEO4J_PASSWORD", neo4j.settings.password.get_secret_value())
        made = neo4j.run(
            "UNWIND $rows AS row CREATE (n:$(row[0])) SET n = row[1] RETURN id(n) AS element",
            rows=[[row[":LABEL"], typed(row | {"id": ""})] for row in nodes],
        )
        element = {row["id"]: node["element"] for row, node in zip(nodes, made, strict=True)}
        neo4j.run(
            "UNWIND $rows AS row MATCH (a) WHERE id(a) = row[0] WITH a, row SKIP 0 "
            "MATCH (b) WHERE id(b) = row[1] CREATE (a)-[:$(row[2])]->(b)",
            rows=[[element[row["source"]], element[row["target"]], row["type"]] for row in edges],
        )
        return "--uri", neo4j.settings.uri

    return into_files if request.param == "files" else into_neo4j


def init(capsys, path, *arguments):
    outcome = call(capsys, "init", *arguments)
    assert outcome.status == 0, outcome.err
    return path / "stoc.toml", outcome.out


def shop():
    """Buyers meet only at articles. `buyer` repeats the name at the other end of PLACED."""
    nodes = [{"id": f"b{n}", ":LABEL": "Buyer", "name": f"Buyer {n}"} for n in range(4)]
    nodes += [{"id": f"a{n}", ":LABEL": "Article", "code": f"A-{n}"} for n in range(3)]
    nodes += [
        {"id": "d", ":LABEL": "_Neodash_Dashboard"},
        {"id": "m", ":LABEL": "__Neo4jMigration"},
    ]
    edges = [{"source": "d", "target": "m", "type": "MIGRATED_TO"}]
    for n in range(12):
        held = {"basket_id": f"k{n}", "buyer": f"Buyer {n % 4}", "paid": ["cash", "card"][n % 2]}
        nodes.append({"id": f"k{n}", ":LABEL": "Basket", **held})
        edges.append({"source": f"b{n % 4}", "target": f"k{n}", "type": "PLACED"})
        edges += [
            {"source": f"k{n}", "target": f"a{(n + step) % 3}", "type": "HOLDS"} for step in (0, 1)
        ]
    return nodes, edges


@pytest.mark.thorough
@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "members", "keys", "attributes"),
    [
        ("neo4j_movies", "Person", {"Person": "name", "Movie": "title"}, "born released tagline"),
        thorough(
            "northwind",
            "Customer",
            {label: f"{label.lower()}ID" for label in ("Order", "Customer", "Product")}
            | {"Supplier": "supplierID", "Category": "categoryID"},
            "city country discontinued freight orderDate shipCountry unitPrice unitsInStock",
        ),
    ],
)
def test_the_examples_of_neo4j(load, shared_data, folder, capsys, name, members, keys, attributes):
    nodes, edges = (read_rows(shared_data / name / f"{part}.csv") for part in ("nodes", "edges"))
    source = load(nodes, edges)
    path, _ = init(capsys, folder, *source)
    text = path.read_text()
    graph = tomllib.loads(text)["graph"]
    assert graph.get("key") == (keys if "--uri" in source else None)
    assert list(graph["attributes"]) == attributes.split()
    summary = cluster(capsys)
    assert (summary["nodeCount"], summary["relationshipCount"]) == (len(nodes), len(edges))

    via = re.findall(r"^# (\w+) = \{ via = .* members of (\w+)$", text, re.MULTILINE)
    assert via
    path.write_text(text := SUGGESTION.sub(r"\1", text))
    assert tomllib.loads(text)["graph"]["members"] == [members]
    assert cluster(capsys)["communityCount"] > 0
    path.write_text(text.replace(f'members = ["{members}"]', f'members = ["{via[0][1]}"]'))
    summary = cluster(capsys)
    assert 0 < summary["relationshipCount"] < len(edges)
    assert all(summary["attributes"][attribute]["usable"] for attribute, _ in via)
    assert not summary["warnings"]


@pytest.mark.slow
def test_foreign_keys_and_the_nodes_of_tools_are_left_out(load, folder, capsys):
    path, _ = init(capsys, folder, *load(*shop()))
    text = path.read_text()
    assert tomllib.loads(text)["graph"]["attributes"] == {"paid": "categorical"}
    assert "# Left out: buyer, since it repeats the name of a Buyer neighbour." in text
    assert not re.search("Neodash|Migration|MIGRATED", text)
    assert cluster(capsys)["nodeCount"] == 19

    named = '[graph]\nnode_labels = ["_Neodash_Dashboard"]\n'
    path.write_text(text[: text.index("[graph]")] + named + text[text.index("[http]") :])
    assert cluster(capsys)["nodeCount"] == 1


@pytest.mark.slow
@pytest.mark.parametrize(
    ("selection", "advice", "links"),
    [
        ('node_labels = ["Buyer"]', "through Article, Basket and by HOLDS, PLACED", 36),
        ('exclude_labels = ["Basket"]', "through Basket and by HOLDS, PLACED", 36),
        ('node_labels = ["Article"]\nrelationship_types = ["PLACED"]', "Basket and by HOLDS", 24),
        ('relationship_types = ["OTHER"]', "connected by HOLDS, PLACED", 36),
    ],
)
def test_a_selection_without_edges_is_told_what_to_write(
    load, folder, capsys, selection, advice, links
):
    path, said = init(capsys, folder, *load(*shop()), "--label", "Buyer")
    assert 'members = ["Buyer"]' in said
    text = path.read_text()

    def warnings_and_links(lines):
        start, end = text[: text.index("[graph]")], text[text.index("[labelings") :]
        path.write_text("\n".join([start, "[graph]", *lines, end]))
        summary = cluster(capsys)
        return " ".join(summary["warnings"]), summary["relationshipCount"]

    warnings, _ = warnings_and_links([selection])
    assert advice in warnings
    lines = dict(re.findall(r"(\w+) = (\[.*?\])", f"{selection} {warnings}"))
    warnings, found = warnings_and_links(f"{name} = {value}" for name, value in lines.items())
    assert found == links
    assert "No relationship joins" not in warnings


def test_changes_bring_no_node_of_a_tool(folder):
    (folder / "e.csv").write_text("source,target\na,b\n")
    live = stoc.Live(stoc.read_files(edges="e.csv"), method="stoc")
    live.apply({"op": "node", "id": "scene", "labels": ["_Bloom_Scene_"]})
    assert set(live.labels) == {"a", "b"}
