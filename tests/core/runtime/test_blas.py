import numpy  # noqa: F401 - loads the library
from threadpoolctl import threadpool_info, threadpool_limits

from stoc_core.runtime.blas import serial_blas


def threads():
    return min(each["num_threads"] for each in threadpool_info() if each["user_api"] == "blas")


def test_the_last_to_leave_gives_the_threads_back():
    with threadpool_limits(2, "blas"):
        first, second = serial_blas(), serial_blas()
        first.__enter__()
        second.__enter__()
        first.__exit__(None, None, None)
        assert threads() == 1
        second.__exit__(None, None, None)
        assert threads() == 2
