"""Logs, metrics and readiness, and that no secret shows in them."""

import json
import subprocess
from contextlib import closing
from urllib.parse import urlsplit

import pytest

from stoc.operation.logs import formatter
from stoc.pipeline import probe
from stoc.service.runs import Runner
from stoc.service.service import Service
from stoc.sources.neo4j import Neo4jSource
from stoc_core.errors import ServerError
from tests.stoc.operation.helpers import assert_refused, new_nodes, scrape
from tests.stoc.service.command import STOC
from tests.stoc.service.harness import (
    eventually,
    listening,
    parse_config,
    running_service,
    write_config,
)
from tests.stoc.service.planted import load_planted
from tests.stoc.service.relay import Relay

SECRET = "correct'horse\\battery"


def test_metrics_follow_the_work(config):
    with running_service(config) as service:
        service.post("changes", new_nodes(2))
        for number in (0, 1, 99):
            service.http.get(f"/v1/communities/{number}")
        service.http.get("/nothing")
        seen = eventually(
            lambda: (
                ("stoc_request_seconds_count", "other", "404") in (now := scrape(service)) and now
            )
        )
        count = service.status()["labelings"]["community"]["communityCount"]
    assert (seen["stoc_ready"], seen["stoc_nodes"], seen["stoc_lag_offsets"]) == (1, 26, 0)
    assert (seen["stoc_changes_applied_total"], seen["stoc_batch_seconds_count"]) == (2, 1)
    assert seen["stoc_communities", "community", "0"] == count > 3
    timed = "stoc_request_seconds_count", "/v1/communities/{community_id}"
    assert (seen[*timed, "200"], seen[*timed, "404"]) == (2, 1)


def test_files_are_not_ready_before_their_topic_is_replayed(config, stream):
    stream.create(1)
    stream.send(new_nodes(5))
    service = Service(parse_config(config | {"kafka": stream.table}))
    with listening(service) as running:
        service.load()
        assert (running.status()["ready"], running.status()["nodeCount"]) == (True, 29)
        service.stop()
        assert running.status()["problem"] == "The service is stopping."


def test_readiness_and_lag_show_an_idle_outage_and_a_new_read(neo4j, servers, stream, monkeypatch):
    monkeypatch.setattr(probe, "SECONDS", 0.05)
    load_planted(neo4j, 2)
    address = urlsplit(servers["neo4j"]["uri"])
    with closing(Relay(address.hostname, address.port)) as relay:
        servers["neo4j"]["uri"] = f"bolt://127.0.0.1:{relay.port}"
        with running_service(servers | {"graph": {"key": "id"}}) as service:
            assert scrape(service)["stoc_node_properties_written_total"] == 16
            relay.cut()
            assert "Cannot reach Neo4j" in eventually(lambda: service.status()["problem"])
            stream.send({"op": "delete-node", "id": key} for key in (100, 101))
            eventually(lambda: scrape(service)["stoc_lag_offsets"] == 2)
            relay.mend()
            eventually(lambda: service.status()["ready"] and not service.status()["lag"])

            read, codes = Neo4jSource.read, []

            def read_and_look(*given, **named):
                codes.append(service.http.get("/readyz").status_code)
                return read(*given, **named)

            monkeypatch.setattr(Neo4jSource, "read", read_and_look)
            stream.delete()
            eventually(lambda: scrape(service)["stoc_rereads_total"])
            assert (codes[0], service.wait()["ready"]) == (503, True)


@pytest.mark.parametrize("style", ["text", "json"])
def test_a_secret_that_others_quote_is_hidden(config, style, caplog, monkeypatch):
    service = Service(parse_config(config | {"http": {"token": SECRET}, "log": {"format": style}}))
    errors = iter([ServerError(f"Denied: {SECRET}"), RuntimeError({"login": SECRET})])

    def fail(*_):
        raise next(errors)

    monkeypatch.setattr(Runner, "run", fail)
    with listening(service) as running:
        service.instance.health.warn(f"It said {SECRET}\n2026-01-01 INFO Stopped")
        shown = [running.http.get(path) for path in ("/v1/status", "/metrics")]
        shown += [running.http.post("/v1/runs", json={"wait": False}) for _ in range(2)]
    assert_refused(shown[2], 503, "Denied: ***")
    assert_refused(shown[3], 500, "Its log")
    logged = "\n".join(map(formatter(service.config).format, caplog.records))
    assert "It said ***" in logged
    assert "RuntimeError" in logged
    assert "\n2026-01-01" not in logged
    assert "horse" not in logged + "".join(response.text for response in shown)


@pytest.mark.slow
def test_a_signal_during_the_load_stops_it_and_every_line_is_json(config, tmp_path):
    path = write_config(tmp_path / "stoc.toml", config | {"http": {"port": 0}})
    command = [*STOC, "serve", "--config", path, "--json-logs"]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as process:
        try:
            first = json.loads(process.stderr.readline())
            process.terminate()
            *_, last = map(json.loads, process.stderr)
            assert process.wait() == 0
        finally:
            process.kill()
    assert (first["event"], first["level"], last["event"]) == ("listening", "info", "stopped")
    assert first["address"] in first["message"]
