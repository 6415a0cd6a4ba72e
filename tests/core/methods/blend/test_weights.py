"""Weights count, but no heavy tail, heavy node or large unit takes over."""

import csv
from collections import Counter
from itertools import combinations
from random import Random

import numpy as np
import pytest

import stoc
from stoc_core.engine.engine import Engine
from stoc_core.engine.labeling import WarmStart
from stoc_core.graph.selection import Selection
from stoc_core.methods.blend.adjacency import Scale
from stoc_core.methods.blend.weights import STEPS
from stoc_core.saving.derived import save_methods
from stoc_core.saving.graphs import restore_graph, save_graph
from tests.changes import DeleteNode, PutEdge, PutNode, apply
from tests.core.churn import engine_of, labels_of
from tests.core.methods.blend.graphs import planted, recovery
from tests.model import Model

CUSTOMERS = Selection(members=["Customer"])


def purchases(customer, taste, amounts, random):
    """Orders with these amounts, each of two products, which are mostly of this taste."""
    changes = [PutNode(customer, ("Customer",), {})]
    for number, amount in enumerate(amounts):
        changes.append(PutEdge(customer, order := f"order {number} of {customer}", "PAID", amount))
        for _ in range(2):
            shelf = taste if random.random() < 0.9 else random.randrange(4)
            changes.append(PutEdge(order, f"product {shelf} {random.randrange(4)}", "HOLDS"))
    return changes


def shop(unit=1000.0):
    """The first customers of each taste spend far more than the others."""
    random, changes = Random(0), []
    for taste, rank in np.ndindex(4, 25):
        amounts = [unit * random.lognormvariate(0, 1) * 300 / (1 + rank) ** 2 for _ in range(6)]
        changes += purchases(f"{taste}.{rank}", taste, amounts, random)
    return Model(changes, CUSTOMERS)


@pytest.mark.slow
def test_amounts_beside_unweighted_edges_in_any_unit():
    labels = [stoc.cluster(shop(unit).graph(), resolution=0.5).labels for unit in (2**-20, 2**20)]
    assert labels[0] == labels[1]
    assert recovery(labels[0]) > 0.9


def test_a_new_best_customer_joins_a_segment_also_after_a_restore():
    engine = engine_of(shop().graph(), method="blend", resolution=0.5)
    apply(engine, [DeleteNode("0.3")])  # so that the restored graph has other slots
    labeling = engine.labelings["main"]
    frozen, saved = (labeling.space.tuned, labeling.tuning), save_methods(engine)["main"]
    start = WarmStart([labeling.communities.labels(engine.graph.nodes())], frozen=frozen)
    graph = restore_graph(save_graph(engine.graph), CUSTOMERS)
    restored = Engine(graph, engine.options, {"main": start._replace(saved_method=saved)})
    for each in engine, restored:
        apply(each, purchases("whale", 2, [1e12] * 10, Random(1)))
        assert labels_of(each)["whale"] == labels_of(each)["2.10"]
    assert labels_of(restored) == labels_of(engine)
    assert volumes_of(restored) == volumes_of(engine)


def volumes_of(engine):
    nodes = engine.graph.nodes()
    volumes = engine.labelings["main"].method._nodes.volumes[nodes].tolist()
    return dict(zip(engine.graph.keys.texts(nodes), volumes, strict=True))


@pytest.mark.parametrize("heavy_type", ["", "CLOSE"])
def test_modest_weights_show_groups_that_the_links_do_not(heavy_type):
    model, random = planted(4, 40, 1, 8), Random(0)
    assert recovery(stoc.cluster(model.graph()).labels) < 0.3
    for edge in model.edges:
        if edge.source[0] == edge.target[0]:
            edge.type, edge.weight = heavy_type, 5 if heavy_type else random.randint(2, 8)
    assert recovery(stoc.cluster(model.graph()).labels) > 0.9


def test_one_heavy_edge_outweighs_several_light_ones_also_under_changes():
    model = Model(
        PutEdge(*pair) for keys in ("abcdefgh", "stuvwxyz") for pair in combinations(keys, 2)
    )
    model.apply([PutEdge("torn", key) for key in "abcz"])
    engine = engine_of(model.graph(), method="blend")
    assert labels_of(engine)["torn"] == labels_of(engine)["a"]
    model.apply(heavy := [PutEdge("torn", "y", None, 100.0)])
    apply(engine, heavy)
    for labels in labels_of(engine), stoc.cluster(model.graph()).labels:
        assert labels["torn"] == labels["y"] != labels["a"]


def test_unweighted_edges_all_count_alike():
    graph = Model([PutEdge("a", "b", "A"), PutEdge("b", "c", "B"), PutEdge("c", "a")]).graph()
    assert Scale.plain(graph).adjacency(graph, graph.nodes()).weights.tolist() == [STEPS] * 6


@pytest.mark.slow
def test_the_best_customers_of_northwind_are_not_alone(shared_data):
    def rows(table):
        with (shared_data / "northwind" / f"{table}.csv").open(encoding="utf-8") as file:
            return list(csv.DictReader(file))

    nodes = {row["id"]: row for row in rows("nodes")}
    lines = [row for row in rows("edges") if row["type"] == "ORDERS"]
    orders = [row for row in rows("edges") if row["type"] == "PURCHASED"]
    amounts, spent = Counter(), Counter()
    for line in lines:
        amounts[line["source"]] += float(line["weight"]) * float(nodes[line["target"]]["unitPrice"])
    model = Model((PutEdge(row["source"], row["target"], "HOLDS") for row in lines), CUSTOMERS)
    for customer, order in ((row["source"], row["target"]) for row in orders):
        spent[customer] += amounts[order]
        model.apply(
            [PutNode(customer, ("Customer",), {}), PutEdge(customer, order, "PAID", amounts[order])]
        )
    labels = stoc.cluster(model.graph()).labels
    sizes = Counter(labels.values())
    assert min(sizes[labels[customer]] for customer, _ in spent.most_common(10)) > 1
    assert len(sizes) < len(labels) / 4
