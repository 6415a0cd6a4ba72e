"""The graph and the servers that all parts share. Each starts when it is first needed."""

import json
import sys
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager
from functools import cached_property
from pathlib import Path
from tempfile import mkdtemp

from kafka import KafkaAdminClient
from neo4j import Driver, GraphDatabase

from benchmarks.graphs import generate
from benchmarks.servers import gds
from benchmarks.servers.bulk_import import KEY, LABEL, import_files, write_files
from stoc.demo.servers import LocalKafka, LocalNeo4j
from stoc.demo.servers.child import Child
from stoc.demo.servers.server import free_port
from stoc.ingest.warm_up import warm_up_ingest
from stoc.setup import jar
from stoc_core.engine.engine import Engine
from stoc_core.engine.warm_up import warm_up
from stoc_core.graph.graph import Graph
from stoc_core.graph.selection import Selection
from stoc_core.graph.tables import Tables
from stoc_core.methods.registry import parse_options
from stoc_cypher.database import Database
from stoc_cypher.snapshot import read_snapshot

TOPIC = "stoc.changes"
METHODS = "stoc", "blend"
PATIENCE = 1800


class Stage:
    """Its processes end with `cleanup`. Neo4j has our plugin and GDS."""

    def __init__(self, folder: Path, node_count: int, cleanup: ExitStack) -> None:
        self.folder, self._keep = folder, cleanup.enter_context
        self.generated = generate(node_count, 5 * node_count)
        self.selection = Selection(key=KEY, exclude_properties=("community", gds.PROPERTY))

    @cached_property
    def files(self) -> tuple[Path, Path]:
        return write_files(self.generated, self.folder)

    @cached_property
    def brokers(self) -> list[str]:
        return self._keep(LocalKafka(self.folder / "kafka")).bootstrap_servers

    @cached_property
    def neo4j(self) -> LocalNeo4j:
        def set_up(home: Path) -> None:
            import_files(server, *self.files)
            gds.install(home)
            jar.install(home, settings={"kafka.bootstrap_servers": self.brokers[0]})

        self.create_topic(TOPIC)
        server = LocalNeo4j(
            self.folder / "neo4j", heap="4g", page_cache="2g", config=gds.SETTINGS, customize=set_up
        )
        with Database(self._keep(server).settings) as database:
            database.rows(f"CREATE CONSTRAINT FOR (n:{LABEL}) REQUIRE n.{KEY} IS UNIQUE")
        return server

    @cached_property
    def database(self) -> Database:
        return self._keep(Database(self.neo4j.settings))

    @cached_property
    def driver(self) -> Driver:
        """For the peers, which use nothing of ours."""
        return self._keep(connect(self.neo4j.uri, (self.neo4j.user, self.neo4j.password)))

    @cached_property
    def tables(self) -> Tables:
        return read_snapshot(self.database, self.selection).tables

    def engine(self, method: str) -> Engine:
        """On a graph of its own, with its kernels compiled."""
        options = {"community": parse_options({"method": method})}
        warm_up(options)
        warm_up_ingest(via=False)
        return Engine(Graph(self.tables, self.selection), options)

    @property
    def following(self) -> dict[str, dict[str, object]]:
        """The configuration of a service that follows our Neo4j."""
        server = self.neo4j
        return {
            "neo4j": {"uri": server.uri, "user": server.user, "password": server.password},
            "graph": {"key": KEY},
            "kafka": {"bootstrap_servers": self.brokers},
        }

    def compile_kernels(self) -> None:
        command = [sys.executable, "-m", "stoc.demo.warm_up"]
        with Child(command, self.folder, self.folder / "warm-up.log") as child:
            child.finish("The kernels did not compile")

    def create_topic(self, name: str) -> None:
        with closing(KafkaAdminClient(bootstrap_servers=self.brokers)) as admin:
            admin.create_topics({name: {"num_partitions": 1}})

    @contextmanager
    def serving(self, method: str, tables: dict[str, dict[str, object]]) -> Iterator[int]:
        """`stoc serve` with the labeling `community`, until it is killed. Gives its port."""
        folder, port = Path(mkdtemp(dir=self.folder)), free_port()
        tables = tables | {"http": {"port": port}, "labelings.community": {"method": method}}
        lines = [
            f"{table}.{name} = {json.dumps(value, default=str)}".removeprefix(".")
            for table, settings in tables.items()
            for name, value in settings.items()
        ]
        (folder / "stoc.toml").write_text("\n".join(lines))
        with Child([sys.executable, "-m", "stoc", "serve"], folder, folder / "log") as service:
            service.wait_for_text("Ready, with", PATIENCE, "The service did not start")
            yield port


def connect(uri: str, auth: tuple[str, str]) -> Driver:
    return GraphDatabase.driver(
        uri, auth=auth, telemetry_disabled=True, notifications_min_severity="OFF"
    )
