"""The ways in which this package compiles a function. All release the GIL."""

import threading
from collections.abc import Callable
from contextlib import nullcontext
from functools import cache, wraps
from typing import Any, ParamSpec, TypeVar, cast

import numba
import numpy as np
from llvmlite import ir
from numba.core import cgutils
from numba.extending import intrinsic

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")
Function = Callable[Arguments, Result]

wide: Callable[[Any], int] = cast(Any, np.int64)
"""In a kernel, any integer as 64 signed bits."""
unsigned: Callable[[Any], int] = cast(Any, np.uint64)
"""In a kernel, an index that is never negative. That spares the test for one that counts back."""

_SHARED = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}
_INNER = {"error_model": "numpy", "no_cfunc_wrapper": True, "no_cpython_wrapper": True}
_one_at_a_time = threading.Lock()

uncached: list[str] = []
"""The kernels that every process has to compile anew, since no folder for them is writable."""


def _cached(function: Callable[..., Any], **options: Any) -> Any:
    try:
        return numba.njit(cache=True, **_SHARED, **options)(function)
    except RuntimeError:  # how numba says that it has found no such folder
        uncached.append(function.__qualname__)
        return numba.njit(**_SHARED, **options)(function)


def kernel(function: Function[Arguments, Result]) -> Function[Arguments, Result]:
    """Compile a loop."""
    compiled: Function[Arguments, Result] = _cached(function, _nrt=True)
    return compiled


def step(function: Function[Arguments, Result]) -> Function[Arguments, Result]:
    """Compile a part of a kernel. Python cannot call it, which spares the compiler much work."""
    compiled: Function[Arguments, Result] = numba.njit(_nrt=True, **_INNER)(function)
    return compiled


def inline(function: Function[Arguments, Result]) -> Function[Arguments, Result]:
    """Compile a step of a hot loop. It may not allocate, and so skips reference counting."""
    compiled: Function[Arguments, Result] = numba.njit(_nrt=False, forceinline=True, **_INNER)(
        function
    )
    return compiled


def outline(function: Function[Arguments, Result]) -> Function[Arguments, Result]:
    """Like `inline`, but all callers share one copy. That suits a large step with many callers."""
    compiled: Function[Arguments, Result] = numba.njit(_nrt=False, **_INNER)(function)
    return compiled


def reordering(function: Function[Arguments, Result]) -> Function[Arguments, Result]:
    """An `inline` step whose sums may be reordered, so that they use vector instructions."""
    compiled: Function[Arguments, Result] = numba.njit(
        _nrt=False, forceinline=True, fastmath={"reassoc"}, **_INNER
    )(function)
    return compiled


def macro(function: Function[Arguments, Result]) -> Function[Arguments, Result]:
    """Paste a function into its callers. Unlike an `inline` step, it may return a view."""
    compiled: Function[Arguments, Result] = numba.njit(inline="always")(function)
    return compiled


def parallel_kernel(function: Function[Arguments, Result]) -> Function[Arguments, Result]:
    """Compile a function whose `prange` loops use all cores. Any Python thread may call it."""
    # Naming no transformation but `prange` keeps array expressions serial, and compiles sooner.
    loops_only = dict.fromkeys(
        ["comprehension", "reduction", "inplace_binop", "setitem", "numpy", "stencil", "fusion"],
        False,
    )
    compiled: Function[Arguments, Result] = _cached(function, parallel=loops_only)

    @wraps(function)
    def guarded(*args: Arguments.args, **kwargs: Arguments.kwargs) -> Result:
        with nullcontext() if _layer_is_thread_safe() else _one_at_a_time:
            return compiled(*args, **kwargs)

    return guarded


@cache
def _layer_is_thread_safe() -> bool:
    """numba prefers TBB, then OpenMP. Its fallback aborts when two threads enter it."""
    numba.get_num_threads()  # makes numba choose
    return bool(numba.threading_layer() != "workqueue")


def _prefetch(typing_context: Any, array: Any, index: Any) -> Any:
    """`prefetch(array, index)` asks the processor to fetch that item of the flat array."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        data = context.make_array(array)(context, builder, arguments[0]).data
        address = builder.bitcast(builder.gep(data, [arguments[1]]), cgutils.voidptr_t)
        word = ir.IntType(32)
        shape = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t, word, word, word])
        instruction = cgutils.get_or_insert_function(builder.module, shape, "llvm.prefetch.p0")
        for_reading, keep_close, as_data = word(0), word(3), word(1)
        builder.call(instruction, [address, for_reading, keep_close, as_data])

    return numba.void(array, numba.int64), generate


prefetch: Callable[[Any, int], None] = intrinsic(_prefetch)
