"""Content versions, against the content itself as plain values."""

from random import Random

import numpy as np
import pytest

import stoc
from stoc.queries import Queries
from stoc_core.communities import digests
from tests.changes import apply
from tests.core.churn import Churn, engine_of
from tests.effort import thorough
from tests.model import Model
from tests.stoc.pipeline.state.helpers import facts_of

OPTIONS = [
    {"method": "stoc", "tau": 0.7},
    {"method": "components", "members": ["Kept"], "min_size": 2},
    {"method": "blend", "levels": 1, "members": ["Kept"], "partition_by": "city"},
]


def state_of(engine):
    """By level and id: the content version, and the content."""
    labeling, state = engine.labelings["main"], {}
    graph = labeling.space.graph
    facts, members = facts_of(graph), set(graph.keys.texts(graph.members()))
    for depth, level in enumerate(labeling.levels):
        for group in level.labelled():
            own = set(graph.keys.texts(level.members(group[None])))
            edges = [
                edge
                for edge in facts["edges"]
                if own & set(edge[:2]) and own >= members & set(edge[:2])
            ]
            content = {key: facts["nodes"][key] for key in own}, edges
            state[depth, int(level.ids[group])] = int(level.content_versions[group]), content
    return state


@pytest.mark.slow
@pytest.mark.parametrize("seed", [1, thorough(0), thorough(2)])
@pytest.mark.parametrize("options", OPTIONS, ids=lambda options: options["method"])
def test_it_rises_exactly_when_the_content_changes(options, seed):
    churn = Churn(random := Random(seed), 40)
    model = Model(churn.start(0.8))
    engine, kinds = engine_of(model.graph(), **options), set()
    for step in range(25):
        before, since = state_of(engine), engine.labelings["main"].content_version
        batch = churn.batch(model, 0 if step == 10 else random.choice([1, 1, 8]))
        model.apply(batch)
        if step % 7 == 6:
            graph = model.graph(random)
            engine = engine_of(graph, engine.labelings["main"].warm_start_for(graph), **options)
        elif batch:
            apply(engine, batch)
        else:
            engine.renew(retune=True)

        after = state_of(engine)
        changed = {at for at in after if at not in before or after[at][1] != before[at][1]}
        assert all(after[at] == before[at] for at in after.keys() - changed)
        for depth in range(len(engine.labelings["main"].levels)):
            answer = Queries(engine, level=depth).communities(None, since=since, content=True)
            listed = {(depth, each.community_id) for each in answer.communities}
            assert answer.complete
            assert listed == {at for at in changed if at[0] == depth}
            assert answer.retired == sorted(
                i for d, i in before.keys() - after.keys() if d == depth
            )
            kinds |= {each.content_version > each.version for each in answer.communities}
    assert kinds == {False, True}


def two_rings():
    live = stoc.Live(Model([]).graph(), method="components")
    live.apply({"op": "node", "id": key, "properties": {"about": key}} for key in "abyz")
    live.apply({"op": "edge", "source": a, "target": b} for a, b in ("ab", "yz"))
    return live


def test_members_that_swap_values_count_and_only_content_tells():
    live = two_rings()
    start = live.describe_all(content=True)["version"]
    version = live.version
    live.apply({"op": "node", "id": a, "properties": {"about": b}} for a, b in ("ab", "ba", "zz"))
    [changed] = live.describe_all(since=start, content=True)["communities"]
    assert changed["communityId"] == live.community("a")
    assert changed["contentVersion"] > start >= changed["version"]
    assert (live.version, live.describe_all(since=version)["communities"]) == (version, [])


def test_many_nodes_hash_as_few_do(monkeypatch):
    model = Model(Churn(Random(0), 60).start(0))
    live = stoc.Live(model.graph(), method="components")
    live.apply([{"op": "node", "id": "odd", "properties": {"rare": 1}}])
    graph = live.graph
    at_once = digests.node_digests(graph, graph.nodes())
    monkeypatch.setattr(digests, "_BLOCK", 7)
    assert np.array_equal(digests.node_digests(graph, graph.nodes()), at_once)
