"""Turns Ctrl-C, SIGTERM and SIGHUP into an orderly end."""

import signal
import sys
import threading
import traceback
from types import FrameType
from typing import Any, Self

from stoc.demo.servers.child import Child

_RETRY_SECONDS = 0.05


class Interruption:
    """A signal ends the block early and quietly, and sets `exit_status`."""

    def __init__(self) -> None:
        self._received: int | None = None
        self._expected: int | None = None
        self._ignoring = False
        self._retries: list[threading.Timer] = []

    @property
    def exit_status(self) -> int:
        if self._received is None or self._received == self._expected:
            return 0
        return 128 + self._received

    def expect_ctrl_c(self) -> None:
        """From now on Ctrl-C is the normal way to end."""
        self._expected = signal.SIGINT

    def ignore_signals(self) -> None:
        """Lets the clean-up finish, however often the user presses Ctrl-C."""
        self._ignoring = True

    def __enter__(self) -> Self:
        numbers = [signal.SIGINT, signal.SIGTERM]
        if signal.getsignal(signal.SIGHUP) != signal.SIG_IGN:  # else this runs under nohup
            numbers.append(signal.SIGHUP)
        self._earlier_handlers = {number: signal.signal(number, self._handle) for number in numbers}
        self._earlier_hook, sys.unraisablehook = sys.unraisablehook, self._handle_unraisable
        return self

    def __exit__(self, *_: object) -> bool:
        self.ignore_signals()
        for retry in self._retries:
            retry.join()
        sys.unraisablehook = self._earlier_hook
        for number, handler in self._earlier_handlers.items():
            signal.signal(number, handler)
        return self._received is not None  # libraries may wrap the interrupt in any other error

    def _handle(self, number: int, frame: FrameType | None) -> None:
        if self._ignoring:
            return
        self._received = self._received or number
        if any(each.f_code is Child.__init__.__code__ for each, _ in traceback.walk_stack(frame)):
            self._retry_soon()  # the process may exist already, with nobody yet to stop it
        else:
            raise KeyboardInterrupt

    def _handle_unraisable(self, unraisable: Any) -> None:
        """Python drops an exception in a destructor, or in a callback from the compiler."""
        if isinstance(unraisable.exc_value, KeyboardInterrupt):
            self._retry_soon()
        else:
            self._earlier_hook(unraisable)

    def _retry_soon(self) -> None:
        arguments = threading.main_thread().ident, self._received
        retry = threading.Timer(_RETRY_SECONDS, signal.pthread_kill, arguments)
        retry.start()
        self._retries.append(retry)
