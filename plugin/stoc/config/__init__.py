"""The configuration file. Reading it imports no kernel and no client, so that faults show fast."""

import ipaddress
import os
import re
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal, Self

from pydantic import (
    ByteSize,
    Field,
    SecretStr,
    SerializeAsAny,
    ValidationInfo,
    field_validator,
    model_validator,
)
from pydantic.alias_generators import to_snake

from stoc.config.files import FileSettings as FileSettings
from stoc.config.files import is_title
from stoc.config.parts import covering
from stoc.config.toml_file import read_toml
from stoc_core.errors import InputError
from stoc_core.graph.selection import Selection
from stoc_core.methods.options import LabelingOptions
from stoc_core.methods.registry import parse_options
from stoc_core.runtime.settings import Settings
from stoc_cypher.settings import Neo4jSettings
from stoc_streaming.settings import EventSettings, KafkaSettings

DEFAULT_LABELING = "community"

_VARIABLES = {
    "neo4j": {
        "uri": "NEO4J_URI",
        "user": "NEO4J_USERNAME",
        "password": "NEO4J_PASSWORD",
        "database": "NEO4J_DATABASE",
    },
    "http": {"token": "STOC_TOKEN"},
}


class HttpSettings(Settings):
    """The `[http]` table."""

    host: str = Field(default="127.0.0.1", min_length=1)
    port: int = Field(default=7475, ge=0, le=65535, strict=True)
    """0 takes any free port."""
    token: SecretStr | None = None

    @property
    def local_host(self) -> str:
        """Where a client on this machine reaches the service."""
        return {"0.0.0.0": "127.0.0.1", "::": "::1"}.get(self.host, self.host)

    @field_validator("token")
    @classmethod
    def _fits_a_header(cls, token: SecretStr | None) -> SecretStr | None:
        if token is not None and not re.fullmatch(r"[!-~]+", token.get_secret_value()):
            raise ValueError("use one or more ASCII letters, digits or signs, without spaces")
        return token

    @model_validator(mode="after")
    def _guarded_beyond_loopback(self) -> Self:
        if self.token is None and not is_loopback(self.host):
            raise ValueError(
                f"other machines could reach host {self.host!r}, so it needs a token. "
                'Set token or STOC_TOKEN, or use host = "127.0.0.1".'
            )
        return self


class LogSettings(Settings):
    """The `[log]` table."""

    format: Literal["text", "json"] = "text"
    level: Literal["debug", "info", "warning", "error"] = "info"


class Config(Settings):
    """All that the service and `stoc cluster --config` need to know."""

    state_dir: Path = Path("state")
    checkpoint_seconds: float = Field(default=300, gt=0)
    """The time between checkpoints while the graph changes."""
    memory_limit: ByteSize | None = Field(default=None, gt=0)
    """For the whole process. By default, what the machine and the container have free."""
    log: LogSettings = Field(default_factory=LogSettings)
    neo4j: Neo4jSettings | None = None
    files: FileSettings | None = None
    kafka: KafkaSettings | None = None
    events: EventSettings | None = None
    """Comes after `kafka`, whose brokers it may share."""
    http: HttpSettings = Field(default_factory=HttpSettings)
    labelings: dict[str, SerializeAsAny[LabelingOptions]] = Field(
        default_factory=lambda: {DEFAULT_LABELING: parse_options({})}
    )
    """By the name of the node property that each writes."""
    graph: Selection = Field(default=Selection(), validate_default=True)
    """Comes after `labelings`, whose properties it excludes."""

    @property
    def outputs(self) -> list[str]:
        """The properties that the labelings write, one for each level."""
        return [each for name, options in self.labelings.items() for each in options.outputs(name)]

    @property
    def written_outputs(self) -> list[str]:
        """The `outputs` if they go to the source. The graph then never stores them."""
        return self.outputs if self.neo4j else []

    @property
    def own_properties(self) -> list[str]:
        """The `outputs`, and all that is written beside them."""
        return _properties_of(self.labelings)

    @property
    def named_properties(self) -> set[str]:
        """Those of the keys, the weights, the conditions, the attributes and the labelings."""
        graph = self.graph
        names = {*graph.key_properties, *graph.declared, *self.own_properties}
        names.update(graph.via_properties)
        names.update(graph.keep_properties, graph.edge_fields.weight_properties)
        names.update(*graph.where.values())
        for options in self.labelings.values():
            names.update(options.attributes or (), options.needed_properties)
        return names - {""}

    def with_labelings(self, labelings: Mapping[str, LabelingOptions]) -> Self:
        """The same with other labelings, which pass the same checks."""
        return self.parse(dict(self) | {"labelings": labelings}, "Options")

    @field_validator("labelings", mode="before")
    @classmethod
    def _options_of_each_method(cls, tables: object) -> dict[str, LabelingOptions]:
        if not isinstance(tables, Mapping) or not all(
            isinstance(table, Mapping | LabelingOptions) for table in tables.values()
        ):
            raise ValueError(
                "each labeling is a table that is named for the property that it writes, "
                "such as [labelings.community]."
            )
        return {
            name: parse_options(table, str(name)) if isinstance(table, Mapping) else table
            for name, table in (tables or {DEFAULT_LABELING: {}}).items()
        }

    @field_validator("graph")
    @classmethod
    def _excludes_own_properties(cls, graph: Selection, info: ValidationInfo) -> Selection:
        files = info.data.get("files")
        if (
            files
            and isinstance(graph.weight, str)
            and (is_title(files.weight) or files.weight == "")
        ):
            graph = graph.model_copy(update={"weight": files.weight})  # for changes too
        return graph.excluding(_properties_of(info.data.get("labelings", {})))

    @field_validator("events", mode="before")
    @classmethod
    def _brokers_of_kafka(cls, given: object, info: ValidationInfo) -> object:
        """With brokers of its own it takes nothing, so no password goes to other servers."""
        if not isinstance(given, Mapping) or not (kafka := info.data.get("kafka")):
            return given
        named = {to_snake(str(name)): value for name, value in given.items()}
        return given if "bootstrap_servers" in named else kafka.connection | named

    @field_validator("events")
    @classmethod
    def _topic_of_its_own(
        cls, events: EventSettings | None, info: ValidationInfo
    ) -> EventSettings | None:
        if not (events and (kafka := info.data.get("kafka"))):
            return events
        is_shared = {*kafka.bootstrap_servers} & {*events.bootstrap_servers}
        if is_shared and events.topic in (*kafka.topics, kafka.dead_letter_topic):
            raise ValueError(f"[kafka] uses the topic {events.topic} too. Name another topic.")
        return events

    @field_validator("neo4j")
    @classmethod
    def _no_secret_in_uri(cls, neo4j: Neo4jSettings | None) -> Neo4jSettings | None:
        if neo4j and "@" in neo4j.uri:  # the address is shown in messages and logs
            raise ValueError("the uri holds credentials. Give them as user and password.")
        return neo4j

    @model_validator(mode="after")
    def _graph_holds_every_part(self) -> Self:
        graph, labelings = covering(self.graph, self.labelings, self.written_outputs)
        vars(self).update(graph=graph, labelings=labelings)  # the model is frozen
        return self

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        if self.neo4j and self.files:
            raise ValueError("[neo4j] and [files] both name a source. Keep one of them.")
        if not self.neo4j and not self.files:
            raise ValueError("there is no source. Add [neo4j] or [files], or set NEO4J_URI.")
        return self

    @model_validator(mode="after")
    def _labelings_overwrite_nothing(self) -> Self:
        uses = dict.fromkeys([*self.graph.declared, *self.graph.via_properties], "an attribute")
        for options in self.labelings.values():
            uses |= dict.fromkeys(options.attributes or (), "an attribute")
            uses |= dict.fromkeys(filter(None, [options.partition_by]), "the partitions")
        uses |= dict.fromkeys(self.graph.tested_properties, "what graph.where tests")
        uses |= dict.fromkeys(["id"] if self.files else self.graph.key_properties, "the key")
        for name, options in self.labelings.items():
            if not name.strip():
                raise ValueError("a labeling needs a name, as in [labelings.community].")
            for output in options.properties(name):
                if output in uses:
                    raise ValueError(
                        f"the labeling {name!r} would overwrite {uses[output]}, "
                        f"the property {output!r}. Give the labeling another name."
                    )
                uses[output] = f"the labels of {name!r}"
        return self


def _properties_of(labelings: Mapping[str, LabelingOptions]) -> list[str]:
    return [each for name, options in labelings.items() for each in options.properties(name)]


def load_config(path: Path) -> Config:
    """Read a TOML file. The environment fills in what it leaves out; paths start at its folder."""
    given = _with_plain_names(read_toml(path), path)
    _fill_from_environment(given)
    config = Config.parse(given, str(path))

    folder = path.absolute().parent
    located: dict[str, object] = {"state_dir": _locate(config.state_dir, folder)}
    for name in ("files", "neo4j", "kafka", "events"):
        if table := getattr(config, name):
            files = {role: _locate(file, folder) for role, file in table if isinstance(file, Path)}
            located[name] = table.model_copy(update=files)
    return config.model_copy(update=located)


@dataclass(frozen=True)
class ConfigFile:
    """A service's file, with what its command line overrides."""

    path: Path
    json_logs: bool = False

    def read(self) -> Config:
        config = load_config(self.path)
        if not self.json_logs:
            return config
        return config.model_copy(update={"log": config.log.model_copy(update={"format": "json"})})


def neo4j_settings(**given: str | None) -> Neo4jSettings:
    """Connection settings in which the environment fills in what is None."""
    tables = {"neo4j": {name: value for name, value in given.items() if value is not None}}
    _fill_from_environment(tables)
    settings = Config.parse(tables, "Connection").neo4j
    assert settings is not None
    return settings


def _with_plain_names(given: dict[str, Any], path: Path) -> dict[str, Any]:
    """`[HTTP]` is `[http]`, and must be known as that before the environment adds to it."""
    plain: dict[str, Any] = {}
    for written, value in given.items():
        name = written.lower() if written.lower() in Config.model_fields else written
        if name in plain:
            raise InputError(f"{path} has {name!r} twice, in different letter case. Keep one.")
        plain[name] = value
    return plain


def _fill_from_environment(given: dict[str, Any]) -> None:
    if "files" not in given and os.environ.get("NEO4J_URI"):
        given.setdefault("neo4j", {})
    given.setdefault("http", {})
    for name, variables in _VARIABLES.items():
        if isinstance(table := given.get(name), dict):
            written = {setting.lower() for setting in table}
            for setting, variable in variables.items():
                if setting not in written and (value := os.environ.get(variable)):
                    table[setting] = value


def _locate(path: Path, folder: Path) -> Path:
    try:
        return folder / path.expanduser()
    except RuntimeError:  # a name that starts with a tilde, but is no user's home
        return folder / path


def is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host.lower() == "localhost"
