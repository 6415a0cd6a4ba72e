"""Where the graph is much larger than the sample, a run chooses as one machine does, or warns."""

import numpy as np
import pyarrow as pa
import pytest
from pyarrow import compute

import stoc
from stoc.spark.blend import method
from stoc_core.metrics.agreement import agreement
from tests.stoc.spark.blend.graphs import Planted, by_id, column, planted
from tests.stoc.spark.blend.test_quality import texts
from tests.stoc.spark.sessions import prepared_locally

pytestmark = pytest.mark.filterwarnings("ignore:.*(mostly repeat|overrule the links)")
DOUBT = "The attributes may count for less"


def tiled(folder, copies, rewired):
    """A `rewired` edge leads to its target in any of the copies."""
    nodes, edges, truth = (texts(folder / f"{name}.csv") for name in ("nodes", "edges", "truth"))
    random, count = np.random.default_rng(0), len(nodes)
    sources, targets = (
        np.tile(compute.index_in(edges[end], nodes["id"]).to_numpy(), copies)
        for end in ("source", "target")
    )
    near = np.repeat(np.arange(copies), len(edges))
    is_rewired = random.random(len(near)) < rewired
    far = np.where(is_rewired, random.integers(copies, size=len(near)), near)
    groups = truth[1].take(compute.index_in(nodes["id"], truth[0])).to_pylist()
    return Planted(
        pa.concat_tables([nodes] * copies).set_column(0, "id", pa.array(np.arange(count * copies))),
        pa.table({"source": sources + near * count, "target": targets + far * count}),
        np.tile(groups, copies),
    )


def doubts(graph, **options):
    budget = (len(graph.nodes) + len(graph.edges)) // 10
    options = {"driver_budget": budget, "partitions": 1} | options
    job, prepared, request = prepared_locally(graph.nodes, graph.edges, **options)
    method.run(job, prepared, request.options, request.limits)
    return [warning for warning in job.warnings if warning.startswith(DOUBT)]


@pytest.mark.thorough
@pytest.mark.parametrize(
    ("name", "copies", "rewired", "sample_size"),
    [("cora", 20, 0.15, 6_000), ("blogcatalog", 4, 1, 7_000), ("amazon_photo", 4, 1, 5_000)],
)
def test_words_lead_where_they_do_on_one_machine(
    name, copies, rewired, sample_size, shared_data, tmp_path
):
    graph = tiled(shared_data / name, copies, rewired)
    single = by_id(stoc.cluster(graph.on_one_machine(tmp_path)).labels)
    assert graph.ami(graph.labels(sample_size=sample_size, partitions=2)) > graph.ami(single) - 0.05


@pytest.mark.thorough
def test_a_close_call_in_the_sample_is_told(shared_data):
    (doubt,) = doubts(tiled(shared_data / "blogcatalog", 4, 0.15), sample_size=7_000)
    assert "close call" in doubt


@pytest.mark.thorough
@pytest.mark.parametrize("kind", ["text", "vector"])
def test_stand_ins_lend_no_credit_to_values_that_links_ignore(kind):
    graph = planted(20_000, 4)
    topics = np.random.default_rng(3).integers(5, size=len(graph.truth))
    graph = graph.with_columns(value=column(kind, topics))
    labels = graph.labels(sample_size=2_000, partitions=1, attributes={"value": kind})
    assert graph.ami(labels) > 0.9
    assert agreement(labels, topics)[0] < 0.01


def test_edges_to_groups_that_the_sample_lacks_keep_their_theme(monkeypatch):
    graph, samples, real = planted(3_000, 300, across=0), [], method.miniature
    ids, themes = np.arange(3_000), graph.truth % 5
    fellows = np.random.default_rng(3).integers(600, size=3_000) * 5 + themes
    graph = graph.with_edges(source=ids, target=fellows)
    monkeypatch.setattr(
        method, "miniature", lambda *given: samples.append(real(*given)) or samples[-1]
    )
    doubts(graph.with_columns(value=column("vector", themes)), sample_size=200, driver_budget=10**5)
    ((sample, _, made_up, _),) = samples
    ends = themes[np.array(sample.keys.texts(sample.nodes()), int)][made_up]
    assert len(ends) > 100
    assert np.mean(ends[:, 0] == ends[:, 1]) > 0.95


@pytest.mark.parametrize(
    ("options", "count"),
    [({"sample_size": 100}, 1), ({"sample_size": 100, "attribute_weight": 0.1}, 0), ({}, 0)],
)
def test_a_small_sample_is_told_if_it_chose_the_weight(options, count):
    graph = planted()
    found = doubts(graph.with_columns(value=column("numeric", np.arange(600) // 100)), **options)
    assert len(found) == count
    assert all("members with links. Raise sample_size" in doubt for doubt in found)


@pytest.mark.thorough
def test_links_through_carriers_that_the_sample_lacks_are_told():
    graph = planted(16_000, 4, degree=16)
    sources, targets = (graph.edges[end].to_numpy() for end in ("source", "target"))
    nodes = {
        "id": np.arange(16_000),
        ":LABEL": ["Person"] * 8_000 + ["Club"] * 8_000,
        "age": column("numeric", np.arange(8_000) // 1_000) + [None] * 8_000,
    }
    edges = pa.table({"source": sources % 8_000, "target": targets % 8_000 + 8_000})
    clubs = Planted(pa.table(nodes), edges, graph.truth[:8_000])
    (doubt,) = doubts(clubs, members=["Person"], sample_size=2_500)
    assert "between members and carriers" in doubt
