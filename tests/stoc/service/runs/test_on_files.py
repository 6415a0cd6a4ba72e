"""GDS's methods and fields, on a service that needs no server."""

import networkx as nx
import pytest

from tests.stoc.service.harness import groups_of, running_service

KARATE = nx.relabel_nodes(nx.karate_club_graph(), str)
LEIDEN = {"method": "leiden"}


@pytest.fixture(scope="module", params=[{}, {"where": {"Member": {"age": {"min": 18}}}}])
def service(tmp_path_factory, request):
    """The club, a pair of guests who only carry links, and an edge that was deleted."""
    folder = tmp_path_factory.mktemp("karate")
    nodes = [f"{key},Member,30,{50 + (club == 'Officer')}" for key, club in KARATE.nodes("club")]
    edges = [f"{one},{other},KNOWS,{weight}" for one, other, weight in KARATE.edges(data="weight")]
    nodes = ["id,:LABEL,age,club", *nodes, "x,Guest,,", "y,Guest,,"]
    edges = ["source,target,type,weight", "x,0,MET,1", *edges, "x,y,MET,1"]
    files = {name: folder / f"{name}.csv" for name in ("nodes", "edges")}
    files["nodes"].write_text("\n".join(nodes))
    files["edges"].write_text("\n".join(edges))
    tables = {"files": files, "graph": {"members": ["Member"]} | request.param}
    with running_service(tables | {"labelings": {"community": LEIDEN}}) as running:
        running.post("changes", [{"op": "delete-edge", "source": "x", "target": "0"}])
        yield running


def groups(run):
    return groups_of(dict(zip(run["nodes"], run["communityIds"], strict=True)))


@pytest.mark.parametrize(("weight", "best"), [(None, 0.41979), ("weight", 0.44490)])
def test_weights_count_only_if_they_are_named(service, weight, best):
    order = LEIDEN | {"nodeLabels": ["Member"], "relationshipWeightProperty": weight}
    run = service.post("runs", order | {"includeIntermediateCommunities": True})
    assert run["modularity"] == pytest.approx(nx.community.modularity(KARATE, groups(run), weight))
    assert run["modularity"] == run["modularities"][-1] == pytest.approx(best, abs=1e-5)
    assert [ids[-1] for ids in run["intermediateCommunityIds"]] == run["communityIds"]
    assert {*map(len, run["intermediateCommunityIds"])} == {run["ranLevels"]}
    assert run["didConverge"]
    assert service.post("runs", run["configuration"])["communityIds"] == run["communityIds"]
    assert "intermediateCommunityIds" not in service.post("runs", order)


def test_wcc_lists_every_node_with_consecutive_ids(service):
    run = service.post("runs", {"method": "wcc", "consecutiveIds": True, "concurrency": 8})
    assert groups(run) == {frozenset(KARATE), frozenset("xy")}
    assert (set(run["communityIds"]), run["componentCount"]) == ({0, 1}, 2)
    assert run["componentDistribution"]["max"] == 34
    assert run["warnings"] == ["concurrency is ignored: the service chooses its threads."]
    assert service.post("runs", {"method": "wcc", "members": ["Guest"]})["nodes"] == ["x", "y"]
    assert service.engine.graph.member_count == 34


def test_seeds_come_from_a_property_or_a_labeling(service):
    seeded = service.post("runs", {"method": "wcc", "seedProperty": "club"})
    assert seeded["communityIds"][seeded["nodes"].index("33")] == 50
    order = LEIDEN | {"nodeLabels": ["Member"], "relationshipWeightProperty": "weight"}
    run = service.post("runs", order | {"seedProperty": "community"})
    assert dict(zip(run["nodes"], run["communityIds"], strict=True)) == service.served_labels()


def test_an_estimate_is_of_the_part_or_of_a_given_size(service):
    def estimate(**order):
        return service.post("runs", {"output": "estimate", "method": "wcc"} | order)

    for order, counts in [
        ({"writeProperty": "later"}, (36, 79)),
        ({"method": "blend", "relationshipTypes": ["MET"]}, (36, 1)),
        ({"nodeLabels": ["Guest"]}, (2, 1)),
    ]:
        found = estimate(**order)
        assert (found["nodeCount"], found["relationshipCount"]) == counts
        assert 0 < found["bytesMin"] < found["bytesMax"]
    huge = estimate(nodeCount=10**12, relationshipCount=10**13)
    assert huge["heapPercentageMin"] > 1
    assert huge["requiredMemory"].endswith("TiB]")
    assert "may be refused" in huge["warnings"][0]


def test_what_the_files_lack_is_named(service):
    for order, cure in [
        ({"relationshipWeightProperty": "amount"}, "weight under [graph]"),
        ({"seedProperty": "clubs"}, "Did you mean 'club'"),
        ({"output": "estimate", "nodeLabels": ["Gest"]}, "Did you mean 'Guest'"),
    ]:
        assert cure in service.http.post("/v1/runs", json=LEIDEN | order).json()["error"]


@pytest.mark.thorough
def test_labelings_go_on_after_a_restart(tmp_path, monkeypatch):
    monkeypatch.setattr("stoc.service.instance.warm_up", lambda _: None)
    nx.to_pandas_edgelist(KARATE).to_csv(edges := tmp_path / "edges.csv", index=False)
    labelings = {"club": {"method": "louvain"}, "ring": {"method": "wcc", "threshold": 4}}
    config = {"files": {"edges": edges}, "labelings": labelings, "state_dir": tmp_path / "state"}
    with running_service(config) as service:
        before = {name: service.served_labels(name) for name in labelings}
    with running_service(config) as service:
        assert service.status()["labelings"]["club"]["freshRuns"] == 1
        assert {name: service.served_labels(name) for name in labelings} == before
        service.post("changes", [{"op": "edge", "source": "new", "target": "33"}])
        club, ring = (service.served_labels(name) for name in labelings)
    assert club["new"] == club["33"] == before["club"]["33"]
    assert ring.pop("new") != ring["33"]
    assert ring == before["ring"]
