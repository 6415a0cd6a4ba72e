"""The `stoc` command, run as its own process or in this one."""

import subprocess
import sys
from typing import NamedTuple

import pytest

from stoc.cli import main
from tests.stoc.service.harness import PATIENCE

STOC = [sys.executable, "-m", "stoc"]


class Outcome(NamedTuple):
    status: int
    out: str
    err: str


def spawn(*arguments):
    done = subprocess.run(
        [*STOC, *map(str, arguments)], capture_output=True, text=True, timeout=PATIENCE
    )
    return Outcome(done.returncode, done.stdout, done.stderr)


def call(capsys, *arguments):
    """Spares the seconds that a new process takes to load the kernels."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(sys, "argv", ["stoc", *map(str, arguments)])
        with pytest.raises(SystemExit) as ending:
            main()
    return Outcome(ending.value.code, *capsys.readouterr())
