"""`community` over HTTP: on an idle service, under a steady stream, and behind a backlog."""

import json
import time
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from http.client import HTTPConnection
from itertools import cycle
from statistics import median, quantiles

import numpy as np
from kafka import KafkaProducer

from benchmarks.servers.changes import plain_records
from benchmarks.servers.figures import at_most, show
from benchmarks.servers.stage import METHODS, Stage
from stoc.demo.servers.server import LOOPBACK

TARGET = 10
QUESTIONS = 1000
PAUSE = 0.01
STEADY = 1000
"""Changes a second, sent ten times a second as the plugin would."""
BACKLOG = 200_000
IN_A_RECORD = STEADY // 10
SENT_AT_ONCE = 2**19
"""Bytes. With a request for each record the service keeps up, and no backlog forms."""


def get(connection: HTTPConnection, target: str) -> dict:
    connection.request("GET", target)
    answer = connection.getresponse()
    assert answer.status == 200, answer.read()
    return json.loads(answer.read())


def applied(port: int) -> int:
    """On a connection of its own: the status waits for a batch, and would hold up our questions."""
    with closing(HTTPConnection(LOOPBACK, port)) as connection:
        return int(get(connection, "/v1/status")["changesApplied"])


def wait_for(port: int, change_count: int) -> None:
    while applied(port) < change_count:
        time.sleep(1)


def ask(
    connection: HTTPConnection, keys: Iterable[int], go_on: Callable[[int], bool] = lambda _: True
) -> list[float]:
    """A question that an earlier one has held up counts from when it was due."""
    waits, began = [], time.perf_counter()
    for turn, key in enumerate(keys):
        if not go_on(turn):
            break
        due = began + turn * PAUSE
        if (early := due - time.perf_counter()) > 0:
            time.sleep(early)
            due = time.perf_counter()
        get(connection, f"/v1/community?node={key}")
        waits.append(time.perf_counter() - due)
    return waits


def measure(stage: Stage) -> bool:
    changes = plain_records(stage, min(BACKLOG, stage.generated.node_count))
    records = [
        b"[%b]" % b",".join(changes[start : start + IN_A_RECORD])
        for start in range(0, len(changes), IN_A_RECORD)
    ]
    deleted = [each["id"] for each in map(json.loads, changes) if each["op"] == "delete-node"]
    lasting = np.setdiff1d(np.arange(stage.generated.node_count), deleted)
    keys = np.random.default_rng(0).choice(lasting, QUESTIONS).tolist()
    verdicts = [_measure(stage, method, records, keys) for method in METHODS]
    return all(verdicts)


def _measure(stage: Stage, method: str, records: list[bytes], keys: list[int]) -> bool:
    stage.create_topic(topic := f"queries-{method}")
    tables = {
        "files": dict(zip(("nodes", "edges"), stage.files, strict=True)),
        "kafka": {"bootstrap_servers": stage.brokers, "topics": [topic]},
    }
    unsent, total = iter(records), sum(len(json.loads(record)) for record in records)
    with (
        stage.serving(method, tables) as port,
        closing(HTTPConnection(LOOPBACK, port)) as connection,
        closing(
            KafkaProducer(bootstrap_servers=stage.brokers, batch_size=SENT_AT_ONCE)
        ) as producer,
    ):

        def send_steadily(turn: int) -> bool:
            if turn % round(IN_A_RECORD / STEADY / PAUSE) == 0:
                producer.send(topic, next(unsent))
            return True

        producer.partitions_for(topic)
        ask(connection, keys[:50])
        idle = median(ask(connection, keys[:300]))
        steady = ask(connection, keys, send_steadily)
        for record in unsent:
            producer.send(topic, record)
        producer.flush()
        before, began = applied(port), time.perf_counter()
        with ThreadPoolExecutor(1) as thread:
            catching_up = thread.submit(wait_for, port, total)
            behind = ask(connection, cycle(keys), lambda _: not catching_up.done())
        catching_up.result()
        rate = (total - before) / (time.perf_counter() - began)

    print(f" {method}")
    show("Idle", f"median {idle * 1e3:6.1f} ms")
    verdicts = []
    for title, waits in (
        (f"Under {STEADY:,} changes a second", steady),
        (f"Draining {rate:,.0f} changes a second", behind),
    ):
        slow = quantiles(waits, n=100, method="inclusive")[-1]
        show(title, f"median {median(waits) * 1e3:6.1f} ms, 99th percentile {slow * 1e3:.1f} ms")
        verdicts.append(at_most("99th percentile / idle median", slow / idle, TARGET))
    return all(verdicts)
