"""What users get, with a budget so low that the blocks do the work."""

from dataclasses import replace

import numpy as np
import pyarrow as pa
import pytest

import stoc
from stoc.spark.blend import method, sweeps
from stoc.spark.blend.totals import Standing
from stoc_core.errors import InputError
from stoc_core.metrics.agreement import agreement
from tests.effort import thorough
from tests.stoc.spark.blend.graphs import Planted, by_id, column, planted, with_everything
from tests.stoc.spark.sessions import labels_locally, prepared_locally

pytestmark = pytest.mark.filterwarnings("ignore:The communities mostly repeat")
PEOPLE = {"members": ["Person"]}


def test_links_alone_do_as_well_as_on_one_machine(tmp_path):
    graph = planted()
    single = by_id(stoc.cluster(graph.on_one_machine(tmp_path)).labels)
    assert graph.ami(graph.labels()) > max(graph.ami(single) - 0.02, 0.9)


@pytest.mark.parametrize(
    "kind", ["set", *map(thorough, ["categorical", "numeric", "text", "vector", "point"])]
)
def test_each_kind_of_attribute_joins_what_few_links_leave_apart(kind, tmp_path):
    graph = planted(degree=3, across=0.1)
    graph, options = graph.with_columns(value=column(kind, graph.truth)), {"value": kind}
    single = by_id(stoc.cluster(graph.on_one_machine(tmp_path, attributes=options)).labels)
    found = graph.ami(graph.labels(attributes=options, driver_budget=300))
    assert found > graph.ami(single) - 0.02
    assert found > graph.ami(graph.labels(attribute_weight=0, driver_budget=300)) + 0.1


def test_weights_types_carriers_and_isolated_members_are_as_on_one_machine(tmp_path):
    graph = with_everything()
    single = stoc.cluster(graph.on_one_machine(tmp_path, **PEOPLE)).labels
    found = graph.labels(**PEOPLE)
    assert len(found) == len(single)
    assert agreement(found, by_id(single))[0] > 0.95


@pytest.mark.parametrize("limits", [{"hub_degree": 100, "sample_size": 200}, thorough({})])
def test_neither_blocks_nor_the_order_of_rows_show(limits):
    graph, random = with_everything(), np.random.default_rng(0)
    nodes, edges = (each.take(random.permutation(len(each))) for each in (graph.nodes, graph.edges))
    expected = graph.labels(partitions=1, **PEOPLE, **limits)
    assert graph.ami(expected) > 0.85
    shuffled = replace(graph, nodes=nodes, edges=edges)
    assert (shuffled.labels(partitions=2, **PEOPLE, **limits) == expected).all()
    assert (graph.labels(partitions=5, **PEOPLE, **limits) == expected).all()


@pytest.mark.parametrize(
    "options", [{"resolution": "auto"}, thorough({"attribute_weight": 1, "sample_size": 150})]
)
def test_blocks_do_not_show_in_what_groups_weigh_either(options, monkeypatch):
    """A small difference there seldom changes a label."""
    graph, seen, real = planted(400, 20, degree=6, across=0.6), [], method._as_groups
    graph = graph.with_columns(value=column("numeric", graph.truth))

    def as_groups(job, prepared, nodes, groups, *placed):
        parts = job.gather(groups, Standing)
        seen.append(
            [
                (*pair,)
                for each in parts
                for pair in zip(each.groups, each.inner.numbers, strict=True)
            ]
        )
        return real(job, prepared, nodes, groups, *placed)

    monkeypatch.setattr(method, "_as_groups", as_groups)
    for count in 1, 3, 6:
        graph.labels(partitions=count, **options)
    assert len(seen[0]) > 390
    assert seen[0] == seen[1] == seen[2]


def test_the_driver_gets_its_budget_and_a_sample(monkeypatch):
    graph, tops, samples = planted(2000, 20), [], []
    graph = graph.with_columns(tags=column("set", graph.truth))
    for module, name, seen in (sweeps, "fetch", tops), (method, "miniature", samples):
        real = getattr(module, name)
        monkeypatch.setattr(
            module, name, lambda *given, real=real, seen=seen: seen.append(real(*given)) or seen[-1]
        )
    assert graph.ami(graph.labels(driver_budget=1000, sample_size=300, partitions=2)) > 0.95
    assert len(tops) == 2
    assert all(top.network.free + len(top.network.weights) // 2 <= 1000 for top in tops)
    ((sample, *_),) = samples
    assert 200 < sample.node_count < 600
    assert sample.edge_count / sample.node_count == pytest.approx(4, abs=0.4)


@pytest.mark.thorough
def test_a_sample_of_large_groups_still_shows_how_links_follow_attributes(monkeypatch):
    graph, samples, real = planted(3000, 3, degree=20, across=0.75), [], method.miniature
    graph = graph.with_columns(value=column("vector", graph.truth))
    monkeypatch.setattr(
        method, "miniature", lambda *given: samples.append(real(*given)) or samples[-1]
    )
    for limits in {"partitions": 2}, {"partitions": 5}:
        graph.labels(sample_size=400, **limits)
    (sample, _, made_up, _), (other, *_) = samples
    ends = sample.links.arrays.ends[sample.links.rows()]
    groups = graph.truth[np.array(sample.keys.texts(sample.nodes()), int)][ends]
    assert len(made_up) > len(ends) / 2
    assert np.mean(groups[:, 0] == groups[:, 1]) == pytest.approx(0.5, abs=0.03)
    assert (other.links.arrays.ends[other.links.rows()] == ends).all()


@pytest.mark.thorough
def test_faint_large_groups_get_further_sweeps():
    graph = planted(20_000, 4, across=0.3)
    labels = graph.labels(partitions=1)
    assert graph.ami(labels) > 0.8
    assert (graph.labels(partitions=3) == labels).all()


def test_communities_that_do_not_settle_are_told():
    graph = planted(across=1)
    options = {"driver_budget": 1000, "max_rounds": 1, "partitions": 1}
    job, prepared, request = prepared_locally(graph.nodes, graph.edges, **options)
    method.run(job, prepared, request.options, request.limits)
    (warning,) = job.warnings
    assert "have not settled" in warning
    assert "Raise max_rounds, which is 1." in warning


def test_a_split_hub_keeps_its_leaves_together():
    leaves = np.arange(2, 402)
    edges = pa.table({"source": [0, *(leaves % 2)], "target": [1, *leaves]})
    stars = Planted(pa.table({"id": np.arange(402)}), edges, np.arange(402) % 2)
    assert stars.ami(stars.labels(hub_degree=30)) == pytest.approx(1)


def test_a_stall_above_the_budget_names_the_cure():
    graph = planted(400, 40, across=0.1)
    with pytest.raises(InputError, match=r"stalled at \d+ groups.* Raise driver_budget to") as stop:
        graph.labels(driver_budget=5)
    enough = int(str(stop.value).split("driver_budget to ")[1].split()[0])
    assert graph.ami(graph.labels(driver_budget=enough)) > 0.85


def test_a_graph_of_hubs_is_not_taken_for_finished():
    with pytest.raises(InputError, match="Raise driver_budget, or hub_degree, which is 2"):
        planted(120, 3).labels(hub_degree=2, driver_budget=550)


def test_finished_islands_need_no_room_on_the_driver():
    ids = np.arange(300)
    edges = pa.table({"source": ids, "target": ids // 3 * 3 + (ids + 1) % 3})
    triangles = Planted(pa.table({"id": ids}), edges, ids // 3)
    assert triangles.ami(triangles.labels(driver_budget=1)) == pytest.approx(1)


@pytest.mark.parametrize("linked", [300, thorough(60), 0])
def test_attributes_place_isolated_members(linked, tmp_path):
    graph = planted(linked or 6, isolated=300, degree=8 if linked else 0)
    graph = graph.with_columns(tags=column("vector", graph.truth))
    single = by_id(stoc.cluster(graph.on_one_machine(tmp_path), attribute_weight=1).labels)
    found = graph.labels(attribute_weight=1, driver_budget=200)
    assert graph.ami(found) > max(graph.ami(single) - 0.02, 0.85)


def test_without_attributes_isolated_members_stand_alone():
    labels = planted(isolated=20).labels()
    assert len(set(labels[600:]) - set(labels[:600])) == 20


def test_a_resolution_gives_smaller_communities():
    graph = planted()
    assert len(set(graph.labels(resolution=8.0, driver_budget=1500))) > 12


def test_a_graph_may_be_smaller_than_its_blocks_are_many():
    edges = pa.table({"source": ["a", "c"], "target": ["b", "d"], "weight": [1.0, 2.0]})
    nodes = pa.table({"id": list("abcde"), "age": [1, 1, 9, 9, 5]})
    for budget in 2, 100:
        labels = labels_locally(nodes, edges, partitions=7, driver_budget=budget)
        assert labels["a"] == labels["b"] != labels["c"] == labels["d"]
    assert labels_locally(nodes[:0], edges[:0]) == {}


@pytest.mark.parametrize(
    "option",
    [{"communities": 3}, {"max_size": 9}, {"connected": True}, {"levels": 1}, {"together": "IS"}],
)
def test_what_it_cannot_honour_is_refused_by_name(option):
    with pytest.raises(InputError, match=f"cannot honour the option {next(iter(option))}"):
        planted().labels(**option)
