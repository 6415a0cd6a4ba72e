"""The HTTP API over files, with no server but the service."""

import re
import socket
import threading
from concurrent.futures import ThreadPoolExecutor
from threading import Event, Semaphore

import pytest

import stoc
from stoc.http.admission import AT_ONCE
from stoc.http.server import serving
from stoc.queries import Queries
from stoc.service.service import Service
from tests.effort import thorough
from tests.stoc.service.harness import groups_of, listening, parse_config, running_service
from tests.stoc.service.planted import (
    GROUP_SIZE,
    PLANTED_LABELING,
    PLANTED_OPTIONS,
    planted_groups,
    properties_of,
    write_planted,
)

GROUPS = 3
FIRST_GROUP = [str(node) for node in range(GROUP_SIZE)]
LABELINGS = {
    "community": PLANTED_OPTIONS,
    "circle": PLANTED_LABELING,
    "none": {**PLANTED_OPTIONS, "min_size": 100},
}


@pytest.fixture(scope="module")
def config(tmp_path_factory):
    files = write_planted(tmp_path_factory.mktemp("planted"), GROUPS)
    return {"files": files, "labelings": LABELINGS}


@pytest.fixture(scope="module")
def service(config):
    """For tests that change nothing."""
    with running_service(config) as running:
        yield running


def joining(key, group):
    members = range(group * GROUP_SIZE, (group + 1) * GROUP_SIZE)
    return [
        {"op": "node", "id": key, "properties": properties_of(members[2])},
        *({"op": "edge", "source": key, "target": member} for member in members),
    ]


def keys_in(answer):
    return [each["node"] for each in answer["nodes"]]


def test_community_and_members(service):
    found = service.get("community", node="3")
    assert (found["node"], found["size"]) == ("3", GROUP_SIZE)
    assert found["seed"] is None
    assert service.get("community", node="3", labeling="circle")["seed"] in FIRST_GROUP
    members = service.get("members", node="3")
    assert members["members"] == FIRST_GROUP
    assert members.items() < service.get(f"communities/{found['communityId']}").items()
    assert service.get("community", node="3", labeling="none")["communityId"] is None


@pytest.mark.parametrize(("limit", "offset"), [(3, 0), (3, 6), (0, 0), (0, 2), (5, 100)])
def test_pages(service, limit, offset):
    page = service.get("members", node="3", limit=limit, offset=offset)
    assert (page["size"], page["members"]) == (GROUP_SIZE, FIRST_GROUP[offset:][:limit])
    page = service.get("communities", limit=limit, offset=offset)
    assert [each["communityId"] for each in page["communities"]] == [0, 1, 2][offset:][:limit]
    assert page["communityCount"] == GROUPS


def test_communities(service):
    assert groups_of(service.served_labels()) == planted_groups(GROUPS)
    none = service.get("communities", labeling="none")
    assert (none["communityCount"], none["communities"]) == (0, [])


def test_descriptions_and_explanations(service):
    found = service.get("explain", node="7")
    assert (found["links"], found["totalLinks"]) == (GROUP_SIZE - 1, GROUP_SIZE)
    assert found["runnerUp"]["communityId"] == service.get("community", node="8")["communityId"]
    listed = service.get("communities")["communities"][found["communityId"]]
    assert listed["name"] == found["name"] == "city 0, tag 0"
    assert listed["cohesion"] == pytest.approx(56 / 57)
    whole = service.get(f"communities/{found['communityId']}", limit=2)
    assert whole == listed | {"members": FIRST_GROUP[:2]}


def test_what_changed_since_a_version(config, service):
    with running_service(config) as changing:
        since = changing.get("communities")["version"]
        ended, grown = (changing.get("community", node=key)["communityId"] for key in (0, 20))
        leaving = [{"op": "delete-node", "id": key} for key in FIRST_GROUP]
        changing.post("changes", [*leaving, *joining("new", 2)])
        answer = changing.get("communities", since=since)
        assert [each["communityId"] for each in answer["communities"]] == [grown]
        assert (answer["retired"], answer["complete"]) == ([ended], True)
        [event] = changing.get("history", since=since, communityId=ended)["events"]
        assert (event["kind"], event["size"], event["version"]) == ("death", 8, answer["version"])
        assert changing.get("history", communityId=grown)["events"] == []
        of_another_run = service.get("communities")["version"]
        assert not changing.get("communities", since=of_another_run)["complete"]


def test_around(service):
    circle = service.get("around", node="3")
    assert circle["nodes"][0] == {"node": "3", "distance": 0}
    assert (circle["tau"], sorted(keys_in(circle))) == (PLANTED_OPTIONS["tau"], FIRST_GROUP)
    assert keys_in(service.get("around", node="3", tau=0)) == ["3"]
    everyone = service.get("around", node="3", tau=1, limit=2)
    assert (everyone["size"], len(everyone["nodes"])) == (GROUPS * GROUP_SIZE, 2)


def test_a_lookup_is_answered_while_a_crowd_waits_for_circles(service, monkeypatch):
    entered, leave, around = Semaphore(0), Event(), Queries.around

    def slowly(*arguments):
        entered.release()
        leave.wait(60)
        return around(*arguments)

    monkeypatch.setattr(Queries, "around", slowly)
    with ThreadPoolExecutor(2 * AT_ONCE) as pool:
        crowd = [pool.submit(service.get, "around", node="3") for _ in range(2 * AT_ONCE)]
        try:
            assert all(entered.acquire(timeout=60) for _ in range(AT_ONCE))
            assert service.get("community", node="3")["node"] == "3"
            assert not entered.acquire(blocking=False)
            assert not any(each.done() for each in crowd)
        finally:
            leave.set()
    assert {each.result()["node"] for each in crowd} == {"3"}


def test_similar_agrees_with_distance(service):
    found = service.get("similar", node="3", topK=1000)["nodes"]
    others = {str(node) for node in range(GROUPS * GROUP_SIZE)} - {"3"}
    near = {key for key in others if service.get("distance", a="3", b=key)["distance"] < 1}
    assert {each["node"] for each in found} == near
    assert len(near) >= GROUP_SIZE - 1
    assert [each["distance"] for each in found] == sorted(each["distance"] for each in found)
    for each in found:
        assert service.get("distance", a="3", b=each["node"])["distance"] == each["distance"]
    assert service.get("similar", node="3")["nodes"] == found[:10]
    assert service.get("similar", node="3", limit=2)["nodes"] == found[:2]
    assert service.get("similar", node="3", topK=0)["nodes"] == []


def test_distance_has_two_halves(service):
    # 1 and 7 have the same attributes, and 7 has one more neighbour, in the next group.
    ninth = pytest.approx(1 / 9)
    halves = {"distance": ninth, "semantic": 0, "topological": ninth}
    assert service.get("distance", a="1", b="7") == halves


def test_status(service, config):
    status = service.status()
    assert (status["ready"], status["source"], status["lag"]) == (True, "files", 0)
    assert (status["nodeCount"], status["relationshipCount"]) == (24, 86)
    attributes = status["labelings"]["community"]["attributes"]
    kinds = {name: each["kind"] for name, each in attributes.items()}
    assert kinds == {"age": "numeric", "city": "categorical", "tags": "set"}
    assert service.fresh_run(stoc.read_files(**config["files"])).labels == service.served_labels()
    assert service.wait() == status


@pytest.mark.parametrize(
    ("address", "code", "words"),
    [
        *(
            (f"{route}?node=03", 404, "No node has the key '03'")
            for route in ("community", "explain", "members", "around", "similar")
        ),
        ("distance?a=1&b=zed", 404, "No node has the key 'zed'"),
        ("community?node=", 404, "No node has the key ''"),
        ("community?node=1&labeling=comunity", 404, "Did you mean 'community'?"),
        ("communities/3", 404, "no community 3"),
        ("communities/-1", 404, "no community -1"),
        (f"communities/{10**30}", 404, "no community"),
        ("communities/0?labeling=none", 404, "no community 0"),
        ("similar?node=1&level=1", 400, "only level 0"),
        ("history?level=-1", 400, "no level -1"),
        ("history?kind=brith", 400, "kind: Input should be 'birth'"),
        ("communities?since=-1", 400, "since"),
        ("history?community=1", 400, "Did you mean 'communityId'?"),
        ("communities/first", 400, "integer"),
        ("community", 400, "node: Field required"),
        ("members?node=1&limit=-1", 400, "limit"),
        ("around?node=1&tau=2", 400, "between 0 and 1"),
        ("around?node=1&tau=nan", 400, "between 0 and 1"),
        ("similar?node=1&topk=3", 400, "Did you mean 'topK'?"),
        ("community?node=1&labelling=none", 400, "Did you mean 'labeling'?"),
        ("await", 405, "Method Not Allowed"),
        ("nothing", 404, "Not Found"),
    ],
)
def test_errors_name_the_cause(service, address, code, words):
    response = service.http.get(f"/v1/{address}")
    assert response.status_code == code
    assert words in response.json()["error"]


def test_one_bad_change_refuses_all(service):
    response = service.http.post("/v1/changes", json=[*joining("new", 0), {"op": "edge"}])
    assert response.status_code == 400
    assert "Message 10 of 10" in response.json()["error"]
    assert service.http.post("/v1/changes", content=b"{").status_code == 400
    assert service.wait()["changesApplied"] == 0


def test_the_api_page_needs_no_other_host(service):
    page = service.http.get("/docs").text
    assets = re.findall(r'(?:src|href)="([^"]+)"', page)
    assert assets
    assert "://" not in page
    for asset in assets:
        assert re.match(r"/\w", asset)
        assert service.http.get(asset).status_code == 200
    described = service.http.get("/openapi.json").json()
    assert {"/v1/await", "/v1/changes", "/v1/members", "/readyz"} <= described["paths"].keys()
    assert "communityId" in described["components"]["schemas"]["DetailedMembers"]["properties"]


@pytest.mark.slow
def test_changes_with_odd_keys(config):
    keys = ["a b/c?d=e&f#g", "007", "Ünï 木 🙂", "9007199254740993", "100%+", " ", "a\nb"]
    with running_service(config) as service:
        labels = service.served_labels()
        for position, key in enumerate(keys):
            group = position % GROUPS
            assert service.post("changes", joining(key, group)) == {"changesApplied": 9}
            found = service.get("members", node=key)
            assert key in found["members"]
            assert found["communityId"] == labels[str(group * GROUP_SIZE)]
            service.post("changes", {"op": "delete-node", "id": key})
            assert service.http.get("/v1/community", params={"node": key}).status_code == 404
        assert service.served_labels() == labels


def test_a_token_guards_all_but_health(config):
    with running_service(config | {"http": {"token": "s3cret"}}) as service:
        assert service.status()["ready"]
        del service.http.headers["Authorization"]
        for path, methods in service.http.get("/openapi.json").json()["paths"].items():
            for given in ({}, {"Authorization": "Bearer s3cre"}, {"Authorization": b"Bearer \xe9"}):
                response = service.http.request(*methods, path, headers=given)
                assert response.status_code == (401 if path.startswith("/v1") else 200)


def test_is_alive_but_not_ready_while_loading(config):
    service = Service(parse_config(config))
    with listening(service) as running:
        assert running.http.get("/healthz").status_code == 200
        assert running.http.get("/readyz").status_code == 503
        assert running.http.get("/v1/community?node=1").status_code == 503
        assert "loading" in running.status()["problem"]
        service.load()
        assert running.http.get("/readyz").status_code == 200

        service.close()
        assert running.http.get("/readyz").status_code == 503
        late = running.http.post("/v1/await", params={"timeout": 5})
        assert (late.status_code, late.json()) == (503, {"error": "The service is stopping."})


def test_names_a_port_that_is_taken(config):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        settings, port = parse_config(config), taken.getsockname()[1]
        settings = settings.model_copy(
            update={"http": settings.http.model_copy(update={"port": port})}
        )
        with pytest.raises(stoc.ServerError, match=f"port {port}"), serving(Service(settings)):
            pass


@pytest.mark.slow
@pytest.mark.parametrize("moves", [8, thorough(25)])
def test_queries_never_see_half_a_batch(config, moves):
    """Two nodes move from group to group together, while the service tunes again and again."""
    finished = threading.Event()

    def ask(service):
        members = service.get("members", node="left")
        assert members["size"] == len(members["members"]) == GROUP_SIZE + 2
        assert "right" in members["members"]
        assert service.get("distance", a="left", b="right")["semantic"] == 0
        assert "right" in keys_in(service.get("around", node="left"))
        sizes = [each["size"] for each in service.get("communities")["communities"]]
        assert sizes == [GROUP_SIZE + 2, GROUP_SIZE, GROUP_SIZE]
        assert service.get("explain", node="20")["firmness"] > 0.5
        assert service.status()["nodeCount"] == GROUPS * GROUP_SIZE + 2

    def repeat(work):
        work()
        while not finished.is_set():
            work()

    def move(service, group):
        deletes = [{"op": "delete-node", "id": key} for key in ("left", "right")]
        service.post("changes", deletes + joining("left", group) + joining("right", group))

    with running_service(config) as service, ThreadPoolExecutor(4) as threads:
        move(service, 0)
        tasks = [threads.submit(repeat, lambda: ask(service)) for _ in range(3)]
        tasks.append(threads.submit(repeat, lambda: service.post("retune")))
        try:
            for turn in range(moves):
                move(service, turn % GROUPS)
        finally:
            finished.set()
        for task in tasks:
            task.result()


def test_files_take_changes_from_kafka_too(config, stream):
    stream.create(1)
    stream.send(joining("early", 1))
    with running_service(config | {"kafka": stream.table}) as service:
        stream.send(joining("late", 1))
        service.post("changes", joining("posted", 1))
        assert service.wait()["changesApplied"] == 27
        assert service.get("members", node="12")["members"][-3:] == ["early", "late", "posted"]
