"""Memberships, weights and figures, as users get them from Python, files and HTTP."""

import json

import pytest
from pyarrow import parquet

import stoc
from tests.stoc.service.command import call
from tests.stoc.service.harness import running_service

pytestmark = pytest.mark.usefixtures("toy_method")

NODES = "id,side\na,left\nb,left\nc,left\nx,right\ny,right\n"
EDGES = "source,target,type\na,b,NEAR\na,c,NEAR\nb,c,NEAR\nx,y,NEAR\na,x,WEAK\n"
# By hand: three quarters go to a node's own side, and a quarter follows its neighbours.
SHARES = {
    "a": {0: 0.916667, 1: 0.083333},
    "b": {0: 1},
    "c": {0: 1},
    "x": {1: 0.875, 0: 0.125},
    "y": {1: 1},
}
SHARES_OF_A = [{"communityId": 0, "share": 0.916667}, {"communityId": 1, "share": 0.083333}]


@pytest.fixture
def files(tmp_path):
    (tmp_path / "nodes.csv").write_text(NODES)
    (tmp_path / "edges.csv").write_text(EDGES)
    return {"nodes": tmp_path / "nodes.csv", "edges": tmp_path / "edges.csv"}


def weights(learned):
    parts = learned["attributes"] | learned["relationshipTypes"]
    return {name: each["weight"] for name, each in parts.items()}


def test_a_result_has_shares_and_weights(files):
    result = stoc.cluster(stoc.read_files(**files), "by-value")
    assert result.memberships == SHARES
    assert [*result.memberships_of("x").items()] == [(1, 0.875), (0, 0.125)]
    assert result.explain("a")["memberships"] == SHARES_OF_A
    assert result.learned == result.summary()["learned"]
    assert weights(result.learned) == {"side": 1, "NEAR": 1, "WEAK": 0.1}
    assert result.learned["figures"] == {"vertices": 5}


def test_other_methods_give_a_node_wholly_to_its_label(files):
    result = stoc.cluster(stoc.read_files(**files), "components")
    assert result.memberships == {key: {0: 1} for key in SHARES}
    assert "memberships" not in result.explain("a")
    assert result.learned is None


def test_communities_without_a_label_are_left_out(files):
    result = stoc.cluster(stoc.read_files(**files), "by-value", min_size=3)
    assert (result.memberships["a"], result.memberships["x"]) == ({0: 0.916667}, {})


def test_shares_go_by_lasting_ids(files):
    live = stoc.Live(stoc.read_files(**files), "by-value")
    assert live.memberships == SHARES
    live.apply([{"op": "node", "id": key, "properties": {"side": "right"}} for key in "uvw"])
    assert live.summary()["freshRuns"] == 2
    assert live.memberships == SHARES | {key: {1: 1} for key in "uvw"}
    assert stoc.cluster(live.graph, "by-value").memberships["u"] == {0: 1}


def test_files_get_lists_on_request(files, tmp_path):
    graph = stoc.read_files(**files)
    stoc.cluster(graph, "by-value").to_csv(tmp_path / "plain.csv")
    assert (tmp_path / "plain.csv").read_text().split()[:2] == ["id,community", "a,0"]

    result = stoc.cluster(graph, "by-value", write_memberships=True, min_size=2)
    for name in "lists.csv", "lists.jsonl", "lists.parquet":
        result.to_csv(tmp_path / name)
    assert (tmp_path / "lists.csv").read_text().split()[:3] == [
        "id,community,community_ids,community_memberships",
        "a,0,0;1,0.92;0.08",
        "b,0,0,1",
    ]
    rows = [json.loads(line) for line in (tmp_path / "lists.jsonl").read_text().splitlines()]
    assert rows == parquet.read_table(tmp_path / "lists.parquet").to_pylist()
    assert (rows[3]["community_ids"], rows[3]["community_memberships"]) == ([1, 0], [0.88, 0.12])
    assert not stoc.cluster(stoc.read_files(tmp_path / "lists.csv")).summary()["attributes"]


def test_the_command_line_shows_what_was_learned(files, capsys):
    arguments = "cluster", "--nodes", files["nodes"], "--edges", files["edges"]
    printed = call(capsys, *arguments, "--method", "by-value").out
    assert all(line in printed for line in ["vertices 5", "side: weight 1", "[:WEAK]: weight 0.1"])
    summary = json.loads(call(capsys, *arguments, "--method", "by-value", "--json").out)
    assert weights(summary["learned"])["WEAK"] == 0.1


def test_over_http(files, tmp_path):
    labelings = {"community": {"method": "by-value"}, "ring": {"method": "components"}}
    tables = {"state_dir": tmp_path / "state", "files": files, "labelings": labelings}
    with running_service(tables) as service:
        for route in "community", "explain":
            assert service.get(route, node="a")["memberships"] == SHARES_OF_A
            assert "memberships" not in service.get(route, node="a", labeling="ring")
        assert weights(service.status()["labelings"]["community"]["learned"])["WEAK"] == 0.1

        run = service.post("runs", {"method": "by-value"})
        assert dict(zip(run["nodes"], run["memberships"], strict=True))["a"] == [
            {"communityId": 0, "share": 0.92},
            {"communityId": 1, "share": 0.08},
        ]
        assert (run["learned"]["figures"], run["warnings"]) == ({"vertices": 5}, [])
        assert service.post("runs", {"method": "bcmag", "communities": 9})["warnings"]
