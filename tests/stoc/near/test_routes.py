"""`near` and `place` over HTTP, with a labeling of segments and one of rings."""

import pandas as pd
import pytest

from tests.stoc.near.graphs import keys, people
from tests.stoc.service.harness import running_service

USES = {"phone1": ["p1", "p2"], "phone2": ["p3", "p4", "p5"]}


@pytest.fixture(scope="module")
def config(tmp_path_factory):
    rows, folder = people(), tmp_path_factory.mktemp("near")
    for phone, owners in USES.items():
        rows.node(phone, "Phone")
        for owner in owners:
            rows.link(owner, phone, "USES")
    pd.DataFrame.from_dict(rows.nodes, orient="index").to_csv(folder / "n.csv", index_label="id")
    pd.DataFrame(rows.edges).to_csv(folder / "e.csv", index=False)
    return {
        "files": {"nodes": str(folder / "n.csv"), "edges": str(folder / "e.csv")},
        "graph": {"members": ["Person"]},
        "labelings": {
            "segment": {"node_labels": ["Person"]},
            "ring": {"method": "components", "relationship_types": ["USES"], "min_size": 2},
        },
    }


@pytest.fixture(scope="module")
def service(config):
    with running_service(config) as running:
        yield running


def test_near(service):
    found = service.get("near", node=["p1", "p2"], topK=4, details=True)
    assert len(found["captions"]) == len(found["nodes"]) == 4
    assert found["communityIds"] == [service.get("community", node="p1")["communityId"]] * 4
    assert service.get("near", node=["p2", "p1"])["nodes"][:4] == found["nodes"]
    assert set(keys(service.get("near", node="phone1", labeling="ring")["nodes"])) == {"p1", "p2"}
    for query, status in ("", 400), ("node=nobody", 404), ("node=p1&topk=3", 400):
        assert service.http.get(f"/v1/near?{query}").status_code == status


def test_place_gives_the_segment_and_the_rings_that_would_merge(service):
    found = service.post("place", {"links": ["phone1", "phone2", ["p70", "KNOWS"]], "topK": 2})
    ids = [
        service.get("community", node=key, labeling="ring")["communityId"] for key in ("p3", "p1")
    ]
    assert found["communityId"] == service.get("community", node="p70")["communityId"]
    assert (len(found["nearest"]), found["ignoredLinks"], found["warnings"]) == (2, [], [])
    assert found["ring"] == {
        "labeling": "ring",
        "communityId": ids[0],
        "size": 6,
        "joins": [{"communityId": ids[0], "size": 3}, {"communityId": ids[1], "size": 2}],
        "members": ["p1", "p2", "p3", "p4", "p5"],
        "ignoredCarriers": [],
        "outgrownCarriers": [],
    }


@pytest.mark.parametrize(
    ("body", "message"),
    [
        ("links=p1", "Send JSON"),
        ('{"link": []}', "Did you mean 'links'"),
        ('{"labeling": "ring"}', "query string"),
        ('{"topK": -1}', "topK"),
        ('{"links": [true]}', "is no link"),
    ],
)
def test_bad_bodies(service, body, message):
    response = service.http.post("/v1/place", content=body)
    assert (response.status_code, message in response.json()["error"]) == (400, True)


@pytest.mark.thorough
def test_answers_last_through_a_restart(config, tmp_path):
    def answers(service):
        new = {"links": ["p1", "p40"], "properties": {"city": "city1"}}
        return service.get("near", node="new", topK=50), service.post("place", new)

    config = config | {"state_dir": str(tmp_path)}
    with running_service(config) as service:
        node = {"op": "node", "id": "new", "labels": ["Person"], "properties": {"age": 20}}
        service.post("changes", [node, {"op": "edge", "source": "new", "target": "p1"}])
        before = answers(service)
    with running_service(config) as service:
        assert answers(service) == before
