"""Attributes and edge types count as far as they earn it."""

from random import Random

import pytest

import stoc
from stoc_core.graph.selection import Selection
from tests.changes import PutEdge, PutNode
from tests.core.methods.blend.graphs import planted, recovery
from tests.model import Model, two_cliques

KINDS = {
    "numeric": lambda group, random: 10 ** (group + random.gauss(0, 0.2)),
    "categorical": lambda group, random: f"c{group}",
    "set": lambda group, random: [f"t{group}.{random.randrange(4)}" for _ in range(3)] + ["all"],
    "vector": lambda group, random: [(axis == group) + random.gauss(0, 0.2) for axis in range(9)],
    "point": lambda group, random: {
        "latitude": 15.0 * group + random.gauss(0, 2),
        "longitude": random.gauss(0, 2),
    },
}


def learned(result):
    return result.summary()["learned"]


@pytest.mark.parametrize("kind", KINDS)
def test_each_kind_finds_what_sparse_links_cannot(kind):
    def properties(group, random):
        return {"value": KINDS[kind](group, random)} if random.random() < 0.95 else {}

    graph = planted(4, 100, 1.2, 0.2, properties).graph()
    result = stoc.cluster(graph)
    assert result.summary()["attributes"]["value"]["kind"] == kind
    assert recovery(stoc.cluster(graph, attribute_weight=0).labels) < 0.4
    assert recovery(result.labels) > 0.8


@pytest.mark.parametrize("side", "ab")
@pytest.mark.parametrize("seed", range(3))
def test_a_node_linked_to_both_sides_joins_its_like(side, seed):
    values = {
        "a": {"city": "Oslo", "tags": ["ski", "tea"], "active": True},
        "b": {"city": "Rome", "tags": ["art", "go"], "active": False},
    }
    torn = [PutNode("torn", (), values[side]), PutEdge("torn", "a1"), PutEdge("torn", "b1")]
    labels = stoc.cluster(Model([*two_cliques(*values.values()), *torn]).graph(), seed=seed).labels
    assert labels["a2"] != labels["b2"]
    assert labels["torn"] == labels[f"{side}2"]


def people(income_unit=1):
    def properties(group, random):
        return {
            "plan": f"p{group if random.random() < 0.8 else random.randrange(4)}",
            "income": (group + random.gauss(3, 0.5)) * income_unit,
            "noise": random.random(),
        }

    return planted(4, 80, 2, 0.6, properties)


def test_noise_gets_no_say():
    attributes = learned(stoc.cluster(people().graph()))["attributes"]
    assert attributes["noise"]["agreement"] < 0.1 < 0.25 < attributes["plan"]["agreement"]
    assert attributes["noise"]["weight"] < 0.01 < 0.2 < attributes["income"]["weight"]


def test_units_do_not_matter():
    assert stoc.cluster(people(1e6 / 7).graph()).labels == stoc.cluster(people().graph()).labels


def test_weights_of_attributes():
    def run(**income):
        given = {"income": {"kind": "numeric", **income}} if income else {}
        return stoc.cluster(people().graph(), attributes={"plan": "categorical", **given})

    assert run(weight=0).labels == run().labels
    light, heavy = (learned(run(weight=each))["attributes"]["income"] for each in (0.2, 5))
    assert light["weight"] < 0.3 < 0.7 < heavy["weight"]


@pytest.mark.parametrize("seed", range(4))
def test_attributes_that_ignore_the_links_change_nothing(seed):
    def properties(group, random):
        topic = random.randrange(3)
        return {name: make(topic, random) for name, make in KINDS.items()}

    graph = planted(6, 60, 3, 1, properties, seed).graph()
    assert stoc.cluster(graph).labels == stoc.cluster(graph, attribute_weight=0).labels


def test_the_user_may_insist_on_attributes():
    model = planted(3, 30, 0, 0, lambda group, random: {"kind": f"k{group}"})
    assert recovery(stoc.cluster(model.graph(), attribute_weight=1).labels) == 1


def test_values_place_a_node_without_links_and_missing_values_do_not():
    model = planted(4, 100, 1.2, 0.2, lambda group, random: {"kind": f"k{group}"})
    model.apply([PutNode("known", (), {"kind": "k2"}), PutNode("x", (), {}), PutNode("y", (), {})])
    result = stoc.cluster(model.graph())
    assert sum(key.startswith("2.") for key in result.members("known")) > 90
    assert result.members("x") == ["x"]


def test_a_type_of_random_edges_is_found_out():
    model, random = planted(8, 40, 3, 0.2), Random(0)
    keys = list(model.properties)
    noise = [random.sample(keys, 2) for _ in range(2 * len(model.edges))]
    untyped = stoc.cluster(_with(model, noise, "").graph())
    typed = stoc.cluster(_with(model, noise, "NOISE").graph())
    assert recovery(untyped.labels) < 0.8 < 0.95 < recovery(typed.labels)
    types = learned(typed)["relationshipTypes"]
    assert types["NOISE"]["agreement"] < 0.1 < types[""]["agreement"]
    assert types["NOISE"]["weight"] < 0.2 < types[""]["weight"]


def _with(model, pairs, edge_type):
    copy = Model(PutNode(key, (), {}) for key in model.properties)
    copy.edges = model.edges + [PutEdge(*pair, edge_type) for pair in pairs]
    return copy


def test_members_are_grouped_through_two_kinds_of_carrier():
    random = Random(0)
    changes = [PutNode("bestseller", ("Product",), {})]
    changes += [PutNode(f"p{group}-{n}", ("Product",), {}) for group in range(3) for n in range(4)]
    model = Model(changes, Selection(members=("Customer",)))
    for group, member in ((group, member) for group in range(3) for member in range(30)):
        customer = f"{group}.{member}"
        model.apply([PutNode(customer, ("Customer",), {"age": 30 * group + random.gauss(0, 8)})])
        for order in (f"order-{group}-{member}-{n}" for n in range(2)):
            model.apply([PutNode(order, ("Order",), {})])
            ends = customer, "bestseller", f"p{group}-{random.randrange(4)}"
            model.edges += [PutEdge(order, end, "") for end in ends]
    result = stoc.cluster(model.graph())
    assert len(result.labels) == 90
    assert recovery(result.labels) > 0.85
