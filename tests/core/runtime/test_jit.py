import os
import subprocess
import sys

import pytest

PROGRAM = """
from stoc.operation.compiling import announcing_compilation
from stoc_core.runtime.jit import kernel, parallel_kernel


def double(number):
    return 2 * number


parallel_kernel(double)
with announcing_compilation(print):
    print(kernel(double)(21))
"""


@pytest.mark.slow
def test_kernels_run_where_no_folder_is_writable(tmp_path):
    """A file in each folder's place stops even root, as a read-only file system does."""
    (tmp_path / "program.py").write_text(PROGRAM)
    (blocked := tmp_path / "__pycache__").touch()
    folders = dict.fromkeys(["HOME", "XDG_CACHE_HOME", "NUMBA_CACHE_DIR"], str(blocked))
    done = subprocess.run(
        [sys.executable, tmp_path / "program.py"],
        env=os.environ | folders,
        capture_output=True,
        text=True,
    )
    assert done.stdout.endswith("NUMBA_CACHE_DIR.\n42\n"), done.stderr
