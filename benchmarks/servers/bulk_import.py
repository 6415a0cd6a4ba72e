"""A generated graph as CSV files, and those as a Neo4j store."""

from pathlib import Path

import numpy as np
import pyarrow as pa
from pyarrow import compute, csv

from benchmarks.graphs import Generated
from stoc.demo.servers import LocalNeo4j
from stoc.demo.servers.child import Child
from stoc.demo.servers.jars import prepare
from stoc_core.runtime.progress import silent

LABEL, TYPE, KEY = "Person", "KNOWS", "id"


def write_files(generated: Generated, folder: Path) -> tuple[Path, Path]:
    """Nodes and edges, with the headers of `neo4j-admin`. A node's key is its row."""
    columns = {f"{KEY}:ID": pa.array(np.arange(generated.node_count))}
    for name, column in generated.columns.items():
        if pa.types.is_list(column.type):
            columns[f"{name}:string[]"] = compute.binary_join(column, ";")
        else:
            columns[f"{name}:{column.type}"] = column
    ends = dict(zip((":START_ID", ":END_ID"), generated.ends.T, strict=True))
    nodes, edges = folder / "nodes.csv", folder / "edges.csv"
    csv.write_csv(pa.table(columns), nodes)
    csv.write_csv(pa.table(ends), edges)
    return nodes, edges


def import_files(server: LocalNeo4j, nodes: Path, edges: Path) -> None:
    """The server must be set up, and never have run."""
    java, jars = prepare(server.release, silent)
    opened = [
        f"--add-opens=java.base/{each}=ALL-UNNAMED"
        for each in ("java.nio", "java.io", "sun.nio.ch")
    ]
    command = [
        *(java, "-Xmx1g", *opened, "-cp", jars / "*", "org.neo4j.cli.AdminTool"),
        *("database", "import", "full", "neo4j", "--id-type=integer"),
        *(f"--nodes={LABEL}={nodes}", f"--relationships={TYPE}={edges}"),
    ]
    homes = {"NEO4J_HOME": str(server.home), "NEO4J_CONF": str(server.home / "conf")}
    with Child(command, server.home, server.home / "import.log", homes) as importer:
        importer.finish("Neo4j could not import the graph")
