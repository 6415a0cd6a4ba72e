"""`seed_property` and `together` in a service, and across its restarts."""

from itertools import combinations

import pytest

from tests.stoc.service.harness import neo4j_table, running_service


def ids_of(labels):
    return [labels.get(f"{group}0") for group in "abc"]


@pytest.mark.slow
def test_seeds_count_once_and_revive_no_retired_id(tmp_path, caplog):
    seeds = {"a": "10,10", "b": "20,20", "c": "30,500"}
    rows = (f"{group}{n},{seed}\n" for group, seed in seeds.items() for n in range(5))
    (tmp_path / "nodes.csv").write_text("id,community,other\n" + "".join(rows))
    pairs = (f"{g}{one},{g}{two},KNOWS\n" for g in seeds for one, two in combinations(range(5), 2))
    (tmp_path / "edges.csv").write_text("source,target,type\n" + "".join(pairs))

    def started(seed_property, **options):
        files = {name: tmp_path / f"{name}.csv" for name in ("nodes", "edges")}
        labelings = {"community": {"seed_property": seed_property, "together": "SAME"} | options}
        tables = {"state_dir": tmp_path / "state", "files": files, "labelings": labelings}
        return running_service(tables)

    def chain(service, op):
        keys = ["a4", *(f"b{n}" for n in range(5))], ["a4", *(f"a{n}" for n in range(4))]
        edges = [(hub, key) for hub, *others in keys for key in others]
        messages = [{"op": op, "source": one, "target": two, "type": "SAME"} for one, two in edges]
        service.post("changes", messages)
        service.wait()
        return ids_of(service.served_labels())

    with started("community") as service:
        assert ids_of(service.served_labels()) == [10, 20, 30]
        kept, merged, _ = chain(service, "edge")
        assert kept == merged
    with started("community") as service:
        assert ids_of(service.served_labels()) == [kept, kept, 30]
        parted = chain(service, "delete-edge")
        assert sorted(parted) == [kept, 30, 31]
    with started("community", levels=1) as service:
        assert ids_of(service.served_labels()) == parted
    with started("other") as service:
        assert ids_of(service.served_labels()) == [*parted[:2], 500]
        assert "may have retired theirs" in caplog.text


def test_seeds_in_properties_that_are_written(neo4j, neo4j_server):
    neo4j.run(
        "UNWIND [['a', 10], ['b', 20], ['c', null]] AS group UNWIND range(0, 3) AS n "
        "CREATE (:Person {id: group[0] + n, community: group[1], old: group[1] + 1})"
    )
    neo4j.run(
        "MATCH (a), (b) WHERE a.id < b.id AND left(a.id, 1) = left(b.id, 1) "
        "CREATE (a)-[:KNOWS]->(b)"
    )
    neo4j.run("MATCH (a {id: 'a0'}) CREATE (a)-[:SAME_AS]->(:Person {id: 'twin'})")
    tables = {
        "neo4j": neo4j_table(neo4j_server) | {"refresh_seconds": 3600},
        "graph": {"key": "id", "attributes": {}, "relationship_types": ["KNOWS"]},
        "labelings": {"community": {"seed_property": "community", "together": "SAME_AS"}},
    }
    with running_service(tables) as service:
        service.wait()
        labels = service.stored_labels(neo4j, "community")
        assert [*ids_of(labels), labels["twin"]] == [10, 20, 21, 10]
        assert service.post("verify")["differenceCount"] == 0
        for name, ids in ("community", [10, 20, 21]), ("old", [11, 21, 22]):
            service.post("runs", {"output": "write", "writeProperty": "once", "seedProperty": name})
            assert ids_of(service.stored_labels(neo4j, "once")) == ids
