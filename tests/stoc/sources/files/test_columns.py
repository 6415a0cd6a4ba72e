"""Columns that the user names, and Cytoscape's tables."""

import json

import pytest

import stoc
from stoc.config import FileSettings, load_config
from stoc.operation.memory import Memory
from stoc.sources.files import read_graph_files
from stoc.sources.files.source import FileSource
from stoc_core.errors import InputError
from stoc_core.graph.selection import Selection
from stoc_core.runtime.progress import silent
from tests.stoc.service.command import call
from tests.stoc.sources.files.helpers import (
    NAMES,
    assert_properties,
    edges_of,
    nodes_of,
    pairs_of,
    table,
    ties,
)

PEOPLE = table("town,n.login", zip("xxxyyy", NAMES, strict=True))
PAYMENTS = table("sum,payee,payer,way", [(2, b, a, "CARD") for a, b in ties(NAMES)])
BY_TITLE = {
    "key": "n.login",
    "source": "payer",
    "target": "Payee",
    "weight": "sum",
    "edge_type": "way",
}
BY_POSITION = {"key": 2, "source": 3, "target": 2, "weight": 1, "edge_type": 4}


def flags_of(columns):
    return [f"--{name.replace('_', '-')}={column}" for name, column in columns.items()]


@pytest.fixture
def files(save):
    return {"nodes": save("people.csv", PEOPLE), "edges": save("payments.csv", PAYMENTS)}


@pytest.mark.parametrize("columns", [BY_TITLE, BY_POSITION])
@pytest.mark.parametrize("delimiter", ",|\t ")
def test_any_column_can_be_named(read, columns, delimiter):
    tables = read(PEOPLE.replace(",", delimiter), PAYMENTS.replace(",", delimiter), columns)
    assert edges_of(tables) == [(*tie, "CARD", 2) for tie in ties(NAMES)]
    assert_properties(tables, town=[*"xxxyyy"])
    assert ["taken for the header" in each for each in tables.warnings] == [True] * (
        columns is BY_POSITION
    )


def test_named_titles_find_the_header_below_a_title(read):
    assert pairs_of(read(f"People\n\n{PEOPLE}", f"May, June\n{PAYMENTS}", BY_TITLE)) == ties(NAMES)


def test_a_title_that_stands_twice_is_named_by_position(read):
    edges = "Person.id|Person.id|since\n1|2|2019\n"
    with pytest.raises(InputError, match=r"2 columns are named 'Person\.id'.*as in --source 1"):
        read(None, edges, {"source": "Person.id", "target": 2})
    assert pairs_of(read(None, edges, {"source": 1, "target": 2})) == [("1", "2")]


def test_a_named_column_has_no_second_use(read):
    tables = read(None, "id,type,weight\na,x,1\na,y,2\n", {"source": "id", "target": "type"})
    assert edges_of(tables) == [("a", "x", "", 1), ("a", "y", "", 2)]


def test_one_end_may_be_named_and_a_column_turned_off(read):
    tables = read(
        None, "boss,to,type,weight\na,b,T,2\n", {"source": 1, "weight": "", "edge_type": ""}
    )
    assert edges_of(tables) == [("a", "b", "", 1)]


@pytest.mark.parametrize(
    ("columns", "cause"),
    [
        ({"key": None}, "no column 'id', only 'town', 'n.login'.* with --key"),
        ({"source": None}, "no column 'source', only 'sum'.* with --source and --target"),
        ({"target": 0}, "no column '0'.* from 1, with --source and --target"),
        ({"weight": 5}, "no column '5'.* with --weight"),
        ({"edge_type": "kind"}, "no column 'kind'.* with --edge-type"),
        ({"target": "payer"}, "source and target are both 'payer'"),
    ],
)
def test_the_error_for_a_column_shows_its_flag(read, columns, cause):
    with pytest.raises(InputError, match=cause):
        read(PEOPLE, PAYMENTS, BY_TITLE | columns)


@pytest.mark.parametrize("columns", [BY_TITLE, BY_POSITION])
def test_python_names_columns_by_keywords(files, columns):
    graph = stoc.read_files(**files, **columns | {"source": "payer"})
    assert (graph.node_count, graph.edge_count, list(graph.warnings)) == (6, 7, [])


GML = """graph [
  node [ id 0 label "Ada" town "x" ] node [ id 1 label "Bo" town "y" ] node [ id 2 label "Cy" ]
  edge [ source 0 target 1 sum 2 ]
]"""


@pytest.mark.parametrize("roles", [["graph"], ["edges"], ["nodes", "edges"]])
def test_one_file_holds_a_graph_under_any_of_its_names(save, roles):
    files = FileSettings(**dict.fromkeys(roles, save("club.gml", GML)), weight="sum")
    tables = read_graph_files(files, Selection())
    assert edges_of(tables) == [("Ada", "Bo", "", 2)]
    assert_properties(tables, town=["x", "y", None])


def test_a_graph_file_may_lend_only_its_edges(read):
    tables = read("id,age\nAda,30\nBo,40\n", GML)
    assert pairs_of(tables) == [("Ada", "Bo")]
    assert_properties(tables, age=[30, 40])


def test_init_and_the_service_take_one_file(capsys, save, tmp_path):
    config = tmp_path / "stoc.toml"
    assert call(capsys, "init", "--graph", save("club.gml", GML), "--config", config).status == 0
    assert 'graph = "club.gml"' in config.read_text()
    configured = load_config(config)
    source = FileSource(configured.files, Memory(None))
    tables, _ = source.read(configured.graph, silent, again=False)
    assert (list(nodes_of(tables)), list(source.identity["files"])) == (NAMES[:3], ["graph"])


def test_init_writes_the_columns_that_cluster_then_reads(capsys, files, save, tmp_path):
    config, truth = tmp_path / "stoc.toml", save("truth.csv", PEOPLE)
    flags = [*flags_of(files), *flags_of(BY_TITLE)]
    assert call(capsys, "init", *flags, "--config", config).status == 0
    assert load_config(config).files.columns == BY_TITLE
    assert load_config(config).graph.weight == "sum"
    for source in flags, ["--config", config], ["--config", config, "--source", "3"]:
        outcome = call(capsys, "cluster", *source, "--truth", truth, "--json")
        summary = json.loads(outcome.out)
        assert (summary["relationshipCount"], summary["truth"]["ari"]) == (7, 1)


def test_other_columns_are_another_source(files):
    def identity(**columns):
        return FileSource(FileSettings(**files, **columns), Memory(None)).identity

    assert identity(source=1) != identity(source=2)
    assert list(identity()["files"]) == ["nodes", "edges"]


CYTOSCAPE_NODES = (
    "SUID,name,selected,shared name,town\n7,Ada (UK),false,Ada (UK),x\n8,Bo,true,Bo,y\n"
)
CYTOSCAPE_EDGES = """SUID,interaction,name,selected,shared interaction,shared name,weight
20,pp,Ada (UK) (pp) Bo,false,pp,Ada (UK) (pp) Bo,2
21,works with,Bo (works with) Ada (UK),false,works with,Bo (works with) Ada (UK),3
22,pp,Bo (pp) Bo,false,pp,Bo (pp) Bo,4
"""


def test_the_tables_of_cytoscape_are_a_graph(read):
    tables = read(CYTOSCAPE_NODES, CYTOSCAPE_EDGES)
    assert list(nodes_of(tables)) == ["Ada (UK)", "Bo"]
    assert_properties(tables, town=["x", "y"])
    assert edges_of(tables) == [
        ("Ada (UK)", "Bo", "pp", 2),
        ("Bo", "Ada (UK)", "works with", 3),
        ("Bo", "Bo", "pp", 4),
    ]
    with pytest.raises(InputError, match=r"line 4: 'e3' .* does not read like"):
        read(CYTOSCAPE_NODES, CYTOSCAPE_EDGES.replace("Bo (pp) Bo", "e3"))
