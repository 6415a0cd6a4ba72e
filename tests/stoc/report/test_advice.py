"""Each piece of advice is followed, and must cure what it was given for."""

import json
import shlex

import networkx as nx
import pandas as pd
import pytest

import stoc
from tests.stoc.service.command import call
from tests.stoc.service.planted import write_planted

GIANT, ALONE, UNLABELLED = "are in one community", "are alone", "have no label"


def groups():
    return stoc.generators.planted_partition(60, 4, degree=8).graph


def lopsided():
    """A ring of cliques, and one clique that lies apart and is unlike them."""
    network = nx.disjoint_union(nx.ring_of_cliques(6, 5), nx.complete_graph(5))
    nx.set_node_attributes(network, {node: str(node < 30) for node in network}, "in_ring")
    return stoc.from_networkx(network)


def unlinked():
    return stoc.from_pandas(pd.DataFrame({"city": list("abc") * 10, "age": [20, 40, 60] * 10}))


def accounts(shared=15, hub=True):
    """Pairs share a phone, and all have called one hub."""
    network = nx.Graph((account, f"phone {account // 2}") for account in range(2 * shared))
    network.add_nodes_from(range(30))
    network.add_edges_from((account, "hub") for account in range(30 * hub))
    nx.set_node_attributes(network, dict.fromkeys(range(30), "Account"), "kind")
    return stoc.from_networkx(network, labels="kind", members=["Account"])


@pytest.mark.parametrize(
    ("make", "options", "problem", "changed"),
    [
        (groups, {"resolution": 0.001, "attribute_weight": 0}, GIANT, "resolution"),
        (groups, {"resolution": 1000}, ALONE, "resolution"),
        (groups, {"max_size": 1}, ALONE, "max_size"),
        (groups, {"min_size": 50}, UNLABELLED, "min_size"),
        (groups, {"communities": 1}, None, None),
        (lopsided, {"communities": 2, "connected": True}, GIANT, "max_size"),
        (unlinked, {"connected": True}, ALONE, "attribute_weight connected"),
        (groups, {"method": "stoc", "tau": 1}, GIANT, "tau hops"),
        (groups, {"method": "stoc", "tau": 0.1, "hops": 1}, ALONE, "tau hops"),
        (groups, {"method": "stoc", "mode": "toc", "hops": 9}, GIANT, "tau hops"),
        (unlinked, {"method": "stoc"}, ALONE, "mode"),
        (unlinked, {"method": "stoc", "mode": "sc", "tau": 1}, GIANT, "tau"),
        (groups, {"method": "components"}, GIANT, "method"),
        (accounts, {"method": "components"}, GIANT, "max_degree min_size"),
        (accounts, {"method": "components", "max_degree": 1}, ALONE, "max_degree min_size"),
        (lambda: accounts(2, hub=False), {"method": "components"}, ALONE, "min_size"),
        (groups, {"method": "sa-cluster", "communities": 55}, ALONE, "communities"),
        (lopsided, {"method": "sa-cluster", "communities": 2}, GIANT, "communities"),
        (groups, {}, None, None),
    ],
)
def test_advice_cures(make, options, problem, changed):
    graph = make()
    advice = stoc.cluster(graph, **options).summary()["advice"]
    if problem is None:
        assert advice == []
        return
    assert problem in advice[0]["problem"]
    assert list(advice[0]["options"]) == changed.split()
    assert stoc.cluster(graph, **options | advice[0]["options"]).summary()["advice"] == []


def test_nothing_is_advised_where_nothing_would_help():
    [advice] = stoc.cluster(stoc.from_networkx(nx.empty_graph(30))).summary()["advice"]
    assert "neither edges nor attributes" in advice["problem"]
    assert advice["options"] == {}


@pytest.mark.parametrize("flags", ["--method stoc --set tau=1", "--method components"])
def test_the_terminal_gives_flags_to_paste(capsys, tmp_path, flags):
    files = write_planted(tmp_path, 4)
    command = ["cluster", "--nodes", files["nodes"], "--edges", files["edges"], *flags.split()]
    warning, cure = call(capsys, *command).err.split(" Try ")
    assert warning.endswith("Warning: 100% of the members are in one community.")
    cured = json.loads(call(capsys, *command, *shlex.split(cure), "--json").out)
    assert (cured["advice"], cured["communityCount"] >= 4) == ([], True)
