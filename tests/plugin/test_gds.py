"""The same calls to stoc and to the real GDS, on one database."""

from random import Random

import networkx as nx
import pytest
from neo4j.exceptions import ClientError

from benchmarks.servers import gds
from stoc.demo.servers import LTS, LocalNeo4j
from stoc.demo.servers.releases import neo4j_release
from stoc.demo.servers.server import free_port
from stoc.setup import jar
from tests.plugin.rig import PluginServer, require_jar
from tests.servers import neo4j_conf, require
from tests.stoc.service.harness import groups_of, stored_labels

pytestmark = [pytest.mark.server, pytest.mark.thorough]

PEOPLE, GROUP, PHONES = 1200, 40, 60
PROJECT = """
CALL gds.graph.project('g', ['Person', 'Phone'], {
  KNOWS: {orientation: 'UNDIRECTED'}, USES: {orientation: 'UNDIRECTED'}
}, {relationshipProperties: ['amount', 'score'], nodeProperties: ['district', 'component']})
"""
WEIGHTED = {"relationshipWeightProperty": "amount"}
ONLY_PEOPLE = {"nodeLabels": ["Person"], "relationshipTypes": ["KNOWS"]}


def random_edges():
    """Some are parallel, and some people have none. Not all have a `score`, or one above 0."""
    random, edges = Random(5), []
    for _ in range(2000):
        one = random.randrange(PEOPLE)
        near = one // GROUP * GROUP + random.randrange(GROUP)
        edges.append((one, near if random.random() < 0.85 else random.randrange(PEOPLE), "KNOWS"))
    edges += [(random.randrange(PEOPLE), PEOPLE + n % PHONES, "USES") for n in range(100)]
    return [
        {"ends": [one, other], "type": kind, "values": values}
        for one, other, kind in edges
        if one != other
        for values in [
            {
                "amount": round(random.lognormvariate(3, 1.5), 2) + 1,
                "score": random.choice([None, -1.0, 0.0, 0.25, 0.5, 0.5, 2.0, 2.0]),
                "weight": random.choice([0, 1, 1, 1, 30]),
            }
        ]
    ]


EDGES = random_edges()


def network_of(order):
    network, types = nx.MultiGraph(), order.get("relationshipTypes", ["KNOWS", "USES"])
    network.add_nodes_from(map(str, range(PEOPLE if "nodeLabels" in order else PEOPLE + PHONES)))
    network.add_edges_from(
        (*map(str, edge["ends"]), edge["values"]) for edge in EDGES if edge["type"] in types
    )
    return network


@pytest.fixture(scope="module")
def database(tmp_path_factory):
    require(neo4j_release(LTS))
    require_jar()
    port, home = free_port(), tmp_path_factory.mktemp("gds")

    def install(home):
        jar.install(home, None, {"service.url": f"http://127.0.0.1:{port}"})
        gds.install(home)

    with LocalNeo4j(home, LTS, config=neo4j_conf(LTS) | gds.SETTINGS, customize=install) as neo4j:
        server = PluginServer(neo4j, [], "", port)
        with server.client() as client:
            load(client)
            graph = {"key": "id", "members": ["Person"], "attributes": {"district": "categorical"}}
            with server.direct_service(graph=graph, http={"port": port}, labelings={}):
                yield client


def load(client):
    components = sorted(nx.connected_components(network_of(ONLY_PEOPLE)), key=min)
    client.run(
        "UNWIND range(0, $count - 1) AS id "
        "CREATE (:$(CASE WHEN id < $people THEN 'Person' ELSE 'Phone' END) {id: id, "
        "district: 5000 + id / $group, component: coalesce($seeds[toString(id)], 9000 + id)})",
        count=PEOPLE + PHONES,
        people=PEOPLE,
        group=GROUP,
        seeds={key: 7 * number for number, keys in enumerate(components) for key in keys},
    )
    client.run(
        "MATCH (n) WITH n ORDER BY n.id WITH collect(n) AS nodes UNWIND $edges AS edge "
        "WITH nodes[edge.ends[0]] AS one, nodes[edge.ends[1]] AS other, edge "
        "CREATE (one)-[r:$(edge.type)]->(other) SET r = edge.values",
        edges=EDGES,
    )
    client.run(PROJECT)


def both(database, method, mode, order, rest=""):
    """GDS's rows and ours. Only the call differs."""
    ours = "cluster.estimate" if "estimate" in mode else f"cluster.{mode}"
    return (
        database.run(f"CALL gds.{method}.{mode}('g', $order) {rest}", order=order),
        database.run(f"CALL stoc.{ours}($order) {rest}", order=order | {"method": method}),
    )


def streamed(database, method, order, column):
    rest = f"YIELD nodeId, {column} RETURN toString(gds.util.asNode(nodeId).id) AS key, {column}"
    found = both(database, method, "stream", order, rest)
    return [{row["key"]: row[column] for row in rows} for rows in found]


@pytest.mark.parametrize(
    "order",
    [
        {},
        {"nodeLabels": ["*"], "relationshipTypes": ["*"], "relationshipWeightProperty": None},
        ONLY_PEOPLE | {"minComponentSize": 2, "consecutiveIds": True, "concurrency": 2},
        {"relationshipTypes": ["USES"], "minComponentSize": 3},
        {"relationshipWeightProperty": "score"},
        {"relationshipWeightProperty": "score", "threshold": 0.25},
        {"relationshipWeightProperty": "score", "threshold": 0.5},
    ],
)
def test_wcc_finds_the_same_components(database, order):
    theirs, ours = streamed(database, "wcc", order, "componentId")
    assert groups_of(ours) == groups_of(theirs)
    if order.get("consecutiveIds"):
        assert set(ours.values()) == set(theirs.values())
    order = {key: value for key, value in order.items() if key != "minComponentSize"}
    [theirs], [ours] = both(database, "wcc", "stats", order)
    assert ours["componentCount"] == theirs["componentCount"]
    assert ours["componentDistribution"] == pytest.approx(theirs["componentDistribution"])


def test_wcc_gives_the_same_ids_from_seeds(database):
    theirs, ours = streamed(database, "wcc", {"seedProperty": "component"}, "componentId")
    assert ours == theirs


@pytest.mark.parametrize(
    ("method", "order"),
    [
        ("louvain", {}),
        ("louvain", WEIGHTED | ONLY_PEOPLE | {"maxIterations": 20, "tolerance": 1e-5}),
        ("louvain", {"seedProperty": "district"}),
        ("louvain", {"maxLevels": 1}),
        ("leiden", {"randomSeed": 19, "theta": 0.02}),
        ("leiden", WEIGHTED),
        ("leiden", ONLY_PEOPLE | {"gamma": 5.0}),
        ("leiden", {"seedProperty": "district"}),
        ("leiden", {"maxLevels": 1}),
    ],
)
def test_modularity_means_the_same_and_is_as_high(database, method, order):
    order = order | {"concurrency": 1} | ({"randomSeed": 19} if method == "leiden" else {})
    network, weight = network_of(order), order.get("relationshipWeightProperty")
    found = streamed(database, method, order, "communityId")
    theirs, ours = (
        nx.community.modularity(network, groups_of(labels), weight, order.get("gamma", 1))
        for labels in found
    )
    [their_stats], [our_stats] = both(database, method, "stats", order)
    if method == "leiden" and "seedProperty" in order:
        # The ids that GDS 2.13.9 streams here score far below the modularity that it reports.
        theirs, found = their_stats["modularity"], found[1:]
    assert our_stats["modularity"] == pytest.approx(ours, abs=1e-6)
    assert our_stats["ranLevels"] == len(our_stats["modularities"]) <= order.get("maxLevels", 10)
    if method == "leiden":
        assert their_stats["modularity"] == pytest.approx(theirs, abs=1e-6)
        assert our_stats["didConverge"] == their_stats["didConverge"]
    if "maxLevels" in order:  # where a single level ends is a matter of the visiting order
        assert 0.5 < our_stats["communityCount"] / their_stats["communityCount"] < 2
    else:
        assert ours > theirs - 0.005
    if "seedProperty" in order:
        kept = [sum(c == 5000 + int(key) // GROUP for key, c in each.items()) for each in found]
        assert min(kept) > PEOPLE / 2


@pytest.mark.parametrize("method", ["leiden", "louvain"])
def test_levels_come_finest_first(database, method):
    order = {"includeIntermediateCommunities": True}
    theirs, ours = streamed(database, method, order, "intermediateCommunityIds")
    for lists in theirs, ours:
        counts = [len(set(level)) for level in zip(*lists.values(), strict=True)]
        assert counts[0] > counts[-1]
    for lists in streamed(database, method, {}, "intermediateCommunityIds"):
        assert set(lists.values()) == {None}
    both(database, method, "write", order | {"writeProperty": method})
    assert stored_labels(database, "id", method) == ours


def test_a_write_reports_the_same(database):
    order = {"writeProperty": "ring", "minComponentSize": 2}
    [theirs] = database.run("CALL gds.wcc.write('g', $order)", order=order)
    their_groups = groups_of(stored_labels(database, "id", "ring"))
    for _ in range(2):
        [ours] = database.run("CALL stoc.cluster.write($order)", order=order | {"method": "wcc"})
        assert groups_of(stored_labels(database, "id", "ring")) == their_groups
        for name in "nodePropertiesWritten", "componentCount", "componentDistribution":
            assert ours[name] == pytest.approx(theirs[name])


@pytest.mark.parametrize("method", ["leiden", "louvain", "wcc"])
@pytest.mark.parametrize("mode", ["stream", "stats", "write", "write.estimate"])
def test_every_column_and_every_key_of_gds_is_known(database, method, mode):
    order = {"writeProperty": f"{method}Id"} if "write" in mode else {}
    (theirs, *_), (ours, *_) = both(database, method, mode, order)
    kinds = {name: type(value) for name, value in theirs.items()}
    assert {name: type(ours[name]) for name in theirs} == kinds
    if defaults := theirs.get("configuration"):
        [again] = database.run(f"CALL stoc.cluster.{mode}($o)", o=defaults | {"method": method})
        assert again["communityCount"] == ours["communityCount"]


def test_warnings_and_cures_reach_the_caller(database):
    rows = database.run("CALL stoc.cluster.stream({method: 'wcc', concurrency: 4})")
    assert all(row["warnings"][0].startswith("concurrency is ignored") for row in rows)
    for call, cure in [
        ("stream('g', {})", "leave out a graph name"),
        ("mutate('g', {mutateProperty: 'x'}) YIELD ranLevels RETURN *", "Call stoc.cluster.write"),
        ("mutate({mutateProperty: 'x'})", "Call stoc.cluster.write"),
    ]:
        with pytest.raises(ClientError, match=cure):
            database.run(f"CALL stoc.cluster.{call}")
