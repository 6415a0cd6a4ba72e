"""Who may ask, and how much."""

import json
from contextlib import closing
from http.client import HTTPConnection

import pytest

from stoc.operation import limits
from stoc.service.service import Service
from stoc_core.errors import InputError
from stoc_cypher.database import Database
from stoc_cypher.settings import Neo4jSettings
from tests.stoc.operation.helpers import assert_refused, new_nodes, scrape
from tests.stoc.service.harness import listening, parse_config, running_service


def test_without_a_token_only_loopback_names_are_answered(config):
    with running_service(config) as service:
        for host in ("localhost", "LOCALHOST:80", "127.0.0.1:7475", "[::1]:7475"):
            assert service.http.get("/v1/status", headers={"Host": host}).status_code == 200
        for host in ("pages.example:7475", "localhost.example", "127.0.0.1.example", "[", ""):
            headers = {"Host": host, "Origin": f"http://{host}"}
            for path in ("/v1/status", "/metrics", "/docs"):
                assert_refused(service.http.get(path, headers=headers), 403, "set token")
            posted = service.http.post("/v1/changes", json=new_nodes(1), headers=headers)
            assert posted.status_code == 403
        foreign = service.http.get("/metrics", headers={"Origin": "http://pages.example"})
        assert_refused(foreign, 403, "another origin")
        assert service.wait()["changesApplied"] == 0


def test_a_token_guards_the_metrics_and_allows_any_name(config):
    with running_service(config | {"http": {"token": "s3cret"}}) as service:
        assert service.http.get("/metrics", headers={"Host": "stoc:7475"}).status_code == 200
        del service.http.headers["Authorization"]
        assert_refused(service.http.get("/metrics"), 401, "token")
        assert service.http.get("/docs").status_code == 200


def test_a_large_body_is_refused_before_it_is_sent(config):
    with running_service(config) as service:
        address = service.http.base_url
        with closing(HTTPConnection(address.host, address.port, timeout=60)) as connection:
            connection.putrequest("POST", "/v1/changes")
            connection.putheader("Content-Length", str(limits.LARGEST_BODY + 1))
            connection.endheaders()
            response = connection.getresponse()
            assert (response.status, b"64 MiB" in response.read()) == (413, True)


def test_a_body_of_undeclared_length_is_counted(config, monkeypatch):
    body = json.dumps(new_nodes(20)).encode()
    monkeypatch.setattr(limits, "LARGEST_BODY", len(body))
    monkeypatch.setattr(limits, "MOST_BODY_BYTES", 2 * len(body))
    with running_service(config) as service:
        for route in ("/v1/changes", "/v1/runs"):
            assert_refused(service.http.post(route, content=iter([body, b" "])), 413, "several")
        for _ in range(3):  # each gives its share back
            assert service.http.post("/v1/changes", content=iter([body])).status_code == 200
        monkeypatch.setattr(limits, "MOST_BODY_BYTES", len(body) - 1)
        assert_refused(service.http.post("/v1/changes", content=body), 503, "large requests")


def test_nesting_and_results_are_bounded(config, monkeypatch):
    monkeypatch.setattr(limits, "MOST_STREAMED_NODES", 23)
    with running_service(config) as service:
        for route in ("/v1/changes", "/v1/runs"):
            for depth in (40, 100_000):
                body = '{"op": "node", "id": 1, "properties": {"a": %s}}' % (
                    "[" * depth + "]" * depth
                )
                headers = {"Content-Type": "application/json"}
                assert service.http.post(route, content=body, headers=headers).status_code == 400
        many = service.http.get("/v1/communities", params={"limit": limits.LARGEST_LIMIT + 1})
        assert_refused(many, 400, "limit")
        assert_refused(service.http.post("/v1/runs", json={"method": "stoc"}), 400, "at most 23")
        assert service.post("runs", {"method": "stoc", "output": "stats"})["nodeCount"] == 24


def test_the_inbox_is_bounded(config, monkeypatch):
    monkeypatch.setattr(limits, "MOST_QUEUED_CHANGES", 5)
    monkeypatch.setattr(limits, "MOST_REQUESTS", 2)
    with listening(Service(parse_config(config))) as idle:

        def post(route, body=None):
            return idle.http.post(f"/v1/{route}", json=body, params={"timeout": 0.01})

        assert post("changes", new_nodes(5)).status_code == 504
        assert_refused(post("changes", new_nodes(1)), 503, "5 changes are waiting")
        for _ in range(3):  # a wait that was given up takes no place
            assert post("await").status_code == 504
        assert post("retune").status_code == 504
        assert_refused(post("await"), 503, "2 requests are waiting")
        assert scrape(idle)["stoc_waiting_requests"] == 2


def test_an_authority_for_bolt_must_be_used_and_usable(tmp_path):
    missing = tmp_path / "ca.pem"
    for scheme in ("bolt", "bolt+ssc"):
        with pytest.raises(InputError, match=r"starts with bolt\+s://"):
            Neo4jSettings.parse({"uri": f"{scheme}://localhost", "ssl_cafile": missing}, "neo4j")
    with pytest.raises(InputError, match=r"Cannot use neo4j\.ssl_cafile"):
        Database(Neo4jSettings(uri="bolt+s://localhost", ssl_cafile=missing))
