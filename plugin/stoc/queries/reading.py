"""How a query gets at the engine without holding up changes."""

from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from time import monotonic
from typing import TypeVar

import numpy as np

from stoc_core.engine.engine import Engine
from stoc_core.graph.graph import Graph
from stoc_core.runtime.pacing import Stride
from stoc_core.storage.arrays import Bools, Ints, Longs

Subject = TypeVar("Subject")
Result = TypeVar("Result")

Read = Callable[[], AbstractContextManager[Subject]]
"""Gives the subject for one turn, in which it does not change."""


class Reader:
    """One query's turns. The more time it has had, the more others may go first."""

    def __init__(self, engine: Engine) -> None:
        self._engine, self._spent = engine, 0.0

    @contextmanager
    def turn(self) -> Iterator[None]:
        with self._engine.pacer.turn(self._spent), self._engine.lock.reading():
            began = monotonic()
            yield
            self._spent += monotonic() - began


def in_slices(
    read: Read[Subject], count: int, work: Callable[[Subject, slice], Result], first: int = 256
) -> list[Result]:
    """Does the work on `count` items, with a turn for each slice of them, and at least one."""
    stride, done, results = Stride(first), 0, list[Result]()
    while done < count or not results:
        with read() as subject, stride.timed() as items:
            results.append(work(subject, slice(done, done + items)))
        done += items
    return results


def are_still_there(graph: Graph, nodes: Ints, hashes: Longs) -> Bools:
    """Whether the slots hold the nodes that they held in an earlier turn."""
    return np.asarray(graph.keys.hashes[nodes] == hashes)
