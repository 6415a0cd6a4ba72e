"""Finding a Java that is new enough."""

import os
import re
import shutil
import subprocess
from collections.abc import Iterator
from pathlib import Path

_USUAL_HOMES = (
    ("/usr/lib/jvm", "*"),
    ("/usr/java", "*"),
    ("/opt/java", "*"),
    ("/Library/Java/JavaVirtualMachines", "*/Contents/Home"),
    ("/opt/homebrew/opt", "openjdk*"),
    ("/usr/local/opt", "openjdk*"),
    ("~/.sdkman/candidates/java", "*"),
    ("~/.jdks", "*"),
)
_VERSION = re.compile(r'version "(?:1\.)?(\d+)')


def find_java(minimum: int) -> Path | None:
    """The first Java of at least this version in JAVA_HOME, on the PATH or in a usual folder."""
    return next((java for java in _candidates() if _version_of(java) >= minimum), None)


def _candidates() -> Iterator[Path]:
    folders = [str(Path(home, "bin"))] if (home := os.environ.get("JAVA_HOME")) else []
    folders.append(os.environ.get("PATH", os.defpath))
    folders += (str(other / "bin") for other in _other_homes())
    for folder in folders:
        if java := shutil.which("java", path=folder):
            yield Path(java).resolve()


def _other_homes() -> Iterator[Path]:
    """STOC_JAVA_HOMES, a list like PATH, replaces the usual folders. It may be empty."""
    if (listed := os.environ.get("STOC_JAVA_HOMES")) is not None:
        yield from map(Path, filter(None, listed.split(os.pathsep)))
        return
    for parent, pattern in _USUAL_HOMES:
        yield from sorted(Path(parent).expanduser().glob(pattern))


def _version_of(java: Path) -> int:
    """Zero for a program that does not run, such as the placeholder on macOS."""
    try:
        answer = subprocess.run(
            [java, "-version"], capture_output=True, text=True, errors="replace", timeout=30
        )
    except (OSError, subprocess.TimeoutExpired):
        return 0
    version = _VERSION.search(answer.stderr)
    return int(version[1]) if version else 0
