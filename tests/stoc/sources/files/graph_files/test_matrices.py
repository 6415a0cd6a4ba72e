import pytest

from stoc.sources.files import read_tables
from stoc.sources.files.graph_files import open_graph
from stoc_core.graph.selection import Selection
from tests.stoc.sources.files.graph_files.helpers import (
    keys_of,
    nodes_of,
    pairs_of,
)

PATH = [("a", "b", 2.5), ("b", "c", 1)]
NUMBERED = [("1", "2", 2.5), ("2", "3", 1)]


def market(kind, body):
    return f"%%MatrixMarket matrix {kind}\n% a comment, with a comma\n{body}"


@pytest.mark.parametrize(
    "content",
    [
        market("coordinate real symmetric", "3 3 2\n2 1 2.5\n3 2 1"),
        market("coordinate real general", "3 3 5\n1 2 2.5\n2 1 2.5\n3 2 1\n2 3 1\n1 3 0\n"),
        market("coordinate integer general", "3 3 2\n1 2 2.5\n2 3 1\n").replace("\n", "\r\n"),
        market("array real symmetric", "3 3\n0\n2.5\n0\n0\n1\n0\n")[1:],
    ],
)
def test_matrix_market(read, content):
    assert sorted(pairs_of(read(content))) == NUMBERED


def test_matrix_market_keeps_isolated_nodes_and_directions(read):
    tables = read(market("coordinate pattern general", "4 4 3\n1 2\n2 1\n3 1\n"))
    assert keys_of(tables) == ["1", "2", "3", "4"]
    assert pairs_of(tables) == [("1", "2", 1), ("2", "1", 1), ("3", "1", 1)]


def test_a_matrix_that_is_not_square_has_two_modes(read):
    tables = read(market("coordinate pattern general", "1 2 1\n1 1\n"))
    assert nodes_of(tables) == {"Row:1": ("Row",), "Column:1": ("Column",), "Column:2": ("Column",)}
    assert pairs_of(tables) == [("Row:1", "Column:1", 1)]


@pytest.mark.parametrize(
    "content",
    [
        ",a,b,c\na,0,2.5,0\nb,2.5,0,1\nc,0,1,0\n",
        '"","a","b","c"\r\n"a",NA,2.5,NA\r\n"b",2.5,NA,1\r\n"c",NA,1,NA\r\n',
        '"a" "b" "c"\n"a" 0 2.5 0\n"b" 2.5 0 1\n"c" 0 1 0\n',
        "Survey of May\n\nname;a;b;c;\na;-;2,5;0,0;\nb;2,5;-;1;\nc;0,0;1;-;\n;;;;\n",
        "\tc\ta\tb\na\t0\t9\t2.5\nb\t1\t2.5\t9\nc\t9\t0\t1\n",
        ",a,b,c\na,,2.5,\nb,,,x\nc,,,\n",
        ",a,b,c\na,0,2.5,0\nb,2.5,0,1,\nc,0,1,0,,\n",
        ",a,b,c,Total\na,0,2.5,0,2.5\nb,2.5,0,1,3.5\nc,0,1,0,1\nTotal,2.5,3.5,1,7\n",
        "\ufeff,a,b,c\na,0,2.5,0\nb,2.5,0,1\nc,0,1,0\n".encode("utf-16-le"),
    ],
    ids=[
        "pandas",
        "R",
        "no corner",
        "spreadsheet",
        "reordered",
        "triangle",
        "ragged",
        "totals",
        "wide",
    ],
)
def test_a_matrix_with_names(read, save, content):
    tables = read(content)
    assert (keys_of(tables), pairs_of(tables)) == (["a", "b", "c"], PATH)
    assert open_graph(save("given-as-edges", content))


@pytest.mark.parametrize(
    "content",
    [
        "0 2.5e+00 0\n2.5 0 1\n0 1 0\n",
        ",1,2,3\n1,0,2.5,0\n2,2.5,0,1\n3,0,1,0\n",
        "id,1,2,3\n1,0,2.5,0\n2,2.5,0,1\n3,0,1,0\n",
        ",V1,V2,V3\n1,0,2.5,0\n2,2.5,0,1\n3,0,1,0\n",
        "1,2,3\n0,2.5,0\n2.5,0,1\n0,1,0\n",
    ],
)
def test_a_matrix_of_numbered_nodes(read, content):
    assert pairs_of(read(content)) == NUMBERED


def test_a_matrix_that_is_not_symmetric_has_an_edge_for_each_cell(read):
    assert pairs_of(read(",a,b\na,0,1\nb,3,0\n")) == [("a", "b", 1), ("b", "a", 3)]


@pytest.mark.parametrize("side", [True, False])
def test_nodes_may_have_the_names_of_an_edges_ends(save, side):
    rows = ["s,t,u,v,w", "0,1,0,0,0", "1,0,0,0,0", *["0,0,0,0,0"] * 3]
    if side:
        rows = [f"{name},{row}" for name, row in zip(["", *"stuvw"], rows, strict=True)]
    tables = read_tables(None, save("matrix", "\n".join(rows)), Selection())
    assert (keys_of(tables), pairs_of(tables)) == ([*"stuvw"], [("s", "t", 1)])


def test_rows_may_end_at_the_diagonal(read):
    assert pairs_of(read(",a,b,c\na,0\nb,2,0\nc,0,1,0\n")) == [("b", "a", 2), ("c", "b", 1)]


def test_people_by_events(read):
    tables = read(",ball,fair,race\nada,1,0,1\nbo,0,1,0\n")
    assert pairs_of(tables) == [("ada", "ball", 1), ("ada", "race", 1), ("bo", "fair", 1)]
    assert nodes_of(tables)["ball"] == ("Column",)


@pytest.mark.parametrize(
    "content",
    [
        "1,2,3\n2,3,1\n3,1,2\n",
        "0 1 2\n1 2 1\n2 0 1\n",
        "source,target,weight\ntarget,1,1\nweight,1,1\n",
        "id,age,height\nada,1,2\nbo,3,4\n",
        ",age,height\nada,1,2\nbo,3,4\n",
        "id,a,b,c,d\n" + "0,0,0,0,0\n" * 5,
        "p,q,r,s,t\n" + "1,2,3,4,5\n" * 5,
    ],
)
def test_other_tables_of_numbers_are_no_matrices(save, content):
    assert open_graph(save("table", content)) is None


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ("name,a,b,c\na,0,1,0\nb,1,0,1\nk,0,1,0\n", "has a row 'k', but no such column"),
        (",a,b,c\na,0,1,0\nb,1,0,much\nc,0,1,0\n", "line 3: 'much' is no number"),
        (",a,b,c\na,0,1,0\nb,1,0\nc,0,1,0\n", "line 3"),
        ("id,age,height\nada,1,2\nbo,3,4\n", "this is not GraphML"),
        (market("coordinate real general", "3 3 2\n1 2 1\n"), "is not valid"),
        (market("coordinate real general", "3 3 1\n1 4 1\n"), "Line 4"),
        (market("coordinate real general", "3 3 1\n1 2 1,5\n"), "line 4 has a comma"),
        (market("coordinate complex general", "2 2 1\n1 2 1 1\n"), "complex numbers"),
        (market("coordinate real general", "3 3 99999999999\n1 2 1\n"), "too short for them"),
        (market("array real general", "900000 900000\n1\n"), "too short for them"),
        (market("coordinate real general", "9999999999 9999999999 0\n"), "the limit"),
    ],
)
def test_faults_are_named(refusal, content, words):
    assert words in refusal(content)


@pytest.mark.parametrize("names", ["abcd", "1234"])
def test_a_small_matrix_without_a_header_is_no_list_of_edges(save, names):
    rows = ["0,2,0,0", "2,0,1,0", "0,1,0,3", "0,0,3,0"]
    if names.isalpha():
        rows = [f"{name},{row}" for name, row in zip(names, rows, strict=True)]
    tables = read_tables(None, save("edges.csv", "\n".join(rows)), Selection())
    assert pairs_of(tables) == [*zip(names, names[1:], [2, 1, 3], strict=False)]


def test_numbered_rows_of_edges_are_no_matrix(refusal):
    assert "with --edges" in refusal(",payer,payee\n0,7,8\n1,8,9\n2,9,7\n3,9,5\n")
