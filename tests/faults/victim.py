"""`stoc serve` in a process of its own, which can be told where to die."""

import multiprocessing
import os
import pkgutil
import signal
import sys
import threading
from contextlib import contextmanager, suppress
from itertools import count

from stoc.cli import main
from stoc.pipeline.state.checkpointer import Checkpointer

_PROCESSES = multiprocessing.get_context("forkserver")
# Imports are half of a start. Nothing has run when the process is forked.
_PROCESSES.set_forkserver_preload([__name__, "stoc.cli.serve"])


class Victim:
    def __init__(self, config, log):
        self._orders, far_end = _PROCESSES.Pipe()
        self._process = _PROCESSES.Process(target=_serve, args=(config, log, far_end), daemon=True)
        self._process.start()
        far_end.close()

    @property
    def exit_code(self):
        """None while it runs, and minus the signal that ended it."""
        return self._process.exitcode

    def kill(self):
        self._process.kill()
        self._process.join()

    @contextmanager
    def frozen(self):
        os.kill(self._process.pid, signal.SIGSTOP)
        try:
            yield
        finally:
            os.kill(self._process.pid, signal.SIGCONT)

    def die_after(self, step, spared):
        """`step` names a function as `module:name`. It returns `spared` times before that."""
        self._orders.send((_die_after, step, spared))

    def stop_checkpoints(self):
        """As if the next one were minutes away."""
        self._orders.send((_stop_checkpoints,))


def _serve(config, log, orders):
    os.dup2(os.open(log, os.O_WRONLY | os.O_CREAT | os.O_APPEND), sys.stderr.fileno())
    threading.Thread(target=_obey, args=[orders], daemon=True).start()
    sys.argv = ["stoc", "serve", "--config", str(config)]
    main()


def _obey(orders):
    with suppress(EOFError):
        while True:
            order, *arguments = orders.recv()
            order(*arguments)
    _die()  # the test is gone


def _die():
    os.kill(os.getpid(), signal.SIGKILL)


def _die_after(step, spared):
    owner, _, name = step.replace(":", ".").rpartition(".")
    function, calls = pkgutil.resolve_name(step), count()

    def fatal(*arguments, **named):
        result = function(*arguments, **named)
        if next(calls) == spared:
            _die()
        return result

    setattr(pkgutil.resolve_name(owner), name, fatal)


def _stop_checkpoints():
    Checkpointer.start_if_due = lambda _: None
