"""Content versions through restarts."""

from unittest.mock import patch

import pytest

from stoc.pipeline.state.checkpointer import Checkpointer
from tests.stoc.pipeline.state.helpers import after_crash
from tests.stoc.service.harness import running_service
from tests.stoc.service.planted import GROUP_SIZE, properties_of


def contents(service):
    listed = service.get("communities")["communities"]
    return {each["communityId"]: each["contentVersion"] for each in listed}


def stale(service, since):
    answer = service.get("communities", since=since, content=True)
    assert answer["complete"]
    return [each["communityId"] for each in answer["communities"]]


def put(service, node, **more):
    service.post("changes", {"op": "node", "id": node, "properties": properties_of(node) | more})


def test_they_last_and_a_change_back_is_a_change(plain):
    with running_service(plain) as service:
        first, edited = contents(service), service.get("community", node=0)["communityId"]
    with patch.object(Checkpointer, "start_if_due"), running_service(plain) as service:
        assert contents(service) == first
        put(service, 0, note="new")
        since = service.get("communities", content=True)["version"]
        put(service, 0)  # as in the checkpoint
        last, cursor = contents(service), service.get("communities", content=True)["version"]
        assert last == first | {edited: cursor}
        crashed = after_crash(service, plain)
    for config, read_again in (crashed, False), (plain, True):
        with running_service(config, read_again=read_again) as service:
            assert contents(service) == last
            assert (stale(service, since), stale(service, cursor)) == ([edited], [])


@pytest.mark.thorough
def test_a_change_while_the_service_was_down_is_found(plain):
    with running_service(plain) as service:
        before, since = contents(service), service.get("communities", content=True)["version"]
        edited = service.get("community", node=GROUP_SIZE)["communityId"]
    with plain["files"]["edges"].open("a") as edges:
        edges.write(f"{GROUP_SIZE + 1},{GROUP_SIZE}\n")
    with running_service(plain) as service:
        assert stale(service, since) == [edited]
        assert contents(service) | {edited: before[edited]} == before
