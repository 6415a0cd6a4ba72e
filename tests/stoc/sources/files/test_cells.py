"""Cells that a plain reading would get wrong."""

import pytest

from stoc_core.graph.literals import Form
from tests.stoc.sources.files.helpers import (
    NAMES,
    assert_properties,
    edges_of,
    nodes_of,
    table,
    ties,
)
from tests.stoc.sources.files.test_spellings import table_of


@pytest.mark.parametrize("declared", [{}, {"attributes": {"value": "set"}}])
def test_bars_join_lists(read, declared):
    tables = read(table_of(["go|tea", "go", "", "tea | Sci Fi"]), **declared)
    assert_properties(tables, value=[["go", "tea"], ["go"], None, ["tea", "Sci Fi"]])


@pytest.mark.parametrize(
    ("cells", "kind"),
    [
        (["Home | Ada", "News | Bo", "Shop"], "auto"),
        (["a|b", *"xy" * 40], "auto"),
        (["go|tea", "go|tea"], "categorical"),
    ],
)
def test_a_bar_in_a_name_joins_nothing(read, cells, kind):
    assert_properties(read(table_of(cells), attributes={"value": kind}), value=cells)


def test_semicolons_win_over_bars(read):
    assert_properties(read(table_of(["a|1;b|2", "a|1"])), value=[["a|1", "b|2"], ["a|1"]])


@pytest.mark.parametrize("rest", ["", ";go"])
def test_one_category_in_several_spellings_is_pointed_out(read, rest):
    cities = ["Paris", "Paris", '"paris "', "PARIS", "Bonn", "Bonn"]
    cells = [city.strip('"') + rest if rest else city for city in cities]
    [warning] = read(table_of(cells)).warnings
    assert "like 'Paris' on line 2: 'PARIS', 'Paris', 'paris'." in warning


@pytest.mark.parametrize("kind", ["auto", "categorical"])
def test_among_words_nan_is_a_word(read, kind):
    tables = read(table_of(["Nan", "Infinity", "Lee", "Kim", "NaN"]), attributes={"value": kind})
    assert tables.nodes.properties["value"].forms.tolist() == [Form.TEXT] * 4 + [Form.UNUSABLE]
    [warning] = read(table_of(["1", "2", "3", "Nan", "Infinity"])).warnings
    assert "cannot be used (2 in all)" in warning


def test_the_warning_for_na_says_how_to_keep_it(read):
    cells = ["Lee", "NA"]
    [warning] = read(table_of(cells)).warnings
    assert "title the column 'value:string'" in warning
    assert_properties(read(table_of(cells).replace("value", "value:string")), value=cells)


@pytest.mark.parametrize("last", ["Total,,30,", "Grand Total,,30,1.5", ",TOTAL:,30,"])
def test_a_row_of_sums_is_no_node(read, last):
    tables = read(f"id,town,spend,visits\na,x,10,1\nb,y,20,2\n{last}\n", "source,target\na,b\n")
    assert_properties(tables, town=["x", "y"], spend=[10, 20], visits=[1, 2])
    [warning] = tables.warnings
    assert "holds the sums of the others and is left out" in warning


@pytest.mark.parametrize(
    ("last", "end"), [("Total,,30", "Total"), ("Total,,31", "b"), ("Total,Paris,30", "b")]
)
def test_a_node_may_be_called_total(read, last, end):
    tables = read(f"id,town,spend\na,x,10\nb,y,20\n{last}\n", f"source,target\na,{end}\n")
    assert list(nodes_of(tables)) == ["a", "b", "Total"]
    [warning] = tables.warnings
    assert "'Total', is read as a node" in warning


def test_a_sum_may_be_the_only_number_with_thousands(read):
    assert_properties(read('id,spend\na,900\nb,600\nTotal,"1,500"\n'), spend=[900, 600])


def test_a_row_of_sums_is_no_edge(read):
    tables = read(None, "source,target,weight\na,b,1\nb,c,2\nTotal,,3\n")
    assert (list(nodes_of(tables)), len(edges_of(tables))) == (["a", "b", "c"], 2)


def test_notes_are_no_types(read):
    edges = table("source,target,relationship", [(a, b, f"{a} met {b}") for a, b in ties(NAMES)])
    tables = read(None, edges)
    assert tables.edges.type_names == [""]
    assert "--edge-type relationship" in tables.warnings[0]
    assert len(read(None, edges, {"edge_type": "relationship"}).edges.type_names) == 7
    assert len(read(None, edges.replace(" met ", "_")).edges.type_names) == 7


@pytest.mark.parametrize("pattern", ["{} | Acme", "github|{}", "{} | Shop | Acme"])
def test_names_with_a_bar_and_a_common_part_stay_whole(read, pattern):
    cells = [*map(pattern.format, NAMES)]
    assert_properties(read(table_of(cells)), value=cells)


@pytest.mark.parametrize("flags", [[0, 0, 0, 0], [0, 1, 0, 1]])
def test_a_node_called_total_is_no_sum_of_zeros(read, flags):
    rows = zip(["Shell", "Elf", "Eni", "Total"], [5, 6, 7, 9], flags, strict=True)
    assert "Total" in nodes_of(read(table("id,sales,is_french", rows)))


@pytest.mark.parametrize("other", ["-", "Total"])
def test_a_row_of_sums_may_fill_its_other_cells(read, other):
    nodes = f"id,city,spend\nAda,Oslo,1\nBo,Bonn,2\nTotal,{other},3\n"
    tables = read(nodes, f"source,target,weight\nAda,Bo,2\nTotal,{other},2\n")
    assert [*nodes_of(tables)] == ["Ada", "Bo"]
    assert edges_of(tables) == [("Ada", "Bo", "", 2)]


def test_a_few_types_of_two_words_are_no_notes(read):
    types = ["works at", "born in", "lives in", "married to", "part of", "friend of", "knows"]
    rows = [(*pair, kind) for pair, kind in zip(ties(NAMES), types, strict=True)]
    assert [edge[2] for edge in edges_of(read(None, table("source,target,type", rows)))] == types


def test_cytoscapes_own_columns_are_ignored_without_suid_too(read):
    tables = read("name,selected,shared name,age\nAda,false,Ada,3\nBo,true,Bo,4\n")
    assert_properties(tables, age=[3, 4])
