import networkx as nx
import pandas as pd
import pytest

import stoc
from tests.stoc.service.command import call

COLUMNS = [
    *("id", "human_readable_id", "community", "level", "parent", "children", "title"),
    *("entity_ids", "relationship_ids", "text_unit_ids", "period", "size"),
]
GRAPH = nx.ring_of_cliques(24, 4)


@pytest.fixture
def tables(tmp_path):
    """As GraphRAG has them: relationships name entities by their titles."""
    entities = pd.DataFrame({"id": f"e-{node}", "title": f"N{node}"} for node in [*GRAPH, "ALONE"])
    relationships = pd.DataFrame(
        {
            "id": f"r-{u}-{v}",
            "source": f"N{u}",
            "target": f"N{v}",
            "text_unit_ids": [f"t{u}", f"t{v}"],
        }
        for u, v in GRAPH.edges
    )
    paths = tmp_path / "entities.parquet", tmp_path / "relationships.parquet"
    entities.to_parquet(paths[0])
    relationships.to_parquet(paths[1])
    return paths


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("key", [{}, {"key": "title"}])
def test_the_table_agrees_with_the_result_and_with_graphrags_own(tables, tmp_path, key):
    result = stoc.cluster(stoc.read_files(*tables, **key), levels=2, min_size=2)
    result.to_file(tmp_path / "communities.parquet", format="graphrag")
    table = pd.read_parquet(tmp_path / "communities.parquet")
    assert list(table) == COLUMNS
    assert table["id"].is_unique
    assert table["community"].is_unique
    assert table["community"].is_monotonic_increasing

    def number(name):
        return int(name.lstrip("Ne-"))

    members = {row.community: set(map(number, row.entity_ids)) for row in table.itertuples()}
    for level in range(2):
        found = [members[each] for each in table["community"][table["level"] == level]]
        expected = [{*map(number, each)} for each in result.to_sets(level=level) if len(each) > 1]
        assert sorted(map(sorted, found)) == sorted(map(sorted, expected))
    assert table["children"].map(len).max() > 1
    for row in table.itertuples():
        own = members[row.community]
        assert list(row.entity_ids) == sorted(f"e-{node}" for node in own)
        inside = [(u, v) for u, v in GRAPH.edges if {u, v} <= own]
        assert list(row.relationship_ids) == sorted(f"r-{u}-{v}" for u, v in inside)
        assert list(row.text_unit_ids) == sorted({f"t{node}" for edge in inside for node in edge})
        assert list(row.children) == list(table["community"][table["parent"] == row.community])
        assert row.parent == -1 if row.level == 0 else own <= members[row.parent]
        assert (row.size, row.title) == (len(own), f"Community {row.human_readable_id}")


def test_a_graph_from_elsewhere_has_its_keys_and_a_warning(tmp_path):
    result = stoc.cluster(stoc.from_networkx(nx.Graph(["ab", "cd", "de"])), "components")
    with pytest.warns(UserWarning, match="entity_ids holds the nodes' keys|are empty") as caught:
        result.to_file(tmp_path / "communities.parquet", format="graphrag")
    assert len(caught) == 2
    table = pd.read_parquet(tmp_path / "communities.parquet")
    assert [*map(list, table["entity_ids"])] == [["c", "d", "e"], ["a", "b"]]
    assert [*map(list, table["relationship_ids"])] == [[], []]


def test_the_command(capsys, tables, tmp_path):
    command = ["cluster", "--nodes", tables[0], "--edges", tables[1], "--method", "components"]
    out = tmp_path / "communities.parquet"
    assert call(capsys, *command, "--out", out, "--format", "graphrag")[0] == 0
    assert list(pd.read_parquet(out)["size"]) == [96, 1]
    for flags, words in [
        (["--format", "graphrag"], "needs --out"),
        (["--format", "graphrag", "--out", tmp_path / "a.csv"], "GraphRAG reads Parquet"),
        (["--format", "gephi", "--out", out], "'gephi' is unknown"),
    ]:
        status, _, errors = call(capsys, *command, *flags)
        assert (status, words in " ".join(errors.split())) == (2, True)


@pytest.mark.parametrize(
    "relationships",
    [
        "id,tenant,source,target\nr1,north,Ada,Bo\nr2,south,Ada,Bo\n",
        "id,source,target\nr1,north/Ada,north/Bo\nr2,south/Ada,south/Bo\n",
        "id,source,target\nr1,n1,n2\nr2,s1,s2\n",
    ],
)
def test_tenants_whose_titles_repeat_keep_their_own_ids(tmp_path, relationships):
    nodes, edges = tmp_path / "entities.csv", tmp_path / "relationships.csv"
    nodes.write_text("id,tenant,title\nn1,north,Ada\nn2,north,Bo\ns1,south,Ada\ns2,south,Bo\n")
    edges.write_text(relationships)
    graph = stoc.read_files(nodes=nodes, edges=edges, key=["tenant", "title"])
    result = stoc.cluster(graph, "components", partition_by="tenant")
    result.to_file(tmp_path / "communities.parquet", format="graphrag")
    rows = pd.read_parquet(tmp_path / "communities.parquet").itertuples()
    found = sorted(([*row.entity_ids], [*row.relationship_ids]) for row in rows)
    assert found == [(["n1", "n2"], ["r1"]), (["s1", "s2"], ["r2"])]
