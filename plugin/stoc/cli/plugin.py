"""`stoc plugin install` and `uninstall`."""

from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from stoc_core.errors import InputError

if TYPE_CHECKING:
    from stoc.config import Config

app = typer.Typer(
    help="Put the plugin into Neo4j, or take it out.", no_args_is_help=True, rich_markup_mode=None
)

_USUAL_CONFIG = Path("stoc.toml")

Home = Annotated[
    Path | None,
    typer.Option(
        metavar="DIR",
        envvar="NEO4J_HOME",
        help="Neo4j's home. By default that of the neo4j command, or /var/lib/neo4j.",
    ),
]
Conf = Annotated[
    Path | None,
    typer.Option(
        metavar="DIR",
        envvar="NEO4J_CONF",
        help="The folder with neo4j.conf. By default conf in the home, or a package's /etc/neo4j.",
    ),
]


@app.command()
def install(
    neo4j_home: Home = None,
    config: Annotated[
        Path | None,
        typer.Option(help="Take the settings from here. At first, by default ./stoc.toml."),
    ] = None,
    settings: Annotated[
        list[str] | None,
        typer.Option("--set", metavar="NAME=VALUE", help="A dbms.stoc setting. Repeatable."),
    ] = None,
    neo4j_conf: Conf = None,
) -> None:
    """Copy the jar to plugins, and add its settings to neo4j.conf."""
    from stoc.config import load_config
    from stoc.setup import jar

    home = neo4j_home or jar.find_home()
    given = dict(map(_name_and_value, settings or []))
    configured = load_config(config) if config else None
    note = None
    if configured and configured.kafka and configured.graph.attributes is not None:
        from stoc.setup.plugin import with_captions

        configured, note = with_captions(configured)
    if not config and _USUAL_CONFIG.is_file():
        given, note = _with_usual_config(given, is_first=not jar.settings_in(home, neo4j_conf))
    in_force = jar.install(home, configured, given, neo4j_conf)
    print(f"Installed the plugin in {home}. Restart Neo4j to load it.")
    for line in filter(None, (note, *_remarks(in_force, configured))):
        print(line)


@app.command()
def uninstall(neo4j_home: Home = None, neo4j_conf: Conf = None) -> None:
    """Remove the jar, and every dbms.stoc setting."""
    from stoc.setup import jar

    home = neo4j_home or jar.find_home()
    if jar.uninstall(home, neo4j_conf):
        print(f"Removed the plugin from {home}. Restart Neo4j to unload it.")
    else:
        print(f"The plugin is not installed in {home}.")


def _with_usual_config(given: dict[str, str], *, is_first: bool) -> tuple[dict[str, str], str]:
    """A file that was not asked for replaces no setting, and is no reason to fail."""
    from stoc.config import load_config
    from stoc.setup.jar.settings import addresses_of

    if not is_first:
        return given, f"It keeps its settings. To take them from {_USUAL_CONFIG}, give --config."
    try:
        addresses = addresses_of(load_config(_USUAL_CONFIG), given)
    except InputError as error:
        return given, f"It takes no settings from {_USUAL_CONFIG}. {error}"
    return addresses, f"It has the database, the addresses and the token from {_USUAL_CONFIG}."


def _remarks(in_force: dict[str, str], config: "Config | None") -> Iterator[str]:
    from stoc.setup.jar.settings import BOOTSTRAP_SERVERS, FILTERS, KAFKA_CONFIG_FILE

    if not in_force.get(BOOTSTRAP_SERVERS):
        yield "The service will read its changes over Bolt, with no Kafka."
        if limits := [f"{name}={in_force[name]}" for name in FILTERS if in_force.get(name)]:
            yield f"It captures only {'; '.join(limits)}. To lift a limit, --set it to nothing."
    kafka = config.kafka if config else None
    if kafka and kafka.security_protocol != "PLAINTEXT" and not in_force.get(KAFKA_CONFIG_FILE):
        yield f"Kafka needs TLS or SASL. Put Neo4j's settings for it in a {KAFKA_CONFIG_FILE}."


def _name_and_value(setting: str) -> tuple[str, str]:
    name, equals, value = setting.partition("=")
    if not equals:
        raise InputError(f"--set {setting} has no value. Write it like --set kafka.topic=changes.")
    return name.strip(), value.strip()
