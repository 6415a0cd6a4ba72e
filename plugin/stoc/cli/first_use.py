"""`stoc init` and `stoc check`."""

import logging
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from stoc.cli.file_flags import Edges, EdgeType, Graph, Key, Nodes, Source, Target, Weight
from stoc_core.errors import InputError, ServerError

if TYPE_CHECKING:
    from stoc_cypher.settings import Neo4jSettings

_COLOURS = {"ok": "green", "warning": "yellow", "failed": "red", "skipped": None}


def init(
    uri: Annotated[str | None, typer.Option(help="Neo4j's Bolt address; or NEO4J_URI.")] = None,
    user: Annotated[str | None, typer.Option(help="Or NEO4J_USERNAME.")] = None,
    password: Annotated[str | None, typer.Option(help="Or NEO4J_PASSWORD. Never saved.")] = None,
    database: Annotated[str | None, typer.Option(help="Or NEO4J_DATABASE.")] = None,
    nodes: Nodes = None,
    edges: Edges = None,
    graph: Graph = None,
    key: Key = None,
    source: Source = None,
    target: Target = None,
    weight: Weight = None,
    edge_type: EdgeType = None,
    label: Annotated[
        list[str] | None, typer.Option(help="Take only nodes with this label. Repeatable.")
    ] = None,
    config: Annotated[Path, typer.Option(help="The file to write.")] = Path("stoc.toml"),
    force: Annotated[bool, typer.Option("--force", help="Replace the file if it exists.")] = False,
) -> None:
    """Inspect a graph, in Neo4j or in files, and write a configuration for it."""
    from stoc.cli.arguments import files_of, refuse_columns, split_key_flags

    if config.exists() and not force:
        raise InputError(f"{config} exists. Add --force to replace it, or name another --config.")
    paths = {"nodes": nodes, "edges": edges, "graph": graph}
    column, key_parts = split_key_flags(key)
    columns = {"key": column, "source": source, "target": target, "weight": weight}
    flags = paths | columns | {"edge_type": edge_type}
    if not (files := files_of(flags)):
        refuse_columns(flags, key_parts)
    elif uri or user or password or database:
        raise InputError("Files and Neo4j are two sources. Give the options of one of them.")
    _quieten_clients()
    origin = files or _connection(uri=uri, user=user, password=password, database=database)
    from stoc.operation.compiling import announcing_compilation
    from stoc.setup.init import write_configuration

    try:
        with announcing_compilation():
            labels = [*dict.fromkeys(label or ())]
            print(write_configuration(config, origin, labels, key_parts, force=force))
    except ServerError as error:
        if "neo4j.uri" in str(error):  # there is no file yet to put that in
            raise ServerError(f"{error} Here, that is --uri or NEO4J_URI.") from None
        if "neo4j.password" in str(error):
            raise ServerError(f"{error} Here, those are --user and NEO4J_PASSWORD.") from None
        raise


def check(
    config: Annotated[Path, typer.Option(help="The configuration file.")] = Path("stoc.toml"),
) -> None:
    """Try each link of a configuration, and name the cure for each fault."""
    from stoc.config import load_config

    configured = load_config(config)
    from stoc.setup.check import check_links
    from stoc.setup.text import one_line

    _quieten_clients()
    verdicts = set()
    for link, (verdict, text) in check_links(configured, config):
        verdicts.add(verdict)
        mark = typer.style(f"{verdict:<8}", fg=_COLOURS[verdict])
        typer.echo(f"{mark} {link:<17} {one_line(text)}")
    if "failed" in verdicts:
        raise typer.Exit(1)


def _connection(**given: str | None) -> "Neo4jSettings":
    from stoc.config import neo4j_settings

    settings = neo4j_settings(**given)
    if settings.password or given["password"] is not None or not sys.stdin.isatty():
        return settings
    question = f"Password of {settings.user} at {settings.uri}"
    answer = typer.prompt(question, default="", show_default=False, hide_input=True, err=True)
    return neo4j_settings(**given | {"password": answer})


def _quieten_clients() -> None:
    """They log every retry, and these commands say what is wrong, once."""
    for name in ("kafka", "neo4j"):
        logging.getLogger(name).setLevel(logging.CRITICAL)
