"""Work on blocks, side by side. Kernels, numpy and scipy all release the GIL.

Unlike `prange`, this costs the compiler nothing, and a small input nothing at all.
"""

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
    blocks = min(items // _WORTH_A_THREAD, _BLOCKS_A_THREAD * config.NUMBA_NUM_THREADS)
    if blocks < 2:
        return [work(*arguments, 0, lists)]
    cuts = [*np.searchsorted(offsets, np.arange(blocks) * items // blocks).tolist(), lists]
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
