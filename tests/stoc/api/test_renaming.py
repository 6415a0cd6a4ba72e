"""Names that a program gives to communities."""

import csv
from xml.etree import ElementTree

import networkx as nx
import pyarrow.parquet as pq
import pytest

import stoc

ODD = "=1+1 <script>alert('\"')</script> & 木"


def test_a_name_follows_the_id_and_ends_with_it():
    cliques = nx.disjoint_union(nx.complete_graph(6), nx.path_graph(4))
    live = stoc.Live(stoc.from_networkx(cliques), "components")
    large, small, version = live.community(0), live.community(6), live.version
    assert [live.rename(large, "Large"), live.rename(small, "Small")] == ["Large", "Small"]
    assert live.version == version

    live.apply({"op": "delete-edge", "source": 6, "target": 7})
    live.retune()
    assert [live.explain(node)["name"] for node in (0, 6, 7)] == ["Large", "around 6", "Small"]
    live.apply({"op": "edge", "source": 0, "target": 9})
    assert live.explain(7)["name"] == "Large"
    with pytest.raises(stoc.NotFoundError, match="no community"):
        live.rename(small, "Again")
    live.apply({"op": "delete-edge", "source": 0, "target": 9})
    assert live.explain(7)["name"].startswith("around")
    assert live.rename(large, " ") == live.describe(large)["name"] != "Large"


@pytest.mark.filterwarnings("ignore:.*GraphRAG")
def test_every_export_shows_it_as_text(tmp_path):
    graph = stoc.from_networkx(nx.connected_caveman_graph(6, 5))
    result = stoc.cluster(graph, levels=1, resolution=0.1, write_name=True)
    result.rename(result.community(0), ODD)
    result.rename(result.community(0, level=1), "Fine", level=1)
    assert result.communities_to_pandas()["name"][result.community(0)] == ODD
    assert list(result.to_pandas().loc[0, ["community_name", "community_1_name"]]) == [ODD, "Fine"]

    result.to_csv(path := tmp_path / "labels.csv")
    with path.open(encoding="utf-8-sig") as file:
        assert next(csv.DictReader(file))["community_name"] == f"'{ODD}"
    result.to_file(path := tmp_path / "graph.graphml")
    assert ODD in [each.text for each in ElementTree.parse(path).iter()]
    result.to_html(path := tmp_path / "report.html")
    assert "=1+1 &lt;script&gt;" in path.read_text()
    result.to_file(path := tmp_path / "communities.parquet", format="graphrag")
    rows = pq.read_table(path).to_pylist()
    assert [row["title"] for row in rows if "0" in row["entity_ids"]] == [ODD, "Fine"]


@pytest.mark.parametrize(("community", "name"), [("0", "x"), (None, "x"), (0, 7), (0, "\ud800")])
def test_bad_arguments(community, name):
    with pytest.raises(stoc.InputError):
        stoc.cluster(stoc.from_networkx(nx.path_graph(2))).rename(community, name)
