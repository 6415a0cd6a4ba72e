"""A small file system that a test can fill, which needs no special rights on Linux."""

import shutil
import subprocess
from contextlib import contextmanager, suppress
from pathlib import Path

_MOUNT = 'mount -t tmpfs -o size=48m none "$0" && echo mounted && read -r _'


@contextmanager
def small_disk(folder):
    """None where the system does not allow it. Others reach it through the root of its shell."""
    if not shutil.which("unshare"):
        yield None
        return
    command = ["unshare", "--map-root-user", "--mount", "sh", "-c", _MOUNT, folder]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as shell:
        yield Path(f"/proc/{shell.pid}/root{folder}") if shell.stdout.readline() else None


def fill(ballast):
    """Let this file take all the room that is left."""
    with ballast.open("ab", buffering=0) as file:
        while shutil.disk_usage(ballast).free:
            with suppress(OSError):  # the service may take the last of it
                file.write(bytes(2**16))
