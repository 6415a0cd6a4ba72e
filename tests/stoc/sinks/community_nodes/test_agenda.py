from types import SimpleNamespace

import numpy as np

from stoc.sinks.community_nodes import agenda
from stoc.sinks.community_nodes.agenda import Agenda, Job, Stage

NODES, MEMBERS = Job(Stage.COMMUNITIES), Job(Stage.MEMBERS)


def take(queue):
    task = queue.first()
    queue.done(len(task.items))
    return task


def test_a_bookmark_waits_for_what_is_locked_but_not_for_later_changes(monkeypatch):
    clock = SimpleNamespace(monotonic=lambda: 0)
    monkeypatch.setattr(agenda, "time", clock)
    queue = Agenda()
    for job, items in (MEMBERS, [2, 1]), (NODES, [7]), (MEMBERS, [2]):
        queue.add(job, np.array(items))
    is_written = queue.bookmark()
    assert take(queue).job == NODES
    task = take(queue)
    assert task.items.tolist() == [1, 2]
    queue.postpone(task._replace(items=task.items[1:]))
    queue.add(MEMBERS, np.array([2, 3]))
    assert take(queue).items.tolist() == [3]
    assert (is_written(), queue.is_busy, queue.postponed) == (False, False, 1)

    clock.monotonic = lambda: 1
    assert take(queue).items.tolist() == [2]
    queue.add(NODES, np.array([8]))
    assert (is_written(), queue.pending) == (True, 1)


def test_a_refusal_holds_up_only_the_item_at_fault():
    queue, written = Agenda(), []
    queue.add(NODES, np.arange(100))
    while queue.pending:
        items = queue.first().items[:30].tolist()
        if 41 in items:
            queue.narrow(30)
        else:
            written += items
            queue.done(len(items))
    assert written == [*range(41), *range(42, 100)]
    assert queue.postponed == 1


def test_what_is_due_again_and_again_does_not_pile_up():
    queue = Agenda()
    for _ in range(5000):
        queue.add(MEMBERS, np.array([1, 2]))
    assert queue.pending < 600
    assert take(queue).items.tolist() == [1, 2]
    assert not queue.pending
