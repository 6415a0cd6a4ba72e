"""Which properties name a node."""

import numpy as np
import pyarrow as pa
import pytest

from stoc_core.graph.columns import Columns
from stoc_core.graph.graph import Graph
from stoc_core.graph.part import Part
from stoc_core.graph.selection import Selection
from stoc_core.graph.tables import EdgeTable, NodeTable, Tables
from stoc_core.graph.views.partitioned import PartitionedView
from tests.changes import DeleteNode, PutEdge, PutNode, apply

FIRMS = ["Acme Tools", "Bråten AS", "Corvin & Sons", "Dulia GmbH", "Emrik Foods", "Fenna Ltd."]
PEOPLE = ["Ada", "Bo", "Cy", "Dag", "Eli", "Fay"]
FAMILIES = ["Lund", "Moe", "Ness", "Orr", "Pym", "Quist"]
WHOLE = [f"{given} {family}" for given, family in zip(PEOPLE, FAMILIES, strict=True)]
HASHES = [f"{number}1fdac3a-f325-4fbe-9065-6c8fbb4e5c11" for number in range(6)]
CHINESE = ["北京大学", "清华大学", "复旦大学", "南京大学", "武汉大学", "中山大学"]
KEYS = [f"n{number}" for number in range(6)]


def graph_of(columns, labels=(), keys=KEYS, **selection):
    records = [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]
    properties = Columns.from_records(records, lambda _: True)
    nodes = NodeTable(pa.array(keys), [labels], np.zeros(len(keys), np.int32), properties)
    none = np.zeros(0, np.int32)
    return Graph(
        Tables(nodes, EdgeTable(none, none, [], none, np.zeros(0))), Selection(**selection)
    )


def captions(graph, *keys):
    return graph.captions(graph.find(keys or KEYS))


@pytest.mark.parametrize(
    ("columns", "labels", "expected"),
    [
        ({"title": ["Dr"] * 6, "name": PEOPLE}, (), PEOPLE),
        ({"contactName": WHOLE, "companyName": FIRMS}, ("Customer",), FIRMS),
        ({"supplierName": FIRMS, "productName": PEOPLE}, ("Product",), PEOPLE),
        ({"display_name": PEOPLE, "user_name": FAMILIES}, (), PEOPLE),
        ({"first_name": PEOPLE, "LastName": FAMILIES, "title": FIRMS}, (), WHOLE),
        ({"prénom": PEOPLE, "nom": FAMILIES}, (), WHOLE),
        ({"name": WHOLE, "surname": FAMILIES}, (), WHOLE),
        ({"name": HASHES, "title": FIRMS}, (), FIRMS),
        ({"title": [*FIRMS[:5], 1917]}, (), [*FIRMS[:5], "1917"]),
        ({"yritys": FIRMS, "tunnus": HASHES}, (), FIRMS),
        ({"学校": CHINESE}, (), CHINESE),
        ({"label": PEOPLE}, (), PEOPLE),
        ({"label": ["Good", "Bad"] * 3}, (), KEYS),
        ({"label": range(6)}, (), KEYS),
        ({"orderName": ["Same"] * 6}, ("Order",), KEYS),
        ({"nameWords": [[each, "b", "c"] for each in PEOPLE]}, (), KEYS),
        ({"shipName": FIRMS[:2] * 3}, ("Order",), KEYS),
        ({"city": FAMILIES, "email": [f"{each}@example.com" for each in PEOPLE]}, (), KEYS),
        ({"password": FAMILIES, "Kennwort": PEOPLE, "maidenName": FAMILIES}, (), KEYS),
        ({"x": [f"{each}4ever!" for each in PEOPLE]}, (), KEYS),
        ({"title": [f"{each} " * 80 for each in FAMILIES]}, (), KEYS),
    ],
)
def test_the_caption_is_inferred_from_names_and_values(columns, labels, expected):
    assert captions(graph_of(columns, labels)) == expected


def test_keys_that_are_names_need_no_guess():
    assert captions(graph_of({"employerName": FIRMS}, keys=WHOLE), *WHOLE) == WHOLE


@pytest.mark.parametrize(
    ("settings", "expected"),
    [
        ({"caption": "family"}, FAMILIES),
        ({"caption": ["name", "family"]}, WHOLE),
        ({"caption": {"Firm": "name", "Person": "family"}}, FAMILIES),
        ({"caption": {"Firm": "family"}}, PEOPLE),
        ({"caption": "companyName"}, PEOPLE),
        ({"caption": ""}, KEYS),
        ({"caption": {"Person": ""}}, KEYS),
        ({"caption": "name", "exclude_properties": ["name", "family"]}, KEYS),
    ],
)
def test_the_setting_decides_where_it_applies(settings, expected):
    graph = graph_of({"name": PEOPLE, "family": FAMILIES}, ("Person",), **settings)
    assert captions(graph) == expected


def test_captions_follow_changes_whatever_is_declared():
    graph = graph_of({"age": range(6)}, ("Person",), attributes={"age": "numeric"})
    product = PutNode("p", ("Product",), {"productName": "Chai", "password": "Chai"})
    apply(graph, [PutNode("n0", None, {"name": "Ada"}), product])
    assert captions(graph, "n0", "n1", "p") == ["Ada", "n1", "Chai"]
    assert graph.properties.names == ["age", "name", "productName"]
    apply(graph, [PutNode("n0", None, {}), PutNode("n1", None, {"name": "Bo"}), DeleteNode("n2")])
    assert captions(graph, "n0", "n1") == ["n0", "Bo"]


def test_the_copies_of_a_shared_carrier_have_its_caption():
    graph = graph_of({"name": PEOPLE, "tenant": ["a", "b"] * 3}, ("Person",), members=["Person"])
    apply(graph, [PutNode("p", ("Product",), {"name": "Chai"}), *map(PutEdge, KEYS, "p" * 6)])
    view = PartitionedView(graph, Part(partition_by="tenant"))
    assert view.captions(view.nodes()) == [*PEOPLE, "Chai", "Chai"]
    assert view.captions(view.nodes()[:0]) == []
