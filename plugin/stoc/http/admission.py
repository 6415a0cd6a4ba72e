"""Keeps the clients of one route from taking all the threads that answer requests."""

import asyncio
from collections import defaultdict
from collections.abc import AsyncIterator
from inspect import iscoroutinefunction

from anyio.to_thread import current_default_thread_limiter
from fastapi import Request

AT_ONCE = 32
"""Further requests to the same route wait without a thread."""


class Admission:
    def __init__(self) -> None:
        self._places: defaultdict[str, asyncio.Semaphore] = defaultdict(self._make_room)

    async def __call__(self, request: Request) -> AsyncIterator[None]:
        route = request.scope["route"]
        if iscoroutinefunction(route.endpoint):
            yield
            return
        async with self._places[route.path]:
            yield

    @staticmethod
    def _make_room() -> asyncio.Semaphore:
        current_default_thread_limiter().total_tokens += AT_ONCE
        return asyncio.Semaphore(AT_ONCE)
