"""Work on blocks, side by side. Kernels, numpy and scipy all release the GIL.

Unlike `prange`, this costs the compiler nothing, and a small input nothing at all.
"""

import os
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from functools import cache
from typing import Any, TypeVar

import numpy as np
from numba import config
from numpy.typing import NDArray

Result = TypeVar("Result")

_WORTH_A_THREAD = 2**16
_BLOCKS_A_THREAD = 4


def blocks_of(count: int, size: int) -> list[slice]:
    return [slice(start, min(start + size, count)) for start in range(0, count, size)]


def in_parallel(
    work: Callable[..., Result], *arguments: Sequence[object], at_once: int | None = None
) -> Iterator[Result]:
    """Like `map`. Results come in order, so their sum does not depend on the number of threads.

    Few results wait at a time, since they may be large. `at_once` is by default the cores.
    """
    threads = min(at_once or config.NUMBA_NUM_THREADS, len(arguments[0]))
    if threads <= 1:
        yield from map(work, *arguments)
        return
    with ThreadPoolExecutor(threads, thread_name_prefix="stoc-blocks") as pool:
        waiting: deque[Future[Result]] = deque()
        for each in zip(*arguments, strict=True):
            waiting.append(pool.submit(work, *each))
            if len(waiting) > threads:
                yield waiting.popleft().result()
        yield from (future.result() for future in waiting)


def spread(
    offsets: NDArray[np.int64], work: Callable[..., Result], *arguments: Any
) -> list[Result]:
    """Call `work(*arguments, first, last)` on ranges of lists, of about equally many items.

    The ranges depend on the number of threads, so what is done for a list must not depend on them.
    """
    lists, items = len(offsets) - 1, int(offsets[-1])
    if (blocks := _blocks_for(items)) < 2:
        return [work(*arguments, 0, lists)]
    cuts = np.searchsorted(offsets, np.arange(blocks) * items // blocks).tolist()
    return _on_ranges([*cuts, lists], work, arguments)


def spread_evenly(count: int, work: Callable[..., Result], *arguments: Any) -> list[Result]:
    """Like `spread`, for items that are equally much work."""
    if (blocks := _blocks_for(count)) < 2:
        return [work(*arguments, 0, count)]
    return _on_ranges([count * block // blocks for block in range(blocks + 1)], work, arguments)


def _blocks_for(items: int) -> int:
    return int(min(items // _WORTH_A_THREAD, _BLOCKS_A_THREAD * config.NUMBA_NUM_THREADS))


def _on_ranges(
    cuts: list[int], work: Callable[..., Result], arguments: Sequence[object]
) -> list[Result]:
    blocks = len(cuts) - 1
    results: list[Any] = [None] * blocks
    untaken = iter(range(blocks))

    def take_blocks() -> None:
        for block in untaken:
            results[block] = work(*arguments, cuts[block], cuts[block + 1])

    # The caller works too, and waits for no helper that has yet to start: they may all be busy.
    helpers = [
        _helpers().submit(take_blocks) for _ in range(min(config.NUMBA_NUM_THREADS, blocks) - 1)
    ]
    try:
        take_blocks()
    finally:
        for helper in helpers:
            if not helper.cancel():
                helper.result()
    return results


@cache
def _helpers() -> ThreadPoolExecutor:
    """They are kept, since a block may take less time than the start of a thread."""
    return ThreadPoolExecutor(config.NUMBA_NUM_THREADS, thread_name_prefix="stoc-blocks")


if hasattr(os, "register_at_fork"):  # a child has none of the threads
    os.register_at_fork(after_in_child=_helpers.cache_clear)
