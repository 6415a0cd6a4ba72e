"""`stoc plugin install` and `uninstall`."""

from pathlib import Path
from typing import Annotated

import typer

from stoc_core.errors import InputError

app = typer.Typer(
    help="Put the plugin into Neo4j, or take it out.", no_args_is_help=True, rich_markup_mode=None
)

Home = Annotated[
    Path, typer.Option(metavar="DIR", help="The folder with Neo4j's conf, plugins and lib.")
]


@app.command()
def install(
    neo4j_home: Home,
    config: Annotated[
        Path | None, typer.Option(help="Take the addresses, and what to capture, from here.")
    ] = None,
    settings: Annotated[
        list[str] | None,
        typer.Option("--set", metavar="NAME=VALUE", help="A dbms.stoc setting. Repeatable."),
    ] = None,
) -> None:
    """Copy the jar to plugins, and add its settings to neo4j.conf."""
    from stoc.config import load_config
    from stoc.setup import jar
    from stoc.setup.jar.settings import BOOTSTRAP_SERVERS, KAFKA_CONFIG_FILE

    given = dict(map(_name_and_value, settings or []))
    configured = load_config(config) if config else None
    in_force = jar.install(neo4j_home, configured, given)
    print(f"Installed the plugin in {neo4j_home}. Restart Neo4j to load it.")
    if not in_force.get(BOOTSTRAP_SERVERS):
        print(
            f"It captures no changes yet. Give a --config with [kafka], or set {BOOTSTRAP_SERVERS}."
        )
    kafka = configured.kafka if configured else None
    if kafka and kafka.security_protocol != "PLAINTEXT" and not in_force.get(KAFKA_CONFIG_FILE):
        print(f"Kafka needs TLS or SASL. Put Neo4j's settings for it in a {KAFKA_CONFIG_FILE}.")


@app.command()
def uninstall(neo4j_home: Home) -> None:
    """Remove the jar, and every dbms.stoc setting."""
    from stoc.setup import jar

    if jar.uninstall(neo4j_home):
        print(f"Removed the plugin from {neo4j_home}. Restart Neo4j to unload it.")
    else:
        print(f"The plugin is not installed in {neo4j_home}.")


def _name_and_value(setting: str) -> tuple[str, str]:
    name, equals, value = setting.partition("=")
    if not equals:
        raise InputError(f"--set {setting} has no value. Write it like --set kafka.topic=changes.")
    return name.strip(), value.strip()
