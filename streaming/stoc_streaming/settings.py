"""How to reach Kafka. Kept light, since reading a configuration imports it."""

import re
from pathlib import Path
from typing import Any, ClassVar, Literal, Self

from pydantic import Field, SecretStr, ValidationInfo, field_validator, model_validator

from stoc_core.runtime.settings import Settings

_ADDRESS = re.compile(r"(?:[\w.-]+|\[[0-9A-Za-z:.%]+\])(?::([0-9]{1,5}))?")
_URL = re.compile(rf"https?://{_ADDRESS.pattern}(?:/[\w.~%/-]*)?", re.ASCII)
_TOPIC = re.compile(r"[A-Za-z0-9._-]{1,249}")


class BrokerSettings(Settings):
    """Where the brokers are, and how to log in."""

    table: ClassVar[str]
    """Where the configuration has them."""

    bootstrap_servers: tuple[str, ...] = ("localhost:9092",)

    security_protocol: Literal["PLAINTEXT", "SSL", "SASL_PLAINTEXT", "SASL_SSL"] = "PLAINTEXT"
    sasl_mechanism: Literal[
        "PLAIN", "SCRAM-SHA-256", "SCRAM-SHA-512", "OAUTHBEARER", "AWS_MSK_IAM"
    ] = "PLAIN"
    sasl_username: str = ""
    sasl_password: SecretStr = SecretStr("")
    sasl_oauth_token_url: str | None = None
    """Where `sasl_username` and `sasl_password`, as a client's id and secret, get a token."""
    sasl_oauth_scope: str = ""
    sasl_oauth_token_file: Path | None = None
    """In place of the address: a file with a token, which something else renews."""
    sasl_oauth_extensions: dict[str, str] = Field(default_factory=dict)
    ssl_cafile: Path | None = None
    """The authorities to trust. By default, the system's."""
    ssl_certfile: Path | None = None
    ssl_keyfile: Path | None = None
    ssl_password: SecretStr = SecretStr("")
    """For a key that is encrypted."""

    @property
    def uses_tls(self) -> bool:
        return self.security_protocol.endswith("SSL")

    @property
    def uses_sasl(self) -> bool:
        return self.security_protocol.startswith("SASL")

    @property
    def uses_password(self) -> bool:
        has_other_login = self.sasl_mechanism == "AWS_MSK_IAM" or self.sasl_oauth_token_file
        return self.uses_sasl and not has_other_login

    @property
    def urls(self) -> list[str]:
        """The other servers that the certificates are for."""
        return [self.sasl_oauth_token_url] if self.sasl_oauth_token_url else []

    @field_validator("bootstrap_servers", "topics", mode="before", check_fields=False)
    @classmethod
    def _list_of_names(cls, given: Any) -> tuple[str, ...]:
        names = given.split(",") if isinstance(given, str) else given
        if not isinstance(names, list | tuple) or not all(isinstance(name, str) for name in names):
            raise ValueError("give a list of names, each in quotes")
        if distinct := tuple(dict.fromkeys(filter(None, map(str.strip, names)))):
            return distinct
        raise ValueError("name at least one")

    @field_validator("bootstrap_servers")
    @classmethod
    def _hosts_and_ports(cls, servers: tuple[str, ...]) -> tuple[str, ...]:
        for server in servers:
            address = _ADDRESS.fullmatch(server)
            if not address or not 0 < int(address[1] or 9092) < 65536:
                raise ValueError('write each server as "host:port", such as "localhost:9092"')
        return servers

    @field_validator("security_protocol", "sasl_mechanism", mode="before")
    @classmethod
    def _any_case(cls, given: Any) -> Any:
        return given.upper() if isinstance(given, str) else given

    @field_validator("sasl_oauth_token_url")
    @classmethod
    def _token_url(cls, url: str | None) -> str | None:
        if url and "@" in url:
            raise ValueError("it holds credentials. Give them as sasl_username and sasl_password.")
        if url and not ((parts := _URL.fullmatch(url)) and 0 < int(parts[1] or 80) < 65536):
            raise ValueError('write it like "https://login.example.com/oauth2/token"')
        return url or None

    @field_validator("sasl_oauth_extensions")
    @classmethod
    def _legal_extensions(cls, extensions: dict[str, str]) -> dict[str, str]:
        for name, value in extensions.items():
            if name == "auth" or not re.fullmatch("[A-Za-z]+=[ -~]+", f"{name}={value}"):
                raise ValueError(f"{name!r} needs a name of letters, and a value in ASCII.")
        return extensions

    @model_validator(mode="after")
    def _login_fits_mechanism(self) -> Self:
        url, file = self.sasl_oauth_token_url, self.sasl_oauth_token_file
        if self.sasl_mechanism != "OAUTHBEARER":
            if url or file or self.sasl_oauth_scope or self.sasl_oauth_extensions:
                raise ValueError('the sasl_oauth settings need sasl_mechanism "OAUTHBEARER".')
        elif bool(url) == bool(file):
            raise ValueError(
                "OAUTHBEARER needs either sasl_oauth_token_url or sasl_oauth_token_file."
            )
        if self.sasl_mechanism == "AWS_MSK_IAM" and self.security_protocol != "SASL_SSL":
            raise ValueError('AWS_MSK_IAM needs security_protocol "SASL_SSL".')
        if not self.uses_password and self.uses_sasl and (self.sasl_username or self.sasl_password):
            login = "a token file" if file else "AWS_MSK_IAM"
            raise ValueError(f"{login} takes no sasl_username or sasl_password. Leave them out.")
        return self

    @model_validator(mode="after")
    def _security_fits_protocol(self) -> Self:
        """Credentials that are silently unused would leave a connection open that seems secured."""
        if self.uses_password and not (self.sasl_username and self.sasl_password):
            raise ValueError(f"{self.security_protocol} needs sasl_username and sasl_password.")
        has_login = self.sasl_username or self.sasl_password or self.sasl_mechanism == "OAUTHBEARER"
        if has_login and not self.uses_sasl:
            raise ValueError('a SASL login needs security_protocol "SASL_SSL" or "SASL_PLAINTEXT".')
        if self.ssl_keyfile and not self.ssl_certfile:
            raise ValueError("ssl_keyfile needs ssl_certfile, the certificate of that key.")
        has_tls = self.uses_tls or any(url.startswith("https") for url in self.urls)
        if not has_tls and (self.ssl_cafile or self.ssl_certfile):
            raise ValueError('certificates need security_protocol "SSL" or "SASL_SSL".')
        return self


class KafkaSettings(BrokerSettings):
    """The `[kafka]` table of the configuration."""

    table = "kafka"

    topics: tuple[str, ...] = ("stoc.changes",)
    dead_letter_topic: str | None = None
    """Where bad records go. By default, to a file in `state_dir`."""

    schema_registry_url: str | None = None
    schema_registry_username: SecretStr = SecretStr("")
    schema_registry_password: SecretStr = SecretStr("")

    @property
    def urls(self) -> list[str]:
        return super().urls + ([self.schema_registry_url] if self.schema_registry_url else [])

    @property
    def connection(self) -> dict[str, Any]:
        """What another client of the same brokers needs."""
        has_tls = self.uses_tls or (self.sasl_oauth_token_url or "").startswith("https")
        names = (name for name in BrokerSettings.model_fields if has_tls or "ssl_" not in name)
        return {name: getattr(self, name) for name in names}

    @field_validator("topics")
    @classmethod
    def _legal_topics(cls, topics: tuple[str, ...]) -> tuple[str, ...]:
        return tuple(map(_legal_topic, topics))

    @field_validator("dead_letter_topic")
    @classmethod
    def _topic_of_its_own(cls, topic: str | None, info: ValidationInfo) -> str | None:
        if topic in info.data.get("topics", ()):
            raise ValueError("the service would read its own dead letters. Name another topic.")
        return topic if topic is None else _legal_topic(topic)

    @field_validator("schema_registry_url")
    @classmethod
    def _plain_url(cls, url: str | None) -> str | None:
        if url and "@" in url:  # the address is shown in messages and logs
            raise ValueError(
                "it holds credentials. Give them as schema_registry_username and "
                "schema_registry_password."
            )
        if url and not ((parts := _URL.fullmatch(url)) and 0 < int(parts[1] or 80) < 65536):
            raise ValueError('write it like "http://localhost:8081"')
        return url.rstrip("/") if url else None


class EventSettings(BrokerSettings):
    """The `[events]` table."""

    table = "events"

    topic: str = "stoc.events"

    @property
    def topics(self) -> tuple[str, ...]:
        return (self.topic,)

    @field_validator("topic")
    @classmethod
    def _legal(cls, topic: str) -> str:
        return _legal_topic(topic)


ClientSettings = KafkaSettings | EventSettings


def _legal_topic(topic: str) -> str:
    if not _TOPIC.fullmatch(topic) or topic in (".", ".."):
        raise ValueError(f"{topic!r} is not a topic name. Use letters, digits and . _ -")
    return topic
