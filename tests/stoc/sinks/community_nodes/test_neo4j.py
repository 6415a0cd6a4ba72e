"""Community nodes in a real Neo4j. With no feed, each `wait` reads the whole graph again."""

from contextlib import ExitStack, contextmanager

import pytest

import stoc
from stoc.sinks import community_nodes, write_back
from stoc.sinks.community_nodes import stages
from stoc_cypher import locks
from stoc_cypher.community_nodes.links import LinkStore
from tests.stoc.service.command import call
from tests.stoc.service.harness import eventually, neo4j_table, running_service, write_config
from tests.stoc.service.planted import NESTED
from tests.stoc.sinks.community_nodes.helpers import (
    add_cliques,
    assert_current,
    everything,
    link,
    node_of,
    served,
    stored,
)

RINGS = {"method": "components", "write_nodes": "graph-builder"}
LEVELS = NESTED | {"write_nodes": "graph-builder"}
CONSTRAINT = "CREATE CONSTRAINT IF NOT EXISTS FOR (c:__Community__) REQUIRE c.id IS UNIQUE"


@pytest.fixture
def config(neo4j, neo4j_server, tmp_path, monkeypatch):
    """It selects all labels."""
    monkeypatch.setattr("stoc.service.instance.warm_up", lambda _: None)
    add_cliques(neo4j, a={"city": "Oslo"}, b={"city": "Rome"}, c={"city": "Bern"})
    tables = {"neo4j": neo4j_table(neo4j_server), "state_dir": tmp_path / "state"}
    return tables | {"graph": {"key": "id"}, "labelings": {"community": RINGS}}


def using(config, options):
    return config | {"labelings": {"community": options}}


def summarise(neo4j):
    neo4j.run("MATCH (c:__Community__) SET c.summary = 'About ' + c.id")


def test_they_follow_changes_and_keep_what_users_have_added(neo4j, config):
    link(neo4j, "a0", "b0")
    with running_service(config := using(config, LEVELS)) as service:
        assert_current(service, neo4j)
        assert sorted(each["level"] for each in stored(neo4j).values()) == [0, 0, 0, 1, 1]
        summarise(neo4j)
        a, b, c = (node_of(neo4j, key) for key in ("a0", "b0", "c0"))
        neo4j.run("MATCH (n {id: 'a1'}) SET n.city = 'Bergen'")
        service.http.put(f"/v1/communities/{b['communityId']}/name?level=1", json={"name": "'`}"})
        assert_current(service, neo4j)
        now = node_of(neo4j, "a0")
        assert (now["summary"], now["version"]) == (a["summary"], a["version"])
        assert now["contentVersion"] > a["contentVersion"]
        assert (node_of(neo4j, "b0"), node_of(neo4j, "c0")) == (b | {"name": "'`}"}, c)

        neo4j.run("MATCH ({id: 'a0'})-[r]-({id: 'b0'}) DELETE r")  # b gets another parent
        neo4j.run("MATCH (n:Person) WHERE n.id STARTS WITH 'c' DETACH DELETE n")
        neo4j.run("MATCH (n {id: 'a3'}) SET n:_Bloom_Scene_")  # leaves the selection
        add_cliques(neo4j, d={})
        assert_current(service, neo4j)
        assert service.status()["nodeCount"] == 11
        before = everything(neo4j)
    with running_service(config) as service:
        assert (service.wait()["nodePropertiesWritten"], everything(neo4j)) == (0, before)


@pytest.mark.thorough
def test_a_retired_node_stays_while_users_point_at_it_and_edits_are_undone(
    neo4j, config, monkeypatch
):
    monkeypatch.setattr(community_nodes, "AUDIT_SECONDS", 0.05)
    config["graph"]["exclude_labels"] = ["Note"]
    with running_service(config) as service:
        service.wait()
        neo4j.run("MATCH ({id: 'a0'})-->(c:__Community__) CREATE (:Note)-[:IN_COMMUNITY]->(c)")
        neo4j.run("MATCH (n:Person) WHERE n.id STARTS WITH 'a' SET n:Note REMOVE n:Person")
        assert_current(service, neo4j)
        [row] = neo4j.run("MATCH (c:__Community__ {retired: true})--(n) RETURN c.size, n.id")
        assert row == {"c.size": 0, "n.id": None}

        neo4j.run("MATCH (n:Note) DETACH DELETE n")
        neo4j.run("MATCH ({id: 'b0'})-->(c:__Community__) DETACH DELETE c")
        neo4j.run(
            "MATCH ({id: 'c0'})-[r]->(c:__Community__), (n {id: 'b1'}) DELETE r "
            "SET c.size = 'many' CREATE (n)-[:IN_COMMUNITY]->(c)"
        )
        eventually(lambda: stored(neo4j) == served(service) and len(everything(neo4j)) == 2, 0.2)


@pytest.mark.thorough
def test_others_nodes_are_refused_and_taken_over_only_where_in_the_way(neo4j, config):
    neo4j.run(
        "MATCH (n {id: 'a0'}) UNWIND ['0-1', '0-99'] AS id "
        "CREATE (n)-[:IN_COMMUNITY]->(:__Community__ {id: id, level: 0, summary: 'Theirs'})"
    )
    with (
        pytest.raises(stoc.InputError, match="nodes that stoc has not written"),
        running_service(config),
    ):
        pass
    assert not everything(neo4j)
    with running_service(using(config, RINGS | {"overwrite": True})) as service:
        assert_current(service, neo4j)
        assert "DETACH DELETE" in " ".join(service.status()["warnings"])
    theirs = "MATCH (c {summary: 'Theirs'}) RETURN c:_Stoc_Community_ AS is_ours ORDER BY c.id"
    assert neo4j.run(theirs) == [{"is_ours": True}, {"is_ours": False}]
    with (
        pytest.raises(stoc.InputError, match=":__Community__ nodes that"),
        running_service(config | {"labelings": {"other": RINGS}}),
    ):
        pass


@pytest.mark.thorough
def test_graphiti_can_load_them_and_each_group_is_apart(neo4j, config, monkeypatch):
    monkeypatch.setattr(community_nodes, "AUDIT_SECONDS", 0.05)
    add_cliques(neo4j, "Entity", x={"group_id": "007"}, y={"group_id": "acme"})
    link(neo4j, "x0", "y0")
    config["graph"]["node_labels"] = ["Entity"]
    options = LEVELS | {"write_nodes": "graphiti"}
    with (
        pytest.raises(stoc.InputError, match='partition_by = "group_id"'),
        running_service(using(config, options)),
    ):
        pass
    with running_service(using(config, options | {"partition_by": "group_id"})) as service:
        service.wait()
        loadable = (
            "MATCH (c:Community)-[e:HAS_MEMBER]->(n) WHERE c.uuid IS :: STRING NOT NULL "
            "AND c.name IS :: STRING NOT NULL AND c.summary IS :: STRING NOT NULL "
            "AND c.created_at IS :: ZONED DATETIME NOT NULL AND e.created_at IS NOT NULL "
            "AND e.uuid IS NOT NULL AND e.group_id = c.group_id = n.group_id "
            "RETURN c.group_id AS group, n:Entity AS is_entity, count(*) AS links "
            "ORDER BY group, links"
        )
        found = [tuple(row.values()) for row in neo4j.run(loadable)]
        assert found == [("007", False, 1), ("007", True, 4), ("acme", False, 1), ("acme", True, 4)]
        before = everything(neo4j)
        neo4j.run(  # how it saves a community
            "MATCH (c:Community) SET c = c {.uuid, .name, .group_id, .created_at, summary: 'New'}"
        )
        wanted = {at: (held | {"summary": "New"}, links) for at, (held, links) in before.items()}
        eventually(lambda: everything(neo4j) == wanted, 0.2)


@pytest.mark.thorough
def test_a_reload_turns_them_on_and_off_and_they_stay_out_of_everything(
    neo4j, config, tmp_path, capsys
):
    path, plain = tmp_path / "stoc.toml", {"method": "components"}
    odd = {"label": "Seg`ment", "member_type": "IS IN"}
    with running_service(write_config(path, using(config, plain))) as service:
        both = {"community": RINGS, "other": plain | {"write_nodes": odd}}
        write_config(path, config | {"labelings": both})
        service.post("reload")
        assert_current(service, neo4j)
        assert (
            len(neo4j.run("MATCH (:Person)-[:`IS IN`]->(c:`Seg``ment` {level: 0}) RETURN c")) == 12
        )
        run = {"output": "write", "writeProperty": "third", "writeNodes": "graph-builder"}
        assert "labeling 'community'" in service.http.post("/v1/runs", json=run).text

        write_config(path, using(config, plain))
        service.post("reload")
        before = everything(neo4j)
        link(neo4j, "a0", "b0")
        assert (service.wait()["nodeCount"], everything(neo4j)) == (12, before)
        assert service.post("verify", grace=0)["differenceCount"] == 0
        graph = service.read_neo4j()
        assert (graph.node_count, graph.edge_count) == (12, 19)
    write_config(path, config)
    report = call(capsys, "check", "--config", path).out
    assert "Community" not in report
    assert "trial write went through" in report
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("NEO4J_URI", config["neo4j"]["uri"])
        patch.setenv("NEO4J_PASSWORD", config["neo4j"]["password"])
        patch.chdir(tmp_path)
        path.unlink()
        outcome = call(capsys, "init")
    assert outcome.status == 0, outcome
    for name in ("Community_", "IN_COMMUNITY", "Seg`ment", "contentVersion"):
        assert name not in outcome.out + path.read_text()


@pytest.mark.thorough
def test_other_levels_and_min_size_under_the_tools_constraint(neo4j, config):
    link(neo4j, "a0", "b0")
    add_cliques(neo4j, size=1, lone={})
    with running_service(using(config, LEVELS | {"levels": 0})) as service:
        assert_current(service, neo4j)
    neo4j.run(CONSTRAINT)
    summarise(neo4j)
    summary = node_of(neo4j, "a0")["summary"]
    about_a = "MATCH ({id: 'a0'})-[:IN_COMMUNITY|PARENT_COMMUNITY*]->(c) RETURN c.summary AS text"
    for options, texts in (
        (LEVELS, [None, summary]),
        (LEVELS | {"min_size": 5}, [summary]),
        (LEVELS | {"levels": 0}, [summary]),
    ):
        with running_service(using(config, options)) as service:
            assert_current(service, neo4j)
            assert len(everything(neo4j)) == len(stored(neo4j))
            assert [row["text"] for row in neo4j.run(about_a)] == texts


@contextmanager
def holding(neo4j, statement):
    with neo4j.driver.session() as session, session.begin_transaction() as application:
        application.run(statement).consume()
        yield
        application.commit()


@pytest.mark.thorough
@pytest.mark.parametrize(
    "statement",
    [
        "MATCH ({id: 'a0'})-->(c:__Community__) SET c.summary = 'Slow'",
        "MATCH ({id: 'b0'})-->(c:__Community__) CREATE (:_Bloom_Scene_)-[:ABOUT]->(c)",
        "MATCH ({id: 'b0'})-[r]->(:__Community__) SET r.seen = true",
        "MATCH ({id: 'b0'})-[r:KNOWS]->() SET r.seen = true",
    ],
)
def test_they_give_way_to_an_open_transaction(neo4j, config, monkeypatch, statement):
    monkeypatch.setattr(locks, "TIMEOUT_SECONDS", None)
    add_cliques(neo4j, size=1, fifth={})
    link(neo4j, "fifth0", "a0")
    with running_service(config) as service:
        service.wait()
        link(neo4j, "a0", "b0")  # b's community is the smaller, and ends
        add_cliques(neo4j, d={})
        with holding(neo4j, statement):
            service.http.post("/v1/await", params={"timeout": 0.2})
            eventually(lambda: "member locked" in " ".join(service.status()["warnings"]))
            eventually(lambda: len(neo4j.run("MATCH ({id: 'd3'})-->(c:__Community__) RETURN c")))
            neo4j.run("MATCH (n:Person) WHERE n.id <> 'b0' SET n.visited = true")
            assert service.http.post("/v1/await", params={"timeout": 0.5}).status_code == 504
        assert_current(service, neo4j)
        assert len(neo4j.run("MATCH ()-[:ABOUT]->({retired: true}) RETURN 1")) == (
            "ABOUT" in statement
        )


@pytest.mark.thorough
def test_other_levels_wait_for_a_locked_node_and_give_no_summary_away(neo4j, config):
    """The ids `0-N` pass from the coarse level to the fine one."""
    link(neo4j, "a0", "b0")
    with running_service(using(config, LEVELS | {"levels": 0})) as service:
        service.wait()
    summarise(neo4j)
    summary = node_of(neo4j, "a0")["summary"]
    with ExitStack() as running:
        with holding(neo4j, "MATCH ({id: 'a0'})-->(c:__Community__) SET c.seen = true"):
            service = running.enter_context(running_service(using(config, LEVELS)))
            eventually(lambda: "member locked" in " ".join(service.status()["warnings"]))
            assert len(everything(neo4j)) == 2
        assert_current(service, neo4j)
    above_a = "MATCH ({id: 'a0'})-[:IN_COMMUNITY|PARENT_COMMUNITY*]->(c) RETURN c.summary AS text"
    assert [row["text"] for row in neo4j.run(above_a)] == [None, summary]


@pytest.mark.thorough
def test_a_start_makes_up_for_a_kill_and_for_what_has_happened_since(neo4j, config, monkeypatch):
    monkeypatch.setattr(stages, "ROWS_AT_ONCE", 5)
    mend, calls = LinkStore.mend, []

    def dying(*arguments):
        calls.append(mend(*arguments))
        if sum(bool(outcome.answers) for outcome in calls) == 2:
            raise KeyboardInterrupt
        return calls[-1]

    with monkeypatch.context() as patch:
        patch.setattr(LinkStore, "mend", dying)
        patch.setattr(write_back, "_START_NODES_SECONDS", 300)
        with pytest.raises(KeyboardInterrupt), running_service(config):
            pass
    assert len(neo4j.run("MATCH ()-[:IN_COMMUNITY]->() RETURN 1")) == 10
    neo4j.run(  # as after a retry whose first answer was lost
        "MATCH (c:__Community__ {id: '0-0'}) CREATE (d:__Community__:_Stoc_Community_) "
        "SET d = properties(c)"
    )
    neo4j.run("MATCH (n {id: 'a1'}) SET n:_Bloom_Scene_")
    link(neo4j, "b0", "c0")
    with running_service(config) as service:
        assert_current(service, neo4j)
        assert len(everything(neo4j)) == 2


@pytest.mark.thorough
def test_one_off_runs_write_only_differences_and_respect_the_lease(neo4j, config):
    def run(name="community", **more):
        graph = stoc.from_neo4j(**config["neo4j"], key="id")
        return stoc.cluster(graph, **RINGS).to_neo4j(name, **more)

    assert run()
    before = everything(neo4j)
    assert (run(), everything(neo4j)) == (0, before)
    neo4j.run("MATCH (n {id: 'c2'}) SET n.city = 'Basel'")
    run()
    [edited] = [held for at, (held, _) in everything(neo4j).items() if held != before[at][0]]
    assert edited == node_of(neo4j, "c0")
    with running_service(config), pytest.raises(stoc.StocError, match="written by a service"):
        run("other", overwrite=True)
    run("other", overwrite=True)
    assert [held["labeling"] for held, _ in everything(neo4j).values()] == ["other"] * 3


@pytest.mark.thorough
def test_a_refusal_does_not_hold_up_the_labels(neo4j, config):
    neo4j.run("CREATE CONSTRAINT small FOR (c:__Community__) REQUIRE c.size IS UNIQUE")
    with running_service(config) as service:
        eventually(lambda: "nodes cannot be written" in " ".join(service.status()["warnings"]))
        add_cliques(neo4j, d={})
        service.http.post("/v1/await", params={"timeout": 0.2})
        eventually(lambda: "d0" in service.stored_labels(neo4j))
        neo4j.run("DROP CONSTRAINT small")
        assert_current(service, neo4j)
