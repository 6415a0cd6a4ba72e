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
