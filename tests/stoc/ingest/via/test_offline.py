"""`via` from files and under changes, with no database to ask."""

import csv
import json
from itertools import combinations
from random import Random

import pytest
from hypothesis import assume, given
from hypothesis import strategies as st

import stoc
from stoc.ingest.offline import batch_of
from stoc_core.errors import InputError
from stoc_core.graph.change_table import ChangeTable
from stoc_core.graph.literals import Form
from stoc_streaming.decoder import Decoder
from tests.effort import examples, thorough
from tests.model import partition
from tests.stoc.ingest.test_formats import Paper
from tests.stoc.ingest.via.towns import VIA, Towns, values_in
from tests.streaming.formats import encode

CITY = {"city": VIA["city"]}
NODES = (
    "id,:LABEL,name,age,size\nada,Person,Ada,30,\nbo,Person,Bo,40,\ncy,Person,Cy,40,\n"
    "1,City,Oslo,,7\n2,City,Rome,,28\n"
)
EDGES = "source,target,type\nada,bo,KNOWS\nbo,cy,KNOWS\nada,1,LIVES_IN\n1,bo,LIVES_IN\n"


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    folder = tmp_path_factory.mktemp("via")

    def read_contents(nodes=NODES, edges=EDGES, **selection):
        for name, content in (("n.csv", nodes), ("e.csv", edges)):
            with (folder / name).open("w", newline="") as file:
                if isinstance(content, str):
                    file.write(content)
                else:
                    csv.writer(file).writerows(content)
        return stoc.read_files(folder / "n.csv", folder / "e.csv", **selection)

    return read_contents


def rows_of(towns):
    """A node file and an edge file."""
    nodes = [("id", ":LABEL", "age", "name")]
    for node in towns.nodes.values():
        held = node.properties
        name = ";".join(held["name"]) if isinstance(held.get("name"), list) else held.get("name")
        nodes.append((held["id"], ";".join(node.labels), held.get("age"), name))
    edges = [("source", "target", "type", "id", "weight")]
    for edge in towns.edges.values():
        ends = edge.source.properties["id"], edge.target.properties["id"]
        edges.append((*ends, edge.type, edge.element_id, edge.properties.get("weight")))
    return nodes, edges


def with_plain_properties(towns):
    """The same files with no city, and with what `via` finds in columns."""
    nodes, edges = rows_of(towns)
    values = towns.values()
    nodes = [(*nodes[0], *VIA)] + [
        (*row, *(";".join(values.get(str(row[0]), {}).get(name, ())) for name in VIA))
        for row in nodes[1:]
        if row[1] != "City"
    ]
    return nodes, [row for row in edges if row[2] in ("type", "KNOWS")]


def follow(graph, records):
    decoder = Decoder("weight")
    messages = ChangeTable.join([decoder.sift(*record)[0] for record in records])
    graph.settle(delta := graph.apply(batch_of(messages, graph)))
    return delta


@pytest.mark.thorough
@pytest.mark.slow
@examples(8)
@given(st.integers(0, 10**6), st.sampled_from([1, 7, 40]))
def test_it_equals_a_plain_property_under_churn(read, seed, batch_size):
    towns = Towns(Random(seed), Paper(), keyed=True)
    towns.extend(60)
    assume(towns.values("Person") and towns.values("City"))
    selection = {"exclude_labels": ["City"], "members": ["Person"]}
    graph = read(*rows_of(towns), attributes={"age": "numeric", **VIA}, **selection)
    live, sent = stoc.Live(graph, method="stoc"), len(towns.steps)
    towns.extend(80)
    assume(towns.values("Person") and towns.values("City"))
    messages = [json.loads(record.value) for record in encode(towns.steps[sent:], "plain")]
    for start in range(0, len(messages), batch_size):
        live.apply(messages[start : start + batch_size])

    assert values_in(live.graph) == towns.values()
    kinds = {"age": "numeric", "city": "set", "mentors": "set"}
    plain = read(*with_plain_properties(towns), attributes=kinds, members=["Person"])
    for graph in (plain, read(*rows_of(towns), **live.graph.selection.model_dump())):
        fresh = stoc.cluster(graph, method="stoc", **live.tuned)
        assert partition(fresh.labels) == partition(live.labels)
        for pair in combinations(list(live.labels)[:5], 2):
            assert fresh.distance(*pair) == live.distance(*pair)


@pytest.mark.slow
@pytest.mark.parametrize("batch_size", [thorough(1), 40])
@pytest.mark.parametrize(
    "name",
    [
        "plain",
        "plugin",
        "extended-full-change-envelope",
        "compact-diff-entity-json",
        "streams",
    ],
)
def test_every_format_moves_it(read, name, batch_size):
    towns = Towns(Random(f"{name}{batch_size}"), Paper(), keyed=name == "plain")
    graph = read(*rows_of(towns), key="id", attributes=VIA, exclude_labels=["City"])
    moves = 0
    while len(towns.steps) < 200:
        sent, before = len(towns.steps), values_in(graph)
        towns.extend(batch_size)
        delta = follow(graph, encode(towns.steps, name)[sent:])
        after = values_in(graph)
        assert after == towns.values("Person") | towns.values("Guest")
        changed = {key for key in after if after[key] != before.get(key)}
        assert changed <= set(graph.keys.texts(delta.restated))
        moves += len(changed)
    assert moves > 15


def test_one_city_each_gives_the_result_of_a_categorical_property(read):
    random = Random(1)
    cities = [random.choice(["Oslo", "Rome", "Bonn", ""]) for _ in range(60)]
    knows = [(*random.sample(range(60), 2), "KNOWS") for _ in range(150)]
    homes = [(person, city, "LIVES_IN") for person, city in enumerate(cities) if city]
    header = ("source", "target", "type")
    plain = read([("id", "city"), *enumerate(cities)], [header, *knows])
    people = [("id",), *((person,) for person in range(60))]
    via = read(people, [header, *knows, *homes], attributes={"city": {"via": "LIVES_IN"}})
    assert (via.node_count, via.edge_count) == (plain.node_count, plain.edge_count)
    one, other = (stoc.cluster(graph, method="stoc", tau=0.8) for graph in (plain, via))
    assert one.labels == other.labels
    assert one.similar(0, top=60) == other.similar(0, top=60)


def test_an_explanation_names_the_city(read):
    edges = "source,target,type\nada,bo,KNOWS\nada,1,LIVES_IN\nbo,1,LIVES_IN\ncy,2,LIVES_IN\n"
    graph = read(edges=edges, node_labels=["Person"], attributes=CITY)
    [trait] = stoc.cluster(graph, method="stoc", tau=0.5).explain("ada")["traits"]
    assert (trait["attribute"], trait["value"]) == ("city", "Oslo")


def test_a_change_restates_only_those_whose_value_it_changes(read):
    people = [(f"p{number}", "Person", "") for number in range(500)]
    graph = read(
        [("id", ":LABEL", "name"), ("new", "Person", ""), ("1", "City", "Oslo"), *people],
        [("source", "target", "type"), *((key, "1", "LIVES_IN") for key, _, _ in people)],
        node_labels=["Person"],
        attributes=CITY,
    )

    def restated(**message):
        return len(follow(graph, [(json.dumps(message).encode(),)]).restated)

    assert restated(op="edge", source="new", target="1", type="LIVES_IN") == 1
    assert restated(op="node", id="1", properties={"name": "Oslo", "size": 2}) == 0
    assert restated(op="node", id="1", properties={"name": "Christiania"}) == 501
    assert values_in(graph, CITY)["new"] == {"city": {"Christiania"}}
    assert restated(op="delete-edge", source="new", target="1") == 1
    assert restated(op="delete-node", id="1") == 500
    assert (graph.node_count, graph.properties.names) == (501, [])


def test_copies_and_parts_keep_the_values(read):
    graph = read(node_labels=["Person"], attributes=CITY)
    expected = {"ada": {"city": {"Oslo"}}, "bo": {"city": {"Oslo"}}, "cy": {"city": set()}}
    live = stoc.Live(graph, method="stoc")
    live.apply({"op": "edge", "source": "cy", "target": "2", "type": "LIVES_IN"})
    assert values_in(live.graph, CITY) == expected | {"cy": {"city": {"Rome"}}}
    assert values_in(graph, CITY) == expected
    part = stoc.cluster(graph, method="stoc", relationship_types=["KNOWS"])
    assert part.summary()["attributes"]["city"]["usable"] == 2


def test_an_edge_with_an_id_may_change_from_link_to_attribute_and_back(read):
    live = stoc.Live(read(node_labels=["Person"], attributes=VIA), method="stoc")
    edge = {"op": "edge", "id": "e", "source": "ada", "target": "cy"}
    for kind, links, mentors in [("KNOWS", 3, set()), ("MENTORS", 2, {"cy"}), ("KNOWS", 3, set())]:
        live.apply(edge | {"type": kind})
        assert (live.graph.edge_count, values_in(live.graph)["ada"]["mentors"]) == (links, mentors)


def test_a_declared_kind_takes_one_neighbour(read):
    size = {"via": "LIVES_IN", "property": "size", "kind": "numeric"}
    more = "bo,2,LIVES_IN\ncy,2,LIVES_IN\ncy,2,LIVES_IN\n"
    graph = read(edges=EDGES + more, node_labels=["Person"], attributes={"size": size})
    result = stoc.cluster(graph, method="stoc")
    assert result.tuned["attributes"]["size"]["range"] == [7, 28]
    assert result.summary()["attributes"]["size"]["unusable"] == 1

    nodes = "id,at\nada,\nbo,\n1,0.5;2\n2,1.5;2\n"
    at = {"via": "LIVES_IN", "property": "at", "kind": "vector"}
    graph = read(nodes, EDGES + more, attributes={"at": at})
    assert graph.properties.take("at", graph.find(["ada", "bo"])).forms.tolist() == [
        Form.LIST,
        Form.UNUSABLE,
    ]


def test_extra_attributes_leave_inference_on_and_win_over_a_property(read):
    graph = read(node_labels=["Person"], extra_attributes={"name": CITY["city"]})
    tuned = stoc.cluster(graph, method="stoc").tuned["attributes"]
    assert {name: each["kind"] for name, each in tuned.items()} == {"age": "numeric", "name": "set"}
    assert values_in(graph, ["name"])["ada"] == {"name": {"Oslo"}}
    assert values_in(graph, ["name"])["cy"] == {"name": set()}


@pytest.mark.parametrize(
    ("selection", "warning"),
    [
        ({"attributes": CITY}, 'under [graph]: exclude_labels = ["City"]'),
        ({"attributes": {"x": {"via": "OWNS"}}}, "no edge has the type 'OWNS' yet"),
        (
            {"members": ["Person"], "attributes": {"x": {"via": "LIVES_IN", "property": "age"}}},
            "no member has a LIVES_IN neighbour with the property 'age'",
        ),
    ],
)
def test_what_is_hardly_meant_gets_a_warning(read, selection, warning):
    [found] = read(**selection).warnings
    assert warning in found


@pytest.mark.parametrize(
    ("selection", "cause"),
    [
        ({"attributes": {"x": {"via": "LIVE_IN"}}}, "'LIVE_IN'. Did you mean 'LIVES_IN'"),
        ({"attributes": {"x": {"via": "LIVES_IN", "property": "nme"}}}, "Did you mean 'name'"),
        ({"attributes": {"x": {"property": "name"}}}, "property needs a relationship type"),
        ({"attributes": {}, "extra_attributes": CITY}, "Put all entries in one of the two"),
    ],
)
def test_a_wrong_declaration_is_refused(read, selection, cause):
    with pytest.raises(InputError, match=cause):
        read(**selection)


def test_a_run_cannot_declare_what_the_graph_did_not_read(read):
    with pytest.raises(InputError, match="'name' was not read with the graph"):
        stoc.cluster(read(), method="stoc", attributes={"name": CITY["city"]})
