"""Server-sent events."""

import gc
import socket
import threading
import time
import weakref
from contextlib import ExitStack, contextmanager
from itertools import islice

import pytest

from stoc.http import streams
from stoc.operation import limits
from tests.stoc.operation.helpers import assert_refused, scrape
from tests.stoc.service.harness import eventually, running_service, write_config
from tests.stoc.service.planted import PLANTED_LABELING
from tests.stoc.sinks.events.helpers import RINGS, config_in, deletion, edge, streaming


@pytest.fixture
def config(tmp_path, monkeypatch):
    monkeypatch.setattr("stoc.service.instance.warm_up", lambda _: None)
    return config_in(tmp_path)


def take(stream, count):
    blocks = list(islice((block for block in stream if "data" in block), count))
    assert [block["event"] for block in blocks] == [block["data"]["kind"] for block in blocks]
    return blocks


def kinds_of(blocks):
    return [block["event"] for block in blocks]


def open_streams(service):
    return scrape(service)["stoc_event_streams"]


@contextmanager
def deaf_client(service):
    """It asks for all events, and reads none."""
    with socket.socket() as client:
        client.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 1024)
        client.connect((service.http.base_url.host, service.http.base_url.port))
        client.sendall(b"GET /v1/events?since=0 HTTP/1.1\r\nHost: localhost\r\n\r\n")
        eventually(lambda: open_streams(service))
        yield


def test_streams_from_now_and_resumes_behind_the_last_event_id(config):
    with running_service(config) as service, streaming(service) as stream:
        start = next(stream)["id"]
        service.post("changes", [edge("a", "b"), edge("b", "c")])
        service.post("changes", edge("a", "0"))
        blocks = take(stream, 8)
    assert kinds_of(blocks) == ["birth", *["move"] * 3, "merge", *["move"] * 3]
    merge, first = blocks[4]["data"], blocks[0]["data"]
    assert [merge[name] for name in ("communityId", "size", "otherId", "otherSize")] == [
        1,
        3,
        0,
        27,
    ]
    assert [block["data"]["number"] - first["number"] for block in blocks] == [*range(8)]

    with running_service(config) as service:
        with streaming(service, {"Last-Event-ID": blocks[1]["id"]}, since=0) as stream:
            assert take(stream, 6) == blocks[2:]
        for since in (start, first["version"] - 1):
            with streaming(service, since=since) as stream:
                assert take(stream, 8) == blocks
        with streaming(service, since=1) as stream:
            expired = take(stream, 33)
        assert kinds_of(expired[:25]) == ["reset", *["label"] * 24]
        assert (expired[0]["data"]["labelCount"], expired[25:]) == (24, blocks)
        assert_refused(service.http.get("/v1/events?since=x"), 400, "Give the cursor")
        assert_refused(service.http.get("/v1/events?labeling=x"), 404, "no labeling")


def test_tells_of_crossings(config):
    config |= {"graph": {"members": ["Person"]}, "labelings": {"ring": RINGS | {"max_degree": 2}}}
    config["files"]["nodes"].write_text("id,:LABEL\na,Person\nb,Person\nc,Person\np,Phone\n")
    config["files"]["edges"].write_text("source,target\na,p\nb,p\n")
    with running_service(config) as service, streaming(service) as stream:
        service.post("changes", edge("c", "p"))
        blocks = take(stream, 4)
    assert kinds_of(blocks) == ["outgrown", "death", "move", "move"]
    assert (blocks[0]["data"]["carrier"], blocks[0]["data"]["communityId"]) == ("p", 0)


def test_many_streams_hold_no_thread_are_kept_alive_and_end_at_a_stop(config, monkeypatch, caplog):
    monkeypatch.setattr(streams, "KEEP_ALIVE_SECONDS", 0.2)
    monkeypatch.setattr(limits, "MOST_STREAMS", 50)
    with running_service(config) as service, ExitStack() as stack:
        threads = threading.active_count()
        with ExitStack() as leaving:
            opened = [stack.enter_context(streaming(service)) for _ in range(45)]
            gone = [leaving.enter_context(streaming(service)) for _ in range(5)]
            assert_refused(service.http.get("/v1/events"), 503, "50 streams are open")
            assert [*islice(gone[0], 2)][1] == {"": "keep-alive"}
        eventually(lambda: open_streams(service) == 45)
        service.post("changes", deletion("0"))
        assert {take(stream, 1)[0]["data"]["node"] for stream in opened} == {"0"}
        assert threading.active_count() < threads + 5
        service.instance.health.is_stopping = True
        assert not any("data" in block for stream in opened for block in stream)
    assert not [record for record in caplog.records if record.levelname == "ERROR"]


@pytest.mark.thorough
@pytest.mark.parametrize("patience", [0.1, 600])
def test_a_client_that_takes_nothing_holds_nothing_up(config, monkeypatch, patience):
    monkeypatch.setattr(streams, "PATIENCE_SECONDS", patience)
    with running_service(config) as service, deaf_client(service):
        service.post("changes", [edge(f"{n:10000}", "0") for n in range(1500)])
        with streaming(service) as stream:
            service.post("changes", deletion("1"))
            assert take(stream, 1)[0]["data"]["node"] == "1"
        if patience > 1:
            time.sleep(0.3)
            service.instance.health.is_stopping = True
        eventually(lambda: not open_streams(service))


@pytest.mark.thorough
def test_a_stream_needs_the_token_and_outlasts_a_reload_that_keeps_it(config, tmp_path):
    config["http"] = {"token": "first"}
    path = write_config(tmp_path / "stoc.toml", config)
    with running_service(path) as service, streaming(service) as stream:
        refusal = service.http.get("/v1/events", headers={"Authorization": "Bearer other"})
        assert_refused(refusal, 401, "token")
        replaced = weakref.ref(service.engine)
        write_config(path, config := config | {"labelings": {"ring": PLANTED_LABELING}})
        service.post("reload")
        assert kinds_of(take(stream, 18)) == ["split"] * 2 + ["move"] * 16
        gc.collect()
        assert replaced() is None
        write_config(path, config | {"http": {"token": "second"}})
        service.post("reload")
        assert not any("data" in block for block in stream)
