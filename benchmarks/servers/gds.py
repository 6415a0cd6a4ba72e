"""Neo4j's Graph Data Science library, built from its open sources, as a peer."""

import re
import shutil
from pathlib import Path

from neo4j import Session

from benchmarks.servers.bulk_import import LABEL, TYPE
from stoc.demo.servers.jars import prepare
from stoc.demo.servers.releases import Release
from stoc_core.runtime.progress import silent

VERSION = "2.13.9"
PROPERTY = "leiden"
SETTINGS = {"dbms.security.procedures.unrestricted": "gds.*"}

_PARTS = "proc", "proc-sysinfo", "opengds-extension", "open-model-catalog", "open-write-services"
_RELEASE = Release("GDS", VERSION, 17, tuple(f"org.neo4j.gds:{part}:{VERSION}" for part in _PARTS))


def install(home: Path) -> None:
    """Leaves out the libraries that Neo4j has, but not GDS's own jars that share a name."""
    present = set(map(_library, (home / "lib").iterdir()))
    (home / "plugins").mkdir(exist_ok=True)
    for jar in prepare(_RELEASE, silent)[1].iterdir():
        if jar.stem.endswith(VERSION) or _library(jar) not in present:
            shutil.copy(jar, home / "plugins")


def run_leiden(session: Session, threads: int) -> None:
    """Project, cluster and write, which is what GDS takes to follow a change."""
    session.run(
        "CALL gds.graph.project('all', $label, $types, {readConcurrency: $threads})",
        label=LABEL,
        types={TYPE: {"orientation": "UNDIRECTED"}},
        threads=threads,
    ).consume()
    session.run(
        "CALL gds.leiden.write('all', {writeProperty: $property, concurrency: $threads})",
        property=PROPERTY,
        threads=threads,
    ).consume()
    session.run("CALL gds.graph.drop('all') YIELD graphName RETURN graphName").consume()


def _library(jar: Path) -> str:
    return re.split(r"-\d", jar.name)[0]
