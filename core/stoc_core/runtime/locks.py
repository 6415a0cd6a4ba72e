"""A lock for many readers or one writer."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager


class ReadWriteLock:
    """A waiting writer holds back new readers, so queries cannot starve the stream.

    The writer may take it again while it holds it.
    """

    def __init__(self) -> None:
        self._turnstile = threading.RLock()
        self._idle = threading.Condition()
        self._readers = 0

    @contextmanager
    def reading(self) -> Iterator[None]:
        with self._turnstile, self._idle:
            self._readers += 1
        try:
            yield
        finally:
            with self._idle:
                self._readers -= 1
                self._idle.notify_all()

    @contextmanager
    def writing(self) -> Iterator[None]:
        with self._turnstile:
            with self._idle:
                self._idle.wait_for(lambda: not self._readers)
            yield
