"""What programs may rely on, a fact to a line: python -m tests.released.names

Each release's list is kept beside this file, and never edited. Later code must offer all of it.
"""

import inspect
from dataclasses import fields, is_dataclass
from pathlib import Path
from tempfile import TemporaryDirectory

import networkx as nx
from typer.main import get_command

import stoc
from stoc.cli import app
from stoc.config import Config
from stoc.http.app import create_app
from stoc.service.service import Service

METHODS = ("blend", "stoc", "components", "bcmag", "clamp", "sa-cluster", "hascop")
FILES = {"files": {"edges": "edges.csv"}}
OF_A_GRAPH = ("node_count", "member_count", "edge_count", "warnings", "copy")
"""Its other members take or give the engine's own types."""


def released(kind):
    """The lines of this kind in the lists of all releases."""
    lines = (
        line
        for path in Path(__file__).parent.glob("*.txt")
        for line in path.read_text().splitlines()
    )
    return {line.removeprefix(f"{kind} ") for line in lines if line.startswith(f"{kind} ")}


def python():
    for module in (stoc, stoc.measures, stoc.generators):
        for name in module.__all__:
            yield from _object(f"{module.__name__}.{name}", getattr(module, name))
    graph = stoc.from_networkx(nx.path_graph(2))
    yield from (f"stoc.Graph.{name}" for name in OF_A_GRAPH if hasattr(graph, name))


def _object(path, value):
    yield path
    if inspect.isfunction(value):
        yield from _parameters(path, value)
    elif not inspect.isclass(value) or value is stoc.Graph:
        return
    elif issubclass(value, Exception):
        yield from (f"{path} is a {base.__name__}" for base in value.__mro__[1:-3])
    else:
        if value is not stoc.Result:  # which only `cluster` makes
            yield from _parameters(path, value)
        if is_dataclass(value):
            yield from (f"{path}.{field.name}" for field in fields(value))
        for name, member in inspect.getmembers(value):
            if not name.startswith("_") and not hasattr(tuple, name):
                yield from _object(f"{path}.{name}", member)


def _parameters(path, function):
    given = [
        each for each in inspect.signature(function).parameters.values() if each.name != "self"
    ]
    for place, each in enumerate(given, 1):
        default = "" if each.default is each.empty else f"={each.default!r}"
        name = {each.VAR_KEYWORD: "**", each.VAR_POSITIONAL: "*"}.get(each.kind, each.name)
        by_place = f" in place {place}" if each.kind < each.VAR_POSITIONAL else ""
        yield f"{path}({name}{default}){by_place}"


def command(path="stoc", given=None):
    given = given or get_command(app)
    yield path
    for each in given.params:
        yield from (f"{path} {flag}" for flag in (*each.opts, *each.secondary_opts))
    for name, inner in getattr(given, "commands", {}).items():
        yield from command(f"{path} {name}", inner)


def setting():
    schema = Config.model_json_schema()
    schema["properties"]["labelings"] = {}  # see `option`
    return (path.lstrip(".") for path in _fields("", schema, schema["$defs"]))


def option():
    for method in METHODS:
        config = Config.parse(FILES | {"labelings": {"community": {"method": method}}}, "The list")
        schema = config.labelings["community"].model_json_schema()
        yield from _fields(method, schema, schema.get("$defs"))


def http():
    described = create_app(Service(Config.parse(FILES, "The list"))).openapi()
    shapes = described["components"]["schemas"]
    for route, operations in described["paths"].items():
        for verb, operation in operations.items():
            yield (path := f"{verb.upper()} {route}")
            for each in operation.get("parameters", ()):
                yield f"{path} takes {each['name']}"
                yield from _fields(f"{path} takes {each['name']}", each["schema"], shapes)
            if answer := operation["responses"]["200"]["content"].get("application/json"):
                yield from _fields(f"{path} gives ", answer["schema"], shapes)


def metric():
    registry = Service(Config.parse(FILES, "The list")).metrics.registry
    return (each.name for each in registry.collect() if each.name.startswith("stoc_"))


def _fields(path, schema, shapes):
    """The names in a JSON schema, at any depth, and the values that each may be chosen from."""
    if "$ref" in schema:
        schema = shapes[schema["$ref"].rpartition("/")[2]]
    for value in schema.get("enum", [schema["const"]] if "const" in schema else []):
        yield f"{path} = {value}"
    for name, inner in schema.get("properties", {}).items():
        yield f"{path}.{name}"
        yield from _fields(f"{path}.{name}", inner, shapes)
    for inner in schema.get("anyOf", ()):
        yield from _fields(path, inner, shapes)
    for key, step in (("items", "[]"), ("additionalProperties", ".*")):
        if isinstance(schema.get(key), dict):
            yield from _fields(path + step, schema[key], shapes)


def cypher(neo4j):
    """As a server with the plugin declares them."""
    ours = "YIELD * WHERE name STARTS WITH 'stoc.'"
    for row in neo4j.run(f"SHOW PROCEDURES {ours}") + neo4j.run(f"SHOW FUNCTIONS {ours}"):
        yield (name := row["name"])
        for place, each in enumerate(row["argumentDescription"], 1):
            optional = ", optional" if each.get("default") else ""
            yield f"{name}({each['name']} :: {each['type']}) in place {place}{optional}"
        if isinstance(columns := row["returnDescription"], str):
            yield f"{name} returns {columns}"
        else:
            yield from (f"{name} yields {each['name']} :: {each['type']}" for each in columns)
    settings = neo4j.run("SHOW SETTINGS YIELD name WHERE name STARTS WITH 'dbms.stoc.' RETURN name")
    yield from (row["name"] for row in settings)


WITHOUT_A_SERVER = (python, command, setting, option, http, metric)


def show(kind, *given):
    print(*(f"{kind.__name__} {line}" for line in sorted(set(kind(*given)))), "", sep="\n")


def main():
    # Not at the top, so that the rest also runs on a release with another layout.
    from stoc.demo.servers import LTS
    from tests.plugin.rig import running_plugin
    from tests.servers import running_kafka

    for kind in WITHOUT_A_SERVER:
        show(kind)
    with (
        TemporaryDirectory() as scratch,
        running_kafka(Path(scratch, "kafka")) as kafka,
        running_plugin(Path(scratch, "neo4j"), LTS, kafka.bootstrap_servers, "names") as server,
        server.client() as neo4j,
    ):
        show(cypher, neo4j)


if __name__ == "__main__":
    main()
