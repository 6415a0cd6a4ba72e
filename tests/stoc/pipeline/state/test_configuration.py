"""A restart with another configuration redoes what that concerns, and keeps the rest."""

import shutil

import pytest

from stoc import InputError
from stoc.sources.files.source import FileSource
from stoc_streaming.checkpoint import folder
from tests.stoc.pipeline.state.helpers import after_crash, labels_of, shown
from tests.stoc.pipeline.state.shop import GRAPH, LABELINGS, departures, newcomers
from tests.stoc.service.harness import running_service
from tests.stoc.service.planted import write_planted


def tuned_of(service, name):
    return service.status()["labelings"][name]["tuned"]


@pytest.mark.slow
def test_only_the_labelings_that_changed_are_redone(shop, monkeypatch):
    with running_service(shop) as service:
        service.post("changes", newcomers(4))
        service.post("changes", departures(0))
        before, tuned = shown(service), tuned_of(service, "community")
        earlier_runs = service.status()["labelings"]["community"]["freshRuns"]
    monkeypatch.delattr(FileSource, "read")
    shop["graph"] = GRAPH | {"node_labels": GRAPH["node_labels"][::-1]}
    shop["labelings"] = {
        "community": LABELINGS["community"],
        "ring": {"method": "components", "min_size": 9},
        "added": {"method": "components"},
    }
    with running_service(shop) as service:
        after = shown(service)
        assert tuned_of(service, "community") == tuned
        runs = {name: each["freshRuns"] for name, each in service.status()["labelings"].items()}
    assert runs == {"community": earlier_runs, "ring": 1, "added": 1}
    assert [after[name] for name in ("community", "community_1")] == [
        before[name] for name in ("community", "community_1")
    ]
    large = {key: id for key, id in before["ring"]["labels"].items() if id == 0}
    assert after["ring"]["labels"] == large
    assert [event["kind"] for event in after["ring"]["events"]] == ["birth", "death"]
    assert set(after["added"]["labels"].values()) == {0, 1}

    shop["labelings"] = {"typo": {"attributes": {"tastes": "vector"}}}
    with pytest.raises(InputError, match="Did you mean 'taste'"), running_service(shop):
        pass


@pytest.mark.slow
@pytest.mark.parametrize(
    ("graph", "attributes"),
    [
        ({"exclude_properties": ["age"]}, {"city", "tags"}),
        ({"attributes": {"city": "categorical"}}, {"city"}),
    ],
)
def test_another_selection_is_read_again_and_keeps_the_ids(plain, graph, attributes):
    with running_service(plain) as service:
        service.post("changes", [{"op": "delete-node", "id": str(node)} for node in range(8)])
        before = shown(service)
        changed = after_crash(service, plain) | {"graph": graph}
    with running_service(changed) as service:
        assert not service.status()["resumed"]
        assert tuned_of(service, "community")["attributes"].keys() == attributes
        assert shown(service) == before
    with running_service(changed | {"graph": {}}) as service:
        assert tuned_of(service, "community")["attributes"].keys() == {"age", "city", "tags"}


def test_new_files_are_read_and_the_posts_follow_them(plain, tmp_path):
    with running_service(plain) as service:
        service.post("changes", {"op": "node", "id": "posted"})
        before = labels_of(service)
    write_planted(tmp_path, 4)
    with running_service(plain) as service:
        labels = labels_of(service)
    assert labels.items() > before.items()
    assert labels["31"] > max(before.values())


def test_posts_that_only_a_checkpoint_has_are_not_dropped_unasked(plain, tmp_path, monkeypatch):
    monkeypatch.setattr(folder, "SPARE_CHANGES", 0)
    for key in "ab":
        with running_service(plain) as service:
            service.post("changes", {"op": "node", "id": key})
    write_planted(tmp_path, 4)
    with pytest.raises(InputError, match="would be lost"), running_service(plain):
        pass
    shutil.rmtree(plain["state_dir"] / "changes")
    with running_service(plain) as service:
        assert (service.status()["nodeCount"], service.status()["warnings"]) == (32, [])


def test_posts_and_records_are_applied_again_in_their_order(plain, stream):
    plain["kafka"] = stream.table
    with running_service(plain) as service:
        stream.send([{"op": "node", "id": "a"}])
        service.wait()
        service.post("changes", [{"op": "delete-node", "id": "a"}, {"op": "node", "id": "b"}])
        stream.send([{"op": "delete-node", "id": "b"}, {"op": "node", "id": "c"}])
        service.wait()
        before, crashed = shown(service), after_crash(service, plain)
    for config, changes in ((crashed, 5), (plain, 0)):
        with running_service(config) as service:
            assert (shown(service), service.status()["changesApplied"]) == (before, changes)

    plain["kafka"] = stream.table | {"topics": [f"{stream.name}-other"]}
    with running_service(plain) as service:
        assert {key for key in labels_of(service) if key.isalpha()} == {"b"}
