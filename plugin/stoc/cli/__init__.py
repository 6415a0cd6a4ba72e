"""The command line. Each command imports its work late, so that help and usage errors are quick."""

import os
import sys
from importlib.metadata import version
from pathlib import Path
from typing import Annotated

import typer

from stoc.cli import first_use, plugin, reload, verify
from stoc.cli.file_flags import Edges, EdgeType, Graph, Key, Nodes, Source, Target, Weight
from stoc.operation.terminal import console
from stoc_core.errors import InputError, StocError

app = typer.Typer(
    help="Community detection for Neo4j that uses links and node properties, and stays current.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)
app.add_typer(plugin.app, name="plugin")
app.command()(first_use.init)
app.command()(first_use.check)
app.command()(verify.verify)
app.command()(reload.reload)


def _show_version(wanted: bool) -> None:
    if wanted:
        print(f"stoc {version('stoc')}")
        raise typer.Exit


@app.callback()
def _common(
    _: Annotated[
        bool, typer.Option("--version", callback=_show_version, help="Show the version and exit.")
    ] = False,
    threads: Annotated[
        int | None, typer.Option(min=1, help="By default, one for each core.")
    ] = None,
) -> None:
    if threads:
        os.environ["NUMBA_NUM_THREADS"] = str(threads)  # read once, when numba is imported


@app.command()
def cluster(
    context: typer.Context,
    nodes: Nodes = None,
    edges: Edges = None,
    graph: Graph = None,
    key: Key = None,
    source: Source = None,
    target: Target = None,
    weight: Weight = None,
    edge_type: EdgeType = None,
    caption: Annotated[
        list[str] | None,
        typer.Option(
            metavar="PROPERTY", help="What names a node; by default inferred. Repeat it to join."
        ),
    ] = None,
    config: Annotated[
        Path | None, typer.Option(help="Take source and labelings from here.")
    ] = None,
    changes: Annotated[Path | None, typer.Option(help="JSON Lines to apply after the run.")] = None,
    method: Annotated[str | None, typer.Option(help="The method; by default blend.")] = None,
    settings: Annotated[
        list[str] | None,
        typer.Option("--set", metavar="NAME=VALUE", help="An option of the method. Repeatable."),
    ] = None,
    out: Annotated[
        Path | None,
        typer.Option(help="Write the labels here; as .graphml or .gexf, the graph too."),
    ] = None,
    out_format: Annotated[
        str | None, typer.Option("--format", help="graphrag, for its communities.parquet.")
    ] = None,
    truth: Annotated[
        Path | None, typer.Option(help="File of known groups to score against.")
    ] = None,
    report: Annotated[Path | None, typer.Option(help="Write a report as an HTML page.")] = None,
    write: Annotated[bool, typer.Option("--write", help="Write the labels to Neo4j.")] = False,
    as_json: Annotated[bool, typer.Option("--json", help="Print the summary as JSON.")] = False,
    spark: Annotated[
        str | None,
        typer.Option(metavar="MASTER", help="Run on Spark, as in 'local[*]'. --out is a folder."),
    ] = None,
    spark_conf: Annotated[
        list[str] | None, typer.Option(metavar="NAME=VALUE", help="A setting of Spark. Repeatable.")
    ] = None,
) -> None:
    """Find the communities of a graph, once."""
    from stoc.cli.arguments import configure, spark_settings, split_key_flags, split_limits

    paths = {"nodes": nodes, "edges": edges, "graph": graph}
    column, key_parts = split_key_flags(key)
    columns = {"key": column, "source": source, "target": target, "weight": weight}
    flags = paths | columns | {"edge_type": edge_type}
    if spark is not None:
        unsupported = {"changes": changes, "format": out_format, "truth": truth, "report": report}
        from stoc.cli.spark import LIMITS, run_on_spark

        settings, limits = split_limits(settings or [], LIMITS)
        run_on_spark(
            configure(config, flags, method, settings, key_parts, caption),
            spark,
            spark_settings(spark_conf or []),
            limits,
            {
                role: str(context.params[role])
                for role in ("nodes", "edges", "out")
                if context.params[role]
            },
            [flag for flag, value in unsupported.items() if value],
            write=write,
            as_json=as_json,
        )
        return
    if spark_conf:
        raise InputError("--spark-conf needs --spark. Add a master, as in --spark 'local[*]'.")
    configured = configure(config, flags, method, settings or [], key_parts, caption)
    from stoc.cli.cluster import run_once

    run_once(
        configured,
        changes,
        out,
        truth,
        report,
        config_file=config,
        write=write,
        as_json=as_json,
        out_format=out_format,
    )


@app.command()
def serve(
    config: Annotated[Path, typer.Option(help="The configuration file.")] = Path("stoc.toml"),
    json_logs: Annotated[bool, typer.Option("--json-logs", help="Log lines of JSON.")] = False,
    read_again: Annotated[
        bool, typer.Option("--read-again", help="Read the source, not the checkpoint. Keeps ids.")
    ] = False,
) -> None:
    """Keep communities current, and answer queries over HTTP."""
    from stoc.config import ConfigFile

    file = ConfigFile(config, json_logs=json_logs)
    configured = file.read()
    from stoc.cli.serve import run_service

    run_service(configured, file, read_again=read_again)


@app.command()
def demo(
    nodes: Nodes = None,
    edges: Edges = None,
    stay: Annotated[bool, typer.Option("--stay", help="Keep everything up until Ctrl-C.")] = False,
) -> None:
    """Start Neo4j, Kafka and the service here, and watch a node change community."""
    from stoc.demo import run_demo

    run_demo(nodes, edges, stay=stay)


def main() -> None:
    try:
        app()
    except StocError as error:
        console.print(f"Error: {error}")
        sys.exit(2 if isinstance(error, InputError) else 1)
