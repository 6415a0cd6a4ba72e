import os
import subprocess
import sys

from tests import ROOT


def build(target, folder, source=ROOT, **environment):
    """A `wheel` or an `sdist`."""
    command = [
        sys.executable,
        "-m",
        "hatchling",
        "build",
        "--target",
        target,
        "--directory",
        folder,
    ]
    subprocess.run(command, cwd=source, env=os.environ | environment, check=True)
    [built] = folder.iterdir()
    return built
