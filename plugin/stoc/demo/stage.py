"""Sets up what the story needs: a folder, a graph, the servers and the service."""

import re
import shlex
import time
from collections.abc import Callable, Sequence
from contextlib import ExitStack
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from urllib.parse import quote

from stoc.config import DEFAULT_LABELING
from stoc.demo.editing import KEY, GraphEditor, similar_query, sizes_query
from stoc.demo.editors import Editor, HttpEditor, Neo4jEditor
from stoc.demo.graph import DemoGraph
from stoc.demo.narration import counted, say, say_rows
from stoc.demo.sample import write_sample
from stoc.demo.servers import LocalKafka, LocalNeo4j, missing_tools
from stoc.demo.servers.server import LocalServer
from stoc.demo.service import CIRCLE, DemoService
from stoc.operation.terminal import progress_bars
from stoc.setup import jar
from stoc.sources.files import read_tables
from stoc_core.errors import InputError, ServerError, StocError
from stoc_core.graph.selection import Selection
from stoc_core.graph.tables import Tables
from stoc_cypher.database import Database
from stoc_streaming.settings import KafkaSettings


@dataclass(frozen=True)
class Stage:
    graph: DemoGraph
    service: DemoService
    editor: Editor
    servers: Sequence[LocalServer] = ()
    addresses: Sequence[tuple[str, str]] = ()

    def stay(self, key: str) -> None:
        """Say where everything is, and wait. Only a signal or a failure ends this."""
        http, node = self.service.address, quote(key, safe="")
        say("\nEverything stays up:")
        own = [("HTTP", f"{http}, described at {http}/docs"), ("Config", str(self.service.config))]
        say_rows([("Dashboard", f"{http}/"), *self.addresses, *own])
        say("\nTry:")
        paths = [
            "communities?limit=5",
            f"explain?node={node}",
            f"members?node={node}&labeling={CIRCLE}",
            f"around?node={node}",
            "status",
        ]
        say_rows([[f"curl {shlex.quote(f'{http}/v1/{path}')}"] for path in paths])
        if self.servers:
            queries = sizes_query(DEFAULT_LABELING), similar_query(key)
            say_rows([[f"In Cypher: {query}"] for query in queries])
        say("\nPress Ctrl-C to stop.")
        while True:
            time.sleep(0.5)
            self.service.check_running()
            for server in self.servers:
                if server.pid is None:
                    raise ServerError(f"{server.release} stopped by itself. Is memory short?")


def set_stage(nodes: Path | None, edges: Path | None, cleanup: ExitStack) -> Stage:
    """All of it ends with `cleanup`."""
    folder = Path(cleanup.enter_context(TemporaryDirectory(prefix="stoc-demo-")))
    cleanup.push(_without_paths_in(folder))
    origin = "Read" if nodes or edges else "Made up"
    if not (nodes or edges):
        nodes, edges = write_sample(folder)
    with progress_bars() as progress:
        tables = read_tables(nodes, edges, Selection(), progress)
    for warning in tables.warnings:
        say(f"Warning: {warning}")
    size = counted(len(tables.nodes.keys), "node")
    if len(tables.nodes.keys) < 2:
        raise InputError(f"The graph has {size}. To show one changing community, give at least 2.")
    say(f"{origin} a graph of {size} and {counted(len(tables.edges.sources), 'edge')}.")

    service = DemoService(folder, cleanup)
    if reason := missing_tools() or _missing_plugin():
        say(f"{reason}\nGoing on without Neo4j and Kafka: starting the service on the files.")
        files = {"nodes": nodes, "edges": edges}
        service.start({"files": {name: str(at.absolute()) for name, at in files.items() if at}})
        return Stage(DemoGraph(tables), service, HttpEditor(service))
    return _with_servers(tables, service, folder, cleanup)


def _missing_plugin() -> str | None:
    try:
        jar.find_jar()
    except StocError as error:
        return str(error)
    return None


def _with_servers(tables: Tables, service: DemoService, folder: Path, cleanup: ExitStack) -> Stage:
    graph = DemoGraph(tables, label="Node", edge_type="LINKS_TO")
    kafka = LocalKafka(folder / "kafka", progress=_tell_of_fetching)
    stream = KafkaSettings(bootstrap_servers=tuple(kafka.bootstrap_servers))
    settings = {
        "kafka.bootstrap_servers": stream.bootstrap_servers[0],
        "service.url": service.address,
    }
    install = partial(jar.install, settings=settings)
    neo4j = LocalNeo4j(folder / "neo4j", customize=install, progress=_tell_of_fetching)
    say(f"Starting {neo4j.release} with the plugin, and {kafka.release}, in a temporary folder.")
    service.warm_up()
    for server in (neo4j, kafka):
        cleanup.callback(server.stop)
        server.launch()
    neo4j.wait_ready()

    say("Loading the graph into Neo4j.")
    with Database(neo4j.settings) as database:  # tagged as ours, so the load is not captured
        _load(graph, GraphEditor(database, graph.labels))
    kafka.wait_ready()

    say(f"Starting the service, which writes '{DEFAULT_LABELING}' and '{CIRCLE}' on each node.")
    service.start(
        {
            "neo4j": {"uri": neo4j.uri, "user": neo4j.user, "password": neo4j.password},
            "graph": {"key": KEY},
            "kafka": {"bootstrap_servers": stream.bootstrap_servers, "topics": stream.topics},
        }
    )
    addresses = [
        ("Neo4j", f"{neo4j.uri}, user {neo4j.user}, password {neo4j.password}"),
        ("Kafka", f"{stream.bootstrap_servers[0]}, topic {stream.topics[0]}"),
    ]
    application = cleanup.enter_context(Database(neo4j.settings, {"app": "demo"}))
    editor = Neo4jEditor(GraphEditor(application, graph.labels))
    return Stage(graph, service, editor, [neo4j, kafka], addresses)


def _load(graph: DemoGraph, stored: GraphEditor) -> None:
    done, total = 0, len(graph.keys) + graph.edge_count
    with progress_bars() as progress:

        def count(loaded: int) -> None:
            nonlocal done
            done += loaded
            progress("Loading", done, total)

        stored.load(map(graph.node, graph.keys), graph.links(), count)


def _tell_of_fetching(stage: str, done: int, total: int | None) -> None:
    if not done:
        say(f"{stage}.")


def _without_paths_in(folder: Path) -> Callable[[object, BaseException | None, object], None]:
    """Errors quote a log and then point to it, but these logs go with the folder."""
    pointer = re.compile(rf" See {re.escape(str(folder))}\S*")

    def reword(_type: object, error: BaseException | None, _traceback: object) -> None:
        if isinstance(error, ServerError):
            error.args = (pointer.sub("", str(error)),)

    return reword
