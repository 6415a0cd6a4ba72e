"""Edge lists and known groups as the public collections publish them."""

import gzip

import networkx as nx
import pytest

import stoc
from stoc.sources.files import read_truth
from stoc_core.errors import InputError
from tests.stoc.sources.files.helpers import NAMES, edges_of, nodes_of, pairs_of, table, ties

NUMBERED = ties(range(6))


@pytest.mark.parametrize("pairs", [NUMBERED, ties(NAMES), ties([f"#{name}" for name in NAMES])])
@pytest.mark.parametrize("delimiter", [" ", "\t", ",", "  ", " \t"])
@pytest.mark.parametrize(
    "resave",
    [
        pytest.param(lambda text: text, id="as is"),
        pytest.param(lambda text: f"# Ties, each once\n# Nodes: 6\n{text}# end", id="comments"),
        pytest.param(lambda text: "% sym unweighted\n% 7 6 6\n" * 15 + text, id="percent"),
        pytest.param(lambda text: " " + text.replace("\n", " \r\n "), id="padded, CRLF"),
        pytest.param(lambda text: gzip.compress(text.encode()), id="gzip"),
    ],
)
def test_the_first_row_of_a_list_is_an_edge(read, pairs, delimiter, resave):
    tables = read(None, resave(table("", pairs, delimiter)))
    assert edges_of(tables) == [(*pair, "", 1) for pair in pairs]
    [warning] = tables.warnings
    assert "there is no header" in warning


@pytest.mark.parametrize(
    "titles", ["# FromNodeId\tToNodeId", "# FromNodeId ToNodeId", "#source,target"]
)
@pytest.mark.parametrize("delimiter", " \t")
def test_titles_may_stand_in_a_comment(read, titles, delimiter):
    text = f"# Ties\n{titles}\n{table('', NUMBERED, delimiter)}# The end\n"
    assert pairs_of(read(None, text)) == NUMBERED


@pytest.mark.parametrize(
    ("rest", "weight", "remark"),
    [
        (["2.5"], 2.5, "3 is the weight"),
        (["2,5"], 2.5, "3 is the weight"),
        (["2", "1700000000"], 2, "3 is the weight"),
        (["1700000000"], 1, "Column 3 looks like a time"),
        (["friend"], 1, "not used: 'column 3'"),
    ],
)
def test_a_third_number_is_the_weight(read, rest, weight, remark):
    edges = table("", [(*pair, *rest) for pair in NUMBERED], " ")
    tables = read(None, edges)
    assert edges_of(tables) == [(*pair, "", weight) for pair in NUMBERED]
    assert remark in " ".join(tables.warnings)
    assert read(None, edges, {"weight": ""}).edges.weights.tolist() == [1] * 7


@pytest.mark.parametrize("weights", [{}, {(0, 1): 2.5}])
def test_the_edge_lists_of_networkx_are_read(read, weights):
    graph = nx.path_graph(3)
    nx.set_edge_attributes(graph, weights, "weight")
    graph.edges[1, 2]["colour"] = "red, or not"
    tables = read(None, "\n".join(nx.generate_edgelist(graph)))
    assert edges_of(tables) == [("0", "1", "", weights.get((0, 1), 1)), ("1", "2", "", 1)]


def test_a_decimal_comma_is_no_delimiter(read):
    assert edges_of(read(None, "1;2;0,5\n2;3;1,5\n")) == [("1", "2", "", 0.5), ("2", "3", "", 1.5)]


@pytest.mark.parametrize("header", ["", "Person.id,Person.id"])
def test_a_title_above_unknown_columns_is_passed_over(read, header):
    edges = "Our friends,\n\n" + table(header, NUMBERED)
    assert pairs_of(read(None, edges, {"source": 1, "target": 2})) == NUMBERED


def test_the_sides_of_a_bipartite_list_are_numbered_apart(read):
    tables = read(None, "% bip posweighted\n% 2 2 1\n1 1 3 900\n2 1 4 901\n")
    assert edges_of(tables) == [("left:1", "right:1", "", 3), ("left:2", "right:1", "", 4)]


@pytest.mark.parametrize("sizes", ["6 7", "% sizes\n6 6 7"])
def test_a_first_row_of_counts_is_no_edge(read, sizes):
    tables = read(None, table(sizes, NUMBERED, " "))
    assert pairs_of(tables) == NUMBERED
    assert "counts the nodes and edges" in tables.warnings[0]


def test_a_word_between_two_nodes_is_the_type(read):
    tables = read(None, table("", [(a, "knows", b) for a, b in ties(NAMES)], "\t"))
    assert edges_of(tables) == [(*pair, "knows", 1) for pair in ties(NAMES)]


@pytest.mark.parametrize("first", [lambda n: 5000 + 20 * n, lambda n: n], ids=["time", "row"])
def test_ends_in_later_columns_are_asked_for(read, first):
    edges = table("", [(first(n), *pair) for n, pair in enumerate(NUMBERED)], " ")
    with pytest.raises(InputError, match="as in --source 2 --target 3"):
        read(None, edges)
    assert pairs_of(read(None, edges, {"source": 2, "target": 3})) == NUMBERED


@pytest.mark.parametrize(
    ("header", "rows"),
    [
        ("protein1 protein2", ties(NAMES)),
        ("a b", NUMBERED),
        ("user1 user2", ties([f"user{n}" for n in range(10, 16)])),
        ("0 1", ties(NAMES)),
        ("Ada Bo score", [(*pair, 1) for pair in ties(NAMES)]),
    ],
)
def test_a_header_that_is_not_known_is_no_edge(read, header, rows):
    with pytest.raises(InputError, match="the header has no column 'source'"):
        read(None, table(header, rows, " "))


def test_a_fault_in_a_list_names_its_line(read):
    with pytest.raises(InputError, match="line 5: the first row has 2 cells, but this row has 3"):
        read(None, "# Ties\n1 2\n\n2 3\n3 4 5\n")
    [_, warning] = read(None, "# Ties\n1 2 1\n2 3 -1\n").warnings
    assert "'-1' on line 3" in warning
    [_, warning] = read(None, "# Ties\n" + "1 2 1\n\n" * 2000 + "2 3 -1\n").warnings
    assert "'-1' on line 4002" in warning


def test_nodes_without_a_header_need_their_key_named(read):
    with pytest.raises(InputError, match=r"there is no header.* with --key"):
        read("1 x\n2 y\n")
    assert list(nodes_of(read("1 x\n2 y\n", None, {"key": 1}))) == ["1", "2"]


def groups_in(path):
    truth, groups = read_truth(path), {}
    for key, group in zip(truth.keys.to_pylist(), truth.groups.to_pylist(), strict=True):
        groups.setdefault(group, []).append(key)
    return sorted("".join(sorted(keys)) for keys in groups.values())


@pytest.mark.parametrize(
    ("text", "groups"),
    [
        ("1 0\n2 0\n3 1\n4 1\n", ["12", "34"]),
        ("# node, then department\n1\t1\n2\t1\n3\t2\n", ["12", "3"]),
        ("a,x\nb,x\nc,y\nd,NA\n", ["ab", "c"]),
        ("1 7 0.9\n2 7 0.8\n3 8 0.5\n4 8 0.9\n", ["12", "34"]),
        ("1\t2\t3\n4\t5\t6\n", ["123", "456"]),
        ("1 2 3\n4 5\n6\n", ["123", "45", "6"]),
        ("1 2\n3 4\n", ["12", "34"]),
        ("a b c\nd e f\n", ["abc", "def"]),
        ("circle0\t1\t2\ncircle1\t3\t4\t5\n", ["12", "345"]),
        ("1 2 3\n3 4 5 6\n", ["12", "456"]),
        ("1,7\n2,7\n2,8\n3,8\n", ["1", "3"]),
    ],
)
def test_known_groups_need_no_header(save, text, groups):
    assert groups_in(save("groups.txt", text)) == groups


def test_known_groups_under_other_titles_are_refused(save):
    with pytest.raises(InputError, match="no column 'id', only 'who', 'team'"):
        read_truth(save("groups.csv", "who,team\na,x\nb,x\nc,y\n"))


@pytest.mark.parametrize("delimiter", [" ", "\t", ","])
def test_rows_as_r_numbers_them(read, delimiter):
    rows = [(f'"{row}"', f'"{one}"', f'"{other}"') for row, (one, other) in enumerate(ties(NAMES))]
    assert pairs_of(read(None, table(f'"from"{delimiter}"to"', rows, delimiter))) == ties(NAMES)


@pytest.mark.parametrize("keys", [range(101, 107), NAMES])
def test_the_column_numbers_of_pandas_are_no_edge(read, keys):
    assert pairs_of(read(None, table("0,1", ties(keys)))) == ties(keys)


def test_a_lone_pair_0_and_1_is_an_edge_among_nodes_from_0(read):
    pairs = [("0", "1"), *ties(range(2, 8))]
    assert pairs_of(read(None, table("", pairs))) == pairs


@pytest.mark.parametrize(
    ("name", "text"), [("a.tgf", "1 Ada\n2 Bo\n#\n1 2\n"), ("a.lgl", "# Ada\nBo 2\nCy 2\n")]
)
def test_formats_that_only_look_like_lists_are_refused(save, name, text):
    with pytest.raises(InputError, match="Save it as GraphML"):
        stoc.read_files(edges=save(name, text))


def test_a_node_with_several_groups_on_its_line_is_not_scored(save):
    truth = read_truth(save("truth", "1\t1\n2\t1\n3\t1 2\n4\t2\n5\t2\n6\t2\n"))
    assert truth.keys.to_pylist() == [*"12456"]
