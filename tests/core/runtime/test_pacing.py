"""Who goes first. No test here depends on how quick the machine is."""

import threading
from concurrent.futures import ThreadPoolExecutor

import pytest

from stoc_core.runtime import pacing
from stoc_core.runtime.pacing import Pacer, Stride


class Clock:
    now = 100.0

    def __call__(self):
        return self.now


@pytest.fixture
def clock(monkeypatch):
    monkeypatch.setattr(pacing, "monotonic", clock := Clock())
    return clock


def queue_up(pool, pacer, order, name, spent):
    def work():
        with pacer.turn(spent):
            order.append(name)

    waiting = len(pacer._waiting)
    done = pool.submit(work)
    while len(pacer._waiting) == waiting and not done.done():
        threading.Event().wait(0.001)
    return done


def test_a_cheap_query_passes_dear_ones_but_not_for_ever(clock):
    pacer, order = Pacer(at_once=1), []
    with ThreadPoolExecutor(4) as pool, pacer.turn(0):
        queue_up(pool, pacer, order, "dearest", spent=60)
        queue_up(pool, pacer, order, "dear", spent=0.005)
        queue_up(pool, pacer, order, "cheap", spent=0)
        assert order == []
    assert order == ["cheap", "dear", "dearest"]

    with ThreadPoolExecutor(4) as pool, pacer.turn(0):
        queue_up(pool, pacer, order := [], "dearest", spent=60)
        pacer._running = dict.fromkeys(pacer._running, clock.now + 1)
        clock.now += 0.2
        queue_up(pool, pacer, order, "cheap", spent=0)
    assert order == ["dearest", "cheap"]


def test_queries_give_way_to_a_batch_and_then_get_their_share(clock):
    pacer, order = Pacer(at_once=1), []
    with ThreadPoolExecutor(1) as pool:
        with pacer.batch():
            first = queue_up(pool, pacer, order, "query", spent=0)
            clock.now += 0.01
            order.append("batch")
        first.result()
        with pacer.batch():
            queue_up(pool, pacer, order, "query", spent=0).result(30)
            order.append("batch")
    assert order == ["batch", "query", "query", "batch"]


@pytest.mark.parametrize("obstacle", [Pacer.batch, lambda pacer: pacer.turn(0)])
def test_nobody_waits_for_long_work_to_end(clock, obstacle):
    pacer, order = Pacer(at_once=1), []
    with ThreadPoolExecutor(1) as pool, obstacle(pacer):
        done = queue_up(pool, pacer, order, "query", spent=0)
        assert order == []
        clock.now += 1
        done.result(30)


@pytest.mark.parametrize("seconds_an_item", [1e-7, 1e-5, 1e-4])
def test_a_stride_comes_to_fill_a_slice(clock, seconds_an_item):
    stride = Stride(256)
    for _ in range(10):
        with stride.timed() as items:
            clock.now += items * seconds_an_item
    assert items * seconds_an_item == pytest.approx(pacing.SLICE_SECONDS, rel=0.05)
