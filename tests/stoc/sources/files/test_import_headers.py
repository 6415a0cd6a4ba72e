"""The header format of `neo4j-admin database import`."""

from datetime import UTC, date, datetime

import pytest

from stoc.sources.files import read_tables
from stoc_core.errors import InputError
from stoc_core.graph.selection import Selection
from tests.stoc.sources.files.helpers import (
    EDGES,
    NODES,
    assert_properties,
    edges_of,
    graph_of,
    nodes_of,
)


@pytest.mark.parametrize("space", ["", "(People)"])
def test_an_import_header_gives_the_graph_of_a_plain_one(read, space):
    nodes = NODES.replace("id,", f"login:ID{space}{{label:Person, id-type:string}},")
    edges = EDGES.replace("source,target,type", f":START_ID{space},to:END_ID{space},:TYPE")
    tables = read(nodes.replace("age", "age:float"), edges.replace("weight", "weight:double"))
    assert graph_of(tables) == graph_of(read(NODES, EDGES))
    assert not tables.warnings


def test_declared_types_decide_how_cells_are_read(read):
    tables = read(
        ":ID,:IGNORE,note:IGNORE,code:int,motto:string,sizes:long[],on:boolean,day:date,osm:id\n"
        "a,x,y,007,NA,1;02,TRUE,2024-01-31,5\n"
        "b,x,y,-0,a;b,3,false,,6\n"
    )
    assert_properties(
        tables,
        code=[7, 0],
        motto=["NA", "a;b"],
        sizes=[[1, 2], [3]],
        on=[True, False],
        day=[date(2024, 1, 31), None],
        **{"osm:id": [5, 6]},
    )
    assert not tables.warnings


def test_the_header_gives_defaults_for_points_and_time_zones(read):
    tables = read(
        ":ID\tat:point{crs:WGS-84}\tseen:datetime{timezone:+02:00}\n"
        "a\t{y:51.5, x:-0.1}\t2018-05-10T10:30\n"
        "b\t{x:1, y:2, crs:'cartesian'}\t2018-05-10T10:30[America/Lima]\n"
        "c\t\t2018-05-10T10:30Z\n"
    )
    assert_properties(
        tables,
        at=[{"latitude": 51.5, "longitude": -0.1}, {"x": 1, "y": 2}, None],
        seen=[datetime(2018, 5, 10, hour, 30, tzinfo=UTC) for hour in (8, 15, 10)],
    )


@pytest.mark.parametrize(
    ("kind", "cell"),
    [("int", "1.5"), ("float[]", "1;x"), ("boolean", "1"), ("date", "2024-02-30"), ("point", "x")],
)
def test_a_cell_of_another_type_is_refused(read, kind, cell):
    with pytest.raises(InputError, match=r"line 3: .* in the column 'value' is not of the type"):
        read(f":ID,value:{kind}\na,\nb,{cell}\n")


def test_several_id_and_label_columns_are_joined(read):
    tables = read(":ID,:ID,:LABEL,:LABEL\naa,11,A,B\nbb,22,,B\n", ":START_ID,:END_ID\naa11,bb22\n")
    assert nodes_of(tables) == {"aa11": ("A", "B"), "bb22": ("B",)}


@pytest.fixture
def cinema(save, tmp_path):
    save("nodes-films_header.csv", "filmId:ID(Film),year:int,:LABEL\n")
    save("nodes-films-1.csv", "1,1999,Film\n")
    save("nodes-films-2.csv", "2,2003,Film\n")
    save("nodes-people.csv", ":ID(Actor),city,:LABEL\n1,Bonn,Actor\n")
    roles = save("roles.csv", ":START_ID(Actor),:END_ID(Film),:TYPE\n1,1,IN\n1,2,IN\n")
    return lambda nodes="nodes-*.csv": read_tables(tmp_path / nodes, roles, Selection())


def test_id_spaces_keep_equal_ids_apart(cinema):
    tables = cinema()
    assert nodes_of(tables) == {"Film:1": ("Film",), "Film:2": ("Film",), "Actor:1": ("Actor",)}
    assert_properties(tables, year=[1999, 2003, None], city=[None, None, "Bonn"])
    assert edges_of(tables) == [("Actor:1", "Film:1", "IN", 1), ("Actor:1", "Film:2", "IN", 1)]
    assert not tables.warnings


def test_faults_among_several_files_name_the_right_one(cinema, save):
    with pytest.raises(InputError, match=r"roles\.csv, line 1: no node file has .*END_ID\(Film\)"):
        cinema("nodes-people.csv")
    with pytest.raises(InputError, match=r"absent-\*\.csv: there is no such file"):
        cinema("absent-*.csv")
    save("nodes-films-3.csv", "3,2021,Film\n2,2003,Film\n")
    with pytest.raises(InputError, match=r"2\.csv, line 1 and .*3\.csv, line 2: the id 'Film:2'"):
        cinema()
