import igraph
import networkx as nx
import pytest

from tests.stoc.sources.files.graph_files.helpers import (
    assert_properties,
    keys_of,
    pairs_of,
    warned,
)

CLASSIC = """Creator "A program, on a Friday"
# a comment with one " in it
graph
[
  node [ id 5 label "Ada &amp; Co" note "two
lines with edge [ in them" graphics [ x 1.0 y 2.0 fill "#ff0000" ] ]
  node [ id 2 label "{label}" _rank 1 ]
  edge [ source 2 target 5 weight 1e-05 ]
  edge [ source 5 target 2 weight 2E+3 ]
  edge [ source 2 target 5 ]
]
"""


def test_labels_are_the_keys_and_edges_may_repeat(read):
    tables = read(CLASSIC.format(label="Bo"))
    ada = "Ada & Co"
    assert pairs_of(tables) == [("Bo", ada, 1e-05), (ada, "Bo", 2000), ("Bo", ada, 1)]
    assert_properties(tables, note=["two lines with edge [ in them", None], rank=[None, 1])


def test_nodes_of_the_same_label_stay_apart(read):
    tables = read(CLASSIC.format(label="Ada &amp; Co"))
    assert keys_of(tables) == ["5", "2"]
    assert warned(tables, "not by 'label', since several nodes have 'Ada & Co'")


def test_text_that_is_not_utf8_is_read_with_a_warning(read):
    tables = read(CLASSIC.format(label="Zoë").replace("\n", "\r\n").encode("latin-1"))
    assert keys_of(tables)[1] == "Zoë"
    assert warned(tables, "read as Western European")


def test_what_networkx_writes(read):
    graph = nx.MultiGraph([("é", "b", {"weight": 0.5}), ("é", "b")])
    nx.set_node_attributes(graph, {"é": ["go", "tea"], "b": ["go"]}, "tags")
    tables = read("\n".join(nx.generate_gml(graph)))
    assert pairs_of(tables) == [("é", "b", 0.5), ("é", "b", 1)]
    assert_properties(tables, tags=[["go", "tea"], ["go"]])


@pytest.mark.filterwarnings("ignore:Infinite value")
def test_what_igraph_writes(read, tmp_path):
    attributes = {"name": ["a", "b", "c"], "mass": [1e22, float("inf"), float("nan")]}
    graph = igraph.Graph(3, [(0, 1)], directed=True, vertex_attrs=attributes)
    graph.write_gml(str(tmp_path / "saved"))
    tables = read((tmp_path / "saved").read_bytes())
    assert pairs_of(tables) == [("a", "b", 1)]
    assert_properties(tables, mass=[1e22, float("inf"), None])


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ("graph [\nnode [ id 1 ]\nnode [ id 2 age ] ]", "on line 3"),
        ("graph [ node [ id 1 ] edge [ source 1 target 2 ] ]", "undefined target 2"),
        ("graph [ node [ id 1 ] node [ id 1 ] ]", "node id 1 is duplicated"),
        ("graph [ node 1 ]", "the GML is not valid"),
        ("graph [" + " a [" * 5000, "the GML is not valid"),
    ],
    ids=range(5),
)
def test_faults_are_named(refusal, content, words):
    assert words in refusal(content)
