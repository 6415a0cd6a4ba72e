import networkx as nx
import pytest

from tests.stoc.sources.files.graph_files.helpers import (
    assert_properties,
    edges_of,
    keys_of,
    nodes_of,
    pairs_of,
)

VERTICES = """### by hand
*Network n
*Description "a test"
% a comment
*Vertices 3
 1 "Ada Lee" 0.1 0.2 0.5 ic Red
2 bo
3 "007"

"""


def test_every_kind_of_section_counts(read):
    sections = (
        "*Arcs\n2 1 2.5 c Blue\n\n2 1\n*Edges\n1 3 4 [1-5]\n*Arcslist\n3 1 2\n*edgeslist\n2 3"
    )
    tables = read((VERTICES + sections).replace("\n", "\r\n"))
    assert pairs_of(tables) == [
        ("bo", "Ada Lee", 2.5),
        ("bo", "Ada Lee", 1),
        ("Ada Lee", "007", 4),
        ("007", "Ada Lee", 1),
        ("007", "bo", 1),
        ("bo", "007", 1),
    ]
    assert_properties(tables)


def test_relations_are_types_and_partitions_are_properties(read):
    sections = '*Arcs :1 "likes"\n1 2\n*Arcs :2 "pays"\n*Arcs\n2: 2 3 5\n3 1\n'
    sections += "*Partition party.clu\n*Vertices 3\n1\n1\n2\n*Vector age\n*Vertices 3\n1.5\n2\n3\n"
    tables = read(VERTICES + sections, key="id")
    assert edges_of(tables) == [("1", "2", "likes", 1), ("2", "3", "pays", 5), ("3", "1", "", 1)]
    assert_properties(tables, label=["Ada Lee", "bo", "007"], party=[1, 1, 2], age=[1.5, 2, 3])


@pytest.mark.parametrize("vertices", ["", '1 "a"\n2 "a"\n3 "b"\n', '2 "a"\n'])
def test_vertices_without_labels_of_their_own_go_by_number(read, vertices):
    tables = read(f"*Vertices 3\n{vertices}*Edges\n1 2\n")
    assert (keys_of(tables), pairs_of(tables)) == (["1", "2", "3"], [("1", "2", 1)])


def test_a_symmetric_matrix_gives_each_pair_once(read):
    assert pairs_of(read("*Vertices 2\n*Matrix\n0 1.5\n1.5 0")) == [("1", "2", 1.5)]
    assert pairs_of(read("*Vertices 2\n*Matrix\n0 1\n2 0")) == [("1", "2", 1), ("2", "1", 2)]


@pytest.mark.parametrize("edges", ["*Edges\n1 2\n1 3 2", "*Matrix\n1 2"])
def test_two_modes(read, edges):
    tables = read(f"*Vertices 3 1\n{edges}")
    assert nodes_of(tables) == {"1": ("Mode1",), "2": ("Mode2",), "3": ("Mode2",)}
    assert pairs_of(tables) == [("1", "2", 1), ("1", "3", 2)]


def test_what_networkx_writes(read):
    graph = nx.Graph([("a b", "c", {"weight": 2.0, "type": "KNOWS"})])
    graph.add_node("c", town="Le Mans")
    tables = read("\n".join(nx.generate_pajek(graph)))
    assert edges_of(tables) == [("a b", "c", "KNOWS", 2)]
    assert_properties(tables, town=[None, "Le Mans"])


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ("*Vertices 2\n*Edges\n1 2\n\n1 2 1,5\n1 2", "line 5: the Pajek file is not valid"),
        ("*Vertices 2\n*Edges\n1 2\nend", "line 4: the Pajek file is not valid"),
        ("*Vertices 2\n*Edgeslist\n1 2\nend\n2 1", "the Pajek file is not valid"),
        ("*Vertices 2\n*Edges\n1 3", "Invalid vertex ID (3)"),
        ("*Vertices 2\n1 a\n1 b", "Vertex ID 1 appears twice"),
        ("*Vertices 2\n*Matrix\n0 1\n1", "line 4: the Pajek file is not valid (the row does not"),
        ("*Vertices 2\n*Edges\n1 2\n*Network b\n*Vertices 1", "it holds 2 networks"),
        ("*Vertices 9000000000\n*Edges\n1 2", "the limit for this format is 20,000,000"),
    ],
)
def test_faults_are_named(refusal, content, words):
    assert words in refusal(content)
