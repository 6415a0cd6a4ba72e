"""Versions and events, as a user of `Live` sees them."""

from datetime import UTC, datetime
from random import Random

import pytest
from hypothesis import given
from hypothesis import strategies as st

import stoc
from stoc.queries import Queries
from stoc_core.communities import history
from tests.changes import DeleteNode, PutEdge, apply
from tests.core.churn import Churn, engine_of
from tests.effort import examples
from tests.model import Model, clique, two_cliques


def edge(source, target, op="edge"):
    return {"op": op, "source": source, "target": target}


def events(answer):
    names = "kind", "communityId", "size", "otherId", "otherSize"
    return [tuple(event[name] for name in names) for event in answer["events"]]


def test_ids_last_and_their_events_are_recorded():
    live = stoc.Live(Model([*clique("abcde"), *clique("vwxyz")]).graph(), method="components")
    first, second, start = live.community("a"), live.community("z"), live.version
    live.apply([edge("a", "f"), edge("f", "g")])
    grown = live.version
    live.retune()
    assert (live.community("g"), live.community("z"), live.version) == (first, second, grown)
    assert [each["communityId"] for each in live.describe_all(since=start)["communities"]] == [
        first
    ]
    assert live.history()["events"] == []

    live.apply(edge("a", "f", "delete-edge"))
    live.apply(edge("g", "z"))
    merged = live.version
    live.apply(edge("f", "g", "delete-edge"))
    live.apply({"op": "delete-node", "id": "f"})
    all_events = [
        ("split", 2, 2, first, 5),
        ("merge", 2, 2, second, 7),
        ("birth", 3, 1, None, None),  # one node that wanders off is no split
        ("death", 3, 1, None, None),
    ]
    assert events(live.history()) == all_events
    assert events(live.history(1)) == all_events[3:]
    assert events(live.history(1, since=merged)) == all_events[2:3]
    assert events(live.history(community_id=second)) == all_events[1:2]
    last = live.history()["events"][-1]
    assert last["version"] == live.version
    assert abs(datetime.fromisoformat(last["time"]) - datetime.now(UTC)).days == 0
    assert live.describe_all(since=grown)["retired"] == [2, 3]


def test_below_min_size_an_id_retires_for_good():
    live = stoc.Live(Model(clique("abc")).graph(), method="components", min_size=3)
    live.apply([{"op": "delete-node", "id": "c"}, edge("x", "y")])
    live.apply(edge("a", "c"))
    assert events(live.history()) == [
        ("death", 0, 3, None, None),
        ("birth", live.community("a"), 3, None, None),
    ]
    assert live.community("a") != 0


def test_a_version_that_the_record_does_not_reach_is_reported(monkeypatch):
    monkeypatch.setattr(history, "MOST_EVENTS", 8)
    graph = Model(clique("ab")).graph()
    earlier_run = stoc.Live(graph, method="components").version
    live = stoc.Live(graph, method="components")
    versions = [live.version]
    for number in range(9):
        assert live.history()["complete"]
        live.apply({"op": "node", "id": number})
        versions.append(live.version)
    assert (live.history()["complete"], live.history()["eventCount"]) == (False, 4)
    for since in (earlier_run, versions[4], live.version + 1):
        answer = live.describe_all(since=since)
        assert (answer["complete"], len(answer["communities"])) == (False, 10)
        assert not live.history(since=since)["complete"]
    answer = live.describe_all(since=versions[5])
    assert (answer["complete"], answer["changedCount"], answer["version"]) == (
        True,
        4,
        live.version,
    )
    assert live.describe_all(since=0)["complete"]
    with pytest.raises(stoc.InputError, match="since is -1"):
        live.history(since=-1)


def state_of(engine):
    """Each community's version and members, by id."""
    level = engine.labelings["main"].communities
    return {
        int(level.ids[group]): (
            int(level.versions[group]),
            frozenset(engine.graph.keys.texts(level.members(group[None]))),
        )
        for group in level.labelled()
    }


def expected_events(before, after):
    def partner(members, others):
        overlaps = {other: len(members & theirs) for other, (_, theirs) in others.items()}
        most = max(overlaps.values(), default=0)
        enough = most >= max(2, len(members) / 2)
        return {other for other in overlaps if overlaps[other] == most} if enough else {None}

    return {
        community: (kinds[partners != {None}], len(members), partners)
        for own, others, kinds in (
            (after, before, ("birth", "split")),
            (before, after, ("death", "merge")),
        )
        for community, (_, members) in own.items()
        if community not in others and (partners := partner(members, others))
    }


@pytest.mark.slow
@examples(20)
@given(st.integers(0, 2**32).map(Random), st.integers(1, 3))
def test_versions_and_events_follow_members_through_batches_tunings_and_rereads(random, min_size):
    churn = Churn(random, 40)
    model, options = Model(churn.start(1)), {"method": "stoc", "min_size": min_size, "tau": 0.7}
    engine, retired = engine_of(model.graph(), **options), set()
    for _ in range(10):
        before, since = state_of(engine), engine.labelings["main"].version
        batch, lot = churn.batch(model, random.choice([0, 1, 10])), random.random()
        model.apply(batch)
        if lot < 0.3:
            graph = model.graph(random)
            engine = engine_of(graph, engine.labelings["main"].warm_start_for(graph), **options)
        elif lot < 0.5 and not batch:
            engine.renew(retune=True)
        else:
            apply(engine, batch)

        after, queries = state_of(engine), Queries(engine)
        same = {each for each in after if each in before and after[each][1] == before[each][1]}
        assert all(after[each] == before[each] for each in same)
        answer = queries.communities(None, since=since)
        assert answer.complete
        assert {each.community_id for each in answer.communities} == after.keys() - same
        assert answer.retired == sorted(before.keys() - after.keys())
        assert (answer.version > since) == (after != before)
        assert not retired & after.keys()
        retired.update(answer.retired)

        expected, found = expected_events(before, after), queries.history(None, since=since).events
        assert sorted(event.community_id for event in found) == sorted(expected)
        for event in found:
            kind, size, partners = expected[event.community_id]
            assert (event.kind, event.size, event.other_id in partners) == (kind, size, True)


def test_history_survives_a_reread():
    model = Model(two_cliques())
    engine = engine_of(model.graph(), method="components")
    for batch in ([DeleteNode("a0")], [PutEdge("a1", "b1")]):
        model.apply(batch)
        graph = model.graph(Random(1))
        engine = engine_of(
            graph, engine.labelings["main"].warm_start_for(graph), method="components"
        )
    assert events(Queries(engine).history(None).model_dump()) == [
        ("split", 1, 4, 0, 5),
        ("merge", 1, 4, 0, 9),
    ]
