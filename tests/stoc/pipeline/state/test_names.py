"""Names that users give, in a service."""

from unittest.mock import patch

import pytest

from stoc.pipeline.state.checkpointer import Checkpointer
from tests.stoc.pipeline.state.helpers import after_crash, checkpoints
from tests.stoc.pipeline.state.test_damage import full_disk
from tests.stoc.service.harness import running_service, write_config
from tests.stoc.service.planted import GROUP_SIZE, NESTED, PLANTED_LABELING

ODD = "=1+1 <b>\"'`}) 木\n🙂"


def rename(service, community, name, **parameters):
    route = f"/v1/communities/{community}/name"
    return service.http.put(route, json={"name": name}, params=parameters)


def names(service, **parameters):
    listed = service.get("communities", **parameters)["communities"]
    return {each["communityId"]: each["name"] for each in listed}


@pytest.mark.slow
def test_they_last_through_a_crash_a_restart_and_a_new_read(plain):
    with running_service(plain) as service:
        computed = names(service)
        for community in computed:
            rename(service, community, f"Old {community}")
    with patch.object(Checkpointer, "start_if_due"), running_service(plain) as service:
        assert rename(service, 0, ODD).json() == {"communityId": 0, "name": ODD}
        assert rename(service, 1, "").json() == {"communityId": 1, "name": computed[1]}
        service.post("changes", {"op": "node", "id": "new"})
        born = service.get("community", node="new")["communityId"]
        rename(service, born, "Born since the checkpoint")
        expected = {0: ODD, 1: computed[1], 2: "Old 2", born: "Born since the checkpoint"}
        assert names(service) == expected
        crashed = after_crash(service, plain)
    for config, read_again in (crashed, False), (crashed, True), (plain, False):
        with running_service(config, read_again=read_again) as service:
            assert names(service) == expected


def test_one_ends_with_its_id_and_needs_no_checkpoint(plain):
    with patch.object(Checkpointer, "start_if_due"), running_service(plain) as service:
        kept, ended = (service.get("community", node=n)["communityId"] for n in (GROUP_SIZE, 0))
        rename(service, kept, "Group that stays")
        rename(service, ended, "Group that ends")
        service.post("changes", [{"op": "delete-node", "id": n} for n in range(GROUP_SIZE)])
        assert rename(service, ended, "Too late").status_code == 404
        crashed = after_crash(service, plain)
    assert checkpoints(crashed) == []
    with running_service(crashed) as service:
        found = service.get("search", text="GROUP")["communities"]
    assert found == [{"communityId": kept, "name": "Group that stays"}]


def test_each_labeling_and_level_has_its_own_through_a_reload_and_a_refit(plain, tmp_path):
    plain["labelings"] = {"circle": PLANTED_LABELING, "nested": NESTED}
    with running_service(write_config(tmp_path / "stoc.toml", plain)) as service:
        places = [{}, {"labeling": "nested"}, {"labeling": "nested", "level": 1}]
        for number, place in enumerate(places):
            rename(service, 0, f"Place {number}", **place)
        plain["labelings"]["nested"] = NESTED | {"seed": 5}
        write_config(tmp_path / "stoc.toml", plain)
        assert service.post("reload")["changed"]
        service.post("retune")
        assert [names(service, **place)[0] for place in places] == ["Place 0", "Place 1", "Place 2"]


def test_what_is_refused_changes_nothing(plain):
    route = "/v1/communities/0/name"
    with running_service(plain | {"http": {"token": "s3cret"}}) as service:
        http, form = service.http, {"Content-Type": "application/x-www-form-urlencoded"}
        assert http.put(route, content='{"name": "First"}', headers=form).json()["name"] == "First"
        assert http.put(route, json="Kept").json()["name"] == "Kept"
        for body in "", "Bare", "{}", '{"nmae": "x"}', '{"name": 7}', r'"\ud800"', r'"\u0000"':
            assert http.put(route, content=body).status_code == 400, body
        assert rename(service, 0, "x" * 1001).status_code == 400
        assert rename(service, 0, "x", level=1).status_code == 400
        assert rename(service, 0, "x", labeling="other").status_code == 404
        assert [rename(service, each, "x").status_code for each in (-1, 99, 2**70)] == [404] * 3
        assert http.put(route, json="x", headers={"Authorization": ""}).status_code == 401
        with full_disk():
            assert "No space left" in rename(service, 0, "x").json()["error"]
        assert (names(service)[0], service.status()["renames"]) == ("Kept", 2)
