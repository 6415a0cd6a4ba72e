import gzip
import json

import igraph
import networkx as nx
import pytest

import stoc
from stoc_core.errors import InputError
from tests.stoc.service.command import call

ODD = '<a> & "b"\té'
NODES = [
    {"id": ODD, "labels": ["Person"], "properties": {"age": 3, "ok": True, "tags": ["go", "]]>"]}},
    {"id": "007", "labels": ["Person", "Admin"], "properties": {"score": 0.1, "zip": "01067"}},
    {"id": "c", "labels": ["Person"], "properties": {"born": "1990-02-01", "a&b": "x\x01y"}},
    {
        "id": "club",
        "labels": ["Club"],
        "properties": {"at": "point({latitude: 1.5, longitude: 2})"},
    },
]
EDGES = [
    {"source": "007", "target": ODD, "type": "KNOWS", "weight": 0.5},
    {"source": "007", "target": ODD, "type": "PAYS", "weight": 2},
    {"source": "c", "target": "club"},
]
READERS = {"graphml": nx.read_graphml, "gexf": nx.read_gexf}


@pytest.fixture
def clustered(save):
    def run(step=1):
        files = (
            save(name, "\n".join(map(json.dumps, rows[::step])))
            for name, rows in (("nodes", NODES), ("edges", EDGES))
        )
        return stoc.cluster(stoc.read_files(*files, members=["Person"]), "components")

    return run


@pytest.mark.parametrize("extension", READERS)
def test_networkx_reads_the_graph_with_its_communities(clustered, tmp_path, extension):
    result, path = clustered(), tmp_path / f"out.{extension}"
    result.to_file(path)
    graph = READERS[extension](path)
    person = {"labels": ":Person"}
    expected = {
        ODD: {**person, "community": 0, "age": 3, "ok": True, "tags": "go;]]>"},
        "007": {"labels": ":Admin:Person", "community": 0, "score": 0.1, "zip": "01067"},
        "c": {**person, "community": 1, "born": "1990-02-01", "a&b": "x\ufffdy"},
        "club": {"labels": ":Club", "at": "point({latitude: 1.5, longitude: 2})"},
    }
    assert dict(graph.nodes(data=True)) == {
        key: {"label": key} | row for key, row in expected.items()
    }
    edges = [(u, v, data.get("type"), data["weight"]) for u, v, data in graph.edges(data=True)]
    assert edges == [("007", ODD, "KNOWS", 0.5), ("007", ODD, "PAYS", 2), ("c", "club", None, 1)]


def test_igraph_reads_the_graphml(clustered, tmp_path):
    clustered().to_file(tmp_path / "out.graphml")
    graph = igraph.Graph.Read_GraphML(str(tmp_path / "out.graphml"))
    assert (graph.vs["community"][:3], graph.es["weight"]) == ([0, 0, 1], [0.5, 2, 1])


@pytest.mark.parametrize("extension", READERS)
def test_the_file_is_the_same_whatever_the_order_and_after_reading_it(
    clustered, tmp_path, extension
):
    first, second, third = (tmp_path / f"{name}.{extension}" for name in "abc")
    clustered().to_file(first)
    clustered(step=-1).to_file(second)
    stoc.cluster(stoc.read_files(graph=first, members=["Person"]), "components").to_file(third)
    assert first.read_bytes() == second.read_bytes() == third.read_bytes()


@pytest.mark.parametrize("extension", READERS)
def test_the_command_writes_every_level(capsys, save, tmp_path, extension):
    graph = save("caves.gml", "\n".join(nx.generate_gml(nx.connected_caveman_graph(4, 5))))
    out = tmp_path / f"out.{extension}.gz"
    status, *_ = call(capsys, "cluster", "--graph", graph, "--set", "levels=2", "--out", out)
    assert status == 0
    with gzip.open(out) as file:
        written = READERS[extension](file)
    assert len({written.nodes[str(node)]["community"] for node in range(20)}) == 4
    assert all("community_1" in data for _, data in written.nodes(data=True))
    assert written.number_of_edges() == 40


def test_keys_that_xml_cannot_tell_apart_are_refused(tmp_path):
    result = stoc.cluster(stoc.from_networkx(nx.Graph([("a\x01", "a\x02")])), "components")
    with pytest.raises(InputError, match="differ only in control characters"):
        result.to_file(tmp_path / "out.gexf")
    assert not list(tmp_path.iterdir())
