"""One service with a part of the graph for each labeling, and tenants."""

from random import Random

import pytest

from stoc.config import Config
from stoc.config.capture import needs_of
from stoc.setup.check.graph import check_files, check_selection
from stoc_core.errors import InputError
from tests.stoc.service.harness import groups_of, neo4j_table, running_service

GRAPH = {"node_labels": ["Customer", "Product"], "members": ["Customer"], "key": "id"}
RINGS = {"method": "components", "node_labels": ["Account", "Phone"], "members": ["Account"]}
LABELINGS = {"segment": {}, "ring": RINGS | {"partition_by": "bank", "write_strength": True}}


def test_the_graph_that_is_read_holds_every_part():
    tables = {"files": {"edges": "edges.csv"}, "graph": GRAPH | {"attributes": {}}}
    config = Config.parse(tables | {"labelings": LABELINGS}, "Test")
    assert config.graph.node_labels == ("Customer", "Product", "Account", "Phone")
    assert config.labelings["segment"].node_labels == ("Customer", "Product")
    assert config.labelings["segment"].members == ("Customer",)
    assert config.graph.takes_property("bank")
    assert "bank" in needs_of(config)["properties"].named
    assert config.with_labelings(config.labelings) == config
    with pytest.raises(InputError, match="would overwrite the partitions"):
        Config.parse(tables | {"labelings": {"bank": LABELINGS["ring"]}}, "Test")


def test_the_check_of_files_finds_a_misspelt_part(tmp_path):
    (tmp_path / "nodes.csv").write_text("id,tenant\nada,north\n")
    tables = {"files": {"nodes": tmp_path / "nodes.csv"}}
    config = Config.parse(tables | {"labelings": {"topic": {"partition_by": "tenent"}}}, "Test")
    with pytest.raises(InputError, match="Did you mean 'tenant'"):
        check_files(config, config.files)


def test_each_labeling_writes_only_its_own_part(neo4j, neo4j_server):
    neo4j.run(
        "CREATE (phone:Phone {id: 'phone'}), (tea:Product {id: 'tea'}) WITH * "
        "UNWIND range(0, 3) AS n "
        "CREATE (:Account {id: 'a' + n, bank: n / 2})-[:USES]->(phone), "
        "(:Customer {id: 'c' + n})-[:BOUGHT]->(tea)"
    )
    source = neo4j_table(neo4j_server) | {"refresh_seconds": 3600}
    tables = {"neo4j": source, "graph": GRAPH | {"attributes": {}}, "labelings": LABELINGS}
    with running_service(tables) as service:
        misspelt = service.config.with_labelings({"ring": RINGS | {"partition_by": "bnak"}})
        with pytest.raises(InputError, match="Did you mean 'bank'"):
            check_selection(misspelt, service.instance.database)

        def rings(name="ring"):
            service.wait()
            return sorted(map(sorted, groups_of(service.stored_labels(neo4j, name))))

        assert rings() == [["a0", "a1"], ["a2", "a3"]]
        assert service.stored_labels(neo4j, "segment").keys() == {"c0", "c1", "c2", "c3"}
        assert "outside the labeling's part" in service.http.get("/v1/community?node=a0").text

        neo4j.run("MATCH (a {id: 'a1'}), (b {id: 'a3'}) SET a.bank = 1 REMOVE b.bank")
        assert rings() == [["a0"], ["a1", "a2"]]
        assert service.get("community", node="a3", labeling="ring")["communityId"] is None

        neo4j.run("MATCH (a {id: 'a0'}) REMOVE a:Account SET a:Customer")
        assert rings() == [["a1", "a2"]]
        assert "a0" in service.stored_labels(neo4j, "segment")

        neo4j.run("MATCH (c {id: 'c0'}) SET c.once = 99")
        order = {"output": "write", "writeProperty": "once", "partitionBy": "bank"}
        service.post("runs", order | RINGS)
        assert rings("once") == [["a1", "a2"], ["c0"]]
        assert service.post("verify")["differenceCount"] == 0


@pytest.mark.slow
@pytest.mark.parametrize("method", ["blend", "stoc", "components"])
def test_tenants_last_through_a_retune_and_a_restart(tmp_path, method):
    random = Random(method)

    def tenant_of(key):
        return f"t{random.randrange(3)}" if key % 4 else ""

    def label_of(key):
        return "Account" if key % 4 else "Phone"

    tenants = {key: tenant_of(key) for key in range(80)}
    rows = (f"{key},{label_of(key)},{tenant}\n" for key, tenant in tenants.items())
    (tmp_path / "nodes.csv").write_text("id,:LABEL,tenant\n" + "".join(rows))
    pairs = (f"{random.randrange(80)},{random.randrange(80)}\n" for _ in range(200))
    (tmp_path / "edges.csv").write_text("source,target\n" + "".join(pairs))
    tables = {
        "state_dir": tmp_path / "state",
        "files": {name: tmp_path / f"{name}.csv" for name in ("nodes", "edges")},
        "graph": {"members": ["Account"]},
        "labelings": {"community": {"method": method, "partition_by": "tenant"}},
    }

    def change(service):
        messages = []
        for key in random.sample(range(90), 8):
            tenants[key] = tenant_of(key)
            node = {"id": key, "labels": [label_of(key)], "properties": {"tenant": tenants[key]}}
            messages.append({"op": "node"} | node)
            messages.append({"op": "edge", "source": key, "target": random.randrange(80)})
        service.post("changes", messages)
        service.wait()
        labels = service.served_labels()
        assert labels.keys() == {str(key) for key, tenant in tenants.items() if tenant}
        for group in groups_of(labels):
            assert len({tenants[int(key)] for key in group}) == 1
        return labels

    with running_service(tables) as service:
        change(service)
        service.post("retune")
        before = change(service)
    with running_service(tables) as service:
        assert service.served_labels() == before
        change(service)
