"""The ends of one type of relationship share a community."""

from collections import Counter
from itertools import pairwise
from random import Random

import pytest

import stoc
from stoc_core.graph.selection import Selection
from tests.changes import PutEdge, PutNode
from tests.core.methods.blend.graphs import of_tenants, planted, recovery
from tests.model import Model, partition

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


def same(*keys):
    return [PutEdge(*pair, "SAME_AS") for pair in pairwise(keys)]


def message(one, other, op="edge"):
    return {"op": op, "source": one, "target": other, "type": "SAME_AS"}


def warnings_of(result):
    return " ".join(result.summary()["warnings"])


def test_a_chain_through_a_carrier_is_together_and_the_rest_stays():
    model = planted(6, 20, 5, 0.2)
    model.labels = dict.fromkeys(model.labels, ("Person",))
    model.selection = Selection(members=("Person",))
    model.apply([PutNode("passport", ("Document",), {}), *same("0.0", "1.0", "passport", "2.0")])
    labels = dict(stoc.cluster(model.graph(), together="SAME_AS").labels)
    assert len({labels.pop(key) for key in ("0.0", "1.0", "2.0")}) == 1
    assert recovery(labels) == 1


def test_it_follows_changes_and_moves_nobody_else():
    live = stoc.Live(planted(30, 12, 5, 0.2).graph(), together="SAME_AS")
    before = dict(live.labels)
    assert "No relationship has the type 'SAME_AS' yet" in warnings_of(live)
    assert {key[:2] for key in live.apply([message("3.0", "7.0")])} <= {"3.", "7."}
    assert live.community("3.0") == live.community("7.0")
    assert not warnings_of(live)
    live.apply([message("3.0", "7.0", "delete-edge")])
    assert partition(live.labels) == partition(before)
    assert live.summary()["freshRuns"] == 1


def test_the_fit_learns_nothing_from_duplicates():
    model = planted(4, 50, 4, 0.3, lambda group, random: {"born": random.random()})
    for key, properties in list(model.properties.items()):
        model.apply([PutNode(f"{key}-again", (), properties)])
        model.edges += same(key, f"{key}-again")
    result = stoc.cluster(model.graph(), together="SAME_AS")
    learned = result.summary()["learned"]
    assert learned["attributes"]["born"]["agreement"] < 0.1
    assert "SAME_AS" not in learned["relationshipTypes"]
    assert recovery(result.labels) > 0.97


def test_duplicates_without_links_are_placed_by_their_values():
    model = planted(4, 50, 2, 0.2, lambda group, random: {"kind": f"k{group}"})
    model.apply([*(PutNode(key, (), {"kind": "k2"}) for key in "xy"), *same("x", "y")])
    result = stoc.cluster(model.graph(), together="SAME_AS", attribute_weight=1)
    assert {"x", "y", "2.0"} <= set(result.members("x"))


def test_max_size_wins_with_a_warning_while_it_has_to():
    keys = [f"n{n}" for n in range(12)]
    live = stoc.Live(
        Model(same(*keys[:6]) + same(*keys[6:])).graph(), together="SAME_AS", max_size=8
    )
    assert not warnings_of(live)
    live.apply([message("n5", "n6")])
    assert partition(live.labels) == {frozenset(keys[:6]), frozenset(keys[6:])}
    assert "max_size comes before together: the ends of 1 of" in warnings_of(live)
    live.apply([message("n7", "n8", "delete-edge")])
    assert partition(live.labels) == {frozenset(keys[:8]), frozenset(keys[8:])}
    assert not warnings_of(live)


def test_a_long_chain_is_cut_alike_in_any_order_of_rows():
    model = Model(same(*(f"n{n}" for n in range(40))))
    first, second = (
        dict(stoc.cluster(model.graph(Random(n)), together="SAME_AS", max_size=7).labels)
        for n in range(2)
    )
    assert first == second
    assert max(Counter(first.values()).values()) <= 7


def test_partitions_win_with_a_warning():
    model = of_tenants(a=planted(2, 8, 4, 0), b=planted(2, 8, 4, 0))
    model.apply(same("a-0.0", "b-0.0"))
    result = stoc.cluster(model.graph(), together="SAME_AS", partition_by="tenant")
    assert recovery(result.labels) == 1
    assert "partition_by comes before together: 1 of" in warnings_of(result)


def test_a_count_that_it_prevents_brings_a_warning():
    graph = Model(same("a", "b", "c") + same("d", "e")).graph()
    result = stoc.cluster(graph, together="SAME_AS", communities=3)
    assert "There are 2 communities, not 3: together" in warnings_of(result)


@pytest.mark.parametrize(
    ("types", "name", "error"), [((), "same_as", "SAME_AS"), (("KNOWS",), "SAME_AS", "not read")]
)
def test_a_type_that_cannot_come_is_refused(types, name, error):
    graph = Model(same("a", "b"), Selection(relationship_types=types)).graph()
    with pytest.raises(stoc.InputError, match=error):
        stoc.cluster(graph, together=name)
