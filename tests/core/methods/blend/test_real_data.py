"""The promises of quality, on the smaller real graphs. `benchmarks/` has all of them."""

from statistics import mean

import pytest

import stoc
from benchmarks.data_sets import DataSet, leiden
from benchmarks.ordinary import ami, real, thinned
from benchmarks.quality import shuffled
from benchmarks.replay import replayed, restlessness

pytestmark = pytest.mark.usefixtures("shared_data")


@pytest.mark.slow
@pytest.mark.parametrize(("name", "lead"), [("cora", 0.1), ("acm", 0.3), ("fb_caltech36", -0.02)])
def test_against_leiden(name, lead):
    data = DataSet(name)
    graph = data.graph()
    theirs = data.agreement(leiden(graph)).ami
    assert data.agreement(stoc.cluster(graph).labels).ami >= theirs + lead
    assert data.agreement(stoc.cluster(shuffled(graph)).labels).ami >= theirs - 0.02


@pytest.mark.thorough
@pytest.mark.slow
def test_papers_are_grouped_through_their_authors():
    data = DataSet("acm_hetero")
    graph = data.graph(members=["Paper"])
    assert data.agreement(stoc.cluster(graph).labels).ami >= 0.55
    by_links = stoc.cluster(graph, attributes={}).labels
    assert data.agreement(by_links).ami >= data.agreement(leiden(graph)).ami - 0.02


@pytest.mark.thorough
def test_a_replay_ends_near_a_fresh_run():
    data = DataSet("cora")
    gaps = []
    for seed in range(3):  # partitions that score alike differ by up to 0.03
        live = replayed(data, seed)
        fresh = stoc.cluster(live.graph, seed=seed)
        gaps.append(data.agreement(fresh.labels).ami - data.agreement(live.labels).ami)
    assert mean(gaps) <= 0.02


@pytest.mark.slow
def test_untouched_nodes_rarely_move():
    assert restlessness(DataSet("cora"), rounds=20) < 0.02


def test_embeddings_place_entities_without_links():
    graph = DataSet("graphrag_carol").graph(node_labels=["Entity"])
    result = stoc.cluster(graph, levels=1)
    assert (graph.links.arrays.degrees[graph.nodes()] == 0).sum() > 100
    assert result.summary()["learned"]["attributes"]["embedding"]["weight"] > 0.25
    assert min(result.communities().values()) > 1


@pytest.mark.parametrize(
    ("name", "edges"), [("fb_caltech36", 2), ("fb_caltech36", 5), ("primary_school", 5)]
)
def test_a_thinned_graph_is_not_grouped_by_a_column(name, edges):
    graph = thinned(real(name), edges)
    assert ami(graph) > max(ami(graph, attribute_weight=0) - 0.05, 0.2)
