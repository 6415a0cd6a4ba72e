"""Queries at each level."""

import pytest

import stoc
from tests.stoc.service.harness import groups_of, neo4j_table, running_service, stored_labels
from tests.stoc.service.planted import NESTED, load_planted, planted_groups, write_planted

EVERYONE = {frozenset().union(*planted_groups(3))}


def test_each_level_has_its_labels_and_history_and_all_share_one_counter(tmp_path):
    live = stoc.Live(stoc.read_files(**write_planted(tmp_path, 3)), **NESTED)
    assert (groups_of(live.labels), groups_of(live.labels_at(1))) == (EVERYONE, planted_groups(3))
    assert (live.level_count, live.summary()["communityCounts"]) == (2, [1, 3])
    assert live.summary(level=1)["communityCount"] == len(live.communities(level=1)) == 3
    assert live.explain(0)["parentId"] is None
    assert live.explain(0, level=1)["parentId"] == live.community(0)

    since, last = live.version, live.community(23, level=1)
    moved = live.apply({"op": "delete-edge", "source": 15, "target": 16})
    assert moved == dict.fromkeys(live.members(23, level=1), 1)
    assert [event["kind"] for event in live.history()["events"]] == ["split"]
    assert live.history(level=1)["events"] == []
    assert live.history(kind="split") == live.history(kind=["merge", "split"]) == live.history()
    assert live.history(kind="merge")["events"] == []
    with pytest.raises(stoc.InputError, match="Did you mean 'split'"):
        live.history(kind="splits")
    finer = live.describe_all(since=since, level=1)
    assert (finer["communities"], finer["version"]) == ([], since + 1)
    assert live.describe(last, level=1)["parentId"] == 1

    live.apply(
        [{"op": "delete-edge", "source": node, "target": 15} for node in range(8, 15)]
        + [{"op": "edge", "source": node, "target": 15} for node in range(7)]
    )
    assert live.describe_all(since=since + 1)["communities"] == []
    assert live.describe_all(since=since + 1, level=1)["changedCount"] == 2
    with pytest.raises(stoc.InputError, match="from 0, the coarsest, to 1"):
        live.labels_at(2)


def test_runs_stream_and_write_every_level(neo4j, neo4j_server):
    load_planted(neo4j, 3)
    tables = {"neo4j": neo4j_table(neo4j_server), "graph": {"key": "id"}}
    with running_service(tables | {"labelings": {"community": NESTED}}) as service:
        assert service.status()["labelings"]["community"]["communityCounts"] == [1, 3]
        assert service.get("members", node=0, level=1)["members"] == list("01234567")
        run = service.post("runs", NESTED | {"wait": False})
        fine, coarse = zip(*run["intermediateCommunityIds"], strict=True)
        assert list(coarse) == run["communityIds"]
        assert groups_of(dict(zip(run["nodes"], fine, strict=True))) == planted_groups(3)

        order = NESTED | {"wait": False, "output": "write"}
        assert service.post("runs", order | {"writeProperty": "run"})["nodePropertiesWritten"] == 48
        refused = service.http.post("/v1/runs", json=order | {"writeProperty": "community_1"})
        assert "keeps 'community_1' current" in refused.json()["error"]

    graph = stoc.from_neo4j(**tables["neo4j"], key="id", attributes={"city": "categorical"})
    assert stoc.cluster(graph, **NESTED).to_neo4j("mine") == 48
    for name in ("community", "run", "mine"):
        assert groups_of(stored_labels(neo4j, "id", name)) == EVERYONE
        assert groups_of(stored_labels(neo4j, "id", f"{name}_1")) == planted_groups(3)
