"""A tuning in the background that fails, or falls behind."""

import threading
from concurrent.futures import ThreadPoolExecutor

from stoc.operation import health, limits
from stoc.pipeline import retuning
from stoc_core.engine.engine import Engine
from tests.stoc.operation.helpers import assert_refused, new_nodes, scrape
from tests.stoc.service.harness import PATIENCE, eventually, running_service


def out_of_memory(*_):
    raise MemoryError


def test_a_failure_keeps_the_labels_and_is_tried_again(config, monkeypatch):
    monkeypatch.setattr(retuning, "FIRST_PAUSE", 0.05)
    with running_service(config) as service:
        labels = service.served_labels()
        monkeypatch.setattr(retuning, "Engine", out_of_memory)
        assert_refused(service.http.post("/v1/retune"), 503, "Tuning again failed")
        service.post("changes", new_nodes(24))  # the graph has doubled
        eventually(lambda: scrape(service)["stoc_tunings_total", "failed"] >= 2)
        status = service.wait()
        assert (status["ready"], status["nodeCount"]) == (True, 48)
        assert "MemoryError" in status["warnings"][-1]
        assert labels.items() <= service.served_labels().items()

        monkeypatch.setattr(retuning, "Engine", Engine)
        eventually(lambda: scrape(service)["stoc_tunings_total", "done"])
        status = service.wait()
        assert (status["warnings"], status["labelings"]["community"]["drift"]) == ([], 0)


def test_a_failure_is_not_tried_again_at_once(config, monkeypatch):
    monkeypatch.setattr(retuning, "Engine", out_of_memory)
    with running_service(config) as service:
        for turn in range(4):
            service.post("changes", new_nodes(24, turn))
        assert scrape(service)["stoc_tunings_total", "failed"] == 1


def test_changes_wait_once_a_tuning_has_missed_too_many(config, monkeypatch):
    go_on = threading.Event()
    monkeypatch.setattr(retuning, "Engine", lambda *given: go_on.wait(PATIENCE) and Engine(*given))
    monkeypatch.setattr(limits, "MOST_MISSED_CHANGES", 3)
    monkeypatch.setattr(health, "STALL_SECONDS", 0.3)
    with running_service(config) as service, ThreadPoolExecutor(3) as threads:
        try:
            asked = [threads.submit(service.post, "retune")]
            eventually(lambda: service.status()["retuning"])
            asked.append(threads.submit(service.post, "changes", new_nodes(3, "kept")))
            eventually(lambda: service.status()["nodeCount"] == 27)
            asked.append(threads.submit(service.post, "changes", new_nodes(2, "held")))
            eventually(lambda: service.http.get("/readyz").status_code == 503)
            assert service.status()["nodeCount"] == 27
        finally:
            go_on.set()
        for each in asked:
            each.result()
        assert service.status()["nodeCount"] == 29
        eventually(lambda: service.status()["ready"])
