import gzip

import pytest

from stoc.sources.files import read_tables, read_truth
from stoc_core.attributes.inference import infer_attributes
from stoc_core.errors import InputError
from stoc_core.graph.changes import id_number
from stoc_core.graph.graph import Graph
from stoc_core.graph.selection import Selection
from stoc_core.storage.arrays import NONE
from tests.stoc.sources.files.helpers import (
    EDGES,
    NODES,
    assert_properties,
    edges_of,
    graph_of,
    nodes_of,
)


@pytest.mark.parametrize(
    "resave",
    [
        pytest.param(lambda text: text, id="as is"),
        pytest.param(lambda text: text.rstrip("\n"), id="no last newline"),
        pytest.param(lambda text: text.encode("utf-8-sig"), id="byte-order mark"),
        pytest.param(lambda text: text.replace(",", "\t").encode("utf-16"), id="UTF-16 and tabs"),
        pytest.param(lambda text: text.replace("\n", "\r\n"), id="CRLF"),
        pytest.param(lambda text: text.replace("\n", "\r"), id="CR"),
        pytest.param(lambda text: gzip.compress(text.encode()), id="gzip"),
        pytest.param(lambda text: "sep=|\n" + text.replace(",", "|"), id="declared delimiter"),
        pytest.param(lambda text: text.replace(",", " ,\u00a0"), id="spaces"),
        pytest.param(lambda text: "\n" + text.replace("\n", '\n \n,,,\n"",""\n'), id="blank rows"),
        pytest.param(
            lambda text: text.replace("id,:LABEL", "ID,:Label").replace("weight", "Weight"),
            id="letter case",
        ),
        pytest.param(
            lambda text: text.replace("id,", "Node ID,").replace(
                "source,target,type", "From,To,Relationship Type"
            ),
            id="other names",
        ),
        pytest.param(
            lambda text: '"' + text.strip().replace(",", '"; "').replace("\n", '"\n"') + '"',
            id="semicolons and quotes",
        ),
    ],
)
def test_files_read_alike_however_they_were_saved(read, resave):
    tables = read(resave(NODES), resave(EDGES))
    assert nodes_of(tables) == {"ada": ("Admin", "Person"), "007": ("Person",), "7": ("Firm",)}
    assert_properties(tables, age=[36, None, 1.5], city=["Zürich", "Bonn", None])
    assert edges_of(tables) == [
        ("ada", "007", "KNOWS", 2),
        ("ada", "007", "KNOWS", 1),
        ("007", "7", "WORKS_AT", 0.5),
    ]
    assert not tables.warnings


@pytest.mark.parametrize(
    "title",
    ["My graph\n\n", 'The "best" one,,,\n,,,\n', "Name,Export\nDate,2024-01-31\n", "# a; b\r"],
)
def test_a_title_is_passed_over_and_pointed_out(read, title):
    tables = read(title + NODES, title + EDGES)
    assert graph_of(tables) == graph_of(read(NODES, EDGES))
    line = 1 + len(title.splitlines())
    assert [f"the header is on line {line}." in each for each in tables.warnings] == [True, True]


def test_the_selection_finds_its_columns_in_any_letter_case(read):
    nodes = "ID,Home Town,Community,AGE\na,Bonn,1,30\n"
    tables = read(nodes, extra_attributes={"home_town": "categorical"})
    assert_properties(tables, home_town=["Bonn"], AGE=[30])


def test_quotes_keep_what_they_hold(read):
    tables = read('id,size\n "a,\n\n""b"" " ,5" nail\nNA,"x"\n')
    assert list(nodes_of(tables)) == ['a,\n\n"b" ', "NA"]
    assert_properties(tables, size=['5" nail', "x"])


def test_a_column_with_semicolons_holds_lists(read):
    tables = read("id,tags,vector\na,go; chess;,1;0.5\nb,go,-1;2\nc,,;\n")
    assert_properties(tables, tags=[["go", "chess"], ["go"], None], vector=[[1, 0.5], [-1, 2], []])


def test_a_declared_kind_decides_what_is_a_list(read):
    text = 'id,name,tags,place,other\na,x;y,go,"point({x: 1, y: 2})",1\nb,z,,3;4,2\n'
    tables = read(text, attributes={"name": "categorical", "tags": "set", "place": "point"})
    assert_properties(
        tables, name=["x;y", "z"], tags=[["go"], []], place=[{"x": 1, "y": 2}, [3, 4]]
    )


def test_our_own_output_is_not_a_property(read):
    assert_properties(read("id,community,age\na,0,1\n"), age=[1])


@pytest.mark.parametrize("selection", [{"node_labels": ["Person"]}, {"exclude_labels": ["Firm"]}])
def test_labels_select_nodes_and_so_edges(read, selection):
    tables = read("id,:LABEL,age\n7,Firm,1\nada,Person,2\n007,Person,3\n", EDGES, **selection)
    assert nodes_of(tables) == {"ada": ("Person",), "007": ("Person",)}
    assert_properties(tables, age=[2, 3])
    assert edges_of(tables) == [("ada", "007", "KNOWS", 2), ("ada", "007", "KNOWS", 1)]
    assert not tables.warnings


def test_types_select_edges_and_an_unknown_one_is_a_warning(read):
    tables = read(NODES, EDGES, relationship_types=["WORKS_AT", "KNOW"])
    assert edges_of(tables) == [("007", "7", "WORKS_AT", 0.5)]
    [warning] = tables.warnings
    assert "no edge has the type 'KNOW'. Did you mean 'KNOWS'?" in warning


def test_unlisted_nodes_are_added(read):
    tables = read("id,:LABEL,age\na,P,1\n", "source,target\nx,a\na,y\nx,y\n")
    assert nodes_of(tables) == {"a": ("P",), "x": (), "y": ()}
    assert_properties(tables, age=[1, None, None])
    assert edges_of(tables) == [("x", "a", "", 1), ("a", "y", "", 1), ("x", "y", "", 1)]
    [warning] = tables.warnings
    assert "such as 'x' (" in warning
    assert "edges.csv, line 2). These were added without labels or properties (2 in all)" in warning


def test_edges_to_unlisted_nodes_are_skipped_when_labels_select(read):
    tables = read(NODES, "source,target\nx,ada\nada,007\nx,y\nada,y\n", node_labels=["Person"])
    assert list(nodes_of(tables)) == ["ada", "007"]
    assert edges_of(tables) == [("ada", "007", "", 1)]
    [warning] = tables.warnings
    assert "were skipped (3 in all)" in warning


def test_without_a_node_file_the_nodes_are_the_ends(read):
    tables = read(None, EDGES)
    assert nodes_of(tables) == {"ada": (), "007": (), "7": ()}
    assert len(edges_of(tables)) == 3
    assert not tables.warnings


def test_bad_weights_are_skipped_and_named_by_line(read):
    rows = "".join(
        f"a,b,{weight}\n" for weight in ["0", "-1", "NaN", "inf", "1e999", "x", "", "+.5"]
    )
    tables = read(None, f'source,target,km\n"c\nd",b,3\n\n{rows}', weight="km")
    assert tables.edges.weights.tolist() == [3, 0, 1, 0.5]
    [warning] = tables.warnings
    assert "(5 in all): '-1' on line 6, 'NaN' on line 7, 'inf' on line 8." in warning


def test_weights_can_be_turned_off(read):
    assert read(NODES, EDGES, weight="").edges.weights.tolist() == [1, 1, 1]


def test_edge_ids_are_numbered_as_in_changes(read):
    ids = ["e1", "", "", "7", "é" * 200, "5:0b8f7c1e-1111-2222-3333-444455556666:42"]
    tables = read(None, "id,source,target\n" + "".join(f"{each},a,b\n" for each in ids))
    assert tables.edges.ids.tolist() == [id_number(each) if each else NONE for each in ids]


@pytest.mark.parametrize("end", ["", "\n"])
def test_headers_alone_give_an_empty_graph(read, end):
    tables = read(f"id,:LABEL,age{end}", f"source,target,type,weight,id{end}", node_labels=["P"])
    assert (nodes_of(tables), edges_of(tables)) == ({}, [])
    assert_properties(tables, age=[])
    [warning] = tables.warnings
    assert "No node has the label 'P'" in warning


@pytest.mark.parametrize(
    ("nodes", "edges", "warning"),
    [
        ("id,age\na,1\nTotal,2\n", None, "'Total', is read as a node"),
        (",id\n0,key\n", None, "without a name"),
        (None, "source,target,weights\na,b,2\n", "not used: 'weights'. To weigh edges"),
        ("name,age\na,1\n", None, "'name' is taken as the key"),
        ("id,:LABEL\na,Person\nb,person\n", None, "'Person' and 'person' are two labels"),
        (None, "source,target\nZo\u00eb,Zoe\u0308\n", "are two nodes"),
        (None, "source,target\n1.23457E+17,a\n", "long numbers that were rounded"),
    ],
)
def test_what_may_be_a_mistake_is_pointed_out(read, nodes, edges, warning):
    [found] = read(nodes, edges).warnings
    assert warning in found


@pytest.mark.parametrize(
    ("nodes", "cause"),
    [
        ("", " is empty"),
        ("who,age\na,1\n", ", line 1: the header has no column 'id', only 'who', 'age'"),
        ("My people\n\nid,age\na,1\na,2\n", ", lines 4 and 5: the id 'a' is not unique"),
        ("id,age,age\n", ", line 1: 2 columns are named 'age'"),
        ('id,note\na,"x\ny"\n\nb,\na,\n', ", lines 2 and 6: the id 'a' is not unique"),
        ("id,age\r\na,1\r\n ,2\r\n", ", line 3: the id is empty"),
        ("id,age\na,1\n\nb,2,3\n", ", line 4: the header has 2 cells, but this row has 3"),
        ("id,age\na\n", ", line 2: the header has 2 cells, but this row has 1"),
        ('id,note\na,"x\nb,y\n', ", line 2: a cell starts with a quote"),
        ('id,note\na,"x\nb,"y"\n', ", line 2: a cell starts with a quote"),
        ("id,age\na,1\nid,age\n", ", line 3: the header is repeated"),
        ("id\na\nZürich\n".encode("cp1252"), ", line 3: the text is not valid UTF-8"),
        ("id\na\n".encode("utf-16-le"), " is binary, or UTF-16"),
        (gzip.compress(b"id\na\n", mtime=0)[:-5], " is a damaged gzip file"),
        (b"PK\x03\x04...", " is a damaged zip file"),
    ],
)
def test_a_bad_node_file_is_refused_with_its_line(read, nodes, cause):
    with pytest.raises(InputError, match=rf"nodes\.csv{cause}"):
        read(nodes)


@pytest.mark.parametrize(
    ("edges", "cause"),
    [
        ("source,to\n", "line 1: the header has no column 'target'"),
        ("source,target\na,b\na,\n", "line 3: the target is empty"),
        ("source,target,id\na,b,1\na,b,2\nb,c,1\n", "lines 2 and 4: the id '1' is not unique"),
    ],
)
def test_a_bad_edge_file_is_refused_with_its_line(read, edges, cause):
    with pytest.raises(InputError, match=rf"edges\.csv, {cause}"):
        read(None, edges)


def test_a_local_spelling_is_fine_in_a_category(read):
    tables = read('id,room\na,"1,5"\n', attributes={"room": "categorical"})
    assert_properties(tables, room=["1,5"])


@pytest.mark.parametrize(
    ("nodes", "selection", "cause"),
    [
        (NODES, {"node_labels": ["Persn"]}, "label 'Persn'. Did you mean 'Person'"),
        (NODES, {"exclude_labels": ["firm"]}, "Did you mean 'Firm'"),
        (NODES, {"attributes": {"aeg": "numeric"}}, "attribute 'aeg'. Did you mean 'age'"),
        (NODES, {"weight": "km"}, "no column 'km'"),
        (None, {"node_labels": ["Person"]}, "Give a node file"),
    ],
)
def test_an_unknown_name_in_the_selection_is_refused(read, nodes, selection, cause):
    with pytest.raises(InputError, match=cause):
        read(nodes, EDGES, **selection)


def test_a_missing_file_is_named(tmp_path):
    with pytest.raises(InputError, match=r"absent\.csv does not exist"):
        read_tables(tmp_path / "absent.csv", None, Selection())
    with pytest.raises(InputError, match="Cannot read"):
        read_tables(None, tmp_path, Selection())


def test_truth_leaves_out_nodes_without_a_group(tmp_path):
    path = tmp_path / "truth.csv"
    path.write_text("note,id,label\nx,007,1\ny,7,\nz,a,01\nz,b,NA\n")
    keys, groups, [warning] = read_truth(path)
    assert (keys.to_pylist(), groups.to_pylist()) == (["007", "a"], ["1", "01"])
    assert "'NA' on line 5" in warning
    path.write_text("id\na\n")
    with pytest.raises(InputError, match="no column of groups"):
        read_truth(path)


@pytest.mark.slow
def test_every_real_graph_loads_whole(shared_data):
    node_files = sorted(shared_data.glob("*/nodes.csv"))
    assert node_files
    for nodes in node_files:
        edges, truth = nodes.with_name("edges.csv"), nodes.with_name("truth.csv")
        tables = read_tables(nodes, edges, Selection())
        assert len(tables.nodes.keys) == nodes.read_bytes().count(b"\n") - 1, nodes
        assert len(tables.edges.sources) == edges.read_bytes().count(b"\n") - 1, edges
        if truth.exists():
            assert set(read_truth(truth)[0].to_pylist()) <= set(nodes_of(tables)), truth


def test_members_must_be_among_the_selected_nodes(read):
    with pytest.raises(InputError, match=r"label 'Persn'\. Did you mean 'Person'"):
        read(members=["Persn"])
    with pytest.raises(InputError, match="names 'Firm', but no selected node has that label"):
        read(members=["Firm"], node_labels=["Person"])
    assert not read(members=["Admin"], node_labels=["Person"]).warnings


def test_only_members_have_a_say_in_the_attributes(read):
    nodes = "id,:LABEL,age,staff\na,P,30,\nb,P,40,\nc,Firm,150,9\n"
    inference = infer_attributes(Graph(read(nodes), Selection(members=["P"])), None)
    assert inference.attributes["age"].range == (30, 40)
    assert inference.ignored == {"staff": "no member has it"}
