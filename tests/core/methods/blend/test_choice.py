"""The default on ordinary graphs: sparse, with isolated nodes, and columns that say little."""

import random
from itertools import combinations
from statistics import mean

import igraph
import pytest

import stoc
from benchmarks.graphs import Generated
from benchmarks.ordinary import COLUMNS, ami, planted, score, with_column, with_isolated
from benchmarks.robustness import slide
from tests.core.methods.blend.graphs import edge_messages

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore::UserWarning")]


def sparse_groups(kind, seed=0):
    return with_column(with_isolated(planted(8, 50, 3, 0.1, seed=seed), 1 / 3), kind, seed)


def warnings_of(graph, **options):
    return " ".join(stoc.cluster(graph.graph(), **options).summary()["warnings"])


@pytest.mark.parametrize("kind", COLUMNS)
@pytest.mark.parametrize("seed", range(2))
def test_no_column_puts_it_far_below_links_alone(kind, seed):
    graph = sparse_groups(kind, seed)
    assert ami(graph) > ami(graph, attribute_weight=0) - 0.05


@pytest.mark.slow
@pytest.mark.parametrize(
    ("shape", "kind"),
    [
        ((8, 30, 6, 0.05), "weak category"),
        ((16, 30, 4, 0.05), "weak flag"),
        ((16, 100, 2.5, 0.1), "words of two topics"),
        ((16, 100, 2, 0.1), "true flag"),
        ((12, 80, 4, 0.2), "words of a weak topic"),
    ],
)
def test_a_coarse_column_does_not_merge_groups_that_few_links_join(shape, kind):
    for seed in range(3):
        graph = with_column(planted(*shape, seed=seed), kind, seed)
        assert ami(graph) > ami(graph, attribute_weight=0) - 0.05


def test_a_flag_that_communities_share_is_no_theme_to_merge_by():
    graph = sparse_groups("true flag", 101)
    assert ami(graph, seed=101) > ami(graph, seed=101, attribute_weight=0) - 0.05


@pytest.mark.parametrize(("kind", "gain"), [("good category", 0.15), ("good words", 0.3)])
def test_a_column_that_helps_is_used(kind, gain):
    graph = with_column(planted(8, 150, 3, 0.3), kind)
    assert ami(graph) > ami(graph, attribute_weight=0) + gain


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["degree", "weak flag", "good category", "good words"])
@pytest.mark.parametrize("share", [1 / 3, 3])
def test_isolated_nodes_do_not_sway_the_others(kind, share):
    described = with_column(planted(8, 80, 3, 0.15), kind)
    assert ami(with_isolated(described, share)) == pytest.approx(ami(described), abs=0.03)


@pytest.mark.parametrize(("kind", "is_placed"), [("weak flag", False), ("good category", True)])
def test_only_a_telling_column_places_isolated_nodes(kind, is_placed):
    graph = with_isolated(with_column(planted(8, 100, 6, 0.1), kind), 0.25)
    live = stoc.Live(graph.graph())
    assert any(each["weight"] for each in live.learned["attributes"].values())
    live.apply(graph.state(2000, 0))
    for key in "800", "999", "2000":
        assert (len(live.members(key)) > 1) == is_placed


@pytest.mark.slow
def test_many_sparse_groups_are_not_merged():
    graph = with_column(planted(150, 60, 4, 0.3, hubs=False), "good category")
    assert ami(graph) > max(ami(graph, resolution="auto") - 0.03, 0.85)


def test_a_high_weight_does_not_merge_many_groups_into_one():
    graph = with_column(planted(100, 30, 8, 0.3, hubs=False), "good category")
    assert len(stoc.cluster(graph.graph(), attribute_weight=8).communities()) > 50


@pytest.mark.slow
@pytest.mark.parametrize("options", [{}, {"attribute_weight": 4}])
def test_a_new_clique_with_a_value_of_its_own_is_a_community(options):
    live = stoc.Live(with_column(planted(6, 1500, 3, 0.2), "good category").graph(), **options)
    keys = sorted(f"new{number}" for number in range(30))
    nodes = [{"op": "node", "id": key, "properties": {"kind": "own"}} for key in keys]
    live.apply(nodes + edge_messages(combinations(keys, 2)))
    assert sorted(live.members("new0")) == keys
    assert sorted(stoc.cluster(live.graph, **options).members("new0")) == keys


@pytest.mark.slow
@pytest.mark.parametrize("batch", [10, 500])
def test_a_new_clique_stands_apart_from_a_group_that_it_is_like(batch):
    graph = with_column(planted(8, 400, 3, 0.35), "good words")
    live, keys = stoc.Live(graph.graph()), range(5000, 5030)
    assert live.learned["attributeWeight"] >= 1
    changes = [graph.state(key, key % 30) for key in keys] + edge_messages(combinations(keys, 2))
    for start in range(0, len(changes), batch):
        live.apply(changes[start : start + batch])
    for result in live, stoc.cluster(live.graph):
        assert sorted(result.members(5000)) == list(map(str, keys))


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["weak category", "good category"])
def test_refits_under_a_sliding_window_keep_their_choice(kind):
    flips, most_moved = slide(with_column(planted(12, 60, 24, 0.3), kind), 3, turnovers=1)
    assert flips <= 1
    assert most_moved < 0.15


def test_a_refit_gives_up_a_choice_that_has_become_wrong():
    links = planted(8, 100, 3, 0.3)
    weak, good = with_column(links, "weak category"), with_column(links, "good category")
    live = stoc.Live(Generated(links.ends, weak.columns, links.groups).graph())
    before = score(good, live.labels)
    live.apply(good.state(node, node) for node in range(800))
    assert score(good, live.labels) > max(ami(good) - 0.05, before + 0.1)


@pytest.mark.slow
def test_the_true_count_helps_on_average():
    graphs = [with_column(planted(6, 100, 3, 0.25, seed=n), kind) for n, kind in enumerate(COLUMNS)]
    assert mean(ami(graph, communities=6) - ami(graph) for graph in graphs) > 0


def test_links_alone_come_close_to_converged_leiden():
    gaps = []
    for seed in range(4):
        graph = planted(10, 300, 3, 0.2, seed=seed)
        random.seed(seed)
        found = igraph.Graph(3000, graph.ends).community_leiden("modularity", n_iterations=-1)
        theirs = score(graph, {str(node): group for node, group in enumerate(found.membership)})
        gaps.append(theirs - ami(graph))
    assert mean(gaps) < 0.01


def test_a_thin_result_brings_warnings_that_name_the_option():
    graph = with_column(planted(8, 60, 6, 0.1), "weak category")
    warnings = warnings_of(graph, attribute_weight=50)
    assert "mostly repeat the attribute 'kind'" in warnings
    assert "Attributes overrule the links" in warnings
    assert "lower attribute_weight" in warnings


@pytest.mark.parametrize("kind", ["weak category", "good category", "good words"])
def test_a_sound_result_brings_none(kind):
    assert warnings_of(with_column(planted(8, 60, 6, 0.1), kind)) == ""


@pytest.mark.slow
@pytest.mark.parametrize("kind", COLUMNS)
def test_the_shorter_search_of_large_graphs_is_as_safe(kind, monkeypatch):
    monkeypatch.setattr("stoc_core.leiden.partition._MANY_NODES", 100)
    monkeypatch.setattr("stoc_core.leiden.search._MANY_ENTRIES", 1000)
    graph = with_column(with_isolated(planted(8, 200, 4, 0.2), 0.2), kind)
    live = stoc.Live(graph.graph())
    gain = score(graph, live.labels) - ami(graph, attribute_weight=0)
    assert gain > (0.05 if kind.startswith("good") else -0.05)
    before = live.labels
    live.retune()
    assert mean(live.labels[key] == label for key, label in before.items()) > 0.9
