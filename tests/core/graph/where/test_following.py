"""Under changes and a moving clock, the result is that of a graph that never had the rest."""

from collections import Counter
from datetime import timedelta
from random import Random

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from stoc.ingest.difference import difference
from stoc.ingest.offline import batch_of
from stoc_core.graph.where.schedule import Schedule
from stoc_core.saving.codec import from_tree, to_tree
from stoc_core.saving.graphs import restore_graph, save_graph
from stoc_core.saving.records import SavedGraph
from stoc_streaming.decoder import Decoder
from tests.core.churn import engine_of, labels_of, tuned_of
from tests.core.graph.where.shop import Shop
from tests.effort import examples
from tests.model import partition

randoms = st.integers(0, 2**32).map(Random)
METHODS = {
    "stoc": {"tau": 0.7, "hops": 2, "attributes": {"age": {"kind": "numeric", "range": [0, 60]}}},
    "components": {"attributes": {}},
}


def assert_holds(graph, model):
    links, rows, types = graph.links.arrays, graph.passing_edges(), [*graph.types]
    sources, targets = (graph.keys.texts(links.ends[rows, side].copy()) for side in (0, 1))
    edges = zip(sources, targets, links.types[rows], links.weights[rows], strict=True)
    assert Counter((a, b, types[code], weight) for a, b, code, weight in edges) == Counter(
        (edge.source, edge.target, edge.type, edge.weight) for edge in model.edges
    )
    assert sorted(graph.keys.texts(graph.passing_nodes())) == sorted(model.labels)
    members = [key for key, labels in model.labels.items() if model.selection.takes_member(labels)]
    assert sorted(graph.keys.texts(graph.members())) == sorted(members)
    counts = graph.node_count, graph.member_count, graph.edge_count
    assert counts == (len(model.labels), len(members), len(model.edges))


def unmet(graph):
    return sorted(warning.partition(":")[0] for warning in graph.warnings)


@pytest.mark.slow
@pytest.mark.parametrize("method", METHODS)
@examples(12)
@given(randoms, st.sampled_from([(), ("Customer",)]))
def test_the_streamed_result_equals_a_fresh_run(method, random, members):
    shop = Shop(random, random.choice([4, 15, 40]), members)
    engine = engine_of(shop.stored(), method=method, **METHODS[method])
    decoder, options = Decoder.of(engine.graph.selection), tuned_of(engine) | {"method": method}
    for _ in range(10):
        shop.now += timedelta(random.choice([0, 0, 1, 1, 3, 12]))
        changes = [shop.change() for _ in range(random.choice([0, 1, 3, 25]))]
        is_due, before = engine.graph.is_due(shop.now), labels_of(engine)
        engine.apply(batch_of(decoder.convert(changes), engine.graph).at(shop.now))

        model, fresh = shop.meeting(), shop.stored()
        for graph in engine.graph, engine.labelings["main"].space.graph, fresh:
            assert_holds(graph, model)
        expected = partition(labels_of(engine_of(model.graph(random), **options)))
        assert partition(labels_of(engine)) == expected
        assert changes or is_due or labels_of(engine) == before
        assert not engine.graph.is_due(shop.now)
        assert len(engine.graph.links) == len(fresh.links), "What has expired is deleted."
        assert unmet(engine.graph) == unmet(fresh)
        if random.random() < 0.2:
            saved = from_tree(to_tree(save_graph(engine.graph)), SavedGraph)
            engine = engine_of(restore_graph(saved, engine.graph.selection), **options)


@pytest.mark.slow
@examples(10)
@given(randoms)
def test_the_difference_from_a_later_read_keeps_its_windows(random):
    shop = Shop(random, 20)
    shop.edges = {name: edge for name, edge in shop.edges.items() if edge["id"]}
    graph = shop.stored()

    def catch_up():
        return difference(graph, shop.stored(), lambda ours, _: np.zeros(len(ours), bool)).batch

    for _ in range(5):
        shop.now += timedelta(random.choice([0, 1, 3]))
        for _ in range(15):
            shop.change()
        graph.settle(graph.apply(catch_up()))
        assert_holds(graph, shop.meeting())
        assert not catch_up()
        shop.now += timedelta(2)
        nothing = batch_of(Decoder("").convert([]), graph)
        graph.settle(graph.apply(nothing.at(shop.now)))
        assert_holds(graph, shop.meeting())


def test_a_schedule_finds_what_is_due_in_any_block():
    random, schedule = np.random.default_rng(0), Schedule()
    spans = np.tile([-np.inf, np.inf], (3000, 1))
    for now in range(60):
        rows = random.integers(0, 50 * (now + 1), 20)
        spans[rows] = np.sort(now + random.integers(-5, 30, (len(rows), 2)), axis=1)
        schedule.assign(rows, spans[rows], now)
        expected = np.flatnonzero((spans == now + 1).any(axis=1))
        assert schedule.due(now, now + 1).tolist() == expected.tolist()


@examples(6)
@given(randoms)
def test_a_copy_that_replays_the_batches_later_agrees_within_partitions(random):
    shop = Shop(random, 20, ("Customer",))
    options = METHODS["components"] | {"method": "components", "partition_by": "age"}
    engine = engine_of(shop.stored(), **options)
    copy, decoder = engine_of(engine.views.copy(), **options), Decoder.of(engine.graph.selection)
    missed = []
    for _ in range(8):
        shop.now += timedelta(1)
        changes = decoder.convert([shop.change() for _ in range(8)])
        missed.append(batch_of(changes, engine.graph).at(shop.now))
        engine.apply(missed[-1])
    for batch in missed:
        copy.apply(batch)
    fresh = engine_of(shop.meeting().graph(random), **options)
    assert labels_of(copy) == labels_of(engine)
    assert partition(labels_of(engine)) == partition(labels_of(fresh))
    assert_holds(copy.graph, shop.meeting())
