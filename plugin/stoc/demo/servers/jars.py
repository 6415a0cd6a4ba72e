"""Fetching a release's jars with Maven, once, into the user's cache."""

import os
import shutil
import tempfile
from pathlib import Path

from platformdirs import user_cache_path

from stoc.demo.servers.child import Child
from stoc.demo.servers.java import find_java
from stoc.demo.servers.releases import KAFKA, LTS, Release, neo4j_release
from stoc_core.errors import ServerError
from stoc_core.runtime.progress import Progress

_POM = """<project xmlns="http://maven.apache.org/POM/4.0.0">
  <modelVersion>4.0.0</modelVersion>
  <groupId>stoc</groupId><artifactId>jars</artifactId><version>1</version>
  <dependencies>{}</dependencies>
</project>
"""
_DEPENDENCY = (
    "<dependency><groupId>{}</groupId><artifactId>{}</artifactId><version>{}</version></dependency>"
)
_COPY_JARS = ("dependency:copy-dependencies", "-DincludeScope=runtime", "-DoutputDirectory=lib")


def missing_tools(*releases: Release) -> str | None:
    """A sentence on what this machine lacks to run these servers, by default Neo4j and Kafka."""
    for release in releases or (neo4j_release(LTS), KAFKA):
        if find_java(release.java) is None:
            return (
                f"{release} needs Java {release.java} or later, and none was found. "
                "Install one, or set JAVA_HOME."
            )
        if not _folder_of(release).is_dir() and shutil.which("mvn") is None:
            return f"Fetching {release} needs Maven, and there is no mvn on the PATH. Install it."
    return None


def prepare(release: Release, progress: Progress) -> tuple[Path, Path]:
    """The Java to run `release` with, and the folder of its jars."""
    java, folder = find_java(release.java), _folder_of(release)
    if java is None or not folder.is_dir():
        if java is None or missing_tools(release):
            raise ServerError(missing_tools(release))
        try:
            _fetch(release, java, folder, progress)
        except OSError as error:
            raise ServerError(
                f"Cannot keep the jars of {release} in {folder}: {error.strerror}. "
                "Set STOC_CACHE_DIR to a folder with room."
            ) from error
    return java, folder


def _folder_of(release: Release) -> Path:
    cache = Path(os.environ.get("STOC_CACHE_DIR") or user_cache_path("stoc"))
    return cache.absolute() / f"{release.product.lower()}-{release.version}"


def _fetch(release: Release, java: Path, folder: Path, progress: Progress) -> None:
    """Fetch beside `folder` and then rename, so that a folder that exists is complete."""
    stage = f"Fetching {release} (first run only)"
    progress(stage, 0, None)
    folder.parent.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(prefix="fetching-", dir=folder.parent) as scratch:
        dependencies = "".join(_DEPENDENCY.format(*name.split(":")) for name in release.artifacts)
        Path(scratch, "pom.xml").write_text(_POM.format(dependencies))
        with Child(
            [shutil.which("mvn") or "mvn", "-B", "-q", *_COPY_JARS],
            folder=Path(scratch),
            log=folder.with_name(f"{folder.name}.log"),
            environment={"JAVA_HOME": str(java.parent.parent)},
        ) as maven:
            maven.finish(f"Maven could not fetch {release}")
        try:
            Path(scratch, "lib").rename(folder)
        except OSError:
            if not folder.is_dir():  # else another process was quicker
                raise
    progress(stage, 1, 1)
