"""Graphs in which many members have no link."""

from random import Random

import pytest

import stoc
from tests.changes import PutEdge, PutNode
from tests.core.methods.blend.graphs import edge_messages, planted, recovery


def embedded(group, random):
    return {"embedding": [(axis % 4 == group) + random.gauss(0, 0.2) for axis in range(16)]}


def coloured(group, random):
    return {"colour": f"c{group}", "noise": random.random()}


def test_a_few_links_vouch_for_the_embeddings_that_place_all_others():
    assert recovery(stoc.cluster(planted(4, 150, 0.2, 0.02, embedded).graph()).labels) > 0.9


def test_a_few_links_do_not_vouch_for_noise():
    graph = planted(4, 150, 0.2, 0, lambda _, random: embedded(random.randrange(4), random)).graph()
    with pytest.warns(UserWarning, match="members have no link.*set attribute_weight"):
        assert stoc.cluster(graph).labels == stoc.cluster(graph, attribute_weight=0).labels


@pytest.mark.parametrize("max_size", [None, 100])
def test_attributes_alone_do_not_put_all_in_one_community(max_size):
    result = stoc.cluster(
        planted(4, 2000, 0, 0, coloured).graph(), attribute_weight=1, max_size=max_size
    )
    assert 20 < max(result.communities().values()) <= (max_size or 2000)
    colours = {(label, key.partition(".")[0]) for key, label in result.labels.items()}
    assert len(colours) < 1.1 * len(result.communities())  # what a limit leaves over may mix


@pytest.mark.parametrize("properties", [embedded, coloured])
def test_a_count_is_met_by_attributes_alone(properties):
    graph = planted(4, 60, 0, 0, properties).graph()
    assert recovery(stoc.cluster(graph, communities=4).labels) > 0.95


def test_a_count_that_connected_puts_out_of_reach_merges_nothing():
    model = planted(4, 30, 5, 0.3)
    live = stoc.Live(model.graph(), communities=4, connected=True)
    loners, random = [f"lone{n}" for n in range(5)], Random(0)
    for key in loners:
        ends = [f"{group}.{random.randrange(30)}" for group in (0, 1)]
        model.apply([PutNode(key, (), {}), PutEdge(*ends)])
        live.apply([{"op": "node", "id": key}, *edge_messages([ends])])
    with pytest.warns(UserWarning, match="9 communities, not 4: .* falls into 6 parts"):
        fresh = stoc.cluster(model.graph(), communities=4, connected=True)
    assert recovery(fresh.labels) == recovery(live.labels) == 1
