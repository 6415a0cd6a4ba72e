"""A crowd on one route leaves threads for the others."""

from concurrent.futures import ThreadPoolExecutor
from threading import Event, Semaphore

from stoc.http.admission import AT_ONCE
from stoc.queries import Queries
from tests.stoc.http.test_http import service  # noqa: F401


def test_a_lookup_is_answered_while_a_crowd_waits_for_circles(service, monkeypatch):  # noqa: F811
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
