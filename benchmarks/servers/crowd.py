"""Posting 10 changes, and asking for a node's community, beside clients with dear questions."""

import json
import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from http.client import HTTPConnection
from random import Random
from statistics import median, quantiles
from threading import Event

from benchmarks.servers.figures import at_most, show
from benchmarks.servers.stage import METHODS, Stage
from stoc.demo.servers.server import LOOPBACK

POSTS, PAUSE = 40, 0.05
MOST_DELAY = 0.02
CROWDS = {
    "around?node={}": 8,
    "around?node={}&tau=1&limit=10": 4,
    "similar?node={}": 4,
    "near?node={}&topK=100": 4,
    "explain?node={}": 4,
    "members?node={}": 4,
    "communities?limit=1000": 2,
    "search?text={}": 2,
}


def seconds(connection: HTTPConnection, target: str, body: list | None = None) -> float:
    began = time.perf_counter()
    connection.request("POST" if body else "GET", f"/v1/{target}", body and json.dumps(body))
    answer = connection.getresponse()
    text = answer.read()
    assert answer.status == 200 or b"No node has" in text, text  # some are deleted
    return time.perf_counter() - began


def keep_asking(port: int, question: str, nodes: int, stop: Event, seed: int) -> list[float]:
    random, waits = Random(seed), []
    with closing(HTTPConnection(LOOPBACK, port)) as connection:
        while not stop.is_set():
            waits.append(seconds(connection, question.format(random.randrange(nodes))))
    return waits


def post_and_ask(port: int, batches: Iterator[list[dict]]) -> list[list[float]]:
    """The waits for posts, for lookups and for small circles."""
    rows = []
    with closing(HTTPConnection(LOOPBACK, port)) as connection:
        for node in range(POSTS):
            row = [seconds(connection, "changes", next(batches))]
            time.sleep(PAUSE)
            row.append(seconds(connection, f"community?node={node}"))
            rows.append([*row, seconds(connection, f"around?node={node}&tau=0.1")])
    return [list(column) for column in zip(*rows, strict=True)]


def measure(stage: Stage) -> bool:
    verdicts, nodes = [], stage.generated.node_count
    files = {"files": dict(zip(("nodes", "edges"), stage.files, strict=True))}
    for method in METHODS:
        print(f" {method}")
        batches = stage.generated.batches(10)
        with stage.serving(method, files) as port:
            post_and_ask(port, batches)
            alone = post_and_ask(port, batches)
            show("Alone", _in_words(*alone))
            for question, clients in CROWDS.items():
                stop = Event()
                with ThreadPoolExecutor(clients) as pool:
                    asking = [
                        pool.submit(keep_asking, port, question, nodes, stop, seed)
                        for seed in range(clients)
                    ]
                    try:
                        beside = post_and_ask(port, batches)
                    finally:
                        stop.set()
                own = median(wait for each in asking for wait in each.result())
                show(f"{clients} on {question}", f"{_in_words(*beside)}; their own {own * 1e3:.0f}")
                delay = median(beside[0]) - median(alone[0])
                verdicts.append(at_most("A post's delay / 20 ms", delay / MOST_DELAY, 1))
    return all(verdicts)


def _in_words(posts: list[float], lookups: list[float], circles: list[float]) -> str:
    slow = quantiles(posts, n=10)[-1]
    return (
        f"post {median(posts) * 1e3:.0f} ms (90%: {slow * 1e3:.0f}), "
        f"community {median(lookups) * 1e3:.0f}, small circle {median(circles) * 1e3:.0f}"
    )
